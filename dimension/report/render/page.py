"""A report as one web page, and its figures for a notebook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import dimension
from dimension.plan.own_columns import is_bookkeeping
from dimension.report.base import AnyReport
from dimension.report.charts.curve import CurveDrawer
from dimension.report.outline import Medium, Slot, TitledTable, Wordings, list_parts
from dimension.report.tables.columns import add_own_columns, drop_spare_columns
from dimension.report.tables.links import LinkRow
from dimension.report.text.method import name_sources
from dimension.report.text.words import format_count
from reports.destination import Destination
from reports.pages import Block, Chart, Explorer, Heading, Map
from reports.tables import Table

#: Curves are solved for so many of the most urgent links, or for as many as so many seconds allow.
_MOST_CURVES, _SECONDS = 100, 3.0
_MOST_COLUMNS = 12
_MOST_OWN_COLUMNS = 3
_MOST_ROWS = 2_000  # of any table but that of the links
_NO_CURVE = "Only the most urgent links have a chart of service against capacity."


def write_page(path: Destination, report: AnyReport) -> None:
    """Write the page."""
    from reports.html.document import write_html

    made = f"dimension {report.COMMAND}, version {dimension.__version__}"
    subtitle = " · ".join(filter(None, (name_sources(report), made)))
    write_html(path, report.TITLE, subtitle, _draw(report))


def list_drawings(report: AnyReport, row: LinkRow | None) -> list[Chart | Map]:
    """The charts of one link; or else the map, those of the study and those of the most urgent."""
    whole: list[Chart | Map] = [] if row else [*_draw_map(report), *report.overview]
    own = _draw_link_charts(row or report.ranked[0], CurveDrawer())
    return [*whole, *(chart for chart in own if chart not in whole)]


def _draw(report: AnyReport) -> Iterator[Block | Explorer | Map]:
    """The parts of the outline as blocks. The overview leaves out charts that stand above it."""
    rows, maps = report.ranked, _draw_map(report)
    drawn: list[object] = [] if rows[1:] else list(rows[0].draw_charts())
    for part in list_parts(report, Medium.PAGE, rows):
        if part is Slot.MAP:
            yield from maps
        elif part is Slot.LINKS:
            own = list(map(_find_own_cells, rows))
            table = _tabulate_links(report, rows, own)
            if rows[1:]:
                yield Heading(f"Links, {report.ranking}")
                yield report.explain_table(table)
            keywords = [
                [*cells.values(), *row.keywords] for row, cells in zip(rows, own, strict=True)
            ]
            yield Explorer(table, list(_explain_links(report, rows, own)), keywords)
        elif part is Slot.OVERVIEW:
            yield tuple(chart for chart in report.overview if chart not in drawn)
        elif isinstance(part, TitledTable):
            yield from _draw_table(part.title, replace(part.table, name=part.title))
        elif not isinstance(part, Slot | Wordings):
            drawn += part if isinstance(part, tuple) else ()
            yield part


def _draw_map(report: AnyReport) -> list[Map]:
    if not any(link.to for link in report.plan.links):
        return []
    from dimension.report.charts.map import draw_map  # which loads networkx

    return list(filter(None, [draw_map(report)]))


def _draw_table(title: str, table: Table) -> Iterator[Block]:
    """A table under its title, with the rows that need attention first if it is cut short."""
    if not table.rows:
        return
    yield Heading(title)
    if len(table.rows) > _MOST_ROWS:
        rows = format_count(len(table.rows), "row")
        yield f"This page has {_MOST_ROWS:,} of the {rows}. The workbook has them all."
        order = sorted(range(len(table.rows)), key=lambda at: at not in table.alarms)
        table = table.with_rows(order[:_MOST_ROWS])
    yield table


def _tabulate_links(
    report: AnyReport, rows: Sequence[LinkRow], own: Sequence[dict[str, str]]
) -> Table:
    """The answers, and the first of the planner's own columns. A link's details have them all."""
    table = report.tabulate_answers(rows, apart=True)
    twins = len(table.columns) - len({column.title for column in table.columns})  # for trunks
    table = drop_spare_columns(table, _MOST_COLUMNS + twins)
    titles = list(dict.fromkeys(title for cells in own for title in cells))[:_MOST_OWN_COLUMNS]
    return add_own_columns(table, titles, own, as_numbers=True)


def _find_own_cells(row: LinkRow) -> dict[str, str]:
    return {title: text for title, text in row.extra.items() if not is_bookkeeping(title)}


def _explain_links(
    report: AnyReport, rows: Sequence[LinkRow], own: Sequence[dict[str, str]]
) -> Iterator[list[Block]]:
    """What is shown of each link when it is chosen."""
    curves = CurveDrawer(_MOST_CURVES, _SECONDS)
    for row, cells in zip(rows, own, strict=True):
        is_spent, charts = curves.is_spent, _draw_link_charts(row, curves)
        missing = _NO_CURVE if is_spent else curves.left_out.get(row.name, "")
        about = " · ".join(f"{title}: {text}" for title, text in cells.items())
        yield [Heading(row.name), about, *report.explain(row), charts, missing]


def _draw_link_charts(row: LinkRow, curves: CurveDrawer) -> tuple[Chart, ...]:
    return (*row.draw_charts(), *filter(None, [curves.draw(row)]))
