"""What some solvers must know of a distribution beyond its methods: corners, and 1 - transform."""

import math

import numpy as np
from scipy import special

from queues.arguments import Complexes, Floats
from queues.distributions import (
    Deterministic,
    Distribution,
    Empirical,
    Erlang,
    Hyperexponential,
    Lognormal,
    Pareto,
)
from queues.mixture import Mixture


def corners(law: Distribution) -> Floats:
    """Where P(X > x) jumps or bends, in increasing order."""
    match law:
        case Deterministic():
            return np.array([law.mean], dtype=float)
        case Pareto():
            return np.array([law.least])
        case Empirical():
            return np.unique(law.values)
        case Mixture():
            return np.unique(np.concatenate([corners(each) for _, each in law.branches]))
    return np.empty(0)


def atoms(law: Distribution) -> tuple[Floats, Floats]:
    """The values taken with positive chance, in increasing order, and those chances."""
    match law:
        case Deterministic():
            return corners(law), np.ones(1)
        case Empirical():
            starts, ends, chances = _pieces(law)
            solid = (starts == ends) & (chances > 0)
            places, which = np.unique(ends[solid], return_inverse=True)
            return places, np.bincount(which, chances[solid]).astype(float)
        case Mixture():
            found = np.hstack([np.array(atoms(each)) * [[1], [p]] for p, each in law.branches])
            places, which = np.unique(found[0], return_inverse=True)
            return places, np.bincount(which, found[1]).astype(float)
    return np.empty(0), np.empty(0)


def laplace_complement(law: Distribution, s: Complexes) -> Complexes:
    """1 - E[exp(-s X)] at a vector of points with Re s >= 0, to full precision even near s = 0.

    Near full load a waiting time's transform divides by a small difference of such terms.
    """
    match law:
        case Deterministic():
            return -np.expm1(-law.mean * s)
        case Erlang():
            return np.asarray(-np.expm1(-law.k * special.log1p(s * (law.mean / law.k))))
        case Hyperexponential():
            return np.asarray(sum(p * s / (s + 1 / each.mean) for p, each in law.branches))
        case Empirical():
            return _empirical(law, s)
        case Lognormal():
            return _lognormal(law, s)
        case Pareto():
            return _pareto(law, s)
        case Mixture():
            return np.asarray(sum(p * laplace_complement(each, s) for p, each in law.branches))
    return 1 - law.laplace(s)


def _pieces(law: Empirical) -> tuple[Floats, Floats, Floats]:
    ends = np.array(law.values)
    return np.append(ends[0], ends[:-1]), ends, np.diff(law.fractions, prepend=0.0)


def _empirical(law: Empirical, s: Complexes) -> Complexes:
    starts, ends, chances = _pieces(law)
    width = np.outer(s, ends - starts)
    small = np.abs(width) < 0.05
    series = width * np.polyval(
        [(-1) ** n / math.factorial(n + 2) for n in range(7, -1, -1)], width
    )
    within = np.where(small, series, 1 + np.expm1(-width) / np.where(small, 1, width))
    before = -np.expm1(-np.outer(s, starts))
    return np.asarray((before + (1 - before) * within) @ chances)


def _lognormal(law: Lognormal, s: Complexes) -> Complexes:
    # The trapezoid rule over the normal score, moved off the real line to damp the oscillation.
    step = 0.2 / max(1.0, law.sigma)
    score = step * np.arange(-8.0 // step, (8.0 + law.sigma) // step)
    lift = np.clip(np.angle(s) / law.sigma, -2, 2)
    turned = s * np.exp(-1j * law.sigma * lift)
    short = -np.expm1(-np.outer(turned, law.mean * np.exp(law.sigma * (score - law.sigma / 2))))
    turns = np.vander(np.exp(1j * lift * step), len(score), increasing=True)
    total = (short * turns) @ np.exp(-(score**2) / 2) * np.exp(lift**2 / 2 + 1j * lift * score[0])
    return np.asarray(total * step / math.sqrt(2 * math.pi))


def _pareto(law: Pareto, s: Complexes) -> Complexes:
    # 1 - exp(-z) + z E(z), with E the exponential integral of order alpha, along z u > 0.
    z = s * law.least
    size = np.maximum(np.abs(z), 1e-100)
    unit = 1 / (size + law.alpha)
    step = 0.25 / max(1.0, math.sqrt(law.alpha / 2))
    v = np.arange(-3.75, math.log(45 / (size * unit).min()) + step, step)
    t = np.exp(v - np.exp(-v))
    direction = unit * np.exp(-1j * np.angle(z))
    terms = np.exp(-np.outer(size * unit, t) - law.alpha * np.log(1 + np.outer(direction, t)))
    integral = terms @ (t * (1 + np.exp(-v))) * step * direction
    return np.asarray(z * np.exp(-z) * integral - np.expm1(-z))
