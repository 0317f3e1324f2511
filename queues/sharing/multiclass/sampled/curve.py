"""A link's measures at every capacity, from runs that are only as long as they need to be."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from queues.arguments import Floats
from queues.sharing.multiclass.sampled.anchors import Anchors, Interval
from queues.sharing.multiclass.sampled.control_variates import FEW_SERVICES
from queues.sharing.multiclass.sampled.estimates import (
    BLOCKING,
    MEAN,
    Estimates,
    NamedTime,
    sampled_sharing,
)
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.time_scales import speeds

#: The jumps of the shortest run. Each later stage has twice as many.
FIRST_JUMPS, LAST_STAGE = 40_000, 8
#: Runs are lengthened until a standard error is this share of the capacity, or of the measure.
CAPACITY_NOISE, MEASURE_NOISE = 2.2e-3, 5e-4
#: The margin, as a share of the capacity, from which the last stage may be needed.
WIDE_MARGIN = 0.03
#: Anchors this close, relatively, are never parted by another.
NARROWEST = 1e-3
#: A share of the time that a run may see too little of.
_RARELY = 0.05
#: The gap left between time scales is this times the capacity's margin, and no less than the least.
GAP, LEAST_GAP = 10.0, 3.0


@dataclass(frozen=True, eq=False)
class Curve:
    """The link that `at_capacity` gives, sampled at its `anchors`, with the `named` times.

    `least` is each measure on a link of endless capacity, and `limits` the most that it may be.
    Both are laid out as `Estimates` are.
    """

    at_capacity: Callable[[float], ModulatedLink]
    anchors: Anchors
    named: Mapping[tuple[int, int], NamedTime]
    least: Floats
    limits: Floats
    _runs: dict[tuple[float, int], Estimates | None] = field(default_factory=dict)

    def estimates(self, capacity: float, *, thorough: bool) -> tuple[Estimates | None, bool]:
        """The estimates, None under overload, and whether `thorough` would improve them.

        Runs are lengthened for the measures that may bind near this capacity. Where none does they
        are lengthened only if `thorough`, and then for all the times.
        """
        stage, halvings, times = self._first_stage, 0, np.arange(len(self.least))[:, None] >= MEAN
        if capacity <= self.anchors.floor * (1 + 1e-9):
            return self._run(capacity, self._first_stage), False
        while True:
            lower, higher, part = self.anchors.around(capacity, halvings)
            if not ((low := self._run(lower, stage)) and (high := self._run(higher, stage))):
                return self._run(capacity, self._first_stage), False
            interval = Interval(lower, higher, low, high, self._offsets)
            binding = interval.binding(self.limits)
            watched = binding if binding.any() else times
            steep = (interval.steep & watched).any() and higher > lower * (1 + NARROWEST)
            excess, last = (self._noise(interval) * watched).max(), self._last_stage(higher)
            if not steep and (excess <= 1 or stage >= last):
                return interval.at(part), False
            if not (thorough or binding.any()):
                return interval.at(part), True
            if steep:
                halvings += 1
            else:  # A short run's error is itself rough, so a long way is gone in several steps.
                leap = min(math.ceil(math.log2(excess**2)), max(3 - self._first_stage, 1))
                stage = min(stage + leap, last)

    @property
    def _first_stage(self) -> int:
        """A run shows only noise unless it grows with the square of the services that it fits."""
        return max(round(2 * math.log2(self.least.shape[1] / FEW_SERVICES)), 0)

    def _last_stage(self, capacity: float) -> int:
        """Where the whole margin is small, no error in a time can move the capacity far."""
        shortfall = 2 * math.log2(min(self.anchors.margin(capacity) / WIDE_MARGIN, 1))
        return max(LAST_STAGE + round(shortfall), 2)

    def gap(self, capacity: float) -> float:
        """The gap that is left between time scales. Its bias matters less on a tighter link."""
        return max(LEAST_GAP, GAP * self.anchors.margin(capacity))

    def rarely_overloaded(self, capacity: float) -> bool:
        """Whether the link has rare spells of overload that last far longer than any flow."""
        modulated = self.at_capacity(capacity)
        if not 0 < modulated.probabilities @ (modulated.net_inflows > 0) < _RARELY:
            return False
        return bool(speeds(modulated, LEAST_GAP)[modulated.probabilities.argmax()].max() < 1)

    def _run(self, capacity: float, stage: int) -> Estimates | None:
        if (capacity, stage) not in self._runs:
            modulated, found = self.at_capacity(capacity), None
            if modulated.spare > 1e-12 * capacity:
                seed = zlib.crc32(f"{capacity:.6g} {stage}".encode())
                jumps, gap = FIRST_JUMPS * 2**stage, self.gap(capacity)
                found = sampled_sharing(
                    modulated,
                    self.named,
                    jumps=jumps,
                    gap=gap,
                    seed=seed,
                    sparing=stage < LAST_STAGE,
                )
            self._runs[capacity, stage] = found
        return self._runs[capacity, stage]

    @cached_property
    def _offsets(self) -> Floats:
        """Just below the least; but 0 for a percentile, whose delay can vanish altogether."""
        offsets = self.least * (1 - 1e-3)
        offsets[BLOCKING] = -1e-7
        for place, time in self.named.items():
            offsets[place] *= time.percentile is None
        return offsets

    def _noise(self, interval: Interval) -> Floats:
        """Each measure's standard error in the middle of the interval, over what is wanted."""
        middle = interval.at(0.5)
        # Noise can hide the slope, but a delay falls about as fast as the spare capacity rises.
        assured = (middle.values - self.least) / (1 - self.anchors.floor / interval.higher) / 2
        wanted = CAPACITY_NOISE * np.maximum(interval.slopes, assured)
        return np.asarray(
            middle.errors / (np.maximum(wanted, MEASURE_NOISE * middle.values) + 1e-99)
        )
