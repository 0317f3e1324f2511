from dataclasses import replace

import pytest

import queues
from dimension.link.model import Flows, LinkModel
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.solvers.registry import solve

WEB = Flows("web", 2.0, queues.Exponential(8e5), 50e6, round_trip=0.1)


def measured(capacity=1e10, **fields):
    return solve(LinkModel(flows=(replace(WEB, **fields),)), capacity).services["web"]


def test_an_idle_link_adds_whole_rounds():
    # 100 kB is sent in rounds of 15, 30 and 55 kB, so it waits for four round trips.
    time = 0.4 + 55 * 8e3 / 50e6
    assert measured(at_size=8e5).sojourn == pytest.approx(time)
    test = measured(at_size=8e5, throughput_percentile=0.95)
    assert test.throughput == pytest.approx(8e5 / time)
    # The 95th percentile of the sizes, 299.6 kB, takes five rounds, four of them 225 kB in all.
    assert measured(percentile=0.95).sojourn == pytest.approx(0.6 + 74.573 * 8e3 / 50e6, rel=1e-5)


@pytest.mark.parametrize(
    ("utilisation", "size", "round_trip", "added"),
    [(0.313, 8e5, 0.1, 0.4113), (0.701, 8e5, 0.01, 0.0409), (0.669, 16e6, 0.04, 0.4027)],
)
def test_the_error_covers_transfers_measured_on_linux(utilisation, size, round_trip, added):
    fields = {"arrival_rate": utilisation * 1e8 / size, "size": queues.Exponential(size)}
    ideal = measured(1e8, **fields, round_trip=0.0).mean_sojourn
    real = measured(1e8, **fields, round_trip=round_trip)
    assert abs((ideal + added) / real.mean_sojourn - 1) < real.sojourn_error < 0.4


@pytest.mark.parametrize(
    "target",
    [
        {"max_sojourn": 0.45},
        {"max_sojourn": 0.8, "percentile": 0.95},
        {"min_throughput": 1.5e6},
        {"min_throughput": 1e5, "throughput_percentile": 0.9, "size": queues.Deterministic(8e5)},
    ],
)
def test_round_trips_raise_the_least_capacity(target):
    link = LinkModel(flows=(replace(WEB, **target),))
    capacity = least_capacity(link).capacity
    assert assess(link, capacity).meets_targets
    assert not assess(link, capacity * 0.9999).meets_targets
    ideal = LinkModel(flows=(replace(WEB, **target, round_trip=0.0),))
    assert least_capacity(ideal).capacity < capacity


def test_a_target_that_round_trips_make_impossible_gives_the_fix():
    flows = replace(WEB, max_sojourn=0.2088, at_size=8e5)
    problem = least_capacity(LinkModel(flows=(flows,))).problem
    assert "best possible is 0.4088 s" in problem
    assert "relax the target, or bring the round_trip below 50 ms" in problem
