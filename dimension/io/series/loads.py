"""Converting channels into loads: values by their unit, and counters by their rise."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from dimension.errors import InputError
from dimension.io.series.channels import (
    Channel,
    ChannelSet,
    NoTraffic,
    Track,
    ask_for_column,
    choose_channels,
    find_maxima,
    list_columns,
    read_speeds,
)
from dimension.io.series.options import SeriesOptions
from dimension.io.series.titles import Title, TrafficUnit, find_statistic
from dimension.io.series.units import BadUnit, interpret_values, is_counter, question_unit
from dimension.notes import Note, join_notes, locate_fault
from dimension.plan.plan import catalogue
from dimension.plan.spelling import normalise
from dimension.plan.units import Kind, format_quantity
from dimension.progress import track_stage
from dimension.traffic.coarse import Statistic
from dimension.traffic.counters import (
    NEXT_TO_IDLE,
    WRAP_32,
    counter_rates,
    recover_polls,
    stands_still,
    warn_of_lost_wraps,
    warn_of_rounding,
    wraps_at_32_bits,
)
from dimension.traffic.measurements import RecordSummary
from dimension.traffic.samples import (
    DAY,
    HOUR,
    Intervals,
    Timestamps,
    TooFewSamples,
    format_time,
)
from dimension.traffic.steps import find_poll_steps
from queues.arguments import Floats, Integers

_NO_TIMES = Timestamps(np.zeros(0, np.int64), np.zeros(0, np.int64))
_NO_INTERVALS = Intervals(_NO_TIMES, np.zeros(0), np.zeros(0), HOUR)


@dataclass
class ChannelLoad:
    """A channel's intervals in b/s, arrivals a second, erlangs or shares of the port speed.

    One without any has the reason for which it is `left_out`. The clauses of `description` say
    how its values were understood. `label` names its link where its title does not. `statistic` is
    what the intervals hold, and `maxima` are those that the source gives beside them. `speeds` has
    the port speed in each interval, where the source gives it.
    """

    source: str
    label: str
    title: Title
    intervals: Intervals = _NO_INTERVALS
    kind: Kind = "rate"
    description: tuple[str, ...] = ()
    remarks: list[Note] = field(default_factory=list)
    left_out: str = ""
    speeds: Floats | None = None
    bundle: str = ""
    narrow_counter: bool = False
    records: RecordSummary | None = None
    statistic: Statistic = "means"
    maxima: Intervals | None = None


class SourceLoads(NamedTuple):
    """The loads found in a source, a `description` of how it was understood, and other notes."""

    loads: Sequence[ChannelLoad]
    description: str
    notes: Sequence[str]


def convert_channels(source: ChannelSet, label: str, options: SeriesOptions) -> SourceLoads:
    """The loads of a source's channels that are traffic, and of the exports joined on to it."""
    parts: list[SourceLoads] = []
    passed: list[str] = []
    for part in (source, *source.following):
        try:
            parts.append(_convert_part(part, label, options))
        except NoTraffic as error:
            passed += error.faults
    if not parts:
        raise NoTraffic(passed[0])
    how = join_notes("; then as ", list(dict.fromkeys(part.description for part in parts))[:3])
    notes = dict.fromkeys([*(note for part in parts for note in part.notes), *passed])
    return SourceLoads([load for part in parts for load in part.loads], how, list(notes))


