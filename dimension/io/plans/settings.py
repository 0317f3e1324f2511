"""The sheet of settings, which has one to a column or to a row, and the table of ports."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TypeAlias

from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Cell, Sheet, Unreadable, cell_text
from dimension.io.plans.draft import FILE_SETTINGS, Draft, Entry
from dimension.io.plans.headings import Heading, Vocabulary, fields_of
from dimension.io.plans.rows import DASHES, find_notations, read_cell
from dimension.plan.prices import Prices, currency_code, same_currency
from dimension.plan.spelling import normalise, suggest
from dimension.plan.units import split_unit
from dimension.plan.values import Ports, Rate

#: The row and the column of a cell.
Address: TypeAlias = tuple[int, int]

#: The settings that a table of ports gives.
PRICES = ("prices", "monthly_prices")
PORT_TABLE = ("ports", *PRICES)

_HEADERS = {
    "ports": ("port", "ports", "speed", "port_speed", "rate", "capacity"),
    "prices": ("price", "prices", "cost", "purchase_price", "capex"),
    "monthly_prices": (
        *("monthly_price", "monthly_prices", "monthly", "monthly_cost", "lease"),
        *("price_per_month", "price_a_month", "price/month"),
    ),
    "currency": ("currency",),
}
_SETTINGS = {header: setting for setting, headers in _HEADERS.items() for header in headers}
_MONTHLY = re.compile(r"(?i)\s*(?:/|\bper |\ba )\s*(?:month|mo)$")


def _port_column(title: str) -> tuple[str, str] | None:
    """The setting that a header of a table of ports stands for, and the unit or currency in it.

    >>> _port_column("Port (Gb/s)"), _port_column("price EUR"), _port_column("price (€/month)")
    (('ports', 'Gb/s'), ('prices', 'EUR'), ('monthly_prices', '€'))
    """
    last_word = re.fullmatch(r"(.*?)(?:,|[\s_]+in)?[\s_]+([A-Za-z]{3}|\W)", title)
    for name, unit in ((title, ""), split_unit(title), last_word.groups() if last_word else "  "):
        if setting := _SETTINGS.get(normalise(name)):
            if setting != "ports" and _MONTHLY.search(unit):
                return "monthly_prices", _MONTHLY.sub("", unit)
            return setting, unit
    return None


def _read_price(cell: Cell, currency: str = "") -> Prices:
    """The one price in a cell, under a header with this currency. Raises ValueError."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if cell == "":
        raise ValueError("is missing; give each port one, or 0 if it costs nothing")
    is_decimal = type(cell) is float and not cell.is_integer()  # as text, it might be thousands
    read = Prices.read([0 if cell in DASHES else cell if is_decimal else cell_text(cell)])
    if not currency:
        return read
    header = Prices.read([f"1 {currency}"])  # which may have a scale, as in kEUR or k€
    if scaled := re.fullmatch(r"([kM])([A-Z]{3}|\W)", currency):
        header = Prices.read([f"1{scaled[1]} {scaled[2]}"])
    if read.currency and header.currency and not same_currency(read.currency, header.currency):
        raise ValueError(f"'{cell}' is not in {header.currency}; give every price in one currency")
    scale = 1 if read.currency else header[0]
    return Prices.of([read[0] * scale], header.currency or read.currency)


