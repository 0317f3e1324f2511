"""Markov schedules: what a server does and picks next, and the embedded chain that this makes."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import compress
from typing import Generic, Literal, TypeVar

import numpy as np

from queues.arguments import (
    Complexes,
    Floats,
    as_count,
    require_chances,
    require_positive,
    require_probability,
)
from queues.distributions import Distribution
from queues.messages.counts import Weights, cap_count
from queues.messages.reachable import reachable
from queues.messages.schedules.arrivals import ArrivalCounts, poisson_arrivals

State = TypeVar("State", bound=Hashable)


@dataclass(frozen=True)
class ServerActivity:
    """What the server does in one state of a `MarkovSchedule`.

    Parameters
    ----------
    kind : {"send", "away", "idle"}
        It sends the first waiting message, is away, or idles until the next arrival.
    duration : Distribution, optional
        How long it sends or is away, drawn afresh each time. None is no time. Idling has none.
    phase : hashable, optional
        Results are summed over the states that share a phase.
    admitted : float, optional
        The chance that an arrival meanwhile is let in.
    batch : tuple of float, optional
        The chances that an arrival brings 1, 2, ... messages.
    held : int, optional
        Messages that have been sent but keep their places until the rest of their batch is sent.
        They leave when a state with none held follows.
    most_arrivals : int, optional
        Only the first so many messages that come during one such activity are let in.

    Raises
    ------
    ValueError
        If `kind` is unknown, a chance or count is out of range, or idling is given a duration.

    Notes
    -----
    See Wortman (1988), chapter 2, and for the arrivals Roughan (1993), section 3.4.

    Examples
    --------
    >>> from queues import Deterministic
    >>> ServerActivity("away", Deterministic(0.5), phase="asleep", admitted=0.9).plain_arrivals
    False
    """

    kind: Literal["send", "away", "idle"]
    duration: Distribution | None = None
    _: KW_ONLY
    phase: Hashable = 0
    admitted: float = 1.0
    batch: tuple[float, ...] = (1.0,)
    held: int = 0
    most_arrivals: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("send", "away", "idle"):
            raise ValueError(f"kind must be send, away or idle, not {self.kind!r}")
        require_probability(admitted=self.admitted)
        if self.kind == "idle" and (self.duration or not self.admitted):
            raise ValueError("idling ends at an arrival: give it no duration, and admit some")
        object.__setattr__(self, "batch", tuple(map(float, self.batch)))
        require_chances("batch", *self.batch)
        object.__setattr__(self, "held", as_count("held", self.held))
        if self.most_arrivals is not None:
            if self.kind == "idle":
                raise ValueError("idling ends at the first arrival, so it takes no most_arrivals")
            most = as_count("most_arrivals", self.most_arrivals, 1)
            object.__setattr__(self, "most_arrivals", most)

    @property
    def plain_arrivals(self) -> bool:
        """Whether messages arrive singly meanwhile, and all are let in."""
        return self.admitted == 1 and self.batch == (1.0,) and self.most_arrivals is None


@dataclass(frozen=True)
class MarkovSchedule(Generic[State]):
    """A server's states, and the rule that takes it from one to the next, for `scheduled_queue`.

    Parameters
    ----------
    activities : mapping
        A `ServerActivity` for each state. The server begins in the first, with an empty queue.
        Messages are sent in order of arrival.
    after : callable
        When an activity ends with n messages left to send, `after(state, n)` gives the next state,
        or a dict from states to their chances.
    horizon : int, optional
        The rule must treat every n from this up alike.
    looks_behind : bool, optional
        False promises that later arrivals never change a message's wait, which makes percentiles
        quicker.

    Raises
    ------
    ValueError
        If no state sends, or the horizon is not a whole number from 1 up.

    Notes
    -----
    These are the Markov schedules of Wortman (1988), chapter 2.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> states = {"idle": ServerActivity("idle"), "send": ServerActivity("send", Exponential(1.0))}
    >>> plain = MarkovSchedule(states, lambda state, waiting: "send" if waiting else "idle")
    >>> round(scheduled_queue(0.5, plain).mean_sojourn, 9)
    2.0
    """

    activities: Mapping[State, ServerActivity]
    after: Callable[[State, int], State | Mapping[State, float]]
    horizon: int = 1
    looks_behind: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", as_count("horizon", self.horizon, 1))
        if not any(activity.kind == "send" for activity in self.activities.values()):
            raise ValueError("a schedule needs a state in which the server sends")

    def chances(self, state: State, waiting: int) -> Mapping[State, float]:
        """The chance of each next state."""
        chosen = self.after(state, waiting)
        chances = chosen if isinstance(chosen, Mapping) else {chosen: 1.0}
        if chances is chosen:
            require_chances(f"after({state!r}, {waiting})", *chances.values())
        for following in chances:
            if following not in self.activities:
                raise ValueError(f"after({state!r}, {waiting}) gives {following!r}, not a state")
        return chances


class Chain:
    """A schedule written out as arrays: the chain embedded where an activity begins.

    Its state is the server's state j and the level n, the number of messages still to send. An
    activity with A arrivals takes n to min(n + A, room[j]) - sends[j], and `moves` then picks the
    next j. This is the model of Wortman, Vacation Queues with Markov Schedules (1988), chapter 2.
    """

    def __init__(self, rate: float, schedule: MarkovSchedule[State], buffer: int | None) -> None:
        require_positive(arrival_rate=rate)
        self.rate, self.buffer = rate, None if buffer is None else as_count("buffer", buffer, 1)
        self.horizon = int(min(schedule.horizon, buffer or math.inf))
        self.looks_behind = schedule.looks_behind and self.horizon > 1
        table = _tabulate(schedule, self.horizon)
        reached = reachable(table.sum(axis=0), 0)
        self.table = np.ascontiguousarray(table[:, reached][:, :, reached])
        self.states: tuple[Hashable, ...] = tuple(compress(schedule.activities, reached))
        self.activities = each = tuple(compress(schedule.activities.values(), reached))

        self.sends = np.array([a.kind == "send" for a in each], dtype=int)
        self.held = np.array([a.held for a in each], dtype=int)
        self.room = (buffer or math.inf) - self.held
        self.releases = (self.sends > 0) & (self.table[-1] @ self.held == 0)
        self._check_batches()

        #: The mean and second moment of each duration; idling holds nobody up, so counts as 0.
        self.means = np.array([self._mean_duration(a) for a in each])
        self.squares = np.array([a.duration.moment(2) if a.duration else 0.0 for a in each])
        #: Admitted arrivals per unit time, and the messages that each brings.
        self.intake = rate * np.array([a.admitted for a in each])
        self.batch_means = np.array([np.dot(a.batch, np.arange(len(a.batch)) + 1) for a in each])
        #: Of the messages let in during each activity: the mean, the second moment, and the mean
        #: time that they spend in it, all together.
        self.gains, self.gain_squares, self.gain_times = np.array(
            [self._gain_moments(state) for state in range(len(each))]
        ).T

    def moves(self, level: int) -> Floats:
        """The chances of the next state, after each activity that ends at this level."""
        return np.asarray(self.table[min(level, self.horizon)])

    @cached_property
    def limit(self) -> Floats:
        """From each state, the long-run share of every state while the queue stays long."""
        power = (self.table[-1] + np.eye(len(self.sends))) / 2
        for _ in range(64):
            power, before = power @ power, power
            power /= power.sum(axis=1, keepdims=True)
            if np.abs(power - before).max() < 1e-15:
                break  # Otherwise only rounding still moves it, after 2**64 steps.
        return np.where(power > 1e-200, power, 0.0)

    @cached_property
    def loads(self) -> Floats:
        """From each state, the arrivals for each message sent while the queue stays long."""
        sent = self.limit @ self.sends
        loads = np.full(len(sent), math.inf)
        np.divide(self.limit @ self.gains, sent, out=loads, where=sent > 1e-14)
        return loads

    def arrivals(self, most: int) -> list[ArrivalCounts]:
        """The messages let in during each activity, counted up to `most`."""
        found: dict[ServerActivity, ArrivalCounts] = {}
        for activity in self.activities:
            if activity not in found:
                found[activity] = self._arrivals(activity, most)
        return [found[activity] for activity in self.activities]

    def complements(self, s: Complexes) -> Complexes:
        """1 - E[exp(-s T)] for each duration T, a row each; 0 for idling."""
        laws = {a.duration for a in self.activities if a.duration}
        found = {law: law.laplace_complement(s) for law in laws}
        return np.array([found[a.duration] if a.duration else 0 * s for a in self.activities])

    def spread(self, starts: Weights, weights: list[Weights]) -> Weights:
        """Carry weights by level and state up by the arrivals, as far as `starts` reaches."""
        result = np.zeros_like(starts)
        for state, room in enumerate(np.clip(self.room, 0, len(starts)).astype(int)):
            reached = cap_count(np.convolve(starts[:, state], weights[state]), room)[: len(starts)]
            result[: len(reached), state] = reached
        return result

    def ends(self, starts: Floats) -> Floats:
        """The weights of ends by level and state, given those of starts up to a level more."""
        ends = self.spread(starts, [each.chances for each in self.arrivals(len(starts))])
        return np.where(self.sends, ends[1:], ends[:-1])

    def times(self, starts: Floats) -> Floats:
        """The time spent at each level in each state, given the weights of starts."""
        most = self.buffer or len(starts)
        return self.spread(starts, [each.dwell for each in self.arrivals(most)])

    def _arrivals(self, activity: ServerActivity, most: int) -> ArrivalCounts:
        intake, most = self.rate * activity.admitted, min(most, activity.most_arrivals or most)
        single = (
            ArrivalCounts(np.array([0.0, 1.0]), np.array([1 / intake, 0.0]))
            if activity.kind == "idle"
            else poisson_arrivals(intake, activity.duration, most)
        )
        return single.in_batches(activity.batch, most)

    def _gain_moments(self, state: int) -> tuple[float, float, float]:
        activity = self.activities[state]
        if activity.most_arrivals:
            found = self._arrivals(activity, activity.most_arrivals)
            k = np.arange(len(found.chances))
            return float(k @ found.chances), float(k**2 @ found.chances), float(k @ found.dwell)
        flow = self.intake[state] * self.batch_means[state]
        times = flow * self.squares[state] / 2 if flow else 0.0
        sizes = np.arange(len(activity.batch)) + 1
        spread = self.intake[state] * self.means[state] * (sizes**2 @ activity.batch)
        return flow * self.means[state], spread + 2 * flow * times, times

    def _mean_duration(self, activity: ServerActivity) -> float:
        if activity.kind == "idle":
            return 1 / (self.rate * activity.admitted)
        return activity.duration.mean if activity.duration else 0.0

    def _check_batches(self) -> None:
        kept = np.where(self.releases, 0, self.held + self.sends)
        before, after = np.nonzero(self.table.any(axis=0))
        if (kept[before] != self.held[after]).any():
            raise ValueError("held must rise by one with each message sent, or else fall to 0")
        if (self.table[:, kept > 0] != self.table[-1, kept > 0]).any():
            raise ValueError("once a batch has begun, its course may not depend on the queue")


def _tabulate(schedule: MarkovSchedule[State], horizon: int) -> Floats:
    """The chances from each state to each, at the levels up to the horizon."""
    index = {state: number for number, state in enumerate(schedule.activities)}
    probes = [horizon + 1, horizon + 2, 10**9] if horizon == schedule.horizon else []
    table = np.zeros((horizon + 1 + len(probes), len(index), len(index)))
    for moves, level in zip(table, [*range(horizon + 1), *probes], strict=True):
        for state, number in index.items():
            for following, chance in schedule.chances(state, level).items():
                moves[number, index[following]] = chance
    if (table[horizon:] != table[horizon]).any():
        raise ValueError(f"the rule tells apart queue lengths above {horizon}; raise the horizon")
    return table[: horizon + 1]
