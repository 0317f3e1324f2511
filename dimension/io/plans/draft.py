"""A plan on its way in: records as written, each knowing its place, and the faults so far."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from dimension.errors import InputError
from dimension.plan.buying import Groups
from dimension.plan.catalogue import catalogue
from dimension.plan.faults import Fault, Part, PlanError
from dimension.plan.fields import Demand, Link, Settings, service_fields, service_model
from dimension.plan.plan import Plan
from dimension.plan.position import Position
from dimension.plan.record import Record, declarations
from dimension.plan.shapes import SHAPES, Shape, mean_field
from dimension.plan.spelling import folded, plain

#: The version of the plan format that this program writes, and the latest that it reads.
FORMAT = 2

#: The settings that say how to read a plan, and are not kept in it.
FILE_SETTINGS = {
    "topology": "A GraphML or GML file, relative to the plan, that gives its links",
    "format": "The version of the plan format; reports write it",
}
_MOST_ALIKE = 20  # faults shown for one field

Built = TypeVar("Built", bound=Record)


@dataclass(slots=True)
class Entry:
    """One record as written. `locate` gives the place of a field, or of the record for "".

    `unread` has the cause for each field that was written but could not be read. Paths in it are
    relative to `folder`, unless their field has another in `folders`. One that is built already
    has its `record`.
    """

    values: dict[str, Any]
    locate: Callable[[str], str]
    folder: Path = Path()
    unread: dict[str, str] = field(default_factory=dict)
    folders: dict[str, Path] = field(default_factory=dict)
    record: Any = None


class NotTheField(Exception):
    """Columns that were read as fields made the plan invalid, and may be the user's own.

    `causes` has the first fault of each, by part and field.
    """

    def __init__(self, causes: dict[tuple[Part, str], str]) -> None:
        self.causes = causes


class Draft:
    """Gathers what the files hold, and then builds the plan or reports every fault at once.

    A column whose header became a field after format 1 may be the user's own, and is `on_trial`.
    Those that failed an earlier reading are `carried`. None is on trial once something else
    shows that the plan was written with the newer fields in mind: those are its `signs`.
    """

    def __init__(self, source: str = "", carried: Mapping[tuple[Part, str], str] = {}) -> None:
        self.source, self.carried = source, carried
        self.on_trial: set[tuple[Part, str]] = set()
        self.signs: set[str] = set()
        self._failed: dict[tuple[Part, str], str] = {}
        self.services: list[Entry] = []
        self.links: list[Entry] = []
        self.demands: list[Entry] = []
        self.settings: dict[str, Entry] = {}
        self.coordinates: dict[str, Position] = {}
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.sources: list[Path] = []
        self._alike: Counter[str] = Counter()
        self._shapes: dict[tuple[type[Shape], str, Path], Shape] = {}

    def service_names(self) -> dict[str, str]:
        """The services that loads can name, by the plain form of each name."""
        names = [str(e.values["name"]).strip() for e in self.services if "name" in e.values]
        return {plain(name): name for name in (names if self.services else catalogue())}

    def is_one_way(self) -> bool:
        """Whether the settings say that each row of links is one direction."""
        written = (
            self.settings["one_way"].values.get("one_way") if "one_way" in self.settings else ""
        )
        declared = declarations(Settings)["one_way"]
        return declared.reads(written) and declared.read(written) is True

    def finished(self) -> Plan:
        """The plan. Raises InputError with the faults of every field, record and rule.

        A record with a bad field is kept without it, so that the rules can still look at the rest.
        """
        names = self.service_names()
        for entry in self.services:
            self._settle_service(entry, names)
        services = self._built(self.services, service_model)
        self._settle_groups()
        links = self._built(self.links, lambda _: Link)
        nodes = {folded(end): end for _, link in links for end in (link.from_, link.to) if end}
        for entry, end in product(self.demands, ("from", "to")):
            if isinstance(node := entry.values.get(end), str):
                entry.values[end] = nodes.get(folded(node), node)
        demands = self._built(self.demands, lambda _: Demand)
        settings = self._built(self.settings.values(), lambda _: Settings)
        try:
            plan = Plan(
                services=[service for _, service in services],
                links=[link for _, link in links],
                demands=[demand for _, demand in demands],
                coordinates=self._placed(nodes),
                notes=tuple(self.notes),
                sources=tuple(self.sources),
                **self._together(settings),
            )
        except PlanError as error:
            kept: dict[Part, list[Entry]] = {
                "service": [entry for entry, _ in services],
                "link": [entry for entry, _ in links],
                "demand": [entry for entry, _ in demands],
            }
            self._report_rules(error.found, kept)
        else:
            if not self.faults:
                return plan
        if self._failed:
            raise NotTheField(self._failed)
        for subject, count in self._alike.items():
            if count > _MOST_ALIKE:
                self.faults.append(f"and {count - _MOST_ALIKE:,} more faults in {subject}")
        raise InputError(*self.faults)

    def _placed(self, nodes: Mapping[str, str]) -> dict[str, Position]:
        """The coordinates of the links' ends. A map has either degrees or points, not both."""
        placed = {
            nodes[key]: at for n, at in self.coordinates.items() if (key := folded(n)) in nodes
        }
        if self.coordinates and not placed:
            self.notes.append("no link ends at any node that has coordinates; check their names")
        return {name: at for name, at in placed.items() if at.geographic} or placed

    def _together(self, settings: Iterable[tuple[Entry, Settings]]) -> dict[str, Any]:
        """The settings in one. Ports stay in the order written, which is that of their prices."""
        values: dict[str, Any] = {}
        for entry, record in settings:
            values |= {n: getattr(record, n) for n in record.model_fields_set & entry.values.keys()}
            if "ports" in record.model_fields_set:
                values["ports"] = entry.values["ports"]
        return values

    def _settle_groups(self) -> None:
        """Spell each shared-risk group one way, or links in one duct would not fail together."""
        spellings: dict[str, str] = {}
        for entry in self.links:
            if isinstance(written := entry.values.get("shared_risk"), str | list):
                names = (" ".join(name.split()) for name in Groups.read(written))
                entry.values["shared_risk"] = [spellings.setdefault(folded(n), n) for n in names]

    def _settle_service(self, entry: Entry, names: Mapping[str, str]) -> None:
        values = entry.values
        if other := values.get("retransmit_as"):
            values["retransmit_as"] = names.get(plain(str(other)), other)
        if "kind" in values:
            try:
                service_fields()["kind"].read(values["kind"])
            except ValueError as error:
                del values["kind"]
                entry.unread["kind"] = str(error)

    def _built(
        self, entries: Iterable[Entry], model_of: Callable[[Mapping[str, object]], type[Built]]
    ) -> list[tuple[Entry, Built]]:
        built = []
        for entry in entries:
            if entry.record is not None:
                built.append((entry, entry.record))
                continue
            model = model_of(entry.values)
            self._read_shapes(entry)
            try:
                record: Built | None = model(**entry.values)
            except PlanError as error:
                tables = {mean_field(name) for name in SHAPES.keys() & entry.unread.keys()}
                for fault in error.found:
                    excused = fault.field in tables and fault.field not in entry.values
                    entry.unread.setdefault(fault.field, "" if excused else fault.text)
                record = _salvaged(model, entry)
            name = "" if model is Settings else str(entry.values.get("name", ""))
            for bad, cause in entry.unread.items():
                if cause:
                    self._report(Fault(bad, cause, part=model.part, name=name), entry.locate(bad))
            if record is not None:
                built.append((entry, record))
        return built

    def _read_shapes(self, entry: Entry) -> None:
        """Read each distribution once, with its file relative to the file that names it."""
        for name in SHAPES.keys() & entry.values.keys():
            if isinstance(text := entry.values[name], str):
                folder = entry.folders.get(name, entry.folder)
                key = (SHAPES[name], text, folder)
                try:
                    if key not in self._shapes:
                        self._shapes[key] = SHAPES[name].read(text, folder)
                    entry.values[name] = self._shapes[key]
                except ValueError as error:
                    del entry.values[name]
                    entry.unread[name] = str(error)

    def _report_rules(self, found: Iterable[Fault], kept: Mapping[Part, list[Entry]]) -> None:
        """Report the faults between fields, except those that only follow from a bad field."""
        of_services = {name for entry in self.services for name in entry.unread}
        of_any = of_services | {n for e in (*self.links, *self.demands) for n in e.unread}
        no_links_read = bool(self.faults) and not self.links
        for fault in found:
            if fault.part == "setting":
                entry = self.settings.get(fault.field)
                if of_any.isdisjoint(fault.others) and not no_links_read:
                    self._report(fault, entry.locate(fault.field) if entry else self.source)
                continue
            entry = kept[fault.part][fault.index]
            bad = {*entry.unread, *(of_services if fault.part == "link" else of_any)}
            stood_in = fault.field in entry.unread and "load." not in fault.field
            if not stood_in and bad.isdisjoint(fault.others):
                name = "" if "name" in entry.unread else fault.name
                self._report(replace(fault, name=name), entry.locate(fault.field))

    def _report(self, fault: Fault, place: str) -> None:
        named = {fault.field, *fault.others, *re.findall(r"the (\w+) of service", fault.text)}
        for part, name in self.on_trial:
            if name in named and self.signs <= {name}:
                self._failed.setdefault((part, name), f"{place}: {fault}")
        if (fault.part, fault.field) in self.on_trial and fault.field not in self.signs:
            keep = f"to keep a column of your own, head it 'note: {fault.field}'"
            fault = replace(fault, text=f"{fault.text}; or, {keep}")
        subject = f"the {fault.field.removeprefix('load.')} of {fault.part}s"
        self._alike[subject] += 1
        if self._alike[subject] <= _MOST_ALIKE:
            self.faults.append(f"{place}: {fault}" if place else str(fault))


def _salvaged(model: type[Built], entry: Entry) -> Built | None:
    """The record without its bad fields, and with stand-ins for those that it cannot lack."""
    values = {name: value for name, value in entry.values.items() if name not in entry.unread}
    for name, table in values.items():
        if isinstance(table, dict):
            values[name] = {
                k: "0" if f"{name}.{k}" in entry.unread else v for k, v in table.items()
            }
    for name, declared in declarations(model).items():
        if declared.required and name not in values:
            values[name] = declared.example or f"{name} {id(entry)}"
    try:
        return model(**values)
    except PlanError:
        return None


def format_of(setting: Entry | None) -> int | None:
    """The format that a file declares. A later one is refused at once: its faults would mislead."""
    if setting is None:
        return None
    version, place = str(setting.values.get("format")), setting.locate("format")
    if not version.isdecimal() or int(version) < 1:
        raise InputError(f"{place}: format: '{version}' is no version; write {FORMAT}")
    if int(version) > FORMAT:
        raise InputError(
            f"{place}: this plan has format {version}, and this version of dimension reads up to "
            f"format {FORMAT}; upgrade link-dimensioning"
        )
    return int(version)
