"""Equal-cost shortest paths by Dijkstra's algorithm, and the loops over them, compiled by numba.

They share a file because numba's cache notices a change only there. An arc whose weight is infinite
is out of service.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from dimension.network.routes import Indices
from queues.arguments import Floats
from queues.compiler import inlined, kernel

#: A path ties with the shortest if it is longer by less than this share of one of its arcs, or by
#: less than the rounding of this share of its length.
_TIE, _ROUNDING = 1e-9, 4e-15


class Graph(NamedTuple):
    """The ends of each arc, and the arcs `into` and `out_of` each node, from its `first` on."""

    tails: Indices
    heads: Indices
    into: Indices
    first_into: Indices
    out_of: Indices
    first_out: Indices

    @classmethod
    def of(cls, arcs: Indices) -> Self:
        """The graph of these ends. An arc whose ends are negative is no part of it."""
        tails, heads = np.ascontiguousarray(arcs.T, dtype=np.intp)
        nodes, into, out_of = np.arange(arcs.max() + 2), *np.argsort([heads, tails], kind="stable")
        first_into, first_out = heads[into].searchsorted(nodes), tails[out_of].searchsorted(nodes)
        return cls(tails, heads, into, first_into, out_of, first_out)


class Costs(NamedTuple):
    """What loads cost. A link with an arc past its `limits` takes a step, or else costs nothing.

    Row i of `tops` has the rising loads that the steps of link i carry, the last one infinite, and
    that of `prices` has what each costs.
    """

    limits: Floats
    tops: Floats
    prices: Floats


class _Tree(NamedTuple):
    """The paths to one node. Nodes are in `order` of their `distance`, and `rank` is the inverse.

    The arcs by which the node of rank r sends traffic are ``hops[first[r] : first[r + 1]]``.
    """

    distance: Floats
    order: Indices
    rank: Indices
    hops: Indices
    first: Indices
    heap_keys: Floats
    heap_nodes: Indices


@kernel
def _make_tree(graph: Graph) -> _Tree:
    nodes, arcs = len(graph.first_out), len(graph.tails) + 1
    by_node, by_arc = np.empty((3, nodes), np.intp), np.empty((2, arcs), np.intp)
    order, rank, first, hops, heap = by_node[0], by_node[1], by_node[2], by_arc[0], by_arc[1]
    return _Tree(np.empty(nodes), order, rank, hops, first, np.empty(arcs), heap)


@inlined
def _push(keys: Floats, nodes: Indices, at: int, key: float, node: int) -> None:
    """Add to a binary heap that has `at` entries."""
    while at and keys[(at - 1) // 2] > key:
        parent = (at - 1) // 2
        keys[at], nodes[at], at = keys[parent], nodes[parent], parent
    keys[at], nodes[at] = key, node


@inlined
def _drop_least(keys: Floats, nodes: Indices, size: int) -> None:
    """Take the first entry off a binary heap, which leaves `size` of them."""
    at, key = 0, keys[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at], nodes[at], at = keys[child], nodes[child], child
    keys[at], nodes[at] = key, nodes[size]


@kernel
def _grow_tree(graph: Graph, weights: Floats, target: int, tree: _Tree) -> int:
    """Fill in the paths to a node, and count the nodes that reach it, itself included."""
    tails, heads, into, first_into, out_of, first_out = graph
    distance, order, rank, hops, first, keys, nodes = tree
    distance[:], rank[:] = np.inf, -1
    distance[target], keys[0], nodes[0], first[0] = 0.0, 0.0, target, 0
    size, count, found = 1, 0, 0
    while size:
        node, far, size = nodes[0], keys[0], size - 1
        _drop_least(keys, nodes, size)
        if rank[node] >= 0:
            continue
        for at in range(first_out[node], first_out[node + 1]):
            arc = out_of[at]
            longer = weights[arc] + distance[heads[arc]] - far
            if rank[heads[arc]] >= 0 and longer < _TIE * weights[arc] + _ROUNDING * far:
                hops[found], found = arc, found + 1
        order[count], rank[node], first[count + 1], count = node, count, found, count + 1
        for at in range(first_into[node], first_into[node + 1]):
            tail, further = tails[into[at]], far + weights[into[at]]
            if further < distance[tail]:
                distance[tail] = further
                _push(keys, nodes, size, further, tail)
                size += 1
    return count


@kernel
def list_hops(graph: Graph, weights: Floats, targets: Indices) -> Indices:
    """The columns of `Hops`, as rows, for the paths to these nodes."""
    tree, nodes = _make_tree(graph), len(graph.first_out) - 1
    found, size = np.empty((5, len(targets) * len(weights)), np.intp), 0
    level = np.zeros(nodes, np.intp)
    for target in targets:
        level[target] = 0
        for rank in range(1, _grow_tree(graph, weights, target, tree)):
            node, hops = tree.order[rank], tree.hops[tree.first[rank] : tree.first[rank + 1]]
            level[node] = 0
            for arc in hops:
                level[node] = max(level[node], 1 + level[graph.heads[arc]])
            for arc in hops:
                start, end = target * nodes + node, target * nodes + graph.heads[arc]
                found[0, size], found[1, size], found[2, size] = arc, start, end
                found[3, size], found[4, size], size = len(hops), level[node], size + 1
    return found[:, :size]


@kernel
def list_shares(graph: Graph, weights: Floats, demands: Indices) -> tuple[Floats, Indices, Indices]:
    """The values, rows and starts of a routing matrix, compressed by its columns.

    `demands` has a row of two nodes for each column, and is quickest in order of the second.
    """
    tree, arriving = _make_tree(graph), np.zeros(len(graph.first_out))
    shares, arcs, starts, target = [0.0], [0], np.zeros(len(demands) + 1, np.intp), -1
    for at in range(len(demands)):
        if demands[at, 1] != target:
            target = demands[at, 1]
            _grow_tree(graph, weights, target, tree)
        arriving[:], arriving[demands[at, 0]] = 0.0, 1.0
        for rank in range(tree.rank[demands[at, 0]], 0, -1):
            share = arriving[tree.order[rank]] / (tree.first[rank + 1] - tree.first[rank])
            if share > 0:
                for arc in tree.hops[tree.first[rank] : tree.first[rank + 1]]:
                    arriving[graph.heads[arc]] += share
                    shares.append(share)
                    arcs.append(arc)
        starts[at + 1] = len(arcs) - 1
    return np.array(shares[1:]), np.array(arcs[1:]), starts


@kernel
def find_distances(graph: Graph, weights: Floats) -> Floats:
    """The length of the shortest path to each node, by row, from each node."""
    tree, nodes = _make_tree(graph), len(graph.first_out) - 1
    found = np.empty((nodes, nodes))
    for target in range(nodes):
        _grow_tree(graph, weights, target, tree)
        found[target] = tree.distance[:nodes]
    return found


@kernel
def find_delays(graph: Graph, weights: Floats, delays: Floats) -> Floats:
    """The delay on the slowest of the shortest paths to each node, by row, from each node."""
    tree, nodes = _make_tree(graph), len(graph.first_out) - 1
    found = np.zeros((nodes, nodes))
    for target in range(nodes):
        slowest = found[target]
        for rank in range(1, _grow_tree(graph, weights, target, tree)):
            node = tree.order[rank]
            for arc in tree.hops[tree.first[rank] : tree.first[rank + 1]]:
                slowest[node] = max(slowest[node], delays[arc] + slowest[graph.heads[arc]])
    return found


@kernel
def carry_matrix(graph: Graph, weights: Floats, offered: Floats) -> Floats:
    """A row of loads for each arc, from a row for each destination and, within that, source."""
    tree, loads = _make_tree(graph), np.zeros((len(weights), offered.shape[2]))
    order, hops, first, heads = tree.order, tree.hops, tree.first, graph.heads
    for target in range(len(offered)):
        arriving = offered[target].copy()
        for rank in range(_grow_tree(graph, weights, target, tree) - 1, 0, -1):
            share = 1 / (first[rank + 1] - first[rank])
            for at in range(first[rank], first[rank + 1]):
                for column in range(loads.shape[1]):
                    sent = share * arriving[order[rank], column]
                    loads[hops[at], column] += sent
                    arriving[heads[hops[at]], column] += sent
    return loads


@kernel
def score_loads(loads: Floats, costs: Costs) -> tuple[float, float]:
    """The price of these loads on the arcs, and their excess over the limits.

    The excess is the sum over the links that are past theirs or, if none is, the largest.
    """
    price, excess, highest = 0.0, 0.0, -1.0
    for link in range(len(costs.tops)):
        forth, back = loads[2 * link], loads[2 * link + 1]
        over = max(forth / costs.limits[2 * link], back / costs.limits[2 * link + 1]) - 1
        highest = max(highest, over)
        if over > 0:
            step = np.searchsorted(costs.tops[link], max(forth, back))
            price, excess = price + costs.prices[link, step], excess + over
    return price, excess or highest


@kernel
def score_weights(
    graph: Graph,
    weights: Floats,
    down: NDArray[np.bool_],
    traffic: tuple[Floats, Floats],
    costs: Costs,
    bound: tuple[float, float],
) -> tuple[float, float]:
    """The `score_loads` of each arc's worst load, with each row of arcs `down` in turn.

    `traffic` is what `carry_matrix` takes, and each arc's own load. The score only rises from one
    failure to the next, so it is given as infinite as soon as it reaches the `bound`.
    """
    worst, score = np.zeros(len(weights)), (0.0, -1.0)
    for failure in range(len(down)):
        working = np.where(down[failure], np.inf, weights)
        loads = carry_matrix(graph, working, traffic[0])
        for arc in range(len(weights)):
            if working[arc] < np.inf:
                worst[arc] = max(worst[arc], loads[arc].max() + traffic[1][arc])
        score = score_loads(worst, costs)
        if score >= bound:
            return np.inf, np.inf
    return score
