"""Messages sent in arrival order, some of which are refused or cut short at a deadline."""

import math
from dataclasses import replace

from dimension.link.features import MESSAGES, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import gap, labelled
from dimension.solvers.contract import Effort
from dimension.solvers.message_link import (
    held_by_peak_rate,
    in_arrival_order,
    infinite_variance,
    sending_times,
)
from queues.messages.deadlines.queue import DeadlineQueue, deadline_queue, load_without_deadline
from queues.messages.deadlines.stream import DeadlineClass

FEATURES = MESSAGES | named("flows.deadline")

_MODEL = "M/G/1 queue with deadlines"
_MOST_SERVICES = 6  # Each adds cells to the mesh; beyond this, simulating is as quick.
_REFINABLE_CELLS = 60
_LEAST_PERCENTILE_ERROR = 5e-7  # Two meshes can agree on a percentile more closely by chance.


def accepts(link: LinkModel, capacity: float) -> bool:
    """One queue in arrival order, of a few services, of which some have a deadline."""
    return (
        len(link.flows) <= _MOST_SERVICES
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
        return Measures(overloaded, "exact", _MODEL, problem=held_by_peak_rate(link))
    queue = deadline_queue(classes)
    while queue.level < effort.level and queue.cells <= _REFINABLE_CELLS:
        queue = queue.refined
    services = {}
    for index, flow in enumerate(link.flows):
        found = _measures(queue, index, flow, capacity)
        if effort.errors:
            found = _with_errors(found, _measures(queue.refined, index, flow, capacity), flow)
        services[flow.name] = found
    measures, problem = (
        labelled(services, _MODEL, replace(effort, exact=False)),
        _problem(link, services),
    )
    return replace(
        measures,
        refinable=measures.method != "exact" and queue.cells <= _REFINABLE_CELLS,
        heavy_tail=problem == infinite_variance(link),
        problem=problem,
    )


def _measures(queue: DeadlineQueue, index: int, flow: Flows, capacity: float) -> ServiceMeasures:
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


def _with_errors(found: ServiceMeasures, finer: ServiceMeasures, flow: Flows) -> ServiceMeasures:
    # Twice the difference, as the finer mesh has an error of its own.
    times = [2 * gap(found.mean_sojourn, finer.mean_sojourn), 2 * gap(found.sojourn, finer.sojourn)]
    if flow.percentile:
        times.append(_LEAST_PERCENTILE_ERROR)
    return replace(
        found, blocking_error=2 * gap(found.blocking, finer.blocking), sojourn_error=max(times)
    )


def _problem(link: LinkModel, services: dict[str, ServiceMeasures]) -> str | None:
    """Why a time is infinite, if one is."""
    times = [(flow, services[flow.name]) for flow in link.flows]
    infinite = [
        (flow, each) for flow, each in times if math.inf in (each.mean_sojourn, each.sojourn)
    ]
    for flow, each in infinite:
        if flow.deadline:
            which = "" if each.mean_sojourn == math.inf else " of the size at_size"
            return f"no {flow.name} message{which} is admitted: each would miss its deadline"
    return infinite_variance(link) if infinite else None
