"""A random length of time that is known by its transform: a busy period, or a gap in the output."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import Complexes
from queues.inversion import Transform


@dataclass(frozen=True)
class Duration:
    """A time X with E[X] as `mean` and E[X**2] as `second_moment`. Either may be infinite."""

    mean: float
    second_moment: float
    _transform: Transform = field(repr=False, compare=False)

    def laplace(self, s: ArrayLike) -> Complexes:
        """E[exp(-s X)], for Re s >= 0."""
        points = np.asarray(s, dtype=complex)
        if not (np.isfinite(points).all() and (points.real >= 0).all()):
            raise ValueError("s must be finite, with a real part of at least 0")
        return self._transform(points.ravel()).reshape(points.shape)
