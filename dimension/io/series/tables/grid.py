"""A table of samples as whole columns, and reading those as numbers or as distinct cells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.large import HEAD_ROWS, LargeSheet, read_body
from dimension.io.cells.numbers import Notation, decimal_marks, marks_of_program
from dimension.io.cells.sheet import Cell, Sheet, Unreadable, cell_text, trim_spaces
from dimension.io.cells.text import Text, clean_field, read_delimited
from dimension.io.series.tables.layout import (
    PREFIXES,
    TableLayout,
    are_times,
    counts_rows,
    detect_layout,
    is_amount,
    is_missing,
    is_word,
)
from dimension.io.series.tables.sections import find_sections
from dimension.io.series.times import is_stamp
from dimension.io.series.titles import TrafficUnit, read_title
from dimension.notes import Note, join_notes
from queues.arguments import Floats

Codes: TypeAlias = np.typing.NDArray[np.signedinteger]

_MOST_FOOTER_ROWS = 20
_AMOUNT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\D.*)")
_SADF_EVENT = re.compile(rb"(?m)^[^;\n]*;-1;.*")  # a restart or a comment, in place of a sample
_SUMMARY = re.compile(r"(?i)(?:grand )?(?:total|sum|average|mean|max|min)")


@dataclass(frozen=True)
class Grid:
    """The rows of a series from its first sample on. `marks` are decimal marks known to be used."""

    head: Sheet
    layout: TableLayout
    body: pd.DataFrame
    marks: frozenset[str] = frozenset()

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or a cell is, its row counted from the first sample."""
        return self.head.place(self.layout.first + row, column)

    def fault(self, row: int, column: int | None, text: str) -> InputError:
        """The error for a cell."""
        return InputError(join_notes(": ", [self.place(row, column), text]))

    def distinct(self, column: int) -> tuple[Codes, list[Cell]]:
        """A column as its distinct cells, and which of them each row has; -1 for an empty one."""
        if column not in self._distinct:
            self._distinct[column] = self._factorise(column)
        return self._distinct[column]

    @cached_property
    def _distinct(self) -> dict[int, tuple[Codes, list[Cell]]]:
        return {}

    def _factorise(self, column: int) -> tuple[Codes, list[Cell]]:
        codes, found = pd.factorize(self.body[column])
        clean = clean_field if self.head.delimiter else trim_spaces
        positions: dict[Cell, int] = {"": -1}
        cells = (clean(cell) if isinstance(cell, str) else cell for cell in found.tolist())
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
        marks = decimal_marks(cells) or marks_of_program(cells)
        notation = Notation(marks, set(self.marks), self.head.delimiter, cells)
        numbers, units = np.full(len(cells) + 1, np.nan), [""] * len(cells)
        for code, cell in enumerate(cells):
            try:
                numbers[code], units[code] = read_amount(cell, notation)
            except ValueError as error:
                raise self.fault(int(np.argmax(codes == code)), column, str(error)) from None
        if prefixed := [code for code, own in enumerate(units) if own in PREFIXES]:
            if re.match(r"(?i)[kmgt]|%", stated := read_title(self.layout.titles[column]).unit):
                text = f"has a prefix under a header in {stated}; write its unit in full"
                raise self.fault(int(np.argmax(codes == prefixed[0])), column, text)
            for code in prefixed:
                numbers[code], units[code] = numbers[code] * PREFIXES[units[code]], ""
        if not (unit := next(filter(None, units), "")):
            return numbers[codes], ""
        first = TrafficUnit.read(unit)
        for code, own in enumerate(units):
            measure = TrafficUnit.read(own) if own else None
            if measure and replace(measure, factor=first.factor) == first:
                numbers[code] *= measure.factor / first.factor
            elif measure or abs(numbers[code]) > 0:
                text = f"'{cell_text(cells[code])}' has no unit like the {unit} of other cells"
                raise self.fault(int(np.argmax(codes == code)), column, f"{text}; add one")
        return numbers[codes], unit

    def blank_non_samples(self) -> "Grid":
        """The same with its footer and any repeated header emptied, so that they are gaps."""
        if (time := self.layout.time) is None:
            return self
        codes, cells = self.distinct(time)
        words = [code for code, cell in enumerate(cells) if is_word(cell)]
        first = self.body[0].dtype.kind not in "iuf" and time > 0
        marks, starts = self.distinct(0) if first else (codes, cells)
        remarks = [code for code, cell in enumerate(starts) if cell_text(cell).startswith("#")]
        titles = [code for code in words if cells[code] == self.layout.titles[time]]
        for row in np.flatnonzero(np.isin(codes, titles))[:100]:
            found = (cell_text(self.body[at].iloc[row]).strip() for at in self.layout.values)
            if not self.head.lines and list(found) != [
                self.layout.titles[at] for at in self.layout.values
            ]:
                raise self.fault(int(row), None, "is another header; read the two tables apart")
        passed = np.isin(codes, titles) | (np.isin(marks, remarks) & np.isin(codes, [-1, *words]))
        sums = [code for code in words if _SUMMARY.match(cell_text(cells[code]))]
        passed[:-2] |= np.isin(codes[:-2], sums) & (passed[1:-1] | passed[2:])  # above a header
        timed = np.flatnonzero((codes >= 0) & ~np.isin(codes, words))
        end = max(int(timed.max(initial=0)) + 1, len(codes) - _MOST_FOOTER_ROWS)
        totals = [code for code, cell in enumerate(starts) if _SUMMARY.match(cell_text(cell))]
        worded = np.isin(codes[end:], words) | np.isin(marks[end:], totals)
        head = self.head
        if worded.any():
            end += int(worded.argmax())
            passed[end:] = True
            note = Note("footer", "{place}: a footer is passed over", place=self.place(end))
            head = replace(head, notes=(*head.notes, note))
        elif not passed.any():
            return self
        body = self.body.mask(pd.Series(passed, self.body.index), axis=0)
        return replace(self, head=head, body=body)


