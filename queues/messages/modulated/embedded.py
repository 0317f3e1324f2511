"""A queue of bounded length in a Markov environment, embedded where an attempt to send begins.

Measure an attempt in work sent, not in time. The pair (messages present, state) is then a Markov
chain, from which the states of speed 0 are censored. Uniformise it, with the step P: an attempt of
any size law moves it by the sum of a[k] P**k, where a[k] is the chance of k steps.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy import linalg, sparse

from queues.arguments import Floats
from queues.deadline import check_deadline
from queues.messages.counts import cap_count, tail_sums
from queues.messages.modulated.net_input import NetInput
from queues.messages.modulated.stream import MessageStream
from queues.messages.schedules.arrivals import poisson_arrivals

_MOST_STEPS = 4096
_MOST_WORK = 5e10  # About the multiplications in the powers of P, were it dense.
_ROWS = 96
#: Chances below this are dropped, which keeps matrices banded and free of slow subnormal numbers.
_NEVER = 1e-40


@dataclass(frozen=True)
class EmbeddedChain:
    """Shares of time, with a last two axes for the number present and the state.

    The numbers are those of `levels`. `sending[k]` is the work sent after k steps of an attempt
    times the time by state that a unit of it takes, over the mean work with k steps, `dwell[k]`.
    `stalled` is the time before an attempt's first work. `begun` holds the chance of each state
    when a message is taken up. `unsettled` is the share of time after more steps than were taken,
    times how far the chain was still moving.
    """

    levels: Floats
    step_rate: float
    dwell: Floats
    sending: Floats
    stalled: Floats
    idle: Floats
    begun: Floats
    unsettled: float

    @property
    def busy(self) -> Floats:
        """The share of time at each level in each state."""
        return np.tensordot(self.dwell, self.sending, axes=1) + self.stalled


def solve_embedded(net: NetInput, stream: MessageStream, rates: Floats, low: int) -> EmbeddedChain:
    """Solve for the levels from `low` up; at the last, nothing more is admitted.

    `rates[0]` holds the messages per unit time by state when none is present, and the later rows
    those at the levels. Where `low` is above 1, a departure from it leaves as many.
    """
    count, states = len(rates) - 1, len(net.speeds)
    lifts, groups = _lifts(count + 1, stream.group), rates / stream.group
    rises = sparse.kron(sparse.csr_array(lifts[1:, 1:] - np.eye(count)), np.eye(states), "csr")
    switches = sparse.kron(sparse.eye_array(count), net.generator, "csr")
    moves = sparse.csr_array(sparse.diags_array(groups[1:].ravel()) @ rises + switches)
    speeds = np.tile(net.speeds, count)
    on, off = speeds > 0, speeds == 0
    waiting, stopping = np.linalg.inv(-moves[off][:, off].toarray()), moves[on][:, off]
    resuming = waiting @ moves[off][:, on]
    by_work = sparse.diags_array(1 / speeds[on]) @ (moves[on][:, on] + stopping @ _sparse(resuming))
    step_rate = max(float(-by_work.diagonal().min()), 1e-9 / stream.size.mean)
    step = abs(sparse.csr_array(sparse.eye_array(int(on.sum())) + by_work / step_rate))

    most = int(min(_MOST_STEPS, max(64, (_MOST_WORK / on.sum() ** 3) ** 2)))
    steps = poisson_arrivals(step_rate, stream.size, most)
    last = max(1, int(np.count_nonzero(tail_sums(steps.dwell) > 1e-14 * stream.size.mean)))
    chances, dwell = cap_count(steps.chances, last), cap_count(steps.dwell, last)
    attempt = _polynomial(chances, step)

    # From the end of an attempt to the start of the next: it stays, falls a level, or idles.
    moving = net.speeds > 0
    width, leaves = int(moving.sum()), 1 - stream.retransmit
    idling = np.linalg.inv(np.diag(groups[0]) - net.generator)[moving]
    woken = (
        np.kron(lifts[0, 1:], idling * groups[0])
        if low == 1
        else np.eye(states, len(speeds))[moving]
    )
    from_lowest = woken[:, on] + woken[:, off] @ resuming
    following = leaves * attempt[:, :width] @ from_lowest
    following[:, :-width] += leaves * attempt[:, width:]
    if stream.retransmit:
        following += stream.retransmit * attempt
    starts = _stationary(following, 2 * width)

    leaving = leaves * starts @ attempt
    fresh = leaving[:width] @ woken
    onward = step.T if _is_sparse(step) else step.toarray().T
    paths = np.array(list(accumulate(dwell[1:], lambda path, _: onward @ path, initial=starts)))
    sending, stalled = np.zeros((len(paths), len(speeds))), np.zeros(len(speeds))
    sending[:, on] = paths / speeds[on]
    sending[:, off] = sending[:, on] @ stopping @ waiting
    stalled[off] = fresh[off] @ waiting
    idle = leaving[:width] @ idling * (low == 1)
    total = float(dwell @ sending.sum(axis=1) + stalled.sum() + idle.sum())
    begun = fresh.reshape(count, states).sum(axis=0)
    begun[moving] += leaving[width:].reshape(-1, width).sum(axis=0)
    drift = float(np.abs(paths[-1] - paths[len(paths) // 2]).sum())
    return EmbeddedChain(
        levels=low + np.arange(count, dtype=float),
        step_rate=step_rate,
        dwell=dwell,
        sending=sending.reshape(-1, count, states) / total,
        stalled=stalled.reshape(count, states) / total,
        idle=idle / total,
        begun=begun / begun.sum(),
        unsettled=float(dwell[-1] * sending[-1].sum() / total * drift),
    )


def places_taken(count: int, group: float) -> Floats:
    """Entry [n, m]: the chance that a group which finds n has a member with m ahead of it."""
    chances = (1 - 1 / group) ** np.arange(count)
    return np.asarray(linalg.toeplitz(np.eye(1, count)[0], chances * (chances > _NEVER)))


def _lifts(count: int, group: float) -> Floats:
    """Entry [n, m]: the chance that a group takes n present to m, with no room above the last."""
    lifts = np.zeros((count, count))
    lifts[:, 1:] = places_taken(count, group)[:, :-1]
    lifts[:, :-1] /= group
    lifts[-1, -1] = 1
    return lifts


def _sparse(chances: Floats) -> sparse.csr_array:
    return sparse.csr_array(chances * (chances > _NEVER))


def _is_sparse(matrix: sparse.csr_array) -> bool:
    return bool(10 * matrix.nnz < matrix.shape[0] ** 2)


def _polynomial(coefficients: Floats, matrix: sparse.csr_array) -> Floats:
    """The sum of coefficients[k] matrix**k: by Horner's rule if the powers stay banded."""
    count, size = len(coefficients), matrix.shape[0]
    if count * matrix.nnz > size**2 / 5:
        return _dense_polynomial(coefficients, matrix.toarray())
    identity = sparse.eye_array(size, format="csr")
    total = coefficients[-1] * identity
    for coefficient in coefficients[-2::-1]:
        check_deadline()
        total = matrix @ total + coefficient * identity
    return np.asarray(total.toarray())


