"""A yardstick for sizes of any law, which shares no code with the solvers or the simulator.

It follows every flow of a link under processor sharing. Calls have a pool of their own, and spells
are exponential. Sums whose means are known (of sizes, spells and their squares) take out noise.
"""

import heapq
import math

import numba
import numpy as np
from calibration import cached

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel

BATCHES, JOINED, CELLS = 400, 20, 2**16
RATE, SOURCES, PER_SOURCE, PEAK, WEIGHT, HIGH, LOW, BURST, LULL = range(9)


def size_table(law) -> np.ndarray:
    """The mean size in each of many equally likely cells."""
    edges = law.quantile(np.arange(1, CELLS) / CELLS)
    capped = np.concatenate([[0.0], law.capped_moment(1, edges), [law.mean]])
    beyond = np.concatenate([[0.0], edges * (1 - np.arange(1, CELLS) / CELLS), [0.0]])
    return np.diff(capped - beyond) * CELLS


@cached
def flow_by_flow(link: LinkModel, capacity: float, events: int = 12_000_000) -> Measures:
    """Each elastic service's blocking, mean time and percentile, with standard errors as errors."""
    rows = []
    for own in link.flows:
        rate, few, each, bursts = own.arrival_rate, own.subscribers, 0.0, own.bursts
        if few:
            active = few.activity(own.erlangs)
            rate, each = 0.0, active / (1 - active) * own.peak_rate / own.size.mean
        spells = (1, 1, math.inf, math.inf)
        if bursts:
            spells = bursts.factor, bursts.lull_factor, bursts.duration, bursts.lull_duration
        peak = min(own.peak_rate, capacity)
        rows.append((rate, few.count if few else 0, each, peak, own.weight, *spells))
    calls = np.array([(c.erlangs, c.rate, c.holding) for c in link.calls]).reshape(-1, 3)
    breaks = link.interruptions
    fades = (breaks.spell.mean, breaks.uptime, breaks.kept) if breaks else (1.0, math.inf, 1.0)
    tables = np.array([size_table(own.size) for own in link.flows])
    timed = next((k for k, own in enumerate(link.flows) if own.percentile), -1)
    terms = np.array([capacity, link.call_pool(capacity), link.max_flows or math.inf, *fades])
    sums, controls, times = _run(
        np.array(rows, float), tables, calls, terms, timed, events, np.random.default_rng(1)
    )
    sums, controls = sums[-BATCHES:], controls[-BATCHES:]
    controls = controls[:, controls.std(axis=0) > 1e-6]

    def ratio(top, bottom):
        if not top.any():
            return 0.0, 0.0
        left = top - top.sum() / bottom.sum() * bottom
        left = left - controls @ np.linalg.lstsq(controls - controls.mean(axis=0), left)[0]
        noise = left.reshape(-1, JOINED).sum(axis=1).std(ddof=1) * math.sqrt(BATCHES / JOINED)
        return float((top.sum() + left.sum()) / bottom.sum()), float(noise / top.sum())

    services = {}
    for k, own in enumerate(link.flows):
        present, admitted, refused = sums[:, k].T
        blocking, doubt = ratio(refused, admitted + refused)
        mean, noise = time, _ = ratio(present, admitted)
        if k == timed:
            parts = np.array_split(times, 21)[1:]
            time = float(np.quantile(np.concatenate(parts), own.percentile))
            spread = np.std([np.quantile(part, own.percentile) for part in parts], ddof=1)
            noise = float(spread / math.sqrt(len(parts)) / time)
        services[own.name] = ServiceMeasures(
            blocking, mean, time, blocking_error=doubt, sojourn_error=noise
        )
    return Measures(services, "simulated", "Flow by flow")


