"""The answer for a link: its measures at one capacity, judged against its targets."""

import math
from dataclasses import dataclass
from typing import Self

from dimension.link.measures import Measures, Method
from dimension.link.model import LinkModel
from dimension.link.targets import Target


@dataclass(frozen=True)
class Answer:
    """What the search or an assessment found.

    `capacity`, `stream_capacity` and `measures` are None where no capacity meets the targets;
    `problem` then says why, as it does for an overloaded link. `binding` is the target nearest to
    being missed, or furthest past it, as ``web.max_sojourn``; ``web.stability`` where only the
    need to keep up with the load binds. `ratio` is the highest measure over its limit, so at
    most 1 where every target is met. `error` is relative: of the capacity after a search, and of
    the least certain measure after an assessment. `too_close` holds the targets that lie within
    the error of their measure. `first_level_ample` says that a search found the least detail of an
    approximate solver to be much more than it needed, and `steepness` is the slope that it met;
    both serve later searches of the link at other loads. A search between two such answers gives
    a capacity without `measures`.
    """

    link: LinkModel
    capacity: float | None
    stream_capacity: float | None
    measures: Measures | None
    meets_targets: bool
    binding: str | None
    ratio: float
    method: Method
    error: float
    problem: str | None = None
    too_close: tuple[Target, ...] = ()
    first_level_ample: bool = False
    steepness: float | None = None

    @classmethod
    def without_capacity(
        cls,
        link: LinkModel,
        problem: str,
        *,
        binding: str | None = None,
        method: Method = "exact",
        error: float = 0.0,
    ) -> Self:
        """The answer for a link that has no least capacity, or could not be solved."""
        return cls(link, None, None, None, False, binding, math.inf, method, error, problem)

    @property
    def sure(self) -> bool:
        """False where any target lies within the error."""
        return not self.too_close

    def sure_of(self, service: str) -> bool:
        """False where a target of this service lies within the error."""
        return all(target.service.name != service for target in self.too_close)
