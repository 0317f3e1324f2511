"""Coarse levels for a count that ranges too widely to follow flow by flow."""

import math
from functools import lru_cache

import numpy as np

from queues.arguments import Floats
from queues.chains.steps import spacing, step_rates


def level_grid(
    first: int, last: int, centres: tuple[float, ...], resolution: float | None, *, fine_top: bool
) -> Floats:
    """Whole counts from `first` to at least `last`; every one if `resolution` is None.

    Otherwise, at resolution 1, steps are a quarter of the Poisson deviation around each of the
    `centres`, and grow to a sixteenth of the distance from the nearest. With `fine_top` they
    shrink back to 1 at `last`, where the grid then ends, so that blocking is resolved.
    """
    if resolution is None:
        return np.arange(first, last + 1.0)
    if fine_top:
        return _grid(first, last, centres, resolution, fine_top)
    # A search moves `last` a little with each capacity, so one longer grid serves it throughout.
    stride = 2 ** max((last - first).bit_length() - 2, 0)
    counts = _grid(first, last + stride - (last - first) % stride, centres, resolution, fine_top)
    return counts[: counts.searchsorted(last) + 1]


@lru_cache(maxsize=32)
def _grid(
    first: int, last: int, centres: tuple[float, ...], resolution: float, fine_top: bool
) -> Floats:
    growth = 1 / (16 * resolution)
    least = [(centre, math.sqrt(centre) / (4 * resolution)) for centre in centres]
    counts = [count := first]
    while count < last:
        step = growth * (last - count) if fine_top else math.inf
        for centre, near in least:
            if (far := growth * abs(count - centre)) < step and near < step:
                step = far if far > near else near
        counts.append(count := count + (int(step) or 1))
    grid = np.array(counts, dtype=float)
    grid.flags.writeable = False
    return grid


def level_rates(
    counts: Floats, births: Floats | float, deaths: Floats, diffusion: float = 1.0
) -> tuple[Floats, Floats]:
    """The rates up and down between `counts`, for a count with these birth and death rates.

    Rows are levels. The coarse chain keeps the drift exactly, so flows are conserved, and keeps
    the variance wherever non-negative rates can (Kushner's local consistency). Elsewhere it adds
    variance: `diffusion` times the least that will do. With unit steps it is the original chain.
    The rates that leave the grid, by its end steps, are included.
    """
    if counts[-1] - counts[0] == len(counts) - 1:
        return births + np.zeros(deaths.shape), deaths
    below, above = spacing(counts)
    below, above = below[:, None], above[:, None]
    drift, own = births - deaths, births + deaths
    # A little over the least that keeps both rates positive, so that every level can be reached.
    least = np.maximum(drift * (1.01 * above - 0.01), drift * (0.01 - 1.01 * below))
    variance = np.maximum(own, least)
    if diffusion != 1:
        variance = own + diffusion * (variance - own)
    return step_rates(drift, variance, below, above)
