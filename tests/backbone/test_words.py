"""What the reports say of failures."""

import io

import openpyxl
import pytest

import dimension
from dimension import Stream
from tests.backbone.reference import WEB, make_plan, name, route

TRIANGLE = {("A", "B"): 1, ("B", "C"): 1, ("C", "A"): 1}
MATRIX = {("A", "B"): 270, ("A", "C"): 1200}
SIZES = {None: {"capacity": "10G"}, ("A", "B"): {"capacity": "1G"}}
PLAN = make_plan(TRIANGLE, matrix=MATRIX, fields=SIZES, variation="30%")


@pytest.mark.parametrize("ask", [dimension.check, dimension.size, dimension.forecast])
def test_the_headline_names_the_failure_and_the_intact_use(ask):
    headline = ask(PLAN).headline
    assert "A-B: 147% used with C-A down, and 27% with nothing failed" in headline
    assert "days" not in headline


def test_days_a_year_are_those_of_the_intact_network():
    link = dimension.check(PLAN).links.iloc[0]
    assert link.days_missed_a_year < 0.001 and link.risk > 0.99
    busier = make_plan(TRIANGLE, matrix={("A", "B"): 992}, fields=SIZES, variation="30%")
    assert "even with nothing failed, on about 183 days a year" in dimension.check(busier).headline


def test_a_budget_counts_the_days_of_the_intact_network_and_the_links_at_risk_under_failure():
    terms = {"ports": "10G", "set": ["prices=100", "lead_time=12 months"]}
    first = dimension.forecast(PLAN, years=1, **terms).spend_by_year.iloc[0]
    assert first.days_missed < 0.001 and first.links_at_risk == 1


def test_each_links_use_under_each_failure_is_in_the_tables_and_the_workbook():
    result = dimension.check(PLAN)
    expected = {
        (name(down), name(ends)): 1e6 * max(loads[ends], loads[ends[::-1]])
        for down in TRIANGLE
        for loads in [route(TRIANGLE, MATRIX, [down])]
        for ends in TRIANGLE
        if ends != down
    }
    loads = result.failure_loads.set_index(["failure", "link"]).load_bps
    assert loads.to_dict() == pytest.approx(expected)
    result.to_excel(saved := io.BytesIO())
    header, intact, *_, last = openpyxl.load_workbook(saved)["Use by failure"].values
    assert header == ("Failure", "A-B", "B-C", "C-A")
    assert (intact, last) == (("none", 0.27, 0, 0.12), ("C-A", 1.47, 0.12, "down"))


@pytest.mark.parametrize("pool", [None, "18 Mb/s"])
def test_a_limit_on_calls_that_nobody_set_is_advice_and_no_verdict(pool):
    call = Stream(name="call", rate="1 Mb/s", holding="1 min", max_blocking="1%")
    loads = {"call": "10 Erl", "web": "5 Mb/s"}
    plan = make_plan(
        {("A", "B"): 1, ("B", "C"): 1},
        services=[WEB, call],
        demands=[dimension.Demand(from_="A", to="C", load=loads)],
        fields={None: {"capacity": "1G", "stream_capacity": pool}},
        failures="none",
    )
    result = dimension.check(plan)
    assert not result.demands.meets_targets.any()
    assert ("the demand misses a target" in result.headline) == bool(pool)
    assert ("unless it has a stream_capacity" in result.notes[0]) == (not pool)
