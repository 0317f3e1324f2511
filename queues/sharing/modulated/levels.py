"""The counts of flows that matter on a link, and coarse levels where they range too widely."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy  # which loads scipy.sparse, a slow import, on first use

from queues.arguments import Floats, require_positive
from queues.chains.steps import spacing, step_rates

#: Counts less likely than exp(-DEPTH) are left out, and from coarse levels low ones less likely
#: than exp(-COARSE_DEPTH).
DEPTH, COARSE_DEPTH = 32.0, 14.0


@dataclass(frozen=True)
class CountRange:
    """Counts up to `last` are solved for. With `endless`, levels like the last follow it.

    `centres` are the mean counts on an ample link at the lowest, mean and highest arrival rate.
    `top` is the most that can be present, which may be infinite.
    """

    centres: tuple[float, ...]
    last: int
    endless: bool
    top: float

    @property
    def first(self) -> int:
        """The lowest count that matters."""
        return lowest_count(self.centres[0], DEPTH)

    def grid(self, last: int, resolution: float | None) -> Floats:
        """The levels up to `last` at this resolution."""
        first = self.first
        if resolution is not None:
            require_positive(resolution=resolution)
            first = lowest_count(self.centres[0], COARSE_DEPTH)
        return level_grid(first, last, self.centres, resolution, fine_top=last == self.top)


def lowest_count(mean: float, depth: float) -> int:
    """The count below which a Poisson count of this mean is less likely than exp(-depth)."""
    return max(0, math.floor(mean - math.sqrt(2 * depth * mean)) - 2)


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
    counts: Floats, births: Floats, deaths: Floats, diffusion: float = 1.0
) -> tuple[Floats, Floats]:
    """The rates up and down between `counts`, for a count with these birth and death rates.

    Rows are levels. The coarse chain keeps the drift exactly, so flows are conserved, and keeps
    the variance wherever non-negative rates can (Kushner's local consistency). Elsewhere it adds
    variance: `diffusion` times the least that will do. With unit steps it is the original chain.
    The rates that leave the grid, by its end steps, are included.
    """
    if counts[-1] - counts[0] == len(counts) - 1:
        return births, deaths
    below, above = spacing(counts)
    below, above = below[:, None], above[:, None]
    drift, own = births - deaths, births + deaths
    # A little over the least that keeps both rates positive, so that every level can be reached.
    least = np.maximum(drift * (1.01 * above - 0.01), drift * (0.01 - 1.01 * below))
    variance = np.maximum(own, least)
    if diffusion != 1:
        variance = own + diffusion * (variance - own)
    return step_rates(drift, variance, below, above)


def level_generator(
    switching: Floats, axes: Sequence[tuple[Floats, Floats, Floats]], diffusion: float
) -> "scipy.sparse.csr_array":
    """The generator on [level, ..., state] of counts in an environment with these rates.

    Each axis has its counts, and its birth and death rates at every point, which are overwritten.
    """
    sparse, shape = scipy.sparse, axes[0][1].shape
    moves = sparse.kron(sparse.eye_array(math.prod(shape[:-1])), sparse.csr_array(switching), "csr")
    for axis, (counts, *rates) in enumerate(axes):
        births, deaths = (each.swapaxes(0, axis) for each in rates)
        rows = len(counts), -1
        up, down = level_rates(counts, births.reshape(rows), deaths.reshape(rows), diffusion)
        up[-1] = down[0] = 0.0
        up, down = (each.reshape(births.shape).swapaxes(0, axis).ravel() for each in (up, down))
        stride = math.prod(shape[axis + 1 :])
        rises = sparse.diags_array(up[:-stride], offsets=stride)
        moves = moves + rises + sparse.diags_array(down[stride:], offsets=-stride)
    return sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1)))
