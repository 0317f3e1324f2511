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
from dimension.network.tomogravity import Matrix
from dimension.network.topology import NO_NODE, Failure, Topology, number_nodes
from dimension.notes import Note
from dimension.plan.duplex import Duplex
from dimension.plan.fields import Demand
from dimension.plan.plan import Plan
from dimension.studies.estimate.demands import DemandEstimate
from dimension.studies.estimate.doubt import choose_counter, hangs_on_estimate
from dimension.studies.estimate.notes import list_estimate_notes
from dimension.studies.findings import DemandOutcome, FailureOutcome, Findings, LinkOutcome
from dimension.studies.link_models import ModelBuilder
from dimension.studies.subjects import Subject
from dimension.workers.parallel_map import Workers
from queues.arguments import Floats

#: The rounding that a sum over a path may add to a target met exactly on each link.
_ROUNDING = 1e-9
#: The rank of a demand that crosses a link with no capacity: after a miss, before any pass.
_UNCHECKED = 1 + _ROUNDING / 2
_MOST_NAMES, _MOST_HOURS = 5, 4


class Network:
    """A plan's demands, routed under every failure.

    `demands` are those that are `added` to the links' own loads, and then those of any `estimate`,
    which make up those loads. `shifts` then has, for each scenario, the shares of the arcs' own
    loads that each arc carries.
    """

    def __init__(
        self,
        plan: Plan,
        links: Sequence[Duplex],
        models: ModelBuilder,
        estimate: DemandEstimate | None = None,
    ) -> None:
        self.estimate, self._services = estimate, list(models.idle.values())
        self.added = estimate.added if estimate else list(plan.demands)
        estimated = dict(estimate.list_demands()) if estimate else {}
        self.demands = [*self.added, *estimated.values()]
        topology, nodes = _build_topology(self.demands, links)
        records, layout = [record for link in links for record in link.both], models.layout
        self._own = np.array([models.offer(record) for record in records])
        self._own[1::2][[link.is_one_way for link in links]] = 0.0
        rows = np.zeros((len(self.demands), self._own.shape[1]))
        for at, demand in enumerate(self.added):
            rows[at] = models.offer(demand)
        self._offered, own, design = topology.add_up(rows), self._own, layout.design(rows)
        if estimate:
            loads = (models.read_loads(demand.load) for demand in estimated.values())
            written = [[each.get(name, 0.0) for name in layout.services] for each in loads]
            design[len(self.added) :] = written * estimate.design_factors[list(estimated), None]
            own = np.zeros_like(own)
        self._has_default_pool = [record.stream_capacity is None for record in records]
        self.shifts: list[Matrix] = []
        self.traffic = OfferedTraffic(
            topology,
            layout,
            own=layout.design(own),
            demands=design,
            delays=np.array([record.delay for record in records], float),
            round_trips=np.array([record.round_trip for record in records], float),
        )
        failures = list_link_failures(plan, links, topology, nodes)
        directions = list(map(_name_directions, links))
        self.scenarios, self.loadings = route_failures(
            self.traffic, failures, directions, self._carry
        )

    def _carry(self, failure: Failure) -> tuple[Floats, Floats]:
        """The row of each arc under a failure, and the doubt of its load."""
        topology, count_bits = self.traffic.topology, self.traffic.layout.count_bits
        routed = topology.carry(self._offered, failure) if self.added else np.zeros_like(self._own)
        if self.estimate is None:
            return self._own + routed, np.zeros(len(routed))
        shares, variances = self.estimate.shifts.find_shift(failure)
        self.shifts.append(shares)
        own = np.asarray(shares @ self._own)
        errors = np.maximum(np.sqrt(variances), self.estimate.plan.counter_error * count_bits(own))
        return own + routed, errors / np.maximum(count_bits(own + routed), 1.0)

    def add_up_design_bits(self) -> tuple[Floats, Floats]:
        """The bits a second at the design load: as `Topology.add_up` gives, and each arc's own.

        Estimated demands have a column for each of the few hours in which most arcs are busiest.
        """
        layout = self.traffic.layout
        bits = np.array(list(layout.bits.values()))
        offered = np.asarray(layout.design(self._offered) @ bits)[..., None]
        if (estimate := self.estimate) is not None:
            peaks = np.bincount(estimate.levels.argmax(axis=1))
            hours = np.argsort(-peaks, kind="stable")[: min(np.count_nonzero(peaks), _MOST_HOURS)]
            rows = estimate.hourly[:, hours] * estimate.design_factors[:, None]
            offered = offered + estimate.counters.topology.add_up(rows)
        return offered, np.asarray(self.traffic.own @ bits)

    def list_intact_cases(self, link: int) -> tuple[int, ...]:
        """The positions of the cases that a link has with nothing failed."""
        return tuple(sorted({*self.scenarios[0].cases[2 * link :][:2].tolist()} - {IDLE}))

    def settle_doubts(self, subjects: Sequence[Subject], workers: Workers) -> list[str | None]:
        """For each link whose verdict hangs on an estimate, what to measure; else None."""
        if (estimate := self.estimate) is None:
            return [None] * len(subjects)

        def choose(at: int) -> str:
            pairs = zip(subjects[at].load_cases().loads, self.loadings[at], strict=True)
            load, loading = max(pairs, key=lambda pair: pair[0] * pair[1].range[1])
            failure = next(s.failure for s in self.scenarios if s.failure.name == loading.failure)
            return choose_counter(estimate, failure, 2 * at + loading.backward, load)

        hanging = workers.map(hangs_on_estimate, list(zip(subjects, self.loadings, strict=True)))
        return [choose(at) if hangs else None for at, hangs in enumerate(hanging)]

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
                cut_off=tuple(self.demands[demand].name for demand in scenario.cut_off),
                sets=tuple(outcome.link.name for outcome in links if outcome.failure == name),
                down=tuple(links[link].link.name for link in sorted(scenario.failure.links)),
                overloads=overloads(scenario),
                cases=scenario.cases.tolist(),
            )
            for scenario in self.scenarios
            if (name := scenario.failure.name) is not None
        )

    def list_notes(self) -> list[str]:
        """The notes on any estimate, and on failures that leave working nodes without a path."""
        notes: list[str] = list(list_estimate_notes(self.estimate)) if self.estimate else []
        cutting = [scenario for scenario in self.scenarios if scenario.stranded]
        if not cutting:
            return notes
        count = len({demand for scenario in cutting for demand in scenario.stranded})
        demands = "1 demand is" if count == 1 else f"{count} demands are"
        wording = "{demands} cut off by a failure of {failures}; no capacity can mend that"
        failures = _name_failures(cutting)
        return [*notes, Note("demands-cut-off", wording, demands=demands, failures=failures)]

    def list_demands(self) -> list[DemandOutcome]:
        """Every demand, with the failures that cut it off."""
        cutting: dict[int, list[Scenario]] = {}
        for scenario in self.scenarios:
            for index in scenario.stranded:
                cutting.setdefault(index, []).append(scenario)
        problems = {
            at: f"cut off by a failure of {_name_failures(by)}" for at, by in cutting.items()
        }
        demands = enumerate(self.demands)
        return [DemandOutcome(demand, problem=problems.get(index)) for index, demand in demands]

    def measure_demands(
        self, found: Sequence[Findings], workers: Workers
    ) -> tuple[list[DemandOutcome], list[str]]:
        """Every demand under the failure that is worst for it, and any warning."""
        jobs = [
            (scenario.failure, _list_arc_answers(scenario, found)) for scenario in self.scenarios
        ]
        measure = partial(measure_paths, self.traffic, self._services, self._has_default_pool)
        measures = workers.map(measure, jobs)
        unknown = np.inf if all(findings.is_checked for findings in found) else _UNCHECKED
        pairs = list(zip(self.scenarios, measures, strict=True))
        ranks = np.array([self._rank_demands(*pair, unknown) for pair in pairs])
        unheld = ((s, replace(m, blocking=m.needed_blocking)) for s, m in pairs)
        needed = np.max([self._rank_demands(*pair, unknown)[0] for pair in unheld], axis=0)
        # Of scenarios that are equally bad the first is named, so the intact network comes first.
        worst = np.lexsort(-ranks.transpose(1, 2, 0)[::-1].astype(np.float32))[:, 0].tolist()
        highest = ranks[:, 0].max(axis=0).tolist()
        met = [None if ratio == _UNCHECKED else ratio <= 1 + _ROUNDING for ratio in highest]
        outcomes = [
            self._add_measures(outcome, index, measures[at], self.scenarios[at], met[index])
            for index, (outcome, at) in enumerate(zip(self.list_demands(), worst, strict=True))
        ]
        for at in np.flatnonzero(needed <= 1 + _ROUNDING).tolist():
            outcomes[at] = replace(outcomes[at], is_held_back=met[at] is False)
        unsettled = [scenario for scenario, paths in pairs if not paths.converged]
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


