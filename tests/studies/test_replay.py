"""Replay, on a link whose limit is its capacity less 8 Mb/s."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dimension
from dimension import Elastic, InputError, Link, Plan, Stream
from dimension.progress import watch_stages

WEB = Elastic(name="web", size="1 MB", max_sojourn="1 s")
VOICE = Stream(name="voice", rate="1 Mb/s", holding="1 min", max_blocking="1%")
TIMES = pd.date_range("2030-01-07", periods=28 * 288, freq="5min")


def series(columns):
    """50 in each column, but for the given (day, first interval, intervals, value)."""
    table = {"time": TIMES}
    for header, spells in columns.items():
        table[header] = values = np.full(len(TIMES), 50.0)
        for day, first, count, value in spells:
            values[288 * day + first :][:count] = value
    return pd.DataFrame(table)


def plan(**fields):
    return Plan(
        services=[WEB, VOICE], links=[Link(name="a", **{"load": {"web": "56 Mb/s"}} | fields)]
    )


def test_the_days_and_hours_past_the_limit():
    measured = series({"a (Mb/s)": [(2, 100, 24, 95), (9, 50, 1, 99), (20, 10, 6, 80)]})
    result = dimension.replay(measured, plan(capacity="100 Mb/s"))
    link = result.links.iloc[0]
    assert (link.limit_bps, link.rule_limit_bps) == approx((92e6, 72e6), rel=1e-4)
    assert (link.days_measured, link.days_missed, link.busy_hours_missed) == (28, 2, 1)
    assert (link.hours_missed, link.rule_days_missed, link.rule_hours_missed) == approx(
        (25 / 12, 3, 31 / 12)
    )
    assert (link.worst_day, link.peak_bps) == (pd.Timestamp("2030-01-16"), 99e6)
    assert result.days.hours_missed.sum() == approx(link.hours_missed)
    assert result.meets_targets
    assert not dimension.replay(measured, plan(capacity="100 Mb/s"), risk="1%").meets_targets


def test_a_link_without_a_capacity_is_judged_at_the_one_that_size_gives():
    link = dimension.replay(series({"a (Mb/s)": []}), plan(variation="25%")).links.iloc[0]
    assert (link.capacity_bps, link.limit_bps) == approx((78e6, 70e6), rel=2e-4)


def test_each_direction_is_held_to_its_own_capacity_and_a_day_counts_once():
    measured = series(
        {"a in (Mb/s)": [(1, 0, 12, 500)], "a out (Mb/s)": [(1, 6, 12, 70), (3, 0, 12, 70)]}
    )
    back = {"reverse_load": {"web": "1 Mb/s"}, "reverse_capacity": "70 Mb/s"}
    result = dimension.replay(measured, plan(capacity="2x200 Mb/s", **back))
    assert (result.links.days_missed[0], result.links.hours_missed[0]) == (2, 2.5)
    assert result.days.groupby("direction").limit_bps.max().tolist() == approx(
        [384e6, 62e6], rel=1e-4
    )


def test_a_series_is_the_whole_load_unless_its_service_is_named():
    mixed = plan(
        load={"web": "30 Mb/s", "voice": "10 Erl"}, capacity="100 Mb/s", policy="segregated"
    )
    whole, own = (
        dimension.replay(series({"a (Mb/s)": []}), mixed, service=s) for s in (None, "web")
    )
    assert whole.links.limit_bps[0] == approx(40e6 * dimension.check(mixed).links.headroom[0])
    assert own.links.limit_bps[0] == approx(100e6 - 18e6 - 8e6, rel=2e-4)
    assert "whole load" in " ".join(whole.notes) and "not measured" in " ".join(own.notes)


def test_calls_are_held_to_what_their_circuits_carry():
    found = dimension.replay(
        series({"a (Erl)": []}), plan(load={"voice": "5 Erl"}, capacity="18 Mb/s")
    )
    assert (found.links.limit_bps[0], found.links.days_missed[0]) == (
        approx(10.437e6, rel=1e-3),
        28,
    )


def test_links_that_are_not_in_the_plan_are_named():
    with pytest.raises(InputError, match="link 'b' is not in the plan"):
        dimension.replay(series({"b (Mb/s)": []}), plan())
    notes = dimension.replay(series({"a (Mb/s)": [], "b (Mb/s)": []}), plan()).notes
    assert "not in the plan, and so left out: 'b'" in notes


@pytest.mark.parametrize("services", [(), [VOICE, WEB.model_copy(update={"name": "data"})]])
def test_a_link_without_a_load_takes_that_of_the_series(services):
    measured = series({"a in (Mb/s)": [], "a out (Mb/s)": [(0, 0, 12, 50 + 28 * 6)]})
    inventory = Plan(services=services, links=[Link(name="a", capacity="100 Mb/s")])
    result = dimension.replay(measured, inventory)
    link = result.links.iloc[0]
    assert (link.direction, link.days_missed) == ("out", 1)
    assert (link.load_bps, link.rule_capacity_bps) == approx((56e6, 80e6))
    assert any("taken from the series" in note for note in result.notes)


def test_a_link_is_reported_by_the_direction_that_was_fullest():
    measured = series({"a in (Mb/s)": [(1, 0, 12, 2000)], "a out (Mb/s)": []})
    back = {"reverse_load": {"web": "60 Mb/s"}, "reverse_capacity": "100 Mb/s"}
    link = dimension.replay(measured, plan(capacity="1 Gb/s", **back)).links.iloc[0]
    assert (link.direction, link.load_bps, link.peak_bps) == ("in", approx(56e6), 2e9)


def test_one_sample_that_the_port_cannot_carry_is_no_overload():
    result = dimension.replay(series({"a (Mb/s)": [(9, 50, 1, 120)]}), plan(capacity="100 Mb/s"))
    assert (result.links.days_missed.item(), result.links.peak_bps.item()) == (0, 50e6)


def test_the_work_before_and_after_solving_is_reported():
    stages = []
    with watch_stages(lambda *stage: stages.append(stage)):
        dimension.replay(series({"a (Mb/s)": []}), plan(capacity="100 Mb/s"))
    assert stages.index(("Matching series to links", 0, 1)) < stages.index(("Replaying days", 0, 1))
