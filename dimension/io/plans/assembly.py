"""Putting a plan together from its own file and whatever is given beside it."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

from dimension.errors import InputError
from dimension.io.cells.files import File, is_file
from dimension.io.cells.sheet import Sheet, frame_sheet
from dimension.io.cells.text import decode_text, read_delimited
from dimension.io.cells.workbook import Workbook, is_workbook
from dimension.io.plans.draft import Draft, Entry, LinkSource, OwnColumnsFound
from dimension.io.plans.headings import fields_of
from dimension.io.plans.networks import GRAPH_SUFFIXES, GraphReader, read_positions
from dimension.io.plans.overrides import Overrides, parse_overrides, set_services, set_settings
from dimension.io.plans.settings import PORT_TABLE, PortTable
from dimension.io.plans.sheet_source import SheetSource, find_sheets
from dimension.io.plans.toml_source import TomlSource
from dimension.notes import Note, has_code
from dimension.plan.faults import Part
from dimension.plan.fields import Elastic, Settings, Stream
from dimension.plan.plan import Plan
from dimension.plan.record import declarations
from dimension.plan.spelling import normalise

if TYPE_CHECKING:
    from pandas import DataFrame
    from typing_extensions import TypeIs

Tabular: TypeAlias = "File | DataFrame"
Services: TypeAlias = "File | DataFrame | Iterable[Stream | Elastic]"
Source: TypeAlias = SheetSource | TomlSource | LinkSource

_TABLE_FILES = (".csv", ".xlsx")  # any other text for `ports` is a list of rates


@dataclass
class Supplements:
    """What is given beside a plan's own file, as `read_plan` describes it."""

    services: "Services | None"
    demands: "Tabular | None"
    nodes: "Tabular | None"
    overrides: Overrides
    settings: Mapping[str, object]


@contextmanager
def _pause_collection() -> Iterator[None]:
    """Pause the garbage collector, which would walk the records made so far again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_pause_collection()
def read_until_settled(links: Tabular, given: Supplements) -> Plan:
    """The plan. It is read again whenever a column turns out to be the user's own."""
    if isinstance(given.services, Iterable) and not _is_tabular(given.services):
        given.services = list(given.services)
    if isinstance(given.overrides, Iterator):
        given.overrides = list(given.overrides)
    draft = Draft()
    while True:
        source, name = _open_source(links, "link", draft)
        draft.source = name if is_file(links) else ""
        try:
            return assemble_plan(draft, source, given)
        except OwnColumnsFound:
            draft = Draft(draft.own_columns, draft.streams)


def assemble_plan(draft: Draft, source: Source, given: Supplements) -> Plan:
    """The plan from a source and its supplements. Raises InputError with all their faults."""
    draft.settings = source.settings()
    draft.format_2_evidence |= draft.settings.keys() - fields_of("setting", 1).keys() - {"topology"}
    draft.services = source.records("service")
    has_demands = given.demands is not None or source.has("demand")
    if given.services is not None:
        _add_services(draft, given.services, has_demands)
    overrides = parse_overrides(given.overrides, draft)
    set_settings(draft, _read_named_settings(given.settings, draft), overrides)
    draft.links = source.records("link")
    if graph := draft.settings.pop("topology", None):
        _add_topology(draft, graph)
    if given.nodes is not None:
        positions, faults = read_positions(_read_table(given.nodes, "nodes", draft))
        draft.coordinates |= positions
        draft.faults += faults
    draft.demands = source.records("demand")
    if given.demands is not None:
        if draft.demands:
            text = "the demands given apart replace the plan's own"
            draft.notes.append(Note("demands-replaced", text))
        draft.demands = _read_part(given.demands, "demand", draft, has_demands)
        if not draft.demands:  # that is reported, and failures without them would be again
            draft.settings.pop("failures", None)
    if not draft.services and any(each.service for each in overrides):
        assumed = draft.build_plan()  # only now is it known which built-in services are in use
        draft.services = list(map(_service_entry, assumed.services))
        draft.notes += (note for note in assumed.notes if has_code(note, "built-in-services"))
    set_services(draft, overrides)
    return draft.build_plan()


def apply_overrides(plan: Plan, overrides: Overrides = (), **settings: object) -> Plan:
    """A plan that is already built, with `overrides` and `settings` as `read_plan` takes them.

    >>> from dimension import Link
    >>> plan = Plan(links=[Link(name="a", load={"web": "5 Mb/s"})])
    >>> changed = apply_overrides(plan, ["web.growth=40%"], risk="1%", variation=None)
    >>> print(changed.service("web").growth, changed.risk)
    40% 1%
    """
    draft = Draft()
    changes, named = parse_overrides(overrides, draft), _read_named_settings(settings, draft)
    if not (changes or named or draft.faults):
        return plan
    own = plan.model_fields_set & declarations(Settings).keys()
    draft.settings = {name: Entry({name: getattr(plan, name)}) for name in own}
    draft.services = list(map(_service_entry, plan.services))
    draft.links = [Entry({}, record=link) for link in plan.links]
    draft.demands = [Entry({}, record=demand) for demand in plan.demands]
    draft.coordinates, draft.notes = dict(plan.coordinates), list(plan.lasting_notes())
    draft.sources += plan.sources
    set_settings(draft, named, changes)
    set_services(draft, changes)
    return draft.build_plan()


