"""A report as text: one screen, one link, or everything."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from dimension.report import outline
from dimension.report.base import AnyReport
from dimension.report.outline import WIDTH, Medium, Part, Slot, TitledTable, Wordings
from dimension.report.tables.columns import keep_all_columns
from dimension.report.tables.links import LinkRow
from dimension.report.text.words import format_count
from reports.pages import Heading
from reports.tables import Table

Text: TypeAlias = str | Heading | Table

SCREEN_LINES = 24
#: The lines that are not words or rows: the table's header, the gaps, the last line and the prompt.
_FRAME = 7
#: A table of so few rows is never cut short, and a longer one never to fewer than so many.
_ALWAYS_WHOLE, _FEWEST = 12, 5
#: Beyond this many rows, a table of detail keeps to those that need attention.
_MOST_ROWS = 60
#: How each audience asks for every table, and for one link.
_WAYS = {
    "command": ("--details", "--link NAME"),
    "python": ("show(details=True)", "show(link=NAME)"),
}


def render_screen(
    report: AnyReport, most: int | None = None, lines: int = SCREEN_LINES
) -> list[Text]:
    """The verdict, the `most` urgent links or those that fit the `lines`, and what was assumed.

    A lone link is explained instead. A titled table comes from an option, and may overflow.
    """
    rows, (details, one_link) = report.ranked, _WAYS[report.audience]
    parts = outline.list_parts(report, Medium.SCREEN, rows)
    if len(rows) == 1:
        # A link that is given by its loads alone has no name worth showing.
        title = Heading(rows[0].name) if rows[0].name != "link" else ""
        return [*_draw(parts, [title, *report.explain(rows[0])]), f"{details} shows the rest."]

    from reports.terminal import lines_taken

    counted_parts = [part for part in parts if not isinstance(part, TitledTable)]
    table, noun = report.tabulate_for_screen() or (None, "link")
    count, is_fitted = len(table.rows if table else rows), most is None
    if most is None:
        room = lines - _FRAME - lines_taken(_draw(counted_parts, []), WIDTH)
        most = count if count <= max(room, _ALWAYS_WHOLE) else max(room, _FEWEST)
    links = [(table or report.tabulate_answers(rows[:most])).with_rows(range(min(most, count)))]
    more = f"{one_link} explains one link, and {details} shows the rest."
    if count > most:
        left = format_count(count - most, noun)
        more = f"Not shown: {left}. See {details}, or {one_link} for one."
    for brevity in range(max(len(part.forms) for part in parts if isinstance(part, Wordings))):
        text = [*_draw(counted_parts, links, brevity), more]
        if not is_fitted or lines_taken(text, WIDTH) < lines:
            break
    return [*_draw(parts, links, brevity), more]


def render_details(report: AnyReport, most: int | None) -> Iterator[Text]:
    """Every table, for all links or for the `most` urgent."""
    rows = report.ranked[:most]
    links: list[Text] = [keep_all_columns(report.tabulate_answers(rows))]
    if left := len(report.rows) - len(rows):
        links.append(f"Not shown: {format_count(left, 'link')}, smaller or less urgent.")
    yield from _draw(outline.list_parts(report, Medium.DETAILS, rows), links)
    if len(rows) > _MOST_ROWS:  # the first has long since scrolled away
        yield from filter(None, (Heading(report.headline), report.word(report.caveat)))


def render_link(report: AnyReport, row: LinkRow, *, details: bool) -> Iterator[Text]:
    """A link in plain sentences; with `details`, all that was assumed follows."""
    alone = report.narrow_to(row)
    yield from (Heading(row.name), *report.explain(row))
    parts = outline.list_parts(alone, Medium.LINK, alone.rows)
    yield from _draw([*parts, alone.word(alone.caveat)], [])
    summary = filter(None, (alone.assumptions.summarise(), alone.accuracy))
    yield from outline.list_assumed_values(alone) if details else summary


def _draw(parts: Iterable[Part], links: Iterable[Text], brevity: int = 0) -> Iterator[Text]:
    """The parts as text, with these `links` in their slot, and wordings so many steps shorter."""
    for part in parts:
        if part is Slot.LINKS:
            yield from links
        elif isinstance(part, Wordings):
            yield from filter(None, part.forms[min(brevity, len(part.forms) - 1)])
        elif isinstance(part, TitledTable):
            yield from _draw_table(part)
        elif part and isinstance(part, str | Heading | Table):
            yield part


def _draw_table(part: TitledTable) -> Iterator[Text]:
    """A table under its title; of a long one, only the rows that need attention."""
    title, table = part.title, part.table
    count = len(table.rows)
    if is_cut := part.may_be_long and count > _MOST_ROWS:
        table = table.with_rows(sorted(table.alarms)[:_MOST_ROWS])
        title += ": those that need attention" if table.rows else ": none needs attention"
    if count:
        yield Heading(title)
    if table.rows:
        yield table.without_empty_columns()
    if is_cut:
        left = format_count(count - len(table.rows), "row")
        yield f"Not shown: {left}; see a workbook or the JSON."
