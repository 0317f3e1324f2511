"""How often the simulator's 95% intervals hold an exact value, in short runs of awkward links.

Usage: python benchmarks/intervals.py
"""

import math
import statistics

from dimension.link.model import Calls, Flows, LinkModel
from dimension.simulator import count_replications, event_rate, simulate_for
from dimension.solvers.registry import solve
from queues.distributions import Exponential, Lognormal, Pareto

RUNS, EVENTS = 200, 200_000
UNIT = Exponential(1.0)


def link_with(rate, size=UNIT, link=(), **fields):
    return LinkModel(flows=(Flows("data", rate, size, **fields),), **dict(link))


SLOW_CALLS = {"calls": (Calls("video", 60, 1.0, 3000.0),), "policy": "integrated"}
CASES = {
    "Mean, load 0.8": (link_with(0.8), 1, "sojourn"),
    "Mean at five times the mean size": (link_with(0.7, at_size=5.0), 1, "sojourn"),
    "99th percentile": (link_with(0.7, percentile=0.99), 1, "sojourn"),
    "Blocking of 2%": (link_with(0.8, link={"max_flows": 10}), 1, "blocking"),
    "Blocking of 0.02%": (link_with(0.7, link={"max_flows": 20}), 1, "blocking"),
    "Mean, load 0.97": (link_with(0.97), 1, "sojourn"),
    "Mean, lognormal cv=5": (link_with(0.7, Lognormal(1.0, 5)), 1, "sojourn"),
    "Mean, pareto alpha=1.5": (link_with(0.7, Pareto(1.0, 1.5)), 1, "sojourn"),
    "Mean, slow calls": (link_with(30, link=SLOW_CALLS, peak_rate=10.0), 115, "sojourn"),
}


def estimate(link, capacity, measure, seed):
    seconds = EVENTS / count_replications(link) / event_rate(link)
    return simulate_for(link, capacity, seconds, seed=seed).estimates[f"data.{measure}"]


if __name__ == "__main__":
    chance = 196 * math.sqrt(0.95 * 0.05 / RUNS)
    print(f"{RUNS} runs of {EVENTS:,} events each (goal: 95% +- {chance:.0f}%, or more)")
    for name, (link, capacity, measure) in CASES.items():
        exact = getattr(solve(link, capacity).services["data"], measure)
        found = [estimate(link, capacity, measure, seed) for seed in range(RUNS)]
        held = sum(each.low <= exact <= each.high for each in found) / RUNS
        width = statistics.median(each.error for each in found)
        print(f"  {name:34} held {held:6.1%}   median half-width {width:6.1%}")
