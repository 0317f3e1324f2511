"""Samples of a link's states, and the times of flows that arrive in them, from seeded walks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from queues.arguments import Floats, Integers
from queues.deadline import check_deadline
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.time_scales import speeds

#: Independent walks, whose spread gives the error.
WALKS = 24
#: The part of a flow's own time within which quicker services must look like a constant load.
_HORIZON = 0.25
#: A change in the net inflow by this many of its deviations starts a new record.
_ABRUPT = 0.4
#: One flow stands in for another whose rate on a full link is within this share of the capacity.
#: Not fitted: it is about the bias in capacity, for flows that outlast a backlog.
STAND_IN = 1e-3


@dataclass(frozen=True, eq=False)
class Sample:
    """The recorded states, one walk after another, and the time that each stands for."""

    modulated: ModulatedLink
    counts: Floats
    states: Integers
    stays: Floats

    def part(self, rows: Integers) -> "Sample":
        """Some of the states, as many from each walk."""
        return Sample(self.modulated, self.counts[rows], self.states[rows], self.stays[rows])

    @cached_property
    def rates(self) -> Floats:
        """The rate of one call or flow of each service."""
        return self.modulated.rates(self.counts, self.states)

    @cached_property
    def hindered(self) -> Floats:
        """Each count, times the share of its peak rate that it goes without."""
        return self.counts * (1 - self.rates / self.modulated.link.peaks)

    @cached_property
    def attempts(self) -> Floats:
        """The arrivals a second of each service."""
        return self.modulated.link.births(self.counts) * self.modulated.factors[self.states]

    @cached_property
    def births(self) -> Floats:
        """Those of them that are admitted."""
        return self.attempts * self.modulated.link.admits(self.counts)

    @cached_property
    def deaths(self) -> Floats:
        """The departures a second of each service."""
        return self.counts * self.rates / self.modulated.link.sizes


class Walks:
    """Walks that start from likely states, and go on from where they last stopped.

    Gaps between time scales are narrowed to `gap`. A count n moves in steps of the root of
    `coarseness` times n. The same arguments always give the same samples.
    """

    def __init__(self, modulated: ModulatedLink, gap: float, coarseness: float, seed: int) -> None:
        self._modulated, self._gap, self._coarseness = modulated, gap, coarseness
        self._random = np.random.default_rng(seed)
        self._speeds = speeds(modulated, gap)
        chances = np.cumsum(modulated.probabilities)
        # A third start with no backlog. In heavy traffic no other would ever see the link idle,
        # and the balance equations cannot be met without such states.
        quantiles = np.maximum(1.5 * (np.arange(WALKS) + 0.5) / WALKS - 0.5, 0.0)
        counts = modulated.likely_counts(quantiles, self._random)
        states = np.searchsorted(chances, chances[-1] * evenly_spread(WALKS))
        self._positions = np.ascontiguousarray(np.column_stack([counts, states]))

    def sample(self, jumps: float, records: float) -> Sample:
        """About that many of the states in up to so many more jumps, both over all walks."""
        length = math.ceil(records / WALKS)
        stride = math.ceil(jumps / (WALKS * length))
        counts, states, stays = self._walk(self._positions, self._speeds, length, stride)
        return Sample(self._modulated, np.concatenate(counts), states.ravel(), stays.ravel())

    def follow(self, sample: Sample, services: Sequence[int], sizes: Floats) -> Floats:
        """The times of flows of these services (columns) and sizes that arrive in each state.

        Only a flow of the first service weighs on the link. It stands in for each of the others.
        """
        means = sizes.mean(axis=0).tolist()
        beside = np.max([*map(self._speeds_beside, services, means)], axis=0)
        permanent = np.arange(sample.counts.shape[1]) == services[0]
        positions = np.column_stack([sample.counts + permanent, sample.states])
        return self._walk(positions, beside, len(services), 0, services, sizes.copy())[2]

    def group_alike(
        self, sample: Sample, services: Sequence[int], sizes: Sequence[float]
    ) -> list[list[int]]:
        """Groups of the flows, by their places in these lists, whose first can stand in for all.

        They take about the same rate where the link is full, and call for about the same speeds.
        """
        if len(services) < 2:
            return [[0]] * len(services)
        link = self._modulated.link
        widest = np.arange(len(link.services)) == max(services, key=lambda k: link.peaks[k])
        fuller = replace(sample, counts=sample.counts + widest)
        crowding = fuller.stays * np.maximum(fuller.hindered.sum(axis=1) - 1e-9, 0)
        shares = crowding / (crowding.sum() or 1.0) / link.capacity
        rates = (fuller.rates[:, services] * shares[:, None]).T
        logs = np.log([*map(self._speeds_beside, services, sizes)])
        # A subscriber who is being served asks for nothing more, which no stand-in would show.
        kinds = np.where(link.sources[services] > 0, services, -1)
        alike = np.array(
            [
                (np.abs(rates - rates[i]).sum(axis=1) <= STAND_IN)
                & (np.abs(logs - logs[i]).max(axis=(1, 2)) < math.log(2))
                & (kinds == kinds[i])
                for i in range(len(services))
            ]
        )
        groups = []
        while alike.any():
            first = int(alike.sum(axis=1).argmax())
            group = [first, *(i for i in np.flatnonzero(alike[first]).tolist() if i != first)]
            alike[group], alike[:, group] = False, False
            groups.append(group)
        return groups

    def jumps_to_follow(self, service: int, size: float) -> float:
        """About how many jumps it takes to follow one flow of that size."""
        modulated, link = self._modulated, self._modulated.link
        rates = modulated.usual_rates
        moves = (
            2 * np.minimum(link.settled_counts(rates), 2 / self._coarseness) * rates / link.sizes
        )
        by_state = self._speeds_beside(service, size) @ moves - modulated.generator.diagonal()
        return float(1 + modulated.probabilities @ by_state * size / rates[service])

    def _speeds_beside(self, service: int, size: float) -> Floats:
        usual = size / self._modulated.usual_rates[service]
        return speeds(self._modulated, self._gap, _HORIZON * usual)

    def _walk(
        self,
        positions: Floats,
        speeds: Floats,
        length: int,
        stride: int,
        tagged: Sequence[int] = (),
        sizes: Floats | None = None,
    ) -> tuple[Floats, Integers, Floats]:
        from queues.sharing.multiclass.sampled import kernel  # numba is slow to load

        modulated, link = self._modulated, self._modulated.link
        size, bends = len(link.services), link.rates(link.bends)
        table = np.zeros((kernel.ROWS, size))
        table[kernel.ARRIVAL_RATE], table[kernel.PER_SIZE] = link.arrivals, 1 / link.sizes
        table[kernel.SOURCES], table[kernel.SOURCE_RATE] = link.sources, link.source_rates
        table[kernel.PERMANENT, list(tagged[:1])] = 1
        table[kernel.HELD] = link.floors * link.streams
        pools = [(pool.needs, np.where(pool.members, pool.room, math.inf)) for pool in link.limits]
        terms = np.vstack([bends, table[kernel.HELD], *(pool.needs for pool in link.limits)])
        walk = partial(
            kernel.walk,
            table,
            bends,
            np.array(pools, dtype=float).reshape(-1, 2, size),
            np.ascontiguousarray(terms.T),
            np.array(modulated.capacities, dtype=float),
            float(link.capacity),
            modulated.factors,
            modulated.net_inflows / (_ABRUPT * modulated.deviation),
            np.ascontiguousarray(np.maximum(modulated.generator, 0.0).cumsum(axis=1)),
            speeds,
            float(self._coarseness),
        )
        positions, times = np.require(positions, float, "C"), np.zeros((len(positions), length))
        states = np.zeros((len(positions), 0 if tagged else length), np.int64)
        counts = np.zeros((*states.shape, size))
        sizes = np.zeros((0, 0)) if sizes is None else sizes
        seed, share = self._random.integers(2**63, dtype=np.uint64), len(positions) // WALKS
        for start in range(0, len(positions), share):
            check_deadline()
            own = slice(start, start + share)
            found = positions[own], counts[own], states[own], times[own]
            seed = np.uint64(walk(*found, stride, np.array(tagged, np.int64), sizes[own], seed))
        return counts, states, times


def evenly_spread(count: int) -> Floats:
    """Fractions of which any run covers 0 to 1 evenly: multiples of the golden ratio."""
    return (0.5 + np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
