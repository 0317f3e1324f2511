"""Plans built in Python: their fields, the rules between fields, and the catalogue."""

import pickle
from datetime import timedelta

import pandas as pd
import pytest

from dimension import Demand, Elastic, InputError, Link, Plan, Stream

VOICE = Stream(name="voice", rate="64 kb/s", holding="3 min", max_blocking="1%")
FIFO = {"discipline": "fifo"}
AWAY = FIFO | {"vacation": "1 ms"}


def plan(service=(), link=(), **settings):
    data = Elastic(name="data", size="1 MB", **dict(service))
    link = Link(**{"name": "a", "load": {"data": "1 Mb/s"}, **dict(link)})
    return Plan(services=[VOICE, data], links=[link], **settings)


def test_every_bad_field_is_named_with_its_fix():
    with pytest.raises(ValueError) as caught:
        Link(name="a", capacity=100, policy="mixd", max_flows=True, metric=float("inf"), polcy="x")
    assert caught.value.faults == (
        "link 'a', capacity: '100' has no unit; write it like '100 Mb/s'",
        "link 'a', policy: 'mixd' is not a choice; did you mean 'mixed'?",
        "link 'a', max_flows: 'true' is not a whole number",
        "link 'a', metric: 'inf' is not a finite number",
        "link 'a', polcy: no such field; did you mean 'policy'?",
    )
    assert pickle.loads(pickle.dumps(caught.value)).faults == caught.value.faults


def test_a_field_of_the_other_kind_is_refused_unless_it_is_the_default():
    with pytest.raises(InputError, match="peak_rate: does not apply where kind is stream"):
        Stream(name="voice", rate="64 kb/s", holding="3 min", peak_rate="1 Mb/s")
    assert Stream(**dict(VOICE), weight=1, min_rate="0 b/s") == VOICE


@pytest.mark.parametrize(
    ("service", "link", "named"),
    [
        ({}, {"policy": "integrated", "stream_capacity": "1 Mb/s"}, "stream_capacity integrated"),
        ({}, {"capacity": "1 Mb/s", "stream_capacity": "2 Mb/s"}, "stream_capacity above"),
        ({"min_rate": "2 Mb/s", "peak_rate": "1 Mb/s"}, {}, "min_rate peak_rate"),
        ({"min_rate": "1 Mb/s"}, {"discipline": "srpt"}, "min_rate discipline"),
        ({"deadline": "1 s"}, {}, "deadline discipline"),
        ({"retransmit": "1%"}, {"discipline": "fb"}, "retransmit discipline"),
        ({}, {"vacation": "1 ms"}, "vacation discipline"),
        ({}, {"schedule": "n-policy", "schedule_limit": 2}, "schedule discipline"),
        ({}, {"boost": 2, "boost_above": 3}, "boost discipline"),
        ({"rejection": "sojourn"}, FIFO, "rejection deadline"),
        ({"deadline_distribution": "exponential"}, FIFO, "deadline_distribution without"),
        ({}, FIFO | {"vacation_distribution": "deterministic"}, "vacation_distribution without"),
        ({}, FIFO | {"schedule": "gated"}, "schedule vacation"),
        ({}, AWAY | {"schedule": "e-limited"}, "e-limited schedule_limit"),
        ({}, AWAY | {"schedule": "bernoulli"}, "bernoulli schedule_probability"),
        ({}, AWAY | {"schedule_limit": 3}, "schedule_limit exhaustive"),
        ({}, AWAY | {"schedule": "n-policy", "schedule_limit": 2}, "vacation n-policy"),
        ({}, AWAY | {"schedule": "batch", "schedule_limit": 5, "max_flows": 4}, "limit max_flows"),
        (
            {},
            AWAY | {"schedule": "batch", "schedule_limit": 2, "discipline": "preemptive"},
            "batch preemptive",
        ),
        ({}, {"interruption": "1 s"}, "interruption uptime"),
        ({}, FIFO | {"boost": 2}, "boost boost_above"),
        ({}, FIFO | {"boost": 2, "boost_above": 3, "boost_until": 4}, "boost_until boost_above"),
        ({"retransmit": "1%", "retransmit_as": "dta"}, FIFO, "retransmit_as mean 'data'"),
        ({"retransmit": "1%", "retransmit_as": "voice"}, FIFO, "retransmit_as stream"),
        ({"weight": 2}, FIFO, "weight discipline"),
        ({"priority": 2}, {}, "priority discipline"),
        ({}, {"from_": "A"}, "from to"),
        ({}, {"from_": "A", "to": "A"}, "to from"),
        ({}, {"subscribers": 10}, "subscribers load_per_subscriber"),
        ({}, {"load": {"data": "3 Erl"}}, "data Erl elastic"),
        ({}, {"load": {"voise": "3 Erl"}}, "voise mean 'voice'"),
        ({}, {"load": {"voice": "1 Tb/s"}}, "15,625,000 limit"),
    ],
)
def test_a_combination_that_means_nothing_names_both_fields(service, link, named):
    with pytest.raises(InputError) as caught:
        plan(service, link)
    [fault] = caught.value.faults
    assert all(word in fault for word in named.split())


