"""Feedback that depends on the attempt."""

import math

import numpy as np
import pytest
from pytest import approx

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    MessageClass,
    Pareto,
    feedback_queue,
    priority_queue,
)


def moments(duration, step=1e-4):
    """The first two moments, from the transform."""
    value = complex(duration.laplace(1j * step))
    return -value.imag / step, 2 * (1 - value.real) / step**2


def test_feedback_that_depends_on_arrivals_and_the_last_outcome_matches_a_chain(listed):
    def chance(fed_back, service, arrivals):
        return 0.1 + 0.2 * fed_back + 0.25 * np.minimum(arrivals, 2)

    def moves(state):
        present, fed_back, arrivals = state
        if present < 150:
            yield (present + 1, fed_back, min(arrivals + (present > 0), 2)), 0.4
        if present:
            yield (present, True, 0), chance(fed_back, None, arrivals)
            yield (present - 1, False, 0), 1 - chance(fed_back, None, arrivals)

    found = listed([(0, False, 0)], moves).stationary()
    states, chances = list(found), np.array(list(found.values()))
    lengths = np.bincount([state[0] for state in states], chances)
    queue = feedback_queue(0.4, Exponential(1.0), chance)
    assert queue.queue_lengths(30) == approx(lengths[:31], abs=1e-9)
    assert queue.mean_sojourn == approx(lengths @ np.arange(151) / 0.4, rel=1e-8)
    assert queue.departure_interval.mean == approx(1 / 0.4)
    for duration in (queue.busy_period, queue.output_interval, queue.departure_interval):
        assert moments(duration) == approx((duration.mean, duration.second_moment), rel=1e-4)


def test_feedback_that_depends_on_the_service_time_keeps_the_correlation():
    queue = feedback_queue(0.3, Exponential(1.0), lambda fed_back, service, arrivals: service > 1)
    stay = math.exp(-1)
    # One message's attempts are some of length 1 + Exp(1), then one shorter than 1.
    mean = 1 / (1 - stay)
    square = (2 + 2 * 2 * stay * mean) / (1 - stay)
    assert queue.mean_sojourn == approx(mean + 0.3 * square / (2 * (1 - 0.3 * mean)), rel=1e-8)


@pytest.mark.parametrize("law", [Deterministic(1.0), Lognormal(1.0, 1.0), Pareto(1.0, 2.5)])
def test_both_models_agree_on_bernoulli_feedback(law):
    single, general = (
        feedback_queue(0.5, law, 0.2),
        priority_queue([MessageClass(0.5, law)], [[0.2]]),
    )
    assert single.mean_sojourn == approx(general.mean_sojourn(), rel=1e-8)
    for name in ("busy_period", "output_interval"):
        one, other = getattr(single, name), getattr(general, name)
        assert one.second_moment == approx(other.second_moment, rel=1e-8)
        assert one.laplace([0.0, 0.5]) == approx(other.laplace([0.0, 0.5]), rel=1e-8)


def test_markovian_feedback_matches_propositions_2_9_and_2_17():
    law, first, again = Erlang(1.0, 2), 0.2, 0.6
    queue = feedback_queue(0.4, law, (first, again))
    h = law.laplace(0.5)
    total = (1 - first) * h + first * (1 - again) * h**2 / (1 - again * h)
    assert queue.load == approx(0.6)
    assert queue.departure_interval.laplace(0.5) == approx(total * (0.4 * 0.4 / 0.9 + 0.6))
    assert feedback_queue(0.7, law, (first, again)).mean_sojourn == math.inf
