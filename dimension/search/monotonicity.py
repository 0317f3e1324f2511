"""Where measures are monotone in capacity and in load, so that a verdict follows from another.

They jump at the *admission steps*: the capacities at which a link admits one more call or flow.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dimension.link.features import CALL_TRAFFIC, features
from dimension.link.measures import NEGLIGIBLE_BLOCKING
from dimension.link.model import LinkModel, replace
from dimension.link.targets import targets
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


def find_leaders(links: Sequence[LinkModel]) -> dict[int, int]:
    """For each case, a *leading* case that is at least as demanding; the heaviest come first.

    One case is as demanding as another if it is run in the same way, and no service has less load,
    a shorter round trip or a looser target. A leading case is its own leader.
    """
    if len(links) == 1:
        return {0: 0}
    demands = [_measure_demands(link) for link in links]
    keys = sorted(set().union(*demands))
    table = np.array([[case.get(key, 0.0) for key in keys] for case in demands])
    ways = [_operating_rules(link) for link in links]
    leading: list[int] = []
    found = {}
    for case in sorted(range(len(links)), key=lambda case: -links[case].load):
        above = np.flatnonzero((table[leading] >= table[case]).all(axis=1)).tolist()
        found[case] = next((leading[at] for at in above if ways[leading[at]] == ways[case]), case)
        if found[case] == case:
            leading.append(case)
    return found


def _measure_demands(link: LinkModel) -> dict[tuple[str, str], float]:
    """Numbers of which more is harder to serve."""
    found = {(service.name, "load"): service.load for service in link.services}
    found |= {(flows.name, "round_trip"): flows.round_trip for flows in link.flows}
    for target in targets(link):
        tightness = target.limit if target.field == "min_throughput" else 1 / target.limit
        found[target.service.name, target.field] = tightness
    return found


def _operating_rules(link: LinkModel) -> tuple[LinkModel, set[int]]:
    """How the link is run, and the sizes of its finite populations."""
    populations = {service.subscribers.count for service in link.services if service.subscribers}
    return replace(link, calls=(), flows=()), populations
