"""A result as it was saved: in JSON, in CSV, or on the hidden sheet of a report workbook."""

import base64
import hashlib
import json
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product, takewhile
from pathlib import Path
from typing import Any, TypeAlias

from dimension.errors import InputError
from dimension.io.cells.files import File, read_file
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.cells.text import decode_text, read_delimited
from dimension.io.cells.workbook import MOST_UNPACKED_BYTES, Workbook, is_workbook
from dimension.io.saved_table import SavedTable, find_report_header
from dimension.progress import report_stage
from dimension.studies.diff import FIGURES, read_figure
from reports.tables import Column, Table

_Cells: TypeAlias = Iterable[Sequence[object]]

#: The hidden sheet. It has the result's JSON, deflated, in base 64, and the plan's checksum.
SHEET = "Saved result"
_LONGEST_CELL = 30_000  # characters; a workbook allows a few more
#: The sheets that the checksum covers. Reports list them since plans have had changes.
_EARLIER_SHEETS = "service link demand setting port node"
PLAN_SHEETS = f"{_EARLIER_SHEETS} change"

_TABLE_FILES = (".csv", ".tsv", ".txt", "")

#: Workbooks of the releases before the hidden sheet say only in this sentence what they are.
_MADE_BY = re.compile(r"Made by 'dimension ([\w-]+)', version ")
#: What `capacity_bps` meant under each command, in files that do not have both of these.
_CAPACITY_WAS = dict.fromkeys(("size", "compare"), "needed_bps")
_CAPACITY_WAS |= dict.fromkeys(("check", "simulate", "forecast"), "installed_bps")


@dataclass(frozen=True)
class SavedFile:
    """A file, and what it says of the result in it. It has no `command` if it is only a plan.

    `options` are the settings that the result lists, as a planner would write them. A workbook of
    an earlier release has no `document`. One `is_edited` if its plan was changed after saving.
    `notes` say what was passed over in reading it.
    """

    path: Path
    command: str | None = None
    options: dict[str, str] = field(default_factory=dict)
    document: dict[str, Any] | None = None
    has_plan: bool = True
    is_edited: bool = False
    notes: tuple[str, ...] = ()


def make_result_sheet(document: dict[str, Any], plan: Mapping[str, _Cells]) -> Table:
    """The hidden sheet of a report that has this result, and these sheets of its plan by name."""
    rows = [("plan", _checksum(plan.values())), *(("result", text) for text in pack(document))]
    rows += [("sheets", PLAN_SHEETS), *(("sheet", name) for name in plan)]
    return Table(SHEET, [Column("part"), Column("value")], rows)


def pack(document: object) -> list[str]:
    """JSON, deflated and in base 64, in pieces that each fit a cell."""
    packed = zlib.compress(json.dumps(document, default=date.isoformat).encode(), 1)
    text = base64.b64encode(packed).decode()
    return [text[at : at + _LONGEST_CELL] for at in range(0, len(text), _LONGEST_CELL)]


def unpack(pieces: Iterable[str]) -> Any:
    """What was packed. Raises ValueError if it is damaged."""
    try:
        packed = base64.b64decode("".join(pieces))
        return json.loads(zlib.decompressobj().decompress(packed, MOST_UNPACKED_BYTES))
    except zlib.error as error:
        raise ValueError(error) from None


def read_saved(file: File) -> SavedFile:
    """Read a file that may hold a result. Raises InputError if one that does is damaged."""
    path, content = read_file(file)
    report_stage(f"Reading {path.name}")
    with refuse_damage(path):
        if is_workbook(path, content):
            return _read_workbook(Workbook(path, content))
        if path.suffix.lower() == ".json":
            return _from_document(path, json.loads(content))
        if path.suffix.lower() in _TABLE_FILES or content.startswith(b"name,policy,"):
            return _read_table(path, read_delimited(decode_text(path, content)))
    return SavedFile(path)


def is_report(workbook: Workbook) -> bool:
    """Whether a workbook is a report, of this release or of an earlier one."""
    return SHEET in workbook.names or _read_earlier_workbook(workbook).command is not None


