"""Any link under processor sharing, in closed form or by its whole chain: exactly, or all but."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from dimension.link.features import CALLS, SHARING, features, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.solvers import accuracy
from dimension.solvers.contract import MODULATED_FEATURES, Effort, NotExact
from dimension.solvers.environment import fitted_phases, model_calls
from dimension.solvers.sharing.multiclass_link import (
    build_modulated_link,
    build_shared_link,
    collect_measures,
    counted_link,
    counts_calls,
    has_markov_counts,
    is_markovian,
)
from dimension.solvers.sharing.pooling import flow_limit
from queues.sharing.multiclass.bounded import bounded_sharing
from queues.sharing.multiclass.discriminatory import discriminatory_sharing
from queues.sharing.multiclass.exact import TooLarge, exact_sharing
from queues.sharing.multiclass.pruned import pruned_sharing
from queues.sharing.processor import processor_sharing

#: With other features than these the link has an environment, and every count must be bounded.
_STEADY_FEATURES = SHARING | CALLS | parse_features("calls.subscribers flows.timed_sizes")
_STEADY_FEATURES |= parse_features("flows.subscribers flows.subscribers.share")
FEATURES = MODULATED_FEATURES | parse_features("flows.timed_sizes flows.bursts.of")

#: Multiply-adds up to which the chain is solved unasked, and when it is demanded.
CHEAP_WORK, MAX_WORK = 2.5e8, 1e11
#: The most deviation, as a share of the capacity, of calls that are taken as a constant load.
#: Not fitted: it is under half of the standard error that a sampled run leaves.
_SLIGHT_SWINGS = 1e-3
_MODEL = "Processor sharing, full chain of all services"
_PRUNED_ROUGHLY = "Processor sharing, chain of all services without its rarest states"


def has_exact_model(link: LinkModel) -> bool:
    """Whether the link has an exact model here, whatever its size."""
    if features(link) <= _STEADY_FEATURES:
        return is_markovian(link) or _differ_only_in_size(link)
    bounded = link.max_flows or all(
        f.min_rate or (f.subscribers and f.subscribers.share == 1) for f in link.flows
    )
    return bool(link.flows and bounded) and has_markov_counts(link) and not fitted_phases(link)


def accepts(link: LinkModel, capacity: float) -> bool:
    """Whether that model is cheap. The attempt is given up before any costly step, and is kept."""
    return has_exact_model(link) and _solve_if_cheap(link, capacity) is not None


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The exact measures. Raises NotExact if the chain is too large."""
    try:
        found = _solve_if_cheap(link, capacity)
        is_too_rough = found is not None and effort.exact and found.model == _PRUNED_ROUGHLY
        return _solve_chain(link, capacity, MAX_WORK) if found is None or is_too_rough else found
    except TooLarge as error:
        raise NotExact(str(error)) from None


@lru_cache(maxsize=4)
def _solve_if_cheap(link: LinkModel, capacity: float) -> Measures | None:
    if _differ_only_in_size(link):
        return _solve_as_one_service(link, capacity)
    if _differ_only_in_weight(link, capacity):
        return _solve_discriminatory(link, capacity)
    if found := _solve_pruned(link, capacity, _MODEL, accuracy.EXACT_TOLERANCE):
        return replace(found, method="exact")
    if link.load >= capacity or not _is_plainly_large(link):
        with suppress(TooLarge, NotExact):
            return _solve_chain(link, capacity, CHEAP_WORK)
    if link.calls:
        return _solve_beside_slight_calls(link, capacity)
    return _solve_pruned(link, capacity, _PRUNED_ROUGHLY, accuracy.PRUNED_TOLERANCE)


def _solve_beside_slight_calls(link: LinkModel, capacity: float) -> Measures | None:
    """The pruned chain in what calls leave on average, if they swing too little to matter.

    The error in capacity is of the second order in their deviation, and is stated as all of it.
    """
    if len(link.flows) < 3 or counts_calls(link) or not features(link) <= _STEADY_FEATURES:
        return None
    if math.sqrt(sum(c.load * c.rate for c in link.calls)) > _SLIGHT_SWINGS * capacity:
        return None
    calls = model_calls(link, capacity)
    left = calls.leftover(capacity, 0).mean_capacity
    alone = replace(link, calls=(), policy="mixed", stream_capacity=None)
    found = _solve_pruned(alone, left, _PRUNED_ROUGHLY, accuracy.PRUNED_TOLERANCE) if left else None
    return found and replace(found, capacity_error=calls.deviation / capacity)


