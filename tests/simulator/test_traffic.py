"""Bursts, few subscribers, overflow, redials, fades and groups, against values found elsewhere."""

import math
from dataclasses import replace

import pytest

from dimension.link.model import (
    Bursts,
    Calls,
    Flows,
    Interruptions,
    LinkModel,
    Redials,
    Subscribers,
)
from dimension.search.assess import judge
from dimension.simulator import report_progress, simulate
from dimension.simulator.overflow import primary_group
from dimension.solvers import simulation
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve
from queues.distributions import Exponential, Lognormal, Pareto

UNIT = Exponential(1.0)
DATA = Flows("data", 3.75, Exponential(16.0), peak_rate=50.0)
BURSTY = replace(DATA, bursts=Bursts(2.5, 0.1, 5.0))
FEW = replace(DATA, arrival_rate=90 / 16, subscribers=Subscribers(20))
GROUPED = Flows("data", 0.3, UNIT, group=4.0, percentile=0.99)


def calls(erlangs, **fields):
    return LinkModel((Calls("data", erlangs, 1.0, 180.0, **fields),))


def flows(service, **fields):
    return LinkModel(flows=(service,), **fields)


def erlang_b(lines, erlangs):
    return 1 / sum(math.perm(lines, k) / erlangs**k for k in range(lines + 1))


def engset(lines, sources, odds):
    terms = [math.comb(sources - 1, n) * odds**n for n in range(lines + 1)]
    return terms[-1] / sum(terms)


OVERFLOW = 50 * erlang_b(45, 50)
PEAKEDNESS = 1 - OVERFLOW + 50 / (46 - 50 + OVERFLOW)

# The long decimals come from full Markov chains.
KNOWN = {
    "bursts of calls": (calls(20, bursts=Bursts(2.5, 0.1, 300)), 30, "blocking", 0.08694670395),
    "redials": (calls(20, redials=Redials(0.8, 30)), 23, "blocking", 0.1537973603),
    "few callers": (calls(14, subscribers=Subscribers(20)), 15, "blocking", engset(15, 20, 7 / 3)),
    "overflow": (
        calls(OVERFLOW, peakedness=PEAKEDNESS),
        12,
        "blocking",
        erlang_b(57, 50) / erlang_b(45, 50),
    ),
    "bursts": (flows(BURSTY), 114.0240284, "mean_sojourn", 1.0),
    "a probe in bursts": (flows(replace(BURSTY, at_size=0.01)), 1e4, "sojourn", 0.01 / 50),
    "bursts of messages": (
        flows(replace(BURSTY, peak_rate=math.inf), discipline="fifo"),
        120,
        "mean_sojourn",
        0.7325235205,
    ),
    "few users": (flows(FEW), 118.3871621, "mean_sojourn", 0.5),
    # Sharing is insensitive, and time is in proportion to size, with few users too.
    "a probe among few users": (
        flows(replace(FEW, size=Lognormal(16.0, 1.0), at_size=32.0)),
        118.3871621,
        "sojourn",
        1.0,
    ),
    "sizes timed apart": (
        flows(Flows("data", 0.5, UNIT, timed_sizes=Lognormal(3.0, 0.5))),
        1,
        "sojourn",
        3 / 0.5,
    ),
    "fading": (
        flows(DATA, interruptions=Interruptions(Exponential(20.0), 600.0, 0.25)),
        160,
        "mean_sojourn",
        0.6172601021,
    ),
    "groups": (flows(GROUPED, discipline="fifo"), 1, "sojourn", math.log(100) * 4 / 0.7),
    "a probe in a group": (
        flows(replace(GROUPED, percentile=None, at_size=3.0), discipline="fifo"),
        1,
        "sojourn",
        4 / 0.7 - 1 + 3,
    ),
    "resent at once": (
        flows(
            Flows("data", 0.3, UNIT, retransmit=0.4, retransmit_at_once=True, percentile=0.99),
            discipline="fifo",
        ),
        1,
        "sojourn",
        math.log(100) / 0.3,
    ),
    "throughput at a size": (
        flows(Flows("data", 0.5, UNIT, at_size=2.0, throughput_percentile=0.9), discipline="fifo"),
        1,
        "throughput",
        2 / (2 + 2 * math.log(5)),
    ),
    # A wait W is 0 or exponential, so P(S / (S + W) < r) = 0.5 r / (r + 0.5 (1 - r)).
    "throughput": (
        flows(Flows("data", 0.5, UNIT, throughput_percentile=0.9), discipline="fifo"),
        1,
        "throughput",
        1 / 9,
    ),
}


