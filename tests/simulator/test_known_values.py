"""Closed forms for each feature, and how often the intervals cover them."""

import math
from dataclasses import replace

import pytest

from dimension.link.model import Boost, Calls, Flows, Interruptions, LinkModel, Vacations
from queues import distributions as laws

UNIT, FIXED = laws.Exponential(1.0), laws.Deterministic(1.0)


def one(rate, size=UNIT, link=(), **fields):
    return LinkModel(flows=(Flows("data", rate, size, **fields),), **dict(link))


def fifo(rate, size=UNIT, link=(), **fields):
    return one(rate, size, {"discipline": "fifo", **dict(link)}, **fields)


def erlang_b(erlangs, lines):
    terms = [erlangs**n / math.factorial(n) for n in range(lines + 1)]
    return terms[-1] / sum(terms)


def assert_near(run, name, expected, widest=0.04):
    found = run.estimates[name]
    assert found.error < widest
    assert found.value == pytest.approx(expected, rel=max(2 * found.error, 1e-9))


COVERED = {
    "mean": (one(0.7), 1.0, "data.mean_sojourn", 1 / 0.3),
    "one size": (one(0.6, at_size=4.0), 1.0, "data.sojourn", 4 / 0.4),
    "percentile": (fifo(0.6, percentile=0.95), 1.0, "data.sojourn", math.log(20) / 0.4),
    "refusals": (one(0.8, link={"max_flows": 5}), 1.0, "data.blocking", 0.2 / (1.25**5 - 0.8)),
    "calls": (LinkModel((Calls("voice", 8, 1, 1),)), 12.0, "voice.blocking", erlang_b(8, 12)),
}


def test_intervals_cover_known_values_about_95_times_in_100(run_for):
    misses = []
    for link, capacity, name, expected in COVERED.values():
        found = [run_for(link, capacity, 150_000, seed).estimates[name] for seed in range(50)]
        misses.append(sum(not each.low <= expected <= each.high for each in found))
    assert max(misses) <= 7
    assert 5 <= sum(misses) <= 20


@pytest.mark.parametrize(
    ("size", "square"),
    [
        (FIXED, 1),
        (laws.Erlang(1.0, 4), 1.25),
        (laws.Hyperexponential(1.0, 2), 5),
        (laws.Lognormal(1.0, 1), 2),
        (laws.Pareto(1.0, 6), 25 / 24),
        (laws.Empirical((0.5, 0.5, 2.5), (0.25, 0.5, 1.0)), 0.125 + 31 / 24),
    ],
)
def test_each_law_gives_the_pollaczek_khinchine_mean(run_for, size, square):
    assert_near(run_for(fifo(0.4, size), 1.0, 1e6), "data.mean_sojourn", 1 + 0.4 * square / 1.2)


def test_under_fb_flows_of_one_size_all_stay_to_the_end_of_the_busy_period(run_for):
    run = run_for(one(0.5, FIXED, {"discipline": "fb"}), 1.0)
    assert_near(run, "data.mean_sojourn", 0.5 / (2 * 0.5**2) + 1 / 0.5)


def test_under_srpt_flows_of_one_size_go_in_order(run_for):
    runs = [
        run_for(one(0.6, FIXED, {"discipline": discipline}, percentile=0.99), 1.0, 50_000)
        for discipline in ("srpt", "fifo")
    ]
    assert runs[0].estimates["data.sojourn"].value == pytest.approx(
        runs[1].estimates["data.sojourn"].value
    )


def test_a_percentile_on_the_atom_at_peak_rate_is_inside_its_interval(run_for):
    run = run_for(one(1.0, peak_rate=1.0, at_size=1.0, percentile=0.5), 3.0)
    assert run.estimates["data.sojourn"].low <= 1 + 1e-9
    assert_near(run, "data.sojourn", 1.0, widest=0.005)


def test_a_percentile_of_one_size_in_a_queue_is_that_of_the_wait_plus_the_size(run_for):
    run = run_for(fifo(0.5, percentile=0.9, at_size=3.0), 1.0, 1e6)
    assert_near(run, "data.sojourn", 3 + math.log(0.5 / 0.1) / 0.5)


