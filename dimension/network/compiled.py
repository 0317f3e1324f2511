"""Equal-cost shortest paths by Dijkstra's algorithm, and the loops over them, compiled by numba.

They share a file because numba's cache notices a change only there. An arc whose weight is infinite
is out of service.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dimension.network.routes import Indices
from queues.arguments import Floats
from queues.compiler import inlined, kernel

#: A path ties with the shortest if it is longer by less than this share of one of its arcs, or by
#: less than the rounding of this share of its length.
_TIE, _ROUNDING = 1e-9, 4e-15
#: A change or a remainder below this share of an arc's load is rounding.
_CANCELLED = 1e-12

Flags: TypeAlias = NDArray[np.bool_]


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


class Carried(NamedTuple):
    """Routed traffic: a row of `loads` for each arc. The other fields have a row for each target.

    Each node has `sent` a row on each of its arcs that `is_hop`. The rest are as in `_Tree`.
    """

    loads: Floats
    sent: Floats
    is_hop: Flags
    distance: Floats
    order: Indices
    rank: Indices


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
    tree.distance[:], tree.rank[:] = np.inf, -1
    tree.distance[target], tree.heap_keys[0], tree.heap_nodes[0] = 0.0, 0.0, target
    return _settle_nodes(graph, weights, tree, 1)


@kernel
def _settle_nodes(graph: Graph, weights: Floats, tree: _Tree, size: int) -> int:
    """Rank the nodes that have no rank yet, from a heap of this size; and count them."""
    tails, heads, into, first_into, out_of, first_out = graph
    distance, order, rank, hops, first, keys, nodes = tree
    first[0], count, found = 0, 0, 0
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
def find_longest(graph: Graph, weights: Floats, is_offered: Flags, lengths: Floats) -> Floats:
    """The length of the longest loaded path through each arc, and at least the arc's own.

    `is_offered` is by destination, source and service, and the result by arc and service.
    """
    tree, services = _make_tree(graph), is_offered.shape[2]
    order, hops, first, heads = tree.order, tree.hops, tree.first, graph.heads
    longest = np.outer(lengths, np.ones(services))
    ahead, behind = np.empty(len(is_offered)), np.empty((len(is_offered), services))
    for target in range(len(is_offered)):
        if not is_offered[target].any():
            continue
        count = _grow_tree(graph, weights, target, tree)
        for rank in range(count):
            node, ahead[order[rank]] = order[rank], 0.0
            for at in range(first[rank], first[rank + 1]):
                ahead[node] = max(ahead[node], lengths[hops[at]] + ahead[heads[hops[at]]])
            for service in range(services):
                behind[node, service] = 0.0 if is_offered[target, node, service] else -np.inf
        for rank in range(count - 1, 0, -1):
            for at in range(first[rank], first[rank + 1]):
                arc, head = hops[at], heads[hops[at]]
                for service in range(services):
                    so_far = behind[order[rank], service] + lengths[arc]
                    longest[arc, service] = max(longest[arc, service], so_far + ahead[head])
                    behind[head, service] = max(behind[head, service], so_far)
    return longest


@kernel
def carry_matrix(graph: Graph, weights: Floats, offered: Floats, targets: Indices) -> Carried:
    """Route a row of loads for each destination and, within that, source.

    Only the `targets` are taken as destinations.
    """
    tree, nodes = _make_tree(graph), len(offered)
    order, hops, first, heads = tree.order, tree.hops, tree.first, graph.heads
    loads, sent = np.zeros((len(weights), offered.shape[2])), np.empty_like(offered)
    is_hop, distances = np.zeros((nodes, len(weights)), np.bool_), np.empty((nodes, nodes))
    orders, ranks = np.empty((nodes, nodes), np.intp), np.empty((nodes, nodes), np.intp)
    for target in targets:
        own = sent[target]
        for node in range(nodes):
            for column in range(loads.shape[1]):
                own[node, column] = offered[target, node, column]
        for rank in range(_grow_tree(graph, weights, target, tree) - 1, 0, -1):
            node, share = order[rank], 1 / (first[rank + 1] - first[rank])
            for column in range(loads.shape[1]):
                own[node, column] *= share
            for at in range(first[rank], first[rank + 1]):
                is_hop[target, hops[at]] = True
                _send(own, node, 1.0, loads, hops[at], heads[hops[at]], own)
        for node in range(nodes):
            distances[target, node], ranks[target, node] = tree.distance[node], tree.rank[node]
            orders[target, node] = order[node]
    return Carried(loads, sent, is_hop, distances, orders, ranks)


@kernel
def carry_around(
    graph: Graph, weights: Floats, offered: Floats, intact: Carried, down: Indices
) -> tuple[Floats, Indices]:
    """The loads with some arcs `down`, and the places that then lose their path.

    To each destination, only the nodes that had a path over those arcs are routed again. What they
    now send elsewhere is followed, as a gain or a loss, down the paths of the other nodes.
    """
    tree, nodes, working = _make_tree(graph), len(offered), weights.copy()
    order, hops, first, heads = tree.order, tree.hops, tree.first, graph.heads
    working[down] = np.inf
    change, arriving = np.zeros_like(intact.loads), np.zeros_like(offered[0])
    hit, is_reached, lost = np.empty(nodes, np.intp), np.zeros(nodes, np.bool_), [0]
    for target in range(nodes):
        is_hop = intact.is_hop[target]
        count = _unsettle_upstream(graph, intact, target, down, tree, hit)
        if not count:
            continue
        for node in hit[:count]:
            for at in range(graph.first_out[node], graph.first_out[node + 1]):
                arc = graph.out_of[at]
                if is_hop[arc]:
                    _send(intact.sent[target], node, -1.0, change, arc, heads[arc], arriving)
                    is_reached[heads[arc]] = True
        for node in hit[:count]:
            for column in range(change.shape[1]):
                arriving[node, column] = offered[target, node, column]
        size = _push_borders(graph, working, tree, hit[:count])
        for rank in range(_settle_nodes(graph, working, tree, size) - 1, -1, -1):
            for at in range(first[rank], first[rank + 1]):
                share = 1 / (first[rank + 1] - first[rank])
                _send(arriving, order[rank], share, change, hops[at], heads[hops[at]], arriving)
                is_reached[heads[hops[at]]] = True
        for node in hit[:count]:
            arriving[node, :], is_reached[node] = 0.0, False
            if tree.rank[node] < 0:
                lost.append(target * nodes + node)
        _pass_on(graph, intact, target, is_reached, arriving, change)
    return _add_change(intact.loads, change), np.array(lost[1:])


@inlined
def _send(
    rows: Floats, node: int, share: float, loads: Floats, arc: int, head: int, arriving: Floats
) -> None:
    """Add a share of a node's row to the loads of an arc, and to what arrives at its head."""
    for column in range(loads.shape[1]):
        sent = share * rows[node, column]
        loads[arc, column] += sent
        arriving[head, column] += sent


