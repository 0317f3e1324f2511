"""Independent replications of a link, run side by side from a stratified sample of call states.

Starting from likely numbers of calls, they need little warm-up. Reserves, redials and the
guarantees of flows are left for the warm-up to bring in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from dimension.link.model import Calls, LinkModel, direct_share
from dimension.simulator import traits
from dimension.simulator.engine.bookkeeping import ROUNDING
from dimension.simulator.engine.build import CallState, build_world, seed_world
from dimension.simulator.engine.compiled import copy_table
from dimension.simulator.engine.event_loop import compile_loop
from dimension.simulator.engine.state import World
from queues.arguments import Floats, Integers
from queues.roots import bisect_each, exponential_tilt

#: The call states that are drawn, from which those of the replications are picked.
_CANDIDATES = 4096


class Tallied(NamedTuple):
    """The tallies and the histograms after `seconds`, each with the replication as first axis."""

    seconds: float
    tallies: NDArray[np.void]
    histograms: Floats


class Replications:
    """Copies of a link with their own random numbers, from call states in rising order.

    Those states are picked from a weighted sample, one from each of as many equally likely bands.
    For each state of the sample, `taken` is the capacity that calls take and `chances` its weight.
    """

    def __init__(self, link: LinkModel, capacity: float, seed: int) -> None:
        self.link, self.capacity = link, capacity
        sampling, picking = np.random.default_rng(seed).spawn(2)
        pool, count = link.call_pool(capacity), traits.count_replications(link)
        states, self.taken, self.chances = _sample_call_states(link.calls, pool, sampling)
        marks = (np.arange(count) + picking.random(count)) / count
        self.blank = build_world(link, capacity)
        self._twin, *self._worlds = (_copy_world(self.blank) for _ in range(count + 1))
        for index, pick in enumerate(np.searchsorted(np.cumsum(self.chances)[:-1], marks)):
            start = CallState(*(part[pick] for part in states))
            seed_world(self._worlds[index], link, (seed, index + 1), start)
        self._loop = compile_loop("messages" if link.sends_messages else link.discipline)
        self._event_rate = traits.event_rate(link)

    def __len__(self) -> int:
        return len(self._worlds)

    @property
    def events(self) -> int:
        """Events so far, those of probes aside."""
        return sum(int(world.link.events) for world in self._worlds)

    def run_to(self, time: float, progress: Callable[[float], None] | None = None) -> Tallied:
        """Run every replication on to `time`, and read its sums since the start.

        `progress` is called after each, with the share of them that is done.
        """
        patience = int(min(20_000 + 4 * time * self._event_rate, 2**62))
        for index in range(len(self)):
            while not self._loop(self._worlds[index], self._twin, time, patience):
                self._worlds[index] = _copy_world(self._worlds[index], 2)
                if len(self._twin.flows) < len(self._worlds[index].flows):
                    self._twin = _copy_world(self._twin, 2)
            if progress:
                progress((index + 1) / len(self))
        tallies = np.array([world.tallies for world in self._worlds])
        return Tallied(time, tallies, np.array([world.histograms for world in self._worlds]))


def _copy_world(world: World, factor: int = 1) -> World:
    """A copy with `factor` times the room for flows."""
    frame = copy_table(world.frame)
    return world._replace(
        link=frame[0],
        frame=frame,
        calls=copy_table(world.calls),
        services=copy_table(world.services),
        flows=copy_table(world.flows, factor),
        probes=copy_table(world.probes),
        tallies=copy_table(world.tallies),
        histograms=world.histograms.copy(),
    )


def _sample_call_states(
    calls: tuple[Calls, ...], pool: float, random: Generator
) -> tuple[CallState, Floats, Floats]:
    """States of calls in their pool, the emptiest first; the capacity taken; and their chances."""
    rates = np.array([s.rate * (s.rate + s.reserve <= pool * ROUNDING) for s in calls], dtype=float)
    if any(s.bursts or s.subscribers or s.peakedness > 1 for s in calls):
        states, weights = _sample_uneven(calls, rates, pool, random), np.ones(_CANDIDATES)
    else:
        loads = np.array([s.erlangs for s in calls]) * (rates > 0)
        counts, weights = _sample_poisson(loads, rates, pool, random)
        states = CallState(counts, 0 * counts, counts < 0)
    taken = (states.direct + states.of_subscribers) @ rates
    order = np.argsort(taken, kind="stable")
    ordered = CallState(states.direct[order], states.of_subscribers[order], states.bursting[order])
    return ordered, taken[order], weights[order] / weights.sum()


def _sample_poisson(
    loads: Floats, rates: Floats, pool: float, random: Generator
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


def _sample_uneven(
    calls: tuple[Calls, ...], rates: Floats, pool: float, random: Generator
) -> CallState:
    """Draw how busy each service has lately been, and then counts at that load until they fit."""
    recent = [_sample_activity(service, random) for service in calls]
    factors, bursting = (np.transpose(column) for column in zip(*recent, strict=True))
    few = [(s.subscribers, s.erlangs) for s in calls]
    people = np.array([own.count if own else 0 for own, _ in few])
    active = np.array([own.activity(erlangs) if own else 0.0 for own, erlangs in few])
    direct = np.array([s.erlangs * direct_share(s) for s in calls])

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


def _sample_activity(service: Calls, random: Generator) -> tuple[Floats, NDArray[np.bool_]]:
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
