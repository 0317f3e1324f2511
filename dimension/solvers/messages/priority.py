"""The M/G/1 priority queue with retransmission, on a link that refuses no message."""

import math
from dataclasses import replace

import numpy as np

from dimension.link.features import MESSAGES, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import label_measures
from dimension.solvers.contract import Effort
from dimension.solvers.messages.message_link import (
    explain_heavy_tail,
    explain_overload,
    sending_times,
)
from queues.inversion import Estimate
from queues.messages.priority.queue import PriorityQueue, priority_queue
from queues.messages.priority.traffic import MessageClass

FEATURES = MESSAGES | parse_features(
    "vacations vacations.schedule=exhaustive vacations.limit vacations.probability "
    "flows.retransmit flows.retransmit_as"
)

_MODELS = {
    "fifo": "M/G/1 queue",
    "priority": "M/G/1 priority queue",
    "preemptive": "M/G/1 preemptive-resume queue",
}


def accepts(link: LinkModel, capacity: float) -> bool:
    """No vacations under preemption, and a transform for each percentile asked."""
    if link.vacations and link.discipline == "preemptive":
        return False
    queue = _build_queue(link, capacity)
    return all(queue.has_percentiles(i) for i, flow in enumerate(link.flows) if flow.percentile)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Each service's time from first arrival to final completion."""
    queue = _build_queue(link, capacity)
    services = {f.name: _measure(queue, index, f, capacity) for index, f in enumerate(link.flows)}
    infinite = any(own.mean_sojourn == math.inf for own in services.values())
    heavy_tail = infinite and all(queue.stable[: len(link.flows)])
    extras = ["retransmission"] * any(flow.retransmit for flow in link.flows)
    extras += ["vacations"] * bool(link.vacations)
    model = " with ".join([_MODELS[link.discipline], *([" and ".join(extras)] if extras else [])])
    problem = explain_heavy_tail(link) if heavy_tail else explain_overload(link)
    return replace(label_measures(services, model), heavy_tail=heavy_tail, problem=problem)


def _build_queue(link: LinkModel, capacity: float) -> PriorityQueue:
    classes = [
        MessageClass(
            flow.arrival_rate,
            sending_times(flow, capacity)[0],
            1 if link.discipline == "fifo" else flow.priority,
        )
        for flow in link.flows
    ]
    if link.vacations and (away := link.vacations.length):
        # Vacations taken whenever nothing waits are a last rank that never runs out of messages.
        classes.append(MessageClass(2 / away.mean, away, max(each.rank for each in classes) + 1))
    names = [flow.name for flow in link.flows]
    routing = np.zeros((len(classes), len(classes)))
    for index, flow in enumerate(link.flows):
        if flow.retransmit:
            routing[index, names.index(flow.retransmit_as or flow.name)] = flow.retransmit
    return priority_queue(classes, routing, preemptive=link.discipline == "preemptive")


def _measure(queue: PriorityQueue, index: int, flow: Flows, capacity: float) -> ServiceMeasures:
    _, at_service = sending_times(flow, capacity)
    if flow.percentile:
        named = queue.sojourn_percentile(flow.percentile, index, at_service=at_service)
    else:
        named = Estimate(queue.mean_sojourn(index, at_service=at_service))
    return ServiceMeasures(0.0, queue.mean_sojourn(index), named.value, sojourn_error=named.error)
