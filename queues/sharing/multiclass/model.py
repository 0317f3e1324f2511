"""Several services on one link: who is admitted, and how fast each call or flow is sent.

A call is a flow whose least and greatest rates are equal, so one description serves both. In this
module and those built on it, the last axis of an array runs over the services.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats, require_count, require_nonnegative, require_positive
from queues.integers import SLACK
from queues.roots import exponential_tilt


@dataclass(frozen=True)
class Service:
    """Exponential sizes of mean `size`. Arrivals are Poisson, and besides come from each of the
    `sources` that has none present, at `source_rate`."""

    arrival_rate: float
    size: float
    peak_rate: float = math.inf
    min_rate: float = 0.0
    reserve: float = 0.0
    weight: float = 1.0
    stream: bool = False
    sources: int = 0
    source_rate: float = 0.0

    def __post_init__(self) -> None:
        require_positive(size=self.size, weight=self.weight)
        require_nonnegative(
            arrival_rate=self.arrival_rate, min_rate=self.min_rate, reserve=self.reserve
        )
        require_nonnegative(sources=self.sources, source_rate=self.source_rate)
        if not (self.peak_rate > 0 and self.peak_rate >= self.min_rate):
            raise ValueError(f"peak_rate must be above 0 and min_rate, not {self.peak_rate}")

    @classmethod
    def calls(cls, erlangs: float, rate: float, holding: float, reserve: float = 0.0) -> Self:
        """A stream service."""
        return cls(erlangs / holding, rate * holding, rate, rate, reserve, stream=True)


@dataclass(frozen=True, eq=False)
class Limit:
    """A pool. Each of its `members` is admitted if the `needs` of all, its own included, fit in
    its `room`, which is the pool less its reserve."""

    members: NDArray[np.bool_]
    needs: Floats
    room: Floats


@dataclass(frozen=True)
class SharedLink:
    """Services on a capacity. Promises to calls fit in `call_pool` and those to flows in the rest;
    with None there, all share one pool.

    >>> link = SharedLink(10, (Service(1, 1, peak_rate=2), Service(1, 1, weight=3), Service(1, 1)))
    >>> link.rates(link.level(np.array([[1.0, 1.0, 0.0], [1.0, 1.0, 6.0]]))).tolist()
    [[2.0, 8.0, 2.666...], [1.0, 3.0, 1.0]]
    """

    capacity: float
    services: tuple[Service, ...]
    call_pool: float | None = None
    max_flows: int | None = None

    def __post_init__(self) -> None:
        require_positive(capacity=self.capacity)
        if self.call_pool is not None and not 0 <= self.call_pool <= self.capacity:
            raise ValueError(f"call_pool must lie between 0 and capacity, not {self.call_pool}")
        if self.max_flows is not None:
            require_count(1, max_flows=self.max_flows)

    def _column(self, field: str) -> Floats:
        return np.array([getattr(service, field) for service in self.services], dtype=float)

    @cached_property
    def arrivals(self) -> Floats:
        return self._column("arrival_rate")

    @cached_property
    def sources(self) -> Floats:
        return self._column("sources")

    @cached_property
    def source_rates(self) -> Floats:
        return self._column("source_rate")

    def births(self, counts: Floats) -> Floats:
        """The attempts a second of each service, for each row of counts."""
        return self.arrivals + self.source_rates * np.maximum(self.sources - counts, 0)

    def settled_counts(self, rates: Floats) -> Floats:
        """The mean counts if none were refused, and flows were always sent at these rates."""
        endings = rates / self.sizes
        return self.arrivals / endings + self.sources * self.source_rates / (
            self.source_rates + endings
        )

    @cached_property
    def sizes(self) -> Floats:
        return self._column("size")

    @cached_property
    def loads(self) -> Floats:
        return self.arrivals * self.sizes

    @cached_property
    def weights(self) -> Floats:
        return self._column("weight")

    @cached_property
    def floors(self) -> Floats:
        """The rate promised to each."""
        return self._column("min_rate")

    @cached_property
    def peaks(self) -> Floats:
        """The peak rates, which the link itself bounds."""
        return np.maximum(np.minimum(self._column("peak_rate"), self.capacity), self.floors)

    @cached_property
    def streams(self) -> NDArray[np.bool_]:
        return self._column("stream").astype(bool)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The pools that can refuse anything."""
        reserves, flows = self._column("reserve"), ~self.streams
        pools = [(flows | self.streams, self.capacity)]
        if self.call_pool is not None:
            pools = [(self.streams, self.call_pool), (flows, self.capacity - self.call_pool)]
        refusable = self.floors + reserves > 0
        limits = [
            Limit(
                members & refusable, self.floors * members, pool - reserves + SLACK * self.capacity
            )
            for members, pool in pools
        ]
        if self.max_flows is not None:
            limits.append(
                Limit(flows, flows.astype(float), np.full(len(flows), float(self.max_flows)))
            )
        return tuple(limit for limit in limits if limit.members.any())

    @cached_property
    def most(self) -> Floats:
        """The highest count that each service can reach, which may be infinite."""
        most = np.where(self.arrivals > 0, math.inf, self.sources)
        for limit in self.limits:
            for k in np.flatnonzero(limit.members):
                if limit.room[k] < limit.needs[k]:
                    most[k] = 0
                elif limit.needs[k]:
                    most[k] = min(most[k], limit.room[k] // limit.needs[k])
        return most

    def admits(self, counts: Floats) -> NDArray[np.bool_]:
        """Whether an arrival of each service is admitted, for each row of counts."""
        admitted = np.ones(counts.shape, dtype=bool)
        for limit in self.limits:
            admitted &= (
                (counts @ limit.needs)[:, None] + limit.needs <= limit.room
            ) | ~limit.members
        return admitted

    def rates(self, level: Floats) -> Floats:
        """Each service's rate at each level: its weight times the level, within its bounds."""
        return np.clip(level[..., None] * self.weights, self.floors, self.peaks)

    @cached_property
    def bends(self) -> Floats:
        """Zero and the levels at which a service meets a bound; rates are linear in between."""
        bounds = np.concatenate([self.floors, self.peaks]) / np.tile(self.weights, 2)
        return np.unique(np.append(bounds, 0.0))

    def level(self, counts: Floats, capacities: Floats | None = None) -> Floats:
        """The highest level that fits, for each row of counts (water-filling).

        `capacities` gives each row a capacity of its own, in place of the link's.
        """
        bends, room = self.bends, self.capacity if capacities is None else capacities
        totals = counts @ self.rates(bends).T
        last = np.clip((room >= totals.T).sum(axis=0) - 1, 0, len(bends) - 2)
        rows = np.arange(len(counts))
        low, high = totals[rows, last], totals[rows, last + 1]
        part = (low <= room) * 1.0
        np.divide(room - low, high - low, out=part, where=high > low)
        return np.asarray(bends[last] + np.clip(part, 0, 1) * np.diff(bends)[last])

    def with_services(self, services: Sequence[Service]) -> Self:
        """The same capacity and pools, for other services."""
        return replace(self, services=tuple(services))

    def saturated(self) -> Self:
        """The link as it is while the services that nothing bounds have an endless backlog.

        The level is then zero, so the others have just their promises. The unbounded services
        stay in it with no arrivals, so that their blocking can be read off.
        """
        return self.with_services(
            [
                replace(service, arrival_rate=0.0)
                if math.isinf(most)
                else replace(service, peak_rate=service.min_rate or service.peak_rate)
                for service, most in zip(self.services, self.most, strict=True)
            ]
        )


def tilted(amounts: Floats, needs: Floats, room: float) -> Floats:
    """The factors exp(-t need), with the least t >= 0, that bring the amounts' sum down to `room`.

    An overloaded pool thins its arrivals in this way. Amounts that need nothing are kept whole.
    """
    held = amounts[needs > 0]
    room -= amounts[needs == 0].sum()
    if held.sum() <= room:
        return np.ones_like(amounts)
    if room <= 0:
        return np.where(needs == 0, 1.0, 0.0)
    return np.asarray(np.exp(exponential_tilt(held, needs[needs > 0], room) * needs))
