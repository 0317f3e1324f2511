"""Months, seasons, what a fit found, and the rules on growths and changes."""

import copy
import math
import pickle
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dimension import Change, Demand, Elastic, InputError, Link, Plan
from dimension.plan.future import Fitted, History, LoadChange, Month, Season

WEB = {"web": "1 Mb/s"}
months = st.builds(Month, st.integers(1970, 2199), st.integers(1, 12))
kinds = st.sampled_from(["rate", "erlangs", "arrivals"])
loads = st.just(0.0) | st.floats(1e-6, 1e15)
growths = st.just(0.0) | st.floats(-0.99, 50).filter(lambda growth: abs(growth) > 1e-12)


@given(
    months
    | st.lists(st.floats(1e-9, 1e9), min_size=12, max_size=12).map(Season)
    | st.builds(Fitted, st.sampled_from(["measured", "assumed"]), growths, growths)
    | st.builds(History, months, st.lists(st.none() | loads).map(tuple), kinds)
    | st.builds(LoadChange, loads | loads.map(lambda load: 0 - load), kinds)
)
def test_a_value_reads_back_and_survives_copying(value):
    for again in (value.read(str(value)), pickle.loads(pickle.dumps(value)), copy.deepcopy(value)):
        assert (type(again), again, hash(again)) == (type(value), value, hash(value))


@given(st.sampled_from([Month, Season, Fitted, History, LoadChange]), st.text("0129 -:.,/e%janErl"))
def test_any_text_is_read_or_refused(kind, text):
    try:
        kind.read(text)
    except ValueError as error:
        assert ";" in str(error)


@pytest.mark.parametrize(
    "written",
    [
        *("2030-09", "2030-9", "2030/09", "09/2030", "9.2030", "Sep 2030", "SEPT. 2030", "Sep-30"),
        *("2030-09-15", "2030-09-01T00:00:00Z", "01.09.2030", "15/09/2030", "9/15/2030 0:00"),
        *("1-Sep-30", "September 1, 2030", "2030 Sep", date(2030, 9, 15), datetime(2030, 9, 1, 8)),
    ],
)
def test_a_month_as_people_and_spreadsheets_write_it(written):
    assert str(Month.read(written)) == "2030-09"


@pytest.mark.parametrize(
    "written", ["2030-13", 2030, 2030.1, "Sep", "30-Sep", "Ju 2030", "Q1 2030"]
)
def test_what_is_no_month(written):
    with pytest.raises(ValueError, match="write it like '2030-01'"):
        Month.read(written)


def test_a_date_that_could_be_in_two_months_is_refused():
    with pytest.raises(ValueError, match="write '2030-01' or '2030-09'"):
        Month.read("01/09/2030")


def test_a_month_counts_days_as_any_date_does():
    assert str(Month(2030, 1) + timedelta(days=14)) == "2030-01-15"


@pytest.mark.parametrize(
    ("first", "gap"), [("1.5", ","), ("1.5", ", "), ("1,5", ";"), ("1,5", " "), ("150 %", "; ")]
)
def test_a_season_with_any_separator(first, gap):
    assert Season.read(gap.join([first, *"1" * 11])) == (1.5, *[1] * 11)


@pytest.mark.parametrize(
    ("written", "fault"),
    [
        ([1] * 11, "has 11 factors, not 12"),
        ("1,5" + " 1" * 10, "has 11 factors, not 12"),
        ([0] + [1] * 11, "'0' is not a factor above 0"),
        ([math.nan] * 12, "'nan' is not a factor"),
        ("winter", "'winter' is not a factor"),
    ],
)
def test_a_bad_season(written, fault):
    with pytest.raises(InputError, match=f"link 'a', season: {fault}"):
        Link(name="a", season=written)


def test_a_history_has_gaps_for_what_is_no_number():
    assert str(History(date(2029, 1, 9), [math.nan, 1234.5], "erlangs")) == "2029-01: - 1230 Erl"


def test_only_a_change_may_be_negative():
    assert LoadChange.read("\N{MINUS SIGN}10G").value == -LoadChange.read("+10 Gb/s").value == -1e10
    with pytest.raises(InputError, match="is negative"):
        Link(name="a", load={"web": LoadChange.read("-1 Mb/s")})


