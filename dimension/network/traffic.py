"""Demands routed over a topology: the load cases of each link, under every failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError
from dimension.network.routes import Indices
from dimension.network.topology import Failure, Topology
from dimension.plan.plan import Plan
from dimension.search.load_cases import Loading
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
    """The intensities that a plan offers its network, with a column for each service."""

    def __init__(
        self, plan: Plan, own: Sequence[Mapping[str, float]], demands: Sequence[Mapping[str, float]]
    ) -> None:
        self.topology = Topology(plan)
        self.services = [service.name for service in plan.services]
        nodes = self.topology.nodes
        self.ends = np.array([(nodes[demand.from_], nodes[demand.to]) for demand in plan.demands])
        #: The place at which each demand enters.
        self.sources = np.array([self.topology.place(*ends) for ends in self.ends.tolist()])
        self.demands = self._table(demands)
        #: What each arc carries by itself: a link's own load goes both ways.
        self.own = np.repeat(self._table(own), 2, axis=0)

    def offered(self) -> Floats:
        """What enters at each place."""
        offered = np.zeros((len(self.topology.nodes) ** 2, len(self.services)))
        np.add.at(offered, self.sources, self.demands)
        return offered

    def _table(self, rows: Sequence[Mapping[str, float]]) -> Floats:
        return np.array([[row.get(name, 0.0) for name in self.services] for row in rows])


def route(plan: Plan, traffic: Traffic) -> tuple[list[Scenario], list[list[Loading]]]:
    """Every scenario, the intact one first, and the distinct loadings of each link."""
    offered = traffic.offered()
    seen = [_Loadings(traffic.services, link.from_, link.to) for link in plan.links]
    scenarios = []
    for failure in traffic.topology.failures():
        routes = traffic.topology.routes(failure)
        cut_off = np.flatnonzero(~routes.open[traffic.sources]).tolist()
        if cut_off and failure.name is None:
            raise InputError(*(_no_path(plan, demand) for demand in cut_off))
        loads, hops = traffic.own + routes.carry(offered), routes.longest_through(offered)
        cases = np.full(len(loads), IDLE)
        for arc in np.flatnonzero(loads.any(axis=1)).tolist():
            if arc // 2 not in failure.links:
                cases[arc] = seen[arc // 2].add(loads[arc], hops[arc], arc % 2 == 1, failure.name)
        stranded = [demand for demand in cut_off if failure.node not in traffic.ends[demand]]
        scenarios.append(Scenario(failure, cases, tuple(cut_off), tuple(stranded)))
    return scenarios, [loadings.found or [Loading({})] for loadings in seen]


class _Loadings:
    """The loadings of one link, with those that differ only by rounding counted once."""

    def __init__(self, services: list[str], start: str | None, end: str | None) -> None:
        self.found: list[Loading] = []
        self._services = services
        self._directions = [(start, end), (end, start)] if start and end else [None, None]
        self._known: dict[str, tuple[int, dict[str, float]]] = {}

    def add(self, loads: Floats, hops: Floats, backwards: bool, failure: str | None) -> int:
        """The position of this loading, new or not."""
        key = " ".join(f"{load:.11e}" for load in loads.tolist())
        if key not in self._known:
            longest = dict.fromkeys(self._services, 1.0)
            self._known[key] = len(self.found), longest
            intensities = dict(zip(self._services, loads.tolist(), strict=True))
            self.found.append(Loading(intensities, longest, self._directions[backwards], failure))
        case, longest = self._known[key]
        for name, length in zip(self._services, hops.tolist(), strict=True):
            longest[name] = max(longest[name], length)
        return case


def _no_path(plan: Plan, index: int) -> str:
    demand = plan.demands[index]
    return (
        f"demand '{demand.name}': no path leads from '{demand.from_}' to '{demand.to}'; "
        "add a link that joins them, or remove the demand"
    )
