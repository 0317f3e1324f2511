"""A schedule written out as arrays: the chain embedded where an activity begins.

Its state is the server's state j and the level n, the number of messages still to send. An
activity with A arrivals takes n to min(n + A, room[j]) - sends[j], and `moves` then picks the next
j. This is the model of Wortman, Vacation Queues with Markov Schedules (1988), chapter 2.
"""

import math
from collections.abc import Hashable
from functools import cached_property
from itertools import compress

import numpy as np

from queues.arguments import Complexes, Floats, require_count, require_positive
from queues.messages.reachable import reachable
from queues.messages.schedules.arrivals import Arrivals, capped, poisson_arrivals
from queues.messages.schedules.markov_schedule import MarkovSchedule, ServerActivity, State


class Chain:
    """The arrays of one schedule, with an entry for each server state."""

    def __init__(self, rate: float, schedule: MarkovSchedule[State], buffer: int | None) -> None:
        require_positive(arrival_rate=rate)
        if buffer is not None:
            require_count(1, buffer=buffer)
        self.rate, self.buffer = rate, buffer and int(buffer)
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
        #: Admitted arrivals a second, and the messages that each brings.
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

    def arrivals(self, most: int) -> list[Arrivals]:
        """The messages let in during each activity, counted up to `most`."""
        found: dict[ServerActivity, Arrivals] = {}
        for activity in self.activities:
            if activity not in found:
                found[activity] = self._arrivals(activity, most)
        return [found[activity] for activity in self.activities]

    def complements(self, s: Complexes) -> Complexes:
        """1 - E[exp(-s T)] for each duration T, a row each; 0 for idling."""
        laws = {a.duration for a in self.activities if a.duration}
        found = {law: law.laplace_complement(s) for law in laws}
        return np.array([found[a.duration] if a.duration else 0 * s for a in self.activities])

    def spread(self, starts: Floats, weights: list[Floats]) -> Floats:
        """Carry weights by level and state up by the arrivals, as far as `starts` reaches."""
        result = np.zeros_like(starts)
        for state, room in enumerate(np.clip(self.room, 0, len(starts)).astype(int)):
            reached = capped(np.convolve(starts[:, state], weights[state]), room)[: len(starts)]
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

    def _arrivals(self, activity: ServerActivity, most: int) -> Arrivals:
        intake, most = self.rate * activity.admitted, min(most, activity.most_arrivals or most)
        single = (
            Arrivals(np.array([0.0, 1.0]), np.array([1 / intake, 0.0]))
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
