"""Finite sources beside a Poisson stream, in an environment that varies.

The count of all flows is then no Markov chain, as it does not tell how many sources are busy. The
chain that counts the two kinds apart is exact. Where it is too large, `ModulatedSharing` takes the
busy sources from the product form, and `Depleted` shows how much that choice matters.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import wrightomega

from queues.arguments import Floats
from queues.chains.lattice import Lattice, work
from queues.sharing.modulated.queue import ModulatedSharing
from queues.sharing.processor import FlowCount
from queues.sharing.sojourn.tagged_flow import TaggedFlow


class Depleted(ModulatedSharing):
    """The same link, if every count above the usual arose by arrivals alone, as in an outage.

    That leaves fewer sources idle than the product form does, so times come out shorter.
    """

    def births(self, counts: Floats) -> Floats:
        """With i sources idle, di/dn = -i g / (i g + l), for source rate g and Poisson rate l."""
        usual = np.minimum(counts, np.floor(self.unhindered(self.environment.arrivals.min())))
        odds = super().births(usual) / self.arrival_rate - 1
        fallen = odds - (counts - usual) * self.source_rate / self.arrival_rate
        left = wrightomega(np.log(np.maximum(odds, 1e-300)) + fallen)
        return np.asarray(self.arrival_rate * (1 + left))


@dataclass(frozen=True)
class CountedApart:
    """The exact chain of (busy sources, Poisson flows, state) for a stable link with both."""

    queue: ModulatedSharing

    @property
    def work(self) -> float:
        """About how many multiply-adds a solve takes."""
        shape = self._shape(self.queue.reach())
        return work(shape, float(np.prod(shape, dtype=float)))

    def solve(self) -> FlowCount:
        """The stationary number of flows of both kinds."""
        counts, chances, attempts = self._stationary()
        mean, tried = float(chances @ counts), chances * attempts.sum(axis=1)
        admitted = float(tried @ (counts != self.queue.max_flows))
        blocking = float(tried @ (counts == self.queue.max_flows) / tried.sum())

        def distribution(most: int) -> Floats:
            return np.bincount(counts, chances, most + 1)[: most + 1].astype(float)

        variance = float(chances @ (counts - mean) ** 2)
        return FlowCount(mean, variance, blocking, mean / admitted, distribution)

    def tagged(self) -> TaggedFlow:
        """The chain that an admitted flow sees: a source's flow, or a Poisson one."""
        queue = self.queue
        _, chances, attempts = self._stationary()
        whole = self._lattice(queue.reach(), queue.sources)
        parts = []
        for kind, sources in enumerate((queue.sources - 1, queue.sources)):
            lattice = self._lattice(queue.reach() - 1, sources)
            generator, share, _ = self._moves(lattice, sources, permanent=1)
            parts.append(
                (generator, share, (chances * attempts[:, kind])[whole.find(lattice.points)])
            )
        generators, shares, starts = zip(*parts, strict=True)
        start = np.concatenate(starts)
        both = sparse.csr_array(sparse.block_diag(generators))
        return TaggedFlow(both, np.concatenate(shares), start / start.sum())

    def _shape(self, most: int) -> tuple[int, int, int]:
        return min(self.queue.sources, most) + 1, most + 1, len(self.queue.environment.capacities)

    def _lattice(self, most: int, sources: int) -> Lattice:
        whole = Lattice.whole(self._shape(self.queue.reach()))
        busy, others, _ = whole.points.T
        return replace(whole, points=whole.points[(busy + others <= most) & (busy <= sources)])

    def _moves(
        self, lattice: Lattice, sources: int, permanent: int
    ) -> tuple[sparse.csr_array, Floats, Floats]:
        """The generator, and in each state one flow's rate and the attempts of each kind."""
        queue, environment = self.queue, self.queue.environment
        busy, others, state = lattice.points.T
        present = np.maximum(busy + others + permanent, 1)
        share = np.minimum(queue.peak_rate, environment.capacities[state] / present)
        up = np.outer(environment.arrivals[state], [queue.source_rate, queue.arrival_rate, 0])
        up[:, 0] *= sources - busy
        down = np.outer(share / queue.size, [1.0, 1.0, 0.0]) * lattice.points.astype(float)
        rates = environment.rates
        rows, columns = rates.nonzero()
        switches = [
            ((0, 0, step), rates[state, (state + step) % len(rates)])
            for step in np.unique(columns - rows)
        ]
        return lattice.generator(up, down, switches), share, up[:, :2]

    def _stationary(self) -> tuple[np.ndarray, Floats, Floats]:
        lattice = self._lattice(self.queue.reach(), self.queue.sources)
        generator, _, attempts = self._moves(lattice, self.queue.sources, permanent=0)
        chances, error = lattice.stationary(generator)
        if not error < 1e-7:
            raise ArithmeticError("the chain of sources and Poisson flows did not converge")
        return lattice.points[:, :2].sum(axis=1), chances, attempts
