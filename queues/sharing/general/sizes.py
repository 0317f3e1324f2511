"""Grids on which to integrate over flow sizes."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from queues.arguments import Floats
from queues.distributions import Deterministic, Distribution, just_below


@cache
def gauss_panel(count: int) -> tuple[Floats, Floats, Floats]:
    """Gauss nodes and weights on (0, 1), and the matrix that integrates from 0 to each node."""
    nodes, weights = legendre.leggauss(count)
    coefficients = np.linalg.inv(legendre.legvander(nodes, count - 1))
    running = legendre.legval(nodes, legendre.legint(coefficients, lbnd=-1)).T
    return (nodes + 1) / 2, weights / 2, running / 2


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Sums over `nodes` for the integrals of f(x) dx and of f(x) x dB(x), up to the last node.

    B is a distribution function. The last node also stands for all the volume beyond it.
    """

    nodes: Floats
    lengths: Floats
    volumes: Floats


@lru_cache(maxsize=64)
def quadrature(law: Distribution, others: Distribution, count: int) -> Quadrature:
    """A rule over `law`, of `count` nodes a panel, for functions as smooth as `others`."""
    top = law.largest
    if top == math.inf:
        tops = law.mean * 4.0 ** np.arange(1, 150)
        top = float(tops[np.sum(law.partial_moment(1, tops[:-1]) < law.mean * (1 - 1e-13))])
    chances = special.expit(np.arange(-20.0, 21.0))
    marks = np.concatenate([law.quantile(chances), others.quantile(chances)])
    bottom = max(min(marks.min(), top / 2), 1e-12 * min(law.mean, others.mean))
    doubling = bottom * 2.0 ** np.arange(math.log2(top / bottom))
    marks = np.concatenate([marks, doubling, top * (1 - 0.25 ** np.arange(1, 14))])
    fixed = np.unique(np.concatenate([[0.0, top], law.corners, others.corners]))
    # A mark that rounding cannot tell from a knot would put nodes on the wrong side of it.
    apart = np.searchsorted(fixed, marks * (1 - 1e-9)) == np.searchsorted(fixed, marks * (1 + 1e-9))
    edges = np.union1d(fixed, marks[apart & (marks >= bottom)])
    edges = edges[edges <= top]

    unit, weights, running = gauss_panel(count)
    widths = np.diff(edges)[:, None]
    nodes = edges[:-1, None] + widths * unit
    # The density is never needed: on each panel it is what integrates to the partial moment.
    gained = law.partial_moment(1, nodes) - law.partial_moment(1, edges[:-1, None])
    volumes = np.linalg.solve(running, gained.T).T * weights
    places, masses = law.atoms
    beyond = max(law.mean - float(law.partial_moment(1, top)), 0.0)
    return Quadrature(
        np.concatenate([nodes.ravel(), places[places > 0], [top]]),
        np.concatenate([(widths * weights).ravel(), 0 * places[places > 0], [0.0]]),
        np.concatenate([volumes.ravel(), (places * masses)[places > 0], [beyond]]),
    )


@dataclass(frozen=True, eq=False)
class Cells:
    """A distribution as even pieces with the right chances and means. An atom has no width."""

    chances: Floats
    centres: Floats
    widths: Floats

    @staticmethod
    def of(law: Distribution, edges: Floats) -> "Cells":
        """One cell that ends at each edge."""
        starts = np.append(0.0, edges[:-1])
        chances = np.maximum(-np.diff(law.sf(edges), prepend=1.0), 0.0)
        volumes = np.diff(law.partial_moment(1, edges), prepend=0.0)
        means = np.divide(volumes, chances, out=edges.copy(), where=chances > 0)
        # An atom must sit exactly on its edge, or it would count among the sizes above itself.
        centres = np.where(starts >= just_below(edges), edges, np.clip(means, starts, edges))
        return Cells(chances, centres, 2 * np.minimum(centres - starts, edges - centres))


@lru_cache(maxsize=64)
def cell_edges(law: Distribution, others: Distribution, fraction: float, count: int) -> Floats:
    """Edges for about `count` cells that cover `law`, finest around its quantile `fraction`."""
    focus = float(special.logit(fraction))
    low, high = (math.asinh((end - focus) / 2) for end in (min(focus, 0) - 8, max(focus, 0) + 12))
    marks = [law.quantile(special.expit(focus + 2 * np.sinh(np.linspace(low, high, count))))]
    top = min(float(marks[0][-1]), law.largest)
    if others != law:
        # The other flows matter only as far as the top.
        below = np.clip(special.logit(np.clip(others.cdf(top), 0, 1)), -4, 12)
        logits = np.linspace(-8, below, count if isinstance(law, Deterministic) else count // 2)
        marks.append(others.quantile(special.expit(logits)))
    for each in {law, others}:
        places, chances = each.atoms
        heavy = places[chances >= 0.1 / count]
        marks += [heavy, just_below(heavy), each.corners if len(each.corners) <= count else heavy]
    edges = np.unique(np.concatenate([*marks, [top]]))
    return edges[(edges >= 0) & (edges <= top)]
