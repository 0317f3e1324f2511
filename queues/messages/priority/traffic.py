"""Classes of messages, and how many attempts of each the server completes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats, Integers, require_nonnegative
from queues.distributions import Distribution

_FULL = 1 - 1e-13  # A load of 1, within rounding.


@dataclass(frozen=True)
class MessageClass:
    """Poisson messages, the time to send one attempt, and their rank: the lowest goes first."""

    arrival_rate: float
    service: Distribution
    rank: int = 1

    def __post_init__(self) -> None:
        require_nonnegative(arrival_rate=self.arrival_rate)


@dataclass(frozen=True, eq=False)
class Traffic:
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
        reached = (self.routing > 0) | np.eye(len(self.classes), dtype=bool)
        for _ in range(len(self.classes).bit_length()):
            reached = reached @ reached
        return reached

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
        low, high = -700.0, 0.0  # The logarithm of that share.
        for _ in range(62):
            middle = (low + high) / 2
            fits = self.load(stable + saturated * math.exp(middle)) < 1
            low, high = (middle, high) if fits else (low, middle)
        return np.asarray(stable + saturated * math.exp(low))

    @cached_property
    def throughputs(self) -> Floats:
        """Attempts completed per unit time."""
        return self.attempts(self.served)

    def bounded(self, index: int, before_rank: float) -> bool:
        """Whether a message of class `index` only ever joins ranks ahead of `before_rank`."""
        return bool((self.ranks[self.reaches[index]] < before_rank).all())
