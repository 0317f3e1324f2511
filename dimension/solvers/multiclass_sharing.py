"""Several elastic services, alone or beside calls, on a link too large for the full chain."""

import math
from dataclasses import replace

from dimension.link.features import CALLS, SHARING
from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers import accuracy
from dimension.solvers.call_environment import call_model
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.multiclass_link import markovian, measures_of, shared_link
from queues.sharing.multiclass.aggregated import coarse_sharing
from queues.sharing.multiclass.grid import DIMENSIONS
from queues.sharing.multiclass.model import SharedLink

FEATURES = SHARING | CALLS

#: The resolution, relative to the one in use, of the solve that shows the error of the steps.
COARSER = 0.65


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link under processor sharing with exponential sizes and no interruptions."""
    return markovian(link)


def suffices(link: LinkModel) -> bool:
    """Whether the chain is good to 1%. It needs a dimension for each elastic service, and in three
    dimensions its steps are too long for unlike weights."""
    dimensions = len(link.flows) + (len(link.calls) if link.flows_block_calls else bool(link.calls))
    return dimensions <= DIMENSIONS - (len({flows.weight for flows in link.flows}) > 1)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the coarse chain."""
    return coarse_measures(link, capacity, effort, "Processor sharing, coarse chain of services")


def coarse_measures(link: LinkModel, capacity: float, effort: Effort, model: str) -> Measures:
    """The measures of the coarse chain, with their errors if they are asked for."""
    if effort.exact:
        raise NotExact("its full chain is large")
    shared, resolution = shared_link(link, capacity), 1.5**effort.level
    apart = bool(link.calls) and not link.flows_block_calls
    chain, error = None, 0.0
    if apart and len(link.flows) > 1:
        calls = call_model(link.calls, link.call_pool(capacity), math.inf)
        chain, error = calls.chain(0), calls.timing_error * calls.deviation / capacity

    found = coarse_sharing(shared, resolution, chain)
    measures = measures_of(link, found, model)
    services = {s.name: measures.services[s.name] for s in (link.flows if apart else link.services)}
    if effort.errors:
        rough = measures_of(link, coarse_sharing(shared, COARSER * resolution, chain), model)
        services = accuracy.compared(services, rough.services, accuracy.COARSE_CAUTION)
    error += _model_error(link, shared, found.mismatch)
    return replace(measures, services=services, capacity_error=error)


def _model_error(link: LinkModel, shared: SharedLink, mismatch: float) -> float:
    """The error in capacity that a change of step does not reveal.

    It comes from merging services and smoothing limits, and grows with the deviation of the total
    rate, as a share of the capacity.
    """
    deviation = math.sqrt(shared.loads @ shared.peaks) / shared.capacity
    limited = link.max_flows or any(f.min_rate for f in link.flows)
    limited = limited or any(service.reserve for service in link.services)
    smoothing = accuracy.COARSE_LIMITS * (len(link.services) - 1) ** 2 if limited else 0.0
    return smoothing * deviation + accuracy.COARSE_MERGING * math.sqrt(mismatch * deviation)
