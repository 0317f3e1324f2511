"""Demands as a square matrix: a row for each origin, a column for each destination."""

import re
from collections.abc import Container, Iterable
from functools import partial
from itertools import product

from dimension.errors import InputError
from dimension.io.cells.numbers import normalise_number
from dimension.io.cells.sheet import Cell, Sheet, cell_text
from dimension.io.plans.cell_values import DASHES, find_notations, read_cell
from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import LOAD, Heading, Vocabulary
from dimension.io.plans.special_rows import says_total
from dimension.plan import limits
from dimension.plan.spelling import find_nearest, fold, normalise
from dimension.plan.units import is_amount, is_unit, split_unit
from dimension.plan.values import SHORT_RATE, Load
from dimension.progress import track_stage

_NO_LOAD = ("", *DASHES, "x", "X")
_REMARKS = re.compile(r"(?:remark|note|comment)s?\b")


def find_corner(sheet: Sheet) -> tuple[int, int] | None:
    """The top left cell of a matrix: the names to its right are also the names below it."""
    rows = sheet.filled_rows()
    for top in rows[:20]:
        across = {cell_text(cell) for cell in sheet.rows[top]} - {""}
        if {"from", "to"} <= set(map(normalise, across)):
            return None
        below = [row for row in rows if row > top]
        if below and len(across) > 1:
            left = min(next(at for at, c in enumerate(sheet.rows[r]) if c != "") for r in below)
            names = {fold(cell_text(cell)) for cell in sheet.rows[top][left + 1 :]} - {""}
            if names & {fold(cell_text(sheet.cell(row, left))) for row in below}:
                return top, left
    return None


def read_matrix(sheet: Sheet, corner: tuple[int, int], draft: Draft) -> list[Entry]:
    """A demand for each cell with a load. The corner names the service and its unit."""
    top, left = corner
    rows = [row for row in sheet.filled_rows() if row > top]
    named = (link.values.get(end) for link in draft.links for end in ("from", "to"))
    nodes = {fold(str(name)): str(name) for name in named if name is not None}
    rows, columns = _find_node_lines(sheet, corner, rows, nodes, draft)
    limit = limits.RECORDS["demand"]
    filled = sum(sheet.cell(row, column) not in _NO_LOAD for row, column in product(rows, columns))
    if filled > limit.most + len(rows):  # of which some are on the diagonal
        raise InputError(f"{sheet.source}: {limit.describe(filled, 'filled cells')}")
    cells = [
        (row, column)
        for row, column in product(rows, columns)
        if (cell := sheet.cell(row, column)) not in _NO_LOAD
        and (_is_number(cell) or _label(sheet, row, left) != _label(sheet, top, column))
    ]
    heading = _read_corner(sheet, corner, draft, [cell_text(sheet.cell(*cell)) for cell in cells])
    if heading is None:
        return []
    notation = find_notations(sheet, rows, columns)
    entries, local = [], []

    def place(row: int, column: int, field: str) -> str:
        return sheet.place(top if field == "to" else row, left if field == "from" else column)

    for row, column in track_stage("Reading demands", cells):
        titles = cell_text(sheet.cell(row, left)), cell_text(sheet.cell(top, column))
        start, end = (nodes.get(fold(title), title) for title in titles)
        values = {"name": f"{start}-{end}", "from": start, "to": end}
        entry = Entry(values, partial(place, row, column))
        try:
            load = Load.read(read_cell(sheet.cell(row, column), heading, notation[column]))
        except ValueError as error:
            entry.unread[heading.field] = str(error)
        else:
            if fold(start) == fold(end) and load.value:
                local.append(sheet.place(row, column))
            if fold(start) == fold(end) or not load.value:
                continue
            entry.values["load"] = {heading.name: load}
        entries.append(entry)
    if local:
        draft.note("diagonal", local[0], "loads on the diagonal cross no link, and are left out")
    ends = {(entry.values["from"], entry.values["to"]) for entry in entries}
    if len(ends) > 2 and not any((end, start) in ends for start, end in ends):
        text = "demands flow one way, and none here has a return"
        draft.note("one-way-demands", sheet.source, text)
    return entries


def _find_node_lines(
    sheet: Sheet, corner: tuple[int, int], rows: list[int], nodes: Container[str], draft: Draft
) -> tuple[list[int], list[int]]:
    """The rows and the columns, less those of totals and of remarks, which get a note."""
    top, left = corner

    def is_node(title: tuple[int, int], cells: Iterable[Cell], line: str) -> bool:
        label, filled = _label(sheet, *title), [cell for cell in cells if cell not in _NO_LOAD]
        if label in nodes or not filled:
            return True
        if says_total(label) or _REMARKS.match(label) or not any(map(_is_number, filled)):
            what = "totals" if says_total(label) else "remarks"
            text = "this {line} of {what} is left out"
            draft.note("not-a-node", sheet.place(*title), text, line=line, what=what)
            return False
        return True

    every = range(left + 1, max(len(sheet.rows[row]) for row in rows))
    columns = [c for c in every if is_node((top, c), (sheet.cell(r, c) for r in rows), "column")]
    rows = [r for r in rows if is_node((r, left), (sheet.cell(r, c) for c in columns), "row")]
    return rows, columns


def _label(sheet: Sheet, row: int, column: int) -> str:
    return fold(cell_text(sheet.cell(row, column)))


def _is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, alone or with a unit."""
    texts = normalise_number(cell_text(cell)).values()
    return any(is_amount(text) or SHORT_RATE.fullmatch(text) for text in texts)


def _read_corner(
    sheet: Sheet, corner: tuple[int, int], draft: Draft, cells: list[str]
) -> Heading | None:
    """The service and the unit that the corner names; None, with a fault, if it does not."""
    services = draft.service_names()
    title = cell_text(sheet.cell(*corner))
    name, unit = ("", title) if is_unit(title) else split_unit(title)
    heading = Vocabulary("demand", services).heading(title)
    close, first = find_nearest(name, services.values()), next(iter(services.values()), "web")
    if heading.role != "load" and len(services) == 1 and not close:
        heading = Heading("load", first, unit if is_unit(unit) else "", LOAD)
    if heading.role == "load":
        fault = heading.check_unit(cells)
    else:
        example = close or first
        fault = f"the corner of a matrix names its service and unit, as in '{example} (Mb/s)'"
    if fault:
        draft.faults.append(f"{sheet.place(*corner)}: {fault}")
    return None if fault else heading
