"""Several services under processor sharing, by balance equations over a short seeded run."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dimension.link.features import features, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import Target, targets
from dimension.solvers import accuracy
from dimension.solvers.contract import MODULATED_FEATURES, Effort, NotExact
from dimension.solvers.environment import can_fit_spells, model_calls
from dimension.solvers.sharing import coarse_chain
from dimension.solvers.sharing.multiclass_link import (
    build_modulated_link,
    counted_link,
    counts_calls,
    has_markov_counts,
)
from queues.distributions import Deterministic
from queues.integers import common_unit
from queues.sharing.multiclass.sampled import estimates
from queues.sharing.multiclass.sampled.anchors import Anchors
from queues.sharing.multiclass.sampled.curve import Curve
from queues.sharing.multiclass.sampled.estimates import BLOCKING, MEAN, NAMED, PER_SIZE, NamedTime
from queues.sharing.multiclass.sampled.walks import STAND_IN

FEATURES = MODULATED_FEATURES | parse_features(
    "flows.throughput_percentile flows.timed_sizes flows.bursts.of"
)
MODEL = "Processor sharing, balance equations over a short run of the counts"

#: The most states of calls, interruptions and bursts together.
MAX_STATES = 800
#: A short run sees too few refusals to size a link for a lower blocking.
MIN_BLOCKING = 5e-5


def accepts(link: LinkModel, capacity: float) -> bool:
    """Exponential sizes in several counts, unless a chain that is not sampled does better."""
    several = len(counted_link(link).services) > 1 or link.flows[0].timed_sizes
    if not (several and has_markov_counts(link) and can_fit_spells(link)) or _needs_chain(link):
        return False
    if _refusable_services(link) and not _can_sample_admission(link, capacity):
        return False
    return build_modulated_link(link, capacity).states <= MAX_STATES


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Runs are short unless a target is close or `effort.level` is raised."""
    if effort.exact:
        raise NotExact("its full chain is large")
    # A pool that is the whole link must be so at each anchor too.
    whole = link.calls and link.call_pool(capacity) >= capacity
    curve = _build_curve(replace(link, stream_capacity=None) if whole else link)
    found, refinable = curve.estimates(capacity, thorough=effort.level > 0)
    if found is None:
        endless = ServiceMeasures(0.0, math.inf, math.inf)
        return Measures({flows.name: endless for flows in link.flows}, "approximate", MODEL)

    values = found.values
    errors = accuracy.SAMPLED_STANDARD_ERRORS * found.errors / np.where(values, values, math.inf)
    services = {
        own.name: _read_estimates(own, values[:, k].tolist(), errors[:, k].tolist())
        for k, own in enumerate(counted_link(link).services)
    }
    bias = _estimate_bias(link, curve, capacity) if effort.errors else 0.0
    return Measures(
        services, "approximate", MODEL, capacity_error=bias, refinable=refinable, sampled=True
    )


def _estimate_bias(link: LinkModel, curve: Curve, capacity: float) -> float:
    """The error in capacity that the spread of the walks does not show."""
    margin = curve.anchors.margin(capacity)
    parts = [accuracy.SAMPLED_BIAS_FACTOR * margin / curve.gap(capacity)]
    if len({k for _, k in curve.named}) > 1:
        parts.append(STAND_IN)
    if curve.rarely_overloaded(capacity):
        parts.append(accuracy.SAMPLED_OVERLOAD_ERROR_FACTOR * math.sqrt(margin))
    if link.calls and not counts_calls(link):
        calls = model_calls(link, capacity)
        parts.append(calls.timing_error * calls.deviation / capacity)
    elif link.calls:  # Blocking falls in steps of the promises' unit, which anchors smooth over.
        promises = [c.rate for c in link.calls] + [f.min_rate for f in link.flows if f.min_rate]
        parts.append(common_unit(promises) / capacity)
    return math.hypot(*parts)


def _read_estimates(
    own: Calls | Flows, values: list[float], errors: list[float]
) -> ServiceMeasures:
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


def _needs_chain(link: LinkModel) -> bool:
    """Whether the link is left to the full or the coarse chain, as a short run does it worse.

    A run cannot resolve rare blocking at all. It takes over twice the chain's time to meet another
    blocking target, and has ten times its error where calls and flows compete for admission
    (docs/models/accuracy.md). A throughput percentile at one size may get the full chain.
    """
    if not features(link) - {"flows.throughput_percentile"} <= coarse_chain.FEATURES:
        return False
    blocking = min((own.max_blocking or 1 for own in _refusable_services(link)), default=1)
    speed_tests = [f for f in link.flows if f.throughput_percentile]
    # The chain takes seconds over a percentile at many sizes, or at one size in three dimensions.
    at_size = any(f.at_size and (f.percentile or f.throughput_percentile) for f in link.flows)
    slow = not all(f.at_size for f in speed_tests)
    slow |= at_size and len(link.flows) + bool(link.calls) > 2
    better = bool(blocking < 1 or counted_link(link).calls or speed_tests) and not slow
    return blocking < MIN_BLOCKING or (better and coarse_chain.follows_each_service(link))


def _refusable_services(link: LinkModel) -> list[Calls | Flows]:
    return [
        own
        for own in counted_link(link).services
        if isinstance(own, Calls) or link.max_flows or own.min_rate or own.reserve
    ]


def _can_sample_admission(link: LinkModel, capacity: float) -> bool:
    """Whether every service fits at the anchors nearby, and no refusal bears on stability."""
    promises = [
        own.reserve + (own.rate if isinstance(own, Calls) else own.min_rate)
        for own in _refusable_services(link)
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
def _build_curve(link: LinkModel) -> Curve:
    """The link's measures against capacity, sampled on demand and most closely near targets."""
    services, times = counted_link(link).services, {}
    least = np.zeros((len(estimates.ROWS), len(services)))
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
            row, limit = _locate_target(target)
            limits[row, services.index(target.service)] = limit
    return Curve(partial(build_modulated_link, link), _place_anchors(link), times, least, limits)


def _locate_target(target: Target) -> tuple[int, float]:
    """The row of the measure that a target bears on, and the most that it may be."""
    if isinstance(target.service, Calls) or target.field != "min_throughput":
        return (NAMED if target.field == "max_sojourn" else BLOCKING), target.limit
    if target.is_percentile:
        return PER_SIZE, 1 / target.limit
    return MEAN, target.service.size.mean / target.limit


def _place_anchors(link: LinkModel) -> Anchors:
    """The capacities at which the link is sampled, from the edge of its stability up."""
    kept = link.interruptions.availability if link.interruptions else 1.0
    floor = load = link.load + sum(flows.load for flows in link.flows) * (1 / kept - 1)
    if not np.isinf(build_modulated_link(link, load).link.most).any():
        floor = 0.0
    else:
        for _ in range(2):  # Calls take less of a smaller link, so this falls towards the root.
            floor = max(floor - build_modulated_link(link, floor).spare / kept, 1e-9 * load)
    refusable = _refusable_services(link)
    if not (refusable or any(flows.subscribers for flows in link.flows)):
        load = floor
    deviation = math.sqrt(sum(flows.load * min(flows.peak_rate, load) for flows in link.flows))
    # Percentiles and blocking bend more sharply with the capacity than means do.
    sharp = refusable or any(f.percentile or f.throughput_percentile for f in link.flows)
    return Anchors(floor, load, deviation, 3 if sharp else 1)
