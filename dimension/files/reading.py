"""Reading a plan: from files, from DataFrames, or from loads given on the command line."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias

from dimension.cells.frame import frame_sheet
from dimension.cells.text import decoded, delimited, read_bytes
from dimension.cells.workbook import Workbook, is_workbook
from dimension.errors import InputError
from dimension.files import topology
from dimension.files.book import Book
from dimension.files.document import Document, set_loads
from dimension.files.draft import Draft, Entry, NotTheField
from dimension.files.headings import fields_of
from dimension.files.ports import PortTable
from dimension.plan.faults import Part
from dimension.plan.fields import Elastic, Settings, Stream
from dimension.plan.plan import Plan
from dimension.plan.record import declarations
from dimension.plan.spelling import plain

if TYPE_CHECKING:
    from pandas import DataFrame
    from typing_extensions import TypeIs

File: TypeAlias = str | PathLike[str]
Services: TypeAlias = "File | DataFrame | Iterable[Stream | Elastic]"


class Source(Protocol):
    """Something that holds records of a plan."""

    def settings(self) -> dict[str, Entry]: ...
    def records(self, part: Part) -> list[Entry]: ...


def read_plan(
    path: File,
    *,
    services: "Services | None" = None,
    demands: "File | DataFrame | None" = None,
    **settings: object,
) -> Plan:
    """Read a plan from TOML, .xlsx or CSV, or its links from GraphML or GML.

    `services` are added to the plan's own, and replace any of the same name, with a note.
    `demands` replace the plan's, and so does any setting given by name, such as
    ``failures="links"``. Raises `InputError` with every fault found.
    """
    return _read(path, services, demands, settings)


def plan_from_frames(
    links: "DataFrame",
    *,
    services: "Services | None" = None,
    demands: "File | DataFrame | None" = None,
    **settings: object,
) -> Plan:
    """Build a plan from DataFrames laid out like the sheets of a workbook.

    >>> import pandas
    >>> links = pandas.DataFrame({"link": ["leeds-york"], "web (Mb/s)": [420]})
    >>> print(plan_from_frames(links).links[0].load["web"])
    420 Mb/s
    """
    return _read(links, services, demands, settings)


def plan_from_loads(
    loads: Iterable[str], *, services: "Services | None" = None, **fields: object
) -> Plan:
    """A plan of one link, from texts such as ``voice=120Erl``, link fields and settings."""
    draft = Draft()
    draft.signs.add("--load")
    _add_services(draft, services)
    _override(draft, {name: fields.pop(name) for name in declarations(Settings) if name in fields})
    given = {name: value for name, value in fields.items() if value is not None}
    link = Entry({"name": "link", **given}, lambda field: "--load" * field.startswith("load"))
    pairs = []
    for load in loads:
        name, equals, amount = load.partition("=")
        if equals and name.strip():
            pairs.append((name.strip(), amount))
        else:
            draft.faults.append(f"--load: '{load}' names no service; write it like voice=120Erl")
    set_loads(link, pairs, draft.service_names())
    draft.links = [link]
    return draft.finished()


def _read(
    links: "File | DataFrame",
    services: "Services | None",
    demands: "File | DataFrame | None",
    settings: Mapping[str, object],
) -> Plan:
    """The plan. It is read again whenever a column turns out to be the user's own."""
    services = list(services) if isinstance(services, Iterator) else services
    carried: dict[tuple[Part, str], str] = {}
    while True:
        draft = Draft("" if _is_frame(links) else str(links), carried)
        try:
            return _assembled(draft, _source(links, "link", draft), services, demands, settings)
        except NotTheField as found:
            carried |= found.causes


def _assembled(
    draft: Draft,
    source: Source,
    services: "Services | None",
    demands: "File | DataFrame | None",
    settings: Mapping[str, object],
) -> Plan:
    draft.settings = source.settings()
    draft.signs |= draft.settings.keys() - fields_of("setting", 1).keys() - {"topology"}
    _override(draft, settings)
    draft.services = source.records("service")
    _add_services(draft, services)
    draft.links = source.records("link")
    if graph := draft.settings.pop("topology", None):
        _add_topology(draft, graph)
    draft.demands = source.records("demand")
    if demands is not None:
        if draft.demands:
            draft.notes.append("the demands given apart replace the plan's own")
        draft.demands = _required(demands, "demand", draft)
        if not draft.demands:  # that is reported, and failures without them would be again
            draft.settings.pop("failures", None)
    return draft.finished()


