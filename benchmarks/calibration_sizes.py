"""Families of links whose sizes are not exponential."""

import math
from dataclasses import replace

from calibration import Family, between, pinned
from flow_by_flow import flow_by_flow

from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from queues import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    Pareto,
)

M = 1e6


def sizes(random, mean=16 * M):
    """Any law whose tail a run of millions of flows can see."""
    kind = random.integers(7)
    if kind < 2:  # a table over three to five decades, as measured sizes are
        rows = int(random.integers(4, 7))
        values = [0.0, *(round(10**row * between(random, 0.5, 2), 2) for row in range(rows - 1))]
        shares = random.dirichlet([4 * 0.55**row + 0.7 for row in range(rows - 1)]).cumsum()
        table = Empirical(tuple(values), (0.0, *shares[:-1].round(4).tolist(), 1.0))
        return table.scaled(float(f"{mean / table.mean:.3g}"))
    return [
        Lognormal(mean, between(random, 1.5, 10)),
        Lognormal(mean, between(random, 0.5, 4)),
        Pareto(mean, between(random, 1.6, 2.5)),
        Hyperexponential(mean, between(random, 2, 8)),
        Erlang(mean, 2) if random.random() < 0.5 else Deterministic(mean),
    ][kind - 2]


def web(random, load, name="web", mean=16 * M):
    law = sizes(random, mean)
    peak = math.inf if random.random() < 0.15 else between(random, load / 40, load)
    return Flows(name, float(f"{load / law.mean:.4g}"), law, peak)


def alone(random):
    return LinkModel(flows=(web(random, between(random, 20 * M, 500 * M)),))


def with_calls(random, link):
    """Video, and on half the links voice too, in a pool two deviations above their load."""
    load = link.load * between(random, 0.3, 2)
    rate, holding = load / between(random, 3, 60), between(random, 5, 600) * 100 * M / link.load
    calls = [Calls("video", round(load / rate, 1), round(rate, -4), round(holding, 1))]
    if random.random() < 0.5:
        calls.append(Calls("voice", 30.0, round(load / 150, -3), round(holding / 5, 1)))
    pool = sum(c.load for c in calls) + 2 * math.sqrt(sum(c.load * c.rate for c in calls))
    return replace(link, calls=tuple(calls), stream_capacity=round(pool, -4) + 1)


def with_spells(random, link, kept):
    spell = between(random, 0.3, 20 if kept == 0 else 100) * 100 * M / link.load
    fades = Interruptions(Exponential(spell), spell * between(random, 8, 100), kept)
    return replace(link, interruptions=fades)


def changed(link, **fields):
    return replace(link, flows=(replace(link.flows[0], **fields), *link.flows[1:]))


def slowdown(flows, own, capacity):
    return own.mean_sojourn * min(flows.peak_rate, capacity) / flows.size.mean


def measured(random, link, field="min_throughput", lower=1.0):
    """Pin a percentile, or else the service that is slowed most, if that is by a tenth or more."""
    first = link.flows[0]
    variance = sum(c.load * c.rate for c in link.calls)
    variance += sum(f.load * min(f.peak_rate, f.load) for f in link.flows)
    if first.bursts:
        variance += first.bursts.share * (first.load * (first.bursts.factor - 1)) ** 2
    load = link.load / (link.interruptions.availability if link.interruptions else 1)
    capacity = float(f"{lower * load + between(random, 0.4, 1.5) * math.sqrt(variance):.5g}")
    if capacity < 1.02 * (link.stream_capacity or 0):
        return None
    true = flow_by_flow(link, capacity)
    if not first.percentile:
        first = max(link.flows, key=lambda f: slowdown(f, true.services[f.name], capacity))
    own, peak = true.services[first.name], min(first.peak_rate, capacity)
    least = first.size.quantile(first.percentile) if first.percentile else first.size.mean
    if own.sojourn < 1.1 * least / peak or (field == "max_blocking" and own.blocking < 1e-3):
        return None
    return pinned(link, capacity, true, first.name, field)


def beside_calls(random):
    return measured(random, with_calls(random, alone(random)))


def _floods(random, link):
    return with_calls(random, link) if random.random() < 0.3 else link


def interrupted(random):
    kept = float(random.choice([0.0, 0.0, 0.25, 0.6]))
    return measured(random, with_spells(random, _floods(random, alone(random)), kept))


def bursting(random):
    link = alone(random)
    duration = between(random, 1, 60) * 100 * M / link.load
    bursts = Bursts(between(random, 1.5, 4), between(random, 0.05, 0.2), duration)
    return measured(random, _floods(random, changed(link, bursts=bursts)))


def few(random):
    link = alone(random)
    peak = min(link.flows[0].peak_rate, link.load)
    count = Subscribers(math.ceil(link.load / peak / between(random, 0.05, 0.4)))
    link = changed(link, peak_rate=peak, subscribers=count)
    link = with_calls(random, link) if random.random() < 0.6 else with_spells(random, link, 0.25)
    return measured(random, link, lower=0.9)


def limited(random):
    link = with_calls(random, alone(random))
    usual = link.flows[0].erlangs
    link = replace(link, max_flows=int(1.5 * usual + 2 * math.sqrt(usual) + 5))
    return measured(random, link, "max_blocking", lower=0.95)


def percentiles(random):
    link = changed(alone(random), percentile=float(random.choice([0.9, 0.95, 0.99])))
    if (kind := random.random()) < 0.5:
        link = with_calls(random, link)
    elif kind < 0.8:
        link = with_spells(random, link, float(random.choice([0.0, 0.25])))
    return measured(random, link, "max_sojourn")


def unlike(random):
    """Two or three services that differ in their sizes, peak rates and weights."""
    load = between(random, 50 * M, 500 * M)
    flows = [
        replace(
            web(random, load * share, f"data{k}", between(random, 8, 80) * M),
            weight=between(random, 1, 10),
        )
        for k, share in enumerate(random.dirichlet([3] * random.integers(2, 4)))
    ]
    link = LinkModel(flows=tuple(flows))
    link = with_calls(random, link) if random.random() < 0.5 else link
    if random.random() < 0.3:
        return measured(random, changed(link, percentile=0.95), "max_sojourn")
    return measured(random, link)


_CORRECTED = ("SIZE_CORRECTION_MIN_ERROR", "SIZE_CORRECTION_ERROR_FACTOR")
FAMILIES = [
    Family(
        "Any sizes beside calls",
        beside_calls,
        constants=("SIZE_MISMATCH_ERROR_FACTOR", "SIZE_MIN_ERROR"),
    ),
    Family("Any sizes, interrupted or fading", interrupted, 20, constants=_CORRECTED),
    Family("Any sizes in bursts", bursting, 15, constants=_CORRECTED),
    Family("Any sizes, few subscribers", few, 10, constants=_CORRECTED),
    Family("Any sizes, limited flows", limited, 10, constants=("SIZE_BLOCKING_ERROR_FACTOR",)),
    Family("Any sizes, percentiles", percentiles, 20, 0.03, ("SIZE_PERCENTILE_ERROR_FACTOR",)),
    Family("Any sizes, unlike services", unlike, 15, constants=("SIZE_SPLIT_ERROR_FACTOR",)),
]