def _dense_polynomial(coefficients: Floats, matrix: Floats) -> Floats:
    """The same sum, in about twice the square root of as many products (Paterson-Stockmeyer)."""
    run = max(1, min(math.isqrt(len(coefficients)), (1 << 24) // matrix.size))
    stacked, total = np.zeros((run + 1, *matrix.shape)), None
    np.fill_diagonal(stacked[0], 1)
    for k in range(run):
        _add_product(stacked[k + 1], stacked[k], matrix)
    for first in reversed(range(0, len(coefficients), run)):
        own = coefficients[first : first + run]
        part = np.tensordot(own, stacked[: len(own)], axes=1)
        if total is not None:
            _add_product(part, total, stacked[-1])
        total = part
    return np.asarray(total)


def _add_product(found: Floats, left: Floats, right: Floats) -> None:
    """Add to `found` the product of two matrices that are zero outside a band."""

    def used(block: Floats) -> slice:
        columns = np.flatnonzero(block.any(axis=0))
        return slice(columns[0], columns[-1] + 1) if columns.size else slice(0)

    for first in range(0, len(left), _ROWS):
        check_deadline()
        rows = slice(first, first + _ROWS)
        inner = used(left[rows])
        outer = used(right[inner])
        part = left[rows, inner] @ right[inner, outer]
        found[rows, outer] += part * (part > _NEVER)


def _stationary(chances: Floats, reach: int) -> Floats:
    """Elimination without subtraction, for a chain that falls by at most `reach` states a step."""
    work, size = chances.copy(), len(chances)
    ends = np.maximum.accumulate(size - (work[:, ::-1] > 0).argmax(axis=1)).tolist()
    for k in range(size - 1):
        check_deadline()
        near, later = slice(k + 1, k + 1 + reach), slice(k + 1, ends[k])
        work[near, k] /= max(work[k, later].sum(), 1e-200)
        work[near, later] += work[near, k, None] * work[k, later]
    weights = np.eye(1, size, size - 1)[0]
    for k in range(size - 2, -1, -1):
        weights[k] = weights[k + 1 : k + 1 + reach] @ work[k + 1 : k + 1 + reach, k]
        weights[k:] /= max(1.0, weights[k])
    return np.asarray(weights / weights.sum())
