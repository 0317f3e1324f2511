"""Functions from which Laplace transforms are built, for Re z >= 0 and free of cancellation."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy  # which loads scipy.special, a slow import, on first use
from numpy.polynomial import polynomial

from queues.arguments import Complexes, Floats

_EVEN_SERIES = [0.0, *((-1) ** n / math.factorial(n + 2) for n in range(8))]


def fixed_complement(z: Complexes) -> Complexes:
    """1 - exp(-z), by the tangent of the half angle: far quicker than a complex `expm1`."""
    lost, tangent = np.expm1(-z.real), np.tan(z.imag / 2)
    found = np.empty_like(z)
    found.imag = sine = 2 * (1 + lost) * tangent / (1 + tangent * tangent)
    found.real = sine * tangent - lost
    return found


def even_laplace(z: Complexes) -> Complexes:
    """(1 - exp(-z)) / z: the transform of the even distribution on (0, 1)."""
    return np.divide(fixed_complement(z), z, out=np.ones_like(z), where=np.abs(z) > 1e-100)


def even_complement(z: Complexes) -> Complexes:
    """1 less that transform."""
    found, small = 1 - even_laplace(z), np.abs(z) < 0.05
    found[small] = polynomial.polyval(z[small], _EVEN_SERIES)
    return found


def lognormal_complement(sigma: float, z: Complexes) -> Complexes:
    """1 - E[exp(-z X)] at a vector of z, where X has the mean 1 and log X the deviation `sigma`.

    It is the trapezoid rule over the normal score, lifted off the real line to turn z X towards it.
    """
    step = 0.2 / max(1.0, sigma)
    score = step * np.arange(-8.0 // step, (8.0 + sigma) // step)
    lift = np.clip(np.angle(z) / sigma, -2, 2)
    values = np.exp(sigma * (score - sigma / 2))
    if (np.abs(lift) < 2).all():
        short = -np.expm1(np.outer(np.abs(z), -values))
    else:
        short = fixed_complement(np.outer(z * np.exp(-1j * sigma * lift), values))
    turns = np.vander(np.exp(1j * lift * step), len(score), increasing=True)
    total = (short * turns) @ np.exp(-(score**2) / 2)
    scale = np.exp(lift**2 / 2 + 1j * lift * score[0]) * step / math.sqrt(2 * math.pi)
    return np.asarray(total * scale)


def exponential_integral(order: float, z: Complexes) -> Complexes:
    """The integral of exp(-z u) / u**order from 1 up, at a vector of z, for an order above 1."""
    found, near = np.empty_like(z), np.abs(z) < (3 if order < 20 else 0)
    if near.any():
        found[near] = _by_series(order, z[near])
    if not near.all():
        found[~near] = _by_continued_fraction(order, z[~near])
    return found


def _by_series(order: float, z: Complexes) -> Complexes:
    """Gamma(1 - order) z**(order - 1) - sum((-z)**k / (k! (k + 1 - order))).

    Near a whole order the first term and one of the others are huge and opposite, so they are
    taken together.
    """
    k, nearest = np.arange(30), round(order - 1)
    gap = order - 1 - nearest
    divisors = np.where(k == nearest, np.inf, scipy.special.gamma(k + 1) * (k + 1 - order))
    logs = np.log(np.where(z == 0, 1e-300, z))
    if gap:
        log_gamma = gap * polynomial.polyval(gap, _log_gamma_series())
        scale = log_gamma - np.log1p(gap / k[1 : nearest + 1]).sum()
        pair = -np.expm1(gap * logs + scale) / gap
    else:
        pair = scipy.special.digamma(nearest + 1) - logs
    return np.asarray(
        (-z) ** nearest / math.factorial(nearest) * pair - polynomial.polyval(-z, 1 / divisors)
    )


@cache
def _log_gamma_series() -> Floats:
    """The power series of log Gamma(1 - x) / x, which keeps its precision near 0."""
    powers = np.arange(2, 52)
    return np.append(np.euler_gamma, scipy.special.zeta(powers) / powers)


def _by_continued_fraction(order: float, z: Complexes) -> Complexes:
    """exp(-z) / (z + p - 1 p / (z + p + 2 - 2 (p + 1) / (z + p + 4 - ...))), with p the order."""
    depth = 6 + math.ceil(150 / max(3.0, float(np.abs(z).min())))
    rest = np.zeros_like(z)
    for k in range(depth, 0, -1):
        rest = k * (order + k - 1) / (z + (order + 2 * k) - rest)
    return np.asarray(np.exp(-z) / (z + order - rest))


def fixed_point(function: Callable[[Complexes], Complexes], start: Complexes) -> Complexes:
    """The h = function(h) with Re h >= 0, entry by entry, as a busy period's equation asks.

    `function` must contract that half-plane. Plain iteration crawls near full load, so this takes
    secant steps wherever they stay in the half-plane. Raises ArithmeticError if it does not settle.
    """
    here = start
    step = miss = function(here) - here
    for _ in range(200):
        here = here + step
        left, size = function(here) - here, np.abs(here)
        usable = np.abs(miss - left) > 1e-14 * size
        secant = np.divide(left * step, miss - left, out=left.copy(), where=usable)
        last, miss, step = np.abs(step), left, np.where((here + secant).real >= 0, secant, left)
        # Each step shrinks the error by at least as much as the one before did.
        if ((np.abs(step) ** 2 <= 1e-14 * size * last) | (np.abs(left) <= 1e-15 * size)).all():
            return here + step
    # Rounding in `function` can keep the last digits moving, and all digits of a root at 0.
    if (np.abs(left) <= 1e-11 * size + 1e-15 * np.abs(start)).all():
        return here
    raise ArithmeticError("the equation of a busy period did not converge")


def clip_real(z: Complexes, least: float = 0.0) -> Complexes:
    """The values, with any real part that rounding took below `least` raised to it."""
    return np.asarray(np.maximum(z.real, least) + 1j * z.imag)
