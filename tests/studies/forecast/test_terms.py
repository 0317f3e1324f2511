"""Lead times, orders in flight, rents and contracts, on links that need 8 Mb/s to spare."""

import io
import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

import dimension

PRICED = {"ports": "100 Mb/s, 1 Gb/s", "prices": "10, 35", "monthly_prices": "2, 5"}


def forecast(plan, **options):
    return dimension.forecast(plan, **{"start": "2030-01", "years": 3, **options})


def month(count):
    return pd.Timestamp(2030 + count // 12, count % 12 + 1, 1)


def first_miss(load, growth, capacity):
    return math.ceil(12 * math.log((capacity - 8) / load) / math.log1p(growth))


@pytest.mark.parametrize("prices", [{}, {"prices": "35, 100"}])
@pytest.mark.parametrize(("own", "lead"), [(None, 5), ("2 months", 2)])
def test_a_links_lead_time_comes_before_its_ports_and_that_before_the_plans(
    web_link, prices, own, lead
):
    settings = {"ports": "1 Gb/s, 100 Mb/s", "lead_times": "5 months, -", "lead_time": "1 month"}
    plan = web_link(60, settings | prices, capacity="100 Mb/s", growth="40%", lead_time=own)
    result = forecast(plan)
    assert result.links.order_by[0] == month(first_miss(60, 0.4, 100) - lead)
    assert result.links.lead_time_months[0] == lead
    assert result.orders.order_by.tolist() == [result.links.order_by[0]] * bool(prices)


def test_a_ports_lead_time_widens_the_doubt_as_the_plans_does(web_link):
    fields = {"capacity": "100 Mb/s", "growth": "20%", "wander": "30%"}
    settings = {"ports": "100 Mb/s, 1 Gb/s", "prices": "100, 35"}
    dates = [
        forecast(web_link(40, settings | lead, **fields), years=5).links.order_by[0]
        for lead in ({"lead_times": "1 month, 9 months"}, {"lead_time": "9 months"}, {})
    ]
    assert dates[0] == dates[1] < dates[2] - pd.DateOffset(months=9)


@pytest.mark.parametrize(("load", "action"), [(85, "add 1x100 Mb/s"), (55, "new 1 Gb/s")])
def test_a_cheaper_port_that_cannot_come_in_time_gives_way(web_link, load, action):
    settings = {"ports": "100 Mb/s, 1 Gb/s", "prices": "50, 35", "lead_times": "1 month, 9 months"}
    orders = forecast(web_link(load, settings, capacity="100 Mb/s", growth="40%"), years=2).orders
    assert orders.action[0] == action
    assert (orders.in_use == orders.needed_by).all()


@pytest.mark.parametrize("settings", [{}, PRICED])
@pytest.mark.parametrize("delivery", ["2029-11", "2030-06", "2032-01", "2040-01"])
def test_what_is_on_order_is_not_advised_again(web_link, settings, delivery):
    fields = {"capacity": "100 Mb/s", "growth": "40%", "on_order": "1 Gb/s", "delivery": delivery}
    result = forecast(web_link(60, settings, **fields))
    link, short = result.links.iloc[0], month(first_miss(60, 0.4, 100))
    assert result.orders.empty and pd.isna(link.order_by)
    assert link.runs_out == short if short < pd.Timestamp(delivery) else pd.isna(link.runs_out)
    assert link.installed_bps == (1e9 if delivery < "2030" else 1e8)
    assert ("order-delivered" in [note.code for note in result.notes]) == (delivery < "2030")
    assert str(result.plan.links[0].capacity) == "100 Mb/s"


def test_the_next_order_builds_on_the_one_in_flight(web_link):
    fields = {"capacity": "100 Mb/s", "on_order": "2x100 Mb/s", "delivery": "2030-04"}
    result = forecast(web_link(80, PRICED, growth="40%", monthly_cost=3, **fields))
    (order,) = result.orders.itertuples()
    needed = first_miss(40, 0.4, 100)
    assert (order.action, order.needed_by, order.from_bps) == ("add 1x100 Mb/s", month(needed), 2e8)
    assert (order.monthly_price, order.added_monthly_price) == (7, 2)
    total = result.total_spend.iloc[0]
    assert (total.run_rate, total.new_spend) == (3 * 3 + 33 * 5, 10 + 2 * (36 - needed))
    assert f"the orders cost {total.new_spend:.0f}, on top of 174" in result.headline


def test_a_direction_with_a_capacity_of_its_own_keeps_it(web_link):
    fields = {"reverse_load": {"web": "31 Mb/s"}, "reverse_capacity": "50 Mb/s", "growth": "40%"}
    plan = web_link(80, capacity="100 Mb/s", on_order="1 Gb/s", delivery="2030-02", **fields)
    assert forecast(plan).links.runs_out[0] == month(first_miss(31, 0.4, 50))


@pytest.mark.parametrize("seed", range(10))
def test_rent_and_contract_cost_what_trying_every_month_of_change_finds(web_link, seed):
    rng = np.random.default_rng(seed)
    load, rent, bound = rng.uniform(50, 85), rng.uniform(1, 12), int(rng.integers(0, 30))
    price, lease = rng.uniform(20, 60), rng.uniform(3, 6)
    settings = {"ports": "100 Mb/s, 1 Gb/s", "prices": [10, price], "monthly_prices": [2, lease]}
    fields = {"capacity": "100 Mb/s", "monthly_cost": rent, "contract_end": month(bound).date()}
    result = forecast(web_link(load, settings, growth="40%", **fields))
    members = [math.ceil(load * 1.4 ** (m / 12) / 92) for m in range(37)]

    def cost(change):
        kept = [1, *members[:change]]
        old = 10 * (kept[-1] - 1) + sum(rent + 2 * (n - 1) for n in kept[1:37])
        new = price + lease * (36 - change) + rent * max(bound - change, 0)
        return old + new * (change <= 36)

    assert result.total_spend.spend[0] == pytest.approx(min(map(cost, range(38))))
    assert result.total_spend.run_rate[0] == pytest.approx(36 * rent)


@pytest.mark.parametrize("prices", [False, True])
@pytest.mark.parametrize("capacity", ["8x100M", "100M"])
def test_a_link_has_one_port_for_a_date(web_link, prices, capacity):
    settings = {"ports": "100 Mb/s, 2 Gb/s"} | ({"prices": "10, 100"} if prices else {})
    result = forecast(web_link(700, settings, capacity=capacity, growth="20%"))
    link, years = result.links.iloc[0], result.years
    assert link.final_port_bps == years.port_bps.iloc[-1]
    first = years[years.date >= link.runs_out].iloc[0]
    if prices:
        orders = result.orders
        assert first.port_bps == orders[orders.needed_by <= first.date].port_bps.iloc[-1]
    else:
        assert first.port_bps == link.next_port_bps == (1e9 if capacity == "8x100M" else 2e9)


def test_the_terms_are_read_from_sheets_and_survive_a_report():
    links = pd.DataFrame(
        {
            "link": ["a", "b"],
            "Port speed": ["100M", "1G"],
            "web (Mb/s)": [60, 70],
            "Lead time (weeks)": [6, None],
            "On order": ["2x100M", None],
            "Delivery": [date(2030, 6, 15), None],
            "Monthly cost (EUR)": ["1,200.50", "€900"],
            "Contract end": ["Mar 2031", None],
            "measured as": ["r1 Gi0/1 + r1 Gi0/2", None],
        }
    )
    ports = pd.DataFrame(
        {"port": ["1G", "100M"], "MRC (EUR)": [5, 2], "Lead time": ["3 months", ""]}
    )
    plan = dimension.plan_from_frames(links, ports=ports)
    a, b = plan.links
    assert (a.capacity, a.lead_time, str(a.on_order)) == (1e8, 6 * 7 * 86400, "2x100 Mb/s")
    assert (a.monthly_cost, b.monthly_cost, str(a.contract_end)) == (1200.5, 900, "2031-03")
    assert a.measured_as.split_names() == ["r1 Gi0/1", "r1 Gi0/2"]
    assert str(plan.lead_times) == "-, 3 months"
    forecast(plan).to_excel(saved := io.BytesIO())
    again = dimension.read_plan(io.BytesIO(saved.getvalue()))
    assert (again.links, again.lead_times) == (plan.links, plan.lead_times)
    assert str(dimension.size(plan, ports="1G").plan.lead_times) == "3 months"


@pytest.mark.parametrize(
    ("columns", "own"),
    [
        ({"delivery": "by courier"}, "delivery"),
        ({"delivery": "2030-01-05"}, "delivery"),
        ({"on order": "yes"}, "on order"),
        ({"Port speed": "10G", "capacity": "1G"}, "Port speed"),
    ],
)
def test_a_users_own_column_under_a_newer_header_is_still_carried(columns, own):
    links = pd.DataFrame([{"link": "a", "web (Mb/s)": 60, **columns}])
    assert dimension.plan_from_frames(links).links[0].extra == {own: columns[own]}


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"delivery": "2030-01"}, "means nothing without on_order"),
        ({"monthly_cost": "900 a year"}, "not the amount for one month"),
        ({"monthly_cost": "$900"}, "use one currency"),
    ],
)
def test_bad_terms_are_refused(web_link, fields, fault):
    with pytest.raises(dimension.InputError, match=fault):
        web_link(60, PRICED | {"currency": "EUR"}, capacity="100M", **fields)


