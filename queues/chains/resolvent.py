"""Solves with diag(d) - G for a large generator G, and small models built from a few of them.

One factorisation serves a whole transform: with M = diag(d) - G and a diagonal B,

    (M + z B)^-1 = (I + z K)^-1 M^-1,    K = M^-1 B,

and Arnoldi's method shrinks K to a few dozen rows (the shift-and-invert Krylov method). The work
does not grow with the spread of the chain's rates. The inner product is weighted by the time that
the chain spends in each state, which keeps the small model stable.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack, lu_factor, lu_solve

from queues.arguments import Complexes, Floats
from queues.chains.banded import inverse_iteration
from queues.deadline import check_deadline

Vector: TypeAlias = NDArray[np.inexact]

#: Diagonals on either side up to which a band beats sparse LU: always, and on grids of three or
#: more dimensions, where sparse factors fill in too.
_NARROW_BAND, _WIDEST_BAND = 64, 320
#: A chain with more entries in a row than a grid of three dimensions has is no such grid, and
#: sparse LU can take a hundred times as long on it. It gets a band of up to so many entries.
_GRID_ENTRIES, _LARGEST_BAND = 8, 1e7
#: States up to which a chain with a wider band is factorised as a dense matrix.
_MOST_DENSE = 800


class Solve(Protocol):
    """M^-1 b, or with `row` set, b M^-1."""

    def __call__(self, vector: Vector, /, row: bool = False) -> Vector: ...


class Resolvent:
    """Factorises diag(d) - G, as a band where the band is narrow."""

    def __init__(self, generator: sparse.csr_array) -> None:
        # The transpose is diagonally dominant by columns, so elimination needs no row swaps.
        self._transpose = -sparse.csc_array(generator.T, dtype=float)
        self._transpose.sum_duplicates()
        entries = self._transpose.tocoo()
        offsets = entries.row - entries.col
        self._width = int(np.abs(offsets).max(initial=0))
        self._band: Floats | None = None
        states = entries.shape[0]
        fills_in = self._width**2 > 2 * states
        tangled = entries.nnz > _GRID_ENTRIES * states and states * self._width <= _LARGEST_BAND
        self._dense = states <= _MOST_DENSE and self._width > _WIDEST_BAND
        narrow = self._width <= (_WIDEST_BAND if fills_in else _NARROW_BAND)
        if narrow or (tangled and not self._dense):
            self._band = np.zeros((3 * self._width + 1, states), order="F")
            self._band[2 * self._width + offsets, entries.col] = entries.data

    def factor(self, diagonal: Vector) -> Solve:
        """The solver for one diagonal, real or complex, whose real part is not negative."""
        check_deadline()
        if self._band is None:
            return self._factor_dense(diagonal) if self._dense else self._factor_sparse(diagonal)
        width = self._width
        band = self._band.astype(diagonal.dtype, order="F")
        band[2 * width] += diagonal
        gbtrf, gbtrs = (
            getattr(lapack, ("z" if np.iscomplexobj(band) else "d") + name)
            for name in ("gbtrf", "gbtrs")
        )
        factors, pivots, singular = gbtrf(band, width, width, overwrite_ab=True)
        if singular:
            raise ValueError("the chain has states from which the flow is never served")

        def solve(vector: Vector, /, row: bool = False) -> Vector:
            return np.asarray(gbtrs(factors, width, width, vector, pivots, trans=int(not row))[0])

        return solve

    def stationary(self, leak: float, most_sweeps: int) -> tuple[Floats, float]:
        """`inverse_iteration` on this chain, where D is `leak` times the rates of leaving."""
        leaving = self._transpose.diagonal()
        leaving = np.maximum(leaving, 1e-12 * (leaving.max() or 1.0))
        solve = self.factor(leak * leaving)
        return inverse_iteration(lambda flux: solve(flux, row=True).real, leaving, most_sweeps)

    def _factor_dense(self, diagonal: Vector) -> Solve:
        matrix: np.ndarray = self._transpose.toarray(order="F").astype(diagonal.dtype, copy=False)
        matrix[np.diag_indices(len(diagonal))] += diagonal
        factors = lu_factor(matrix, overwrite_a=True, check_finite=False)

        def solve(vector: Vector, /, row: bool = False) -> Vector:
            return np.asarray(lu_solve(factors, vector, 0 if row else 1, check_finite=False))

        return solve

    def _factor_sparse(self, diagonal: Vector) -> Solve:
        from scipy.sparse.linalg import splu

        matrix = sparse.csc_array(self._transpose + sparse.diags_array(diagonal))
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        substitute: Callable[..., Vector] = factors.solve  # The stubs lack its second argument.

        def solve(vector: Vector, /, row: bool = False) -> Vector:
            return substitute(vector, "N" if row else "T")

        return solve


@dataclass(frozen=True)
class Projection:
    """A small H and a row u with u f(H) e1 close to `left f(K) right`, for any smooth f."""

    matrix: Vector
    output: Vector

    def transform(self, points: Complexes) -> Complexes:
        """`left (I + z K)^-1 right` at each z."""
        identity = np.eye(len(self.output))
        solved = np.linalg.solve(identity + points[:, None, None] * self.matrix, identity[:, :1])
        return np.asarray(solved[..., 0] @ self.output)

    def modes(self) -> tuple[Complexes, Complexes]:
        """Nodes h and weights c with `left f(K) right` close to sum(c f(h))."""
        nodes, vectors = np.linalg.eig(self.matrix)
        first = np.linalg.solve(vectors, np.eye(len(nodes))[0])
        return nodes.astype(complex), np.asarray(self.output @ vectors * first, dtype=complex)


class Arnoldi:
    """Builds projections of growing order, orthogonal under the given weights."""

    def __init__(
        self, apply: Callable[[Vector], Vector], left: Vector, right: Vector, weights: Vector
    ) -> None:
        self._apply, self._left = apply, left
        self._weights = np.maximum(weights.real / weights.real.max(), 0.0)
        self._scale = self._norm(right)
        self._basis = right[None, :] / self._scale
        self._matrix = np.zeros((1, 0), right.dtype)
        self._complete = False

    def _norm(self, vector: Vector) -> float:
        return math.sqrt(np.vdot(vector, self._weights * vector).real)

    def projection(self, order: int) -> Projection:
        """The model of that order, or a smaller one that is already exact."""
        done = self._matrix.shape[1]
        if order > done and not self._complete:
            room = np.empty((order - done, len(self._left)), self._basis.dtype)
            self._basis = np.concatenate([self._basis, room])
            known, self._matrix = self._matrix, np.zeros((order + 1, order), room.dtype)
            self._matrix[: done + 1, :done] = known
            for step in range(done, order):
                if not self._extend(step):
                    self._matrix, self._complete = self._matrix[:, : step + 1], True
                    break
        order = min(order, self._matrix.shape[1])
        output = self._scale * (self._basis[:order] @ self._left)
        return Projection(self._matrix[:order, :order], output)

    def _extend(self, step: int) -> bool:
        known = self._basis[: step + 1]
        vector = self._apply(known[step])
        for _ in range(2):
            overlap = (known @ (self._weights * vector).conj()).conj()
            vector = vector - overlap @ known
            self._matrix[: step + 1, step] += overlap
        rest = self._norm(vector)
        if rest <= 1e-12 * abs(self._matrix[0, 0]):
            return False
        self._matrix[step + 1, step], self._basis[step + 1] = rest, vector / rest
        return True
