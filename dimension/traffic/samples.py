"""Samples of a load: their times, their step, and their alignment to one in each interval."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dimension.notes import Note
from dimension.plan.units import format_quantity
from queues.arguments import Floats, Integers

HOUR = 3600
DAY = 86_400

_USUAL_STEPS = np.array([10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, HOUR, DAY])
_STEADY_RUN = 12  # this many equal gaps in a row are another step, not missing samples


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

    def within(self, seconds: float) -> "Samples":
        """Those measured over no longer than this."""
        return self if self.spans is None else self.where(self.spans <= max(seconds, self.step))


def find_steps(instants: Integers, given: float | None, ends: bool = False) -> tuple[float, Floats]:
    """The finest interval between samples, and the interval of each sample.

    It allows for gaps, for polls a little early or late, and for a step that changes on the way.
    `ends` says that a time marks its interval's end. Raises ValueError if the step cannot be told,
    or belies the one given.
    """
    moments, positions = np.unique(instants, return_inverse=True)
    if moments.size < 2:
        if given:
            return given, np.full(instants.size, given)
        raise TooFewSamples("has a single sample")
    gaps = snap_to_usual_steps(np.diff(moments))
    sizes, counts = np.unique(gaps, return_counts=True)
    step = float(sizes[counts >= counts.max() / 2][0])
    changes = np.flatnonzero(np.diff(gaps, prepend=0, append=0))
    steady = np.repeat(np.diff(changes) >= _STEADY_RUN, np.diff(changes))
    finest = float(gaps[steady].min(initial=step))
    if given and finest < given:
        raise ValueError(f"has samples every {format_time(finest)}, closer than the step given")
    if given and given != step and 30 <= counts.max() == gaps.size:
        raise ValueError(f"has samples every {format_time(step)}, which is not the step given")
    if given or (gaps[steady] == step).all():
        return given or step, np.broadcast_to(given or step, instants.shape)
    # A gap outside a steady run takes the finer of the steps on either side.
    at, places = np.flatnonzero(steady), np.arange(gaps.size)
    before = at[(at.searchsorted(places, "right") - 1).clip(min=0)]
    after = at[at.searchsorted(places).clip(max=at.size - 1)]
    spans = np.minimum(np.minimum(gaps[before], gaps[after]), np.maximum(gaps, finest))
    spans = np.where(gaps == step, step, spans)
    return finest, np.pad(spans, (1, 0) if ends else (0, 1), "edge")[positions]


def snap_to_usual_steps(gaps: Integers) -> Floats:
    """The gaps, with each that is within a tenth of a usual step taken as that."""
    usual = _USUAL_STEPS[np.searchsorted(_USUAL_STEPS, gaps / 1.1).clip(max=_USUAL_STEPS.size - 1)]
    return np.where(np.abs(gaps - usual) <= 0.1 * usual, usual, gaps).astype(float)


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
