"""Parents, against single links that were given the same loads by hand."""

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension import Change, Demand, Elastic, InputError, Link, Plan

WEB = Elastic(name="web", size="2 MB", peak_rate="50 Mb/s", max_sojourn="0.5 s")


def plan(*links, services=(WEB,), **settings):
    return Plan(services=services, links=[Link(**link) for link in links], **settings)


def sector(name, load, **fields):
    return {"name": name, "parent": "tower", "load": {"web": f"{load} Mb/s"}, **fields}


def by_name(result):
    return result.links.set_index("name")


def test_a_parent_is_sized_for_all_the_links_under_it_together(tiers):
    links = (
        {"name": "core", "load": {"basic": "50M"}},
        {"name": "olt", "parent": "core"},
        {
            "name": "a",
            "parent": "olt",
            "subscribers": {"basic": 30, "gig": 8},
            "population": "finite",
        },
        {
            "name": "b",
            "parent": "olt",
            "subscribers": {"basic": 10, "fast": 9},
            "population": "finite",
        },
    )
    counts = {"subscribers": {"basic": 40, "fast": 9, "gig": 8}, "population": "finite"}
    flat = plan(
        {"name": "core", "load": {"basic": "50M"}, **counts},
        {"name": "olt", **counts},
        services=tiers,
    )
    sized = dimension.size(plan(*links, services=tiers)).links
    assert sized.needed_bps[:2].tolist() == pytest.approx(
        dimension.size(flat).links.needed_bps.tolist()
    )
    assert sized.needed_bps[1] < sized.needed_bps[2:].sum()


def test_children_keep_their_busy_days_unless_the_parent_has_its_own():
    children = sector("a", 100, variation="50%"), sector("b", 60)
    designs = [
        dimension.size(
            plan({"name": "tower", **own}, *children, variation="10%")
        ).links.design_load_bps[0]
        for own in ({}, {"variation": "20%"})
    ]
    assert designs == pytest.approx([150e6 + 66e6, 192e6])


def test_each_direction_is_added_by_itself():
    links = (
        {"name": "tower"},
        sector("a", 100, reverse_load={"web": "5M"}),
        sector("b", 10, reverse_load={"web": "120M"}),
        sector("c", 7),
    )
    tower = dimension.size(plan(*links)).links.iloc[0]
    assert (tower.load_bps, tower.direction) == (pytest.approx(132e6), "out")


def tower(count=60, capacity="300M", **fields):
    own = {"capacity": "250M", "subscribers_in_load": True}
    children = (
        sector("a", 2 * count, subscribers=count, **own),
        sector("b", 90, subscribers=30, **own),
    )
    return plan({"name": "tower", "capacity": capacity, **fields}, *children)


@pytest.mark.parametrize(
    ("capacity", "limited_by"), [("300M", "tower"), ("230M", "tower"), ("1G", None)]
)
def test_a_child_can_sell_only_what_its_uplink_has_room_for(capacity, limited_by):
    a = by_name(dimension.check(tower(capacity=capacity))).loc["a"]
    assert (
        a.subscribers_limited_by if limited_by else None,
        pd.isna(a.subscribers_limited_by),
    ) == (limited_by, not limited_by)
    counts = a.max_subscribers, a.max_subscribers + 1
    assert [dimension.check(tower(n, capacity)).meets_targets for n in counts] == [True, False]


def test_an_uplink_with_no_capacity_passes_on_the_limit_of_its_own():
    links = [*tower(capacity=None, parent=None).links, Link(name="core", capacity="300M")]
    links[0] = links[0].model_copy(update={"parent": "core"})
    a = by_name(dimension.check(Plan(services=[WEB], links=links))).loc["a"]
    expected = by_name(dimension.check(tower())).max_subscribers["a"]
    assert (a.max_subscribers, a.subscribers_limited_by) == (expected, "core")


def test_a_measured_parent_has_its_children_in_its_load(codes):
    own = {"load": {"web": "210 Mb/s"}}
    assert "children-added" in codes(tower(**own))
    assert dimension.check(tower(**own)).links.load_bps[0] == pytest.approx(420e6)
    measured, summed = (
        dimension.check(p).links for p in (tower(**own, children_in_load=True), tower())
    )
    for column in ("load_bps", "subscribers", "max_subscribers", "contention_ratio"):
        assert measured[column].tolist() == pytest.approx(summed[column].tolist())


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ({}, 100 * 1.5 + 60 + 20),
        ({"growth": "10%"}, 160 * 1.1 + 20),
        ({"load": {"web": "140M"}, "children_in_load": True, "growth": "0%"}, 140 + 20),
    ],
)
def test_a_forecast_follows_the_childrens_growth_and_changes(own, expected):
    change = Change(link="b", month="2031-01", load={"web": "20 Mb/s"})
    growing = plan(
        {"name": "tower", **own}, sector("a", 100, growth="50%"), sector("b", 60), changes=[change]
    )
    years = dimension.forecast(growing, start="2030-01", years=1).years
    assert years.load_bps[1] == pytest.approx(expected * 1e6)


def test_a_child_is_full_of_subscribers_when_its_uplink_is():
    links = by_name(dimension.forecast(tower(), start="2030-01", growth="20%"))
    reached = links.subscribers_reached
    assert reached["b"] == reached["tower"]
    assert 0 <= (links.runs_out["tower"] - reached["tower"]).days <= 31  # subscribers are whole
    assert links.runs_out["b"] > links.runs_out["tower"]


