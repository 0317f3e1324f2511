"""Gauss rules for a discrete distribution (Golub and Welsch), from one Lanczos run."""

import math

import numpy as np
from scipy.linalg import lapack

from queues.arguments import Floats

#: Each step magnifies rounding by what it removes from a vector over what it leaves. Past so many
#: steps, or such a ratio, the vector is made orthogonal a second time.
_SAFE_STEPS, _SAFE_CANCELLING = 8, 4.0


class GaussRules:
    """A few nodes and weights with the same first moments as `values` under `weights`."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        self._values, self._weights = values, weights
        self._mean = float(weights.dot(values))
        self._basis = np.sqrt(weights)[None, :]
        self._diagonal: list[float] = []
        self._beside: list[float] = []

    def rule(self, count: int) -> tuple[Floats, Floats]:
        """At most `count` rising nodes, with weights, that keep the first 2 count - 1 moments."""
        if len(self._values) <= count:
            return self._values, self._weights
        count = self._extend(count)
        diagonal, beside = self._diagonal[:count], self._beside[: max(count - 1, 1)]
        nodes, vectors, failed = lapack.dstev(diagonal, beside)
        if failed:
            raise ArithmeticError("the nodes of a Gauss rule did not converge")
        weights = vectors[0] ** 2
        held = weights > 1e-20
        return self._mean + nodes[held], weights[held]

    def _extend(self, count: int) -> int:
        """Run Lanczos up to `count` steps, and say how many the distribution has room for."""
        centred, done = self._values - self._mean, len(self._diagonal)
        negligible = 1e-7 * max(-centred[0], centred[-1])
        if done >= count or (done and self._beside[-1] < negligible):
            return min(done, count)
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
        return len(self._diagonal)
