"""Accuracy with several services or with reserves, and the speed of sizing broadband tiers.

Each seeded link is sized as a user would size it. Where the answer is approximate, a yardstick
measures the link at that capacity, and the distances from the targets are turned into an error in
capacity. The yardstick is the full chain, or where that is too large, a long run of its jumps.

    python benchmarks/accuracy_classes.py [LINKS OF EACH KIND] [KIND ...]
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from jump_chain import jump_chain
from threadpoolctl import threadpool_limits

import dimension
from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import targets
from dimension.search.capacity import least_capacity
from dimension.solvers import full_chain
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.loss import own_pool, with_stream_capacity
from dimension.solvers.registry import solve
from queues.distributions import Exponential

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


def two_streams(scale: float) -> Callable[[Random], LinkModel]:
    """Calls last seconds, so that a run of jumps sees many of them."""

    def draw(random: Random) -> LinkModel:
        loads = LOAD * random.dirichlet([4, 4, 4])
        calls = (
            stream(random, "voice", loads[0], (20 * scale, 300 * scale)),
            stream(random, "video", loads[1], (4 * scale, 40 * scale)),
        )
        flows = promised(random, elastic(random, "data", loads[2], (3 * scale, 40 * scale)))
        brief = tuple(replace(own, holding=between(random, 2, 20)) for own in calls)
        return LinkModel(brief, (flows,), "integrated")

    return draw


def trunk_reservation(random: Random) -> LinkModel:
    share = random.uniform(0.2, 0.8)
    calls = [
        stream(random, "voice", LOAD * share, (300, 2000)),
        stream(random, "video", LOAD * (1 - share), (15, 80)),
    ]
    k = random.integers(2)
    calls[k] = replace(calls[k], reserve=calls[1].rate * random.integers(1, 4))
    return LinkModel(tuple(calls))


def beside_reservation(random: Random) -> LinkModel:
    calls = tuple(replace(own, holding=own.holding / 20) for own in trunk_reservation(random).calls)
    return LinkModel(calls, (elastic(random, "data", LOAD * between(random, 0.3, 1), (10, 100)),))


def few_flows(random: Random) -> LinkModel:
    flows = services(int(random.integers(4, 7)), (0.5, 20), False)(random).flows
    usual = sum(own.load / own.peak_rate for own in flows)
    return LinkModel(
        flows=tuple(replace(own, max_blocking=0.02) for own in flows),
        max_flows=int(usual + random.uniform(2.5, 5) * math.sqrt(usual)),
    )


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


#: How each kind is drawn, its yardstick, and the goal.
KINDS = {
    "guarantee": (one_stream, chain, 5e-4),
    "reserve": (with_reserve, chain, 5e-4),
    "2-streams-small": (two_streams(1), jump_chain, 5e-3),
    "2-streams": (two_streams(5), jump_chain, 5e-3),
    "trunk": (trunk_reservation, chain, 5e-3),
    "beside-trunk": (beside_reservation, jump_chain, 5e-3),
    "2-elastic": (services(2, (50, 300), False), chain, 2e-2),
    "3-elastic-calls": (services(3, (1, 100), True), jump_chain, 2e-2),
    "4-elastic": (services(4, (0.5, 100), False), jump_chain, 2e-2),
    "6-elastic": (services(6, (0.5, 100), False), jump_chain, 2e-2),
    "max-flows": (few_flows, jump_chain, 2e-2),
}


def true_error(answer: Answer, yardstick: Yardstick) -> tuple[float, float]:
    """The answer's relative error in capacity, and the noise in that figure.

    Each target asks for a capacity by the answer's measures, and another by the yardstick's.
    """
    capacity, pooled = answer.capacity, own_pool(answer.link) is not None
    link = with_stream_capacity(answer.link, capacity) if pooled else answer.link
    promises = [own.min_rate for own in link.flows] + [own.rate for own in link.calls if not pooled]
    step = max(0.003, max(promises) / capacity)  # Measures jump with each admission.
    here, above = (solve(link, capacity * (1 + s), Effort(errors=False)) for s in (0, step))
    true = yardstick(with_stream_capacity(link, capacity), capacity)
    asked, truly = [], []
    for target in targets(link):
        strains = [target.strain(measures) for measures in (here, above, answer.measures, true)]
        if min(strains) > 0 and strains[0] > strains[1]:
            slope = math.log(strains[0] / strains[1]) / step
            asked.append(math.log(strains[2]) / slope)
            truly.append((math.log(strains[3]) / slope, target.error(true) / slope))
    needed, noise = max(truly)
    return abs(max(asked) - needed), noise


def accuracy(kind: str, links: int) -> None:
    draw, yardstick, goal = KINDS[kind]
    rows = []
    for seed in range(5 * links):
        answer = least_capacity(draw(np.random.default_rng(seed)))
        by_pool = own_pool(answer.link) is not None and not answer.capacity > answer.stream_capacity
        if answer.method == "approximate" and not by_pool:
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
    threadpool_limits(1)
    full_chain.MOST_WORK = 4e9  # Links whose chain takes more than a second or two are passed over.
    print(
        "kind             against    links   median    worst    goal"
        "  within  covered  reported   noise"
    )
    for name in sys.argv[2:] or KINDS:
        accuracy(name, int(sys.argv[1]) if len(sys.argv) > 1 else 5)
    speed()
