"""Calls and flows with no borrowing: two links side by side."""

import math
from collections.abc import Callable
from dataclasses import replace

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.solvers import loss
from dimension.solvers.contract import Effort


def solve_apart(
    link: LinkModel,
    capacity: float,
    effort: Effort,
    solve: Callable[[LinkModel, float, Effort], Measures],
) -> Measures:
    """Solve the calls in their pool, and with `solve` the flows in what is left."""
    left = link.flow_pool(capacity)
    if left > capacity * 1e-12:
        flows = solve(replace(link, calls=(), policy="mixed", stream_capacity=None), left, effort)
    else:
        starved = ServiceMeasures(0.0, math.inf, math.inf)
        flows = Measures(
            {service.name: starved for service in link.flows},
            "exact",
            "no room for flows",
            problem="overloaded: the stream capacity takes the whole link, so flows get nothing",
        )
    if not link.calls:
        return flows
    streams = loss.solve(link, capacity, effort)
    return replace(
        flows,
        services={**streams.services, **flows.services},
        method=streams.method if flows.method == "exact" else flows.method,
        model=f"{streams.model}; {flows.model}",
        capacity_error=max(streams.capacity_error, flows.capacity_error * left / capacity),
    )
