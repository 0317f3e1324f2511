"""The stationary distribution of a Markov chain whose moves are all short."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats


def stationary_of_band(band: Floats, leaving: Floats) -> Floats:
    """The stationary distribution, given the moves and each state's total rate of `leaving`.

    `band[i, 2 w + d]` is minus the rate from state i to i + d, for 0 < |d| <= w, after w columns
    of zeros. That is LAPACK's band storage of the transposed generator, and it is overwritten.
    The relative error is about 1e-16 times the fastest rate over the slowest.
    """
    width = band.shape[1] // 3
    leaving = np.maximum(leaving, 1e-200)
    band[:, 2 * width] = leaving * (1 + 2e-14)
    factors, pivots, _ = lapack.dgbtrf(band.T, width, width, overwrite_ab=True)

    def solve(flux: Floats) -> Floats:
        return np.asarray(lapack.dgbtrs(factors, width, width, flux, pivots)[0])

    found, change = inverse_iteration(solve, leaving, 200, tolerance=1e-8)
    if not change < 1e-8:
        raise ArithmeticError("a chain's rates lie too far apart for its distribution to converge")
    return found


def inverse_iteration(
    solve: Callable[[Floats], Floats], leaving: Floats, most_sweeps: int, tolerance: float = 1e-13
) -> tuple[Floats, float]:
    """The stationary distribution, and its change in the last sweep, summed over the states.

    `solve(b)` is b (D - G)^-1 for the generator G, where the diagonal D is a tiny multiple of each
    state's rate of `leaving`. That is a nonsingular M-matrix, whose factors give no negative value,
    and no state need be known to be likely: pinning an unlikely one is what fails under overload.
    The caller must raise, or report the change as an error, if it is above the `tolerance`.
    """
    found = solve(np.ones(len(leaving)))
    found /= found.sum()
    change = math.inf
    for _ in range(most_sweeps - 1):
        before, found = found, solve(found * leaving)
        found /= found.sum()
        if (change := float(np.abs(found - before).sum())) < tolerance:
            break
    return np.maximum(found, 0.0), change
