"""The settings sheet: a setting to a column under a header, or a setting to a row."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias

from dimension.cells.numbers import Notation, decimal_marks
from dimension.cells.sheet import Cell, Sheet, shown
from dimension.files.draft import FILE_SETTINGS, Draft, Entry
from dimension.files.headings import Heading, Vocabulary, fields_of
from dimension.files.rows import written
from dimension.plan.spelling import plain, suggestion
from dimension.plan.units import split_unit
from dimension.plan.values import Ports

Position: TypeAlias = tuple[int, int]


def setting_entries(sheet: Sheet, draft: Draft, folder: Path) -> dict[str, Entry]:
    """The settings on a sheet, each as a record of its own."""
    found: dict[str, Entry] = {}
    marks = decimal_marks(cell for row in sheet.rows for cell in row)
    notation = Notation(marks, marks, sheet.delimiter)
    for label, positions in _labelled(sheet):
        title = shown(sheet.cell(*label))
        heading = _heading(title)
        if heading is None or heading.name in found:
            fix = suggestion(split_unit(title)[0], [*fields_of("setting"), *FILE_SETTINGS])
            fault = "is given twice; remove one" if heading else f"no such setting; {fix}"
            draft.faults.append(f"{sheet.place(*label)}: {title}: {fault}")
            continue
        name, cells = heading.name, [sheet.cell(*position) for position in positions]
        entry = found[name] = Entry({}, partial(_place, sheet, positions[0]), folder)
        try:
            if name == "ports":
                entry.values[name] = [written(port, heading, notation) for port in _ports(cells)]
            elif cells[1:] and positions[1][0] != label[0]:
                raise ValueError("has more than one value; keep one")
            else:
                entry.values[name] = written(cells[0], heading, notation)
        except ValueError as error:
            entry.unread[name] = str(error)
    return found


def _heading(title: str) -> Heading | None:
    if plain(title) in FILE_SETTINGS:
        return Heading("field", plain(title))
    heading = Vocabulary("setting", {}).heading(title)
    return heading if heading.role == "field" else None


def _labelled(sheet: Sheet) -> Iterator[tuple[Position, list[Position]]]:
    """Each label that has values, and the cells that hold them."""
    rows = [
        [(row, at) for at, cell in enumerate(sheet.rows[row]) if cell != ""]
        for row in sheet.filled_rows()
    ]
    labels = [[bool(_heading(shown(sheet.cell(*at)))) for at in row] for row in rows]
    top = next((at for at, row in enumerate(labels) if any(row)), None)
    if top is not None and not any(map(any, labels[top + 1 :])) and _is_header(rows, labels, top):
        for label in rows[top]:
            if values := [at for row in rows[top + 1 :] for at in row if at[1] == label[1]]:
                yield label, values
        return
    if top is None and len(rows) == 2 and len(rows[0]) == len(rows[1]) == 1:
        yield rows[0][0], rows[1]  # one misspelt header, and its value
    for label, *values in rows:
        if values and plain(shown(sheet.cell(*values[0]))) not in ("value", "values"):
            yield label, values


def _is_header(rows: list[list[Position]], labels: list[list[bool]], top: int) -> bool:
    """Whether the only row with labels has its values below it, and not beside it."""
    return sum(labels[top]) > 1 or len(rows[top]) == 1 or not labels[top][0]


def _ports(cells: list[Cell]) -> Iterator[Cell]:
    """The rates in the cells, each of which may hold a list. Words after them are a remark."""
    for index, cell in enumerate(cells):
        if not isinstance(cell, str):
            yield cell
        elif not index or any(letter.isdigit() for letter in cell):
            yield from Ports.split(cell)


def _place(sheet: Sheet, position: Position, _field: str) -> str:
    return sheet.place(*position)
