"""The modulated queue, against chains that list every state, closed forms and its limits."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from queues import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    MessageClass,
    MessageStream,
    Pareto,
    modulated_queue,
    priority_queue,
    vacation_queue,
)

CYCLE = [[0, 0.3, 0.1], [0, 0, 0.8], [2.0, 0, 0]]
LAWS = [
    Deterministic(1.0),
    Erlang(1.0, 3),
    Hyperexponential(1.0, 3),
    Lognormal(1.0, 2),
    Pareto(1.0, 2.5),
    Empirical((0.2, 0.2, 3.0), (0.0, 0.5, 1.0)),
]


@pytest.mark.parametrize("speeds", [(1, 1, 1), (1.5, 0.3, 0.8), (1.5, 0.6, 0)])
def test_bursts_groups_and_repeats_in_arrival_order_match_a_chain(line_chain, speeds):
    streams = [MessageStream([0.1, 0.7, 0.0], Exponential(0.8), group=1.5, retransmit=0.2)]
    chain = line_chain(streams, CYCLE, speeds, 70).tagged(0)
    queue = modulated_queue(streams, CYCLE, speeds)
    assert queue.mean_sojourn() == approx(chain.mean(), rel=1e-7)
    assert chain.sf(queue.sojourn_percentile(0.99).value) == approx(0.01, rel=1e-6)


@pytest.mark.parametrize("preemptive", [False, True])
def test_three_ranks_match_a_chain(line_chain, preemptive):
    generator, speeds = [[0, 0.5, 0.2], [2, 0, 0], [3, 1, 0]], (1, 0.5, 0)
    streams = [
        MessageStream([0.01, 0.1, 0.06], Exponential(0.5), rank=1),
        MessageStream([0.02, 0.0, 0.05], Exponential(0.7), rank=2, group=1.1),
        MessageStream([0.02, 0.04, 0.1], Exponential(0.6), rank=3, retransmit=0.3),
    ]
    tagged = line_chain(streams, generator, speeds, 13, preemptive=preemptive).tagged
    queue = modulated_queue(streams, generator, speeds, preemptive=preemptive)
    for index in range(3):
        chain = tagged(index)
        assert queue.mean_sojourn(index) == approx(chain.mean(), rel=1e-6)
        assert chain.sf(queue.sojourn_percentile(0.9, index).value) == approx(0.1, rel=1e-6)


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize("last_rate", [0.1, 5.0])
def test_a_chain_that_changes_nothing_leaves_the_priority_queue(preemptive, last_rate):
    parts = [(0.2, LAWS[3], 1), (0.1, LAWS[1], 2), (0.2, LAWS[2], 2), (last_rate, LAWS[4], 3)]
    theirs = priority_queue([MessageClass(*part) for part in parts], preemptive=preemptive)
    streams = [MessageStream(rate, law.scaled(2), rank=rank) for rate, law, rank in parts]
    ours = modulated_queue(streams, CYCLE, 2.0, preemptive=preemptive)
    assert ours.stable == theirs.stable and ours.load == approx(theirs.load)
    for index in range(4):
        mean = theirs.mean_sojourn(index, at_service=1.5)
        assert ours.mean_sojourn(index, at_size=3.0) == approx(mean, rel=1e-9)
    late = theirs.sojourn_percentile(0.95, 1).value
    assert ours.sojourn_percentile(0.95, 1).value == approx(late, rel=1e-6)


def test_vacations_match_the_vacation_queue():
    theirs = vacation_queue(0.6, LAWS[3], Erlang(2.0, 2))
    ours = modulated_queue([MessageStream(0.6, LAWS[3].scaled(5))], speeds=5, vacation=Erlang(2, 2))
    assert ours.mean_sojourn() == approx(theirs.mean_sojourn, rel=1e-9)
    assert ours.sojourn_percentile(0.9).value == approx(theirs.sojourn_percentile(0.9).value)


@pytest.mark.parametrize("law", LAWS)
def test_any_sizes_under_interrupted_poisson_arrivals_match_a_closed_form(law):
    # On for 1/a and off for 1/b: det F(s) = 0 has one positive root, which gives the idle chances.
    rate, a, b = 1.5, 0.3, 0.2
    on_share = b / (a + b)

    def lost(s):
        return rate * float(law.laplace_complement(s).real)

    root = brentq(lambda s: (s - a - lost(s)) * (s - b) - a * b, b, 100, xtol=1e-14)
    idle = 1 - on_share * rate * law.mean
    busy_off = 1 - on_share - idle * (1 - b / root)
    # Work is carried into the off state as fast as it is carried out or sent there.
    on_work = (on_share * rate * law.moment(2) / 2 + busy_off / b) / (1 - rate * law.mean + a / b)
    queue = modulated_queue([MessageStream([rate, 0], law)], [[0, a], [b, 0]])
    assert queue.mean_sojourn() == approx(on_work / on_share + law.mean, rel=1e-9)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("rate", [1e-9, 1e-15, 1e9])
def test_slow_and_quick_environments_give_their_limits(law, rate):
    rates, speeds, shares = np.array([0.7, 0.1]), np.array([1.0, 0.5]), np.array([0.25, 0.75])

    def fixed(arrivals, speed):
        return law.mean / speed + arrivals * law.moment(2) / (
            2 * speed * (speed - arrivals * law.mean)
        )

    slow = fixed(rates, speeds) @ (shares * rates) / (shares @ rates)
    expected = slow if rate < 1 else fixed(shares @ rates, shares @ speeds)
    queue = modulated_queue([MessageStream(rates, law)], [[0, 3 * rate], [rate, 0]], speeds)
    assert queue.mean_sojourn() == approx(expected, rel=2e-4 if law == LAWS[4] else 1e-5)


@pytest.mark.parametrize("rate", [1e-6, 1e-7, 1e-8])
def test_slow_fades_of_many_stages_that_never_overload_give_a_mixture_of_queues(rate):
    generator = np.roll(np.diag([0.1] + [16.0] * 16), 1, axis=1) * rate
    queue = modulated_queue([MessageStream(0.1, Exponential(1.0))], generator, [1] + [0.5] * 16)
    time = queue.sojourn_percentile(0.99).value
    assert (10 * math.exp(-0.9 * time) + math.exp(-0.4 * time)) / 11 == approx(0.01, rel=2e-5)


def test_fixed_sizes_in_groups_are_done_at_whole_multiples():
    queue = modulated_queue([MessageStream(0.01, Deterministic(1.0), group=4)])
    assert queue.sojourn_percentile(0.5).value == approx(3.0, rel=1e-6)


def test_an_infinite_variance_makes_means_infinite_and_leaves_percentiles():
    queue = modulated_queue([MessageStream([1.0, 0], Pareto(1.0, 1.5))], [[0, 2], [1, 0]], [2, 1])
    assert queue.stable == (True,) and queue.mean_sojourn() == math.inf
    assert 1 < queue.sojourn_percentile(0.9).value < 100


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.sampled_from(LAWS),
    st.floats(-8, 4),
    st.sampled_from([1e-12, 1e-3, 0.5, 0.999]),
    st.sampled_from([0.0, 0.01, 0.7]),
    st.booleans(),
)
def test_the_units_of_work_change_nothing(law, log_rate, load, kept, preemptive):
    generator = np.array(CYCLE) * 10**log_rate
    speeds, rates = np.array([1, kept, 1]), np.array([0.2, 1.0, 3.0])
    rates *= load / 2 / modulated_queue([MessageStream(rates, law)], generator, speeds).load

    def means(unit):
        streams = [MessageStream(rates, law.scaled(unit), rank=rank) for rank in (1, 2)]
        queue = modulated_queue(streams, generator, speeds * unit, preemptive=preemptive)
        return [queue.mean_sojourn(index) for index in (0, 1)]

    first, second = means(1.0)
    assert law.mean <= first * (1 + 1e-6) and first <= second * (1 + 1e-6)
    assert means(3e7) == approx([first, second], rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"generator": [[0, 1]]}, "square"),
        ({"generator": [[0, 1], [0, 0]]}, "reachable"),
        ({"generator": [[0, math.nan], [1, 0]]}, "nan"),
        ({"generator": CYCLE, "speeds": [1, 2]}, "each of the 3 states"),
        ({"speeds": 0}, "above 0"),
        ({"generator": CYCLE, "speeds": [1, 2, 3], "vacation": LAWS[0]}, "one speed"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        modulated_queue([MessageStream(0.1, LAWS[0])], **arguments)


@pytest.mark.parametrize("rate", [1e-7, 1e-9, 1e-11])
def test_slow_fades_of_many_stages_give_the_fluid_queue(rate):
    def times(rate):
        generator = np.roll(np.diag([0.1] + [8.0] * 8), 1, axis=1) * rate
        queue = modulated_queue([MessageStream(0.5, LAWS[3])], generator, [1] + [0.25] * 8)
        return rate * np.array([queue.mean_sojourn(), queue.sojourn_percentile(0.99).value])

    slope = (times(2e-5) - times(1e-5)) / 1e-5
    assert times(rate) == approx(times(1e-5) + slope * (rate - 1e-5), rel=1e-5)


@pytest.mark.parametrize("least", [1e-15, 2e-7, 1e-4])
def test_a_state_that_all_but_stops_in_a_slow_environment_is_as_one_that_stops(least):
    generator = 1e-8 * (np.diag([2.0] * 5, 1) + np.diag([1.0, 2, 3, 4, 5], -1))

    def mean(last):
        streams = [MessageStream(1.2, LAWS[2], rank=rank) for rank in (1, 2)]
        return modulated_queue(streams, generator, [5, 4, 3, 2, 1, last]).mean_sojourn(1)

    assert mean(least) == approx(mean(0), rel=1e-6 + least)
