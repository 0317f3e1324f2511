"""Ranges, seasons and changes, against closed forms and plans written out month by month."""

import json
import math
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimension
from dimension import Change, Demand, Elastic, InputError, Link, Plan, Stream
from dimension.cli.app import run
from dimension.search import load_cases
from dimension.studies.forecast.spend_range import draw_spend, find_range

#: One link of this service is an M/M/1 queue, which needs its load and 8 Mb/s more.
WEB = Elastic(name="web", size="1 MB", max_sojourn="1 s")
VOICE = Stream(name="voice", rate="1 Mb/s", holding="1 min", max_blocking="1%")
SEASON = np.array([1.1, 1, 1, 0.9, 0.9, 0.8, 0.8, 0.8, 1, 1, 1.6, 1.1])
MONTHS = np.arange(37)
Z10, Z5 = NormalDist().inv_cdf(0.9), NormalDist().inv_cdf(0.95)


def link(load=500, name="a", **fields):
    return Link(name=name, **{"load": {"web": f"{load} Mb/s"}, **fields})


def ahead(*links, services=(WEB, VOICE), options=(), **settings):
    plan = Plan(links=links, services=services, **settings)
    return dimension.forecast(
        plan, **{"start": "2030-01", "years": 3, "monthly": True} | dict(options)
    )


def month_of(day):
    return None if pd.isna(day) else 12 * (day.year - 2030) + day.month - 1


def first(flags):
    return int(np.argmax(flags)) if np.any(flags) else None


def loads(result, name="a"):
    return result.months.query("link == @name").load_bps.to_numpy() / 1e6


@pytest.mark.parametrize("where", ["link", "service", "setting"])
def test_the_range_and_the_safe_capacity_wherever_the_growth_is(where):
    own = {where: {"growth": "25%", "growth_high": "40%"}}.get
    service = WEB.model_copy(update=own("service"))
    one = link(variation="20%", capacity="1 Gb/s", **own("link", {}))
    result = ahead(one, services=[service], lead_time="6 months", **own("setting", {}))
    middle, doubt, day = 500 * 1.25 ** (MONTHS / 12), math.log(1.4 / 1.25) / Z10, math.log(1.2) / Z5
    error, months = np.exp(Z10 * doubt * MONTHS / 12), result.months.iloc[:, 2:] / 1e6
    assert months.load_low_bps.tolist() == pytest.approx(middle / error)
    assert months.load_high_bps.tolist() == pytest.approx(middle * error)
    assert months.capacity_bps.tolist() == pytest.approx(1.2 * middle + 8, rel=2e-4)
    safe = middle * np.exp(Z5 * np.hypot(day, doubt * MONTHS / 12)) + 8
    assert months.safe_capacity_bps.tolist() == pytest.approx(safe, rel=2e-4)
    row, ordered = result.links.iloc[0], middle * np.exp(Z5 * math.hypot(day, doubt / 2))
    assert month_of(row.runs_out) == first(1.2 * middle > 992) == 28
    assert month_of(row.runs_out_early) == first(1.2 * middle * error > 992) == 18
    assert month_of(row.runs_out_late) is None
    assert month_of(row.order_by) == first(ordered > 992) - 6 == 21
    assert (row.growth, row.growth_high, row.growth_source) == (0.25, 0.4, "given")
    assert row.growth_low == pytest.approx(1.25**2 / 1.4 - 1)
    assert "May 2032 (80% range: Jul 2031 to after Jan 2033)" in result.headline


def test_a_link_that_may_run_out_is_ordered_for_though_its_middle_path_lasts():
    result = ahead(link(910, capacity="1 Gb/s", wander="30%"), lead_time="6 months")
    row = result.links.iloc[0]
    assert pd.isna(row.runs_out) and month_of(row.order_by) == 1 - 6
    assert "but 1 may" in result.headline and row.next_port_bps == 2.5e9


