"""A links table from a series: a row for each link, with its load and how well that is known."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.plan.catalogue import catalogue
from dimension.plan.period import PERIOD, period
from dimension.plan.spelling import plain, suggestion
from dimension.plan.units import Kind, format_quantity, parse_unit
from dimension.plan.values import Rate
from dimension.series import rules
from dimension.series.grid import Grid, Series, read_grid
from dimension.series.measures import NOT_NAMES, Measure, titled_measure
from dimension.series.options import Options
from dimension.series.rules import Rule
from dimension.series.samples import (
    HOUR,
    Samples,
    TooFew,
    Track,
    in_order,
    stamped_times,
    step_of,
    tracks,
)
from dimension.series.times import DAY, EPOCH, DateOrder, Times
from reports.tables import Column, Table, Value

_UNITS: dict[Kind, str] = {"rate": "Mb/s", "arrivals": "/h", "erlangs": "Erl"}
_THIN = 0.9  # a coverage below this gets a note
_DRIFTED = 0.05  # and so does a load this far from that of the last weeks


@dataclass(frozen=True)
class LinkLoad:
    """What was found for one link. `column` is the header of its load."""

    name: str
    column: str
    load: float
    growth: float | None
    drift: float
    coverage: float
    details: Mapping[str, str]


def busy_hour(
    series: "Series | pd.Series[float]",
    *,
    unit: str | None = None,
    service: str | None = None,
    rule: Rule = "daily-peak",
    last: str | None = None,
    capacity: str | Mapping[str, str] | None = None,
    start: str | None = None,
    step: str | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """The busy-hour load of each link in a measured series, as a table for `plan_from_frames`.

    The series is a CSV file, a workbook or a DataFrame: wide (a column for each link), long (time,
    link, value), or bare values from `start`, `step` apart. `unit` is needed unless the headers
    give it. The load goes to `service`, by default voice for calls and web for bits. `capacity` is
    copied into the table. The load is that of the whole series, or of its `last` part, such as
    ``"4 weeks"``; growth is always fitted to the whole. Warnings are in ``attrs["notes"]``.

    >>> hours = pd.date_range("2025-03-03", periods=48, freq="h")
    >>> series = pd.DataFrame({"leeds-york": 10 * hours.hour + hours.day}, index=hours)
    >>> busy_hour(series, unit="Mb/s").iloc[:, :3]
             link  web (Mb/s)  coverage (%)
    0  leeds-york       233.5         100.0
    """
    options = Options.read(
        unit=unit,
        service=service,
        rule=rule,
        last=last,
        capacity=capacity,
        start=start,
        step=step,
        dates=dates,
        timezone=timezone,
        column=column,
    )
    if isinstance(series, pd.Series):
        series = series.to_frame(series.name or "link")
    table, notes = links_table(series, options)
    frame = pd.DataFrame(table.rows, columns=[each.title for each in table.columns])
    frame.attrs["notes"] = notes
    return frame


def links_table(series: Series, options: Options) -> tuple[Table, list[str]]:
    """The table that `busy_hour` gives, and the notes on it."""
    grid = read_grid(series, options.column)
    notes = [*grid.head.notes, *grid.layout.notes]
    stem = "link" if isinstance(series, pd.DataFrame) else Path(series).stem
    measures = _measures(grid, options)
    times = _times(grid, options)
    span = float(np.ptp(times.instants))
    found, faults = [], []
    for track in tracks(grid, times):
        label, measure = measures[track.title] if grid.layout.link is None else measures[""]
        name, service = _names(grid, track, label, measure, stem, options)
        try:
            found.append(_link_load(name, service, track, measure, span, options))
        except TooFew as cause:
            notes.append(f"{grid.head.source}: link '{name}' {cause}, and is left out")
        except ValueError as cause:
            faults.append(f"{grid.head.source}: link '{name}' {cause}")
    repeated = [name for name, count in Counter(link.name for link in found).items() if count > 1]
    faults += [f"{grid.head.source}: two columns are named '{n}'; rename one" for n in repeated]
    if faults or not found:
        raise InputError(*(faults or notes[::-1])[:20])
    return _table(found, options), [*notes, *_warnings(found)]


def _measures(grid: Grid, options: Options) -> dict[str, tuple[str, Measure]]:
    """The name and the measure of each column of values, by its title; of a long one's, by ""."""
    layout, found = grid.layout, {}
    for at in layout.values:
        title = layout.titles[at]
        try:
            found[title if layout.link is None else ""] = titled_measure(title, options.unit)
        except ValueError as error:
            place = grid.head.place(layout.first if layout.header is None else layout.header, at)
            subject = f"column '{title}'" if title else "the column of values"
            raise InputError(f"{place}: {subject}: {error}") from None
    return found


def _times(grid: Grid, options: Options) -> Times:
    source, start = grid.head.source, options.start
    if grid.layout.time is not None:
        if start is not None:
            raise InputError(f"{source}: has its own times, so --start does not apply; drop it")
        return stamped_times(grid, options.dates, options.timezone)
    if start is None or options.step is None:
        fix = (
            "for bare values give --start and --step, as in --start '2025-03-31 00:00' --step 5min"
        )
        raise InputError(f"{source}: has no column of times; {fix}")
    elapsed = np.round(np.arange(len(grid.body)) * options.step).astype(np.int64)
    return Times(start.instants[0] + elapsed, np.full(elapsed.size, start.offsets[0]))


