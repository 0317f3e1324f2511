"""The sheet of settings, which has one to a column or to a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TypeAlias

from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Cell, Sheet, cell_text
from dimension.io.plans.cell_values import read_cell
from dimension.io.plans.draft import FILE_SETTINGS, Draft, Entry
from dimension.io.plans.headings import Heading, Vocabulary, fields_of
from dimension.io.plans.ports import PRICES, PortTable, check_charge, port_column, read_price
from dimension.plan.charges import Charge, read_charge
from dimension.plan.prices import Prices
from dimension.plan.spelling import normalise, suggest
from dimension.plan.units import split_unit
from dimension.plan.values import Ports

#: The row and the column of a cell.
Address: TypeAlias = tuple[int, int]


def read_settings(sheet: Sheet, draft: Draft, folder: Path) -> dict[str, Entry]:
    """The settings on a sheet, each as a record of its own."""
    sheet, found = _take_port_table(sheet, draft)
    marks = decimal_marks(cell for row in sheet.rows for cell in row)
    notation = Notation(marks, marks, sheet.delimiter)
    labels, used = list(_find_labels(sheet)), set()
    for label, positions in labels:
        used |= {label, *positions}
        title = cell_text(sheet.cell(*label))
        heading = _setting_heading(title)
        if heading is None or heading.name in found:
            fix = suggest(split_unit(title)[0], [*fields_of("setting"), *FILE_SETTINGS])
            fault = "is given twice; remove one" if heading else f"no such setting; {fix}"
            draft.faults.append(f"{sheet.place(*label)}: {title}: {fault}")
            continue
        name, cells = heading.name, [sheet.cell(*position) for position in positions]
        entry = found[name] = Entry({}, sheet.place(*positions[0]), folder)
        try:
            if name == "ports":
                rates = (rate for at, cell in enumerate(cells) for rate in _split_list(cell, at))
                entry.values[name] = [read_cell(rate, heading, notation) for rate in rates]
            elif name == "season" and len(numbers := [c for c in cells if _is_number(c)]) > 1:
                factor = replace(heading, declared=fields_of("link")["load_level"])
                entry.values[name] = [read_cell(cell, factor, notation) for cell in numbers]
            elif name in PRICES:
                entry.values[name] = _read_price_cells(sheet, positions, title, entry)
            elif (
                len(set(cells) if name == "currency" else cells) > 1 and positions[1][0] != label[0]
            ):
                raise ValueError("has more than one value; keep one")
            else:
                used -= {at for at in positions if sheet.cell(*at) != cells[0]}
                entry.values[name] = read_cell(cells[0], heading, notation)
        except ValueError as error:
            entry.unread[name] = str(error)
    _note_unused_cells(sheet, used, draft)
    return found


def _note_unused_cells(sheet: Sheet, used: set[Address], draft: Draft) -> None:
    """Add a note on the first cell of each column that stands beside a setting, and is not read."""
    unused: dict[int, int] = {}
    for row in sorted({row for row, _ in used}):
        for at, cell in enumerate(sheet.rows[row]):
            if cell != "" and (row, at) not in used and not _setting_heading(cell_text(cell)):
                unused.setdefault(at, row)
    for at, row in unused.items():
        text = "'{cell}' is taken as a remark, and is not used"
        draft.note("unused-column", sheet.place(row, at), text, cell=cell_text(sheet.cell(row, at)))


def _is_number(cell: Cell) -> bool:
    return re.fullmatch(r"[-+]?[\d.,]+\s*%?", cell_text(cell)) is not None


def _setting_heading(title: str) -> Heading | None:
    if normalise(title) in FILE_SETTINGS:
        return Heading("field", normalise(title))
    heading = Vocabulary("setting", {}).heading(title)
    charge, is_field = read_charge(title), heading.role == "field"
    if is_field and not (charge and heading.name in PRICES):
        return heading
    name, unit = split_unit(title)
    is_price = charge and (is_field or (charge.is_plain and title != charge.currency))
    if (is_price or normalise(name) == "port") and (setting := port_column(title)):
        return Heading("field", setting, unit, fields_of("setting")[setting])
    return None


def _take_port_table(sheet: Sheet, draft: Draft) -> tuple[Sheet, dict[str, Entry]]:
    """The sheet less any table of ports that stands on it by itself, and that table's settings."""
    filled = sheet.filled_rows()
    for top in filled:
        titles = [cell_text(cell) for cell in sheet.rows[top] if cell != ""]
        columns = set(map(port_column, titles)) - {None, "lead_times"}
        has_others = any(
            title[:1].isdigit() or (_setting_heading(title) and not port_column(title))
            for title in titles
        )
        is_timed = "lead_times" in map(port_column, titles) and "port" in (
            normalise(split_unit(title)[0]) for title in titles
        )
        if ({"ports"} < columns or is_timed) and not has_others:
            end = next(row for row in count(top) if row not in filled)
            inside = [row if top <= at < end else [] for at, row in enumerate(sheet.rows)]
            outside = [[] if top <= at < end else row for at, row in enumerate(sheet.rows)]
            if end - top > 2 or not any(re.search(";|, ", cell_text(c)) for c in inside[end - 1]):
                table = PortTable(replace(sheet, rows=inside))
                return replace(sheet, rows=outside), table.adopt(draft)
    return sheet, {}


