"""Reading measured traffic: the loads of all sources, joined into the samples of each link."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dimension.errors import InputError
from dimension.io.cells.files import file_name, is_file
from dimension.io.series.adding import add_directions, add_links, find_members
from dimension.io.series.formats import Sources, read_sources
from dimension.io.series.inventory import Inventory
from dimension.io.series.joining import SeriesJoin, Upgrade, list_devices
from dimension.io.series.loads import ChannelLoad, SourceLoads
from dimension.io.series.naming import group_loads
from dimension.io.series.options import SeriesOptions
from dimension.notes import Note, count_rest, hold_files
from dimension.plan.fields import Link
from dimension.plan.measured import find_interface
from dimension.plan.spelling import suggest
from dimension.plan.units import format_quantity
from dimension.plan.values import Channels
from dimension.progress import track_stage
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
    DAY,
    HOUR,
    Intervals,
    Samples,
    TooFewSamples,
    align_samples,
    format_time,
)
from dimension.traffic.screening import screen_samples

_BEYOND_OVERLOAD = 1.5  # times the 99th percentile of a series
#: By source, and by the longest of the intervals that count.
_Periods: TypeAlias = dict[tuple[str, float], list[float]]


def read_traffic(sources: Sources, planned: Sequence[Link] = (), **arguments: Any) -> Measurements:
    """The traffic in these sources. The arguments are the reading options of `busy_hour`.

    The samples of `planned` links are held against their capacities, if no speed is given.
    """
    options = SeriesOptions.read(**arguments)
    inventory = None if options.links is None else Inventory(options.links)
    found = read_all_days(sources, options, inventory.plan.links if inventory else (), planned)
    found = inventory.match(found) if inventory else found

    def select_days(each: Traffic) -> Traffic:
        if (step := each.samples.step) > HOUR:
            cause = f"has samples every {format_time(step)}, too far apart to show a busy hour"
            raise TooFewSamples(cause, "export it in steps of an hour or less")
        return replace(each, samples=each.samples.select_days(options.last, options.days))

    traffic, left_out = apply_to_links(select_days, found.traffic, lambda each: each.source)
    left_out = [hold_files(note, found.files) for note in left_out]
    return Measurements(traffic, [*found.notes, *left_out, *group_remarks(traffic)], found.files)


def read_all_days(
    sources: Sources,
    options: SeriesOptions,
    listed: Sequence[Link] = (),
    planned: Sequence[Link] = (),
    since: date | None = None,
) -> Measurements:
    """All the traffic in these sources, whatever `last` and `days` say.

    It takes the names and the capacities of the `listed` links that it is of, or else the names of
    the `planned` ones. A server is asked only for the days from `since`.
    """
    devices = list_devices(listed or planned)
    options = replace(options, with_hosts=any(find_interface(k.extra) for k in listed or planned))
    found, files, file_names = read_sources(sources, options, since=since, devices=devices)
    loads = [load for source in found for load in source.loads]
    if not (grouped := group_loads(loads, options)):
        where = ", ".join(sorted(file_names)[:3]) or "the series DataFrame"
        raise InputError(f"{where}: there are no records below the header; export them again")
    bundles = {key.link: own[0].bundle for key, own in grouped.items()}
    members = find_members(options.add, bundles)
    for name in options.capacity.keys() - {None, *bundles, *members}:
        fix = suggest(str(name), [*members, *bundles])
        raise InputError(f"capacity: there is no link '{name}'; {fix}")
    inside = {link for links in members.values() for link in links}
    notes = [note for source in found for note in source.notes]
    names = [*members, *(name for name in bundles if name not in inside)]
    join, tried = SeriesJoin(listed, names), SeriesJoin(planned, bundles)
    periods = _find_periods(loads)

    def find_speed(key: TrafficKey) -> float | None:
        return options.capacity.get(key.link) or join.find_speed(key)

    def join_loads(key: TrafficKey) -> Traffic:
        speeds = find_speed(key), tried.find_speed(key), join.find_order(key)
        return _join_loads(key, grouped[key], periods, options, *speeds)

    traffic, left_out = apply_to_links(
        join_loads, track_stage("Checking series", grouped), lambda key: grouped[key][0].source
    )
    traffic, unadded = add_links(traffic, members, find_speed)
    traffic, unjoined = (join if listed else SeriesJoin(planned, names)).rename(traffic)
    left_out += *unadded, *unjoined
    if options.add.directions:
        traffic, unadded = add_directions(traffic)
        left_out += unadded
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
    given: float | None,
    tried: float | None,
    upgrade: Upgrade | None,
) -> Traffic:
    """The traffic of one link, direction and service, from its loads in one or more sources.

    Its capacity may be `given`, until an `upgrade`, or only be one that a plan has `tried`.
    """
    first = loads[0]
    if not (loads := [load for load in loads if not load.left_out]):
        raise TooFewSamples(first.left_out)
    latest, remarks = _find_latest_speed(loads)
    capacity = given or latest or options.capacity.get(None)
    if isinstance(capacity, Channels) and first.kind == "share" and key.service == "web":
        key = replace(key, service=options.service or "voice")
    loads = [_convert_shares(load, capacity, upgrade) for load in loads]
    if upgrade and any(each.intervals.times.instants.max() >= upgrade.first for each in loads):
        given = upgrade.capacity
    if len({each.kind for each in loads}) > 1:
        raise ValueError(f"has loads of different kinds for {key.service}; read them apart")
    kind = loads[0].kind
    least = given or (None if latest else capacity)
    if not capacity and tried:
        least = _trust_planned_speed(tried, loads)
    loads, findings = _screen_loads(loads, least, latest)
    findings = [each for each in findings if capacity or not least or each.code != "above-capacity"]
    samples, coarse, unsorted = _sort_by_step(loads, options.window)
    remarks += *findings, *unsorted
    remarks += [remark for each in loads for remark in each.remarks]
    if count := samples.averaged:
        remarks.append(Note("repeated-times", "averaged {count} times given twice", count=count))
    if kind == "rate":
        most = 8 * WRAP_32 / samples.step
        if capacity and capacity > most and any(each.narrow_counter for each in loads):
            remarks.append(warn_of_lost_wraps(most))
        if not any(remark.code == "above-capacity" for remark in findings):
            remarks += filter(None, [detect_saturation(samples, given or capacity)])
    longest = max(samples.step, HOUR)
    times = [time for load in loads for time in periods.get((load.source, longest), ())]
    period = np.ptp(times or samples.clocks)
    # Channels in use are a carried load, unless there are more than the trunk has had throughout.
    channels = capacity.count if isinstance(capacity, Channels) and not upgrade else 0
    circuits = options.circuits or (channels if 0 < samples.values.max() <= channels else None)
    return Traffic(
        *(key.link, key.direction, key.service, kind, samples, capacity),
        circuits=circuits if kind == "erlangs" and not first.records else None,
        coverage=min(samples.values.size / max(round(period / samples.step), 1), 1.0),
        records=first.records,
        remarks=tuple(dict.fromkeys(remarks)),
        source=first.source,
        coarse=tuple(coarse),
        port_speed=options.capacity.get(key.link) or latest,
    )


def _trust_planned_speed(speed: float, loads: Sequence[ChannelLoad]) -> float | None:
    """The rate above which a sample is false, by a plan's capacity; None if the series belies it.

    A plan may try a port that is too small, and its overloads must then be seen.
    """
    values = np.append(np.nan_to_num(np.concatenate([e.intervals.values for e in loads])), [0] * 3)
    least = max(speed, _BEYOND_OVERLOAD * float(np.quantile(values, 0.99)))
    return None if sliding_window_view(values, 3).min(axis=1).max() > least else least


def _convert_shares(
    load: ChannelLoad, capacity: float | None, upgrade: Upgrade | None
) -> ChannelLoad:
    """The load in b/s or a trunk's in erlangs, if it is in shares of a speed that is not known."""
    if load.kind != "share":
        return load
    if not capacity:
        text = "is in percent of its port speed; give {--capacity}, or {--links}"
        raise ValueError(Note("no-port-speed", text))
    first, later = upgrade or (0, capacity)
    unit = capacity.call_rate if isinstance(capacity, Channels) else None

    def convert(shares: Intervals) -> Intervals:
        speeds = np.where(shares.times.instants + shares.times.offsets < first, capacity, later)
        return replace(shares, values=shares.values * speeds / (unit or 1))

    maxima = load.maxima and convert(load.maxima)
    return replace(
        load, intervals=convert(load.intervals), maxima=maxima, kind="erlangs" if unit else "rate"
    )