@numba.njit(cache=True, error_model="numpy")
def _run(rows, tables, calls, terms, timed, events, random):  # noqa: C901 (one compiled loop)
    capacity, pool, most, spell, uptime, kept = terms
    kinds, batches = len(rows), BATCHES + BATCHES // 20
    heaps = [[(math.inf, 0.0)] for _ in range(kinds)]  # the bits sent at a flow's end, its arrival
    sent, counts, rates = np.zeros(kinds), np.zeros(kinds), np.zeros(kinds)
    held = np.floor(np.minimum(calls[:, 0], 0.9 * pool / (len(calls) * calls[:, 1])))
    # Each service's bursts, then the link's fading: whether on, mean stays, and the next change.
    on, stays = np.zeros(kinds + 1, np.int64), np.empty((kinds + 1, 2))
    stays[:-1, 0], stays[:-1, 1], stays[-1] = rows[:, LULL], rows[:, BURST], (uptime, spell)
    changes, means = stays[:, 0].copy(), tables.sum(axis=1) / CELLS
    order, births = np.argsort(rows[:, PEAK] / rows[:, WEIGHT]), np.zeros(kinds)
    sums, controls = np.zeros((batches, kinds, 3)), np.zeros((batches, 6 * kinds + 4 + len(calls)))
    times, done, now = np.zeros(events if timed >= 0 else 0, np.float32), 0, 0.0
    for batch in range(batches):
        for _ in range(events // BATCHES):
            used, total, weight = 0.0, 0.0, 0.0
            for c in range(len(calls)):
                used += held[c] * calls[c, 1]
                total += (calls[c, 0] + held[c]) / calls[c, 2]
            left, step, event = (capacity - used) * (kept if on[-1] else 1.0), math.inf, -1
            for k in range(kinds):
                weight += counts[k] * rows[k, WEIGHT]
            for k in order:
                rates[k] = min(rows[k, PEAK], left * rows[k, WEIGHT] / max(weight, 1e-9))
                left, weight = left - counts[k] * rates[k], weight - counts[k] * rows[k, WEIGHT]
                births[k] = rows[k, RATE] + rows[k, PER_SOURCE] * (rows[k, SOURCES] - counts[k])
                births[k] *= rows[k, HIGH] if on[k] else rows[k, LOW]
                total += births[k]
                if counts[k] and rates[k] > 0 and (heaps[k][0][0] - sent[k]) / rates[k] < step:
                    step, event = (heaps[k][0][0] - sent[k]) / rates[k], k
            for j in range(kinds + 1):
                if changes[j] - now < step:
                    step, event = changes[j] - now, kinds + j
            wait = random.standard_exponential() / total
            if wait < step:
                step, event = wait, -1
            now += step
            for k in range(kinds):
                sent[k] += rates[k] * step * (counts[k] > 0)
                sums[batch, k, 0] += counts[k] * step
                controls[batch, 5 * kinds + 4 + k] -= births[k] * step
            for c in range(len(calls)):
                drift = calls[c, 0] * (used + calls[c, 1] <= pool) - held[c]
                controls[batch, 6 * kinds + 4 + c] += drift * step / calls[c, 2]
            if event >= kinds:
                j, draw = event - kinds, random.standard_exponential()
                on[j] = 1 - on[j]
                changes[j] = now + draw * stays[j, on[j]]
                controls[batch, kinds + 4 * j + 2 * on[j]] += draw - 1
                controls[batch, kinds + 4 * j + 2 * on[j] + 1] += draw**2 - 2
            elif event >= 0:
                arrived = heapq.heappop(heaps[event])[1]
                counts[event] -= 1
                if event == timed:
                    times[done], done = now - arrived, done + 1
            else:
                draw = random.random() * total
                for k in range(kinds):
                    if 0 <= draw < births[k]:
                        controls[batch, 5 * kinds + 4 + k] += 1
                        sums[batch, k, 1 + (counts.sum() >= most)] += 1
                        if counts.sum() < most:
                            size = tables[k, int(random.random() * CELLS)]
                            heapq.heappush(heaps[k], (sent[k] + size, now))
                            counts[k] += 1
                            controls[batch, k] += size / means[k] - 1
                    draw -= births[k]
                for c in range(len(calls)):
                    erlangs, rate, holding = calls[c]
                    moves = erlangs + held[c]
                    if 0 <= draw * holding < moves:
                        held[c] += int(used + rate <= pool) if draw * holding < erlangs else -1
                    draw -= moves / holding
    return sums, controls, times[:done]
