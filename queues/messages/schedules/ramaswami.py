"""The chain's stationary weights, level by level and without subtraction.

The level falls by at most one a step. Going down from the top, each level is cut out in turn:

    B[n][d] = P(first come to n or below at n, in each state | start at n - d)
            = jump[d] moves(n) + B[n + 1][d + 1] G[n + 1],
    G[n]    = P(first come to n - 1 in each state | start at n) = V[n] fall moves(n - 1),

where V[n] = (I - B[n][0])^-1 counts the visits to n before a fall. Then, going up, the weights
are x[n] = sum over d >= 1 of x[n - d] B[n][d] V[n]. This is Ramaswami's recursion with blocks that
depend on the level. Far from the top and above the horizon B settles, and is reused.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats
from queues.deadline import check_deadline
from queues.messages.counts import tail_sums
from queues.messages.schedules.markov_schedule import Chain

#: The least chance of a fall. Under a heavier overload the lower levels are as good as empty.
LEAST_FALL = 1e-60
_LEAK = 1e-100  # Lets a level that is never left hold all but a negligible share of the weight.
_MOST_STORED = 1 << 23


def finite_weights(chain: Chain, buffer: int) -> Floats:
    """The weights of starts by level and state, up to a factor."""
    sweep = _Sweep(chain, buffer)
    return _climb(sweep.rising(buffer, None), buffer + 1, len(chain.sends))


def lowest_weights(chain: Chain, count: int) -> tuple[Floats, float]:
    """The same for the first `count` levels of an unbounded queue, with their relative error.

    Arrivals are counted only to some margin above these levels. That matters only through the
    state in which the server comes back down, which it forgets at a geometric rate.
    """
    falls = chain.limit
    for margin in (48, 192, 768):
        sweep = _Sweep(chain, count + margin)
        settled = sweep.settle(falls)
        falls, error = settled.falls, sweep.cut_off
        if error:
            rates = np.abs(np.linalg.eigvals(falls))
            error *= rates.max(initial=0.0, where=rates < 1 - 1e-12) ** margin
        if error < 1e-10:
            break
    return _climb(sweep.rising(count - 1, settled), count, len(chain.sends)), error


@dataclass(frozen=True)
class _Level:
    entries: Floats  # B
    visits: Floats  # V
    falls: Floats  # G
    settled: bool


class _Sweep:
    """Cuts out the levels of a chain, with arrivals counted up to `most`."""

    def __init__(self, chain: Chain, most: int) -> None:
        self.chain = chain
        counts = [each.chances for each in chain.arrivals(most)]
        self.jumps = np.zeros((max(map(len, counts)), len(counts)))
        for state, (chances, sends) in enumerate(zip(counts, chain.sends, strict=True)):
            self.jumps[: len(chances) - sends, state] = chances[sends:]
        self.tails = tail_sums(self.jumps)
        self.fall = chain.sends * np.maximum([chances[0] for chances in counts], LEAST_FALL)
        self.tops = chain.room - chain.sends
        self.lowest_top = float(self.tops.min())
        self.steady = self.jumps[:, :, None] * chain.table[-1]
        #: The share of arrivals that the count may have left out.
        self.cut_off = max((c[-1] / c[1:].sum() for c in counts if len(c) > most), default=0.0)

    def settle(self, falls: Floats) -> _Level:
        """The level that repeats for ever above the horizon of an unbounded queue.

        There B[d] sums jump[d + k] moves G**k over k, and G is iterated from the guess `falls`.
        """
        change, above_horizon = math.inf, self.chain.horizon + 1
        for _ in range(100_000):
            returns = _returns(self.jumps, self.chain.table[-1], falls)
            level = self._finish(returns[None], self.fall, above_horizon, False)
            falls, change, before = level.falls, np.abs(level.falls - falls).max(), change
            if change <= 1e-14 or before <= change <= 1e-12:  # Only rounding is left.
                entries = self.steady.copy()
                for depth in range(len(entries) - 2, -1, -1):
                    entries[depth] += entries[depth + 1] @ falls
                return self._finish(entries, self.fall, above_horizon, True)
        raise ArithmeticError("the server's state does not settle while the queue is long")

    def rising(self, top: int, above: _Level | None) -> Iterator[_Level]:
        """Levels 0 to `top`. Where they would fill memory, they are made twice, in runs."""
        run = max(math.isqrt(top), _MOST_STORED // self.steady.size, 1)
        marks = [(top, above)]
        while marks[-1][0] >= run:
            first, level = marks[-1]
            marks.append((first - run, self._run(first, level, run)[-1]))
        for first, level in reversed(marks):
            yield from reversed(self._run(first, level, min(run, first + 1)))

    def _run(self, first: int, level: _Level | None, count: int) -> list[_Level]:
        levels = []
        for number in range(first, first - count, -1):
            if not (level and level.settled and number > self.chain.horizon):
                level = self._below(level, number)
            levels.append(level)
        return levels

    def _below(self, above: _Level | None, number: int) -> _Level:
        check_deadline()
        chain, depth = self.chain, min(len(self.jumps), number + 1)
        usual = chain.horizon < number < self.lowest_top
        if usual:
            entries, fall = self.steady[:depth].copy(), self.fall
        else:
            jumps = np.where(number == self.tops, self.tails[:depth], self.jumps[:depth])
            entries = (jumps * (number <= self.tops))[:, :, None] * chain.moves(number)
            fall = np.where(number > self.tops, 1.0, self.fall)
        if number == 0:  # A send with nothing to send ends the walk; `_climb` reports it.
            entries[:, chain.sends > 0], fall = 0.0, chain.sends.astype(float)
        if above:
            higher = above.entries[1 : depth + 1]
            passed = (higher.reshape(-1, len(fall)) @ above.falls).reshape(higher.shape)
            entries[: len(higher)] += passed
        settled = False
        if above and usual and number % 8 == 0:
            change = np.abs(entries - above.entries[:depth])
            settled = bool((change <= 1e-13 * self.tails[:depth, :, None]).all())
        return self._finish(entries, fall, number, settled)

    def _finish(self, entries: Floats, fall: Floats, number: int, settled: bool) -> _Level:
        visits = count_visits(entries[0], fall)
        moves = self.chain.moves(max(number - 1, 0))
        return _Level(entries, visits, (visits * fall) @ moves, settled)


def _returns(jumps: Floats, moves: Floats, falls: Floats) -> Floats:
    """The sum of diag(jumps[k]) moves falls**k, by Horner's rule over runs of terms."""
    run = math.isqrt(len(jumps))
    powers = np.array(list(accumulate([falls] * (run - 1), np.matmul, initial=moves)))
    weights = np.zeros((-(-len(jumps) // run) * run, len(moves)))
    weights[: len(jumps)] = jumps
    sums = weights.T.reshape(len(moves), -1, run) @ powers.swapaxes(0, 1)
    stride = np.linalg.matrix_power(falls, run)
    return np.asarray(reduce(lambda total, part: total @ stride + part, sums.swapaxes(0, 1)[::-1]))


def _climb(levels: Iterator[_Level], count: int, states: int) -> Floats:
    """The weights x, kept from the top down so that each sum over d is one product."""
    weights = np.zeros((count, states))
    weights[-1] = next(levels).visits[0]
    weights[-1] /= weights[-1].sum()
    for row, level in zip(range(count - 2, -1, -1), levels, strict=True):
        check_deadline()
        lower = weights[row + 1 : row + len(level.entries)].ravel()
        inflow = lower @ level.entries[1:].reshape(-1, states)[: len(lower)]
        weights[row] = inflow @ level.visits
        if (total := weights[row].sum()) > 1e30:
            weights[row:] /= total
    return weights[::-1] / float(weights.max())


def count_visits(stay: Floats, leave: Floats) -> Floats:
    """(I - stay)^-1, with each diagonal entry rebuilt as the sum of the other ways out."""
    size = len(leave)
    matrix = -stay
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, leave - matrix.sum(axis=1))
    *_, transposed, singular = lapack.dgesv(matrix.T, np.eye(size))
    visits: Floats = transposed.T
    if not singular and visits.min() >= 0 and visits.max() < 1e3:
        return visits
    # Exits are rare, so elimination may have cancelled. Repeat it with sums alone.
    work = np.column_stack([stay, leave + _LEAK, np.eye(size)])
    for state, row in enumerate(work):
        row[state] = 0
        row /= row[: size + 1].sum()
        work += np.outer(work[:, state], row)
        work[:, state] = 0
    return work[:, size + 1 :]