@inlined
def _unsettle_upstream(
    graph: Graph, intact: Carried, target: int, down: Indices, tree: _Tree, hit: Indices
) -> int:
    """List in `hit` the nodes with a path over these arcs, and count them.

    If there are any, the tree becomes that of the other nodes.
    """
    is_hop, is_used, count, done, arcs = intact.is_hop[target], False, 0, 0, down
    for arc in down:
        is_used |= is_hop[arc]
    for node in range(len(hit) if is_used else 0):
        tree.distance[node] = intact.distance[target, node]
        tree.rank[node] = intact.rank[target, node]
    while True:
        for arc in arcs:
            tail = graph.tails[arc]
            if is_hop[arc] and tree.rank[tail] >= 0:
                tree.rank[tail], tree.distance[tail], hit[count] = -1, np.inf, tail
                count += 1
        if done == count:
            return count
        arcs = graph.into[graph.first_into[hit[done]] : graph.first_into[hit[done] + 1]]
        done += 1


@inlined
def _push_borders(graph: Graph, weights: Floats, tree: _Tree, hit: Indices) -> int:
    """Put on the heap those of these nodes that have an arc to a ranked one, and count them."""
    size = 0
    for node in hit:
        for at in range(graph.first_out[node], graph.first_out[node + 1]):
            arc = graph.out_of[at]
            if tree.rank[graph.heads[arc]] >= 0:
                further = tree.distance[graph.heads[arc]] + weights[arc]
                tree.distance[node] = min(tree.distance[node], further)
        if tree.distance[node] < np.inf:
            _push(tree.heap_keys, tree.heap_nodes, size, tree.distance[node], node)
            size += 1
    return size


@inlined
def _pass_on(
    graph: Graph, intact: Carried, target: int, is_reached: Flags, arriving: Floats, loads: Floats
) -> None:
    """Send what is `arriving` at the nodes that it has reached down their paths, and clear both."""
    top = 0
    for node in range(len(is_reached)):
        top = max(top, intact.rank[target, node] * is_reached[node])
    for rank in range(top, -1, -1):
        node = intact.order[target, rank]
        if is_reached[node]:
            ways = 0
            for at in range(graph.first_out[node], graph.first_out[node + 1]):
                ways += intact.is_hop[target, graph.out_of[at]]
            for at in range(graph.first_out[node], graph.first_out[node + 1]):
                arc = graph.out_of[at]
                if intact.is_hop[target, arc]:
                    _send(arriving, node, 1 / ways, loads, arc, graph.heads[arc], arriving)
                    is_reached[graph.heads[arc]] = True
            arriving[node], is_reached[node] = 0.0, False


@inlined
def _add_change(loads: Floats, change: Floats) -> Floats:
    """The sum, in place of `change`, less what rounding leaves where gains and losses cancel."""
    for arc in range(len(loads)):
        for column in range(loads.shape[1]):
            before, gain = loads[arc, column], change[arc, column]
            after = before if abs(gain) <= _CANCELLED * before else before + gain
            change[arc, column] = after if after > _CANCELLED * before else 0.0
    return change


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
    down: Flags,
    traffic: tuple[Floats, Floats, Indices],
    costs: Costs,
    bound: tuple[float, float],
) -> tuple[float, float]:
    """The `score_loads` of each arc's worst load, with each row of arcs `down` in turn.

    `traffic` is what is offered, each arc's own load, and the targets. The score only rises from
    one failure to the next, so it is given as infinite as soon as it reaches the `bound`.
    """
    worst, score = np.zeros(len(weights)), (0.0, -1.0)
    intact = carry_matrix(graph, weights, traffic[0], traffic[2])
    for failure in range(len(down)):
        loads, _ = carry_around(graph, weights, traffic[0], intact, np.flatnonzero(down[failure]))
        for arc in range(len(weights)):
            if weights[arc] < np.inf and not down[failure, arc]:
                worst[arc] = max(worst[arc], loads[arc].max() + traffic[1][arc])
        score = score_loads(worst, costs)
        if score >= bound:
            return np.inf, np.inf
    return score
