"""The model of a link and its traffic, in bits and seconds.

Everything here is frozen and hashable, so equal links are solved once and solvers can cache.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Self

from dimension.choices import MESSAGE_DISCIPLINES, Discipline, Policy, Rejection, Schedule
from queues.caching import cached_property
from queues.distributions import Distribution

if TYPE_CHECKING:  # mypy checks the fields of this one, and of no other
    from dataclasses import replace as replace
else:

    def replace(record, /, **changes):
        """`dataclasses.replace` in a fifth of the time, for a record with no `__post_init__`."""
        fields, values = record.__dataclass_fields__, record.__dict__
        if len(values) > len(fields):  # cached properties would be stale
            values = {name: values[name] for name in fields}
        copy = object.__new__(record.__class__)
        copy.__dict__.update(values, **changes)
        if len(copy.__dict__) > len(fields):
            raise TypeError(f"{record.__class__.__name__} lacks one of the fields {[*changes]}")
        return copy


@dataclass(frozen=True)
class Bursts:
    """Markov-modulated arrivals: `factor` times their mean rate for `share` of the time.

    Bursts are exponential spells of mean `duration`, and so are the lulls between them.
    """

    factor: float
    share: float
    duration: float

    @property
    def lull_factor(self) -> float:
        """The arrival rate between bursts, over the mean rate."""
        return max(0.0, (1 - self.factor * self.share) / (1 - self.share))

    @property
    def lull_duration(self) -> float:
        """The mean time between bursts."""
        return self.duration * (1 - self.share) / self.share


@dataclass(frozen=True)
class Subscribers:
    """A finite population that brings `share` of a service's load; the rest stays Poisson.

    Each of the `count` alternates between one call or flow and an exponential pause, and a refused
    attempt starts a new pause. Growth and busy days make each more active, and add none.
    """

    count: int
    share: float = 1.0

    @classmethod
    def from_load(cls, count: int, part: float, whole: float) -> Self:
        """`count` who bring this `part` of a `whole` load. Rounding leaves no Poisson part."""
        return cls(count, 1.0 if part > whole * (1 - 1e-9) else part / whole)

    def activity(self, erlangs: float) -> float:
        """The share of time that one would be active, if never refused or slowed.

        `erlangs` is the whole service's. A load beyond them leaves next to no pause.
        """
        return min(erlangs * self.share / self.count, 1 - 1e-6)


@dataclass(frozen=True)
class Redials:
    """A refused attempt is repeated with this `chance`; the wait is exponential, mean `after`."""

    chance: float
    after: float


@dataclass(frozen=True)
class Calls:
    """A stream service on a link: calls with exponential holding times, by default Poisson.

    `erlangs` and `max_blocking` are of first attempts.
    """

    name: str
    erlangs: float
    rate: float
    holding: float
    reserve: float = 0.0
    max_blocking: float | None = None
    bursts: Bursts | None = None
    peakedness: float = 1.0
    redials: Redials | None = None
    subscribers: Subscribers | None = None

    @property
    def load(self) -> float:
        """Offered bits a second."""
        return self.erlangs * self.rate


@dataclass(frozen=True)
class Flows:
    """An elastic service on a link: flows or messages, by default Poisson.

    `arrival_rate` counts first attempts. It is zero only for a service that another one
    retransmits as. It counts messages, not groups. Percentiles are fractions here: 0.95. With
    `subscribers` it is the rate that they would reach if always sent at `peak_rate`, which is then
    finite. `timed_sizes` is set only by solvers that split a service by size: its `percentile` is
    then over flows of those sizes.
    """

    name: str
    arrival_rate: float
    size: Distribution
    peak_rate: float = math.inf
    min_rate: float = 0.0
    reserve: float = 0.0
    weight: float = 1.0
    priority: int = 1
    deadline: Distribution | None = None
    rejection: Rejection = "wait"
    retransmit: float = 0.0
    retransmit_as: str | None = None
    percentile: float | None = None
    at_size: float | None = None
    max_blocking: float | None = None
    max_sojourn: float | None = None
    min_throughput: float | None = None
    throughput_percentile: float | None = None
    bursts: Bursts | None = None
    subscribers: Subscribers | None = None
    round_trip: float = 0.0
    group: float = 1.0
    retransmit_at_once: bool = False
    timed_sizes: Distribution | None = None

    @property
    def erlangs(self) -> float:
        """The mean number present if each were sent at once, at its peak rate."""
        return self.load / self.peak_rate

    @property
    def load(self) -> float:
        """Offered bits a second, before any retransmission."""
        return self.arrival_rate * self.size.mean


def direct_share(service: Calls | Flows) -> float:
    """The share of a service's load that does not come from a finite population."""
    return 1 - service.subscribers.share if service.subscribers else 1.0


