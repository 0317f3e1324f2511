"""A network's nodes and arcs, and their shortest paths with some links out of service."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from dimension.choices import Failures
from dimension.network.compiled import Graph, carry_around, carry_matrix, list_hops, list_shares
from dimension.network.routes import Hops, Indices, Routes
from queues.arguments import Floats

#: The end of an arc that is not part of the network, as the way back of a one-way link is not.
NO_NODE = -1


@dataclass(frozen=True)
class Failure:
    """A link, a shared-risk group, or a node with its links, out of service.

    `name` is None for no failure.
    """

    name: str | None = None
    links: frozenset[int] = frozenset()
    node: int | None = None

    @property
    def arcs(self) -> Indices:
        """Both directions of its links."""
        return np.array([2 * link + way for link in sorted(self.links) for way in (0, 1)], np.intp)


def number_nodes(links: Iterable[tuple[str | None, str | None, bool]]) -> tuple[Indices, list[str]]:
    """The arcs of links that each have two ends, or none, and may lead back; and the nodes."""
    nodes: dict[str, int] = {}
    arcs = []
    for start, end, leads_back in links:
        ends = [nodes.setdefault(name, len(nodes)) for name in (start, end) if name]
        arcs += [ends or [NO_NODE] * 2, ends[::-1] if ends and leads_back else [NO_NODE] * 2]
    return np.array(arcs, np.intp), list(nodes)


class Topology:
    """Numbered nodes, and *arcs*: ``2 i`` is link i one way, and ``2 i + 1`` the way back.

    Parameters
    ----------
    arcs
        A row for each arc, with the nodes that it leads from and to, or `NO_NODE`.
    metrics
        The routing weight of each arc; infinite for one that is not built.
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
        self.arcs, self.graph = arcs, Graph.of(arcs)
        self.metrics = np.where(arcs[:, 0] == NO_NODE, np.inf, metrics)
        #: The nodes that demands end at.
        self.targets = np.unique(demands[:, 1])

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
        ends = {at: pair for at, pair in enumerate(self.arcs[::2].tolist()) if NO_NODE not in pair}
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

    def find_weights(self, failure: Failure) -> Floats:
        """The metric of each arc, which is infinite where the failure takes it out of service."""
        weights = self.metrics.copy()
        weights[failure.arcs] = np.inf
        return weights

    def find_routes(self, failure: Failure) -> Routes:
        """The paths to every node that a demand ends at."""
        hops = Hops(*list_hops(self.graph, self.find_weights(failure), self.targets))
        return Routes(hops, self.node_count**2, self.arc_count)

    def add_up(self, rows: Floats) -> Floats:
        """The sum of the demands' rows for each destination and, within that, each source."""
        offered = np.zeros((self.node_count**2, rows.shape[1]))
        np.add.at(offered, self.sources, rows)
        return offered.reshape(self.node_count, self.node_count, -1)

    def carry(
        self, offered: Floats, failures: Iterable[Failure]
    ) -> Iterator[tuple[Floats, Indices]]:
        """Under each failure: each arc's row from what `add_up` gave, and the demands cut off."""
        intact = carry_matrix(self.graph, self.metrics, offered, self.targets)
        for failure in failures:
            loads, lost = carry_around(self.graph, self.metrics, offered, intact, failure.arcs)
            yield loads, np.flatnonzero(np.isin(self.sources, lost)) if len(lost) else lost

    def routing_matrix(
        self, failure: Failure | None = None, demands: Indices | None = None
    ) -> "csc_array[np.float64]":
        """The share of each demand, by column, that each arc carries.

        By default the network is intact, and every demand has a column.
        """
        ends = self.demands if demands is None else self.demands[demands]
        order = np.argsort(ends[:, 1], kind="stable")
        parts = list_shares(self.graph, self.find_weights(failure or Failure()), ends[order])
        return csc_array(parts, shape=(self.arc_count, len(ends)))[:, np.argsort(order)]
