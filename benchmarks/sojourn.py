"""How long it takes to size the 10 Gb/s reference link for percentile and per-size targets.

Each target is the time that the link delivers at its reference capacity, so each search should
end there. Modules are loaded before timing.
"""

import time
from dataclasses import replace

from threadpoolctl import threadpool_limits

from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.capacity import least_capacity
from dimension.solvers.registry import solve
from queues import Exponential

#: The link of data/reference/scale/10g.toml.
VIDEO = Calls("video", erlangs=3000, rate=2e6, holding=300, max_blocking=0.01)
DATA = Flows("data", arrival_rate=75, size=Exponential(40e6), peak_rate=100e6)
CAPACITY = 9.169e9

#: What is asked, its percentile and size in bits, and the goal in seconds.
CASES = [
    ("mean at 200 Mb", None, 200e6, 1.0),
    ("95th percentile", 0.95, None, 1.0),
    ("99.9th percentile", 0.999, None, 1.0),
    ("95th percentile at 200 Mb", 0.95, 200e6, 5.0),
    ("99.9th percentile at 200 Mb", 0.999, 200e6, 5.0),
    ("95th percentile at 1 Mb", 0.95, 1e6, 5.0),
]


def main() -> None:
    print(f"{'target':28} {'Gb/s':>7} {'error':>7} {'CPU s':>6} {'goal s':>6} {'of goal':>7}")
    for name, percentile, at_size, goal in CASES:
        flows = replace(DATA, percentile=percentile, at_size=at_size)
        delivered = solve(LinkModel((VIDEO,), (flows,)), CAPACITY).services[flows.name].sojourn
        link = LinkModel((VIDEO,), (replace(flows, max_sojourn=delivered),))
        started = time.process_time()
        answer = least_capacity(link)
        spent = time.process_time() - started
        assert answer.capacity is not None
        print(
            f"{name:28} {answer.capacity / 1e9:7.4f} {answer.error:7.0e} "
            f"{spent:6.2f} {goal:6.0f} {spent / goal:7.0%}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
