"""The capacity from the reduced chain against the exact one, over a seeded grid of links.

Usage: python benchmarks/accuracy.py [LINKS PER ROW] [-v]
"""

import itertools
import sys

import numpy as np
from threadpoolctl import threadpool_limits

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import targets
from dimension.search.capacity import least_capacity
from dimension.search.probe import excess
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve

GRID = list(
    itertools.product(("mixed", "integrated", "segregated"), (3.0, 60.0, 1200.0), (1.1, 2.5))
)


def one_stream(rng, holding):
    erlangs = 10 ** rng.uniform(2.2, 3)
    return (Calls("video", erlangs, 2e6, holding, max_blocking=10 ** rng.uniform(-3, -1.5)),)


def two_streams(rng, holding):
    limit = 10 ** rng.uniform(-3, -1.5)
    other = holding * 10 ** rng.uniform(-1.3, 1.3)
    return (
        Calls(
            "voice", rng.uniform(2, 14), rng.choice([0.5e6, 1e6, 2e6]), other, max_blocking=limit
        ),
        Calls("video", rng.uniform(1, 5), 4e6, holding, max_blocking=limit),
    )


def random_link(rng, streams, policy, holding, slowdown):
    calls = streams(rng, holding)
    load = sum(c.load for c in calls) * 10 ** rng.uniform(-0.5, 0.3)
    peak = load / 10 ** rng.uniform(0, 1.3)
    size = peak * 10 ** rng.uniform(-0.7, 0.7)
    flows = Flows(
        "web", load / size, queues.Exponential(size), peak, max_sojourn=slowdown * size / peak
    )
    # Without a limit the exact chain of several streams has no end.
    return LinkModel(calls, (flows,), policy, max_flows=None if len(calls) == 1 else 50)


def true_error(link, answer):
    """The answer's distance from the exact least capacity, by a secant on the exact chain."""
    own = [target for target in targets(link) if target.service in link.flows]

    def exact(capacity):
        return excess(own, solve(link, capacity, Effort(errors=False, exact=True)))

    here = exact(answer.capacity)
    if answer.binding.endswith("max_blocking") and here <= 0:
        return 0.0
    step = 1e-6
    slope = (exact(answer.capacity * (1 + step)) - here) / step
    return here / slope


def main():
    count = int(next((a for a in sys.argv[1:] if a.isdigit()), 36))
    print(f"{'':14}{'links':>6}{'reduced':>9}{'median':>10}{'worst':>10}{'goal':>8}{'covered':>9}")
    for name, streams, goal in (
        ("one stream", one_stream, 5e-4),
        ("two streams", two_streams, 5e-3),
    ):
        rng = np.random.default_rng(0)
        errors, covered = [], []
        for case in itertools.islice(itertools.cycle(GRID), count):
            link = random_link(rng, streams, *case)
            answer = least_capacity(link)
            if answer.method == "exact":
                continue
            errors.append(abs(true_error(link, answer)))
            covered.append(errors[-1] <= answer.error)
            if "-v" in sys.argv:
                print(case, f"true {errors[-1]:.1e}, stated {answer.error:.1e}", flush=True)
        print(
            f"{name:14}{count:6}{len(errors):9}{np.median(errors):10.4%}{max(errors):10.4%}"
            f"{goal:8.2%}{np.mean(covered):9.0%}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
