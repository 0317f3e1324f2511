"""A whole plan, and the catalogue of services that it gets when it declares none."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

from pydantic import (
    PlainSerializer,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from dimension.notes import Note, has_code
from dimension.plan import access_notes, limits, plausibility
from dimension.plan.consistency import ConsistencyCheck
from dimension.plan.counters import check_counters, is_estimated, note_counters
from dimension.plan.faults import Fault, PlanError
from dimension.plan.fields import Change, Demand, Elastic, Link, Settings, Stream, service_model
from dimension.plan.record import Accepts, Record, declarations, field
from dimension.plan.shapes import shapes_of
from dimension.plan.trunks import fit_channels, has_channels
from dimension.plan.values import Position, Rate
from reports.pages import Block, Heading
from reports.readable import label
from reports.tables import Column, Table, Value

#: A note that stays a record, where pydantic would make it a plain string. It is dumped as one.
_KeptNote: TypeAlias = Annotated[
    str,
    WrapValidator(lambda note, as_text: note if isinstance(note, Note) else as_text(note)),
    PlainSerializer(str, return_type=str),
]
_Totals: TypeAlias = Accepts[dict[str, Rate], Mapping[str, Rate | str]]
_MOST_NAMES, _MOST_ROWS = 5, 10  # that a prompt and a notebook show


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
    changes : iterable of Change, optional
        Load that links and demands gain or lose in months to come, for forecasts.
    coordinates : dict, optional
        The longitude and latitude of nodes, by name, for the map.
    enters, leaves : dict, optional
        The measured rates that enter and leave the network at nodes, by name.
    **settings
        Such as `variation`, `risk`, `failures`, `ports` and `prices`; docs/plans.md lists them.

    Attributes
    ----------
    notes : tuple of str
        What was assumed, passed over or looks like a mistake. Each note that the plan or its
        reader made also has a `code`, and the `link` that it names.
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
    changes: Accepts[tuple[Change, ...], Iterable[Change]] = field(
        "Load that links and demands gain or lose in months to come", default=(), since=3
    )
    coordinates: Accepts[dict[str, Position], Mapping[str, Position | tuple[float, float]]] = field(
        "Where nodes lie, for the map: longitude and latitude by name", default={}
    )
    enters: _Totals = field("The measured rate that enters at each node", default={}, since=3)
    leaves: _Totals = field("The measured rate that leaves at each node", default={}, since=3)
    notes: tuple[_KeptNote, ...] = field("What was assumed or passed over", default=())
    sources: tuple[Path, ...] = field("The files that the plan was read from", default=())

    @property
    def is_estimated(self) -> bool:
        """Whether its demands are estimated from the loads of its links."""
        return is_estimated(self.links, self.demands, self)

    @property
    def is_routed(self) -> bool:
        """Whether it has demands, given or estimated."""
        return bool(self.demands) or self.is_estimated

    def service(self, name: str) -> Stream | Elastic:
        """The service of this name. Raises KeyError if there is none."""
        for service in self.services:
            if service.name == name:
                return service
        raise KeyError(name)

    def __repr__(self) -> str:
        counts = {"link": len(self.links), "demand": len(self.demands), "change": len(self.changes)}
        parts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count]
        names = [label(service.name) for service in self.services]
        if names[_MOST_NAMES:]:
            names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES:,} more"]
        return f"<Plan: {', '.join(parts)}; services {', '.join(names) or 'none'}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        """The first records of each kind, with the fields that are not left to a default."""
        from reports.html.document import html_fragment

        blocks: list[Block] = []
        for part in ("services", "links", "demands", "changes"):
            if records := getattr(self, part):
                some = f": the first {_MOST_ROWS} of {len(records):,}" * (len(records) > _MOST_ROWS)
                blocks += [Heading(part.title() + some), _tabulate(records[:_MOST_ROWS])]
        settings = (f"{name} {text}" for name, text in describe_fields(self, Settings).items())
        return html_fragment([*blocks, "; ".join(settings)])

    def lasting_notes(self) -> tuple[str, ...]:
        """The notes less the queries of values, which a changed plan makes anew."""
        return tuple(note for note in self.notes if not has_code(note, *plausibility.QUERY_CODES))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with these fields changed, checked as a new plan is."""
        update = update and {"notes": self.lasting_notes(), **update}
        return super().model_copy(update=update, deep=deep)

    @field_validator("services", mode="before")
    @classmethod
    def _build_services(cls, services: object) -> object:
        if not isinstance(services, list | tuple):
            return services
        return [service_model(s)(**s) if isinstance(s, Mapping) else s for s in services]

    @field_validator("links", "demands", "changes", mode="before")
    @classmethod
    def _count_records(cls, records: object, info: ValidationInfo) -> object:
        """Refuse too many records, before any is checked."""
        if isinstance(records, Iterable) and not isinstance(records, Sized):
            records = tuple(records)
        limit = limits.RECORDS[str(info.field_name).removesuffix("s")]
        if isinstance(records, Sized) and len(records) > limit.most:
            raise PlanError(Fault("", f"the plan {limit.describe(len(records))}"))
        return records

    @model_validator(mode="after")
    def _check_and_note(self) -> Self:
        """Check the records against each other, and fill in the services, notes and sources."""
        services = self.services or tuple(catalogue().values())
        check = ConsistencyCheck(services, self.links, self.demands, self.changes, self)
        if faults := [*check.faults(), *check_counters(self)]:
            raise PlanError(*faults)
        if call_rates := check.find_call_rates():
            fitted = (fit_channels(k, call_rates.get(k.name, 0.0)) for k in self.links)
            self.__dict__["links"] = tuple(fitted)
        notes, tables = [*self.notes, *check.notes()], []
        for record in (*self.services, *self.links):
            notes += plausibility.note_scaled_tables(record)
            tables += [shape.source for shape in shapes_of(record).values() if shape.source]
        notes += plausibility.note_network(self)
        notes += note_counters(self)
        notes += plausibility.note_unused_fields(self)
        notes += plausibility.note_traffic(self.links, services)
        if not self.services:
            used = self.__dict__["services"] = check.used_services()
            if names := ", ".join(service.name for service in used):
                text = "no services were given, so the built-in ones are assumed: {names}"
                notes.append(Note("built-in-services", text, names=names))
        notes += access_notes.note_subscribers(self)
        notes += access_notes.note_uplinks(self, check.tree)
        notes += access_notes.note_trunks(self.links, call_rates)
        notes += plausibility.query_values(self)
        self.__dict__["sources"] = tuple({path.absolute(): 0 for path in (*self.sources, *tables)})
        # A note that was given as text, as from a dump, gives way to the same one as a record.
        self.__dict__["notes"] = tuple({note: note for note in notes}.values())
        return self


