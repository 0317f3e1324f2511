"""Classes of messages, and how many attempts of each the server completes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from queues.arguments import Floats, Integers, as_finite, as_shaped, require_nonnegative
from queues.distributions import Distribution
from queues.messages.reachable import reachable
from queues.roots import bisect

_FULL = 1 - 1e-13  # A load of 1, within rounding.


@dataclass(frozen=True)
class MessageClass:
    """One class of Poisson messages, for `priority_queue`.

    Parameters
    ----------
    arrival_rate : float
        Messages per unit time from outside. It is 0 for a class that others only rejoin as.
    service : Distribution
        The time to send one attempt.
    rank : int, optional
        The lowest goes first. Classes of one rank share a queue in order of arrival.

    Raises
    ------
    ValueError
        If the rate is negative, or the rate or the rank is not finite.

    Examples
    --------
    >>> from queues import Deterministic
    >>> MessageClass(0.25, Deterministic(0.2)).rank
    1
    """

    arrival_rate: float
    service: Distribution
    rank: int = 1

    def __post_init__(self) -> None:
        require_nonnegative(arrival_rate=self.arrival_rate)
        as_finite("rank", self.rank)


def as_routing(routing: ArrayLike | None, count: int) -> Floats:
    """The chances of rejoining from each class as each, under which every message leaves."""
    if not count:
        raise ValueError("give at least one class")
    if routing is None:
        return np.zeros((count, count))
    chances = as_shaped("routing", routing, (count, count), 0).copy()
    if (chances.sum(axis=1) > 1 + 1e-12).any():
        raise ValueError("each row of routing must hold chances that add up to at most 1")
    if not (reachable(chances) @ (chances.sum(axis=1) < 1 - 1e-12)).all():
        raise ValueError("under this routing some messages would never leave")
    return chances


@dataclass(frozen=True, eq=False)
class ClassTraffic:
    """Classes as arrays. After an attempt as class j, `routing[j, k]` rejoin as class k."""

    classes: tuple[MessageClass, ...]
    routing: Floats
    preemptive: bool

    @cached_property
    def arrivals(self) -> Floats:
        """Arrivals from outside, per unit time."""
        return np.array([each.arrival_rate for each in self.classes], dtype=float)

    @cached_property
    def means(self) -> Floats:
        """The mean time of an attempt."""
        return np.array([each.service.mean for each in self.classes], dtype=float)

    @cached_property
    def squares(self) -> Floats:
        """Its second moment."""
        return np.array([each.service.moment(2) for each in self.classes])

    @cached_property
    def ranks(self) -> Integers:
        """The rank of each class."""
        return np.array([each.rank for each in self.classes])

    @cached_property
    def reaches(self) -> NDArray[np.bool_]:
        """Whether a message of class j may ever be of class k."""
        return reachable(self.routing)

    def attempts(self, served: Floats | NDArray[np.bool_]) -> Floats:
        """Attempts completed per unit time, if these shares of what joins each class are served."""
        onward = np.eye(len(self.classes)) - self.routing * served
        rates = np.linalg.solve(onward.T, self.arrivals * served)
        return np.where((self.arrivals * served > 0) @ self.reaches, np.maximum(rates, 0), 0.0)

    def load(self, served: Floats | NDArray[np.bool_]) -> float:
        """The share of time that those attempts take."""
        return float(self.attempts(served) @ self.means)

    @cached_property
    def saturated_rank(self) -> float:
        """The first rank whose queue grows without bound, or infinity."""
        ranks = sorted({each.rank for each in self.classes})
        return next((rank for rank in ranks if self.load(self.ranks <= rank) > _FULL), math.inf)

    @cached_property
    def served(self) -> Floats:
        """The share of what joins each class that is ever served.

        The saturated rank takes the time that is left, and being first come, first served, it
        serves the same share of each of its classes. The ranks behind it get nothing.
        """
        stable, saturated = self.ranks < self.saturated_rank, self.ranks == self.saturated_rank
        if not saturated.any():
            return stable.astype(float)
        log = bisect(lambda log: self.load(stable + saturated * math.exp(log)) < 1, -700.0, 0.0)
        return np.asarray(stable + saturated * math.exp(log))

    @cached_property
    def throughputs(self) -> Floats:
        """Attempts completed per unit time."""
        return self.attempts(self.served)

    def bounded(self, index: int, before_rank: float) -> bool:
        """Whether a message of class `index` only ever joins ranks ahead of `before_rank`."""
        return bool((self.ranks[self.reaches[index]] < before_rank).all())
