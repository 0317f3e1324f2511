"""The queue length at a given time."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    ServicePhase,
    scheduled_queue,
    transient_queue,
    upward_thresholds,
    vacation_schedule,
)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("single", {}),
        ("gated", {"longest": 7}),
        ("g-decrementing", {"limit": 2, "longest": 7}),
        ("batch", {"limit": 3}),
    ],
)
def test_vacation_schedules_match_a_chain_in_continuous_time(brute_force, listed, name, options):
    theirs = brute_force(0.9, 0.8, 1.5, name, 7, options.get("limit", 1))
    first = theirs.states[0]._replace(present=4)
    chances = listed(
        {first: 1}, lambda state: [(to, rate) for rate, to, _ in theirs._moves(state)]
    ).at(5.0)
    schedule = vacation_schedule(Erlang(0.8, 2), Erlang(1.5, 2), name, **options)
    ours = transient_queue(0.9, schedule, 5.0, waiting=4, state="vacation", buffer=7)
    expected = np.bincount([state.present for state in chances], list(chances.values()))
    assert ours.lengths == approx(expected, abs=1e-8) and ours.error < 1e-6
    away = sum(chance for state, chance in chances.items() if state.doing == "away")
    assert ours.phases["vacation"] == approx(away, abs=1e-8)


def test_an_overloaded_queue_of_groups_without_a_buffer(listed):
    def moves(n):
        yield from [(n + 1, 0.6 * (n < 200)), (n + 2, 0.6 * (n < 200)), (n - 1, 1.0 * (n > 0))]

    chances = listed({3: 1}, moves).at(30.0)
    schedule = upward_thresholds([ServicePhase(Exponential(1.0), batch=(0.5, 0.5))], [])
    ours = transient_queue(1.2, schedule, 30.0, waiting=3)
    assert ours.lengths[:60] == approx([chances[n] for n in range(60)], abs=1e-8)
    assert ours.mean_length == approx(sum(n * p for n, p in chances.items()), rel=1e-6)


def test_arrivals_are_poisson_until_the_first_fixed_vacation_ends():
    schedule = vacation_schedule(Deterministic(1.0), Deterministic(5.0))
    ours = transient_queue(0.7, schedule, 3.0)
    assert ours.lengths[:10] == approx(stats.poisson.pmf(range(10), 2.1), abs=1e-8)


def test_the_distant_future_is_the_equilibrium():
    schedule = vacation_schedule(Lognormal(1.0, 1), Erlang(1.0, 2), "e-limited", limit=2)
    expected = scheduled_queue(0.5, schedule, 6).lengths(7).at_any_time
    assert transient_queue(0.5, schedule, 1e4, buffer=6).lengths == approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": math.nan}, "time"),
        ({"waiting": 5, "buffer": 4}, "cannot hold"),
        ({"state": "asleep"}, "state must"),
        ({"state": 0}, "no message waits"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        transient_queue(
            0.5, vacation_schedule(Exponential(1), Exponential(1)), **{"time": 1.0} | options
        )
