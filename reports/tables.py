"""A table: typed columns over plain rows, with no word on how it will be shown."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

Value: TypeAlias = str | float | bool | date | None

#: How numbers are shown. `plain` leaves them as they are, `number` rounds them for reading,
#: `percent` shows a fraction, `change` one with its sign, and `error` one that may be tiny.
Style: TypeAlias = Literal["plain", "number", "percent", "change", "error"]


class Unit(NamedTuple):
    """A unit, and how many base units it holds."""

    name: str
    size: float


@dataclass(frozen=True)
class Column:
    """One column of a table.

    A column with `units`, smallest first, holds base units; each output picks the unit that reads
    best. A workbook offers `choices` as a drop-down and shows `note` on the header. A terminal
    that is too narrow for a table keeps a column that `follows` beside the one before it.
    """

    title: str
    style: Style = "plain"
    units: tuple[Unit, ...] = ()
    choices: tuple[str, ...] = ()
    note: str = ""
    follows: bool = False

    def titled(self, title: str | None) -> "Column":
        """The same column under another title, if one is given."""
        return replace(self, title=title) if title else self


@dataclass(frozen=True)
class Table:
    """Rows under columns. `alarms` are the positions of the rows to highlight.

    The first `keys` columns name a row, and stay in view where the rest scroll or wrap around.
    None is an empty cell, a date stands for its month, and text is always kept as text.
    """

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    alarms: Collection[int] = frozenset()
    keys: int = 1

    def values(self, position: int) -> list[Value]:
        """One column, from top to bottom."""
        return [row[position] for row in self.rows]

    def with_columns(self, positions: Sequence[int]) -> "Table":
        """The same table with just these columns."""
        rows = [[row[position] for position in positions] for row in self.rows]
        return replace(self, columns=[self.columns[at] for at in positions], rows=rows)

    def with_rows(self, positions: Sequence[int]) -> "Table":
        """The same table with just these rows, in this order."""
        before = set(self.alarms)
        alarms = {place for place, at in enumerate(positions) if at in before}
        return replace(self, rows=[self.rows[at] for at in positions], alarms=alarms)

    def named_by(self, keys: int) -> "Table":
        """The same table with so many key columns."""
        return replace(self, keys=keys)

    def without_empty_columns(self) -> "Table":
        """The same table less the columns that hold nothing."""
        positions = range(len(self.columns))
        filled = [at for at in positions if any(row[at] is not None for row in self.rows)]
        return self.with_columns(filled) if self.rows and len(filled) < len(positions) else self
