"""Adding series interval by interval: the ports of a bundle or a bill, or in and out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from dimension.notes import Note
from dimension.traffic.coarse import Rows
from dimension.traffic.measurements import RecordSummary, Traffic
from dimension.traffic.samples import DAY, HOUR, Samples, TooFewSamples, merge_times


def add_traffic(members: Sequence[Traffic]) -> Traffic:
    """The sum of these series, under the name of the first and with no capacity.

    Raises ValueError if they cannot be added, and TooFewSamples if they have no time in common.
    """
    first = members[0]
    if len({each.kind for each in members}) > 1:
        raise ValueError("adds loads of different kinds; give them one unit")
    coarse = _add_rows([each.coarse for each in members])
    remarks = [remark for each in members for remark in each.remarks]
    if all(each.samples.step <= HOUR for each in members):
        samples, absent = _add_samples([each.samples for each in members])
        if names := ", ".join(f"'{members[at].name}'" for at in absent):
            text = "{names}: taken to carry nothing before the first sample, or after the last"
            remarks.append(Note("member-absent", text, names=names))
    elif long := [rows for rows in coarse if rows.span > HOUR]:
        samples = long[0].to_samples()
    else:
        raise TooFewSamples("adds series that have no step in common", "export them alike")
    return replace(
        first,
        samples=samples,
        coarse=coarse,
        capacity=None,
        coverage=min(each.coverage for each in members),
        records=_add_records([each.records for each in members]),
        remarks=tuple(dict.fromkeys(remarks)),
    )


def _add_samples(members: Sequence[Samples]) -> tuple[Samples, list[int]]:
    """The sum in the longest step among them, and which members miss a day or more at an end.

    A gap in one is a gap in the sum. But a port may join or leave a bundle, so one that starts or
    stops a day or more from the others counts as 0 for that time.
    """
    step = max(each.step for each in members)
    own = [((each.slots + 0.5) * each.step // step).astype(np.int64) for each in members]
    slots = merge_times(*own)
    total, longest, absent = np.zeros(slots.size), np.full(slots.size, step), []
    clocks = np.zeros(slots.size, np.int64)
    for index, (each, mine) in enumerate(zip(members, own, strict=True)):
        at = slots.searchsorted(mine)
        counts = np.bincount(at, minlength=slots.size)
        values = np.bincount(at, each.values, slots.size) / np.where(counts, counts, np.nan)
        for outside, apart in (
            (slots < mine[0], mine[0] - slots[0]),
            (slots > mine[-1], slots[-1] - mine[-1]),
        ):
            if apart * step >= DAY:
                values[outside] = 0.0
                absent.append(index)
        total += values
        clocks[at] = each.clocks + np.round(mine * step - each.slots * each.step)
        if each.spans is not None:
            longest[at] = np.maximum(longest[at], each.spans)
    if np.isnan(total).all():
        raise TooFewSamples("adds series that have no interval in common")
    found = Samples(step, slots, clocks, total, spans=longest if longest.max() > step else None)
    return found.where(~np.isnan(total)), list(dict.fromkeys(absent))


def _add_rows(members: Sequence[Sequence[Rows]]) -> tuple[Rows, ...]:
    """The sums of the coarse rows that all have. That of maxima may be above the sum's own."""
    kinds = [{(rows.span, rows.statistic): rows for rows in each} for each in members]
    found = []
    for kind in sorted(set.intersection(*map(set, kinds))):
        parts = [each[kind] for each in kinds]
        clocks = reduce(np.intersect1d, (rows.clocks for rows in parts))
        values = np.sum([rows.values[rows.clocks.searchsorted(clocks)] for rows in parts], axis=0)
        found += [replace(parts[0], clocks=clocks, values=values)] * bool(clocks.size)
    return tuple(found)


def _add_records(members: Sequence[RecordSummary | None]) -> RecordSummary | None:
    """The calls or flows of all, if all were summed in the same intervals."""
    own = [each for each in members if each]
    times = [each.arrivals.times.instants for each in own]
    if len(own) < len(members) or not all(np.array_equal(times[0], each) for each in times):
        return None
    values = np.sum([each.arrivals.values for each in own], axis=0)
    amounts = np.concatenate([each.amounts for each in own])
    return RecordSummary(amounts, replace(own[0].arrivals, values=values))
