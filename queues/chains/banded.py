"""The stationary distribution of a Markov chain whose moves are all short."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats


def banded_stationary(moves: Floats) -> Floats:
    """`moves[i, w + d]` is the rate from state i to i + d, for |d| <= w; column w is ignored.

    The relative error is about 1e-16 times the fastest rate over the slowest.
    """
    size, width = len(moves), moves.shape[1] // 2
    band = np.zeros((size, 3 * width + 1))  # the transposed generator in LAPACK's band storage
    np.negative(moves, out=band[:, width:])
    band[:, 2 * width] = 0
    leaving = np.maximum(band @ np.full(3 * width + 1, -1.0), 1e-200)
    band[:, 2 * width] = leaving * (1 + 2e-14)
    factors, pivots, _ = lapack.dgbtrf(band.T, width, width, overwrite_ab=True)

    def solve(flux: Floats) -> Floats:
        return np.asarray(lapack.dgbtrs(factors, width, width, flux, pivots)[0])

    return inverse_iteration(solve, leaving, 3)[0]


def inverse_iteration(
    solve: Callable[[Floats], Floats], leaving: Floats, most_sweeps: int
) -> tuple[Floats, float]:
    """The stationary distribution, and its change in the last sweep, summed over the states.

    `solve(b)` is b (D - G)^-1 for the generator G, where the diagonal D is a hair times each
    state's rate of `leaving`. That is a nonsingular M-matrix, whose factors give no negative value,
    and no state need be known to be likely: pinning an unlikely one is what fails under overload.
    """
    found = 1 / leaving
    for sweep in range(1, most_sweeps + 1):
        before, found = found, solve(found * leaving)
        found /= found.sum()
        if sweep >= 3 and (change := float(np.abs(found - before).sum())) < 1e-13:
            break
    return np.maximum(found, 0.0), change
