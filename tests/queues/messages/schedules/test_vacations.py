"""The vacation schedules against a brute-force chain and against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from queues import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    Mixture,
    Pareto,
    scheduled_queue,
    vacation_queue,
)
from queues.inversion import percentile
from queues.messages.schedules import gated, vacations
from queues.messages.schedules.arrivals import poisson_arrivals
from queues.messages.schedules.vacation_queue import vacation_rule

SCHEDULES = {
    "exhaustive": {},
    "single": {},
    "gated": {},
    "g-limited": {"limit": 3},
    "e-limited": {"limit": 3},
    "decrementing": {},
    "g-decrementing": {"limit": 2},
    "bernoulli": {"probability": 0.7},
    "batch": {"limit": 3},
    "n-policy": {"limit": 3},
}
LAWS = [
    Deterministic(1.0),
    Exponential(1.0),
    Erlang(1.0, 400),
    Hyperexponential(1.0, 3),
    Lognormal(1.0, 4),
    Pareto(1.0, 2.2),
    Empirical((0.2, 0.2, 0.6, 2.0, 2.0), (0, 0.3, 0.5, 0.7, 1.0)),
    Mixture(((0.75, Deterministic(0.5)), (0.25, Lognormal(2.5, 0.05)))),
]
SERVICE, VACATION = Erlang(1.0, 2), Erlang(0.6, 2)


def solve(name, rate, service=SERVICE, vacation=VACATION, buffer=None):
    vacation = None if name == "n-policy" else vacation
    return vacation_queue(rate, service, vacation, name, buffer=buffer, **SCHEDULES[name])


def assert_same(queue, chain):
    lengths, expected = queue.lengths(chain.buffer + 1), chain.lengths()
    assert lengths.at_any_time == approx(expected, abs=1e-10)
    assert lengths.at_departures == approx(chain.lengths("departure"), abs=1e-10)
    assert lengths.at_vacation_ends == approx(chain.lengths("return"), abs=1e-10)
    assert queue.blocking == approx(expected[-1], abs=1e-10)
    admitted = chain.rate * (1 - expected[-1])
    assert queue.mean_sojourn == approx(expected @ range(len(expected)) / admitted, rel=1e-8)
    assert queue.mean_busy_period == approx((1 / expected[0] - 1) / chain.rate, rel=1e-8)
    assert chain.sojourn_sf(queue.sojourn_percentile(0.9).value) == approx(0.1, abs=2e-7)


@pytest.mark.parametrize("name", ["g-limited", "e-limited"])
@pytest.mark.parametrize(
    ("service", "vacation", "limit", "never_filled"),
    [
        (Exponential(0.5), Erlang(0.3, 2), 1, None),
        (Lognormal(0.8, 2), Deterministic(0.5), 9, None),
        (Pareto(0.6, 2.5), Exponential(4.7), 12, None),
        (Exponential(0.05), Deterministic(28.0), 32, 299),
    ],
)
def test_limited_service_matches_the_general_engine(name, service, vacation, limit, never_filled):
    queue = vacation_queue(1.0, service, vacation, name, limit=limit)
    rule = vacation_rule(1.0, service, vacation, name, limit, None, None)
    general = scheduled_queue(1.0, rule, never_filled)
    assert queue.mean_sojourn == approx(general.mean_sojourn, rel=1e-9)
    assert queue.mean_busy_period == approx(general.mean_busy_period, rel=1e-9)
    assert queue.lengths(50).at_any_time == approx(general.lengths(50).at_any_time, abs=1e-10)
    wanted = general.sojourn_percentile(0.2).value
    assert queue.sojourn_percentile(0.2).value == approx(wanted, rel=1e-6)


@pytest.mark.parametrize("rate", [0.6, 1.5])
@pytest.mark.parametrize("name", SCHEDULES)
def test_a_finite_buffer_matches_the_brute_force_chain(brute_force, name, rate):
    chain = brute_force(rate, 1.0, 0.6, name, 7, **SCHEDULES[name])
    assert_same(solve(name, rate, buffer=7), chain)


@pytest.mark.parametrize("name", SCHEDULES)
def test_an_unbounded_queue_matches_a_chain_that_never_fills(brute_force, name):
    assert_same(solve(name, 0.2), brute_force(0.2, 1.0, 0.6, name, 17, **SCHEDULES[name]))


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_boost_on_any_schedule_matches_the_brute_force_chain(brute_force, name):
    options = {"limit": 1, "probability": 1.0} | SCHEDULES[name]
    vacation = None if name == "n-policy" else VACATION
    rule = vacation_rule(1.2, SERVICE, vacation, name, buffer=7, **options)
    queue = scheduled_queue(1.2, vacations.with_boost(rule, SERVICE.scaled(0.4), 3, 1), 7)
    chain = brute_force(1.2, 1.0, 0.6, name, 7, boost=(2.5, 3, 1), **options)
    assert_same(queue, chain)
    assert queue.time_shares["boosted"] == approx(chain.boosted(), rel=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
@pytest.mark.parametrize("load", [1e-6, 0.5, 0.99])
def test_means_match_closed_forms_for_every_law(law, load):
    rate, away = load / law.mean, law.scaled(0.005)
    plain = law.mean + rate * law.moment(2) / (2 * (1 - load))
    rest = away.moment(2) / (2 * away.mean)
    none = float(away.laplace(rate).real)
    limited = rate * (law.moment(2) + 0.6 * law.mean * away.mean + 0.3 * away.moment(2))
    expected = {
        "exhaustive": plain + rest,
        "single": plain + rate * away.moment(2) / (2 * (none + rate * away.mean)),
        "gated": plain + rest + load * away.mean / (1 - load),
        "decrementing": plain + rest / (1 - rate * away.mean),
        "bernoulli": law.mean + rest + limited / (2 * (1 - load - 0.3 * rate * away.mean)),
        "n-policy": plain + 1 / rate,
    }
    for name, mean in expected.items():
        assert solve(name, rate, law, away).mean_sojourn == approx(mean, rel=1e-7), name


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
@pytest.mark.parametrize("rate", [1e-3, 0.7, 20.0])
def test_arrival_counts_have_the_right_generating_function_and_mean(law, rate):
    arrivals = poisson_arrivals(rate, law, 300)
    assert np.polyval(arrivals.chances[::-1], 0.9) == approx(law.laplace(0.1 * rate).real, rel=1e-9)
    assert arrivals.dwell.sum() == approx(law.mean, rel=1e-11)


def test_the_bernoulli_percentile_matches_wortmans_transform():
    rate, stay = 0.5, 0.7

    def transform(s):  # (3.77)
        send, away = SERVICE.laplace(s), VACATION.laplace(s)
        spare = 1 - rate * (SERVICE.mean + (1 - stay) * VACATION.mean)
        below = s - rate + rate * (stay + (1 - stay) * away) * send
        return spare / VACATION.mean * (1 - away) * send / below

    expected = percentile(transform, 0.99, 10.0).value
    assert solve("bernoulli", rate).sojourn_percentile(0.99).value == approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_heavy_tail_has_an_infinite_mean_and_a_finite_percentile(name):
    queue = solve(name, 0.3, Pareto(1.0, 1.8))
    assert queue.stable
    assert queue.mean_sojourn == math.inf
    capped = solve(name, 0.3, Pareto(1.0, 1.8), buffer=60)
    assert capped.mean_sojourn < math.inf
    wanted = capped.sojourn_percentile(0.6).value
    assert queue.sojourn_percentile(0.6).value == approx(wanted, rel=0.01)


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("gated", 1.0),
        ("g-limited", 1 + 2.5 / 3),
        ("e-limited", 1 + 2.5 / 3),
        ("batch", 1 + 2.5 / 3),
        ("bernoulli", 1 + 2.5 * 0.3),
        ("decrementing", 2.5),
        ("g-decrementing", 1.25),
    ],
)
def test_the_queue_is_stable_exactly_while_its_load_is_below_one(name, load):
    below, above = (solve(name, f / load, vacation=Exponential(2.5)) for f in (0.999, 1.001))
    assert (below.load, above.load) == approx((0.999, 1.001))
    assert below.stable and below.mean_sojourn < math.inf
    assert not above.stable
    assert above.mean_sojourn == above.sojourn_percentile(0.5).value == math.inf


@pytest.mark.parametrize("load", [0.99, 0.9995, 1.3, 1e6])
def test_a_buffer_of_ten_thousand_matches_mm1n(load):
    queue = vacation_queue(load, Exponential(1.0), None, "n-policy", limit=1, buffer=10_000)
    logs = np.arange(10_001) * math.log(load)
    chances = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    assert queue.blocking == approx(chances[-1], rel=1e-8, abs=1e-30)
    assert queue.mean_length == approx(chances @ np.arange(10_001), rel=1e-8)


@pytest.mark.parametrize("name", ["g-limited", "batch", "g-decrementing", "n-policy", "gated"])
def test_long_waits_agree_with_a_buffer_that_never_fills(name):
    rate = 0.99 / (1.2 if name in ("g-limited", "batch") else 1)
    unbounded, capped = solve(name, rate), solve(name, rate, buffer=1600)
    assert unbounded.mean_sojourn == approx(capped.mean_sojourn, rel=1e-6)
    if name != "g-decrementing":
        wanted = capped.sojourn_percentile(0.95).value
        assert unbounded.sojourn_percentile(0.95).value == approx(wanted, rel=2e-6)


@pytest.mark.parametrize("rate", [0.98, 1.3])
def test_gated_interpolation_changes_nothing(rate, monkeypatch):
    interpolated = solve("gated", rate, Lognormal(1.0, 2), buffer=250)
    monkeypatch.setattr(gated, "_nodes", lambda buffer: np.arange(buffer + 1))
    whole = solve("gated", rate, Lognormal(1.0, 2), buffer=250)
    assert interpolated.blocking == approx(whole.blocking, rel=1e-9)
    assert interpolated.time_shares == approx(whole.time_shares, rel=1e-9)


@pytest.mark.parametrize(("limit", "rate", "fraction"), [(1, 0.3, 0.6), (3, 0.01, 0.2)])
def test_a_percentile_can_fall_on_an_atom(limit, rate, fraction):
    queue = vacation_queue(rate, Deterministic(2.0), None, "n-policy", limit=limit)
    assert queue.sojourn_percentile(fraction / 2).value == approx(2.0 * limit, rel=1e-9)


def test_the_md1_percentile_matches_erlangs_formula():
    rate = 0.8
    queue = vacation_queue(rate, Deterministic(1.0), None, "n-policy", limit=1)
    wait = queue.sojourn_percentile(0.9).value - 1
    terms = [
        (rate * (k - wait)) ** k / math.factorial(k) * math.exp(rate * (wait - k))
        for k in range(int(wait) + 1)
    ]
    assert (1 - rate) * sum(terms) == approx(0.9, abs=1e-6)


@given(
    st.sampled_from(list(SCHEDULES)),
    st.sampled_from([*LAWS, Pareto(1.0, 1.2)]),
    st.floats(-9, 9),
    st.integers(3, 60),
)
def test_what_is_not_refused_is_sent_at_any_load(name, law, exponent, buffer):
    rate = 0.7
    queue = solve(name, rate, law.scaled(10**exponent), buffer=buffer)
    assert queue.blocking + queue.throughput / rate == approx(1, rel=1e-8)
    lengths = queue.lengths(buffer + 1)
    assert lengths.at_any_time.min() >= 0
    assert (lengths.at_any_time.sum(), lengths.at_departures.sum()) == approx((1, 1))


@pytest.mark.parametrize(
    ("schedule", "options", "message"),
    [
        ("polled", {}, "schedule must be one of"),
        ("batch", {}, "needs a limit"),
        ("gated", {"limit": 2}, "takes no limit"),
        ("n-policy", {"limit": 2}, "takes no vacation"),
        ("e-limited", {"limit": 0}, "limit must be a whole number"),
        ("bernoulli", {"probability": 1.5}, "probability must lie"),
        ("batch", {"limit": 5, "buffer": 4}, "never holds"),
        ("gated", {"buffer": 0}, "buffer must be a whole number"),
    ],
)
def test_bad_arguments_are_named(schedule, options, message):
    with pytest.raises(ValueError, match=message):
        vacation_queue(0.5, SERVICE, VACATION, schedule, **options)


@pytest.mark.parametrize(
    ("limited", "whole"),
    [("g-decrementing", "exhaustive"), ("e-limited", "exhaustive"), ("g-limited", "gated")],
)
def test_a_limit_that_is_never_reached_changes_nothing(limited, whole):
    queue = vacation_queue(0.2, SERVICE, VACATION, limited, limit=30)
    assert queue.mean_sojourn == approx(solve(whole, 0.2).mean_sojourn, rel=1e-8)
