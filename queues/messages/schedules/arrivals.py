"""The Poisson arrivals during one activity: their number, alone and jointly with its length.

With arrivals at rate L during a time T, and p[k](x) = exp(-x) x**k / k!,

    P(A > k) = integral of P(T > x / L) p[k](x) dx,

which is also L times the mean time for which exactly k have arrived so far. Only positive terms
are summed, so far tails keep their relative precision.

A tagged message arrives after k others, with l more to come in the time R that is left. For a
duration with transform F and arrival rate L, the sum of E[exp(-s R); k, l] x**k y**l is

    (F(L - L x) - F(s + L - L y)) / (x - y + s / L).

`residual_transforms` expands this in x by a recursion.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
from queues.messages.counts import cap_count
from queues.mixture import Mixture

_NEGLIGIBLE = 1e-24
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DEVIATIONS = np.outer([-1, 1], [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32]).ravel()


@dataclass(frozen=True)
class ArrivalCounts:
    """The chance of k arrivals in all, and the mean time spent with k so far.

    The last entry of each also covers every larger k.
    """

    chances: Floats
    dwell: Floats

    def in_batches(self, sizes: tuple[float, ...], most: int) -> "ArrivalCounts":
        """The counts of messages, if an arrival brings k + 1 of them with chance `sizes[k]`."""
        if sizes == (1.0,):
            return self
        most = min(most, (len(self.chances) - 1) * len(sizes))
        totals, power = np.zeros((2, most + 1)), np.ones(1)
        for weights in zip(self.chances, self.dwell, strict=True):
            totals[:, : len(power)] += np.outer(weights, power)
            power = cap_count(np.convolve(power, (0.0, *sizes)), most)
        return ArrivalCounts(*totals)


@lru_cache(maxsize=32)
def poisson_arrivals(rate: float, duration: Distribution | None, most: int) -> ArrivalCounts:
    """Arrivals during a time, counted up to `most` or until their chance is negligible."""
    if duration is None or not rate:
        return ArrivalCounts(np.ones(1), np.array([duration.mean if duration else 0.0]))
    law = duration.scaled(rate)
    negligible = _NEGLIGIBLE * min(1.0, law.mean)
    times = law.mean * 2.0 ** np.arange(0, 60, 0.5)
    if (ended := times[law.sf(times) * times < negligible]).size:
        most = min(most, _reach(ended[0]))
    end = _reach(most)
    x, weights = _quadrature(law, end)
    longer = weights * law.sf(x)
    above, below = _mix_poisson(x, np.array([longer, weights * law.cdf(x)]), most)

    outlasting = end * float(law.sf(end))
    beyond = law.mean - float(law.partial_moment(1, end)) - outlasting
    later = longer @ special.gammainc(most, x) + (beyond if outlasting > 1e-15 * law.mean else 0)
    # Take differences on whichever side is the smaller.
    chances = np.where(above < 0.25, -np.diff(above, prepend=1), np.diff(below, prepend=0))
    chances = np.maximum(np.append(chances, above[-1]), 0)
    last = max(1, int(np.count_nonzero(above > negligible)))
    return ArrivalCounts(
        cap_count(chances / chances.sum(), last), cap_count(np.append(above, later), last) / rate
    )


def _reach(mean: float) -> int:
    """A count that a Poisson variable with this mean never exceeds."""
    return math.ceil(mean + 11 * math.sqrt(mean) + 30)


def _quadrature(law: Distribution, end: float) -> tuple[Floats, Floats]:
    """Gauss nodes and weights on panels that follow both the law and the Poisson weights."""
    least = 1e-10 * min(1.0, law.mean)
    edges = [
        np.geomspace(least, end, 2 + int(math.log2(end / least))),
        np.arange(0, math.sqrt(end), 1.5) ** 2,
        law.corners,
    ]
    for _, part in law.branches if isinstance(law, Mixture) else [(1, law)]:
        deviation = math.sqrt(max(part.moment(2) - part.mean**2, 0))
        if deviation < part.mean / 2:
            edges.append(part.mean + deviation * _DEVIATIONS)
    cuts = np.unique(np.clip(np.concatenate(edges), 0, end))
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def _mix_poisson(means: Floats, weights: Floats, count: int) -> Floats:
    """Weighted sums, a row each, of the Poisson chances of 0 to count - 1 at increasing means."""
    sums = np.zeros((len(weights), count))
    for first in range(0, len(means), 128):
        x = means[first : first + 128, None]
        k = np.arange(max(0, int(2 * x[0, 0]) - _reach(x[0, 0])), min(count, _reach(x[-1, 0])))
        chances = np.exp(k * np.log(x) - x - special.gammaln(k + 1))
        sums[:, k] += weights[:, first : first + 128] @ chances
    return sums


def residual_transforms(
    rate: float, law: Distribution, s: Complexes, places: int, whole: Complexes | None = None
) -> Complexes:
    """E[exp(-s R)] for the arrival that has k before it, times its chance, for up to `places` k.

    `whole` is the law's transform at s, if that is at hand.
    """
    # z r[k] = r[k - 1] - a[k], from r[-1] = F. Run it in whichever direction damps errors.
    whole = law.laplace(s) if whole is None else whole
    chances = poisson_arrivals(rate, law, 4 * places).chances
    count = min(places, len(chances))
    z = 1 - s / rate
    upwards = np.abs(z) > 1e-4 ** (1 / count) if len(chances) > 4 * count else np.abs(z) > 1
    rest = np.zeros((count, *z.shape), dtype=complex)
    value, ratio = np.zeros_like(z), np.where(upwards, 0, z)
    for k in range(len(chances) - 2, -1, -1):
        value = chances[k + 1] + ratio * value
        if k < count:
            rest[k] = value
    value, ratio = whole[upwards], 1 / z[upwards]
    for k in range(count):
        rest[k][upwards] = value = (value - chances[k]) * ratio
    return rest
