"""A copy of the planner's own workbook, with results beside its links, made with openpyxl."""

import io
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
from openpyxl.cell import Cell, MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.table import Table as Listing
from openpyxl.worksheet.table import TableColumn
from openpyxl.worksheet.worksheet import Worksheet

from dimension.errors import InputError
from dimension.io.cells.files import read_bytes
from dimension.io.cells.sheet import Sheet, cell_text, column_letters
from dimension.io.cells.workbook import Workbook, iter_cells
from dimension.io.plans.draft import Draft
from dimension.io.plans.headings import RESULT, Vocabulary
from dimension.io.plans.losses import find_losses
from dimension.io.plans.rows import find_header
from dimension.io.plans.sources import find_sheets
from dimension.notes import Note, count_rest
from dimension.plan.spelling import normalise
from dimension.plan.units import split_unit
from reports.colours import PALE_RED, RED
from reports.destination import Destination, check_destination, keep_copy, replacing
from reports.tables import Table, Value
from reports.workbook.cells import Appearance, cell_value, escape_text

_SUFFIXES = (".xlsx", ".xlsm")
_NARROWEST, _WIDEST = 14, 50  # characters
_MOST_COLUMNS = 2**14
_ESCAPE = re.compile(r"_x[0-9A-Fa-f]{4}_")
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def list_losses(source: str | PathLike[str]) -> list[str]:
    """A sentence on what a copy of this workbook would lack, or none if it lacks nothing.

    Raises InputError if the file is no .xlsx or .xlsm workbook, or cannot be copied.
    """
    lost = "; ".join(find_losses(_read_workbook(Path(source))[0]))
    text = "{file.name}: the annotated copy cannot keep {lost}"
    return [Note("annotation-losses", text, file=Path(source), lost=lost)] if lost else []


def annotate(source: str | PathLike[str], destination: Destination, results: Table) -> list[str]:
    """Write a copy of a workbook, with `results` to the right of its links. Returns any notes.

    The first column of `results` names the links. The others are headed ``dimension: ...``, so
    that reading passes them over, and annotating again replaces them. A file that is already at
    `destination` is kept beside it. Call `list_losses` first, which refuses what is too large to
    copy. Raises InputError, or OutputError if it cannot be written.
    """
    source = Path(source)
    workbook, content = _read_workbook(source)
    check_destination(destination, suffixes=(source.suffix.lower(),), inputs=(source,))
    name = find_sheets(workbook, "link", Draft())[0].get("link")
    vocabulary = Vocabulary("link", Draft().service_names())
    if name is None or (header := find_header(sheet := workbook.sheet(name), vocabulary)) is None:
        raise InputError(f"{source}: has no sheet of links to write the results beside")
    rows = _find_link_rows(sheet, header)
    book = _load_with_openpyxl(workbook, content)
    changed = _Annotation(book[name], sheet, header).write(results, rows)
    notes: list[str] = []
    if absent := [link for link in results.values(0) if link not in rows]:
        more = count_rest(absent)
        text = "{file}, sheet '{sheet}': has no row to annotate for link '{link}'{more}"
        notes.append(Note("no-row", text, str(absent[0]), file=source, sheet=name, more=more))
    with replacing(destination) as file:
        _save_copy(book, workbook, name, changed, file)
        if isinstance(destination, str | PathLike) and (old := Path(destination)).exists():
            text = "{file}: the file that was there is now {kept}"
            notes.append(Note("file-kept", text, file=old, kept=keep_copy(old)))
    return notes


def _read_workbook(path: Path) -> tuple[Workbook, bytes]:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: only a workbook can be annotated; save the plan as .xlsx")
    content = read_bytes(path)
    return Workbook(path, content), content


def _find_link_rows(sheet: Sheet, header: int) -> dict[Value, int]:
    """The first row of each link, by its name."""
    vocabulary = Vocabulary("link", {})
    titles = list(map(cell_text, sheet.rows[header]))
    columns = {vocabulary.heading(title).field: at for at, title in enumerate(titles)}
    if "link" in (spelt := list(map(normalise, titles))):  # and then a `name` is the user's own
        columns["name"] = spelt.index("link")
    rows: dict[Value, int] = {}
    for row in range(header + 1, len(sheet.rows)):
        name, start, end = (
            cell_text(sheet.cell(row, columns[field])) if field in columns else ""
            for field in ("name", "from", "to")
        )
        rows.setdefault(name or f"{start}-{end}", row)
    return rows


