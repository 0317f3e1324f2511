"""Size 50 nodes and 90 links, with a full matrix of three services, for every link failure.

Ten nodes each have two links in one duct. The network is then sized from end to end, for an even
split of the targets and for the one that needs least.
"""

import time
from itertools import combinations, permutations
from unittest import mock

import networkx as nx
import numpy as np

import dimension

NODES, LINKS, DUCTS = 50, 90, 10
GOAL_S = 30
SERVICES = [
    dimension.Stream(name="voice", rate="87.2 kb/s", holding="4 min", max_blocking="1%"),
    dimension.Stream(name="video", rate="4.5 Mb/s", holding="20 min", max_blocking="1%"),
    dimension.Elastic(name="web", size="2 MB", peak_rate="20 Mb/s", min_throughput="12 Mb/s"),
]
TOTAL_MBPS = {"voice": 5_000, "video": 60_000, "web": 150_000}


def backbone(seed: int = 1) -> dimension.Plan:
    """A ring with short chords over random sites, and a gravity matrix for each service."""
    rng = np.random.default_rng(seed)
    sites = rng.normal(size=NODES) + 1j * rng.normal(size=NODES)
    sites = sites[np.argsort(np.angle(sites))]
    graph = nx.cycle_graph(NODES)
    chords = sorted(combinations(range(NODES), 2), key=lambda e: abs(sites[e[0]] - sites[e[1]]))
    for ends in chords:
        if graph.number_of_edges() < LINKS and max(graph.degree[end] for end in ends) < 5:
            graph.add_edge(*ends)
    hubs = [node for node in graph if graph.degree[node] > 2][::3][:DUCTS]
    ducts = {f"duct {hub}": [{*edge} for edge in graph.edges(hub)][:2] for hub in hubs}
    links = [
        dimension.Link(
            name=f"N{a}-N{b}",
            from_=f"N{a}",
            to=f"N{b}",
            shared_risk=[name for name, edges in ducts.items() if {a, b} in edges],
        )
        for a, b in graph.edges
    ]
    masses = {name: rng.dirichlet(np.full(NODES, 2.0)) for name in TOTAL_MBPS}
    demands = [
        dimension.Demand(
            name=f"N{a}>N{b}",
            from_=f"N{a}",
            to=f"N{b}",
            load={
                name: f"{TOTAL_MBPS[name] * mass[a] * mass[b]:.4g} Mb/s"
                for name, mass in masses.items()
            },
        )
        for a, b in permutations(range(NODES), 2)
    ]
    return dimension.Plan(services=SERVICES, links=links, demands=demands, failures="links")


def main() -> None:
    plan = backbone()
    began = time.perf_counter()
    links = dimension.size(plan).links
    seconds = time.perf_counter() - began
    print(f"{len(plan.links)} links, {len(plan.demands)} demands of {len(SERVICES)} services")
    print(
        f"{links.meets_targets.sum()} links sized, {links.failure.notna().sum()} set by a failure"
    )
    print(f"size: {seconds:.1f} s, {seconds / GOAL_S:.2f} of the goal of {GOAL_S} s on two cores")

    began = time.perf_counter()
    least = dimension.size(plan, end_to_end=True)
    seconds = time.perf_counter() - began
    with mock.patch("dimension.studies.end_to_end.sizing.find_least_split", return_value=None):
        even = dimension.size(plan, end_to_end=True)
    assert least.meets_targets and even.meets_targets
    totals = [result.links.capacity_bps.sum() for result in (even, least)]
    margins = [total - links.load_bps.sum() for total in totals]
    print(f"end to end: {seconds:.1f} s; {totals[0] / 1e9:.1f} Gb/s split evenly")
    print(
        f"the least split saves {1 - totals[1] / totals[0]:.2%} of that, "
        f"and {1 - margins[1] / margins[0]:.1%} of the capacity above the load"
    )


if __name__ == "__main__":
    main()