def test_defaults_and_unsolved_combinations_are_valid():
    defaults = {"rejection": "wait", "retransmit": 0, "priority": 1, "retransmit_as": "data"}
    assert plan(defaults, {"schedule": "Exhaustive", "metric": 1}, failures="none").notes == ()
    mixture = AWAY | {"boost": 2, "boost_above": 3, "interruption": "1 s", "uptime": "9 s"}
    assert plan({"deadline": "1 s", "peak_rate": "1 Mb/s", "retransmit": "5%"}, mixture).notes == ()


def test_a_weight_that_only_some_links_use_gets_a_note():
    both = plan({"weight": 2})
    queued = Link(name="b", load={"data": "1 Mb/s"}, discipline="fifo")
    [note] = Plan(services=both.services, links=[*both.links, queued]).notes
    assert "weight of service 'data'" in note and "fifo" in note


def test_the_rules_follow_demands_and_retransmission():
    first = Elastic(name="first", size="1 kB", retransmit="5%", retransmit_as="again")
    again = Elastic(name="again", size="1 kB", min_rate="1 kb/s")
    demand = Demand(from_="A", to="B", load={"first": "1 Mb/s"})
    with pytest.raises(InputError, match="link 'A-B', discipline: the min_rate of service 'again'"):
        Plan(services=[first, again], links=[Link(from_="A", to="B", **FIFO)], demands=[demand])


def test_the_faults_of_a_network():
    links = [Link(from_="Leeds", to="York"), Link(name="Leeds-York", from_="york", to="Hull")]
    with pytest.raises(InputError) as caught:
        Plan(links=links, demands=[Demand(from_="Leed", to="Hull")])
    duplicate, spelling, unknown = caught.value.faults
    assert "duplicate" in duplicate and "'york' is 'York'" in spelling
    assert "did you mean 'Leeds'" in unknown
    with pytest.raises(InputError, match="failures: means nothing without demands"):
        plan(failures="links")
    with pytest.raises(InputError, match="demands need links with from and to"):
        plan(demands=[Demand(from_="A", to="B")])


def test_at_most_32_services_on_a_link():
    services = [Stream(name=f"s{n}", rate="1 Mb/s", holding="1 s") for n in range(33)]
    loads = {service.name: "1 Erl" for service in services}
    assert Plan(services=services, links=[Link(name="a", load=loads | {"s0": "0 Erl"})])
    with pytest.raises(InputError, match="33 services, and the limit is 32"):
        Plan(services=services, links=[Link(name="a", load=loads)])


def test_the_catalogue_supplies_only_what_is_used():
    loaded = Plan(links=[Link(name="a", load={"backup": "1 Mb/s"})])
    assert [service.name for service in loaded.services] == ["backup"]
    assert "assumed: backup" in loaded.notes[0]
    subscribed = Plan(links=[Link(name="a", subscribers=10)])
    assert [service.name for service in subscribed.services] == ["voice", "video", "web"]


def test_a_plan_survives_pickling_and_json():
    original = plan({"size_distribution": "table kB 0:0 9:1"}, {"from_": "A", "to": "B"})
    assert pickle.loads(pickle.dumps(original)) == original
    assert Plan.model_validate_json(original.model_dump_json()) == original


def test_a_changed_copy_is_read_and_checked_like_a_new_record():
    link = Link(from_="A", to="B", capacity="1 Gb/s")
    changed = link.model_copy(update={"capacity": "2 Gb/s", "from": "C"})
    assert changed == Link(name="A-B", from_="C", to="B", capacity="2 Gb/s")
    with pytest.raises(InputError, match="did you mean 'policy'"):
        link.model_copy(update={"polcy": "mixed"})
    with pytest.raises(InputError, match="duplicate"):
        Plan(links=[link]).model_copy(update={"links": [link, link]})


@pytest.mark.parametrize("duration", [timedelta, pd.Timedelta])
def test_a_time_can_be_a_timedelta(duration):
    assert VOICE.model_copy(update={"holding": duration(minutes=3)}) == VOICE
    assert str(plan(lead_time=duration(days=45)).lead_time) == "45 days"
    with pytest.raises(InputError, match="must be above 0"):
        VOICE.model_copy(update={"holding": duration(seconds=-1)})


def test_a_time_keeps_the_nanoseconds_of_pandas():
    assert Link(name="a", delay=pd.Timedelta(1500, "ns")).delay == 1.5e-6
