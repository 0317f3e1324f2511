"""Pools for calls that are not plain Poisson, and the errors stated beyond the full chain."""

import math
from dataclasses import replace

import pytest

from dimension.link.model import Bursts, Calls, LinkModel, Redials, Subscribers
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.solvers.calls import call_traffic, trunk_reservation
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.registry import carried_rate, least_pool, solve_calls
from queues import erlang_b, overflow_traffic
from queues.loss import projection, traffic

BURSTS, MILD, REDIALS = Bursts(2.5, 0.1, 300.0), Bursts(2.0, 0.2, 100.0), Redials(0.8, 30.0)


def test_twenty_viewers_need_eighteen_channels():
    viewers = Calls("video", 14, 5e6, 1200, max_blocking=0.01, subscribers=Subscribers(20))
    assert least_pool((viewers,)) == 90e6


def test_overflow_gets_wilkinsons_circuits():
    erlangs, peakedness = overflow_traffic(45, 50)
    calls = (Calls("voice", erlangs, 64e3, 180, max_blocking=0.01, peakedness=peakedness),)
    assert least_pool(calls) == 25 * 64e3
    expected = erlang_b(70, 50) / erlang_b(45, 50)
    assert solve_calls(calls, 25 * 64e3).services["voice"].blocking == pytest.approx(expected)


@pytest.mark.parametrize(
    "calls",
    [
        (Calls("voice", 60, 1, 100, 0, 1e-3), Calls("video", 5, 4, 300, 8, 0.02)),
        (Calls("voice", 2, 1, 100, 0, 0.01, BURSTS), Calls("video", 3, 8, 300, 0, 0.2)),
        (Calls("voice", 9, 1, 100, 0, 0.01, subscribers=Subscribers(12)), Calls("tv", 3, 6, 300)),
        (Calls("voice", 20, 1, 180, 0, 0.01, redials=Redials(1.0, 30.0)),),
    ],
)
def test_the_pool_found_is_the_least_to_a_unit(calls):
    def meets(size):
        found = solve_calls(calls, size).services
        return all(found[own.name].blocking <= (own.max_blocking or 1) for own in calls)

    pool = least_pool(calls)
    assert [meets(pool - less) for less in range(9)] == [True] + [False] * 8


@pytest.fixture
def without_full_chain(monkeypatch):
    monkeypatch.setattr(traffic, "WORK_FOR_ONE", 0)
    monkeypatch.setattr(traffic, "WORK_FOR_SEVERAL", 0)
    yield
    call_traffic._solve_loss.cache_clear()
    trunk_reservation._measure_blocking.cache_clear()


@pytest.mark.parametrize(
    ("solver", "calls", "pool"),
    [
        (trunk_reservation, (Calls("quick", 200, 1, 10, 28), Calls("slow", 12, 14, 2000)), 500),
        (trunk_reservation, (Calls("quick", 100, 1, 80), Calls("slow", 10, 10, 2300, 20)), 270),
        (call_traffic, (Calls("narrow", 50, 0.5931, 230), Calls("wide", 25, 1, 90, 2)), 76),
        (call_traffic, (Calls("quick", 200, 1, 100, 28), Calls("slow", 12, 14, 600)), 500),
        (call_traffic, (Calls("a", 32, 1, 100), Calls("b", 7.7, 6, 100, bursts=MILD)), 117),
        (call_traffic, (Calls("voice", 200, 1, 180, redials=REDIALS),), 225),
        (call_traffic, (Calls("a", 300, 1, 240), Calls("b", 30, 10, 1200, bursts=BURSTS)), 800),
    ],
)
def test_blocking_beyond_the_full_chain_is_within_its_error(
    without_full_chain, solver, calls, pool
):
    link = LinkModel(calls, policy="integrated")
    found, exact = (solver.solve(link, pool, Effort(exact=exact)) for exact in (False, True))
    assert (found.method, exact.method) == ("approximate", "exact")
    for name, own in found.services.items():
        true = exact.services[name].blocking
        assert abs(math.log(own.blocking / true)) <= math.log1p(own.blocking_error)
        assert true < 1e-3 or own.blocking_error < 0.7


