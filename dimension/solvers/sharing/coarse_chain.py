"""Several services under processor sharing, by a chain of up to three counts in coarse steps.

It is the last resort before simulation, for the links that `sampled_chain` declines.
"""

import math
from dataclasses import replace

from dimension.link.features import CALLS, SHARING
from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers import accuracy
from dimension.solvers.calls.call_environment import call_model
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.sharing.multiclass_link import (
    build_shared_link,
    collect_measures,
    counts_calls,
    is_markovian,
)
from queues.sharing.multiclass.aggregated import coarse_sharing
from queues.sharing.multiclass.grid import DIMENSIONS
from queues.sharing.multiclass.model import SharedLink

FEATURES = SHARING | CALLS

#: The resolution, relative to the one in use, of the solve that shows the error of the steps.
CHECK_RESOLUTION = 0.65
#: For one elastic service with a guarantee: the finest level beside one stream service, and beside
#: more in a pool that holds few of the widest.
MAX_LEVEL, MAX_SMALL_POOL_LEVEL = 2, 1


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link under processor sharing with exponential sizes and no interruptions."""
    return is_markovian(link)


def follows_each_service(link: LinkModel) -> bool:
    """Whether no elastic service need be merged or given long steps, so that the error is under 1%.

    Each takes one of three dimensions, or of two if their weights differ.
    """
    dimensions = len(link.flows) + (len(link.calls) if link.flows_block_calls else bool(link.calls))
    weighted = len({flows.weight for flows in link.flows}) > 1
    return len(link.flows) == 1 or dimensions <= DIMENSIONS - weighted


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The measures of the coarse chain, with their errors if they are asked for."""
    if effort.exact:
        raise NotExact("its full chain is large")
    model, max_level = "Processor sharing, coarse chain of services", 0
    if link.calls and len(link.flows) == 1 and counts_calls(link):
        model = "Processor sharing with guarantees, coarse chain of calls and flows"
        small = max(link.flows[0].min_rate, *(c.rate for c in link.calls)) > capacity / 50
        max_level = MAX_LEVEL if len(link.calls) == 1 else MAX_SMALL_POOL_LEVEL * small
    shared, resolution = build_shared_link(link, capacity), 1.5**effort.level
    apart = bool(link.calls) and not link.flows_block_calls
    chain, error = None, 0.0
    if apart and len(link.flows) > 1:
        calls = call_model(link.calls, link.call_pool(capacity), math.inf)
        chain, error = calls.chain(0), calls.timing_error * calls.deviation / capacity

    found = coarse_sharing(shared, resolution, chain)
    measures = collect_measures(link, found, model)
    services = {s.name: measures.services[s.name] for s in (link.flows if apart else link.services)}
    if effort.errors:
        coarser = coarse_sharing(shared, CHECK_RESOLUTION * resolution, chain)
        rough = collect_measures(link, coarser, model).services
        services = accuracy.add_gap_errors(services, rough, accuracy.COARSE_STEP_ERROR_FACTOR)
    error += _estimate_model_error(link, shared, found.mismatch)
    refinable = effort.level < max_level
    return replace(measures, services=services, capacity_error=error, refinable=refinable)


def _estimate_model_error(link: LinkModel, shared: SharedLink, mismatch: float) -> float:
    """The error in capacity that a change of step does not reveal.

    It comes from merging services and smoothing limits, and grows with the deviation of the total
    rate, as a share of the capacity.
    """
    deviation = math.sqrt(shared.loads @ shared.peaks) / shared.capacity
    limited = link.max_flows or any(f.min_rate for f in link.flows)
    limited = limited or any(service.reserve for service in link.services)
    smoothing = accuracy.COARSE_LIMIT_ERROR_FACTOR * (len(link.services) - 1) ** 2 * deviation
    merging = accuracy.COARSE_MERGING_ERROR_FACTOR * math.sqrt(mismatch * deviation)
    return merging + (smoothing if limited else 0.0)
