"""The settings sheet: a setting to a column under a header, or a setting to a row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TypeAlias

from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Cell, Sheet, shown
from dimension.io.plans.draft import FILE_SETTINGS, Draft, Entry
from dimension.io.plans.headings import Heading, Vocabulary, fields_of
from dimension.io.plans.ports import PRICES, PortTable, port_column, price
from dimension.io.plans.rows import written
from dimension.plan.buying import Prices
from dimension.plan.spelling import plain, suggestion
from dimension.plan.units import split_unit
from dimension.plan.values import Ports

Position: TypeAlias = tuple[int, int]


def setting_entries(sheet: Sheet, draft: Draft, folder: Path) -> dict[str, Entry]:
    """The settings on a sheet, each as a record of its own."""
    sheet, found = _without_port_table(sheet, draft)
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
                entry.values[name] = [written(port, heading, notation) for port in _listed(cells)]
            elif name in PRICES:
                entry.values[name] = _prices(sheet, positions, heading.unit, entry)
            elif name == "currency" and len(set(cells)) == 1:
                entry.values[name] = written(cells[0], heading, notation)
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
    if heading.role == "field":
        return heading
    name, unit = port_column(title) or ("", "")
    if name in PRICES or plain(split_unit(title)[0]) == "port":
        return Heading("field", name, unit, fields_of("setting")[name])
    return None


def _without_port_table(sheet: Sheet, draft: Draft) -> tuple[Sheet, dict[str, Entry]]:
    """The sheet less any table of ports that stands on it by itself, and that table's settings."""
    filled = sheet.filled_rows()
    for top in filled:
        columns = [port_column(shown(cell)) for cell in sheet.rows[top] if cell != ""]
        if all(columns) and {"ports"} < {column[0] for column in columns if column}:
            end = next(row for row in count(top) if row not in filled)
            inside = [row if top <= at < end else [] for at, row in enumerate(sheet.rows)]
            outside = [[] if top <= at < end else row for at, row in enumerate(sheet.rows)]
            if end - top > 2 or not any(re.search(";|, ", shown(c)) for c in inside[end - 1]):
                table = PortTable(replace(sheet, rows=inside))
                draft.faults += table.faults
                return replace(sheet, rows=outside), {} if table.faults else table.settings
    return sheet, {}


def _prices(sheet: Sheet, positions: list[Position], currency: str, entry: Entry) -> Prices:
    """The prices in some cells, each of which may hold a list. A fault is placed at its cell."""
    texts = []
    for position in positions:
        entry.locate = partial(_place, sheet, position)
        cell = sheet.cell(*position)
        for each in _listed([cell], first=position == positions[0]):
            read = price(each, currency)
            texts.append(f"{read[0]:f} {read.currency or ''}")
        Prices.read(texts)  # refuses the first cell in another currency
    entry.locate = partial(_place, sheet, positions[0])
    return Prices.read(texts)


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


def _listed(cells: list[Cell], first: bool = True) -> Iterator[Cell]:
    """The values in the cells, each of which may hold a list. Words after them are a remark."""
    for index, cell in enumerate(cells):
        if not isinstance(cell, str):
            yield cell
        elif (first and not index) or any(letter.isdigit() for letter in cell):
            yield from Ports.split(cell)


def _place(sheet: Sheet, position: Position, _field: str) -> str:
    return sheet.place(*position)
