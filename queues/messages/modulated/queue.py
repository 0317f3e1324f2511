"""The queue with Markov-modulated arrivals and speed, groups, ranks and repeats, for any sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes, Floats, as_index, require_fraction
from queues.distributions import Distribution
from queues.inversion import Estimate
from queues.messages.modulated.net_input import (
    NetInput,
    build_environment,
    by_state,
    close_stage_rows,
)
from queues.messages.modulated.passage import Inflows, Sojourn, Workload, sent_by_state
from queues.messages.modulated.stream import MessageStream
from queues.messages.work import Work

#: An environment that moves less often than this while the queue settles is as good as still.
_STILL = 1e-8


@dataclass(frozen=True, eq=False)
class ModulatedQueue:
    """What `modulated_queue` finds. Streams are named by their place in its list.

    `load` is the work that arrives over the work that can be sent. A sojourn runs from a message's
    arrival to the end of its last attempt. `at_size` picks the messages whose first attempt has
    that size.
    """

    streams: tuple[MessageStream, ...]
    load: float
    _sojourns: dict[int, Sojourn] = field(repr=False)

    @property
    def stable(self) -> tuple[bool, ...]:
        """Whether the messages of each stream all get through. Early ranks may under overload."""
        return tuple(index in self._sojourns for index in range(len(self.streams)))

    def mean_sojourn(self, index: int = 0, *, at_size: float | None = None) -> float:
        """The mean sojourn time of a stream; infinite under overload or an infinite variance."""
        sojourn, own = self._message(index, at_size)
        return sojourn.mean(own) if sojourn else math.inf

    def sojourn_percentile(
        self, fraction: float, index: int = 0, *, at_size: float | None = None
    ) -> Estimate:
        """The time within which this fraction of the messages of a stream are done."""
        require_fraction(fraction=fraction)
        sojourn, own = self._message(index, at_size)
        return sojourn.percentile(fraction, own) if sojourn else Estimate(math.inf)

    def _message(self, index: int, at_size: float | None) -> tuple[Sojourn | None, Work]:
        index = as_index("index", index, len(self.streams))
        return self._sojourns.get(index), self.streams[index].own(at_size)


def modulated_queue(
    streams: Sequence[MessageStream],
    generator: ArrayLike | None = None,
    speeds: ArrayLike = 1.0,
    *,
    preemptive: bool = False,
    vacation: Distribution | None = None,
) -> ModulatedQueue:
    """One server whose arrivals and speed a Markov chain sets: the MMPP/G/1 queue and its kin.

    It sends the lowest rank first, and each rank in order of arrival. Bursts are states with a
    higher arrival rate; calls, fading and interruptions are states with a lower speed.

    Parameters
    ----------
    streams : sequence of MessageStream
        The messages, with their arrival rates by state, sizes, ranks, groups and repeats.
    generator : array_like, shape (n, n), optional
        The rates from each state to each; the diagonal is ignored. By default there is one state.
    speeds : float or sequence of float, optional
        The work sent per unit time: in every state, or in each. It may be 0 in some.
    preemptive : bool, optional
        Whether an earlier rank interrupts a message, which later resumes.
    vacation : Distribution, optional
        A time for which the server leaves whenever it finds nothing to send. It needs one speed
        and no preemption.

    Returns
    -------
    ModulatedQueue
        With `load`, `stable`, `mean_sojourn(index, at_size=)` and
        `sojourn_percentile(fraction, index, at_size=)`.

    Raises
    ------
    ValueError
        If an array is misshapen, negative or NaN, or some state cannot be reached from another.
    ArithmeticError
        If the roots of the matrix exponent do not converge.

    Notes
    -----
    The workload is a reflected Markov additive process, and a sojourn is a first passage. Nothing
    is truncated or fitted. Time grows with the fourth power of the number of states.

    Examples
    --------
    Bursts of 5 s at 2.5 times the mean rate, for a tenth of the time:

    >>> from queues import Exponential, MessageStream
    >>> data = MessageStream([9.375, 3.125], Exponential(16.0))
    >>> queue = modulated_queue([data], [[0, 1 / 5], [1 / 45, 0]], speeds=120.0)
    >>> round(queue.load, 6), round(queue.mean_sojourn(), 6)
    (0.5, 0.732524)
    """
    if not streams:
        raise ValueError("give at least one stream")
    net = close_stage_rows(build_environment(generator, speeds), min(s.size.mean for s in streams))
    if vacation and (preemptive or np.ptp(net.speeds)):
        raise ValueError("a vacation needs one speed in every state, and no preemption")
    rates = [by_state("arrival_rate", each.arrival_rate, len(net.speeds)) for each in streams]
    arrivals = tuple(
        (np.diag(rate / each.group), each.whole_group)
        for rate, each in zip(rates, streams, strict=True)
    )
    net = _speed_up(replace(net, arrivals=arrivals))
    away = Work.of(vacation.scaled(float(net.speeds[0]))) if vacation else None
    load = sum(
        float(net.probabilities @ rate) * each.message.mean
        for rate, each in zip(rates, streams, strict=True)
    ) / float(net.probabilities @ net.speeds)
    return ModulatedQueue(tuple(streams), load, _sojourns(streams, rates, net, preemptive, away))


def _sojourns(
    streams: Sequence[MessageStream],
    rates: list[Floats],
    net: NetInput,
    preemptive: bool,
    filler: Work | None,
) -> dict[int, Sojourn]:
    """A message of each stable stream, from the last rank to the first.

    Without preemption a rank waits behind later ones, so it needs the states in which their
    messages are taken up. `filler` is work that is taken up whenever no stable rank has any.
    """
    ranks = np.array([each.rank for each in streams])
    means = [float(net.probabilities @ rate) for rate in rates]
    capacity = net.probabilities * net.speeds

    def only(chosen: Floats) -> NetInput:
        return replace(net, arrivals=tuple(net.arrivals[i] for i in np.flatnonzero(chosen)))

    found: dict[int, Sojourn] = {}
    sent, taken_up, overtaking = None, Inflows(), net
    for rank in np.unique(ranks)[::-1]:
        peers = np.flatnonzero(ranks == rank).tolist()
        own, overtaking = overtaking, only(ranks < rank)
        if own.spare <= 1e-10 * capacity.sum():
            filler = _mix_work([(means[i], streams[i].message) for i in peers])
            continue
        if sent is None or preemptive:
            sent = sent_by_state(own)
            if filler and not preemptive:
                sent, taken_up = capacity, (((capacity - sent) / filler.mean, filler),)
        workload = Workload(own, sent, taken_up)
        for i in peers:
            each, weights = streams[i], rates[i] / means[i]
            found[i] = Sojourn(
                workload, weights, each.ahead_in_group, 1 / each.group, overtaking, preemptive
            )
            if overtaking.arrivals and not preemptive:
                taken_up += ((means[i] * found[i].wait[1], each.message),)
    return found


def _mix_work(parts: list[tuple[float, Work]]) -> Work:
    """One of these amounts, picked in proportion to its weight."""
    total = sum(weight for weight, _ in parts)
    shares = [work.with_chance(weight / total) for weight, work in parts]

    def complement(s: Complexes) -> Complexes:
        return np.asarray(sum(each.complement(s) for each in shares))

    return Work(sum(w.mean for w in shares), sum(w.second_moment for w in shares), complement)


def _speed_up(net: NetInput) -> NetInput:
    """Speed up an environment so slow that only rounding errors depend on how slow it is."""
    heavy_tail = any(work.second_moment == math.inf for _, work in net.arrivals)
    if len(net.speeds) == 1 or net.drifts.min() <= 0 or heavy_tail:
        return net
    variance = sum(rates.diagonal() * work.second_moment for rates, work in net.arrivals)
    largest = max(work.mean for _, work in net.arrivals)
    settling = (variance / net.drifts**2 + largest / net.drifts).max()
    moves = -net.generator.diagonal().min() * settling
    return replace(net, generator=net.generator * max(1.0, _STILL / moves))
