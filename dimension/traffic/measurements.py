"""Measured traffic, whatever it was read from: the samples of each link, direction and service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from dimension.plan.units import Kind
from dimension.traffic.samples import Intervals, Samples
from queues.arguments import Floats

Direction: TypeAlias = Literal["", "in", "out"]


@dataclass(frozen=True)
class RecordSummary:
    """The holding times in seconds of calls, or the sizes in bytes of flows, and their starts."""

    of_calls: bool
    amounts: Floats
    arrivals: Intervals


@dataclass(frozen=True)
class Traffic:
    """One service's load in one direction of a link. A one-way link has the direction "".

    The samples are in b/s where `kind` is rate, in arrivals a second, or in erlangs. `capacity`
    is the port speed in b/s, if known, and `circuits` are those that carried the erlangs.
    `coverage` is the share of the source's intervals that have a sample. `records` is what call
    or flow records show besides their load.
    """

    link: str
    direction: Direction
    service: str
    kind: Kind
    samples: Samples
    capacity: float | None = None
    circuits: int | None = None
    coverage: float = 1.0
    records: RecordSummary | None = None
    remarks: tuple[str, ...] = ()
    source: str = ""

    @property
    def name(self) -> str:
        """The link and its direction."""
        return f"{self.link} {self.direction}".strip()


@dataclass(frozen=True)
class Measurements:
    """All the traffic in some sources, the files that were read, and the notes on reading them."""

    traffic: Sequence[Traffic]
    notes: Sequence[str]
    files: Sequence[str] = ()
