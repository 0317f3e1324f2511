"""The arcs that no routing can relieve, from the optimal multicommodity flow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack, kron

from dimension.network.compiled import Graph, find_distances
from dimension.network.routes import Indices
from queues.arguments import Floats

_ROUNDING = 1e-6


def find_cuts(
    graph: Graph, weights: Floats, offered: Floats, own: Floats, limits: Floats
) -> Iterator[tuple[Indices, float]]:
    """Each set of arcs of which one must pass its limit, and the least factor by which it must.

    A linear program routes traffic over any paths so that the fullest arc is as empty as can be.
    The arcs whose limits have a shadow price are a cut. They are then let off, to find the next.

    Parameters
    ----------
    graph, weights
        The network, in which an arc with an infinite weight is out of service.
    offered
        A row for each destination, with the load from each source. What has no path is left out.
    own, limits
        The load that each arc has besides, and the most that it should carry.

    Examples
    --------
    >>> graph = Graph.of(np.array([(0, 1), (1, 0), (0, 1), (1, 0)]))
    >>> offered, limits = np.array([[0.0, 0], [6, 0]]), np.array([1.0, 1, 3, 3])
    >>> [(arcs.tolist(), round(full, 6))
    ...  for arcs, full in find_cuts(graph, np.ones(4), offered, np.zeros(4), limits)]
    [([0, 2], 1.5)]
    """
    arcs, nodes = np.flatnonzero(np.isfinite(weights)), len(offered)
    offered = np.where(np.isfinite(find_distances(graph, weights)), offered, 0.0)
    if not len(targets := np.flatnonzero(offered.any(axis=1))):
        return
    unit, each = offered.sum() / nodes, np.arange(len(arcs))
    ends = np.concatenate([graph.tails[arcs], graph.heads[arcs]]), np.tile(each, 2)
    incidence = csr_array((np.repeat([1.0, -1.0], len(arcs)), ends), (nodes, len(arcs)))
    supplies = (offered - np.diag(offered.sum(axis=1)))[targets].ravel() / unit
    conserving = hstack([kron(eye_array(len(targets)), incidence), csr_array((len(supplies), 1))])
    adding = kron(np.ones((1, len(targets))), eye_array(len(arcs)))
    room = np.minimum(limits[arcs] / unit, 1e9)
    carrying = csr_array(hstack([adding, csr_array(-room[:, None])]))
    fullness = np.append(np.zeros(adding.shape[1]), 1.0)
    while len(each):
        terms: Any = carrying[each], -own[arcs[each]] / unit, conserving, supplies
        solved = linprog(fullness, *terms)
        if solved.fun is None or solved.fun <= 1 + _ROUNDING:
            return
        is_cut = -solved.ineqlin.marginals * room[each] > _ROUNDING
        yield arcs[each[is_cut]], float(solved.fun)
        each = each[~is_cut]
