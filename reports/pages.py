"""A page: figures, paragraphs, short tables and charts, to be read from top to bottom."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from reports.colours import GUIDES, SERIES
from reports.tables import Column, Table, Value

_MANY_POINTS = 60


@dataclass(frozen=True)
class Figure:
    """A headline number, labelled and styled by its column."""

    column: Column
    value: Value
    alarm: bool = False


@dataclass(frozen=True)
class Chart:
    """A table drawn with its first column along the bottom, and a series for each other one.

    The table's name is the title, and `axis` names and styles the values. `bars` lie on their side
    and `columns` stand. These and `lines` take the first column as labels, and `curves` takes it as
    numbers. The last `guides` series are dashed lines to read the others against, and the columns
    at `dots` are drawn as points.
    """

    kind: Literal["bars", "columns", "lines", "curves"]
    table: Table
    axis: Column
    guides: int = 0
    logarithmic: bool = False
    dots: tuple[int, ...] = ()

    @property
    def is_dense(self) -> bool:
        """Whether it has so many points that lines and dots should be fine."""
        return len(self.table.rows) > _MANY_POINTS

    def colour(self, position: int) -> str:
        """The colour of the series in this column of the table."""
        first_guide = len(self.table.columns) - self.guides
        if position >= first_guide:
            return GUIDES[(position - first_guide) % len(GUIDES)]
        return SERIES[(position - 1) % len(SERIES)]


@dataclass(frozen=True)
class Heading:
    """The title of what follows."""

    text: str


#: Text is a paragraph. A tuple of figures, or of charts, stands side by side.
Block: TypeAlias = str | Heading | Table | tuple[Figure, ...] | tuple[Chart, ...]


@dataclass(frozen=True)
class Page:
    """What is laid out for reading and printing. `single` holds a sheet to one page."""

    name: str
    title: str
    blocks: Sequence[Block]
    single: bool = False
