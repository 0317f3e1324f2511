"""Families of links that send one message at a time, with bursts, groups, calls and fading.

With exponential sizes the yardstick is the full chain of messages and environment, solved by
logarithmic reduction. With other sizes, ranks or percentiles it is the simulator.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from calibration import Family, between, cached, pinned

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from dimension.simulator import simulate
from queues import Deterministic, Empirical, Erlang, Exponential, Hyperexponential, Lognormal

M = 1e6
PACKETS = Empirical((1, 1, 14, 14, 37, 37), (0, 0.58, 0.58, 0.92, 0.92, 1))


def pick(random, *options):
    return options[random.integers(len(options))]


def environment(link, capacity):
    """The generator of calls, burst and fade, with the speed and arrival rate in each state."""
    (flows,), breaks, bursts = link.flows, link.interruptions, link.flows[0].bursts
    pool = link.call_pool(capacity)
    counts = [range(int(pool / calls.rate + 1e-9) + 1) for calls in link.calls]
    rates = [calls.rate for calls in link.calls]
    states = [
        state
        for state in itertools.product(range(1 + bool(bursts)), range(1 + bool(breaks)), *counts)
        if np.dot(state[2:], rates) <= pool * (1 + 1e-9)
    ]
    index, generator = {state: k for k, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state in states:
        moves = [(0, 1, 1 / bursts.lull_duration), (0, -1, 1 / bursts.duration)] if bursts else []
        moves += [(1, 1, 1 / breaks.uptime), (1, -1, 1 / breaks.spell.mean)] if breaks else []
        for k, calls in enumerate(link.calls, 2):
            moves += [(k, 1, calls.erlangs / calls.holding), (k, -1, state[k] / calls.holding)]
        for k, step, rate in moves:
            if (target := (*state[:k], state[k] + step, *state[k + 1 :])) in index:
                generator[index[state], index[target]] = rate
    bursting, faded = np.array(states)[:, :2].T
    left = capacity - np.array(states)[:, 2:] @ np.array(rates)
    speeds = np.minimum(left * np.where(faded, breaks.kept if breaks else 1, 1), flows.peak_rate)
    factors = np.where(bursting, bursts.factor, bursts.lull_factor) if bursts else 1 + 0 * speeds
    return generator - np.diag(generator.sum(axis=1)), speeds, flows.arrival_rate * factors


@cached
def full_chain(link, capacity):
    """The mean sojourn time of one service of exponential messages; None under overload."""
    generator, speeds, arrivals = environment(link, capacity)
    (flows,), one = link.flows, np.eye(len(speeds))
    shares = np.linalg.solve(np.vstack([generator.T[:-1], np.ones(len(one))]), one[-1])
    if shares @ speeds < 1.02 * flows.load:
        return None
    up, down = np.diag(arrivals), np.diag(speeds / flows.size.mean)
    local = generator - up - down
    rise, fall = np.linalg.solve(-local, up), np.linalg.solve(-local, down)
    passage, far = fall, rise
    while np.abs(far).max() > 1e-14:
        stay = one - rise @ fall - fall @ rise
        rise, fall = np.linalg.solve(stay, rise @ rise), np.linalg.solve(stay, fall @ fall)
        passage, far = passage + far @ fall, far @ rise
    ratio = up @ np.linalg.inv(-local - up @ passage)
    present = float(shares @ ratio @ np.linalg.solve(one - ratio, np.ones(len(one))))
    mean = present / flows.arrival_rate
    return Measures({flows.name: ServiceMeasures(0.0, mean, mean)}, "exact", "full chain")


@cached
def simulated(link, capacity):
    """Measures whose errors are standard errors; None where the run cannot be trusted."""
    run = simulate(link, capacity, precision=0.02, budget=3.0)
    services = {
        name: replace(own, sojourn_error=own.sojourn_error / 2.1)
        for name, own in run.measures.services.items()
    }
    return replace(run.measures, services=services) if run.converged else None


def bursts(random, time):
    share = between(random, 0.03, 0.3)
    return Bursts(between(random, 1.3, min(6, 0.95 / share)), share, time * between(random, 1, 100))


def fading(random, spell):
    return Interruptions(spell, spell.mean * between(random, 5, 50), pick(random, 0, 0.25, 0.6))


def law(random, mean):
    return pick(
        random,
        Deterministic(mean),
        Erlang(mean, 3),
        Hyperexponential(mean, 2),
        Lognormal(mean, 1),
        PACKETS.scaled(mean / PACKETS.mean),
    )


def truth(link, capacity, yardstick):
    true = yardstick(link, capacity)
    return true and pinned(link, capacity, true, "data", "max_sojourn")


def exponential(random):
    """Bursts and fading, from 1 Mb/s to 100 Gb/s."""
    capacity, size = between(random, M, 1e5 * M), between(random, 1e4, 1e7)
    time = size / capacity * between(random, 1, 1000)
    data = Flows("data", between(random, 0.2, 0.8) * capacity / size, Exponential(size))
    breaks = pick(random, None, fading(random, Exponential(10 * time)))
    link = LinkModel(flows=(replace(data, bursts=bursts(random, time)),), interruptions=breaks)
    return truth(replace(link, discipline="fifo"), capacity, full_chain)


def beside_calls(random):
    """One stream service of up to 200 Erl, or two small ones."""
    erlangs, size = between(random, 3, 200), between(random, 1e4, 1e7)
    calls = (Calls("voice", erlangs, 0.1 * M, 180.0),)
    if erlangs < 15:
        calls += (Calls("video", between(random, 0.5, 3), 0.5 * M, pick(random, 180.0, 900.0)),)
    deviation = math.sqrt(sum(c.load * c.rate for c in calls))
    taken = sum(c.load for c in calls)
    load = taken * between(random, 0.2, 5)
    data = Flows("data", load / size, Exponential(size))
    data = replace(data, bursts=pick(random, None, None, bursts(random, 1.0)))
    link = LinkModel(calls, (data,), "mixed", round(taken + 2.5 * deviation, -5), discipline="fifo")
    capacity = taken + load + between(random, 1, 8) * deviation
    return truth(link, capacity, full_chain) if capacity > link.stream_capacity else None


def any_sizes(random):
    """Bursts, groups, repeats, ranks and fading, with any sizes and spells, and percentiles."""

    def service(name, load, rank):
        repeat, size = pick(random, 0.0, 0.0, 0.2), between(random, 0.5, 2)
        return Flows(
            name,
            load / size * (1 - repeat),
            law(random, size),
            priority=rank,
            bursts=pick(random, None, bursts(random, 0.3)),
            group=pick(random, 1.0, 1.0, 3.0),
            retransmit=repeat,
            retransmit_at_once=bool(repeat),
        )

    percentile = pick(random, None, 0.9, 0.99)
    data = replace(service("data", between(random, 0.15, 0.4), 2), percentile=percentile)
    flows = pick(random, (data,), (data, service("other", 0.15, pick(random, 1, 3))))
    spell = pick(random, Exponential(5.0), Erlang(5.0, 3) if percentile else law(random, 5.0))
    discipline = pick(random, "fifo", "priority", "preemptive")
    breaks = pick(random, None, fading(random, spell))
    return truth(LinkModel((), flows, discipline=discipline, interruptions=breaks), 1.0, simulated)


def few_sources(random):
    """A finite population with any sizes, at times with bursts, fading or calls."""
    count, peak = round(between(random, 2, 60)), 2.0
    data = Flows(
        "data",
        between(random, 0.3, 1.2),
        law(random, 1.0),
        peak,
        percentile=pick(random, None, 0.95),
        subscribers=Subscribers(count),
    )
    link = LinkModel(flows=(data,), discipline="fifo")
    link = pick(
        random,
        link,
        replace(link, flows=(replace(data, bursts=bursts(random, 0.3)),)),
        replace(link, interruptions=fading(random, Exponential(5.0))),
        replace(link, calls=(Calls("voice", 2.0, 0.1, 10.0),), stream_capacity=0.5),
    )
    return truth(link, 1.0, simulated)


FAMILIES = [
    Family("Messages in bursts and fading", exponential, 20),
    Family(
        "Messages beside calls",
        beside_calls,
        30,
        constants=("MESSAGE_CHAIN_ERROR_FACTOR", "MESSAGE_MERGED_CALLS_ERROR"),
    ),
    Family("Messages of any sizes", any_sizes, 25),
    Family("Messages from few sources", few_sources, 15),
]
