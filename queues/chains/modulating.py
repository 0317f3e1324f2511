"""A chain of phases that sets the rates at which a level rises and falls, and is not moved by it.

This is the quasi-birth-death process with diagonal blocks up and down. It is solved here by one
banded factorisation, and its endless tail by one symmetric eigenproblem. Both lose digits where
the chain is stiff, and then give way to the subtraction-free methods of `qbd`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats
from queues.caching import cached_property
from queues.chains.banded import stationary_of_band
from queues.chains.qbd import QbdSolution, Tail, close_tail, eliminate
from queues.long_run import compiled_as

#: A band is quicker than elimination level by level up to so many phases, and with more of them
#: while its blocks have up to so many entries in all.
_WIDEST_BAND, _SMALL_BAND = 48, 500_000
#: The ratio of two rates up to which rounding leaves about eight digits.
_STIFF = 1e8


@dataclass(frozen=True, eq=False)
class ModulatingChain:
    """The `rates` between phases, with a zero diagonal, and the phases' `probabilities`.

    It keeps what does not depend on the level's rates, so that many solves can share the work.
    """

    rates: Floats
    probabilities: Floats

    def solve(self, up: Floats, down: Floats, *, endless: bool) -> QbdSolution:
        """The stationary distribution, given the rates out of each level (rows) and phase.

        With `endless`, levels like the last one follow it without end.
        """
        return self.solve_below(up, down, self.tail(up[-1], down[-1]) if endless else None)

    @compiled_as("levels:solve_below")
    def solve_below(self, up: Floats, down: Floats, tail: Tail | None, /) -> QbdSolution:
        """The same, given the tail that follows the last level, if any."""
        count, m = up.shape
        moving = up + down
        is_large = m > _WIDEST_BAND and count * m * m > _SMALL_BAND
        if is_large or moving.max() > _STIFF * self._slowest:
            return eliminate(
                map(np.diag, up[:-1]), [self.rates] * count, map(np.diag, down[1:]), tail
            )
        leaving = moving + self._leaving
        leaving[0], leaving[-1] = self._leaving + up[0], self._leaving + down[-1]
        band = np.empty((count, m, 3 * m + 1))
        band[:] = self._band
        np.negative(up[:-1], out=band[:-1, :, -1])
        np.negative(down[1:], out=band[1:, :, m])
        if count == 1:
            leaving[0] = self._leaving
        if tail is not None:
            returns = tail.returns * _off_diagonal(m)
            band[-1][_band_places(m)] -= returns
            leaving[-1] += returns.sum(axis=1)
        levels = stationary_of_band(band.reshape(count * m, -1), leaving.ravel()).reshape(count, m)
        if tail is not None:
            levels /= 1 + levels[-1] @ (tail.moments[:, 0] - 1)
        return QbdSolution(levels, tail)

    @compiled_as("tail:birth_death_tail")
    def tail(self, up: Floats, down: Floats, /) -> Tail:
        """Endless levels with these rates in each phase, which must drift downwards."""
        return self._spectral_tail(up, down) or close_tail(np.diag(up), self.rates, np.diag(down))

    def _spectral_tail(self, up: Floats, down: Floats) -> Tail | None:
        """The tail by spectral expansion; None if phases are not reversible, or digits are lost.

        The tail is a sum of terms v z**n (Núñez Queija 2000, section 2.4). With L and M the
        diagonals of `up` and `down`, and B B' minus the symmetrised generator, the u = 1 / z - 1
        are the positive eigenvalues of the symmetric W' W - diag(0, I), W = L^-1/2 [B, M^1/2].
        """
        m, root = len(up), self._root
        if root is None or not up.min() > 0:
            return None
        scale = up**-0.5
        wide = np.zeros((m, 2 * m - 1))
        np.multiply(root, scale[:, None], out=wide[:, : m - 1])
        wide.reshape(-1)[m - 1 :: 2 * m] = np.sqrt(down) * scale
        matrix = wide.T.dot(wide)
        matrix.reshape(-1)[2 * m * (m - 1) :: 2 * m] -= 1
        values, vectors, failed = lapack.dsyevd(matrix.T, overwrite_a=True)
        u = values[m - 1 :]
        if failed or not u[0] * _STIFF > 1 + u[-1]:
            return None
        left = wide.dot(vectors[:, m - 1 :]).T * scale
        weights, inverse = self._weights, 1 + u
        total = left.dot(weights) * inverse / u
        first = total / u
        right = np.concatenate([left.T / inverse, [total, first, first + 2 * first / u]]).T
        *_, solved, failed = lapack.dgesv(left, right, overwrite_a=True, overwrite_b=True)
        solved = np.maximum(solved / weights[:, None], 0.0)
        ratio = solved[:, :m] * weights
        # Every excursion into the tail returns, which shows whether the vectors were independent.
        if failed or not np.abs(ratio.dot(down) / up - 1).dot(weights) < 1e-9:
            return None
        return Tail(ratio * down, solved[:, m:], ratio)

    @cached_property
    def _leaving(self) -> Floats:
        return np.asarray(self.rates.sum(axis=1))

    @cached_property
    def _slowest(self) -> float:
        return float(self._leaving.min()) if len(self.rates) > 1 else math.inf

    @cached_property
    def _weights(self) -> Floats:
        return np.sqrt(self.probabilities)

    @cached_property
    def _band(self) -> Floats:
        """One level's rows in the storage of `stationary_of_band`."""
        m = len(self.rates)
        rows = np.zeros((m, 3 * m + 1))
        rows[_band_places(m)] = -self.rates
        return rows

    @cached_property
    def _root(self) -> Floats | None:
        """B, with one column fewer than there are phases; None unless they are reversible."""
        if not self.probabilities.min() > 1e-30:
            return None
        ups, downs = self.rates.diagonal(1), self.rates.diagonal(-1)
        if ups.all() and downs.all() and np.count_nonzero(self.rates) == 2 * len(ups):
            # A birth-death chain is reversible, and B has a column for each pair of neighbours.
            pairs = len(ups)
            root = np.zeros((pairs + 1) * pairs)
            root[:: pairs + 1], root[pairs :: pairs + 1] = np.sqrt(ups), -np.sqrt(downs)
            return root.reshape(pairs + 1, pairs)
        symmetric = self.rates * self._weights[:, None] / self._weights
        if (np.abs(symmetric - symmetric.T) > 1e-10 * symmetric).any():
            return None
        values, vectors, failed = lapack.dsyevd(np.diag(self._leaving) - symmetric)
        if failed or not (values[1:] * _STIFF > values[-1]).all():
            return None
        return np.asarray(vectors[:, 1:] * np.sqrt(values[1:]))


@lru_cache(maxsize=32)
def combine_chains(first: ModulatingChain, second: ModulatingChain) -> ModulatingChain:
    """Two independent chains as one, in which the phase of the second changes fastest."""
    rates = np.kron(first.rates, np.eye(len(second.rates)))
    rates += np.kron(np.eye(len(first.rates)), second.rates)
    chances = np.outer(first.probabilities, second.probabilities).ravel()
    return ModulatingChain(np.asarray(rates, dtype=float), chances)


@lru_cache(maxsize=64)
def _band_places(m: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.indices((m, m))
    return rows, 2 * m + columns - rows


@lru_cache(maxsize=64)
def _off_diagonal(m: int) -> Floats:
    return 1 - np.eye(m)
