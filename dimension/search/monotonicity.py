"""Where measures are monotone in capacity and in load, so that a verdict follows from another.

They jump at the *admission steps*: the capacities at which a link admits one more call or flow.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from functools import lru_cache
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from dimension.link.features import CALL_TRAFFIC, features
from dimension.link.measures import NEGLIGIBLE_BLOCKING
from dimension.link.model import LinkModel
from dimension.search.bounds import load_to_carry
from dimension.solvers.registry import own_pool
from queues.integers import common_unit, fitting


@lru_cache(maxsize=64)
def improves_steadily(link: LinkModel) -> bool:
    """Whether the measures improve without a jump as the capacity grows past the calls' pool.

    Such a link meets its targets at every capacity above its least, and at none below.
    """
    if link.sends_messages or any(flows.min_rate or flows.reserve for flows in link.flows):
        return False
    has_pool = link.pool_follows_load or link.stream_capacity is not None
    return not link.calls or has_pool or calls_always_fit(link)


def calls_always_fit(link: LinkModel) -> bool:
    """Whether calls are all but never refused by a whole link that carries its load.

    Room for one more call then changes nothing. For Poisson calls, Bennett's inequality bounds the
    chance that they come within one call of that load.
    """
    if not link.calls_stand_alone or features(link) & CALL_TRAFFIC:
        return False
    widest = max(calls.rate + calls.reserve for calls in link.calls)
    room = load_to_carry(link) - sum(calls.load for calls in link.calls) - widest
    variance = sum(calls.load * calls.rate for calls in link.calls)
    if room <= 0 or not variance:
        return False
    ratio = widest * room / variance
    chance = math.exp(-variance / widest**2 * ((1 + ratio) * math.log1p(ratio) - ratio))
    return chance <= min(NEGLIGIBLE_BLOCKING, *(calls.max_blocking or 1 for calls in link.calls))


def admission_steps(link: LinkModel, capacity: float, tolerance: float) -> list[float]:
    """The steps at or below a capacity that a search should look behind, highest first.

    They span one call or flow of the widest kind: every step in that span where there are few,
    and otherwise the last of each service.
    """
    pool = own_pool(link)
    promises = [(f.min_rate, (pool or 0.0) + f.reserve) for f in link.flows if f.min_rate]
    if pool is None:
        promises += [(c.rate, c.reserve) for c in link.calls]
    steps = {(pool or 0.0) + f.reserve for f in link.flows if f.reserve}
    promises = [promise for promise in promises if promise[0] > tolerance * capacity / 10]
    if promises:
        rates = [rate for rate, _ in promises]
        unit = common_unit(rates)
        count = round(max(rates) / unit)
        for rate, base in promises:
            stride, back = (unit, count) if count <= 10 else (rate, 1)
            last = fitting(capacity - base, stride)
            steps |= {base + (last - k) * stride for k in range(min(back, last))}
    widest = max((rate for rate, _ in promises), default=tolerance * capacity)
    return sorted((step for step in steps if capacity - widest <= step <= capacity), reverse=True)


def improves_with_capacity(link: LinkModel) -> bool:
    """Whether a target that is met at one capacity is met at every larger one."""
    one_rate = len({(calls.rate, calls.reserve) for calls in link.calls}) == 1
    return (one_rate and not link.flows) or improves_steadily(link)


class CaseOrder:
    """Which of a link's load cases are at least as demanding as which.

    One is if it is run in the same way, and no service has less load, a shorter round trip or a
    looser target. `by_load` lists the cases, the heaviest first.
    """

    def __init__(self, links: Sequence[LinkModel]) -> None:
        demands, ways = list(map(_measure_demands, links)), dict[object, int]()
        keys = list(set().union(*demands))
        self._table = np.array([[case.get(key, 0.0) for key in keys] for case in demands])
        self._ways = np.array([ways.setdefault(_operating_rules(k), len(ways)) for k in links])
        self.by_load = np.argsort([-link.load for link in links], kind="stable")

    def find_leaders(self) -> dict[int, int]:
        """For each case, a *leading* case that is at least as demanding; the heaviest come first.

        A leading case is its own leader.
        """
        leaders, open_ = np.empty(len(self.by_load), int), self.by_load
        while len(open_):
            is_led = self._compare(open_, open_[0], np.less_equal)
            leaders[open_[is_led]], open_ = open_[0], open_[~is_led]
        return dict(zip(self.by_load.tolist(), leaders[self.by_load].tolist(), strict=True))

    def find_missing(self, cases: Iterable[int], meets: Callable[[int], bool]) -> list[int]:
        """Those of some cases that miss a target, from few verdicts, where more load is worse."""
        open_, missing = self.by_load[np.isin(self.by_load, list(cases))], list[int]()
        while len(open_):
            passes = meets(middle := int(open_[len(open_) // 2]))
            is_decided = self._compare(open_, middle, np.less_equal if passes else np.greater_equal)
            missing += [] if passes else open_[is_decided].tolist()
            open_ = open_[~is_decided]
        return missing

    def _compare(self, cases: NDArray[np.intp], other: int, holds: np.ufunc) -> NDArray[np.bool_]:
        """Whether each case is run like another, and this holds between all their demands."""
        is_ordered = holds(self._table[cases], self._table[other]).all(axis=1)
        return np.asarray(is_ordered & (self._ways[cases] == self._ways[other]))


def _measure_demands(link: LinkModel) -> dict[tuple[str, str], float]:
    """Numbers of which more is harder to serve."""
    found = {}
    for service in link.services:
        found[service.name, "load"] = service.load
        found[service.name, "max_blocking"] = 1 / (service.max_blocking or math.inf)
    for flows in link.flows:
        found[flows.name, "round_trip"] = flows.round_trip
        found[flows.name, "max_sojourn"] = 1 / (flows.max_sojourn or math.inf)
        found[flows.name, "min_throughput"] = flows.min_throughput or 0.0
    return found


_read_rules = attrgetter(*(f.name for f in fields(LinkModel) if f.name not in ("calls", "flows")))


def _operating_rules(link: LinkModel) -> tuple[object, frozenset[int]]:
    """How the link is run, and the sizes of its finite populations."""
    return _read_rules(link), frozenset(s.subscribers.count for s in link.services if s.subscribers)
