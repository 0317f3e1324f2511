"""The sojourn time of one flow, from a Markov chain in which that flow stays for ever.

With G the chain's generator, R the diagonal of the flow's rates and a the starting distribution,
the sojourn time V(x) of a flow of size x is the time at which the rates have added up to x, and

    integral exp(-z x) E[exp(-s V(x))] dx = a (s + z R - G)^-1 R 1.

Source: R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000),
sections 4.2 to 4.6. In this form states of rate zero need no treatment of their own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from queues.arguments import Complexes, Floats, require_fraction, require_positive
from queues.chains.resolvent import Arnoldi, Projection, Resolvent
from queues.distributions import Distribution
from queues.inversion import Estimate, invert, percentile
from queues.sharing.sojourn.markov_reward import reward_percentile
from queues.sharing.sojourn.phases import phase_type


@dataclass(frozen=True)
class Line:
    """A mean sojourn time of `intercept + slope * size`."""

    intercept: float
    slope: float

    def __call__(self, size: float) -> float:
        return self.intercept + self.slope * size


@dataclass(frozen=True, eq=False)
class TaggedFlow:
    """The sojourn time of one flow whose rate a finite Markov chain sets.

    Sizes are in the units of `rates` times those of time. Times come as an `Estimate`, whose error
    is relative. `ModulatedSharing.tagged` builds the chain of a link.

    Parameters
    ----------
    generator : sparse matrix
        The chain's generator, as it is while the flow is present.
    rates : vector
        The flow's rate in each state.
    start : vector
        The distribution of the state in which it arrives.

    Raises
    ------
    ValueError
        If the shapes differ, or these are no generator, rates and distribution.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), chapter 4.

    Examples
    --------
    >>> on_and_off = sparse.csr_array([[-1.0, 1.0], [4.0, -4.0]])
    >>> flow = TaggedFlow(on_and_off, rates=np.array([10.0, 0.0]), start=np.array([1.0, 0.0]))
    >>> round(flow.mean_at_size(20.0).value, 6)
    2.5
    """

    generator: sparse.csr_array
    rates: Floats
    start: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "generator", sparse.csr_array(self.generator).astype(float))
        rates, start = (np.asarray(given, dtype=float) for given in (self.rates, self.start))
        if rates.ndim != 1 or start.shape != rates.shape or self.generator.shape != rates.shape * 2:
            raise ValueError("generator, rates and start need one row for each state")
        if not (rates.min() >= 0 and 0 < rates.max() < math.inf):
            raise ValueError("rates must be finite, at least 0 and not all 0")
        if not (start.min() >= -1e-12 and abs(start.sum() - 1) < 1e-6):
            raise ValueError("start must be a probability distribution")
        if not (np.abs(self.generator.sum(axis=1)) <= -1e-9 * self.generator.diagonal()).all():
            raise ValueError("each row of the generator must sum to 0")
        if (self.generator.data < 0).sum() > (self.generator.diagonal() < 0).sum():
            raise ValueError("the generator's rates between states must not be negative")
        object.__setattr__(self, "rates", rates)
        object.__setattr__(self, "start", np.maximum(start, 0.0) / start.sum())

    @cached_property
    def _resolvent(self) -> Resolvent:
        return Resolvent(self.generator)

    def mean_at_size(self, size: float) -> Estimate:
        """E[V(size)], whose transform in the size is a (z R - G)^-1 1 / z."""
        require_positive(size=size)
        rates, pole = self.rates / size, 8.0
        solve = self._resolvent.factor(pole * rates)
        right = solve(np.ones_like(rates))
        scale = float(self.start @ right)
        # One step of K is taken exactly, so that the model need not cover states of rate zero.
        served = solve(self.start, row=True) * rates
        moving = rates > 0
        arnoldi = Arnoldi(lambda v: solve(rates * v) * moving, served, right / scale, served)

        def mean(model: Projection) -> Estimate:
            value, error = invert(lambda z: (1 - (z - pole) * model.transform(z - pole)) / z, 1.0)
            return Estimate(scale * value, error / abs(value))

        return self._add_rounding_error(_raise_order(arnoldi, mean, 1e-8))

    def variance_at_size(self, size: float) -> Estimate:
        """Var[V(size)]. The times are centred first, so that no large terms cancel."""
        mean = self.mean_at_size(size).value
        rates = self.rates / size
        centred = 1 / mean - rates

        def transform(points: Complexes) -> Complexes:
            solves = (self._resolvent.factor(z * rates) for z in points)
            terms = [self.start @ solve(centred * solve(centred + 0j)) for solve in solves]
            return np.asarray(2 * np.array(terms) / points)

        value, error = invert(transform, 1.0, max_terms=128)
        squared_cv = max(value, 0.0)
        return Estimate(squared_cv * mean**2, error / max(squared_cv, 1e-12))

    def asymptote(self) -> Line:
        """The line that the mean approaches for large sizes (Corollaries 4.2.4 and 4.4.5).

        The chain must have a single recurrent class.
        """
        fastest = -float(self.generator.diagonal().min()) or 1.0
        long_run = self._resolvent.factor(np.full(len(self.rates), 1e-13 * fastest))
        anchor = np.zeros_like(self.rates)
        anchor[np.argmax(long_run(self.start, row=True))] = fastest
        solve = self._resolvent.factor(anchor)
        stationary = solve(anchor, row=True)
        slope = float(stationary.sum() / (stationary @ self.rates))
        finishing = slope * stationary * self.rates / stationary.sum()
        return Line(float((self.start - finishing) @ solve(1 - slope * self.rates)), slope)

    def tangent(self) -> Line:
        """The tangent to the mean at size zero (4.21).

        Its intercept is the mean wait of a flow that starts at rate zero.
        """
        stalled = self.rates == 0
        wait, entry = np.zeros_like(self.rates), self.start
        if stalled.any():
            rows = self.generator[stalled]
            solve = Resolvent(rows[:, stalled]).factor(np.zeros(stalled.sum()))
            wait[stalled] = solve(np.ones(stalled.sum()))
            entry = self.start + solve(self.start[stalled], row=True) @ rows
        stretch = (1 + self.generator @ wait)[~stalled] / self.rates[~stalled]
        return Line(float(self.start @ wait), float(entry[~stalled] @ stretch))

    def approximate_mean_at_size(self, size: float) -> float:
        """The lower of the asymptote and the tangent: approximation (4.22)."""
        require_positive(size=size)
        return min(self.asymptote()(size), self.tangent()(size))

    def mean(self, sizes: Distribution) -> float:
        """The mean over flows whose own sizes are exponential, Erlang or hyperexponential."""
        resolvent, start = self._follow_phases(sizes)
        return float(resolvent.factor(np.zeros_like(start))(start, row=True).sum())

    def percentile(self, fraction: float, sizes: Distribution) -> Estimate:
        """The time within which `fraction` of such flows finish (Theorem 4.2.1)."""
        require_fraction(fraction=fraction)
        resolvent, start = self._follow_phases(sizes)
        occupation = resolvent.factor(np.zeros_like(start))(start, row=True)

        def near(guess: float) -> Estimate:
            pole = 8 / guess
            solve = resolvent.factor(np.full(len(start), pole))

            def search(model: Projection) -> Estimate:
                return percentile(
                    lambda s: 1 - s * model.transform(s - pole),
                    fraction,
                    0.7 * guess,
                    max_terms=128,
                )

            arnoldi = Arnoldi(solve, start, solve(np.ones_like(start)), occupation)
            return _raise_order(arnoldi, search, 1e-7, within=(guess / 8, guess * 8))

        guess = -math.log1p(-fraction) * float(occupation.sum())
        for _ in range(12):
            found = near(guess)
            if guess / 8 <= found.value <= guess * 8:
                return self._add_rounding_error(found)
            guess = found.value
        raise ArithmeticError("the search for a percentile did not converge")

    def _add_rounding_error(self, time: Estimate) -> Estimate:
        """Rounding on the diagonal acts as a leak, which grows with the moves made in that time."""
        moves = -float(self.generator.diagonal().min()) * time.value
        return Estimate(time.value, time.error + 1e-16 * moves)

    def _follow_phases(self, sizes: Distribution) -> tuple[Resolvent, Floats]:
        """The chain that also follows the flow's phase and ends with it, and where that starts."""
        phases = phase_type(sizes)
        if phases is None:
            raise ValueError(f"sizes must be exponential, Erlang or hyperexponential, not {sizes}")
        moves = sparse.kron(self.generator, sparse.eye_array(len(phases.start)), format="csr")
        progress = sparse.kron(sparse.diags_array(self.rates), phases.generator, format="csr")
        return Resolvent(moves + progress), np.outer(self.start, phases.start).ravel()

    def percentile_at_size(self, fraction: float, size: float) -> Estimate:
        """The time within which `fraction` of the flows of that size finish (Theorem 4.3.1)."""
        require_fraction(fraction=fraction)
        mean = self.mean_at_size(size).value
        least = size / float(self.rates.max())
        atom = self.chance_of_top_rate(size)
        if fraction <= atom:
            return Estimate(least)
        delay = max(mean - least, 0.0) / (1 - atom) * math.log((1 - atom) / (1 - fraction))
        guess = min(least + delay, mean * (1 - math.log1p(-fraction) / 2))
        return reward_percentile(self._resolvent, self.rates / size, self.start, fraction, guess)

    def percentile_per_size(self, fraction: float, mean_size: float) -> Estimate:
        """The time for each unit of its size that `fraction` of exponential flows stay within.

        It is one over the throughput that so many reach.
        """
        require_fraction(fraction=fraction)
        require_positive(mean_size=mean_size)
        rates, least = self.rates / mean_size, mean_size / float(self.rates.max())
        top = rates >= rates.max() * (1 - 1e-12)
        staying = Resolvent(self.generator[top][:, top]).factor(rates[top])
        if fraction <= (atom := float(self.start[top] @ staying(rates[top]))):
            return Estimate(least / mean_size)
        mean = float(self.start @ self._resolvent.factor(rates)(np.ones_like(rates)))
        delay = max(mean - least, 0.0) / (1 - atom) * math.log((1 - atom) / (1 - fraction))
        found = reward_percentile(
            self._resolvent, rates, self.start, fraction, least + delay, exponential=True
        )
        return Estimate(found.value / mean_size, found.error)

    def chance_of_top_rate(self, size: float) -> float:
        """The chance that a flow of that size has the highest of the rates throughout."""
        require_positive(size=size)
        top = self.rates >= self.rates.max() * (1 - 1e-12)
        start, time = self.start[top], size / float(self.rates.max())
        if start.sum() < 1e-12:
            return 0.0
        resolvent, pole = Resolvent(self.generator[top][:, top] * time), 8.0
        weights = resolvent.factor(np.ones_like(start))(start, row=True)
        solve = resolvent.factor(np.full(len(start), pole))

        def one_more_than_chance(model: Projection) -> Estimate:
            return Estimate(1 + invert(lambda s: model.transform(s - pole), 1.0)[0])

        arnoldi = Arnoldi(solve, start, solve(np.ones_like(start)), weights)
        return min(max(_raise_order(arnoldi, one_more_than_chance, 1e-8).value - 1, 0.0), 1.0)


def _raise_order(
    arnoldi: Arnoldi,
    answer: Callable[[Projection], Estimate],
    tolerance: float,
    within: tuple[float, float] = (-math.inf, math.inf),
) -> Estimate:
    """The answer from models of rising order, once it settles or leaves the range they suit."""
    found = answer(arnoldi.projection(14))
    for order in (20, 28, 40, 60, 90):
        before, found = found, answer(arnoldi.projection(order))
        change = abs(before.value / found.value - 1)
        if change <= tolerance or not within[0] <= found.value <= within[1]:
            break
    return Estimate(found.value, found.error + change)
