"""Fixed capacities at which a link is sampled, and its measures between two of them.

Sampling afresh at every capacity would be slow, and would hand a search a ragged function. The
anchors depend on the link alone, so every caller finds the same measures at a capacity.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats
from queues.roots import bisect
from queues.sharing.multiclass.sampled.estimates import Estimates

#: The most that the logarithms of the spare capacity and of the capacity change between anchors.
SPARE_STEP, CAPACITY_STEP = 0.6, 0.15
#: The most that the logarithm of an excess may fall between anchors, and be taken as straight.
_STEEP = 1.4
#: The logarithm of the most that a measure is taken to exceed a rough estimate of it by.
_ROUGHEST = 3.0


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

    def around(self, capacity: float, halvings: int = 0) -> tuple[float, float, float]:
        """The anchors below and above a capacity, and how far it is from the one to the other.

        Each of the `halvings` puts a further anchor between every two.
        """
        step = 0.5**halvings
        anchor, part = divmod(self.position(capacity) / step, 1)
        return _capacity(self, anchor * step), _capacity(self, (anchor + 1) * step), part

    def margin(self, capacity: float) -> float:
        """The share of the capacity that is there for the traffic's swings, not its load."""
        spare = min(capacity - self.floor, math.hypot(capacity - self.load, self.deviation))
        return max(spare / capacity, 0.0)


@lru_cache(maxsize=64)
def _capacity(anchors: Anchors, position: float) -> float:
    def above(log: float) -> float:
        return anchors.floor + anchors.load * math.exp(log)

    return above(bisect(lambda log: anchors.position(above(log)) <= position, -30.0, 60.0, 1e-9))


@dataclass(frozen=True, eq=False)
class Interval:
    """The estimates at two neighbouring anchors, the `lower` and the `higher` capacity.

    A measure's excess over its `offsets` is taken to fall exponentially from one to the other.
    """

    lower: float
    higher: float
    low: Estimates
    high: Estimates
    offsets: Floats

    @cached_property
    def _excesses(self) -> tuple[Floats, Floats]:
        return self.low.values - self.offsets, self.high.values - self.offsets

    def at(self, part: float) -> Estimates:
        """The estimates that part of the way from the lower anchor to the higher."""
        low, high = self._excesses
        excess = low ** (1 - part) * high**part
        errors = np.hypot((1 - part) * self.low.errors / low, part * self.high.errors / high)
        errors += self.steep * np.abs(self._falls) * part * (1 - part) / 2
        values = np.where(low == high, self.low.values, self.offsets + excess)
        return Estimates(values, errors * excess)

    @cached_property
    def _falls(self) -> Floats:
        low, high = self._excesses
        return np.log(low / high)

    @cached_property
    def steep(self) -> NDArray[np.bool_]:
        """The measures that fall so far that they may do it all at once, as where a link begins
        to keep up with its load even while calls take their most."""
        fall = self.low.values - self.high.values
        noise = self.low.errors + self.high.errors
        return (self._falls > _STEEP) & (fall > 0.01 * self.low.values + noise)

    @property
    def slopes(self) -> Floats:
        """How fast each measure falls in the middle, against the logarithm of the capacity."""
        low, high = self._excesses
        return np.sqrt(low * high) * self._falls / math.log(self.higher / self.lower)

    def binding(self, limits: Floats) -> NDArray[np.bool_]:
        """The measures that may be the last to come within their limits, between these anchors."""
        missed = (self.high.values - 2 * self.high.errors > limits).any()
        values, doubts = self.low.values, 2 * self.low.errors
        # A run that is rough has seen few overloads, so its error is too low as well, and the
        # measure may be many times its estimate. A percentile's error spans such a leap already,
        # and it alone has no offset.
        ratios = np.divide(doubts, values, out=np.zeros_like(values), where=values > 0)
        factors: Floats = np.exp(np.minimum(ratios + ratios**2, _ROUGHEST))
        factors = np.where(self.offsets == 0, np.minimum(factors, 1 + 2 * ratios), factors)
        return (np.maximum(values + doubts, values * factors) > limits) & ~missed
