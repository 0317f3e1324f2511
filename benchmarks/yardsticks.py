"""Yardsticks for links with exponential times, which share no code with the solvers.

A link's state is the count of each service, whether each is in a burst, and whether the link is
interrupted. Each of those rises and falls by one, at rates that `_rates` gives. `brute_force`
solves that chain in a box, and `jump_chain` draws its jumps, with nothing merged or sped up.
"""

import math

import numba
import numpy as np
from calibration import cached
from scipy import sparse
from scipy.sparse.linalg import splu

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, LinkModel

POISSON, SOURCES, PER_SOURCE, SIZE, FLOOR, PEAK, WEIGHT, ROOM, SWITCH, HIGH, LOW = range(11)
#: Batches, how many of them are joined to give one independent estimate, and jumps to a record.
BATCHES, JOINED, STRIDE = 1000, 40, 7


def _describe(link: LinkModel, capacity: float):
    """A row for each service, the rates of each switch going on and off, and the link's terms."""
    one_pool = link.policy == "integrated"
    rows, switches = [], []
    for own in link.services:
        if isinstance(own, Calls):
            assert own.peakedness == 1 and not own.redials
            terms = own.rate * own.holding, own.rate, own.rate, 1.0, link.call_pool(capacity)
        else:
            terms = own.size.mean, own.min_rate, own.peak_rate, own.weight, link.flow_pool(capacity)
        size, floor, peak, weight, pool = terms
        poisson, sources, each = own.load / size, 0, 0.0
        if own.subscribers:
            sources, active = own.subscribers.count, own.subscribers.activity(own.erlangs)
            poisson, each = (
                poisson * (1 - own.subscribers.share),
                active / (1 - active) * peak / size,
            )
        switch = -1, 1, 1
        if own.bursts:
            switch = len(link.services) + len(switches), own.bursts.factor, own.bursts.lull_factor
            switches.append((1 / own.bursts.lull_duration, 1 / own.bursts.duration))
        room = pool - own.reserve + 1e-9 * capacity
        rows.append(
            (poisson, sources, each, size, floor, min(peak, capacity), weight, room, *switch)
        )
    kept = 1.0
    if link.interruptions:
        kept = link.interruptions.kept
        switches.append((1 / link.interruptions.uptime, 1 / link.interruptions.spell.mean))
    assert link.policy != "segregated" and link.discipline == "ps"
    terms = (
        float(capacity),
        len(link.calls),
        one_pool,
        float(link.max_flows or math.inf),
        float(kept),
    )
    return np.array(rows, dtype=float), np.array(switches, dtype=float).reshape(-1, 2), terms


@numba.njit(inline="always", error_model="numpy")
def _rates(rows, switches, terms, state, up, down, attempts):
    capacity, calls, one_pool, most, kept = terms
    by_calls = by_flows = flows = 0.0
    for k in range(len(rows)):
        if k < calls:
            by_calls += state[k] * rows[k, FLOOR]
        else:
            by_flows, flows = by_flows + state[k] * rows[k, FLOOR], flows + state[k]
    left = (capacity - by_calls) * (kept if state[-1] else 1.0)
    level = _level(rows, calls, state, left)
    for k in range(len(rows)):
        rate = rows[k, POISSON] + rows[k, PER_SOURCE] * max(rows[k, SOURCES] - state[k], 0.0)
        attempts[k] = rate * (rows[k, HIGH] if state[int(rows[k, SWITCH])] else rows[k, LOW])
        used = by_calls + by_flows if one_pool else by_calls if k < calls else by_flows
        up[k] = attempts[k] * (
            used + rows[k, FLOOR] <= rows[k, ROOM] and (k < calls or flows < most)
        )
        sent = min(max(level * rows[k, WEIGHT], rows[k, FLOOR]), rows[k, PEAK])
        down[k] = state[k] * sent / rows[k, SIZE]
    for j in range(len(switches)):
        on = state[len(rows) + j]
        up[len(rows) + j], down[len(rows) + j] = switches[j, 0] * (1 - on), switches[j, 1] * on


@numba.njit(inline="always", error_model="numpy")
def _level(rows, calls, state, left):
    """Raise the level from zero, bound by bound, until the flows fill what is left."""
    level = 0.0
    while True:
        used, slope, bound = 0.0, 0.0, math.inf
        for k in range(calls, len(rows)):
            rate = level * rows[k, WEIGHT] * (1 + 1e-12)
            used += state[k] * min(max(rate, rows[k, FLOOR]), rows[k, PEAK])
            if rate < rows[k, FLOOR]:
                bound = min(bound, rows[k, FLOOR] / rows[k, WEIGHT])
            elif rate < rows[k, PEAK] and state[k]:
                slope += state[k] * rows[k, WEIGHT]
                bound = min(bound, rows[k, PEAK] / rows[k, WEIGHT])
        if bound == math.inf or used >= left:
            return level
        if used + slope * (bound - level) >= left:
            return level + (left - used) / slope
        level = bound


