"""A plan that is being read: its records as written, with their places, faults and notes."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from dimension.errors import InputError
from dimension.io.cells.files import UNNAMED, File, read_file
from dimension.notes import Note, hold_files
from dimension.plan import limits
from dimension.plan.faults import Fault, Part, PlanError
from dimension.plan.fields import Change, Demand, Link, Settings, service_fields, service_model
from dimension.plan.measured import await_measurement, fill_measured
from dimension.plan.plan import Plan, catalogue
from dimension.plan.record import Record, declarations, name_in_faults
from dimension.plan.shapes import SHAPES, mean_field
from dimension.plan.spelling import fold, normalise
from dimension.plan.values import Groups, Position, Rate
from dimension.progress import report_stage, track_stage

#: The version of the plan format that this program writes, and the latest that it reads.
FORMAT = 3

#: The settings that say how to read a plan, and are not kept in it.
FILE_SETTINGS = {
    "topology": "A GraphML or GML file, relative to the plan, that gives its links",
    "format": "The version of the plan format; reports write it",
}
_MOST_ALIKE = 20  # faults shown for one field

Built = TypeVar("Built", bound=Record)


@dataclass(slots=True)
class Entry:
    """One record as written. Its `place` is one text, or a function of the field.

    `unread` has the cause for each field that was written but could not be read. Paths in it are
    relative to `folder`, except in the fields that are `overridden`, each of which has the place
    of its override. One that is built already has its `record`.
    """

    values: dict[str, Any]
    place: str | Callable[[str], str] = ""
    folder: Path = Path()
    unread: dict[str, str] = field(default_factory=dict)
    overridden: dict[str, str] = field(default_factory=dict)
    record: Any = None
    lacks_formula_value: bool = False

    def locate(self, name: str) -> str:
        """The place of a field, or for "" that of the record."""
        own = self.place(name) if callable(self.place) else self.place
        return self.overridden.get(name, own)


@dataclass
class Nodes:
    """What is given of nodes, by their names, in the fields of a plan that hold it."""

    coordinates: dict[str, Position] = field(default_factory=dict)
    enters: dict[str, Rate] = field(default_factory=dict)
    leaves: dict[str, Rate] = field(default_factory=dict)

    def update(self, other: "Nodes | Plan") -> None:
        """Take all that the other has, in place of what is here."""
        for name, table in vars(self).items():
            table |= getattr(other, name)


class OwnColumnsFound(Exception):
    """Columns that were read as fields made the plan invalid, so it is to be read without them."""


@dataclass
class Draft:
    """Gathers what the files hold, and then builds the plan or reports every fault at once.

    A column whose header became a field after format 1 may be the user's own, so it is among the
    `ambiguous_columns`, with that field's format. One that causes a fault joins the `own_columns`,
    with that fault, for the next reading. It does not if other `evidence`, which has the format
    that each sign points to, shows that fields so new are meant.
    `streams` keeps what each stream held, by its id, since it can be read only once.
    """

    own_columns: dict[tuple[Part, str], str] = field(default_factory=dict)
    streams: dict[int, tuple[Path, bytes]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.is_inventory = False  # whether its loads are still to be measured
        self.source = ""  # the name of the plan's own file
        self.ambiguous_columns: dict[tuple[Part, str], int] = {}
        self.evidence: dict[str, int] = {}
        self.services: list[Entry] = []
        self.links: list[Entry] = []
        self.demands: list[Entry] = []
        self.changes: list[Entry] = []
        self.measured: list[Entry] = []
        self.settings: dict[str, Entry] = {}
        self.nodes = Nodes()
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.sources: list[Path] = []
        self._files: set[str] = set()
        self._failed: dict[tuple[Part, str], str] = {}
        self._alike: Counter[str] = Counter()
        self._read_shape = cache(lambda name, text, folder: SHAPES[name].read(text, folder))

    def read(self, file: File, role: str) -> tuple[Path, bytes]:
        """The name and content of a file or stream. A stream without a name is called by `role`.

        A stream is among the plan's `sources` only if its name leads to that very file.
        """
        if isinstance(file, str | os.PathLike):
            path, content = read_file(file)
            self.sources.append(path)
        else:
            path, content = self.streams[id(file)] = self.streams.get(id(file)) or read_file(file)
            with suppress(AttributeError, OSError, ValueError):
                self.sources += [path] * os.path.samestat(os.fstat(file.fileno()), path.stat())
            path = path.with_stem(f"<{role}>") if path.stem == UNNAMED else path
        self._files.add(str(path))
        report_stage(f"Reading {path.name}")
        return path, content

    def make_aside(self) -> "Draft":
        """An empty draft that knows the same files, for reading what may not be kept."""
        aside = Draft()
        aside._files = self._files
        return aside

    def fault(self, place: object, text: str) -> None:
        """Add a fault, after its place if it has one."""
        self.faults.append(self._prefix(place, text))

    def note(self, code: str, place: object, template: str, /, **values: Any) -> None:
        """Add a note that starts with its place. A file that it names is held as a path."""
        held = {
            name: hold_files(value, self._files)
            for name, value in {"place": place, **values}.items()
        }
        self.notes.append(Note(code, "{place}: " + template, **held))

    def note_faults(self, code: str, faults: Iterable[str]) -> None:
        """Add the faults of something that is passed over, as notes."""
        self.notes += (
            Note(code, "{fault}", fault=hold_files(fault, self._files)) for fault in faults
        )

    def _prefix(self, place: object, text: str) -> str:
        place = hold_files(place, self._files)
        return Note("fault", "{place}: {text}", place=place, text=text) if place else text

    def service_names(self) -> dict[str, str]:
        """The services that loads can name, by the plain form of each name."""
        names = [str(e.values["name"]).strip() for e in self.services if "name" in e.values]
        return {normalise(name): name for name in (names if self.services else catalogue())}

    def uses_format(self, version: int, but_for: str = "") -> bool:
        """Whether the plan is plainly of this format or a later one, leaving one sign aside."""
        return any(since >= version for sign, since in self.evidence.items() if sign != but_for)

    def is_one_way(self) -> bool:
        """Whether the settings say that each row of links is one direction."""
        written = self.settings.get("one_way", Entry({})).values.get("one_way")
        return declarations(Settings)["one_way"].means(written, True)

    def build_plan(self) -> Plan:
        """The plan. Raises InputError with the faults of every field, record and rule.

        A record with a bad field is kept without it, so that the rules can still look at the rest.
        """
        self._count_entries()
        names = self.service_names()
        for entry in self.services:
            self._respell_service(entry, names)
        services = self._build_records(self.services, service_model)
        self._respell_groups()
        self._respell_links(names)
        links = self._build_records(track_stage("Checking links", self.links), lambda _: Link)
        nodes = {fold(end): end for _, link in links for end in (link.from_, link.to) if end}
        for entry, end in product(self.demands, ("from", "to")):
            if isinstance(node := entry.values.get(end), str):
                entry.values[end] = nodes.get(fold(node), node)
        demands = self._build_records(
            track_stage("Checking demands", self.demands), lambda _: Demand
        )
        changes = self._build_changes({"link": links, "demand": demands})
        settings = self._build_records(self.settings.values(), lambda _: Settings)
        if self.is_inventory:
            shared = [record for _, record in services] or list(catalogue().values())
            links = [(entry, await_measurement(link, shared)) for entry, link in links]
        if self.measured:
            links = self._add_measured(links, [record for _, record in (*services, *settings)])
        matched = self._match_nodes(nodes)
        report_stage("Checking the plan")
        try:
            plan = Plan(
                services=[service for _, service in services],
                links=[link for _, link in links],
                demands=[demand for _, demand in demands],
                changes=[change for _, change in changes],
                notes=tuple(self.notes),
                sources=tuple(self.sources),
                **vars(matched),
                **self._merge_settings(settings),
            )
        except PlanError as error:
            self._report_rules(
                error.found,
                {"service": services, "link": links, "demand": demands, "change": changes},
            )
        else:
            if not self.faults:
                return plan
        if self._failed:
            self.own_columns |= self._failed
            raise OwnColumnsFound
        for subject, count in self._alike.items():
            if count > _MOST_ALIKE:
                self.faults.append(f"and {count - _MOST_ALIKE:,} more faults in {subject}")
        raise InputError(*self.faults)

    def _count_entries(self) -> None:
        """Refuse too many records, before any is built."""
        parts = {"link": self.links, "demand": self.demands, "change": self.changes}
        for part, entries in parts.items():
            limits.RECORDS[part].check(len(entries), self.source or "the plan")

    def _add_measured(
        self, links: list[tuple[Entry, Link]], shared: list[Any]
    ) -> list[tuple[Entry, Link]]:
        """The links, with what was measured where nothing is typed on them or on these records."""
        measured = [link for _, link in self._build_records(self.measured, lambda _: Link)]
        filled, notes = fill_measured([link for _, link in links], measured, shared)
        self.notes += notes
        return [(entry, link) for (entry, _), link in zip(links, filled, strict=True)]

    def _build_changes(self, kept: Mapping[str, list[Any]]) -> list[tuple[Entry, Change]]:
        """The changes, each with its place, and with its link or demand spelt as that is."""
        for part, records in kept.items() if self.changes else ():
            spellings = defaultdict(list)
            for _, record in records:
                spellings[fold(record.name)].append(record.name)
            for values in (entry.values for entry in self.changes if part in entry.values):
                if len(alike := spellings[fold(str(values[part]))]) == 1:
                    values[part] = alike[0]
        changes = self._build_records(
            track_stage("Checking changes", self.changes), lambda _: Change
        )
        for entry, change in changes:
            vars(change)["place"] = change.place or entry.locate("")
        return changes

    def _match_nodes(self, ends: Mapping[str, str]) -> Nodes:
        """The nodes, spelt as the links' ends are. A map has degrees or points, and not both."""
        given = self.nodes
        placed = {ends[key]: at for n, at in given.coordinates.items() if (key := fold(n)) in ends}
        if given.coordinates and not placed:
            text = "no link ends at any node that has coordinates; check their names"
            self.notes.append(Note("unmatched-nodes", text))
        totals = (
            {ends.get(fold(name), name): rate for name, rate in table.items()}
            for table in (given.enters, given.leaves)
        )
        return Nodes({name: at for name, at in placed.items() if at.geographic} or placed, *totals)

    def _merge_settings(self, settings: Iterable[tuple[Entry, Settings]]) -> dict[str, Any]:
        """The settings in one. Ports stay in the order written, which is that of their prices."""
        values: dict[str, Any] = {}
        for entry, record in settings:
            values |= {n: getattr(record, n) for n in record.model_fields_set & entry.values.keys()}
            if "ports" in record.model_fields_set:
                values["ports"] = entry.values["ports"]
        return values

    def _respell_groups(self) -> None:
        """Spell each shared-risk group one way, or links in one duct would not fail together."""
        spellings: dict[str, str] = {}
        for entry in self.links:
            if isinstance(written := entry.values.get("shared_risk"), str | list):
                names = (" ".join(name.split()) for name in Groups.read(written))
                entry.values["shared_risk"] = [spellings.setdefault(fold(n), n) for n in names]

    def _respell_links(self, services: Mapping[str, str]) -> None:
        """Spell each parent as that link is spelt, and each tier as its service is."""
        spellings: dict[str, list[str]] = defaultdict(list)
        if any("parent" in entry.values for entry in self.links):
            for name in (str(entry.values.get("name")) for entry in self.links):
                spellings[fold(name)].append(name)
        for values in (entry.values for entry in self.links):
            if "parent" in values and len(alike := spellings[fold(str(values["parent"]))]) == 1:
                values["parent"] = alike[0]
            if isinstance(tiers := values.get("subscribers"), dict):
                spelt = {services.get(normalise(name), name): n for name, n in tiers.items()}
                values["subscribers"] = spelt if len(spelt) == len(tiers) else tiers

    def _respell_service(self, entry: Entry, names: Mapping[str, str]) -> None:
        """Spell `retransmit_as` as its service is spelt, and set an unknown kind aside."""
        values = entry.values
        if other := values.get("retransmit_as"):
            values["retransmit_as"] = names.get(normalise(str(other)), other)
        if "kind" in values:
            try:
                service_fields()["kind"].read(values["kind"])
            except ValueError as error:
                del values["kind"]
                entry.unread["kind"] = str(error)

    def _build_records(
        self, entries: Iterable[Entry], model_of: Callable[[Mapping[str, object]], type[Built]]
    ) -> list[tuple[Entry, Built]]:
        """Each entry with its record, if one can be made. Bad fields are reported."""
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
                record = _salvage_record(model, entry)
            name = name_in_faults(model.part, entry.values)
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
                folder = Path() if name in entry.overridden else entry.folder
                try:
                    entry.values[name] = self._read_shape(name, text, folder)
                except ValueError as error:
                    del entry.values[name]
                    entry.unread[name] = str(error)

    def _report_rules(self, found: Iterable[Fault], kept: Mapping[Part, list[Any]]) -> None:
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
            entry, _ = kept[fault.part][fault.index]
            bad = {*entry.unread, *(of_services if fault.part == "link" else of_any)}
            bad |= {name.partition(".")[0] for name in entry.unread}
            stood_in = fault.field in entry.unread and "load." not in fault.field
            if not stood_in and bad.isdisjoint(fault.others):
                name = fault.name if entry.unread.keys().isdisjoint(("name", "month")) else ""
                self._report(replace(fault, name=name), entry.locate(fault.field))

    def _report(self, fault: Fault, place: str) -> None:
        """Add a fault unless many are alike, and mark the ambiguous columns that it rests on."""
        named = {fault.field, *fault.others, fault.service_field}
        for (part, name), since in () if fault.is_of_the_field else self.ambiguous_columns.items():
            if name in named and not self.uses_format(since, but_for=name):
                self._failed.setdefault((part, name), self._prefix(place, str(fault)))
        is_ambiguous = (fault.part, fault.field) in self.ambiguous_columns
        if is_ambiguous and fault.field not in self.evidence:
            keep = f"to keep a column of your own, head it 'note: {fault.field}'"
            fault = replace(fault, text=f"{fault.text}; or, {keep}")
        subject = f"the {fault.field.removeprefix('load.')} of {fault.part}s"
        self._alike[subject] += 1
        if self._alike[subject] <= _MOST_ALIKE:
            self.fault(place, str(fault))


def _salvage_record(model: type[Built], entry: Entry) -> Built | None:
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
