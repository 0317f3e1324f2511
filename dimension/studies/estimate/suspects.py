"""The links whose metric, if it were another, would explain counters that the routes do not."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.sparse import csr_array, vstack

from dimension.network.compiled import find_distances
from dimension.network.tomogravity import Matrix, fit_counters
from dimension.network.topology import Topology
from dimension.studies.estimate.demands import DemandEstimate

#: The other routes that are tried, times the demands and the arcs; and the most of them.
_EFFORT, _MOST_TRIES = 10_000_000, 200
_FACTORS = sorted((2 ** (step / 2) for step in range(-8, 9) if step), key=lambda f: max(f, 1 / f))


def find_suspects(estimate: DemandEstimate, places: Sequence[int]) -> dict[int, float]:
    """Links near some unexplained places, each with a factor on its metric that explains them all.

    The best fit is first. A large network gets few tries, and a very large one none.
    """
    every = estimate.counters
    counters, arcs = every.take(every.busy_hour), len(every.arcs)
    guess = estimate.prior.apply_gravity(estimate.hourly[:, every.busy_hour])
    found: dict[int, tuple[float, float]] = {}
    tries = min(_EFFORT // (len(guess) * arcs), _MOST_TRIES)
    for link, factor, routes in islice(_list_other_routes(estimate, places), tries):
        tried = replace(
            counters, shares=csr_array(vstack([routes, every.shares[arcs:]]))[every.measured]
        )
        demands = fit_counters(tried, guess, estimate.prior.is_firm)
        if not tried.find_unexplained(demands).any():
            misfit = float((((tried.shares @ demands - tried.values) / tried.errors) ** 2).sum())
            found[link] = min(found.get(link, (np.inf, 1.0)), (misfit, factor))
    return {link: found[link][1] for link in sorted(found, key=found.__getitem__)}


def _list_other_routes(
    estimate: DemandEstimate, places: Sequence[int]
) -> Iterator[tuple[int, float, Matrix]]:
    """A link, a factor on its metric, and the routing matrix then; the nearest links first."""
    every, topology = estimate.counters, estimate.counters.topology
    arcs, nodes = every.arcs, len(every.nodes)
    near = [arcs[at] if at < len(arcs) else [(at - len(arcs)) % nodes] for at in places]
    hops = find_distances(topology.graph, np.where(every.is_built, 1.0, np.inf))
    away = hops[np.concatenate(near)].mean(axis=0)[arcs[::2]].sum(axis=1)
    for link in (at for at in np.argsort(away, kind="stable").tolist() if every.is_built[2 * at]):
        seen = [every.shares[: len(arcs)]]
        for factor in _FACTORS:
            metrics = topology.metrics.copy()
            metrics[2 * link : 2 * link + 2] *= factor
            routes = Topology(arcs, metrics, topology.demands).routing_matrix().tocsr()
            if all((routes - other).count_nonzero() for other in seen):
                seen.append(routes)
                yield link, factor, routes
