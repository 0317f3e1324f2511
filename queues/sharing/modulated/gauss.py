"""Gauss rules for a discrete distribution (Golub and Welsch), from one Lanczos run."""

import math

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats
from queues.long_run import compiled_as

#: Each step magnifies rounding by what it removes from a vector over what it leaves. Past so many
#: steps, or such a ratio, the vector is made orthogonal a second time.
_SAFE_STEPS, _SAFE_CANCELLING = 8, 4.0


class GaussRules:
    """A few nodes and weights with the same first moments as `values` under `weights`."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        self._values, self.weights = values, weights
        self._mean = float(weights.dot(values))
        self.centred = values - self._mean
        #: A vector this short shows that the distribution has no room for another node.
        self.negligible = 1e-7 * max(-self.centred.item(0), self.centred.item(-1))
        self._basis = np.sqrt(weights)[None, :]
        self._diagonal: list[float] = []
        self._beside: list[float] = []

    def rule(self, count: int) -> tuple[Floats, Floats]:
        """At most `count` rising nodes, with weights, that keep the first 2 count - 1 moments."""
        if len(self._values) <= count:
            return self._values, self.weights
        diagonal, beside = self.jacobi_matrix(count)
        nodes, vectors, failed = lapack.dstev(diagonal, beside[: max(len(diagonal) - 1, 1)])
        if failed:
            raise ArithmeticError("the nodes of a Gauss rule did not converge")
        weights = vectors[0] ** 2
        held = weights > 1e-20
        return self._mean + nodes[held], weights[held]

    @compiled_as("reduction:jacobi_matrix")
    def jacobi_matrix(self, count: int, /) -> tuple[Floats, Floats]:
        """Its diagonal and the entry after each, for `count` nodes or as many as have room."""
        self._extend(count)
        return np.array(self._diagonal[:count]), np.array(self._beside[:count])

    def _extend(self, count: int) -> None:
        """Carry the Lanczos run on, up to `count` steps."""
        centred, negligible, done = self.centred, self.negligible, len(self._diagonal)
        if done >= count or (done and self._beside[-1] < negligible):
            return
        self._basis = basis = np.concatenate([self._basis, np.empty((count - done, len(centred)))])
        norm = self._beside[-1] if done else 0.0
        for k in range(done, count):
            vector, known = centred * basis[k], basis[: k + 1]
            overlaps = known.dot(vector)
            vector -= overlaps.dot(known)
            self._diagonal.append(own := overlaps.item(k))
            removed, norm = abs(own) + norm, math.sqrt(vector.dot(vector))
            if k >= _SAFE_STEPS or removed > _SAFE_CANCELLING * norm:
                vector -= known.dot(vector).dot(known)
                norm = math.sqrt(vector.dot(vector))
            self._beside.append(norm)
            if norm < negligible:
                break
            np.divide(vector, norm, out=basis[k + 1])
