"""Calls from few subscribers, in bursts, as overflow, with redials or with unlike reserves."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dimension.link.features import CALLS, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel
from dimension.link.redials import ENDLESS_WAIT, endless_redials
from dimension.solvers import accuracy, pool_search
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.loss import reserves_differ
from queues.arguments import Floats
from queues.integers import fitting
from queues.loss.multirate import multirate_capacity
from queues.loss.streams import CallStream
from queues.loss.traffic import WORK_FOR_SEVERAL, StreamLoss, stream_loss

FEATURES = CALLS | named(
    "discipline=ps calls.bursts calls.peakedness calls.redials calls.subscribers "
    "calls.subscribers.share"
)

#: The multiply-adds that the full chain may take when it is demanded.
MOST_WORK = 2e10
#: Each service with bursts doubles the chain; beyond these the simulator is the quicker.
MOST_BURSTY = 5
#: The spread of holding times that stands for the error of a mix whose holding times are alike.
LEAST_SPREAD = 0.15


def accepts(link: LinkModel, capacity: float) -> bool:
    """Links with no flows, but for the few whose redials keep the model from converging."""
    if link.flows or sum(service.bursts is not None for service in link.calls) > MOST_BURSTY:
        return False
    persistent = any(c.redials and c.redials.chance > 0.9 for c in link.calls)
    return not persistent or _converges(link.calls, link.call_pool(capacity))


def _converges(calls: tuple[Calls, ...], pool: float) -> bool:
    try:
        _loss(calls, pool, None)
    except ArithmeticError:
        return False
    return True


def is_poisson(calls: tuple[Calls, ...]) -> bool:
    """Whether all calls arrive as Poisson processes, and are lost if refused."""
    return not any(c.bursts or c.redials or c.subscribers or c.peakedness > 1 for c in calls)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The blocking of the link's calls."""
    return _measures(link.calls, link.call_pool(capacity), effort.exact)


def carried(calls: tuple[Calls, ...], pool: float) -> float:
    """The mean rate that these calls take in this pool."""
    return sum(c.rate * n for c, n in zip(calls, _loss(calls, pool, None).carried, strict=True))


def least_pool(calls: tuple[Calls, ...], at_least: float = 0.0) -> float:
    """The least capacity, from `at_least` up, at which the calls meet their targets."""

    def measures(pool: float) -> Measures:
        # Only redials that swamp a pool keep the model from converging, so that counts as a miss.
        return _measures(calls, pool if _converges(calls, pool) else 0.0, False)

    return pool_search.least_pool(calls, measures, likely_pool(calls), at_least)


def likely_pool(calls: tuple[Calls, ...]) -> float:
    """A guess at it, from Poisson calls as many times larger and rarer as these are peaked."""
    peaks = [max(sum(v for v, _ in _stream(c).swings()) / (c.load * c.rate), 1e-3) for c in calls]
    return max(c.reserve for c in calls) + multirate_capacity(
        [c.erlangs / peak for c, peak in zip(calls, peaks, strict=True)],
        [c.rate * peak for c, peak in zip(calls, peaks, strict=True)],
        [c.max_blocking for c in calls],
        atoms=2000,
    )


def _holding_spread(calls: tuple[Calls, ...]) -> float:
    """The deviation of the logarithm of the holding time, over the variance of the occupancy."""
    weights = [sum(variance for variance, _ in _stream(c).swings()) for c in calls]
    logs = np.log([c.holding for c in calls])
    return math.sqrt(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights))


def tail_slope(blocking: float) -> float:
    """About how far one deviation of the occupancy moves the logarithm of this blocking."""
    return math.sqrt(-2 * math.log(min(max(blocking, 1e-12), 1.0)))


@dataclass(frozen=True)
class HeldCapacity:
    """The capacity that calls hold in a pool: its `values`, and their probabilities, `weights`.

    `swings` has the variance and the correlation time of each independent part, with no limit.
    """

    values: Floats
    weights: Floats
    swings: tuple[tuple[float, float], ...]
    streams: tuple[CallStream, ...]
    pool: float

    def chain(self, most_states: int) -> tuple[Floats, Floats, Floats] | None:
        """The exact chain: the rates between its states, their occupancies and probabilities.

        None if it has more states than this, or if calls overflow, which it could only fit.
        """
        from queues.loss.stream_chain import full_chain

        if not self.streams or any(stream.peakedness > 1 for stream in self.streams):
            return None
        found = full_chain(self.streams, self.pool, min(3e4 * most_states, WORK_FOR_SEVERAL))
        if found is None or len(held := np.flatnonzero(found.weights > 1e-13)) > most_states:
            return None
        rates = np.maximum(found.generator.toarray()[np.ix_(held, held)], 0.0)
        return rates, found.values[held], found.weights[held] / found.weights[held].sum()


@lru_cache(maxsize=8)
def occupancy(calls: tuple[Calls, ...], pool: float) -> HeldCapacity:
    """What these calls take of their pool, for the flows beside them."""
    streams = tuple(_stream(c) for c in calls if fitting(pool, c.rate + c.reserve))
    swings = tuple(swing for stream in streams for swing in stream.swings())
    return HeldCapacity(*_loss(calls, pool, None).occupancy(), swings, streams, pool)


def _stream(calls: Calls) -> CallStream:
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
def _loss(calls: tuple[Calls, ...], pool: float, most_work: float | None) -> StreamLoss:
    return stream_loss([_stream(service) for service in calls], pool, most_work=most_work)


def _measures(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    found = _loss(calls, pool, None)
    if exact and found.doubts:
        if not found.doubts.fitted:
            found = _loss(calls, pool, MOST_WORK)
        if found.doubts:
            raise NotExact(
                "overflow is exact only for one service that does not redial"
                if found.doubts.fitted
                else "the full chain of its calls is too large"
            )
    services = {
        service.name: ServiceMeasures(share, blocking_error=_error(calls, found, k))
        for k, (service, share) in enumerate(zip(calls, found.blocking, strict=True))
    }
    problem = None
    if names := [calls[k].name for k in found.overloaded]:
        services |= dict.fromkeys(names, ENDLESS_WAIT)
        problem = endless_redials(names)
    model = f"Trunk reservation, {found.model.lower()}" if reserves_differ(calls) else found.model
    return Measures(services, "approximate" if found.doubts else "exact", model, problem=problem)


def _error(calls: tuple[Calls, ...], found: StreamLoss, index: int) -> float:
    """The relative error of a service's blocking."""
    if (doubts := found.doubts) is None:
        return 0.0
    mix = accuracy.CALL_MIX * (LEAST_SPREAD + min(_holding_spread(calls), 1.0))
    shift = mix * doubts.mixed + accuracy.PEAKED_CALLS * (doubts.fitted or doubts.smoothed)
    adjusted = accuracy.CALL_ADJUSTMENT * doubts.adjustment[index]
    return math.expm1(doubts.grid[index] + adjusted + shift * tail_slope(found.blocking[index]))