@dataclass(frozen=True)
class Interruptions:
    """Spells in which flows keep only a share, `kept`, of the capacity that they would have.

    The time between two spells is exponential, of mean `uptime`.
    """

    spell: Distribution
    uptime: float
    kept: float = 0.0

    @property
    def availability(self) -> float:
        """The mean share of their capacity that flows have."""
        return (self.uptime + self.kept * self.spell.mean) / (self.uptime + self.spell.mean)


@dataclass(frozen=True)
class Vacations:
    """When the transmitter leaves, and for how long. `n-policy` alone has no `length`."""

    schedule: Schedule
    length: Distribution | None
    limit: int | None = None
    probability: float | None = None


@dataclass(frozen=True)
class Boost:
    """`factor` times faster, from a completion that leaves more than `above` to at most `until`."""

    factor: float
    above: int
    until: int


@dataclass(frozen=True)
class LinkModel:
    """Everything about a link that bears on its measures, except its capacity.

    A call is promised its `rate` and a flow its `min_rate`. An arrival is admitted if its promise
    and its `reserve` fit in what is unpromised of its pool. Under `integrated` the pool is the
    link; otherwise calls have `stream_capacity` and flows the rest. Flows are served by their own
    pool under `segregated`, and otherwise by all that calls leave. No flow or message is ever sent
    faster than its `peak_rate`.

    `stream_capacity` is None where it is left to its default; solvers are always given a number.
    """

    calls: tuple[Calls, ...] = ()
    flows: tuple[Flows, ...] = ()
    policy: Policy = "mixed"
    stream_capacity: float | None = None
    max_flows: int | None = None
    discipline: Discipline = "ps"
    interruptions: Interruptions | None = None
    vacations: Vacations | None = None
    boost: Boost | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Worked out once, as each solve looks the link up in several caches."""
        return hash(_read_fields(self))

    def __getstate__(self) -> dict[str, object]:
        """The fields alone: a hash holds only in the process that made it."""
        state = self.__dict__.copy()
        for name in state.keys() - self.__dataclass_fields__.keys():
            del state[name]
        return state

    @property
    def services(self) -> tuple[Calls | Flows, ...]:
        """Calls, then flows."""
        return self.calls + self.flows

    @cached_property
    def load(self) -> float:
        """Offered bits a second."""
        return sum(service.load for service in self.services)

    @property
    def flows_block_calls(self) -> bool:
        """Whether promises to flows take room from calls."""
        return self.policy == "integrated" and any(flows.min_rate for flows in self.flows)

    @property
    def calls_stand_alone(self) -> bool:
        """Whether the link has calls and flows cannot block them: they are a link of their own."""
        return bool(self.calls) and not self.flows_block_calls

    @property
    def pool_follows_load(self) -> bool:
        """Whether calls are held, beside flows, to the least capacity that meets their targets."""
        by_default = self.policy != "integrated" and self.stream_capacity is None
        return by_default and bool(self.flows) and any(c.max_blocking for c in self.calls)

    @property
    def sends_messages(self) -> bool:
        """Whether flows are sent one at a time rather than sharing."""
        return self.discipline in MESSAGE_DISCIPLINES

    def call_pool(self, capacity: float) -> float:
        """The most that calls may take."""
        if not self.calls and self.stream_capacity is None:
            return 0.0
        if self.policy == "integrated" or self.stream_capacity is None:
            return capacity
        return min(self.stream_capacity, capacity)

    def flow_pool(self, capacity: float) -> float:
        """The capacity in which the promises to flows must fit."""
        return capacity if self.policy == "integrated" else capacity - self.call_pool(capacity)

    def scaled(self, factor: float) -> Self:
        """The same link with every load multiplied by `factor`."""
        return self.with_factors({service.name: factor for service in self.services})

    def with_factors(self, factors: Mapping[str, float]) -> Self:
        """The same link with the load of each service named multiplied by its factor."""
        calls = (replace(c, erlangs=c.erlangs * factors.get(c.name, 1.0)) for c in self.calls)
        flows = (
            replace(f, arrival_rate=f.arrival_rate * factors.get(f.name, 1.0)) for f in self.flows
        )
        return replace(self, calls=tuple(calls), flows=tuple(flows))


_read_fields = attrgetter(*LinkModel.__dataclass_fields__)


def one_member(link: LinkModel, members: int) -> LinkModel:
    """One of this many members: a link with an even part of the load, and of each limit.

    Splitting overflow traffic at random smooths it, so its peakedness falls towards 1.
    """
    part = link.scaled(1 / members)
    return replace(
        part,
        calls=tuple(replace(c, peakedness=1 + (c.peakedness - 1) / members) for c in part.calls),
        stream_capacity=link.stream_capacity and link.stream_capacity / members,
        max_flows=link.max_flows and math.ceil(link.max_flows / members),
    )
