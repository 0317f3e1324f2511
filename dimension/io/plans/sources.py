"""The sources of a plan's records: sheets, a TOML file, or links alone.

Each gives its `settings`, and the `records` of each of its `parts`, when it is asked for them.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, get_args

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.cells.text import Text
from dimension.io.cells.workbook import Workbook
from dimension.io.plans.draft import FILE_SETTINGS, FORMAT, Draft, Entry, Nodes
from dimension.io.plans.headings import LOAD, Vocabulary, all_fields_of, first_format
from dimension.io.plans.matrix import find_corner, read_matrix
from dimension.io.plans.nodes import add_node, node_key, read_nodes
from dimension.io.plans.ports import PORT_TABLE, PortTable
from dimension.io.plans.review_sheets import MEASURED, ReviewIndex
from dimension.io.plans.rows import RowReader, find_header
from dimension.io.plans.settings import read_settings
from dimension.plan import limits
from dimension.plan.faults import Part
from dimension.plan.spelling import is_typo, normalise, suggest
from dimension.plan.units import split_unit

_MOST_NOTES = 5  # on the rows of one sheet
#: The sheets that came after format 1, whose names a user may have given to sheets of their own.
_CHANGES = ("changes", "change")
_FURTHER_SHEETS = ("ports", "nodes", *_CHANGES)
_TABLES = ("service", "link", "demand", "change")
_INNER_TABLE = r"\.\s*(load|reverse_load|extra)\s*\]"
_RECORD_START = re.compile(rb"(?im)^[ \t]*\[\[[ \t]*(link|demand|change)s?[ \t]*\]\]")


@dataclass
class LinkSource:
    """A source of records that has only links, such as a graph file."""

    read_links: Callable[[], list[Entry]]
    parts = ("link",)

    def settings(self, draft: Draft) -> dict[str, Entry]:
        return {}

    def records(self, part: Part, draft: Draft) -> list[Entry]:
        return self.read_links() if part == "link" else []


@dataclass
class SheetSource:
    """At most one sheet for each part of a plan, read when it is asked for.

    `others` are the names of the further sheets of its `workbook`, if it is one.
    """

    parts: Mapping[Part, Callable[[], Sheet]]
    folder: Path = Path()
    workbook: Workbook | None = None
    others: Sequence[str] = ()
    version: int | None = None

    def settings(self, draft: Draft) -> dict[str, Entry]:
        """The settings, with the table of ports. Other sheets get a note, except in a report."""
        found = {}
        if "setting" in self.parts:
            found = read_settings(self.parts["setting"](), draft, self.folder)
        self.version = _read_format(found.pop("format", None))
        draft.evidence["format"] = max(self.version or 1, draft.evidence.get("format", 1))
        for name in (name for name in self.others if normalise(name) not in _CHANGES):
            if self.workbook and (not self.version or normalise(name) in _FURTHER_SHEETS):
                self._read_other(self.workbook, name, found, draft)
        return found

    def _read_other(
        self, workbook: Workbook, name: str, settings: dict[str, Entry], draft: Draft
    ) -> None:
        """Add a sheet of ports to the settings, or one of nodes to the draft; note any other."""
        if not workbook.has_cells(name):
            return
        note = partial(draft.note, "unread-sheet", place := f"{workbook.path}, sheet '{name}'")
        if normalise(name) not in _FURTHER_SHEETS:
            sheets = "services, links, demands, changes, settings, ports and nodes"
            note("is not read; a plan's sheets are {sheets}", sheets=sheets)
        elif self.version == 1:
            note("is not read in a report of format 1; set its format to {format}", format=FORMAT)
        elif normalise(name) == "nodes":
            faults = read_nodes(workbook.sheet(name), draft)
            draft.note_faults("unplaced-node", faults[:_MOST_NOTES])
        elif (table := PortTable(workbook.sheet(name))).may_be_another_table:
            fault = next(iter(table.faults), "it gives no prices")
            text = "is not read as the table of ports: {fault}"
            note(text, fault=fault.removeprefix(f"{workbook.path}, "))
        elif ports := table.adopt(draft):
            if names := " and ".join(n for n in PORT_TABLE if settings.pop(n, None)):
                text = "replaces the {names} among the settings"
                draft.note("ports-replaced", place, text, names=names)
            settings |= ports

    def read_measured(self) -> Sheet | None:
        """What a review measured, if this is its workbook."""
        index = self.workbook and ReviewIndex.read(self.workbook)
        return index.read_sheet(MEASURED) if index else None

    def records(self, part: Part, draft: Draft) -> list[Entry]:
        """The services, the links, the demands or the changes."""
        if part in self.parts:
            return self._read_sheet(self.parts[part](), part, draft)
        if part == "link" and self.workbook and "topology" not in draft.settings:
            fix = f"name one of its sheets ({', '.join(self.workbook.names)}) 'links'"
            draft.fault(self.workbook.path, f"has no links sheet; {fix}")
        sheets = self._find_changes(draft) if part == "change" else ()
        return [entry for sheet in sheets for entry in self._read_sheet(sheet, part, draft)]

    def _find_changes(self, draft: Draft) -> Iterator[Sheet]:
        """The sheet of changes. One that only has its name, as a log of edits may, gets a note."""
        for name in (name for name in self.others if normalise(name) in _CHANGES):
            if not (self.workbook and self.workbook.has_cells(name)):
                continue
            try:
                cause = _why_not_changes(sheet := self.workbook.sheet(name), draft)
            except InputError as error:
                cause = str(error).removeprefix(f"{self.workbook.path}, ")
            if not cause and self.version and self.version < first_format("change"):
                fix = f"set its format to {FORMAT} to have it read"
                cause = f"this is a report of format {self.version}; {fix}"
            if cause:
                place = f"{self.workbook.path}, sheet '{name}'"
                text = "is not read as changes of load: {cause}"
                draft.note("unread-sheet", place, text, cause=cause)
            else:
                yield sheet

    def _read_sheet(self, sheet: Sheet, part: Part, draft: Draft) -> list[Entry]:
        draft.notes += sheet.notes
        if part == "demand" and (corner := find_corner(sheet)):
            return read_matrix(sheet, corner, draft)
        return RowReader(sheet, part, draft, self.folder, self.version).entries()


def read_sheet(workbook: Workbook, name: str, part: Part) -> Sheet:
    """The cells of a worksheet, unless it has too many rows for this part of a plan."""
    if limit := limits.RECORDS.get(part):
        limit.check_rows(workbook.count_rows(name), f"{workbook.path}, sheet '{name}'")
    return workbook.sheet(name)


def _why_not_changes(sheet: Sheet, draft: Draft) -> str | None:
    """The columns of changes that a sheet lacks, if any. Other signs of them excuse the loads."""
    vocabulary = Vocabulary("change", services := draft.service_names())
    header = find_header(sheet, vocabulary)
    titles = [] if header is None else list(map(cell_text, sheet.rows[header]))
    headings = list(map(vocabulary.heading, titles))
    fields = {heading.field for heading in headings}
    has_load = any(heading.declared is LOAD for heading in headings) or any(
        is_typo(split_unit(title)[0], service) for title in titles for service in services
    )
    has = {
        "'link' or 'demand'": not fields.isdisjoint(("link", "demand")),
        "'month'": "month" in fields,
        f"a service's load, such as '{next(iter(services.values()), 'web')} (Mb/s)'": has_load
        or draft.uses_format(first_format("change")),
    }
    lacking = [column for column, is_there in has.items() if not is_there]
    return f"it has no column for {', nor for '.join(lacking)}" if lacking else None


def find_sheets(
    workbook: Workbook, wanted: Part, draft: Draft
) -> tuple[dict[Part, str], list[str]]:
    """The sheet named for each part, and the rest. Failing one, any that alone fits is `wanted`.

    In a review's workbook, the rest are only those that a plan may have.
    """
    names: dict[Part, str] = {}
    parts = [part for part in get_args(Part) if part == wanted or first_format(part) == 1]
    others, index = [], ReviewIndex.read(workbook)
    for name in index.list_typed_sheets() if index else workbook.names:
        part = next((p for p in parts if is_typo(name, f"{p}s")), None)
        exact = normalise(name) in (part, f"{part}s")
        if part is None:
            others.append(name)
        elif part in names or not exact:
            fix = f"did you mean '{part}s'? Rename it, and keep one sheet of that name"
            draft.faults.append(f"{workbook.path}, sheet '{name}': is not a known sheet; {fix}")
        if part and (exact or part not in names):
            names[part] = name
    if index and index.links in others:
        names.setdefault("link", index.links)
    if wanted not in names:
        others = [name for name in others if workbook.has_cells(name)]
        fitting = [n for n in others if len(others) == 1 or _has_header(workbook.sheet(n), wanted)]
        if len(fitting) > 1:
            fitting = [name for name in fitting if normalise(name) not in _FURTHER_SHEETS]
        if len(fitting) == 1:
            names[wanted] = fitting[0]
            others.remove(fitting[0])
        elif wanted != "link" or "setting" not in names:
            fix = f"name one of its sheets ({', '.join(workbook.names)}) '{wanted}s'"
            raise InputError(f"{workbook.path}: has no {wanted}s sheet; {fix}")
    return names, [name for name in others if not index or normalise(name) in _FURTHER_SHEETS]


def _has_header(sheet: Sheet, part: Part) -> bool:
    return find_header(sheet, Vocabulary(part, {}, first_format(part))) is not None


class TomlSource:
    """A TOML file: settings at the top, then ``[service.NAME]``, ``[[link]]`` and the like."""

    def __init__(self, text: Text, draft: Draft) -> None:
        self.path = text.path
        for part, count in Counter(map(bytes.lower, _RECORD_START.findall(text.utf8))).items():
            limits.RECORDS[part.decode()].check(count, self.path)
        self._lines = re.split(r"\r\n?|\n", str(text))
        draft.notes += text.notes
        try:
            parsed = tomllib.loads("\n".join(self._lines))
        except (ValueError, RecursionError) as error:
            hint = self._hint(error)
            raise InputError(f"{self.path}: is not valid TOML: {error}{hint}") from None
        self._known = [*all_fields_of("setting"), *FILE_SETTINGS]
        self._top: list[tuple[str, str, Any]] = []
        for key, value in parsed.items():
            if normalise(key) == "settings" and isinstance(value, dict):
                self._top += [(normalise(inner), inner, each) for inner, each in value.items()]
            else:
                table = normalise(key).removesuffix("s")
                self._top.append((table if table in _TABLES else normalise(key), key, value))
        self.parts = {name for name, _, _ in self._top}

    def settings(self, draft: Draft) -> dict[str, Entry]:
        """The settings, each as a record of its own."""
        found = {}
        for name, key, value in self._top:
            locate = partial(self._place, 0, None, key)
            if name in found:
                draft.faults.append(f"{locate('')}: {key}: is given twice; remove one")
            elif name in self._known:
                found[name] = Entry({name: value}, locate, self.path.parent)
            elif name in ("node", "nodes"):
                self._read_nodes(value, locate(""), draft)
            elif name not in _TABLES:
                fix = suggest(key, [*self._known, *_TABLES, "node"])
                draft.faults.append(f"{locate('')}: {key}: no such setting or table; {fix}")
        _read_format(found.pop("format", None))
        return found

    def _read_nodes(self, nodes: object, place: str, draft: Draft) -> None:
        if (tables := _list_tables(nodes)) is None:
            form = "[node.NAME], and then its latitude and longitude"
            draft.faults.append(f"{place}: start each node with a line {form}")
        for node in tables or ():
            try:
                if unknown := [key for key in node if not node_key(key)]:
                    fields = ("name", "latitude", "longitude", "x", "y", "enters", "leaves")
                    raise ValueError(f"{unknown[0]}: no such field; {suggest(unknown[0], fields)}")
                cells = {str(node_key(key)): value for key, value in node.items()}
                if "name" not in node or len(cells) < 2:
                    fix = "give them, or what enters and leaves"
                    raise ValueError(f"needs a name, a latitude and a longitude; {fix}")
                add_node(str(node["name"]), cells, own := Nodes())
                draft.nodes.update(own)
            except ValueError as error:
                draft.faults.append(f"{self.path}: node '{node.get('name', '')}': {error}")

    def records(self, part: Part, draft: Draft) -> list[Entry]:
        """The services, the links, the demands or the changes."""
        fields = all_fields_of(part)
        services = {} if part == "service" else draft.service_names()
        entries = []
        for table, locate in self._tables(part, draft):
            entry = Entry({}, locate, self.path.parent)
            for key, value in table.items():
                name = "shared_risk" if normalise(key) == "srlg" else normalise(key)
                name = name if name in fields else key
                if name in entry.values:
                    entry.unread[name] = "is given twice; remove one"
                elif name not in fields and normalise(key) in services:
                    entry.unread[key] = f'is a service; write load = {{ {key} = "{value}" }}'
                elif name not in fields and normalise(key) in self._known and part != "change":
                    entry.unread[key] = "is a setting; move it to the top, above the first table"
                else:
                    entry.values[name] = value
            for field in ("load", "reverse_load"):
                if isinstance(loads := entry.values.get(field), dict):
                    set_loads(entry, loads.items(), services, field)
            entries.append(entry)
        return entries

    def _tables(self, part: Part, draft: Draft) -> Iterator[tuple[dict[str, Any], "partial[str]"]]:
        for key, value in ((key, value) for name, key, value in self._top if name == part):
            is_lone = isinstance(value, dict) and _is_record(value)
            if (tables := [value] if is_lone else _list_tables(value)) is not None:
                limits.RECORDS[part].check(len(tables), self.path)
                for index, table in enumerate(tables):
                    yield table, partial(self._place_in, key, index, len(tables))
            else:
                form = "[service.NAME]" if part == "service" else f"[[{part}]]"
                place = self._place(0, None, key, "")
                draft.faults.append(f"{place}: {key}: start each {part} with a line {form}")

    @cached_property
    def _starts(self) -> dict[str, list[int]]:
        """The lines, from 0, on which the records of each table start."""
        starts: dict[str, list[int]] = {}
        for number, line in enumerate(self._lines):
            header = re.match(r"\s*(\[?)\[\s*(\w+)\s*", line)
            if header and not re.search(_INNER_TABLE, line):
                starts.setdefault(header[2], []).append(number)
        return starts

    def _place_in(self, table: str, index: int, count: int, field: str) -> str:
        """The place of a field of the record at `index` among the `count` of a table."""
        starts = self._starts.get(table, [])
        if len(starts) != count:  # written inline, so the record's name must do
            return str(self.path)
        start, next_table = starts[index], re.compile(rf"\s*\[(?!.*{_INNER_TABLE})")
        below = range(start + 1, len(self._lines))
        stop = next((number for number in below if next_table.match(self._lines[number])), None)
        return self._place(start, stop, field.rpartition(".")[2], field)

    def _place(self, start: int, stop: int | None, key: str, _field: str) -> str:
        """The line between these on which a key stands, or else the first of them."""
        pattern = re.compile(rf"""(?:^|[{{,.\[])\s*["']?{re.escape(key)}["']?\s*[=.\]]""", re.I)
        lines = enumerate(self._lines[start:stop], start)
        number = next((n for n, line in lines if key and pattern.search(line)), start)
        return f"{self.path}, line {number + 1}"

    def _hint(self, error: Exception) -> str:
        """The likely fix for a syntax error, going by its line; empty if none is known."""
        number = re.search(r"line (\d+)", str(error))
        line = self._lines[int(number[1]) - 1 if number else -1]
        if re.search("[\u201c\u201d\u2018\u2019]", line):
            return '; use straight quotes (")'
        has_unit = re.search(r"=\s*[\d.]+\s*[A-Za-z%/]", line)
        return '; put a value with a unit in quotes, as in "2 MB"' if has_unit else ""


def _is_record(table: Mapping[str, object]) -> bool:
    """Whether a table is one record, as under [link], and not several by their names."""
    return any(isinstance(table.get(key), str) for key in ("name", "link", "demand"))


def _list_tables(value: object) -> list[dict[str, Any]] | None:
    """The records in a list of tables, or in a table of them by name; None for anything else."""
    if isinstance(value, dict) and all(isinstance(each, dict) for each in value.values()):
        return [{"name": name, **table} for name, table in value.items()]
    return value if isinstance(value, list) and all(isinstance(v, dict) for v in value) else None


def set_loads(
    entry: Entry, loads: Iterable[tuple[str, object]], services: Mapping[str, str], field: str
) -> None:
    """Give a record these loads, each under its service's own spelling."""
    entry.values[field] = {}
    for written, load in loads:
        name = services.get(normalise(written), written)
        if name in entry.values[field]:
            entry.unread[f"{field}.{name}"] = "is given twice; add the loads up"
        entry.values[field][name] = load


def _read_format(setting: Entry | None) -> int | None:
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
