"""A percentile of the time for each bit over flows of any sizes, from those at a few sizes.

The chance of being slower than a rate is averaged over the sizes by Gauss quadrature. It is found
at each size from two percentiles near that rate.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from queues.arguments import Floats
from queues.distributions import Distribution
from queues.inversion import Estimate
from queues.roots import bisect

#: Sizes whose percentiles of the time for each bit are this close need no second percentile.
ALIKE = 0.01


def percentile_over_sizes(
    at_size: Callable[[float, float], Estimate],
    law: Distribution,
    fraction: float,
    least: float,
    count: int,
) -> Estimate:
    """A percentile of the time for each bit, which is at least `least`, over flows of all sizes.

    `at_size(size, fraction)` gives such a percentile at one size, and is asked at `count` sizes.
    """
    sizes, weights = _nodes(law, count)
    tail = 1 - fraction
    first = [at_size(size, fraction) for size in sizes]
    times, error = np.array([each.value for each in first]), max(each.error for each in first)
    if not np.isfinite(times).all():
        return Estimate(math.inf)
    if (spread := times.max() / times.min() - 1) <= ALIKE:
        return Estimate(float(weights @ times), error + spread / 2)

    def crossing(decays: Floats) -> float:
        """Where the mean of exponential tails, each through its first percentile, meets `tail`."""

        def met(time: float) -> bool:
            return bool(weights @ np.exp(np.minimum((times - time) * decays, -math.log(tail))) <= 1)

        return bisect(met, times.max(), times.min(), 1e-9 * times.min())

    decays = -math.log(tail) / np.maximum(times - least, 1e-9 * least)
    guess = crossing(decays)
    # A second percentile at each size, near the guess but not so near the first as to be noise.
    steps = np.where(times > guess, 1.0, -1.0) * np.clip(abs(times - guess) * decays, 0.2, 2.5)
    tails = np.minimum(tail * np.exp(steps), (1 + tail) / 2)
    pairs = zip(sizes, tails.tolist(), strict=True)
    second = np.array([at_size(size, 1 - other).value for size, other in pairs])
    refined = crossing(abs(np.log(tails / tail)) / np.clip(abs(second - times), 1e-9 * least, 1e30))
    return Estimate(refined, error + abs(math.log(refined / guess)) / 4)


@lru_cache(maxsize=16)
def _nodes(law: Distribution, count: int) -> tuple[list[float], Floats]:
    """Sizes and weights, by a Gauss rule in the root of the rank: small flows vary the most."""
    roots, weights = special.roots_jacobi(count, 0, 1)
    sizes = np.maximum(law.quantile(((roots + 1) / 2) ** 2), 1e-9 * law.mean)
    return sizes.tolist(), weights / weights.sum()
