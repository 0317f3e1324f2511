"""A report as a workbook: a summary, charts, every table, the method, and the plan itself."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import dimension
from dimension.io.plans.writing import plan_sheets
from dimension.io.saved import make_result_sheet
from dimension.report.base import AnyReport
from dimension.report.charts.curve import CurveDrawer
from dimension.report.outline import Medium, Slot, TitledTable, Wordings, list_parts
from dimension.report.render.json import make_document
from dimension.report.tables.columns import drop_spare_columns
from dimension.report.tables.network import tabulate_use
from dimension.report.text.method import describe_method, list_notes_for_readers
from reports.destination import Destination
from reports.pages import Block, Chart, Heading, Page
from reports.tables import Table, Value
from reports.workbook import write_workbook

_MOST_LINKS = 15
_MOST_ANNOTATIONS = 9  # columns
_MOST_CHARTED = 4  # links that get a chart of their own
_SECONDS = 0.25  # after which no further curve is started
_NO_MORE = "The web page of this report has this chart for more links."


def write_report(path: Destination, report: AnyReport) -> Path | None:
    """Write the workbook, and return the copy of any other that it replaced."""
    plan = plan_sheets(report.plan)
    saved = save_result(report, {table.name: list_cells(table) for table in plan})
    return write_workbook(path, [*draw_results(report), *plan], hidden=[saved])


def draw_results(report: AnyReport) -> list[Table | Page]:
    """The sheets of results: the summary, the charts, every table and the method."""
    filled = (table for table in report.tables.values() if table.rows)
    tables = (t.tabulate(**(report.link_titles if t is report.links else {})) for t in filled)
    use = [tabulate_use(report.rows, report.failures.rows)] if report.failures.rows else []
    return [*_draw_front_pages(report), *tables, *use, _draw_method(report)]


def save_result(report: AnyReport, plan: Mapping[str, Iterable[Sequence[object]]]) -> Table:
    """The hidden sheet from which the result is loaded again, given the cells of its plan."""
    document = make_document(report) | {"notes": list_notes_for_readers(report)}
    return make_result_sheet(document, plan)


def list_cells(table: Table) -> list[Sequence[Value]]:
    """The rows of a table's sheet, the header first."""
    return [[column.title for column in table.columns], *table.rows]


def tabulate_annotations(report: AnyReport) -> Table:
    """The main answers, less what the planner's own sheet says already."""
    table = report.tabulate_answers(report.ranked, apart=True)
    new = [at for at, c in enumerate(table.columns) if c.title not in ("Installed", "Members")]
    return drop_spare_columns(table.with_columns(new), _MOST_ANNOTATIONS)


def _draw_front_pages(report: AnyReport) -> list[Page]:
    """The summary, and a page of charts if there is more to draw."""
    rows, drawer = report.ranked, CurveDrawer(_MOST_CHARTED, _SECONDS)
    curves = list(filter(None, map(drawer.draw, rows[: 3 * _MOST_CHARTED])))
    times = [chart for row in rows[:_MOST_CHARTED] for chart in row.draw_charts()]
    charts = report.overview if rows[1:] else (*times, *curves)
    first = charts[:1]
    blocks = [
        *((chart,) for chart in charts[1:] if rows[1:]),
        *_pair_charts("The most urgent links, over time", (c for c in times if c not in first)),
        *_pair_charts("Service against capacity", (c for c in curves if c not in first)),
        *drawer.left_out.values(),
        *([_NO_MORE] if drawer.is_spent and len(curves) < min(_MOST_CHARTED, len(rows)) else []),
    ]
    front = list(_draw_summary(report, first))
    summary = Page("Summary", report.TITLE, front, single=report.IS_BRIEF)
    return [summary, Page("Charts", "Charts", blocks)] if blocks else [summary]


def _pair_charts(title: str, charts: Iterable[Chart]) -> list[Block]:
    """A heading, then the charts in pairs."""
    drawn = tuple(charts)
    pairs = [drawn[at : at + 2] for at in range(0, len(drawn), 2)]
    return [Heading(title), *pairs] if drawn else []


def _draw_summary(report: AnyReport, chart: tuple[Chart, ...]) -> Iterator[Block]:
    """The parts of the outline on one page, with the most urgent links and this one chart."""
    rows = report.ranked
    for part in list_parts(report, Medium.SUMMARY, rows):
        if part is Slot.LINKS and len(rows) == 1:
            yield from (Heading(rows[0].name), *report.explain(rows[0]))
        elif part is Slot.LINKS:
            some = f"{_MOST_LINKS} of {len(rows):,} links" if rows[_MOST_LINKS:] else "Links"
            table = report.tabulate_answers(rows[:_MOST_LINKS])
            yield from (Heading(f"{some}, {report.ranking}"), table, report.explain_table(table))
        elif part is Slot.OVERVIEW:
            yield from filter(None, [chart])
        elif isinstance(part, TitledTable):
            yield from (Heading(part.title), part.table) if part.table.rows else ()
        elif not isinstance(part, Slot | Wordings):
            yield part


def _draw_method(report: AnyReport) -> Page:
    made = f"Made by 'dimension {report.COMMAND}', version {dimension.__version__}."
    blocks = [*describe_method(report), Heading("The plan"), f"{report.PLAN_SHEETS} {made}"]
    return Page("Assumptions", "Assumptions and method", blocks)
