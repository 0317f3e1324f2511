"""Links whose answers are known in closed form."""

import pytest

from dimension import Elastic, Link, Plan, Stream

# With no peak rate the mean time is size / (capacity - load), so a link needs 8 Mb/s to spare.
WEB = Elastic(name="web", size="1 MB", max_sojourn="1 s")
VIDEO = Stream(name="video", rate="1 Mb/s", holding="1 min", max_blocking="1%")


@pytest.fixture
def web_link():
    """A function that gives the plan of one link with this load in Mb/s."""

    def plan(load, settings=None, services=(WEB, VIDEO), **fields):
        link = Link(name="a", load={"web": f"{load} Mb/s"}, **fields)
        return Plan(services=services, links=[link], **(settings or {}))

    return plan


@pytest.fixture
def network():
    """A function that gives a plan of links and demands, each named by the letters of its ends."""

    def plan(links, demands, services=(WEB, VIDEO), **settings):
        from dimension import Demand

        def records(kind, given):
            return [kind(name=n, from_=n[0], to=n[1], **fields) for n, fields in given.items()]

        return Plan(
            services=services,
            links=records(Link, links),
            demands=records(Demand, demands),
            **settings,
        )

    return plan
