"""The stationary workload, from the Volterra equation of Perry and Asmussen's Proposition 2.2.

The workload falls through each level x as often as arrivals lift it over x:

    f(x) = sum over classes of arrival_rate P(V <= x < V + work admitted).

The density f is sought as a polynomial on each cell of a mesh, and the equation is imposed on
average against the same polynomials (Galerkin's method). Cells may then be far wider than a service
time, no work is lost or gained, and averages converge at twice the order of the fit. The equation
looks only downwards, so the cells are solved one after another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from queues.arguments import Floats, Integers
from queues.deadline import check_deadline
from queues.distributions import Distribution
from queues.messages.deadlines.mesh import coarse_edges
from queues.messages.deadlines.stream import DeadlineClass
from queues.messages.quadrature import FIT, POINTS, TERMS, WEIGHTS, basis, points_in, quadrature

_NORMS = 1 / (2 * np.arange(TERMS) + 1)
#: Row k holds the coefficients of half the integral from -1 of the kth Legendre polynomial.
_INTEGRALS = legendre.legint(np.eye(TERMS), lbnd=-1).T / 2


@dataclass(frozen=True)
class ArrivalRule:
    """A quadrature rule for the workload found and the service time brought, side by side."""

    wait: Floats
    service: Floats
    chance: Floats

    def mean(self, values: Floats) -> float:
        """The expectation of `values`, given at these points."""
        return float((self.chance * values).sum())


@dataclass(frozen=True)
class WorkloadDensity:
    """An atom at the first edge and a density up to the last, not yet scaled to a total of 1.

    Row j of `density` holds the Legendre coefficients on cell j.
    """

    edges: Floats
    atom: float
    density: Floats

    @property
    def mass(self) -> float:
        """The total up to the last edge."""
        return self.atom + float(self.density[:, 0] @ np.diff(self.edges))

    def waits(self, cuts: Floats) -> ArrivalRule:
        """A rule for functions of the wait alone that are smooth between `cuts`."""
        return self._rule(cuts, np.zeros(1), np.ones(1))

    def arrivals(self, service: Distribution, cuts: Floats, step: float = 0.0) -> ArrivalRule:
        """A rule for functions that are smooth between the `cuts` in wait + service.

        They may also jump where that sum is `step`.
        """
        check_deadline()
        cuts = np.append(cuts, step)
        knots = np.concatenate([cuts - self.edges[0], step - self.edges, [np.ptp(self.edges)]])
        return self._rule(cuts, *_service_rule(service, knots))

    def _rule(self, cuts: Floats, services: Floats, chances: Floats) -> ArrivalRule:
        edges = self.edges
        pieces = _Pieces(edges, cuts, services, chances)
        position = _position(edges, pieces.cell, pieces.wait)
        density = np.einsum("kpq,pk->pq", basis(position), self.density[pieces.cell])
        density[pieces.at_floor] = self.atom
        return ArrivalRule(pieces.wait, pieces.service, pieces.weight * density)


def solve_workload(classes: Sequence[DeadlineClass], edges: Floats) -> WorkloadDensity:
    """The workload on a mesh."""
    widths = np.diff(edges)
    crossings = np.zeros((len(widths), TERMS, len(widths) + 1, TERMS))
    for each in classes:
        crossings += each.arrival_rate * _crossings(each, edges)
    solution = np.zeros((len(widths) + 1, TERMS))
    solution[-1, 0] = 1.0
    for cell, (width, rows) in enumerate(zip(widths, crossings, strict=True)):
        from_below = rows.reshape(TERMS, -1) @ solution.ravel()
        solution[cell] = np.linalg.solve(np.diag(width * _NORMS) - rows[:, cell], from_below)
        solution /= max(1.0, width * abs(solution[cell, 0]))
    solution /= solution[-1, 0] + solution[:-1, 0] @ widths
    return WorkloadDensity(edges, float(solution[-1, 0]), solution[:-1])


def _crossings(each: DeadlineClass, edges: Floats) -> Floats:
    """Entry [i, l, j, k]: the integral of polynomial l of cell i over one arrival's jump.

    The jump starts from the density that is polynomial k of cell j, or from the atom if j is -1.
    """
    count, inner = len(edges) - 1, np.arange(len(edges) - 1)
    at_end, at_start = _jump_moments(each, edges)
    blocks = _INTEGRALS @ at_end[:-1]
    # A jump that leaves its cell covers it to the end, and the whole of each cell it passes.
    leaving = np.tri(count + 1, count, -1)[..., None, None] * at_start[:, :-1]
    blocks[inner, inner] -= _INTEGRALS @ leaving.sum(axis=0)
    passing = np.cumsum(at_start[::-1, :, 0], axis=0)[-2::-1]
    passing[:, :-1] *= np.tri(count)[..., None]
    blocks[:, :, 0] += passing
    blocks *= np.diff(edges)[:, None, None, None]
    if each.cuts:  # A jump over x survives the cut if the deadline is beyond x.
        surviving = each.in_time(points_in(edges[:-1], edges[1:]))
        blocks = ((basis(POINTS) * surviving[:, None]) @ FIT.T)[:, None] @ blocks
    return blocks.transpose(0, 2, 1, 3)


def _jump_moments(each: DeadlineClass, edges: Floats) -> tuple[Floats, Floats]:
    """Entry [i, j, l, k]: over jumps from polynomial k of cell j to cell i, polynomial l's mean.

    It is taken at the jump's end, and at its start. Within one cell the first is less the second.
    The last i is for jumps past the mesh.
    """
    count = len(edges) - 1
    knots = edges - edges[0]
    if each.rule == "sojourn":  # From each edge, longer messages are refused.
        knots = np.append(knots, each.likeliest_deadline - edges)
    pieces = _Pieces(edges, edges, *_service_rule(each.service, knots))
    middle = pieces.wait[:, TERMS // 2] + pieces.service[:, 0]
    landing = np.maximum(np.searchsorted(edges, middle) - 1, pieces.cell)
    pair = landing * (count + 1) + np.where(pieces.at_floor, count, pieces.cell)
    weight = pieces.weight
    if not each.cuts:
        weight = weight * each.in_time(each.tested(pieces.wait, pieces.service))
    # Refused arrivals make no jump. The atom stays, so that there is always some piece.
    order = np.flatnonzero(weight.any(axis=1) | pieces.at_floor)
    order = order[np.argsort(pair[order].astype(np.min_scalar_type(pair.max())), kind="stable")]
    pair, landing, cell = pair[order], landing[order], pieces.cell[order]
    wait, service, weight = pieces.wait[order], pieces.service[order], weight[order]
    end = _position(edges, np.minimum(landing, count - 1), wait + service)
    start = _position(edges, cell, wait)

    moments = np.zeros(((count + 1) ** 2, TERMS + 1, 2, TERMS))
    firsts = np.flatnonzero(np.diff(pair, prepend=-1))
    for batch in np.array_split(np.arange(len(firsts)), min(len(firsts), len(pair) // 500 + 1)):
        bounds = np.append(firsts, len(pair))[batch[0] : batch[-1] + 2]
        rows = slice(bounds[0], bounds[-1])
        values = basis(np.stack([end[rows].ravel(), start[rows].ravel()]), TERMS + 1)
        trial = (values[:TERMS, 1] * weight[rows].ravel()).T
        flat = values.reshape(2 * (TERMS + 1), -1)
        for key, (low, high) in zip(
            pair[bounds[:-1]], pairwise(((bounds - bounds[0]) * TERMS).tolist()), strict=True
        ):
            moments[key] = (flat[:, low:high] @ trial[low:high]).reshape(TERMS + 1, 2, TERMS)
    at_end, at_start = np.moveaxis(moments.reshape(count + 1, count + 1, TERMS + 1, 2, TERMS), 3, 0)
    inner = np.arange(count)
    at_end[inner, inner] -= at_start[inner, inner]
    return at_end, at_start


class _Pieces:
    """For each service time, the stretches of workload on which nothing passes an edge or a cut.

    A row holds the Gauss points of one piece. The atom is one more piece, with equal points.
    """

    def __init__(self, edges: Floats, cuts: Floats, services: Floats, chances: Floats) -> None:
        shifted = np.clip(cuts - services[:, None], edges[0], edges[-1])
        bounds = np.sort(
            np.hstack([np.tile(np.append(edges[0], edges), (len(services), 1)), shifted])
        )
        widths = np.diff(bounds)
        widths[:, 0] = 1.0
        row, column = np.nonzero(widths)
        starts = bounds[row, column]
        self.wait = points_in(starts, bounds[row, column + 1])
        self.service = services[row, None]
        self.weight: Floats = np.outer(widths[row, column] * chances[row], WEIGHTS / 2)
        self.cell = np.searchsorted(edges, starts, side="right") - 1
        self.at_floor = column == 0


def _service_rule(service: Distribution, knots: Floats) -> tuple[Floats, Floats]:
    """A rule on these knots, and on the law's own where they are far apart."""
    knots = np.unique(np.maximum(knots, 0.0))
    knots = knots[np.diff(knots, append=np.inf) > 1e-13 * knots]
    own = coarse_edges(service)
    own = own[(own > 0) & (own < knots[-1])]
    after = np.searchsorted(knots, own)
    apart = (knots[after] > 1.5 * own) & (knots[after - 1] < own / 1.5)
    return quadrature(service, np.union1d(knots, own[apart]))


def _position(edges: Floats, cell: Integers, x: Floats) -> Floats:
    """Where each row of `x` lies in its cell, from -1 to 1."""
    return np.minimum((x - edges[cell, None]) * (2 / np.diff(edges))[cell, None] - 1, 1.0)
