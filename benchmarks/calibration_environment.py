"""Families of links with one elastic service: beside calls, in bursts, and under interruptions.

`calibration.py environment` runs them. Run by itself, this file derives `CALL_SPEED_EFFECT_BOUND`.
"""

import math
from dataclasses import replace

import numpy as np
from calibration import Family, between, cached, pinned, truths
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve
from yardsticks import brute_force

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from dimension.solvers.contract import Effort
from dimension.solvers.environment import model_calls
from dimension.solvers.sharing import modulated_sharing
from dimension.solvers.sharing.modulated_sharing import CHEAP_WORK, build_sharing_queue
from queues import Deterministic, Exponential, Lognormal, Pareto
from queues.sharing.modulated.mixed import CountedApart


def web(load, peak=1.0, seconds=1.0, **fields):
    """Flows that take `seconds` at their peak rate."""
    return Flows("web", load / peak / seconds, Exponential(peak * seconds), peak, **fields)


def judged(link, capacity, yardstick, most_flows):
    """The truth, unless the link is idle, swamped or too large. The solver only sizes the box."""
    queue = build_sharing_queue(link, capacity, 0, 0)
    if not queue.stable or (flows := math.ceil(0.8 * queue.reach())) > most_flows:
        return None
    try:
        true = yardstick(flows)
    except AssertionError:  # the box was too small
        return None
    own = link.flows[0]
    slowdown = true.services["web"].mean_sojourn * own.peak_rate / own.size.mean
    return pinned(link, capacity, true, "web", "max_sojourn") if 1.05 < slowdown < 8 else None


def beside(random, calls, most_states):
    """Flows beside these calls, in a pool that refuses up to a few in a hundred of them."""
    mean = sum(c.load for c in calls)
    deviation = math.sqrt(
        sum(c.load * c.rate * (c.bursts.factor if c.bursts else 1) for c in calls)
    )
    pool = round(mean + random.uniform(1.5, 4) * deviation, 2)
    load = mean * between(random, 0.2, 2)
    flows = web(load, load / between(random, 1, 20), between(random, 0.3, 5))
    spare = random.uniform(0.5, 3) * math.hypot(deviation, 0.3 * math.sqrt(load * flows.peak_rate))
    capacity = max(load + mean + spare, 1.05 * pool)
    link = LinkModel(calls, (flows,), stream_capacity=pool)
    tops = []
    for c in calls:
        busiest = c.erlangs * (c.bursts.factor if c.bursts else 1)
        tops.append(int(min(pool / c.rate, busiest + 5.5 * math.sqrt(busiest) + 5)))
    box = math.prod(top + 1 for top in tops)
    return judged(
        link, capacity, lambda n: brute_force(link, capacity, (*tops, n)), most_states / box
    )


def one_stream(random):
    calls = Calls("video", between(random, 170, 400), 1.0, between(random, 3, 1200))
    return beside(random, (calls,), 8e4)


def two_streams(random, reserve=0.0):
    holding = between(random, 3, 1200)
    voice = Calls("voice", between(random, 3, 20), random.choice([0.125, 0.3, 0.5]), holding)
    video = Calls("video", between(random, 1, 6), 1.0, holding * between(random, 0.05, 20))
    return beside(random, (replace(voice, reserve=reserve), video), 3e4)


def reserved_streams(random):
    return two_streams(random, random.choice([0.5, 1.0]))


def other_calls(random):
    """Calls in bursts or from subscribers: one large service, or two small ones."""
    if random.random() < 0.5:
        holding, erlangs = between(random, 3, 600), between(random, 130, 200)
        spells = Bursts(between(random, 1.1, 2), 0.2, holding * between(random, 0.1, 20))
        return beside(random, (Calls("video", erlangs, 1.0, holding, bursts=spells),), 6e4)
    holding, few = between(random, 3, 1200), Subscribers(round(between(random, 25, 100)))
    voice = Calls("voice", between(random, 3, 15), 0.3, holding, subscribers=few)
    video = replace(voice, name="video", erlangs=between(random, 2, 8), rate=1.0)
    return beside(random, (voice, replace(video, holding=holding * between(random, 0.2, 8))), 2e4)


