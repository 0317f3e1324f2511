"""Families of links with several elastic services, or with flows that block calls."""

import math
from dataclasses import replace

import numpy as np
from calibration import Family, Truth, between, cached, pinned
from yardsticks import brute_force, jump_chain

from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from queues import Exponential

M = 1e6


def elastic(name, load, size, peak, weight=1.0):
    return Flows(name, float(f"{load / size:.4g}"), Exponential(size), peak, weight=weight)


def beside(random, calls, flows):
    """A link whose calls may take about two deviations above their load, or else all of it."""
    if not calls or random.random() < 0.2:
        return LinkModel(tuple(calls), tuple(flows), "integrated" if calls else "mixed")
    pool = sum(c.load for c in calls) + 2 * math.sqrt(sum(c.load * c.rate for c in calls))
    return LinkModel(tuple(calls), tuple(flows), stream_capacity=round(pool + calls[-1].rate, -5))


def video(random, load):
    """Half the links have none."""
    calls = Calls("video", round(load * between(random, 0.1, 0.5) / (5 * M), 1), 5 * M, 600.0)
    return [calls] * int(random.random() < 0.5)


def likely_capacity(random, link, least=0.2):
    """The load, and from `least` to 1.2 deviations of the rate that it would take unhindered."""
    rates = [c.rate for c in link.calls] + [min(f.peak_rate, link.load) for f in link.flows]
    variance = sum(own.load * rate for own, rate in zip(link.services, rates, strict=True))
    load = link.load / (link.interruptions.availability if link.interruptions else 1)
    for own in link.flows:
        variance += (
            own.bursts.share * (own.load * (own.bursts.factor - 1)) ** 2 if own.bursts else 0
        )
    capacity = float(f"{load + between(random, least, 1.2) * math.sqrt(variance):.5g}")
    return max(capacity, 1.05 * (link.stream_capacity or 0))


def by_throughput(random, link, capacity=None, jumps=4_000_000):
    """Pin the throughput of one of the services that are slowed by a tenth or more."""
    capacity = capacity or likely_capacity(random, link)
    true = jump_chain(link, capacity, jumps)
    slowed = [
        f.name
        for f in link.flows
        if true.services[f.name].mean_sojourn > 1.1 * f.size.mean / f.peak_rate
    ]
    return pinned(link, capacity, true, random.choice(slowed), "min_throughput") if slowed else None


def tiered(random):
    """Two or three tiers, each with pages and with downloads 20 to 100 times as large."""
    top, load = int(random.integers(2, 11)), between(random, 300 * M, 4000 * M)
    tiers = [(1000 * M, top), (100 * M, 1), (300 * M, math.ceil(top / 2))][: random.integers(2, 4)]
    loads = load * random.dirichlet([3] * 2 * len(tiers)).reshape(-1, 2)
    flows = [
        elastic(f"{name}{k}", loads[k, j], size, peak, float(weight))
        for k, (peak, weight) in enumerate(tiers)
        for j, (name, size) in enumerate(
            [("web", 80 * M), ("file", between(random, 1600, 8000) * M)]
        )
    ]
    return beside(random, video(random, load), flows)


def unrelated(random, count, weights=10.0):
    """Services whose sizes, peak rates and weights have nothing to do with each other."""
    load = between(random, 100 * M, 3000 * M)
    flows = [
        elastic(
            f"data{k}",
            load * share,
            between(random, 20 * M, 2000 * M),
            between(random, load / 40, load),
            between(random, 1, weights),
        )
        for k, share in enumerate(random.dirichlet([2] * count))
    ]
    return beside(random, video(random, load), flows)


def favoured(random):
    """Long transfers whose weight holds them at a low peak rate, while pages get what is left."""
    load = between(random, 100 * M, 2000 * M)
    shares, peak = random.dirichlet([3, 2, 2, 2]), load / between(random, 3, 20)
    flows = [elastic("bulk", load * shares[0], 4000 * M, peak, between(random, 5, 10))] + [
        elastic(f"web{k}", load * share, between(random, 40, 120) * M, peak * between(random, 1, 8))
        for k, share in enumerate(shares[1:])
    ]
    return by_throughput(random, LinkModel(flows=tuple(flows)), jumps=8_000_000)