@pytest.mark.parametrize(("as_of", "age"), [("2029-05", 8), ("2030-01", 0), ("2030-11", -10)])
def test_loads_are_carried_from_their_month_through_the_season(as_of, age):
    result = ahead(link(growth="20%", as_of=as_of), season=SEASON)
    expected = 500 * 1.2 ** ((MONTHS + age) / 12) * SEASON[MONTHS % 12] / SEASON[-age % 12]
    assert loads(result) == pytest.approx(expected)
    assert result.links.load_bps[0] == pytest.approx(1e6 * expected[0])
    assert result.links.needed_bps[0] == pytest.approx(1e6 * (expected[0] + 8), rel=2e-4)


def test_a_load_returns_to_its_trend_and_its_busy_day_with_it():
    result = ahead(link(load_level=1.5, trend_level=1.2, median_day=1.5, variation="80%"))
    months = result.months.iloc[[0, -1], 2:] / 1e6
    assert months.load_bps.tolist() == pytest.approx([750, 600])
    assert months.capacity_bps.tolist() == pytest.approx([908, 728], rel=2e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(0.6, 1.6), min_size=12, max_size=12),
    st.integers(-30, 50).map(lambda percent: percent / 100),
    st.integers(-30, 50).map(lambda percent: percent / 100),
    st.integers(0, 36),
    st.integers(-10, 30),
)
def test_it_runs_out_in_the_first_month_that_check_fails(season, web, voice, month, added):
    growths = {"web": web, "voice": voice}
    services = [s.model_copy(update={"growth": growths[s.name]}) for s in (WEB, VOICE)]
    one = Link(name="a", capacity="100 Mb/s", load={"web": "50 Mb/s", "voice": "15 Erl"})
    paths = {
        n: (1 + g) ** (MONTHS / 12) * np.take(season, MONTHS % 12) / season[0]
        for n, g in growths.items()
    }
    added = max(added, -49 * paths["web"][month])
    day = f"{2030 + month // 12}-{month % 12 + 1}"
    change = Change(link="a", month=day, load={"web": f"{added} Mb/s"})
    found = ahead(
        one, services=services, season=season, changes=[change], options={"monthly": False}
    )
    webs = paths["web"] * (50 + (month <= MONTHS) * added / paths["web"][month])
    written = [
        one.model_copy(update={"name": str(at), "load": {"web": f"{w} Mb/s", "voice": f"{v} Erl"}})
        for at, (w, v) in enumerate(zip(webs, 15 * paths["voice"], strict=True))
    ]
    checked = dimension.check(Plan(links=written, services=services), jobs=1).links
    assert month_of(found.links.runs_out[0]) == first(~checked.meets_targets.to_numpy(bool))


def test_a_change_can_bring_a_service_and_take_the_whole_load_away():
    changes = [
        Change(link="a", month="2030-04", load={"voice": "10 Erl"}),
        Change(link="a", month="2030-07", load={"web": "-500 Mb/s"}),
        Change(link="new", month="2031-01", load={"web": "100 Mb/s"}),
    ]
    result = ahead(link(), Link(name="new", capacity="100 Mb/s"), changes=changes)
    assert loads(result)[[2, 3, 6]] == pytest.approx([500, 510, 10])
    # 10 erlangs need 18 circuits for 1% of blocking.
    assert result.months.capacity_bps[[2, 6]].tolist() == pytest.approx([508e6, 18e6], rel=2e-4)
    assert month_of(result.links.runs_out[1]) == 12


def test_a_change_is_of_the_direction_that_it_names():
    two_way = link(100, reverse_load={"web": "300 Mb/s"}, capacity="1G", reverse_capacity="500M")
    changes = [
        Change(link="a", month="2030-03", load={"web": "600 Mb/s"}),
        Change(link="a", month="2030-06", reverse_load={"web": "200 Mb/s"}),
    ]
    assert month_of(ahead(two_way, changes=changes).links.runs_out[0]) == 5


def test_a_change_from_before_the_loads_is_in_them_already():
    result = ahead(link(), changes=[Change(link="a", month="2029-12", load={"web": "1 Gb/s"})])
    assert loads(result).max() == 500 and "past-change" in [note.code for note in result.notes]


