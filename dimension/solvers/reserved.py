"""Calls whose reserves differ, so that their chain has no product form."""

import math
from collections.abc import Callable
from functools import lru_cache

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel
from dimension.solvers import full_chain
from dimension.solvers.contract import Effort
from queues.integers import common_unit, fitting, least_integer
from queues.loss.reservation import ReservedLoss, reserved_loss

#: The most capacities tried in one span of the widest call, where blocking need not be monotone.
SCAN = 24


def measures(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    """From the full chain where that is cheap, and from the occupancy's own otherwise."""
    alone = LinkModel(calls, policy="integrated")
    alike = len({(service.rate, service.holding) for service in calls}) == 1
    if not alike and (exact or full_chain.accepts(alone, pool)):
        return full_chain.solve(alone, pool, Effort(exact=exact))
    # Calibrated against the full chain: it grows with rarity and with the spread of holding times.
    holdings = [service.holding for service in calls]
    doubt = 0.0 if alike else 0.02 * (1 + math.log(max(holdings) / min(holdings)))
    services = {
        service.name: ServiceMeasures(
            share, blocking_error=math.expm1(-doubt * math.log(share or 1))
        )
        for service, share in zip(calls, occupancy(calls, pool).blocking, strict=True)
    }
    return Measures(services, "exact" if alike else "approximate", "Trunk reservation")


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
    unit *= max(1, fitting(2e-5 * guess, unit))
    period = math.ceil(max(service.rate for service in calls) / unit)
    lowest = fitting(at_least, unit) + 1
    top = period * least_integer(
        lambda n: meets(n * period * unit), round(guess / unit / period), math.ceil(lowest / period)
    )
    stride = min(period, math.ceil(max(period / SCAN, 2e-3 * guess / unit)))
    while passing := [
        n for n in range(top - stride, max(top - period, lowest - 1), -stride) if meets(n * unit)
    ]:
        top = passing[-1]
    return unit * least_integer(lambda n: meets(n * unit), top, max(lowest, top - stride + 1))
