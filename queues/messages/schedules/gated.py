"""Gated service: a visit sends those that the server finds, and leaves those that come meanwhile.

The server's state is as large as the queue, so the chain is embedded only where a vacation ends.

Without a buffer, the number that a visit leaves behind is a branching process. With S and V the
transforms of a service and a vacation, and L the arrival rate, its generating function at
1 - x[0] / L is the product V(x[1]) V(x[2]) ..., where x[k + 1] = L (1 - S(x[k])).
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, sparse, special

from queues.arguments import Complexes, Floats, Integers
from queues.deadline import check_deadline
from queues.distributions import Distribution
from queues.messages.counts import cap_count, invert_lattice, tail_sums
from queues.messages.schedules.equilibrium import (
    Decomposed,
    Equilibrium,
    Finite,
    Overloaded,
    is_overload,
    service_starts,
    starts_from_vacations,
)
from queues.messages.schedules.markov_schedule import Chain, MarkovSchedule, ServerActivity
from queues.messages.schedules.queue import ScheduledQueue
from queues.messages.schedules.vacations import AWAY, SENDING

_ORDER = 12  # Nodes in each interpolation.
_BLOCK = 128
_SMALL_STEP = 0.1  # In log x. With steps below this the product is taken as an integral.
_POINTS, _WEIGHTS = legendre.leggauss(10)
#: Turns values at the Gauss points into derivatives there.
_SLOPES = legendre.legval(_POINTS, legendre.legder(np.linalg.inv(legendre.legvander(_POINTS, 9))))


def gated_queue(
    rate: float, service: Distribution, vacation: Distribution, buffer: int | None
) -> ScheduledQueue:
    """The queue whose visits send only those found on return."""
    chain = Chain(rate, one_vacation_schedule(service, vacation), buffer)
    load = float(chain.gains[1])
    solved: Equilibrium
    if buffer:
        solved = _solve_finite(chain, buffer)
    elif is_overload(load):
        solved = Overloaded(chain, np.array([0.0, 1.0, 0.0]), load)
    else:
        solved = _BranchingProcess(chain, service, vacation)
    return ScheduledQueue.of(solved)


def one_vacation_schedule(service: Distribution, vacation: Distribution) -> MarkovSchedule[int]:
    """It waits for those ahead and for one vacation, and their order does not change the sum.

    So let the vacation (0) follow the service that it arrives in (1), and the rest (2) follow that.
    The move from 0 to 1 is made only at an empty queue, which the message never meets.
    """
    send = ServerActivity("send", service, phase=SENDING)
    return MarkovSchedule(
        {0: ServerActivity("away", vacation, phase=AWAY), 1: send, 2: send},
        lambda state, n: 0 if state == 1 else 2 if n else 1,
    )


def _solve_finite(chain: Chain, buffer: int) -> Finite:
    """Solve for the number found on return, and derive the rest.

    The outcome of a visit varies smoothly with that number, on the scale of its square root. So it
    is worked out at some nodes only, and each other number is shared among the nodes near it.
    """
    away, send = (each.chances for each in chain.arrivals(buffer)[:2])
    nodes, load = _nodes(buffer), float(chain.gains[1])
    left = _left_by_visits(chain, nodes, buffer)
    found = np.array([_add_counts(row, away, buffer) for row in left])
    balance = (found @ _interpolation(nodes)).T - np.eye(len(nodes))
    balance[-1] = 1
    weights = np.linalg.solve(balance, np.arange(len(nodes)) == len(nodes) - 1)
    vacations, sent = weights @ left, float(weights @ nodes)
    vacations[vacations < (1e-15 if load <= 1 else 1e-12)] = 0

    starts = starts_from_vacations(chain, vacations)
    starts /= starts[:, 0].sum()
    missing = sent - float(starts[:, 1].sum())
    if load > 1:
        # Vacations too rare to resolve are each followed by a very long climb back to the top. It
        # is spent as in the plain queue, and the number sent in a visit says how long it is.
        plain, _ = service_starts(send, 1.0 * (np.arange(buffer + 1) == 1), full=True)
        starts[:, 1] = np.maximum(starts[:, 1] + missing * plain / plain.sum(), 0)
    return Finite(chain, starts, load, 1e-9 + (abs(missing) / (1 + sent) if load <= 1 else 0))


def _nodes(buffer: int) -> Integers:
    nodes = [0]
    while (last := nodes[-1]) < buffer:
        nodes.append(last + max(1, int(min(0.5 * math.sqrt(last), 0.15 * (buffer - last)))))
    return np.array(nodes)


def _interpolation(nodes: Integers) -> "sparse.csr_array[np.float64]":
    """Lagrange weights, from the nodes (columns) to every number up to the last (rows)."""
    numbers, order = np.arange(nodes[-1] + 1), min(_ORDER, len(nodes))
    first = np.clip(np.searchsorted(nodes, numbers) - order // 2, 0, len(nodes) - order)
    near = first[:, None] + np.arange(order)
    weights = np.empty(near.shape)
    for column in range(order):
        own, others = nodes[near[:, [column]]], nodes[np.delete(near, column, axis=1)]
        weights[:, column] = ((numbers[:, None] - others) / (own - others)).prod(1)
    return sparse.csr_array((weights.ravel(), (numbers.repeat(order), near.ravel())))


def _left_by_visits(chain: Chain, nodes: Integers, buffer: int) -> Floats:
    """The distribution of the number left behind by a visit to each of `nodes` messages.

    Let R[k] count the arrivals in the last k services of a visit to n. With a buffer of N, at least
    N - y are left if R[n] >= N - y, unless R[k] - k comes down to -y at some k < n. By the ballot
    theorem it first does so at k with chance P(R[k] = k - y) y / k; the other n - k services must
    then have brought at least N - k. Both chances are smooth in k, and are worked out at marks.
    """
    marks = _marks(nodes, float(chain.gains[1]))
    most = buffer + _ORDER * int(np.diff(marks).max())
    chances, spread = chain.arrivals(most)[1].chances, _interpolation(marks)
    tails = np.zeros((len(nodes), buffer + 2))
    rises = np.zeros((len(marks), len(nodes)))  # P(R[k] - k >= N - n)
    for row, (k, sums) in enumerate(zip(marks, _sums(chances, marks, most), strict=True)):
        tail = tail_sums(sums)
        tails[nodes == k, :buffer] = tail[:buffer]
        rises[row] = tail[np.minimum(buffer - nodes + k, most)]
    rest = nodes - np.arange(buffer + 1)[:, None]
    others = spread.T @ (np.take_along_axis(spread @ rises, np.maximum(rest, 0), 0) * (rest > 0))

    each = _sums(chances, marks, buffer)
    for first in range(0, len(marks), _BLOCK):
        block = marks[first : first + _BLOCK]
        hits = np.zeros((len(block), block[-1]))
        for hit, k, sums in zip(hits, block, each, strict=False):
            hit[len(hit) - k :] = sums[:k] * (1 - np.arange(k) / max(k, 1))
        tails[:, buffer - block[-1] : buffer] -= others[first : first + _BLOCK].T @ hits
    return -np.diff(tails, axis=1)


def _marks(nodes: Integers, load: float) -> Integers:
    """The nodes, and points between them: the more, the faster R[k] - k drifts for its spread."""
    parts = min(math.ceil(2 * max(1, abs(1 - load) / math.sqrt(load))), int(np.diff(nodes).max()))
    places = np.arange((len(nodes) - 1) * parts + 1) / parts
    return np.unique(np.interp(places, np.arange(len(nodes)), nodes).round().astype(int))


def _sums(chances: Floats, counts: Integers, most: int) -> Iterator[Floats]:
    """The distributions of the arrivals in these numbers of services, rising from 0, capped."""
    steps = [np.ones(1)]
    for _ in range(np.diff(counts).max()):
        steps.append(np.trim_zeros(_add_counts(steps[-1], chances, most), "b"))
    sums = steps[0]
    for gap in np.diff(counts, prepend=0):
        yield (sums := _add_counts(sums, steps[gap], most))


def _add_counts(first: Floats, second: Floats, most: int) -> Floats:
    """The distribution of a sum of two counts, capped, with an entry for each of 0 to `most`."""
    check_deadline()
    low, high = np.flatnonzero(np.abs(first) > 1e-30)[[0, -1]]
    part, size = first[low : high + 1], high - low + len(second)
    if min(len(part), len(second)) < 400:
        total = np.convolve(part, second)
    else:
        length = fft.next_fast_len(size, real=True)
        total = fft.irfft(fft.rfft(part, length) * fft.rfft(second, length), length)[:size]
    padding = np.zeros(max(0, most + 1 - low - size))
    return cap_count(np.concatenate([np.zeros(low), total, padding]), most)


class _BranchingProcess(Decomposed):
    """The stable gated queue without a buffer."""

    def __init__(self, chain: Chain, service: Distribution, vacation: Distribution) -> None:
        load = float(chain.gains[1])
        self._service, self._vacation, self._cycle = service, vacation, vacation.mean / (1 - load)
        super().__init__(chain, load, chain.rate * load * self._cycle)

    def left(self, count: int) -> Floats:
        rate = self.chain.rate
        return invert_lattice(
            lambda s: self.left_transform(rate * (1 - np.exp(-s))), count, 8 * count, 1e-14
        )

    def left_transform(self, s: Complexes) -> Complexes:
        x, product = self._next(s), np.ones_like(s)
        going, slow = np.arange(len(s)), np.zeros(len(s), dtype=bool)
        while going.size:
            check_deadline()
            path = [x[going]]
            for _ in range(8):
                path.append(self._next(path[-1]))
            factors = 1 - self._vacation.laplace_complement(np.concatenate(path[:-1]))
            factor = factors.reshape(8, -1).prod(axis=0)
            x[going], product[going] = path[-1], product[going] * factor
            # For small x the factors to come make exp(-x C), with C the mean cycle.
            change = factor * np.exp(-self._cycle * path[-1]) - np.exp(-self._cycle * path[0])
            near = np.abs(path[-1]) * self._cycle < 0.1
            size = np.abs(product[going])
            done = (near & (size * np.abs(change) < 1e-12)) | (size < 1e-17)
            creeping = np.abs(path[-1] - path[-2]) < _SMALL_STEP * np.abs(path[-2])
            slow[going] = creeping & (np.abs(path[-1]) * self._vacation.mean < 0.5) & ~done
            going = going[~(done | slow[going])]
        rest = -self._cycle * x
        if slow.any():
            rest[slow] = self._log_of_rest(x[slow])
        return np.asarray(product * np.exp(rest))

    def _next(self, x: Complexes) -> Complexes:
        return self.chain.rate * self._service.laplace_complement(x)

    def _log_of_rest(self, start: Complexes) -> Complexes:
        """The log F of the product from x = `start` on, when the steps h in u = log x are small.

        F(u) - F(u + h) = log V, so F' = -(log V) / h - h F''/2 - h**2 F'''/6 - ... Iterate that
        along the ray from 0, and integrate it. Near full load this saves thousands of factors.
        """
        panels = max(1, math.ceil(math.log(np.abs(start).max() * self._cycle) / 2) + 11)
        x = start[:, None, None] * np.exp(_POINTS - 1 - 2 * np.arange(panels)[:, None])
        step = np.log(self._next(x.ravel()).reshape(x.shape) / x)
        logs = special.log1p(-self._vacation.laplace_complement(x.ravel())).reshape(x.shape)
        terms = [-logs / step]  # The parts of F', by their order in h.
        for order in range(1, 5):
            terms.append(np.zeros_like(x))
            for power in range(1, order + 1):
                derivative = terms[order - power] @ np.linalg.matrix_power(_SLOPES, power)
                terms[order] -= step**power * derivative / math.factorial(power + 1)
        beyond = -self._cycle * start * math.exp(-2 * panels)
        return np.asarray((np.sum(terms, axis=0) @ _WEIGHTS).sum(axis=1) + beyond)