def _solve_pruned(link: LinkModel, capacity: float, model: str, error: float) -> Measures | None:
    """The mean times of three or more services, from their likely counts alone if that is quick."""
    asks_more = any(f.percentile or f.at_size or f.throughput_percentile for f in link.flows)
    if link.calls or len(link.flows) < 3 or asks_more or not features(link) <= _STEADY_FEATURES:
        return None
    found = pruned_sharing(build_shared_link(link, capacity), error)
    return collect_measures(link, found, model) if found else None


def _is_plainly_large(link: LinkModel) -> bool:
    """Whether even the usual counts of the flows that nothing limits make too many states."""
    free = [f for f in link.flows if not (link.max_flows or f.min_rate or f.reserve)]
    spans = [5 + 6 * math.sqrt(f.erlangs) for f in free if not f.subscribers]
    spans += [1 + math.sqrt(c.erlangs) for c in link.calls if link.policy != "integrated"]
    return len(free) > 2 and math.prod(spans) > CHEAP_WORK / 1e5


def _solve_chain(link: LinkModel, capacity: float, most_work: float) -> Measures:
    """Solve the chain of every count. Raises TooLarge beyond `most_work` multiply-adds."""
    if features(link) <= _STEADY_FEATURES:
        shared = build_shared_link(link, capacity)
        if shared.sources.any() and shared.loads.sum() >= capacity:
            raise NotExact("the traffic beside its subscribers could fill it")
        found = exact_sharing(shared, most_work)
    else:
        if link.calls and not counts_calls(link):
            states = model_calls(link, capacity).exact_states
            if states is None or 100 * states**3 > most_work:
                raise NotExact("its calls have no chain of one dimension, or too many states")
        found = bounded_sharing(build_modulated_link(link, capacity, None), most_work)
        link = counted_link(link)
    measures = collect_measures(link, found, _MODEL)
    error = max(own.sojourn_error for own in measures.services.values())
    return replace(measures, method="exact") if error <= accuracy.EXACT_TOLERANCE else measures


def _asks_means_at_fixed_capacity(link: LinkModel) -> bool:
    plain = link.discipline == "ps" and not (link.calls or link.interruptions)
    varied = any(f.percentile or f.subscribers or f.bursts for f in link.flows)
    return plain and len(link.flows) > 1 and not varied


def _differ_only_in_size(link: LinkModel) -> bool:
    """Whether the services differ only in their sizes, whose distributions then do not matter."""
    terms = {(f.peak_rate, f.min_rate, f.reserve, f.weight) for f in link.flows}
    return _asks_means_at_fixed_capacity(link) and len(terms) == 1


def _solve_as_one_service(link: LinkModel, capacity: float) -> Measures:
    """Merge the services into one, in which a flow's mean time is proportional to its size."""
    arrival_rate = sum(flows.arrival_rate for flows in link.flows)
    size, first = link.load / arrival_rate, link.flows[0]
    limit = flow_limit(replace(link, flows=(first,)), capacity)
    blocking, per_bit, problem = 1.0, math.inf, None
    if limit == 0:
        problem = "every flow is refused: its min_rate and reserve never fit"
    else:
        count = processor_sharing(
            arrival_rate, size, capacity, peak_rate=first.peak_rate, max_flows=limit
        )
        blocking, per_bit = count.blocking, count.mean_sojourn / size
    services = {
        f.name: ServiceMeasures(
            blocking, per_bit * f.size.mean, per_bit * (f.at_size or f.size.mean)
        )
        for f in link.flows
    }
    return Measures(services, "exact", "Processor sharing", problem=problem)


def _differ_only_in_weight(link: LinkModel, capacity: float) -> bool:
    free = all(
        f.peak_rate >= capacity and not (f.min_rate or f.reserve or f.at_size) for f in link.flows
    )
    return free and link.max_flows is None and _asks_means_at_fixed_capacity(link)


def _solve_discriminatory(link: LinkModel, capacity: float) -> Measures:
    """Mean times from the linear equations of Fayolle, Mitrani and Iasnogorodski."""
    flows = link.flows
    times = discriminatory_sharing(
        [f.arrival_rate for f in flows],
        [f.size.mean for f in flows],
        [f.weight for f in flows],
        capacity,
    ).tolist()
    services = {f.name: ServiceMeasures(0.0, t, t) for f, t in zip(flows, times, strict=True)}
    return Measures(services, "exact", "Discriminatory processor sharing")
