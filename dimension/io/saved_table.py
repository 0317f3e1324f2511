"""The table of links of a CSV report, as a spreadsheet may have saved it again."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any, get_args

from dimension.choices import Policy
from dimension.errors import InputError
from dimension.io.cells.numbers import Notation
from dimension.io.cells.sheet import Sheet, Unreadable, cell_text
from dimension.io.plans.cell_values import find_notations
from dimension.io.plans.special_rows import says_total
from dimension.notes import Note, hold_files
from dimension.plan.future import Month
from dimension.plan.record import Declaration
from dimension.plan.spelling import normalise
from dimension.studies.diff import FIGURES, read_figure

#: A column that shows which command wrote the table.
_SIGNS = {"port_bps": "size", "runs_out": "forecast", "headroom": "check"}
_NUMBERS = {*FIGURES, "capacity_bps", "reverse_capacity_bps"}
_OF_A_YEAR = re.compile(r"\d{4}\.capacity_bps")
_ROUNDED = re.compile(r"\d[.,]\d{1,7}E\+\d+")  # as a spreadsheet shows a long number
_TRUTH = Declaration("meets_targets", "", bool, (), False, None)
_MOST_FAULTS = 20


def find_report_header(sheet: Sheet) -> int | None:
    """The row that heads the links of a report; None if the sheet is something else."""
    for row in sheet.filled_rows()[:20]:
        if {"name", "load_bps"} <= {normalise(cell_text(cell)) for cell in sheet.rows[row]}:
            return row
    return None


class SavedTable:
    """The links below a `header` row. Reading them adds to its `notes`."""

    def __init__(self, path: Path, sheet: Sheet, header: int) -> None:
        self._path, self._sheet, self._header = path, sheet, header
        self._rows = [row for row in sheet.filled_rows() if row > header]
        self._columns: dict[str, int] = {}
        for at, cell in enumerate(sheet.rows[header]):  # the user's own columns come after ours
            self._columns.setdefault(normalise(cell_text(cell)), at)
        self._numbers = [k for k in self._columns if k in _NUMBERS or _OF_A_YEAR.fullmatch(k)]
        self.notes = list(sheet.notes)

    def read(self) -> dict[str, Any]:
        """The links, in the form of a JSON report. Raises InputError with each damaged cell."""
        rows = [row for row in self._rows if self._is_link(row)]
        numeric = (at for key, at in self._columns.items() if key.endswith(("_bps", "utilisation")))
        notations = find_notations(self._sheet, rows, {*numeric, *map(self._at, self._numbers)})
        links, faults = [], list(self._check_rows(rows))
        for row in rows if not faults else ():
            link: dict[str, Any] = {k: self._text(row, k) for k in ("name", "policy", "direction")}
            for key in (*self._numbers, *self._columns.keys() & {"runs_out"}):
                try:
                    link[key] = self._read_cell(row, key, notations.get(self._at(key)))
                except ValueError as error:
                    place = self._sheet.place(row, self._at(key))
                    faults.append(f"{place}: link '{link['name']}', {key}: {error}")
            if _TRUTH.means(self._text(row, "meets_targets"), False):
                link["meets_targets"] = False
            link["years"] = [{"capacity_bps": link.get(k)} for k in link if _OF_A_YEAR.fullmatch(k)]
            links.append(link)
        if faults:
            raise InputError(*faults[:_MOST_FAULTS])
        self._note_rounding(rows)
        command = next((each for key, each in _SIGNS.items() if key in self._columns), "other")
        return {"command": command, "links": links}

    def _at(self, key: str) -> int:
        return self._columns[key]

    def _text(self, row: int, key: str) -> str:
        return cell_text(self._sheet.cell(row, self._at(key))) if key in self._columns else ""

    def _note(self, code: str, place: str, template: str, **values: Any) -> None:
        held = hold_files(place, {str(self._path)})
        self.notes.append(Note(code, "{place}: " + template, place=held, **values))

    def _is_link(self, row: int) -> bool:
        """Whether we wrote a row. Any other, such as one of totals or of means, gets a note."""
        name = self._text(row, "name")
        if "policy" in self._columns:
            is_link = self._text(row, "policy").lower() in get_args(Policy)
            is_link |= self._text(row, "method") in ("exact", "approximate", "simulated")
        else:
            is_link = bool(name and self._text(row, "load_bps"))
        if is_link and not (says_total(name) and self._adds_up(row)):
            return True
        text = "is a total or a remark, and not a link, so it is left out"
        self._note("total-left-out", self._sheet.place(row), text)
        return False

    def _adds_up(self, row: int) -> bool:
        """Whether a row has the load of all the others, as a link called Total would not."""
        notation = find_notations(self._sheet, self._rows, [at := self._at("load_bps")])[at]
        loads = {}
        for each in self._rows:
            with suppress(ValueError):
                loads[each] = float(notation.plain(self._text(each, "load_bps")))
        own = loads.pop(row, 0.0)
        return len(loads) > 1 and abs(own - sum(loads.values())) < 1e-3 * own

    def _check_rows(self, rows: list[int]) -> Iterator[str]:
        """The faults of whole rows, whose cells are then not to be trusted."""
        sheet, fix = self._sheet, "mend the row, or save the report again"
        width = len(sheet.rows[self._header])
        least = 1 + max(self._at(key) for key in self._numbers if key in _NUMBERS)
        seen = set()
        if not rows:
            yield f"{sheet.source}: has no row of a link; save the report again"
        for row in rows:
            key = self._text(row, "name"), self._text(row, "policy")
            if len(sheet.rows[row]) < least:
                yield f"{sheet.place(row)}: is cut short; {fix}"
            elif any(sheet.rows[row][width:]):
                yield f"{sheet.place(row)}: has more cells than the header; {fix}"
            elif not key[0]:
                yield f"{sheet.place(row, self._at('name'))}: name: is missing; {fix}"
            elif key in seen:
                yield f"{sheet.place(row)}: link '{key[0]}' is there twice; remove one"
            seen.add(key)

    def _read_cell(self, row: int, key: str, notation: Notation | None) -> float | date | None:
        """A number or, without a notation, a month. Raises ValueError."""
        if isinstance(cell := self._sheet.cell(row, self._at(key)), Unreadable):
            raise ValueError(cell.cause)
        text = cell_text(cell)
        if notation is None:
            return _read_month(text) if text else None
        if not text and key == "load_bps":
            raise ValueError("is missing; mend it, or save the report again")
        return read_figure(notation.plain(text) if isinstance(cell, str) else text)

    def _note_rounding(self, rows: list[int]) -> None:
        for row, key in product(rows, self._numbers):
            if _ROUNDED.fullmatch(text := self._text(row, key)):
                wording = "'{text}' has been rounded by a spreadsheet, which may show as a change"
                place = self._sheet.place(row, self._at(key))
                self._note("rounded-figures", place, wording, text=text)
                return


def _read_month(text: str) -> date:
    """A month that was saved as its first day, so that 1/9/2030 and 9/1/2030 are both September."""
    if parts := re.fullmatch(r"(?:0?1[-/.](\d\d?)|(\d\d?)[-/.]0?1)[-/.](\d\d)?(\d\d)( .*)?", text):
        text = f"{parts[3] or 20}{parts[4]}-{parts[1] or parts[2]}"
    month = Month.read(text)
    return date(month.year, month.month, 1)
