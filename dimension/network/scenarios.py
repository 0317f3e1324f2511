"""Demands routed over a topology: the load cases of each link, under every failure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from dimension.network.compiled import find_longest
from dimension.network.loads import Loading, LoadLayout
from dimension.network.routes import Indices, Routes
from dimension.network.shifts import LoadShifts
from dimension.network.tomogravity import Matrix
from dimension.network.topology import Failure, Topology
from dimension.progress import report_stage
from queues.arguments import Floats

#: The case of an arc that is out of service or carries nothing.
IDLE = -1
#: Each job takes or gives something as large as all the demands, so there are not many.
_MOST_JOBS, _FEWEST_FAILURES = 16, 16


@dataclass(frozen=True)
class Scenario:
    """The network under one failure.

    `cases` gives each arc's place among its link's loadings. `cut_off` lists the demands with no
    path; `stranded` those of them whose own two nodes still work. Where demands are estimated,
    `shares` has those of the arcs' own loads that each arc carries.
    """

    failure: Failure
    cases: Indices
    cut_off: tuple[int, ...]
    stranded: tuple[int, ...]
    shares: "Matrix | None" = None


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


def split_failures(count: int) -> list[slice]:
    """The failures of each job, among so many."""
    size = max(math.ceil(count / _MOST_JOBS), _FEWEST_FAILURES)
    return [slice(at, at + size) for at in range(0, count, size)]


class _Rerouted(NamedTuple):
    """The `arcs` that a failure changes, with their rows; and the `shares` of any `Shift`."""

    arcs: Indices
    loads: Floats
    hops: Floats
    delays: Floats
    doubts: Floats
    cut_off: Indices
    shares: "Matrix | None"


#: Maps a function over jobs, each of which is some failures.
Mapper: TypeAlias = Callable[
    [Callable[[Sequence[Failure]], list[_Rerouted]], Sequence[Sequence[Failure]]],
    list[list[_Rerouted]],
]


@dataclass(frozen=True)
class FailureRouter:
    """The loads of a network's arcs under any failure, in rows of the traffic's layout.

    Attributes
    ----------
    offered, own
        The demands as `Topology.add_up` gives them, and each arc's own row.
    counts_hops
        Whether to find the longest path through each arc, or else leave it as 1.
    shifts, counter_error
        Where the arcs' own loads were measured: how those move, and their relative error.
    """

    traffic: OfferedTraffic
    offered: Floats
    own: Floats
    counts_hops: bool = False
    shifts: LoadShifts | None = None
    counter_error: float = 0.0

    def route(
        self, failures: Sequence[Failure], links: Sequence[Directions], run: Mapper
    ) -> tuple[list[Scenario], list[list[Loading]]]:
        """The scenario of each failure, and the distinct loadings of each link.

        The first failure must be none.
        """
        jobs = [failures[part] for part in split_failures(len(failures))]
        seen, scenarios = [_Loadings(self.traffic.layout, link) for link in links], list[Scenario]()
        for failure, new in zip(failures, chain(*run(self._reroute, jobs)), strict=True):
            report_stage("Listing load cases", len(scenarios), len(failures))
            cases = scenarios[0].cases.copy() if scenarios else np.full(len(self.own), IDLE)
            cases[new.arcs] = cases[failure.arcs] = IDLE
            is_used = new.loads.any(axis=1) & ~np.isin(new.arcs, failure.arcs)
            arcs, (loads, hops, delays, doubts) = new.arcs[is_used], (c[is_used] for c in new[1:5])
            mantissas, exponents = np.frexp(np.hstack([loads, delays]))
            keys = map(np.ndarray.tobytes, np.hstack([mantissas.round(11), exponents]))
            rows = zip(keys, loads, hops.tolist(), delays.tolist(), doubts.tolist(), strict=True)
            cases[arcs] = [
                seen[arc // 2].add(*row, arc % 2 == 1, failure.name)
                for arc, row in zip(arcs.tolist(), rows, strict=True)
            ]
            is_stranded = (self.traffic.topology.demands[new.cut_off] != failure.node).all(axis=1)
            cut_off, stranded = (tuple(c.tolist()) for c in (new.cut_off, new.cut_off[is_stranded]))
            scenarios.append(Scenario(failure, cases, cut_off, stranded, new.shares))
        return scenarios, [loadings.found or [Loading({})] for loadings in seen]

    def _reroute(self, failures: Sequence[Failure]) -> list[_Rerouted]:
        """The arcs that each failure changes; for the intact network, all of them."""
        topology, every = self.traffic.topology, [Failure(), *failures]
        is_offered = (self.traffic.offered() > 0).reshape(*self.offered.shape[:2], -1)

        def find_lengths(failure: Failure, lengths: Floats, is_wanted: bool) -> Floats:
            if not is_wanted:
                return np.outer(lengths, np.ones(is_offered.shape[2]))
            return find_longest(topology.graph, topology.find_weights(failure), is_offered, lengths)

        found, intact, carried = [], None, topology.carry(self.offered, every)
        for failure, (routed, cut_off) in zip(every, carried, strict=True):
            own, doubts, shares = self._shift_own(failure, routed)
            loads, hops = own + routed, find_lengths(failure, np.ones(len(own)), self.counts_hops)
            delays = find_lengths(failure, self.traffic.delays, bool(self.traffic.delays.any()))
            table = np.column_stack([loads, hops, delays, doubts])
            intact = table if intact is None else intact
            at = np.flatnonzero((table != intact).any(axis=1) | (failure.name is None))
            found.append(
                _Rerouted(at, loads[at], hops[at], delays[at], doubts[at], cut_off, shares)
            )
        return found[1:]

    def _shift_own(
        self, failure: Failure, routed: Floats
    ) -> tuple[Floats, Floats, "Matrix | None"]:
        """The arcs' own rows under a failure, the doubt of their whole loads, and the shares."""
        if self.shifts is None:
            return self.own, np.zeros(len(routed)), None
        shares, variances = self.shifts.find_shift(failure)
        own, count_bits = np.asarray(shares @ self.own), self.traffic.layout.count_bits
        errors = np.maximum(np.sqrt(variances), self.counter_error * count_bits(own))
        return own, errors / np.maximum(count_bits(own + routed), 1.0), shares


class _Loadings:
    """The loadings of one link, with those that differ only by rounding counted once."""

    def __init__(self, layout: LoadLayout, directions: Directions) -> None:
        self.found: list[Loading] = []
        self._layout, self._directions = layout, directions
        self._known: dict[tuple[bytes, bool], int] = {}

    def add(
        self,
        key: bytes,
        loads: Floats,
        hops: list[float],
        delays: list[float],
        doubt: float,
        backward: bool,
        failure: str | None,
    ) -> int:
        """The position of the loading with this key, new or not."""
        services, ways = self._layout.services, self._directions
        case = self._known.setdefault((key, backward and not ways.are_alike), len(self.found))
        if case == len(self.found):
            longest, slowest = (dict(zip(services, each, strict=True)) for each in (hops, delays))
            direction = ways.backward if backward else ways.forward
            intensities, days = self._layout.read_row(loads)
            self.found.append(
                Loading(intensities, days, longest, slowest, backward, direction, failure, doubt)
            )
            return case
        known = self.found[case]
        longest = dict(zip(services, map(max, hops, known.hops.values()), strict=True))
        if doubt > known.doubt or longest != known.hops:
            self.found[case] = replace(known, hops=longest, doubt=max(doubt, known.doubt))
        return case
