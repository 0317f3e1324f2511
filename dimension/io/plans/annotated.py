"""A copy of the planner's own workbook, with results beside its links."""

from collections.abc import Mapping, Sequence
from copy import copy
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Any, cast

from openpyxl.cell import Cell, MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.table import Table as Listing
from openpyxl.worksheet.table import TableColumn
from openpyxl.worksheet.worksheet import Worksheet

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet, letters, shown
from dimension.io.cells.text import read_bytes
from dimension.io.cells.workbook import Workbook
from dimension.io.plans import resaving
from dimension.io.plans.book import sheets_of
from dimension.io.plans.draft import Draft
from dimension.io.plans.headings import RESULT, Vocabulary
from dimension.io.plans.rows import find_header
from dimension.plan.spelling import plain
from dimension.plan.units import split_unit
from reports.colours import PALE_RED, RED
from reports.destination import check_destination, keep_copy, replacing
from reports.tables import Table, Value
from reports.workbook.cells import Shown, stored

_SUFFIXES = (".xlsx", ".xlsm")
_NARROWEST, _WIDEST = 14, 50  # characters


def losses(source: str | PathLike[str]) -> list[str]:
    """A sentence on what a copy of this workbook would lack, or none if it lacks nothing.

    Raises InputError if the file is no .xlsx or .xlsm workbook.
    """
    lost = resaving.lost_in(_workbook(Path(source))[0])
    name = Path(source).name
    return [f"{name}: the annotated copy cannot keep {'; '.join(lost)}"] if lost else []


def annotate(
    source: str | PathLike[str], destination: str | PathLike[str], results: Table
) -> list[str]:
    """Write a copy of a workbook, with `results` to the right of its links. Returns any notes.

    The first column of `results` names the links. The others are headed ``dimension: ...``, so
    that reading passes them over, and annotating again replaces them. A file that is already at
    `destination` is kept beside it. Raises InputError, or OutputError if it cannot be written.
    """
    source, destination = Path(source), Path(destination)
    workbook, content = _workbook(source)
    check_destination(destination, suffixes=(source.suffix.lower(),), inputs=(source,))
    name = sheets_of(workbook, "link", Draft())[0].get("link")
    sheet = None if name is None else workbook.sheet(name)
    vocabulary = Vocabulary("link", Draft().service_names())
    header = None if sheet is None else find_header(sheet, vocabulary)
    if name is None or sheet is None or header is None:
        raise InputError(f"{source}: has no sheet of links to write the results beside")
    rows = _link_rows(sheet, header)
    book = resaving.opened(workbook, content)
    changed = _Annotation(book[name], sheet, header).write(results, rows)
    notes = []
    if absent := [link for link in results.values(0) if link not in rows]:
        more = f" and {len(absent) - 1:,} more" if absent[1:] else ""
        notes.append(f"{sheet.source}: has no row to annotate for link '{absent[0]}'{more}")
    with replacing(destination) as file:
        resaving.save(book, workbook, {name: changed}, file)
        if destination.exists():
            notes.append(f"{destination}: the file that was there is now {keep_copy(destination)}")
    return notes


def _workbook(path: Path) -> tuple[Workbook, bytes]:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: only a workbook can be annotated; save the plan as .xlsx")
    content = read_bytes(path)
    return Workbook(path, content), content


def _link_rows(sheet: Sheet, header: int) -> dict[Value, int]:
    """The first row of each link, by its name."""
    vocabulary = Vocabulary("link", {})
    titles = list(map(shown, sheet.rows[header]))
    columns = {vocabulary.heading(title).field: at for at, title in enumerate(titles)}
    if "link" in (spelt := list(map(plain, titles))):  # and then a `name` is the user's own
        columns["name"] = spelt.index("link")
    rows: dict[Value, int] = {}
    for row in range(header + 1, len(sheet.rows)):
        name, start, end = (
            shown(sheet.cell(row, columns[field])) if field in columns else ""
            for field in ("name", "from", "to")
        )
        rows.setdefault(name or f"{start}-{end}", row)
    return rows


