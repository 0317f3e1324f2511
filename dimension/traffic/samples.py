"""Samples of a load: their times, and their alignment to one in each interval."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dimension.notes import Note
from dimension.plan.units import format_quantity
from queues.arguments import Floats, Integers

HOUR = 3600
DAY = 86_400


class TooFewSamples(ValueError):
    """A link has too few samples for a load. The other links need not wait for it.

    Its arguments are the cause and, where there is one, the fix.
    """


@dataclass(frozen=True)
class Timestamps:
    """Seconds since 1970, and what to add to each for the time on the local clock.

    A stamp with no zone is taken as it stands, so its offset is 0.
    """

    instants: Integers
    offsets: Integers

    def at(self, rows: np.typing.NDArray[np.signedinteger | np.bool_] | slice) -> "Timestamps":
        """Those at these positions."""
        return Timestamps(self.instants[rows], self.offsets[rows])


@dataclass(frozen=True)
class Intervals:
    """Loads in any order, each over the `spans` seconds from its time. `step` is the finest."""

    times: Timestamps
    spans: Floats
    values: Floats
    step: float

    def without(self, false: np.typing.NDArray[np.bool_]) -> Self:
        """The same, with gaps where the mask is set."""
        return replace(self, values=np.where(false, np.nan, self.values)) if false.any() else self

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        """The intervals of all these."""
        if len(parts) == 1:
            return parts[0]
        columns = ((p.times.instants, p.times.offsets, p.spans, p.values) for p in parts)
        instants, offsets, spans, values = map(np.concatenate, zip(*columns, strict=True))
        return cls(Timestamps(instants, offsets), spans, values, min(part.step for part in parts))


@dataclass(frozen=True)
class Samples:
    """A link's `values`, in the intervals of `step` seconds that `slots` number in rising order.

    `clocks` has the start of each on the local clock, in seconds since 1970. `averaged` counts the
    intervals that were given different values. A sample over several intervals is repeated in
    each; where there are such, `spans` has the seconds over which each value was measured.
    """

    step: float
    slots: Integers
    clocks: Integers
    values: Floats
    averaged: int = 0
    spans: Floats | None = None

    def where(self, kept: np.typing.NDArray[np.bool_]) -> "Samples":
        """Those that a mask picks. Raises TooFewSamples if it picks none."""
        if not kept.any():
            raise TooFewSamples("has no samples on the days asked for")
        spans = None if self.spans is None else self.spans[kept]
        slots, clocks, values = self.slots[kept], self.clocks[kept], self.values[kept]
        return replace(self, slots=slots, clocks=clocks, values=values, spans=spans)

    def select_days(self, last: float | None, weekdays: Collection[int] | None) -> "Samples":
        """Those of the `last` seconds, in whole days, and of these `weekdays` (0 is Monday)."""
        days = self.clocks // DAY
        kept = np.isin((days + 3) % 7, list(weekdays or range(7)))
        if last:
            kept &= days > days[-1] - round(last / DAY)
        return self if kept.all() else self.where(kept)

    def count_by_day(self) -> tuple[Integers, Integers]:
        """The days that have samples, counted from 1970, and the number on each."""
        days = self.clocks // DAY
        counts = np.bincount(days - (first := days.min()))
        return first + np.flatnonzero(counts), counts[counts > 0]

    def within(self, seconds: float) -> "Samples":
        """Those measured over no longer than this."""
        return self if self.spans is None else self.where(self.spans <= max(seconds, self.step))


def align_samples(intervals: Intervals) -> Samples:
    """The samples by interval. A repeated one counts once, and differing ones are averaged.

    Those are expected when the clocks go back. Raises ValueError where there are too many for
    that, since the rows must then be several series under one name.
    """
    step = intervals.step
    if step > HOUR:
        cause = f"has samples every {format_time(step)}, too far apart to show a busy hour"
        raise TooFewSamples(cause, "export two days or more, in steps of a day or less")
    rows = np.flatnonzero(~np.isnan(intervals.values) & (intervals.spans <= HOUR))
    if not rows.size:
        raise TooFewSamples("has no samples")
    instants, spans = intervals.times.instants[rows], intervals.spans[rows]
    # Intervals start where most stamps fall, so that one late poll does not shift them all.
    turn = np.exp(2j * np.pi * (instants[:2000] % step) / step).mean()
    origin = round(float(np.angle(turn)) / (2 * np.pi) * step)
    slots = np.round((instants - origin) / step).astype(np.int64)
    if uneven := bool((spans != step).any()):
        widths = np.round((instants + spans - origin) / step).astype(np.int64) - slots
        widths[spans == step] = 1
        within = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
        rows, slots = np.repeat(rows, widths), np.repeat(slots, widths) + within
        # Where a coarse sample overlaps finer ones, those count.
        order = np.lexsort((intervals.spans[rows], slots))
        rows, slots = rows[order], slots[order]
        finest = intervals.spans[rows] == intervals.spans[rows][slots.searchsorted(slots)]
        rows, slots = rows[finest], slots[finest]
    values = intervals.values[rows]
    slots, first, inverse, counts = np.unique(
        slots, return_index=True, return_inverse=True, return_counts=True
    )
    averaged = np.unique(inverse[values != values[first][inverse]]).size
    refuse_several_series(averaged, slots.size, step)
    starts = np.round(slots * step).astype(np.int64) + (origin if abs(origin) > step / 20 else 0)
    clocks = starts + intervals.times.offsets[rows[first]]
    means = np.bincount(inverse, values) / counts
    return Samples(
        step, slots, clocks, means, averaged, intervals.spans[rows[first]] if uneven else None
    )


def merge_times(*parts: Integers) -> Integers:
    """The times that are in any of these, each once and in order.

    Times come nearly in order, which a stable sort merges in one pass. `np.unique` hashes them,
    and that grows ever slower as years of samples outgrow the processor's cache.

    >>> merge_times(np.array([0, 300, 300, 900]), np.array([600, 300])).tolist()
    [0, 300, 600, 900]
    """
    times = np.sort(np.concatenate(parts), kind="stable")
    return times[np.diff(times, prepend=times[:1] - 1) > 0]


def refuse_several_series(differing: int, intervals: int, step: float) -> None:
    """Raise ValueError if more intervals have different values than a clock put back explains."""
    if differing > max(2 * HOUR / step, 0.1 * intervals, 1):
        text = (
            "has different values at the same time on {count:,} occasions; name the columns that "
            "tell its series apart with {--names}, or give each series its own file"
        )
        raise ValueError(Note("several-series", text, count=differing))


def format_time(seconds: float) -> str:
    """A step or a window, for a message."""
    return "1 day" if seconds == DAY else format_quantity(seconds, "time")