class PortTable:
    """A row for each port, with its prices. It gives settings, unless it has `faults`."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._settings: dict[str, Entry] = {}
        self.faults: list[str] = []
        self._columns: dict[str, tuple[int, str]] = {}
        self._currency: str | None = None
        self._rates: list[Rate] = []
        filled = sheet.filled_rows()
        known = {row: len(dict(self._find_columns(row))) for row in filled[:20]}
        self._header = max(known, key=known.__getitem__, default=0)
        self._rows = [row for row in filled if row > self._header]
        for setting, column in self._find_columns(self._header) if filled else ():
            if self._columns.setdefault(setting, column) != column:
                place = sheet.place(self._header, column[0])
                self.faults.append(f"{place}: is a second column of {setting}; rename one")
        if "ports" in self._columns and self._rows:
            self._read()
        else:
            fix = "head its columns port, price and monthly price, with a row for each port"
            self.faults.append(f"{sheet.source}: is not a table of ports; {fix}")

    @property
    def may_be_another_table(self) -> bool:
        """Whether it may be something else, such as a list of the ports on each router."""
        if not self._rates:
            return True
        others = sum(cell != "" for cell in self._sheet.rows[self._header]) > len(self._columns)
        priced = not self._columns.keys().isdisjoint(PRICES)
        repeats = len(set(self._rates)) < len(self._rates)
        return (others or repeats) if not priced else (others and bool(self.faults))

    def adopt(self, draft: Draft) -> dict[str, Entry]:
        """Its settings; or none, if it has faults, which then go to the draft."""
        draft.faults += self.faults
        return {} if self.faults else self._settings

    def _find_columns(self, row: int) -> Iterator[tuple[str, tuple[int, str]]]:
        """Each setting that a cell of this row names, with its column and its unit."""
        for at, cell in enumerate(self._sheet.rows[row]):
            if column := _port_column(cell_text(cell)):
                yield column[0], (at, column[1])

    def _read(self) -> None:
        at, unit = self._columns["ports"]
        heading = Heading("field", "ports", unit, fields_of("setting")["ports"])
        notation = find_notations(self._sheet, self._rows, [at])[at]
        for row in self._rows:
            try:
                if (cell := self._sheet.cell(row, at)) == "":
                    raise ValueError("is missing; give its rate, like '10 Gb/s'")
                self._rates.append(rate := Rate.read(read_cell(cell, heading, notation)))
                if rate in self._rates[:-1]:
                    raise ValueError(f"{rate} is there twice; keep one row for each port")
            except ValueError as error:
                self.faults.append(f"{self._sheet.place(row, at)}: port: {error}")
        # In rising order, as a plan keeps them, so that each list can be read by itself.
        order = sorted(range(len(self._rates)), key=self._rates.__getitem__)
        lists: dict[str, object] = {"ports": sorted(self._rates)}
        for setting in PRICES:
            if (amounts := self._read_prices(setting)) and not self.faults:
                lists[setting] = Prices.of((amounts[at] for at in order), self._currency)
        for setting, value in lists.items():
            place = self._sheet.place(self._header, self._columns[setting][0])
            self._settings[setting] = Entry({setting: value}, place)

    def _read_prices(self, setting: str) -> list[float]:
        """The amounts in one column; none if it is absent or empty."""
        sheet, amounts = self._sheet, []
        at, unit = self._columns.get(setting, (None, ""))
        if at is None or all(sheet.cell(row, at) == "" for row in self._rows):
            return []
        for row in self._rows:
            try:
                beside = self._columns.get("currency")
                named = currency_code(cell_text(sheet.cell(row, beside[0]))) if beside else ""
                read = _read_price(sheet.cell(row, at), unit)
                for currency in filter(None, (read.currency, named)):
                    if not same_currency(first := self._currency or currency, currency):
                        raise ValueError(f"mixes {first} and {currency}; use one currency")
                    self._currency = max(first, currency, key=len)  # USD says more than $
                amounts.append(read[0])
            except ValueError as error:
                self.faults.append(f"{sheet.place(row, at)}: {setting[:-1]}: {error}")
        return amounts


def read_settings(sheet: Sheet, draft: Draft, folder: Path) -> dict[str, Entry]:
    """The settings on a sheet, each as a record of its own."""
    sheet, found = _take_port_table(sheet, draft)
    marks = decimal_marks(cell for row in sheet.rows for cell in row)
    notation = Notation(marks, marks, sheet.delimiter)
    for label, positions in _find_labels(sheet):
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
                entry.values[name] = _read_price_cells(sheet, positions, heading.unit, entry)
            elif (
                len(set(cells) if name == "currency" else cells) > 1 and positions[1][0] != label[0]
            ):
                raise ValueError("has more than one value; keep one")
            else:
                entry.values[name] = read_cell(cells[0], heading, notation)
        except ValueError as error:
            entry.unread[name] = str(error)
    return found


def _is_number(cell: Cell) -> bool:
    return re.fullmatch(r"[-+]?[\d.,]+\s*%?", cell_text(cell)) is not None


def _setting_heading(title: str) -> Heading | None:
    if normalise(title) in FILE_SETTINGS:
        return Heading("field", normalise(title))
    heading = Vocabulary("setting", {}).heading(title)
    if heading.role == "field":
        return heading
    name, unit = _port_column(title) or ("", "")
    if name in PRICES or normalise(split_unit(title)[0]) == "port":
        return Heading("field", name, unit, fields_of("setting")[name])
    return None


def _take_port_table(sheet: Sheet, draft: Draft) -> tuple[Sheet, dict[str, Entry]]:
    """The sheet less any table of ports that stands on it by itself, and that table's settings."""
    filled = sheet.filled_rows()
    for top in filled:
        columns = [_port_column(cell_text(cell)) for cell in sheet.rows[top] if cell != ""]
        if all(columns) and {"ports"} < {column[0] for column in columns if column}:
            end = next(row for row in count(top) if row not in filled)
            inside = [row if top <= at < end else [] for at, row in enumerate(sheet.rows)]
            outside = [[] if top <= at < end else row for at, row in enumerate(sheet.rows)]
            if end - top > 2 or not any(re.search(";|, ", cell_text(c)) for c in inside[end - 1]):
                table = PortTable(replace(sheet, rows=inside))
                return replace(sheet, rows=outside), table.adopt(draft)
    return sheet, {}


def _read_price_cells(
    sheet: Sheet, positions: list[Address], currency: str, entry: Entry
) -> Prices:
    """The prices in some cells, each of which may hold a list. A fault is placed at its cell."""
    texts = []
    for index, position in enumerate(positions):
        entry.place = sheet.place(*position)
        for each in _split_list(sheet.cell(*position), index):
            read = _read_price(each, currency)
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
    labels = [[bool(_setting_heading(cell_text(sheet.cell(*at)))) for at in row] for row in rows]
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


def _is_header(are_labels: list[bool]) -> bool:
    """Whether the only row with labels has its values below it, and not beside it."""
    return sum(are_labels) > 1 or len(are_labels) == 1 or not are_labels[0]


def _split_list(cell: Cell, index: int) -> Sequence[Cell]:
    """The values in the cell at this index of a setting's. Words after the first are a remark."""
    if not isinstance(cell, str):
        return [cell]
    return Ports.split(cell) if index == 0 or any(map(str.isdigit, cell)) else []
