"""Links that send one message at a time: time to size, accuracy near full load, large buffers.

Each target is what the link delivers at a known capacity, so each search should end there.
Modules are loaded before timing.
"""

import math
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from dimension.link.model import Boost, Flows, LinkModel, Vacations
from dimension.search.capacity import least_capacity
from dimension.solvers.registry import solve
from queues import Deterministic, Erlang, Exponential, Lognormal, Pareto, vacation_queue

CAPACITY, SIZE = 10e6, 12e3
POLL = Deterministic(0.0004)
GOALS = {"mean": 0.2, "blocking": 0.2, "99th percentile": 2.0}
SCHEDULES = [
    Vacations("exhaustive", POLL),
    Vacations("single", POLL),
    Vacations("gated", POLL),
    Vacations("g-limited", POLL, 8),
    Vacations("e-limited", POLL, 8),
    Vacations("g-limited", POLL, 64),
    Vacations("e-limited", POLL, 64),
    Vacations("decrementing", POLL),
    Vacations("g-decrementing", POLL, 2),
    Vacations("bernoulli", POLL, probability=0.7),
    Vacations("batch", POLL, 4),
    Vacations("n-policy", None, 4),
]


def links(size):
    """Links of the four families, and `fb` and `srpt`, at a load of about 0.8, by name."""
    data = Flows("data", 0.8 * CAPACITY / SIZE, size)
    plain = LinkModel(flows=(data,), discipline="fifo")
    found = {
        f"{v.schedule} {v.limit or ''}".strip(): replace(plain, vacations=v) for v in SCHEDULES
    }
    found["decrementing, buffer"] = replace(found["decrementing"], max_flows=20)
    found["boost"] = replace(plain.scaled(1.5), boost=Boost(2.5, 7, 4))
    for rejection in ("wait", "truncate", "sojourn"):
        late = replace(data, deadline=Deterministic(0.01), rejection=rejection)
        found[f"deadline, {rejection}"] = replace(plain, flows=(late,))
    control = Flows("control", 500, Deterministic(1000))
    prompt = replace(control, deadline=Deterministic(0.005))
    found["deadline, 2 services"] = replace(plain, flows=(late, prompt))
    for discipline in ("priority", "preemptive"):
        found[discipline] = LinkModel(
            (), (replace(data, priority=2), control), discipline=discipline
        )
    found["retransmit"] = replace(plain, flows=(replace(data, retransmit=0.1),))
    return found | {name: replace(plain, discipline=name) for name in ("fb", "srpt")}


def time_to_size(link, target):
    """CPU seconds, or None if nothing on this link is ever refused."""
    data, *others = link.flows
    if target == "blocking" and not data.deadline:
        if not (link.vacations or link.boost):
            return None
        link = replace(link, max_flows=20)
    # The 99th percentile of messages that are cut short is their deadline, at any capacity.
    fraction = 0.7 if data.rejection == "truncate" else 0.99
    data = replace(data, percentile=fraction if "percentile" in target else None)
    delivered = solve(replace(link, flows=(data, *others)), CAPACITY).services["data"]
    if target == "blocking":
        if not delivered.blocking:
            return None
        data = replace(data, max_blocking=delivered.blocking)
    else:
        # A deadline bounds the time at any capacity, so a blocking target goes with it.
        blocking = 1.5 * delivered.blocking or None
        data = replace(data, max_sojourn=delivered.sojourn, max_blocking=blocking)
    started = time.process_time()
    answer = least_capacity(replace(link, flows=(data, *others)))
    spent = time.process_time() - started
    assert answer.method != "simulated" and answer.capacity <= 1.001 * CAPACITY
    return spent


def sizing():
    time_to_size(links(Exponential(SIZE))["gated"], "99th percentile")
    for size in (Erlang(SIZE, 2), Lognormal(SIZE, 2), Pareto(SIZE, 2.5)):
        print(f"\nSizing, {type(size).__name__} sizes: CPU seconds, and as a share of the goal")
        print(f"{'':20}" + "".join(f"{f'{name} ({goal} s)':>26}" for name, goal in GOALS.items()))
        for name, link in links(size).items():
            times = [(time_to_size(link, target), goal) for target, goal in GOALS.items()]
            cells = ["-" if t is None else f"{t:.3f} {t / goal:5.0%}" for t, goal in times]
            print(f"{name:20}" + "".join(f"{cell:>26}" for cell in cells))


def near_full_load():
    print("\nRelative error at load 0.99, against closed forms (goal 1e-6)")
    away = Deterministic(2.0)
    for law in (Deterministic(1.0), Lognormal(1.0, 2), Pareto(1.0, 2.1)):
        exhaustive = 1 + 0.99 * law.moment(2) / 0.02 + away.mean / 2
        found = vacation_queue(0.99, law, away).mean_sojourn
        # One message a visit is the plain queue with a vacation added to each service.
        limited = 1 + 0.33 * (law.moment(2) + 4 + 4) / 0.02 + away.mean / 2
        one = vacation_queue(0.33, law, away, "e-limited", limit=1).mean_sojourn
        print(
            f"{type(law).__name__:14} exhaustive mean {abs(found / exhaustive - 1):7.0e}"
            f"   limited mean {abs(one / limited - 1):7.0e}"
        )
    for load in (0.99, 0.999):
        queue = vacation_queue(load, Exponential(1.0), None, "n-policy", limit=1, buffer=10_000)
        chances = load ** np.arange(10_001) * (1 - load) / (1 - load**10_001)
        print(
            f"M/M/1/10,000 at {load}: mean length "
            f"{abs(queue.mean_length / (chances @ np.arange(10_001)) - 1):7.0e}"
            f"   blocking {queue.blocking:.6e} for {chances[-1]:.6e}"
        )
    tail = vacation_queue(0.99, Exponential(1.0), None, "n-policy", limit=1).sojourn_percentile(
        0.99
    )
    print(f"M/M/1 99th percentile {abs(tail.value / (100 * math.log(100)) - 1):7.0e}")


def large_buffers():
    buffers = (2_500, 10_000)
    print(f"\nCPU seconds for one solution at load 0.999, with buffers of {buffers}")
    print("and the power of the buffer by which it grows (goal: at most 2)")
    cases = [("exhaustive", None), ("e-limited", 4), ("g-decrementing", 2), ("gated", None)]
    for law in (Erlang(1.0, 2), Pareto(1.0, 2.5)):
        for schedule, limit in cases:
            rate, times = 0.999 / (1.2 if schedule == "e-limited" else 1), []
            for buffer in buffers:
                started = time.process_time()
                vacation_queue(rate, law, Deterministic(0.8), schedule, limit=limit, buffer=buffer)
                times.append(time.process_time() - started)
            power = math.log(times[1] / times[0], buffers[1] / buffers[0])
            print(f"{type(law).__name__:8}{schedule:16}{times[0]:7.2f}{times[1]:7.2f}{power:6.1f}")
    started = time.process_time()
    vacation_queue(0.6, Lognormal(1.0, 2), Deterministic(0.8), "gated", buffer=buffers[1])
    print(f"Lognormal gated at load 0.6{time.process_time() - started:11.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        sizing()
        near_full_load()
        large_buffers()
