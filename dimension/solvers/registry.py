"""The one place that chooses a solver: the first that supports every feature of the link."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

from dimension.link.features import features
from dimension.link.measures import Measures
from dimension.link.model import Calls, LinkModel
from dimension.link.records import replace
from dimension.solvers import compose
from dimension.solvers.contract import Effort, Layer, NotExact, Solver
from queues.integers import common_unit, fitting, least_integer
from queues.roots import NotConverged

#: Solver modules, best first. They are imported only when reached, as some are slow to load.
CALLS = ("loss", "trunk_reservation", "call_traffic")
SHARING = (
    "modulated_sharing",
    "mg1_sharing",
    "fb_srpt",
    "any_sizes",
    "full_chain",
    "guaranteed",
    "multiclass_sampled",
    "multiclass_sharing",
)
MESSAGES = ("vacations", "deadlines", "priority", "modulated_messages")
#: Features that a module models on top of any solver, outermost first.
LAYERS: dict[str, str] = {
    "flows.round_trip": "tcp",
    "flows": "phased_sizes",
    "flows.throughput_percentile": "throughput_percentile",
}
#: Those of them that some solver names too, and answers sooner than the layer.
ALSO_SOLVED = ("flows.throughput_percentile",)


def solve(link: LinkModel, capacity: float, effort: Effort = Effort()) -> Measures:
    """What the link delivers at this capacity."""
    link = with_stream_capacity(link, capacity)
    if not link.flows:
        return _calls(compose.calls_alone(link), link.call_pool(capacity), effort)
    used = features(link)
    for feature, name in LAYERS.items():
        if feature in used:
            layer: Layer = _load(name)
            direct = feature in ALSO_SOLVED and not effort.exact
            direct = direct and any(_candidates(link, capacity, effort))
            if not direct and layer.accepts(link, capacity):
                return layer.solve(link, capacity, replace(effort, flows_only=False), solve)
    if link.policy == "segregated":
        found = compose.segregated_flows(link, capacity, effort, solve)
    else:
        found = _best(link, capacity, effort)
    if link.calls and link.calls[0].name not in found.services and not effort.flows_only:
        calls = _calls(compose.calls_alone(link), link.call_pool(capacity), effort)
        return compose.joined(calls, found)
    return found


def solve_calls(calls: tuple[Calls, ...], pool: float, effort: Effort = Effort()) -> Measures:
    """The measures of calls in a pool that only they use."""
    return _calls(_alone(calls), pool, effort)


@lru_cache(maxsize=64)
def carried(calls: tuple[Calls, ...], pool: float) -> float:
    """The mean rate that these calls take in this pool.

    A solver of calls offers its own `carried` where that is not the load times the share admitted.
    """
    if own := _offered_for(calls, pool, "carried"):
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
    if own := _offered_for(calls, guess, "least_pool"):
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


def _best(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    refusal = None
    for solver in _candidates(link, capacity, effort):
        try:
            return solver.solve(link, capacity, effort)
        except NotExact as error:
            refusal = error
        except NotConverged:
            continue
    if refusal:
        raise refusal
    simulation: Solver = _load("simulation")
    if unknown := features(link) - simulation.FEATURES:
        raise NotImplementedError(f"nothing models {', '.join(sorted(unknown))} on this link")
    return simulation.solve(link, capacity, effort)


_calls = lru_cache(maxsize=256)(_best)


def _candidates(link: LinkModel, capacity: float, effort: Effort) -> Iterator[Solver]:
    names: tuple[str, ...] = MESSAGES if link.sends_messages else SHARING
    if not link.flows:
        names = CALLS
    elif link.interruptions:
        names = ("interrupted", *names)
    used = features(link)
    for name in names:
        solver: Solver = _load(name)
        if used <= solver.FEATURES and solver.accepts(link, capacity):
            yield solver
    if effort.exact and used <= (chain := _load("full_chain")).FEATURES and chain.models(link):
        yield chain


def _offered_for(calls: tuple[Calls, ...], pool: float, function: str) -> Any:
    """That function of the solver of these calls, or None if it has none."""
    solvers = _candidates(_alone(calls), pool, Effort())
    return getattr(next(solvers, None), function, None)


@lru_cache(maxsize=64)
def _alone(calls: tuple[Calls, ...]) -> LinkModel:
    return LinkModel(calls, policy="integrated")


@cache
def _load(name: str) -> Any:
    return import_module(f"dimension.solvers.{name}")
