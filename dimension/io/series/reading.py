"""Reading measured traffic: the loads of all sources, joined into the samples of each link."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from dimension.errors import InputError
from dimension.io.cells.files import file_name, is_file
from dimension.io.series.formats import Sources, read_sources
from dimension.io.series.loads import ChannelLoad, SourceLoads
from dimension.io.series.naming import group_loads
from dimension.io.series.options import SeriesOptions
from dimension.notes import Note, hold_files
from dimension.plan.spelling import suggest
from dimension.traffic.coarse import Rows, Statistic, sort_into_rows
from dimension.traffic.congestion import detect_saturation
from dimension.traffic.counters import WRAP_32, warn_of_lost_wraps
from dimension.traffic.measurements import (
    Measurements,
    Traffic,
    TrafficKey,
    apply_to_links,
    group_remarks,
)
from dimension.traffic.samples import (
    HOUR,
    Intervals,
    Samples,
    TooFewSamples,
    align_samples,
    format_time,
)

#: By source, and by the longest of the intervals that count.
_Periods: TypeAlias = dict[tuple[str, float], list[float]]


def read_traffic(sources: Sources, **arguments: Any) -> Measurements:
    """The traffic in these sources. The arguments are the reading options of `busy_hour`."""
    options = SeriesOptions.read(**arguments)
    found = read_all_days(sources, options)

    def select_days(each: Traffic) -> Traffic:
        if (step := each.samples.step) > HOUR:
            cause = f"has samples every {format_time(step)}, too far apart to show a busy hour"
            raise TooFewSamples(cause, "export it in steps of an hour or less")
        return replace(each, samples=each.samples.select_days(options.last, options.days))

    traffic, left_out = apply_to_links(select_days, found.traffic, lambda each: each.source)
    left_out = [hold_files(note, found.files) for note in left_out]
    return Measurements(traffic, [*found.notes, *left_out, *group_remarks(traffic)], found.files)


def read_all_days(sources: Sources, options: SeriesOptions) -> Measurements:
    """All the traffic in these sources, whatever `last` and `days` say."""
    inventory = options.inventory
    found, files, file_names = read_sources(sources, options)
    loads = [load for source in found for load in source.loads]
    grouped = group_loads(loads, options)
    names = list(dict.fromkeys(key.link for key in grouped))
    for name in options.capacity.keys() - {None, *names}:
        raise InputError(f"capacity: there is no link '{name}'; {suggest(str(name), names)}")
    notes = [note for source in found for note in source.notes]
    notes += inventory.match(names) if inventory else []
    if not grouped:
        raise InputError("there are no records")
    periods = _find_periods(loads)
    traffic, left_out = apply_to_links(
        lambda key: _join_loads(key, grouped[key], periods, options),
        grouped,
        lambda key: grouped[key][0].source,
    )
    if options.circuits and not any(each.kind == "erlangs" for each in traffic):
        raise InputError("circuits: applies to erlangs and call records, and these are neither")
    if is_file(options.links) and (path := file_name(options.links)).is_file():
        files.append(str(path))
    notes += *left_out, *_describe_sources(found, traffic)
    return Measurements(traffic, [hold_files(note, file_names) for note in notes], files)


def _find_periods(loads: Iterable[ChannelLoad]) -> _Periods:
    """For each source, the first and the last time of its finest intervals."""
    periods: _Periods = defaultdict(list)
    for load in loads:
        longest = max(load.intervals.step, HOUR)
        if (usable := load.intervals.spans <= longest).any():
            starts = load.intervals.times.instants[usable]
            ends = starts + load.intervals.spans[usable]
            periods[load.source, longest] += starts.min(), ends.max()
    return {source: [min(times), max(times)] for source, times in periods.items()}


def _join_loads(
    key: TrafficKey,
    loads: list[ChannelLoad],
    periods: _Periods,
    options: SeriesOptions,
) -> Traffic:
    """The traffic of one link, direction and service, from its loads in one or more sources."""
    first, capacity = loads[0], _find_capacity(key, loads, options)
    if not (loads := [load for load in loads if not load.left_out]):
        raise TooFewSamples(first.left_out)
    if len({each.kind for each in loads}) > 1:
        raise ValueError(f"has loads of different kinds for {key.service}; read them apart")
    samples, coarse, remarks = _sort_by_step(loads, options.window)
    if (kind := loads[0].kind) == "share":
        if not capacity:
            text = "is in percent of its port speed; give {--capacity}, or {--links}"
            raise ValueError(Note("no-port-speed", text))
        samples, kind = replace(samples, values=samples.values * capacity), "rate"
        coarse = [replace(rows, values=rows.values * capacity) for rows in coarse]
    remarks += [remark for each in loads for remark in each.remarks]
    if count := samples.averaged:
        remarks.append(Note("repeated-times", "averaged {count} times given twice", count=count))
    if kind == "rate":
        most = 8 * WRAP_32 / samples.step
        if capacity and capacity > most and any(each.narrow_counter for each in loads):
            remarks.append(warn_of_lost_wraps(most))
        remarks += filter(None, [detect_saturation(samples, capacity)])
    longest = max(samples.step, HOUR)
    times = [time for load in loads for time in periods.get((load.source, longest), ())]
    period = np.ptp(times or samples.clocks)
    return Traffic(
        *(key.link, key.direction, key.service, kind, samples, capacity),
        circuits=options.circuits if kind == "erlangs" and not first.records else None,
        coverage=min(samples.values.size / max(round(period / samples.step), 1), 1.0),
        records=first.records,
        remarks=tuple(dict.fromkeys(remarks)),
        source=first.source,
        coarse=tuple(coarse),
    )


def _sort_by_step(
    loads: Sequence[ChannelLoad], window: float
) -> tuple[Samples, list[Rows], list[Note]]:
    """The fine samples or else the finest, the rows that outlast the window, and any remark."""
    intervals = Intervals.concatenate([each.intervals for each in loads])
    if not (intervals.spans > window).any():
        return align_samples(intervals), [], []
    is_fine = (
        intervals.step <= HOUR and not np.isnan(intervals.values[intervals.spans <= HOUR]).all()
    )
    parts: list[tuple[Statistic, Intervals]] = [(each.statistic, each.intervals) for each in loads]
    parts += [("maxima", each.maxima) for each in loads if each.maxima]
    if is_fine:
        samples = align_samples(intervals)
        try:
            return samples, sort_into_rows(parts, max(window, samples.step)), []
        except ValueError as error:
            text = "its coarse rows are left out, as it {cause}"
            return samples, [], [Note("coarse-samples", text, cause=error.args[0])]
    coarse = [rows for rows in sort_into_rows(parts, HOUR) if rows.span > HOUR]
    return coarse[0].to_samples() if coarse else align_samples(intervals), coarse, []


def _find_capacity(
    key: TrafficKey, loads: list[ChannelLoad], options: SeriesOptions
) -> float | None:
    """The port speed: as given for this link, in the links table, in the series, or for all."""
    link = options.inventory.link(key.link) if options.inventory else None
    listed = link and ((key.direction == "out" and link.reverse_capacity) or link.capacity)
    own = next((load.capacity for load in reversed(loads) if load.capacity), None)
    return options.capacity.get(key.link) or listed or own or options.capacity.get(None)


def _describe_sources(found: Sequence[SourceLoads], traffic: Sequence[Traffic]) -> Iterator[Note]:
    """A note on how each source was understood; one for all that were understood alike."""
    sources: dict[str, list[str]] = defaultdict(list)
    for source in found:
        if source.loads:
            sources[source.description].append(source.loads[0].source)
    links = len({each.link for each in traffic})
    paired = len({each.link for each in traffic if each.direction})
    count = f"{links:,} link{'s' * (links > 1)}"
    if paired:
        count += ", in and out" if paired == links else f", {paired} with in and out"
    for at, (how, names) in enumerate(sources.items(), 1):
        name = names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1)
        total = f"; {'in all ' * (at > 1)}{count}" * (at == len(sources))
        yield Note("read-as", "{source}: read as {how}{total}", source=name, how=how, total=total)
