"""Markov-renewal arrivals of several types, with priority and feedback (Davignon, chapter 3).

Gaps made of exponential stages turn the arrivals into a Markovian arrival process. For each type
k, count the work that the messages present will need before they leave the types up to k, with
all of any attempt under way. That is a workload as in `passage`, which takes up an attempt of a
later type whenever it is 0. Going from the last type to the first, the roots give the states in
which those attempts begin. The mean workloads are linear in the mean numbers waiting.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_shaped, as_square
from queues.distributions import Distribution, Erlang, Hyperexponential
from queues.messages.modulated.net_input import NetInput, build_environment
from queues.messages.modulated.passage import Inflows, Workload, inflows, residuals, sent_by_state
from queues.messages.priority.traffic import as_routing
from queues.messages.work import Work
from queues.mixture import Mixture


@dataclass(frozen=True)
class RenewalQueue:
    """What `markov_renewal_queue` finds. Each tuple has an entry for each type.

    `arrival_rates` counts messages from outside, and `throughputs` attempts. `mean_present` counts
    those now of a type, waiting or being sent. `finds_idle` is the share of arrivals that find
    nothing present.
    """

    load: float
    arrival_rates: tuple[float, ...]
    throughputs: tuple[float, ...]
    mean_present: tuple[float, ...]
    finds_idle: float

    @property
    def mean_sojourn(self) -> float:
        """The mean time from arrival to departure, over all messages."""
        return sum(self.mean_present) / sum(self.arrival_rates)

    @property
    def mean_attempt_times(self) -> tuple[float, ...]:
        """The mean time from joining the queue of a type to the end of that attempt."""
        return tuple(n / rate for n, rate in zip(self.mean_present, self.throughputs, strict=True))

    @property
    def mean_busy_cycle(self) -> float:
        """The mean time from one arrival at an empty queue to the next."""
        return 1 / (self.finds_idle * sum(self.arrival_rates))

    @property
    def mean_busy_period(self) -> float:
        """The mean time from an arrival at an empty queue until it is empty again."""
        return self.load * self.mean_busy_cycle


def markov_renewal_queue(
    transitions: ArrayLike,
    gaps: Sequence[Distribution | Sequence[Distribution]],
    services: Sequence[Distribution],
    routing: ArrayLike | None = None,
) -> RenewalQueue:
    """One server with Markov-renewal arrivals, which takes the lowest type first, with feedback.

    Parameters
    ----------
    transitions : array_like, shape (b, b)
        The chance that an arrival of each type (row) is followed by one of each (column).
    gaps : sequence
        For each type, the time from it to the next arrival: one distribution, or one for each type
        of that arrival. Each is exponential, Erlang, hyperexponential or a `Mixture` of those.
    services : sequence of Distribution
        The time of an attempt of each type, of any distribution. Attempts are not interrupted.
    routing : array_like, shape (b, b), optional
        The chance that a message rejoins as each type (column) after an attempt of each (row).

    Returns
    -------
    RenewalQueue
        With `load`, `arrival_rates`, `throughputs`, `mean_present`, `mean_attempt_times`,
        `mean_sojourn`, `finds_idle`, `mean_busy_period` and `mean_busy_cycle`, all exact.

    Raises
    ------
    ValueError
        If the shapes differ, a row does not hold chances, some type never follows another, a gap
        is not made of exponential stages, or the load is not below 1.

    Notes
    -----
    The model is that of G. R. Davignon (1974), chapter 3, with feedback that depends on the type.

    Examples
    --------
    Two types that tend to come in runs, of which the second is sent again one time in five:

    >>> from queues import Deterministic, Erlang, Exponential
    >>> queue = markov_renewal_queue(
    ...     [[0.8, 0.2], [0.4, 0.6]],
    ...     gaps=[Erlang(1.0, k=2), Exponential(3.0)],
    ...     services=[Deterministic(0.5), Exponential(1.5)],
    ...     routing=[[0, 0], [0, 0.2]],
    ... )
    >>> round(queue.load, 4), [round(each, 4) for each in queue.mean_present]
    (0.575, [0.4355, 0.7505])
    """
    count = len(services)
    follows = as_shaped("transitions", as_square("transitions", transitions), (count, count), 0)
    if not np.allclose(follows.sum(axis=1), 1) or not follows.any(axis=0).all():
        raise ValueError("each row of transitions must add up to 1, and every type must arrive")
    chances = as_routing(routing, count)
    quiet, arriving = _arrival_process(follows, gaps)
    net = build_environment(quiet + arriving.sum(axis=0), 1.0)
    arrival_rates = (net.probabilities @ arriving).sum(axis=1)
    throughputs = np.linalg.solve(np.eye(count) - chances.T, arrival_rates)
    means = np.array([law.mean for law in services])
    if (load := float(throughputs @ means)) >= 1:
        raise ValueError(f"this needs a load below 1, not {load:g}")

    squares = np.array([law.moment(2) for law in services])
    works = [_works(services, chances * (np.arange(count) <= k)) for k in range(count)]
    nets = [
        replace(net, arrivals=tuple(zip(arriving[: k + 1], works[k], strict=False)))
        for k in range(count)
    ]
    sent = sent_by_state(nets[-1])
    finds_idle = float((net.probabilities - sent) @ arriving.sum(axis=(0, 2)) / arrival_rates.sum())
    present = np.full(count, math.inf)
    if np.isfinite(squares).all():
        needs = np.array([[work.mean for work in each] for each in works])
        under_way = (squares / 2 + means * (needs - means)) @ throughputs
        waiting = np.linalg.solve(np.tril(needs), _mean_workloads(nets, works, sent) - under_way)
        present = waiting + throughputs * means
    rows = (tuple(each.tolist()) for each in (arrival_rates, throughputs, present))
    return RenewalQueue(load, next(rows), next(rows), next(rows), finds_idle)


def _mean_workloads(nets: list[NetInput], works: list[list[Work]], sent: Floats) -> Floats:
    """The mean workload of the types up to each."""
    means, begun = np.zeros(len(nets)), dict[int, Floats]()
    for k in reversed(range(len(nets))):
        later: Inflows = tuple((rates, works[k][j]) for j, rates in begun.items())
        if k + 1 < len(nets):
            roots, next_type = nets[k].steady_roots, works[k][k + 1]
            left = sent - residuals(inflows(nets[k]) + later, roots.values)
            begun[k + 1] = roots.carry(left / next_type.residual(roots.values)[..., None])[0].real
            later += ((begun[k + 1], next_type),)
        means[k] = Workload(nets[k], sent, later).means.sum()
    return means


def _works(services: Sequence[Distribution], routing: Floats) -> list[Work]:
    """For each type, the time of an attempt and of all those that this routing makes follow it."""
    onward = np.eye(len(services)) - routing
    own = np.array([law.mean for law in services])
    means = np.linalg.solve(onward, own)
    squares = np.nan_to_num([law.moment(2) for law in services], posinf=0.0)  # Used if finite.
    squares = np.linalg.solve(onward, squares + 2 * own * (routing @ means))

    def work(j: int) -> Work:
        def complement(s: Complexes) -> Complexes:
            each = np.stack([law.laplace_complement(s) for law in services], axis=-1)[..., None]
            return np.asarray(np.linalg.solve(onward + each * routing, each)[..., j, 0])

        return Work(float(means[j]), float(squares[j]), complement)

    return [work(j) for j in range(len(services))]


def _arrival_process(
    follows: Floats, gaps: Sequence[Distribution | Sequence[Distribution]]
) -> tuple[Floats, Floats]:
    """The rates between stages without an arrival, and with one of each type."""
    count = len(follows)
    rows = [[gap] * count if isinstance(gap, Distribution) else list(gap) for gap in gaps]
    if [len(row) for row in rows] != [count] * count:
        raise ValueError("give one gap for each type, or a row and a column of gaps for each")
    # A run of stages is shared by the next types that have the same gap after the same type.
    runs: dict[tuple[int, Erlang], Floats] = {}
    for last, following in zip(*np.nonzero(follows), strict=True):
        for chance, law in _erlangs(rows[last][following]):
            run = runs.setdefault((last, Erlang(law.mean, law.k)), np.zeros(count))
            run[following] += chance * follows[last, following]
    size = sum(law.k for _, law in runs)
    quiet, entries, exits = np.zeros((size, size)), np.zeros((count, size)), np.zeros((count, size))
    first = 0
    for (last, law), weights in runs.items():
        stages = np.arange(first, first := first + law.k)
        quiet[stages[:-1], stages[1:]] = law.k / law.mean
        entries[last, stages[0]] = weights.sum()
        exits[:, stages[-1]] = weights / weights.sum() * law.k / law.mean
    return quiet, exits[:, :, None] * entries[:, None]


def _erlangs(law: Distribution) -> list[tuple[float, Erlang]]:
    if isinstance(law, Erlang):
        return [(1.0, law)]
    if isinstance(law, Hyperexponential | Mixture):
        return [(p * q, each) for p, branch in law.branches for q, each in _erlangs(branch)]
    raise ValueError(f"a gap must be exponential, Erlang, hyperexponential or a mixture, not {law}")
