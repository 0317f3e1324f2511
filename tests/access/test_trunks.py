"""Trunk groups against Erlang's formula, and every report of them in channels and erlangs."""

import io
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimension
from dimension import Demand, InputError, Link, Plan, Stream

EXAMPLE = Path(__file__).parents[2] / "data" / "trunks.toml"


def erlang_b(channels, erlangs):
    blocking = 1.0
    for count in range(1, channels + 1):
        blocking = erlangs * blocking / (count + erlangs * blocking)
    return blocking


def channels_for(erlangs):
    return next(n for n in range(10**4) if erlang_b(n, erlangs) <= 0.01)


def trunk(capacity=None, erlangs=46, **settings):
    return Plan(
        links=[Link(name="a", capacity=capacity, load={"voice": f"{erlangs} Erl"})], **settings
    )


@pytest.mark.parametrize(
    ("written", "channels"),
    [
        ("30 channels", 30),
        ("E1", 30),
        ("t1", 24),
        ("2xE1", 60),
        ("3 T1s", 72),
        ("4 x 15 channels", 60),
    ],
)
@pytest.mark.parametrize("rate", ["87.2 kb/s", "31.2 kb/s"])
def test_calls_hunt_over_every_channel(written, channels, rate):
    result = dimension.check(trunk(written, usable="90%"), set={"voice.rate": rate})
    assert result.services.blocking[0] == pytest.approx(erlang_b(channels, 46))
    link = result.links.iloc[0]
    assert (link.installed_channels, link.needed_channels, link.load_erlangs) == (channels, 59, 46)


def test_a_spare_member_may_be_down():
    result = dimension.check(trunk("3xE1", spare_members=1))
    assert result.services.blocking[0] == pytest.approx(erlang_b(60, 46))
    assert dimension.size(trunk(ports="E1", spare_members=1)).links.port_count[0] == 3