class _Annotation:
    """The columns of results on one sheet. Rows and columns count from 0."""

    def __init__(self, target: Worksheet, sheet: Sheet, header: int) -> None:
        self._target, self._sheet, self._header = target, sheet, header
        titles = dict(enumerate(map(cell_text, sheet.rows[header])))
        self._earlier = {at: title for at, title in titles.items() if title.startswith(RESULT)}
        self._model = max(at for at, title in titles.items() if title and at not in self._earlier)
        used = {at for row in sheet.rows for at, cell in enumerate(row) if cell != ""}
        merges = target.merged_cells.ranges  # one across a whole row is no column of the user's
        used |= {merged.max_col - 1 for merged in merges if merged.max_col < _MOST_COLUMNS}
        self._last_own = max(used - self._earlier.keys())

    def write(self, results: Table, rows: Mapping[Value, int]) -> set[int]:
        """Write the results in place of any earlier ones. Returns the columns that changed."""
        looks = Appearance.of_table(results)[1:]
        places = self._choose_columns([RESULT + look.title for look in looks])
        if max(places, default=0) >= _MOST_COLUMNS:
            place = self._sheet.place(self._header, self._last_own)
            raise InputError(f"{place}: leaves no room for the results; clear this column")
        self._clear(places)
        alarms = set(results.alarms)
        for number, (at, look) in enumerate(zip(places, looks, strict=True), start=1):
            title = self._write_cell(self._header, at, RESULT + look.title)
            title.alignment = Alignment("center", title.alignment.vertical, wrap_text=True)
            if note := results.columns[number].note:
                title.comment = Comment(note, "dimension", height=120, width=300)
            self._set_width(at, min(max(look.width + 2, _NARROWEST), _WIDEST))
            styles: dict[tuple[int, bool], object] = {}  # openpyxl is slow to make one
            for index, result in enumerate(results.rows):
                if (row := rows.get(result[0])) is not None:
                    cell: Any = self._write_cell(row, at, cell_value(result[number], look.divisor))
                    if (key := (cell.style_id, index in alarms)) not in styles:
                        _format_cell(cell, look, is_alarm=index in alarms)
                        styles[key] = cell._style
                    cell._style = copy(styles[key])
        self._widen_filters(places)
        return {*places, *self._earlier}

    def _choose_columns(self, titles: Sequence[str]) -> list[int]:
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

    def _write_cell(self, row: int, column: int, value: str | float | None) -> Cell:
        """Write a cell in the style of the user's last column. Text never becomes a formula."""
        if isinstance(old := self._target.cell(row + 1, column + 1), MergedCell):
            merged = next(m for m in self._target.merged_cells.ranges if old.coordinate in m)
            self._target.unmerge_cells(merged.coord)
        cell = cast(Cell, self._target.cell(row + 1, column + 1))
        model = self._target.cell(row + 1, self._model + 1)
        cell._style = copy(model._style)  # type: ignore[attr-defined,union-attr]
        cell.value = escape_text(value) if isinstance(value, str) else value
        if isinstance(value, str):
            cell.data_type = "s"
        return cell

    def _set_width(self, at: int, width: float) -> None:
        """Give a column its width, taking it out of any range of columns that share one."""
        widths = self._target.column_dimensions
        for shared in list(widths.values()):
            first, last = shared.min or 0, shared.max or 0
            if first <= at + 1 < last:
                rest = widths[column_letters(at + 1)] = copy(shared)
                rest.index, rest.min, rest.max = column_letters(at + 1), at + 2, last
            if first <= at + 1 <= last:
                shared.max = max(first, at)
        own = widths[column_letters(at)]
        own.min, own.max, own.width, own.hidden = at + 1, at + 1, width, False

    def _widen_filters(self, places: Sequence[int]) -> None:
        """Take the results into the links' filter or table, so that sorting moves them too."""
        last = max(self._model, *places) + 1
        if (ref := self._target.auto_filter.ref) and self._heads_the_links(ref):
            self._target.auto_filter.ref = _extend_range(ref, last)
        for table in self._target.tables.values():
            if self._heads_the_links(table.ref):
                across = range(CellRange(table.ref).min_col, last + 1)
                titles = [self._target.cell(self._header + 1, at).value for at in across]
                _widen_table(table, titles)

    def _heads_the_links(self, ref: str) -> bool:
        left, top, right, _ = range_boundaries(ref)
        return top == self._header + 1 and (left or 0) <= self._model + 1 <= (right or 0)