@cached
def brute_force(link: LinkModel, capacity: float, most: tuple[int, ...]) -> Measures:
    """Blocking and mean times from the chain whose counts go up to `most`, one for each service."""
    rows, switches, terms = _describe(link, capacity)
    shape = [top + 1 for top in most] + [2] * len(switches)
    states = np.indices(shape).reshape(len(shape), -1).T.astype(float)
    up, down, attempts = _all_rates(rows, switches, terms, states)
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    rising = up * (states < np.array(shape) - 1)
    moves = sum(
        sparse.diags_array([rising[:-step, axis], down[step:, axis]], offsets=[step, -step])
        for axis, step in enumerate(strides)
    )
    leaving = moves.sum(axis=1)
    factors = splu(
        (sparse.diags_array(leaving * (1 + 1e-13)) - moves).T.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
    )
    chances = np.ones(len(states))
    for _ in range(4):
        chances = factors.solve(chances * leaving)
        chances /= chances.sum()
    assert (chances @ (up - rising) < 1e-6 * (chances @ up)).all(), "raise `most`"
    blocking, times = chances @ (attempts - up), chances @ states / (chances @ up)
    services = {
        own.name: ServiceMeasures(
            float(blocking[k] / (chances @ attempts[:, k])), *[float(times[k])] * 2
        )
        for k, own in enumerate(link.services)
    }
    return Measures(services, "exact", "Brute force")


@numba.njit(cache=True)
def _all_rates(rows, switches, terms, states):
    up, down, attempts = np.zeros(states.shape), np.zeros(states.shape), np.zeros(states.shape)
    for i in range(len(states)):
        _rates(rows, switches, terms, states[i], up[i], down[i], attempts[i])
    return up, down, attempts


@cached
def jump_chain(link: LinkModel, capacity: float, jumps: int = 20_000_000) -> Measures:
    """Blocking, mean times and one service's `percentile`, with standard errors as their errors.

    Each state counts for its mean stay. The drifts of the counts and of their products have a mean
    of zero, so a regression on them, over batches, takes out noise and adds no bias.
    """
    rows, switches, terms = _describe(link, capacity)
    timed = next((k for k, own in enumerate(link.services) if getattr(own, "percentile", 0)), -1)
    sums, drifts, times = _walk(rows, switches, terms, timed, jumps, np.random.default_rng(1))
    sums, drifts = sums[BATCHES // 20 :], drifts[BATCHES // 20 :].reshape(BATCHES, -1)
    drifts = drifts[:, drifts.any(axis=0)]
    drifts /= drifts.std(axis=0)

    def ratio(top, bottom):
        if not top.any():
            return 0.0, 0.0
        value = top.sum() / bottom.sum()
        fit = np.linalg.lstsq(np.column_stack([bottom, drifts]), top, rcond=1e-9)[0]
        left = top - fit[0] * bottom - drifts @ fit[1:]
        value += (fit[0] - value) + left.sum() / bottom.sum()
        noise = left.reshape(-1, JOINED).sum(axis=1).std(ddof=1) * math.sqrt(BATCHES / JOINED)
        return float(value), float(noise / top.sum())

    services = {}
    for k, own in enumerate(link.services):
        present, admitted, attempts = sums[:, :, k].T
        blocking, doubt = ratio(attempts - admitted, attempts)
        mean, noise = time, _ = ratio(present, admitted)
        if k == timed:
            parts = [np.quantile(part, own.percentile) for part in np.array_split(times, 21)[1:]]
            time = float(np.quantile(times[len(times) // 21 :], own.percentile))
            noise = float(np.std(parts, ddof=1) / math.sqrt(len(parts)) / time)
        services[own.name] = ServiceMeasures(
            blocking, mean, time, blocking_error=doubt, sojourn_error=noise
        )
    return Measures(services, "simulated", "Jump chain")


@numba.njit(cache=True, error_model="numpy")
def _walk(rows, switches, terms, timed, jumps, random):
    size, batches = len(rows) + len(switches), BATCHES + BATCHES // 20
    state, up, down, attempts = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    sums, drifts = np.zeros((batches, 3, size)), np.zeros((batches, size, size + 1))
    clock, done = 0.0, 0
    arrived, times = np.zeros(1_000_000), np.zeros(jumps if timed >= 0 else 0, np.float32)
    for batch in range(batches):
        for jump in range(jumps // BATCHES):
            _rates(rows, switches, terms, state, up, down, attempts)
            total = 0.0
            for k in range(size):
                total += up[k] + down[k]
            if jump % STRIDE == 0:
                stay = 1 / total
                for k in range(size):
                    sums[batch, 0, k] += stay * state[k]
                    sums[batch, 1, k] += stay * up[k]
                    sums[batch, 2, k] += stay * attempts[k]
                    drift = up[k] - down[k]
                    drifts[batch, k, size] += stay * drift
                    drifts[batch, k, k] += stay * (2 * state[k] * drift + up[k] + down[k])
                    for j in range(k):
                        drifts[batch, k, j] += stay * (
                            state[j] * drift + state[k] * (up[j] - down[j])
                        )
            draw, k = random.random() * total, 0
            while k < size - 1 and draw >= up[k] + down[k]:
                draw, k = draw - up[k] - down[k], k + 1
            rises, count = draw < up[k], int(state[k])
            if not (rises or count):
                continue
            state[k] += 1 if rises else -1
            if timed >= 0:
                clock += random.standard_exponential() / total
                if k == timed and rises:
                    arrived[count] = clock
                elif k == timed:  # With exponential sizes, each flow is as likely to end.
                    ending = int(random.random() * count)
                    times[done], arrived[ending] = clock - arrived[ending], arrived[count - 1]
                    done += 1
    return sums, drifts, times[:done]