@contextmanager
def refuse_damage(path: Path) -> Iterator[None]:
    """A block that reads a saved result. Whatever it finds amiss becomes an InputError."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, ArithmeticError, RecursionError):
        fix = "give a plan, or a file that -o wrote"
        raise InputError(f"{path}: is not a whole report of dimension; {fix}") from None


def _from_document(path: Path, document: dict[str, Any]) -> SavedFile:
    """The saved file, with the `needed_bps` and `installed_bps` that earlier releases lacked."""
    command = document["command"]
    for link in document["links"]:
        if command in _CAPACITY_WAS and not {"needed_bps", "installed_bps"} <= link.keys():
            if link.get("reverse_capacity_bps") and _CAPACITY_WAS[command] == "installed_bps":
                link["needed_bps"] = None  # it was that of both directions at once
            elif years := link.get("years"):
                link["needed_bps"] = years[0]["capacity_bps"]
            for way in ("", "reverse_"):
                if f"{way}capacity_bps" in link:
                    link[way + _CAPACITY_WAS[command]] = link[f"{way}capacity_bps"]
    _check_figures(path, document)
    options = dict(document.get("assumptions", {}).get("settings", {}))
    return SavedFile(path, command, options, document, has_plan=False)


def _check_figures(path: Path, document: dict[str, Any]) -> None:
    """Raise InputError for a number among the links or the orders that no report could hold."""
    for part, name in (("links", "name"), ("orders", "link")):
        for record, key in product(document.get(part, ()), FIGURES):
            try:
                read_figure(record.get(key))
            except ValueError as error:
                raise InputError(f"{path}: {part}: link '{record[name]}', {key}: {error}") from None


def _read_workbook(workbook: Workbook) -> SavedFile:
    if len(workbook.names) == 1 and SHEET not in workbook.names:  # perhaps a CSV report
        return _read_table(workbook.path, workbook.sheet(workbook.names[0]))
    if SHEET not in workbook.names:
        return _read_earlier_workbook(workbook)
    rows = [list(map(cell_text, row)) for row in workbook.sheet(SHEET).rows]
    document = unpack(row[1] for row in rows if row[0] == "result")
    parts = next((row[1] for row in rows if row[0] == "sheets"), _EARLIER_SHEETS).split()
    listed = {row[1] for row in rows if row[0] == "sheet"}
    names = (n for n in workbook.names if n in listed or n.lower().removesuffix("s") in parts)
    plan = (workbook.sheet(name).rows for name in names)
    is_edited = ["plan", _checksum(plan)] not in (row[:2] for row in rows)
    return replace(_from_document(workbook.path, document), has_plan=True, is_edited=is_edited)


def _read_earlier_workbook(workbook: Workbook) -> SavedFile:
    """A report that has no hidden sheet: its command and options, from its sheet of assumptions."""
    cells = workbook.sheet("Assumptions").rows if "Assumptions" in workbook.names else ()
    rows = [[text for cell in row if (text := cell_text(cell))] for row in cells]
    made = next((m for row in reversed(rows) for text in row if (m := _MADE_BY.search(text))), None)
    if made is None:
        return SavedFile(workbook.path)
    top = next((at for at, row in enumerate(rows) if row[:2] == ["Setting", "Value"]), len(rows))
    listed = takewhile(lambda row: len(row) > 1, rows[top + 1 :])
    return SavedFile(workbook.path, made[1], {row[0]: row[1] for row in listed})


def _read_table(path: Path, sheet: Sheet) -> SavedFile:
    """A CSV report, or else a plan."""
    if (header := find_report_header(sheet)) is None:
        return SavedFile(path)
    table = SavedTable(path, sheet, header)
    return replace(_from_document(path, table.read()), notes=tuple(table.notes))


def _checksum(sheets: Iterable[_Cells]) -> str:
    """A digest of the cells of some sheets, which saving them again in a spreadsheet keeps."""

    def write(cell: object) -> str:
        return f"{cell:.12g}" if isinstance(cell, int | float) else "".join(str(cell).split())

    def digest(rows: _Cells) -> str:
        lines = ([(at, write(c)) for at, c in enumerate(r) if c not in (None, "")] for r in rows)
        return hashlib.sha256(ascii(list(filter(None, lines))).encode()).hexdigest()

    return "sha256:" + hashlib.sha256("".join(sorted(map(digest, sheets))).encode()).hexdigest()
