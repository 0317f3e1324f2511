"""Demands as a square matrix: a row for each origin, a column for each destination."""

from functools import partial

from dimension.cells.sheet import Sheet, shown
from dimension.errors import InputError
from dimension.files.draft import Draft, Entry
from dimension.files.headings import LOAD, Heading, Vocabulary, unit_fault
from dimension.files.rows import DASHES, notations, written
from dimension.plan.review import MOST_RECORDS
from dimension.plan.spelling import folded, nearest, plain
from dimension.plan.units import is_unit, split_unit
from dimension.plan.values import Load

_NO_LOAD = ("", *DASHES, "x", "X")


def find_corner(sheet: Sheet) -> tuple[int, int] | None:
    """The top left cell of a matrix: the names to its right are also the names below it."""
    rows = sheet.filled_rows()
    for top in rows[:20]:
        across = {shown(cell) for cell in sheet.rows[top]} - {""}
        if {"from", "to"} <= set(map(plain, across)):
            return None
        below = [row for row in rows if row > top]
        if below and len(across) > 1:
            left = min(next(at for at, c in enumerate(sheet.rows[r]) if c != "") for r in below)
            names = {folded(shown(cell)) for cell in sheet.rows[top][left + 1 :]} - {""}
            if names & {folded(shown(sheet.cell(row, left))) for row in below}:
                return top, left
    return None


def matrix_entries(sheet: Sheet, corner: tuple[int, int], draft: Draft) -> list[Entry]:
    """A demand for each cell with a load. The corner names the service and its unit."""
    top, left = corner
    rows = [row for row in sheet.filled_rows() if row > top]
    columns = range(left + 1, max(len(sheet.rows[row]) for row in rows))
    cells = [(r, c) for r in rows for c in columns if sheet.cell(r, c) not in _NO_LOAD]
    if len(cells) > MOST_RECORDS + len(rows):
        raise InputError(f"{sheet.source}: has more than the limit of {MOST_RECORDS:,} demands")
    heading = _heading(sheet, corner, draft, [shown(sheet.cell(*cell)) for cell in cells])
    if heading is None:
        return []
    notation = notations(sheet, rows, columns)
    entries, local = [], []
    for row, column in cells:
        start, end = shown(sheet.cell(row, left)), shown(sheet.cell(top, column))
        places = {"from": (row, left), "to": (top, column)}
        entry = Entry(
            {"name": f"{start}-{end}", "from": start, "to": end},
            partial(_place, sheet, places, (row, column)),
        )
        try:
            load = Load.read(written(sheet.cell(row, column), heading, notation[column]))
        except ValueError as error:
            entry.unread[heading.field] = str(error)
        else:
            if folded(start) == folded(end) and load.value:
                local.append(sheet.place(row, column))
            if folded(start) == folded(end) or not load.value:
                continue
            entry.values["load"] = {heading.name: load}
        entries.append(entry)
    if local:
        draft.notes.append(f"{local[0]}: loads on the diagonal cross no link, and are left out")
    ends = {(entry.values["from"], entry.values["to"]) for entry in entries}
    if len(ends) > 2 and not any((end, start) in ends for start, end in ends):
        draft.notes.append(f"{sheet.source}: demands flow one way, and none here has a return")
    return entries


def _heading(
    sheet: Sheet, corner: tuple[int, int], draft: Draft, cells: list[str]
) -> Heading | None:
    services = draft.service_names()
    title = shown(sheet.cell(*corner))
    name, unit = ("", title) if is_unit(title) else split_unit(title)
    heading = Vocabulary("demand", services).heading(title)
    close = nearest(name, services.values())
    if heading.role != "load" and len(services) == 1 and not close:
        heading = Heading(
            "load", next(iter(services.values())), unit if is_unit(unit) else "", LOAD
        )
    if heading.role == "load":
        fault = unit_fault(heading, cells)
    else:
        example = close or next(iter(services.values()), "web")
        fault = f"the corner of a matrix names its service and unit, as in '{example} (Mb/s)'"
    if fault:
        draft.faults.append(f"{sheet.place(*corner)}: {fault}")
    return None if fault else heading


def _place(
    sheet: Sheet, places: dict[str, tuple[int, int]], own: tuple[int, int], field: str
) -> str:
    return sheet.place(*places.get(field, own))
