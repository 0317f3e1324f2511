"""Orders and spend, on links that double every year and can carry 92 Mb/s on each port."""

import json

import pytest
from pytest import approx

import dimension
from dimension import Elastic, InputError, Link, Plan


def forecast(loads, settings=None, **options):
    links = [
        Link(
            name=name, capacity="100 Mb/s", load={"web": f"{load} Mb/s"}, extra={"Region": name[0]}
        )
        for name, load in loads.items()
    ]
    services = [Elastic(name="web", size="1 MB", max_sojourn="1 s", growth="100%")]
    plan = Plan(
        services=services, links=links, **{"ports": "100 Mb/s", "prices": "€10"} | (settings or {})
    )
    return dimension.forecast(plan, **{"start": "2030-01", "years": 2} | options)


def months(dates):
    return [None if day != day else f"{day:%y-%m}" for day in dates]


def test_orders_are_paid_in_the_year_that_they_are_placed():
    result = forecast({"a": 40}, {"lead_time": "4 months"})  # it passes 92 Mb/s in month 15
    order = result.orders.iloc[0]
    assert months([order.order_by, order.needed_by, order.in_use]) == ["30-12", "31-04", "31-04"]
    assert (order.action, order.from_bps, order.port_bps, order.Region) == (
        "add 1x100 Mb/s",
        1e8,
        2e8,
        "a",
    )
    assert result.spend.spend.tolist() == [10, 0] and not result.spend.days_missed.any()


def test_leases_run_from_the_month_of_use():
    assert forecast({"a": 40}, {"monthly_prices": "2"}).spend.leases.tolist() == [24, 6 + 36]


def test_an_order_that_is_already_late_runs_a_risk_until_it_comes():
    result = forecast({"a": 90}, {"lead_time": "4 months"}, years=1)
    assert (months(result.orders.in_use), result.orders.risk_waiting[0]) == (["30-05"], 1)
    assert result.spend.days_missed[0] == approx(3 * 365 / 12)


def test_the_rule_of_thumb_spends_sooner_and_can_run_more_risk():
    spend = forecast({"a": 40}).spend  # 70 Mb/s is passed in month 10, and 140 in month 22
    assert (spend.spend.tolist(), spend.rule_spend.tolist()) == ([0, 10], [10, 10])
    risky = forecast({"a": 30}, {"variation": "80%"}).spend
    assert risky.days_missed.max() < 0.05 * 365 < risky.rule_days_missed.max()
    assert (risky.links_at_risk.sum(), risky.rule_links_at_risk.max()) == (0, 1)


def test_spend_by_a_column_of_the_planners():
    result = forecast({"n1": 40, "n2": 80, "s1": 10}, by="region")
    assert result.spend.fillna({"group": "all"}).groupby("group").spend.sum().to_dict() == {
        "all": 40,
        "n": 40,
        "s": 0,
    }
    document = json.loads(result.to_json())
    assert (len(document["orders"]), len(document["spend"])) == (4, 6)


def test_on_a_budget_the_orders_that_save_most_go_first():
    result = forecast({"calm": 47, "urgent": 90}, {"variation": "1%"}, years=1, budget_per_year=10)
    orders = result.orders
    assert (orders.link.tolist(), orders.funded.tolist()) == (["urgent", "calm"], [True, False])
    assert orders.risk_waiting[1] > 0.9 and result.spend.spend.tolist() == [10]


def test_an_order_that_waits_is_placed_in_the_next_year_with_what_is_then_due():
    result = forecast({"a": 50, "b": 50, "c": 50}, budget_per_year="€20")
    assert months(result.orders.ordered[result.orders.link == "c"])[0] == "31-01"
    assert result.spend.spend.tolist() == [20, 20] and result.spend.links_at_risk[0] == 1


def test_an_ample_budget_changes_nothing():
    free, ample = (forecast({"a": 50, "b": 85}, budget_per_year=most) for most in (None, 1e6))
    assert free.spend.equals(ample.spend)


def test_a_budget_below_one_port_says_so():
    assert "more than a whole year's budget" in " ".join(
        forecast({"a": 80}, budget_per_year=5).notes
    )


@pytest.mark.parametrize(
    ("settings", "options", "words"),
    [
        ({"prices": None}, {"budget_per_year": 5}, "budget_per_year needs prices"),
        ({}, {"budget_per_year": "£5"}, "is not in EUR"),
        ({}, {"budget_per_year": -5}, "negative"),
        ({}, {"by": "regoin"}, "did you mean 'Region'"),
        ({}, {"growth": {"vidoe": "4%"}}, "no service 'vidoe'"),
    ],
)
def test_bad_options_are_named(settings, options, words):
    with pytest.raises(InputError, match=words):
        forecast({"a": 1}, settings, **options)


@pytest.mark.parametrize("growth", [{"video": "40%", "web": 0.1}, ["10%", "video=40%"]])
def test_a_services_growth_can_be_asked_for_over_the_links_own(growth):
    link = Link(name="a", load={"web": "100 Mb/s", "video": "100 Mb/s"}, growth="70%")
    years = dimension.forecast(Plan(links=[link]), years=1, growth=growth).years
    assert years.load_bps.tolist() == approx([200e6, 250e6])
