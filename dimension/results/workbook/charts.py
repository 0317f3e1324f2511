"""The charts of a report: one for the summary, and a page of them for the most urgent links."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from dimension.results.alternatives import YearRow
from dimension.results.listings import Listings
from dimension.results.outputs import RATE
from dimension.results.views import of_links
from dimension.results.workbook.solves import Solves
from reports.pages import Block, Chart, Heading, Page
from reports.readable import numbers_in
from reports.tables import Column, Table, Value

_MOST_BARS = 10
_MOST_LINKS = 4  # that get a chart of their own
_WIDE_RANGE = 200  # of largest to smallest, past which small bars vanish on a linear scale

_CAPACITY = Column("Capacity", units=RATE)


def main_chart(listings: Listings, solves: Solves) -> tuple[Chart, ...]:
    """The chart that best answers the question, if there is anything to draw."""
    question = listings.study.question
    if question == "compare":
        return _policies(listings, relative=True)
    if question == "forecast":
        return _total_forecast(listings)
    if question == "simulate":
        return ()  # its summary has the intervals instead
    return _needed(listings, solves) if question == "size" else _filled(listings)


def charts_page(listings: Listings, solves: Solves) -> Page:
    """The page of further charts; it has no blocks if there is nothing to draw."""
    question, blocks = listings.study.question, list[Block]()
    if question == "compare":
        blocks += filter(None, [_policies(listings, relative=False)])
    if question in ("forecast", "check"):
        blocks += filter(None, [_needed(listings, solves)])
    if question == "forecast":
        years = [_years_of(listings, name) for name in listings.urgent_names[:_MOST_LINKS]]
        charts = [_forecast(listings, rows[0].link, rows) for rows in years if rows]
        blocks += _section("The most urgent links, year by year", charts)
    own = (row for row in listings.urgent if row.answer is row.outcome.answer)
    curves = filter(None, map(solves.sojourn_chart, islice(own, 3 * _MOST_LINKS)))
    blocks += _section("Time to complete a transfer, against capacity", islice(curves, _MOST_LINKS))
    return Page("Charts", "Charts", [*blocks, *solves.left_out])


def _section(title: str, charts: Sequence[Chart] | Iterator[Chart]) -> list[Block]:
    """A heading, then the charts in pairs."""
    drawn = tuple(charts)
    pairs = [drawn[at : at + 2] for at in range(0, len(drawn), 2)]
    return [Heading(title), *pairs] if drawn else []


def _needed(listings: Listings, solves: Solves) -> tuple[Chart, ...]:
    """The capacity that the most urgent links need, against what they have or should buy."""
    usable = float(listings.study.plan.usable)
    links = listings.urgent[:_MOST_BARS]
    title, other = "Capacity needed against installed", "Installed"
    have: list[float | None] = [row.outcome.link.capacity for row in links]
    if not any(have):
        title, other, have = "Capacity and port needed", "Port", [row.port_bps for row in links]
    other += "" if usable == 1 else ", usable part"
    rows = [
        (row.name, solves.needed(row), rate and rate * usable)
        for row, rate in zip(links, have, strict=True)
    ]
    table = Table(title, [*map(Column, ("Link", "Needed", other))], rows)
    return _bars(table, _capacity_axis(listings))


def _filled(listings: Listings) -> tuple[Chart, ...]:
    """How full the most urgent links are, and how full they can be."""
    rows = [
        (row.name, row.utilisation, row.headroom and row.headroom * (row.utilisation or 0.0))
        for row in listings.urgent[:_MOST_BARS]
    ]
    columns = [*map(Column, ("Link", "Load", "Most load within targets"))]
    share = Column("Share of the installed capacity", "percent")
    return _bars(Table("How full the links are", columns, rows), share)


def _capacity_axis(listings: Listings) -> Column:
    return _CAPACITY.titled(None if listings.study.plan.usable >= 1 else "Usable capacity")


def _policies(listings: Listings, *, relative: bool) -> tuple[Chart, ...]:
    keys = ("link", "load_bps", "segregated_bps", "mixed_bps", "integrated_bps")
    table = of_links(listings.urgent_names[: _MOST_BARS - 2], listings.policies.titled(*keys))
    columns = [table.columns[0], *table.columns[2:]]
    if not relative:
        rows: list[Sequence[Value]] = [(name, *needs) for name, _, *needs in table.rows]
        return _bars(Table("Capacity needed under each policy", columns, rows), _CAPACITY)
    rows = [
        (name, *(need / load - 1 if isinstance(need, float) else None for need in needs))
        for name, load, *needs in table.rows
        if isinstance(load, float) and load
    ]
    beyond = Column("Capacity needed beyond the load", "percent")
    return _bars(Table("The margin that each policy needs", columns, rows), beyond)


def _bars(table: Table, axis: Column) -> tuple[Chart, ...]:
    sizes = [abs(size) for size in numbers_in(v for row in table.rows for v in row[1:]) if size]
    if not sizes:
        return ()
    is_wide = bool(axis.units) and max(sizes) > _WIDE_RANGE * min(sizes)
    return (Chart("bars", table.without_empty_columns(), axis, logarithmic=is_wide),)


def _years_of(listings: Listings, link: str) -> list[YearRow]:
    return [year for year in listings.years.rows if year.link == link]


def _total_forecast(listings: Listings) -> tuple[Chart, ...]:
    """The sum over the links that have an answer in every year."""
    unmet = {year.link for year in listings.years.rows if year.capacity_bps is None}
    years = [year for year in listings.years.rows if year.link not in unmet]
    title = "All links that can be sized" if unmet else "All links together"
    return (_forecast(listings, title, years),) if years else ()


def _forecast(listings: Listings, title: str, years: Sequence[YearRow]) -> Chart:
    usable = float(listings.study.plan.usable)
    rows: list[Sequence[Value]] = []
    for day in sorted({year.date for year in years}):
        now = [(y.capacity_bps, y.port_bps, y.installed_bps) for y in years if y.date == day]
        needed, ports, installed = (
            math.fsum(filter(None, part)) for part in zip(*now, strict=True)
        )
        rows.append((day, needed or None, ports * usable or None, installed * usable or None))
    titles = ("Date", "Needed", "Port needed", "Installed")
    table = Table(title, [*map(Column, titles)], rows).without_empty_columns()
    return Chart("lines", table, _capacity_axis(listings), guides=int(rows[0][-1] is not None))
