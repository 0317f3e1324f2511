"""The most subscribers that fit, against checking the plan with that many and with one more."""

import pandas as pd
import pytest

import dimension
from dimension import Elastic, InputError, Link, Plan, Stream

SERVICES = [
    Stream(
        name="tv", rate="4 Mb/s", holding="9 min", max_blocking="1%", load_per_subscriber="0.3 Erl"
    ),
    Elastic(
        name="web",
        size="1 MB",
        peak_rate="50 Mb/s",
        max_sojourn="1 s",
        load_per_subscriber="2 Mb/s",
    ),
]


def plan(subscribers, services=SERVICES, **fields):
    link = Link(name="a", subscribers=subscribers, **{"capacity": "200 Mb/s"} | fields)
    return Plan(services=services, links=[link])


@pytest.mark.parametrize("present", [None, 10, 500])
@pytest.mark.parametrize(
    "fields",
    [
        {"load": {"web": "30 Mb/s"}, "variation": "25%"},
        {"max_utilisation": "40%"},
        {"capacity": "3x100 Mb/s", "spare_members": 1, "reverse_load": {"web": "9 Mb/s"}},
    ],
)
def test_one_more_would_miss_a_target(present, fields):
    most = dimension.check(plan(present, **fields)).links.max_subscribers[0]
    assert [dimension.check(plan(n, **fields)).meets_targets for n in (most, most + 1)] == [
        True,
        False,
    ]


def test_a_finite_population_is_counted_as_one():
    def checked(count, population):
        return dimension.check(plan(count, SERVICES[:1], population=population))

    most = checked(5, "finite").links.max_subscribers[0]
    assert most > checked(5, "infinite").links.max_subscribers[0]
    assert [checked(n, "finite").meets_targets for n in (most, most + 1)] == [True, False]


def test_none_fit_where_the_other_loads_are_too_much():
    assert dimension.check(plan(5, load={"web": "300 Mb/s"})).links.max_subscribers[0] == 0


def test_the_built_in_services_imply_no_subscribers():
    links = [Link(name="a", capacity="1 Gb/s", load={"web": "1 Mb/s"})]
    assert pd.isna(dimension.check(Plan(links=links)).links.max_subscribers[0])


def test_the_month_in_which_they_are_reached():
    growing = plan(20, max_utilisation="64%", capacity="250 Mb/s", growth="100%")
    link = dimension.forecast(growing, start="2030-01").links.iloc[0]
    assert (link.max_subscribers, link.subscribers_reached) == (50, pd.Timestamp("2031-05"))


def test_few_subscribers_are_pointed_out_unless_the_population_is_set():
    assert any("set population to finite" in note for note in plan(20).notes)
    assert plan(20, population="infinite").notes == plan(5000).notes == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"load_per_subscriber": "60 Mb/s"}, "below its peak_rate of 50 Mb/s"),
        ({"peak_rate": None}, "give service 'web' a peak_rate"),
        ({"burst": 20, "burst_share": "10%", "burst_duration": "1 s"}, "lower it to 10"),
    ],
)
def test_impossible_traffic_is_named(change, words):
    with pytest.raises(InputError, match=words):
        plan(20, [SERVICES[1].model_copy(update=change)], population="finite")


@pytest.mark.parametrize("present", [None, 0, 20])
def test_a_ceiling_counts_subscribers_at_their_load_as_written(present):
    capped = plan(present, SERVICES[1:], variation="30%", max_utilisation="50%")
    assert dimension.check(capped).links.max_subscribers[0] == 50


def test_a_link_that_is_loaded_only_on_the_way_back(network):
    def most(**fields):
        link = {"AB": {"capacity": "1 Gb/s", **fields}}
        result = dimension.check(network(link, {"BA": {"load": {"web": "9 Mb/s"}}}, SERVICES))
        assert not result.defects
        return result.links.max_subscribers[0]

    assert pd.isna(most(reverse_load={"web": "1 Mb/s"}))
    assert most(reverse_capacity="100 Mb/s") == most(reverse_capacity="100 Mb/s", subscribers=1) > 1
