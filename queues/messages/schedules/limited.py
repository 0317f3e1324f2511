"""Limited service without a buffer, embedded only where a vacation ends.

A visit that finds m or more sends m, so from m up the number found is a random walk. All else
follows from the chances q[n] of finding n < m, which need only where that walk comes down.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
from queues.messages.counts import cap_count, convolution_powers
from queues.messages.schedules.equilibrium import Decomposed, Overloaded, is_overload
from queues.messages.schedules.gated import one_vacation_schedule
from queues.messages.schedules.markov_schedule import Chain
from queues.messages.schedules.queue import ScheduledQueue
from queues.messages.schedules.ramaswami import count_visits


def limited_queue(
    rate: float, service: Distribution, vacation: Distribution, limit: int, *, gated: bool
) -> ScheduledQueue:
    """The queue whose visits send at most `limit`: if `gated`, of those found on return."""
    # Later arrivals change no wait, so only the durations in this chain are used.
    chain = Chain(rate, one_vacation_schedule(service, vacation), None)
    load = float(chain.gains[1] + chain.gains[0] / limit)
    if is_overload(load):
        return ScheduledQueue.of(Overloaded(chain, np.array([1.0, limit, 0.0]), load))
    return ScheduledQueue.of(_Limited(chain, load, limit, gated))


class _Limited(Decomposed):
    """The stable queue. With e[k] the chance that a visit sends k < m, the number left generates

        L(z) = sum of e[k] c**k (1 - t**(m - k)) / (1 - t**m V),   t = S / z,

    where S and V generate the arrivals in a service and a vacation, and c is S if gated, else 1.
    L(1) = 1 scales e. The mean L'(1) needs two moments of each time, so no heavy tail is cut short.
    """

    def __init__(self, chain: Chain, load: float, limit: int, gated: bool) -> None:
        self._limit, self._gated = limit, gated
        self._walk = walk = _Walk.of(chain, limit, gated, limit + 1)
        away, send = chain.gains[:2]
        away_square, square = chain.rate**2 * chain.squares[:2]
        sent, k = away / (1 - send), np.arange(limit)
        unused = limit * (1 - load) / (1 - send)
        self._found = walk.lowest * unused / (walk.lowest @ walk.sending @ (limit - k))
        self._short = self._found @ walk.sending
        spread = self._short @ (k * (limit - k))
        pairs = (limit - 1) * sent - spread  # E[B (B - 1)], for B sent in a visit.
        excess = sent * (square + 2 * send * away) + away_square - (1 - send**2) * pairs
        left = excess / (2 * limit * (1 - load)) + send * (sent - (0 if gated else spread / unused))
        super().__init__(chain, load, max(float(left), 0.0), walk.error + 1e-14 / (1 - load))

    def left(self, count: int) -> Floats:
        limit = self._limit
        if limit + count > self._walk.count:
            self._walk = _Walk.of(self.chain, limit, self._gated, limit + count)
        left = self._walk.left[:, :count]
        from_higher = np.convolve(self._walk.higher(self._found, count), left[-1])[:count]
        return np.asarray(self._found @ left[:-1] + from_higher)

    def left_transform(self, s: Complexes) -> Complexes:
        """L at z = 1 - s / rate, in powers of t or 1 / t, whichever is the smaller.

        Well inside the unit circle that quotient loses precision, and the power series serves.
        """
        u = s / self.chain.rate
        result, near = np.empty_like(u), np.abs(1 - u) < 0.02 ** (1 / self._limit)
        if near.any():
            result[near] = np.polyval(self._series[::-1], 1 - u[near])
        u, (away, send) = u[~near], self.chain.complements(s[~near])[:2]
        outside = np.abs(1 - u) > np.abs(1 - send)
        step = np.where(outside, u - send, send - u) / (1 - np.where(outside, u, send))
        base = np.where(outside, 1, 1 + step) * (1 - send if self._gated else 1)
        # (1 + step) ** (m - k) - 1 for each k, as a sum that keeps its precision near s = 0.
        drops = step[:, None] * np.vander(1 + step, self._limit, increasing=True).cumsum(1)[:, ::-1]
        whole = drops[:, 0] + away * np.where(outside, -1 - drops[:, 0], 1)
        result[~near] = (
            (np.vander(base, self._limit, increasing=True) * drops) @ self._short / whole
        )
        return result

    @cached_property
    def _series(self) -> Floats:
        return self.left(9 * self._limit)


@dataclass(frozen=True)
class _Walk:
    """The number found by one visit after another, good for the first `count` numbers."""

    count: int
    sending: Floats  # The chance of sending k < m, by the number found.
    left: Floats  # The number left by a visit that finds 0 to m, a row each.
    steps: Floats  # The same for the number that the next visit finds.
    landing: Floats  # From m, the first number found below m.
    lowest: Floats  # q, up to a factor.
    error: float

    @staticmethod
    def of(chain: Chain, limit: int, gated: bool, count: int) -> "_Walk":
        """Count arrivals so far above `count` that the walk forgets where it comes down from."""
        landing = np.full(limit, 1 / limit)
        for margin in (192, 768, 3072):
            blocks = -(-(count + margin) // limit)
            most = blocks * limit - 1
            away, send = (each.chances for each in chain.arrivals(most + limit)[:2])
            sums = [
                convolution_powers(first, send, limit, most + limit) for first in (np.ones(1), away)
            ]
            if gated:
                sending = np.eye(limit)
                left, steps = (np.array([cap_count(row, most) for row in each]) for each in sums)
            else:
                sending = _emptying(sums[0])
                left, steps = (_until_empty(each, sending, most) for each in sums)
            landing, falls = _settle(steps[-1], landing)
            lowest = count_visits(_come_down(steps[:-1], falls), np.zeros(limit))[0]
            lowest /= lowest.sum()
            remembered = np.ptp(np.linalg.matrix_power(falls, margin // limit), axis=0).sum()
            error = float(steps[-1, -1] * remembered)
            if error < 1e-10:
                break
        return _Walk(count, sending, left, steps, landing, lowest, error)

    def higher(self, found: Floats, count: int) -> Floats:
        """The chances of finding m to m + count - 1, by Ramaswami's recursion."""
        limit = len(found)
        # The chance that a step, and the falls that follow it, come to each number from m up.
        reach = np.pad([found @ self.steps[:-1], self.steps[-1]], ((0, 0), (0, limit)))
        for k in range(self.steps.shape[1] - 1, limit - 1, -1):
            reach[:, k] += reach[:, k + limit : k : -1] @ self.landing
        entering, rises = reach[:, limit:]
        leaving = self.steps[-1, :limit].sum() + rises[1:limit] @ self.landing.cumsum()[-2::-1]
        chances = np.zeros(count)
        for k in range(count):
            chances[k] = (entering[k] + chances[:k] @ rises[k:0:-1]) / leaving
        return chances


