"""Processor sharing with outages of any law, where one flow can take the whole link.

Sizes are exponential, no flow is refused, and there are no calls (Núñez Queija 2000, chapter 3).
"""

import math
from dataclasses import replace

from dimension.link.features import SHARING, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import label_measures
from dimension.solvers.contract import Effort
from dimension.solvers.sharing.pooling import combine_times, pool_flows
from queues.distributions import is_exponential
from queues.inversion import Estimate
from queues.sharing.general.interruptions import InterruptedSharing

FEATURES = SHARING | parse_features("interruptions")

MODEL = "Processor sharing with interruptions"


def accepts(link: LinkModel, capacity: float) -> bool:
    """Services that are treated alike; with any sizes and peak rate if every time is infinite."""
    alike = pool_flows(link, capacity) if link.interruptions else None
    if alike is None or alike[1] is not None:
        return False
    solvable = is_exponential(alike[0].size) and alike[0].peak_rate >= capacity
    return solvable or _has_infinite_times(link, capacity)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Means in closed form, and percentiles from the transform."""
    alike, breaks = pool_flows(link, capacity), link.interruptions
    assert alike is not None and breaks is not None
    if _has_infinite_times(link, capacity):
        services = {f.name: ServiceMeasures(0.0, math.inf, math.inf) for f in link.flows}
    else:
        rate, size = alike[0].arrival_rate, alike[0].size.mean
        queue = InterruptedSharing(rate, size, capacity, breaks.spell, breaks.uptime)
        services = {f.name: _measure(queue, f) for f in link.flows}
    measures = label_measures(services, MODEL, effort)
    if breaks.spell.moment(2) < math.inf or _is_overloaded(link, capacity):
        return measures
    problem = (
        "the mean sojourn time is infinite at any capacity, because the interruptions have no "
        "finite variance; ask for a percentile, or use a pareto alpha above 2"
    )
    return replace(measures, problem=problem, heavy_tail=True)


def _is_overloaded(link: LinkModel, capacity: float) -> bool:
    assert link.interruptions is not None
    return link.load >= capacity * link.interruptions.availability * (1 - 1e-12)


def _has_infinite_times(link: LinkModel, capacity: float) -> bool:
    """Whether every time asked for is infinite, which needs no assumption about sizes."""
    assert link.interruptions is not None
    means = all(f.percentile is None for f in link.flows)
    heavy_tail = link.interruptions.spell.moment(2) == math.inf
    return _is_overloaded(link, capacity) or (means and heavy_tail)


def _measure(queue: InterruptedSharing, flows: Flows) -> ServiceMeasures:
    mean = Estimate(queue.solve().mean_sojourn)
    if flows.percentile is None:
        named = mean if flows.at_size is None else queue.mean_at_size(flows.at_size)
    elif flows.at_size is None:
        named = queue.percentile(flows.percentile)
    else:
        named = queue.percentile_at_size(flows.percentile, flows.at_size)
    return combine_times(mean, named)
