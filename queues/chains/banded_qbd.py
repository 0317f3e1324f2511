"""A quick stationary solve for levels of few phases, which a move between levels keeps."""

import numpy as np

from queues.arguments import Floats
from queues.chains.banded import banded_stationary
from queues.chains.qbd import QbdSolution, Tail


def solve_banded_qbd(up: Floats, phases: Floats, down: Floats, tail: Tail | None) -> QbdSolution:
    """What `qbd.eliminate` gives, from one banded factorisation instead of a loop over levels.

    `up[n]` and `down[n]` are the rates out of level n, and `phases` the rates within every level,
    with a zero diagonal. Unlike elimination it loses digits where the chain is stiff.
    """
    count, m = up.shape
    rows, columns = np.indices((m, m))
    level = np.zeros((m, 2 * m + 1))
    level[rows, m + columns - rows] = phases
    moves = np.tile(level, (count, 1, 1))
    moves[:-1, :, -1], moves[1:, :, 0] = up[:-1], down[1:]
    if tail is not None:
        moves[-1, rows, m + columns - rows] += tail.returns
    levels = banded_stationary(moves.reshape(count * m, -1)).reshape(count, m)
    if tail is not None:
        levels /= levels[:-1].sum() + levels[-1] @ tail.moments[:, 0]
    return QbdSolution(levels, tail)
