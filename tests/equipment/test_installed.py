"""Directions and bundles: what is installed, and what falls on each part of it."""

import pytest
from pytest import approx

import dimension
from dimension import Elastic, InputError, Link, Plan


def test_a_link_is_reported_by_its_worse_direction(web_link):
    back = {"reverse_load": {"web": "90 Mb/s"}}
    link = dimension.size(
        web_link(100, variation="10%", reverse_variation="50%", **back)
    ).links.iloc[0]
    assert (link.direction, link.load_bps) == ("out", approx(90e6))
    assert link.capacity_bps == approx(143e6, rel=1e-4)
    assert dimension.size(web_link(100, **back)).links.direction[0] == "in"


def test_the_lighter_direction_can_run_the_greater_risk(web_link):
    back = {"reverse_load": {"web": "50 Mb/s"}, "reverse_variation": "100%"}
    both = dimension.check(web_link(100, capacity="158 Mb/s", variation="5%", **back)).links
    alone = dimension.check(web_link(50, capacity="158 Mb/s", variation="100%")).links
    assert both.direction[0] == "in" and both.risk[0] == approx(alone.risk[0], rel=1e-3)


def test_each_direction_has_its_own_capacity(web_link):
    back = {"reverse_load": {"web": "80 Mb/s"}, "reverse_capacity": "100 Mb/s"}
    plan = web_link(600, capacity="1 Gb/s", growth="10%", **back)
    sized, checked = dimension.size(plan).links.iloc[0], dimension.check(plan).links.iloc[0]
    assert (sized.capacity_bps, sized.reverse_capacity_bps) == approx((608e6, 88e6), rel=1e-4)
    assert (sized.direction, sized.installed_utilisation) == ("out", approx(0.8))
    assert (checked.direction, checked.headroom) == ("out", approx(92 / 80, rel=1e-4))
    assert str(dimension.forecast(plan, start="2030-01").links.runs_out[0].date()) == "2031-07-01"


@pytest.mark.parametrize(
    ("one_way", "names", "load"),
    [(None, ["AB"], 1500), (True, ["AB"], 1500), (False, ["AB", "BA"], 750)],
)
def test_opposite_rows_are_one_link_unless_the_plan_says_otherwise(network, one_way, names, load):
    rows = {name: {"capacity": "1 Gb/s"} for name in ("AB", "BA")}
    result = dimension.check(network(rows, {"AB": {"load": {"web": "1.5 Gb/s"}}}, one_way=one_way))
    assert (result.links.name.tolist(), result.links.load_bps[0]) == (names, load * 1e6)
    assert result.meets_targets == (one_way is False)
    assert any("one_way" in note for note in result.notes) == (one_way is None)


def test_one_way_rows_keep_their_own_loads_capacities_and_metrics(network):
    rows = {
        "AB": {"capacity": "1 Gb/s", "metric": 5},
        "BA": {"capacity": "100 Mb/s", "load": {"web": "30 Mb/s"}},
        "AC": {"capacity": "1 Gb/s"},
        "CB": {"capacity": "1 Gb/s"},
    }
    demands = {"AB": {"load": {"web": "200 Mb/s"}}, "BC": {"load": {"web": "10 Mb/s"}}}
    links = dimension.check(network(rows, demands, one_way=True)).links
    assert links.load_bps.tolist() == approx([40e6, 210e6, 200e6])
    assert (links.direction[0], links.utilisation[0]) == ("B > A", approx(0.4))


def test_a_row_of_one_direction_has_no_reverse(network):
    with pytest.raises(InputError, match="give the other a row of its own"):
        network({"AB": {"reverse_load": {"web": "1 Mb/s"}}}, {}, one_way=True)


@pytest.mark.parametrize(("spares", "time"), [(0, 8 / 40), (1, 8 / 20), (2, float("inf"))])
def test_each_working_member_has_an_even_part_of_the_load(web_link, spares, time):
    result = dimension.check(web_link(240, capacity="4x100 Mb/s", spare_members=spares))
    assert result.services.mean_sojourn_s[0] == approx(time)
    link = result.links.iloc[0]
    assert (link.load_bps, link.capacity_bps, link.installed_members) == (240e6, 400e6, 4)
    assert link.headroom == approx(92 * (4 - spares) / 240, rel=1e-4)


def test_calls_on_a_bundle_lose_the_gain_of_one_group():
    link = Link(name="a", load={"video": "40 Erl"}, capacity="4x90 Mb/s")
    services = dimension.check(Plan(links=[link])).services
    assert (services.channels[0], services.load_erlangs[0]) == (72, 40)
    assert services.blocking[0] == approx(0.007142, rel=1e-3)  # 10 Erl on 18 circuits


def test_a_flow_gets_no_more_than_one_member_gives(web_link):
    fast = [Elastic(name="web", size="1 GB", min_throughput="12 Gb/s")]
    assert dimension.check(web_link(1000, None, fast, capacity="40 Gb/s")).meets_targets
    assert not dimension.check(web_link(1000, None, fast, capacity="4x10 Gb/s")).meets_targets
    sized = dimension.size(web_link(1000, {"ports": "10 Gb/s"}, fast))
    assert not sized.meets_targets and "no port or bundle" in sized.links.problem[0]
    priced = {"ports": "10 Gb/s, 100 Gb/s", "prices": "900, 6000"}
    assert dimension.size(web_link(1000, priced, fast)).links.price[0] == 6000


