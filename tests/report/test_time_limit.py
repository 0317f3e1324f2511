"""A link that runs out of time has a rough answer with a true error, or none; the others go on."""

import io
import math
from contextlib import suppress
from types import SimpleNamespace

import pandas as pd
import pytest

import dimension
from dimension import Elastic, InputError, Link, Plan, Stream
from dimension.search import cached_solver
from dimension.solvers import registry
from queues import deadline

SERVICES = [
    Stream(name="voice", rate="87.2 kb/s", holding="4 min", max_blocking="1%"),
    Stream(name="video", rate="4.5 Mb/s", holding="20 min", max_blocking="1%"),
    Elastic(name="web", size="2 MB", peak_rate="20 Mb/s", min_throughput="12 Mb/s"),
]
LOAD = {"voice": "20 Erl", "video": "1.5 Erl", "web": "9 Mb/s"}
SLOW = Link(name="slow", capacity="100 Mb/s", load=LOAD, growth="20%")
QUICK = Link(name="quick", capacity="10 Mb/s", load={"voice": "50 Erl"}, growth="20%")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """A clock on which each solve of a link with flows takes a second, and nothing else any."""
    now, solve = [0.0], registry.solve

    def read():
        return now[0]

    def solve_slowly(link, *arguments):
        found = solve(link, *arguments)
        now[0] += bool(link.flows)
        return found

    monkeypatch.setattr(deadline, "time", SimpleNamespace(thread_time=read, monotonic=read))
    monkeypatch.setattr(cached_solver, "_solve", solve_slowly)
    return now


@pytest.mark.parametrize("policy", ["mixed", "integrated", "segregated"])
def test_at_any_limit_the_error_covers_the_true_capacity(policy):
    plan = Plan(services=SERVICES, links=[Link(name="slow", load=LOAD, policy=policy)])
    (whole,) = dimension.size(plan, time_limit=math.inf).links.itertuples()
    outcomes = []
    for seconds in range(1, 200):
        result = dimension.size(plan, time_limit=seconds - 0.5)
        (link,) = result.links.itertuples()
        is_late, is_sized = pd.notna(link.out_of_time), not math.isnan(link.needed_bps)
        outcomes.append("whole" if not is_late else "rough" if is_sized else "none")
        assert result.meets_targets == is_sized and not result.defects
        if not is_late:
            break
        assert "time limit" in link.problem and "time limit" in result.headline
        if is_sized:
            assert link.method != "exact"
            assert abs(whole.needed_bps / link.needed_bps - 1) <= link.error + whole.error
    assert (link.needed_bps, link.error) == (whole.needed_bps, whole.error)
    assert list(dict.fromkeys(outcomes)) == ["none", "rough", "whole"]


def test_every_medium_names_the_link_and_reports_the_others(question):
    plan = Plan(services=SERVICES, links=[SLOW, QUICK], ports="100M, 1G", prices="900, 1000")
    ask, own = getattr(dimension, question), {"budget": 0.05} if question == "simulate" else {}
    result = ask(plan, time_limit="0.5 s", jobs=1, **own)
    assert result.headline.startswith("The time limit left 1 of 2 links with no answer")
    links = result.links.set_index("name")
    assert links.out_of_time.fillna(False).to_dict() == {"slow": True, "quick": False}
    assert links.meets_targets.to_dict() == {"slow": False, "quick": True}
    assert not (result.defects or result.meets_targets)
    assert any('time_limit="1min"' in note for note in map(str, result.notes))
    for way in ({}, {"details": True}, {"link": "slow"}):
        result.show(text := io.StringIO(), **way)
        assert "no answer within the time limit of 500 ms" in " ".join(text.getvalue().split())
    result.to_html(page := io.BytesIO())
    assert b"no answer within the time limit" in page.getvalue()
    result.to_excel(workbook := io.BytesIO())
    loaded = dimension.read_result(io.BytesIO(workbook.getvalue()))
    pd.testing.assert_frame_equal(loaded.links, result.links)


def test_a_forecast_with_no_answer_gives_what_it_found_of_today():
    (link,) = dimension.forecast(Plan(services=SERVICES, links=[SLOW]), time_limit=14).links.problem
    assert link.startswith(
        "it has no answer within the time limit of 14 s, except that it needs 35"
    )


def test_a_check_keeps_its_verdict_when_there_is_no_time_for_the_headroom(clock, monkeypatch):
    plan = Plan(services=SERVICES, links=[SLOW], variation="20%")
    result = dimension.check(plan, time_limit=3000)
    assert result.links.headroom[0] > 1 and result.links.risk[0] >= 0
    with monkeypatch.context() as patch:
        patch.setattr("dimension.search.headroom.solve", lambda *_: waste_time(clock))
        result = dimension.check(plan, time_limit=3000)
    (link,) = result.links.itertuples()
    assert link.meets_targets and link.out_of_time and "rough or missing" in link.problem
    assert math.isnan(link.headroom) and math.isnan(link.risk) and link.needed_bps > 0
    result.to_html(io.BytesIO())
    result.to_excel(io.BytesIO())
    result.show(io.StringIO(), link="slow")


def waste_time(clock):
    clock[0] += 1600
    deadline.check_deadline()


def test_a_demand_over_a_link_with_no_answer_has_no_verdict():
    link = Link(from_="a", to="b", capacity="100 Mb/s")
    demand = dimension.Demand(from_="a", to="b", load=LOAD)
    plan = Plan(services=SERVICES, links=[link], demands=[demand])
    result = dimension.check(plan, time_limit=0.5)
    assert result.headline == "The time limit left the link with no answer."
    assert result.demands.meets_targets.isna().all() and not result.meets_targets


def test_optional_work_ends_at_half_time_and_time_can_be_given_back(clock):
    done = []
    with suppress(deadline.OutOfTime), deadline.time_limit(10):
        deadline.postpone_deadline(2)
        for clock[0] in range(100):
            with suppress(deadline.OutOfTime), deadline.optional_work():
                deadline.check_deadline()
                done.append(clock[0])
            deadline.check_deadline()
    assert (done[-1], clock[0]) == (7, 13)
    deadline.check_deadline()


@pytest.mark.parametrize("limit", [0, -1, "soon", "5 Mb/s", math.nan])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError, match="time_limit"):
        dimension.size(Plan(services=SERVICES, links=[QUICK]), time_limit=limit)
