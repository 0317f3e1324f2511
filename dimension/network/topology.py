"""The nodes and links of a plan, and their shortest paths with one part out of service."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import networkx as nx
import numpy as np

from dimension.network.routes import Hops, Routes
from dimension.plan.duplex import Duplex
from dimension.plan.plan import Plan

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
    """Nodes by number, and *arcs*: ``2 i`` is link i from its `from` end, and ``2 i + 1`` back."""

    def __init__(self, plan: Plan, links: Sequence[Duplex]) -> None:
        self.nodes: dict[str, int] = {}
        self.arc_count = 2 * len(links)
        self._links, self._kind = links, plan.failures
        #: The one-way delay of each arc.
        self.delays = np.array([float(record.delay) for link in links for record in link.both])
        #: The round trip that each arc gives its flows in place of their own; NaN for none.
        self.round_trips = np.array(
            [record.round_trip for link in links for record in link.both], float
        )
        # Whole-number weights add without rounding, however far apart the metrics are.
        metrics = [Fraction(record.metric) for link in links for record in link.both]
        unit = math.lcm(*(metric.denominator for metric in metrics))
        self._arcs: dict[int, tuple[int, int, int]] = {}
        for index, link in enumerate(links):
            if link.forward.from_ is not None and link.forward.to is not None:
                tail = self.nodes.setdefault(link.forward.from_, len(self.nodes))
                head = self.nodes.setdefault(link.forward.to, len(self.nodes))
                self._arcs[2 * index] = tail, head, int(metrics[2 * index] * unit)
                if not link.is_one_way:
                    self._arcs[2 * index + 1] = head, tail, int(metrics[2 * index + 1] * unit)
        targets = {self.nodes[demand.to] for demand in plan.demands}
        whole = self._reversed(Failure())
        self._intact = {
            target: self._towards(target, whole, Failure()) for target in sorted(targets)
        }

    def failures(self) -> list[Failure]:
        """No failure, then each single failure that the plan asks its links to survive.

        Where a node or a group has the name of another failure, its kind is added to the name.
        """
        singles = list(self._singles()) if self._kind != "none" else []
        uses = Counter(failure.name for _, failure in singles)
        return [Failure()] + [
            replace(failure, name=f"{kind} {failure.name}")
            if kind != "link" and uses[failure.name] > 1
            else failure
            for kind, failure in singles
        ]

    def routes(self, failure: Failure) -> Routes:
        """The paths to every node that a demand ends at."""
        graph = self._reversed(failure)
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

    def _singles(self) -> Iterator[tuple[str, Failure]]:
        ends = {arc // 2: (tail, head) for arc, (tail, head, _) in self._arcs.items()}
        if self._kind in ("links", "all"):
            for index in ends:
                yield "link", Failure(self._links[index].forward.name, frozenset({index}))
        if self._kind in ("nodes", "all"):
            for name, node in self.nodes.items():
                touching = frozenset(index for index in ends if node in ends[index])
                yield "node", Failure(name, touching, node)
        groups: dict[str, set[int]] = defaultdict(set)
        for index in ends:
            for record in self._links[index].both:
                for group in record.shared_risk:
                    groups[group].add(index)
        for group, links in groups.items():
            yield "group", Failure(group, frozenset(links))

    def _reversed(self, failure: Failure) -> "nx.DiGraph[int]":
        """The arcs in service, turned round; of parallel arcs, the shortest sets distances."""
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(self.nodes.values())
        working = (
            (head, tail, weight)
            for arc, (tail, head, weight) in self._arcs.items()
            if arc // 2 not in failure.links
        )
        graph.add_weighted_edges_from(sorted(working, key=lambda arc: -arc[2]))
        return graph

    def _towards(self, target: int, graph: "nx.DiGraph[int]", failure: Failure) -> Hops:
        """Every arc that lies on a shortest path to `target`."""
        distance = nx.single_source_dijkstra_path_length(graph, target)
        onward: dict[int, list[tuple[int, int]]] = {node: [] for node in distance}
        for arc, (tail, head, weight) in self._arcs.items():
            if head in distance and arc // 2 not in failure.links:
                gain = distance[tail] - distance[head]
                if (weight - gain) * _TIE <= weight:
                    onward[tail].append((arc, head))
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
