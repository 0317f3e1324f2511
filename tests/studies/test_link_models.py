"""Every field of a plan reaches the link model, in bits and seconds."""

import pytest

from dimension import Elastic, Link, Plan, Stream
from dimension.link.model import Boost, Calls, Flows, Interruptions, LinkModel, Vacations
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers
from queues.distributions import Deterministic, Erlang, Exponential

VOICE = Stream(name="voice", rate="100 kb/s", holding="3 min", max_blocking="1%")
WEB = Elastic(name="web", size="1 MB")


def model(services, **link):
    plan = Plan(services=services, links=[Link(name="a", **link)])
    return Survey(plan, Workers()).subjects[0].cases[0]


@pytest.mark.parametrize("load", ["50 Erl", "1800 CCS", "5 Mb/s", "1000 /h", "2.25 GB/h"])
def test_every_way_to_write_a_load_of_calls(load):
    assert model([VOICE], load={"voice": load}).calls[0].erlangs == pytest.approx(50)


@pytest.mark.parametrize("load", ["16 Mb/s", "7200 /h", "7.2 GB/h"])
def test_every_way_to_write_a_load_of_flows(load):
    assert model([WEB], load={"web": load}).flows[0].arrival_rate == pytest.approx(2)


def test_subscribers_add_to_a_load_in_another_unit():
    voice = Stream(name="voice", rate="100 kb/s", holding="3 min", load_per_subscriber="0.1 Erl")
    link = model([voice], load={"voice": "1 Mb/s"}, subscribers=200)
    assert link.calls[0].erlangs == pytest.approx(30)


def test_a_service_without_load_stays_only_if_another_rejoins_as_it():
    services = [
        Elastic(name="first", size="1 kB", retransmit="10%", retransmit_as="second"),
        Elastic(name="second", size="1 kB", retransmit="10%", retransmit_as="third"),
        Elastic(name="third", size="1 kB", retransmit="10%", retransmit_as="second"),
        WEB,
    ]
    link = model(services, load={"first": "5 /s", "web": "0 Mb/s"}, discipline="fifo")
    assert {f.name: f.arrival_rate for f in link.flows} == {"first": 5, "second": 0, "third": 0}


def test_the_fields_of_a_shared_link():
    voice = Stream(name="voice", rate="2 b/s", holding="3 s", reserve="4 b/s", max_blocking="1%")
    web = Elastic(
        name="web",
        size="10 b",
        size_distribution="erlang k=3",
        peak_rate="9 b/s",
        min_rate="1 b/s",
        reserve="5 b/s",
        weight=2,
        percentile=95,
        at_size="20 b",
        max_blocking="2%",
        max_sojourn="7 s",
        min_throughput="6 b/s",
    )
    link = model(
        [voice, web],
        load={"voice": "8 Erl", "web": "4 /s"},
        policy="segregated",
        stream_capacity="30 b/s",
        max_flows=40,
        interruption="2 s",
        interruption_distribution="deterministic",
        uptime="1 min",
    )
    targets = {"max_blocking": 0.02, "max_sojourn": 7, "min_throughput": 6}
    assert link == LinkModel(
        (Calls("voice", 8, 2, 3, 4, 0.01),),
        (Flows("web", 4, Erlang(10, 3), 9, 1, 5, 2, percentile=0.95, at_size=20, **targets),),
        "segregated",
        30,
        40,
        interruptions=Interruptions(Deterministic(2), 60),
    )


def test_the_fields_of_a_message():
    data = Elastic(
        name="data",
        size="10 b",
        priority=2,
        deadline="3 s",
        deadline_distribution="exponential",
        rejection="truncate",
    )
    assert model([data], load={"data": "1 /s"}, discipline="priority").flows == (
        Flows(
            "data", 1, Exponential(10), priority=2, deadline=Exponential(3), rejection="truncate"
        ),
    )


@pytest.mark.parametrize(
    ("fields", "vacations", "boost"),
    [
        ({"schedule": "n-policy", "schedule_limit": 3}, Vacations("n-policy", None, 3), None),
        (
            {"vacation": "2 s", "schedule": "bernoulli", "schedule_probability": 0.5},
            Vacations("bernoulli", Exponential(2), probability=0.5),
            None,
        ),
        ({"boost": 2, "boost_above": 5}, None, Boost(2, 5, 5)),
        ({"boost": 2, "boost_above": 5, "boost_until": 0}, None, Boost(2, 5, 0)),
    ],
)
def test_the_fields_of_a_transmitter(fields, vacations, boost):
    link = model([WEB], load={"web": "1 /s"}, discipline="fifo", **fields)
    assert (link.vacations, link.boost) == (vacations, boost)
