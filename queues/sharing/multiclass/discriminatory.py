"""Mean sojourn times under weighted sharing of a fixed capacity, with no bounds on rates."""

import math
from collections.abc import Sequence

import numpy as np

from queues.arguments import Floats, require_nonnegative, require_positive


def discriminatory_sharing(
    arrival_rates: Sequence[float],
    sizes: Sequence[float],
    weights: Sequence[float],
    capacity: float,
) -> Floats:
    """Each service's mean sojourn time, for exponential sizes; infinite under overload.

    With arrival rates a, weights w and m = capacity / size, the times T solve

        T[k] = 1 / m[k] + sum_j a[j] w[j] (T[j] + T[k]) / (m[j] w[j] + m[k] w[k]),

    the equations of Fayolle, Mitrani and Iasnogorodski (1980).

    >>> discriminatory_sharing([1, 1], [1, 1], [3, 1], capacity=4).round(4).tolist()
    [0.4167, 0.5833]
    """
    require_positive(capacity=capacity)
    for arrival_rate, size, weight in zip(arrival_rates, sizes, weights, strict=True):
        require_nonnegative(arrival_rate=arrival_rate)
        require_positive(size=size, weight=weight)
    alone = np.array(sizes) / capacity
    if alone @ arrival_rates >= 1 - 1e-12:
        return np.full(len(alone), math.inf)
    speeds = np.array(weights) / alone
    coupling = np.multiply(arrival_rates, weights) / np.add.outer(speeds, speeds)
    return np.asarray(np.linalg.solve(np.diag(1 - coupling.sum(axis=1)) - coupling, alone), float)