def _names(
    grid: Grid, track: Track, label: str, measure: Measure, stem: str, options: Options
) -> tuple[str, str]:
    """The link and the service of a track. A lone column may be titled with its service."""
    lone = len(grid.layout.values) == 1
    titled = plain(label) if lone and plain(label) in catalogue() else None
    service = options.service or titled or ("web" if measure.kind == "rate" else "voice")
    if grid.layout.link is not None:
        return track.title, service
    generic = titled or (lone and plain(label) in NOT_NAMES)
    return stem if generic else label or track.title, service


def _link_load(
    name: str, service: str, track: Track, measure: Measure, span: float, options: Options
) -> LinkLoad:
    step = step_of(track.times.instants, options.step)
    if step > HOUR:
        every = format_quantity(step, "time")
        raise TooFew(f"has samples every {every}, too far apart to show a busy hour")
    samples = in_order(track, step)
    usual = rules.usual_hour(samples)
    peaks = rules.daily_peaks(samples)
    growth, drift = rules.yearly_growth(peaks), rules.drift(peaks)
    remarks = list(_remarks(samples, growth))
    coverage = min(samples.values.size / (round(span / step) + 1), 1.0)
    if options.last is not None:
        samples, drift = samples.last(options.last), 0.0
        usual = rules.usual_hour(samples)
        peaks = rules.daily_peaks(samples)
    if abs(drift) >= _DRIFTED:
        remarks.append(f"the last 4 weeks are {_off(drift)} this load")
    load = measure.load(rules.load_by(options.rule, samples, usual, peaks), step)
    first, last = (EPOCH + timedelta(seconds=int(samples.clocks[at])) for at in (0, -1))
    days = np.unique(samples.clocks // DAY).size
    details = {
        "rule": options.rule,
        "busy hour": f"{EPOCH + timedelta(seconds=usual.start):%H:%M}",
        "days used": f"{peaks.days.size if options.rule == 'daily-peak' else days} of {days}",
        PERIOD: period(first.date(), last.date()),
        "remarks": "; ".join(remarks),
    }
    unit = _UNITS[measure.kind]
    load /= parse_unit(unit)[0]
    return LinkLoad(name, f"{service} ({unit})", load, growth, drift, coverage, details)


def _off(drift: float) -> str:
    return f"{abs(drift):.0%} {'above' if drift > 0 else 'below'}"


def _remarks(samples: Samples, growth: float | None) -> Iterator[str]:
    if samples.averaged:
        yield f"averaged {samples.averaged} times given twice"
    rises = np.diff(samples.values)
    if rises.size > 20 and np.mean(rises > 0) > 0.99:
        yield "the values only rise: if they are counter readings, give their differences"
    if growth is not None and np.ptp(samples.clocks) < 363 * DAY:
        yield "growth from under a year may be seasonal"


def _warnings(found: list[LinkLoad]) -> Iterator[str]:
    thin = [link for link in found if link.coverage < _THIN]
    if worst := min(thin, key=lambda link: link.coverage, default=None):
        others = f", and {len(thin) - 1} more links under {_THIN:.0%}" if thin[1:] else ""
        yield f"link '{worst.name}' has samples for {worst.coverage:.0%} of the period{others}"
    if remarked := [link for link in found if link.details["remarks"]]:
        others = f" (see the remarks of {len(remarked) - 1} more links)" if remarked[1:] else ""
        yield f"link '{remarked[0].name}': {remarked[0].details['remarks']}{others}"
    if abs((moved := max(found, key=lambda link: abs(link.drift))).drift) >= _DRIFTED:
        yield (
            f"these loads are of the whole period, not of today: the last 4 weeks of "
            f"'{moved.name}' are {_off(moved.drift)} its load. To size or forecast from today's "
            "level, give --last 4weeks"
        )


def _table(found: list[LinkLoad], options: Options) -> Table:
    names = [link.name for link in found]
    for name in options.capacities.keys() - {None, *names}:
        raise InputError(f"capacity: there is no link '{name}'; {suggestion(str(name), names)}")

    def megabits(rate: Rate | None) -> float | None:
        return None if rate is None else rate / 1e6

    everywhere = options.capacities.get(None)
    columns: dict[str, list[Value]] = {
        "link": list(names),
        "capacity (Mb/s)": [megabits(options.capacities.get(n, everywhere)) for n in names],
    }
    for title in dict.fromkeys(link.column for link in found):
        columns[title] = [float(f"{k.load:.6g}") if k.column == title else None for k in found]
    if len({title.partition(" (")[0] for title in columns}) < len(columns):
        raise InputError("the columns give one service loads of different kinds; read them apart")
    columns["growth (%)"] = [
        None if link.growth is None else max(round(100 * link.growth, 1), -99.9) for link in found
    ]
    columns["coverage (%)"] = [math.floor(1000 * link.coverage) / 10 for link in found]
    for title in found[0].details:
        columns[title] = [link.details[title] or None for link in found]
    rows = list(zip(*columns.values(), strict=True))
    return Table("links", list(map(Column, columns)), rows).without_empty_columns()
