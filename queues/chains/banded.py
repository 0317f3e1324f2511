"""The stationary distribution of a Markov chain whose moves are all short."""

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats


def banded_stationary(moves: Floats) -> Floats:
    """`moves[i, w + d]` is the rate from state i to i + d, for |d| <= w; column w is ignored.

    Inverse iteration on the generator, shifted by a hair, needs one banded factorisation and no
    state of known weight. The shift keeps the matrix diagonally dominant, so no result is
    negative. The relative error is about 1e-16 times the fastest rate over the slowest.
    """
    size, width = len(moves), moves.shape[1] // 2
    band = np.zeros((size, 3 * width + 1))  # the transposed generator in LAPACK's band storage
    np.negative(moves, out=band[:, width:])
    band[:, 2 * width] = 0
    leaving = np.maximum(band @ np.full(3 * width + 1, -1.0), 1e-200)
    band[:, 2 * width] = leaving * (1 + 2e-14)
    factors, pivots, _ = lapack.dgbtrf(band.T, width, width, overwrite_ab=True)
    weights = 1 / leaving
    for _ in range(3):
        weights = lapack.dgbtrs(factors, width, width, weights * leaving, pivots)[0]
        weights /= weights.sum()
    return np.asarray(np.maximum(weights, 0))
