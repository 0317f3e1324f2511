"""Demands routed over a topology: the load cases of each link, under every failure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError
from dimension.network.loading import Loading
from dimension.network.offers import Offers
from dimension.network.routes import Indices, Routes
from dimension.network.topology import Failure, Topology
from dimension.plan.duplex import Duplex
from dimension.plan.plan import Plan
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


class Traffic:
    """What a plan offers its network.

    `own` has a row for each arc and `demands` one for each demand, with a column of design
    intensities for each service. The tables that they come from are laid out by `offers`.
    """

    def __init__(
        self, plan: Plan, topology: Topology, offers: Offers, own: Floats, demands: Floats
    ) -> None:
        self.topology, self.offers, self.services = topology, offers, offers.services
        nodes = topology.nodes
        self.ends = np.array([(nodes[demand.from_], nodes[demand.to]) for demand in plan.demands])
        #: The place at which each demand enters.
        self.sources = np.array([topology.place(*ends) for ends in self.ends.tolist()])
        self.own_rows, self.demand_rows = own, demands
        self.own, self.demands = offers.design(own), offers.design(demands)

    def offered(self, rows: Floats | None = None) -> Floats:
        """What enters at each place: the design intensities, or else these rows of the demands."""
        rows = self.demands if rows is None else rows
        offered = np.zeros((len(self.topology.nodes) ** 2, rows.shape[1]))
        np.add.at(offered, self.sources, rows)
        return offered

    def round_trips(self, routes: Routes, own: float) -> Floats:
        """The round trip of each demand's flows, on its slowest path, given the service's `own`."""
        given = self.topology.round_trips
        table = np.column_stack([np.nan_to_num(given), ~np.isnan(given)])
        longest, is_given = routes.largest(table)[self.sources].T
        delays = routes.largest_sum(self.topology.delays[:, None])[self.sources, 0]
        return np.asarray(np.where(is_given, longest, own) + 2 * delays)


def route(
    plan: Plan, links: Sequence[Duplex], traffic: Traffic
) -> tuple[list[Scenario], list[list[Loading]]]:
    """Every scenario, the intact one first, and the distinct loadings of each link."""
    rows, offered = traffic.offered(traffic.demand_rows), traffic.offered()
    seen = [_Loadings(traffic.offers, link) for link in links]
    one_hop = np.ones_like(traffic.own)
    delays = one_hop * traffic.topology.delays[:, None]
    scenarios = []
    for failure in traffic.topology.failures():
        routes = traffic.topology.routes(failure)
        cut_off = np.flatnonzero(~routes.open[traffic.sources]).tolist()
        if cut_off and failure.name is None:
            raise InputError(*(_no_path(plan, demand) for demand in cut_off))
        loads = traffic.own_rows + routes.carry(rows)
        hops = routes.longest_through(offered, one_hop)
        slowest = routes.longest_through(offered, delays) if delays.any() else delays
        cases = np.full(len(loads), IDLE)
        for arc in np.flatnonzero(loads.any(axis=1)).tolist():
            if arc // 2 not in failure.links:
                case = loads[arc], hops[arc], slowest[arc]
                cases[arc] = seen[arc // 2].add(*case, arc % 2 == 1, failure.name)
        stranded = [demand for demand in cut_off if failure.node not in traffic.ends[demand]]
        scenarios.append(Scenario(failure, cases, tuple(cut_off), tuple(stranded)))
    return scenarios, [loadings.found or [Loading({})] for loadings in seen]


class _Loadings:
    """The loadings of one link, with those that differ only by rounding counted once."""

    def __init__(self, offers: Offers, link: Duplex) -> None:
        self.found: list[Loading] = []
        self._offers, self._is_alike = offers, link.backward is None
        start, end = link.forward.from_, link.forward.to
        self._directions: Sequence[str | None] = (f"{start} > {end}", f"{end} > {start}")
        if start is None:
            self._directions = (None, None) if self._is_alike else ("in", "out")
        self._known: dict[tuple[bytes, bool], tuple[int, dict[str, float]]] = {}

    def add(
        self, loads: Floats, hops: Floats, delays: Floats, backward: bool, failure: str | None
    ) -> int:
        """The position of this loading, new or not."""
        mantissas, exponents = np.frexp(np.concatenate([loads, delays]))
        key = mantissas.round(11).tobytes() + exponents.tobytes(), backward and not self._is_alike
        services = self._offers.services
        if key not in self._known:
            longest = dict.fromkeys(services, 1.0)
            self._known[key] = len(self.found), longest
            slowest = dict(zip(services, delays.tolist(), strict=True))
            direction = self._directions[backward]
            self.found.append(
                Loading(*self._offers.read(loads), longest, slowest, backward, direction, failure)
            )
        case, longest = self._known[key]
        for name, length in zip(services, hops.tolist(), strict=True):
            longest[name] = max(longest[name], length)
        return case


def _no_path(plan: Plan, index: int) -> str:
    demand = plan.demands[index]
    return (
        f"demand '{demand.name}': no path leads from '{demand.from_}' to '{demand.to}'; "
        "add a link that joins them, or remove the demand"
    )
