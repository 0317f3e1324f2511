"""A series as columns of cells: a few rows to find its layout, and then all of it, quickly."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.frame import frame_sheet
from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Cell, Sheet, Unreadable, shown, trimmed
from dimension.io.cells.text import Text, cell_of, delimited
from dimension.io.cells.workbook import Workbook
from dimension.io.series.layout import (
    Layout,
    counts_rows,
    is_amount,
    is_missing,
    is_word,
    layout_of,
)
from dimension.io.series.measures import Measure
from dimension.io.series.times import is_stamp
from queues.arguments import Floats

Codes: TypeAlias = np.typing.NDArray[np.signedinteger]

_HEAD_ROWS = 120
_MOST_FOOTER_ROWS = 20
_AMOUNT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\D.*)")
_SUMMARY = re.compile(r"(?i)(?:grand )?(?:total|sum|average|mean|max|min)")


@dataclass(frozen=True)
class Grid:
    """The rows of a series from its first sample on. `marks` are decimal marks known to be used."""

    head: Sheet
    layout: Layout
    body: pd.DataFrame
    marks: frozenset[str] = frozenset()

    def fault(self, row: int, column: int | None, text: str) -> InputError:
        """The error for a cell, its row counted from the first sample."""
        return InputError(f"{self.head.place(self.layout.first + row, column)}: {text}")

    def distinct(self, column: int) -> tuple[Codes, list[Cell]]:
        """A column as its distinct cells, and which of them each row has; -1 for an empty one."""
        codes, found = pd.factorize(self.body[column])
        clean = cell_of if self.head.delimiter else trimmed
        positions: dict[Cell, int] = {"": -1}
        cells = (clean(cell) if isinstance(cell, str) else cell for cell in found)
        merged = [positions.setdefault(cell, len(positions) - 1) for cell in cells]
        return np.array([*merged, -1], dtype=np.int32)[codes], list(positions)[1:]

    def numbers(self, column: int) -> tuple[Floats, str]:
        """A column of values with NaN for a gap, and their unit if the cells give one.

        Raises InputError at the first bad cell.
        """
        values = self.body[column]
        if values.dtype.kind in "iuf":
            return values.to_numpy(dtype=float, na_value=np.nan), ""
        codes, cells = self.distinct(column)
        notation = Notation(decimal_marks(cells), set(self.marks), self.head.delimiter)
        numbers, units = np.full(len(cells) + 1, np.nan), [""] * len(cells)
        for code, cell in enumerate(cells):
            try:
                numbers[code], units[code] = amount_in(cell, notation)
            except ValueError as error:
                raise self.fault(int(np.argmax(codes == code)), column, str(error)) from None
        if not (unit := next(filter(None, units), "")):
            return numbers[codes], ""
        first = Measure.read(unit)
        for code, own in enumerate(units):
            measure = Measure.read(own) if own else None
            if measure and replace(measure, factor=first.factor) == first:
                numbers[code] *= measure.factor / first.factor
            elif measure or abs(numbers[code]) > 0:
                text = f"'{shown(cells[code])}' has no unit like the {unit} of other cells; add one"
                raise self.fault(int(np.argmax(codes == code)), column, text)
        return numbers[codes], unit

    def without_words(self) -> "Grid":
        """The same with its footer and any repeated header emptied, so that they are gaps."""
        if (time := self.layout.time) is None:
            return self
        codes, cells = self.distinct(time)
        words = [code for code, cell in enumerate(cells) if is_word(cell)]
        first = self.body[0].dtype.kind not in "iuf" and time > 0
        marks, starts = self.distinct(0) if first else (codes, cells)
        remarks = [code for code, cell in enumerate(starts) if shown(cell).startswith("#")]
        titles = [code for code in words if cells[code] == self.layout.titles[time]]
        passed = np.isin(codes, titles) | (np.isin(marks, remarks) & np.isin(codes, [-1, *words]))
        timed = np.flatnonzero((codes >= 0) & ~np.isin(codes, words))
        end = max(int(timed.max(initial=0)) + 1, len(codes) - _MOST_FOOTER_ROWS)
        worded = np.isin(codes[end:], words) | np.isin(
            marks[end:], [code for code, cell in enumerate(starts) if _SUMMARY.match(shown(cell))]
        )
        if worded.any():
            end += int(worded.argmax())
            passed[end:] = True
        elif not passed.any():
            return self
        notes = [f"{self.head.place(self.layout.first + end)}: a footer is passed over"]
        head = replace(self.head, notes=(*self.head.notes, *notes[: bool(worded.any())]))
        return replace(
            self, head=head, body=self.body.mask(pd.Series(passed, self.body.index), axis=0)
        )


def amount_in(cell: Cell, notation: Notation) -> tuple[float, str]:
    """The number in a cell, NaN for a gap, and any unit after it. Raises ValueError."""
    if is_missing(cell):
        return np.nan, ""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    text = notation.plain(cell) if isinstance(cell, str) else shown(cell)
    try:
        return float(text), ""
    except ValueError:
        if not is_amount(cell) or not (parts := _AMOUNT.fullmatch(text)):
            fix = "leave a missing sample empty"
            raise ValueError(f"'{shown(cell)}' is not a plain number; {fix}") from None
    Measure.read(parts[2])
    return float(parts[1]), parts[2]


def frame_grid(frame: pd.DataFrame, names: Sequence[str], source: str) -> Grid:
    """The series in a DataFrame."""
    if frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.reset_index(drop=True)
    head = replace(frame_sheet(frame.head(_HEAD_ROWS), "series"), source=source)
    # The column names are the header, even if they are numbers.
    named = replace(
        head, rows=[[f"column {n}" if is_amount(n) else n for n in head.rows[0]], *head.rows[1:]]
    )
    layout = replace(layout_of(named, names), titles=list(map(shown, head.rows[0])))
    body = frame.iloc[layout.first - 1 :].set_axis(range(frame.shape[1]), axis="columns")
    return Grid(head, layout, body).without_words()


def workbook_grid(workbook: Workbook, labels: Sequence[str], read: Mapping[str, Sheet]) -> Grid:
    """The first sheet that holds a series. The sheets in `read` are not read again."""
    names = [name for name in workbook.names if workbook.has_cells(name)]
    refusals: list[str] = []
    for name in names:
        sheet = read.get(name) or workbook.sheet(name)
        others = ", ".join(f"'{other}'" for other in names if other != name)
        notes = (f"{sheet.source}: is the only sheet read, not {others}",) if others else ()
        head = replace(sheet, rows=sheet.rows[:_HEAD_ROWS], notes=notes)
        try:
            layout = layout_of(head, labels)
        except InputError as error:
            refusals += error.faults
            continue
        body = pd.DataFrame(sheet.rows[layout.first :], dtype=object)
        for at in layout.values:
            if set(map(type, cells := body[at].to_numpy())) == {float}:
                body[at] = cells.astype(float)
        marks = decimal_marks(cell for row in head.rows[layout.first :] for cell in row)
        return Grid(head, layout, body, frozenset(marks)).without_words()
    raise InputError(*refusals or [f"{workbook.path}: the workbook is empty"])


def text_grid(text: Text, names: Sequence[str]) -> Grid:
    """The series in a file of delimited text."""
    head = delimited(text, most_rows=_HEAD_ROWS)
    if _is_one_column(head):
        head = delimited(text, "\t", most_rows=_HEAD_ROWS)
    layout = layout_of(head, names)
    samples = range(layout.first, len(head.rows))
    marks = decimal_marks({head.cell(row, at) for row in samples for at in layout.values})
    # pandas reads the numbers that have the decimal mark for sure, and leaves the rest as text.
    decimal = "".join(marks) if len(marks) == 1 else "~" if head.delimiter == ";" else "."
    width = len(layout.titles) + 1
    labels = {at: "category" for at in range(width) if at not in layout.values}
    body = io.BytesIO(text.utf8)
    body.seek(_line_start(text.utf8, head.lines[layout.first]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                body,
                sep=head.delimiter,
                names=range(width),
                index_col=False,
                dtype=labels,
                decimal="~" if decimal == head.delimiter else decimal,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        line = re.search(r"in line (\d+)", str(error))
        place = head.place(layout.first + int(line[1]) - 1) if line else head.source
        raise InputError(f"{place}: has more cells than the header, or an open quote") from None
    filled = np.flatnonzero(frame.notna().any(axis="columns"))
    frame = frame.iloc[: filled.max(initial=0) + 1]
    grid = Grid(head, layout, frame, frozenset(marks)).without_words()
    for at in (at for at, title in enumerate([*layout.titles, ""]) if not title and at in labels):
        stray = grid.body[at].notna().to_numpy()
        if at > max(layout.values) and at not in (layout.time, *layout.labels) and stray.any():
            fix = "put quotes around a number that has a comma"
            raise grid.fault(int(stray.argmax()), at, f"is under no header; {fix}")
    return grid


def _is_one_column(head: Sheet) -> bool:
    """Whether what looks like a delimiter is the comma in one column of numbers."""
    rows = [head.rows[row] for row in head.filled_rows()]
    numbers = [row for row in rows if is_amount(row[0])]
    titles = rows[: rows.index(numbers[0])] if numbers else rows
    if head.delimiter != "," or any(is_stamp(cell) for row in rows for cell in row):
        return False
    if titles:
        return len(titles[-1]) == 1
    return not counts_rows([row[0] for row in numbers])


def _line_start(content: bytes, line: int) -> int:
    """The offset of a line, counted from 1."""
    ends = re.finditer(rb"\r\n?|\n", content)
    return [0, *(next(ends).end() for _ in range(line - 1))][-1]
