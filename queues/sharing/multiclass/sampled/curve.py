"""A link's measures at every capacity, from runs that are only as long as they need to be."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from queues.arguments import Floats
from queues.sharing.multiclass.sampled.anchors import Anchors, Interval
from queues.sharing.multiclass.sampled.estimates import (
    BLOCKING,
    MEAN,
    Estimates,
    NamedTime,
    sampled_sharing,
)
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink

#: The jumps of the first and shortest run. Each later stage has twice as many.
FIRST_JUMPS, LAST_STAGE = 40_000, 8
#: Runs are lengthened until a standard error is this share of the capacity, or of the measure.
CAPACITY_NOISE, MEASURE_NOISE = 2.2e-3, 5e-4
#: The gap left between time scales is this times the capacity's margin, and no less than the least.
GAP, LEAST_GAP = 12.0, 3.0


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
        if capacity <= self.anchors.floor * (1 + 1e-9):
            return self._run(capacity, 0), False
        lower, higher, part = self.anchors.around(capacity)
        stage = 0
        while (low := self._run(lower, stage)) and (high := self._run(higher, stage)):
            interval = Interval(lower, higher, low, high, self._offsets)
            noise, binding = self._noise(interval), interval.binding(self.limits)
            excess = noise[binding].max() if binding.any() else noise[MEAN:].max()
            if excess <= 1 or stage == LAST_STAGE:
                return interval.at(part), False
            if not (thorough or binding.any() or stage):
                return interval.at(part), True
            # A short run's error is itself rough, so a long way is gone in more than one step.
            stage = min(stage + min(math.ceil(math.log2(excess**2)), 4), LAST_STAGE)
        return self._run(capacity, 0), False

    def gap(self, capacity: float) -> float:
        """The gap that is left between time scales. Its bias matters less on a tighter link."""
        return max(LEAST_GAP, GAP * self.anchors.margin(capacity))

    def _run(self, capacity: float, stage: int) -> Estimates | None:
        if (capacity, stage) not in self._runs:
            modulated, found = self.at_capacity(capacity), None
            if modulated.spare > 1e-12 * capacity:
                seed = zlib.crc32(f"{capacity:.6g} {stage}".encode())
                jumps, gap = FIRST_JUMPS * 2**stage, self.gap(capacity)
                found = sampled_sharing(modulated, self.named, jumps=jumps, gap=gap, seed=seed)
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
