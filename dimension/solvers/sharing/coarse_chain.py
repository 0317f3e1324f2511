"""Several services under processor sharing, by a chain of up to three counts in coarse steps."""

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
    is_markovian,
)
from queues.sharing.multiclass.aggregated import coarse_sharing
from queues.sharing.multiclass.grid import DIMENSIONS
from queues.sharing.multiclass.model import SharedLink

FEATURES = SHARING | CALLS

#: The resolution, relative to the one in use, of the solve that shows the error of the steps.
CHECK_RESOLUTION = 0.65


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link under processor sharing with exponential sizes and no interruptions."""
    return is_markovian(link)


def suffices(link: LinkModel) -> bool:
    """Whether the chain is good to 1%. It needs a dimension for each elastic service, and in three
    dimensions its steps are too long for unlike weights."""
    dimensions = len(link.flows) + (len(link.calls) if link.flows_block_calls else bool(link.calls))
    return dimensions <= DIMENSIONS - (len({flows.weight for flows in link.flows}) > 1)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the coarse chain."""
    return solve_coarse_chain(link, capacity, effort, "Processor sharing, coarse chain of services")


def solve_coarse_chain(link: LinkModel, capacity: float, effort: Effort, model: str) -> Measures:
    """The measures of the coarse chain, with their errors if they are asked for."""
    if effort.exact:
        raise NotExact("its full chain is large")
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
        rough = collect_measures(
            link, coarse_sharing(shared, CHECK_RESOLUTION * resolution, chain), model
        )
        services = accuracy.add_gap_errors(
            services, rough.services, accuracy.COARSE_STEP_ERROR_FACTOR
        )
    error += _estimate_model_error(link, shared, found.mismatch)
    return replace(measures, services=services, capacity_error=error)


def _estimate_model_error(link: LinkModel, shared: SharedLink, mismatch: float) -> float:
    """The error in capacity that a change of step does not reveal.

    It comes from merging services and smoothing limits, and grows with the deviation of the total
    rate, as a share of the capacity.
    """
    deviation = math.sqrt(shared.loads @ shared.peaks) / shared.capacity
    limited = link.max_flows or any(f.min_rate for f in link.flows)
    limited = limited or any(service.reserve for service in link.services)
    smoothing = (
        accuracy.COARSE_LIMIT_ERROR_FACTOR * (len(link.services) - 1) ** 2 if limited else 0.0
    )
    return smoothing * deviation + accuracy.COARSE_MERGING_ERROR_FACTOR * math.sqrt(
        mismatch * deviation
    )