def catalogue(random):
    total, voice, shows = (
        between(random, 10 * M, 3000 * M),
        *random.uniform([0.01, 0.1], [0.1, 0.5]),
    )
    calls = [
        Calls("voice", round(total * voice / 87.2e3, 1), 87.2e3, 180.0),
        Calls("video", round(total * shows / (5 * M), 2), 5 * M, 1200.0),
    ]
    load = total * (1 - voice - shows)
    flows = [
        elastic("web", 0.5 * load, 16 * M, 50 * M),
        elastic("download", 0.35 * load, 1600 * M, 100 * M),
        elastic("backup", 0.15 * load, 40_000 * M, 200 * M),
    ]
    link = beside(random, calls, flows)
    capacity = max(likely_capacity(random, link), round(link.load + 40 * M))
    return by_throughput(random, link, capacity, 15_000_000)


def subscribers(random):
    """An access network: each subscriber has at most one flow of each service."""
    count, peak = int(between(random, 8, 128)), between(random, 50 * M, 1000 * M)
    flows = [
        replace(
            elastic(name, count * peak * between(random, 0.01, 0.15), size, peak * part, weight),
            subscribers=Subscribers(count),
        )
        for name, size, part, weight in [
            ("web", 16 * M, 0.5, between(random, 1, 4)),
            ("download", between(random, 200, 1600) * M, 1.0, 1.0),
            ("upload", between(random, 50, 800) * M, 0.3, 1.0),
        ][: random.integers(2, 4)]
    ]
    link = beside(random, video(random, sum(f.load for f in flows) / 2), flows)
    capacity = likely_capacity(random, link) * random.uniform(0.7, 1)
    return by_throughput(random, link, max(round(capacity), 1.2 * (link.stream_capacity or 0)))


def bursts(random):
    link = unrelated(random, random.integers(2, 5), weights=4)
    flows = [
        replace(
            own,
            bursts=Bursts(
                between(random, 1.5, 4), between(random, 0.05, 0.2), between(random, 2, 200)
            ),
        )
        if k == 0 or random.random() < 0.3
        else own
        for k, own in enumerate(link.flows)
    ]
    return by_throughput(random, replace(link, flows=tuple(flows)))


def fading(random):
    spell, kept = between(random, 0.5, 60), random.choice([0.0, 0.25, 0.5])
    fades = Interruptions(Exponential(spell), spell * between(random, 5, 100), float(kept))
    link = unrelated(random, random.integers(2, 5), weights=4)
    return by_throughput(random, replace(link, interruptions=fades))


def percentiles(random):
    link = tiered(random) if random.random() < 0.5 else unrelated(random, random.integers(3, 6))
    return by_percentile(random, link)


def by_percentile(random, link):
    """Pin a percentile of the service with most flows, if it is slowed by a tenth or more."""
    capacity = likely_capacity(random, link, least=0.4)
    quick = max(link.flows, key=lambda own: own.arrival_rate)
    timed = replace(quick, percentile=float(random.choice([0.9, 0.95, 0.99])))
    link = replace(link, flows=tuple(timed if own is quick else own for own in link.flows))
    true = jump_chain(link, capacity, 15_000_000)
    if true.services[quick.name].mean_sojourn < 1.1 * quick.size.mean / quick.peak_rate:
        return None
    return pinned(link, capacity, true, quick.name, "max_sojourn")