def _screen_loads(
    loads: list[ChannelLoad], given: float | None, latest: float | None
) -> tuple[list[ChannelLoad], list[Note]]:
    """The loads with gaps for the samples that cannot be true, and remarks.

    The speed of an interval is the higher of that which is `given` and its source's own.
    """
    kind, joined = loads[0].kind, Intervals.concatenate([each.intervals for each in loads])
    speeds = None
    if kind == "rate" and (given or latest):
        own = (
            np.full(each.intervals.values.size, latest or 0.0)
            if each.speeds is None
            else each.speeds
            for each in loads
        )
        speeds = np.maximum(np.concatenate(list(own)), given or 0.0)
    false, remarks = screen_samples(joined, kind, speeds)
    if loads[0].records:  # they were screened one by one, and a large flow is no spike
        return loads, [remark for remark in remarks if remark.code == "above-capacity"]
    found = []
    ends = np.cumsum([each.intervals.values.size for each in loads])
    for load, gaps in zip(loads, np.split(false, ends[:-1]), strict=True):
        if maxima := load.maxima:
            highest = None if speeds is None else np.full(maxima.values.size, speeds.max())
            with suppress(ValueError):  # the load does not rest on them
                maxima = maxima.without(screen_samples(maxima, kind, highest)[0])
        found.append(replace(load, intervals=load.intervals.without(gaps), maxima=maxima))
    return found, remarks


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


def _find_latest_speed(loads: Sequence[ChannelLoad]) -> tuple[float | None, list[Note]]:
    """The port speed that the sources give last, and a remark if it was once another."""
    own = [(e.intervals.times, e.speeds) for e in loads if e.speeds is not None and e.speeds.size]
    if not own:
        return None, []
    clocks = np.concatenate([times.instants + times.offsets for times, _ in own])
    speeds = np.concatenate([speeds for _, speeds in own])
    latest = float(speeds[clocks.argmax()])
    if not (others := np.flatnonzero(speeds != latest)).size:
        return latest, []
    row = others[clocks[others].argmax()]
    was, now = (format_quantity(float(speed), "rate") for speed in (speeds[row], latest))
    day = str(np.datetime64(int(clocks[row] // DAY), "D"))
    text = "its port speed was {was} until {day}, and is now {now}"
    return latest, [Note("speed-changed", text, was=was, day=day, now=now)]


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
        name = names[0] + count_rest(names)
        total = f"; {'in all ' * (at > 1)}{count}" * (at == len(sources))
        yield Note("read-as", "{source}: read as {how}{total}", source=name, how=how, total=total)