class _Annotation:
    """The columns of results on one sheet. Rows and columns count from 0."""

    def __init__(self, target: Worksheet, sheet: Sheet, header: int) -> None:
        self._target, self._sheet, self._header = target, sheet, header
        titles = dict(enumerate(map(shown, sheet.rows[header])))
        self._earlier = {at: title for at, title in titles.items() if title.startswith(RESULT)}
        self._model = max(at for at, title in titles.items() if title and at not in self._earlier)
        used = {at for row in sheet.rows for at, cell in enumerate(row) if cell != ""}
        used |= {merged.max_col - 1 for merged in target.merged_cells.ranges}
        self._last_own = max(used - self._earlier.keys())

    def write(self, results: Table, rows: Mapping[Value, int]) -> set[int]:
        """Write the results in place of any earlier ones. Returns the columns that changed."""
        looks = Shown.every(results)[1:]
        places = self._places([RESULT + look.title for look in looks])
        self._clear(places)
        alarms = set(results.alarms)
        for number, (at, look) in enumerate(zip(places, looks, strict=True), start=1):
            title = self._put(self._header, at, RESULT + look.title)
            title.alignment = Alignment("center", title.alignment.vertical, wrap_text=True)
            if note := results.columns[number].note:
                title.comment = Comment(note, "dimension", height=120, width=300)
            self._set_width(at, min(max(look.width + 2, _NARROWEST), _WIDEST))
            styles: dict[tuple[int, bool], object] = {}  # openpyxl is slow to make one
            for index, result in enumerate(results.rows):
                if (row := rows.get(result[0])) is not None:
                    cell: Any = self._put(row, at, stored(result[number], look.divisor))
                    if (key := (cell.style_id, index in alarms)) not in styles:
                        _format(cell, look, is_alarm=index in alarms)
                        styles[key] = cell._style
                    cell._style = copy(styles[key])
        self._widen_filters(places)
        return {*places, *self._earlier}

    def _places(self, titles: Sequence[str]) -> list[int]:
        """A column for each title: the one it had, to which formulas may refer, or a free one."""
        had = {split_unit(title)[0]: at for at, title in self._earlier.items()}
        kept = [had.pop(split_unit(title)[0], None) for title in titles]
        spare = sorted(self._earlier.keys() - set(kept))
        free = chain(spare, count(max(self._last_own, *self._earlier, 0) + 1))
        return [next(free) if at is None else at for at in kept]

    def _clear(self, places: Sequence[int]) -> None:
        """Empty the earlier columns. One that has others to its right keeps its header."""
        last = max(self._last_own, *places)
        for at in self._earlier:
            for row in range(self._header + (at < last), len(self._sheet.rows)):
                cell = self._target.cell(row + 1, at + 1)
                if cell.value is not None:
                    cell.value, cell.comment, cell.style = None, None, "Normal"

    def _put(self, row: int, column: int, value: str | float | None) -> Cell:
        """Write a cell in the style of the user's last column. Text never becomes a formula."""
        self._unmerge(row + 1, column + 1)
        cell = cast(Cell, self._target.cell(row + 1, column + 1))
        model = self._target.cell(row + 1, self._model + 1)
        cell._style = copy(model._style)  # type: ignore[attr-defined,union-attr]
        cell.value = resaving.escaped(value) if isinstance(value, str) else value
        if isinstance(value, str):
            cell.data_type = "s"
        return cell

    def _unmerge(self, row: int, column: int) -> None:
        if isinstance(cell := self._target.cell(row, column), MergedCell):
            merged = next(m for m in self._target.merged_cells.ranges if cell.coordinate in m)
            self._target.unmerge_cells(merged.coord)

    def _set_width(self, at: int, width: float) -> None:
        """Give a column its width, taking it out of any range of columns that share one."""
        widths = self._target.column_dimensions
        for shared in list(widths.values()):
            first, last = shared.min or 0, shared.max or 0
            if first <= at + 1 < last:
                rest = widths[letters(at + 1)] = copy(shared)
                rest.index, rest.min, rest.max = letters(at + 1), at + 2, last
            if first <= at + 1 <= last:
                shared.max = max(first, at)
        own = widths[letters(at)]
        own.min, own.max, own.width, own.hidden = at + 1, at + 1, width, False

    def _widen_filters(self, places: Sequence[int]) -> None:
        """Take the results into the links' filter or table, so that sorting moves them too."""
        last = max(self._model, *places) + 1
        if (ref := self._target.auto_filter.ref) and self._heads_the_links(ref):
            self._target.auto_filter.ref = _reaching(ref, last)
        for table in self._target.tables.values():
            if self._heads_the_links(table.ref):
                across = range(CellRange(table.ref).min_col, last + 1)
                _widen(table, [self._target.cell(self._header + 1, at).value for at in across])

    def _heads_the_links(self, ref: str | None) -> bool:
        left, top, right, _ = range_boundaries(ref) if ref else (None,) * 4
        return top == self._header + 1 and (left or 0) <= self._model + 1 <= (right or 0)


def _widen(table: Listing, titles: Sequence[object]) -> None:
    """Give a spreadsheet's table the columns with these headers, which must all be text."""
    if not all(isinstance(title, str) for title in titles):
        return
    columns = list(table.tableColumns)[: len(titles)]
    ids = count(max(column.id for column in columns) + 1)
    columns += (TableColumn(id=next(ids), name="") for _ in titles[len(columns) :])
    for column, title in zip(columns, titles, strict=True):
        if not column.name or column.name.startswith(RESULT):
            column.name = str(title)
    last = CellRange(table.ref).min_col + len(titles) - 1
    table.tableColumns, table.ref = columns, _reaching(table.ref, last)
    if table.autoFilter and table.autoFilter.ref:
        table.autoFilter.ref = _reaching(table.autoFilter.ref, last)


def _reaching(ref: str, column: int) -> str:
    """The same range with its right edge at this column, counted from 1."""
    area = CellRange(ref)
    area.max_col = column
    return area.coord


def _format(cell: Cell, look: Shown, *, is_alarm: bool) -> None:
    cell.number_format = look.number_format
    cell.alignment = Alignment(cast("Any", look.alignment["align"]), cell.alignment.vertical)
    if is_alarm:
        font: Any = copy(cell.font)
        font.color = RED.lstrip("#")
        cell.font, cell.fill = font, PatternFill("solid", fgColor=PALE_RED.lstrip("#"))
