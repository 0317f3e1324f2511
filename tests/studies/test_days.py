"""Variation, risk and the utilisation ceiling, in every question."""

import json
import math

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import dimension
from dimension import InputError, Link, Plan

Z = stats.norm.isf(0.05)


def share_above(factor, variation, median=1.0):
    return stats.norm.sf(math.log(factor / median) / math.log((1 + variation) / median) * Z)


def test_targets_hold_at_the_design_load_and_loads_are_reported_as_written(web_link):
    plan = web_link(100, {"risk": "1%"}, variation="50%", median_day=1.1, capacity="200 Mb/s")
    design = 110 * (1.5 / 1.1) ** (stats.norm.isf(0.01) / Z)
    result = dimension.size(plan)
    link = result.links.iloc[0]
    assert (link.load_bps, link.design_load_bps) == approx((100e6, design * 1e6))
    assert link.capacity_bps == approx((design + 8) * 1e6, rel=1e-4)
    assert (link.risk, link.rule_capacity_bps, link.installed_utilisation) == approx(
        (0.01, 1e8 / 0.7, 0.5)
    )
    assert link.installed_risk == approx(share_above(1.92, 0.5, 1.1), rel=1e-3)
    assert result.services.load_bps[0] == approx(100e6)
    assert dimension.compare(plan).links.capacity_bps.tolist() == [link.capacity_bps] * 3


def test_check_gives_the_days_missed_in_a_year(web_link):
    link = dimension.check(web_link(100, capacity="128 Mb/s"), variation="30%").links.iloc[0]
    assert not link.meets_targets and link.headroom == approx(120 / 130, rel=1e-4)
    assert link.days_missed_a_year == approx(365 * share_above(1.2, 0.3), rel=1e-3)
    assert link.needed_bps == approx(138e6, rel=1e-4)


def test_without_a_variation_there_is_no_risk_to_state(web_link):
    (link,) = json.loads(dimension.check(web_link(50, capacity="1 Gb/s")).to_json())["links"]
    assert link["risk"] is None and link["design_load_bps"] == link["load_bps"]


def test_a_links_own_variation_replaces_the_plans(web_link):
    found = dimension.size(web_link(100, variation="0%"), variation="30%").links
    assert found.design_load_bps[0] == 100e6


def test_whole_channels_leave_less_risk_than_was_allowed():
    result = dimension.size(Plan(links=[Link(name="a", load={"voice": "8 Erl"}, variation="25%")]))
    assert result.services.channels[0] == 18  # which carry 10.437 Erl at 1%
    assert result.links.risk[0] == approx(share_above(10.437 / 8, 0.25), rel=2e-3)


@pytest.mark.parametrize(
    ("ceiling", "needed", "binding"), [(0.5, 200, "max_utilisation"), (0.9, 138, "web.max_sojourn")]
)
def test_the_ceiling_is_on_the_load_as_written(web_link, ceiling, needed, binding):
    plan = web_link(100, variation="30%", max_utilisation=ceiling, capacity="150 Mb/s")
    sized, checked = dimension.size(plan).links.iloc[0], dimension.check(plan).links.iloc[0]
    assert (sized.capacity_bps, sized.binding) == (approx(needed * 1e6, rel=1e-4), binding)
    assert checked.meets_targets == sized.installed_meets_targets == (needed < 150)
    assert checked.headroom == approx(min(1.5 * ceiling, 142 / 130), rel=1e-4)
    assert checked.binding == binding
    assert checked.risk == approx(share_above(1.42, 0.3), rel=1e-3)


@pytest.mark.parametrize(("variation", "needed"), [("10%", 125), ("60%", 160)])
def test_a_ceiling_can_be_the_only_target(web_link, variation, needed):
    services = [dimension.Elastic(name="web", size="1 MB")]
    plan = web_link(100, {"max_utilisation": "80%"}, services, variation=variation)
    assert dimension.size(plan).links.capacity_bps[0] == approx(needed * 1e6, rel=3e-4)


@pytest.mark.parametrize(
    ("fields", "factor"), [({"variation": "30%"}, 192 / 130), ({"max_utilisation": "60%"}, 1.2)]
)
def test_a_forecast_runs_out_when_the_risk_or_the_ceiling_is_passed(web_link, fields, factor):
    plan = web_link(100, capacity="200 Mb/s", **fields)
    result = dimension.forecast(plan, start="2030-01", growth="20%")
    months = math.ceil(12 * math.log(factor) / math.log(1.2) + 1e-9)
    assert result.links.runs_out[0] == pd.Timestamp("2030-01") + pd.DateOffset(months=months)
    assert result.years.load_bps[1] == approx(120e6)


def test_in_a_network_the_design_loads_add(network):
    demands = {
        "AC": {"load": {"web": "100 Mb/s"}, "variation": "50%"},
        "BC": {"load": {"web": "60 Mb/s"}},
    }
    links = dimension.size(network({"AB": {}, "BC": {}}, demands, variation="10%")).links
    assert links.load_bps.tolist() == approx([100e6, 160e6])
    assert links.design_load_bps.tolist() == approx([150e6, 216e6])


@pytest.mark.parametrize(
    ("settings", "fields", "words"),
    [
        ({}, {"variation": "-5%"}, "link 'a', variation: .* at least 0"),
        ({"risk": 0}, {}, "risk: .* above 0"),
        ({"risk": "60%"}, {}, "risk: .* at most 50%"),
        ({"variation": "10%"}, {"median_day": 1.2}, "median_day: .* raise variation to 20%"),
    ],
)
def test_impossible_days_are_named(web_link, settings, fields, words):
    with pytest.raises(InputError, match=words):
        web_link(1, settings, **fields)


def test_a_measured_variation_holds_for_the_weeks_after_its_period(web_link):
    def notes(start, **fields):
        plan = web_link(
            1,
            growth="20%",
            capacity="1 Gb/s",
            extra={"period": "2030-01-01 to 2030-12-31"},
            **fields,
        )
        return [n for n in dimension.forecast(plan, start=start).notes if n.code == "stale-loads"]

    assert not notes("2031-01", variation="20%") and not notes("2030-07")
    assert 'start="2031-01"' in notes("2030-07", variation="20%")[0]
