"""A table: typed columns over plain rows, with no word on how it will be shown."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

Value: TypeAlias = str | float | bool | date | None

#: How numbers are shown. `plain` leaves them as they are, `number` rounds them for reading,
#: `percent` shows a fraction, and `error` a fraction of which only the first digits matter.
Style: TypeAlias = Literal["plain", "number", "percent", "error"]


class Unit(NamedTuple):
    """A unit, and how many base units it holds."""

    name: str
    size: float


@dataclass(frozen=True)
class Column:
    """One column of a table.

    A column with `units`, smallest first, holds base units; each output picks the unit that reads
    best. A workbook offers `choices` as a drop-down and shows `note` on the header. A terminal
    that is too narrow drops the columns with the highest `spare` first, and never one with 0.
    """

    title: str
    style: Style = "plain"
    units: tuple[Unit, ...] = ()
    choices: tuple[str, ...] = ()
    note: str = ""
    spare: int = 0


@dataclass(frozen=True)
class Table:
    """Rows under columns. `alarms` are the positions of the rows to highlight.

    None is an empty cell, a date stands for its month, and text is always kept as text.
    """

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    alarms: Collection[int] = frozenset()

    def values(self, position: int) -> list[Value]:
        """One column, from top to bottom."""
        return [row[position] for row in self.rows]

    def only(self, positions: Sequence[int]) -> "Table":
        """The same table with just these columns."""
        rows = [[row[position] for position in positions] for row in self.rows]
        return Table(self.name, [self.columns[at] for at in positions], rows, self.alarms)

    def without_empty_columns(self) -> "Table":
        """The same table less the columns that hold nothing."""
        positions = range(len(self.columns))
        filled = [at for at in positions if any(row[at] is not None for row in self.rows)]
        return self.only(filled) if self.rows and len(filled) < len(positions) else self
