"""A page: figures, paragraphs, tables and charts; in a browser also explorers and maps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal, NamedTuple, TypeAlias

from reports.colours import GUIDES, SERIES
from reports.readable import numbers_in
from reports.tables import Column, Table, Value

_MANY_POINTS = 60
_MOST_LABELS = 7  # along the bottom of a chart of lines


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

    `lines` may have a `band`: a low and a high column, shaded between in the colour of the series
    before the low one, and named by the high one. The columns at `steps` hold each value until the
    next row. With either, the chart is a timeline, whose rows should be evenly spaced in time.
    """

    kind: Literal["bars", "columns", "lines", "curves"]
    table: Table
    axis: Column
    guides: int = 0
    logarithmic: bool = False
    dots: tuple[int, ...] = ()
    band: tuple[int, int] | None = None
    steps: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.is_timeline and self.kind != "lines":
            raise ValueError("only a chart of lines has a band or steps")
        if self.band and not 1 < self.band[0] < self.band[1] < len(self.table.columns):
            raise ValueError("a band is a low column after a series, and a later high column")

    @property
    def is_timeline(self) -> bool:
        """Whether it has a band or steps."""
        return bool(self.band or self.steps)

    @property
    def label_interval(self) -> int:
        """The rows from one label to the next. A timeline's suits months: a quarter, a year."""
        least = math.ceil(len(self.table.rows) / _MOST_LABELS)
        if not self.is_timeline:
            return least
        return next((rows for rows in (1, 2, 3, 6) if rows >= least), 12 * math.ceil(least / 12))

    @property
    def is_dense(self) -> bool:
        """Whether it has so many points that lines and dots should be fine."""
        return len(self.table.rows) > _MANY_POINTS

    def colour(self, position: int) -> str:
        """The colour of the series in this column of the table."""
        if self.band and position in self.band:
            return self.colour(self.band[0] - 1)
        first_guide = len(self.table.columns) - self.guides
        if position >= first_guide:
            return GUIDES[(position - first_guide) % len(GUIDES)]
        skipped = sum(edge < position for edge in self.band or ())
        return SERIES[(position - 1 - skipped) % len(SERIES)]

    def lone_rows(self, position: int) -> set[int]:
        """The rows at which a timeline's line needs a dot, having a gap on either side."""
        if not self.is_timeline or position in (*self.dots, *(self.band or ())):
            return set()
        known = {at for at, row in enumerate(self.table.rows) if numbers_in([row[position]])}
        return {at for at in known if at - 1 not in known and at + 1 not in known}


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


@dataclass(frozen=True)
class Explorer:
    """A table whose rows open to show their `details`. A search also finds a row's `keywords`."""

    table: Table
    details: Sequence[Sequence[Block]]
    keywords: Sequence[Sequence[str]] = ()


class Level(NamedTuple):
    """One class of the edges of a map, as its legend names and colours it."""

    label: str
    colour: str
    width: float = 2.5


class Edge(NamedTuple):
    """A line between two nodes. `name` is its row's in an `Explorer`, and `text` its tooltip."""

    name: str
    start: str
    end: str
    level: Level
    text: str


class Scenario(NamedTuple):
    """A choice beside a map: the edges that it takes `down`, `hits` and `marks`, by name.

    `labels` are written on the edges that they name.
    """

    name: str
    text: str
    down: Sequence[str]
    hits: Sequence[str]
    marks: Sequence[str] = ()
    labels: Mapping[str, str] = MappingProxyType({})


@dataclass(frozen=True)
class Map:
    """A network drawn to scale from the places of its nodes, with `levels` in the legend's order.

    `prompt` labels the choice of `scenarios`, and `unchosen` the map without one. `legend` labels
    the edges that one takes down, hits and marks.
    """

    title: str
    places: Mapping[str, tuple[float, float]]
    edges: Sequence[Edge]
    levels: Sequence[Level]
    scenarios: Sequence[Scenario] = ()
    prompt: str = "Scenario"
    legend: tuple[str, str, str] = ("Down", "Hit", "Marked")
    unchosen: str = "none"
