"""The load, the refused calls and the size distribution that single calls and flows show."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dimension.notes import Note
from dimension.traffic.odd_records import LONGEST_BREAK
from dimension.traffic.samples import DAY, HOUR, Intervals, Timestamps, merge_times
from queues.arguments import Floats, Integers

_MOST_INTERVALS = 2 * 10**7
_FEWEST_VISITS = 30  # times that calls reach a count, before it can be taken as their limit
_LEAST_FREE = 0.1  # of an hour with a free circuit, from which its arrivals are scaled up
_QUANTILES = np.concatenate(
    [np.arange(0, 0.91, 0.05), [0.93, 0.95, 0.97, 0.98, 0.99], 1 - 0.005 / 2 ** np.arange(10), [1]]
)


class TimeBins:
    """The intervals that records cover.

    A whole day without any is a gap, not a quiet day. So are the hours before the first record and
    after the last, and those on either side of a long break.
    """

    def __init__(self, starts: Floats, lengths: Floats, offsets: Integers, step: float) -> None:
        # A long record that reaches outside the export must not add nearly empty hours to it.
        ends, usual = starts + lengths, min(float(np.median(lengths)), HOUR)
        first, last = max(starts.min(), ends.min() - usual), min(ends.max(), starts.max() + usual)
        first, last = min(first, starts.max()), max(last, ends.min())
        self._step, self._origin = step, first // step * step
        self._count = max(int(np.ceil((last - self._origin) / step)), 1)
        if self._count > _MOST_INTERVALS:
            text = "spans too long a time for its step; give a longer {--step}"
            raise ValueError(Note("too-many-intervals", text))
        bins = self._positions(starts).astype(np.int64).clip(max=self._count - 1)
        own = np.zeros(self._count, np.int64)
        own[bins] = offsets
        seen = merge_times(bins)
        own = own[seen[(seen.searchsorted(np.arange(self._count), "right") - 1).clip(min=0)]]
        instants = np.round(self._origin + step * np.arange(self._count)).astype(np.int64)
        self._times = Timestamps(instants, own)
        days = (instants + own) // DAY
        self._covered = np.isin(days, days[seen])
        for at in np.flatnonzero(np.diff(days[seen]) > LONGEST_BREAK):
            self._covered[seen[at] + max(int(np.ceil(usual / step)), 1) : seen[at + 1]] = False

    def _positions(self, seconds: Floats) -> Floats:
        return np.asarray((seconds - self._origin) / self._step).clip(0, self._count)

    def spread(self, starts: Floats, lengths: Floats, amounts: Floats) -> Intervals:
        """The amount a second in each interval, each amount being spread over its length."""
        lengths = np.maximum(lengths, 1e-3)
        first, last = self._positions(starts), self._positions(starts + lengths)
        rates = amounts / lengths
        low, high, size = first.astype(np.int64), last.astype(np.int64), self._count + 2
        # Its first and last intervals get a part of a record's rate, and those between all of it.
        loads = np.bincount(low, rates * (np.minimum(last, low + 1) - first), size)
        loads += np.bincount(high, rates * (last - high) * (high > low), size)
        whole = rates * (high > low + 1)
        loads += np.cumsum(np.bincount(low + 1, whole, size) - np.bincount(high, whole, size))
        values = np.where(self._covered, loads[: self._count].clip(min=0), np.nan)
        return Intervals(self._times, np.broadcast_to(self._step, values.shape), values, self._step)


def estimate_erlangs(
    bins: TimeBins, starts: Floats, lengths: Floats, given: int | None
) -> tuple[Intervals, list[Note]]:
    """The calls present and, where they filled the circuits, the refused ones too; and remarks.

    Calls arrive as often while every circuit is busy as they did while one was free. The number
    of circuits is inferred unless it is `given`. Raises ValueError if the calls often held more.
    """
    carried = bins.spread(starts, lengths, lengths)
    begun, ends = np.sort(starts[lengths > 0]), np.sort((starts + lengths)[lengths > 0])
    ended = ends.searchsorted(begun, "right")
    present = np.arange(1, begun.size + 1) - ended  # as each call starts
    circuits = given or _infer_circuits(begun, present)
    if circuits and np.count_nonzero(present > circuits + 1) > present.size / 100:
        text = "has up to {most} calls at once; correct {--circuits}"
        raise ValueError(Note("too-few-circuits", text, most=int(present.max())))
    if not circuits or not (filled := present == circuits).any():
        return carried, []
    spells = ends[ended[filled].clip(max=ends.size - 1)] - begun[filled]
    full = bins.spread(begun[filled], spells, spells).values
    accepted = bins.spread(starts, 0 * lengths, (lengths > 0) * lengths[lengths > 0].mean()).values
    hourly_full, hourly_accepted = (_hourly_means(each, carried.step) for each in (full, accepted))
    refused = full * hourly_accepted / np.maximum(1 - hourly_full, _LEAST_FREE)
    text = (
        "calls {seem}fill {circuits} circuits, for {share:.0%} of the worst hour, so the load is "
        "what was offered, with the refused calls estimated"
    )
    seem, share = "seem to " * (not given), np.nanmax(hourly_full)
    remark = Note("circuits-full", text, seem=seem, circuits=circuits, share=share)
    return replace(carried, values=carried.values + refused), [remark]


def _hourly_means(values: Floats, step: float) -> Floats:
    """The mean of the known values in the hour around each; NaN where there are none."""
    width = round(HOUR / step)
    padded = np.pad(
        [np.nan_to_num(values), ~np.isnan(values)], [(0, 0), (width // 2 + 1, (width - 1) // 2)]
    )
    running = padded.cumsum(axis=1)
    sums, counts = running[:, width:] - running[:, :-width]
    return np.asarray(sums / np.where(counts, counts, np.nan))


def _infer_circuits(starts: Floats, present: Integers) -> int | None:
    """The number of calls at once that is often reached and hardly ever passed, if there is one.

    Without a limit, each further call is rarer by degrees. Calls that start at regular times, as
    a test's do, say nothing.
    """
    if starts.size < 2 * _FEWEST_VISITS:
        return None
    gaps = np.diff(starts)
    if np.mean(np.abs(gaps - np.median(gaps)) < 0.25 * np.median(gaps)) > 0.6:
        return None
    sizes, counts = np.unique(gaps.round(), return_counts=True)
    usual = counts.argsort()[-4:]
    if counts[usual].sum() > 0.9 * gaps.size and sizes[usual].max() > 10:  # as a dialler's
        return None
    # How many calls brought the count to each number, and how many to more.
    visits = np.bincount(present)
    beyond = visits[::-1].cumsum()[::-1] - visits
    limits = (
        (visits >= _FEWEST_VISITS) & (beyond <= visits / 20) & (visits >= np.roll(visits, 1) / 3)
    )
    found = np.flatnonzero(limits[2:]) + 2
    return int(found[0]) if found.size else None


def tabulate_sizes(sizes: Floats) -> list[tuple[float, float]]:
    """Sizes and the shares up to each: a table of their distribution that has the same mean.

    A table spreads its values evenly between rows, so each stretch between two quantiles gets a
    row at its own mean, with the share that keeps that mean.
    """
    sizes = np.sort(sizes)
    cuts = np.unique(np.round(_QUANTILES * sizes.size).astype(int))
    points = [(sizes[0], 0.0)]
    for first, end in pairwise(cuts):
        low, mean, high = points[-1][0], sizes[first:end].mean(), sizes[end - 1]
        if low < mean < high:
            points.append(
                (mean, (first + (end - first) * (high - mean) / (high - low)) / sizes.size)
            )
        elif low < high:
            points.append((high, first / sizes.size))
        points.append((high, end / sizes.size))
    return points
