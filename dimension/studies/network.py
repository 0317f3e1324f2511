"""What a study says of a network as a whole: its demands and its failures."""

from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np

from dimension.errors import InputError
from dimension.network.scenarios import IDLE, Directions, FailureRouter, OfferedTraffic, Scenario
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

_MOST_NAMES, _MOST_HOURS = 5, 4


class Network:
    """A plan's demands, routed under every failure.

    `demands` are those that are `added` to the links' own loads, and then those of any `estimate`,
    which make up those loads. An arc `has_default_pool` if no stream capacity is given for it.
    The loadings have the lengths of their paths only if it `counts_hops`.
    """

    def __init__(
        self,
        plan: Plan,
        links: Sequence[Duplex],
        models: ModelBuilder,
        workers: Workers,
        estimate: DemandEstimate | None = None,
        *,
        counts_hops: bool = False,
    ) -> None:
        self.estimate, self.services = estimate, list(models.idle.values())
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
        self.has_default_pool = [record.stream_capacity is None for record in records]
        self.traffic = OfferedTraffic(
            topology,
            layout,
            own=layout.design(own),
            demands=design,
            delays=np.array([record.delay for record in records], float),
            round_trips=np.array([record.round_trip for record in records], float),
        )
        failures = list_link_failures(plan, links, topology, nodes)
        shifts = estimate.shifts if estimate else None
        router = FailureRouter(
            self.traffic, self._offered, self._own, counts_hops, shifts, plan.counter_error
        )
        self.scenarios, self.loadings = router.route(
            failures, list(map(_name_directions, links)), partial(workers.map, stage="Routing")
        )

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

        jobs = list(zip(subjects, self.loadings, strict=True))
        hanging = workers.map(partial(hangs_on_estimate, workers.time_limit), jobs)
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
        failures = name_failures(cutting)
        return [*notes, Note("demands-cut-off", wording, demands=demands, failures=failures)]

    def list_demands(self) -> list[DemandOutcome]:
        """Every demand, with the failures that cut it off."""
        cutting: dict[int, list[Scenario]] = {}
        for scenario in self.scenarios:
            for index in scenario.stranded:
                cutting.setdefault(index, []).append(scenario)
        problems = {
            at: f"cut off by a failure of {name_failures(by)}" for at, by in cutting.items()
        }
        demands = enumerate(self.demands)
        return [DemandOutcome(demand, problem=problems.get(index)) for index, demand in demands]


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


def name_failures(scenarios: Sequence[Scenario]) -> str:
    """As in 'A-B, B-C or 3 others'."""
    names = [scenario.failure.name or "none" for scenario in scenarios]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} others"]
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
