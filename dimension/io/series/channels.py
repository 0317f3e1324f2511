"""Which of a source's channels are traffic, and their loads."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from dimension.errors import InputError
from dimension.io.series.measures import Measure
from dimension.io.series.options import Options
from dimension.io.series.titles import Title
from dimension.io.series.tracks import BadUnit, Channel, Loads, loads_of
from dimension.plan.catalogue import catalogue
from dimension.plan.spelling import plain, suggestion
from dimension.plan.units import split_unit
from dimension.traffic.measurements import RecordSummary
from dimension.traffic.samples import TooFew

_SPEEDS = {"speed", "port_speed", "link_speed", "interface_speed", "bandwidth", "line_rate"}


@dataclass(frozen=True)
class Source:
    """The channels of one file, which is a `form` such as an MRTG log.

    `title` and `capacity` are the name and the port speed that it gives for a link of its own.
    """

    name: str
    form: str
    channels: Sequence[Channel]
    notes: Sequence[str] = ()
    title: str = ""
    capacity: float | None = None


@dataclass(frozen=True)
class Part:
    """The loads of one channel of a `source`, or else the reason for which it is `left_out`."""

    source: str
    title: Title
    loads: Loads | None
    left_out: str = ""
    capacity: float | None = None
    records: RecordSummary | None = None


@dataclass(frozen=True)
class Reading:
    """The parts found in a source, how it was understood, and other notes.

    `label` names a part that has no name of its own.
    """

    label: str
    parts: Sequence[Part]
    manner: str
    notes: Sequence[str] = field(default_factory=list)


def read_source(source: Source, label: str, options: Options) -> Reading:
    """The loads of the channels that are traffic."""
    speeds = {each: _speed(each) for each in source.channels if _is_speed(each)}
    speeds = speeds if len(speeds) < len(source.channels) else {}
    rest = [each for each in source.channels if each not in speeds]
    chosen = _named(source, options.column) if options.column else _traffic(source, rest, options)
    capacities = {(c.group, c.title.core, c.title.direction): rate for c, rate in speeds.items()}
    cores = {each.title.core for each in chosen}
    parts = []
    for channel in chosen:
        title = channel.title
        keys = product([channel.group], (title.core, ""), (title.direction, ""))
        capacity = next(filter(None, map(capacities.get, keys)), source.capacity)
        if channel.group:
            # In a long series the labels name the link, so a title adds only what tells two apart.
            service = plain(title.core) if plain(title.core) in catalogue() else ""
            core = "" if service or len(cores) == 1 else title.core
            title = replace(title, name=core, core=core, service=service).under(channel.group)
        part = _part(source, replace(channel, title=title), len(chosen) > 1, options)
        if part.loads and title.role == "extreme" and not channel.title.core:
            part.loads.remarks.append(f"'{channel.column}' holds extremes; export the averages")
        parts.append(replace(part, capacity=capacity))
    manners = list(dict.fromkeys(part.loads.manner for part in parts if part.loads))
    manners = [each for each in manners if not any(m.startswith(f"{each},") for m in manners)]
    manner = f"{source.form}: {' and '.join(manners[:3])}"
    used = {each.column for each in (*chosen, *filter(speeds.get, speeds))}
    idle = dict.fromkeys(f"'{each.column}'" for each in source.channels if each.column not in used)
    if idle and not options.column:
        read = dict.fromkeys(f"'{each.column}'" for each in chosen)
        manner += f"; from {_some(list(read))}, not {_some(list(idle))}"
    return Reading(source.title or label, parts, manner, source.notes)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)


def _part(source: Source, channel: Channel, several: bool, options: Options) -> Part:
    title = channel.title
    try:
        loads = loads_of(channel, options, mirrored=several or bool(title.direction))
    except TooFew as cause:
        return Part(source.name, title, None, str(cause))
    except InputError:
        raise
    except BadUnit as cause:
        subject = f"column '{channel.column}'" if channel.column else "the column of values"
        raise InputError(f"{channel.place}: {subject}: {cause}") from None
    except ValueError as cause:
        raise InputError(f"{source.name}: link '{title.name or channel.column}' {cause}") from None
    return Part(source.name, title, loads)


def _named(source: Source, column: str) -> list[Channel]:
    """The channels of the one column that was asked for."""
    for spelling in (str, lambda title: split_unit(title)[0]):
        if found := [c for c in source.channels if plain(spelling(c.column)) == plain(column)]:
            return found
    names = dict.fromkeys(each.column for each in source.channels)
    raise InputError(f"{source.name}: has no column '{column}'; {suggestion(column, names)}")


def _traffic(source: Source, channels: list[Channel], options: Options) -> list[Channel]:
    """The channels that hold traffic, one for each link, direction and kind of load."""
    groups: dict[str, list[Channel]] = defaultdict(list)
    for channel in channels:
        groups[channel.group].append(channel)
    found = []
    for name, group in groups.items():
        kept = _best(source, _relevant(group, long=bool(name)))
        if len(kept) > 1 and (untitled := [each for each in kept if not each.column]):
            fix = "head each column with its link, and put quotes around a number that has a comma"
            raise InputError(f"{untitled[0].place}: has no header; {fix}")
        if name and not _are_one_link(kept, options):
            fix = f"pick one of {', '.join(each.column for each in kept)} with --column"
            raise InputError(f"{source.name}: has several columns of values for each link; {fix}")
        found += kept
    return found


def _relevant(group: list[Channel], long: bool) -> list[Channel]:
    """Those that are not the maxima, totals or errors of another, nor extras beside in and out."""
    means = [each for each in group if each.title.role == "traffic"]
    best = means or [each for each in group if each.title.role != "other"] or group
    cores = {each.title.core for each in best} | {""}
    kept = set(best)
    group = [each for each in group if each in kept or each.title.core not in cores]
    if {each.title.direction for each in best if not each.title.core} >= {"in", "out"}:
        return [each for each in group if each.title.direction or _is_another_load(each)]
    if long and any(each.title.firm for each in best):
        return [each for each in group if each.title.direction or each.title.unit]
    return group


def _is_another_load(channel: Channel) -> bool:
    """Whether a column without a direction, beside a link's in and out, is neither's sum."""
    measure = _measure(channel) if channel.title.unit else None
    if measure is None or measure.kind == "share":
        return False
    return measure.of_calls or bool(channel.title.core)


def _measure(channel: Channel) -> Measure | None:
    with suppress(ValueError):
        return Measure.read(channel.title.unit or channel.unit)
    return None


def _best(source: Source, group: list[Channel]) -> list[Channel]:
    """One of each set of channels that give the same load: a rate before an amount or a share."""

    def rank(channel: Channel) -> tuple[bool, int, bool, bool]:
        measure, title = _measure(channel), channel.title
        order = ("erlangs", "rate", "arrivals", "amount", "share", None)
        kind = measure and ("amount" if measure.per_interval else measure.kind)
        return (
            "min" in channel.column.lower(),
            order.index(kind),
            not title.raw,
            title.counter == 32,
        )

    alike: dict[tuple[str, str, bool], list[Channel]] = defaultdict(list)
    for channel in group:
        title, measure = channel.title, _measure(channel)
        same = (
            title.core
            if title.direction or title.role == "extreme" or channel.group
            else title.name
        )
        alike[same, title.direction, bool(measure and measure.of_calls)].append(channel)
    found = []
    for rivals in alike.values():
        first, *others = sorted(rivals, key=rank) if rivals[1:] else rivals
        found.append(first)
        for other in (each for each in others if rank(each) == rank(first)):
            if np.array_equal(first.read().values, other.read().values, equal_nan=True):
                continue  # a graph that draws one series as an area and as a line
            if other.title.name != first.title.name or not other.column:
                found.append(other)
            elif other.column == first.column:
                raise InputError(
                    f"{source.name}: two columns are named '{first.column}'; rename one"
                )
            else:
                text = f"'{first.column}' and '{other.column}' may both be the load"
                raise InputError(f"{source.name}: {text}; pick one with --column")
    return found


def _are_one_link(channels: list[Channel], options: Options) -> bool:
    """Whether the columns of a long series are the directions and services of its links."""
    if len({each.column for each in channels}) == 1 or all(c.title.direction for c in channels):
        return True
    cores = {plain(each.title.core) for each in channels} - {""}
    return not cores or (cores <= catalogue().keys() and options.service is None)


def _is_speed(channel: Channel) -> bool:
    """Whether a channel holds the port speed: by its title, and as it hardly ever changes."""
    titled = plain(split_unit(channel.column)[0]) in _SPEEDS or channel.title.role == "speed"
    if not titled:
        return False
    values = channel.read().values
    return bool(np.count_nonzero(np.diff(values[~np.isnan(values)])) <= 3)


def _speed(channel: Channel) -> float | None:
    """The last port speed in a channel, in b/s; None if it has no unit, or is SNMP's ceiling."""
    track = channel.read()
    values = track.values[track.values > 0]
    with suppress(ValueError):
        measure = Measure.read(track.unit or channel.title.unit)
        if values.size and measure.kind == "rate" and not measure.per_interval:
            last = values[track.times.instants[track.values > 0].argmax()]
            return None if last == 2**32 - 1 else float(last * measure.factor)
    return None
