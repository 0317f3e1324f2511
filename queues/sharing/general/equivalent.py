"""Exponential sizes that respond to a changing environment as sizes of another law do.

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
from queues.distributions import Distribution, Exponential
from queues.roots import bisect
from queues.sharing.general.reduced_flow import ReducedFlow
from queues.sharing.modulated.queue import ModulatedSharing

#: Frequencies, in radians for each mean size.
_FREQUENCIES = np.geomspace(1e-10, 1e5, 301)
#: Each round leaves about a tenth of the last one's error in the size, far less than the method's
#: own. A fixed number of them keeps the result smooth in the capacity.
_ROUNDS = 2


def resized(queue: ModulatedSharing, size: float) -> ModulatedSharing:
    """The queue with the same load, in exponential flows of another mean size."""
    fewer = queue.size / size
    return replace(
        queue,
        size=size,
        arrival_rate=queue.arrival_rate * fewer,
        source_rate=queue.source_rate * fewer,
    )


def size_at_scale(sizes: Distribution, scale: float) -> float:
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
        first = resized(queue, size_at_scale(sizes, 30 * sizes.mean))
        found = cls(first, sizes, np.zeros(len(_FREQUENCIES)))
        for _ in range(_ROUNDS if len(queue.environment.capacities) > 1 else 0):
            found = found._improved()
        return found

    def flow(self, resolution: float, diffusion: float = 1.0) -> ReducedFlow:
        """One flow in this queue, for mean times."""
        size = self.queue.size
        tagged = self.queue.tagged(resolution, diffusion)
        return ReducedFlow.for_means(tagged, min(size, self.sizes.mean) / 100, 1e3 * size)

    @property
    def mismatch(self) -> float:
        """The weighted, relative gap between the amplification of the sizes and the stand-in's."""
        own, theirs = map(self._amplified, (self.sizes, Exponential(self.queue.size)))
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

    def _amplified(self, sizes: Distribution) -> Floats:
        return np.asarray(abs(1 - self.gain * _residual(sizes, self.sizes.mean)) ** -2)

    def _improved(self) -> "Equivalent":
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
        goal, mean = weights @ self._amplified(self.sizes), self.sizes.mean
        most = max(size_at_scale(self.sizes, 1e3 * stay * flow.long_run_rate) / mean, 2.0)
        ratio = bisect(
            lambda ratio: bool(weights @ exponential(mean * ratio) >= goal), 0.4, most, 1e-9
        )
        return Equivalent(resized(self.queue, mean * ratio), self.sizes, weights)


@lru_cache(maxsize=16)
def _residual(sizes: Distribution, unit: float) -> Complexes:
    return sizes.residual_laplace(1j * _FREQUENCIES / unit)
