"""A page: figures, paragraphs, tables and charts; in a browser also explorers and maps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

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


@dataclass(frozen=True)
class Explorer:
    """A table in which a row can be chosen, to show its `details` below."""

    table: Table
    details: Sequence[Sequence[Block]]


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
    """A choice beside a map: the edges that it takes `down` and that it `hits`, by name."""

    name: str
    text: str
    down: Sequence[str]
    hits: Sequence[str]


@dataclass(frozen=True)
class Map:
    """A network drawn to scale from the places of its nodes, with `levels` in the legend's order.

    `prompt` labels the choice of `scenarios`, and `legend` the edges that one takes down and hits.
    """

    title: str
    places: Mapping[str, tuple[float, float]]
    edges: Sequence[Edge]
    levels: Sequence[Level]
    scenarios: Sequence[Scenario] = ()
    prompt: str = "Scenario"
    legend: tuple[str, str] = ("Down", "Hit")