@pytest.mark.parametrize("case", KNOWN)
def test_it_finds_the_known_value(case, run_for):
    link, capacity, measure, expected = KNOWN[case]
    found = run_for(link, float(capacity), 4e6 if case == "fading" else 1.5e6).estimates[
        f"data.{measure}"
    ]
    assert found.error < 0.12
    assert found.value == pytest.approx(expected, rel=max(1.5 * found.error, 1e-9))


def test_a_whole_trunk_group_is_recovered_from_its_overflow():
    group = primary_group(OVERFLOW, PEAKEDNESS)
    assert (group.erlangs, group.trunks, group.passed_on) == pytest.approx((50, 45, 1))


def test_a_fade_cuts_guarantees_alike(run_for):
    gold = Flows("data", 1e-3, UNIT, min_rate=1.0)
    link = flows(gold, interruptions=Interruptions(Exponential(1e4), 1e-3, 0.25))
    assert run_for(link, 1.0).measures.services["data"].mean_sojourn == pytest.approx(4, rel=0.03)


def test_few_subscribers_cannot_overload_a_link(run_for):
    found = run_for(flows(FEW), 10.0).measures.services["data"]
    pause = 16 / 4.5 - 16 / 50
    assert found.mean_sojourn == pytest.approx(20 * 16 / 10 - pause, rel=0.03)


def test_redials_that_never_give_up_overload_a_link_that_is_too_small(run_for):
    link = calls(20, redials=Redials(1.0, 30.0))
    verdicts = [judge(link, size, run_for(link, size, 20_000).measures) for size in (20.9, 21.0)]
    assert [answer.meets_targets for answer in verdicts] == [False, True]
    assert "lower redial below 100%" in verdicts[0].problem


def test_a_run_says_when_it_dropped_redials(run_for):
    run = run_for(calls(20, redials=Redials(0.9999, 300.0)), 5.0, 200_000)
    assert "redials piled up" in " ".join(run.doubts)


@pytest.mark.parametrize(
    ("service", "capacity"),
    [
        (Flows("data", 25.0, Pareto(16.0, 1.2), peak_rate=50.0, max_sojourn=1.5), 409.6),
        (Flows("data", 25.0, Lognormal(16.0, 50), peak_rate=50.0, max_sojourn=1.5), 409.6),
        (replace(DATA, bursts=Bursts(5.0, 1e-3, 1e4), max_sojourn=1.5), 100.0),
    ],
)
def test_a_run_that_cannot_have_seen_its_tail_does_not_pass(service, capacity, run_for):
    measures = run_for(flows(service), capacity).measures
    assert measures.services["data"].sojourn < 1.5
    assert "too short to see the tail" in measures.problem
    assert not judge(flows(service), capacity, measures).meets_targets


def test_a_tail_that_cannot_matter_is_no_obstacle(run_for):
    link = flows(Flows("data", 0.1, Pareto(1.0, 1.2), percentile=0.9, max_sojourn=5.0))
    assert not run_for(link, 1.0).measures.unseen_tail


def test_round_trips_are_added_to_a_run_as_they_are_to_computed_times():
    link = flows(replace(DATA, round_trip=0.05, throughput_percentile=0.9, percentile=0.95))
    run = simulate(link, 100.0, precision=0.02, budget=100)
    computed, ideal = (solve(each, 100.0).services["data"] for each in (link, flows(DATA)))
    assert computed.mean_sojourn > 1.1 * ideal.mean_sojourn
    for measure in ("mean_sojourn", "sojourn", "throughput"):
        found = run.estimates[f"data.{measure}"]
        assert found.low < found.value == getattr(run.measures.services["data"], measure)
        assert found.high > found.value == pytest.approx(getattr(computed, measure), rel=0.06)


def test_a_watcher_follows_a_run_to_its_end():
    seen = []
    with report_progress(lambda capacity, done: seen.append((capacity, done))):
        simulation.solve(flows(DATA), 100.0, Effort())
    assert len(seen) > 20
    assert seen == sorted(seen)
    assert seen[-1] == (100.0, 1.0)
