"""End-to-end measures from those of the links, and a link's share of an end-to-end target.

A flow's time over a path is taken as the time it needs alone, at its peak rate and with its round
trips, plus the delay that each link adds to that. A message is sent afresh on each link, so there
the whole time of sending is delay.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dimension.link.answer import Answer
from dimension.link.measures import ServiceMeasures, add_round_trips, named_size
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import find_overloaded
from dimension.network.fixed_point import reduced_load_blocking
from dimension.network.routes import Routes
from dimension.network.scenarios import OfferedTraffic
from dimension.network.topology import Failure
from queues.arguments import Floats

#: Stands for the peak rate of a flow that has none.
_FASTEST = 1e18


class FlowTimes(NamedTuple):
    """The mean time, the time that `max_sojourn` limits, and the one that `min_throughput` does.

    The last is the mean size over the throughput that is meant.
    """

    mean: float
    named: float
    at_throughput: float


@dataclass(frozen=True)
class PathMeasures:
    """A row for each demand, and a column for each service.

    `times` has such a table for each of `FlowTimes`. `overloaded` counts the links on the way that
    cannot keep up with the service. `unknown` has one value a demand, and counts those that have no
    measures. `needed_blocking` leaves out the calls that links with room to spare refuse, only
    because a default stream capacity just meets the target.
    """

    blocking: Floats
    needed_blocking: Floats
    times: Floats
    overloaded: Floats
    unknown: Floats
    converged: bool


def measure_paths(
    traffic: OfferedTraffic,
    services: Sequence[Calls | Flows],
    has_default_pool: Sequence[bool],
    failure: Failure,
    arcs: Sequence[Answer | None],
) -> PathMeasures:
    """What every demand gets under a failure, from the answer for each arc that is in use."""
    routes = traffic.topology.find_routes(failure)
    blocking, converged = reduced_load_blocking(
        routes, traffic.offered(), traffic.own, arcs, traffic.services
    )
    unsolved = np.array([[arc is not None and arc.measures is None] for arc in arcs], dtype=float)
    swamped = [find_overloaded(arc.measures) if arc and arc.measures else [] for arc in arcs]
    is_swamped = np.array(
        [[name in names for name in traffic.services] for names in swamped], float
    )
    times = np.zeros((len(FlowTimes._fields), *traffic.demands.shape))
    for column, flows in enumerate(services):
        if isinstance(flows, Flows):
            times[:, :, column] = _add_up_times(traffic, routes, flows, arcs).T
    is_held = [own and _has_room(arc) for own, arc in zip(has_default_pool, arcs, strict=True)]
    held = np.outer(is_held, [isinstance(service, Calls) for service in services])
    return PathMeasures(
        blocking=routes.lost(blocking)[traffic.sources],
        needed_blocking=routes.lost(np.where(held, 0.0, blocking))[traffic.sources],
        times=times,
        overloaded=routes.largest_sum(is_swamped)[traffic.sources],
        unknown=routes.largest_sum(unsolved)[traffic.sources, 0],
        converged=converged,
    )


def _has_room(arc: Answer | None) -> bool:
    """Whether an arc meets its targets, with capacity that its calls may not take."""
    return bool(arc and arc.meets_targets and 0 < (arc.stream_capacity or 0) < (arc.capacity or 0))


def with_shares(link: LinkModel, shares: Mapping[str, float]) -> LinkModel:
    """The link with this share of each service's targets: of its blocking, and of its delay."""

    def blocking(service: Calls | Flows) -> float | None:
        return service.max_blocking and service.max_blocking * shares.get(service.name, 1.0)

    def shared(flows: Flows) -> Flows:
        share = shares.get(flows.name, 1.0)
        alone = _times_alone(flows, flows.round_trip, _FASTEST, not link.sends_messages)
        size, limit, floor = flows.size.mean, flows.max_sojourn, flows.min_throughput
        return replace(
            flows,
            max_blocking=blocking(flows),
            max_sojourn=limit and _share_limit(limit, alone.named, share),
            min_throughput=floor and size / _share_limit(size / floor, alone.at_throughput, share),
        )

    return replace(
        link,
        calls=tuple(replace(calls, max_blocking=blocking(calls)) for calls in link.calls),
        flows=tuple(map(shared, link.flows)),
    )


def _share_limit(limit: float, alone: float, share: float) -> float:
    """A link's share of a limit on time. One that a lone flow misses is left to the search."""
    return limit - max(limit - alone, 0.0) * (1 - share)


def _add_up_times(
    traffic: OfferedTraffic, routes: Routes, flows: Flows, arcs: Sequence[Answer | None]
) -> Floats:
    """The `FlowTimes` of one service, in a row for each demand."""
    delays, traits = np.zeros((len(arcs), len(FlowTimes._fields))), np.zeros((len(arcs), 3))
    for at, arc in enumerate(arcs):
        own = (
            arc and arc.measures and next((f for f in arc.link.flows if f.name == flows.name), None)
        )
        if own and arc and arc.measures and arc.capacity:
            shares = not arc.link.sends_messages
            alone = _times_alone(flows, own.round_trip, min(arc.capacity, flows.peak_rate), shares)
            delays[at] = np.subtract(_read_times(flows, arc.measures.services[flows.name]), alone)
            traits[at] = shares, own.round_trip > 0, 1 / arc.capacity
    delays, sources = np.maximum(delays, 0.0), traffic.sources
    is_percentile = (False, flows.percentile is not None, flows.throughput_percentile is not None)
    added = np.where(is_percentile, routes.largest_sum(delays), routes.mean_sum(delays))[sources]
    # Alone, a flow is as fast as its peak rate only if some link lets it share.
    shared, is_tcp, slowness = routes.largest(traits)[sources].T
    if not is_tcp.any():
        return np.asarray(added + np.outer(shared, _times_alone(flows, 0.0, _FASTEST, True)))
    trips = is_tcp * traffic.round_trips(routes, flows.round_trip)
    rates = np.minimum(1 / np.maximum(slowness, 1 / _FASTEST), flows.peak_rate)
    paths = zip(trips.tolist(), rates.tolist(), (shared > 0).tolist(), strict=True)
    return np.asarray(added + np.array([_times_alone(flows, *path) for path in paths]))


def _read_times(flows: Flows, measured: ServiceMeasures) -> FlowTimes:
    mean, named, throughput = measured.mean_sojourn, measured.sojourn, measured.throughput
    assert mean is not None and named is not None
    if flows.throughput_percentile is None:
        return FlowTimes(mean, named, mean)
    return FlowTimes(mean, named, flows.size.mean / throughput if throughput else math.inf)


@lru_cache(maxsize=4096)
def _times_alone(flows: Flows, round_trip: float, capacity: float, shares: bool) -> FlowTimes:
    """The times of a flow that no other hinders, where slow start ends at this capacity.

    Unless it `shares` a link, they are those of its round trips alone.
    """
    rate = min(flows.peak_rate, _FASTEST) if shares else _FASTEST
    ideal = ServiceMeasures(0.0, flows.size.mean / rate, named_size(flows) / rate, throughput=rate)
    with_trip = replace(flows, round_trip=round_trip)
    return _read_times(flows, add_round_trips(with_trip, capacity, ideal, queueing=False))
