"""Values that are almost surely a slip get a query, and usual ones none."""

import pytest

from dimension import Elastic, Link, Plan

WEB = Elastic(name="web", size="2 MB")


def notes(service=WEB, link=None, **settings):
    fields = {"capacity": "1 Gb/s", "load": {"web": "5 Mb/s"}} | (link or {})
    links = [Link(name=name, **fields) for name in "ab"]
    return Plan(services=[service], links=links, **settings).notes


@pytest.mark.parametrize(
    ("given", "query"),
    [
        ({"lead_time": "6 s"}, "lead_time: is 6 s; did you mean 6 months?"),
        ({"usable": "0.95%"}, "did you mean 95%?"),
        ({"usable": "5%"}, "only 5% of each port"),
        ({"risk": "0.05%"}, "did you mean 5%?"),
        ({"link": {"growth": "0.25%"}}, "link 'a' and 1 more, growth: is 0.25%; did you mean 25%?"),
        ({"link": {"growth": "2500%"}}, "did you mean 25%?"),
        ({"variation": "50%", "link": {"variation": "20%"}}, "each link has its own"),
        ({"link": {"round_trip": "30 s"}}, "did you mean 30 ms?"),
        ({"link": {"capacity": "1 kb/s"}}, "load of 5 Mb/s on a capacity of 1 kb/s"),
    ],
)
def test_a_slip_is_queried(given, query):
    [note] = notes(**given)
    assert query in note


def test_usual_values_are_not():
    link = {"growth": "2%", "variation": "30%", "round_trip": "600 ms"}
    assert notes(link=link, lead_time="2 weeks", usable="93%", risk="1%") == ()


def test_a_links_growth_says_that_it_overrides_a_services():
    growing = WEB.model_copy(update={"growth": "40%"})
    [note] = notes(growing, {"growth": "10%"})
    assert "takes the place of the 40% of service 'web'" in note
    assert notes(growing) == notes(growing, {"growth": "40%"}) == ()
