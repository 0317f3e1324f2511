"""Blocking of Poisson calls in their own pool, by Erlang B and the multi-rate product form."""

from functools import lru_cache

from dimension.link.features import CALLS, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel, replace
from dimension.solvers.contract import Effort, NotExact
from queues.integers import fitting
from queues.loss.multirate import ATOMS, multirate_capacity, multirate_loss

FEATURES = CALLS | parse_features("discipline=ps")

#: The atoms allowed when the exact model is demanded: a few hundred megabytes.
EXACT_ATOMS = 2_000_000


def accepts(link: LinkModel, capacity: float) -> bool:
    """Links with no flows, whose calls have a product form."""
    return not link.flows and not reserves_differ(link.calls)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The measures of the link's calls, which its flows must not be able to block."""
    return _measure_blocking(link.calls, link.call_pool(capacity), effort.exact)


def carried_rate(calls: tuple[Calls, ...], pool: float) -> float:
    """The mean rate that these calls take in this pool."""
    measured = _measure_blocking(calls, pool, False).services
    return sum(service.load * (1 - measured[service.name].blocking) for service in calls)


def least_pool(calls: tuple[Calls, ...], at_least: float = 0.0) -> float:
    """The least capacity, from `at_least` up, at which the calls meet their targets."""
    reserve = calls[0].reserve
    pool = reserve + multirate_capacity(
        [service.erlangs for service in calls],
        [service.rate for service in calls],
        [service.max_blocking for service in calls],
        at_least=max(0.0, at_least - reserve),
    )
    return max(pool, at_least)


def reserves_differ(calls: tuple[Calls, ...]) -> bool:
    """Whether some calls are favoured. A reserve common to all only shrinks the pool."""
    return len({service.reserve for service in calls}) > 1


def admissible_calls(calls: tuple[Calls, ...], pool: float) -> tuple[Calls, ...]:
    """The services of which an empty pool would admit a call."""
    return tuple(c for c in calls if fitting(pool, c.rate + c.reserve))


@lru_cache(maxsize=256)
def _measure_blocking(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    """Each service's blocking, which is 1 for those that never fit in the pool."""
    admitted = admissible_calls(calls, pool)
    if not admitted:
        found = Measures({}, "exact", "No room for a call" if calls else "No load")
    else:
        found = _solve_multirate_loss(admitted, pool - admitted[0].reserve, exact)
    refused = ServiceMeasures(blocking=1.0)
    return replace(found, services={c.name: found.services.get(c.name, refused) for c in calls})


def _solve_multirate_loss(calls: tuple[Calls, ...], pool: float, exact: bool) -> Measures:
    """The product form; if it needs a grid, its error is the gap to a coarser grid."""
    erlangs, rates = [service.erlangs for service in calls], [service.rate for service in calls]
    loss = multirate_loss(erlangs, rates, pool, atoms=EXACT_ATOMS if exact else ATOMS)
    model = "Erlang B" if len(set(rates)) == 1 else "Multi-rate Erlang loss"
    if not loss.spread:
        pairs = zip(calls, loss.blocking, strict=True)
        return Measures({c.name: ServiceMeasures(share) for c, share in pairs}, "exact", model)
    if exact:
        raise NotExact(f"its calls can occupy more than {EXACT_ATOMS:,} different capacities")
    coarse = multirate_loss(erlangs, rates, pool, atoms=ATOMS // 3).blocking
    services = {
        service.name: ServiceMeasures(
            share, blocking_error=abs(other / share - 1) if share else 0.0
        )
        for service, share, other in zip(calls, loss.blocking, coarse, strict=True)
    }
    return Measures(services, "approximate", f"{model} on a grid", loss.spread / pool)
