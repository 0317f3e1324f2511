"""Bounds on a link's least capacity, and first guesses at it, found without solving the link."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from dimension.link.answer import Answer
from dimension.link.measures import named_size
from dimension.link.model import Flows, LinkModel, direct_share
from dimension.link.targets import targets
from dimension.solvers.registry import carried_rate, own_pool


def load_to_carry(link: LinkModel) -> float:
    """A capacity at or below which the link is overloaded or misses a blocking target."""
    calls = sum(c.load * direct_share(c) * (1 - (c.max_blocking or 1)) for c in link.calls)
    return calls + _flows_to_carry(link)


@lru_cache(maxsize=64)
def certain_load(link: LinkModel) -> float:
    """The same as `load_to_carry`, but for calls with a pool of their own, what they take in it."""
    pool = own_pool(link)
    if pool is None:
        return load_to_carry(link)
    calls = pool if link.policy == "segregated" else carried_rate(link.calls, pool)
    return calls + _flows_to_carry(link)


def _flows_to_carry(link: LinkModel) -> float:
    """The capacity taken by the flows that keep coming, and may not be refused."""
    if any(service.deadline for service in link.flows):
        return 0.0
    flows = 0.0
    for service in link.flows:
        refusable = link.max_flows or service.min_rate or service.reserve
        admitted = 1 - (service.max_blocking or 1) if refusable else 1
        flows += service.load * direct_share(service) * admitted
    if link.interruptions:
        flows /= link.interruptions.availability
    return flows / (link.boost.factor if link.boost else 1)


class Margin(NamedTuple):
    """A first guess at the capacity that a link needs above its load, in three parts.

    `queueing` is for its time targets, and is the same at any load. `swings` is for the changes in
    what calls take, and grows about as the root of the load. `bursts` is for those of flows, and
    grows with the load. A guess affects only the length of a search.
    """

    queueing: float
    swings: float
    bursts: float

    @property
    def total(self) -> float:
        """The whole margin."""
        return self.queueing + self.swings + self.bursts

    @property
    def steepness(self) -> float:
        """About how many percent a delay falls when the margin grows by one percent."""
        return 1.3 + 3.7 * min(1.0, 3 * (self.swings + self.bursts) / self.total)


@lru_cache(maxsize=64)
def likely_margin(link: LinkModel) -> Margin:
    """The margin that the link is likely to need."""
    queueing = 0.0
    for target in targets(link):
        flows, limit = target.service, target.limit
        if isinstance(flows, Flows) and target.field != "max_blocking":
            rate = limit if target.field == "min_throughput" else named_size(flows) / limit
            # Only what the peak rate leaves of a target is there to be spent on queueing.
            queueing = max(queueing, rate / math.sqrt(max(1 - target.best_ratio, 0.1)))
    variance = sum(c.erlangs * c.rate**2 * c.peakedness for c in link.calls)
    swings = 0.0 if link.policy == "segregated" else 1.7 * math.sqrt(variance)
    if swings and (pool := own_pool(link)):
        swings = min(swings, 0.6 * max(pool - carried_rate(link.calls, pool), 0.0))
    if swings:
        queueing *= 0.6  # the room that calls leave on most occasions serves for queueing too
    bursts = max((f.load * (f.bursts.factor - 1) / 2 for f in link.flows if f.bursts), default=0.0)
    return Margin(queueing or (0.0 if swings else 0.05 * link.load), swings, bursts)


def likely_capacity(link: LinkModel, like: Sequence[Answer] = ()) -> float:
    """A first guess at the least capacity.

    `like` holds least capacities of the link at other loads, which show how far off it is.
    """
    return _likely_load(link) + likely_margin(link).total * _find_margin_share(link, like)


def _find_margin_share(link: LinkModel, like: Sequence[Answer]) -> float:
    """The true margin over `likely_margin`, going by least capacities at other loads."""
    shares = [
        (answer.capacity - _likely_load(answer.link)) / likely_margin(answer.link).total
        for answer in like
        if answer.capacity and answer.link.load
    ]
    share = interpolate(link, like, shares) or 1.0
    return share if share > 0 else 1.0


def interpolate(link: LinkModel, like: Sequence[Answer], values: Sequence[float]) -> float | None:
    """A value for this load, linear in its log between those of the answers; None if one lacks."""
    if not like or len(values) < len(like):
        return None
    first, last = like[0].link.load, like[-1].link.load
    if not (first and last and first != last):
        return values[0]
    part = math.log(link.load / first) / math.log(last / first)
    return values[0] + (values[-1] - values[0]) * min(max(part, 0.0), 1.0)


def bracket(link: LinkModel, before: Answer, after: Answer) -> tuple[float, float] | None:
    """Two capacities that hold the least one between them, from answers for a load on either side.

    The margin above the load is taken to lie between theirs, but for their errors and for one
    call, by which the calls' pool grows. None unless the first level was ample for both.
    """
    margins, doubt = [], max((calls.rate for calls in link.calls), default=0.0)
    for answer in (before, after):
        if not (answer.first_level_ample and answer.capacity):
            return None
        margins.append(answer.capacity - load_to_carry(answer.link))
        doubt += 2 * answer.error * answer.capacity
    load = load_to_carry(link)
    return load + min(margins) - doubt, load + max(margins) + doubt


def likely_factor(link: LinkModel, capacity: float, like: Sequence[Answer] = ()) -> float:
    """A first guess at the factor on all loads for which this is the least capacity.

    `like` is as for `likely_capacity`.
    """
    share = _find_margin_share(link, like)
    margin = Margin(*(share * part for part in likely_margin(link)))
    load, left = _likely_load(link) + margin.bursts, max(capacity - margin.queueing, 0.1 * capacity)
    power = 0.35 if own_pool(link) else 0.5  # a pool cuts off more of a larger load's swings
    factor = left / load
    for _ in range(4):
        factor *= left / (load * factor + margin.swings * factor**power)
    return factor


def ample_capacity(link: LinkModel, guess: float) -> float:
    """A capacity so large that a target still missed there is missed everywhere."""
    promises = [c.rate + c.reserve for c in link.calls]
    return 1e5 * max(guess, *promises, *(f.min_rate + f.reserve for f in link.flows))


def _likely_load(link: LinkModel) -> float:
    """About what the link carries at its least capacity."""
    floor = certain_load(link)
    return floor if own_pool(link) and floor > 0.9 * link.load else link.load
