"""Coarse levels for a count that ranges too widely to follow flow by flow."""

import math

import numpy as np

from queues.arguments import Floats
from queues.chains.steps import spacing, step_rates


def level_grid(
    first: int, last: int, typical: float, resolution: float | None, *, fine_top: bool
) -> Floats:
    """Whole counts from `first` to at least `last`; every one if `resolution` is None.

    Otherwise, at resolution 1, steps are a quarter of the Poisson deviation around the `typical`
    count and grow to a sixteenth of the distance from it. With `fine_top` they shrink back to 1
    at `last`, where the grid then ends, so that blocking is resolved.
    """
    if resolution is None:
        return np.arange(first, last + 1.0)
    least, growth = max(1.0, math.sqrt(typical) / (4 * resolution)), 1 / (16 * resolution)
    counts = [count := first]
    while count < last:
        step = max(least, growth * (count - typical))
        if fine_top:
            step = min(step, max(1.0, growth * (last - count)))
        counts.append(count := count + int(step))
    return np.array(counts, dtype=float)


def level_rates(counts: Floats, births: Floats | float, deaths: Floats) -> tuple[Floats, Floats]:
    """The rates up and down between `counts`, for a count with these birth and death rates.

    Rows are levels. The coarse chain keeps the drift exactly, so flows are conserved, and keeps
    the variance wherever non-negative rates can (Kushner's local consistency). With unit steps it
    is the original chain. The rates that leave the grid, by its end steps, are included.
    """
    below, above = spacing(counts)
    below, above = below[:, None], above[:, None]
    if above.max() == 1:
        return births + np.zeros_like(deaths), deaths.copy()
    drift = births - deaths
    # A little over the least that keeps both rates positive, so that every level can be reached.
    variance = np.maximum(births + deaths, 1.01 * np.maximum(drift * above, -drift * below))
    return step_rates(drift, variance, below, above)
