"""What is known of a link's least capacity before anything is solved."""

import math

from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import targets
from dimension.solvers.registry import carried, own_pool


def certain_load(link: LinkModel) -> float:
    """A capacity at or below which the link is overloaded or misses a blocking target."""
    pool = own_pool(link)
    if pool is None:
        calls = sum(_poisson_load(c) * (1 - (c.max_blocking or 1)) for c in link.calls)
    else:
        calls = pool if link.policy == "segregated" else carried(link.calls, pool)
    flows = 0.0
    for service in link.flows:
        if any(other.deadline for other in link.flows):
            break
        refusable = link.max_flows or service.min_rate or service.reserve
        flows += _poisson_load(service) * (1 - (service.max_blocking or 1) if refusable else 1)
    if link.interruptions:
        flows /= link.interruptions.availability
    return calls + flows / (link.boost.factor if link.boost else 1)


def likely_capacity(link: LinkModel, floor: float) -> float:
    """A first guess: the load, a margin for the swings of calls, and one for the time targets."""
    margin = 0.0
    for target in targets(link):
        if target.field == "min_throughput":
            margin = max(margin, target.limit * _queueing(target.best_ratio))
        elif target.field == "max_sojourn":
            margin = max(margin, target.size / target.limit * _queueing(target.best_ratio))
    if link.policy != "segregated":
        margin += 0.8 * math.sqrt(sum(c.erlangs * c.rate**2 for c in link.calls))
    base = floor if floor > 0.9 * link.load else link.load
    return base + (margin or 0.05 * link.load)


def ample_capacity(link: LinkModel, guess: float) -> float:
    """A capacity so large that a target still missed there is missed everywhere."""
    promises = [c.rate + c.reserve for c in link.calls] + [
        f.min_rate + f.reserve for f in link.flows
    ]
    return 1e5 * max(guess, *promises)


def _poisson_load(service: Calls | Flows) -> float:
    """The load that keeps coming however slow the link is. A finite population's does not."""
    return service.load * (1 - service.subscribers.share if service.subscribers else 1)


def _queueing(best: float) -> float:
    """Only what the peak rate leaves of a target is there to be spent on queueing."""
    return 1 / math.sqrt(max(1 - best, 0.1))
