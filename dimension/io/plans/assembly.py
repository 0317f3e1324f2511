"""Putting a plan together from its own source and what is given beside it."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

from dimension.errors import InputError
from dimension.io.cells.files import File, is_file
from dimension.io.cells.foreign import refuse_foreign
from dimension.io.cells.sheet import Sheet, frame_sheet
from dimension.io.cells.text import Text, count_rows, decode_text, read_delimited
from dimension.io.cells.workbook import Workbook, is_workbook
from dimension.io.plans.draft import Draft, Entry, OwnColumnsFound
from dimension.io.plans.headings import fields_of
from dimension.io.plans.networks import GRAPH_SUFFIXES, GraphReader
from dimension.io.plans.nodes import read_nodes
from dimension.io.plans.overrides import Overrides, parse_overrides, set_services, set_settings
from dimension.io.plans.ports import PORT_TABLE, PortTable
from dimension.io.plans.review_sheets import read_measured
from dimension.io.plans.sources import LinkSource, SheetSource, TomlSource, find_sheets, read_sheet
from dimension.notes import Note, has_code
from dimension.plan import limits
from dimension.plan.faults import Part
from dimension.plan.fields import Elastic, Stream
from dimension.plan.plan import Plan
from dimension.plan.routing import check_routing
from dimension.plan.spelling import fold, normalise

if TYPE_CHECKING:
    from pandas import DataFrame
    from typing_extensions import TypeIs

Tabular: TypeAlias = "File | DataFrame"
Services: TypeAlias = "File | DataFrame | Iterable[Stream | Elastic]"
Source: TypeAlias = SheetSource | TomlSource | LinkSource

#: Any other text for `ports` is a list of rates.
_TABLE_FILES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


@dataclass
class Supplements:
    """What is given beside a plan's own file, as `read_plan` describes it.

    `measured` takes the place of a review's own sheet of that name. A plan that `is_typed_only` has
    neither, and no changes either, as they may need what was measured. The loads of one that
    `is_inventory` are still to be measured. One that `is_to_be_solved` is refused, as early as can
    be, if it is too large to route.
    """

    services: "Services | None" = None
    demands: "Tabular | None" = None
    nodes: "Tabular | None" = None
    overrides: Overrides = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    changes: "Tabular | None" = None
    measured: Sheet | None = None
    is_typed_only: bool = False
    is_inventory: bool = False
    is_to_be_solved: bool = False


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
    tables = {"demands": given.demands, "nodes": given.nodes, "changes": given.changes}
    for name, table in {"links": links, **tables}.items():
        if table is not None and not _is_tabular(table):
            kind = type(table).__name__
            raise InputError(f"{name}: cannot be of type {kind}; give a file or a DataFrame")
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
    draft.settings, draft.is_inventory = source.settings(draft), given.is_inventory
    draft.evidence |= {n: d.since for n, d in fields_of("setting").items() if n in draft.settings}
    draft.services = source.records("service", draft)
    has_demands = given.demands is not None or "demand" in source.parts
    if given.services is not None:
        _add_services(draft, given.services, has_demands)
    overrides = parse_overrides(given.overrides, draft)
    set_settings(draft, read_named_settings(given.settings, draft), overrides)
    draft.links = source.records("link", draft)
    if graph := draft.settings.pop("topology", None):
        _add_topology(draft, graph)
    if given.nodes is not None:
        draft.faults += read_nodes(_read_table(given.nodes, "nodes", draft), draft)
    if given.is_to_be_solved and given.demands is not None:
        _count_nodes(draft)
    draft.demands = _read_or_replace(source, given.demands, "demand", draft, has_demands)
    if given.is_to_be_solved and draft.demands:
        _count_nodes(draft)
    if given.demands is not None and not draft.demands:
        draft.settings.pop("failures", None)  # the lack is reported, and these would be again
    if not given.is_typed_only:
        draft.changes = _read_or_replace(source, given.changes, "change", draft, has_demands)
        if sheet := given.measured or (isinstance(source, SheetSource) and source.read_measured()):
            draft.measured = read_measured(sheet, draft)
    if not draft.services and any(each.service for each in overrides):
        assumed = draft.build_plan()  # only now is it known which built-in services are in use
        draft.services = list(map(make_service_entry, assumed.services))
        draft.notes += (note for note in assumed.notes if has_code(note, "built-in-services"))
    set_services(draft, overrides)
    plan = draft.build_plan()
    if given.is_to_be_solved:
        check_routing(plan, draft.source)
    return plan


def _count_nodes(draft: Draft) -> None:
    """Refuse a network with too many nodes, going by its links as they are written."""
    built = (entry.values for entry in draft.links if "candidate" not in entry.values)
    ends = {str(values[end]) for values in built for end in ("from", "to") if end in values}
    limits.NODES.check(len(set(map(fold, ends))), draft.source or "the plan")


def _read_or_replace(
    source: Source, given: "Tabular | None", part: Part, draft: Draft, has_demands: bool
) -> list[Entry]:
    """The plan's own records of a part, or those that were `given` apart in their place."""
    own = source.records(part, draft)
    if given is None:
        return own
    if own:
        text = f"the {part}s given apart replace the plan's own"
        draft.notes.append(Note(f"{part}s-replaced", text))
    return _read_part(given, part, draft, has_demands)


