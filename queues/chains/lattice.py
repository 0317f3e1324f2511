"""Markov chains on part of a grid of several dimensions, and their stationary distributions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from queues.arguments import Floats, Integers
from queues.chains.resolvent import Resolvent
from queues.deadline import check_deadline

#: Multiply-adds up to which a chain of three or more dimensions is factorised, not iterated.
_DIRECT_WORK = 1e9


@dataclass(frozen=True, eq=False)
class Lattice:
    """Some `points` (rows) of a grid of this `shape`, in the order of their `keys`."""

    shape: tuple[int, ...]
    points: Integers

    @staticmethod
    def order(shape: Sequence[int]) -> list[int]:
        """The axes from the slowest to the fastest: the longest first keeps the band narrow."""
        return sorted(range(len(shape)), key=lambda axis: -shape[axis])

    @classmethod
    def whole(cls, shape: Sequence[int]) -> "Lattice":
        """Every point of the grid."""
        order = cls.order(shape)
        points = np.indices([shape[axis] for axis in order]).reshape(len(shape), -1)
        return cls(tuple(shape), points[np.argsort(order)].T)

    @cached_property
    def _strides(self) -> Integers:
        order = self.order(self.shape)
        strides = np.cumprod([1] + [self.shape[axis] for axis in order[:0:-1]])[::-1]
        return np.asarray(strides[np.argsort(order)])

    @cached_property
    def keys(self) -> Integers:
        """A rising number for each point."""
        return self.points @ self._strides

    def find(self, points: Integers) -> Integers:
        """The row of each of these points, or -1 where the lattice lacks it."""
        keys = points @ self._strides
        rows = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        inside = ((points >= 0) & (points < self.shape)).all(axis=1)
        return np.where(inside & (self.keys[rows] == keys), rows, -1)

    def generator(
        self, up: Floats, down: Floats, more: Iterable[tuple[Sequence[int], Floats]] = ()
    ) -> sparse.csr_array:
        """The chain with these rates along each axis (columns), and `more` pairs of a step and
        its rates. Moves that would leave the lattice are dropped."""
        units = np.eye(len(self.shape), dtype=np.int64)
        moves = [*zip(units, up.T, strict=True), *zip(-units, down.T, strict=True), *more]
        everyone = np.arange(len(self.points))
        sources, targets, rates = [everyone], [everyone], [np.zeros(len(everyone))]
        for step, rate in moves:
            source = np.flatnonzero(rate > 0)
            target = self.find(self.points[source] + np.asarray(step))
            source, target = source[target >= 0], target[target >= 0]
            rates[0][source] -= rate[source]
            sources.append(source)
            targets.append(target)
            rates.append(rate[source])
        places = np.concatenate(sources), np.concatenate(targets)
        return sparse.csr_array((np.concatenate(rates), places), shape=(len(everyone),) * 2)

    def stationary(self, generator: sparse.csr_array) -> tuple[Floats, float]:
        """The stationary distribution, and an estimate of its error summed over the states."""
        if len(self.points) == 1:
            return np.ones(1), 0.0
        if iterated(self.shape, len(self.points)):
            return _by_iteration(generator)
        return Resolvent(generator).stationary(1e-13, 60)


def iterated(shape: Sequence[int], states: float) -> bool:
    """Whether factors would fill in so much that iteration is faster."""
    return sum(length > 4 for length in shape) > 2 and work(shape, states) > _DIRECT_WORK


def work(shape: Sequence[int], states: float) -> float:
    """About how many multiply-adds it takes to build and factorise a chain on this grid."""
    width = math.prod(sorted(shape)[:-1])
    return states * (1e4 + min(width * width, 150 * width, 150 * width * width / max(shape)))


def _by_iteration(generator: sparse.csr_array) -> tuple[Floats, float]:
    """BiCGSTAB with a symmetric Gauss-Seidel sweep, restarted until the answer stands still."""
    from scipy.sparse.linalg import LinearOperator, bicgstab, splu

    leaving = -generator.diagonal()
    balance = sparse.csr_array(-generator.T)
    lower, upper = (
        splu(sparse.csc_array(half(balance)), permc_spec="NATURAL", diag_pivot_thresh=0.0)
        for half in (sparse.tril, sparse.triu)
    )

    def sweep(vector: Floats) -> Floats:
        check_deadline()
        return np.asarray(upper.solve(leaving * lower.solve(vector)))

    operator = LinearOperator(balance.shape, lambda v: balance @ sweep(v), dtype=np.float64)
    found = np.full(len(leaving), 1 / len(leaving))
    for _ in range(8):
        residual = -(balance @ found)
        scale = np.abs(residual).max() or 1.0
        step = bicgstab(operator, residual / scale, rtol=1e-5, maxiter=500)[0]
        before, found = found, found + scale * sweep(step)
        found = np.maximum(found / found.sum(), 0.0)
        found /= found.sum()
        if (change := float(np.abs(found - before).sum())) < 1e-9:
            break
    return found, change
