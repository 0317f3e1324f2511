"""The full Markov chain of streams of calls: their counts, waiting redials and bursts.

Overflow traffic must be given as bursts. The counts that are too unlikely to matter are left out,
and the bounds are widened until next to no probability lies on them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from queues.arguments import Integers
from queues.chains.lattice import Lattice, work
from queues.integers import SLACK, fitting
from queues.loss.streams import CallStream, Origin, Solution, extents, origins

#: The probability that may lie on a bound, over the least blocking that is to be resolved.
_LEFT_OUT = 1e-7
_RESOLVED = 1e-4


@dataclass(frozen=True)
class FullChain(Solution):
    """A solution whose `values` and `weights` are those of the states of this generator."""

    generator: sparse.csr_array


def full_chain(
    streams: Sequence[CallStream], capacity: float, most_work: float
) -> FullChain | None:
    """The chain, or None if it takes more multiply-adds. Each call must fit in an empty link."""
    box = _Box(streams, capacity)
    while work(box.shape, math.prod(box.shape) * box.filled()) <= most_work:
        chain, counts = box.solve()
        if not box.widen(counts, chain):
            return chain
    return None


class _Box:
    """The bounds on each axis: the calls of each origin, then its redials, then the phases."""

    def __init__(self, streams: Sequence[CallStream], capacity: float) -> None:
        self.streams, self.capacity = streams, capacity
        self.parts = origins(streams)
        self.rates = np.array([part.stream.rate for part in self.parts])
        fewest, most = extents(self.parts, capacity, 6.5)
        #: Each axis as its lowest value, its highest, and the highest that could ever be.
        axes = [
            (int(low), math.ceil(high), min(_most_calls(part, capacity), _population(part)))
            for part, low, high in zip(self.parts, fewest, most, strict=True)
        ]
        self.orbits: dict[int, int] = {}
        for index, part in enumerate(self.parts):
            if part.stream.redial:
                self.orbits[index] = len(axes)
                axes.append((0, self._likely_waiting(part), _population(part)))
        self.phases: dict[int, int] = {}
        for index, stream in enumerate(streams):
            if stream.burst > 1:
                self.phases[index] = len(axes)
                axes.append((0, 1, 1))
        self.low, high, self.limit = np.array(axes, dtype=np.int64).T
        self.high = np.minimum(high, self.limit)

    @property
    def shape(self) -> list[int]:
        return [int(length) for length in self.high - self.low + 1]

    def filled(self) -> float:
        """About what share of the box fits in the capacity."""
        calls = len(self.parts)
        spans = (self.high - self.low)[:calls] * self.rates
        room = self.capacity - self.low[:calls] @ self.rates
        return float(np.clip(room / max(spans.sum(), room, 1e-300), 0.3, 1.0))

    def _likely_waiting(self, part: Origin) -> int:
        stream = part.stream
        overload = max(1 - self.capacity / sum(s.erlangs * s.rate for s in self.streams), 0.0)
        attempts = part.erlangs * stream.burst * stream.redial_after / stream.holding
        usual = attempts * overload * stream.redial / max(1 - stream.redial, 0.01)
        swing = math.sqrt(usual + attempts / (1.1 - stream.redial))
        return int(min(usual + stream.redial * 8 * swing + 12, 2**40))

    def solve(self) -> tuple[FullChain, Integers]:
        """The chain within these bounds, and the value of each axis in each state."""
        counts = Lattice.whole(self.shape).points + self.low
        possible = counts[:, : len(self.parts)] @ self.rates <= self.capacity * (1 + SLACK)
        for index, axis in self.orbits.items():
            possible &= counts[:, index] + counts[:, axis] <= _population(self.parts[index])
        counts = counts[possible]
        lattice = Lattice(tuple(self.shape), counts - self.low)
        held = counts[:, : len(self.parts)] @ self.rates
        up, down, more = np.zeros(counts.shape), np.zeros(counts.shape), []
        attempts, refused = np.zeros((2, len(self.streams), len(counts)))
        for index, part in enumerate(self.parts):
            owner, stream, orbit = part.owner, part.stream, self.orbits.get(index)
            fits = held + stream.rate + stream.reserve <= self.capacity * (1 + SLACK)
            waiting = counts[:, orbit] if orbit else 0
            first = np.maximum(part.base + part.feedback * (counts[:, index] + waiting), 0.0)
            if phase := self.phases.get(owner):
                first *= np.where(counts[:, phase], stream.burst, stream.lull)
                up[:, phase], down[:, phase] = stream.switching
            up[:, index], down[:, index] = first * fits, counts[:, index] / stream.holding
            attempts[owner] += first
            refused[owner] += first * ~fits
            if orbit:
                again = waiting / stream.redial_after
                up[:, orbit] = first * stream.redial * ~fits
                down[:, orbit] = again * (1 - stream.redial) * ~fits
                step = [(axis == index) - (axis == orbit) for axis in range(len(self.low))]
                more.append((step, again * fits))
        generator = lattice.generator(up, down, more)
        weights, change = lattice.stationary(generator)
        if change > 1e-6:
            raise ArithmeticError(f"the chain of calls did not converge; it is off by {change:g}")
        owners = [part.owner for part in self.parts]
        carried = np.bincount(owners, weights @ counts[:, : len(self.parts)]).astype(float)
        blocking = refused @ weights / (attempts @ weights)
        return FullChain(blocking, carried, held, weights, generator), counts

    def widen(self, counts: Integers, chain: FullChain) -> bool:
        """Move out every bound on which too much probability lies, and say whether any did."""
        allowed = _LEFT_OUT * max(float(chain.blocking.min()), _RESOLVED)
        lower = (chain.weights @ (counts == self.low) > allowed) & (self.low > 0)
        higher = (chain.weights @ (counts == self.high) > allowed) & (self.high < self.limit)
        span = self.high - self.low + 1
        self.low = np.maximum(self.low - span * lower, 0)
        self.high = np.minimum(self.high + span * higher, self.limit)
        return bool(lower.any() or higher.any())


def _most_calls(part: Origin, capacity: float) -> int:
    return min(fitting(capacity - part.stream.reserve + capacity * SLACK, part.stream.rate), 2**60)


def _population(part: Origin) -> int:
    return int(part.stream.sources) if part.feedback < 0 else 2**60
