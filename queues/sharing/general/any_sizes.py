"""Processor sharing in a Markov environment, for sizes of any law, by an equivalent size.

That is the exponential size that responds to a changing environment as the true sizes do.

Count in the bits that each flow present is sent. The number of flows is then the arrivals passed
through a filter R, the transform of the residual size, and it feeds back on itself with the
utilisation g as its gain. So a swing of frequency w is amplified by 1 / |1 - g R(i w)|**2. The
equivalent size has the same amplification on average, over the swings that delay flows. Their
spectrum is read from the chain of one flow, so any environment will do.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Deterministic, Distribution, Exponential
from queues.inversion import Estimate
from queues.mixture import Mixture
from queues.roots import bisect
from queues.sharing.general.exponential_mix import two_exponentials
from queues.sharing.general.reduced_flow import ReducedFlow
from queues.sharing.general.two_sizes import two_sizes_delay
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.queue import ModulatedSharing

#: The resolution of the levels when two sizes are counted apart; for floods in over four states.
_TWO_SIZES, _TWO_SIZES_IN_MANY = 0.45, 0.3
#: Between these utilisations the correction is phased out. Its levels then grow too coarse, while
#: the need for it falls: in heavy traffic only the equivalent size matters.
_FULL_TRUST, _NO_TRUST = 0.91, 0.97
#: Frequencies, in radians for each mean size.
_FREQUENCIES = np.geomspace(1e-10, 1e5, 301)
#: Each round leaves about a tenth of the last one's error in the size, far less than the method's
#: own. A fixed number of them keeps the result smooth in the capacity.
_ROUNDS = 2


def _resize(queue: ModulatedSharing, size: float) -> ModulatedSharing:
    """The queue with the same load, in exponential flows of another mean size."""
    fewer = queue.size / size
    return replace(
        queue,
        size=size,
        arrival_rate=queue.arrival_rate * fewer,
        source_rate=queue.source_rate * fewer,
    )


def _size_at_scale(sizes: Distribution, scale: float) -> float:
    """The exponential size whose flows come and go as these do, over about `scale` bits.

    It runs from the mean size at small scales to the mean residual size at large ones.
    """
    return scale * (1 / float(sizes.residual_laplace(1 / scale).real) - 1)


@dataclass(frozen=True)
class Equivalent:
    """A stable queue of the equivalent size, standing in for one whose flows have `sizes`.

    `weights` say how much the swings of each frequency delay flows.
    """

    queue: ModulatedSharing
    sizes: Distribution
    weights: Floats

    @classmethod
    def of(cls, queue: ModulatedSharing, sizes: Distribution) -> "Equivalent":
        """The stand-in for the queue's load in flows of these sizes."""
        first = _resize(queue, _size_at_scale(sizes, 30 * sizes.mean))
        found = cls(first, sizes, np.zeros(len(_FREQUENCIES)))
        for _ in range(_ROUNDS if len(queue.environment.capacities) > 1 else 0):
            found = found._refine()
        return found

    def flow(self, resolution: float, diffusion: float = 1.0) -> ReducedFlow:
        """One flow in this queue, for mean times."""
        size = self.queue.size
        tagged = self.queue.tagged(resolution, diffusion)
        return ReducedFlow.for_means(tagged, min(size, self.sizes.mean) / 100, 1e3 * size)

    @property
    def mismatch(self) -> float:
        """The weighted, relative gap between the amplification of the sizes and the stand-in's."""
        own, theirs = map(self._amplification, (self.sizes, Exponential(self.queue.size)))
        weights = abs(self.weights)
        return float(weights @ abs(own - theirs) / (weights @ (own + theirs) or 1.0))

    def likeness(self, other: "Equivalent") -> tuple[float, float]:
        """How this stand-in's departure from its sizes compares with the other's from theirs.

        That is the factor of a weighted regression of one on the other, and the share left over.
        """
        own, theirs = (
            _residual(each.sizes, self.sizes.mean)
            - 1 / (1 + 1j * _FREQUENCIES * each.queue.size / self.sizes.mean)
            for each in (self, other)
        )

        def product(one: Complexes, two: Complexes) -> float:
            return float(abs(self.weights) @ (one * two.conj()).real) + 1e-300

        factor = product(own, theirs) / product(theirs, theirs)
        left = own - factor * theirs
        return factor, (product(left, left) / product(own, own)) ** 0.5

    @cached_property
    def gain(self) -> float:
        """The utilisation of the mean capacity, kept below 1."""
        queue, environment = self.queue, self.queue.environment
        rate = queue.births(np.array([queue.range.centres[0]]))[0] * environment.mean_arrivals
        return min(float(rate) * queue.size / environment.mean_capacity, 0.999)

    def _amplification(self, sizes: Distribution) -> Floats:
        return np.asarray(abs(1 - self.gain * _residual(sizes, self.sizes.mean)) ** -2)

    def _refine(self) -> "Equivalent":
        """The stand-in whose amplification matches that of the sizes, over this one's swings."""
        frequencies, gain = _FREQUENCIES / self.sizes.mean, self.gain

        def exponential(size: float) -> Floats:
            return np.asarray(1 + gain * (2 - gain) / ((1 - gain) ** 2 + (frequencies * size) ** 2))

        # The swings before they are amplified, as far as flows of these sizes feel them.
        flow = self.flow(1.0)
        swings = np.maximum(flow.spectrum(frequencies), 0) / exponential(self.queue.size)
        weights = swings * _residual(self.sizes, self.sizes.mean).real * _FREQUENCIES
        if not weights.any():
            return self
        # Flows that outlast a thousand of the environment's stays see only its mean, and larger
        # ones would only make the chain hard to solve.
        stay = 1 / self.queue.environment.rates.sum(axis=1).min()
        goal, mean = weights @ self._amplification(self.sizes), self.sizes.mean
        most = max(_size_at_scale(self.sizes, 1e3 * stay * flow.long_run_rate) / mean, 2.0)
        ratio = bisect(
            lambda ratio: bool(weights @ exponential(mean * ratio) >= goal), 0.4, most, 1e-9
        )
        return Equivalent(_resize(self.queue, mean * ratio), self.sizes, weights)


