"""A quick stationary solve for levels of few phases, where a move between levels keeps the phase."""

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats
from queues.sharing.qbd import QbdSolution, Tail


def solve_banded_qbd(up: Floats, phases: Floats, down: Floats, tail: Tail | None) -> QbdSolution:
    """What `qbd.eliminate` gives, from one banded factorisation instead of a loop over levels.

    `up[n]` and `down[n]` are the rates out of level n, and `phases` the rates within every level,
    with a zero diagonal. Inverse iteration on the generator, shifted by a hair, keeps the matrix
    diagonally dominant, so no result is negative. The relative error is about 1e-16 times the
    ratio of the fastest rate to the slowest.
    """
    count, m = up.shape
    rows, columns = np.indices((m, m))
    band = np.zeros((count, m, 3 * m + 1))  # the transposed generator in LAPACK's band storage
    band[:, rows, 2 * m + columns - rows] = -phases
    band[:-1, :, 3 * m] = -up[:-1]
    band[1:, :, m] = -down[1:]
    if tail is not None:
        band[-1, rows, 2 * m + columns - rows] -= tail.returns * (rows != columns)
    leaving = -band.sum(axis=2).ravel()
    matrix = band.reshape(count * m, -1).T
    matrix[2 * m] = leaving * (1 + 2e-14)
    factors, pivots, _ = lapack.dgbtrf(matrix, m, m, overwrite_ab=True)
    weights = 1 / leaving
    for _ in range(3):
        weights = lapack.dgbtrs(factors, m, m, weights * leaving, pivots)[0]
        weights /= weights.sum()
    levels = np.maximum(weights, 0).reshape(count, m)
    if tail is not None:
        levels /= levels[:-1].sum() + levels[-1] @ tail.moments[:, 0]
    return QbdSolution(levels, tail)
