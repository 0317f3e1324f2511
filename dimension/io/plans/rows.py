"""The records of one sheet: a header somewhere near the top, and a row each below it."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from dimension.io.cells.numbers import Notation, normalise_number
from dimension.io.cells.sheet import Cell, Sheet, Unreadable, cell_text, column_letters
from dimension.io.plans.cell_values import find_notations, is_placeholder, read_cell
from dimension.io.plans.draft import FORMAT, Draft, Entry
from dimension.io.plans.headings import (
    CHANNELS,
    LOAD,
    OWN,
    PORT_SPEED,
    Heading,
    Vocabulary,
    first_format,
    is_marked_own,
    kind_of,
)
from dimension.io.plans.special_rows import find_totals, is_total, join_directions, says_total
from dimension.plan import limits
from dimension.plan.faults import Part
from dimension.plan.measured import find_interface
from dimension.plan.spelling import normalise
from dimension.plan.units import split_unit
from dimension.progress import track_stage

_MOST_TITLE_ROWS = 100
#: The newer fields, and loads by direction, whose headers nobody gives to a column of their own.
_ONLY_FIELDS = re.compile(
    r"load\..*|reverse_.*|median_day|burst_.*|redial_after|peakedness|spare_members"
    r"|growth_high|level_doubt|trend_level|season|fitted|load_history|measured_as"
    r"|subscribers\..*|subscribers_in_load|children_in_load"
)
#: For some newer fields, a cell that can only be meant for the field, be it a bad one.
_SURELY_MEANT = {"season": re.compile(r"\W*(?:[-+]?\d[\d.]*[%,;\s]+){6,}\S*")}
#: For others, a cell that does read as the field, but is more like a stock date or a tier.
_MAYBE_OWN = {
    "as_of": re.compile(r"\d{4}-\d\d-(?!01).*|(?!0?1\D)\d\d?\D(?!0?1/).+\D\d{4}"),
    "load_level": re.compile(r"[2-9]"),
}
_COMMA_FIX = ", or put quotes around a number that has a comma"


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> int | None:
    """The row near the top with the most known headers, if any has one."""

    def count_known(row: int) -> int:
        headings = (vocabulary.heading(cell_text(cell)) for cell in sheet.rows[row])
        return len({heading.field for heading in headings if heading.declared})

    row = max(sheet.filled_rows()[:_MOST_TITLE_ROWS], key=count_known, default=None)
    return row if row is not None and count_known(row) else None


def note_unused_columns(sheet: Sheet, header: int, columns: Sequence[int], draft: Draft) -> None:
    """Add one note on these columns of a table that carries none along, but for those marked."""
    titles = {at: cell_text(sheet.cell(header, at)) for at in columns}
    names = [
        f"'{title}'" if title else f"{column_letters(at)} (no header)"
        for at, title in titles.items()
        if not is_marked_own(title)
    ]
    if names:
        text = "columns {names} are not used" if names[1:] else "column {names} is not used"
        draft.note("unused-column", sheet.place(header), text, names=", ".join(names))


class RowReader:
    """The sheet of one part of a plan. Faults of whole columns go straight to the draft.

    `version` is the format that its workbook declares, as a report does.
    """

    def __init__(
        self, sheet: Sheet, part: Part, draft: Draft, folder: Path, version: int | None
    ) -> None:
        self._sheet, self._part, self._draft, self._folder = sheet, part, draft, folder
        self._version = version
        self._first, services = first_format(part), draft.service_names()
        formats = range(self._first, FORMAT + 1)
        self._vocabularies = {each: Vocabulary(part, services, each) for each in formats}
        self._vocabulary = self._vocabularies[FORMAT]
        named = (*draft.links, *draft.demands) if part == "change" else ()
        self._names = {str(entry.values.get("name")) for entry in named}  # one may be 'none'
        self._columns: dict[int, Heading] = {}
        self._positions: dict[str, int] = {}
        self._refused: dict[str, str] = {}

    def entries(self) -> list[Entry]:
        """A record for each row below the header."""
        sheet, part = self._sheet, self._part
        rows = sheet.filled_rows()
        limits.RECORDS[part].check_rows(len(rows), sheet.source)
        if not rows:
            return []
        header = find_header(sheet, self._vocabulary)
        if header is None:
            title = "link" if part == "change" else part
            fix = f"head the column of names '{title}', and the others with their fields"
            self._draft.faults.append(f"{sheet.source}: has no header row for {part}s; {fix}")
            return []
        rows = [row for row in rows if row > header and not _is_comment(sheet.rows[row])]
        if len(rows) > limits.RECORDS[part].most:
            limits.RECORDS[part].check(self._count_records(header, rows), sheet.source)
        self._read_header(header, rows)
        self._require_columns(header)
        self._check_widths(header, rows)
        read = find_notations(sheet, rows, (at for at, h in self._columns.items() if h.numeric))
        text = Notation(set(), set())
        columns = [(at, heading, read.get(at, text)) for at, heading in self._columns.items()]
        entries = [self._read_row(row, columns) for row in track_stage(f"Reading {part}s", rows)]
        if part == "link" and self._positions.keys().isdisjoint(("name", "to")):
            for values in (entry.values for entry in entries):
                if interface := find_interface(values.get("extra", {})):
                    values["name"] = " ".join(interface)
        if part == "change":
            return [entry for entry in entries if not self._is_total_of_changes(entry)]
        if part != "service":
            entries = self._drop_totals(entries)
        return join_directions(entries, self._draft.is_one_way()) if part == "link" else entries

    def _count_records(self, header: int, rows: Sequence[int]) -> int:
        """The rows less any that may be totals, or the other direction of a link of that name."""
        sheet = self._sheet
        rows = [row for row in rows if not says_total(" ".join(map(str, sheet.rows[row])))]
        fields = [self._vocabulary.heading(cell_text(cell)).field for cell in sheet.rows[header]]
        if self._part != "link" or "name" not in fields:
            return len(rows)
        at = fields.index("name")
        return len({cell_text(sheet.cell(row, at)) or row for row in rows})

    def _is_total_of_changes(self, entry: Entry) -> bool:
        """Whether a row has a word for a total in place of a month, with a note if so."""
        labels = {name: text for name, text in entry.values.items() if isinstance(text, str)}
        if found := len(labels) == 1 and any(map(is_total, labels.values())):
            self._draft.note("total-left-out", entry.locate(""), "is a total, and is left out")
        return found

    def _drop_totals(self, entries: list[Entry]) -> list[Entry]:
        """The entries less the rows of totals, with notes on those and on any that may be."""
        totals, note = find_totals(entries), self._draft.note
        if self._version:  # a report has its rows as they were read
            text = "adds up other rows, but in a report every row counts; "
            for at in totals:
                note("total-counted", entries[at].locate(""), text + "remove it if it is a total")
            return entries
        if totals:
            text = "is a total, and is left out{more}"
            more = f", as are {len(totals) - 1:,} more such rows" if totals[1:] else ""
            note("total-left-out", entries[totals[0]].locate(""), text, more=more)
        left_out = set(totals)
        kept = [entry for at, entry in enumerate(entries) if at not in left_out]
        for entry in kept:
            name = entry.values.get("name", "")
            if is_total(name) or (entry is kept[-1] and entry.values.keys() == {"name"}):
                text = (
                    "'{name}' is read as a {part}, since it does not add up the others; "
                    "remove the row if it is a total or a remark"
                )
                link = name if self._part == "link" else None
                note("maybe-total", entry.locate(""), text, name=name, part=self._part, link=link)
        return kept

    def _read_header(self, header: int, rows: Sequence[int]) -> None:
        sheet = self._sheet
        titles = [normalise(cell_text(cell)) for cell in sheet.rows[header]]
        headings = (self._vocabulary.heading(cell_text(cell)) for cell in sheet.rows[header])
        capacities = sum(heading.field == "capacity" for heading in headings)
        for at in range(max(len(sheet.rows[row]) for row in (header, *rows))):
            title = cell_text(sheet.cell(header, at))
            filled = [row for row in rows if sheet.cell(row, at) != ""]
            if not title:
                self._check_untitled(header, filled, at)
                continue
            heading = self._vocabulary.heading(title)
            cells = [text for row in filled if (text := cell_text(sheet.cell(row, at)))]
            if heading.role == "result":
                continue
            is_spare = normalise(split_unit(title)[0]) == PORT_SPEED and capacities > 1
            if is_spare or (normalise(title) == "name" and self._part in titles):
                heading, title = Heading("extra", title), OWN + title
            is_newer = heading.since > self._first
            if is_newer and self._is_own(heading, title, cells, (header, at), filled):
                heading, title = Heading("extra", title), OWN + title
            if fault := self._check_column(heading, title, cells, (header, at)):
                self._draft.faults.append(f"{sheet.place(header, at)}: column '{title}': {fault}")
                self._refused[heading.field] = ""
                self._positions.setdefault(heading.field, at)
                continue
            if heading.role == "continued" and self._columns:
                heading = replace(heading, name=list(self._columns.values())[-1].name)
            self._columns[at], self._positions[heading.field] = heading, at

    def _require_columns(self, header: int) -> None:
        own = {each.name: each.name for each in self._columns.values() if each.role == "extra"}
        has_ends = {"from", "to"} <= self._positions.keys()
        has_ends |= self._part == "link" and find_interface(own) is not None
        needed: tuple[str, ...]
        needed = ("from", "to") if self._part == "demand" else () if has_ends else ("name",)
        if self._part == "change":
            needed = ("month", "demand" if "demand" in self._positions else "link")
        if missing := [name for name in needed if name not in self._positions]:
            titles = " and ".join(f"'{self._part if n == 'name' else n}'" for n in missing)
            text = f"each {self._part} needs {titles}; add a column with that header"
            self._draft.faults.append(f"{self._sheet.place(header)}: {text}")
            self._refused |= dict.fromkeys(["name", *missing], "")

    def _is_own(
        self, heading: Heading, title: str, cells: list[str], at: tuple[int, int], rows: list[int]
    ) -> bool:
        """Whether a column that earlier formats carried along is still the user's own.

        It is if it cannot be read as the newer field that its header names, and gets a note.
        """
        draft, key = self._draft, (self._part, heading.field)
        is_older = self._version is not None and self._version < heading.since
        is_meant = not is_older and _has_cell(_SURELY_MEANT, heading, cells)
        if is_meant or self._was_refused(title, cells, before=heading.since):
            draft.evidence[heading.field] = heading.since
            return False
        place, field = self._sheet.place(*at), heading.field.replace(".", " of ")
        cause = self._check_column(heading, title, cells, at)
        cause = cause or self._first_fault(heading, rows, at[1])
        if is_older:
            if cause:
                return True
            fix = f"set its format to {FORMAT} to have it read"
            cause = f"this is a report of format {self._version}; {fix}"
        elif not (cause := cause or draft.own_columns.get(key)):
            headers = (normalise(cell_text(cell)) for cell in self._sheet.rows[at[0]])
            if heading.field != "population" or "subscribers" not in headers:  # or it is meant
                draft.ambiguous_columns[key] = heading.since
            if cells and _ONLY_FIELDS.fullmatch(heading.field):
                draft.evidence[heading.field] = heading.since
            if not self._version and _has_cell(_MAYBE_OWN, heading, cells):
                text = (
                    "column '{title}' is read as the field {field}, which moves forecasts; "
                    "to keep a column of your own, head it '{own}'"
                )
                draft.note(
                    "column-is-a-field", place, text, title=title, field=field, own=OWN + title
                )
            return False
        text = "column '{title}' is only carried to the report, and not read as {field}: {cause}"
        draft.note("column-not-a-field", place, text, title=title, field=field, cause=cause)
        return True

    def _was_refused(self, title: str, cells: Sequence[str], before: int) -> bool:
        """Whether no format before this one would carry the column along as the user's own."""
        earlier = (self._vocabularies[each] for each in range(self._first, before))
        return all(vocabulary.check_own_column(title, cells) for vocabulary in earlier)

    def _first_fault(self, heading: Heading, rows: Sequence[int], at: int) -> str | None:
        """The fault of a column's first cell, if none of its cells is a value of its field."""
        notation, first = find_notations(self._sheet, rows, [at])[at], None
        for row in rows:
            try:
                cell = self._sheet.cell(row, at)
                if heading.declared and not is_placeholder(cell, heading):
                    heading.declared.read(read_cell(cell, heading, notation))
                    return None
            except ValueError as error:
                first = first or str(error)
        return first

    def _check_column(
        self, heading: Heading, title: str, cells: list[str], at: tuple[int, int]
    ) -> str | None:
        """Why a whole column is refused, if it is. A doubtful one of the user's gets a note."""
        if heading.role == "continued":
            last = self._columns.get(at[1] - 1)
            fits = last and last.role in ("field", "continued") and not last.numeric
            return None if fits else "does not follow a column of text; move or rename it"
        if heading.field in self._positions:
            return "is there twice; remove or rename one"
        if heading.role != "extra":
            return heading.check_unit(cells)
        vocabulary = self._vocabularies.get(self._version or FORMAT, self._vocabulary)
        fault = vocabulary.check_own_column(title, cells)
        if fault and self._was_refused(title, cells, before=vocabulary.version):
            return fault
        remark = fault and f"is only carried to the report: {fault}"
        if remark := remark or vocabulary.query_own_column(title, cells):
            place, text = self._sheet.place(*at), "column '{title}' {remark}"
            self._draft.note("own-column", place, text, title=title, remark=remark)
        return None

    def _check_untitled(self, header: int, filled: Sequence[int], at: int) -> None:
        """Cells under no header: numbers may be a load gone astray, while words are remarks."""
        if not filled:
            return
        cells = [cell_text(self._sheet.cell(row, at)) for row in filled]
        place = self._sheet.place(filled[0], at)
        if not self._positions and all(cell.isdecimal() for cell in cells):  # row numbers
            if cells not in ([str(n) for n in range(one, one + len(cells))] for one in (0, 1)):
                note_unused_columns(self._sheet, header, [at], self._draft)
        elif isinstance(title := self._sheet.cell(header, at), Unreadable):
            self._draft.faults.append(f"{self._sheet.place(header, at)}: {title.cause}")
        elif number := next((cell for cell in cells if normalise_number(cell)), None):
            place = self._sheet.place(filled[cells.index(number)], at)
            fix = "give the column one" + _COMMA_FIX * (self._sheet.delimiter == ",")
            self._draft.faults.append(f"{place}: '{number}' is under no header; {fix}")
        else:
            self._draft.note("no-header", place, "this column has no header, and is passed over")

    def _check_widths(self, header: int, rows: Sequence[int]) -> None:
        """Find the lines whose cells were pushed along, into empty columns, by a bare comma."""
        cells = self._sheet.rows
        wide = [row for row in rows if len(cells[row]) > len(cells[header])]
        if self._sheet.delimiter != "," or (len(wide) == len(rows) and len(rows) > 1):
            return
        for row in wide:
            split = re.search(r"(?:^|,)\d+,\d+(?:[^,]*),", ",".join(map(cell_text, cells[row])))
            if split and not any(cells[row][len(cells[header]) :]):
                fix = f"remove the spare commas{_COMMA_FIX}"
                self._draft.fault(self._sheet.place(row), f"has more cells than the header; {fix}")

    def _read_row(self, row: int, columns: Sequence[tuple[int, Heading, Notation]]) -> Entry:
        entry = Entry({}, partial(self._place, row), self._folder, dict(self._refused))
        cells, values, tiers = self._sheet.rows[row], entry.values, dict[str, str]()
        for at, heading, notation in columns:
            if at >= len(cells) or (cell := cells[at]) == "":
                continue
            if is_placeholder(cell, heading) and (heading.numeric or cell not in self._names):
                continue
            if heading.role == "extra":
                if text := cell_text(cell):
                    values.setdefault("extra", {})[heading.name] = text
                continue
            try:
                text = read_cell(cell, heading, notation)
            except ValueError as error:
                entry.unread[heading.field] = str(error)
                entry.lacks_formula_value |= isinstance(cell, Unreadable)
                continue
            if heading.declared is LOAD:
                values.setdefault(heading.role, {})[heading.name] = text
            elif heading.role == "subscribers":
                tiers[heading.name] = text
            elif heading.role == "continued":
                values[heading.name] = f"{values.get(heading.name, '')} {text}"
            else:
                values[heading.name] = text
        if tiers:
            _put_tiers(entry, tiers)
        if CHANNELS in values:
            self._put_channels(entry)
        return entry

    def _put_channels(self, entry: Entry) -> None:
        """Make a row's channels its capacity, unless it has one."""
        channels, place = entry.values.pop(CHANNELS), entry.locate(CHANNELS)
        if "capacity" in entry.values:
            entry.unread[CHANNELS] = "is given beside a capacity; empty one of the two"
        else:
            entry.values["capacity"], entry.overridden["capacity"] = channels, place

    def _place(self, row: int, field: str) -> str:
        return self._sheet.place(row, self._positions.get(field))


def _put_tiers(entry: Entry, tiers: dict[str, str]) -> None:
    """Give a row the counts of its tiers. A count of all its subscribers must be their sum."""
    total, entry.values["subscribers"] = entry.values.get("subscribers"), tiers
    with suppress(ValueError):  # each count reports its own fault
        summed = math.fsum(map(float, tiers.values()))
        if total is not None and not (kind_of(total) and math.isclose(float(total), summed)):
            entry.unread["subscribers"] = (
                f"is {total}, but its tiers add up to {summed:.15g}; correct one, or empty this"
            )


def _has_cell(forms: Mapping[str, re.Pattern[str]], heading: Heading, cells: list[str]) -> bool:
    """Whether any cell of a column has the form that is listed for its field."""
    return heading.field in forms and any(map(forms[heading.field].fullmatch, cells))


def _is_comment(cells: Sequence[Cell]) -> bool:
    return str(cells[0]).startswith("# ") and not any(cells[1:])
