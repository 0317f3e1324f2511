"""What a study says of a network as a whole: its demands and its failures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from dimension.errors import InputError
from dimension.link.answer import Answer
from dimension.link.measures import ServiceMeasures
from dimension.link.model import Flows
from dimension.network.fixed_point import MOST_ROUNDS
from dimension.network.paths import PathMeasures, measure_paths
from dimension.network.scenarios import IDLE, Directions, OfferedTraffic, Scenario, route_failures
from dimension.network.topology import NO_NODE, Failure, Topology
from dimension.notes import Note
from dimension.plan.duplex import Duplex
from dimension.plan.plan import Plan
from dimension.studies.findings import DemandOutcome, FailureOutcome, Findings, LinkOutcome
from dimension.studies.link_models import ModelBuilder
from dimension.workers.parallel_map import Workers
from queues.arguments import Floats

#: The rounding that a sum over a path may add to a target met exactly on each link.
_ROUNDING = 1e-9
#: The rank of a demand that crosses a link with no capacity: after a miss, before any pass.
_UNCHECKED = 1 + _ROUNDING / 2
_MOST_NAMES = 5


class Network:
    """A plan's demands, routed under every failure."""

    def __init__(self, plan: Plan, links: Sequence[Duplex], models: ModelBuilder) -> None:
        self._plan, self._services = plan, list(models.idle.values())
        records = [record for link in links for record in link.both]
        topology, nodes = _build_topology(plan, links)
        own = np.array([models.offer(record) for record in records])
        own[1::2][[link.is_one_way for link in links]] = 0.0
        self.traffic = OfferedTraffic(
            topology,
            models.layout,
            own_rows=own,
            demand_rows=np.array([models.offer(demand) for demand in plan.demands]),
            delays=np.array([record.delay for record in records], float),
            round_trips=np.array([record.round_trip for record in records], float),
        )
        groups = [[group for each in link.both for group in each.shared_risk] for link in links]
        names = [link.forward.name for link in links]
        failures = topology.list_failures(plan.failures, names, nodes, groups)
        directions = list(map(_name_directions, links))
        self.scenarios, self.loadings = route_failures(self.traffic, failures, directions)

    def list_failures(self, links: Sequence[LinkOutcome[Findings]]) -> tuple[FailureOutcome, ...]:
        """Each single failure, with the demands that it cuts off and what it does to the links."""

        def overloads(scenario: Scenario) -> tuple[str, ...]:
            pairs = zip(links, scenario.cases.reshape(-1, 2).tolist(), strict=True)
            return tuple(
                each.link.name for each, cases in pairs if each.findings.missing & set(cases)
            )

        return tuple(
            FailureOutcome(
                name,
                cut_off=tuple(self._plan.demands[demand].name for demand in scenario.cut_off),
                sets=tuple(outcome.link.name for outcome in links if outcome.failure == name),
                down=tuple(links[link].link.name for link in sorted(scenario.failure.links)),
                overloads=overloads(scenario),
            )
            for scenario in self.scenarios
            if (name := scenario.failure.name) is not None
        )

    def list_notes(self) -> list[str]:
        """A warning if some failures leave working nodes without a path between them."""
        cutting = [scenario for scenario in self.scenarios if scenario.stranded]
        if not cutting:
            return []
        count = len({demand for scenario in cutting for demand in scenario.stranded})
        demands = "1 demand is" if count == 1 else f"{count} demands are"
        wording = "{demands} cut off by a failure of {failures}; no capacity can mend that"
        return [Note("demands-cut-off", wording, demands=demands, failures=_name_failures(cutting))]

    def list_demands(self) -> list[DemandOutcome]:
        """Every demand, with the failures that cut it off."""
        cutting: dict[int, list[Scenario]] = {}
        for scenario in self.scenarios:
            for index in scenario.stranded:
                cutting.setdefault(index, []).append(scenario)
        problems = {
            at: f"cut off by a failure of {_name_failures(by)}" for at, by in cutting.items()
        }
        demands = enumerate(self._plan.demands)
        return [DemandOutcome(demand, problem=problems.get(index)) for index, demand in demands]

    def measure_demands(
        self, found: Sequence[Findings], workers: Workers
    ) -> tuple[list[DemandOutcome], list[str]]:
        """Every demand under the failure that is worst for it, and any warning."""
        jobs = [
            (scenario.failure, _list_arc_answers(scenario, found)) for scenario in self.scenarios
        ]
        measures = workers.map(partial(measure_paths, self.traffic, self._services), jobs)
        unknown = np.inf if all(findings.is_checked for findings in found) else _UNCHECKED
        ranks = np.array(
            [
                self._rank_demands(*pair, unknown)
                for pair in zip(self.scenarios, measures, strict=True)
            ]
        )
        # Of scenarios that are equally bad the first is named, so the intact network comes first.
        worst = np.lexsort(-ranks.transpose(1, 2, 0)[::-1].astype(np.float32))[:, 0].tolist()
        highest = ranks[:, 0].max(axis=0).tolist()
        met = [None if ratio == _UNCHECKED else ratio <= 1 + _ROUNDING for ratio in highest]
        outcomes = [
            self._add_measures(outcome, index, measures[at], self.scenarios[at], met[index])
            for index, (outcome, at) in enumerate(zip(self.list_demands(), worst, strict=True))
        ]
        unsettled = [s for s, m in zip(self.scenarios, measures, strict=True) if not m.converged]
        if not unsettled:
            return outcomes, []
        note = Note(
            "fixed-point-unsettled",
            "the Erlang fixed point did not converge in {rounds} rounds (failure: {failures}), so "
            "the end-to-end blocking is uncertain",
            rounds=MOST_ROUNDS,
            failures=_name_failures(unsettled),
        )
        return outcomes, [note]

    def find_links_of_missing(self, demands: Sequence[DemandOutcome]) -> list[int]:
        """The links that carry the measured demands which miss a target, in their worst cases."""
        used: set[int] = set()
        for scenario in self.scenarios:
            missing = [
                index
                for index, outcome in enumerate(demands)
                if outcome.services
                and not outcome.meets_targets
                and outcome.failure == scenario.failure.name
            ]
            if missing:
                routes = self.traffic.topology.find_routes(scenario.failure)
                offered = np.zeros((len(routes.open), 1))
                offered[self.traffic.sources[missing]] = 1.0
                used.update((np.flatnonzero(routes.carry(offered)) // 2).tolist())
        return sorted(used)

    def _rank_demands(self, scenario: Scenario, measures: PathMeasures, unknown: float) -> Floats:
        """How each demand fares: its worst measure over the limit, its blocking, its times.

        The first is `unknown` where it crosses a link that has no measures.
        """
        _, named, at_throughput = measures.times
        ratios = np.where(measures.overloaded > 0, np.inf, 0.0)
        for column, service in enumerate(self._services):
            limits = [(measures.blocking, service.max_blocking)]
            if isinstance(service, Flows):
                slowest = service.min_throughput and service.size.mean / service.min_throughput
                limits += [
                    (named, service.max_sojourn),
                    (at_throughput, slowest),
                ]
            for values, limit in limits:
                if limit is not None:
                    ratios[:, column] = np.maximum(ratios[:, column], values[:, column] / limit)
        offers = self.traffic.demands > 0
        rank = np.where(offers, [ratios, measures.blocking, named], 0.0).max(axis=2)
        rank[0, measures.unknown > 0] = unknown
        rank[:, list(scenario.cut_off)] = -1.0
        return np.asarray(rank)

    def _add_measures(
        self,
        bare: DemandOutcome,
        index: int,
        paths: PathMeasures,
        scenario: Scenario,
        met: bool | None,
    ) -> DemandOutcome:
        """The demand at this `index`, with its measures in this scenario."""
        services, throughputs = {}, {}
        problems = [bare.problem] if bare.problem else []
        if paths.unknown[index]:
            problems.append("crosses a link that has no answer")
        for column, service in enumerate(self._services):
            if paths.unknown[index] or not self.traffic.demands[index, column]:
                continue
            services[service.name] = ServiceMeasures(float(paths.blocking[index, column]))
            if isinstance(service, Flows):
                mean, named, _ = paths.times[:, index, column].tolist()
                services[service.name] = replace(
                    services[service.name], mean_sojourn=mean, sojourn=named
                )
                throughputs[service.name] = service.size.mean / mean
        if 0.0 in throughputs.values():
            problems.append("crosses a link on which flows take unbounded time")
        if services and not paths.converged:
            problems.append("the Erlang fixed point did not converge")
        problem = "; ".join(problems) or None
        return DemandOutcome(
            bare.demand, services, throughputs, met, scenario.failure.name, problem
        )


def _build_topology(plan: Plan, links: Sequence[Duplex]) -> tuple[Topology, list[str]]:
    """The plan's network in arrays, and its nodes. Raises InputError if a demand has no path."""
    nodes: dict[str, int] = {}
    arcs = np.full((2 * len(links), 2), NO_NODE)
    for at, link in enumerate(links):
        if (start := link.forward.from_) is not None and (end := link.forward.to) is not None:
            arcs[2 * at] = [nodes.setdefault(name, len(nodes)) for name in (start, end)]
            arcs[2 * at + 1] = NO_NODE if link.is_one_way else arcs[2 * at, ::-1]
    metrics = np.array([record.metric for link in links for record in link.both], float)
    topology = Topology(
        arcs, metrics, np.array([(nodes[d.from_], nodes[d.to]) for d in plan.demands])
    )
    is_joined = topology.find_routes(Failure()).open[topology.sources]
    if not is_joined.all():
        raise InputError(
            *(
                f"demand '{demand.name}': no path leads from '{demand.from_}' to '{demand.to}'; "
                "add a link that joins them, or remove the demand"
                for demand in compress(plan.demands, ~is_joined)
            )
        )
    return topology, list(nodes)


def _name_directions(link: Duplex) -> Directions:
    start, end, are_alike = link.forward.from_, link.forward.to, link.backward is None
    if start is not None:
        return Directions(f"{start} > {end}", f"{end} > {start}", are_alike)
    return Directions(None, None, True) if are_alike else Directions("in", "out", False)


def _list_arc_answers(scenario: Scenario, found: Sequence[Findings]) -> list[Answer | None]:
    """The answer for each arc in use; for a link that has no capacity, the one that says so."""
    arcs: list[Answer | None] = []
    for arc, case in enumerate(scenario.cases.tolist()):
        link = found[arc // 2]
        arcs.append(None if case == IDLE else link.cases[case] if link.cases else link.answer)
    return arcs


def _name_failures(scenarios: Sequence[Scenario]) -> str:
    """As in 'A-B, B-C or 3 others'."""
    names = [scenario.failure.name or "none" for scenario in scenarios]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} others"]
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
