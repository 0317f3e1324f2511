"""The records of a plan in sheets: a workbook, a CSV file or DataFrames."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import get_args

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet
from dimension.io.cells.workbook import Workbook
from dimension.io.plans.draft import FORMAT, Draft, Entry, read_format
from dimension.io.plans.headings import Vocabulary
from dimension.io.plans.matrix import find_corner, read_matrix
from dimension.io.plans.networks import read_positions
from dimension.io.plans.rows import RowReader, find_header
from dimension.io.plans.settings import PORT_TABLE, PortTable, read_settings
from dimension.plan.faults import Part
from dimension.plan.spelling import is_typo, normalise

_MOST_NOTES = 5  # on the rows of one sheet
_FURTHER_SHEETS = ("ports", "nodes")


@dataclass
class SheetSource:
    """At most one sheet for each part of a plan, read when it is asked for.

    `others` are the names of the further sheets of its `workbook`, if it is one.
    """

    sheets: Mapping[Part, Callable[[], Sheet]]
    draft: Draft
    folder: Path = Path()
    workbook: Workbook | None = None
    others: Sequence[str] = ()
    version: int | None = None

    def settings(self) -> dict[str, Entry]:
        """The settings, with the table of ports. Other sheets get a note, except in a report."""
        found = {}
        if "setting" in self.sheets:
            found = read_settings(self.sheets["setting"](), self.draft, self.folder)
        self.version = read_format(found.pop("format", None))
        if self.version == FORMAT:
            self.draft.format_2_evidence.add("format")
        for name in self.others:
            if self.workbook and (not self.version or normalise(name) in _FURTHER_SHEETS):
                self._read_other(self.workbook, name, found)
        return found

    def _read_other(self, workbook: Workbook, name: str, settings: dict[str, Entry]) -> None:
        """Add a sheet of ports to the settings, or one of nodes to the draft; note any other."""
        if not workbook.has_cells(name):
            return
        note = partial(self.draft.note, "unread-sheet", place := f"{workbook.path}, sheet '{name}'")
        if normalise(name) not in _FURTHER_SHEETS:
            sheets = "services, links, demands, settings, ports and nodes"
            note("is not read; a plan's sheets are {sheets}", sheets=sheets)
        elif self.version == 1:
            note("is not read in a report of format 1; set its format to {format}", format=FORMAT)
        elif normalise(name) == "nodes":
            positions, faults = read_positions(workbook.sheet(name))
            self.draft.coordinates |= positions
            self.draft.note_faults("unplaced-node", faults[:_MOST_NOTES])
        elif (table := PortTable(workbook.sheet(name))).may_be_another_table:
            fault = next(iter(table.faults), "it gives no prices")
            text = "is not read as the table of ports: {fault}"
            note(text, fault=fault.removeprefix(f"{workbook.path}, "))
        elif table.faults:
            self.draft.faults += table.faults
        else:
            if names := " and ".join(n for n in PORT_TABLE if settings.pop(n, None)):
                text = "replaces the {names} among the settings"
                self.draft.note("ports-replaced", place, text, names=names)
            settings |= table.settings

    def has(self, part: Part) -> bool:
        """Whether there is a sheet for this part."""
        return part in self.sheets

    def records(self, part: Part) -> list[Entry]:
        """The services, the links or the demands."""
        if part not in self.sheets:
            return []
        sheet = self.sheets[part]()
        self.draft.notes += sheet.notes
        if part == "demand" and (corner := find_corner(sheet)):
            return read_matrix(sheet, corner, self.draft)
        return RowReader(sheet, part, self.draft, self.folder, self.version).entries()


def find_sheets(
    workbook: Workbook, wanted: Part, draft: Draft
) -> tuple[dict[Part, str], list[str]]:
    """The sheet named for each part, and the rest. Failing one, any that alone fits is `wanted`."""
    names: dict[Part, str] = {}
    others = []
    for name in workbook.names:
        part = next((p for p in get_args(Part) if is_typo(name, f"{p}s")), None)
        exact = normalise(name) in (part, f"{part}s")
        if part is None:
            others.append(name)
        elif part in names or not exact:
            fix = f"did you mean '{part}s'? Rename it, and keep one sheet of that name"
            draft.faults.append(f"{workbook.path}, sheet '{name}': is not a known sheet; {fix}")
        if part and (exact or part not in names):
            names[part] = name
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
    return names, others


def _has_header(sheet: Sheet, part: Part) -> bool:
    return find_header(sheet, Vocabulary(part, {}, version=1)) is not None
