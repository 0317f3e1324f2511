"""The equilibrium of a schedule: how often each activity begins at each level, in the long run."""

import math
from abc import ABC, abstractmethod

import numpy as np

from queues.arguments import Complexes, Floats
from queues.messages.counts import tail_sums
from queues.messages.schedules.markov_schedule import Chain
from queues.messages.schedules.ramaswami import LEAST_FALL, finite_weights, lowest_weights

#: The relative error that rounding and quadrature leave in a well-conditioned answer.
ROUNDING = 1e-12


class Equilibrium(ABC):
    """How often each activity starts (`rates`), and the same weighted by level (`backlog`)."""

    chain: Chain
    load: float
    rates: Floats
    backlog: Floats
    error: float

    @abstractmethod
    def starts(self, count: int) -> Floats:
        """Starts per unit time, by level and state, for at least the first `count` levels."""


class Finite(Equilibrium):
    """The equilibrium of a finite buffer, from the weights of its starts."""

    def __init__(self, chain: Chain, weights: Floats, load: float, error: float = 0.0) -> None:
        self.chain, self.load = chain, load
        self.error = error + ROUNDING * len(weights)
        self._starts = weights / _duration(chain, weights.sum(axis=0))
        self.rates = self._starts.sum(axis=0)
        self.backlog = np.arange(len(weights)) @ self._starts

    def starts(self, count: int) -> Floats:
        return np.pad(self._starts, ((0, max(0, count - len(self._starts))), (0, 0)))


class Overloaded(Equilibrium):
    """An unbounded queue that grows for ever, so that it is never seen at any one level."""

    def __init__(self, chain: Chain, shares: Floats, load: float) -> None:
        self.chain, self.load, self.error = chain, load, 0.0
        self.rates = shares / _duration(chain, shares)
        self.backlog = np.full(len(shares), math.inf)

    def starts(self, count: int) -> Floats:
        return np.zeros((count, len(self.rates)))


class Unbounded(Equilibrium):
    """A stable queue without a buffer."""

    @abstractmethod
    def behind(self, s: Complexes) -> Complexes:
        """For each state that sends, the rate of starts weighted by (1 - s / rate) ** (n - 1).

        Where later arrivals do not change a wait, the n - 1 behind a message arrived during it, and
        this is the transform of the wait: the distributional form of Little's law.
        """