def list_link_failures(
    plan: Plan, links: Sequence[Duplex], topology: Topology, nodes: Sequence[str]
) -> list[Failure]:
    """No failure, and then each that a plan asks for of these links."""
    groups = [[group for each in link.both for group in each.shared_risk] for link in links]
    return topology.list_failures(plan.failures, [k.forward.name for k in links], nodes, groups)


def _build_topology(
    demands: Sequence[Demand], links: Sequence[Duplex]
) -> tuple[Topology, list[str]]:
    """The network in arrays, and its nodes. Raises InputError if a demand has no path."""
    arcs, nodes = number_nodes(link.ends for link in links)
    numbers = {name: at for at, name in enumerate(nodes)}
    # A node that only a candidate reaches has no number, and no path leads from 0 to 0.
    pairs = [[numbers.get(end, NO_NODE) for end in (each.from_, each.to)] for each in demands]
    ends = np.array([(0, 0) if NO_NODE in pair else pair for pair in pairs])
    metrics = np.array([record.metric for link in links for record in link.both], float)
    topology = Topology(arcs, metrics, ends)
    is_joined = topology.find_routes(Failure()).open[topology.sources]
    if not is_joined.all():
        raise InputError(
            *(
                f"demand '{demand.name}': no path leads from '{demand.from_}' to '{demand.to}'; "
                "add a link that joins them, or remove the demand"
                for demand in compress(demands, ~is_joined)
            )
        )
    return topology, nodes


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
