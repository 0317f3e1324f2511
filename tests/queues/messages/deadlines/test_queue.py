"""Queues with deadlines, against Perry and Asmussen's closed forms and against conservation."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special

from queues import (
    DeadlineClass,
    Deterministic,
    Exponential,
    Lognormal,
    deadline_busy_period,
    deadline_queue,
)
from tests.queues.messages.cases import LAWS, RULES


def queue_of(*fields):
    return deadline_queue([DeadlineClass(*fields)])


@pytest.mark.parametrize(
    ("load", "deadline"),
    [(0.5, 2), (0.5, 35), (0.99, 1000), (0.9999, 1e5), (1.01, 5000), (3, 100), (1e6, 1e-4)],
)
def test_model_one_with_a_fixed_deadline_matches_corollary_2_4(load, deadline):
    spare = 1 - load
    waiting, refusing = (
        -load * math.expm1(-spare * deadline) / spare,
        load / math.exp(spare * deadline),
    )
    total = 1 + waiting + refusing
    queue = queue_of(load, Exponential(1.0), Deterministic(deadline))
    assert queue.outcome().refused == approx(refusing / total, rel=1e-6, abs=0)
    assert queue.idle == approx(1 / total, rel=1e-6, abs=1e-15)
    assert queue.workload_cdf(deadline + 1) == approx(1 - refusing / total / math.e, rel=1e-6)
    mean_wait = (waiting - refusing * deadline) / spare / (1 + waiting)
    assert queue.outcome().mean_sojourn == approx(mean_wait + 1, rel=1e-6)


def test_the_finite_dam_matches_corollary_2_7():
    queue = queue_of(0.8, Exponential(1.0), Deterministic(6.0), "truncate")
    total = 1 - 0.8 * math.exp(-0.2 * 6)
    assert queue.workload_cdf(2.5) == approx((1 - 0.8 * math.exp(-0.5)) / total, rel=1e-8)
    assert queue.outcome().refused == 0
    assert queue.outcome().truncated == approx(0.2 * math.exp(-0.2 * 6) / total, rel=1e-8)
    assert queue.sojourn_percentile(0.5) == approx(-5 * math.log(1 - 0.5 * total), rel=1e-7)
    assert queue.sojourn_percentile(0.95) == 6
    assert queue.sojourn_percentile(0.1, at_service=2.0) == 2


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("rate", "patience"), [(0.7, 2.0), (2.0, 0.1), (1.0, 3000.0), (1.5, 100)])
def test_exponential_deadlines_match_corollaries_2_3_2_6_and_2_8(rule, rate, patience):
    queue = queue_of(rate, Exponential(1.0), Exponential(patience), rule)
    speed = 1 + (rule != "wait") / patience
    rate /= speed if rule == "sojourn" else 1
    a, b = speed * patience, rate * patience
    busy = b * math.exp(b - a * math.log(b) + special.gammaln(a)) * special.gammainc(a, b)
    assert queue.idle == approx(1 / (1 + busy), rel=1e-6)


@pytest.mark.parametrize("rule", RULES)
def test_a_distant_deadline_leaves_the_plain_queue(rule):
    queue = queue_of(0.9, Exponential(1.0), Deterministic(1e7), rule)
    assert queue.mean_workload == approx(9, rel=1e-7)
    assert queue.sojourn_percentile(0.999) == approx(10 * math.log(1000), rel=1e-6)
    assert queue.sojourn_percentile(0.99, at_service=3.0) == approx(3 + 10 * math.log(90), rel=1e-6)


def test_fixed_sizes_follow_erlangs_formula_up_to_the_deadline():
    def unscaled(x):
        terms = (0.8 * (k - x) for k in range(int(x) + 1))
        return sum(y**k / math.factorial(k) * math.exp(-y) for k, y in enumerate(terms))

    queue = queue_of(0.8, Deterministic(1.0), Deterministic(4.3), "sojourn")
    assert queue.outcome().admitted == approx(1 / (0.8 + 1 / unscaled(3.3)), rel=1e-9)
    assert queue.workload_cdf(1.7) == approx(queue.idle * unscaled(1.7), rel=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("deadline", LAWS)
def test_the_idle_share_agrees_with_the_busy_periods_own_equation(rule, deadline):
    messages = DeadlineClass(1.2, Exponential(1.0), deadline.scaled(3.0), rule)
    starts = 1.2 * (1 - (rule == "sojourn") * deadline.scaled(3.0).laplace(1.0).real)
    expected = 1 / (1 + starts * deadline_busy_period(messages).mean)
    assert deadline_queue([messages]).idle == approx(expected, rel=1e-6)


@settings(max_examples=15)
@given(st.sampled_from(LAWS), st.sampled_from(LAWS[:4]), st.floats(-3, 3), st.floats(-1, 4))
def test_the_server_is_busy_for_the_work_it_admits(service, deadline, log_rate, log_deadline):
    queue = queue_of(10**log_rate, service, deadline.scaled(10**log_deadline))
    outcome = queue.outcome()
    assert outcome.refused + outcome.admitted == approx(1, abs=1e-9)
    assert 10**log_rate * service.mean * outcome.admitted == approx(1 - queue.idle, rel=1e-6)


def test_classes_without_deadlines_follow_pollaczek_khinchine():
    classes = [DeadlineClass(0.3, Lognormal(1.0, 1.0)), DeadlineClass(0.2, Deterministic(2.0))]
    queue = deadline_queue(classes)
    assert queue.idle == approx(0.3, rel=1e-8)
    assert queue.outcome(1).mean_sojourn == approx(2 + (0.3 * 2 + 0.2 * 4) / 0.6, rel=1e-8)


def test_a_message_longer_than_its_deadline_is_never_admitted():
    queue = queue_of(1.0, Deterministic(2.0), Deterministic(1.0), "sojourn")
    assert (queue.idle, queue.outcome().refused) == (1, 1)
    assert queue.sojourn_percentile(0.5) == math.inf
    assert queue.outcome(at_service=1.0).admitted == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: queue_of(1.0, Exponential(1.0), None, "late"), "rule must be one of"),
        (lambda: queue_of(1.0, Exponential(1.0)), "load below 1"),
        (lambda: deadline_queue([]), "at least one class"),
        (lambda: deadline_busy_period(DeadlineClass(1.0, LAWS[1], LAWS[0])), "exponential"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
