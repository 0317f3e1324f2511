"""What each demand gets from end to end, under the failure that is worst for it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dimension.link.answer import Answer
from dimension.link.measures import ServiceMeasures
from dimension.link.model import Flows
from dimension.network.fixed_point import MOST_ROUNDS
from dimension.network.paths import PathMeasures, measure_paths
from dimension.network.scenarios import IDLE, Scenario
from dimension.notes import Note
from dimension.studies.findings import DemandOutcome, Findings
from dimension.studies.network import Network, name_failures
from dimension.workers.parallel_map import Workers
from queues.arguments import Floats

#: The rounding that a sum over a path may add to a target met exactly on each link.
_ROUNDING = 1e-9
#: The rank of a demand that crosses a link with no capacity: after a miss, before any pass.
_UNCHECKED = 1 + _ROUNDING / 2


def measure_demands(
    network: Network, found: Sequence[Findings], workers: Workers
) -> tuple[list[DemandOutcome], list[str]]:
    """Every demand under the failure that is worst for it, and any warning."""
    jobs = [
        (scenario.failure, _list_arc_answers(scenario, found)) for scenario in network.scenarios
    ]
    measure = partial(measure_paths, network.traffic, network.services, network.has_default_pool)
    measures = workers.map(measure, jobs)
    unknown = np.inf if all(findings.is_checked for findings in found) else _UNCHECKED
    pairs = list(zip(network.scenarios, measures, strict=True))
    ranks = np.array([_rank_demands(network, *pair, unknown) for pair in pairs])
    unheld = ((s, replace(m, blocking=m.needed_blocking)) for s, m in pairs)
    needed = np.max([_rank_demands(network, *pair, unknown)[0] for pair in unheld], axis=0)
    # Of scenarios that are equally bad the first is named, so the intact network comes first.
    worst = np.lexsort(-ranks.transpose(1, 2, 0)[::-1].astype(np.float32))[:, 0].tolist()
    highest = ranks[:, 0].max(axis=0).tolist()
    met = [None if ratio == _UNCHECKED else ratio <= 1 + _ROUNDING for ratio in highest]
    outcomes = [
        _add_measures(network, outcome, index, measures[at], network.scenarios[at], met[index])
        for index, (outcome, at) in enumerate(zip(network.list_demands(), worst, strict=True))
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


def _rank_demands(
    network: Network, scenario: Scenario, measures: PathMeasures, unknown: float
) -> Floats:
    """How each demand fares: its worst measure over the limit, its blocking, its times.

    The first is `unknown` where it crosses a link that has no measures.
    """
    _, named, at_throughput = measures.times
    ratios = np.where(measures.overloaded > 0, np.inf, 0.0)
    for column, service in enumerate(network.services):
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
    offers = network.traffic.demands > 0
    rank = np.where(offers, [ratios, measures.blocking, named], 0.0).max(axis=2)
    rank[0, measures.unknown > 0] = unknown
    rank[:, list(scenario.cut_off)] = -1.0
    return np.asarray(rank)


def _add_measures(
    network: Network,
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
    if services and not paths.converged:
        problems.append("the Erlang fixed point did not converge")
    problem = "; ".join(problems) or None
    return DemandOutcome(bare.demand, services, throughputs, met, scenario.failure.name, problem)


def _list_arc_answers(scenario: Scenario, found: Sequence[Findings]) -> list[Answer | None]:
    """The answer for each arc in use; for a link that has no capacity, the one that says so."""
    arcs: list[Answer | None] = []
    for arc, case in enumerate(scenario.cases.tolist()):
        link = found[arc // 2]
        arcs.append(None if case == IDLE else link.cases[case] if link.cases else link.answer)
    return arcs
