"""The sojourn time of one flow in a Markov chain, where its own size follows any law.

With G the chain's generator, R the diagonal of the flow's rates and a its start, the time V(x) at
size x has (Núñez Queija 2000, section 4.2)

    integral exp(-z x) E[exp(-s V(x))] dx = a (s + z R - G)^-1 R 1.

G and R are projected on a few dozen solutions of such systems (a rational Krylov space). The
eigenvalues of the small matrices then give the transform as a sum of exponentials in x, and the
average of each over the sizes is their Laplace transform.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from queues.arguments import Complexes, Floats, require_fraction
from queues.chains.resolvent import Resolvent
from queues.distributions import Distribution
from queues.inversion import Estimate, percentile
from queues.sharing.sojourn.tagged_flow import TaggedFlow
from queues.transforms import clip_real

#: Solutions taken from each factorisation, and the ratio of the sizes of successive ones.
_STEPS, _SPACING = 3, 25.0


class ReducedFlow:
    """A small model of a tagged flow, which is accurate near the pairs (s, z) in `poles`."""

    def __init__(self, flow: TaggedFlow, poles: Iterable[tuple[float, float]]) -> None:
        resolvent, rates = Resolvent(flow.generator), flow.rates
        # Weighting by the long-run law keeps the small model stable, and the long-run rate exact.
        leak = 1e-13 * (-float(flow.generator.diagonal().min()) or 1.0)
        weights = np.maximum(resolvent.factor(np.full(len(rates), leak))(flow.start, row=True), 0)
        weights /= weights.sum()
        basis = np.ones((1, len(rates)))

        def extend_basis(vector: Floats) -> Floats:
            length = math.sqrt(weights @ vector**2)
            for _ in range(2):
                vector = vector - (basis @ (weights * vector)) @ basis
            rest = math.sqrt(weights @ vector**2)
            return np.vstack([basis, vector / rest]) if rest > 1e-9 * length else basis

        basis = extend_basis(rates)
        for s, z in (poles := list(poles)):
            solve, vector = resolvent.factor(s + z * rates), np.ones_like(rates)
            for _ in range(_STEPS):
                basis = extend_basis(np.asarray(solve(vector), dtype=float))
                vector = rates * basis[-1]
        tests = basis * weights
        self._generator = tests @ (flow.generator @ basis.T)
        self._generator[0] = self._generator[:, 0] = 0.0
        self._rates, self._start = (tests * rates) @ basis.T, basis @ flow.start
        self._pole = math.exp(np.mean([math.log(z) for _, z in poles]))
        self.peak_rate, self.long_run_rate = float(rates.max()), float(weights @ rates)

    @classmethod
    def for_means(cls, flow: TaggedFlow, smallest: float, largest: float) -> "ReducedFlow":
        """The model for the mean times of sizes in this range."""
        count = 2 + int(math.log(largest / smallest, _SPACING))
        return cls(flow, [(0.0, 1 / size) for size in np.geomspace(largest, smallest, count)])

    @classmethod
    def near(cls, flow: TaggedFlow, size: float, time: float) -> "ReducedFlow":
        """The model for a percentile of about this time, which sizes up to about this one set."""
        pairs = (0.3, 0.3), (3, 1), (1, 10), (20, 5), (8, 100), (0.5, 1000)
        return cls(flow, [(s / time, z / size) for s, z in pairs])

    @cached_property
    def _modes(self) -> tuple[Complexes, Complexes]:
        """Each b and u in E[V(x)] = x / long_run_rate + sum(b (1 - exp(-x / u)))."""
        inverse = np.linalg.inv(self._pole * self._rates - self._generator)
        values, vectors = np.linalg.eig(inverse @ self._rates)
        parts = (self._start @ vectors) * np.linalg.solve(vectors, inverse[:, 0])
        steady = np.abs(1 - self._pole * values).argmin()
        left = np.delete(1 - self._pole * values, steady)
        scales = clip_real(np.delete(values, steady) / left, 1e-15 / self._pole)
        return np.delete(parts, steady) / left, scales

    def mean(self, sizes: Distribution) -> float:
        """The mean sojourn time of flows with these sizes."""
        gains, scales = self._modes
        early = float((gains @ sizes.laplace_complement(1 / scales)).real)
        return sizes.mean / self.long_run_rate + early

    def spectrum(self, frequencies: Floats) -> Floats:
        """The spectrum, over the bits that a flow is sent, of what makes small flows slower.

        It is the cosine transform of the slope of E[V(x)], less its limit.
        """
        gains, scales = self._modes
        return np.asarray((gains / (1 + 1j * np.outer(frequencies, scales))).real.sum(axis=1))

    def percentile(self, fraction: float, sizes: Distribution, guess: float) -> Estimate:
        """The time within which `fraction` of the flows with these sizes finish."""
        require_fraction(fraction=fraction)
        identity = np.eye(len(self._start))

        def transform(points: Complexes) -> Complexes:
            shifted = points[:, None, None] * identity - self._generator
            values, vectors = np.linalg.eig(np.linalg.solve(shifted, self._rates[None]))
            first = np.linalg.solve(vectors, identity[None, :, :1])[..., 0]
            parts = (self._start @ vectors) * first
            decays = 1 / clip_real(values, 1e-15 * sizes.mean)
            return np.asarray(1 - (parts * sizes.laplace_complement(decays)).sum(axis=1))

        found = percentile(transform, fraction, guess, tolerance=1e-3, max_terms=64)
        least = sizes.quantile(fraction).item() / self.peak_rate
        return Estimate(max(found.value, least), found.error)