def test_a_change_that_leaves_a_negative_load_is_named(tmp_path, capsys):
    (plan := tmp_path / "links.csv").write_text("link,web (Mb/s),growth (%)\na,500,20\n")
    (changes := tmp_path / "changes.csv").write_text("link,month,web (Mb/s)\na,2031-01,-700\n")
    assert run(["forecast", str(plan), "--changes", str(changes), "--start", "2030-01"]) == 2
    error = capsys.readouterr().err
    assert "changes.csv" in error and "a in 2031-01" in error and "at most 600 Mb/s" in error


def ring(*demands, **settings):
    links = [Link(from_=a, to=b, capacity="1 Gb/s") for a, b in ("AB", "BC", "CA")]
    return ahead(*links, demands=demands, **settings)


def demand(ends, load, **fields):
    return Demand(from_=ends[0], to=ends[1], load={"web": f"{load} Mb/s"}, **fields)


def test_each_demand_grows_by_itself_under_every_failure():
    demands = demand("AB", 300, growth="50%"), demand("AC", 200, season=SEASON), demand("BA", 300)
    change = Change(demand="A-C", month="2031-01", load={"web": "50 Mb/s"})
    result = ring(*demands, growth="10%", failures="links", changes=[change])
    years = MONTHS / 12
    to_c = (200 + 50 / 1.1 * (years >= 1)) * 1.1**years * SEASON[MONTHS % 12] / SEASON[0]
    both = 300 * 1.5**years + to_c
    assert loads(result, "A-B") == pytest.approx(both) == loads(result, "C-A")
    assert month_of(result.links.runs_out[0]) == first(both > 992)


def test_directions_that_are_equal_today_can_grow_apart():
    result = ring(demand("AB", 300), demand("BA", 300, growth="50%"))
    assert loads(result, "A-B") == pytest.approx(300 * 1.5 ** (MONTHS / 12))


def test_a_demand_can_begin_later_and_vary_more():
    later = Demand(from_="A", to="B", name="new", variation="100%")
    change = Change(demand="new", month="2031-01", load={"web": "400 Mb/s"})
    result = ring(demand("AB", 300), later, changes=[change], ports="1G, 10G", prices="1, 100")
    assert result.months.capacity_bps[[11, 12]].tolist() == pytest.approx([308e6, 1108e6], rel=2e-4)
    assert result.spend.days_missed[0] == 0 < result.spend.days_missed[1]


def test_a_demands_high_growth_below_that_of_a_link_on_its_way_is_refused():
    links = [Link(from_=a, to=b, growth="50%" if a == "B" else None) for a, b in ("AB", "BC", "CD")]
    with pytest.raises(InputError, match=r"demand 'A-D', growth_high: 20% is below .* 50%"):
        ahead(*links, demands=[demand("AD", 1, growth_high="20%")])


def test_a_growth_that_is_asked_for_keeps_the_width_of_the_range():
    for growth in ("50%", {"web": "50%"}):
        row = ahead(link(growth="10%", growth_high="21%"), options={"growth": growth}).links.iloc[0]
        assert (row.growth, row.growth_high) == pytest.approx((0.5, 0.65))
    result = ring(demand("AB", 300, growth="10%"), options={"growth": "50%"})
    assert result.links.growth[0] == 0.5


def test_the_port_to_buy_holds_the_peak_and_not_just_the_next_new_year():
    row = ahead(link(800, capacity="1 Gb/s"), season=SEASON).links.iloc[0]
    assert (month_of(row.runs_out), row.next_port_bps) == (10, 2.5e9)


