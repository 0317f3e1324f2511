"""Ranks and feedback, against closed forms and chains that list every state."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    MessageClass,
    Pareto,
    feedback_queue,
    priority_queue,
    time_sliced_queue,
)
from queues.messages.priority.percentiles import _RankedMessage


def moments(duration, step=1e-4):
    """The first two moments, from the transform."""
    value = complex(duration.laplace(1j * step))
    return -value.imag / step, 2 * (1 - value.real) / step**2


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize("ranks", [(1, 2), (2, 1), (1, 1)])
def test_queue_lengths_with_feedback_both_ways_match_a_chain(listed, ranks, preemptive):
    rates, means, routing = (0.03, 0.02), (1.0, 2.0), [[0.1, 0.3], [0.2, 0.0]]

    def ordered(line, sending):
        keep = sending and not preemptive
        return line[:keep] + tuple(sorted(line[keep:], key=lambda k: ranks[k]))

    def moves(line):
        for k in (0, 1) if len(line) < 9 else ():
            yield ordered((*line, k), True), rates[k]
        for j in line[:1]:
            yield line[1:], (1 - sum(routing[j])) / means[j]
            yield from ((ordered((*line[1:], k), False), routing[j][k] / means[j]) for k in (0, 1))

    found = listed([()], moves).stationary()
    lines, chances = list(found), np.array(list(found.values()))
    classes = [
        MessageClass(r, Exponential(m), k) for r, m, k in zip(rates, means, ranks, strict=True)
    ]
    queue = priority_queue(classes, routing, preemptive=preemptive)
    present = chances @ [[line.count(0), line.count(1)] for line in lines]
    assert queue.mean_present == approx(present, rel=1e-6)
    assert sum(rates[k] * queue.mean_sojourn(k) for k in (0, 1)) == approx(present.sum(), rel=1e-6)
    assert queue.busy_period.mean == approx((1 / chances[0] - 1) / sum(rates), rel=1e-6)


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize("last_rate", [0.1, 50.0])
def test_means_match_cobham_even_when_the_last_rank_is_overloaded(preemptive, last_rate):
    classes = [
        MessageClass(0.2, Deterministic(1.0), 1),
        MessageClass(0.1, Erlang(2.0, 2), 2),
        MessageClass(0.3, Exponential(0.5), 2),
        MessageClass(last_rate, Exponential(1.0), 7),
    ]
    queue = priority_queue(classes, preemptive=preemptive)
    residual = (0.2 + 0.6 + 0.15) / 2 + (0 if preemptive else min(last_rate, 0.45))
    expected = residual / (0.8 * 0.45) + 3.0 / (0.8 if preemptive else 1)
    assert queue.mean_sojourn(1, at_service=3.0) == approx(expected, rel=1e-12)
    assert queue.stable == (True, True, True, last_rate < 1)
    assert math.isfinite(queue.mean_sojourn(3)) == (last_rate < 1)
    assert math.isfinite(queue.sojourn_percentile(0.9, 3).value) == (last_rate < 1)


@given(
    st.booleans(),
    st.lists(st.sampled_from([0.0, 0.3]), min_size=3, max_size=3),
    st.integers(0, 2),
    st.sampled_from([0.05, 5.0]),
)
def test_the_transform_has_the_mean_that_the_linear_equations_give(
    preemptive, repeats, index, last
):
    laws = (Erlang(0.5, 2), Deterministic(1.0), Hyperexponential(2.0, 2), Erlang(1.0, 3))
    classes = [MessageClass(r, laws[k], k) for k, r in enumerate((0.2, 0.1, 0.1, last))]
    queue = priority_queue(classes, np.diag([*repeats, 0.1]), preemptive=preemptive)
    transform = _RankedMessage(queue._traffic, index, Deterministic(0.7)).transform(
        np.array([1e-7j])
    )
    assert -transform.imag / 1e-7 == approx(queue.mean_sojourn(index, at_service=0.7), rel=1e-6)


def test_bernoulli_feedback_has_takacs_second_moment():
    rate, stay = 0.4, 0.3
    leave = 1 - stay
    queue = priority_queue([MessageClass(rate, Exponential(1.0))], [[stay]])
    value = _RankedMessage(queue._traffic, 0, Exponential(1.0)).transform(np.array([1e-4j]))
    variance = ((1 - stay**2) + rate * stay) / ((1 - stay**2) - rate * stay) / (leave - rate) ** 2
    assert 2e8 * (1 - value.real) == approx(variance + 1 / (leave - rate) ** 2, rel=1e-4)


@pytest.mark.parametrize("load", [1e-9, 0.5, 0.99, 0.99999])
def test_percentiles_of_the_first_rank_are_those_of_its_own_queue(load):
    classes = [MessageClass(load, Exponential(1.0), 1), MessageClass(3.0, Pareto(1.0, 1.5), 2)]
    found = priority_queue(classes, preemptive=True).sojourn_percentile(0.99)
    assert found.value == approx(math.log(100) / (1 - load), rel=1e-6)


def test_a_percentile_that_falls_on_an_atom_is_exact():
    repeated = priority_queue([MessageClass(0.001, Deterministic(1.5))], [[0.2]])
    assert [repeated.sojourn_percentile(f).value for f in (0.7, 0.9, 0.98)] == approx(
        [1.5, 3, 4.5], rel=1e-12
    )
    classes = [MessageClass(0.1, Deterministic(0.3), 1), MessageClass(1e-4, Deterministic(2.0), 2)]
    interrupted = priority_queue(classes, preemptive=True).sojourn_percentile(0.9, 1)
    assert interrupted.value == approx(2.3, rel=1e-12)
    assert interrupted.error < 1e-8


def test_an_infinite_variance_spoils_means_but_not_percentiles_or_a_preempting_rank():
    classes = [MessageClass(0.2, Exponential(1.0), 1), MessageClass(0.2, Pareto(1.0, 1.5), 2)]
    assert priority_queue(classes).mean_sojourn(0) == math.inf
    assert 0 < priority_queue(classes).sojourn_percentile(0.99).value < math.inf
    assert priority_queue(classes, preemptive=True).mean_sojourn(0) == approx(1.25)


def test_busy_period_and_output_match_davignons_chapter_4():
    (l1, l2), (p1, p2), one, two = (0.2, 0.1), (0.3, 0.4), Erlang(1.0, 2), Lognormal(0.8, 0.5)
    queue = priority_queue([MessageClass(l1, one, 1), MessageClass(l2, two, 2)], [[0, p1], [0, p2]])
    s, rate = 0.4, l1 + l2
    busy = queue.busy_period.laplace(s)
    h1, h2 = (law.laplace(s + rate - rate * busy) for law in (one, two))
    assert busy == approx(
        (l1 * (1 - p1 - (p2 - p1) * h2) * h1 + l2 * (1 - p2) * h2) / rate / (1 - p2 * h2)
    )
    slack = (1 - p2) * (1 - l1) - 0.8 * (l2 + p1 * l1)
    empty = rate * slack / (l1 * (1 + p1 - p2) + l2)
    a = (l1 * slack + l2 + p1 * l1) / slack / rate
    output = one.laplace(s) * (l1 / (s + rate) * empty + 1 - a * empty)
    output += two.laplace(s) * (l2 / (s + rate) + a - 1) * empty
    assert queue.output_interval.laplace(s) == approx(output)
    assert queue.mean_departure_interval == approx(1 / rate)
    for duration in (queue.busy_period, queue.output_interval):
        assert moments(duration) == approx((duration.mean, duration.second_moment), rel=1e-4)


ONE = [MessageClass(0.1, Exponential(1.0))]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: priority_queue(ONE, [[1.0]]), "never leave"),
        (lambda: priority_queue(ONE, [[1.5]]), "add up to at most 1"),
        (lambda: priority_queue(ONE, [[0.1, 0.1]]), "routing must have the shape"),
        (lambda: priority_queue(ONE * 2, [[0, 0.1], [0, 0]]).sojourn_percentile(0.9), "only means"),
        (lambda: priority_queue(ONE * 11).busy_period, "between 0 and 1"),
        (lambda: feedback_queue(0.1, Exponential(1.0), (0.5, 1.0)), "never leave"),
        (lambda: feedback_queue(0.1, Exponential(1.0), 20), "between 0 and 1"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("quanta", [[0.2], [0.1, 0.5], [0.3, 0.6, 2.0]])
def test_no_time_slicing_changes_the_number_in_an_exponential_queue(quanta):
    queue = time_sliced_queue(0.4, 2.0, quanta)
    assert (queue.load, sum(queue.mean_present)) == approx((0.8, 4), rel=1e-9)
    assert queue.busy_period.laplace(0.3) == approx((1.2 - math.sqrt(1.44 - 0.8)) / 0.8)


def test_the_mean_over_all_jobs_is_that_of_the_plain_queue():
    queue = time_sliced_queue(0.5, 1.0, [0.1, 0.4])
    assert queue.overall_mean_sojourn == approx(2.0)
    assert queue.mean_sojourn(0) < 0.5 < 2.0 < queue.mean_sojourn(1.0)
