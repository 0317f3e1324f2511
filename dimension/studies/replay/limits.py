"""A link's *limit*: the load at which its capacity first misses a target.

It is found once for each direction, and every measured interval is compared with it.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dimension.equipment.installed import Bundle
from dimension.link.model import LinkModel
from dimension.search.load_cases import LoadCases
from queues.roots import bisect

_TOLERANCE = 1e-4
_MOST_DOUBLINGS = 40


class Limits(NamedTuple):
    """The limit of one direction on its `own` capacity, and on that of the `rule` of thumb."""

    own: float
    rule: float
    rule_capacity: float


def find_fullest(peaks: Sequence[float], limits: Sequence[Limits]) -> int:
    """The position of the peak that is highest against its own limit."""
    return max(range(len(peaks)), key=lambda at: peaks[at] / (limits[at].own or math.ulp(0)))


def find_limit(link: LinkModel, measured: Collection[str], bundle: Bundle, *, exact: bool) -> float:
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
