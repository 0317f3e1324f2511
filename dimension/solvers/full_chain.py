"""Any link under processor sharing, solved exactly: in closed form, or by its whole chain."""

import math
from dataclasses import replace
from functools import lru_cache

from dimension.link.features import CALL_TRAFFIC, CALLS, SHARING, features, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.solvers.accuracy import EXACT
from dimension.solvers.compose import flow_limit
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.environment import calls_of, fitted_phases
from dimension.solvers.multiclass_link import (
    countable,
    counted,
    counts_calls,
    markovian,
    measures_of,
    modulated_link,
    shared_link,
)
from queues.sharing.multiclass.bounded import bounded_sharing
from queues.sharing.multiclass.discriminatory import discriminatory_sharing
from queues.sharing.multiclass.exact import TooLarge, exact_sharing
from queues.sharing.processor import processor_sharing

#: With other features than these the link has an environment, and every count must be bounded.
_STEADY = (
    SHARING
    | CALLS
    | named("flows.subscribers flows.subscribers.share calls.subscribers flows.timed_sizes")
)
FEATURES = (
    _STEADY | CALL_TRAFFIC | named("interruptions interruptions.kept flows.bursts flows.bursts.of")
)

#: Multiply-adds up to which the chain is solved unasked, and when it is demanded.
CHEAP_WORK, MOST_WORK = 2.5e8, 1e11


def models(link: LinkModel) -> bool:
    """Whether the link has an exact model here, whatever its size."""
    if features(link) <= _STEADY:
        return markovian(link) or _alike(link)
    bounded = link.max_flows or all(
        f.min_rate or (f.subscribers and f.subscribers.share == 1) for f in link.flows
    )
    return bool(link.flows and bounded) and countable(link) and not fitted_phases(link)


def accepts(link: LinkModel, capacity: float) -> bool:
    """Whether that model is cheap. The attempt is given up before any costly step, and is kept."""
    return models(link) and _cheaply(link, capacity) is not None


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The exact measures. Raises NotExact if the chain is too large."""
    try:
        return _cheaply(link, capacity) or _chain(link, capacity, MOST_WORK)
    except TooLarge as error:
        raise NotExact(str(error)) from None


@lru_cache(maxsize=4)
def _cheaply(link: LinkModel, capacity: float) -> Measures | None:
    if _alike(link):
        return _merged(link, capacity)
    if _only_weighted(link, capacity):
        return _weighted(link, capacity)
    if link.load < capacity and _plainly_large(link):
        return None
    try:
        return _chain(link, capacity, CHEAP_WORK)
    except (TooLarge, NotExact):
        return None


def _plainly_large(link: LinkModel) -> bool:
    """Whether even the usual counts of the flows that nothing limits make too many states."""
    free = [f for f in link.flows if not (link.max_flows or f.min_rate or f.reserve)]
    spans = [5 + 6 * math.sqrt(f.erlangs) for f in free if not f.subscribers]
    spans += [1 + math.sqrt(c.erlangs) for c in link.calls if link.policy != "integrated"]
    return len(free) > 2 and math.prod(spans) > CHEAP_WORK / 1e5


def _chain(link: LinkModel, capacity: float, most_work: float) -> Measures:
    if features(link) <= _STEADY:
        shared = shared_link(link, capacity)
        if shared.sources.any() and shared.loads.sum() >= capacity:
            raise NotExact("the traffic beside its subscribers could fill it")
        found = exact_sharing(shared, most_work)
    else:
        if link.calls and not counts_calls(link):
            states = calls_of(link, capacity).exact_states
            if states is None or 100 * states**3 > most_work:
                raise NotExact("its calls have no chain of one dimension, or too many states")
        found = bounded_sharing(modulated_link(link, capacity, None), most_work)
        link = counted(link)
    measures = measures_of(link, found, "Processor sharing, full chain of all services")
    error = max(own.sojourn_error for own in measures.services.values())
    return replace(measures, method="exact") if error <= EXACT else measures


def _fixed_capacity_means(link: LinkModel) -> bool:
    plain = link.discipline == "ps" and not (link.calls or link.interruptions)
    varied = any(f.percentile or f.subscribers or f.bursts for f in link.flows)
    return plain and len(link.flows) > 1 and not varied


def _alike(link: LinkModel) -> bool:
    """Whether the services differ only in their sizes, whose distributions then do not matter."""
    terms = {(f.peak_rate, f.min_rate, f.reserve, f.weight) for f in link.flows}
    return _fixed_capacity_means(link) and len(terms) == 1


def _merged(link: LinkModel, capacity: float) -> Measures:
    """All are one service, in which a flow's mean time is proportional to its size."""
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


def _only_weighted(link: LinkModel, capacity: float) -> bool:
    free = all(
        f.peak_rate >= capacity and not (f.min_rate or f.reserve or f.at_size) for f in link.flows
    )
    return free and link.max_flows is None and _fixed_capacity_means(link)


def _weighted(link: LinkModel, capacity: float) -> Measures:
    flows = link.flows
    times = discriminatory_sharing(
        [f.arrival_rate for f in flows],
        [f.size.mean for f in flows],
        [f.weight for f in flows],
        capacity,
    ).tolist()
    services = {f.name: ServiceMeasures(0.0, t, t) for f, t in zip(flows, times, strict=True)}
    return Measures(services, "exact", "Discriminatory processor sharing")
