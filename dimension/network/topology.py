"""A network's nodes and arcs, and their shortest paths with some links out of service."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from dimension.choices import Failures
from dimension.network.routes import Hops, Indices, Routes
from queues.arguments import Floats

#: The end of an arc that is not part of the network, as the way back of a one-way link is not.
NO_NODE = -1
#: A path ties with the shortest if it is longer by less than one part in this many of a link.
_TIE = 10**9


@dataclass(frozen=True)
class Failure:
    """A link, a shared-risk group, or a node with its links, out of service.

    `name` is None for no failure.
    """

    name: str | None = None
    links: frozenset[int] = frozenset()
    node: int | None = None


class Topology:
    """Numbered nodes, and *arcs*: ``2 i`` is link i one way, and ``2 i + 1`` the way back.

    Parameters
    ----------
    arcs
        A row for each arc, with the nodes that it leads from and to, or `NO_NODE`.
    metrics
        The routing weight of each arc.
    demands
        A row for each demand, with the nodes that it leads from and to.

    Examples
    --------
    A triangle, on which the demand from node 0 to node 2 has two equal paths:

    >>> arcs = np.array([(0, 1), (1, 0), (1, 2), (2, 1), (0, 2), (2, 0)])
    >>> triangle = Topology(arcs, np.array([1, 1, 1, 1, 2, 2]), np.array([(0, 2)]))
    >>> triangle.routing_matrix().toarray().ravel().tolist()
    [0.5, 0.0, 0.5, 0.0, 0.5, 0.0]
    """

    def __init__(self, arcs: Indices, metrics: Floats, demands: Indices) -> None:
        self.node_count, self.arc_count, self.demands = int(arcs.max()) + 1, len(arcs), demands
        #: The place at which each demand enters.
        self.sources = demands[:, 1] * self.node_count + demands[:, 0]
        # Whole-number weights add without rounding, however far apart the metrics are.
        exact = list(map(Fraction, metrics.tolist()))
        unit = math.lcm(*(metric.denominator for metric in exact))
        self._arcs = {
            arc: (tail, head, int(exact[arc] * unit))
            for arc, (tail, head) in enumerate(arcs.tolist())
            if tail != NO_NODE
        }
        whole, targets = self._reverse_graph(Failure()), np.unique(demands[:, 1]).tolist()
        self._intact = {target: self._find_hops(target, whole, Failure()) for target in targets}

    def list_failures(
        self,
        which: Failures,
        links: Sequence[str],
        nodes: Sequence[str],
        shared_risks: Sequence[Iterable[str]],
    ) -> list[Failure]:
        """No failure, then each single one, given the names of links, nodes and links' groups.

        Where a node or a group has the name of another failure, its kind is added to the name.
        """
        ends = {arc // 2: (tail, head) for arc, (tail, head, _) in self._arcs.items()}
        singles = []
        if which in ("links", "all"):
            singles += [("link", Failure(links[link], frozenset({link}))) for link in ends]
        for node, name in enumerate(nodes) if which in ("nodes", "all") else ():
            touching = frozenset(link for link in ends if node in ends[link])
            singles.append(("node", Failure(name, touching, node)))
        groups: dict[str, set[int]] = defaultdict(set)
        for link in ends if which != "none" else ():
            for group in shared_risks[link]:
                groups[group].add(link)
        singles += [("group", Failure(name, frozenset(own))) for name, own in groups.items()]
        uses = Counter(failure.name for _, failure in singles)
        return [Failure()] + [
            replace(failure, name=f"{kind} {failure.name}")
            if kind != "link" and uses[failure.name] > 1
            else failure
            for kind, failure in singles
        ]

    def find_routes(self, failure: Failure) -> Routes:
        """The paths to every node that a demand ends at."""
        graph = self._reverse_graph(failure)
        down = np.zeros(self.arc_count // 2, dtype=bool)
        down[list(failure.links)] = True
        trees = [
            self._find_hops(target, graph, failure) if down[hops.arc // 2].any() else hops
            for target, hops in self._intact.items()
        ]
        return Routes(trees, self.node_count**2, self.arc_count)

    def routing_matrix(self, failure: Failure | None = None) -> "csr_array[np.float64]":
        """The share of each demand, by column, that each arc carries; by default when intact."""
        return self.find_routes(failure or Failure()).routing_matrix(self.sources)

    def _reverse_graph(self, failure: Failure) -> "nx.DiGraph[int]":
        """The arcs in service, turned round; of parallel arcs, the shortest sets distances."""
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(range(self.node_count))
        working = (
            (head, tail, weight)
            for arc, (tail, head, weight) in self._arcs.items()
            if arc // 2 not in failure.links
        )
        graph.add_weighted_edges_from(sorted(working, key=lambda arc: -arc[2]))
        return graph

    def _find_hops(self, target: int, graph: "nx.DiGraph[int]", failure: Failure) -> Hops:
        """Every arc that lies on a shortest path to `target`."""
        distance = nx.single_source_dijkstra_path_length(graph, target)
        onward: dict[int, list[tuple[int, int]]] = {node: [] for node in distance}
        for arc, (tail, head, weight) in self._arcs.items():
            if head in distance and arc // 2 not in failure.links:
                gain = distance[tail] - distance[head]
                if (weight - gain) * _TIE <= weight:
                    onward[tail].append((arc, head))
        level, first = {target: 0}, target * self.node_count
        rows = []
        for node in sorted(distance, key=distance.__getitem__)[1:]:
            level[node] = 1 + max(level[head] for _, head in onward[node])
            start, ways = first + node, len(onward[node])
            rows += [(arc, start, first + head, ways, level[node]) for arc, head in onward[node]]
        return Hops(*np.array(rows, dtype=np.intp).reshape(-1, 5).T)
