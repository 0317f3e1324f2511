"""The counts of flows that matter on a link, and where they gather."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from queues.arguments import Floats, require_positive
from queues.sharing.modulated.levels import level_grid

if TYPE_CHECKING:
    from queues.sharing.modulated.queue import ModulatedSharing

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
        return _lowest(self.centres[0], DEPTH)

    def grid(self, last: int, resolution: float | None) -> Floats:
        """The levels up to `last` at this resolution."""
        first = self.first
        if resolution is not None:
            require_positive(resolution=resolution)
            first = _lowest(self.centres[0], COARSE_DEPTH)
        return level_grid(first, last, self.centres, resolution, fine_top=last == self.top)


def count_range(queue: "ModulatedSharing") -> CountRange:
    """Bound the count by those of an ample link, and of the worst state if it lasted for ever."""
    environment, size, peak_rate = queue.environment, queue.size, queue.peak_rate
    top = math.inf if queue.max_flows is None else queue.max_flows
    if not queue.arrival_rate:
        top = min(top, queue.sources)

    capacities, arrivals = environment.capacities.tolist(), environment.arrivals.tolist()
    factors = [least := min(arrivals), environment.mean_arrivals, most := max(arrivals)]
    centres = tuple(min(queue.unhindered(f), top) for f in (factors if least < most else [most]))

    worst, bound, rate = min(capacities), math.inf, queue.arrival_rate
    if queue.sources:
        rate = float(queue.births(np.array([math.floor(worst / peak_rate) * 1.0]))[0])
    if worst > (load := rate * most * size):
        bound = centres[-1] + math.sqrt(2 * DEPTH * centres[-1]) + DEPTH / 2
        if worst / peak_rate < bound:
            bound = worst / peak_rate + 2 + (DEPTH / math.log(worst / load) if load else 0)
    if top < math.inf:
        return CountRange(centres, math.ceil(min(bound, top)), False, top)

    # From here on the link is full in every state, and the sources are all but always busy.
    alike = max(max(capacities) / peak_rate, _lowest(centres[0], COARSE_DEPTH) + 1)
    if queue.sources:
        spare = environment.mean_capacity / (queue.arrival_rate * factors[1] * size) - 1
        alike = max(alike, queue.arrival_rate / queue.source_rate) + queue.sources
        alike *= 1e3 / min(max(spare, 1e-6), 1)
    return CountRange(centres, math.ceil(min(bound, alike)), alike < bound, top)


def _lowest(mean: float, depth: float) -> int:
    return max(0, math.floor(mean - math.sqrt(2 * depth * mean)) - 2)
