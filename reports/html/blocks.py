"""The blocks that only a browser can show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reports.pages import Block
from reports.tables import Table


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
