"""The choice of a solver for a link, and the pool that its calls need."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

from dimension.link.features import features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel, replace
from dimension.solvers.contract import Effort, Layer, NotExact, Solver
from queues.deadline import check_deadline
from queues.integers import common_unit, fitting, least_integer
from queues.roots import NotConverged

#: Solver modules, best first. They are imported only when reached, as some are slow to load.
CALLS = ("calls.product_form", "calls.trunk_reservation", "calls.call_traffic")
SHARING = (
    "sharing.modulated_sharing",
    "sharing.mg1_sharing",
    "sharing.fb_srpt_sharing",
    "sharing.equivalent_sizes",
    "sharing.full_chain",
    "sharing.sampled_chain",
    "sharing.coarse_chain",
)
MESSAGES = (
    "messages.vacation_schedules",
    "messages.deadlines",
    "messages.priority",
    "messages.modulated_messages",
)
#: Features that a module models on top of any solver, outermost first.
LAYERS: dict[str, str] = {
    "flows.round_trip": "layers.tcp_round_trips",
    "flows": "layers.phased_sizes",
    "flows.throughput_percentile": "layers.throughput_percentile",
}
#: Those of them that some solver names too, and answers sooner than the layer.
DIRECTLY_SOLVED_FEATURES = ("flows.throughput_percentile",)


def solve(link: LinkModel, capacity: float, effort: Effort = Effort()) -> Measures:
    """The link's measures at this capacity, from the first layer or solver that takes it."""
    link = with_stream_capacity(link, capacity)
    if not link.flows:
        return _solve_call_link(_call_pool_link(link), link.call_pool(capacity), effort)
    used = features(link)
    for feature, name in LAYERS.items():
        if feature in used:
            layer: Layer = _import_solver(name)
            direct = feature in DIRECTLY_SOLVED_FEATURES and not effort.exact
            direct = direct and any(_find_solvers(link, capacity, effort))
            if not direct and layer.accepts(link, capacity):
                return layer.solve(link, capacity, replace(effort, flows_only=False), solve)
    if link.policy == "segregated":
        found = _solve_segregated_flows(link, capacity, effort)
    else:
        found = _solve_directly(link, capacity, effort)
    if link.calls and link.calls[0].name not in found.services and not effort.flows_only:
        calls = _solve_call_link(_call_pool_link(link), link.call_pool(capacity), effort)
        return _join_measures(calls, found)
    return found


def solve_calls(calls: tuple[Calls, ...], pool: float, effort: Effort = Effort()) -> Measures:
    """The measures of calls in a pool that only they use."""
    return _solve_call_link(_link_of_calls(calls), pool, effort)


@lru_cache(maxsize=64)
def carried_rate(calls: tuple[Calls, ...], pool: float) -> float:
    """The mean rate that these calls take in this pool.

    A solver of calls offers its own where it is not the load times the share admitted.
    """
    if own := _find_call_function(calls, pool, "carried_rate"):
        with suppress(NotConverged):
            return float(own(calls, pool))
    found = solve_calls(calls, pool, Effort(errors=False)).services
    return sum(c.load * (1 - found[c.name].blocking) for c in calls)


@lru_cache(maxsize=256)
def least_pool(calls: tuple[Calls, ...], at_least: float = 0.0) -> float:
    """The least capacity, from `at_least` up, at which the calls meet their targets.

    A solver of calls may offer its own `least_pool`, with these arguments.
    """
    if all(service.max_blocking is None for service in calls):
        return at_least
    guess = max(at_least, sum(c.load + c.rate + c.reserve for c in calls))
    if own := _find_call_function(calls, guess, "least_pool"):
        return float(own(calls, at_least))

    def meets(pool: float) -> bool:
        found = solve_calls(calls, pool, Effort(errors=False)).services
        return all(found[c.name].blocking <= (c.max_blocking or 1) for c in calls)

    if at_least and meets(at_least):
        return at_least
    unit = common_unit([c.rate for c in calls] + [c.reserve for c in calls if c.reserve])
    unit *= max(1, fitting(1e-4 * guess, unit))
    lowest = fitting(at_least, unit) + 1
    return unit * least_integer(lambda n: meets(n * unit), round(guess / unit), lowest)


