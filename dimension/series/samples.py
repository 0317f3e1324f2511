"""Each link's samples in order, one to an interval."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from dimension.cells.sheet import Cell, shown
from dimension.plan.units import format_quantity
from dimension.series.grid import Codes, Grid
from dimension.series.times import DAY, BadTime, DateOrder, Times, read_clocks, read_times
from queues.arguments import Floats, Integers

HOUR = 3600

_USUAL_STEPS = np.array([10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, HOUR])
_STEADY_RUN = 30  # this many equal gaps in a row are another step, not missing samples


class TooFew(ValueError):
    """A link has too few samples for a load. The other links need not wait for it."""


@dataclass(frozen=True)
class Track:
    """The rows of one link as they were written, gaps included."""

    title: str
    times: Times
    values: Floats


@dataclass(frozen=True)
class Samples:
    """A link's `values`, in the intervals of `step` seconds that `slots` number in rising order.

    `clocks` has the start of each on the local clock, in seconds since 1970. `averaged` counts the
    intervals that were given different values.
    """

    step: float
    slots: Integers
    clocks: Integers
    values: Floats
    averaged: int = 0

    def last(self, seconds: float) -> "Samples":
        """Those of the last days, from a midnight on."""
        days = self.clocks // DAY
        kept = days > days[-1] - round(seconds / DAY)
        return replace(
            self, slots=self.slots[kept], clocks=self.clocks[kept], values=self.values[kept]
        )


def stamped_times(grid: Grid, order: DateOrder | None, zone: ZoneInfo | None) -> Times:
    """The time of every row. A row with neither a time nor a value gets the first row's time."""
    layout = grid.layout
    assert layout.time is not None
    codes, cells = _filled(grid, column := layout.time, "time")
    try:
        times = read_times(cells, order, zone)
        instants, offsets = times.instants[codes], times.offsets[codes]
        if layout.clock is not None:
            codes, cells = _filled(grid, column := layout.clock, "time")
            instants += read_clocks(cells)[codes]
    except BadTime as error:
        raise grid.fault(int(np.argmax(codes == error.position)), column, str(error)) from None
    return Times(instants, offsets)


def tracks(grid: Grid, times: Times) -> Iterator[Track]:
    """Each link's rows, in the order in which the links first appear."""
    layout = grid.layout
    if layout.link is None:
        for column in layout.values:
            yield Track(layout.titles[column], times, grid.numbers(column))
        return
    values = grid.numbers(layout.values[0])
    codes, names = _filled(grid, layout.link, "link")
    by_link = np.argsort(codes, kind="stable")
    for name, rows in zip(names, np.split(by_link, np.cumsum(np.bincount(codes))), strict=False):
        yield Track(shown(name), Times(times.instants[rows], times.offsets[rows]), values[rows])


def _filled(grid: Grid, column: int, what: str) -> tuple[Codes, list[Cell]]:
    """A column that every row with a value must fill."""
    codes, cells = grid.distinct(column)
    if (empty := codes < 0).any():
        for values in grid.layout.values:
            if (orphans := empty & ~np.isnan(grid.numbers(values))).any():
                raise grid.fault(int(orphans.argmax()), column, f"has no {what}; fill it in")
    return np.maximum(codes, 0), cells


def step_of(instants: Integers, given: float | None) -> float:
    """The interval between samples, allowing for gaps and for polls a little early or late.

    Raises ValueError if it cannot be told, changes on the way, or belies the one given.
    """
    gaps = np.diff(np.sort(instants))
    gaps = gaps[gaps > 0]
    if not gaps.size:
        if given:
            return given
        raise TooFew("has a single sample")
    usual = _USUAL_STEPS[np.searchsorted(_USUAL_STEPS, gaps / 1.1).clip(max=_USUAL_STEPS.size - 1)]
    gaps = np.where(np.abs(gaps - usual) <= 0.1 * usual, usual, gaps)
    sizes, counts = np.unique(gaps, return_counts=True)
    step = int(sizes[counts >= counts.max() / 2][0])
    if given and step < given:
        raise ValueError(f"has samples every {_time(step)}, closer than the step given")
    changes = np.flatnonzero(np.diff(gaps, prepend=0, append=0))
    steady = set(gaps[changes[:-1][np.diff(changes) >= _STEADY_RUN]].tolist()) | {step}
    if len(steady := {gap for gap in steady if gap == step or gap <= 4 * HOUR}) > 1:
        steps = " and every ".join(map(_time, sorted(steady)))
        raise ValueError(f"has samples every {steps}; split the series where that changes")
    if given and given != step and _STEADY_RUN <= counts.max() == gaps.size:
        raise ValueError(f"has samples every {_time(step)}, which is not the step given")
    return given or step


def in_order(track: Track, step: float) -> Samples:
    """The samples by interval. A repeated one counts once, and differing ones are averaged.

    Those are expected when the clocks go back. Raises ValueError where there are too many for
    that, since the rows must then be several series under one name.
    """
    present = ~np.isnan(track.values)
    instants, values = track.times.instants[present], track.values[present]
    if not values.size:
        raise TooFew("has no samples")
    # Intervals start where most stamps fall, so that one late poll does not shift them all.
    turn = np.exp(2j * np.pi * (instants[:2000] % step) / step).mean()
    origin = round(float(np.angle(turn)) / (2 * np.pi) * step)
    slots = np.round((instants - origin) / step).astype(np.int64)
    slots, first, inverse, counts = np.unique(
        slots, return_index=True, return_inverse=True, return_counts=True
    )
    averaged = np.unique(inverse[values != values[first][inverse]]).size
    if averaged > max(2 * HOUR / step, 0.1 * slots.size):
        raise ValueError(
            f"has different values at the same time on {averaged:,} occasions; give each "
            "direction or service its own link name, or its own file"
        )
    starts = np.round(slots * step).astype(np.int64) + (origin if abs(origin) > step / 20 else 0)
    clocks = starts + track.times.offsets[present][first]
    return Samples(step, slots, clocks, np.bincount(inverse, values) / counts, averaged)


def _time(seconds: float) -> str:
    return format_quantity(seconds, "time")
