"""Putting a plan together from its own file and whatever is given beside it."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast

from dimension.errors import InputError
from dimension.io.cells.frame import frame_sheet
from dimension.io.cells.sheet import Sheet
from dimension.io.cells.text import decoded, delimited, read_bytes
from dimension.io.cells.workbook import Workbook, is_workbook
from dimension.io.plans import topology
from dimension.io.plans.book import Book
from dimension.io.plans.document import Document
from dimension.io.plans.draft import Draft, Entry, NotTheField
from dimension.io.plans.headings import fields_of
from dimension.io.plans.nodes import sheet_positions
from dimension.io.plans.overrides import Overrides, parsed, set_services, set_settings
from dimension.io.plans.ports import PORT_TABLE, PortTable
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
    def has(self, part: Part) -> bool: ...
    def records(self, part: Part) -> list[Entry]: ...


@dataclass
class Apart:
    """What is given beside a plan's own file."""

    services: "Services | None"
    demands: "File | DataFrame | None"
    nodes: "File | DataFrame | None"
    overrides: Overrides
    settings: Mapping[str, object]


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would walk the records made so far again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collection()
def read(links: "File | DataFrame", apart: Apart) -> Plan:
    """The plan. It is read again whenever a column turns out to be the user's own."""
    if isinstance(apart.services, Iterator):
        apart.services = list(apart.services)
    if isinstance(apart.overrides, Iterator):
        apart.overrides = list(apart.overrides)
    carried: dict[tuple[Part, str], str] = {}
    while True:
        draft = Draft("" if _is_frame(links) else str(links), carried)
        try:
            return assembled(draft, _source(links, "link", draft), apart)
        except NotTheField as found:
            carried |= found.causes


def assembled(draft: Draft, source: Source, apart: Apart) -> Plan:
    draft.settings = source.settings()
    draft.signs |= draft.settings.keys() - fields_of("setting", 1).keys() - {"topology"}
    draft.services = source.records("service")
    has_demands = apart.demands is not None or source.has("demand")
    _add_services(draft, apart.services, has_demands)
    overrides = parsed(apart.overrides, draft)
    set_settings(draft, _named(apart.settings, draft), overrides)
    draft.links = source.records("link")
    if graph := draft.settings.pop("topology", None):
        _add_topology(draft, graph)
    if apart.nodes is not None:
        positions, faults = sheet_positions(_table(apart.nodes, "nodes", draft))
        draft.coordinates |= positions
        draft.faults += faults
    draft.demands = source.records("demand")
    if apart.demands is not None:
        if draft.demands:
            draft.notes.append("the demands given apart replace the plan's own")
        draft.demands = _required(apart.demands, "demand", draft, has_demands)
        if not draft.demands:  # that is reported, and failures without them would be again
            draft.settings.pop("failures", None)
    if not draft.services and any(each.service for each in overrides):
        assumed = draft.finished()  # only now is it known which built-in services are in use
        draft.services = list(map(_service_entry, assumed.services))
        draft.notes += (note for note in assumed.notes if "built-in" in note)
    set_services(draft, overrides)
    return draft.finished()


def overridden(plan: Plan, overrides: Overrides = (), **settings: object) -> Plan:
    """A plan that is already built, with `overrides` and `settings` as `read_plan` takes them.

    >>> from dimension import Link
    >>> plan = Plan(links=[Link(name="a", load={"web": "5 Mb/s"})])
    >>> changed = overridden(plan, ["web.growth=40%"], risk="1%", variation=None)
    >>> print(changed.service("web").growth, changed.risk)
    40% 1%
    """
    draft = Draft()
    changes, named = parsed(overrides, draft), _named(settings, draft)
    if not (changes or named or draft.faults):
        return plan
    own = plan.model_fields_set & declarations(Settings).keys()
    draft.settings = {name: Entry({name: getattr(plan, name)}, _nowhere) for name in own}
    draft.services = list(map(_service_entry, plan.services))
    draft.links = [Entry({}, _nowhere, record=link) for link in plan.links]
    draft.demands = [Entry({}, _nowhere, record=demand) for demand in plan.demands]
    draft.coordinates, draft.notes = dict(plan.coordinates), list(plan.lasting_notes())
    draft.sources += plan.sources
    set_settings(draft, named, changes)
    set_services(draft, changes)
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


def _required(
    given: "File | DataFrame", part: Part, draft: Draft, has_demands: bool
) -> list[Entry]:
    """The records of a file that was given for them alone."""
    before = len(draft.faults)
    source = _source(given, part, draft)
    name = str(given) if isinstance(given, str | PathLike) else "the DataFrame"
    _adopt_settings(source, name, draft, has_demands)
    entries = source.records(part)
    if not entries and len(draft.faults) == before:
        draft.faults.append(f"{name}: has no {part}s")
    return entries


def _adopt_settings(source: Source, name: str, draft: Draft, has_demands: bool) -> None:
    """Take the settings that the plan lacks from a file of services or demands, and say so.

    Those of a file with links of its own belong to that other plan.
    """
    faults, notes, coordinates = len(draft.faults), len(draft.notes), dict(draft.coordinates)
    signs = set(draft.signs)
    offered = source.settings()
    draft.notes[notes:] = draft.faults[faults:]
    del draft.faults[faults:]
    draft.coordinates, draft.signs = coordinates, signs
    barred = {"topology", *draft.settings, *(() if has_demands else ("failures",))}
    if not barred.isdisjoint(PORT_TABLE):
        barred.update(PORT_TABLE)
    used = [] if source.has("link") else [setting for setting in offered if setting not in barred]
    draft.settings |= {setting: offered[setting] for setting in used}
    if used:
        draft.notes.append(f"{name}: its settings apply, unless given by name: {', '.join(used)}")
    if unused := ", ".join(setting for setting in offered if setting not in used):
        draft.notes.append(f"{name}: these settings are not used: {unused}; give them in the plan")


def _named(settings: Mapping[str, object], draft: Draft) -> dict[str, Entry]:
    """The settings given by name, and those of a table of ports given so."""
    found = {n: Entry({n: value}, _nowhere) for n, value in settings.items() if value is not None}
    ports = settings.get("ports")
    is_file = isinstance(ports, str | PathLike) and Path(ports).suffix.lower() in (".csv", ".xlsx")
    if is_file or _is_frame(ports):
        table = PortTable(_table(cast("File | DataFrame", ports), "ports", draft))
        draft.faults += table.faults
        del found["ports"]
        return found if table.faults else table.settings | found
    return found


def _table(given: "File | DataFrame", name: str, draft: Draft) -> Sheet:
    """A frame, a CSV file, or a workbook's sheet of this name or else its first."""
    if not isinstance(given, str | PathLike):
        return frame_sheet(given, name, name.removesuffix("s"))
    content = read_bytes(path := Path(given))
    draft.sources.append(path)
    if not is_workbook(path, content):
        return delimited(decoded(path, content))
    workbook = Workbook(path, content)
    return workbook.sheet(max(workbook.names, key=lambda sheet: plain(sheet) == name))


def _service_entry(service: Stream | Elastic) -> Entry:
    return Entry({n: getattr(service, n) for n in {"kind", *service.model_fields_set}}, _nowhere)


def _add_services(draft: Draft, services: "Services | None", has_demands: bool) -> None:
    if services is None:
        return
    if isinstance(services, str | PathLike) or _is_frame(services):
        added = _required(services, "service", draft, has_demands)
        if not added:  # without them, every load would be reported as well
            raise InputError(*draft.faults)
    else:
        added = list(map(_service_entry, services))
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
