"""A yardstick for links with exponential sizes, which shares no code with the solvers.

It draws the jumps of the counts of calls and flows, and weighs each state by its mean stay. With
no flow followed and no clock drawn, it is many times quicker than the simulator, but gives means
only.
"""

import numba
import numpy as np

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel

BATCHES = 20


def jump_chain(link: LinkModel, capacity: float, jumps: int = 10_000_000) -> Measures:
    """Blocking and mean times, with 95% intervals as their errors. The link must be stable."""
    pool = capacity if link.policy == "integrated" else link.call_pool(capacity)
    rest = capacity if link.policy == "integrated" else capacity - pool
    rows = [
        (c.erlangs / c.holding, c.rate * c.holding, c.rate, c.rate, 1.0, pool - c.reserve)
        for c in link.calls
    ] + [
        (f.arrival_rate, f.size.mean, f.min_rate, f.peak_rate, f.weight, rest - f.reserve)
        for f in link.flows
    ]
    arrivals, sizes, floors, peaks, weights, rooms = np.array(rows, dtype=float).T.copy()
    columns = arrivals, sizes, floors, np.minimum(peaks, capacity), weights, rooms * (1 + 1e-9)
    pools = capacity, len(link.calls), link.policy == "integrated", link.max_flows or 2**62
    time, refused, present, sent = _walk(columns, *pools, jumps, np.random.default_rng(1))[:, 1:]

    def ratio(top, bottom):
        value = top.sum() / bottom.sum()
        noise = 2.1 * np.std(top - value * bottom, ddof=1) * BATCHES**0.5
        return value, noise / top.sum() if value else 0.0

    services = {}
    for k, service in enumerate(link.services):
        blocking, doubt = ratio(refused[:, k], time[:, k])
        mean, noise = ratio(present[:, k] * sizes[k], sent[:, k])
        services[service.name] = ServiceMeasures(
            blocking, mean, mean, blocking_error=doubt, sojourn_error=noise
        )
    return Measures(services, "simulated", "Jump chain")


@numba.njit(fastmath=True)
def _walk(columns, capacity, calls, one_pool, most, jumps, random):
    """The sums of time, time refusing, count and rate, by batch and service, after a warm-up."""
    arrivals, sizes, floors, peaks, weights, rooms = columns
    kinds = len(sizes)
    bends = np.unique(np.concatenate((floors / weights, peaks / weights, np.zeros(1))))
    table = np.minimum(np.maximum(np.outer(bends, weights), floors), peaks)
    counts = np.floor(0.8 * arrivals * sizes / peaks * min(1, capacity / (arrivals * sizes).sum()))
    sums, moves = np.zeros((4, BATCHES + 1, kinds)), np.zeros(2 * kinds)
    totals, sent = (table * counts).sum(axis=1), np.zeros(kinds)
    for batch in range(BATCHES + 1):
        for _ in range(jumps // BATCHES):
            low = 0
            while low < len(bends) - 2 and totals[low + 1] <= capacity:
                low += 1
            span = totals[low + 1] - totals[low]
            part = min(max((capacity - totals[low]) / span, 0.0), 1.0) if span > 0 else 1.0
            by_calls = by_flows = flows = pace = 0.0
            for k in range(calls):
                by_calls += counts[k] * floors[k]
            for k in range(calls, kinds):
                by_flows, flows = by_flows + counts[k] * floors[k], flows + counts[k]
            for k in range(kinds):
                used = by_calls + by_flows if one_pool else by_calls if k < calls else by_flows
                fits = used + floors[k] <= rooms[k] and (k < calls or flows < most)
                sent[k] = counts[k] * (table[low, k] + part * (table[low + 1, k] - table[low, k]))
                moves[2 * k], moves[2 * k + 1] = arrivals[k] * fits, sent[k] / sizes[k]
                pace += moves[2 * k] + moves[2 * k + 1]
            stay = 1 / pace
            for k in range(kinds):
                sums[0, batch, k] += stay
                sums[1, batch, k] += stay * (moves[2 * k] == 0)
                sums[2, batch, k] += stay * counts[k]
                sums[3, batch, k] += stay * sent[k]
            draw, move = random.random() * pace - moves[0], 0
            while draw > 0 and move < 2 * kinds - 1:
                move += 1
                draw -= moves[move]
            change = 1 - 2 * (move % 2) if moves[move] else 0
            counts[move // 2] += change
            for bend in range(len(bends)):
                totals[bend] += change * table[bend, move // 2]
    return sums
