"""A whole plan: services, links, demands and settings."""

from collections.abc import Iterable, Mapping
from typing import ClassVar, Self

from pydantic import field_validator, model_validator

from dimension.choices import Failures
from dimension.plan.catalogue import catalogue, described
from dimension.plan.faults import Part, PlanError
from dimension.plan.fields import Demand, Elastic, Link, Stream, service_model
from dimension.plan.record import Accepts, Numeric, Record, Text, field
from dimension.plan.review import Review
from dimension.plan.values import Ports, Rate, Share, Time

ETHERNET = Ports(
    Rate(megabits * 1e6)
    for megabits in (10, 100, 1e3, 2.5e3, 5e3, 10e3, 25e3, 40e3, 50e3, 100e3, 200e3, 400e3, 800e3)
)


class Settings(Record):
    """What holds for a whole plan."""

    part: ClassVar[Part] = "setting"

    failures: Failures = field("The single failures that links must survive", default="none")
    ports: Accepts[Ports, Iterable[Rate | str] | str] = field(
        "Capacities that can be bought; past the largest, bundles of it", default=ETHERNET
    )
    usable: Numeric[Share] = field(
        "The share of a port's rate that carries load", default=Share(1), gt=0, le=1
    )
    lead_time: Text[Time] = field("Time from ordering a port to using it", default=Time(0), ge=0)


class Plan(Settings):
    """A catalogue of services and the links that carry them.

    Building one checks it as a whole, and raises `InputError` with every fault. A plan with no
    services takes those it uses from the built-in catalogue, and says so in `notes`.

    >>> plan = Plan(links=[Link(name="leeds-york", load={"voice": "300 Erl"})])
    >>> print(plan.service("voice").holding)
    3 min
    """

    services: Accepts[tuple[Stream | Elastic, ...], Iterable[Stream | Elastic]] = field(
        "The kinds of traffic", default=()
    )
    links: Accepts[tuple[Link, ...], Iterable[Link]] = field("The links to dimension")
    demands: Accepts[tuple[Demand, ...], Iterable[Demand]] = field(
        "Traffic to route over the links", default=()
    )
    notes: tuple[str, ...] = field("What was assumed or passed over, to be shown", default=())

    def service(self, name: str) -> Stream | Elastic:
        """The service of this name. Raises KeyError if there is none."""
        for service in self.services:
            if service.name == name:
                return service
        raise KeyError(name)

    @field_validator("services", mode="before")
    @classmethod
    def _by_kind(cls, services: object) -> object:
        if not isinstance(services, list | tuple):
            return services
        return [service_model(s)(**s) if isinstance(s, Mapping) else s for s in services]

    @model_validator(mode="after")
    def _reviewed(self) -> Self:
        review = Review(self.services or tuple(catalogue().values()), self.links, self.demands)
        if faults := list(review.faults(self.failures)):
            raise PlanError(*faults)
        notes = [*self.notes, *review.notes()]
        if not self.services:
            used = self.__dict__["services"] = review.used()
            notes += [f"assumed the built-in service {s.name}: {described(s)}" for s in used]
        self.__dict__["notes"] = tuple(dict.fromkeys(notes))
        return self
