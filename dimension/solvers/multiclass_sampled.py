"""Any mix of elastic services: balance equations, solved over a short seeded run of the counts."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dimension.link.features import CALL_TRAFFIC, CALLS, SHARING, features, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import Target, targets
from dimension.solvers import accuracy, multiclass_sharing
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.environment import calls_of, spells_fit
from dimension.solvers.multiclass_link import countable, counted, counts_calls, modulated_link
from queues.distributions import Deterministic
from queues.integers import common_unit
from queues.sharing.multiclass.sampled.anchors import Anchors
from queues.sharing.multiclass.sampled.curve import Curve
from queues.sharing.multiclass.sampled.estimates import (
    BLOCKING,
    MEAN,
    NAMED,
    PER_SIZE,
    ROWS,
    NamedTime,
)

FEATURES = (
    SHARING
    | CALLS
    | CALL_TRAFFIC
    | named("flows.throughput_percentile flows.timed_sizes flows.bursts.of")
    | named("flows.bursts flows.subscribers flows.subscribers.share")
    | named("interruptions interruptions.kept")
)
MODEL = "Processor sharing, balance equations over a short run of the counts"

#: The most states of calls, interruptions and bursts together.
MOST_STATES = 800
#: A short run sees too few refusals to size a link for a lower blocking.
LEAST_BLOCKING = 5e-5


def accepts(link: LinkModel, capacity: float) -> bool:
    """Exponential sizes, in several counts for which the coarse chain does not suffice."""
    if not (countable(link) and (len(counted(link).services) > 1 or link.flows[0].timed_sizes)):
        return False
    refusable = _refusable(link)
    if features(link) - {"flows.throughput_percentile"} <= multiclass_sharing.FEATURES:
        rare = any((own.max_blocking or 1) < LEAST_BLOCKING for own in refusable)
        if rare or (multiclass_sharing.suffices(link) and not _slow_to_time(link)):
            return False
    if not spells_fit(link) or (refusable and not _admits_all(link, capacity)):
        return False
    return modulated_link(link, capacity).states <= MOST_STATES


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Runs are short unless a target is close or `effort.level` is raised."""
    if effort.exact:
        raise NotExact("its full chain is large")
    if not link.calls or link.call_pool(capacity) < capacity:
        curve = _curve(link)
    else:
        curve = _curve(replace(link, stream_capacity=None))  # The pool is the link at each anchor.
    found, refinable = curve.estimates(capacity, thorough=effort.level > 0)
    if found is None:
        endless = ServiceMeasures(0.0, math.inf, math.inf)
        return Measures({flows.name: endless for flows in link.flows}, "approximate", MODEL)

    values = found.values
    errors = accuracy.SAMPLED_CAUTION * found.errors / np.where(values, values, math.inf)
    services = {
        own.name: _measures(own, values[:, k].tolist(), errors[:, k].tolist())
        for k, own in enumerate(counted(link).services)
    }
    bias = _bias(link, curve, capacity) if effort.errors else 0.0
    return Measures(
        services, "approximate", MODEL, capacity_error=bias, refinable=refinable, sampled=True
    )


def _bias(link: LinkModel, curve: Curve, capacity: float) -> float:
    """The error in capacity that the spread of the walks does not show."""
    margin = curve.anchors.margin(capacity)
    parts = [accuracy.SAMPLED_BIAS * margin / curve.gap(capacity)]
    if curve.rarely_overloaded(capacity):
        parts.append(accuracy.SAMPLED_OVERLOADS * math.sqrt(margin))
    if link.calls and not counts_calls(link):
        calls = calls_of(link, capacity)
        parts.append(calls.timing_error * calls.deviation / capacity)
    elif link.calls:  # Blocking falls in steps of the promises' unit, which anchors smooth over.
        promises = [c.rate for c in link.calls] + [f.min_rate for f in link.flows if f.min_rate]
        parts.append(common_unit(promises) / capacity)
    return math.hypot(*parts)