def _convert_part(source: ChannelSet, label: str, options: SeriesOptions) -> SourceLoads:
    chosen, of_speeds = choose_channels(source, options)
    speeds = {each: track for each in of_speeds if (track := read_speeds(each))}
    by_link = {(c.group, c.title.core, c.title.direction): track for c, track in speeds.items()}
    cores = {each.title.core for each in chosen}
    maxima, loads = find_maxima(source, chosen), []
    statistics = _find_statistics(source, chosen, maxima)
    has_counters = cache(lambda: any(map(is_counter, chosen)))
    for channel, statistic in zip(track_stage("Reading series", chosen), statistics, strict=True):
        title = channel.title
        keys = product([channel.group], (title.core, ""), (title.direction, ""))
        speed = next(filter(None, map(by_link.get, keys)), source.capacity)
        if channel.group:
            # In a long series the labels name the link, so a title adds only what tells two apart.
            service = normalise(title.core) if normalise(title.core) in catalogue() else ""
            core = "" if service or len(cores) == 1 else title.core
            title = replace(title, name=core, core=core, service=service).for_link(channel.group)
        load = ChannelLoad(source.name, source.title or label, title, bundle=channel.bundle)
        load.statistic, mirrored = statistic, len(chosen) > 1 or bool(title.direction)
        with _explain_faults(load, channel):
            _fill_load(load, channel, speed, options, mirrored, has_counters)
        if channel in maxima and not load.left_out:
            highest = ChannelLoad(source.name, label, title, statistic="maxima")
            with suppress(ValueError):  # the load does not rest on them
                _fill_load(highest, maxima[channel], speed, options, mirrored)
                if (highest.statistic, highest.kind) == ("maxima", load.kind):
                    load.maxima = highest.intervals
        _check_rival(source, load, channel, options)
        if load.kind == "share":
            _refuse_unknown_change(c for c in of_speeds if c.group == channel.group)
        load.remarks += _remark_on_statistic(load, channel)
        loads.append(load)
    used = {each.column for each in (*chosen, *speeds)}
    if any(load.maxima and load.maxima.spans.max() > HOUR for load in loads):
        used |= {each.column for each in maxima.values()}
    idle = [*(c.column for c in source.channels if c.column not in used), *source.unread]
    how = _describe_reading(loads, chosen, [] if options.column else idle)
    return SourceLoads(loads, join_notes(": ", [source.form, how]), source.notes)


@contextmanager
def _explain_faults(load: ChannelLoad, channel: Channel) -> Iterator[None]:
    """Give a fault in a channel its place. Too few samples only leave its load out."""
    try:
        yield
    except TooFewSamples as cause:
        load.left_out = cause.args[0]
    except InputError:
        raise
    except BadUnit as error:
        subject = f"column '{channel.column}'" if channel.column else "the column of values"
        raise InputError(locate_fault(f"{channel.place}: {subject}:", error)) from None
    except ValueError as error:
        subject = f"{load.source}: link '{load.title.name or channel.column}'"
        raise InputError(locate_fault(subject, error)) from None


def _check_rival(
    source: ChannelSet, load: ChannelLoad, channel: Channel, options: SeriesOptions
) -> None:
    """Refuse a rate that the amounts beside it belie, as a radio's rate or a user's speed would."""
    if not (rival := channel.rival) or load.left_out:
        return
    other = ChannelLoad(source.name, load.label, rival.title)
    with suppress(ValueError):
        _fill_load(other, rival, None, replace(options, unit=None), mirrored=True)
    own, theirs = (each.intervals.values[each.intervals.values >= 0] for each in (load, other))
    if own.size and theirs.size:
        # Upper quartiles bear a spike, and a link that is mostly idle.
        low, high = sorted(np.quantile(each, 0.75) for each in (own, theirs))
        if high > 2 * low > 0 and high > NEXT_TO_IDLE:
            cause = f"'{channel.column}' and '{rival.column}' give loads {high / low:,.1f} times "
            raise ask_for_column(source, cause + "apart; pick the traffic, as in 'IN,OUT',")


def _refuse_unknown_change(speeds: Iterable[Channel]) -> None:
    """Refuse percentages of a speed that changes, where that speed has no unit."""
    for channel in speeds:
        values = channel.read().values
        if np.unique(values[values > 0]).size > 1 and not read_speeds(channel):
            fix = f"give its unit in the header, as in '{channel.column} (Mb/s)'"
            raise InputError(f"{channel.place}: the speed changes, and with it a percentage; {fix}")


