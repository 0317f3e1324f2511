"""Measured traffic, whatever it was read from: the samples of each link, direction and service."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dimension.plan.units import Kind
from dimension.series.samples import Samples

Direction: TypeAlias = Literal["", "in", "out"]


@dataclass(frozen=True)
class Traffic:
    """One service's load in one direction of a link. A one-way link has the direction "".

    The samples are in b/s where `kind` is rate, in arrivals a second, or in erlangs. `capacity`
    is the port speed in b/s, if known. `details` and `remarks` are for the links table.
    """

    link: str
    direction: Direction
    service: str
    kind: Kind
    samples: Samples
    capacity: float | None = None
    details: Mapping[str, str | float] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Measurements:
    """All the traffic in some sources, the files that were read, and the notes on reading them."""

    traffic: Sequence[Traffic]
    notes: Sequence[str]
    files: Sequence[str] = ()
