"""The terms of the errors for several services, each on a link that needs it.

True values come from the full chain, or are computed here by the calibration's yardsticks.
"""

from dataclasses import replace

import pytest

from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.capacity import least_capacity
from dimension.solvers import accuracy
from dimension.solvers.contract import Effort
from dimension.solvers.sharing import full_chain, sampled_chain
from queues import Exponential


def flows(name, load, size, peak, **fields):
    return Flows(name, load / size, Exponential(size), peak, **fields)


@pytest.fixture
def assert_needed(calibration, monkeypatch):
    """Asserts that sizing covers the link's true least capacity only with the constant."""

    def is_covered(link, capacity):
        calibration.forget_solves()
        answer = least_capacity(link)
        assert answer.method == "approximate"
        return abs(answer.capacity / capacity - 1) <= answer.error

    def check(constant, link, capacity):
        assert is_covered(link, capacity)
        monkeypatch.setattr(accuracy, constant, 0.0)
        assert not is_covered(link, capacity)

    return check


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


def test_rare_overloads_by_slow_calls(assert_needed):
    from calibration_services import time_beside_calls

    web, capacity = Flows("web", 996.2, Exponential(26.6e6), 190e6), 29_882_824_119
    link = LinkModel((Calls("video", 47, 55e6, 1200),), (web,), stream_capacity=3355e6)
    time = time_beside_calls(link, capacity)
    # Thirds of the service fare as the whole does, but a trace of weight keeps them apart.
    third = replace(web, arrival_rate=web.arrival_rate / 3, max_sojourn=time)
    thirds = tuple(replace(third, name=f"web{k}", weight=1 + k * 1e-6) for k in range(3))
    assert_needed("SAMPLED_OVERLOAD_ERROR_FACTOR", replace(link, flows=thirds), capacity)


def test_smoothing_a_limit(calibration, assert_needed):
    from yardsticks import brute_force

    data, capacity = flows("data", 550, 48.5, 12, min_rate=6), 996.02
    link = LinkModel((Calls("video", 208, 2, 82.4),), (data,), "integrated")
    true = brute_force(link, capacity, (310, 166))
    link = calibration.pinned(link, capacity, true, "data", "min_throughput").link
    assert_needed("COARSE_LIMIT_ERROR_FACTOR", link, capacity)


def test_merging_tiers(calibration, assert_needed):
    from yardsticks import jump_chain

    tiers = (
        flows("gold web", 139, 80, 1000, weight=8, max_blocking=1e-6),  # too rare to sample
        flows("gold download", 174, 4000, 1000, weight=8),
        flows("bronze web", 96, 80, 100),
        flows("bronze download", 141, 4000, 100),
    )
    link, capacity = LinkModel(flows=tiers, max_flows=100_000), 880.0
    true = jump_chain(link, capacity, 2_000_000)
    link = calibration.pinned(link, capacity, true, "gold web", "min_throughput").link
    assert_needed("COARSE_MERGING_ERROR_FACTOR", link, capacity)