def _remark_on_statistic(load: ChannelLoad, channel: Channel) -> Iterator[Note]:
    """Remarks on rows that are too long to use, and on extremes that stand for the load."""
    if old := np.count_nonzero(~np.isnan(load.intervals.values[load.intervals.spans > DAY])):
        yield Note("coarse-samples", "{count:,} samples of over a day each are left out", count=old)
    is_wanted = load.statistic == "maxima" and load.intervals.step > HOUR
    if load.title.role == "extreme" and not (channel.title.core or load.left_out or is_wanted):
        text = "'{column}' holds extremes; export the averages"
        yield Note("extremes", text, column=channel.column)


def _describe_reading(
    loads: Sequence[ChannelLoad], chosen: Sequence[Channel], idle: Sequence[str]
) -> Note:
    """How the values were understood, and which columns were read where some were not."""
    # A description that another only goes on from is not given.
    ways = dict.fromkeys(load.description for load in loads if load.description)
    fullest = [a for a in ways if not any(a != b and a == b[: len(a)] for b in ways)]
    how = join_notes(" and ", (join_notes(", ", clauses) for clauses in fullest[:3]))
    read = list_columns(each.column + f"' less '{each.less}" * bool(each.less) for each in chosen)
    columns = f"; from {read}" * bool(idle or any(each.less for each in chosen))
    return join_notes("", [how, columns, f", not {list_columns(idle)}" * bool(idle)])


def _find_speeds(intervals: Intervals, track: Track | float) -> Floats:
    """The port speed in each interval: the last that was read by its middle, or else the first."""
    if not isinstance(track, Track):
        return np.broadcast_to(track, intervals.values.shape)
    middles = intervals.times.instants + intervals.spans / 2
    return track.values.take((track.times.instants.searchsorted(middles) - 1).clip(min=0))


def _find_statistics(
    source: ChannelSet, chosen: Sequence[Channel], maxima: Mapping[Channel, Channel]
) -> Iterator[Statistic]:
    """What each channel holds, by its title, by the maxima beside it, or by its source's name.

    In the name of only some links, a word such as peak says nothing of their values.
    """
    are_alike = len({each.title.statistic for each in chosen}) == 1
    ending = re.findall(r"[a-z]+", PurePath(source.name.removesuffix(".gz")).stem.lower())[-1:]
    for channel in chosen:
        title = channel.title
        if title.statistic == "means" or channel in maxima:
            yield "means"
        elif title.statistic == "maxima" and (are_alike or not title.core):
            yield "maxima"
        else:
            named = find_statistic(ending)
            yield "means" if source.is_graph and named == "values" else named


def _fill_load(
    load: ChannelLoad,
    channel: Channel,
    speed: Track | float | None,
    options: SeriesOptions,
    mirrored: bool,
    has_counters: Callable[[], bool] = bool,
) -> None:
    """Give a load the intervals of its channel, which if `mirrored` may be drawn as negative.

    Values that never fall are an idle port's counter, if their source `has_counters`.
    """
    track = channel.read()
    if np.isnan(track.values).all():
        raise TooFewSamples("has no samples")
    values, flipped = _make_positive(track, mirrored)
    ends = channel.ends if options.stamps is None else options.stamps == "end"
    if track.spans is None:
        filled = ~np.isnan(values)
        step, spans, polled = find_poll_steps(track.times.instants, filled, options.step, ends)
    else:
        polled = spans = track.spans
        sizes, counts = np.unique(spans, return_counts=True)
        step = float(sizes[counts >= min(6, counts.max())][0])
    order = _order_by_time(track.times, values)
    if channel.counted is None and stands_still(values[order]) and has_counters():
        channel = replace(channel, counted=True)
    try:
        unit, counted = interpret_values(channel, track.unit, values[order], step, options)
    except BadUnit:
        if options.unit or channel.title.unit or not _come_at_random(track.times.instants[order]):
            raise
        raise BadUnit(
            "has no unit, and its times keep no step, as those of calls or flows do; head records "
            "start, duration and, for flows, bytes. If they are samples after all, give {--unit}"
        ) from None
    load.kind = unit.kind
    if unit.per_interval or re.search(r"(?:/|per )\s*d(?:ay)?$", unit.text):
        load.statistic = "means"
    if counted:
        _fill_from_counter(load, track.times.at(order), values[order], step, unit)
    else:
        load.remarks += question_unit(channel, track.unit, unit, values[order], step, options)
        starts = track.times.instants - np.round(spans).astype(np.int64) * ends
        values = values * unit.factor / (polled if unit.per_interval else 1)
        coarsest = spans[spans <= DAY].max(initial=step)
        steps = format_time(step) + f" to {format_time(coarsest)}" * bool(coarsest > step)
        load.description = (f"{unit.text} {'in each' if unit.per_interval else 'every'} {steps}",)
        load.description += ("timed at its end",) * ends + ("some drawn as negative",) * flipped
        load.intervals = Intervals(Timestamps(starts, track.times.offsets), spans, values, step)
    if speed:
        load.speeds = _find_speeds(load.intervals, speed)
        if load.kind == "share":  # of the speed that the poller knew at the time
            load.intervals = replace(load.intervals, values=load.intervals.values * load.speeds)
            load.kind = "rate"


