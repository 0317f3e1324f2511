"""A vacation queue, given only the queue length at which its vacations begin.

Gated and decrementing servers must remember a queue length, so their state is not small. But they
send one message at a time under one law, and then that distribution fixes all the rest (the
decomposition of Fuhrmann and Cooper). Chains here have the vacation first and the service second.
"""

import math
from abc import abstractmethod

import numpy as np

from queues.arguments import Complexes, Floats
from queues.messages.schedules.arrivals import at_least
from queues.messages.schedules.chain import Chain
from queues.messages.schedules.equilibrium import ROUNDING, Unbounded
from queues.messages.schedules.ramaswami import LEAST_FALL


class Decomposed(Unbounded):
    """A stable queue without a buffer, whose vacations begin with `mean_left` messages waiting."""

    def __init__(self, chain: Chain, load: float, mean_left: float, error: float = 0.0) -> None:
        self.chain, self.load, self.error = chain, load, error + ROUNDING
        rate, (away, _), (away_square, square) = chain.rate, chain.means[:2], chain.squares[:2]
        spare = 1 - chain.gains[1]
        self.rates, self.backlog = np.zeros((2, len(chain.means)))
        self.rates[:2] = spare / away, rate
        behind = mean_left + rate * (rate * square / spare + away_square / away) / 2
        self.backlog[:2] = self.rates[:2] * (mean_left, 1 + behind)

    @abstractmethod
    def left(self, count: int) -> Floats:
        """The chances that a vacation begins with 0 to count - 1 messages waiting."""

    @abstractmethod
    def left_transform(self, s: Complexes) -> Complexes:
        """Their generating function at 1 - s / rate."""

    def starts(self, count: int) -> Floats:
        return starts_from_vacations(self.chain, self.rates[0] * self.left(count))

    def behind(self, s: Complexes) -> Complexes:
        away, send = self.chain.complements(s)[:2]
        result = np.zeros((len(self.rates), len(s)), dtype=complex)
        result[1] = self.rates[0] * self.left_transform(s) * away / (s / self.chain.rate - send)
        return result


def starts_from_vacations(chain: Chain, vacations: Floats) -> Floats:
    """The weights of all starts by level and state, given those of vacations.

    They keep their scale, unless an overload would take them out of range.
    """
    count = len(vacations)
    away, send = (each.chances for each in chain.arrivals(count)[:2])
    rises = np.append(0.0, np.convolve(vacations, at_least(away)[1:]))[:count]
    starts = np.zeros((count, len(chain.means)))
    starts[:, 1], scale = services(send, rises, full=chain.buffer is not None)
    starts[:, 0] = vacations * scale
    return starts


def services(chances: Floats, rises: Floats, *, full: bool = False) -> tuple[Floats, float]:
    """The weight of services begun at each level, and the factor by which it has been scaled.

    The queue falls from n only by a service with no arrival, and does so as often as it rises from
    below n to n or more. `chances` counts the arrivals in a service, and `rises[n]` is the weight
    of other rises. If the last level is a `full` buffer, every service falls from it.
    """
    fall, jumps = max(float(chances[0]), LEAST_FALL), at_least(chances)[:1:-1].copy()
    weights, scale = np.zeros(len(rises)), 1.0
    for level in range(1, len(rises)):
        reach = min(level, len(jumps))
        passing = weights[level - reach : level] @ jumps[len(jumps) - reach :]
        weights[level] = weight = (scale * rises[level] + passing) / fall
        if abs(weight) > 1e100:
            weights, scale = weights / math.fabs(weight), scale / math.fabs(weight)
    if full:
        weights[-1] = scale * rises[-1]
    return weights, scale
