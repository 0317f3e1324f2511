"""The report as one web page, and its figures for a notebook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import dimension
from dimension.report import spending
from dimension.report.advice import by_urgency, order_in_words
from dimension.report.answers import answers
from dimension.report.charts.history import over_time, total_forecast
from dimension.report.charts.overview import overview
from dimension.report.charts.solves import Solves
from dimension.report.explain import Explainer
from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.method import READING, method_blocks, sources
from dimension.report.premises import accuracy
from dimension.report.remarks import caveat, remarks, rule_remark
from dimension.report.tiles import tiles
from dimension.report.verdict import TITLES, headline
from dimension.report.views import failures, without_spares
from dimension.report.words import counted
from reports.destination import Place
from reports.html.blocks import Explorer, Map
from reports.pages import Block, Chart, Heading
from reports.tables import Column, Table

#: Curves are solved for so many of the most urgent links, or for as many as so many seconds allow.
_MOST_CURVES, _SECONDS = 100, 3.0
_MOST_COLUMNS = 11
_MOST_OWN_COLUMNS = 3
_MOST_ROWS = 2_000  # of any table but that of the links
_NO_CURVE = (
    "Curves are drawn for the most urgent links only. "
    "For this one, use result.plot(link) in Python."
)


def write_page(path: Place, listings: Listings) -> None:
    """Write the page."""
    from reports.html.document import write_html

    question = listings.study.question
    made = f"dimension {question}, version {dimension.__version__}"
    subtitle = " · ".join(filter(None, (sources(listings), made)))
    write_html(path, TITLES[question], subtitle, _blocks(listings))


def drawings(listings: Listings, row: LinkRow | None) -> list[Chart | Map]:
    """The charts of one link; or else the map, those of the study and those of the most urgent."""
    study, rows = listings.study, by_urgency(listings)
    whole: list[Chart | Map] = []
    if row is None:
        whole += _map(listings)
        whole += overview(listings) if rows[1:] else spending.spend_chart(listings)
    own = _charts(listings, row or rows[0], Solves(study))
    return [*whole, *(chart for chart in own if chart not in whole)]


def _blocks(listings: Listings) -> Iterator[Block | Explorer | Map]:
    rows, question = by_urgency(listings), listings.study.question
    yield from (Heading(headline(listings)), caveat(listings), tiles(listings))
    yield from (*remarks(listings), rule_remark(listings))
    if listings.spend.rows:
        yield from (Heading("Budget"), spending.against_the_rule(listings))
        yield spending.spend_chart(listings) + total_forecast(listings)
        yield spending.by_year(listings)
        yield from _section((groups := spending.by_group(listings)).name, groups)
    yield from (maps := _map(listings))
    if rows[1:]:
        yield Heading(f"Links, {order_in_words(listings)}")
        where = ", here or by its dot on the map," if maps else ""
        yield f"Choose a link{where} to see its details below. {READING[question]}"
    yield Explorer(_links(listings, rows), list(_details(listings, rows)))
    if rows[1:] and not listings.spend.rows:
        yield tuple(chart for chart in overview(listings) if chart.table.columns[0].style != "day")
    yield from _section("Orders", spending.orders(listings))
    if any(order.alarming for order in listings.orders.rows):
        yield "Orders in red come into use later than they are needed."
    yield from _section("If an assumed value is wrong", listings.sensitivities.titled())
    yield from _section("Failures", failures(listings))
    if any(row.meets_targets is not None or row.problem for row in listings.demands.rows):
        yield from _section("Demands, end to end", listings.demands.titled())
    yield accuracy(rows)
    yield from method_blocks(listings)


def _map(listings: Listings) -> list[Map]:
    if not any(link.to for link in listings.study.plan.links):
        return []
    from dimension.report.charts.network import network_map  # which loads networkx

    return list(filter(None, [network_map(listings)]))


def _section(title: str, table: Table) -> Iterator[Block]:
    """A table under its title, with the rows that need attention first if it is cut short."""
    if not table.rows:
        return
    yield Heading(title)
    if len(table.rows) > _MOST_ROWS:
        yield f"{_MOST_ROWS:,} of {counted(len(table.rows), 'row')}; a workbook has them all."
        order = sorted(range(len(table.rows)), key=lambda at: at not in table.alarms)
        table = table.with_rows(order[:_MOST_ROWS])
    yield table


def _links(listings: Listings, rows: Sequence[LinkRow]) -> Table:
    """The answers, and the first of the planner's own columns, by which links can be searched."""
    table = without_spares(answers(listings, rows), _MOST_COLUMNS)
    extras = [row.outcome.link.extra for row in rows]
    own = list(dict.fromkeys(name for extra in extras for name in extra))[:_MOST_OWN_COLUMNS]
    cells = [(*row, *map(extra.get, own)) for row, extra in zip(table.rows, extras, strict=True)]
    return replace(table, columns=[*table.columns, *map(Column, own)], rows=cells)


def _details(listings: Listings, rows: Sequence[LinkRow]) -> Iterator[list[Block]]:
    explainer, solves = Explainer(listings), Solves(listings.study, _MOST_CURVES, _SECONDS)
    for row in rows:
        is_spent, charts = solves.is_spent, _charts(listings, row, solves)
        is_known = not is_spent and listings.study.question == "check" and row.members == 1
        least = solves.least(row) if is_known else None
        missing = _NO_CURVE if is_spent else solves.left_out.get(row.name, "")
        words = explainer.explain(row, least.capacity if least else None)
        yield [Heading(row.name), *words, charts, missing]


def _charts(listings: Listings, row: LinkRow, solves: Solves) -> tuple[Chart, ...]:
    return (*over_time(listings.study, row), *filter(None, [solves.curve(row)]))
