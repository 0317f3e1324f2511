"""A page as a sheet: blocks one below the other, on a grid of narrow columns.

The grid lets each table have its own column widths.
"""

import math
import re
import string
from collections.abc import Sequence
from itertools import accumulate, pairwise

from rich.cells import cell_len
from xlsxwriter.worksheet import Worksheet

from reports.colours import INK, MUTED, PALE, RULE
from reports.pages import Block, Chart, Figure, Heading, Page
from reports.readable import readable
from reports.tables import Table, Value
from reports.workbook.cells import (
    ALARM,
    HEADER,
    Appearance,
    Formats,
    Look,
    set_up_printing,
    write_cell,
)
from reports.workbook.charts import Charts

_GRID, _CELL = 60, 15  # columns, and the pixels of each
_PADDING = 18  # pixels of a cell that its text cannot use
#: The pixels of a character of body text, by Arial's widths; any other takes `_USUAL`.
_WIDTHS = {
    **dict.fromkeys(string.ascii_uppercase + "&", 9.6),
    **dict.fromkeys(" fijlrtI!'(),-./:;[]|", 4.2),
    **dict.fromkeys("%@MWmw", 12.4),
}
_USUAL, _BOLD = 7.5, 1.08
_LONGEST_NAME = 260  # pixels; a longer one wraps
_MOST_COLUMNS = 10  # unless more are not spare
_LINE = 18  # pixels
_GAP = 12
_PAPER = 1240  # pixels down a printed page
_TALLEST = 545  # pixels that a row can be

_BODY: Look = {"text_wrap": True, "valign": "vcenter"}
_TITLE: Look = {"bold": True, "font_size": 20, "font_color": INK, "valign": "vcenter"}
_HEADING: Look = {"bold": True, "font_size": 12, "font_color": INK, "text_wrap": True}
_TILE: Look = {"bg_color": PALE, "align": "center", "left": 5, "right": 5, "border_color": "white"}