def many(random):
    """Eight to twelve grades of one service, all with a percentile, so that flows are followed
    together. On half the links they have promises, and compete with several kinds of calls."""
    load, count = between(random, 500 * M, 3000 * M), int(random.integers(8, 13))
    flows = [
        elastic(f"grade{k}", load / count, 8 * M * (k + 1), load * (0.01 + 0.005 * k))
        for k in range(count)
    ]
    link = LinkModel(flows=tuple(flows))
    if random.random() < 0.5:
        rates = (round(between(random, 1, 8)) * M for _ in range(6))
        calls = (Calls(f"video{k}", 50.0, rate, 60.0) for k, rate in enumerate(rates))
        flows = [replace(own, min_rate=round(own.peak_rate / 7, -5)) for own in flows]
        link = LinkModel(tuple(calls), tuple(flows), "integrated")
    capacity, chosen = likely_capacity(random, link, 0.1), flows[random.integers(count // 2, count)]
    timed = tuple(replace(own, percentile=0.95) for own in flows)
    one = tuple(new if own is chosen else own for own, new in zip(flows, timed, strict=True))
    true = jump_chain(replace(link, flows=one), capacity, 15_000_000)
    if true.services[chosen.name].mean_sojourn < 1.1 * chosen.size.mean / chosen.peak_rate:
        return None
    return pinned(replace(link, flows=timed), capacity, true, chosen.name, "max_sojourn")


def alone(link):
    return replace(link, calls=(), stream_capacity=None)


def with_limit(random, link=None):
    """The services, by default four to six, with a limit on their number or each a promise."""
    link = link or alone(unrelated(random, random.integers(4, 7), weights=4))
    capacity = likely_capacity(random, link)
    if random.random() < 0.5:
        usual = sum(own.erlangs for own in link.flows)
        return replace(link, max_flows=int(2 * usual + 3 * math.sqrt(usual) + 4)), capacity
    promised = (
        replace(f, min_rate=round(f.peak_rate * between(random, 0.03, 0.2), -5)) for f in link.flows
    )
    return replace(link, flows=tuple(promised)), capacity


def limited(random):
    return by_throughput(random, *with_limit(random), 3_000_000)


def refusing(random, link=None):
    link, capacity = with_limit(random, link)
    true = jump_chain(link, capacity, 3_000_000)
    name = max(true.services, key=lambda name: true.services[name].blocking)
    usual = 1e-4 < true.services[name].blocking < 0.05
    return pinned(link, capacity, true, name, "max_blocking") if usual else None


def guaranteed(random, service="data", field="min_throughput"):
    """One stream service in a pool with flows that are promised a rate, and perhaps a reserve."""
    rate, erlangs = 2 * M, between(random, 100, 300)
    peak = rate * int(random.integers(4, 12))
    flows = elastic("data", peak * between(random, 20, 60), peak * between(random, 0.2, 10), peak)
    flows = replace(flows, min_rate=rate * int(random.integers(2, 4)))
    calls = Calls("video", erlangs, rate, between(random, 10, 1000))
    if random.random() < 0.4:
        calls = replace(calls, reserve=flows.min_rate * int(random.integers(1, 4)))
    link = LinkModel((calls,), (flows,), "integrated")
    capacity = likely_capacity(random, link)
    most = int(erlangs + 7 * math.sqrt(erlangs)), int(capacity / flows.min_rate)
    true = brute_force(link, capacity, most)
    seen = field != "max_blocking" or true.services[service].blocking > 1e-4
    return pinned(link, capacity, true, service, field) if seen else None


def few(random):
    """Two weighted services; or with equal weights three, or two beside calls."""
    if random.random() < 0.25:
        return by_throughput(random, alone(unrelated(random, 2)), jumps=2_000_000)
    link = unrelated(random, 2, weights=1)
    link = link if link.calls else alone(unrelated(random, 3, weights=1))
    return by_throughput(random, link, jumps=3_000_000)


def three_counts(random):
    """Three services of equal weight, which the coarse chain can follow without merging any."""
    return alone(unrelated(random, 3, weights=1))


def slight_calls(random):
    """Three services beside so little voice that it is taken as a constant load."""
    link = three_counts(random)
    erlangs = round((link.load * between(random, 2e-4, 1e-3) / 64e3) ** 2, 2)
    link = replace(link, calls=(Calls("voice", erlangs, 64e3, 180.0),), policy="integrated")
    return by_throughput(random, link, likely_capacity(random, link, least=0.6), 3_000_000)


def few_percentiles(random):
    return by_percentile(random, unrelated(random, 2, weights=1))


def few_limited(random):
    return by_throughput(random, *with_limit(random, three_counts(random)), 3_000_000)


def few_refusing(random):
    return refusing(random, three_counts(random))


def guaranteed_refusing(random):
    return guaranteed(random, str(random.choice(["video", "data"])), "max_blocking")


def quick(random):
    """Quick flows beside slow calls, whose rare overloads set the capacity. The services are alike
    but for a trace of weight, so the chain of their sum is exact."""
    load, erlangs = between(random, 2000 * M, 50_000 * M), round(between(random, 40, 150))
    peak = float(f"{load / between(random, 30, 150):.2g}")
    web = elastic("web", load, peak * between(random, 0.1, 5), peak)
    rate = float(f"{load * between(random, 0.05, 0.5) / erlangs:.2g}")
    circuits = round(erlangs + random.choice([2, 6]) * math.sqrt(erlangs))
    usual = min(circuits, erlangs + random.uniform(2.8, 4) * math.sqrt(erlangs))
    capacity = round(load + usual * rate + between(random, 0.002, 0.1) * math.sqrt(load * peak))
    pool = min(circuits * rate, capacity)
    link = LinkModel((Calls("video", erlangs, rate, 1200.0),), (web,), stream_capacity=pool)
    time = time_beside_calls(link, capacity)
    if not 1.1 < time * peak / web.size.mean < 4:
        return None
    part = replace(web, arrival_rate=web.arrival_rate / 3, min_throughput=web.size.mean / time)
    flows = tuple(replace(part, name=f"web{k}", weight=1 + k * 1e-6) for k in range(3))
    return Truth(replace(link, flows=flows), capacity)


@cached
def time_beside_calls(link, capacity):
    """The mean time of one elastic service beside one stream, by the matrix-geometric method."""
    (calls,), (flows,) = link.calls, link.flows
    least = max(int(calls.erlangs - 6 * math.sqrt(calls.erlangs)), 0)
    present = np.arange(least, int(link.stream_capacity / calls.rate + 1e-9) + 1)
    moves = np.diag(np.full(len(present) - 1, calls.erlangs), 1) + np.diag(present[1:], -1)
    moves = (moves - np.diag(moves.sum(axis=1))) / calls.holding
    unit, arrivals = np.eye(len(present)), flows.arrival_rate
    top = math.ceil(capacity / flows.peak_rate)
    ends = np.minimum.outer(np.arange(top + 1) * flows.peak_rate, capacity - present * calls.rate)
    ends = ends / flows.size.mean

    def staying(level):
        return np.diag(arrivals + ends[level]) - moves

    up = arrivals * np.linalg.inv(staying(top))
    down = np.linalg.solve(staying(top), np.diag(ends[top]))
    passage, path = down, up
    while path.max() > 1e-14:  # Latouche and Ramaswami's logarithmic reduction
        again = np.linalg.inv(unit - up @ down - down @ up)
        up, down = again @ up @ up, again @ down @ down
        passage, path = passage + path @ down, path @ up
    ratio = arrivals * np.linalg.inv(staying(top) - arrivals * passage)
    beyond = np.linalg.inv(unit - ratio)
    mass = beyond.sum(axis=1)
    count = top * mass + beyond @ ratio @ mass
    for level in reversed(range(top)):
        ratio = arrivals * np.linalg.inv(staying(level + 1) - ratio * ends[min(level + 2, top)])
        mass, count = 1 + ratio @ mass, level + ratio @ count
    balance = staying(0) - ratio * ends[1]
    balance[:, 0] = mass / mass.max()
    empty = np.linalg.solve(balance.T, unit[0])
    return float(empty @ count / (empty @ mass) / arrivals)


def merged(random):
    """Tiers with a blocking target too rare to sample, so that the coarse chain must merge them."""
    link = tiered(random)
    flows = tuple(replace(own, max_blocking=1e-6) for own in link.flows)
    return by_throughput(random, replace(link, flows=flows, max_flows=100_000), jumps=3_000_000)


def family(name, draw, links, constants=("SAMPLED_STANDARD_ERRORS", "SAMPLED_BIAS_FACTOR")):
    return Family(name, draw, links, constants=constants)


COARSE = ("COARSE_STEP_ERROR_FACTOR", "COARSE_LIMIT_ERROR_FACTOR")
FAMILIES = [
    family("tiers", lambda random: by_throughput(random, tiered(random)), 30),
    family(
        "unrelated-services",
        lambda random: by_throughput(random, unrelated(random, random.integers(4, 8))),
        30,
    ),
    family("favoured-transfers", favoured, 12),
    family("catalogue", catalogue, 15),
    family("services-finite", subscribers, 15),
    family("services-bursts", bursts, 15),
    family("services-fading", fading, 15),
    family("services-percentiles", percentiles, 10),
    family("many-services", many, 10),
    family("services-limited", limited, 15),
    family("services-blocking", refusing, 8),
    family("services-quick", quick, 15, ("SAMPLED_OVERLOAD_ERROR_FACTOR",)),
    family("few-services", few, 20),
    family("slight-calls", slight_calls, 10, ()),
    family("few-services-percentiles", few_percentiles, 10),
    family("few-services-limited", few_limited, 10),
    family("few-services-blocking", few_refusing, 10, COARSE),
    family("guaranteed", guaranteed, 15, COARSE),
    family("guaranteed-blocking", guaranteed_refusing, 10, COARSE),
    family("merged-services", merged, 6, ("COARSE_MERGING_ERROR_FACTOR",)),
]
