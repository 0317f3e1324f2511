"""From records of calls and flows to the load in each interval."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.series.channels import Part, Reading
from dimension.io.series.options import Options
from dimension.io.series.records import Records
from dimension.io.series.titles import Title
from dimension.io.series.tracks import Loads
from dimension.traffic.congestion import ceiling, full_spells
from dimension.traffic.measurements import Direction, RecordSummary
from dimension.traffic.samples import DAY, HOUR, Intervals, Times, time_text
from queues.arguments import Floats, Integers

_STEP, _BURST_STEP = 300.0, 10.0
_LEAST_FREE = 0.1  # of an hour with a free circuit, from which its arrivals are scaled up
#: What may be a telephone number or an address, and so must not name a link.
_PRIVATE = re.compile(r"(?i)\d[\d\s().-]{2,}\d|^\d{3}$|@|:[\da-f]*:")
_MOST_INTERVALS = 2 * 10**7


def record_reading(files: Sequence[Records], label: str, options: Options) -> Reading:
    """The loads of the records in these files, which are of one place and one kind."""
    source = files[0].source + f" and {len(files) - 1:,} more" * (len(files) > 1)
    for name in ("unit", "column", "start", "stamps", "counters"):
        if getattr(options, name) is not None:
            fix = "drop it, or give --records no if this is a series"
            raise InputError(f"{source}: holds records, to which --{name} does not apply; {fix}")
    step = options.step or min(_BURST_STEP if options.bursts else _STEP, options.window)
    names = list(dict.fromkeys(name for each in files for name in each.names))
    links = _joined([np.array(list(map(names.index, f.names)), np.int32)[f.links] for f in files])
    starts, offsets = _joined([f.starts for f in files]), _joined([f.offsets for f in files])
    lengths = _joined([each.lengths for each in files])
    of_calls = files[0].sizes is None
    sizes = None if of_calls else _joined([f.sizes for f in files if f.sizes is not None])
    grid = _Bins(source, starts, lengths, offsets, step)
    two_way = sizes is not None and bool(sizes[:, 1].any())
    parts = []
    for at, written in enumerate(names):
        name = f"trunk {at + 1}" if _PRIVATE.search(written) else written
        rows = slice(None) if len(names) == 1 else np.flatnonzero(links == at)
        begun, lasted = starts[rows], lengths[rows]
        if not begun.size:
            continue
        arrivals = grid.spread(begun, 0 * lasted, np.ones(begun.size))
        if sizes is None:
            summary = RecordSummary(True, lasted[lasted > 0], arrivals)
            try:
                loads = _erlangs(grid, begun, lasted, options.circuits)
            except ValueError as cause:
                raise InputError(f"{source}: {cause}") from None
            parts.append(Part(source, Title(name, name), loads, records=summary))
            continue
        ways: tuple[Direction, ...] = ("in", "out") if two_way else ("",)
        for way, own in zip(ways, sizes[rows].T, strict=False):
            loads = Loads(grid.spread(begun, lasted, 8 * own), "rate", "")
            summary = RecordSummary(False, own[own > 0], arrivals)
            parts.append(Part(source, Title(name, name, way), loads, records=summary))
    manner = f"{starts.size:,} records of " + (
        "calls, each from its start to its end"
        if of_calls
        else "flows, each spread evenly over its length"
    )
    manner += f", in intervals of {time_text(step)}"
    manner += "; all count as one direction" * (not of_calls and not two_way)
    return Reading(label, parts, manner, [note for each in files for note in each.notes])


def _erlangs(grid: "_Bins", starts: Floats, lengths: Floats, given: int | None) -> Loads:
    """The calls present and, where they filled the circuits, those that were refused as well.

    Calls arrive as often while every circuit is busy as they did while one was free.
    """
    carried = grid.spread(starts, lengths, lengths)
    if not (circuits := given or ceiling(starts, lengths)):
        return Loads(carried, "erlangs", "")
    filled, spells = full_spells(circuits, starts, lengths)
    if not filled.size:
        return Loads(carried, "erlangs", "")

    def hourly(values: Floats) -> Floats:
        hour = pd.Series(values).rolling(round(HOUR / carried.step), min_periods=1, center=True)
        return hour.mean().to_numpy()

    full = grid.spread(filled, spells, spells).values
    accepted = grid.spread(starts, 0 * lengths, (lengths > 0) * lengths[lengths > 0].mean()).values
    refused = full * hourly(accepted) / np.maximum(1 - hourly(full), _LEAST_FREE)
    worst = np.nanmax(hourly(full))
    remark = (
        f"calls {'seem to ' * (not given)}fill {circuits} circuits, for {worst:.0%} "
        "of the worst hour, so the load is what was offered, with the refused calls estimated"
    )
    return Loads(replace(carried, values=carried.values + refused), "erlangs", "", [remark])


def _joined(arrays: list[np.typing.NDArray[Any]]) -> np.typing.NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


class _Bins:
    """The intervals that records cover. A whole day without any is a gap, not a quiet day."""

    def __init__(
        self, source: str, starts: Floats, lengths: Floats, offsets: Integers, step: float
    ) -> None:
        # A long record that reaches outside the export must not add nearly empty days to it.
        ends = starts + lengths
        first, last = max(starts.min(), ends.min() - HOUR), min(ends.max(), starts.max() + HOUR)
        first, last = min(first, starts.max()), max(last, ends.min())
        self._step, self._origin = step, first // step * step
        self._count = max(int(np.ceil((last - self._origin) / step)), 1)
        if self._count > _MOST_INTERVALS:
            raise InputError(f"{source}: spans too long a time for its step; give a longer --step")
        bins = self._bins(starts).astype(np.int64).clip(max=self._count - 1)
        own = np.zeros(self._count, np.int64)
        own[bins] = offsets
        seen = np.unique(bins)
        own = own[seen[(seen.searchsorted(np.arange(self._count), "right") - 1).clip(min=0)]]
        instants = np.round(self._origin + step * np.arange(self._count)).astype(np.int64)
        self._times = Times(instants, own)
        days = (instants + own) // DAY
        self._covered = np.isin(days, days[seen])

    def _bins(self, seconds: Floats) -> Floats:
        return np.asarray((seconds - self._origin) / self._step).clip(0, self._count)

    def spread(self, starts: Floats, lengths: Floats, amounts: Floats) -> Intervals:
        """The amount a second in each interval, each amount being spread over its length."""
        lengths = np.maximum(lengths, 1e-3)
        first, last = self._bins(starts), self._bins(starts + lengths)
        rates = amounts / lengths
        low, high, size = first.astype(np.int64), last.astype(np.int64), self._count + 2
        # Its first and last intervals get a part of a record's rate, and those between all of it.
        loads = np.bincount(low, rates * (np.minimum(last, low + 1) - first), size)
        loads += np.bincount(high, rates * (last - high) * (high > low), size)
        whole = rates * (high > low + 1)
        loads += np.cumsum(np.bincount(low + 1, whole, size) - np.bincount(high, whole, size))
        values = np.where(self._covered, loads[: self._count].clip(min=0), np.nan)
        return Intervals(self._times, np.broadcast_to(self._step, values.shape), values, self._step)
