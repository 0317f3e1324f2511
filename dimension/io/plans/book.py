"""The records of a plan in sheets: a workbook, a CSV file or DataFrames."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Self, get_args

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet
from dimension.io.cells.workbook import Workbook
from dimension.io.plans.draft import FORMAT, Draft, Entry, format_of
from dimension.io.plans.headings import Vocabulary
from dimension.io.plans.matrix import find_corner, matrix_entries
from dimension.io.plans.nodes import sheet_positions
from dimension.io.plans.ports import PORT_TABLE, PortTable
from dimension.io.plans.rows import Rows, find_header
from dimension.io.plans.settings import setting_entries
from dimension.plan.faults import Part
from dimension.plan.spelling import is_slip, plain

_MOST_NOTES = 5  # on the rows of one sheet


class Book:
    """At most one sheet for each part of a plan, read when it is asked for."""

    def __init__(
        self, sheets: Mapping[Part, Callable[[], Sheet]], draft: Draft, folder: Path = Path()
    ) -> None:
        self._sheets, self._draft, self._folder = sheets, draft, folder
        self._workbook: Workbook | None = None
        self._others: list[str] = []
        self._version: int | None = None

    @classmethod
    def of_workbook(cls, workbook: Workbook, wanted: Part, draft: Draft) -> Self:
        """The sheets of a workbook that was given for the part that is `wanted`."""
        names, others = sheets_of(workbook, wanted, draft)
        sheets = {part: partial(workbook.sheet, name) for part, name in names.items()}
        book = cls(sheets, draft, workbook.path.parent)
        book._workbook, book._others = workbook, others
        return book

    def settings(self) -> dict[str, Entry]:
        """The settings, with the table of ports. Other sheets get a note, except in a report."""
        found = {}
        if "setting" in self._sheets:
            found = setting_entries(self._sheets["setting"](), self._draft, self._folder)
        self._version = format_of(found.pop("format", None))
        if self._version == FORMAT:
            self._draft.signs.add("format")
        for name in self._others:
            if self._workbook and (why := self._read_other(self._workbook, name, found)):
                self._draft.notes.append(f"{self._workbook.path}, sheet '{name}': {why}")
        return found

    def _read_other(self, workbook: Workbook, name: str, settings: dict[str, Entry]) -> str | None:
        """Add what a further sheet holds to the settings. Returns any note on it."""
        known = plain(name) in ("ports", "nodes")
        if (self._version and not known) or not workbook.has_cells(name):
            return None
        if not known:
            sheets = "services, links, demands, settings, ports and nodes"
            return f"is not read; a plan's sheets are {sheets}"
        if self._version == 1:
            return f"is not read in a report of format 1; set its format to {FORMAT}"
        if plain(name) == "nodes":
            positions, faults = sheet_positions(workbook.sheet(name))
            self._draft.coordinates |= positions
            self._draft.notes += faults[:_MOST_NOTES]
            return None
        table = PortTable(workbook.sheet(name))
        if table.may_be_another_table:
            fault = next(iter(table.faults), "it gives no prices")
            return f"is not read as the table of ports: {fault.removeprefix(f'{workbook.path}, ')}"
        self._draft.faults += table.faults
        if table.faults:
            return None
        replaced = [n for n in PORT_TABLE if settings.pop(n, None)]
        settings |= table.settings
        return f"replaces the {' and '.join(replaced)} among the settings" if replaced else None

    def has(self, part: Part) -> bool:
        """Whether there is a sheet for this part."""
        return part in self._sheets

    def records(self, part: Part) -> list[Entry]:
        """The services, the links or the demands."""
        if part not in self._sheets:
            return []
        sheet = self._sheets[part]()
        self._draft.notes += sheet.notes
        if part == "demand" and (corner := find_corner(sheet)):
            return matrix_entries(sheet, corner, self._draft)
        return Rows(sheet, part, self._draft, self._folder, self._version).entries()


def sheets_of(workbook: Workbook, wanted: Part, draft: Draft) -> tuple[dict[Part, str], list[str]]:
    """The sheet named for each part, and the rest. Failing one, any that alone fits is `wanted`."""
    names: dict[Part, str] = {}
    others = []
    for name in workbook.names:
        part = next((p for p in get_args(Part) if is_slip(name, f"{p}s")), None)
        exact = plain(name) in (part, f"{part}s")
        if part is None:
            others.append(name)
        elif part in names or not exact:
            fix = f"did you mean '{part}s'? Rename it, and keep one sheet of that name"
            draft.faults.append(f"{workbook.path}, sheet '{name}': is not a known sheet; {fix}")
        if part and (exact or part not in names):
            names[part] = name
    if wanted not in names:
        others = [name for name in others if workbook.has_cells(name)]
        fitting = [n for n in others if len(others) == 1 or _holds(workbook.sheet(n), wanted)]
        if len(fitting) > 1:
            fitting = [name for name in fitting if plain(name) not in ("ports", "nodes")]
        if len(fitting) == 1:
            names[wanted] = fitting[0]
            others.remove(fitting[0])
        elif wanted != "link" or "setting" not in names:
            fix = f"name one of its sheets ({', '.join(workbook.names)}) '{wanted}s'"
            raise InputError(f"{workbook.path}: has no {wanted}s sheet; {fix}")
    return names, others


def _holds(sheet: Sheet, part: Part) -> bool:
    return find_header(sheet, Vocabulary(part, {}, version=1)) is not None
