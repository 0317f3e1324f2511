"""Markov-renewal arrivals with priority and feedback."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    MessageClass,
    Mixture,
    markov_renewal_queue,
    priority_queue,
)


def test_two_types_with_feedback_both_ways_match_a_chain(listed):
    follows, routing = [[0.8, 0.2], [0.5, 0.5]], [[0.1, 0.3], [0.2, 0.0]]
    gaps, means = [[2.0, 9.0], [4.0, 12.0]], (0.4, 0.7)

    def taken(counts):
        kind = next((k for k in (0, 1) if counts[k]), None)
        return kind, tuple(n - (k == kind) for k, n in enumerate(counts))

    def added(counts, kind):
        return tuple(n + (k == kind) for k, n in enumerate(counts))

    def moves(state):  # The gap under way has two stages, and knows the type that ends it.
        (last, coming, stage), sending, waiting = state
        rate = 2 / gaps[last][coming]
        if not stage:
            yield ((last, coming, 1), sending, waiting), rate
        else:
            more = added(waiting, coming) if sum(waiting) < 22 else waiting
            then = taken(more) if sending is None else (sending, more)
            yield from ((((coming, k, 0), *then), rate * follows[coming][k]) for k in (0, 1))
        if sending is not None:
            for kind, chance in [*enumerate(routing[sending]), (None, 1 - sum(routing[sending]))]:
                yield (state[0], *taken(added(waiting, kind))), chance / means[sending]

    chances = listed([((0, 0, 0), None, (0, 0))], moves).stationary()
    queue = markov_renewal_queue(
        follows,
        [[Erlang(gap, 2) for gap in row] for row in gaps],
        [Exponential(mean) for mean in means],
        routing,
    )
    present = sum(p * np.array(added(waiting, kind)) for (_, kind, waiting), p in chances.items())
    assert queue.mean_present == approx(present, rel=1e-8)
    woken = sum(
        p * s * 2 / gaps[a][b] for ((a, b, s), kind, _), p in chances.items() if kind is None
    )
    assert queue.mean_busy_cycle == approx(1 / woken, rel=1e-8)


def test_poisson_streams_give_the_priority_queue_for_any_services():
    rates, services = np.array([0.1, 0.05, 0.15]), [Lognormal(1, 2), Deterministic(2), Erlang(1, 3)]
    routing = [[0.1, 0, 0.2], [0.3, 0, 0], [0, 0.2, 0.1]]
    ours = markov_renewal_queue([rates / 0.3] * 3, [Exponential(1 / 0.3)] * 3, services, routing)
    classes = [MessageClass(rates[k], services[k], k) for k in range(3)]
    theirs = priority_queue(classes, routing)
    assert ours.mean_present == approx(theirs.mean_present, rel=1e-9)
    assert ours.mean_busy_period == approx(theirs.busy_period.mean, rel=1e-9)


@pytest.mark.parametrize(
    "gap",
    [Erlang(1, 12), Hyperexponential(1, 4), Mixture.of([(1, Erlang(0.5, 2)), (1, Erlang(1.5, 3))])],
)
@pytest.mark.parametrize("load", [0.05, 0.95])
def test_one_type_is_the_gi_m_1_queue(gap, load):
    waits = brentq(lambda z: gap.laplace((1 - z) / load).real - z, 0, 1 - 1e-9, xtol=1e-15)
    queue = markov_renewal_queue([[1]], [gap], [Exponential(0.75 * load)], [[0.25]])
    assert (queue.finds_idle, queue.mean_sojourn) == approx((1 - waits, load / (1 - waits)))
    assert queue.mean_attempt_times == approx((0.75 * load / (1 - waits),))


@pytest.mark.parametrize(
    ("transitions", "gap", "words"),
    [
        ([[0.5]], Exponential(2), "add up to 1"),
        ([[1, 0]], Exponential(2), "square"),
        ([[1]], Deterministic(2), "a gap must be"),
        ([[1]], Exponential(0.5), "load below 1"),
    ],
)
def test_bad_arguments_are_named(transitions, gap, words):
    with pytest.raises(ValueError, match=words):
        markov_renewal_queue(transitions, [gap], [Exponential(1.0)])
