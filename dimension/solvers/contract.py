"""The interfaces of solver and layer modules, and the effort that a caller asks of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from dimension.link.features import CALL_TRAFFIC, CALLS, SHARING, Features, parse_features
from dimension.link.measures import Measures
from dimension.link.model import LinkModel

#: Flows under processor sharing, from any sources, beside any calls and interruptions.
MODULATED_FEATURES = (
    SHARING | CALLS | CALL_TRAFFIC | parse_features("interruptions interruptions.kept")
)
MODULATED_FEATURES |= parse_features("flows.bursts flows.subscribers flows.subscribers.share")


@dataclass(frozen=True)
class Effort:
    """How hard a solver should work.

    Each `level` about doubles the resolution of a `refinable` solver. With `errors` off, as inside
    a search, it may skip its error estimates but returns the same values. `exact` forbids reduced
    models: a solver that cannot comply raises `NotExact` before doing any long work. With
    `flows_only`, the measures of calls that flows cannot block may be left out. With
    `rough`, the values only guide a search, so a quick model may stand in for a costly one.
    """

    level: int = 0
    errors: bool = True
    exact: bool = False
    flows_only: bool = False
    rough: bool = False


class NotExact(Exception):
    """The exact model was demanded and cannot be had. The message says why."""


Solve: TypeAlias = Callable[[LinkModel, float, Effort], Measures]


class Solver(Protocol):
    """A solver module. It is only given links whose features are all among its `FEATURES`."""

    FEATURES: Features

    def accepts(self, link: LinkModel, capacity: float) -> bool:
        """Whether it can solve these values and this combination of its features. Cheap."""

    def solve(self, link: LinkModel, capacity: float, effort: Effort) -> Measures:
        """The measures at any positive capacity: never a NaN, a negative value or a warning.

        Calls that flows cannot block may be left out; the registry then adds their measures.
        """


class Layer(Protocol):
    """A module that models one feature on top of whichever solver suits the rest of the link."""

    def accepts(self, link: LinkModel, capacity: float) -> bool:
        """Whether it applies to this link."""

    def solve(self, link: LinkModel, capacity: float, effort: Effort, inner: Solve) -> Measures:
        """The measures, worked out from those that `inner` gives for links without the feature."""
