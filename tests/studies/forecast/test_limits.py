"""Ports and risks from one limit for each port, against checking each month by itself."""

from datetime import date

import pytest

import dimension
from dimension import Elastic, Link, Plan, Stream
from dimension.search import load_cases

PORTS = {"ports": "100M, 1G, 10G", "prices": "300, 900, 9000", "variation": "20%"}


def make_plan(capacity, factors=(1, 1), video_growth=None, **fields):
    services = [
        Stream(name="video", rate="4.5 Mb/s", holding="20 min", max_blocking="1%"),
        Elastic(name="web", size="2 MB", peak_rate="20 Mb/s", min_throughput="12 Mb/s"),
    ]
    services[0] = services[0].model_copy(update={"growth": video_growth})
    load = {"video": f"{60 * factors[0]} Erl", "web": f"{450 * factors[1]} Mb/s"}
    link = Link(name="a", capacity=capacity, load=load, **fields)
    return Plan(services=services, links=[link], growth="50%", **PORTS)


@pytest.mark.parametrize(
    ("video_growth", "fields"),
    [(0.5, {}), (0.1, {}), (0.5, {"max_utilisation": "70%"}), (0.5, {"max_flows": 400})],
)
def test_each_order_comes_in_the_first_month_that_misses_without_it(video_growth, fields):
    plan = make_plan("1 Gb/s", video_growth=video_growth, **fields)
    orders = dimension.forecast(plan, start=date(2030, 1, 1), years=4).orders
    assert len(orders) >= 3 and set(orders.action) <= {"add 1x1 Gb/s"}
    for members, day in enumerate(orders.sort_values("needed_by").needed_by, 1):
        first = 12 * (day.year - 2030) + day.month - 1
        for month in (first - 1, first):
            factors = (1 + video_growth) ** (month / 12), 1.5 ** (month / 12)
            checked = dimension.check(make_plan(f"{members}x1 Gb/s", factors, **fields))
            assert checked.meets_targets == (month < first)


def test_the_days_missed_are_those_of_checking_each_month():
    result = dimension.forecast(make_plan("1 Gb/s"), start=date(2030, 1, 1), years=2)
    months = [12 * (day.year - 2030) + day.month - 1 for day in result.orders.needed_by]
    plans = (
        make_plan(f"{1 + sum(m <= month for m in months)}x1 Gb/s", [1.5 ** (month / 12)] * 2)
        for month in range(24)
    )
    days = sum(dimension.check(plan).links.risk[0] for plan in plans) * 365 / 12
    assert result.spend.days_missed.sum() == pytest.approx(days, rel=0.02)


def test_a_port_has_its_limit_found_once(monkeypatch):
    searched, headroom = [], load_cases.headroom
    monkeypatch.setattr(
        load_cases, "headroom", lambda link, at, **k: searched.append(at) or headroom(link, at, **k)
    )
    assert len(dimension.forecast(make_plan("1 Gb/s"), years=5).orders) > 4
    assert len(searched) == len(set(searched))