def _fill_from_counter(
    load: ChannelLoad, times: Timestamps, readings: Floats, step: float, unit: TrafficUnit
) -> None:
    """Give a load the intervals between a counter's readings, which are in order of time."""
    rounding = warn_of_rounding(times, readings * unit.factor) if unit.kind == "rate" else []
    times, readings, step = recover_polls(times, readings, step)
    width = load.title.counter or (32 if wraps_at_32_bits(readings) else 64)
    load.narrow_counter = width == 32 and bool(readings.max() < WRAP_32)
    counts, load.remarks = counter_rates(times, readings, step, load.narrow_counter)
    load.remarks += rounding
    load.intervals = replace(counts, values=counts.values * unit.factor)
    text = "a counter of {unit} read every {step}"
    text += " (it only rises; {--counters:no} overrules that)" * (load.title.counter is None)
    load.description = (Note("counter", text, unit=unit.text, step=format_time(step)),)
    if load.narrow_counter and unit.kind == "rate":
        most = WRAP_32 * unit.factor / step
        load.description += (f"of 32 bits, so it shows at most {format_quantity(most, 'rate', 3)}",)
        if counts.values.max(initial=0) * step > 0.8 * WRAP_32:
            load.remarks.append(warn_of_lost_wraps(most))


def _make_positive(track: Track, mirrored: bool) -> tuple[Floats, bool]:
    """The values, turned over if all are drawn below the axis. Raises at one out of range."""
    values = track.values
    flipped = mirrored and bool(np.nanmax(values) <= 0 > np.nanmin(values))
    values = np.abs(values) if flipped else values
    if (bad := np.flatnonzero((values < 0) | (values > 1e24))).size:
        fix = "traffic is finite and 0 or more, so leave a missing sample empty"
        raise InputError(f"{track.place(bad[0])}: {values[bad[0]]:g} is out of range; {fix}")
    return values, flipped


def _order_by_time(times: Timestamps, values: Floats) -> np.typing.NDArray[np.intp]:
    """The rows that have values, in order of time. A clock put back keeps the file's order."""
    rows = np.flatnonzero(~np.isnan(values))
    gaps = np.diff(times.instants[rows])
    if (gaps >= -HOUR).all() and np.count_nonzero(gaps < 0) <= 1 + gaps.size / 5000:
        return rows
    return rows[np.argsort(times.instants[rows], kind="stable")]


def _come_at_random(instants: Integers) -> bool:
    """Whether few of the gaps between times in order are near their median."""
    gaps = np.diff(instants)
    return gaps.size > 20 and bool(np.mean(np.isclose(gaps, np.median(gaps), rtol=0.1)) < 0.25)
