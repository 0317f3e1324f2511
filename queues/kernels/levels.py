"""The elimination of levels in `qbd`, compiled, for diagonal blocks up and down."""

import math

import numpy as np

from queues.arguments import Floats
from queues.chains.modulating import ModulatingChain
from queues.chains.qbd import QbdSolution, Tail
from queues.compiler import inlined, kernel

#: The phases up to which these loops are quicker than LAPACK.
_MOST_PHASES = 48


def solve_below(
    chain: ModulatingChain, up: Floats, down: Floats, tail: Tail | None
) -> QbdSolution | None:
    """As `ModulatingChain.solve_below`.

    None for many phases, if the chances span more than a float can hold, or if the very first
    state is never returned to.
    """
    if (m := len(chain.rates)) > _MOST_PHASES:
        return None
    levels = np.empty(up.shape)
    returns, moments = (tail.returns, tail.moments) if tail else (np.zeros((m, m)), np.ones((m, 1)))
    # Another layout of any array would be compiled anew.
    found = _fill(levels, *map(np.ascontiguousarray, (chain.rates, up, down, returns, moments)))
    return QbdSolution(levels, tail) if found else None


@kernel
def _fill(
    levels: Floats, rates: Floats, up: Floats, down: Floats, returns: Floats, moments: Floats
) -> bool:
    """Eliminate the levels from the last down, fill in their chances, and say if that worked."""
    count, m = levels.shape
    last = count - 1
    times, exits = np.empty((count, m, m)), np.empty(m)
    for n in range(last, -1, -1):
        block = times[n]
        for i in range(m):
            for j in range(m):
                back = up[n, i] * times[n + 1, i, j] * down[n + 1, j] if n < last else returns[i, j]
                block[i, j] = rates[i, j] + back
            exits[i] = down[n, i] if n else 0.0
        if n == 0:  # From a state to an exit placed there, times are in proportion to chances.
            exits[0] = 1.0
        _times_before_exit(block, exits)

    total = 0.0
    for n in range(count):
        for j in range(m):
            levels[n, j] = 0.0 if n else times[0, 0, j]
        for i in range(m if n else 0):
            entering = levels[n - 1, i] * up[n - 1, i]
            for j in range(m):
                levels[n, j] += entering * times[n, i, j]
        for j in range(m):
            total += levels[n, j] * (1.0 if n < last else moments[j, 0])
    for n in range(count):
        for j in range(m):
            levels[n, j] /= total
    return 0 < total < math.inf


@inlined
def _times_before_exit(block: Floats, exits: Floats) -> None:
    """Overwrite the rates from i to j with the mean time in j, from i until an exit."""
    m = len(exits)
    for k in range(m):
        leaving = exits[k]
        for j in range(k + 1, m):
            leaving += block[k, j]
        stay, block[k, k] = 1 / leaving, 1.0
        exits[k] *= stay
        for j in range(m):
            block[k, j] *= stay
        for i in range(m):
            if i != k:
                rate, block[i, k] = block[i, k], 0.0
                exits[i] += rate * exits[k]
                for j in range(m):
                    block[i, j] += rate * block[k, j]
