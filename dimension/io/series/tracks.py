"""One column's rows for one link, and how they become loads: unit, sign, counter and step."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dimension.errors import InputError
from dimension.io.series.measures import EXAMPLES, Measure
from dimension.io.series.options import Options
from dimension.io.series.titles import Title
from dimension.plan.units import Kind, format_quantity
from dimension.traffic import counters
from dimension.traffic.samples import HOUR, Intervals, Times, TooFew, steps_of, time_text
from queues.arguments import Floats, Integers


@dataclass(frozen=True)
class Track:
    """Values as they were written, gaps included.

    `unit` is one that the cells themselves gave, and `place` says where a row is. `spans` are the
    seconds that each value covers, where the format tells.
    """

    times: Times
    values: Floats
    place: Callable[[int], str]
    unit: str = ""
    spans: Floats | None = None


@dataclass(frozen=True, eq=False)
class Channel:
    """A series in a source, before it is known to be traffic. `read` fetches its rows.

    `column` is its header, at `place`, and `group` the link that its rows' labels name. `unit` is
    what its cells or the source suggest. `ends` says that times mark the end of an interval, and
    `per_second` that the format holds only rates.
    """

    column: str
    place: str
    title: Title
    read: Callable[[], Track]
    group: str = ""
    unit: str = ""
    ends: bool = False
    per_second: bool = False


@dataclass(frozen=True)
class Loads:
    """A channel's intervals in b/s, arrivals a second, erlangs or shares of the port speed.

    `manner` says how the values were understood.
    """

    intervals: Intervals
    kind: Kind
    manner: str
    remarks: list[str] = field(default_factory=list)
    narrow_counter: bool = False


class BadUnit(ValueError):
    """The unit of a whole column is missing, in doubt or contradicted."""


def loads_of(channel: Channel, options: Options, mirrored: bool) -> Loads:
    """The loads of a channel. If `mirrored`, it may be drawn below the axis.

    Raises BadUnit, TooFew, or ValueError for its link.
    """
    track = channel.read()
    if np.isnan(track.values).all():
        raise TooFew("has no samples")
    values, flipped = _positive(track, mirrored)
    ends = channel.ends if options.stamps is None else options.stamps == "end"
    if track.spans is None:
        step, spans = steps_of(track.times.instants, options.step, ends)
    else:
        sizes, counts = np.unique(spans := track.spans, return_counts=True)
        step = float(sizes[counts >= min(6, counts.max())][0])
    order = _in_time(track.times, values)
    try:
        unit, measure, counted = _understood(channel, track.unit, values[order], options)
    except BadUnit:
        if options.unit or channel.title.unit or not _come_at_random(track.times.instants[order]):
            raise
        raise BadUnit(
            "has no unit, and its times keep no step, as those of calls or flows do; head records "
            "start, duration and, for flows, bytes. If they are samples after all, give --unit"
        ) from None
    if counted:
        return _counted(channel, track.times.at(order), values[order], step, unit, measure)

    remarks = []
    if options.counters is None and _always_rises(values[order]):
        remarks.append(
            "the values only rise: if they are counter readings, give their unit as bytes"
        )
    if step <= HOUR and (old := np.count_nonzero((spans > HOUR) & ~np.isnan(values))):
        remarks.append(f"{old:,} samples of over an hour each are left out")
    starts = track.times.instants - np.round(spans).astype(np.int64) * ends
    loads = values * measure.factor / (spans if measure.per_interval else 1)
    coarsest = spans[spans <= HOUR].max(initial=step)
    manner = f"{unit} in each" if measure.per_interval else f"{unit} every"
    manner += f" {time_text(step)}" + f" to {time_text(coarsest)}" * bool(coarsest > step)
    manner += ", timed at its end" * ends + ", some drawn as negative" * flipped
    intervals = Intervals(Times(starts, track.times.offsets), spans, loads, step)
    return Loads(intervals, measure.kind, manner, remarks)


def _positive(track: Track, mirrored: bool) -> tuple[Floats, bool]:
    """The values, turned over if all are drawn below the axis. Raises at one out of range."""
    values = track.values
    flipped = mirrored and bool(np.nanmax(values) <= 0 > np.nanmin(values))
    values = np.abs(values) if flipped else values
    if (bad := np.flatnonzero((values < 0) | (values > 1e24))).size:
        fix = "traffic is finite and 0 or more, so leave a missing sample empty"
        raise InputError(f"{track.place(bad[0])}: {values[bad[0]]:g} is out of range; {fix}")
    return values, flipped


def _in_time(times: Times, values: Floats) -> np.typing.NDArray[np.intp]:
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


def _always_rises(values: Floats) -> bool:
    return values.size > 20 and bool(np.mean(np.diff(values) > 0) > 0.99)


def _understood(
    channel: Channel, in_cells: str, values: Floats, options: Options
) -> tuple[str, Measure, bool]:
    """The unit as text and as a measure, and whether the values are a counter's readings."""
    title, counted = channel.title, options.counters
    if counted is None:
        named = title.counter is not None or title.vague
        counted = not channel.per_second and (
            counters.only_rises(values, named and values.size > 2 and bool(np.ptp(values)))
            or counters.wraps(values)
        )
    unit, measure = _measure(channel, in_cells, options, counted)
    if channel.per_second and measure.per_interval and not counted:
        raise BadUnit(f"holds rates, as this format always does; {_ask(channel, False)}")
    if counted and not measure.per_interval:
        readings = title.counter or (values.max() > 1e6 and not (values % 1).any())
        if options.counters or (readings and not (in_cells or title.firm)):
            fix = "give --unit bytes (or bits), or --counters no if they are rates after all"
            raise BadUnit(f"holds the readings of a counter, which are not in {unit}; {fix}")
        counted = False
    return unit, measure, counted