def read_amount(cell: Cell, notation: Notation) -> tuple[float, str]:
    """The number in a cell, NaN for a gap, and any unit after it. Raises ValueError."""
    if is_missing(cell):
        return np.nan, ""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    text = notation.plain(cell) if isinstance(cell, str) else cell_text(cell)
    try:
        return float(text), ""
    except ValueError:
        if not is_amount(cell) or not (parts := _AMOUNT.fullmatch(text)):
            fix = "leave a missing sample empty"
            raise ValueError(f"'{cell_text(cell)}' is not a plain number; {fix}") from None
    if parts[2] not in PREFIXES:
        TrafficUnit.read(parts[2])
    return float(parts[1]), parts[2]


def read_frame_grid(sheet: LargeSheet, names: Sequence[str]) -> list[Grid]:
    """The series in a DataFrame. The columns `names` are labels."""
    head = sheet.head
    # The column names are the header, even if they are numbers.
    named = replace(
        head, rows=[[f"column {n}" if is_amount(n) else n for n in head.rows[0]], *head.rows[1:]]
    )
    layout = replace(detect_layout(named, names), titles=list(map(cell_text, head.rows[0])))
    return [Grid(head, layout, sheet.body(layout.first)).blank_non_samples()]


def read_worksheet_grid(sheet: Sheet, names: Sequence[str]) -> list[Grid]:
    """The series in a worksheet: one, or each of several exports that stand below one another."""
    rows = sheet.rows
    layout = detect_layout(replace(sheet, rows=rows[:HEAD_ROWS]), names)
    spellings = _spell_time_title(layout)
    headers = (at for at in range(layout.first, len(rows)) if not spellings.isdisjoint(rows[at]))
    grids = []
    for start, end in pairwise([0, *find_sections(layout, headers, rows.__getitem__), len(rows)]):
        head = replace(sheet, rows=[*[()] * start, *rows[start : min(start + HEAD_ROWS, end)]])
        layout = detect_layout(head, names)
        body = pd.DataFrame(rows[layout.first : end], dtype=object)
        body = body.reindex(columns=range(len(layout.titles)), fill_value="")
        for at in layout.values:
            if set(map(type, cells := body[at].to_numpy())) == {float}:
                body[at] = cells.astype(float)
        marks = decimal_marks(cell for row in head.rows[layout.first :] for cell in row)
        grids.append(Grid(head, layout, body, frozenset(marks)).blank_non_samples())
    return grids


def read_text_grid(text: Text, names: Sequence[str]) -> list[Grid]:
    """The series in delimited text: one, or each of several exports that were joined."""
    if b"# hostname;interval;" in text.utf8[:2000]:
        text = replace(text, utf8=_SADF_EVENT.sub(b"", text.utf8))
    head = read_delimited(text, most_rows=HEAD_ROWS)
    if _is_one_column(head):
        head = read_delimited(text, "\t", most_rows=HEAD_ROWS)
    layout = detect_layout(head, names)
    spellings = [title.encode() for title in _spell_time_title(layout)]
    if sum(map(text.utf8.count, spellings)) < 2:
        return [_read_section(text, head, layout)]
    lines = text.utf8.splitlines(keepends=True)

    def read_row(line: int) -> Sequence[Cell]:
        with suppress(InputError, IndexError):
            return read_delimited(replace(text, utf8=lines[line]), head.delimiter).rows[0]
        return ()

    has_title = re.compile(b"|".join(map(re.escape, spellings))).search
    headers = (at for at in range(layout.first, len(lines)) if has_title(lines[at]))
    if not (starts := find_sections(layout, headers, read_row)):
        return [_read_section(text, head, layout)]
    grids = []
    for start, end in pairwise([0, *starts, len(lines)]):
        # Blank lines stand for those before, so that a fault is given its place in the file.
        part = replace(text, utf8=b"".join([b"\n" * start, *lines[start:end]]))
        head = read_delimited(part, head.delimiter, start + HEAD_ROWS)
        grids.append(_read_section(part, head, detect_layout(head, names)))
    return grids


def _spell_time_title(layout: TableLayout) -> set[str]:
    """The ways in which a later header may give the title of the times."""
    title = "" if layout.time is None else layout.titles[layout.time]
    return {title, title.lower(), title.capitalize(), title.upper()} - {""}


def _read_section(text: Text, head: Sheet, layout: TableLayout) -> Grid:
    samples = range(layout.first, len(head.rows))
    marks = decimal_marks({head.cell(row, at) for row in samples for at in layout.values})
    frame = read_body(text, head, layout.first, len(layout.titles) + 1, layout.values, marks)
    grid = Grid(head, layout, frame, frozenset(marks)).blank_non_samples()
    for at, title in enumerate([*layout.titles, ""]):
        if title or at <= max(layout.values) or at in (layout.time, *layout.labels):
            continue
        if (stray := grid.body[at].notna().to_numpy()).any():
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
    firsts = [row[0] for row in numbers]
    return not counts_rows(firsts) and not (firsts[2:] and are_times(firsts))
