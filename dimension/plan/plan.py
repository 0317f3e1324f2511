"""A whole plan: services, links, demands and settings."""

from pydantic import Field

from dimension.choices import Failures
from dimension.plan.fields import Demand, Elastic, Link, Record, Stream
from dimension.plan.values import Rate, Share, Time

ETHERNET = tuple(
    Rate(megabits * 1e6)
    for megabits in (10, 100, 1e3, 2.5e3, 5e3, 10e3, 25e3, 40e3, 50e3, 100e3, 200e3, 400e3, 800e3)
)


class Plan(Record):
    """A catalogue of services and the links that carry them."""

    services: tuple[Stream | Elastic, ...] = ()
    links: tuple[Link, ...]
    demands: tuple[Demand, ...] = ()

    failures: Failures = Field("none", description="The single failures that links must survive")
    ports: tuple[Rate, ...] = Field(
        ETHERNET, description="Capacities that can be bought; past the largest, bundles of it"
    )
    usable: Share = Field(
        Share(1), gt=0, le=1, description="The share of a port's rate that carries load"
    )
    lead_time: Time = Field(Time(0), ge=0, description="Time from ordering a port to using it")
