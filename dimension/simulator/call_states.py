"""Likely numbers of calls, from which replications start so that they need little warm-up.

Reserves, redials and the guarantees of flows are left for the warm-up to bring in.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.link.model import Calls
from dimension.simulator.ledger import ROUNDING
from queues.arguments import Floats, Integers
from queues.roots import bisect_each, exponential_tilt

_CANDIDATES = 4096


class CallState(NamedTuple):
    """For each service, along the last axis: its calls by origin, and whether it is in a burst."""

    direct: Integers
    of_subscribers: Integers
    bursting: NDArray[np.bool_]


@dataclass(frozen=True)
class CallStates:
    """A weighted sample of states [state, service], in order of the capacity taken."""

    states: CallState
    taken: Floats
    chances: Floats

    def stratified(self, number: int, generator: np.random.Generator) -> list[CallState]:
        """One state from each of `number` equally likely bands, the emptiest first."""
        marks = (np.arange(number) + generator.random(number)) / number
        picks = np.searchsorted(np.cumsum(self.chances)[:-1], marks)
        return [CallState(*(part[pick] for part in self.states)) for pick in picks]


def likely_states(calls: tuple[Calls, ...], pool: float, random: np.random.Generator) -> CallStates:
    """A sample of the states of these calls in their pool."""
    rates = np.array([s.rate * (s.rate + s.reserve <= pool * ROUNDING) for s in calls], dtype=float)
    if any(s.bursts or s.subscribers or s.peakedness > 1 for s in calls):
        states, weights = _uneven_states(calls, rates, pool, random), np.ones(_CANDIDATES)
    else:
        loads = np.array([s.erlangs for s in calls]) * (rates > 0)
        counts, weights = _poisson_counts(loads, rates, pool, random)
        states = CallState(counts, 0 * counts, counts < 0)
    taken = (states.direct + states.of_subscribers) @ rates
    order = np.argsort(taken, kind="stable")
    ordered = CallState(states.direct[order], states.of_subscribers[order], states.bursting[order])
    return CallStates(ordered, taken[order], weights[order] / weights.sum())


def _poisson_counts(
    loads: Floats, rates: Floats, pool: float, random: np.random.Generator
) -> tuple[Integers, Floats]:
    """Independent Poisson counts, given that they fit in `pool`, and their weights.

    Counts are drawn at loads multiplied by exp(tilt * rate), and weighted to undo that. The first
    tilt makes the mean fit, and two more reach the rare full states.
    """
    if not loads.any():
        return np.zeros((1, len(loads)), np.int64), np.ones(1)
    first = min(float(exponential_tilt(loads * rates, rates, pool)), 0.0)
    deviation = np.sqrt(loads * np.exp(first * rates) @ rates**2)
    tilts = first + np.arange(3) * 2 / max(deviation, 2 * rates.max())
    tilted = loads * np.exp(np.outer(tilts, rates))
    counts = random.poisson(np.repeat(tilted, _CANDIDATES, axis=0))
    counts = counts[counts @ rates <= pool * ROUNDING]
    favour = np.logaddexp.reduce(np.outer(counts @ rates, tilts) - tilted.sum(axis=1), axis=1)
    return counts, np.exp(favour.min() - favour)


def _uneven_states(
    calls: tuple[Calls, ...], rates: Floats, pool: float, random: np.random.Generator
) -> CallState:
    """Draw how busy each service has lately been, and then counts at that load until they fit."""
    recent = [_recent_activity(service, random) for service in calls]
    factors, bursting = (np.transpose(column) for column in zip(*recent, strict=True))
    few = [(s.subscribers, s.erlangs) for s in calls]
    people = np.array([own.count if own else 0 for own, _ in few])
    active = np.array([own.activity(erlangs) if own else 0.0 for own, erlangs in few])
    direct = np.array([erlangs * (1 - own.share if own else 1) for own, erlangs in few])

    def tilted(tilts: Floats) -> tuple[Floats, Floats]:
        """The mean direct calls, and the chance that a subscriber has a call."""
        scale = factors * np.exp(np.outer(tilts, rates)) * (rates > 0)
        return direct * scale, active * scale / (1 - active + active * scale)

    def mean_fits(tilts: Floats) -> NDArray[np.bool_]:
        means, chances = tilted(tilts)
        return np.asarray((means + people * chances) @ rates <= pool)

    lowest = np.full(_CANDIDATES, -40 / rates[rates > 0].min(initial=np.inf))
    means, chances = tilted(bisect_each(mean_fits, lowest, 0 * lowest, 30))
    state = CallState(np.zeros(means.shape, np.int64), np.zeros(means.shape, np.int64), bursting)
    again = np.ones(_CANDIDATES, bool)
    while again.any():
        state.direct[again] = random.poisson(means[again])
        state.of_subscribers[again] = random.binomial(people, chances[again])
        again = (state.direct + state.of_subscribers) @ rates > pool * ROUNDING
    return state


def _recent_activity(
    service: Calls, random: np.random.Generator
) -> tuple[Floats, NDArray[np.bool_]]:
    """Draws of the load over about the last holding time, over its mean, and of being in a burst.

    The share of that time spent in bursts, discounted as calls end, has a beta distribution.
    """
    if bursts := service.bursts:
        bursting = random.random(_CANDIDATES) < bursts.share
        starts, ends = service.holding / bursts.lull_duration, service.holding / bursts.duration
        share = random.beta(starts + bursting, ends + ~bursting)
        return bursts.lull_factor + share * (bursts.factor - bursts.lull_factor), bursting
    shape = service.erlangs / max(service.peakedness - 1, 1e-12)
    factors = random.gamma(shape, 1 / shape, _CANDIDATES) if shape else np.ones(_CANDIDATES)
    return factors, np.zeros(_CANDIDATES, bool)
