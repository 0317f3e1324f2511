"""Round-robin and foreground-background service in quanta, as cases of feedback between classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, require_positive
from queues.distributions import Deterministic, Distribution, Exponential
from queues.messages.priority.queue import PriorityQueue, priority_queue
from queues.messages.priority.traffic import MessageClass


def time_sliced_queue(
    arrival_rate: float, mean_service: float, quanta: Sequence[float]
) -> PriorityQueue:
    """Exponential jobs served a quantum at a time: round robin, or foreground-background.

    Parameters
    ----------
    arrival_rate : float
        Poisson jobs per unit time.
    mean_service : float
        The mean time that a job needs in all.
    quanta : sequence of float
        A job that outlasts `quanta[0]` joins the tail of a second queue, of later rank, and so on.
        The last queue is served round robin.

    Returns
    -------
    PriorityQueue
        Queue i has two classes: 2 i for the jobs that will finish in their turn, and 2 i + 1 for
        those that will not. So `mean_sojourn()`, which is of class 0, covers only the jobs that end
        in their first quantum, and `mean_sojourn(1)` the others. `overall_mean_sojourn` covers all.

    Raises
    ------
    ValueError
        If the rate is negative, there is no quantum, or a time is not above 0.

    Notes
    -----
    See G. R. Davignon (1974), section 4.6.

    Examples
    --------
    >>> queue = time_sliced_queue(0.5, 1.0, [0.1, 0.4])
    >>> round(queue.overall_mean_sojourn, 9), round(queue.mean_sojourn(), 4)
    (2.0, 0.1403)
    """
    require_positive(mean_service=mean_service)
    if not len(quanta):
        raise ValueError("give at least one quantum")
    classes: list[MessageClass] = []
    routing = np.zeros((2 * len(quanta), 2 * len(quanta)))
    for level, quantum in enumerate(quanta):
        require_positive(quantum=quantum)
        finishes, returns = -math.expm1(-quantum / mean_service), math.exp(-quantum / mean_service)
        rate = 0.0 if level else arrival_rate
        last_turn = _LastTurn(Exponential(mean_service), quantum)
        classes += [
            MessageClass(rate * finishes, last_turn, level),
            MessageClass(rate * returns, Deterministic(quantum), level),
        ]
        if level:
            routing[2 * level - 1, 2 * level : 2 * level + 2] = finishes, returns
    routing[-1, -2:] = finishes, returns
    return priority_queue(classes, routing)


@dataclass(frozen=True)
class _LastTurn(Distribution):
    """An exponential time, given that it is at most `quantum`."""

    mean: float = field(init=False)
    job: Exponential
    quantum: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", self.moment(1))

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - self.cdf(x)

    def partial_moment(self, order: int, x: ArrayLike) -> Floats:
        within = np.minimum(np.asarray(x, dtype=float), self.quantum)
        return self.job.partial_moment(order, within) / self.job.cdf(self.quantum)

    def _complement(self, s: Complexes) -> Complexes:
        rate = s + 1 / self.job.mean
        kept = -np.expm1(-rate * self.quantum) / self.job.cdf(self.quantum)
        return np.asarray(1 - self.job.laplace(s) * kept)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.job.scaled(factor), self.quantum * factor)
