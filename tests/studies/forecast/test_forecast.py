"""Forecast months, against checking the grown plan month by month."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension import Elastic, Link, Plan, Stream
from dimension.search.assess import assess
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers

START = date(2030, 11, 17)
YEARS = 3


def plan(loads, growth, capacity, link_growth=None, policy="integrated", **settings):
    voice, video, web = (each and f"{100 * each}%" for each in growth)
    services = [
        Stream(name="voice", rate="1 Mb/s", holding="1 min", max_blocking="1%", growth=voice),
        Stream(name="video", rate="8 Mb/s", holding="1 min", growth=video),
        Elastic(name="web", size="1 MB", max_sojourn="1 s", growth=web),
    ]
    units = {"voice": "Erl", "video": "Erl", "web": "Mb/s"}
    load = {
        name: f"{value} {unit}" for (name, unit), value in zip(units.items(), loads, strict=True)
    }
    link = Link(name="a", load=load, capacity=capacity, growth=link_growth, policy=policy)
    return Plan(services=services, links=[link], **settings)


def misses(loads, growth, capacity, policy="integrated"):
    """Whether each month misses a target, from a plan written out with that month's loads."""
    missed = []
    for month in range(12 * YEARS + 1):
        grown = np.multiply(loads, np.add(1, growth) ** (month / 12))
        link = Survey(plan(grown, growth, capacity, None, policy), Workers()).subjects[0]
        missed.append(not assess(link.cases[0], link.sides[0].bundle.total).meets_targets)
    return missed


def month_found(plan):
    runs_out = dimension.forecast(plan, start=START, years=YEARS).links.runs_out[0]
    return None if pd.isna(runs_out) else 12 * (runs_out.year - 2030) + runs_out.month - 11


@pytest.mark.parametrize("seed", range(8))
def test_the_first_month_that_misses(seed):
    rng = np.random.default_rng(seed)
    loads, growth = rng.uniform(5, [20, 5, 55]) * [1, 0, 1], rng.uniform(-0.2, 0.9, 3).tolist()
    policy = ("mixed", "segregated", "integrated")[seed % 3]
    missed = misses(loads, growth, "80 Mb/s", policy)
    expected = missed.index(True) if any(missed) else None
    assert month_found(plan(loads, growth, "80 Mb/s", None, policy)) == expected


def test_a_miss_that_passes_within_a_year_is_found():
    loads, growth = [0.05, 2.2, 0], [89.0, 0, 0]
    missed = misses(loads, growth, "41 Mb/s")
    assert not missed[0] and not missed[12] and any(missed[:12])
    assert month_found(plan(loads, growth, "41 Mb/s")) == missed.index(True)


def test_a_links_growth_replaces_that_of_its_services():
    # 92 Mb/s is the most that meets the target, and 50 Mb/s doubling yearly passes it in month 11.
    assert month_found(plan([0, 0, 50], [0, 0, 0.1], "100 Mb/s", link_growth="100%")) == 11
    assert month_found(plan([0, 0, 50], [0, 0, 1.0], "100 Mb/s", link_growth=0.0)) is None


@pytest.mark.parametrize(
    ("lead_time", "order_by"),
    [("0 days", "2031-10-01"), ("14 months", "2030-08-01"), ("6 weeks", "2031-08-20")],
)
def test_the_order_date(lead_time, order_by):
    grown = plan([0, 0, 50], [0, 0, 1.0], "100 Mb/s", lead_time=lead_time)
    assert dimension.forecast(grown, start=START).links.order_by[0] == pd.Timestamp(order_by)


def test_a_link_without_capacity_still_gets_its_yearly_ports():
    result = dimension.forecast(plan([0, 0, 40], [0, 0, 1.0], None), start=START, years=2)
    assert result.years.capacity_bps.tolist() == pytest.approx([48e6, 88e6, 168e6], rel=1e-4)
    assert result.years.port_bps.tolist() == [100e6, 100e6, 1e9]
    assert result.years.date.dt.year.tolist() == [2030, 2031, 2032]
    assert pd.isna(result.links.runs_out[0]) and "no capacity" in result.notes[0]


def test_a_plan_without_growth_says_so():
    assert "no growth" in dimension.forecast(plan([0, 0, 40], [None] * 3, "1 Gb/s")).notes[0]


def test_a_link_that_runs_out_at_its_ceiling_is_limited_by_it(web_link):
    growing = web_link(8000, capacity="10 Gb/s", max_utilisation="85%", growth="40%")
    assert dimension.forecast(growing).links.binding[0] == "max_utilisation"


def test_without_prices_a_bundle_is_given_another_member(web_link):
    growing = web_link(18_000, capacity="2x10 Gb/s", growth="20%")
    assert dimension.forecast(growing).links.upgrade[0] == "add 1x10 Gb/s"


@pytest.mark.parametrize("policy", ["mixed", "integrated"])
@pytest.mark.parametrize("scale", [1, 10, 100])
def test_each_year_needs_what_size_gives_for_its_loads(scale, policy):
    def planned(factor):
        services = [
            Stream(name="voice", rate="0.1 Mb/s", holding="4 min", max_blocking="1%"),
            Stream(name="video", rate="4 Mb/s", holding="20 min", max_blocking="1%"),
            Elastic(name="web", size="2 MB", peak_rate="20 Mb/s", min_throughput="12 Mb/s"),
        ]
        n = factor * scale
        load = {"voice": f"{50 * n} Erl", "video": f"{5 * n} Erl", "web": f"{60 * n} Mb/s"}
        return Plan(services=services, links=[Link(name="a", load=load, policy=policy)])

    years = dimension.forecast(planned(1), growth="50%", years=4).years
    for year in range(5):
        sized = dimension.size(planned(1.5**year)).links
        assert years.capacity_bps[year] == pytest.approx(sized.capacity_bps[0], rel=1e-4)
        assert years.port_bps[year] == sized.port_bps[0]


def test_growth_of_a_finite_population_is_explained():
    link = Link(name="a", subscribers=20, population="finite")
    video = Stream(
        name="v", rate="5 Mb/s", holding="9 min", max_blocking="1%", load_per_subscriber="0.5 Erl"
    )
    result = dimension.forecast(Plan(services=[video], links=[link]), growth="50%")
    assert result.years.capacity_bps.max() == 100e6 and "adds no new ones" in " ".join(result.notes)