@given(st.floats(0.1, 900), st.integers(1, 40))
def test_the_fewest_members_that_hold_the_channels_are_bought(erlangs, size):
    link = dimension.size(trunk(erlangs=erlangs, ports=f"{size} channels")).links.iloc[0]
    assert link.port_count == -(-channels_for(erlangs) // size)


@pytest.mark.parametrize(
    ("capacity", "settings", "step"),
    [
        ("50 channels", {}, "add 9 channels"),
        ("E1", {}, "add 1xE1"),
        ("T1", {"ports": "1G, 10G", "prices": "5, 9"}, "add 2xT1"),
        ("30 channels", {"ports": "E1"}, "add 1xE1"),
        ("45 channels", {"ports": "E1"}, "new 2xE1"),
        ("T1", {"ports": "E1,T1", "monthly_prices": "100, 90"}, "new 2xE1"),
    ],
)
def test_the_next_step_is_in_channels(capacity, settings, step):
    assert dimension.check(trunk(capacity, **settings)).links.upgrade[0] == step


def test_a_forecast_adds_an_e1_in_the_month_that_needs_it():
    plan = trunk("2xE1", 40, ports="E1", prices="500", growth="20%")
    orders = dimension.forecast(plan, start="2030-01", years=4).orders
    needs = [channels_for(40 * 1.2 ** (month / 12)) for month in range(49)]
    months = [next(m for m, need in enumerate(needs) if need > had) for had in (60, 90)]
    assert [12 * (day.year - 2030) + day.month - 1 for day in orders.needed_by] == months
    assert (orders.action.tolist(), orders.port_channels.tolist()) == (["add 1xE1"] * 2, [90, 120])


def test_trunks_and_other_links_each_buy_their_own_ports(read, tmp_path, reads_back):
    (ports := tmp_path / "ports.csv").write_text("port,price\n1G,900\nE1,500\n10 channels,200\n")
    rows = "a,,24,30,\nb,100,,,400\nc,,,8,\nd,,,8,5"
    plan = read(f"link,capacity (Mb/s),channels,voice (Erl),web (Mb/s)\n{rows}", ports=ports)
    result = dimension.size(plan)
    assert result.links.price.tolist() == [1000, 900, 400, 900]
    assert result.links.port_channels.fillna(0).tolist() == [60, 0, 20, 0]
    assert "42 channels" in repr(result)
    assert "(Mb/s)" not in repr(result)
    reads_back(plan)


def test_a_trunk_with_no_price_is_named(codes):
    plan = trunk("E1", ports="1G", prices="5", growth="9%")
    assert "unpriced-trunk" in codes(dimension.forecast(plan, start="2030-01"))


def test_channels_read_back(reads_back):
    links = [
        Link(name="a", capacity="2xT1", on_order="90 channels", delivery="2030-01"),
        Link(name="b", capacity="7 channels"),
    ]
    reads_back(Plan(links=links, ports="E1, 10 channels", prices="5, 2"))


@pytest.mark.parametrize(
    ("link", "settings", "words"),
    [
        (
            {"capacity": "E1", "load": {"web": "1M"}},
            {},
            r"carries transfers \(web\); write it as a rate",
        ),
        (
            {"capacity": "E1", "load": {"voice": "1 Erl", "video": "1 Erl"}},
            {},
            "calls of several rates",
        ),
        ({"load": {"web": "1M"}}, {"ports": "E1"}, "add a rate to ports"),
        (
            {"capacity": "2M", "load": {"voice": "1 Erl"}},
            {"ports": "E1"},
            "write it like '30 channels'",
        ),
        ({"capacity": "E1", "on_order": "10M"}, {}, "write both the same way"),
        ({"capacity": "2.5 channels"}, {}, "needs a whole number of channels"),
        ({"capacity": "0xE1"}, {}, "needs 1 to 1024 members"),
    ],
)
def test_channels_that_count_nothing_are_refused(link, settings, words):
    with pytest.raises(InputError, match=words):
        Plan(links=[Link(name="a", **link)], **settings)


def test_a_column_of_other_channels_stays_the_planners_own(read, codes):
    for text in (
        "link,channels,capacity,voice (Erl)\na,40,10G,5",
        "link,channels,web (Mb/s)\na,40,5",
    ):
        plan = read(text)
        assert plan.links[0].extra == {"channels": "40"}
        assert "column-not-a-field" in codes(plan)


@given(st.text("0123456789xX*. ETchanels-", max_size=14))
def test_any_capacity_is_refused_or_reads_back(text):
    try:
        capacity = Link(name="a", capacity=text).capacity
    except InputError as error:
        assert "capacity" in str(error)
    else:
        assert Link(name="a", capacity=str(capacity)).capacity == capacity


def measure_calls(column="head office (Erl)", peak=52):
    hours = pd.date_range("2030-01-01", periods=24 * 31, freq="h", name="time")
    return pd.DataFrame(
        {column: peak * (0.6 + 0.4 * np.cos((hours.hour - 10) / 12 * np.pi))}, hours
    )


@pytest.mark.parametrize(
    "series", [measure_calls(), measure_calls("head office (%)", 5200 / 60)], ids=["Erl", "%"]
)
def test_channels_in_use_are_a_carried_load(series):
    links = pd.DataFrame({"link": ["head office"], "capacity": ["2xE1"]})
    [link] = dimension.measure_loads(series, links=links).to_plan().links
    offered = link.load["voice"].value
    assert (str(link.capacity), offered * (1 - erlang_b(60, offered))) == (
        "2xE1",
        pytest.approx(52, 1e-4),
    )


def ring():
    links = [
        Link(from_=a, to=b, capacity="2xE1" if a != "C" else None) for a, b in ("AB", "BC", "CA")
    ]
    demands = [Demand(from_=a, to=b, load={"voice": "30 Erl"}) for a, b in ("AB", "AC")]
    voice = Stream(name="voice", rate="64 kb/s", holding="3 min", max_blocking="1%")
    return Plan(services=[voice], links=links, demands=demands, failures="links", ports="E1")


QUESTIONS = {
    "size": lambda plan: dimension.size(plan, sensitivity=True),
    "check": dimension.check,
    "compare": dimension.compare,
    "simulate": lambda plan: dimension.simulate(plan, precision="30%", jobs=1),
    "forecast": lambda plan: dimension.forecast(plan, start="2030-01", years=2, monthly=True),
    "replay": lambda plan: dimension.replay(measure_calls(), plan),
    "review": lambda plan: dimension.review(measure_calls(), plan, years=1),
    "diff": lambda plan: dimension.diff(
        dimension.size(plan), dimension.size(plan, variation="30%")
    ),
    "network": lambda plan: dimension.check(ring()),
    "sized network": lambda plan: dimension.size(ring()),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_no_report_of_trunks_has_a_bit_rate(question, tmp_path):
    result = QUESTIONS[question](dimension.read_plan(EXAMPLE))
    result.show(text := io.StringIO(), details=True)
    result.to_excel(tmp_path / "a.xlsx")
    result.to_html(tmp_path / "a.html")
    sheets = [s for s in openpyxl.load_workbook(tmp_path / "a.xlsx") if s.title[0].isupper()]
    cells = [
        str(cell) for s in sheets if s.sheet_state == "visible" for row in s.values for cell in row
    ]
    shown = "\n".join([repr(result), text.getvalue(), *cells, (tmp_path / "a.html").read_text()])
    assert "channels" in text.getvalue()
    assert re.findall(r".{0,40}[ (][kMG]?b/s.{0,20}", shown) == []


def test_a_saved_result_is_still_in_channels():
    result = dimension.forecast(dimension.read_plan(EXAMPLE), start="2030-01")
    saved = dimension.read_result(io.BytesIO(result.to_json().encode()))
    assert "b/s" not in repr(saved)
    pd.testing.assert_frame_equal(saved.years, result.years)
    assert json.loads(result.to_json())["links"][0]["years"][0]["capacity_channels"] == 64


def test_a_trunk_that_was_not_measured_keeps_its_channels():
    links = pd.DataFrame({"link": ["head office", "b"], "channels": [60, 45]})
    plan = dimension.measure_loads(measure_calls(), links=links).to_plan()
    assert [str(link.capacity) for link in plan.links] == ["60 channels", "45 channels"]


def test_a_reserve_takes_whole_channels():
    link = dimension.size(trunk("E1"), set={"voice.reserve": "200 kb/s"}).links.iloc[0]
    assert link.needed_channels == 59 + 3


def test_check_says_why_the_channels_were_not_read(read):
    with pytest.raises(InputError, match=r"carries transfers \(web\); write it as a rate"):
        dimension.check(read("link,channels,voice (Erl),web (Mb/s)\na,30,25,\nb,30,3,1"))
