"""The level-dependent quasi-birth-death process (Núñez Queija 2000, sections 2.7 and 4.7).

Levels are eliminated one by one. As in the algorithm of Grassmann, Taksar and Heyman, each
diagonal is rebuilt as the sum of the other rates, so nothing is subtracted and overload is safe.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from queues.arguments import Floats, as_count, as_finite, as_shaped, as_square
from queues.deadline import check_deadline

# What becomes of the sums of k**0, k**1 and k**2 when k goes up by one, down by one, or is halved.
_ONE_UP = np.array([[1.0, 1, 1], [0, 1, 2], [0, 0, 1]])
_ONE_DOWN = np.array([[1.0, -1, 1], [0, 1, -2], [0, 0, 1]])
_HALVED = np.array([1, 0.5, 0.25])


@dataclass(frozen=True)
class Tail:
    """Endless equal levels, as seen from the level below them.

    `returns[i, j]` is the rate of excursions that leave that level in phase i and come back in
    phase j. Per unit of probability in phase i there, `moments[i, p]` sums k**p over the
    probabilities k levels higher, for p = 0, 1, 2 and k >= 0. `ratio` is Neuts' matrix R.
    """

    returns: Floats
    moments: Floats
    ratio: Floats


@dataclass(frozen=True)
class QbdSolution:
    """A stationary distribution: `levels[n][i]` is the probability of level n and phase i."""

    levels: Sequence[Floats] | Floats
    tail: Tail | None = None

    def level(self, n: int) -> Floats:
        """The probabilities of the phases at any level."""
        n = as_count("n", n)
        beyond = n - (len(self.levels) - 1)
        if beyond <= 0:
            return self.levels[n]
        if self.tail is None:
            return np.zeros_like(self.levels[-1])
        return np.asarray(self.levels[-1] @ np.linalg.matrix_power(self.tail.ratio, beyond))

    @property
    def mean(self) -> float:
        """The mean level."""
        return self.moments(np.arange(len(self.levels), dtype=float))[0]

    @property
    def variance(self) -> float:
        """The variance of the level."""
        return self.moments(np.arange(len(self.levels), dtype=float))[1]

    def moments(self, values: Floats) -> tuple[float, float]:
        """The mean and variance of `values[level]`, continued into the tail by its last step."""
        if isinstance(self.levels, np.ndarray):
            mass = self.levels.sum(axis=1)
        else:
            mass = np.array([level.sum() for level in self.levels])
        first = second = 0.0
        if self.tail is not None:
            step = float(values[-1] - values[-2])
            mass[-1], first, second = self.levels[-1].dot(self.tail.moments).tolist()
            first, second = first * step, second * step**2
        mean = float(mass.dot(values)) + first
        gaps = values - mean
        return mean, max(0.0, float(mass.dot(gaps * gaps) + 2 * gaps[-1] * first + second))

    def reach(self, values: Floats, tolerance: float) -> int:
        """A value above which the levels add less than `tolerance`, relatively, to the mean."""
        small = tolerance * (1 + self.moments(values)[0])
        step, level = values[-1] - values[-2], self.levels[-1]
        if self.tail is None or level @ self.tail.moments @ [values[-1], step, 0] <= small:
            above = np.cumsum((np.sum(self.levels, axis=1) * values)[::-1])
            return int(values[-max(1, int(above.searchsorted(small)))])
        beyond, powers = self.tail.moments[:, 1] * step, [self.tail.ratio]
        while level @ powers[-1] @ beyond > small and len(powers) < 50:
            powers.append(powers[-1] @ powers[-1])
        distance = 2
        for exponent in reversed(range(len(powers))):
            if (higher := level @ powers[exponent]) @ beyond > small:
                level, distance = higher, distance + 2**exponent
        return int(values[-1] + distance * step)


def solve_qbd(
    up: Sequence[ArrayLike],
    within: Sequence[ArrayLike],
    down: Sequence[ArrayLike],
    *,
    tail: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
) -> QbdSolution:
    """The stationary distribution of an irreducible chain that moves one level at a time.

    Parameters
    ----------
    up, down : sequence of matrices
        `up[n]` holds the rates from level n to n + 1, and `down[n]` those from n + 1 to n.
    within : sequence of matrices
        The rates between the phases of each level; diagonals are ignored. Levels may differ in
        size.
    tail : (up, within, down), optional
        The blocks of levels that follow the last one without end.

    Returns
    -------
    QbdSolution
        With `levels`, `level(n)`, `mean` and `variance`.

    Raises
    ------
    ValueError
        If a block has the wrong shape or a rate that is negative or not finite, if some phases
        never leave their level, or if the tail drifts upwards.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), 2.7 and 4.7.

    Examples
    --------
    >>> queue = solve_qbd([[[1]]], [[[0]], [[0]]], [[[2]]], tail=([[1]], [[0]], [[2]]))
    >>> round(queue.mean, 12), round(queue.variance, 12)
    (1.0, 2.0)
    """
    if not len(up) == len(down) == len(within) - 1 >= (tail is not None):
        raise ValueError("give one up and one down block between each two levels")
    withins = [between_states(f"within[{n}]", block) for n, block in enumerate(within)]
    shapes = list(pairwise(len(block) for block in withins))
    ups = [_as_block(f"up[{n}]", up[n], shape) for n, shape in enumerate(shapes)]
    downs = [_as_block(f"down[{n}]", down[n], shape[::-1]) for n, shape in enumerate(shapes)]
    if tail is None:
        return eliminate(ups, withins, downs, None)
    if len(tail) != 3:
        raise ValueError("tail must be three blocks: up, within and down")
    last = withins[-1].shape
    rise, fall = (
        _as_block("the tail's up", tail[0], last),
        _as_block("the tail's down", tail[2], last),
    )
    stay = _as_block("the tail's within", between_states("the tail's within", tail[1]), last)
    if stationary(rise + stay + fall) @ (rise - fall).sum(axis=1) >= 0:
        raise ValueError("the tail drifts upwards, so there is no stationary distribution")
    return eliminate(ups, withins, downs, close_tail(rise, stay, fall))


def eliminate(
    up: Iterable[Floats], within: Sequence[Floats], down: Iterable[Floats], tail: Tail | None
) -> QbdSolution:
    """`solve_qbd` without its checks."""
    # Upwards: `censored` has the rates within a level when time spent below it is cut out.
    censored, ratios = within[0], []
    for rise, stay, fall in zip(up, within[1:], down, strict=True):
        check_deadline()
        ratios.append(_solve(_holding(censored, rise.sum(axis=1)).T, fall.T).T)
        censored = stay + ratios[-1] @ rise
    levels = [stationary(censored if tail is None else censored + tail.returns)]
    logs = [0.0]
    for ratio in reversed(ratios):
        lower = levels[-1] @ ratio
        total = lower.sum()
        levels.append(lower / total if total else lower)
        logs.append(logs[-1] + (math.log(total) if total else -math.inf))
    scales = np.exp(np.array(logs) - max(logs))
    beyond = 0.0 if tail is None else scales[0] * (levels[0] @ tail.moments[:, 0] - 1)
    scales /= scales.sum() + beyond
    return QbdSolution(
        tuple(s * level for s, level in zip(scales, levels, strict=True))[::-1], tail
    )


def close_tail(up: Floats, within: Floats, down: Floats) -> Tail:
    """Sum up a tail that drifts downwards, by cyclic reduction.

    Each round cuts out every second level and credits its moments to its two neighbours. Summing
    powers of R instead would cancel where slow phases put an eigenvalue next to 1.
    """
    m = len(up)
    # A level that is still in. Its columns: up, down, moments (in strides), within.
    level = np.zeros((m, 3 * m + 3), order="F")
    rise, fall, moments, stay = np.split(level, [m, 2 * m, 2 * m + 3], axis=1)
    rise[:], fall[:], moments[:, 0], stay[:] = up, down, 1, within
    diagonal = np.einsum("ii->i", stay)
    minus_rates = np.repeat([-1.0, 0.0, -1.0], [2 * m, 3, m])
    returns, edge, stride = np.zeros((m, m)), moments.copy(), 1.0
    for _ in range(100):
        diagonal[:] = 0
        diagonal[:] = level @ minus_rates
        ends = -_solve(stay, level[:, : 2 * m + 3])  # how a stay in a level that is cut out ends
        above, below = rise @ ends, fall @ ends
        gained = above[:, 2 * m :] @ _ONE_UP
        edge += gained
        moments += gained + below[:, 2 * m :] @ _ONE_DOWN
        returns += above[:, m : 2 * m]
        stay += above[:, m : 2 * m] + below[:, :m]
        rise[:], fall[:] = above[:, :m], below[:, m : 2 * m]
        if (gained[:, 2] <= 1e-7 * edge[:, 2]).all():  # the next round would add its square
            break
        edge *= _HALVED
        moments *= _HALVED
        stride *= 2
    else:
        raise ArithmeticError("cyclic reduction did not converge: the tail barely drifts downwards")
    edge *= [1, stride, stride**2]
    ratio = _solve(_holding(within + returns, down.sum(axis=1)).T, up.T).T
    return Tail(returns, edge, ratio)


def stationary(rates: Floats) -> Floats:
    """The stationary distribution of a small chain, without subtraction; diagonals are ignored."""
    work = np.array(rates, dtype=float)
    size = len(work)
    for k in range(size - 1):
        leaving = work[k, k + 1 :].sum()
        if leaving <= 0:  # the later states are never reached
            size = k + 1
            break
        work[k + 1 :, k] /= leaving
        work[k + 1 :, k + 1 :] += np.outer(work[k + 1 :, k], work[k, k + 1 :])
    weights = np.zeros(len(work))
    weights[size - 1] = 1
    for k in range(size - 2, -1, -1):
        weights[k] = weights[k + 1 :] @ work[k + 1 :, k]
        weights /= weights.sum()
    return weights


def _holding(rates: Floats, leaving: Floats) -> Floats:
    """Minus the generator with these rates between phases, and these out of the level."""
    matrix = np.negative(rates, order="C")
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal[:] = 0
    diagonal[:] = leaving - matrix.sum(axis=1)
    return matrix


def _solve(holding: Floats, right: Floats) -> Floats:
    *_, solution, failed = lapack.dgesv(holding, right)
    if failed:
        raise ValueError("some phases never leave their level, so the chain is not irreducible")
    return np.asarray(solution)


def between_states(name: str, generator: ArrayLike) -> Floats:
    """A copy of a square matrix of rates, with its diagonal set to zero."""
    rates = as_square(name, np.array(as_finite(name, generator), ndmin=2))
    np.fill_diagonal(rates, 0)
    return as_finite(name, rates, 0)


def _as_block(name: str, block: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return as_shaped(name, np.atleast_2d(as_finite(name, block)), shape, 0)
