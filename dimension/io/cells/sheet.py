"""A grid of cells that can say where each of them is."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TypeAlias


class Percent(float):
    """A fraction in a cell that shows it as a percentage."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value. `cause` says why, and gives the fix."""

    cause: str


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
            cell = "" if column is None else f" (cell {letters(column)}{row + 1})"
            known = min(row, len(self.lines) - 1)
            return f"{self.source}, line {self.lines[known] + row - known}{cell}"
        where = "row " if column is None else f"cell {letters(column)}"
        return f"{self.source}, {where}{row + 1}"


def letters(column: int) -> str:
    """A column's name in a spreadsheet.

    >>> letters(0), letters(27)
    ('A', 'AB')
    """
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def trimmed(text: str) -> str:
    """The text without the spaces around it, invisible ones included."""
    return text.strip() if text.isascii() else text.strip().strip("\ufeff\u200b").strip()


def shown(cell: Cell) -> str:
    """A cell as text, with all its digits.

    >>> shown(101.0), shown(Percent(0.07))
    ('101', '7%')
    """
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Percent):
        return f"{Decimal(repr(cell)).scaleb(2):f}%"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return "" if isinstance(cell, Unreadable) else str(cell).removesuffix(".0")
