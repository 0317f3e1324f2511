"""The M/G/1 queue with ranked classes and feedback between them, round robin included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_index, require_fraction, require_positive
from queues.distributions import Deterministic, Distribution, Exponential
from queues.inversion import Estimate
from queues.messages.priority import percentiles
from queues.messages.priority.means import Means
from queues.messages.priority.traffic import ClassTraffic, MessageClass, as_routing
from queues.messages.work import Duration, pick_service
from queues.transforms import fixed_point


@dataclass(frozen=True, eq=False)
class PriorityQueue:
    """What `priority_queue` finds. Classes are named by their place in its list.

    A sojourn runs from a message's arrival to the end of its last attempt, in whatever class. For
    a class with no arrivals of its own, it starts when a message rejoins as that class.
    `at_service` picks the messages whose first attempt takes that long to send.
    """

    _traffic: ClassTraffic

    @cached_property
    def _means(self) -> Means:
        return Means(self._traffic)

    @property
    def load(self) -> float:
        """The time needed for all attempts, per unit time. The queue is stable below 1."""
        return self._traffic.load(np.ones(len(self._traffic.classes)))

    @property
    def stable(self) -> tuple[bool, ...]:
        """Whether the messages of each class all get through. Early ranks may under overload."""
        traffic = self._traffic
        return tuple(traffic.bounded(j, traffic.saturated_rank) for j in range(len(traffic.ranks)))

    @property
    def throughputs(self) -> tuple[float, ...]:
        """Attempts of each class completed per unit time."""
        return tuple(self._traffic.throughputs.tolist())

    @property
    def mean_present(self) -> tuple[float, ...]:
        """The mean number of messages now in each class, waiting or being sent."""
        return tuple(self._means.present(j) for j in range(len(self._traffic.classes)))

    def mean_sojourn(self, index: int = 0, *, at_service: float | None = None) -> float:
        """The mean sojourn time of one class; infinite under overload or an infinite variance."""
        index = self._index(index)
        first = pick_service(self._traffic.classes[index].service, at_service)
        return self._means.sojourn(index, first.mean)

    @property
    def overall_mean_sojourn(self) -> float:
        """The mean sojourn time over all messages, whatever their class."""
        rates = self._traffic.arrivals
        if not rates.any():
            raise ValueError("no class has arrivals")
        total = sum(rates[j] * self.mean_sojourn(int(j)) for j in np.flatnonzero(rates))
        return float(total / rates.sum())

    def has_percentiles(self, index: int = 0) -> bool:
        """Whether `sojourn_percentile` covers a class.

        It does if the class rejoins as no other, nothing rejoins as it or as a class of its own or
        an earlier rank except from that same class, and it shares no rank in which one repeats.
        """
        index, ranks, routing = self._index(index), self._traffic.ranks, self._traffic.routing
        crossing, peers = routing - np.diag(routing.diagonal()), ranks == ranks[index]
        fed = crossing[:, ranks <= ranks[index]].any()
        shared_repeats = peers.sum() > 1 and routing.diagonal()[peers].any()
        return not (crossing[index].any() or fed or shared_repeats)

    def sojourn_percentile(
        self, fraction: float, index: int = 0, *, at_service: float | None = None
    ) -> Estimate:
        """The time within which this fraction of the messages of a class are done."""
        require_fraction(fraction=fraction)
        index = self._index(index)
        if not self.has_percentiles(index):
            raise ValueError(
                f"class {index} meets feedback between classes or within a shared rank, "
                "for which only means are known"
            )
        first = pick_service(self._traffic.classes[index].service, at_service)
        return percentiles.sojourn_percentile(self._traffic, index, first, fraction)

    @property
    def busy_period(self) -> Duration:
        """From an arrival at an empty queue until it is empty again.

        The order of service does not matter, so this is the busy period of an M/G/1 queue whose
        service time is all of a message's attempts together (Davignon, Proposition 4.9).
        """
        traffic, spare = self._traffic, self._spare()
        rate, onward = traffic.arrivals.sum(), np.eye(len(traffic.classes)) - traffic.routing
        later = traffic.routing @ np.linalg.solve(onward, traffic.means)
        square = self._per_attempt(traffic.squares + 2 * traffic.means * later) / rate

        def transform(s: Complexes) -> Complexes:
            def cleared(extra: Complexes) -> Complexes:
                attempt = self._transforms(s + extra)[..., None]
                loop = np.eye(len(onward)) - attempt * traffic.routing
                return np.asarray(np.linalg.solve(loop, 1 - attempt)[..., 0] @ traffic.arrivals)

            return np.asarray(1 - fixed_point(cleared, np.zeros_like(s)) / rate)

        return Duration(float(self.load / rate / spare), float(square / spare**3), transform)

    @property
    def output_interval(self) -> Duration:
        """From the end of one attempt to the end of the next (Davignon, Theorem 4.15).

        It is an attempt, after an idle spell if the queue had emptied. Not under preemption.
        """
        traffic, spare = self._traffic, self._spare()
        if traffic.preemptive and len(set(traffic.ranks)) > 1:
            raise ValueError("the output interval is known only without preemption")
        rate, outputs = traffic.arrivals.sum(), traffic.throughputs.sum()
        idling = 2 * spare * (1 + traffic.arrivals @ traffic.means) / rate

        def transform(s: Complexes) -> Complexes:
            after_idle = np.outer(s / (rate + s), spare * traffic.arrivals)
            rates = traffic.throughputs - after_idle
            return np.asarray((self._transforms(s) * rates).sum(axis=1) / outputs)

        square = (self._per_attempt(traffic.squares) + idling) / outputs
        return Duration(float(1 / outputs), float(square), transform)

    @property
    def mean_departure_interval(self) -> float:
        """The mean time between two messages leaving for good."""
        leaving = self._traffic.throughputs @ (1 - self._traffic.routing.sum(axis=1))
        return float(1 / leaving) if leaving > 0 else math.inf

    def _index(self, index: int) -> int:
        return as_index("index", index, len(self._traffic.classes))

    def _spare(self) -> float:
        if not 0 < self.load < 1:
            raise ValueError(f"this needs a load between 0 and 1, not {self.load:g}")
        return 1 - self.load

    def _per_attempt(self, values: Floats) -> float:
        """The sum over classes in use of throughput times value."""
        used = self._traffic.throughputs > 0
        return float(self._traffic.throughputs[used] @ values[used])

    def _transforms(self, s: Complexes) -> Complexes:
        return np.stack([each.service.laplace(s) for each in self._traffic.classes], axis=1)


def priority_queue(
    classes: Sequence[MessageClass], routing: ArrayLike | None = None, *, preemptive: bool = False
) -> PriorityQueue:
    """The M/G/1 queue that takes the lowest rank first, with feedback from any class to any other.

    Parameters
    ----------
    classes : sequence of MessageClass
        The classes of one rank share a queue, in order of arrival.
    routing : array_like, shape (n, n), optional
        After an attempt as class j, a message rejoins the tail of class k's rank, with a fresh
        service time, with the chance `routing[j][k]`. Otherwise it leaves.
    preemptive : bool, optional
        Whether an earlier rank interrupts an attempt, which later resumes.

    Returns
    -------
    PriorityQueue
        With `load`, `stable`, `throughputs`, `mean_present`, `mean_sojourn(index, at_service=)`,
        `overall_mean_sojourn`, `sojourn_percentile(fraction, index, at_service=)`, `busy_period`,
        `output_interval` and `mean_departure_interval`.

    Raises
    ------
    ValueError
        If there is no class, or the routing is misshapen, holds no chances or lets none leave.

    Notes
    -----
    The model is that of G. R. Davignon, Single-Server Queueing Systems with Feedback (1974),
    chapter 4, for any number of classes. Without feedback the means are Cobham's.

    Examples
    --------
    >>> from queues import Exponential
    >>> queue = priority_queue([MessageClass(0.4, Exponential(1.0))], [[0.2]])
    >>> round(queue.load, 9), round(queue.mean_sojourn(), 9)
    (0.5, 2.5)
    """
    chances = as_routing(routing, len(classes))
    return PriorityQueue(ClassTraffic(tuple(classes), chances, preemptive))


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