def _measures(own: Calls | Flows, values: list[float], errors: list[float]) -> ServiceMeasures:
    refused = ServiceMeasures(values[BLOCKING], blocking_error=errors[BLOCKING])
    if isinstance(own, Calls):
        return refused
    return replace(
        refused,
        mean_sojourn=values[MEAN],
        sojourn=values[NAMED],
        throughput=1 / values[PER_SIZE] if own.throughput_percentile else None,
        sojourn_error=max(errors[MEAN:]),
    )


def _slow_to_time(link: LinkModel) -> bool:
    """Whether the coarse chain would take seconds over percentiles at one size: in three
    dimensions, or for the many sizes of a throughput percentile."""
    large = len(link.flows) + bool(link.calls) > 2
    return any(
        (large and (f.percentile or f.throughput_percentile))
        if f.at_size
        else f.throughput_percentile
        for f in link.flows
    )


def _refusable(link: LinkModel) -> list[Calls | Flows]:
    return [
        own
        for own in counted(link).services
        if isinstance(own, Calls) or link.max_flows or own.min_rate or own.reserve
    ]


def _admits_all(link: LinkModel, capacity: float) -> bool:
    """Whether every service fits at the anchors nearby, and no refusal bears on stability."""
    promises = [
        own.reserve + (own.rate if isinstance(own, Calls) else own.min_rate)
        for own in _refusable(link)
    ]
    if max(promises) > max(link.flow_pool(capacity) - 0.1 * capacity, 0.0):
        return False
    if link.max_flows or all(flows.min_rate for flows in link.flows):
        return True
    promised = link.interruptions if any(own.min_rate for own in link.flows) else None
    if link.interruptions and link.calls and counts_calls(link):
        return False
    return capacity * (promised.availability if promised else 1) > 1.01 * link.load


@lru_cache(maxsize=32)
def _curve(link: LinkModel) -> Curve:
    services, times = counted(link).services, {}
    least = np.zeros((len(ROWS), len(services)))
    for k, own in enumerate(services):
        if isinstance(own, Flows):
            sizes = Deterministic(own.at_size) if own.at_size else own.timed_sizes or own.size
            time = NamedTime(sizes, own.percentile)
            least[MEAN:, k] = np.array([own.size.mean, own.size.mean, 1.0]) / own.peak_rate
            if own.percentile or own.at_size:
                times[NAMED, k], least[NAMED, k] = time, time.size / own.peak_rate
            if own.throughput_percentile:
                times[PER_SIZE, k] = NamedTime(sizes, own.throughput_percentile)
    limits = np.full(least.shape, math.inf)
    for target in targets(link):
        if target.service in services:
            row, limit = _limit(target)
            limits[row, services.index(target.service)] = limit
    return Curve(partial(modulated_link, link), _anchors(link), times, least, limits)


def _limit(target: Target) -> tuple[int, float]:
    """The row of the measure that a target bears on, and the most that it may be."""
    if isinstance(target.service, Calls) or target.field != "min_throughput":
        return (NAMED if target.field == "max_sojourn" else BLOCKING), target.limit
    if target.is_percentile:
        return PER_SIZE, 1 / target.limit
    return MEAN, target.service.size.mean / target.limit


def _anchors(link: LinkModel) -> Anchors:
    kept = link.interruptions.availability if link.interruptions else 1.0
    floor = load = link.load + sum(flows.load for flows in link.flows) * (1 / kept - 1)
    if not np.isinf(modulated_link(link, load).link.most).any():
        floor = 0.0
    else:
        for _ in range(2):  # Calls take less of a smaller link, so this falls towards the root.
            floor = max(floor - modulated_link(link, floor).spare / kept, 1e-9 * load)
    if not (_refusable(link) or any(flows.subscribers for flows in link.flows)):
        load = floor
    deviation = math.sqrt(sum(flows.load * min(flows.peak_rate, load) for flows in link.flows))
    # Percentiles and blocking bend more sharply with the capacity than means do.
    sharp = _refusable(link) or any(f.percentile or f.throughput_percentile for f in link.flows)
    return Anchors(floor, load, deviation, 3 if sharp else 1)