@lru_cache(maxsize=16)
def _residual(sizes: Distribution, unit: float) -> Complexes:
    return sizes.residual_laplace(1j * _FREQUENCIES / unit)


@dataclass(frozen=True)
class AnySizes:
    """A stable queue's load, in flows of these `sizes`.

    A *delay* is the time for each bit beyond that at the top rate. Where flows pile up in `floods`,
    the variance that coarse levels add is extrapolated away.
    """

    queue: ModulatedSharing
    sizes: Distribution
    floods: bool

    @cached_property
    def equivalent(self) -> Equivalent:
        """The exponential flows that stand in for these."""
        return Equivalent.of(self.queue, self.sizes)

    @cached_property
    def least(self) -> float:
        """The time for each bit at the top rate."""
        return 1 / min(self.queue.peak_rate, float(self.queue.environment.capacities.max()))

    @cached_property
    def _flows(self) -> list[ReducedFlow]:
        return [self.equivalent.flow(1.0, diffusion) for diffusion in (1, 2)[: 1 + self.floods]]

    def delay(self, own: Distribution) -> float:
        """The mean delay of flows with these sizes, among the equivalent ones."""
        fine, *rough = (flow.mean(own) / own.mean - self.least for flow in self._flows)
        return fine * fine / rough[0] if rough and min(fine, *rough) > 0 else max(fine, 0.0)

    @cached_property
    def stand_in_delay(self) -> float:
        """The mean delay of the equivalent flows themselves."""
        return self.delay(Exponential(self.equivalent.queue.size))

    @cached_property
    def modulated_share(self) -> float:
        """The share of the mean delay that the changes of the environment cause."""
        environment, delay = self.queue.environment, self.delay(self.sizes)
        steady = Environment.constant(environment.mean_capacity)
        fixed = replace(self.queue, environment=steady).solve(1.0).mean_sojourn / self.queue.size
        return min(max(1 - (fixed - self.least) / delay, 0.0), 1.0) if delay else 0.0

    def correction(self, simple: Environment) -> tuple[float, float]:
        """A factor on delays, and the share of the mismatch that it does not explain.

        The factor is the method's own error where the truth can be had: for a mix of two
        exponentials that is like the sizes, in a `simple` environment that is like the true one.
        Where no mix is like them, a standard one serves as far as it departs in the same way.
        """
        trust = min((_NO_TRUST - self.equivalent.gain) / (_NO_TRUST - _FULL_TRUST), 1.0)
        if trust <= 0 or not (delay := self.delay(self.sizes)):
            return 1.0, 1.0
        size = self.equivalent.queue.size
        like = two_exponentials(self.sizes, 0.75 * size)
        pair = like or Mixture(((0.88, Exponential(0.3 * size)), (0.12, Exponential(2.2 * size))))
        trial = AnySizes(replace(self.queue, environment=simple), pair, floods=True)
        queue = trial.equivalent.queue
        many = len(simple.capacities) > 4 and self.floods
        true = two_sizes_delay(queue, pair, _TWO_SIZES_IN_MANY if many else _TWO_SIZES)
        found = trial.delay(pair)
        if trial.stand_in_delay:
            fine, rough = (queue.solve(4.0, d).mean_sojourn / queue.size for d in (1, 2))
            found *= max(2 * fine - rough - trial.least, 0.0) / trial.stand_in_delay
        # A simple environment that hardly delays flows says little about the true one.
        change = trust * (true - found) / max(found, delay / 3)
        part, unexplained = self.equivalent.likeness(trial.equivalent)
        if like:
            part = 1.0
        elif part < 0:  # The error is convex in the departure, so the opposite one costs less.
            part, unexplained = part / 2, 1.0
        return max(1 + change * part, 0.5), 1 + trust * (unexplained - 1)

    def percentile(
        self,
        fraction: float,
        own: Distribution,
        environment: Environment,
        resolution: float,
        stretch: float = 1.0,
    ) -> Estimate:
        """The time within which `fraction` of the flows with sizes `own` finish.

        The spread of a flow's time also depends on how quickly the other flows come and go while it
        lasts. So their size lies between the one for that and the equivalent one, as the causes of
        delay are shared, and is multiplied by `stretch`.
        """
        typical, share = float(own.quantile(fraction)) or own.mean, self.modulated_share
        size = self.equivalent.queue.size**share * _size_at_scale(self.sizes, typical) ** (
            1 - share
        )
        queue = replace(_resize(self.queue, size * stretch), environment=environment)
        tagged = queue.tagged(resolution)
        if isinstance(own, Deterministic):
            return tagged.percentile_at_size(fraction, own.mean)
        guess = typical * (self.least + 1.5 * self.delay(Deterministic(typical)))
        return ReducedFlow.near(tagged, typical, guess).percentile(fraction, own, guess)
