"""What replaying measured traffic found on a link, and the load at which a link first misses."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from dimension.link.bundle import Bundle
from dimension.link.model import LinkModel
from dimension.search.load_cases import LoadCases
from queues.roots import bisect

_TOLERANCE = 1e-4
_MOST_DOUBLINGS = 40


@dataclass(frozen=True)
class MeasuredDay:
    """One day in one direction: its busiest interval, its busiest hour, and the hours that missed.

    `busy_hour` is None if no whole hour was measured.
    """

    on: date
    direction: str | None
    peak: float
    busy_hour: float | None
    limit: float
    hours_missed: float
    rule_hours_missed: float


@dataclass(frozen=True)
class Misses:
    """The days with any interval past the limit, those whose busiest hour was, and the time."""

    days: int
    busy_hours: int
    hours: float


@dataclass(frozen=True)
class Replay:
    """A link's measured days, at its own capacity and at the rule of thumb's.

    `limit` and `peak` are of the `direction` that came nearest to its limit, or furthest past it.
    """

    days: tuple[MeasuredDay, ...]
    days_measured: int
    direction: str | None
    limit: float
    peak: float
    misses: Misses
    rule_capacity: float
    rule_limit: float
    rule_misses: Misses


def load_limit(link: LinkModel, measured: Collection[str], bundle: Bundle, *, exact: bool) -> float:
    """The bits a second of the measured services at which a target is first missed.

    They keep their proportions, and the link's other loads stay as they are. Every member of the
    bundle carries load.
    """
    load = sum(service.load for service in link.services if service.name in measured)
    cases, capacity = LoadCases([link], exact=exact).member(bundle.count), bundle.member_capacity
    if not capacity:
        return 0.0
    if all(service.name in measured for service in link.services):
        return load * cases.limits(capacity)[0]

    def meets(factor: float) -> bool:
        factors = dict.fromkeys(measured, factor)
        return cases.changed(lambda link: link.with_factors(factors)).meets_targets(capacity)

    full = capacity * bundle.count / load
    fails = next((full * 2**k for k in range(_MOST_DOUBLINGS) if not meets(full * 2**k)), None)
    return math.inf if fails is None else load * bisect(meets, 0.0, fails, _TOLERANCE * full)
