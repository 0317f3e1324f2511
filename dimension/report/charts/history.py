"""Charts over time: the years of a forecast, and the days that were measured."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from dimension.report.advice import installed, is_asymmetric
from dimension.report.alternatives import YearRow, year_rows
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.outputs import RATE
from dimension.report.words import rule_name
from dimension.studies.outcomes import Study
from reports.pages import Chart
from reports.tables import Column, Table, Value


def capacity_axis(study: Study) -> Column:
    """The axis of capacities, all of which carry load."""
    return Column("Capacity" if study.plan.usable >= 1 else "Usable capacity", units=RATE)


def over_time(study: Study, row: LinkRow) -> Iterator[Chart]:
    """A link's forecast, or its measured days in each direction."""
    years = year_rows(row.outcome)
    if is_asymmetric(row):  # its need is of the busier direction, which may have either capacity
        years = [replace(year, installed_bps=None) for year in years]
    if any(year.capacity_bps for year in years):
        yield _forecast(study, f"{row.name}: year by year", years)
    days = row.outcome.replay.days if row.outcome.replay else ()
    for direction in dict.fromkeys(day.direction for day in days):
        yield _days(study, row, direction)


def total_forecast(listings: Listings) -> tuple[Chart, ...]:
    """The sum over the links that have an answer in every year, and a capacity if any has."""
    left_out = {year.link for year in listings.years.rows if year.capacity_bps is None}
    title = "All links that can be sized" if left_out else "All links together"
    unbuilt = {row.name for row in listings.links.rows if not installed(row)}
    if 0 < len(unbuilt) < len(listings.links.rows):
        left_out, title = left_out | unbuilt, "The links of known speed together"
    years = [year for year in listings.years.rows if year.link not in left_out]
    return (_forecast(listings.study, title, years),) if years else ()


def _forecast(study: Study, title: str, years: Sequence[YearRow]) -> Chart:
    usable = float(study.plan.usable)
    rows: list[Sequence[Value]] = []
    for day in sorted({year.date for year in years}):
        now = [(y.load_bps, y.capacity_bps, y.installed_bps) for y in years if y.date == day]
        load, needed, have = (math.fsum(filter(None, part)) for part in zip(*now, strict=True))
        rows.append((day, needed or None, load, have * usable or None))
    columns = [*map(Column, ("Date", "Needed", "Load", "Installed"))]
    table = Table(title, columns, rows).without_empty_columns()
    return Chart("lines", table, capacity_axis(study), guides=int(rows[0][-1] is not None))


def _days(study: Study, row: LinkRow, direction: str | None) -> Chart:
    """Daily peaks against the capacity and the load that it can take. Unmeasured days are gaps."""
    assert row.outcome.replay is not None
    days = {day.on: day for day in row.outcome.replay.days if day.direction == direction}
    limit = max(day.limit for day in days.values())
    # A link's capacity and its rule's are known here only for the direction that it is judged by.
    is_judged = limit == row.limit_bps or not is_asymmetric(row)
    guides = (
        limit,
        *((installed(row) or row.capacity_bps, row.rule_limit_bps) if is_judged else (None, None)),
    )
    rows: list[Sequence[Value]] = []
    for count in range((max(days) - min(days)).days + 1):
        day = days.get(on := min(days) + timedelta(count))
        peak = day.peak if day else None
        rows.append((on, peak, peak if day and day.hours_missed else None, *guides))
    rule = f"Limit with the {rule_name(study.utilisation)}"
    columns = [
        Column("Date", "day"),
        *map(Column, ("Daily peak", "Missed", "Limit", "Capacity", rule)),
    ]
    title = f"{row.name}{f' ({direction})' if direction else ''}: daily peaks"
    table = Table(title, columns, rows).without_empty_columns()
    dots = (2,) if table.columns[2].title == "Missed" else ()
    known = sum(guide is not None for guide in guides)
    return Chart("lines", table, Column("Traffic", units=RATE), guides=known, dots=dots)
