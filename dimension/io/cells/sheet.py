"""A sheet: a grid of cells, from a file or a DataFrame, that can say where each of them is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from pandas import DataFrame


class Percent(float):
    """A fraction in a cell that shows it as a percentage."""


@dataclass(frozen=True)
class Unreadable:
    """A formula that gave an `error`, such as ``#N/A``, or whose value was not saved (None)."""

    error: str | None

    @property
    def cause(self) -> str:
        """Why the cell has no value, and the fix."""
        if self.error is not None:
            return f"holds the error {self.error}; mend its formula"
        fix = "recalculate the workbook in a spreadsheet and save it"
        return f"is a formula with no saved value; {fix}"


#: An empty cell is "", and text has no space around it.
Cell: TypeAlias = str | float | date | time | timedelta | Unreadable


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, which need not be of one length.

    `source` names the file and the sheet. A sheet from a text file has the `lines` on which its
    rows start, and its `delimiter`. `notes` say what had to be assumed to read it.
    """

    source: str
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int] = ()
    delimiter: str = ""
    notes: tuple[str, ...] = ()

    def cell(self, row: int, column: int) -> Cell:
        """The cell at this position, counted from 0; empty past the end of its row."""
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def filled_rows(self) -> list[int]:
        """The positions of the rows that are not empty."""
        return [at for at, row in enumerate(self.rows) if row.count("") < len(row)]

    def place(self, row: int, column: int | None = None) -> str:
        """A row or a cell, as its user would look for it."""
        if self.lines:
            cell = "" if column is None else f" (cell {column_letters(column)}{row + 1})"
            known = min(row, len(self.lines) - 1)
            return f"{self.source}, line {self.lines[known] + row - known}{cell}"
        where = "row " if column is None else f"cell {column_letters(column)}"
        return f"{self.source}, {where}{row + 1}"


@dataclass(frozen=True)
class _FrameSheet(Sheet):
    """A header row of column names, then the rows, which are counted from 0 as pandas does."""

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.source}, row {row - 1}" if row else self.source


def _in_seconds(length: timedelta) -> str:
    """A time with its unit. It never has three decimals, which could be a group of thousands."""
    return f"{length / timedelta(seconds=1):.9f}".removesuffix(".000000000") + " s"


def frame_sheet(
    frame: "DataFrame",
    name: str,
    index_title: str = "",
    write_time: Callable[[timedelta], str] = _in_seconds,
) -> Sheet:
    """The cells of a frame. An index that has a name, or is not numbers, is its first column."""

    def read_cell(value: object) -> Cell:
        """Plain numbers and dates stay; a value that knows its unit, like any other, is text."""
        if type(value) is float or isinstance(value, date):
            return value
        return write_time(value) if isinstance(value, timedelta) else trim_spaces(str(value))

    header: list[Cell] = [trim_spaces(str(column)) for column in frame.columns]
    values = frame.astype(object).where(frame.notna(), "").to_numpy()
    rows = [list(map(read_cell, row)) for row in values]
    title = str(frame.index.name or index_title)
    if (frame.index.name is not None or frame.index.dtype.kind not in "iu") and title not in header:
        header.insert(0, title)
        rows = [[read_cell(label), *row] for label, row in zip(frame.index, rows, strict=True)]
    return _FrameSheet(f"the {name} DataFrame", [header, *rows])


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def trim_spaces(text: str) -> str:
    """The text without the spaces around it, invisible ones included."""
    return text.strip() if text.isascii() else text.strip().strip("\ufeff\u200b").strip()


def cell_text(cell: Cell) -> str:
    """A cell as text, with all its digits.

    >>> cell_text(101.0), cell_text(Percent(0.07))
    ('101', '7%')
    """
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Percent):
        return f"{Decimal(repr(cell)).scaleb(2):f}%"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return "" if isinstance(cell, Unreadable) else str(cell).removesuffix(".0")
