"""The queue length at a given time, under any Markov schedule (Wortman, Theorem 2.11).

The theorem is a Markov renewal equation. In Laplace transforms it is linear: the rate x at which
activities begin, by level and state, solves x = x0 + x K(s), with K the transform of one activity's
move. Each start then adds the transform of the time that its activity spends at each level.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse
from scipy.sparse.linalg import splu

from queues.arguments import Complexes, Floats, as_count, require_positive
from queues.deadline import check_deadline
from queues.inversion import bromwich_rule
from queues.messages.counts import cap_in_place, circle_points, series_terms
from queues.messages.schedules.markov_schedule import Chain, MarkovSchedule, State

_TOLERANCE = 1e-7
_MOST_TERMS = 512
_MOST_STATES = 20_000


@dataclass(frozen=True)
class TransientQueue:
    """The queue at one time.

    `lengths[n]` is the chance that n messages are present, and `phases` that of each phase of the
    schedule. `error` is the estimated absolute error of any of these chances.
    """

    lengths: Floats
    phases: Mapping[Hashable, float]
    error: float

    @property
    def mean_length(self) -> float:
        """The mean number of messages present."""
        return float(np.arange(len(self.lengths)) @ self.lengths)


def transient_queue(
    arrival_rate: float,
    schedule: MarkovSchedule[State],
    time: float,
    *,
    waiting: int = 0,
    state: State | None = None,
    buffer: int | None = None,
) -> TransientQueue:
    """The distribution of the queue length at a given time after a given start, at any load.

    Parameters
    ----------
    arrival_rate : float
        Poisson arrivals per unit time.
    schedule : MarkovSchedule
        Your own, or one from `vacation_schedule` or a threshold function.
    time : float
        The time since the start.
    waiting : int, optional
        The messages still to send at the start.
    state : optional
        The state whose activity begins at the start. By default the schedule's first state has just
        ended, as at a return from vacation, and the schedule picks what follows.
    buffer : int, optional
        The most messages present.

    Returns
    -------
    TransientQueue
        With `lengths`, `mean_length`, `phases` and `error`.

    Raises
    ------
    ValueError
        If the rate or time is not above 0, more wait than the buffer holds, `state` is never
        reached, or the server would send when nothing waits.

    Notes
    -----
    This is Theorem 2.11 of M. A. Wortman (1988), by numerical inversion. Fixed durations make the
    distribution jump at some times, near which `error` is large.

    Examples
    --------
    Ten messages wait at a server that takes vacations:

    >>> from queues import Erlang, vacation_schedule
    >>> schedule = vacation_schedule(Erlang(1.0, k=2), Erlang(2.0, k=2))
    >>> later = transient_queue(0.5, schedule, time=12.0, waiting=10)
    >>> round(later.mean_length, 4), round(later.phases["vacation"], 4)
    (4.5169, 0.1313)
    """
    require_positive(time=time)
    chain, waiting = Chain(arrival_rate, schedule, buffer), as_count("waiting", waiting)
    if state is not None and state not in chain.states:
        raise ValueError(f"state must be one that the schedule reaches, not {state!r}")
    first = chain.moves(waiting)[0]
    if state is not None:
        first = np.eye(len(first))[chain.states.index(state)]
    if (waiting > chain.room[first > 0]).any():
        raise ValueError(f"a buffer of {buffer} cannot hold {waiting} waiting messages")

    margin, most = 32, chain.buffer or waiting + max(32, _MOST_STATES // len(first))
    while True:
        top = min(waiting + margin, most)
        renewal = _Renewal(chain, top, waiting, first)
        chances, _ = renewal.at(time, 64)
        if top == most or 1 - chances.sum() < _TOLERANCE / 10:
            break
        margin *= 2
    chances, error = renewal.at(time, _MOST_TERMS)
    lengths = np.zeros(top + 1 + int(chain.held.max()))
    phases = dict.fromkeys((activity.phase for activity in chain.activities), 0.0)
    for activity, column in zip(chain.activities, chances.T, strict=True):
        lengths[activity.held : activity.held + top + 1] += column
        phases[activity.phase] += max(0.0, float(column.sum()))
    lengths = np.maximum(lengths[: chain.buffer and chain.buffer + 1], 0)
    return TransientQueue(lengths, phases, error + abs(1 - float(chances.sum())) + 1e-9)


class _Renewal:
    """The equation on the levels up to `top`. A queue that passes it is dropped."""

    def __init__(self, chain: Chain, top: int, waiting: int, first: Floats) -> None:
        self.chain, self.top = chain, top
        self.start = np.zeros((top + 1, len(first)), dtype=complex)
        self.start[waiting] = first
        self.width = 1 + max(len(each.chances) for each in chain.arrivals(top + 1))
        self.terms: list[Complexes] = []

        # Each entry of K: from a level and state, by a number of arrivals, to a level and state.
        before, after = np.nonzero(chain.table.any(axis=0))
        level, count, pair = np.indices((top + 1, self.width, len(before))).reshape(3, -1)
        before, after = before[pair], after[pair]
        reached = np.minimum(level + count, chain.room[before]).astype(int)
        end = reached - chain.sends[before]
        chances = chain.table[np.clip(end, 0, chain.horizon), before, after]
        used = (chances > 0) & (reached <= top) & (level >= chain.sends[before]) & (end >= 0)
        self.chances, self.sources = chances[used], (count[used], before[used])
        self.places = (level * len(first) + before)[used], (end * len(first) + after)[used]

    def at(self, time: float, most_terms: int) -> tuple[Floats, float]:
        """The chances by level and state, and their error, with terms doubled up to a limit."""
        count = 64
        while True:
            points, weights = bromwich_rule(count)
            self.terms += [self._transform(s) for s in points[len(self.terms) :] / time]
            terms, fewer = np.array(self.terms[:count]), bromwich_rule(3 * count // 4)[1]
            chances = np.tensordot(weights, terms, axes=1).real / time
            rough = np.tensordot(fewer, terms[: len(fewer)], axes=1).real / time
            error = 3 * float(np.abs(chances - rough).sum())
            if error < _TOLERANCE or count >= most_terms:
                return chances, error
            count *= 2

    def _transform(self, s: complex) -> Complexes:
        """The transform over time of the chance of each level and state."""
        check_deadline()
        whole, dwell = self._activities(s)
        size = self.start.size
        moves = sparse.csc_array((self.chances * whole[self.sources], self.places), (size, size))
        factors = splu(sparse.eye_array(size, format="csc") - moves, permc_spec="NATURAL")
        starts: Complexes = factors.solve(self.start.ravel(), "T")  # type: ignore[call-overload]
        starts = starts.reshape(self.start.shape)
        if np.abs(starts[0]) @ self.chain.sends > 1e-9 * np.abs(starts).max():
            raise ValueError("the schedule sends when no message waits")
        return self.chain.spread(starts, list(dwell.T))

    def _activities(self, s: complex) -> tuple[Complexes, Complexes]:
        """By arrivals and state: E[exp(-s T)], and the integral of exp(-s t) while t < T."""
        y, found = circle_points(self.width), {}
        for activity in set(self.chain.activities):
            rate, law = self.chain.rate * activity.admitted, activity.duration
            generated = y * polynomial.polyval(y, activity.batch)
            shifted = s + rate * (1 - generated)
            lost = law.laplace_complement(shifted) if law else np.zeros_like(y)
            if activity.kind == "idle":
                lost = shifted / (rate + s)
            found[activity] = series_terms(np.column_stack([1 - lost, lost / shifted]), self.width)
            cap_in_place(found[activity], activity.most_arrivals or self.width)
        terms = np.array([found[activity] for activity in self.chain.activities]).T
        return terms[0], terms[1]
