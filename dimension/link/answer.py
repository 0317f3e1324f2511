"""A link's measures at one capacity, judged against its targets."""

from dataclasses import dataclass

from dimension.link.measures import Measures, Method
from dimension.link.model import LinkModel


@dataclass(frozen=True)
class Answer:
    """What the search or an assessment found.

    `capacity`, `stream_capacity` and `measures` are None where no capacity meets the targets;
    `problem` then says why, as it does for an overloaded link. `binding` is the target nearest to
    being missed, or furthest past it, as ``web.max_sojourn``; ``web.stability`` where only the
    need to keep up with the load binds. `strain` is the highest measure over its limit, so at
    most 1 where every target is met. `error` is relative: of the capacity after a search, and of
    the least certain measure after an assessment.
    """

    link: LinkModel
    capacity: float | None
    stream_capacity: float | None
    measures: Measures | None
    meets_targets: bool
    binding: str | None
    strain: float
    method: Method
    error: float
    problem: str | None = None