class Layout:
    """Writes one page from the top down."""

    def __init__(self, sheet: Worksheet, formats: Formats, charts: Charts) -> None:
        self._sheet, self._formats, self._charts = sheet, formats, charts
        self._row = 0
        self._heights: list[int] = []
        self._headings: set[int] = set()

    def write(self, page: Page) -> None:
        """Write the whole page, and set it up to print one sheet of paper wide."""
        sheet = self._sheet
        sheet.hide_gridlines(2)
        sheet.set_column_pixels(0, _GRID - 1, _CELL)
        self._span(0, _GRID, page.title, _TITLE)
        self._advance(40)
        for block, following in pairwise([*page.blocks, None]):
            if block:
                self._block(block)
            runs_on = isinstance(block, str) and isinstance(following, str)
            if block and not (runs_on or isinstance(block, Heading)):
                self._advance(_GAP)
        sheet.print_area(0, 0, self._row - 1, _GRID - 1)
        if not page.single:
            sheet.set_h_pagebreaks(self._page_breaks())
        sheet.center_horizontally()
        set_up_printing(sheet, landscape=False, down=int(page.single))

    def _block(self, block: Block) -> None:
        if isinstance(block, str):
            self._span(0, _GRID, block, _BODY | {"font_color": MUTED})
            self._advance(_LINE * _lines(block, _GRID) + 2)
        elif isinstance(block, Heading):
            self._headings.add(self._row)
            self._span(0, _GRID, block.text, _HEADING | {"valign": "vcenter"})
            self._advance(22 * _lines(block.text, _GRID, 1.2 * _BOLD) + 6)
        elif isinstance(block, Table):
            self._table(block)
        else:
            edges = list(pairwise(_GRID * at // len(block) for at in range(len(block) + 1)))
            self._figures([part for part in block if isinstance(part, Figure)], edges)
            self._drawings([part for part in block if isinstance(part, Chart)], edges)

    def _figures(self, figures: Sequence[Figure], edges: Sequence[tuple[int, int]]) -> None:
        if not figures:
            return
        for figure, (left, right) in zip(figures, edges, strict=True):
            shown = Appearance.of(figure.column, [figure.value])
            number_format = shown.number_format
            if shown.unit:  # with the digits that a sentence gives it
                decimals = readable(figure.value, figure.column).split()[0].partition(".")[2]
                number_format = f'#,##0{"." * bool(decimals)}{"0" * len(decimals)} "{shown.unit}"'
            room = ((right - left) * _CELL - _PADDING) / _BOLD
            size = min(18, int(10 * room / _measure(readable(figure.value, figure.column) or " ")))
            look = _TILE | {"bold": True, "font_size": size, "font_color": INK, "shrink": True}
            look |= {"num_format": number_format} | (ALARM if figure.alarm else {})
            self._span(left, right, figure.value, look, shown.divisor)
        self._advance(42)
        for figure, (left, right) in zip(figures, edges, strict=True):
            look = _TILE | _BODY | {"font_color": MUTED, "valign": "top"}
            self._span(left, right, figure.column.title, look | (ALARM if figure.alarm else {}))
        lines = (_lines(figure.column.title, _GRID // len(figures)) for figure in figures)
        self._advance(_LINE * max(lines) + 10)

    def _drawings(self, charts: Sequence[Chart], edges: Sequence[tuple[int, int]]) -> None:
        if not charts:
            return
        height = max(map(_height, charts))
        for chart, (left, right) in zip(charts, edges, strict=True):
            width = _CELL * (right - left) - (2 if right == _GRID else _GAP)
            drawing = self._charts.draw(chart, width, height)
            self._sheet.insert_chart(self._row, left, drawing, {"description": chart.axis.title})
        self._advance(height + 2)  # in one row, so that no page break falls inside a chart

    def _table(self, table: Table) -> None:
        every = Appearance.of_table(table)
        kept = _choose_columns(every, table)
        table, shown = table.with_columns(kept), [every[at] for at in kept]
        edges = list(pairwise(accumulate(_spans(shown, table), initial=0)))
        for column, (left, right) in zip(shown, edges, strict=True):
            self._span(left, right, column.title, _BODY | HEADER | column.alignment)
        pairs = zip(shown, edges, strict=True)
        lines = max(_lines(column.title, right - left, _BOLD) for column, (left, right) in pairs)
        self._advance(_LINE * lines + 6)
        for at, row in enumerate(table.rows):
            lines = 1
            for value, column, (left, right) in zip(row, shown, edges, strict=True):
                look = _BODY | column.look | {"bottom": 1, "bottom_color": RULE}
                look |= ALARM if at in table.alarms else {}
                self._span(left, right, value, look, column.divisor)
                if isinstance(value, str):
                    lines = max(lines, _lines(value, right - left))
            self._advance(_LINE * lines + 4)

    def _span(self, left: int, right: int, value: Value, look: Look, divisor: float = 1.0) -> None:
        style = self._formats.of(look)
        if right - left > 1:
            self._sheet.merge_range(self._row, left, self._row, right - 1, "", style)
        write_cell(self._sheet, self._row, left, value, style, divisor)

    def _advance(self, pixels: int) -> None:
        self._heights.append(min(pixels, _TALLEST))
        self._sheet.set_row_pixels(self._row, self._heights[-1])
        self._row += 1

    def _page_breaks(self) -> list[int]:
        """The rows that start a page, so that no page ends on a heading."""
        starts = [0]
        for row, height in enumerate(self._heights):
            if height > _GAP and sum(self._heights[starts[-1] : row + 1]) > _PAPER:
                starts.append(row - 1 if row - 1 in self._headings else row)
        return starts[1:]


def _measure(text: str) -> float:
    """The pixels that a line of body text takes."""
    return sum(_WIDTHS.get(letter) or _USUAL * cell_len(letter) for letter in text)


def _split_words(text: str) -> list[str]:
    """The pieces between which a line may break, each with the spaces that follow it."""
    return re.findall(r"\S+\s*", text)


def _lines(text: str, span: int, scale: float = 1.0) -> int:
    """How many lines the text takes across so many columns of the grid, at a larger `scale`."""
    room, count = max(span * _CELL - _PADDING, _CELL) / scale, 0
    for line in text.split("\n"):
        count, used = count + 1, 0.0
        for word in _split_words(line):
            width = _measure(word.rstrip())
            if used and used + width > room:
                count, used = count + 1, 0.0
            count += math.ceil(width / room) - 1  # a word that is too long is broken
            used += _measure(word) if width <= room else width % room
    return count


def _height(chart: Chart) -> int:
    bars = len(chart.table.rows) * (9 * len(chart.table.columns) + 3)
    return min(max(140 + bars, 220), _TALLEST - 2) if chart.kind == "bars" else 310


def _count_cells(pixels: float) -> int:
    return math.ceil((pixels + _PADDING) / _CELL)


def _find_needs(columns: Sequence[Appearance], table: Table) -> list[tuple[int, int]]:
    """For each column, the cells of the grid that break no word, and those that wrap no cell."""
    needs = []
    for at, column in enumerate(columns):
        texts = {value for value in table.values(at) if isinstance(value, str)}
        title = max((_measure(word) for word in column.title.split()), default=0.0) * _BOLD
        least = max(title, _measure(column.title) / 2.4, column.width * _USUAL * column.numeric)
        words = (_measure(word) for text in texts for word in text.split())
        needs.append(
            (
                _count_cells(max(least, min(max(words, default=0.0), _LONGEST_NAME))),
                _count_cells(max([least, *map(_measure, texts)])),
            )
        )
    return needs


def _choose_columns(columns: Sequence[Appearance], table: Table) -> list[int]:
    """All but the spare columns that do not fit. Long names wrap for the least spare."""
    wholes = [whole for _, whole in _find_needs(columns, table)]
    spares = [column.spare for column in table.columns]
    kept = [at for at, spare in enumerate(spares) if not spare]
    for spare, at in sorted((spare, at) for at, spare in enumerate(spares) if spare):
        widest = _count_cells(_LONGEST_NAME / (2 if spare == 1 else 1))
        fits = sum(min(wholes[each], widest) for each in (*kept, at)) <= _GRID
        if fits and len(kept) < _MOST_COLUMNS and (at - 1 in kept or not table.columns[at].follows):
            kept.append(at)
    return sorted(kept)


def _spans(columns: Sequence[Appearance], table: Table) -> list[int]:
    """The cells of the grid for each column. The longest text wraps first, between its words."""
    needs, places = _find_needs(columns, table), range(len(columns))
    spans = [whole for _, whole in needs]
    while sum(spans) > _GRID and max(spans) > 1:
        spans[max(places, key=lambda at: (spans[at] > needs[at][0], spans[at]))] -= 1
    while sum(spans) < _GRID:
        spans[min(places, key=lambda at: spans[at] / (len(columns[at].title) + 12))] += 1
    return spans
