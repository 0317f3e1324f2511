"""Mean queue lengths and sojourn times under ranks and feedback, by following one message.

What a message finds when it joins a queue is a row vector: how many of each class wait, whether
the part-sent messages that it met on arrival are still there, and a 1. Its wait, and the vector
when its attempt ends, are linear in that vector, because each attempt served ahead of it adds its
own feedback and the arrivals during it. Arrivals find the time averages, and Little's law closes
the equations. Without feedback this reduces to Cobham's formula.
"""

import math
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.messages.priority.traffic import ClassTraffic


@dataclass(frozen=True)
class _Attempt:
    """One visit to a queue. Each array multiplies the vector found on joining.

    `time` and `after` leave out the message's own service, each unit of which adds `time_per_unit`
    and `after_per_unit`.
    """

    time: Floats
    after: Floats
    time_per_unit: float
    after_per_unit: Floats

    def lasting(self, service: float) -> tuple[Floats, Floats]:
        """The time to the end of an attempt of this length, and the vector then."""
        time, after = self.time.copy(), self.after.copy()
        time[-1] += service * self.time_per_unit
        after[-1] += service * self.after_per_unit
        return time, after


class Means:
    """The mean values of one queue."""

    def __init__(self, traffic: ClassTraffic) -> None:
        self._traffic = traffic
        self._infinite_rank = _infinite_rank(traffic)
        self._finite = traffic.ranks < self._infinite_rank
        self._attempts = _attempts(traffic, self._infinite_rank)
        count = len(traffic.classes)
        width = 2 * count + 1
        whole = [each.lasting(b) for each, b in zip(self._attempts, traffic.means, strict=True)]

        # For each class and vector found: the waiting still to do in every class, and the time.
        ahead = np.zeros((count, width, count + 1))
        for index, (time, _) in enumerate(whole):
            ahead[index, :, index], ahead[index, :, -1] = self._attempts[index].time, time
        routing = traffic.routing * traffic.served
        linked = np.flatnonzero(routing.any(axis=0) | routing.any(axis=1))
        size = len(linked) * width
        maps = np.array([after for _, after in whole])[linked]
        onward = np.einsum("jab,jk->jakb", maps, routing[np.ix_(linked, linked)])
        loop = np.eye(size) - onward.reshape(size, size)
        solved = np.linalg.solve(loop, ahead[linked].reshape(size, count + 1))
        ahead[linked] = solved.reshape(len(linked), width, count + 1)
        self._remaining = ahead[:, :, -1]

        entering = traffic.arrivals * traffic.served
        little = np.tensordot(entering, ahead[:, :, :-1], axes=1) * self._finite
        self._waiting = np.linalg.solve(
            np.eye(count) - little[:count].T, little[count:].sum(axis=0)
        )

        average = np.append(self._waiting, np.ones(count + 1))
        joining = np.outer(entering, average)
        joining[linked] = np.linalg.solve(loop.T, joining[linked].ravel()).reshape(-1, width)
        self._found = np.tile(average, (count, 1))
        fed = (traffic.arrivals == 0) & (traffic.throughputs > 0) & self._finite
        self._found[fed] = joining[fed] / traffic.throughputs[fed, None]

    def present(self, index: int) -> float:
        """The mean number of messages of a class, waiting or being sent."""
        rate = self._traffic.throughputs[index]
        if not self._finite[index]:
            return math.inf if (self._traffic.arrivals @ self._traffic.reaches)[index] else 0.0
        sending = self._traffic.means[index] * self._attempts[index].time_per_unit
        return float(self._waiting[index] + rate * sending)

    def sojourn(self, index: int, first: float) -> float:
        """The mean time to final completion, if the first attempt takes `first` to send."""
        if not self._traffic.bounded(index, self._infinite_rank):
            return math.inf
        time, after = self._attempts[index].lasting(first)
        later = self._traffic.routing[index] @ self._remaining
        total = float(self._found[index] @ (time + after @ later))
        return total if total > 0 else math.inf  # Within rounding of full load.


def _infinite_rank(traffic: ClassTraffic) -> float:
    """The first rank with an infinite mean wait, through overload or an infinite variance."""
    heavy_tailed = traffic.ranks[np.isinf(traffic.squares) & (traffic.throughputs > 0)]
    if not heavy_tailed.size:
        return traffic.saturated_rank
    return min(traffic.saturated_rank, heavy_tailed.min()) if traffic.preemptive else -math.inf


def _attempts(traffic: ClassTraffic, infinite_rank: float) -> list[_Attempt]:
    """A visit to each class. Ranks from `infinite_rank` on are followed only for what they feed."""
    count, ranks = len(traffic.classes), traffic.ranks
    offspring = np.outer(traffic.means, traffic.arrivals) + traffic.routing
    cascades, stretch = {}, np.ones(count)
    for rank in np.unique(ranks):
        # A message that overtakes this rank brings on `cascade` attempts, its own included.
        overtakes = np.diag(ranks < min(rank, infinite_rank)).astype(float)
        cascade = overtakes @ np.linalg.inv(np.eye(count) - offspring @ overtakes)
        cascades[rank] = cascade
        if traffic.preemptive:
            stretch[ranks == rank] = 1 + traffic.arrivals @ cascade @ traffic.means
    started = traffic.throughputs * traffic.means * stretch
    unsent = traffic.throughputs * np.nan_to_num(traffic.squares, posinf=0.0) * stretch / 2

    def visit(rank: int) -> _Attempt:
        in_front = ranks <= rank
        finishing = in_front | (not traffic.preemptive)
        work = np.concatenate([in_front * traffic.means, finishing * unsent, [0.0]])
        born = np.outer(work, traffic.arrivals)
        born[:count] += in_front[:, None] * traffic.routing
        born[count:-1] += (finishing * started)[:, None] * traffic.routing
        # The last row is one unit of the message's own service, which only preemption extends.
        born = np.vstack([born, traffic.arrivals])
        overtaking = born @ cascades[rank]
        overtaking[-1] *= traffic.preemptive
        time = np.append(work, 1.0) + overtaking @ traffic.means
        after = np.zeros((2 * count + 2, 2 * count + 1))
        after[:-1] = np.diag(np.concatenate([~in_front, ~finishing, [True]]))
        after[:, :count] += born + overtaking @ offspring - overtaking
        after[:, :count] *= ranks < infinite_rank
        return _Attempt(time[:-1], after[:-1], float(time[-1]), after[-1])

    visits = {rank: visit(rank) for rank in cascades}
    return [visits[rank] for rank in ranks]
