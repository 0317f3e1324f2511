"""A random length of time that is known by its transform: a busy period, or a gap in the output."""

from collections.abc import Callable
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


def fixed_point(function: Callable[[Complexes], Complexes], start: Complexes) -> Complexes:
    """The h = function(h) with Re h >= 0, entry by entry, as a busy period's equation asks.

    `function` must contract that half-plane. Plain iteration crawls near full load, so this takes
    secant steps wherever they stay in the half-plane.
    """
    here = start
    miss = function(here) - here
    step = miss
    for _ in range(200):
        there = here + step
        image = function(there)
        left = image - there
        if (np.abs(left) <= 1e-15 * np.abs(there)).all() or (
            np.abs(step) <= 1e-13 * np.abs(there)
        ).all():
            break
        usable = np.abs(miss - left) > 1e-14 * np.abs(there)
        secant = np.divide(left * step, miss - left, out=left.copy(), where=usable)
        here, miss, step = there, left, np.where((there + secant).real >= 0, secant, left)
    return image