def test_a_row_that_is_half_filled_in_leaves_the_other_orders_as_they_are():
    links = pd.DataFrame({"link": ["a", "b", "c"], "capacity": "100M", "web (Mb/s)": 80})
    links = links.assign(
        **{"On order": ["1G", "1G", None], "Delivery date": ["2030-02", None, "2029-01"]}
    )
    result = forecast(dimension.plan_from_frames(links, lead_time="4 months"), growth="20%")
    assert result.links.delivery[:2].tolist() == [month(1), month(4)]
    assert {"no-delivery", "unused-delivery"} <= {note.code for note in result.notes}


def test_a_contract_that_still_runs_is_no_saving(web_link):
    fields = {"capacity": "100 Mb/s", "monthly_cost": 50, "contract_end": "2034-01"}
    plan = web_link(500, PRICED | {"prices": "1000, 35"}, **fields)
    assert forecast(plan).orders.added_monthly_price.tolist() == [5]
    limited = forecast(plan, budget_per_year=10, growth="9%").total_spend.iloc[0]
    assert limited.spend_low == limited.run_rate == 36 * 50


def test_an_order_for_a_month_after_the_last_adds_to_what_is_installed():
    web = dimension.Elastic(name="web", size="1 Mb", max_sojourn="0.5 s")  # 8 Mb/s on each port
    link = dimension.Link(name="a", capacity="10 Mb/s", load={"web": "7 Mb/s"}, growth="12%")
    money = {"ports": "10 Mb/s, 1 Gb/s", "prices": "100, 5000", "lead_time": "6 months"}
    plan = dimension.Plan(services=[web], links=[link], **money)
    row = dimension.forecast(plan, start="2030-01", years=1).links.iloc[0]  # short from month 15
    assert (f"{row.order_by:%Y-%m}", row.upgrade, row.upgrade_price) == (
        "2030-10",
        "add 1x10 Mb/s",
        100,
    )