@lru_cache(maxsize=64)
def own_pool(link: LinkModel) -> float | None:
    """The pool that calls keep however large the link is; None if it grows with the link."""
    return least_pool(link.calls) if link.pool_follows_load else link.stream_capacity


def with_stream_capacity(link: LinkModel, capacity: float) -> LinkModel:
    """The link with a default `stream_capacity` replaced by its value at this capacity."""
    if not link.calls or link.policy == "integrated":
        return link
    pool = own_pool(link)
    pool = capacity if pool is None else min(pool, capacity)
    return link if pool == link.stream_capacity else _with_pool(link, pool)


@lru_cache(maxsize=64)
def _with_pool(link: LinkModel, pool: float) -> LinkModel:
    return replace(link, stream_capacity=pool)


def _solve_directly(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Try each solver that takes the link, with no layer; simulate it if none converges."""
    check_deadline()
    refusal = None
    for solver in _find_solvers(link, capacity, effort):
        try:
            return solver.solve(link, capacity, effort)
        except NotExact as error:
            refusal = error
        except NotConverged:
            continue
    if refusal:
        raise refusal
    simulation: Solver = _import_solver("simulation")
    if unknown := features(link) - simulation.FEATURES:
        raise NotImplementedError(f"nothing models {', '.join(sorted(unknown))} on this link")
    return simulation.solve(link, capacity, effort)


_solve_call_link = lru_cache(maxsize=256)(_solve_directly)


def _find_solvers(link: LinkModel, capacity: float, effort: Effort) -> Iterator[Solver]:
    """The solvers that take the link, best first, and a costly full chain if that is demanded."""
    names: tuple[str, ...] = MESSAGES if link.sends_messages else SHARING
    if not link.flows:
        names = CALLS
    elif link.interruptions:
        names = ("sharing.interrupted_sharing", *names)
    used = features(link)
    for name in names:
        solver: Solver = _import_solver(name)
        if used <= solver.FEATURES and solver.accepts(link, capacity):
            yield solver
    chain = _import_solver("sharing.full_chain") if effort.exact else None
    if chain and used <= chain.FEATURES and chain.has_exact_model(link):
        yield chain


def _find_call_function(calls: tuple[Calls, ...], pool: float, function: str) -> Any:
    """The optional `function` of the module that solves these calls; None if it has none."""
    solvers = _find_solvers(_link_of_calls(calls), pool, Effort())
    return getattr(next(solvers, None), function, None)


@lru_cache(maxsize=64)
def _link_of_calls(calls: tuple[Calls, ...]) -> LinkModel:
    return LinkModel(calls, policy="integrated")


@cache
def _import_solver(name: str) -> Any:
    return import_module(f"dimension.solvers.{name}")


@lru_cache(maxsize=64)
def _call_pool_link(link: LinkModel) -> LinkModel:
    """The calls' pool as a link: without the flows, and the fields that bear only on flows."""
    return replace(
        link,
        flows=(),
        policy="integrated",
        stream_capacity=None,
        max_flows=None,
        discipline="ps",
        interruptions=None,
        vacations=None,
        boost=None,
    )


def _solve_segregated_flows(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The measures of flows that cannot borrow from the calls' pool."""
    left = link.flow_pool(capacity)
    if left > capacity * 1e-12:
        flows = solve(replace(link, calls=(), policy="mixed", stream_capacity=None), left, effort)
        return replace(flows, capacity_error=flows.capacity_error * left / capacity)
    return Measures(
        {service.name: ServiceMeasures(0.0, math.inf, math.inf) for service in link.flows},
        "exact",
        "no room for flows",
        problem="overloaded: the stream capacity takes the whole link, so flows get nothing",
    )


def _join_measures(calls: Measures, flows: Measures) -> Measures:
    """The measures of a whole link, as certain as the less certain of its two parts."""
    return replace(
        flows,
        services={**calls.services, **flows.services},
        method=max(calls.method, flows.method, key=("exact", "approximate", "simulated").index),
        model=f"{calls.model}; {flows.model[0].lower()}{flows.model[1:]}",
        capacity_error=calls.capacity_error + flows.capacity_error,
        refinable=calls.refinable or flows.refinable,
        problem=flows.problem or calls.problem,
    )
