"""The exact Markov chain over the count of every service on a link.

Counts are cut off where they stop holding mass. A first box comes from the loads; each side whose
marginal distribution has not died away is then pushed out, until what lies beyond is negligible.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from queues.arguments import Floats
from queues.chains.lattice import Lattice, iterated, work
from queues.chains.resolvent import Resolvent
from queues.sharing.multiclass.fluid import Fluid, poisson_range
from queues.sharing.multiclass.model import SharedLink
from queues.sharing.multiclass.performance import Performance, mean_sojourns, performance
from queues.sharing.sojourn.tagged_flow import TaggedFlow

#: The share of a mean count that may lie beyond a cut-off.
_TOLERANCE = 2e-8
_DEPTH = 21.0
#: About the multiply-adds for each state of a chain that is solved by iteration.
_ITERATION_WORK = 2.5e5
#: Whatever the work allowed, more states than this would take gigabytes.
MOST_STATES = 1_500_000


class TooLarge(Exception):
    """The chain needs more memory or work than is allowed."""

    def __init__(self, states: float) -> None:
        count = f"{states:,.0f}" if states < 1e12 else f"{states:.0e}"
        super().__init__(f"its chain has about {count} states, too many for memory or time")


def exact_sharing(link: SharedLink, most_work: float = 1e11) -> Performance:
    """Solve the full chain, or raise TooLarge before any step of more than `most_work`
    multiply-adds.

    >>> from queues.sharing.multiclass.model import Service
    >>> link = SharedLink(10, (Service(2, 1), Service(1, 3)))
    >>> exact_sharing(link).mean_sojourn.round(6).tolist()
    [0.2, 0.6]
    """
    return performance(link, lambda fluid: _solve(fluid, most_work))


@dataclass(frozen=True, eq=False)
class _Box:
    """The chain on the counts from `low` to `high`, besides one `permanent` flow of a service."""

    link: SharedLink
    low: Floats
    high: Floats
    most_work: float
    permanent: int | None = None

    @cached_property
    def _extra(self) -> Floats:
        return np.asarray(np.arange(len(self.low)) == self.permanent, dtype=float)

    @cached_property
    def lattice(self) -> Lattice:
        """The points of the box that fit every pool, built up one axis at a time."""
        lengths = self.high - self.low + 1
        if (size := math.prod(lengths.tolist())) > 1e15:
            raise TooLarge(size)
        shape = tuple(int(length) for length in lengths)
        points = np.zeros((1, len(shape)), dtype=np.int64)
        for axis in Lattice.order(shape):
            room = np.full(len(points), lengths[axis] - 1)
            for limit in self.link.limits:
                if need := limit.needs[axis]:
                    used = (points + self.low + self._extra) @ limit.needs
                    room = np.minimum(room, (limit.room[limit.members].max() - used) // need)
            repeats = np.maximum(room, 0).astype(np.int64) + 1
            states = int(repeats.sum())
            cost = (
                _ITERATION_WORK * states if self._iterates(shape, states) else work(shape, states)
            )
            if states > MOST_STATES or cost > self.most_work:
                later = Lattice.order(shape)[Lattice.order(shape).index(axis) + 1 :]
                raise TooLarge(states * math.prod(shape[other] for other in later))
            points = np.repeat(points, repeats, axis=0)
            points[:, axis] = np.arange(states) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        return Lattice(shape, points)

    def _iterates(self, shape: tuple[int, ...], states: int) -> bool:
        return self.permanent is None and iterated(shape, states)

    @cached_property
    def counts(self) -> Floats:
        return self.lattice.points + self.low

    @cached_property
    def rates(self) -> Floats:
        return self.link.rates(self.link.level(self.counts + self._extra))

    @cached_property
    def attempts(self) -> Floats:
        """The arrivals a second of each service."""
        return self.link.births(self.counts + self._extra)

    @cached_property
    def admitted(self) -> Floats:
        return self.link.admits(self.counts + self._extra).astype(float)

    @cached_property
    def generator(self) -> sparse.csr_array:
        deaths = self.counts * self.rates / self.link.sizes
        return self.lattice.generator(self.attempts * self.admitted, deaths)

    def beyond(self, chances: Floats, tolerances: Floats) -> tuple[Floats, "_Box | None"]:
        """The share of each count that is cut off, and a larger box if any share is too much."""
        lost, ends = np.zeros(len(self.low)), [self.low.copy(), self.high.copy()]
        for axis, places in enumerate(self.lattice.points.T):
            length = self.lattice.shape[axis]
            marginal = np.bincount(places, chances, length)
            rising = chances[places == length - 1] @ self.admitted[places == length - 1, axis]
            mean = float(chances @ self.counts[:, axis]) + self._extra[axis]
            sides = (
                (-1, marginal[::-1], marginal[0] * (self.low[axis] > 0)),
                (1, marginal, rising * (self.high[axis] < self.link.most[axis])),
            )
            for end, (way, towards, edge) in zip(ends, sides, strict=True):
                if not edge:
                    continue
                # The last step is distorted by the cut itself, so the decay is read further in.
                back = max(1, length // 8)
                inner = towards[max(length - 2 - back, 0)], towards[max(length - 2, 0)]
                decay = math.log((inner[0] + 1e-300) / (inner[1] + 1e-300)) / back
                decay = max(decay, 0.1 / length)
                share = edge / -math.expm1(-decay) * max(1.0, end[axis] / max(mean, 1e-3))
                lost[axis] += share
                if share > tolerances[axis]:
                    steps = 1.15 * math.log(5 * share / tolerances[axis]) / decay
                    end[axis] += way * math.ceil(min(steps, 3 * length) + 1)
        low, high = np.maximum(ends[0], 0), np.minimum(ends[1], self.link.most)
        if (low == self.low).all() and (high == self.high).all():
            return lost, None
        return lost, _Box(self.link, low, high, self.most_work, self.permanent)


def _solve(fluid: Fluid, most_work: float) -> Performance:
    link = fluid.link
    # Services that share a pool bear on each other's blocking.
    bears = np.eye(len(link.services), dtype=bool)
    for limit in link.limits:
        bears |= np.outer(limit.members, limit.needs > 0)
    low, high = fluid.box(_DEPTH, 0.0)
    high = np.maximum(high, fluid.box(2.0, fluid.reach(_DEPTH))[1])
    if link.sources.any():
        likely = poisson_range(link.settled_counts(link.peaks), _DEPTH)[1]
        high = np.maximum(high, np.minimum(likely, link.most))
    larger: _Box | None = _Box(link, low, high, most_work)
    while larger is not None:
        box = larger
        chances, unsolved = box.lattice.stationary(box.generator)
        arriving = chances[:, None] * np.where(link.sources > 0, box.attempts, 1.0)
        blocking = np.minimum((arriving * (1 - box.admitted)).sum(axis=0) / arriving.sum(axis=0), 1)
        rarest = np.where(bears & (blocking[:, None] > 1e-10), blocking[:, None], 1.0).min(axis=0)
        lost, larger = box.beyond(chances, np.minimum(_TOLERANCE, 5e-7 * rarest))

    def tagged(service: int, size: float) -> TaggedFlow:
        seen = arriving[:, service] * box.admitted[:, service]
        return _tagged(box, service, size, seen / seen.sum())

    present, sent = chances @ box.counts, chances @ (box.counts * box.rates)
    return Performance(
        blocking,
        mean_sojourns(link.sizes, present, sent, blocking),
        tagged,
        bears @ lost / np.maximum(blocking, 1e-9) + unsolved,
        float(lost.sum()) + unsolved,
    )


def _tagged(base: _Box, service: int, size: float, seen: Floats) -> TaggedFlow:
    """The box grows until it holds the time that a flow of about this size spends in each state."""
    larger: _Box | None = _Box(base.link, base.low, base.high, base.most_work, service)
    while larger is not None:
        box = larger
        rows = box.lattice.find((base.counts - box.low).astype(np.int64))
        start = np.zeros(len(box.counts))
        start[rows[rows >= 0]] = seen[rows >= 0]
        rates = box.rates[:, service]
        time = np.maximum(Resolvent(box.generator).factor(rates / size)(start, row=True).real, 0)
        larger = box.beyond(time / time.sum(), np.full(len(box.low), 10 * _TOLERANCE))[1]
    return TaggedFlow(box.generator, rates, start)
