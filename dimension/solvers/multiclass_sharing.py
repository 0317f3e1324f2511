"""Several elastic services, alone or beside calls, on a link too large for the full chain."""

import math
from dataclasses import replace

from dimension.link.features import CALLS, SHARING
from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers import loss
from dimension.solvers.call_environment import call_model
from dimension.solvers.compose import flows_block_calls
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


def keeps_apart(link: LinkModel) -> bool:
    """Whether the chain has a dimension for each elastic service."""
    calls = len(link.calls) if flows_block_calls(link) else bool(link.calls)
    return len(link.flows) + calls <= DIMENSIONS


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the coarse chain."""
    return coarse_measures(link, capacity, effort, "Processor sharing, coarse chain of services")


def coarse_measures(link: LinkModel, capacity: float, effort: Effort, model: str) -> Measures:
    """The measures of the coarse chain, with their errors if they are asked for."""
    if effort.exact:
        raise NotExact("its full chain is large")
    shared, resolution = shared_link(link, capacity), 1.5**effort.level
    chain, known, error = None, {}, 0.0
    if link.calls and not (link.policy == "integrated" and any(f.min_rate for f in link.flows)):
        # No flow can block a call, so the calls have a model of their own.
        known = loss.blocking(link.calls, link.call_pool(capacity))
        if len(link.flows) > 1:
            own = call_model(link.calls, link.call_pool(capacity), math.inf)
            chain, error = own.chain(0), (own.pace_error + 0.01) * own.deviation / capacity

    found = coarse_sharing(shared, resolution, chain)
    measures = measures_of(link, found, model)
    services = dict(measures.services)
    if effort.errors:
        rough = measures_of(link, coarse_sharing(shared, COARSER * resolution, chain), model)
        # Errors fall with the square of the step, so the gap would about equal them; but they fall
        # unevenly, so it is doubled.
        services = {n: own.against(rough.services[n], caution=2) for n, own in services.items()}
    error += _model_error(link, shared, found.mismatch)
    return replace(measures, services=services | known, capacity_error=error)


def _model_error(link: LinkModel, shared: SharedLink, mismatch: float) -> float:
    """The error in capacity that a change of step does not reveal, fitted to true errors.

    It comes from merging services and blurring limits, and grows with the total rate's swing.
    """
    swing = min(math.sqrt(shared.loads @ shared.peaks) / shared.capacity, 0.3)
    part = 0.002
    if link.max_flows or any(flows.min_rate for flows in link.flows):
        part += 0.002 if len(link.services) == 2 else 0.02
    if any(service.reserve for service in link.services):
        part += 0.01
    return part * swing + min(0.5 * math.sqrt(mismatch * swing), 0.03)