class _LowestLevels(Unbounded):
    """An unbounded queue solved on its lowest levels, with the rest summed exactly.

    Let X(z) be the generating function of the starts, T the moves above the horizon, and D(z) the
    diagonal matrix that generates each activity's change of level. Then X (I - D T) = C, where
    C(z) sums z**n ends[n] (moves(n) - T) below the horizon. Write X0, X1, ... for derivatives in
    log z at z = 1, and P for the limit of the powers of T. Matching orders gives

        X0 M = C0 + C1 P,   X1 M = C1 + X0 D1 T + (C2 + X0 D2) P / 2,   M = I - T - D1 P.

    Only two moments of each duration enter, so a heavy tail is not cut short.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain, self.load = chain, float(chain.loads.max())
        lowest, error = lowest_weights(chain, chain.horizon + 1)
        _require_messages(chain, lowest)
        self.error = error + ROUNDING + 1e-14 / (1 - self.load)
        moves, limit = chain.table[-1], chain.limit
        self._sources = np.einsum("nj,njk->nk", chain.ends(lowest), chain.table[:-1] - moves)
        c0, c1, c2 = np.arange(chain.horizon) ** np.arange(3)[:, None] @ self._sources
        drift = chain.gains - chain.sends
        inverse = np.linalg.inv(np.eye(len(drift)) - moves - drift[:, None] * limit)

        # A state that no long queue leads to is known in full, free of any cancellation.
        low_only = ~moves.any(axis=0)
        rates = np.where(low_only, c0, np.maximum((c0 + c1 @ limit) @ inverse, lowest.sum(axis=0)))
        spread = chain.gain_squares + chain.sends * (1 - 2 * chain.gains)  # E[change**2]
        finite = np.isfinite(spread)
        second = c2 + rates * np.where(finite, spread, 0)
        backlog = (c1 + (rates * drift) @ moves + second @ limit / 2) @ inverse
        backlog = np.where(low_only, c1, np.maximum(backlog, rates * chain.sends))
        if not finite.all():
            backlog[:] = math.inf

        scale = _duration(chain, rates)
        self.rates, self.backlog = rates / scale, backlog / scale
        self._sources /= scale
        self._starts = lowest / scale

    def starts(self, count: int) -> Floats:
        if count > len(known := self._starts):
            weights, _ = lowest_weights(self.chain, count)
            self._starts = weights * (known.sum() / weights[: len(known)].sum())
        return self._starts

    def behind(self, s: Complexes) -> Complexes:
        # With u = s / rate, the equation times (I + P / u) stays well conditioned as u tends to 0.
        chain = self.chain
        u = s[:, None] / chain.rate
        moves, limit = chain.table[-1], chain.limit
        idle = np.array([activity.kind == "idle" for activity in chain.activities])
        lost = chain.complements(s).T + u * idle
        matrix = (
            (1 - u * chain.sends)[:, :, None] * np.eye(len(idle))
            - (1 - lost)[:, :, None] * moves
            + (lost / u - chain.sends)[:, :, None] * limit
        )
        powers = (1 - u) ** np.arange(chain.horizon)
        sums = np.cumsum(powers, axis=1) - powers
        sources = powers @ self._sources - sums @ self._sources @ limit
        return np.asarray(np.linalg.solve(matrix.swapaxes(1, 2), sources[:, :, None])[:, :, 0].T)


def solve_equilibrium(chain: Chain) -> Equilibrium:
    """Solve a chain, with a buffer or without."""
    load = float(chain.loads.max())
    if chain.buffer:
        weights = finite_weights(chain, chain.buffer)
        _require_messages(chain, weights)
        return Finite(chain, weights, load)
    if is_overload(load):
        return Overloaded(chain, chain.limit[chain.loads.argmax()], load)
    return _LowestLevels(chain)


def is_overload(load: float) -> bool:
    """Whether a load is 1 or more, to within rounding."""
    return load > 1 - 1e-13


def _duration(chain: Chain, counts: Floats) -> float:
    total = float(counts @ chain.means)
    if not total > 0:
        raise ValueError("the schedule goes round states that take no time")
    return total


def _require_messages(chain: Chain, weights: Floats) -> None:
    if weights[0] @ chain.sends > 1e-9 * weights[0].sum():
        raise ValueError("the schedule sends when no message waits")


class Decomposed(Unbounded):
    """A stable queue without a buffer, whose vacations begin with `mean_left` messages waiting.

    Gated and decrementing servers must remember a queue length, so their state is not small. But
    they send one message at a time under one law, and then the distribution of that length fixes
    all the rest (Fuhrmann and Cooper). The chain has the vacation first and the service second.
    """

    def __init__(self, chain: Chain, load: float, mean_left: float, error: float = 0.0) -> None:
        self.chain, self.load, self.error = chain, load, error + ROUNDING
        rate, (away, _), (away_square, square) = chain.rate, chain.means[:2], chain.squares[:2]
        spare = 1 - chain.gains[1]
        self.rates, self.backlog = np.zeros((2, len(chain.means)))
        self.rates[:2] = spare / away, rate
        behind = mean_left + rate * (rate * square / spare + away_square / away) / 2
        self.backlog[:2] = self.rates[:2] * (mean_left, 1 + behind)

    @abstractmethod
    def left(self, count: int) -> Floats:
        """The chances that a vacation begins with 0 to count - 1 messages waiting."""

    @abstractmethod
    def left_transform(self, s: Complexes) -> Complexes:
        """Their generating function at 1 - s / rate."""

    def starts(self, count: int) -> Floats:
        return starts_from_vacations(self.chain, self.rates[0] * self.left(count))

    def behind(self, s: Complexes) -> Complexes:
        away, send = self.chain.complements(s)[:2]
        result = np.zeros((len(self.rates), len(s)), dtype=complex)
        result[1] = self.rates[0] * self.left_transform(s) * away / (s / self.chain.rate - send)
        return result


def starts_from_vacations(chain: Chain, vacations: Floats) -> Floats:
    """The weights of all starts by level and state, given those of vacations.

    They keep their scale, unless an overload would take them out of range.
    """
    count = len(vacations)
    away, send = (each.chances for each in chain.arrivals(count)[:2])
    rises = np.append(0.0, np.convolve(vacations, tail_sums(away)[1:]))[:count]
    starts = np.zeros((count, len(chain.means)))
    starts[:, 1], scale = service_starts(send, rises, full=chain.buffer is not None)
    starts[:, 0] = vacations * scale
    return starts


def service_starts(chances: Floats, rises: Floats, *, full: bool = False) -> tuple[Floats, float]:
    """The weight of services begun at each level, and the factor by which it has been scaled.

    The queue falls from n only by a service with no arrival, and does so as often as it rises from
    below n to n or more. `chances` counts the arrivals in a service, and `rises[n]` is the weight
    of other rises. If the last level is a `full` buffer, every service falls from it.
    """
    fall, jumps = max(float(chances[0]), LEAST_FALL), tail_sums(chances)[:1:-1].copy()
    weights, scale = np.zeros(len(rises)), 1.0
    for level in range(1, len(rises)):
        reach = min(level, len(jumps))
        passing = weights[level - reach : level] @ jumps[len(jumps) - reach :]
        weights[level] = weight = (scale * rises[level] + passing) / fall
        if abs(weight) > 1e100:
            weights, scale = weights / math.fabs(weight), scale / math.fabs(weight)
    if full:
        weights[-1] = scale * rises[-1]
    return weights, scale
