"""A table: typed columns over plain rows, with no word on how it will be shown."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import itemgetter
from typing import Literal, NamedTuple, TypeAlias

Value: TypeAlias = str | float | bool | date | None

#: How numbers are shown. `plain` leaves them as they are, `number` rounds them for reading,
#: `whole` rounds them to whole numbers, `percent` shows a fraction, `change` one with its sign,
#: and `error` one that may be tiny. `share` and `growth` are `percent` and `change` to the nearest
#: point. A date stands for its month, unless the style is `day`.
Style: TypeAlias = Literal[
    "plain", "number", "whole", "percent", "share", "change", "growth", "error", "day"
]


class Unit(NamedTuple):
    """A unit in which a column can be shown.

    Parameters
    ----------
    name
        What is written after a number, or in a header.
    size
        How many base units it holds.

    Examples
    --------
    >>> Unit("ms", 1e-3).size
    0.001
    """

    name: str
    size: float


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Parameters
    ----------
    title
        The header.
    style
        How numbers are shown, such as ``"number"`` or ``"percent"``.
    units
        Smallest first. The values are then in base units, and each output picks the unit that
        reads best.
    choices
        What a workbook offers as a drop-down.
    note
        What a workbook or a page shows on the header.
    follows
        Whether a terminal that is too narrow for the table keeps it beside the column before.
    spare
        Above 0, such a terminal leaves the column out instead; the highest goes first.

    Examples
    --------
    >>> Column("Delay", units=(Unit("ms", 1e-3), Unit("s", 1))).titled("Wait").title
    'Wait'
    """

    title: str
    style: Style = "plain"
    units: tuple[Unit, ...] = ()
    choices: tuple[str, ...] = ()
    note: str = ""
    follows: bool = False
    spare: int = 0

    def titled(self, title: str | None) -> "Column":
        """The same column under another title, if one is given."""
        return replace(self, title=title) if title else self


@dataclass(frozen=True)
class Table:
    """Rows under columns.

    Parameters
    ----------
    name
        The name of its sheet, or the title of its chart.
    columns
        One for each value of a row.
    rows
        None is an empty cell, and text is always kept as text.
    alarms
        The positions of the rows to highlight.
    keys
        So many first columns name a row, and stay in view where the rest scroll or wrap around.

    Examples
    --------
    >>> Table("Links", [Column("Link"), Column("Hops")], [["a", 1], ["b", 3]]).values(1)
    [1, 3]
    """

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    alarms: Collection[int] = frozenset()
    keys: int = 1

    def values(self, position: int) -> list[Value]:
        """One column, from top to bottom."""
        return list(map(itemgetter(position), self.rows))

    def with_columns(self, positions: Sequence[int]) -> "Table":
        """The same table with just these columns."""
        columns = list(map(self.values, positions))
        rows: list[Sequence[Value]] = list(zip(*columns, strict=True)) or [()] * len(self.rows)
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
