"""The exact chain of several services in a Markov environment, where every count is bounded."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from queues.arguments import Floats
from queues.chains.lattice import Lattice, work
from queues.sharing.multiclass.exact import MOST_STATES, TooLarge
from queues.sharing.multiclass.performance import Performance, mean_sojourns
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.sojourn.tagged_flow import TaggedFlow


def bounded_sharing(modulated: ModulatedLink, most_work: float = 1e11) -> Performance:
    """Solve the chain, or raise TooLarge if it takes more multiply-adds or has an endless count.

    >>> from queues.sharing.modulated.environment import Environment
    >>> from queues.sharing.multiclass.model import Service, SharedLink
    >>> link = SharedLink(2, (Service(1, 1), Service(1, 1)), max_flows=3)
    >>> bounded_sharing(ModulatedLink(link, [Environment.constant(2)], {})).blocking.round(9)
    array([0.25, 0.25])
    """
    link = modulated.link
    if (points := math.prod(link.most + 1) * modulated.states) > MOST_STATES:
        raise TooLarge(points)
    shape = (*(int(most) + 1 for most in link.most), modulated.states)
    if work(shape, points) > most_work * math.factorial(len(shape) - 1):
        raise TooLarge(points)  # One pool leaves at least that share of the points.
    every = Lattice.whole(shape).points
    for limit in link.limits:
        every = every[every[:, :-1] @ limit.needs <= max(limit.room[limit.members].max(), 0.0)]
    if work(shape, len(every)) > most_work:
        raise TooLarge(len(every))

    chain = _Chain(modulated, Lattice(shape, every))
    chances, unsolved = chain.lattice.stationary(chain.generator())
    refused = chances @ (chain.attempts - chain.births)
    blocking = np.minimum(refused / (chances @ chain.attempts), 1.0)

    def tagged(service: int, size: float) -> TaggedFlow:
        present = _Chain(modulated, Lattice(shape, every[every[:, service] > 0]))
        before = chain.lattice.find(
            present.lattice.points - np.eye(len(shape), dtype=np.int64)[service]
        )
        start = (chances * chain.births[:, service])[before]
        generator = present.generator(permanent=service)
        return TaggedFlow(generator, present.rates[:, service], start / start.sum())

    counts, sent = chances @ chain.counts, chances @ (chain.counts * chain.rates)
    times = mean_sojourns(link.sizes, counts, sent, blocking)
    return Performance(blocking, times, tagged, unsolved, unsolved)


@dataclass(frozen=True, eq=False)
class _Chain:
    """The chain on a lattice whose axes are the counts, and last the environment's state."""

    modulated: ModulatedLink
    lattice: Lattice

    @cached_property
    def counts(self) -> Floats:
        return self.lattice.points[:, :-1].astype(float)

    @cached_property
    def rates(self) -> Floats:
        return self.modulated.rates(self.counts, self.lattice.points[:, -1])

    @cached_property
    def attempts(self) -> Floats:
        factors = self.modulated.factors[self.lattice.points[:, -1]]
        return np.asarray(self.modulated.link.births(self.counts) * factors)

    @cached_property
    def births(self) -> Floats:
        return self.attempts * self.modulated.link.admits(self.counts)

    def generator(self, permanent: int | None = None) -> sparse.csr_array:
        """With `permanent`, one flow of that service never leaves."""
        services, states = self.counts.shape[1], self.lattice.points[:, -1]
        leaving = self.counts - (np.arange(services) == permanent)
        deaths = leaving * self.rates / self.modulated.link.sizes
        switches = np.maximum(self.modulated.generator, 0.0)
        origins, ends = np.nonzero(switches)
        moves = [
            ([0] * services + [step], switches[states, (states + step) % len(switches)])
            for step in np.unique(ends - origins).tolist()
        ]
        up, down = (np.pad(rates, ((0, 0), (0, 1))) for rates in (self.births, deaths))
        return self.lattice.generator(up, down, moves)
