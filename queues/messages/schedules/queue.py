"""The results for a queue whose server follows a Markov schedule."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self, TypeAlias

import numpy as np

from queues.arguments import Floats, as_count, require_fraction
from queues.distributions import Distribution
from queues.inversion import Estimate
from queues.messages.counts import tail_sums
from queues.messages.schedules.equilibrium import Equilibrium, Overloaded, solve_equilibrium
from queues.messages.schedules.markov_schedule import Chain, MarkovSchedule, State
from queues.messages.schedules.tagged_message import TaggedMessage, far_guess, sojourn_percentile
from queues.messages.work import guess_percentile

#: The time to send one particular message: in any phase, or by the phase that sends it.
OwnTime: TypeAlias = Distribution | Mapping[Hashable, Distribution] | None


@dataclass(frozen=True)
class QueueLengths:
    """The chances of 0, 1, 2, ... messages present. A server that is never away has zeros there."""

    at_departures: Floats
    at_vacation_ends: Floats
    at_any_time: Floats


@dataclass(frozen=True)
class ScheduledQueue:
    """A queue at equilibrium. Lengths count every message present; times run to departure.

    `load` is the arrivals for each message sent while the queue is long: without a buffer, the
    queue is `stable` if and only if it is below 1. `blocking` is the share of messages refused. A
    busy period runs from an arrival at an empty queue until it is empty again. The shares of time
    and of messages sent are by phase. `error` is the estimated relative error of these.
    """

    load: float
    stable: bool
    blocking: float
    throughput: float
    mean_length: float
    mean_sojourn: float
    mean_busy_period: float
    time_shares: Mapping[Hashable, float]
    message_shares: Mapping[Hashable, float]
    error: float
    _equilibrium: Equilibrium = field(repr=False, compare=False)
    _tagged: Callable[[], TaggedMessage] = field(repr=False, compare=False)

    @classmethod
    def of(cls, solved: Equilibrium, tagged: Callable[[], TaggedMessage] | None = None) -> Self:
        """Sum up an equilibrium. `tagged` replaces the usual way to follow a message."""
        chain, rates = solved.chain, solved.rates
        shares, throughput = rates * chain.means, float(rates @ chain.sends)
        lowest = chain.times(solved.starts(1))
        offered = chain.rate * float(shares @ chain.batch_means)
        refused = float((shares * chain.batch_means) @ (chain.rate - chain.intake))
        # What the limits on arrivals turn away.
        refused += float(rates @ (chain.intake * chain.batch_means * chain.means - chain.gains))
        if chain.buffer:
            limited = any(activity.most_arrivals for activity in chain.activities)
            refused = offered - throughput if limited else refused + _overflow(chain, lowest)
            length = float(np.arange(len(lowest)) @ lowest.sum(axis=1) + shares @ chain.held)
        else:
            length = _unbounded_length(solved)
        empty = lowest[0] * (chain.held == 0)
        busy, spells = float(np.maximum(shares - empty, 0).sum()), float(empty @ chain.intake)
        return cls(
            load=solved.load,
            stable=not isinstance(solved, Overloaded),
            blocking=min(1.0, max(0.0, refused / offered)),
            throughput=throughput,
            mean_length=length,
            mean_sojourn=length / throughput if throughput else math.inf,
            mean_busy_period=busy / spells if spells > 1e-300 else math.inf,
            time_shares=_by_phase(chain, shares),
            message_shares=_by_phase(chain, rates * chain.sends),
            error=solved.error,
            _equilibrium=solved,
            _tagged=cache(tagged or (lambda: TaggedMessage(solved))),
        )

    def lengths(self, count: int) -> QueueLengths:
        """The chances of the first `count` queue lengths."""
        count = as_count("count", count, 1)
        if not self.stable:
            raise ValueError(f"the queue grows without bound, as its load is {self.load:g}")
        solved, chain = self._equilibrium, self._equilibrium.chain
        starts = solved.starts(max(count, chain.buffer or 0) + 2)
        ends, times = chain.ends(starts), chain.times(starts)

        def present(weights: Floats, held: Floats) -> Floats:
            columns = zip(weights.T, held.astype(int), strict=True)
            return sum((np.pad(column, (k, 0))[:count] for column, k in columns), np.zeros(count))

        away = np.array([activity.kind == "away" for activity in chain.activities])
        return QueueLengths(
            ends[:count] @ chain.releases / (solved.rates @ chain.releases),
            present(ends * away, chain.held) / (solved.rates @ away or 1),
            present(times, chain.held),
        )

    def mean_sojourn_of(self, own: OwnTime) -> float:
        """The mean sojourn time of a message whose own time to send has this distribution."""
        solved = self._equilibrium
        means = np.array([law.mean if law else 0.0 for law in _own_times(solved.chain, own)])
        longer = (solved.rates * solved.chain.sends) @ (means - solved.chain.means)
        return self.mean_sojourn + float(longer) / (self.throughput or 1)

    def sojourn_percentile(self, fraction: float, own: OwnTime = None) -> Estimate:
        """The time within which this fraction of admitted messages leave.

        With `own`, of those whose own time to send has that distribution.
        """
        require_fraction(fraction=fraction)
        typical = self.mean_sojourn_of(own)
        if not (self.stable and self.throughput):
            return Estimate(math.inf)
        tagged = self._tagged()
        guess = self._guess(fraction, typical, tagged)
        found = sojourn_percentile(tagged, _own_times(tagged.chain, own), fraction, guess)
        return Estimate(float(found.value), float(found.error + self.error))

    def _guess(self, fraction: float, mean: float, tagged: TaggedMessage) -> float:
        """A rough percentile. Where following a message is slow, the queue length refines it."""
        if mean == math.inf:
            return far_guess(self._equilibrium, fraction)
        guess = guess_percentile(mean, fraction)
        count = tagged.chain.buffer or math.ceil(3 * guess * self.throughput)
        if tagged.chain.buffer or (tagged.chain.horizon > 1 and count < 500 + 24 * tagged.width):
            length = np.searchsorted(np.cumsum(self.lengths(count + 1).at_any_time), fraction)
            if length > 4 or self.blocking > 0.01:
                return max(float(length), 1) / self.throughput
        return guess


def scheduled_queue(
    arrival_rate: float, schedule: MarkovSchedule[State], buffer: int | None = None
) -> ScheduledQueue:
    """The M/G/1 queue whose server follows a Markov schedule, at equilibrium.

    Parameters
    ----------
    arrival_rate : float
        Poisson arrivals per unit time.
    schedule : MarkovSchedule
        Your own, or one from `vacation_schedule` or a threshold function.
    buffer : int, optional
        The most messages present. By default there is no limit.

    Returns
    -------
    ScheduledQueue
        With `load`, `stable`, `blocking`, `throughput`, `mean_length`, `mean_sojourn`,
        `mean_busy_period`, `time_shares`, `message_shares`, `error`, `lengths(count)`,
        `mean_sojourn_of(own)` and `sojourn_percentile(fraction, own)`.

    Raises
    ------
    ValueError
        If the rate is not above 0, or the rule gives an unknown state, sends when nothing waits,
        takes no time, or tells apart queue lengths above its horizon.
    ArithmeticError
        If the server's state does not settle while the queue is long.

    Notes
    -----
    The chain is embedded where an activity ends (Wortman, 1988, chapter 2), and solved by
    Ramaswami's recursion.

    Examples
    --------
    A server rests after each message that leaves fewer than two behind:

    >>> from queues import Deterministic, Exponential, MarkovSchedule, ServerActivity
    >>> activities = {
    ...     "rest": ServerActivity("away", Deterministic(0.5)),
    ...     "work": ServerActivity("send", Exponential(1.0)),
    ... }
    >>> def after(state, waiting):
    ...     return "work" if waiting >= (1 if state == "rest" else 2) else "rest"
    >>> queue = scheduled_queue(0.5, MarkovSchedule(activities, after, horizon=2))
    >>> queue.load, round(queue.mean_sojourn, 4)
    (0.5, 2.5494)
    """
    return within_buffer(
        lambda size: ScheduledQueue.of(solve_equilibrium(Chain(arrival_rate, schedule, size))),
        buffer,
        2 * schedule.horizon,
    )


def within_buffer(
    solve: Callable[[int | None], ScheduledQueue], buffer: int | None, least: int = 0
) -> ScheduledQueue:
    """Solve for a buffer, or for a part of it from `least` up that as good as never fills."""
    if buffer is not None:
        buffer, part = as_count("buffer", buffer, 1), max(least, 100)
        while 3 * part < buffer and (queue := solve(part)).load < 1:
            if queue.blocking < 1e-16 * queue.load:
                return replace(queue, blocking=0.0)
            part *= 4
    return solve(buffer)


def _overflow(chain: Chain, times: Floats) -> float:
    """The rate of messages that find the buffer full."""
    lost = 0.0
    for state, activity in enumerate(chain.activities):
        excess = tail_sums(tail_sums(np.array(activity.batch)))  # E[(batch - k)+] for k places free
        by_free = times[: max(0, int(chain.room[state]) + 1), state][::-1][: len(excess)]
        lost += chain.intake[state] * by_free @ excess[: len(by_free)]
    return float(lost)


def _unbounded_length(solved: Equilibrium) -> float:
    """Those present when each activity began, and those that arrive during it, over time."""
    chain = solved.chain
    if not np.isfinite(solved.backlog).all():
        return math.inf
    during = chain.held * chain.means + chain.gain_times
    return float(solved.backlog @ chain.means + solved.rates @ during)


def _by_phase(chain: Chain, weights: Floats) -> dict[Hashable, float]:
    shares: dict[Hashable, float] = {}
    for activity, share in zip(chain.activities, weights / (weights.sum() or 1), strict=True):
        shares[activity.phase] = shares.get(activity.phase, 0.0) + float(share)
    return shares


def _own_times(chain: Chain, own: OwnTime) -> list[Distribution | None]:
    """The tagged message's time in each state that sends."""
    if not isinstance(own, Mapping):
        return [own or a.duration if a.kind == "send" else None for a in chain.activities]
    if missing := {a.phase for a in chain.activities if a.kind == "send"} - own.keys():
        raise ValueError(f"own needs a time for each phase that sends; it lacks {missing}")
    return [own[a.phase] if a.kind == "send" else None for a in chain.activities]
