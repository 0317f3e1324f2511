"""What is offered to a link in one of its load cases."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dimension.link.daily_variation import DailyVariation


@dataclass(frozen=True)
class Loading:
    """The design intensity of each service on a link in one case, and where that case first arises.

    For each service, `hops` is the length of the longest path that brings it, and `delays` the
    one-way delay of the slowest. `backward` says that the case is of the link's other direction.
    """

    intensities: Mapping[str, float]
    days: DailyVariation = field(default_factory=DailyVariation)
    hops: Mapping[str, float] = field(default_factory=dict)
    delays: Mapping[str, float] = field(default_factory=dict)
    backward: bool = False
    direction: str | None = None
    failure: str | None = None