def network(service=(), link=(), demand=(), **settings):
    return Plan(
        services=[Elastic(name="web", size="1 MB", **dict(service))],
        links=[Link(from_="A", to="B", **dict(link))],
        demands=[Demand(from_="A", to="B", load=WEB, **dict(demand))],
        **settings,
    )


FAST, HIGH = {"growth": "30%"}, {"growth_high": "20%"}
ASSUMED = {"growth": "30%", "growth_high": "60%", "fitted": "assumed 30% to 60%"}


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        (FAST | HIGH, "^growth_high: 20% is below the growth of 30%; raise it"),
        ({"growth_high": "-5%"}, "below the growth of 0% that holds where none is given"),
        ({"service": HIGH, **FAST}, "service 'web', growth_high: .* 30% in the settings"),
        ({"link": HIGH, "service": FAST}, "link 'A-B', growth_high: .* that service 'web' has"),
        ({"demand": HIGH, "link": FAST}, "demand 'A-B', growth_high: .* that link 'A-B' has"),
        ({"demand": HIGH, "link": ASSUMED}, "that link 'A-B' has"),
        ({"demand": HIGH, "link": ASSUMED, "growth": "10%"}, None),
        ({"demand": HIGH, "link": {"growth": "10%"}, "service": FAST}, None),
        ({"link": {"growth": "10%", **HIGH}, "service": FAST}, None),
        ({"link": FAST, "growth": "10%", **HIGH}, None),
    ],
)
def test_growth_high_is_held_against_the_growth_that_it_goes_with(fields, fault):
    if fault is None:
        network(**fields)
    else:
        with pytest.raises(InputError, match=fault):
            network(**fields)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"link": "A-C"}, "change 'A-C in 2030-09', link: there is no link 'A-C'; did you mean"),
        ({"demand": "A-C"}, "there is no demand 'A-C'; did you mean 'A-B'"),
        ({}, "link: is missing"),
        ({"link": "A-B", "demand": "A-B"}, "not of both"),
        ({"link": "A-B", "load": {}}, "load: is missing"),
        ({"link": "A-B", "load": {"wbe": "1 Mb/s"}}, "no such service; did you mean 'web'"),
        ({"link": "A-B", "load": {"web": "-3 Erl"}}, "are for streams"),
        ({"link": "A-B", "reverse_load": WEB}, "has no other direction"),
        ({"demand": "A-B", "reverse_load": WEB}, "goes one way"),
    ],
)
def test_a_bad_change(fields, fault):
    with pytest.raises(InputError, match=fault) as caught:
        network(changes=[Change(**{"month": "2030-09", "load": WEB} | fields)])
    assert len(caught.value.faults) == 1


def test_a_change_brings_its_service_and_stays_in_a_copy_and_a_dump():
    change = Change(link="a", month=date(2030, 9, 1), load={"voice": "5 Erl"})
    plan = Plan(links=[Link(name="a", load=WEB)], changes=[change, change])
    assert [service.name for service in plan.services] == ["voice", "web"]
    assert plan.model_copy(update={"risk": "1%"}).changes == (change, change)
    assert Plan.model_validate_json(plan.model_dump_json()).changes == (change, change)
    assert "2 changes" in repr(plan) and "2030-09" in plan._repr_html_()


def test_only_a_typed_growth_is_queried():
    found = {"growth": "0.4%", "growth_high": "0.9%", "fitted": "measured 0.4% to 0.9%"}
    assert [note.code for note in network(service=FAST, link=found).notes] == ["overridden-growth"]
    assert network(service=FAST, link=found | {"fitted": "assumed 0.4% to 0.9%"}).notes == ()
    typed = network(service=FAST, link=found | {"growth": "0.5%"})
    assert {note.code for note in typed.notes} == {"suspect-value", "overridden-growth"}


@pytest.mark.parametrize("holder", ["service", "link", "demand"])
def test_a_setting_that_no_load_takes_gets_a_note(holder):
    [note] = network(**{holder: FAST}, growth_high="50%").notes
    assert note.startswith("growth_high: has no effect as a setting")
    assert network(link=ASSUMED, growth="10%").notes == ()
