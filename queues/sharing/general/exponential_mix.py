"""A few exponentials whose mix comes and goes on a shared link as sizes of another law do.

Both fits keep the mean, and work on the transform of the residual size.
"""

import math
from functools import lru_cache

import numpy as np
import scipy  # which loads scipy.special, a slow import, on first use

from queues.arguments import Floats
from queues.distributions import Distribution, Exponential
from queues.mixture import Mixture
from queues.roots import bisect

#: The most exponentials in a mix, and the typical gap that each further one must save.
_MOST, _WORTH = 4, 0.004


def two_exponentials(sizes: Distribution, scale: float) -> Mixture | None:
    """The mix of two that has the spread of `sizes` around this `scale`: a Padé approximant.

    None if there is no such mix, as where sizes vary no more than exponential ones.

    >>> from queues import Hyperexponential
    >>> mix = two_exponentials(Hyperexponential(1.0, cv=2.0), scale=1.0)
    >>> [round(chance * law.mean, 9) for chance, law in mix.branches]
    [0.5, 0.5]
    """
    points, mean = np.array([0.3, 3.0]), sizes.mean / scale
    left = sizes.residual_laplace(points / scale).real
    # The transform is (1 + c z / mean) / (1 + b z + c z**2), where b and c are the sum and the
    # product of the two means.
    system = np.column_stack([left * points, left * points**2 - points / mean])
    if np.linalg.cond(system) > 1e9:
        return None
    total, product = np.linalg.solve(system, 1 - left).tolist()
    if min(total, product, total**2 - 4 * product) <= 0:
        return None
    large = (total + math.sqrt(total**2 - 4 * product)) / 2
    small = product / large
    if not small * 1.001 < mean < large / 1.001:
        return None
    rare = (mean - small) / (large - small)
    return Mixture(((1 - rare, Exponential(small * scale)), (rare, Exponential(large * scale))))


@lru_cache(maxsize=64)
def closest_mix(sizes: Distribution) -> tuple[Mixture, float]:
    """A mix of a few, by least squares over all scales, and the transforms' largest gap.

    >>> from queues import Lognormal
    >>> mix, misfit = closest_mix(Lognormal(1.0, cv=3.0))
    >>> len(mix.branches), misfit < 0.05
    (3, True)
    """
    from scipy.optimize import least_squares

    def mostly_outlasts(log: float) -> bool:
        return bool(sizes.residual_laplace(math.exp(-log) / sizes.mean).real <= 0.5)

    middle = bisect(mostly_outlasts, -2, 10, 1e-3)  # the log of a typical bit's size over the mean
    points = 1j * np.geomspace(1e-3 * math.exp(-middle), 1e2, 60)
    true = sizes.residual_laplace(points / sizes.mean)

    def branches(logs: Floats) -> tuple[Floats, Floats]:
        """The shares of the load, and sizes whose mean is 1."""
        shares, means = scipy.special.softmax(logs[::2]), np.exp(logs[1::2])
        return shares, means * (shares / means).sum()

    def misses(logs: Floats) -> Floats:
        shares, means = branches(logs)
        gaps = (shares / (1 + np.outer(points, means))).sum(axis=1) - true
        return np.append(gaps.real, gaps.imag)

    fits = [np.zeros(2)]
    for count in range(2, _MOST + 1):
        start = np.column_stack([np.zeros(count), np.linspace(-1, middle + 1.5, count)]).ravel()
        fits.append(least_squares(misses, start, bounds=(-12, 14), gtol=1e-14, max_nfev=100).x)
    best = min(fits, key=lambda logs: misses(logs).std() + _WORTH * len(logs) / 2)
    shares, means = branches(best)
    pairs = sorted(zip((means * sizes.mean).tolist(), (shares / means).tolist(), strict=True))
    mix = Mixture(tuple((chance, Exponential(mean)) for mean, chance in pairs))
    return mix, float(abs(misses(best)).max())