def _emptying(sums: Floats) -> Floats:
    """The chance that n messages first run out after k services: P(k - n arrive) n / k."""
    n, k = np.ogrid[: len(sums) - 1, : len(sums) - 1]
    return np.asarray(np.triu(sums[k, k - n] * np.where(k, n / np.maximum(k, 1), 1)))


def _until_empty(sums: Floats, emptying: Floats, most: int) -> Floats:
    """Where m services lead from 0 to m, less what follows an empty queue, which ends the visit."""
    limit = len(emptying)
    rows = np.array([cap_count(sums[-1, limit - n :], most) for n in range(limit + 1)])
    rows[:-1] -= emptying @ [cap_count(sums[k, k:], most) for k in range(limit, 0, -1)]
    rows[:-1] += np.outer(emptying.sum(axis=1), cap_count(sums[0], most))
    return np.asarray(np.maximum(rows, 0))


def _settle(steps: Floats, landing: Floats) -> tuple[Floats, Floats]:
    """Where the walk first comes below m, from m and from each of m to 2 m - 1, given a guess."""
    down_one, change = np.eye(len(landing), k=1), np.inf
    for _ in range(100_000):
        down_one[-1] = landing
        falls = np.linalg.matrix_power(down_one, len(landing))
        landing = _come_down(steps, falls)
        landing /= landing.sum()
        change, before = np.abs(landing - down_one[-1]).sum(), change
        if change <= 1e-15 or before <= change <= 1e-13:  # Only rounding is left.
            return landing, falls
    raise ArithmeticError("the number found does not settle while the queue is long")


def _come_down(chances: Floats, falls: Floats) -> Floats:
    """The first number below m from a start with these chances, by Horner's rule over blocks."""
    blocks = np.moveaxis(chances.reshape(*chances.shape[:-1], -1, len(falls)), -2, 0)
    return np.asarray(reduce(lambda total, block: total @ falls + block, blocks[::-1]))
