"""Trunk reservation between calls of very unlike holding times, beyond the full chain.

The occupancy alone is then far from Markov, so the counts of up to three services are followed on
a coarse grid. That overstates the blocking of slow, favoured calls about as much as the chain of
the occupancy understates it, so those get the geometric mean of the two.
"""

import math
from functools import lru_cache

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.calls import call_traffic, product_form
from dimension.solvers.calls.call_traffic import search_least_pool, tail_slope
from dimension.solvers.contract import Effort
from dimension.solvers.sharing.multiclass_link import build_shared_link
from queues.sharing.multiclass.aggregated import coarse_sharing
from queues.sharing.multiclass.grid import DIMENSIONS

FEATURES = product_form.FEATURES

#: The `holding_time_disparity` from which the coarse grid is the better model.
MIN_HOLDING_DISPARITY = 1.6


def accepts(link: LinkModel, capacity: float) -> bool:
    """Links with no flows, and up to three stream services of very unlike holding times."""
    few = not link.flows and len(link.calls) <= DIMENSIONS
    return few and holding_time_disparity(link.calls) > MIN_HOLDING_DISPARITY


def holding_time_disparity(calls: tuple[Calls, ...]) -> float:
    """How much longer the calls that swing the occupancy last than most do, as a logarithm.

    It matters once the reserves differ by a wide call, so it is scaled down where they differ less.
    """
    reserves = [c.reserve for c in calls]
    if len(set(reserves)) < 2:
        return 0.0
    variances = [c.erlangs * c.rate**2 for c in calls]
    swings = sum(v * c.holding for v, c in zip(variances, calls, strict=True)) / sum(variances)
    usual = sum(c.erlangs for c in calls) / sum(c.erlangs / c.holding for c in calls)
    favour = min((max(reserves) - min(reserves)) / max(c.rate for c in calls), 1.0)
    return favour * max(math.log(swings / usual), 0.0)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The blocking of the link's calls."""
    return _measure_blocking(link.calls, link.call_pool(capacity), effort.exact)


def least_pool(calls: tuple[Calls, ...], at_least: float = 0.0) -> float:
    """The least capacity, from `at_least` up, at which the calls meet their targets."""
    return search_least_pool(calls, lambda pool: _measure_blocking(calls, pool, False), at_least)


@lru_cache(maxsize=8)
def _measure_blocking(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    """Each service's blocking: from the full chain if it can be had, or else the coarse one."""
    alone = LinkModel(calls, policy="integrated")
    projected = call_traffic.solve(alone, pool, Effort(exact=exact))
    if projected.method == "exact" or product_form.admissible_calls(calls, pool) != calls:
        return projected
    resolution = 1.0 if len(calls) == DIMENSIONS else 2.0
    link = build_shared_link(alone, pool)
    coarse, coarser = (coarse_sharing(link, resolution / n).blocking.tolist() for n in (1, 2))
    quickest, reserve = min(c.holding for c in calls), max(c.reserve for c in calls)
    services = {}
    for service, counted, rough in zip(calls, coarse, coarser, strict=True):
        other = projected.services[service.name].blocking
        gap, step = (abs(math.log((counted + 1e-12) / (x + 1e-12))) for x in (other, rough))
        favoured = service.holding > quickest and service.reserve < reserve
        share, error = (math.sqrt(counted * other), gap / 2) if favoured else (counted, step)
        if service.holding == quickest and service.reserve == reserve:
            error += accuracy.TRUNK_RESERVATION_ERROR_FACTOR * share * (1 - share)
        error += accuracy.CALL_MIX_POOL_ERROR * accuracy.MIN_HOLDING_SPREAD * tail_slope(share)
        services[service.name] = ServiceMeasures(share, blocking_error=math.expm1(error))
    return Measures(services, "approximate", "Trunk reservation, coarse chain")