def _widen_table(table: Listing, titles: Sequence[object]) -> None:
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
    table.tableColumns, table.ref = columns, _extend_range(table.ref, last)
    if table.autoFilter and table.autoFilter.ref:
        table.autoFilter.ref = _extend_range(table.autoFilter.ref, last)


def _extend_range(ref: str, column: int) -> str:
    """The same range with its right edge at this column, counted from 1."""
    area = CellRange(ref)
    area.max_col = column
    return area.coord


def _format_cell(cell: Cell, look: Appearance, *, is_alarm: bool) -> None:
    cell.number_format = look.number_format
    cell.alignment = Alignment(cast("Any", look.alignment["align"]), cell.alignment.vertical)
    if is_alarm:
        font: Any = copy(cell.font)
        font.color = RED.lstrip("#")
        cell.font, cell.fill = font, PatternFill("solid", fgColor=PALE_RED.lstrip("#"))


def _load_with_openpyxl(workbook: Workbook, content: bytes) -> openpyxl.Workbook:
    """The workbook in openpyxl, with its formulas, its formatted text and any macros."""
    macros = workbook.path.suffix.lower() == ".xlsm"
    try:
        with warnings.catch_warnings(action="ignore"):  # of what `find_losses` has told
            book = openpyxl.load_workbook(io.BytesIO(content), keep_vba=macros, rich_text=True)
    except Exception as error:  # openpyxl has no class of its own for these
        cause = str(error).partition("\n")[0]
        fix = "open it in a spreadsheet and save it again"
        raise InputError(f"{workbook.path}: cannot be copied ({cause}); {fix}") from None
    if book.calculation is not None:
        book.calculation.fullCalcOnLoad = workbook.asks_for_calculation
    for name in workbook.names:
        held: Collection[Any] = book[name]._cells.values()  # rows would fill in the empty cells
        for note in (cell.comment for cell in held if cell.comment):  # each comes back tiny
            note.width, note.height = 320, 40 + 20 * (len(note.text) // 45 + note.text.count("\n"))
        # Having read them, openpyxl cannot tell an escape from a text that looks like one.
        cells = [cell for cell in held if cell.data_type == "s"]
        if unsure := [cell for cell in cells if _ESCAPE.search(str(cell.value))]:
            sheet = workbook.sheet(name)
            for cell in unsure:
                cell.value = escape_text(str(sheet.cell(cell.row - 1, cell.column - 1)))
                cell.data_type = "s"
    return book


def _save_copy(
    book: openpyxl.Workbook, original: Workbook, links: str, changed: set[int], file: IO[bytes]
) -> None:
    """Save the book. Outside the `changed` columns of sheet `links`, values are as in the original.

    openpyxl alone would drop the result of every formula, and the last digit of each number.
    """
    with io.BytesIO() as buffer, warnings.catch_warnings(action="ignore"):
        book.save(buffer)
        saved = Workbook(original.path, buffer.getvalue())
    sheets = {part: name for name, part in saved.parts.items()}
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for part in saved.archive.namelist():
            content = saved.archive.read(part)
            if (name := sheets.get(part)) in original.parts:
                with original.archive.open(original.parts[name]) as xml:
                    content = _restore_values(content, xml, changed if name == links else ())
            archive.writestr(part, content)


def _restore_values(content: bytes, original: IO[bytes], changed: Collection[int]) -> bytes:
    """A sheet's XML with the original's saved values, outside the `changed` columns."""
    values = {
        f"{column_letters(column)}{row + 1}": (cell.get("t", "n"), value)
        for row, column, cell in iter_cells(original)
        if column not in changed
        and cell.get("t") != "s"
        and (value := cell.findtext("{*}v")) is not None
    }
    sheet = ElementTree.fromstring(content)
    for element in sheet.iter():  # or each would be written with a prefix
        element.tag = element.tag.removeprefix(f"{{{_MAIN}}}")
    sheet.set("xmlns", _MAIN)
    for cell in sheet.iter("c"):
        if (place := cell.get("r", "")) in values and (saved := cell.find("v")) is not None:
            cell.attrib["t"], saved.text = values[place]
    for text in sheet.iter("t"):
        text.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
    return cast(bytes, ElementTree.tostring(sheet, "utf-8", xml_declaration=True))