@pytest.mark.parametrize("growth", [-0.2, 0, 0.6])
def test_the_cheapest_sequence_holds_every_peak_of_a_season(growth):
    """Against every month in which the bundle of 1 Gb/s could give way to one 10 Gb/s port."""
    one = link(1800, capacity="2x1 Gb/s", growth=growth)
    result = ahead(one, season=SEASON, ports="1G, 10G", prices="100, 450", discount_rate="20%")
    members = np.maximum.accumulate(np.ceil(loads(result) / 992).clip(2))
    costs = 100 * np.diff(members, prepend=2) / 1.2 ** (MONTHS / 12)
    least = min(costs.sum(), *(costs[:m].sum() + 450 / 1.2 ** (m / 12) for m in MONTHS))
    orders = result.orders
    paid = orders.price / 1.2 ** (orders.ordered.map(month_of) / 12)
    assert paid.sum() == pytest.approx(least) and least > 0
    assert not result.spend.links_at_risk.any()


def priced(count, options=(), **settings):
    links = [
        link(700 + at, str(at), capacity="1 Gb/s", extra={"region": "ns"[at % 2]})
        for at in range(count)
    ]
    settings = {"growth": "15%", "growth_high": "40%", "ports": "1G", "prices": "100", **settings}
    return ahead(*links, options={"monthly": False, **dict(options)}, **settings)


def test_one_links_budget_runs_from_its_low_path_to_its_high_one():
    total = priced(1).total_spend.iloc[0]
    assert (total.spend_low, total.spend, total.spend_high) == (0, 100, 100)
    sure = priced(1, growth_high="15%").spend
    assert sure.spend_low.tolist() == sure.spend.tolist() == sure.spend_high.tolist()


def test_the_budgets_range_widens_as_links_err_together():
    totals = [priced(40, growth_correlation=r).total_spend.iloc[0] for r in ("0%", "50%", "100%")]
    widths = [each.spend_high - each.spend_low for each in totals]
    assert widths[0] < widths[1] / 2 and widths[1] < widths[2]
    assert totals[2].spend_low == 0


def test_each_year_and_group_has_a_range_within_any_limit():
    result = priced(20, {"by": "region", "budget_per_year": 900})
    spend, saved = result.spend, json.loads(result.to_json())
    assert spend.spend.between(spend.spend_low, spend.spend_high).all() and len(spend) == 9
    assert spend.spend_high.max() == pytest.approx(900)
    assert [each.get("group") for each in saved["total_spend"]] == [None, "n", "s"]
    assert "(80% range: " in result.headline


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_the_draws_have_the_range_of_every_outcome_counted_out(correlation):
    spend = np.array([[0, 0, 1, 3, 9], [0, 2, 2, 5, 5], [1, 1, 1, 1, 8.0]])
    common = np.array([NormalDist().inv_cdf(u) for u in (np.arange(200) + 0.5) / 200])
    edges = [-math.inf, *(NormalDist().inv_cdf(u) for u in (0.2, 0.4, 0.6, 0.8)), math.inf]
    law = np.vectorize(NormalDist(0, math.sqrt(1 - correlation)).cdf)
    fifths = np.diff(law(np.subtract.outer(edges, math.sqrt(correlation) * common)), axis=0)
    outcomes = sorted(
        (spend[range(3), paths].sum(), fifths[list(paths)].prod(axis=0).mean())
        for paths in product(range(5), repeat=3)
    )
    amounts, shares = np.transpose(outcomes)
    draws = draw_spend(spend[..., None], [None] * 3, correlation, None)[None][:, 0]
    expected = amounts[np.searchsorted(shares.cumsum(), [0.1, 0.9])]
    assert find_range(draws, 5) == pytest.approx(expected, abs=1)


def test_months_are_given_only_on_request_and_in_every_output(tmp_path):
    assert (
        "months" not in json.loads(ahead(link(), options={"monthly": False}).to_json())["links"][0]
    )
    result = ahead(link(growth="20%"))
    assert json.loads(result.to_json())["links"][0]["months"][12]["date"] == "2031-01-01"
    result.to_csv(path := tmp_path / "a.csv")
    assert pd.read_csv(path)["2031-01.load_bps"].item() == pytest.approx(600e6)
    result.to_excel(path := tmp_path / "a.xlsx")
    assert len(pd.read_excel(path, "Months", engine="openpyxl")) == 37


