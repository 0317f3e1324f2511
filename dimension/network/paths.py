"""From links to whole paths, and back: end-to-end measures, and a link's share of a target.

A flow's time over a path is taken as the time it needs alone, at its peak rate, plus the delay that
each link adds to that. A message is sent afresh on each link, so there the whole time is delay.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dimension.link.answer import Answer
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import overloaded
from dimension.network.fixed_point import reduced_load_blocking
from dimension.network.topology import Failure
from dimension.network.traffic import Traffic
from queues.arguments import Floats
from queues.distributions import Distribution


@dataclass(frozen=True)
class PathMeasures:
    """A row for each demand, and a column for each service.

    `overloaded` counts the links on the way that cannot keep up with the service. `unknown` has one
    value a demand, and counts those that have no measures.
    """

    blocking: Floats
    mean_sojourn: Floats
    sojourn: Floats
    overloaded: Floats
    unknown: Floats
    converged: bool


def measure_paths(
    traffic: Traffic, services: Sequence[Calls | Flows], job: tuple[Failure, list[Answer | None]]
) -> PathMeasures:
    """What every demand gets under a failure, from the answer for each arc that is in use."""
    failure, arcs = job
    routes = traffic.topology.routes(failure)
    blocking, converged = reduced_load_blocking(
        routes, traffic.offered(), traffic.own, arcs, traffic.services
    )
    unsolved = np.array([[arc is not None and arc.measures is None] for arc in arcs], dtype=float)
    swamped = [overloaded(arc.measures) if arc and arc.measures else [] for arc in arcs]
    is_swamped = np.array(
        [[name in names for name in traffic.services] for names in swamped], float
    )
    means, named = (np.zeros_like(traffic.demands) for _ in range(2))
    for column, flows in enumerate(services):
        if isinstance(flows, Flows):
            delays = np.array([_delays(flows, arc) for arc in arcs])
            # Alone, a flow is as fast as its peak rate only if some link lets it share.
            shared = routes.largest_sum(delays[:, 2:])[traffic.sources, 0] > 0
            alone = np.outer(shared, _alone(flows))
            average = routes.mean_sum(delays[:, :2])[traffic.sources] + alone
            slowest = routes.largest_sum(delays[:, :2])[traffic.sources] + alone
            means[:, column] = average[:, 0]
            named[:, column] = (average if flows.percentile is None else slowest)[:, 1]
    return PathMeasures(
        blocking=routes.lost(blocking)[traffic.sources],
        mean_sojourn=means,
        sojourn=named,
        overloaded=routes.largest_sum(is_swamped)[traffic.sources],
        unknown=routes.largest_sum(unsolved)[traffic.sources, 0],
        converged=converged,
    )


def with_shares(link: LinkModel, shares: Mapping[str, float]) -> LinkModel:
    """The link with this share of each service's targets: of its blocking, and of its delay."""

    def blocking(service: Calls | Flows) -> float | None:
        return service.max_blocking and service.max_blocking * shares.get(service.name, 1.0)

    def shared(flows: Flows) -> Flows:
        share = shares.get(flows.name, 1.0)
        mean_alone, alone = (0.0, 0.0) if link.sends_messages else _alone(flows)
        size, limit, floor = flows.size.mean, flows.max_sojourn, flows.min_throughput
        return replace(
            flows,
            max_blocking=blocking(flows),
            max_sojourn=limit and _share(limit, alone, share),
            min_throughput=floor and size / _share(size / floor, mean_alone, share),
        )

    return replace(
        link,
        calls=tuple(replace(calls, max_blocking=blocking(calls)) for calls in link.calls),
        flows=tuple(map(shared, link.flows)),
    )


def _share(limit: float, alone: float, share: float) -> float:
    """A limit that even a lone flow misses is left as it is, for the search to explain."""
    return limit - max(limit - alone, 0.0) * (1 - share)


def _delays(flows: Flows, arc: Answer | None) -> tuple[float, float, bool]:
    """What an arc adds to the mean and to the named sojourn time, and whether flows share it."""
    if arc is None or arc.measures is None or flows.name not in arc.measures.services:
        return 0.0, 0.0, False
    measured, shares = arc.measures.services[flows.name], not arc.link.sends_messages
    assert measured.mean_sojourn is not None and measured.sojourn is not None
    mean_alone, alone = _alone(flows) if shares else (0.0, 0.0)
    return max(measured.mean_sojourn - mean_alone, 0.0), max(measured.sojourn - alone, 0.0), shares


def _alone(flows: Flows) -> tuple[float, float]:
    """The mean and the named sojourn time of a flow that has its peak rate throughout."""
    size = flows.at_size or _typical(flows.size, flows.percentile)
    return flows.size.mean / flows.peak_rate, size / flows.peak_rate


@lru_cache(maxsize=256)
def _typical(size: Distribution, percentile: float | None) -> float:
    return size.mean if percentile is None else float(size.quantile(percentile))
