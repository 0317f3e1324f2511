"""Accuracy of the coarse chain, and the speed of sizing broadband tiers.

Each seeded link is sized as a user would size it. Where the answer is approximate, the binding
measure is then found at that capacity by a yardstick, and its distance from the target is turned
into an error in capacity. The yardstick is the full chain; where that is too large, the coarse
chain with no services merged; and beyond that, the simulator.

    python benchmarks/accuracy_classes.py [LINKS OF EACH KIND] [KIND ...]
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import dimension
from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import targets
from dimension.search.capacity import least_capacity
from dimension.simulator import simulate
from dimension.solvers import full_chain, several
from dimension.solvers.calls import with_stream_capacity
from dimension.solvers.choose import solve
from dimension.solvers.contract import Effort, NotExact
from queues.distributions import Exponential
from queues.sharing.several import grid

LOAD = 1e9
Random = np.random.Generator
Yardstick = Callable[[LinkModel, float], Measures]


def between(random: Random, low: float, high: float) -> float:
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def stream(random: Random, name: str, load: float, counts: tuple[float, float]) -> Calls:
    rate = float(f"{load / between(random, *counts):.3g}")
    holding, blocking = between(random, 10, 1000), between(random, 0.002, 0.03)
    return Calls(name, load / rate, rate, holding, max_blocking=blocking)


def elastic(random: Random, name: str, load: float, counts: tuple[float, float]) -> Flows:
    peak = float(f"{load / between(random, *counts):.3g}")
    size = peak * between(random, 0.2, 10)
    throughput = peak * random.uniform(0.5, 0.95)
    return Flows(name, load / size, Exponential(size), peak, min_throughput=throughput)


def promised(random: Random, flows: Flows) -> Flows:
    min_rate = float(f"{flows.peak_rate * between(random, 0.15, 0.7):.2g}")
    return replace(flows, min_rate=min_rate, max_blocking=between(random, 0.002, 0.03))


def one_stream(random: Random) -> LinkModel:
    share = random.uniform(0.2, 0.8)
    flows = promised(random, elastic(random, "data", LOAD * (1 - share), (20, 120)))
    return LinkModel((stream(random, "video", LOAD * share, (100, 500)),), (flows,), "integrated")


def with_reserve(random: Random) -> LinkModel:
    link = one_stream(random)
    (calls,), (flows,) = link.calls, link.flows
    if random.random() < 0.5:
        return replace(
            link, calls=(replace(calls, reserve=flows.min_rate * random.integers(1, 5)),)
        )
    return replace(link, flows=(replace(flows, reserve=calls.rate * random.integers(1, 5)),))


def two_streams(random: Random) -> LinkModel:
    loads = LOAD * random.dirichlet([4, 4, 4])
    calls = (
        stream(random, "voice", loads[0], (100, 3000)),
        stream(random, "video", loads[1], (20, 200)),
    )
    flows = promised(random, elastic(random, "data", loads[2], (10, 100)))
    return LinkModel(calls, (flows,), "integrated")


def services(count: int, counts: tuple[float, float], calls: bool) -> Callable[[Random], LinkModel]:
    def draw(random: Random) -> LinkModel:
        loads, weighted = LOAD * random.dirichlet([3] * (count + calls)), random.random() < 0.5
        flows = [elastic(random, f"tier{k}", loads[k], counts) for k in range(count)]
        if weighted:
            flows = [replace(own, weight=between(random, 1, 8)) for own in flows]
        voice = (replace(stream(random, "voice", loads[-1], (10, 300)), holding=30),) * calls
        return LinkModel(voice, tuple(flows))

    return draw


def chain(link: LinkModel, capacity: float) -> Measures:
    return full_chain.solve(link, capacity, Effort(exact=True))


def unmerged(link: LinkModel, capacity: float) -> Measures:
    """The coarse chain with an axis for each service, and finer steps where that is affordable."""
    apart = [[index] for index in range(len(link.services))]
    with mock.patch.object(grid, "grouped", return_value=apart):
        return several.solve(link, capacity, Effort(level=int(len(apart) < 4), errors=False))


def simulator(link: LinkModel, capacity: float) -> Measures:
    return simulate(link, capacity, precision=2e-3, budget=3.0, seed=1).measures


#: How each kind is drawn, its yardstick, and the goal.
KINDS = {
    "guarantee": (one_stream, chain, 5e-4),
    "reserve": (with_reserve, chain, 5e-4),
    "two-streams": (two_streams, unmerged, 5e-3),
    "2-elastic": (services(2, (50, 300), False), chain, 2e-2),
    "3-elastic-calls": (services(3, (1, 100), True), unmerged, 2e-2),
    "4-elastic": (services(4, (0.5, 100), False), unmerged, 2e-2),
    "6-elastic": (services(6, (0.5, 100), False), simulator, 2e-2),
}


def true_error(answer: Answer, yardstick: Yardstick) -> tuple[float, float]:
    """The answer's relative error in capacity, and the noise in that figure."""
    capacity, step = answer.capacity, 0.003
    link = with_stream_capacity(answer.link, capacity)
    true = yardstick(link, capacity)
    above = solve(link, capacity * (1 + step), Effort(errors=False))
    target = next(target for target in targets(link) if target.name == answer.binding)
    slope = abs(math.log(answer.strain / target.strain(above))) / step
    gap = abs(math.log(target.strain(true) / answer.strain))
    return gap / slope, target.error(true) / slope


def accuracy(kind: str, links: int) -> None:
    draw, yardstick, goal = KINDS[kind]
    rows = []
    for seed in range(5 * links):
        answer = least_capacity(draw(np.random.default_rng(seed)))
        by_calls = answer.link.policy == "mixed" and answer.binding.startswith("voice")
        if answer.method == "approximate" and not by_calls:
            try:
                rows.append((*true_error(answer, yardstick), answer.error))
            except NotExact:
                continue
        if len(rows) == links:
            break
    errors, noise, reported = np.array(rows).T
    print(
        f"{kind:16} {yardstick.__name__:10} {len(rows):5} {np.median(errors):8.3%}"
        f" {errors.max():8.3%} {goal:7.2%} {(errors <= goal).sum():7}"
        f" {(errors - noise <= reported).sum():8} {np.median(reported):9.3%}"
        f" {np.median(noise):7.3%}",
        flush=True,
    )


def speed() -> None:
    plan = dimension.read_plan(Path(__file__).parents[1] / "data" / "broadband-tiers.toml")
    dimension.check(plan)  # Loads the modules.
    start = time.process_time()
    dimension.size(plan)
    print(f"\nSizing the broadband tiers: {time.process_time() - start:.2f} s (goal: under 1 s)")


if __name__ == "__main__":
    full_chain.MOST_WORK = 4e9  # Links whose chain takes more than a second or two are passed over.
    print(
        "kind             against    links   median    worst    goal"
        "  within  covered  reported   noise"
    )
    for name in sys.argv[2:] or KINDS:
        accuracy(name, int(sys.argv[1]) if len(sys.argv) > 1 else 6)
    speed()
