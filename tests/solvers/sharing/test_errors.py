"""For each fitted term of the errors, a link whose true error is not covered without it."""

from dataclasses import replace

import pytest

from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.capacity import least_capacity
from dimension.solvers.contract import Effort
from dimension.solvers.sharing import full_chain, sampled_chain
from queues import Exponential


def flows(name, load, size, peak, **fields):
    return Flows(name, load / size, Exponential(size), peak, **fields)


def assert_covered(link, capacity):
    answer = least_capacity(link)
    assert answer.method == "approximate"
    assert abs(answer.capacity / capacity - 1) <= answer.error


def test_the_noise_of_a_short_run():
    link = LinkModel(flows=(flows("bulk", 35, 100, 60, weight=8), flows("web", 35, 20, 10)))
    exact = full_chain.solve(link, 100, Effort(exact=True)).services["web"]
    own = sampled_chain.solve(link, 100, Effort()).services["web"]
    assert own.mean_sojourn == pytest.approx(exact.mean_sojourn, rel=own.sojourn_error)


@pytest.mark.parametrize("capacity", [110, 150, 230])
def test_what_is_left_where_a_run_has_no_noise(capacity):
    link = LinkModel(flows=(flows("bulk", 50, 400, 1e9, weight=10), flows("web", 50, 4, 1e9)))
    found = sampled_chain.solve(link, capacity, Effort())
    more, less = (
        full_chain.solve(link, capacity * (1 + way * found.capacity_error), Effort())
        for way in (1, -1)
    )
    time = found.services["web"].mean_sojourn
    assert more.services["web"].mean_sojourn < time < less.services["web"].mean_sojourn


def test_rare_overloads_by_slow_calls():
    # The throughput is that of the matrix-geometric solution for their sum, at this capacity.
    web = Flows("web", 332.06666666666666, Exponential(26.6e6), 190e6, min_throughput=153573548)
    parts = tuple(replace(web, name=f"web{k}", weight=1 + k * 1e-6) for k in range(3))
    link = LinkModel((Calls("video", 47, 55e6, 1200),), parts, stream_capacity=3355e6)
    assert_covered(link, 29882824119)


def test_smoothing_a_limit():
    # The throughput is that of the brute-force chain of benchmarks/yardsticks.py at 996.02.
    data = Flows("data", 11.34, Exponential(48.48), 12, min_rate=6, min_throughput=9.82452744)
    assert_covered(LinkModel((Calls("video", 208, 2, 82.4),), (data,), "integrated"), 996.02)


def test_merging_tiers():
    # A long simulation needs 884. So rare a blocking cannot be sampled.
    tiers = (
        flows("gold web", 139, 80, 1000, weight=8, min_throughput=400, max_blocking=1e-6),
        flows("gold download", 174, 4000, 1000, weight=8, min_throughput=200),
        flows("bronze web", 96, 80, 100, min_throughput=40),
        flows("bronze download", 141, 4000, 100, min_throughput=20),
    )
    assert_covered(LinkModel(flows=tiers, max_flows=100_000), 884)
