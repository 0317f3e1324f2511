"""What each demand gets from end to end, under the failure that is worst for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import starmap

import numpy as np

from dimension.link.answer import Answer
from dimension.link.measures import ServiceMeasures
from dimension.link.model import Calls, Flows
from dimension.network.fixed_point import MOST_ROUNDS
from dimension.network.paths import PathMeasures, measure_paths
from dimension.network.routes import Indices
from dimension.network.scenarios import IDLE, OfferedTraffic, Scenario, split_failures
from dimension.notes import Note
from dimension.studies.findings import DemandOutcome, Findings
from dimension.studies.network import Network, name_failures
from dimension.workers.parallel_map import Workers
from queues.arguments import Floats

#: The rounding that a sum over a path may add to a target met exactly on each link.
_ROUNDING = 1e-9
#: The rank of a demand that crosses a link with no verdict: after a miss, before any pass.
_UNCHECKED = 1 + _ROUNDING / 2


@dataclass
class _Worst:
    """For each demand, the `place` of the scenario in which it fares worst, and its `paths` there.

    `ranks` are as `_rank_demands` gives them. `highest` is the first of those over all scenarios,
    and `needed` the same without the calls that are held back.
    """

    ranks: Floats
    place: Indices
    paths: PathMeasures
    highest: Floats
    needed: Floats
    unsettled: list[int]

    def take_worse(self, later: "_Worst") -> "_Worst":
        """The worse of two for each demand. Of equals it is this one, so the intact comes first."""
        deciding = (later.ranks != self.ranks).argmax(axis=0)  # the first rank that differs
        is_worse = (later.ranks > self.ranks)[deciding, np.arange(len(self.place))]
        self.ranks[:, is_worse] = later.ranks[:, is_worse]
        self.place[is_worse] = later.place[is_worse]
        self.paths.times[:, is_worse] = later.paths.times[:, is_worse]
        self.paths.blocking[is_worse] = later.paths.blocking[is_worse]
        self.paths.unknown[is_worse] = later.paths.unknown[is_worse]
        np.maximum(self.highest, later.highest, out=self.highest)
        np.maximum(self.needed, later.needed, out=self.needed)
        self.unsettled += later.unsettled
        return self


def measure_demands(
    network: Network, found: Sequence[Findings], workers: Workers
) -> tuple[list[DemandOutcome], list[str]]:
    """Every demand under the failure that is worst for it, and any warning."""
    scenarios = network.scenarios
    cases = [(at, each, _list_arc_answers(each, found)) for at, each in enumerate(scenarios)]
    are_judged = all(findings.is_checked and not findings.is_unsolved for findings in found)
    unknown = np.inf if are_judged else _UNCHECKED
    measure = partial(
        _find_worst, network.traffic, network.services, network.has_default_pool, unknown
    )
    jobs = [cases[part] for part in split_failures(len(cases))]
    worst = reduce(_Worst.take_worse, workers.map(measure, jobs, stage="Measuring demands"))
    met = [None if r == _UNCHECKED else r <= 1 + _ROUNDING for r in worst.highest.tolist()]
    outcomes = [
        _add_measures(network, outcome, index, worst, met[index])
        for index, outcome in enumerate(network.list_demands())
    ]
    for at in np.flatnonzero(worst.needed <= 1 + _ROUNDING).tolist():
        outcomes[at] = replace(outcomes[at], is_held_back=met[at] is False)
    unsettled = [scenarios[at] for at in worst.unsettled]
    if not unsettled:
        return outcomes, []
    note = Note(
        "fixed-point-unsettled",
        "the Erlang fixed point did not converge in {rounds} rounds (failure: {failures}), so "
        "the end-to-end blocking is uncertain",
        rounds=MOST_ROUNDS,
        failures=name_failures(unsettled),
    )
    return outcomes, [note]


def find_links_of_missing(network: Network, demands: Sequence[DemandOutcome]) -> list[int]:
    """The links that carry the measured demands which miss a target, in their worst cases."""
    used: set[int] = set()
    for scenario in network.scenarios:
        missing = [
            index
            for index, outcome in enumerate(demands)
            if outcome.services
            and not outcome.meets_targets
            and outcome.failure == scenario.failure.name
        ]
        if missing:
            routes = network.traffic.topology.find_routes(scenario.failure)
            offered = np.zeros((len(routes.open), 1))
            offered[network.traffic.sources[missing]] = 1.0
            used.update((np.flatnonzero(routes.carry(offered)) // 2).tolist())
    return sorted(used)


def _find_worst(
    traffic: OfferedTraffic,
    services: Sequence[Calls | Flows],
    has_default_pool: Sequence[bool],
    unknown: float,
    job: Sequence[tuple[int, Scenario, list[Answer | None]]],
) -> _Worst:
    """The worst of some scenarios, each with its place and the answer for each arc."""

    def measure(place: int, scenario: Scenario, arcs: list[Answer | None]) -> _Worst:
        paths = measure_paths(traffic, services, has_default_pool, scenario.failure, arcs)
        ranks, needed = (
            _rank_demands(traffic, services, scenario, each, unknown)
            for each in (paths, replace(paths, blocking=paths.needed_blocking))
        )
        places, unsettled = np.full(len(paths.unknown), place), [place] * (not paths.converged)
        return _Worst(ranks.astype(np.float32), places, paths, ranks[0], needed[0], unsettled)

    return reduce(_Worst.take_worse, starmap(measure, job))


def _rank_demands(
    traffic: OfferedTraffic,
    services: Sequence[Calls | Flows],
    scenario: Scenario,
    measures: PathMeasures,
    unknown: float,
) -> Floats:
    """How each demand fares: its worst measure over the limit, its blocking, its times.

    The first is `unknown` where it crosses a link that has no measures.
    """
    _, named, at_throughput = measures.times
    ratios = np.where(measures.overloaded > 0, np.inf, 0.0)
    for column, service in enumerate(services):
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
    offers = traffic.demands > 0
    rank = np.where(offers, [ratios, measures.blocking, named], 0.0).max(axis=2)
    rank[0, measures.unknown > 0] = unknown
    rank[:, list(scenario.cut_off)] = -1.0
    return np.asarray(rank)


def _add_measures(
    network: Network, bare: DemandOutcome, index: int, worst: _Worst, met: bool | None
) -> DemandOutcome:
    """The demand at this `index`, with its measures in its worst scenario."""
    paths, place = worst.paths, int(worst.place[index])
    services, throughputs = {}, {}
    problems = [bare.problem] if bare.problem else []
    if paths.unknown[index]:
        problems.append("crosses a link that has no answer")
    for column, service in enumerate(network.services):
        if paths.unknown[index] or not network.traffic.demands[index, column]:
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
    if services and place in worst.unsettled:
        problems.append("the Erlang fixed point did not converge")
    problem = "; ".join(problems) or None
    failure = network.scenarios[place].failure.name
    return DemandOutcome(bare.demand, services, throughputs, met, failure, problem)


def _list_arc_answers(scenario: Scenario, found: Sequence[Findings]) -> list[Answer | None]:
    """The answer for each arc in use; for a link that has no capacity, the one that says so."""
    arcs: list[Answer | None] = []
    for arc, case in enumerate(scenario.cases.tolist()):
        link = found[arc // 2]
        arcs.append(None if case == IDLE else link.cases[case] if link.cases else link.answer)
    return arcs
