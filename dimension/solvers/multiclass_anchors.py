"""Fixed capacities at which a link is sampled, and its measures between two of them.

Sampling afresh at every capacity would be slow, and would hand a search a ragged function. The
anchors depend on the link alone, so `size` and `check` find the same measures at a capacity.
"""

import math
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.roots import bisect
from queues.sharing.multiclass.sampled.estimates import NAMED, Estimates

#: The most that the logarithms of the spare capacity and of the capacity change between anchors.
SPARE_STEP, CAPACITY_STEP = 0.6, 0.15


@dataclass(frozen=True)
class Anchors:
    """Capacities above `floor`, where the link is overloaded, that crowd towards it.

    Where a limit or a finite population keeps the link stable below its `load`, they also crowd
    within a `deviation` of that. There are `density` times as many as usual.
    """

    floor: float
    load: float
    deviation: float
    density: int

    def position(self, capacity: float) -> float:
        """A scale on which the anchors are the whole numbers, and log delays nearly straight."""
        spare = math.log((capacity - self.floor) / self.load)
        if self.load > self.floor + self.deviation:
            spare += math.asinh((capacity - self.load) / self.deviation)
        return self.density * (spare / SPARE_STEP + math.log(capacity / self.load) / CAPACITY_STEP)

    def capacity(self, anchor: int) -> float:
        """The capacity at that position."""

        def above(log: float) -> float:
            return self.floor + self.load * math.exp(log)

        return above(bisect(lambda log: self.position(above(log)) <= anchor, -30.0, 60.0, 1e-9))


@dataclass(frozen=True, eq=False)
class Interval:
    """The estimates at two neighbouring anchors. `offsets` is taken from each measure first, so
    that what is left falls about exponentially."""

    low: Estimates
    high: Estimates
    offsets: Floats

    @classmethod
    def between(cls, low: Estimates, high: Estimates, least: Floats, plain: Floats) -> "Interval":
        """Times count from the `least`, but for the named times marked `plain`: the delay in a
        percentile can vanish altogether."""
        offsets = least * (1 - 1e-3) - np.array([[1e-7], [0], [0]])
        offsets[NAMED] *= ~plain.astype(bool)
        return cls(low, high, offsets)

    @property
    def falls(self) -> Floats:
        """How far the logarithm of what is left of each measure falls across the interval."""
        return np.log((self.low.values - self.offsets) / (self.high.values - self.offsets))

    def at(self, part: float) -> Estimates:
        """The estimates that part of the way from the lower anchor to the higher."""
        low, high = self.low.values - self.offsets, self.high.values - self.offsets
        left = low ** (1 - part) * high**part
        errors = np.hypot((1 - part) * self.low.errors / low, part * self.high.errors / high)
        return Estimates(np.maximum(self.offsets + left, 0.0), errors * left)
