"""Feedback at entry R, against a chain that lists the place of one message."""

import math

import pytest
from pytest import approx

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    MessageClass,
    Pareto,
    feedback_at_entry,
    feedback_queue,
    priority_queue,
)


@pytest.mark.parametrize("position", [1, 2, 5, math.inf])
def test_percentiles_match_a_chain(listed, position):
    rate, failure, most = 0.25, 0.5, 45

    def moves(state):  # Messages present, the stage of the attempt, and the place of one of them.
        present, stage, place = state
        if present < most:
            yield (present + 1, stage, place), rate
        if present and not stage:
            yield (present, 1, place), 2.0
        elif present:
            yield None if place == 1 else (present - 1, 0, max(0, place - 1)), 2 * (1 - failure)
            entry = min(position, present)
            yield (present, 0, entry if place == 1 else place - (0 < place <= entry)), 2 * failure

    found = listed([(0, 0, 0)], moves).stationary()
    tagged = listed({(n + 1, k, n + 1): p for (n, k, _), p in found.items() if n < most}, moves)
    queue = feedback_at_entry(rate, Erlang(1.0, 2), failure, position)
    assert queue.mean_sojourn == approx(tagged.mean(), rel=1e-9)
    for fraction in (0.3, 0.99):
        assert tagged.sf(queue.sojourn_percentile(fraction).value) == approx(1 - fraction, rel=1e-6)


@pytest.mark.parametrize("law", [Deterministic(1.0), Lognormal(1.0, 0.5), Pareto(1.0, 4.5)])
def test_a_distant_entry_is_nearly_the_tail(law):
    tail = priority_queue([MessageClass(0.1, law)], [[0.3]]).sojourn_percentile(0.95).value
    assert feedback_at_entry(0.1, law, 0.3, 7.0).sojourn_percentile(0.95).value == approx(
        tail, rel=1e-3
    )


def test_a_percentile_on_a_multiple_of_a_fixed_time_is_exact():
    found = feedback_at_entry(0.01, Deterministic(1.0), 0.3, 2).sojourn_percentile(0.8)
    assert found.value == approx(2.0, rel=1e-7)


def test_a_pair_of_chances_at_entry_one_is_theorem_2_18():
    queue = feedback_at_entry(1e-9, Exponential(1.0), (0.5, 0.0))
    time = queue.sojourn_percentile(0.9).value  # One exponential time or two, with no wait.
    assert math.exp(-time) * (1 + time / 2) == approx(0.1, rel=1e-6)
    theirs = feedback_queue(0.3, Erlang(1.0, 2), (0.2, 0.6)).mean_sojourn
    assert feedback_at_entry(0.3, Erlang(1.0, 2), (0.2, 0.6)).mean_sojourn == approx(theirs)


@pytest.mark.parametrize(
    ("feedback", "position", "words"),
    [(1.0, 1, "never leave"), (0.5, 0, "position"), (0.5, 1.5, "whole"), ((0.1, 0.2), 2, "pair")],
)
def test_bad_arguments_are_named(feedback, position, words):
    with pytest.raises(ValueError, match=words):
        feedback_at_entry(0.1, Exponential(1.0), feedback, position)
