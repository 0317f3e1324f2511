"""Routing and failures, against a list of every path."""

from collections import Counter
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

from dimension import Demand, InputError, Link, Plan, Stream
from dimension.network.compiled import find_longest
from dimension.network.scenarios import IDLE
from dimension.network.topology import Failure
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers

CALL = Stream(name="call", rate="1 Mb/s", holding="1 min")


def network(edges, pairs, failures="none"):
    links = [
        Link(name=f"L{n}", from_=start, to=end, metric=float(metric))
        for n, (start, end, metric) in enumerate(edges)
    ]
    demands = [
        Demand(name=start + end, from_=start, to=end, load={"call": f"{1 + n} Erl"})
        for n, (start, end) in enumerate(pairs)
    ]
    plan = Plan(services=[CALL], links=links, demands=demands, failures=failures, one_way=False)
    routed = Survey(plan, Workers(), end_to_end=True).network
    return routed, routed.traffic


def random_edges(seed):
    """A connected graph with bridges, parallel links, and ties that floats would miss."""
    rng = np.random.default_rng(seed)
    ends = [(node, rng.integers(node)) for node in range(1, 5)]
    ends += [rng.choice(5, 2, replace=False) for _ in range(4)]
    return [("ABCDE"[a], "ABCDE"[b], Fraction(int(rng.integers(1, 4)), 10)) for a, b in ends]


def shares_of_paths(edges, down, source, target):
    """Each shortest path as its arcs, with the share of the traffic that takes it."""
    arcs = [
        (2 * n + back, *((end, start) if back else (start, end)), metric)
        for n, (start, end, metric) in enumerate(edges)
        for back in (0, 1)
        if n not in down
    ]

    def walks(node, seen):
        if node == target:
            yield (), 0
            return
        for arc, start, end, metric in arcs:
            if start == node and end not in seen:
                for rest, length in walks(end, seen | {end}):
                    yield (arc, *rest), metric + length

    found = dict(walks(source, {source}))
    shortest = [path for path, length in found.items() if length == min(found.values())]
    return {
        path: np.prod(
            [1 / len({p[n] for p in shortest if p[:n] == path[:n]}) for n in range(len(path))]
        )
        for path in shortest
    }


@pytest.mark.parametrize("failures", ["links", "nodes"])
@pytest.mark.parametrize("seed", range(6))
def test_loads_hops_and_cuts_under_every_failure(seed, failures):
    edges, pairs = random_edges(seed), list(permutations("ABCDE", 2))[seed % 3 :: 2]
    routed, traffic = network(edges, pairs, failures)
    scenarios, loadings = routed.scenarios, routed.loadings
    names = [f"L{n}" for n in range(len(edges))] if failures == "links" else list("ABCDE")
    assert {scenario.failure.name for scenario in scenarios} == {None, *names}

    for scenario in scenarios:
        name = scenario.failure.name
        down = {n for n, edge in enumerate(edges) if name in (f"L{n}", *edge[:2])}
        loads, hops, cut = Counter(), Counter(), []
        for n, pair in enumerate(pairs):
            paths = shares_of_paths(edges, down, *pair)
            cut += [] if paths else [n]
            for path, share in paths.items():
                for arc in path:
                    loads[arc] += (1 + n) * share
                    hops[arc] = max(hops[arc], len(path))
        assert list(scenario.cut_off) == cut
        assert list(scenario.stranded) == [n for n in cut if name not in pairs[n]]
        topology, is_offered = traffic.topology, traffic.offered().reshape(5, 5, 1) > 0
        weights = topology.find_weights(scenario.failure)
        longest = find_longest(topology.graph, weights, is_offered, np.ones(len(weights)))
        for arc, case in enumerate(scenario.cases):
            assert (case == IDLE) == (arc not in loads)
            if case != IDLE:
                loading = loadings[arc // 2][case]
                assert loading.intensities["call"] == pytest.approx(loads[arc], rel=1e-10)
                assert loading.hops["call"] >= longest[arc, 0] == hops[arc]


@pytest.mark.parametrize("seed", range(4))
def test_sums_along_paths(seed):
    edges, pairs = random_edges(seed), list(permutations("ABCDE", 2))
    _, traffic = network(edges, pairs)
    routes = traffic.topology.find_routes(Failure())
    values = np.random.default_rng(seed).random((2 * len(edges), 1))
    reduced = np.zeros(len(values))
    for n, (pair, place) in enumerate(zip(pairs, traffic.sources, strict=True)):
        paths = shares_of_paths(edges, (), *pair)
        shares = np.array(list(paths.values()))
        sums = np.array([values[list(path)].sum() for path in paths])
        passing = np.array([(1 - values[list(path)]).prod() for path in paths])
        assert routes.mean_sum(values)[place, 0] == pytest.approx(shares @ sums)
        assert routes.largest_sum(values)[place, 0] == pytest.approx(sums.max())
        assert (
            tuple(routes.largest_path(values[:, 0], routes.largest_sum(values)[:, 0], place))
            == list(paths)[sums.argmax()]
        )
        assert routes.lost(values)[place, 0] == pytest.approx(1 - shares @ passing)
        for path, carried in zip(paths, (1 + n) * shares * passing, strict=True):
            reduced[list(path)] += carried / (1 - values[list(path), 0])
    assert routes.carry(traffic.offered(), values)[:, 0] == pytest.approx(reduced)


def carried(edges, source, target):
    _, traffic = network(edges, [(source, target)])
    return traffic.topology.find_routes(Failure()).carry(traffic.offered())[::2, 0].tolist()


def test_traffic_splits_by_next_hop_and_not_by_path():
    edges = [("A", "B", 1), ("B", "D", 1), ("B", "D", 1), ("A", "C", 1), ("C", "D", 1)]
    assert carried(edges, "A", "D") == [0.5, 0.25, 0.25, 0.5, 0.5]


def test_a_tiny_metric_beside_a_huge_one_still_leads_on():
    assert carried([("A", "B", 1e-12), ("B", "C", 1e9)], "A", "C") == [1, 1]


def test_every_demand_without_a_path_is_named():
    with pytest.raises(InputError) as raised:
        network([("A", "B", 1), ("C", "D", 1)], ["AB", "AC", "DB"])
    assert [fault.split(":")[0] for fault in raised.value.faults] == ["demand 'AC'", "demand 'DB'"]


@pytest.mark.parametrize("seed", range(6))
def test_the_routing_matrix_has_each_demands_share_of_each_arc(seed):
    edges, pairs = random_edges(seed), list(permutations("ABCDE", 2))
    routed, traffic = network(edges, pairs, "links")
    for scenario in routed.scenarios:
        expected = np.zeros((2 * len(edges), len(pairs)))
        for demand, pair in enumerate(pairs):
            for path, share in shares_of_paths(edges, scenario.failure.links, *pair).items():
                expected[list(path), demand] += share
        matrix = traffic.topology.routing_matrix(scenario.failure)
        assert matrix.toarray() == pytest.approx(expected)
