"""Root finding without scipy.optimize, which is slow to load: bisection and exponential tilting."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from queues.arguments import Floats


class NotConverged(ArithmeticError):
    """An iteration did not settle on these values, so they need another model."""


def bisect(
    holds: Callable[[float], bool], inside: float, outside: float, tolerance: float = 0.0
) -> float:
    """The value nearest `outside` at which a condition still holds, given that it does at `inside`.

    Either end may be the larger, and neither is tried. The search stops when the ends are within
    `tolerance` of each other, or after 64 halvings.

    >>> round(bisect(lambda x: x * x <= 2, 0.0, 2.0), 12)
    1.414213562373
    """
    for _ in range(64):
        middle = (inside + outside) / 2
        if abs(outside - inside) <= tolerance or middle in (inside, outside):
            break
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def bisect_each(
    holds: Callable[[Floats], NDArray[np.bool_]], inside: Floats, outside: Floats, steps: int = 60
) -> Floats:
    """`bisect` for many conditions at once, with this many halvings."""
    for _ in range(steps):
        middle = (inside + outside) / 2
        held = holds(middle)
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    return inside


def exponential_tilt(amounts: ArrayLike, rates: ArrayLike, total: ArrayLike) -> Floats:
    """The t at which `amounts * exp(t * rates)` sum to `total`, for each total given.

    Rates and totals must be above 0, and so must some amount. The logarithm of the sum is convex
    in t, so Newton's method converges from any start. Take `min(t, 0)` to thin but never swell.

    >>> float(exponential_tilt([3.0, 1.0], [1.0, 2.0], 1.75).round(9))  # log(1 / 2)
    -0.693147181
    """
    weights, slopes = np.asarray(amounts, dtype=float), np.asarray(rates, dtype=float)
    logs, slopes = np.log(weights[weights > 0]), slopes[weights > 0]
    wanted = np.log(np.asarray(total, dtype=float))
    tilt, change = np.zeros(wanted.shape), math.inf
    for _ in range(200):
        tilted = logs + tilt[..., None] * slopes
        top = tilted.max(axis=-1)
        terms = np.exp(tilted - top[..., None])
        excess = top + np.log(terms.sum(axis=-1)) - wanted
        tilt = tilt - excess * terms.sum(axis=-1) / (terms @ slopes)
        if (change := float(np.abs(excess).max(initial=0.0))) < 1e-11:
            return np.asarray(tilt)
    raise ArithmeticError(f"exponential tilting did not converge; it is off by {change:g}")
