"""Bar charts of the most urgent links."""

from collections.abc import Iterable, Sequence

from dimension.plan.plan import Plan
from dimension.report.tables.columns import RATE
from dimension.report.tables.links import LinkRow
from reports.pages import Chart
from reports.readable import numbers_in
from reports.tables import Column, Table, Value

MOST_BARS = 10
_WIDE_RANGE = 200  # of largest to smallest, past which small bars vanish on a linear scale


def capacity_axis(plan: Plan) -> Column:
    """The axis of capacities, all of which carry load."""
    return Column("Capacity" if plan.usable >= 1 else "Usable capacity", units=RATE)


def draw_bars(
    title: str, series: Sequence[str], rows: Sequence[Sequence[Value]], axis: Column
) -> tuple[Chart, ...]:
    """A chart of rows that each have a link's name and a value of each series; none if empty."""
    sizes = [abs(size) for size in numbers_in(v for row in rows for v in row[1:]) if size]
    if not sizes:
        return ()
    table = Table(title, [*map(Column, ("Link", *series))], rows).without_empty_columns()
    is_wide = bool(axis.units) and max(sizes) > _WIDE_RANGE * min(sizes)
    return (Chart("bars", table, axis, logarithmic=is_wide),)


def draw_fullness(links: Iterable[tuple[LinkRow, float | None]]) -> tuple[Chart, ...]:
    """How full these links are and, from the headroom beside each, how full they can be."""
    cells = [
        (row.name, used, headroom and headroom * used)
        for row, headroom in links
        if (used := row.installed_utilisation) is not None
    ]
    share = Column("Share of the installed capacity", "percent")
    return draw_bars("How full the links are", ("Load", "Most load within targets"), cells, share)
