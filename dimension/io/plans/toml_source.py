"""The records of a plan in TOML."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from dimension.errors import InputError
from dimension.io.cells.text import Text
from dimension.io.plans.draft import FILE_SETTINGS, Draft, Entry, read_format
from dimension.io.plans.networks import node_key, read_position
from dimension.plan.faults import Part
from dimension.plan.fields import Demand, Link, Settings, service_fields
from dimension.plan.record import declarations
from dimension.plan.spelling import normalise, suggest

_TABLES = ("service", "link", "demand")
_INNER_TABLE = r"\.\s*(load|reverse_load|extra)\s*\]"


class TomlSource:
    """A TOML file: settings at the top, then ``[service.NAME]``, ``[[link]]``, ``[[demand]]``."""

    def __init__(self, text: Text, draft: Draft) -> None:
        self.path, self._draft = text.path, draft
        self._lines = re.split(r"\r\n?|\n", str(text))
        draft.notes += text.notes
        try:
            parsed = tomllib.loads("\n".join(self._lines))
        except (ValueError, RecursionError) as error:
            hint = self._hint(error)
            raise InputError(f"{self.path}: is not valid TOML: {error}{hint}") from None
        self._known = [*declarations(Settings), *FILE_SETTINGS]
        self._top: list[tuple[str, str, Any]] = []
        for key, value in parsed.items():
            if normalise(key) == "settings" and isinstance(value, dict):
                self._top += [(normalise(inner), inner, each) for inner, each in value.items()]
            else:
                table = normalise(key).removesuffix("s")
                self._top.append((table if table in _TABLES else normalise(key), key, value))

    def settings(self) -> dict[str, Entry]:
        """The settings, each as a record of its own."""
        found = {}
        for name, key, value in self._top:
            locate = partial(self._place, 0, None, key)
            if name in found:
                self._draft.faults.append(f"{locate('')}: {key}: is given twice; remove one")
            elif name in self._known:
                found[name] = Entry({name: value}, locate, self.path.parent)
            elif name in ("node", "nodes"):
                self._place_nodes(value, locate(""))
            elif name not in _TABLES:
                fix = suggest(key, [*self._known, *_TABLES, "node"])
                self._draft.faults.append(f"{locate('')}: {key}: no such setting or table; {fix}")
        read_format(found.pop("format", None))
        return found

    def _place_nodes(self, nodes: object, place: str) -> None:
        if (tables := _list_tables(nodes)) is None:
            form = "[node.NAME], and then its latitude and longitude"
            self._draft.faults.append(f"{place}: start each node with a line {form}")
        for node in tables or ():
            try:
                if unknown := [key for key in node if not node_key(key)]:
                    fix = suggest(unknown[0], ("name", "latitude", "longitude", "x", "y"))
                    raise ValueError(f"{unknown[0]}: no such field; {fix}")
                if "name" not in node or (position := read_position(node)) is None:
                    raise ValueError("needs a name, a latitude and a longitude; give them")
                self._draft.coordinates[str(node["name"])] = position
            except ValueError as error:
                self._draft.faults.append(f"{self.path}: node '{node.get('name', '')}': {error}")

    def has(self, part: Part) -> bool:
        """Whether the file has records of this part."""
        return any(name == part for name, _, _ in self._top)

    def records(self, part: Part) -> list[Entry]:
        """The services, the links or the demands."""
        fields = service_fields() if part == "service" else declarations(Link)
        fields = declarations(Demand) if part == "demand" else fields
        services = {} if part == "service" else self._draft.service_names()
        entries = []
        for table, locate in self._tables(part):
            entry = Entry({}, locate, self.path.parent)
            for key, value in table.items():
                name = "shared_risk" if normalise(key) == "srlg" else normalise(key)
                name = name if name in fields else key
                if name in entry.values:
                    entry.unread[name] = "is given twice; remove one"
                elif name not in fields and normalise(key) in services:
                    entry.unread[key] = f'is a service; write load = {{ {key} = "{value}" }}'
                elif name not in fields and normalise(key) in self._known:
                    entry.unread[key] = "is a setting; move it to the top, above the first table"
                else:
                    entry.values[name] = value
            for field in ("load", "reverse_load"):
                if isinstance(loads := entry.values.get(field), dict):
                    set_loads(entry, loads.items(), services, field)
            entries.append(entry)
        return entries

    def _tables(self, part: Part) -> Iterator[tuple[Mapping[str, Any], "partial[str]"]]:
        for key, value in ((key, value) for name, key, value in self._top if name == part):
            is_lone = isinstance(value, dict) and isinstance(value.get("name"), str)  # as in [link]
            if (tables := [value] if is_lone else _list_tables(value)) is not None:
                for index, table in enumerate(tables):
                    yield table, partial(self._place_in, key, index, len(tables))
            else:
                form = "[service.NAME]" if part == "service" else f"[[{part}]]"
                place = self._place(0, None, key, "")
                self._draft.faults.append(f"{place}: {key}: start each {part} with a line {form}")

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
        start = stop = starts[index]
        while stop + 1 < len(self._lines) and not re.match(
            rf"\s*\[(?!.*{_INNER_TABLE})", self._lines[stop + 1]
        ):
            stop += 1
        return self._place(start, stop + 1, field.rpartition(".")[2], field)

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


def _list_tables(value: object) -> list[dict[str, Any]] | None:
    """The records in a list of tables, or in a table of them by name; None for anything else."""
    if isinstance(value, dict) and all(isinstance(each, dict) for each in value.values()):
        return [{"name": name, **table} for name, table in value.items()]
    return value if isinstance(value, list) and all(isinstance(v, dict) for v in value) else None


def set_loads(
    entry: Entry,
    loads: Iterable[tuple[str, object]],
    services: Mapping[str, str],
    field: str = "load",
) -> None:
    """Give a record these loads, each under its service's own spelling."""
    entry.values[field] = {}
    for written, load in loads:
        name = services.get(normalise(written), written)
        if name in entry.values[field]:
            entry.unread[f"{field}.{name}"] = "is given twice; add the loads up"
        entry.values[field][name] = load
