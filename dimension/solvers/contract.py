"""What a solver module offers.

``accepts(link, capacity)`` says whether it models everything that the link declares, and is
cheap. ``solve(link, capacity, effort)`` then returns measures for any positive capacity, however
far from the load, and never a NaN, a negative value or a warning.
"""

from dataclasses import dataclass
from typing import Protocol

from dimension.link.measures import Measures
from dimension.link.model import LinkModel


@dataclass(frozen=True)
class Effort:
    """How hard a solver should work.

    Each `level` about doubles the resolution of a `refinable` solver. With `errors` off, as inside
    a search, it may skip its error estimates but returns the same values. `exact` forbids reduced
    models: a solver that cannot comply raises `NotExact` before doing any long work.
    """

    level: int = 0
    errors: bool = True
    exact: bool = False


class NotExact(Exception):
    """The exact model was demanded and cannot be had. The message says why."""


class Solver(Protocol):
    """The two functions of a solver module."""

    def accepts(self, link: LinkModel, capacity: float) -> bool: ...

    def solve(self, link: LinkModel, capacity: float, effort: Effort) -> Measures: ...