def test_a_single_port_has_no_member_to_spare(web_link):
    link = dimension.check(web_link(1, {"spare_members": 1}, capacity="1 Gb/s")).links.iloc[0]
    assert not link.meets_targets and "no port is left" in link.problem


def test_a_bundle_in_a_network_is_measured_from_end_to_end(network):
    links = {"AB": {"capacity": "4x18 Mb/s"}, "BC": {"capacity": "1 Gb/s"}}
    result = dimension.check(network(links, {"AC": {"load": {"video": "40 Erl"}}}))
    assert result.demands.blocking[0] == approx(0.007142, rel=1e-3)


def test_links_without_a_capacity_are_listed_and_the_others_checked(network):
    demands = {name: {"load": {"web": "10 Mb/s"}} for name in ("AB", "AC")}
    result = dimension.check(network({"AB": {"capacity": "1 Gb/s"}, "BC": {}}, demands))
    assert result.meets_targets and "not checked, for lack of a capacity: 'BC'" in result.notes
    assert result.links.meets_targets.isna().tolist() == [False, True]
    assert result.links.needed_bps[1] == approx(18e6, rel=1e-4)
    assert result.demands.meets_targets.isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("failures", "names"), [("links", "AB AC CB AD DB duct"), ("nodes", "A B C D duct")]
)
def test_links_that_share_a_risk_fail_as_one(network, failures, names):
    links = {
        name: {"capacity": "1 Gb/s", "shared_risk": "duct" * (name < "AD")}
        for name in ("AB", "AC", "CB")
    }
    links |= {"AD": {"capacity": "50 Mb/s", "metric": 5}, "DB": {"capacity": "1 Gb/s"}}
    plan = network(links, {"AB": {"load": {"web": "100 Mb/s"}}}, failures=failures)
    found = dimension.size(plan).failures.set_index("name")
    assert " ".join(found.index) == names
    assert found.overloads.dropna().to_dict() == {"duct": "AD"}
    assert len(dimension.check(plan, failures="all").failures) == 5 + 4 + 1


def test_failures_of_one_name_are_told_apart(network):
    plan = network({"AB": {"shared_risk": "A, AB"}}, {"AB": {}}, failures="all")
    assert dimension.size(plan).failures.name.tolist() == [
        "AB",
        "node A",
        "B",
        "group A",
        "group AB",
    ]


@pytest.mark.parametrize("question", [dimension.size, dimension.check, dimension.forecast])
def test_no_member_is_added_to_ports_whose_directions_differ(web_link, question):
    back = {"reverse_load": {"web": "150 Mb/s"}, "reverse_capacity": "100 Mb/s"}
    money = {"ports": "100 Mb/s, 1 Gb/s", "prices": "100, 300"}
    link = question(web_link(400, money, capacity="1 Gb/s", **back)).links.iloc[0]
    assert (link.upgrade, link.upgrade_bps, link.upgrade_price) == ("new 1 Gb/s", 1e9, 300)


def test_a_single_port_that_may_be_down_misses_every_day_and_needs_one_more(web_link):
    plan = web_link(10, capacity="100 Mb/s", variation="10%", spare_members=1)
    link = dimension.check(plan).links.iloc[0]
    assert (link.risk, link.upgrade) == (1, "add 1x100 Mb/s")


def test_fields_of_a_direction_or_a_day_that_have_no_effect_are_named(web_link, network):
    routed = network({"AB": {"variation": "50%"}}, {"AB": {"load": {"web": "1 Mb/s"}}})
    assert any("variation and median_day of link 'AB' have no effect" in n for n in routed.notes)
    one_way = Link(name="a", load={"voice": "9 Erl"}, reverse_load={"web": "1 Mb/s"})
    assert any("voice loads only one direction" in n for n in Plan(links=[one_way]).notes)
    assert not web_link(5, variation="50%", reverse_load={"web": "1 Mb/s"}).notes


def test_a_forecast_says_where_no_port_on_sale_will_do():
    big = Elastic(name="big", size="10 GB", min_throughput="12 Gb/s")
    link = Link(name="a", load={"big": "5 Gb/s"})
    result = dimension.forecast(Plan(services=[big], links=[link], ports="10 Gb/s", prices=[900]))
    assert result.links.final_port_bps.isna().all() and "no port" in result.links.problem[0]
    assert not result.meets_targets and any("spend is too low" in n for n in result.notes)


def test_rows_that_differ_in_a_field_of_the_whole_link_are_named(network):
    links = {"AB": {"max_utilisation": "90%"}, "BA": {"max_utilisation": "50%"}}
    plan = network(links, {"AB": {"load": {"web": "1 Mb/s"}}}, risk="1%")
    notes = " ".join(dimension.size(plan).notes)
    assert "differ in max_utilisation; the lower holds" in notes and "risk has no effect" in notes