def _open_source(given: Tabular, part: Part, draft: Draft) -> tuple[Source, str]:
    """A source and its name. A lone sheet, as in a CSV file, holds the `part` that it is for."""
    if not is_file(given):
        sheet = partial(frame_sheet, cast("DataFrame", given), f"{part}s", part)
        return SheetSource({part: sheet}, draft), "the DataFrame"
    path, content = draft.read(given, "plan" if part == "link" else f"{part}s")
    suffix, name = path.suffix.lower(), str(path)
    if is_workbook(path, content):
        names, others = find_sheets(workbook := Workbook(path, content), part, draft)
        sheets = {each: partial(workbook.sheet, title) for each, title in names.items()}
        return SheetSource(sheets, draft, path.parent, workbook, others), name
    if suffix in GRAPH_SUFFIXES:
        return LinkSource(GraphReader(path, content, draft).links), name
    if suffix == ".toml":
        return TomlSource(decode_text(path, content), draft), name
    if suffix not in (".csv", ".tsv", ".txt", ""):
        kinds = ".toml, .xlsx, .csv, .graphml or .gml"
        raise InputError(f"{path}: cannot read a {suffix} file as a plan; use {kinds}")
    return SheetSource(
        {part: partial(read_delimited, decode_text(path, content))}, draft, path.parent
    ), name


def _read_part(given: Tabular, part: Part, draft: Draft, has_demands: bool) -> list[Entry]:
    """The records of a file that was given for them alone, and so must have some."""
    before = len(draft.faults)
    source, name = _open_source(given, part, draft)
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
    format_2_evidence = set(draft.format_2_evidence)
    offered = source.settings()
    del draft.notes[notes:]
    draft.note_faults("unread-setting", draft.faults[faults:])
    del draft.faults[faults:]
    draft.coordinates, draft.format_2_evidence = coordinates, format_2_evidence
    barred = {"topology", *draft.settings, *(() if has_demands else ("failures",))}
    if not barred.isdisjoint(PORT_TABLE):
        barred.update(PORT_TABLE)
    used = [] if source.has("link") else [setting for setting in offered if setting not in barred]
    draft.settings |= {setting: offered[setting] for setting in used}
    if used:
        text = "its settings apply, unless given by name: {names}"
        draft.note("settings-adopted", name, text, names=", ".join(used))
    if unused := ", ".join(setting for setting in offered if setting not in used):
        text = "these settings are not used: {names}; give them in the plan"
        draft.note("settings-unused", name, text, names=unused)


def _read_named_settings(settings: Mapping[str, object], draft: Draft) -> dict[str, Entry]:
    """The settings given by name, and those of a table of ports given so."""
    found = {n: Entry({n: value}) for n, value in settings.items() if value is not None}
    ports = settings.get("ports")
    is_text = isinstance(ports, str | PathLike) and Path(ports).suffix.lower() not in _TABLE_FILES
    if _is_tabular(ports) and not is_text:
        table = PortTable(_read_table(ports, "ports", draft))
        draft.faults += table.faults
        del found["ports"]
        return found if table.faults else table.settings | found
    return found


def _read_table(given: Tabular, name: str, draft: Draft) -> Sheet:
    """A frame, a CSV file, or a workbook's sheet of this name or else its first."""
    if not is_file(given):
        return frame_sheet(cast("DataFrame", given), name, name.removesuffix("s"))
    path, content = draft.read(given, name)
    if not is_workbook(path, content):
        return read_delimited(decode_text(path, content))
    workbook = Workbook(path, content)
    return workbook.sheet(max(workbook.names, key=lambda sheet: normalise(sheet) == name))


def _service_entry(service: Stream | Elastic) -> Entry:
    return Entry({n: getattr(service, n) for n in {"kind", *service.model_fields_set}})


def _add_services(draft: Draft, services: Services, has_demands: bool) -> None:
    """Add the services that were given, in place of any of the same names."""
    if _is_tabular(services):
        added = _read_part(services, "service", draft, has_demands)
        if not added:  # without them, every load would be reported as well
            raise InputError(*draft.faults)
    else:
        added = list(map(_service_entry, services))
    names = {normalise(str(entry.values.get("name"))): entry for entry in added}
    for own in list(draft.services):
        if other := names.get(normalise(name := str(own.values.get("name")))):
            draft.services.remove(own)
            where = other.locate("") or "the services given"
            text = "service '{name}' replaces the plan's own"
            draft.note("service-replaced", where, text, name=name)
    draft.services += added


def _add_topology(draft: Draft, setting: Entry) -> None:
    """Put a graph's links first. A link of the plan's with the name of one of them amends it."""
    path = setting.folder / str(setting.values.get("topology", ""))
    if path.suffix.lower() not in GRAPH_SUFFIXES:
        fault = f"topology: '{path.name}' is not a .graphml or .gml file"
        raise InputError(": ".join(filter(None, (setting.locate("topology"), fault))))
    graph, _ = _open_source(path, "link", draft)
    links = {entry.values["name"]: entry for entry in graph.records("link")}
    unamended, own = set(links), []
    for entry in draft.links:
        name = str(entry.values.get("name"))
        if name in unamended:
            unamended.remove(name)
            links[name] = replace(entry, values=links[name].values | entry.values)
        else:
            own.append(entry)
    draft.links = [*links.values(), *own]


def _is_tabular(given: object) -> "TypeIs[Tabular]":
    return hasattr(given, "columns") or is_file(given)


overridden = apply_overrides  # TEMPORARY ALIAS
