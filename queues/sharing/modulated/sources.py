"""A finite population of sources, with or without a Poisson stream, as a birth rate by level."""

import numpy as np

from queues.arguments import Floats

#: The terms summed on each side of the largest. They span at least ten deviations.
_HALF_WINDOW = 60


def birth_rates(counts: Floats, poisson: float, sources: int, source_rate: float) -> Floats:
    """The arrival rate while each of these `counts` of flows is present.

    Each of the `sources` that has no flow present adds `source_rate` to the `poisson` rate. Where
    there are both, the count does not tell how many sources are busy. Their mean given the count
    is then taken from the product form of a fixed capacity, where that is exact (Norton's theorem
    for queueing networks). Under a varying capacity it is an approximation.

    >>> birth_rates(np.array([0.0, 1.0, 2.0]), 0.0, 2, 3.0)
    array([6., 3., 0.])
    """
    if not sources:
        return np.full(len(counts), poisson)
    if not poisson:
        return np.maximum(sources - counts, 0.0) * source_rate
    return poisson + source_rate * _idle(counts[:, None], sources, source_rate / poisson)


def _idle(n: Floats, sources: int, odds: float) -> Floats:
    """The mean of `sources - k` under the weights C(sources, k) odds**k / (n - k)!."""
    from scipy.special import gammaln

    # The largest weight is near the root of odds (sources - k) (n - k) = k.
    total = sources + n + 1 / odds
    mode = 2 * sources * n / (total + np.sqrt(np.maximum(total**2 - 4 * sources * n, 0.0)))
    deviation = (1 / (mode + 1) + 1 / (sources - mode + 1) + 1 / (n - mode + 1)) ** -0.5
    # Every few terms of a smooth bell give its mean as well as all do.
    stride = np.maximum(np.floor(deviation / 3), 1)
    wanted = np.round(mode) + stride * np.arange(-_HALF_WINDOW, _HALF_WINDOW + 1)
    k = np.clip(wanted, 0, np.minimum(sources, n))
    logs = k * np.log(odds) - gammaln(k + 1) - gammaln(sources - k + 1) - gammaln(n - k + 1)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True)) * (k == wanted)
    return np.asarray((weights * (sources - k)).sum(axis=1) / weights.sum(axis=1))