def _opened(path: Path, wanted: Part, draft: Draft) -> Source:
    """A file as a source. A lone sheet, as in a CSV file, holds the part that is `wanted`."""
    content = read_bytes(path)
    draft.sources.append(path)
    if is_workbook(path, content):
        return Book.of_workbook(Workbook(path, content), wanted, draft)
    suffix = path.suffix.lower()
    if suffix in topology.SUFFIXES:
        return topology.Topology(path, content, draft)
    if suffix == ".toml":
        return Document(decoded(path, content), draft)
    if suffix not in (".csv", ".tsv", ".txt", ""):
        kinds = ".toml, .xlsx, .csv, .graphml or .gml"
        raise InputError(f"{path}: cannot read a {suffix} file as a plan; use {kinds}")
    return Book({wanted: partial(delimited, decoded(path, content))}, draft, path.parent)


def _source(given: "File | DataFrame", part: Part, draft: Draft) -> Source:
    if isinstance(given, str | PathLike):
        return _opened(Path(given), part, draft)
    return Book({part: partial(frame_sheet, given, f"{part}s", part)}, draft)


def _required(given: "File | DataFrame", part: Part, draft: Draft) -> list[Entry]:
    """The records of a file that was given for them alone."""
    before = len(draft.faults)
    entries = _source(given, part, draft).records(part)
    if not entries and len(draft.faults) == before:
        name = given if isinstance(given, str | PathLike) else "the DataFrame"
        draft.faults.append(f"{name}: has no {part}s")
    return entries


def _override(draft: Draft, settings: Mapping[str, object]) -> None:
    for name, value in settings.items():
        if name == "ports" and _is_frame(value):
            table = PortTable(frame_sheet(value, "ports", "port"))
            draft.faults += table.faults
            draft.settings |= {} if table.faults else table.settings
        elif value is not None:
            draft.settings[name] = Entry({name: value}, _nowhere)


def _add_services(draft: Draft, services: "Services | None") -> None:
    if services is None:
        return
    if isinstance(services, str | PathLike) or _is_frame(services):
        added = _required(services, "service", draft)
        if not added:  # without them, every load would be reported as well
            raise InputError(*draft.faults)
    else:
        added = [
            Entry({n: getattr(s, n) for n in {"kind", *s.model_fields_set}}, _nowhere)
            for s in services
        ]
    names = {plain(str(entry.values.get("name"))): entry for entry in added}
    for own in list(draft.services):
        if other := names.get(plain(name := str(own.values.get("name")))):
            draft.services.remove(own)
            where = other.locate("") or "the services given"
            draft.notes.append(f"{where}: service '{name}' replaces the plan's own")
    draft.services += added


def _add_topology(draft: Draft, setting: Entry) -> None:
    """Put a graph's links first. A link of the plan's with the name of one of them amends it."""
    path = setting.folder / str(setting.values.get("topology", ""))
    if path.suffix.lower() not in topology.SUFFIXES:
        fault = f"topology: '{path.name}' is not a .graphml or .gml file"
        raise InputError(": ".join(filter(None, (setting.locate("topology"), fault))))
    links = {entry.values["name"]: entry for entry in _opened(path, "link", draft).records("link")}
    unamended, own = set(links), []
    for entry in draft.links:
        name = str(entry.values.get("name"))
        if name in unamended:
            unamended.remove(name)
            links[name] = replace(entry, values=links[name].values | entry.values)
        else:
            own.append(entry)
    draft.links = [*links.values(), *own]


def _is_frame(given: object) -> "TypeIs[DataFrame]":
    return hasattr(given, "columns")


def _nowhere(_field: str) -> str:
    return ""