def _read_price_cells(sheet: Sheet, positions: list[Address], title: str, entry: Entry) -> Prices:
    """The prices in some cells, each of which may hold a list. A fault is placed at its cell."""
    check_charge(charge := read_charge(title.removeprefix("setting.")) or Charge())
    texts = []
    for index, position in enumerate(positions):
        entry.place = sheet.place(*position)
        for each in _split_list(sheet.cell(*position), index):
            read = read_price(each, charge)
            texts.append(f"{read[0]:f} {read.currency or ''}")
        Prices.read(texts)  # refuses the first cell in another currency
    entry.place = sheet.place(*positions[0])
    return Prices.read(texts)


def _find_labels(sheet: Sheet) -> Iterator[tuple[Address, list[Address]]]:
    """Each label that has values, and the cells that hold them."""
    rows = [
        [(row, at) for at, cell in enumerate(sheet.rows[row]) if cell != ""]
        for row in sheet.filled_rows()
    ]
    labels = [[_is_label(sheet, *at) for at in row] for row in rows]
    top = next((at for at, row in enumerate(labels) if any(row)), None)
    if top is not None and not any(map(any, labels[top + 1 :])) and _is_header(labels[top]):
        for label in rows[top]:
            if values := [at for row in rows[top + 1 :] for at in row if at[1] == label[1]]:
                yield label, values
        return
    if top is None and len(rows) == 2 and len(rows[0]) == len(rows[1]) == 1:
        yield rows[0][0], rows[1]  # one misspelt header, and its value
    for label, *values in rows:
        if values and normalise(cell_text(sheet.cell(*values[0]))) not in ("value", "values"):
            yield label, values


def _is_label(sheet: Sheet, row: int, at: int) -> bool:
    """Whether a cell names a setting. A currency such as EUR/YEAR would pass for a price's name."""
    above = [cell_text(cell) for cell in sheet.rows[row - 1]] if row else []
    is_currency = above[at : at + 1] == ["currency"] and len({*above} & {*fields_of("setting")}) > 1
    return bool(_setting_heading(cell_text(sheet.cell(row, at)))) and not is_currency


def _is_header(are_labels: list[bool]) -> bool:
    """Whether the only row with labels has its values below it, and not beside it."""
    return sum(are_labels) > 1 or len(are_labels) == 1 or not are_labels[0]


def _split_list(cell: Cell, index: int) -> Sequence[Cell]:
    """The values in the cell at this index of a setting's. Words after the first are a remark."""
    if not isinstance(cell, str):
        return [cell]
    return Ports.split(cell) if index == 0 or any(map(str.isdigit, cell)) else []
