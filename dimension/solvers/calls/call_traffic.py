"""Blocking of calls with few subscribers, bursts, overflow, redials or unlike reserves."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dimension.link.features import CALL_TRAFFIC, CALLS
from dimension.link.measures import (
    ENDLESS_WAIT,
    Measures,
    ServiceMeasures,
    describe_endless_redials,
)
from dimension.link.model import Calls, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.calls.product_form import reserves_differ
from dimension.solvers.contract import Effort, NotExact
from queues.integers import fitting
from queues.loss import least_pool as pools
from queues.loss.held import HeldCapacity
from queues.loss.streams import CallStream
from queues.loss.traffic import StreamLoss, stream_loss

FEATURES = CALLS | CALL_TRAFFIC | {"discipline=ps"}

#: The multiply-adds that the full chain may take when it is demanded.
MAX_WORK = 2e10
#: Each service with bursts doubles the chain; beyond these the simulator is the quicker.
MAX_BURSTY_SERVICES = 5


def accepts(link: LinkModel, capacity: float) -> bool:
    """Links with no flows, but for the few whose redials keep the model from converging."""
    if link.flows or sum(c.bursts is not None for c in link.calls) > MAX_BURSTY_SERVICES:
        return False
    persistent = any(c.redials and c.redials.chance > 0.9 for c in link.calls)
    return not persistent or _converges(link.calls, link.call_pool(capacity))


def _converges(calls: tuple[Calls, ...], pool: float) -> bool:
    try:
        _solve_loss(calls, pool, None)
    except ArithmeticError:
        return False
    return True


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The blocking of the link's calls."""
    return _measure_blocking(link.calls, link.call_pool(capacity), effort.exact)


def carried_rate(calls: tuple[Calls, ...], pool: float) -> float:
    """The mean rate that these calls take in this pool."""
    carried = _solve_loss(calls, pool, None).carried
    return sum(c.rate * n for c, n in zip(calls, carried, strict=True))


def least_pool(calls: tuple[Calls, ...], at_least: float = 0.0) -> float:
    """The least capacity, from `at_least` up, at which the calls meet their targets."""

    def measures(pool: float) -> Measures:
        # The model fails to converge only where a pool is crowded, so that counts as a miss.
        return _measure_blocking(calls, pool if _converges(calls, pool) else 0.0, False)

    return search_least_pool(calls, measures, at_least)


def search_least_pool(
    calls: tuple[Calls, ...], measures: Callable[[float], Measures], at_least: float
) -> float:
    """The least pool from `at_least` up at which these `measures` meet the calls' targets."""

    def blocking(pool: float) -> list[float]:
        return [own.blocking for own in measures(pool).services.values()]

    streams = [build_call_stream(c) for c in calls]
    return pools.least_pool(streams, [c.max_blocking for c in calls], blocking, at_least)


def _holding_spread(calls: tuple[Calls, ...]) -> float:
    """The standard deviation of log holding times, weighted by each service's variance."""
    weights = [build_call_stream(c).variance for c in calls]
    logs = np.log([c.holding for c in calls])
    return math.sqrt(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights))


def tail_slope(blocking: float) -> float:
    """About how far one deviation of the occupancy moves the logarithm of this blocking."""
    return math.sqrt(-2 * math.log(min(max(blocking, 1e-12), 1.0)))


@lru_cache(maxsize=8)
def occupancy(calls: tuple[Calls, ...], pool: float) -> HeldCapacity:
    """What these calls take of their pool, for the flows beside them."""
    streams = tuple(build_call_stream(c) for c in calls if fitting(pool, c.rate + c.reserve))
    return HeldCapacity(*_solve_loss(calls, pool, None).occupancy(), streams, pool)


def build_call_stream(calls: Calls) -> CallStream:
    """The service as `queues` describes it."""
    stream = CallStream(
        calls.erlangs, calls.rate, calls.holding, reserve=calls.reserve, peakedness=calls.peakedness
    )
    if bursts := calls.bursts:
        stream = replace(
            stream, burst=bursts.factor, burst_share=bursts.share, burst_duration=bursts.duration
        )
    if redials := calls.redials:
        stream = replace(stream, redial=redials.chance, redial_after=redials.after)
    if few := calls.subscribers:
        own = few.count * few.activity(calls.erlangs)
        direct = calls.erlangs * (1 - few.share) if few.share < 1 - 1e-12 else 0.0
        stream = replace(
            stream, erlangs=own + direct, sources=few.count, source_share=own / (own + direct)
        )
    return stream


@lru_cache(maxsize=32)
def _solve_loss(calls: tuple[Calls, ...], pool: float, most_work: float | None) -> StreamLoss:
    return stream_loss([build_call_stream(service) for service in calls], pool, most_work=most_work)


def _measure_blocking(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    """Each service's blocking, from the full chain if it is cheap or `exact` demands it."""
    found = _solve_loss(calls, pool, None)
    if exact and found.doubts:
        if not found.doubts.fitted:
            found = _solve_loss(calls, pool, MAX_WORK)
        if found.doubts:
            raise NotExact(
                "overflow is exact only for one service that does not redial"
                if found.doubts.fitted
                else "the full chain of its calls is too large"
            )
    services = {
        service.name: ServiceMeasures(share, blocking_error=_estimate_error(calls, found, k))
        for k, (service, share) in enumerate(zip(calls, found.blocking, strict=True))
    }
    problem = None
    if names := [calls[k].name for k in found.overloaded]:
        services |= dict.fromkeys(names, ENDLESS_WAIT)
        problem = describe_endless_redials(names)
    model = f"Trunk reservation, {found.model.lower()}" if reserves_differ(calls) else found.model
    return Measures(services, "approximate" if found.doubts else "exact", model, problem=problem)


def _estimate_error(calls: tuple[Calls, ...], found: StreamLoss, index: int) -> float:
    """The relative error of a service's blocking."""
    if (doubts := found.doubts) is None:
        return 0.0
    mix = accuracy.MIN_HOLDING_SPREAD + min(_holding_spread(calls), 1.0)
    mix *= accuracy.CALL_MIX_POOL_ERROR
    shift = mix * doubts.mixed + accuracy.PEAKEDNESS_POOL_ERROR * (doubts.fitted or doubts.smoothed)
    adjusted = accuracy.REDIAL_ERROR_FACTOR * doubts.adjustment[index]
    return math.expm1(doubts.grid[index] + adjusted + shift * tail_slope(found.blocking[index]))