def _open_source(given: Tabular, part: Part, draft: Draft) -> tuple[Source, str]:
    """A source and its name. A lone sheet, as in a CSV file, holds the `part` that it is for."""
    if not is_file(given):
        sheet = partial(_read_frame, cast("DataFrame", given), part)
        return SheetSource({part: sheet}), "the DataFrame"
    path, content = draft.read(given, "plan" if part == "link" else f"{part}s")
    refuse_foreign(path, content)
    suffix, name = path.suffix.lower(), str(path)
    if is_workbook(path, content):
        names, others = find_sheets(workbook := Workbook(path, content), part, draft)
        sheets = {each: partial(read_sheet, workbook, title, each) for each, title in names.items()}
        return SheetSource(sheets, path.parent, workbook, others), name
    if suffix in GRAPH_SUFFIXES:
        return LinkSource(GraphReader(path, content, draft).links), name
    if suffix == ".toml":
        return TomlSource(decode_text(path, content), draft), name
    if suffix not in (".csv", ".tsv", ".txt", ""):
        kinds = ".toml, .xlsx, .csv, .graphml or .gml"
        raise InputError(f"{path}: cannot read a {suffix} file as a plan; use {kinds}")
    sheet = partial(_read_text, decode_text(path, content), part)
    return SheetSource({part: sheet}, path.parent), name


def _read_frame(frame: "DataFrame", part: Part) -> Sheet:
    """The cells of a frame, unless it has too many rows for this part of a plan."""
    if len(frame) > (limit := limits.RECORDS[part]).most_rows:
        filled = (frame.notna() & frame.ne("")).any(axis="columns")
        limit.check_rows(int(filled.sum()), f"the {part}s DataFrame")
    return frame_sheet(frame, f"{part}s", part)


def _read_text(text: Text, part: Part) -> Sheet:
    """The cells of delimited text, unless it has too many rows for this part of a plan."""
    limit = limits.RECORDS[part]
    limit.check_rows(count_rows(text, limit.most_rows), text.path)
    return read_delimited(text)


def _read_part(given: Tabular, part: Part, draft: Draft, has_demands: bool) -> list[Entry]:
    """The records of a file that was given for them alone, and so must have some."""
    before = len(draft.faults)
    source, name = _open_source(given, part, draft)
    _adopt_settings(source, name, draft, has_demands)
    entries = source.records(part, draft)
    if not entries and len(draft.faults) == before:
        draft.faults.append(f"{name}: has no {part}s")
    return entries


def _adopt_settings(source: Source, name: str, draft: Draft, has_demands: bool) -> None:
    """Take the settings that the plan lacks from a file of one of its parts, and say so.

    Those of a file with links of its own belong to that other plan.
    """
    offered = source.settings(aside := draft.make_aside())  # its nodes are not this plan's
    draft.note_faults("unread-setting", aside.faults)
    barred = {"topology", *draft.settings, *(() if has_demands else ("failures",))}
    if not barred.isdisjoint(PORT_TABLE):
        barred.update(PORT_TABLE)
    used = [setting for setting in offered if setting not in barred and "link" not in source.parts]
    draft.settings |= {setting: offered[setting] for setting in used}
    if not set(used).isdisjoint(PORT_TABLE):
        draft.notes += (n for n in aside.notes if has_code(n, "unused-column", "price-read-as"))
    if used:
        text = "its settings apply, unless given by name: {names}"
        draft.note("settings-adopted", name, text, names=", ".join(used))
    if unused := ", ".join(setting for setting in offered if setting not in used):
        text = "these settings are not used: {names}; give them in the plan"
        draft.note("settings-unused", name, text, names=unused)


def read_named_settings(settings: Mapping[str, object], draft: Draft) -> dict[str, Entry]:
    """The settings given by name, and those of a table of ports given so."""
    found = {n: Entry({n: value}) for n, value in settings.items() if value is not None}
    ports = settings.get("ports")
    if is_table_of_ports(ports):
        del found["ports"]
        return PortTable(_read_table(ports, "ports", draft)).adopt(draft) | found
    return found


def is_table_of_ports(given: object) -> "TypeIs[Tabular]":
    """Whether what is given as `ports` is a table, and not a list of rates."""
    is_text = isinstance(given, str | PathLike) and Path(given).suffix.lower() not in _TABLE_FILES
    return _is_tabular(given) and not is_text


def _read_table(given: Tabular, name: str, draft: Draft) -> Sheet:
    """A frame, a CSV file, or a workbook's sheet of this name or else its first."""
    if not is_file(given):
        return frame_sheet(cast("DataFrame", given), name, name.removesuffix("s"))
    path, content = draft.read(given, name)
    if not is_workbook(path, content):
        return read_delimited(decode_text(path, content))
    if not (workbook := Workbook(path, content)).names:
        raise InputError(f"{path}: has no sheet of cells; add one named '{name}'")
    filled = [sheet for sheet in workbook.names if workbook.has_cells(sheet)] or workbook.names
    chosen = max(filled, key=lambda sheet: normalise(sheet) == name)
    if filled[1:] and normalise(chosen) != name:
        text = "only its first sheet, '{sheet}', is read; to choose another, name it '{name}'"
        draft.note("unread-sheet", path, text, sheet=chosen, name=name)
    return workbook.sheet(chosen)


def make_service_entry(service: Stream | Elastic) -> Entry:
    return Entry({n: getattr(service, n) for n in {"kind", *service.model_fields_set}})


def _add_services(draft: Draft, services: Services, has_demands: bool) -> None:
    """Add the services that were given, in place of any of the same names."""
    if _is_tabular(services):
        added = _read_part(services, "service", draft, has_demands)
        if not added:  # without them, every load would be reported as well
            raise InputError(*draft.faults)
    else:
        added = list(map(make_service_entry, services))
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
    links = {entry.values["name"]: entry for entry in graph.records("link", draft)}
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