@pytest.mark.parametrize("rows", ["a,a", "a,b\nb,c\nc,a\nd,a"])
def test_a_circle_is_refused_once(read, rows):
    with pytest.raises(
        InputError, match=r"link 'a', parent: makes a circle, a > .*a; leave"
    ) as error:
        read(f"link,parent\n{rows}")
    assert str(error.value).count("a circle") == 1


def test_other_parents_that_cannot_be():
    with pytest.raises(InputError, match="there is no link 'tower'; did you mean 'towers'"):
        plan({"name": "towers"}, sector("a", 1))
    with pytest.raises(InputError, match="limit of 50 links above it"):
        plan({"name": "0"}, *({"name": str(n + 1), "parent": str(n)} for n in range(2000)))
    with pytest.raises(InputError, match="write the traffic as a demand"):
        demand = Demand(from_="A", to="B", load={"web": "1M"})
        plan({"name": "tower", "from": "A", "to": "B"}, sector("a", 1), demands=[demand])


def test_a_column_of_other_parents_stays_the_planners_own(read, codes):
    own = read("link,web (Mb/s),parent\na,5,Acme Holdings\nb,6,a")
    assert [(link.parent, link.extra["parent"]) for link in own.links] == [
        (None, "Acme Holdings"),
        (None, "a"),
    ]
    assert "column-not-a-field" in codes(own)
    assert read("link,web (Mb/s),Parent\nTower 1,,\nb,6,tower 1").links[1].parent == "Tower 1"


def test_parents_read_back(reads_back):
    reads_back(tower(children_in_load=False, population="finite"))


@pytest.fixture
def series():
    hours = pd.date_range("2030-01-01", periods=24 * 31, freq="h", name="time")
    shape = 0.6 + 0.4 * np.cos((hours.hour - 20) / 24 * 2 * np.pi)
    loads = {"tower": 190, "a": 120, "b": 70}
    return pd.DataFrame({f"{n} (Mb/s)": load * shape for n, load in loads.items()}, hours)


@pytest.mark.parametrize("services", [None, [WEB]], ids=["built in", "own"])
def test_busy_hour_and_review_mark_what_they_measure(series, services, tmp_path):
    path = tmp_path / "inventory.xlsx"
    links = {"link": ["tower", "a", "b"], "capacity": ["1G", "200M", "200M"]}
    links |= {"parent": [None, "tower", "tower"], "subscribers": [None, 60, 40]}
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(links).to_excel(book, sheet_name="links", index=False)
        if services:
            web = {"service": ["web"], "size": ["2 MB"], "max_sojourn": ["1 s"]}
            pd.DataFrame(web).to_excel(book, sheet_name="services", index=False)
    dimension.review(series, path, years=1, jobs=1).to_excel(saved := tmp_path / "review.xlsx")
    for measured in (
        dimension.measure_loads(series, links=path).to_plan(),
        dimension.read_plan(saved),
    ):
        checked = dimension.check(measured).links
        assert checked.load_bps.tolist() == pytest.approx([190e6, 120e6, 70e6])
        assert checked.subscribers.tolist() == [100, 60, 40]
        assert checked.max_subscribers[1] == int(60 * checked.headroom[1])


def test_a_typed_mark_is_not_overwritten(series):
    links = pd.DataFrame({"link": ["a"], "subscribers": [60], "subscribers_in_load": [False]})
    assert (
        dimension.measure_loads(series, links=links).to_plan().links[1].subscribers_in_load is False
    )


def test_a_misspelt_parent_is_not_lost_among_the_notes(read):
    result = dimension.check(
        read("link,capacity,parent,web (Mb/s)\nolt,100M,,\na,1G,olt,40\nb,1G,otl,90")
    )
    assert "no uplink carries its links" in " ".join(repr(result).split())


def test_a_measured_parent_that_its_children_outgrow(codes):
    parent = {
        "name": "tower",
        "capacity": "200M",
        "load": {"web": "130M"},
        "children_in_load": True,
    }
    child = sector("a", 40, capacity="1G", subscribers=20, subscribers_in_load=True, growth="50%")
    result = dimension.forecast(plan(parent, child), start="2030-01")
    tower, a = (row for _, row in result.links.iterrows())
    assert tower.more_subscribers == a.more_subscribers > 0
    assert a.subscribers_reached == pd.Timestamp("2030-01") + pd.DateOffset(
        months=int(12 * np.log(a.max_subscribers / 20) / np.log(1.5)) + 1
    )
    assert "parent-outgrown" in codes(result)


def test_one_measured_load_is_divided_among_the_tiers(series, tiers, tmp_path, codes):
    counts = {"a": {"basic": 24, "gig": 10}, "b": {"basic": 4, "fast": 15}}
    links = (
        {"name": n, "parent": "tower", "capacity": "1G", "subscribers": c}
        for n, c in counts.items()
    )
    typed = plan({"name": "tower", "capacity": "700M"}, *links, services=tiers)
    expected = dimension.check(typed)
    expected.to_excel(path := tmp_path / "plan.xlsx")
    loads, review = (
        dimension.measure_loads(series, links=path),
        dimension.review(series, path, years=1),
    )
    assert "divided-among-tiers" in set(codes(loads)) & set(codes(review))
    assert review.links.measured_load_bps.tolist() == pytest.approx([190e6, 120e6, 70e6])
    for measured in (loads.to_plan(), review.plan):
        found = dimension.check(measured)
        assert found.services.load_bps.tolist() == pytest.approx(
            expected.services.load_bps.tolist()
        )
        assert found.links.meets_targets.tolist() == [False, True, True]
    assert "tier-without-load" in codes(
        dimension.measure_loads(series, links=path, service="basic").to_plan()
    )
