import math

import numpy as np
import pytest

import queues
from tests.queues.dense_chains import brute_force, calls, joined


def link(holding=10.0, arrival_rate=2.0, **fields):
    environment = queues.Environment(calls(2.5, 4, holding), 5.0 - np.arange(5))
    return queues.ModulatedSharing(arrival_rate, 1.0, environment, **fields)


@pytest.mark.parametrize("arrival_rate", [0.5, 2.5, 40])
def test_environment_is_the_dense_chain(arrival_rate):
    queue = link(arrival_rate=arrival_rate, peak_rate=0.7, max_flows=25)
    down = [np.diag(np.minimum(0.7 * n, queue.environment.capacities)) for n in range(1, 26)]
    rates = joined([np.eye(5) * arrival_rate] * 25, [queue.environment.rates] * 26, down)
    expected, n = brute_force(rates).reshape(26, 5).sum(axis=1), np.arange(26)
    count = queue.solve()
    assert count.distribution(25) == pytest.approx(expected, abs=1e-11)
    assert count.mean == pytest.approx(expected @ n)
    assert count.variance == pytest.approx(expected @ (n - count.mean) ** 2)


def test_no_limit_is_a_distant_limit():
    free, held = link(peak_rate=0.7).solve(), link(peak_rate=0.7, max_flows=3000).solve()
    assert (free.mean, free.variance) == pytest.approx((held.mean, held.variance))
    assert free.distribution(60) == pytest.approx(held.distribution(60))


@pytest.mark.parametrize("spell", [1e-6, 1, 1e6, 1e12])
def test_on_off_closed_form_at_any_speed(spell):
    """Equations (3.4) and (3.5) of the thesis, with the link on for three quarters of the time."""
    environment = queues.Environment([[0, 1 / spell], [1 / (3 * spell), 0]], [0, 1])
    expected = 0.6 / 0.15 * (1 + 0.25 * 0.6 * spell) + 0.25 * 0.6 * spell
    assert queues.ModulatedSharing(0.6, 1, environment).solve().mean == pytest.approx(expected)


@pytest.mark.parametrize("fields", [{}, {"peak_rate": 0.7}, {"max_flows": 6}])
def test_fast_and_slow_limits(fields):
    for holding, limit in ((1e-7, "fast_limit"), (1e8, "slow_limit")):
        queue = link(holding, 0.8, **fields)
        count, expected = queue.solve(), getattr(queue, limit)()
        assert (count.mean, count.variance) == pytest.approx(
            (expected.mean, expected.variance), rel=1e-5
        )
        assert count.distribution(6) == pytest.approx(expected.distribution(6), rel=1e-5)


@pytest.mark.parametrize("limit", [None, 2500])
def test_coarse_levels_converge(limit):
    environment = queues.Environment(calls(2.5, 4, 10.0), 1050 - 20.0 * np.arange(5))
    queue = queues.ModulatedSharing(1000, 1, environment, 1, limit)
    errors = [abs(queue.solve(r).mean / queue.solve().mean - 1) for r in (1, 4)]
    assert errors[1] < errors[0] / 2 < 2e-3


def bursty(duration=4.0, **fields):
    bursts = queues.Environment.bursts(3, 0.2, duration)
    environment = queues.Environment(calls(0.5, 2, 2 * duration), [5, 4, 3]).times(bursts)
    return queues.ModulatedSharing(fields.pop("rate", 0.9), 1.0, environment, **fields)


SOURCES = {"rate": 0, "sources": 6, "source_rate": 0.3}


@pytest.mark.parametrize("fields", [{}, {"max_flows": 3}, SOURCES | {"max_flows": 4}])
def test_limits_of_bursts_and_sources(fields):
    for duration, limit in ((1e-7, "fast_limit"), (1e8, "slow_limit")):
        queue = bursty(duration, **fields)
        count, expected = queue.solve(), getattr(queue, limit)()
        assert (count.mean_sojourn, count.blocking) == pytest.approx(
            (expected.mean_sojourn, expected.blocking), rel=1e-5
        )


@pytest.mark.parametrize("fields", [{}, {"max_flows": 3}, SOURCES, SOURCES | {"max_flows": 4}])
def test_the_tagged_flow_has_the_mean_that_littles_law_gives(fields):
    queue = bursty(peak_rate=2.0, **fields)
    assert queue.tagged().mean(queues.Exponential(1.0)) == pytest.approx(queue.solve().mean_sojourn)


@pytest.mark.parametrize("others", [0, 3, 200])
def test_the_time_given_the_flows_present_is_coffman_muntz_and_trotters(others):
    flow = queues.ModulatedSharing(0.6, 1, queues.Environment.constant(1)).tagged(others=others)
    expected = 2 / 0.4 + (others * 0.4 - 0.6) * -math.expm1(-0.4 * 2) / 0.4**2
    assert flow.mean_at_size(2.0).value == pytest.approx(expected, rel=1e-6)


def test_times_given_the_state_average_to_the_time_of_any_flow():
    queue, sizes = bursty(), queues.Exponential(1.0)
    arrivals = queue.environment.probabilities * queue.environment.arrivals
    given_state = [queue.tagged(state=state).mean(sizes) for state in range(6)]
    assert arrivals @ given_state == pytest.approx(queue.solve().mean_sojourn)


def test_the_joint_law_and_its_geometric_terms():
    queue = bursty(rate=2.0, peak_rate=1.5)
    law, long = queue.joint(), bursty(rate=2.0, peak_rate=1.5, max_flows=1500).joint().table(1500)
    assert law.table(60) == pytest.approx(long[:61], rel=1e-7)
    assert law.mean_by_state() == pytest.approx(np.arange(1501) @ long / long.sum(axis=0))
    terms = law.geometric_terms()
    assert np.isrealobj(terms.ratios) and 0 < terms.ratios[0] < terms.ratios[-1] < 1
    assert terms.ratios ** (30 - terms.start) @ terms.vectors == pytest.approx(long[30], rel=1e-7)


def test_a_link_without_capacity_holds_every_source():
    count = queues.finite_source_sharing(3.0, 1, 1, 0).solve()
    assert (count.mean, count.blocking, count.mean_sojourn) == (3, 0, math.inf)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bursty(rate=0), "arrival_rate"),
        (lambda: bursty(sources=2.5, source_rate=1), "sources must be a whole number"),
        (lambda: bursty(sources=2), "source_rate"),
        (lambda: bursty(source_rate=1), "sources"),
        (lambda: bursty().solve(0), "resolution"),
        (lambda: bursty().tagged().percentile(95, queues.Exponential(1)), "give 0.95"),
        (lambda: bursty(max_flows=3).tagged(others=3), "room"),
        (lambda: bursty().tagged(state=6), "state"),
        (lambda: bursty(rate=9).joint(), "overloaded"),
        (lambda: bursty(max_flows=3).joint().geometric_terms(), "no geometric tail"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
