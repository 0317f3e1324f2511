"""Thresholds against Roughan's formulas, and schedules that a script defines."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    MarkovSchedule,
    ServerActivity,
    ServicePhase,
    breakdown_and_repair,
    count_threshold,
    geometric_threshold,
    hysteresis_thresholds,
    scheduled_queue,
    upward_thresholds,
    vacation_queue,
)

# The arrival rate is 1, so each mean is a load.
SLOW, FAST, FASTEST = Erlang(1.1, 2), Erlang(0.6, 3), Exponential(0.4)
Z = 0.6


def generating(law, z):
    return float(law.laplace(1 - z).real)


def arrivals(law, count):
    return stats.nbinom.pmf(count, law.k, law.k / (law.k + law.mean))


def below(law, k):
    """The chances between the lengths 1 to k at departures, (4.2)."""
    return arrivals(law, np.arange(k) - np.arange(k)[:, None] + 1)


def visits(law, k):
    return np.linalg.inv(np.eye(k) - below(law, k))


def assert_theorem(rule, last, *phases):
    """Theorems 4.3 and 5.2. Each phase but the last has a law, and a function R of z."""
    messages = (1 + sum((law.mean - last.mean) * r(1) for law, r in phases)) / (1 - last.mean)
    b = generating(last, Z)
    changes = sum((b - generating(law, Z)) * Z * r(Z) for law, r in phases)
    queue = scheduled_queue(1.0, rule)
    found = np.polyval(queue.lengths(80).at_departures[::-1], Z)
    assert found == approx((b * (1 - Z) + changes) / (b - Z) / messages, rel=1e-9)
    assert queue.mean_busy_period == approx(messages - 1, rel=1e-9)
    for number, (law, r) in enumerate(phases):
        assert queue.message_shares[number] == approx(r(1) / messages, rel=1e-9)
        assert queue.time_shares[number] == approx(law.mean * r(1) / messages, rel=1e-9)


def series(weights):
    return lambda z: np.polyval(weights[::-1], z)


def test_an_upward_threshold():
    rule = upward_thresholds([SLOW, FAST], [4])
    assert_theorem(rule, FAST, (SLOW, series(visits(SLOW, 4)[0])))


def test_a_geometric_threshold():
    root = optimize.brentq(lambda z: 0.7 * generating(SLOW, z) - z, 0, 1, xtol=1e-15)
    first = (SLOW, lambda z: (z - root) / (z - 0.7 * generating(SLOW, z)))
    assert_theorem(geometric_threshold(SLOW, FAST, 0.3), FAST, first)


def test_a_count_threshold():
    starts = sum(np.linalg.matrix_power(below(SLOW, 90), n)[0] for n in range(4))
    assert_theorem(count_threshold(SLOW, FAST, 4), FAST, (SLOW, series(starts)))


def test_two_upward_thresholds():
    entries = visits(SLOW, 2)[0] @ below(SLOW, 5)[:2] * (np.arange(5) >= 2)
    # The thesis prints the second function z times too large.
    phases = (SLOW, series(visits(SLOW, 2)[0])), (FAST, series(entries @ visits(FAST, 5)))
    assert_theorem(upward_thresholds([SLOW, FAST, FASTEST], [2, 5]), FASTEST, *phases)


def hysteresis_starts(above, until):
    """Proposition 7.1."""
    counts = visits(SLOW, above)
    empties = arrivals(SLOW, 0) * counts[:, 0]
    return counts[0] + (1 - empties[0]) / empties[until - 1] * counts[until - 1]


@pytest.mark.parametrize(("above", "until"), [(7, 4), (3, 3), (5, 1)])
def test_hysteresis(above, until):
    rule = hysteresis_thresholds(SLOW, FAST, above, until)
    assert_theorem(rule, FAST, (SLOW, series(hysteresis_starts(above, until))))


def test_mg1n_blocking_is_the_share_discarded_above_a_threshold():
    sent = hysteresis_starts(6, 6).sum()
    expected = (1 + (SLOW.mean - 1) * sent) / (1 + SLOW.mean * sent)  # Proposition 7.2
    discarding = scheduled_queue(1.0, hysteresis_thresholds(SLOW, ServicePhase(None), 6, 6))
    assert discarding.message_shares[1] == approx(expected, rel=1e-9)
    assert scheduled_queue(1.0, upward_thresholds([SLOW], []), 7).blocking == approx(expected)


def test_a_distant_threshold_holds_an_overloaded_queue():
    queue = scheduled_queue(1.0, hysteresis_thresholds(Erlang(3.0, 2), FAST, 2000, 1900))
    assert queue.message_shares[0] == approx((1 - 0.6) / (3.0 - 0.6), rel=1e-9)
    assert 1900 < queue.mean_length < 2010


@pytest.mark.parametrize("chances", [(0.2, 0.3), (0.4, 0.6), 0.25])
def test_breakdowns_lengthen_the_busy_period_by_their_repairs(chances):
    due = chances if isinstance(chances, tuple) else [0.25 * 0.75**n for n in range(120)]
    going = [np.linalg.matrix_power(below(FAST, 90), n + 1)[0].sum() for n in range(len(due))]
    repairs = np.dot(due, going)
    messages = (1 + 2.0 * repairs) / (1 - FAST.mean)  # Theorem 6.2
    queue = scheduled_queue(1.0, breakdown_and_repair(FAST, Lognormal(2.0, 1), chances))
    assert queue.mean_busy_period == approx(messages - 1, rel=1e-8)
    assert queue.message_shares[1] == approx(repairs / messages, rel=1e-8)


def test_a_checkup_is_a_single_vacation():
    checkup = Deterministic(1.5)
    queue = scheduled_queue(1.0, breakdown_and_repair(FAST, SLOW, 0.0, checkup))
    assert queue.mean_sojourn == approx(vacation_queue(1.0, FAST, checkup, "single").mean_sojourn)


def test_a_setup_at_the_start_of_a_busy_period_matches_its_closed_form():
    setup = Lognormal(2.0, 1.5)
    queue = scheduled_queue(1.0, count_threshold(ServicePhase(FAST, setup=setup), FAST, 1))
    plain = FAST.mean + FAST.moment(2) / (2 * (1 - FAST.mean))
    extra = (2 * setup.mean + setup.moment(2)) / (2 * (1 + setup.mean))
    assert queue.mean_sojourn == approx(plain + extra, rel=1e-9)


def test_batch_arrivals_match_their_closed_form():
    phase = ServicePhase(Lognormal(0.3, 2), batch=(0.5, 0.0, 0.5))
    queue = scheduled_queue(1.0, upward_thresholds([phase], []))
    wait = (2 * phase.service.moment(2) + 0.3 * 3 / 2) / (2 * (1 - 0.6))
    assert (queue.load, queue.mean_sojourn) == approx((0.6, 0.3 + wait), rel=1e-9)


@pytest.mark.parametrize("buffer", [6, None])
def test_thinned_and_batch_arrivals_match_a_brute_force_chain(buffer):
    first = ServicePhase(Exponential(0.8), batch=(0.6, 0.4))
    second = ServicePhase(Exponential(0.5), admitted=0.3)
    size = (buffer or 60) + 1
    rates = np.zeros((2, size, 2, size))
    for k, phase in enumerate((first, second)):
        for n in range(size):
            for extra, chance in enumerate(phase.batch, 1):
                rates[k, n, k, min(n + extra, size - 1)] += chance * phase.admitted
            if n:
                rates[k, n, int(n - 1 > (1 if k else 3)), n - 1] += 1 / phase.service.mean
    generator = rates.reshape(2 * size, -1)
    balance = (generator - np.diag(generator.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(2 * size)[0]).reshape(2, size)

    queue = scheduled_queue(1.0, hysteresis_thresholds(first, second, 3, 1), buffer)
    assert queue.lengths(size).at_any_time == approx(chances.sum(axis=0), abs=1e-10)
    assert queue.mean_length == approx(chances.sum(axis=0) @ np.arange(size))
    sent = chances[:, 1:].sum(axis=1) @ [1 / 0.8, 1 / 0.5]
    assert queue.blocking == approx(1 - sent / (chances.sum(axis=1) @ [1.4, 1]))


WORK = {"rest": ServerActivity("away", Deterministic(0.5)), "work": ServerActivity("send", FAST)}


def test_a_schedule_that_never_empties_the_queue():
    keeps_three = MarkovSchedule(WORK, lambda _, n: "work" if n > 3 else "rest", horizon=4)
    queue = scheduled_queue(1.0, keeps_three)
    plain = vacation_queue(1.0, FAST, Deterministic(0.5))
    assert queue.mean_length == approx(plain.mean_length + 3)
    assert queue.mean_busy_period > 1e50
    assert queue.sojourn_percentile(0.9).value > plain.sojourn_percentile(0.9).value + 2


def test_a_schedule_that_stops_sending_is_unstable():
    queue = scheduled_queue(1.0, MarkovSchedule(WORK, lambda _, n: "work" if n == 1 else "rest", 2))
    assert (queue.stable, queue.load, queue.mean_sojourn) == (False, math.inf, math.inf)


@pytest.mark.parametrize(
    ("after", "message"),
    [
        (lambda _, n: "work" if n > 5 else "rest", "raise the horizon"),
        (lambda _, n: "work", "no message waits"),
        (lambda _, n: "lunch", "'lunch', not a state"),
        (lambda _, n: {"work": 0.5, "rest": 0.2}, "sum to 1"),
    ],
)
def test_a_faulty_rule_is_refused(after, message):
    with pytest.raises(ValueError, match=message):
        scheduled_queue(0.5, MarkovSchedule(WORK, after))


@pytest.mark.parametrize(
    "build",
    [
        lambda: upward_thresholds([SLOW, FAST], []),
        lambda: upward_thresholds([SLOW, FAST, FASTEST], [5, 2]),
        lambda: hysteresis_thresholds(SLOW, FAST, 2, 3),
        lambda: count_threshold(SLOW, FAST, 0),
        lambda: geometric_threshold(SLOW, FAST, 1.5),
        lambda: breakdown_and_repair(FAST, SLOW, (0.7, 0.7)),
        lambda: ServerActivity("idle", FAST),
        lambda: ServerActivity("send", FAST, batch=(0.5,)),
    ],
)
def test_bad_thresholds_are_refused(build):
    with pytest.raises(ValueError):
        build()
