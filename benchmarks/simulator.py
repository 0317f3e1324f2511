"""The simulator's speed beside Ciw's, its cost against flows present, and its memory.

Usage: python benchmarks/simulator.py   (needs the `benchmark` extra)
"""

import math
import time
import tracemalloc

import ciw

from dimension.link.model import Flows, LinkModel
from dimension.simulator.engine.replications import Replications
from queues.distributions import Exponential

LOAD = 0.8


def link_with(arrival_rate, peak_rate=math.inf, percentile=None, **fields):
    flows = Flows("data", arrival_rate, Exponential(1.0), peak_rate, percentile=percentile)
    return LinkModel(flows=(flows,), **fields)


def seconds_per_event(link, capacity, warm_up, horizon):
    replications = Replications(link, capacity, seed=0)
    replications.run_to(warm_up)
    events, start = replications.events, time.process_time()
    replications.run_to(warm_up + horizon)
    return (time.process_time() - start) / (replications.events - events)


def ciw_seconds_per_event():
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[math.inf],
    )
    ciw.seed(0)
    simulation = ciw.Simulation(network, node_class=ciw.PSNode)
    start = time.process_time()
    simulation.simulate_until_max_time(40_000)
    seconds = time.process_time() - start
    return seconds / (simulation.nodes[0].number_of_individuals + len(simulation.get_all_records()))


def against_ciw():
    ours, theirs = seconds_per_event(link_with(LOAD), 1.0, 1.0, 1e6), ciw_seconds_per_event()
    print(f"M/M/1 processor sharing at load {LOAD}, arrivals and departures a second")
    print(f"  dimension {1 / ours:,.0f}, Ciw {1 / theirs:,.0f}")
    print(f"  ratio {theirs / ours:.0f} (goal: at least 100)")


def against_flows_present():
    counts = (10, 100, 1_000, 10_000)
    print(f"Cost of an event with {counts} flows present, over that with {counts[0]}")
    print("  (goal: logarithmic, so about 4 at the last but for the cache; linear would be 1,000)")
    for discipline in ("ps", "fb", "srpt", "fifo"):
        costs = []
        for count in counts:
            if discipline == "fifo":  # a full buffer
                link, capacity = link_with(1.5 * count, discipline="fifo", max_flows=count), count
            else:  # about `count` flows at their peak rate, on a link that is often full
                link, capacity = link_with(count, 1.0, discipline=discipline), count + count**0.5
            costs.append(seconds_per_event(link, capacity, 5.0, 50_000 / count))
        print(f"  {discipline:5}", *(f"{cost / costs[0]:5.1f}" for cost in costs))


def peak_memory(horizon):
    tracemalloc.start()
    Replications(link_with(LOAD, percentile=0.99), 1.0, seed=0).run_to(horizon)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def against_run_length():
    short, long = peak_memory(2e3), peak_memory(2e6)
    print(f"Peak memory with a percentile: {short / 1e6:.1f} MB")
    print(f"  in a run 1,000 times as long, {long / short:.2f} times that (goal: about 1)")


if __name__ == "__main__":
    against_ciw()
    against_flows_present()
    against_run_length()