def test_a_service_too_rare_to_wait_for_is_measured_by_probes(run_for):
    link = LinkModel(flows=(Flows("web", 0.5, UNIT), Flows("rare", 1e-9, laws.Erlang(3.0, 2))))
    assert_near(run_for(link, 1.0), "rare.mean_sojourn", 6.0)


def test_a_reserve_keeps_room_from_calls(run_for):
    link = LinkModel((Calls("voice", 4, 1, 1, reserve=2.0),))
    assert_near(run_for(link, 7.0), "voice.blocking", erlang_b(4, 5))


def test_guarantees_that_fill_the_pool_exactly_all_fit(run_for):
    run = run_for(one(0.2, peak_rate=0.1, min_rate=0.1), 0.3)
    assert_near(run, "data.blocking", erlang_b(2, 3))


def test_interruptions_delay_messages_as_work_of_a_higher_priority_would(run_for):
    spells = Interruptions(laws.Deterministic(2.0), uptime=8.0)
    run = run_for(fifo(0.4, link={"interruptions": spells}), 1.0, 1e6)
    completion, square = 1.25, 2 * 1.25**2 + 4 / 8
    wait = 0.4 * square / (2 * (1 - 0.4 * completion)) + 0.2 * 2 / 2
    assert_near(run, "data.mean_sojourn", wait + completion)


def test_a_deadline_counts_the_rest_of_a_vacation_or_an_interruption(run_for):
    tiny, spell = laws.Deterministic(1e-9), laws.Deterministic(4.0)
    away = fifo(1.0, tiny, {"vacations": Vacations("exhaustive", spell)}, deadline=FIXED)
    assert_near(run_for(away, 1.0), "data.blocking", 3 / 4)
    down = fifo(1.0, tiny, {"interruptions": Interruptions(spell, 6.0)}, deadline=FIXED)
    assert_near(run_for(down, 1.0), "data.blocking", 3 / 10)


def test_a_deadline_cuts_a_message_that_later_arrivals_hold_up(run_for):
    late = Flows("late", 0.2, UNIT, priority=2, deadline=laws.Deterministic(3.0), percentile=0.999)
    flows = (Flows("urgent", 0.6, UNIT), replace(late, rejection="truncate"))
    run = run_for(LinkModel(flows=flows, discipline="preemptive"), 1.0)
    assert run.measures.services["late"].sojourn == pytest.approx(3.0, rel=0.003)
    assert run.measures.services["late"].truncated > 0.1


def test_a_lone_message_is_cut_if_it_outlasts_its_deadline(run_for):
    run = run_for(fifo(1e-4, deadline=FIXED, rejection="truncate"), 1.0)
    assert_near(run, "data.truncated", math.exp(-1))


def test_the_share_of_time_boosted(run_for):
    # Each busy period is one plain message, then a doubled rate for the work that it left.
    run = run_for(fifo(0.8, link={"boost": Boost(2.0, 0, 0)}), 1.0)
    boosted = 0.8 * 0.5 / (1 - 0.4)
    assert_near(run, "boosted", boosted / (1 / 0.8 + 1 + boosted))


def test_retransmission_times_run_from_first_arrival_and_from_rejoining(run_for):
    first = Flows("first", 1e-4, FIXED, retransmit=0.5, retransmit_as="again", at_size=4.0)
    again = Flows("again", 0.0, laws.Deterministic(2.0), retransmit=0.2, at_size=7.0)
    times = run_for(LinkModel(flows=(first, again), discipline="fifo"), 1.0).measures.services
    assert times["first"].mean_sojourn == pytest.approx(1 + 0.5 * 2.5, rel=0.01)
    assert times["first"].sojourn == pytest.approx(4 + 0.5 * 2.5, rel=0.01)
    assert times["again"].mean_sojourn == pytest.approx(2.5, rel=0.01)
    assert times["again"].sojourn == pytest.approx(7 + 0.2 * 2.5, rel=0.01)
