"""The transform of what is left of a size or a spell at a random moment, free of cancellation."""

import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from queues.arguments import Complexes
from queues.distributions import Distribution, Pareto
from queues.mixture import Mixture


def residual_laplace(law: Distribution, s: Complexes) -> Complexes:
    """(1 - E[exp(-s X)]) / (s E[X]), by a series where s is too small for that difference."""
    if isinstance(law, Mixture):
        parts = (share * part.mean * residual_laplace(part, s) for share, part in law.branches)
        return np.asarray(sum(parts) / law.mean)
    found = np.empty_like(s)
    if isinstance(law, Pareto) and law.alpha < 20:
        small = np.abs(s) * law.least < 5
        y = s[small] * law.least
        found[small] = (
            (even_laplace(y) + _exponential_integral(law.alpha, y)) * law.least / law.mean
        )
    else:
        first, second, third, fourth = (law.moment(order) for order in range(1, 5))
        small = np.abs(s) < 3e-4 * third / fourth
        found[small] = 1 - s[small] * (second / 2 - s[small] * third / 6) / first
    found[~small] = (1 - law.laplace(s[~small])) / (s[~small] * law.mean)
    return found


def even_laplace(z: Complexes) -> Complexes:
    """(1 - exp(-z)) / z: the transform of the even distribution on (0, 1)."""
    return np.divide(-np.expm1(-z), z, out=np.ones_like(z), where=np.abs(z) > 1e-100)


def _exponential_integral(alpha: float, y: Complexes) -> Complexes:
    """The integral of exp(-y u) / u**alpha from 1 up, for |y| up to 5, by its series.

    That is Gamma(1 - alpha) y**(alpha - 1) - sum((-y)**k / (k! (k + 1 - alpha))). Near a whole
    alpha the first term and one of the others are huge and opposite, so they are taken together.
    """
    k, nearest = np.arange(40), round(alpha - 1)
    gap = alpha - 1 - nearest
    divisors = np.where(k == nearest, np.inf, special.factorial(k) * (k + 1 - alpha))
    logs = np.log(np.where(y == 0, 1e-300, y))
    if abs(gap) < 1e-9:
        pair = special.digamma(nearest + 1) - logs
    else:
        scale = math.lgamma(1 - gap) - np.log1p(gap / k[1 : nearest + 1]).sum()
        pair = -np.expm1(gap * logs + scale) / gap
    return np.asarray(
        (-y) ** nearest / math.factorial(nearest) * pair - polynomial.polyval(-y, 1 / divisors)
    )