PRICES = {"ports": "1G, 10G", "prices": "100, 450"}


def test_an_order_for_a_month_after_the_end_has_its_date_and_a_note():
    one = link(800, capacity="1 Gb/s", growth="20%")  # it passes 992 Mb/s in month 15
    result = ahead(one, lead_time="6 months", options={"years": 1}, **PRICES)
    assert month_of(result.links.order_by[0]) == 9 and pd.isna(result.links.runs_out[0])
    assert "order-for-later" in [note.code for note in result.notes]


def test_nothing_is_bought_before_it_has_a_load_or_for_a_miss_that_is_over():
    changes = [
        Change(link="new", month="2032-03", load={"web": "100 Mb/s"}),
        Change(link="a", month="2030-03", load={"web": "-900 Mb/s"}),
    ]
    links = link(1100, capacity="1 Gb/s"), Link(name="new")
    result = ahead(*links, changes=changes, lead_time="6 months", **PRICES)
    assert result.orders.link.tolist() == ["new"] and month_of(result.orders.ordered[0]) == 20
    assert result.spend.days_missed.tolist() == pytest.approx([2 * 365 / 12, 0, 0])
    assert result.links.growth_source[0] == "given"


def test_a_years_port_holds_the_peak_since_the_last_date():
    years = ahead(link(800), season=SEASON).years
    assert years.peak_capacity_bps[1] == pytest.approx(1e6 * (800 * 1.6 / 1.1 + 8), rel=2e-4)
    assert years.port_bps.tolist() == [1e9, 2.5e9, 2.5e9, 2.5e9]


def test_the_first_years_range_buys_no_port_that_only_hindsight_would():
    one = link(900, capacity="1 Gb/s", growth="10%", growth_high="100%")
    assert ahead(one, options={"years": 5, "monthly": False}, **PRICES).spend.spend_high[0] == 100


def test_subscribers_are_carried_from_their_month_with_their_load():
    service = WEB.model_copy(update={"load_per_subscriber": "1 Mb/s"})
    one = Link(name="a", capacity="1 Gb/s", subscribers=400, growth="30%", as_of="2028-07")
    row = ahead(one, services=[service]).links.iloc[0]
    assert row.max_subscribers in (991, 992) and row.subscribers_reached == row.runs_out


def test_a_variation_does_not_relax_a_ceiling():
    fields = {"capacity": "2 Gb/s", "growth": "25%", "growth_high": "50%", "max_utilisation": "35%"}
    steady, varied = (ahead(link(variation=v, **fields), lead_time="1 year") for v in (0, "20%"))
    assert steady.links.order_by[0] == varied.links.order_by[0]
    assert steady.months.safe_capacity_bps[24] == varied.months.safe_capacity_bps[24]


def test_a_growth_that_is_asked_for_takes_no_range_from_a_service_that_is_not_carried():
    voice = VOICE.model_copy(update={"growth": "0%", "growth_high": "80%"})
    assert (
        ahead(link(), services=[WEB, voice], options={"growth": "30%"}).links.growth_high[0] == 0.3
    )


def test_the_months_after_the_end_are_solved_exactly_too_if_that_is_asked(monkeypatch):
    asked, assess = [], load_cases.assess

    def record(link, capacity, **options):
        asked.append(options["exact"])
        return assess(link, capacity, **options)

    monkeypatch.setattr(load_cases, "assess", record)
    options = {"years": 1, "exact": True, "jobs": 1}
    result = ahead(
        link(800, capacity="1 Gb/s", growth="20%"), lead_time="6 months", options=options
    )
    assert month_of(result.links.order_by[0]) == 9 and set(asked) == {True}


def test_changes_need_a_plan(tmp_path, capsys):
    assert run(["forecast", "--load", "web=1Gb/s", "--changes", str(tmp_path / "a.csv")]) == 2
    assert "--changes needs a plan" in capsys.readouterr().err
