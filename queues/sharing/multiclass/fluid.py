"""Where the counts of several services lie, judged from their loads before anything is solved.

While a link is congested, each service's count settles where it is sent as fast as it arrives, at
its load over its rate. As the common level falls the counts therefore climb one curve,
on which a point is named by its *backlog*: the work present beyond what there is at the
peak rates. In heavy traffic the backlog is exponential, of mean sum(load size) / spare capacity.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queues.arguments import Floats
from queues.sharing.multiclass.model import SharedLink, tilted


def poisson_range(means: Floats, depth: float) -> tuple[Floats, Floats]:
    """Counts beyond which Poisson probabilities are below about exp(-depth)."""
    spread = np.sqrt(2 * depth * means)
    skew = depth / 3 * np.minimum(means, 1.0) ** 0.15
    return np.floor(np.maximum(means - spread, 0)), np.ceil(means + spread + skew)


@dataclass(frozen=True, eq=False)
class Fluid:
    """A link's mean behaviour. `spare` is the capacity left over if the flows that nothing bounds
    had an endless backlog; where it is None the loads decide. `known` is the load that each service
    carries, if a solve has shown it."""

    link: SharedLink
    spare: float | None = None
    known: Floats | None = None

    @cached_property
    def admitted(self) -> Floats:
        """The loads, thinned until their counts at the peak rates fit every pool."""
        link = self.link
        if self.known is not None:
            return self.known
        loads = link.loads * (link.most > 0)
        for limit in reversed(link.limits):
            room = max(float(limit.room[limit.members].max()), 0.0)
            loads = loads * tilted(loads / link.peaks * limit.needs, limit.needs, room)
        return loads

    @cached_property
    def carried(self) -> Floats:
        """The loads, thinned further until they fit the capacity."""
        link = self.link
        needs = link.floors * (~link.streams | (link.call_pool is None))
        if link.max_flows and link.max_flows * (link.floors * ~link.streams).max() < link.capacity:
            needs = (~link.streams).astype(float)
        return self.admitted * tilted(self.admitted, needs, link.capacity)

    def counts(self, backlogs: Floats) -> Floats:
        """The points of that curve with these backlogs; its end where the promises stop it."""
        link = self.link
        levels = link.bends[:0:-1]
        counts = self.carried / link.rates(np.append(levels, levels[-1] * 1e-15))
        known = (counts - counts[0]) @ link.sizes
        return np.stack([np.interp(backlogs, known, column) for column in counts.T], axis=-1)

    def reach(self, depth: float) -> float:
        """The backlog that is passed with a chance of about exp(-depth)."""
        link, loads = self.link, self.admitted
        calls, work = link.streams, loads * link.sizes
        spare = link.capacity - loads.sum() if self.spare is None else self.spare
        if spare <= 0:
            return math.inf
        if not loads.any():
            return 0.0
        # Congestion starts when the sum of the peak rates, a compound Poisson, passes the capacity.
        ratio = link.capacity / loads.sum()
        onset = loads.sum() ** 2 / (loads @ link.peaks) if ratio > 1 else 0.0
        depth = max(depth - onset * (ratio * math.log(ratio) - ratio + 1), 0.0)
        mean = work.sum() / spare
        # Calls that can never overload the link add no backlog of their own, however slow they are.
        most = np.minimum(poisson_range(loads / link.peaks, depth)[1], link.most)
        busiest = float(most @ (link.peaks * calls))
        left = link.capacity - min(busiest, link.call_pool or math.inf) - loads[~calls].sum()
        if left > 0:
            mean = min(mean, work[~calls].sum() / left)
        return float(depth * mean)

    def box(self, depth: float, backlog: float) -> tuple[Floats, Floats]:
        """The least and the greatest likely count of each service, up to that backlog."""
        link = self.link
        start, end = self.counts(np.array([0.0, backlog]))
        low = poisson_range(start, depth)[0]
        high = poisson_range(np.maximum(end, self.admitted / link.peaks), depth)[1]
        return np.minimum(low, link.most), np.minimum(high, link.most)
