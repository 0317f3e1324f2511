"""Calls plus flows: a link taken apart into the two, and their measures put together."""

import math
from functools import lru_cache

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.link.records import replace
from dimension.solvers.contract import Effort, Solve
from queues.integers import fitting


def flow_limit(link: LinkModel, capacity: float) -> int | None:
    """The most flows admitted, where all have the first service's terms and a pool of their own."""
    flows = link.flows[0]
    room = link.flow_pool(capacity) - flows.reserve + capacity * 1e-12
    if room < 0:
        return 0
    if not flows.min_rate:
        return link.max_flows
    guaranteed = fitting(room, flows.min_rate)
    return min(guaranteed, link.max_flows or guaranteed)


@lru_cache(maxsize=64)
def calls_alone(link: LinkModel) -> LinkModel:
    """The calls' pool as a link: without the flows, and the fields that bear only on flows."""
    return replace(
        link,
        flows=(),
        policy="integrated",
        stream_capacity=None,
        max_flows=None,
        discipline="ps",
        interruptions=None,
        vacations=None,
        boost=None,
    )


def segregated_flows(link: LinkModel, capacity: float, effort: Effort, solve: Solve) -> Measures:
    """The measures of flows that cannot borrow from the calls' pool."""
    left = link.flow_pool(capacity)
    if left > capacity * 1e-12:
        flows = solve(replace(link, calls=(), policy="mixed", stream_capacity=None), left, effort)
        return replace(flows, capacity_error=flows.capacity_error * left / capacity)
    return Measures(
        {service.name: ServiceMeasures(0.0, math.inf, math.inf) for service in link.flows},
        "exact",
        "no room for flows",
        problem="overloaded: the stream capacity takes the whole link, so flows get nothing",
    )


def joined(calls: Measures, flows: Measures) -> Measures:
    """The measures of a whole link, as certain as the less certain of its two parts."""
    return replace(
        flows,
        services={**calls.services, **flows.services},
        method=max(calls.method, flows.method, key=("exact", "approximate", "simulated").index),
        model=f"{calls.model}; {flows.model[0].lower()}{flows.model[1:]}",
        capacity_error=calls.capacity_error + flows.capacity_error,
        refinable=calls.refinable or flows.refinable,
        problem=flows.problem or calls.problem,
    )
