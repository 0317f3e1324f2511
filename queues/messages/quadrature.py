"""Polynomials on cells, and quadrature rules for any distribution built from them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from queues.arguments import Floats
from queues.distributions import Distribution

#: Polynomials on a cell have this many terms, and its Gauss rule this many points.
TERMS = 8
POINTS, WEIGHTS = legendre.leggauss(TERMS)
#: Turns values at `POINTS` into Legendre coefficients.
FIT = (np.arange(TERMS)[:, None] + 0.5) * legendre.legvander(POINTS, TERMS - 1).T * WEIGHTS

_PROBES = -np.cos(np.linspace(0, math.pi, TERMS + 3)) * (1 - 1e-9)
_BEYOND_FIT = np.linalg.inv(legendre.legvander(_PROBES, TERMS + 2))[TERMS:]
_SLOPES = legendre.legder(np.eye(TERMS))
_MOST_ATOMS = 24


def points_in(starts: Floats, ends: Floats, positions: Floats = POINTS) -> Floats:
    """A row of points for each cell, from their positions between -1 and 1."""
    return starts[:, None] + (ends - starts)[:, None] * (positions + 1) / 2


def basis(positions: Floats, terms: int = TERMS) -> Floats:
    """The Legendre polynomials at positions between -1 and 1, along a new first axis."""
    values = np.empty((terms, *positions.shape))
    values[0], values[1] = 1.0, positions
    for k in range(2, terms):
        np.multiply(positions, values[k - 1], out=values[k])
        values[k] *= 2 - 1 / k
        values[k] -= (1 - 1 / k) * values[k - 2]
    return values


def refine_edges(function: Callable[[Floats], Floats], edges: Floats, tolerance: float) -> Floats:
    """Halve cells until a polynomial fits `function`, whose values lie between 0 and 1, on each.

    The misfit allowed is `tolerance` times the square root of the largest value on the cell, so
    tails are followed too. A jump ends up inside a cell of negligible width.
    """
    found = [edges]
    starts, ends = edges[:-1], edges[1:]
    for _ in range(36):
        values = function(points_in(starts, ends, _PROBES))
        misfit = np.abs(values @ _BEYOND_FIT.T).sum(axis=1)
        rough = misfit > tolerance * np.sqrt(np.abs(values).max(axis=1)) + 1e-15
        if not 0 < rough.sum() < 1000:
            break
        middles = (starts[rough] + ends[rough]) / 2
        found.append(middles)
        starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
    return np.unique(np.concatenate(found))


def geometric_points(low: float, high: float, ratio: float) -> Floats:
    """Points from `low` up, each `ratio` times the last, until one reaches `high`."""
    return low * ratio ** np.arange(max(0, math.ceil(math.log(high / low, ratio))) + 1.0)


@lru_cache(maxsize=256)
def smooth_edges(law: Distribution, tolerance: float) -> Floats:
    """Edges from 0 between which P(X > x) is a polynomial, up to where nothing of X is left."""
    bends = law.corners
    if bends.size and law.sf(bends[-1]) == 0:
        return np.union1d(0.0, bends)
    rungs = geometric_points(bends[0] if bends.size else law.mean, 1e30 * law.mean, 3.0)
    matters = law.sf(rungs) * np.maximum(rungs / law.mean, 1e3) > 1e-16
    return refine_edges(law.sf, np.append(0.0, rungs[: matters.sum() + 1]), tolerance)


def quadrature(law: Distribution, knots: Floats) -> tuple[Floats, Floats]:
    """Points and weights that average, over `law`, any function that is smooth between `knots`.

    The function is in effect interpolated on each cell, so a weight can be negative. The largest
    atoms are points of their own. All beyond the last knot is one point, at its mean.
    """
    places, chances = law.atoms
    largest = np.sort(np.argsort(-chances)[:_MOST_ATOMS])
    places, chances = places[largest], chances[largest]
    if chances.sum() > 1 - 1e-14:
        return places, chances
    shape = smooth_edges(law, 1e-8)
    top = min(float(knots.max()), float(shape[-1]))
    knots = np.concatenate([[0.0], np.unique(knots[(knots > 0) & (knots < top)]), [top]])
    inside = places <= top
    points, weights = _interpolating_rule(law, knots, shape, places, chances)
    rest = float(law.sf(top))
    if rest > 0:
        excess = law.mean - float(law.partial_moment(1, top))
        lump = excess / rest if excess > 1e-13 * law.mean else top
        points, weights = np.append(points, max(lump, top * (1 + 1e-9))), np.append(weights, rest)
    points, weights = np.append(points, places[inside]), np.append(weights, chances[inside])
    return points[weights != 0], weights[weights != 0]


def _interpolating_rule(
    law: Distribution, knots: Floats, shape: Floats, places: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    """Integrate each cell's polynomials by parts against `law` less the atoms at `places`."""
    edges = np.union1d(knots, shape[shape < knots[-1]])
    cell = np.searchsorted(knots, edges[:-1], side="right") - 1
    x = points_in(edges[:-1], edges[1:])
    at = np.column_stack([x, knots[cell + 1]])
    # The chance of lying between each point and its cell's end, from the smaller of the two tails.
    lower = law.sf(knots[cell + 1]) > 0.999
    rising = np.empty_like(at)
    rising[lower], rising[~lower] = law.cdf(at[lower]), -law.sf(at[~lower])
    passed = np.append(0.0, np.cumsum(chances))
    rising -= passed[np.searchsorted(places, at, side="right")]
    to_end = rising[:, -1:] - rising[:, :-1]

    first = np.searchsorted(edges, knots[:-1])
    at_start = np.where(lower[first], law.cdf(knots[:-1]), -law.sf(knots[:-1]))
    at_start -= passed[np.searchsorted(places, knots[:-1], side="right")]
    whole = rising[first, -1] - at_start
    width = np.diff(knots)[cell, None]
    slopes = basis(2 * (x - knots[cell, None]) / width - 1, TERMS - 1)
    parts = np.einsum("kcq,cq->ck", slopes, to_end * WEIGHTS * np.diff(edges)[:, None] / width)
    moments = np.outer(whole, (-1.0) ** np.arange(TERMS)) + np.add.reduceat(parts, first) @ _SLOPES
    return points_in(knots[:-1], knots[1:]).ravel(), (moments @ FIT).ravel()
