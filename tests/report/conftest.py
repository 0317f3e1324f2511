"""Small plans whose links between them have every kind of outcome, each studied once."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cache

import pandas as pd
import pytest

import dimension
from dimension import Demand, Elastic, Link, Plan, Stream

SERVICES = [
    Stream(name="voice", rate="1 Mb/s", holding="3 s", max_blocking="1%"),
    Elastic(name="web", size="1 Mb", max_sojourn="0.5 s"),
    Elastic(name="hasty", size="2 MB", peak_rate="50 Mb/s", max_sojourn="0.1 s"),
]
LINKS = [
    Link(
        name="roomy",
        capacity="100 Mb/s",
        load={"voice": "5 Erl", "web": "8 Mb/s"},
        extra={"site": "=York", "name": "own"},
    ),
    Link(name="=1+1", capacity="10 Mb/s", load={"voice": "0 Erl", "web": "7.5 Mb/s"}),
    Link(name="[red]swamped", capacity="10 Mb/s", load={"web": "12 Mb/s"}),
    Link(name="impossible", capacity="1 Gb/s", load={"hasty": "10 Mb/s"}),
    Link(name="idle", capacity="1 Gb/s", load={"web": "0 Mb/s"}),
    Link(name="growing", capacity="10 Mb/s", load={"web": "4 Mb/s"}, growth="50%"),
]
ARGUMENTS = {
    "size": {"sensitivity": True},
    "check": {},
    "compare": {},
    "forecast": {"start": date(2030, 1, 1), "years": 2},
    "simulate": {"precision": 0.2, "budget": 600},
}


@pytest.fixture(scope="session")
def ask():
    """Put a question, by name, to a plan."""
    with ThreadPoolExecutor(1) as executor:  # so that no simulation starts processes
        yield lambda question, plan: getattr(dimension, question)(
            plan, executor=executor, **ARGUMENTS[question]
        )


@pytest.fixture(scope="session")
def answered(ask):
    """The result of a question, by name, about the links above."""
    plan = Plan(services=SERVICES, links=LINKS, usable="90%", lead_time="3 months")
    return cache(lambda question: ask(question, plan))


@pytest.fixture(params=ARGUMENTS)
def question(request):
    return request.param


@pytest.fixture(scope="session")
def network():
    """A triangle with a spur, checked under every link failure."""
    links = [
        Link(name=a + b, from_=a, to=b, capacity="20 Mb/s") for a, b in ("AB", "BC", "CA", "CD")
    ]
    demands = [
        Demand(name="near", from_="A", to="B", load={"voice": "3 Erl", "web": "0 Mb/s"}),
        Demand(name="far", from_="A", to="D", load={"web": "2 Mb/s"}, extra={"owner": "x"}),
    ]
    return dimension.check(
        Plan(services=SERVICES[:2], links=links, demands=demands, failures="links")
    )


@pytest.fixture(scope="session")
def budgeted():
    """Two links whose loads double yearly; one is short in its first year, one in its third."""
    links = [
        Link(name=name, capacity="10 Mb/s", load={"web": load}, growth="100%", extra={"area": name})
        for name, load in (("soon", "5 Mb/s"), ("later", "1.5 Mb/s"))
    ]
    money = {"ports": "10 Mb/s, 100 Mb/s", "prices": "900, 1000", "currency": "EUR"}
    plan = Plan(services=SERVICES[1:2], links=links, variation="10%", **money)
    return dimension.forecast(plan, start="2030-01", years=3, by="area")


@pytest.fixture(scope="session")
def replayed():
    """Four days on two links that can take 8 Mb/s; one carries 9 for two hours of the third."""
    hours = pd.date_range("2030-01-01", periods=96, freq="h")
    series = pd.DataFrame({"time": hours, "busy (Mb/s)": 5.0, "calm (Mb/s)": 1.0})
    series.loc[60:61, "busy (Mb/s)"] = 9.0
    links = [Link(name=n, capacity="10 Mb/s", load={"web": "5 Mb/s"}) for n in ("calm", "busy")]
    return dimension.replay(series, Plan(services=SERVICES[1:2], links=links))