def test_very_unlike_holding_times_are_counted_apart(without_full_chain):
    calls = (Calls("quick", 200, 1, 10, 28), Calls("slow", 12, 14, 2000))
    found, true = (solve_calls(calls, 500, Effort(exact=exact)) for exact in (False, True))
    # The chain of the occupancy alone is out by a third.
    assert found.services["quick"].blocking == pytest.approx(true.services["quick"].blocking, 0.15)


def test_quick_calls_that_give_way_to_slow_ones_state_their_larger_error():
    calls = (Calls("quick", 1110, 1.0, 20.5, 57.4), Calls("slow", 26.9, 35.92889, 723.65))
    found, exact = (solve_calls(calls, 1963.0, Effort(exact=exact)) for exact in (False, True))
    assert (found.method, exact.method) == ("approximate", "exact")
    for name, own in found.services.items():
        true = exact.services[name].blocking
        assert abs(math.log(own.blocking / true)) <= math.log1p(own.blocking_error)


def test_overflow_taken_as_bursts_is_within_its_error():
    erlangs, peakedness = overflow_traffic(45, 50)
    calls = (Calls("spilt", erlangs, 1, 1, peakedness=peakedness), Calls("next", 1e-9, 1, 1))
    found = solve_calls(calls, 12).services["spilt"]
    true = erlang_b(57, 50) / erlang_b(45, 50)
    assert found.blocking == pytest.approx(true, rel=found.blocking_error)


def test_a_redial_of_all_callers_in_overload_is_named_with_the_fix():
    link = LinkModel((Calls("voice", 20, 1.0, 180, redials=Redials(1.0, 30.0)),))
    answer = assess(link, 20.0)
    assert not answer.meets_targets
    assert "lower redial below 100%" in answer.problem
    assert assess(link, 21.0).meets_targets


def test_overflow_beside_other_calls_is_never_called_exact():
    calls = (Calls("voice", 8, 1, 180, peakedness=3.0), Calls("video", 2, 4, 900))
    assert solve_calls(calls, 40).method == "approximate"
    with pytest.raises(NotExact, match="overflow"):
        solve_calls(calls, 40, Effort(exact=True))


def test_a_hundred_gigabits_of_bursts_lie_between_their_limits():
    def sized(duration):
        video = Calls("video", 1e4, 4.5e6, 1200, 0, 0.01, replace(BURSTS, duration=duration))
        voice = Calls("voice", 1e5, 87.2e3, 240, 0, 0.01, redials=REDIALS)
        return least_capacity(LinkModel((voice, video)))

    brief, usual, long = map(sized, (1e-3, 300.0, 1e7))
    # A quarter of the attempts come in bursts, so 4% of those may be refused.
    assert long.capacity == pytest.approx(8.72e9 + 2.5 * 45e9 * 0.96, rel=2e-3)
    assert brief.capacity == pytest.approx(8.72e9 + 45e9, rel=5e-3)
    assert brief.capacity < usual.capacity < long.capacity
    assert usual.error < 0.01


def test_reserves_on_which_the_iteration_fails_are_simulated(monkeypatch):
    calls = (Calls("voice", 410, 1e6, 60), Calls("video", 91, 4e6, 90, reserve=8e6))
    with monkeypatch.context() as patch:
        patch.setattr(projection, "_MOST_STEPS", 1)
        simulated, held = solve_calls(calls, 750e6), carried_rate(calls, 750e6)
    solved = call_traffic.solve(LinkModel(calls), 750e6, Effort())
    assert (simulated.method, solved.method) == ("simulated", "approximate")
    video = solved.services["video"].blocking
    assert simulated.services["video"].blocking == pytest.approx(video, rel=0.1)
    assert held == pytest.approx(call_traffic.carried_rate(calls, 750e6), rel=0.01)
