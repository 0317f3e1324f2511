"""A whole plan: services, links, demands and settings."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from dimension.plan.catalogue import catalogue
from dimension.plan.display import as_html, in_a_line
from dimension.plan.faults import PlanError
from dimension.plan.fields import Demand, Elastic, Link, Settings, Stream, service_model
from dimension.plan.position import Position
from dimension.plan.record import Accepts, field
from dimension.plan.review import Review
from dimension.plan.shapes import shapes_of
from dimension.plan.slips import slips


class Plan(Settings):
    """A catalogue of services and the links that carry them.

    Parameters
    ----------
    links : iterable of Link
        The links to dimension.
    services : iterable of Stream or Elastic, optional
        The kinds of traffic. By default those that the loads name, from the built-in catalogue.
    demands : iterable of Demand, optional
        Traffic to route over the links.
    coordinates : dict, optional
        The longitude and latitude of nodes, by name, for the map.
    **settings
        Such as `variation`, `risk`, `failures`, `ports` and `prices`; docs/plans.md lists them.

    Attributes
    ----------
    notes : tuple of str
        What was assumed, passed over or looks like a slip.
    sources : tuple of Path
        The files that it was read from.

    Raises
    ------
    InputError
        With every fault of the plan as a whole, such as a load of no service.

    Examples
    --------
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
    coordinates: Accepts[dict[str, Position], Mapping[str, Position | tuple[float, float]]] = field(
        "Where nodes lie, for the map: longitude and latitude by name", default={}
    )
    notes: tuple[str, ...] = field("What was assumed or passed over, to be shown", default=())
    sources: tuple[Path, ...] = field("The files that the plan was read from", default=())

    def service(self, name: str) -> Stream | Elastic:
        """The service of this name. Raises KeyError if there is none."""
        for service in self.services:
            if service.name == name:
                return service
        raise KeyError(name)

    def __repr__(self) -> str:
        return in_a_line(self.services, len(self.links), len(self.demands))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return as_html(self, services=self.services, links=self.links, demands=self.demands)

    def lasting_notes(self) -> tuple[str, ...]:
        """The notes less the queries of values, which a changed plan makes anew."""
        queries = set(slips(self, self.services, self.links, self.demands))
        return tuple(note for note in self.notes if note not in queries)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with these fields changed, checked as a new plan is."""
        update = update and {"notes": self.lasting_notes(), **update}
        return super().model_copy(update=update, deep=deep)

    @field_validator("services", mode="before")
    @classmethod
    def _by_kind(cls, services: object) -> object:
        if not isinstance(services, list | tuple):
            return services
        return [service_model(s)(**s) if isinstance(s, Mapping) else s for s in services]

    @model_validator(mode="after")
    def _reviewed(self) -> Self:
        review = Review(
            self.services or tuple(catalogue().values()), self.links, self.demands, self
        )
        if faults := list(review.faults()):
            raise PlanError(*faults)
        notes = [*self.notes, *review.notes()]
        if not self.services:
            used = self.__dict__["services"] = review.used()
            if names := ", ".join(service.name for service in used):
                notes.append(f"no services were given, so the built-in ones are assumed: {names}")
        notes += slips(self, self.services, self.links, self.demands)
        tables = [
            s.source
            for r in (*self.services, *self.links)
            for s in shapes_of(r).values()
            if s.source
        ]
        self.__dict__["sources"] = tuple({path.absolute(): 0 for path in (*self.sources, *tables)})
        self.__dict__["notes"] = tuple(dict.fromkeys(notes))
        return self
