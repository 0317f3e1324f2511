"""The split of end-to-end targets among links that costs least.

Each link has two unknowns: the multiples of an even share that its calls and its flows get. Its
least capacity is sampled for each, interpolated, and taken to add over the two. A linear program
then minimises the total capacity or, with a whole number of ports on each link, the total cost,
while the shares along every path under every failure add up to at most 1. Paths enter the program
only once they are found to break that.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.interpolate import PchipInterpolator
from scipy.optimize import Bounds, LinearConstraint, milp

from dimension.equipment.ports import PortRange
from dimension.link.model import Calls
from dimension.link.targets import targets
from dimension.network.routes import Routes
from dimension.network.scenarios import IDLE
from dimension.studies.findings import Findings
from dimension.studies.subjects import Subject, scale_shares
from dimension.studies.survey import Survey
from queues.arguments import Floats
from queues.deadline import OutOfTime, time_limit

#: The least multiple of an even share, and the multiples sampled and offered from there up.
_LEAST, _SAMPLES, _OFFERED = 1 / 32, 7, 49
#: Paths added for each failure and service in a round, and the most rounds and branches.
_PATHS, _MOST_ROUNDS, _MOST_BRANCHES = 4, 60, 200
#: What a port must hold beyond the interpolated capacity.
_MARGIN = 1e-3
_CALLS, _FLOWS = 0, 1


@dataclass(frozen=True)
class _Curve:
    """What a link's least capacity gains at each multiple of an even share."""

    multiples: Floats
    gains: Floats


def find_least_split(
    survey: Survey, ports: PortRange, even: Sequence[Findings]
) -> list[Subject] | None:
    """The links with their best shares, given what `even` ones need. None if there is no choice."""
    if any(found.answer.capacity is None or found.answer.method == "simulated" for found in even):
        return None
    jobs = [
        (
            subject,
            found.answer.capacity or 0.0,
            max((h for each in loadings for h in each.hops.values()), default=1.0),
        )
        for subject, loadings, found in zip(survey.subjects, survey.loadings, even, strict=True)
    ]
    if max(hops for *_, hops in jobs) == 1:
        return None
    curves = survey.workers.map(partial(_curves, survey.exact, survey.workers.time_limit), jobs)
    program = _Program(curves, [capacity for _, capacity, _ in jobs])
    paths = _Paths(survey)
    multiples = program.solve(paths)
    if ports.is_priced:
        program.add_ports([subject.own_ports(ports) for subject in survey.subjects])
        multiples = program.solve(paths)
    if multiples is None:
        return None
    return [
        scale_shares(subject, *pair)
        for subject, pair in zip(survey.subjects, multiples.tolist(), strict=True)
    ]


def _curves(
    exact: bool, seconds: float, job: tuple[Subject, float, float]
) -> tuple[_Curve, _Curve]:
    """The curves of a link's calls and of its flows, up to the whole target on its longest path.

    If they take more than so many `seconds`, the link keeps its even share.
    """
    subject, capacity, hops = job
    kinds = {isinstance(t.service, Calls) for case in subject.cases for t in targets(case)}
    cases = subject.load_cases(exact=exact)
    even = _Curve(np.ones(1), np.zeros(1))

    def need(kind: int, multiple: float) -> float | None:
        if multiple == 1:
            return capacity
        shares = (multiple, 1.0) if kind == _CALLS else (1.0, multiple)
        links = scale_shares(replace(subject, cases=deciding.links), *shares).cases
        return deciding.with_links(links).least_capacity(capacity).answer.capacity

    def curve(kind: int) -> _Curve:
        if (kind == _CALLS) not in kinds:
            return even
        tried = np.unique(
            [*np.geomspace(_LEAST, 1, _SAMPLES - 2), *np.geomspace(1, 0.999 * hops, 3)[1:]]
        )
        known = [
            (m, found)
            for m in tried.tolist()
            if m <= 1 or hops > 1
            if (found := need(kind, m)) is not None
        ]
        multiples, needs = np.array(known).T
        if len(known) == 1:
            return _Curve(multiples, needs - capacity)
        offered = np.unique([1.0, *np.geomspace(multiples[0], multiples[-1], _OFFERED)])
        logs = PchipInterpolator(np.log(multiples), np.log(needs))(np.log(offered))
        return _Curve(offered, np.exp(logs) - capacity)

    with suppress(OutOfTime), time_limit(seconds):
        deciding = cases.only(sorted(cases.contenders))
        return curve(_CALLS), curve(_FLOWS)
    return even, even