def _measure(
    channel: Channel, in_cells: str, options: Options, counted: bool
) -> tuple[str, Measure]:
    title, given = channel.title, options.unit
    if in_cells:
        own = Measure.read(in_cells)
        if given and given.measure.kind != own.kind:
            raise BadUnit("has its unit in its cells, and that is not the unit given; drop --unit")
        return in_cells, own
    unit = title.unit or channel.unit
    if channel.per_second and title.unit and not title.firm and "/" not in unit:
        unit = unit if unit.lower().endswith("ps") else f"{unit}/s"
    elif title.vague and not counted:
        unit = channel.unit
    try:
        stated = Measure.read(unit) if unit else None
    except ValueError as error:
        if given is None:
            raise BadUnit(f"{error}, in the header or as --unit") from None
        stated = None  # such as mb/s, which the unit given settles
    if stated and given and stated != given.measure and title.firm:
        raise BadUnit(f"is in {unit}, which is not the unit given; drop one of the two")
    if given:
        return given.text, given.measure
    if stated:
        return unit, stated
    if title.vague:
        raise BadUnit(
            "does not rise as a counter does; give --unit b/s if it holds bits a second, B/s if "
            "bytes a second, or bits or bytes if those of each interval"
        )
    raise BadUnit(f"has no unit; {_ask(channel, counted)}")


def _ask(channel: Channel, counted: bool) -> str:
    if channel.per_second:
        return "give --unit B/s for bytes a second (as from SNMP octets), or --unit b/s for bits"
    if channel.title.raw:  # one --unit cannot serve PRTG's volumes and speeds alike
        return "export with English titles, or pick a speed with --column and give --unit B/s"
    if counted:
        return "it rises as a counter does, so give --unit bytes, or bits if it counts those"
    return f"put it in the header or give --unit: {EXAMPLES}"


def _counted(
    channel: Channel, times: Times, readings: Floats, step: float, unit: str, measure: Measure
) -> Loads:
    width = channel.title.counter or (32 if counters.wraps(readings) else 64)
    narrow = width == 32 and bool(readings.max() < counters.WRAP)
    intervals, remarks = counters.rates(times, readings, step, narrow)
    manner = f"a counter of {unit} read every {time_text(step)}"
    if channel.title.counter is None:
        manner += " (it only rises; --counters no overrules that)"
    if narrow and measure.kind == "rate":
        most = format_quantity(counters.WRAP * measure.factor / step, "rate", 3)
        manner += f", of 32 bits, so it shows at most {most}"
        if intervals.values.max(initial=0) * step > 0.8 * counters.WRAP:
            remarks.append(lost_wraps(most))
    intervals = replace(intervals, values=intervals.values * measure.factor)
    return Loads(intervals, measure.kind, manner, remarks, narrow)


def lost_wraps(most: str) -> str:
    """The remark on a 32-bit counter that cannot show more than this rate."""
    return (
        f"above {most} its 32-bit counter wraps more than once in a step, which it may have done, "
        "so the load may be far too low; export ifHCInOctets and ifHCOutOctets"
    )