def bursts(random):
    share = between(random, 0.03, 0.3)
    return Bursts(between(random, 1.2, min(5, 0.99 / share)), share, between(random, 0.3, 30))


def fading(random, spell=Exponential):
    mean = between(random, 0.2, 10)
    return Interruptions(spell(mean), mean * between(random, 5, 100), random.choice([0, 0.25, 0.6]))


def large(random):
    """Thousands of flows, Poisson or from subscribers, in bursts or fading or both."""
    load, kind = between(random, 3000, 8000), random.integers(3)
    few = Subscribers(round(load * between(random, 1.5, 30))) if random.random() < 0.5 else None
    flows = web(load, bursts=bursts(random) if kind else None, subscribers=few)
    link = LinkModel(flows=(flows,), interruptions=fading(random) if kind < 2 else None)
    capacity = load * between(random, 1.1, 3)
    return judged(link, capacity, lambda n: brute_force(link, capacity, (n,)), 2e5)


def mixed_population(random):
    """Subscribers beside a Poisson part, too many to count apart."""
    count, share = round(between(random, 150, 600)), random.uniform(0.15, 0.95)
    load, kind = between(random, 30, 100), random.integers(3)
    flows = web(load, subscribers=Subscribers(count, share))
    link = [
        LinkModel(flows=(replace(flows, bursts=bursts(random)),)),
        LinkModel(flows=(flows,), interruptions=fading(random)),
        LinkModel((Calls("video", 0.5, load / 5, 30.0),), (flows,), stream_capacity=load / 5),
    ][kind]
    capacity = load * between(random, 1.15, 2)
    queue = build_sharing_queue(link, capacity, 0, 0)
    if not queue.stable or CountedApart(queue).work < 20 * CHEAP_WORK:
        return None
    return judged(link, capacity, lambda n: counted_apart(link, capacity, 4 * n // 5), 320)


@cached
def counted_apart(link, capacity, most):
    """The chain of (busy subscribers, Poisson flows, on or off) for one thing that switches."""
    (flows,), breaks = link.flows, link.interruptions
    factors, capacities = np.ones(2), np.full(2, capacity)
    if flows.bursts:
        stays = flows.bursts.lull_duration, flows.bursts.duration
        factors[:] = flows.bursts.lull_factor, flows.bursts.factor
    elif breaks:
        stays, capacities[1] = (breaks.uptime, breaks.spell.mean), capacity * breaks.kept
    else:
        (call,) = link.calls
        stays, capacities[1] = (call.holding / call.erlangs, call.holding), capacity - call.rate
    few, active = flows.subscribers, flows.subscribers.activity(flows.erlangs)
    busy, others, on = np.indices((min(few.count, most) + 1, most + 1, 2)).reshape(3, -1)
    each = np.minimum(1, capacities[on] / np.maximum(busy + others, 1))
    starting = factors[on] * (few.count - busy) * active / (1 - active) * (busy < most)
    arriving = factors[on] * flows.arrival_rate * (1 - few.share) * (others < most)
    axes = [
        (2 * most + 2, starting, busy * each),
        (2, arriving, others * each),
        (1, (1 - on) / stays[0], on / stays[1]),
    ]
    moves = sum(sparse.diags_array([u[:-s], d[s:]], offsets=[s, -s]) for s, u, d in axes)
    leaving = moves.sum(axis=1)
    balance = (sparse.diags_array(leaving * (1 + 1e-14)) - moves).T.tocsc()
    chances = spsolve(balance, np.ones(len(on)), "MMD_AT_PLUS_A")
    return _times(chances @ (busy + others) / (chances @ (starting + arriving)))


def fitted_spells(random):
    laws = Deterministic, lambda m: Lognormal(m, between(random, 0.3, 2)), lambda m: Pareto(m, 3.5)
    load = between(random, 0.5, 10)
    breaks = fading(random, laws[random.integers(3)])
    link = LinkModel(flows=(web(load),), interruptions=breaks, max_flows=round(6 * load + 10))
    capacity = load * between(random, 1.2, 2) + 0.5
    true = spell_by_spell(link, capacity)
    slowdown = true.services["web"].mean_sojourn
    return pinned(link, capacity, true, "web", "max_sojourn") if 1.1 < slowdown < 4 else None


@cached
def spell_by_spell(link, capacity):
    """The count at the ends of spells of any law, carried through each by uniformisation."""
    (flows,), breaks, counts = link.flows, link.interruptions, np.arange(link.max_flows + 1)

    def generator(rate):
        moves = np.diag(np.full(link.max_flows, flows.arrival_rate), 1)
        moves += np.diag(np.minimum(counts[1:], rate), -1)
        return moves - np.diag(moves.sum(axis=1))

    same, clock = np.eye(len(counts)), flows.arrival_rate + capacity
    step = same + generator(capacity * breaks.kept) / clock
    normal = np.linspace(-6, 6, 601)
    weights = stats.norm.pdf(normal) / stats.norm.pdf(normal).sum()
    ticks = breaks.spell.quantile(stats.norm.cdf(normal)) * clock
    beyond = stats.poisson.sf(np.arange(-1, 6000)[:, None], ticks) @ weights
    through, during, power = 0 * same, 0 * same, same
    for k in range(6000):
        through += (beyond[k] - beyond[k + 1]) * power
        during += beyond[k + 1] / clock * power
        power = power @ step
    through += beyond[-1] * power
    during += (breaks.spell.mean - during[0].sum()) * power
    cycle = generator(capacity) + (through - same) / breaks.uptime
    while_up = np.linalg.solve((cycle + 1).T, np.ones(len(counts)))
    chances = while_up + while_up @ during / breaks.uptime
    return _times(chances @ counts / (flows.arrival_rate * chances[:-1].sum()))


def _times(mean):
    return Measures({"web": ServiceMeasures(0.0, float(mean), float(mean))}, "exact", "Yardstick")


MERGED = ("CALL_SPEED_ERROR_FACTOR", "MERGED_CALLS_ERROR_FACTOR")
MIXED = ("MIXED_POPULATION_ERROR_FACTOR", "MIXED_BURSTS_ERROR_FACTOR", "MIXED_OUTAGE_ERROR_FACTOR")
FAMILIES = [
    Family("beside-one-stream", one_stream, 20, 5e-4, ("REDUCED_CHAIN_ERROR_FACTOR",)),
    Family("beside-two-streams", two_streams, 40, 5e-3, ("REDUCED_CHAIN_ERROR_FACTOR", *MERGED)),
    Family("beside-reserves", reserved_streams, 20, constants=MERGED),
    Family("beside-other-calls", other_calls, 24, constants=("BURSTY_CALLS_ERROR_FACTOR",)),
    Family("bursts-and-fading", large, 25, 1e-3, ("REDUCED_CHAIN_ERROR_FACTOR",)),
    Family("mixed-population", mixed_population, 24, constants=MIXED),
    Family(
        "fitted-spells",
        fitted_spells,
        20,
        constants=("SPELL_FIT_ERROR_FACTOR", "SPELL_FIT_MIN_ERROR"),
    ),
]


def timing_bound():
    """What doubling the calls' speed does to the capacity, in deviations, on nine links in ten."""
    modulated_sharing.NEGLIGIBLE_ERROR, effects = 1e-5, []
    for family in FAMILIES[1:4]:
        for truth in truths(family, family.links, True).values():
            calls = model_calls(truth.link, truth.capacity)
            if error := modulated_sharing.solve(
                truth.link, truth.capacity, Effort()
            ).capacity_error:
                effects.append(error * truth.capacity / calls.deviation / calls.speed_error_factor)
    return np.quantile(effects, 0.9)


if __name__ == "__main__":
    print(f"CALL_SPEED_EFFECT_BOUND = {timing_bound():.2g}")
