"""The nodes and links of a plan, and their shortest paths with one part out of service."""

import math
from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np

from dimension.network.routes import Hops, Routes
from dimension.plan.plan import Plan

#: A path ties with the shortest if it is longer by less than one part in this many of a link.
_TIE = 10**9


@dataclass(frozen=True)
class Failure:
    """One link, or one node with its links, out of service. `name` is None for no failure."""

    name: str | None = None
    links: frozenset[int] = frozenset()
    node: int | None = None


class Topology:
    """Nodes by number, and *arcs*: ``2 i`` is link i from its `from` end, and ``2 i + 1`` back."""

    def __init__(self, plan: Plan) -> None:
        self.nodes: dict[str, int] = {}
        self.arc_count = 2 * len(plan.links)
        self._names = [link.name for link in plan.links]
        self._kind = plan.failures
        # Whole-number weights add without rounding, however far apart the metrics are.
        metrics = [Fraction(link.metric) for link in plan.links]
        unit = math.lcm(*(metric.denominator for metric in metrics))
        self._links: dict[int, tuple[int, int, int]] = {}
        for index, (link, metric) in enumerate(zip(plan.links, metrics, strict=True)):
            if link.from_ is not None and link.to is not None:
                tail = self.nodes.setdefault(link.from_, len(self.nodes))
                head = self.nodes.setdefault(link.to, len(self.nodes))
                self._links[index] = (tail, head, int(metric * unit))
        targets = {self.nodes[demand.to] for demand in plan.demands}
        whole = self._surviving(Failure())
        self._intact = {
            target: self._towards(target, whole, Failure()) for target in sorted(targets)
        }

    def failures(self) -> list[Failure]:
        """No failure, then each single failure that the plan asks its links to survive."""
        singles = []
        if self._kind == "links":
            singles = [Failure(self._names[index], frozenset({index})) for index in self._links]
        elif self._kind == "nodes":
            for name, node in self.nodes.items():
                touching = (index for index, link in self._links.items() if node in link[:2])
                singles.append(Failure(name, frozenset(touching), node))
        return [Failure(), *singles]

    def routes(self, failure: Failure) -> Routes:
        """The paths to every node that a demand ends at."""
        graph = self._surviving(failure)
        down = np.zeros(self.arc_count // 2, dtype=bool)
        down[list(failure.links)] = True
        trees = [
            self._towards(target, graph, failure) if down[hops.arc // 2].any() else hops
            for target, hops in self._intact.items()
        ]
        return Routes(trees, len(self.nodes) ** 2, self.arc_count)

    def place(self, node: int, target: int) -> int:
        """The number by which routes know traffic that is at `node`, bound for `target`."""
        return target * len(self.nodes) + node

    def _surviving(self, failure: Failure) -> "nx.Graph[int]":
        """The graph of the links in service; of parallel links, the shortest sets distances."""
        graph: nx.Graph[int] = nx.Graph()
        graph.add_nodes_from(self.nodes.values())
        working = (link for index, link in self._links.items() if index not in failure.links)
        graph.add_weighted_edges_from(sorted(working, key=lambda link: -link[2]))
        return graph

    def _towards(self, target: int, graph: "nx.Graph[int]", failure: Failure) -> Hops:
        """Every arc that lies on a shortest path to `target`."""
        distance = nx.single_source_dijkstra_path_length(graph, target)
        onward: dict[int, list[tuple[int, int]]] = {node: [] for node in distance}
        for index, (tail, head, weight) in self._links.items():
            if tail in distance and index not in failure.links:
                gain = distance[tail] - distance[head]
                if (weight - abs(gain)) * _TIE <= weight:
                    if gain > 0:
                        onward[tail].append((2 * index, head))
                    else:
                        onward[head].append((2 * index + 1, tail))
        level = {target: 0}
        rows = []
        for node in sorted(distance, key=distance.__getitem__)[1:]:
            level[node] = 1 + max(level[head] for _, head in onward[node])
            start, ways = self.place(node, target), len(onward[node])
            rows += [
                (arc, start, self.place(head, target), ways, level[node])
                for arc, head in onward[node]
            ]
        return Hops(*np.array(rows, dtype=np.intp).reshape(-1, 5).T)