class _Paths:
    """The even shares along the paths of a network, under each failure."""

    def __init__(self, survey: Survey) -> None:
        assert survey.network is not None
        traffic, services = survey.network.traffic, survey.models.idle.values()
        self._kinds = np.array([_CALLS if isinstance(s, Calls) else _FLOWS for s in services])
        self._sources, self._offers = traffic.sources, traffic.demands > 0
        self._scenarios: list[tuple[Routes, Floats]] = []
        for scenario in survey.network.scenarios:
            shares = np.zeros_like(traffic.own)
            for arc, case in enumerate(scenario.cases.tolist()):
                if case != IDLE:
                    hops = survey.loadings[arc // 2][case].hops
                    shares[arc] = [1 / hops[name] for name in traffic.services]
            self._scenarios.append((traffic.topology.find_routes(scenario.failure), shares))

    def over(self, multiples: Floats) -> Iterator[tuple[float, dict[int, float]]]:
        """The worst paths whose shares add up to more than 1.

        Each comes as that sum, and the even share for each of its unknowns: ``2 link + kind``.
        """
        for routes, even in self._scenarios:
            shares = even * np.repeat(multiples, 2, axis=0)[:, self._kinds]
            totals = routes.largest_sum(shares)
            sums = np.where(self._offers, totals[self._sources], 0.0)
            for column, kind in enumerate(self._kinds.tolist()):
                for demand in np.argsort(-sums[:, column], kind="stable")[:_PATHS].tolist():
                    if sums[demand, column] > 1 + 1e-6:
                        place = self._sources[demand]
                        arcs = routes.largest_path(shares[:, column], totals[:, column], place)
                        terms = {arc // 2 * 2 + kind: even[arc, column] for arc in arcs}
                        yield sums[demand, column], terms


class _Program:
    """The linear program. Its variables are the unknowns, then a weight for each curve point."""

    def __init__(
        self, curves: Sequence[tuple[_Curve, _Curve]], capacities: Sequence[float]
    ) -> None:
        self._curves = [curve for pair in curves for curve in pair]
        self._capacities, scale = capacities, sum(capacities) / len(capacities)
        self._costs = [0.0] * len(self._curves)
        self._whole = [0] * len(self._curves)
        self._rows: list[tuple[dict[int, float], float, float]] = []
        self._paths: set[frozenset[tuple[int, float]]] = set()
        self._weights = [self._choice(curve.gains / scale, whole=False) for curve in self._curves]
        for unknown, (curve, weights) in enumerate(zip(self._curves, self._weights, strict=True)):
            self._rows.append(
                ({unknown: -1.0, **dict(zip(weights, curve.multiples, strict=True))}, 0, 0)
            )

    def add_ports(self, ports: Sequence[PortRange]) -> None:
        """Make each link choose a port or bundle that holds it, and their cost count most."""
        offers = list(map(self._offers, range(len(ports)), ports))
        least = min((cost for own in offers for cost in own.values() if cost), default=1.0)
        self._costs = [1e-3 * cost for cost in self._costs]
        for link, own in enumerate(offers):
            if capacity := self._capacities[link]:
                chosen = self._choice(np.array(list(own.values())) / least, whole=True)
                row = {at: -held / capacity for at, held in zip(chosen, own, strict=True)}
                for unknown in (2 * link, 2 * link + 1):
                    gains = self._curves[unknown].gains / capacity
                    row |= dict(zip(self._weights[unknown], gains, strict=True))
                self._rows.append((row, -np.inf, -1 - _MARGIN))

    def solve(self, paths: _Paths) -> Floats | None:
        """The multiples of each link's calls and flows, scaled down if any path is still over."""
        for _ in range(_MOST_ROUNDS):
            if (found := self._optimum()) is None:
                return None
            multiples = found
            over = list(paths.over(multiples))
            new = {frozenset(terms.items()) for _, terms in over} - self._paths
            if not new:
                break
            self._paths |= new
            self._rows += [(dict(terms), -np.inf, 1.0) for terms in sorted(map(sorted, new))]
        return multiples / max([1 + 1e-6, *(total for total, _ in over)])

    def _offers(self, link: int, ports: PortRange) -> dict[float, float]:
        """The capacity and the cost of the cheapest purchase for each capacity on the curves."""
        calls, flows = (curve.gains for curve in self._curves[2 * link : 2 * link + 2])
        ends = (self._capacities[link] + end(calls) + end(flows) for end in (np.min, np.max))
        low, high = (max(float(end), 1e-3 * self._capacities[link], 1.0) for end in ends)
        needs = np.geomspace(low, high * (1 + 2 * _MARGIN), _OFFERED).tolist()
        bundles = dict.fromkeys(map(ports.cheapest_bundle, needs))
        return {b.carrying: ports.cost(b.rate, b.count) for b in bundles}

    def _choice(self, costs: Floats, *, whole: bool) -> range:
        """New variables with these costs, which add up to 1."""
        variables = range(len(self._costs), len(self._costs) + len(costs))
        self._costs += costs.tolist()
        self._whole += [int(whole)] * len(costs)
        self._rows.append((dict.fromkeys(variables, 1.0), 1.0, 1.0))
        return variables

    def _optimum(self) -> Floats | None:
        rows, lows, highs = zip(*self._rows, strict=True)
        entries = [(value, at, key) for at, row in enumerate(rows) for key, value in row.items()]
        values, *indices = zip(*entries, strict=True)
        places = np.array(indices, dtype=np.int32)  # older solvers take no other
        matrix = sparse.csr_array((values, tuple(places)), shape=(len(rows), len(self._costs)))
        found = milp(
            np.array(self._costs),
            constraints=LinearConstraint(matrix, lows, highs),
            integrality=np.array(self._whole),
            bounds=Bounds(0, np.inf),
            options={"node_limit": _MOST_BRANCHES, "mip_rel_gap": 1e-4},
        )
        return None if found.x is None else found.x[: len(self._curves)].reshape(-1, 2)