def find_call_rates(plan: Plan) -> dict[str, float]:
    """The bits a second of a channel of each of a plan's trunks, by its name."""
    if not has_channels(plan.ports, plan.links):
        return {}
    services = plan.services or tuple(catalogue().values())
    return ConsistencyCheck(
        services, plan.links, plan.demands, plan.changes, plan
    ).find_call_rates()


@cache
def catalogue() -> dict[str, Stream | Elastic]:
    """The built-in services by name, all assumed. A subscriber uses voice, video and web."""
    services = (
        Stream(  # G.711 in 20 ms packets over Ethernet
            name="voice",
            rate="87.2 kb/s",
            holding="3 min",
            max_blocking="1%",
            load_per_subscriber="0.05 Erl",
        ),
        Stream(
            name="video",
            rate="5 Mb/s",
            holding="20 min",
            max_blocking="1%",
            load_per_subscriber="0.2 Erl",
        ),
        Stream(name="conference", rate="2 Mb/s", holding="30 min", max_blocking="0.5%"),
        Elastic(
            name="web",
            size="2 MB",
            peak_rate="50 Mb/s",
            max_sojourn="1 s",
            load_per_subscriber="500 kb/s",
        ),
        Elastic(name="download", size="200 MB", peak_rate="100 Mb/s", min_throughput="50 Mb/s"),
        Elastic(name="backup", size="5 GB", peak_rate="200 Mb/s", min_throughput="20 Mb/s"),
    )
    return {service.name: service for service in services}


def _tabulate(records: Sequence[Record]) -> Table:
    given = [describe_fields(record, type(record)) for record in records]
    titles = list(dict.fromkeys(title for fields in given for title in fields))
    rows: list[list[Value]] = [list(map(fields.get, titles)) for fields in given]
    return Table("", list(map(Column, titles)), rows)


def describe_fields(record: Record, kind: type[Record]) -> dict[str, str]:
    """The fields that differ from their defaults; each load and own column counts as a field."""
    found: dict[str, str] = {}
    for name, declared in declarations(kind).items():
        value = getattr(record, declared.attribute)
        if isinstance(value, dict):
            way = {"reverse_load": " (reverse)", "subscribers": " subscribers"}.get(name, "")
            found |= {f"{key}{way}": str(each) for key, each in value.items()}
        elif name == "kind" or value != declared.default:
            found[name] = str(value)
    return found
