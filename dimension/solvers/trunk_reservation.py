"""Calls whose reserves differ, so that their chain has no product form."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel
from dimension.solvers import full_chain
from dimension.solvers.contract import Effort
from dimension.solvers.multiclass_link import shared_link
from queues.integers import common_unit, fitting, least_integer
from queues.loss.reservation import ReservedLoss, reserved_loss
from queues.sharing.multiclass.aggregated import coarse_sharing
from queues.sharing.multiclass.grid import DIMENSIONS

#: Blocking need not be monotone within one span of the widest call. Every step in that span is
#: tried if there are at most FEW_STEPS, and otherwise SCAN capacities spread over it.
FEW_STEPS, SCAN = 24, 6
#: Doubts are errors in the pool, in deviations of the occupancy, fitted to the full chain. Above
#: the second, the counts of up to three services are followed, and not just the occupancy.
LEAST_DOUBT, DOUBTFUL = 0.04, 0.3


@lru_cache(maxsize=8)
def measures(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    """From the full chain where that is cheap, and from a smaller chain otherwise."""
    alone = LinkModel(calls, policy="integrated")
    alike = len({(service.rate, service.holding) for service in calls}) == 1
    if not alike and (exact or full_chain.accepts(alone, pool)):
        return full_chain.solve(alone, pool, Effort(exact=exact))
    doubts = [0.0 if alike else LEAST_DOUBT + _mistiming(calls)] * len(calls)
    if doubts[0] > DOUBTFUL and len(calls) <= DIMENSIONS:
        resolution = 1.0 if len(calls) == DIMENSIONS else 2.0
        blocking = tuple(coarse_sharing(shared_link(alone, pool), resolution).blocking.tolist())
        # That leaves in doubt only the slower favoured calls, whose blocking it overstates.
        quickest, reserve = min(c.holding for c in calls), max(c.reserve for c in calls)
        doubts = [
            doubt if c.holding > quickest and c.reserve < reserve else 2 * LEAST_DOUBT
            for c, doubt in zip(calls, doubts, strict=True)
        ]
    else:
        blocking = occupancy(calls, pool).blocking
    # One deviation of the occupancy moves the log of a normal tail by about this root.
    services = {
        service.name: ServiceMeasures(
            share, blocking_error=math.expm1(doubt * math.sqrt(-2 * math.log(share or 1)))
        )
        for service, share, doubt in zip(calls, blocking, doubts, strict=True)
    }
    return Measures(services, "exact" if alike else "approximate", "Trunk reservation")


def _mistiming(calls: tuple[Calls, ...]) -> float:
    """The doubt that comes from unlike holding times.

    The occupancy is far from Markov where its swings come from calls that last much longer than
    most do, and that matters once the reserves differ by a wide call.
    """
    variances = [c.erlangs * c.rate**2 for c in calls]
    swings = sum(v * c.holding for v, c in zip(variances, calls, strict=True)) / sum(variances)
    usual = sum(c.erlangs for c in calls) / sum(c.erlangs / c.holding for c in calls)
    reserves = [c.reserve for c in calls]
    favour = min((max(reserves) - min(reserves)) / max(c.rate for c in calls), 1.0)
    return favour * min(0.3 * max(math.log(swings / usual), 0.0), 1.0)


@lru_cache(maxsize=8)
def occupancy(calls: tuple[Calls, ...], pool: float) -> ReservedLoss:
    """The chain of the occupancy, for calls that each fit in the pool with their reserve."""
    return reserved_loss(
        [service.erlangs for service in calls],
        [service.rate for service in calls],
        [service.holding for service in calls],
        [pool - service.reserve for service in calls],
    )


def least_pool(
    calls: tuple[Calls, ...], meets: Callable[[float], bool], guess: float, at_least: float
) -> float:
    """The least pool from `at_least` up that `meets`, among the steps of admission."""
    if at_least and meets(at_least):
        return at_least
    unit = common_unit([c.rate for c in calls] + [c.reserve for c in calls if c.reserve])
    unit *= max(1, fitting(1e-4 * guess, unit))
    widest = max(service.rate for service in calls)
    period = math.ceil(widest / unit)
    lowest = fitting(at_least, unit) + 1
    # Blocking rises and falls with each widest call only if the occupancy bunches at its multiples.
    if sum(c.erlangs * (1 - math.cos(2 * math.pi * c.rate / widest)) for c in calls) > 8:
        start = _secant_guess(calls, round(guess / unit), period, unit)
        return unit * least_integer(lambda n: meets(n * unit), start, lowest)
    top = period * least_integer(
        lambda n: meets(n * period * unit), round(guess / unit / period), math.ceil(lowest / period)
    )
    stride = 1 if period <= FEW_STEPS else math.ceil(period / SCAN)
    while True:
        lower = reversed(range(top - stride, max(top - period, lowest - 1), -stride))
        passing = next((n for n in lower if meets(n * unit)), None)
        if passing is None:
            break
        top = passing
    first = max(lowest, top - stride + 1)
    return unit * bisect_left(range(top), True, first, key=lambda n: meets(n * unit))


def _secant_guess(calls: tuple[Calls, ...], start: int, stride: int, unit: float) -> int:
    """About how many units of pool just meet the targets."""
    least = math.ceil(max(c.rate + c.reserve for c in calls) / unit)

    def excess(units: int) -> float:
        found = measures(calls, units * unit, False).services
        strains = [found[c.name].blocking / c.max_blocking for c in calls if c.max_blocking]
        return math.log(max(*strains, 1e-300))

    last = max(start, least)
    here = last + stride
    for _ in range(6):
        slope = (excess(here) - excess(last)) / (here - last)
        if slope >= 0:
            break
        step = max(-here / 4, min(here / 4, -excess(here) / slope))
        last, here = here, max(math.ceil(here + step), least)
        if abs(here - last) <= 1:
            break
    return here
