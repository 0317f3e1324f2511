"""The M/G/1 queue with deadlines, at which messages are refused or cut short."""

import math
from dataclasses import replace

from dimension.link.features import MESSAGES, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import label_measures, relative_gap, time_gap
from dimension.solvers.contract import Effort
from dimension.solvers.messages.message_link import (
    explain_heavy_tail,
    explain_overload,
    in_arrival_order,
    sending_times,
)
from queues.messages.deadlines.queue import DeadlineQueue, deadline_queue, load_without_deadline
from queues.messages.deadlines.stream import DeadlineClass

FEATURES = MESSAGES | parse_features("flows.deadline")

_MODEL = "M/G/1 queue with deadlines"
_MAX_SERVICES = 6  # Each adds cells to the mesh; beyond this, simulating is as quick.
_REFINABLE_CELLS = 60
_MIN_PERCENTILE_ERROR = 5e-7  # Two meshes can agree on a percentile more closely by chance.


def accepts(link: LinkModel, capacity: float) -> bool:
    """One queue in arrival order, of a few services, of which some have a deadline."""
    return (
        len(link.flows) <= _MAX_SERVICES
        and in_arrival_order(link)
        and any(flow.deadline for flow in link.flows)
    )


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The shares refused and truncated, and the sojourn times of those admitted."""
    classes = [
        DeadlineClass(
            flow.arrival_rate, sending_times(flow, capacity)[0], flow.deadline, flow.rejection
        )
        for flow in link.flows
    ]
    if load_without_deadline(classes) >= 1 - 1e-9:
        overloaded = {
            flow.name: ServiceMeasures(float(flow.deadline is not None), math.inf, math.inf)
            for flow in link.flows
        }
        return Measures(overloaded, "exact", _MODEL, problem=explain_overload(link))
    queue = deadline_queue(classes)
    while queue.level < effort.level and queue.cells <= _REFINABLE_CELLS:
        queue = queue.refined
    services = {}
    for index, flow in enumerate(link.flows):
        found = _measure(queue, index, flow, capacity)
        if effort.errors:
            found = _add_mesh_errors(found, _measure(queue.refined, index, flow, capacity), flow)
        services[flow.name] = found
    measures = label_measures(services, _MODEL)
    times = {name: (own.mean_sojourn, own.sojourn) for name, own in services.items()}
    infinite = [flow for flow in link.flows if math.inf in times[flow.name]]
    refused = (_explain_refusal(flow, services[flow.name]) for flow in infinite if flow.deadline)
    return replace(
        measures,
        refinable=measures.method != "exact" and queue.cells <= _REFINABLE_CELLS,
        heavy_tail=bool(infinite) and not any(flow.deadline for flow in infinite),
        problem=next(refused, explain_heavy_tail(link)) if infinite else None,
    )


def _measure(queue: DeadlineQueue, index: int, flow: Flows, capacity: float) -> ServiceMeasures:
    _, at_service = sending_times(flow, capacity)
    outcome = queue.outcome(index)
    if flow.percentile:
        named = queue.sojourn_percentile(flow.percentile, index, at_service=at_service)
    elif at_service:
        named = queue.outcome(index, at_service=at_service).mean_sojourn
    else:
        named = outcome.mean_sojourn
    truncated = outcome.truncated if queue.classes[index].cuts else None
    return ServiceMeasures(outcome.refused, outcome.mean_sojourn, named, truncated)


def _add_mesh_errors(own: ServiceMeasures, finer: ServiceMeasures, flow: Flows) -> ServiceMeasures:
    """Errors of twice the gap to a finer mesh, as that has an error of its own."""
    times = max(2 * time_gap(own, finer), _MIN_PERCENTILE_ERROR if flow.percentile else 0.0)
    refusals = 2 * relative_gap(own.blocking, finer.blocking)
    return replace(own, blocking_error=refusals, sojourn_error=times)


def _explain_refusal(flow: Flows, measured: ServiceMeasures) -> str:
    """Why a service with a deadline has an infinite time."""
    which = "" if measured.mean_sojourn == math.inf else " of the size at_size"
    return f"no {flow.name} message{which} is admitted: each would miss its deadline"
