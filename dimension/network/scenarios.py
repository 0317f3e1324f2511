"""Demands routed over a topology: the load cases of each link, under every failure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dimension.network.loads import Loading, LoadLayout
from dimension.network.routes import Indices, Routes
from dimension.network.topology import Failure, Topology
from queues.arguments import Floats

#: The case of an arc that is out of service or carries nothing.
IDLE = -1


@dataclass(frozen=True)
class Scenario:
    """The network under one failure.

    `cases` gives each arc's place among its link's loadings. `cut_off` lists the demands with no
    path; `stranded` those of them whose own two nodes still work.
    """

    failure: Failure
    cases: Indices
    cut_off: tuple[int, ...]
    stranded: tuple[int, ...]


class OfferedTraffic:
    """What is offered to a network, and the times that its arcs add to a flow.

    `own` has a row of design intensities for each arc, and `demands` one for each demand, with a
    column for each service of the `layout`. Each arc has a one-way delay, and a round trip that it
    gives flows in place of their own, or NaN.
    """

    def __init__(
        self,
        topology: Topology,
        layout: LoadLayout,
        own: Floats,
        demands: Floats,
        delays: Floats,
        round_trips: Floats,
    ) -> None:
        self.topology, self.layout, self.services = topology, layout, layout.services
        self.sources, self.delays, self._round_trips = topology.sources, delays, round_trips
        self.own, self.demands = own, demands

    def offered(self) -> Floats:
        """The design intensities that enter at each place."""
        places = self.topology.add_up(self.demands)
        return places.reshape(math.prod(places.shape[:-1]), len(self.services))

    def round_trips(self, routes: Routes, own: float) -> Floats:
        """The round trip of each demand's flows, on its slowest path, given the service's `own`."""
        given = self._round_trips
        table = np.column_stack([np.nan_to_num(given), ~np.isnan(given)])
        longest, is_given = routes.largest(table)[self.sources].T
        delays = routes.largest_sum(self.delays[:, None])[self.sources, 0]
        return np.asarray(np.where(is_given, longest, own) + 2 * delays)


class Directions(NamedTuple):
    """What a link's two directions are called, and whether they are alike but for their loads."""

    forward: str | None
    backward: str | None
    are_alike: bool


def route_failures(
    traffic: OfferedTraffic,
    failures: Sequence[Failure],
    links: Sequence[Directions],
    carry: Callable[[Failure], tuple[Floats, Floats]],
) -> tuple[list[Scenario], list[list[Loading]]]:
    """The scenario of each failure, and the distinct loadings of each link.

    `carry` gives the row of each arc under a failure, and the `doubt` of its loading.
    """
    seen = [_Loadings(traffic.layout, link) for link in links]
    offered, one_hop = traffic.offered(), np.ones_like(traffic.own)
    delays = one_hop * traffic.delays[:, None]
    scenarios = []
    for failure in failures:
        routes = traffic.topology.find_routes(failure)
        cut_off = np.flatnonzero(~routes.open[traffic.sources]).tolist()
        loads, doubts = carry(failure)
        hops = routes.longest_through(offered, one_hop)
        slowest = routes.longest_through(offered, delays) if delays.any() else delays
        cases = np.full(len(loads), IDLE)
        for arc in np.flatnonzero(loads.any(axis=1)).tolist():
            if arc // 2 not in failure.links:
                case = loads[arc], hops[arc], slowest[arc], float(doubts[arc])
                cases[arc] = seen[arc // 2].add(*case, arc % 2 == 1, failure.name)
        stranded = [at for at in cut_off if failure.node not in traffic.topology.demands[at]]
        scenarios.append(Scenario(failure, cases, tuple(cut_off), tuple(stranded)))
    return scenarios, [loadings.found or [Loading({})] for loadings in seen]


class _Loadings:
    """The loadings of one link, with those that differ only by rounding counted once."""

    def __init__(self, layout: LoadLayout, directions: Directions) -> None:
        self.found: list[Loading] = []
        self._layout, self._directions = layout, directions
        self._known: dict[tuple[bytes, bool], tuple[int, dict[str, float]]] = {}

    def add(
        self,
        loads: Floats,
        hops: Floats,
        delays: Floats,
        doubt: float,
        backward: bool,
        failure: str | None,
    ) -> int:
        """The position of this loading, new or not."""
        mantissas, exponents = np.frexp(np.concatenate([loads, delays]))
        is_apart = backward and not self._directions.are_alike
        key = mantissas.round(11).tobytes() + exponents.tobytes(), is_apart
        services = self._layout.services
        if key not in self._known:
            longest = dict.fromkeys(services, 1.0)
            self._known[key] = len(self.found), longest
            slowest = dict(zip(services, delays.tolist(), strict=True))
            direction = self._directions.backward if backward else self._directions.forward
            self.found.append(
                Loading(
                    *self._layout.read_row(loads), longest, slowest, backward, direction, failure
                )
            )
        case, longest = self._known[key]
        if doubt > self.found[case].doubt:
            self.found[case] = replace(self.found[case], doubt=doubt)
        for name, length in zip(services, hops.tolist(), strict=True):
            longest[name] = max(longest[name], length)
        return case
