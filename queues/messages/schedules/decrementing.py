"""Decrementing service: a visit to n messages lasts until max(n - m, 0) are left.

That number grows by the arrivals of each vacation and then falls by m, whatever happens during the
visit. So it is the queue of an E-limited server that sends in no time, and the engine solves that.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Distribution
from queues.messages.counts import tail_sums
from queues.messages.schedules import vacations
from queues.messages.schedules.equilibrium import (
    Decomposed,
    Equilibrium,
    Finite,
    Overloaded,
    is_overload,
    service_starts,
    solve_equilibrium,
    starts_from_vacations,
)
from queues.messages.schedules.markov_schedule import Chain
from queues.messages.schedules.queue import ScheduledQueue
from queues.messages.schedules.tagged_message import TaggedMessage, activity_transforms, join_at

#: The most messages that visits may leave behind for percentiles to be solved: without a buffer,
#: where a message need only know its distance from that number, and with one.
_DEEPEST_UNBOUNDED, _DEEPEST_FINITE = 200, 40


def decrementing_queue(
    rate: float, service: Distribution, vacation: Distribution, limit: int, buffer: int | None
) -> ScheduledQueue:
    """The queue whose visits each shorten it by `limit`."""
    chain = Chain(rate, vacations.bernoulli(service, vacation), buffer)
    left = _left_behind(rate, vacation, limit, buffer)
    load = max(float(chain.gains[1]), left.load)
    solved: Equilibrium
    if buffer:
        starts = starts_from_vacations(chain, left.starts(buffer + 1)[:, 0] / left.rates[0])
        solved = Finite(chain, starts, load, left.error)
    elif is_overload(load):
        solved = Overloaded(chain, np.array([max(0, 1 - chain.gains[1]), limit]), load)
    else:
        solved = _Decrementing(chain, load, left)

    def tagged() -> TaggedMessage:
        depth = most_left(rate, vacation, limit, buffer)
        if depth is None:
            raise ValueError("visits leave too many messages behind for a percentile to be solved")
        if buffer:
            rule = vacations.g_decrementing(service, vacation, limit, depth)
            return TaggedMessage(solve_equilibrium(Chain(rate, rule, buffer)))
        return _DecrementingMessage(solved, service, vacation, limit, depth)

    return ScheduledQueue.of(solved, tagged)


def has_percentiles(rate: float, vacation: Distribution, limit: int, buffer: int | None) -> bool:
    """Whether percentiles are solved; those of a queue that cannot keep up are infinite."""
    overloaded = not buffer and is_overload(rate * vacation.mean / limit)
    return overloaded or most_left(rate, vacation, limit, buffer) is not None


@lru_cache(maxsize=32)
def most_left(rate: float, vacation: Distribution, limit: int, buffer: int | None) -> int | None:
    """The most that a visit leaves behind, but for a negligible chance; None if too many."""
    left = _left_behind(rate, vacation, limit, buffer)
    most = _DEEPEST_FINITE if buffer else _DEEPEST_UNBOUNDED
    beyond = 1 - np.cumsum(left.starts(most + 1)[: most + 1, 0] / left.rates[0])
    return max(1, int(np.argmax(beyond < 1e-10))) if beyond[-1] < 1e-10 else None


@lru_cache(maxsize=32)
def _left_behind(
    rate: float, vacation: Distribution, limit: int, buffer: int | None
) -> Equilibrium:
    return solve_equilibrium(Chain(rate, vacations.e_limited(None, vacation, limit), buffer))


class _Decrementing(Decomposed):
    def __init__(self, chain: Chain, load: float, left: Equilibrium) -> None:
        super().__init__(chain, load, float(left.backlog[0] / left.rates[0]), left.error)
        self._left = left

    def left(self, count: int) -> Floats:
        return np.asarray(self._left.starts(count)[:count, 0] / self._left.rates[0])

    def left_transform(self, s: Complexes) -> Complexes:
        chances = self.left(_DEEPEST_UNBOUNDED)
        chances = chances[tail_sums(chances) > 1e-11]
        return np.asarray(np.polyval(chances[::-1] / chances.sum(), 1 - s / self.chain.rate))


class _DecrementingMessage(TaggedMessage):
    """A message in the unbounded queue, where only its distance from the visit's end matters.

    Count as behind it the later arrivals plus `depth` less the number that the visit will leave.
    Then every visit ends at the level `depth`, and every vacation puts `limit` more behind.
    """

    def __init__(
        self,
        solved: Equilibrium,
        service: Distribution,
        vacation: Distribution,
        limit: int,
        depth: int,
    ) -> None:
        rule = vacations.visits(
            service,
            vacation,
            [0],
            lambda n: 0,
            lambda _, n: 0 if n > depth else vacations.AWAY,
            depth + 1,
        )
        super().__init__(solved, Chain(solved.chain.rate, rule, None))
        self.limit, self.depth = limit, depth
        self.horizon = max(limit, depth // 2) + 1  # Visits that leave more are very rare.

    def _kernels(self, s: Complexes, places: int) -> tuple[Complexes, Iterator[Complexes]]:
        rate, depth, width = self.chain.rate, self.depth, self.width
        starts, place = self.equilibrium.starts(places + depth), np.arange(1, places + 1)
        away, rest_away = activity_transforms(rate, self.chain.activities[0], s, 1, places)
        send, rest = activity_transforms(rate, self.chain.activities[1], s, width, places)
        growth = np.zeros((width, 2, len(s)), dtype=complex)
        growth[min(self.limit, depth), 0], growth[:, 1] = away[0], send

        joined = np.zeros((places, *growth.shape), dtype=complex)
        behind = np.clip(depth + self.limit - place, 0, depth)
        joined[place - 1, behind, 0] = join_at(starts[:, :1], rest_away, place)[:, 0, 0]
        # A visit that leaves any behind begins `limit` above that level, whatever the level is.
        chances = self.chain.arrivals(places)[1].chances
        above, _ = service_starts(chances, (np.arange(places) <= self.limit).astype(float))
        in_visit = join_at(above[:, None], rest, place)[:, 0]
        for left in range(1, min(depth, places - 1) + 1):
            joined[left:, depth - left : depth, 1] += starts[left, 0] * in_visit[:-left, :left]
        total = join_at(starts[:, 1:], rest.sum(axis=1, keepdims=True), place)[:, 0, 0]
        joined[:, depth, 1] = total - joined[:, :, 1].sum(axis=1)
        return growth, iter(joined[::-1])
