"""Answers that are right as asked, but easy to misread."""

import json
from datetime import date

import pytest

import dimension
from dimension import Demand, Elastic, Link, Plan, Stream
from dimension.notes import worded

VOICE = Stream(name="voice", rate="1 Mb/s", holding="3 s", max_blocking="1%")
WEB = {"name": "web", "size": "1 Mb", "max_sojourn": "0.5 s"}


@pytest.mark.parametrize("question", [dimension.size, dimension.compare, dimension.forecast])
def test_a_time_met_by_refusing_most_flows_is_said_in_the_headline(question):
    link = Link(name="a", load={"web": "100 Mb/s"}, max_flows=2)
    result = question(Plan(services=[Elastic(**WEB)], links=[link]))
    assert "96% of web is refused or cut short" in " ".join(repr(result).split())
    assert "max_blocking" in result.notes[0]
    limited = question(Plan(services=[Elastic(**WEB, max_blocking="20%")], links=[link]))
    assert (
        "no target limits" in " ".join(repr(limited).split()),
        "refus" in str(limited.notes),
    ) == (False, False)


def test_demands_that_miss_over_half_empty_links_are_explained():
    links = [Link(from_=a, to=b, capacity="1 Gb/s") for a, b in ("AB", "BC")]
    demand = Demand(from_="A", to="C", load={"voice": "100 Erl", "web": "1 Mb/s"})
    plan = Plan(services=[VOICE, Elastic(**WEB)], links=links, demands=[demand])
    [note] = dimension.check(plan).notes
    assert "unless it has a stream_capacity" in note and "end_to_end=True" in note
    held = dimension.check(plan, end_to_end=True)
    assert held.demands.meets_targets.all() and not held.notes


def test_nothing_is_called_approximate_with_no_error():
    load = {"voice": "3000 Erl", "web": "3 Gb/s"}
    links = [Link(name=rate, capacity=rate, load=load) for rate in ("5 Gb/s", "7 Gb/s")]
    result = dimension.check(Plan(services=[VOICE, Elastic(**WEB)], links=links))
    assert list(result.services.method) == ["exact", "approximate"] * 2
    assert list(result.links.error.isna()) == [True, False]
    assert "overloaded" in result.links.problem[0] and result.links.error[1] > 0


def test_a_forecast_from_old_measurements_says_when_to_start():
    period = {"period": "2029-01-01 to 2029-06-30"}
    link = Link(name="a", capacity="9 Mb/s", load={"web": "1 Mb/s"}, growth="20%", extra=period)
    plan = Plan(services=[Elastic(**WEB)], links=[link])
    [note] = dimension.forecast(plan, start=date(2030, 1, 1), years=1).notes
    assert (note.code, note.link) == ("stale-loads", "a")
    assert 'start="2029-04"' in note and "--start 2029-04" in worded(note, "command")
    assert not dimension.forecast(plan, start=date(2029, 4, 1), years=1).notes


def test_a_plan_with_no_load_says_so():
    assert "no link has a load" in dimension.size(Plan(links=[Link(name="a")])).notes[0]


def test_messages_cut_short_ask_for_a_tighter_time_and_not_for_a_blocking_target():
    cut = Elastic(**WEB, deadline="0.4 s", rejection="truncate", max_blocking="1%")
    link = Link(name="a", capacity="2 Mb/s", load={"web": "1 Mb/s"}, discipline="fifo")
    [note] = dimension.check(Plan(services=[cut], links=[link])).notes
    assert "cutting short" in note and "below its deadline" in note


@pytest.mark.parametrize("own", [None, "20%"])
def test_the_growth_that_was_asked_for_is_the_one_said_to_be_assumed(own):
    web = Elastic(name="web", size="1 MB", max_sojourn="1 s", growth="12%")
    plan = Plan(services=[web], links=[Link(name="a", load={"web": "1 Mb/s"}, growth=own)])
    result = dimension.forecast(plan, growth={"web": "40%"}, years=1)
    assert json.loads(result.to_json())["assumptions"]["services"]["web"]["growth"] == "40%"
