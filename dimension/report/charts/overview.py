"""The charts of a whole study."""

from collections.abc import Sequence
from itertools import islice

from dimension.report import advice
from dimension.report.charts.history import capacity_axis, over_time, total_forecast
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.spending import spend_chart
from dimension.report.words import rule_name
from reports.pages import Chart
from reports.readable import numbers_in
from reports.tables import Column, Table, Value

_MOST_BARS = 10
_POLICIES = ("Segregated", "Mixed", "Integrated")
_WIDE_RANGE = 200  # of largest to smallest, past which small bars vanish on a linear scale


def overview(listings: Listings) -> tuple[Chart, ...]:
    """What there is to draw of the whole study; the chart that best answers the question first."""
    rows = advice.by_urgency(listings)[:_MOST_BARS]
    match listings.study.question:
        case "compare":
            return (*_margins(rows), *_policies(listings, rows))
        case "forecast":
            return (*spend_chart(listings), *total_forecast(listings))
        case "replay":
            return (*islice(over_time(listings.study, rows[0]), 1), *_missed(listings, rows))
        case "size":
            return _needed(listings, rows)
    return _filled(rows)


def _needed(listings: Listings, rows: Sequence[LinkRow]) -> tuple[Chart, ...]:
    """The capacity that the most urgent links need, against what they have or should buy."""
    usable = float(listings.study.plan.usable)
    title, other = "Capacity needed against installed", "Installed"
    have = list(map(advice.installed, rows))
    if not any(have):
        title, other, have = "Capacity and port needed", "Port", [row.port_bps for row in rows]
    other += "" if usable == 1 else ", usable part"
    cells = [
        (row.name, row.answer.capacity, rate and rate * usable)
        for row, rate in zip(rows, have, strict=True)
    ]
    return _bars(title, ("Needed", other), cells, capacity_axis(listings.study))


def _filled(rows: Sequence[LinkRow]) -> tuple[Chart, ...]:
    """How full the most urgent links are, and how full they can be."""
    cells = [
        (row.name, used, row.headroom and row.headroom * used)
        for row in rows
        if (used := row.installed_utilisation) is not None
    ]
    share = Column("Share of the installed capacity", "percent")
    return _bars("How full the links are", ("Load", "Most load within targets"), cells, share)


def _missed(listings: Listings, rows: Sequence[LinkRow]) -> tuple[Chart, ...]:
    series = ("This capacity", rule_name(listings.study.utilisation))
    cells = [(row.name, row.days_missed, row.rule_days_missed) for row in rows]
    return _bars("Days with a missed target", series, cells, Column("Days", "whole"))


def _policies(listings: Listings, rows: Sequence[LinkRow]) -> tuple[Chart, ...]:
    cells = [(row.name, *_needs(row)) for row in rows]
    axis = capacity_axis(listings.study)
    return _bars("Capacity needed under each policy", _POLICIES, cells, axis)


def _margins(rows: Sequence[LinkRow]) -> tuple[Chart, ...]:
    cells = [
        (row.name, *(need and need / row.design_load_bps - 1 for need in _needs(row)))
        for row in rows
        if row.design_load_bps
    ]
    beyond = Column("Capacity needed beyond a busy day's load", "percent")
    return _bars("The margin that each policy needs", _POLICIES, cells, beyond)


def _needs(row: LinkRow) -> list[float | None]:
    needs = {str(name): a.capacity for name, a in row.outcome.policies.items() if a.meets_targets}
    return [needs.get(policy.lower()) for policy in _POLICIES]


def _bars(
    title: str, series: Sequence[str], rows: Sequence[Sequence[Value]], axis: Column
) -> tuple[Chart, ...]:
    sizes = [abs(size) for size in numbers_in(v for row in rows for v in row[1:]) if size]
    if not sizes:
        return ()
    table = Table(title, [*map(Column, ("Link", *series))], rows).without_empty_columns()
    is_wide = bool(axis.units) and max(sizes) > _WIDE_RANGE * min(sizes)
    return (Chart("bars", table, axis, logarithmic=is_wide),)
