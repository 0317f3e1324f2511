"""The table of ports: a row for each, with its price and its monthly price."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from dimension.io.cells.sheet import Cell, Sheet, Unreadable, shown
from dimension.io.plans.draft import Entry
from dimension.io.plans.headings import Heading, fields_of
from dimension.io.plans.rows import DASHES, notations, written
from dimension.plan.buying import Prices, currency_code, same_currency
from dimension.plan.spelling import plain
from dimension.plan.units import split_unit
from dimension.plan.values import Rate

#: The settings that the table gives.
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


def port_column(title: str) -> tuple[str, str] | None:
    """The setting that a header of the table stands for, and the unit or currency in it.

    >>> port_column("Port (Gb/s)"), port_column("price EUR"), port_column("price (€/month)")
    (('ports', 'Gb/s'), ('prices', 'EUR'), ('monthly_prices', '€'))
    """
    last_word = re.fullmatch(r"(.*?)(?:,|[\s_]+in)?[\s_]+([A-Za-z]{3}|\W)", title)
    for name, unit in ((title, ""), split_unit(title), last_word.groups() if last_word else "  "):
        if setting := _SETTINGS.get(plain(name)):
            if setting != "ports" and _MONTHLY.search(unit):
                return "monthly_prices", _MONTHLY.sub("", unit)
            return setting, unit
    return None


def price(cell: Cell, currency: str = "") -> Prices:
    """The one price in a cell, under a header with this currency. Raises ValueError."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if cell == "":
        raise ValueError("is missing; give each port one, or 0 if it costs nothing")
    read = Prices.read([0 if cell in DASHES else _exact(cell)])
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
    """A sheet read as that table. It gives `settings`, unless it has `faults`."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.settings: dict[str, Entry] = {}
        self.faults: list[str] = []
        self._columns: dict[str, tuple[int, str]] = {}
        self._currency: str | None = None
        self._rates: list[Rate] = []
        filled = sheet.filled_rows()
        self._header = max(filled[:20], key=lambda row: len(dict(self._headed(row))), default=0)
        self._rows = [row for row in filled if row > self._header]
        for setting, column in self._headed(self._header) if filled else ():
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

    def _headed(self, row: int) -> Iterator[tuple[str, tuple[int, str]]]:
        for at, cell in enumerate(self._sheet.rows[row]):
            if column := port_column(shown(cell)):
                yield column[0], (at, column[1])

    def _read(self) -> None:
        at, unit = self._columns["ports"]
        heading = Heading("field", "ports", unit, fields_of("setting")["ports"])
        notation = notations(self._sheet, self._rows, [at])[at]
        for row in self._rows:
            try:
                if (cell := self._sheet.cell(row, at)) == "":
                    raise ValueError("is missing; give its rate, like '10 Gb/s'")
                self._rates.append(rate := Rate.read(written(cell, heading, notation)))
                if rate in self._rates[:-1]:
                    raise ValueError(f"{rate} is there twice; keep one row for each port")
            except ValueError as error:
                self.faults.append(f"{self._sheet.place(row, at)}: port: {error}")
        # In rising order, as a plan keeps them, so that each list can be read by itself.
        order = sorted(range(len(self._rates)), key=self._rates.__getitem__)
        self._give("ports", sorted(self._rates))
        for setting in PRICES:
            if (amounts := self._prices(setting)) and not self.faults:
                self._give(setting, Prices.of((amounts[at] for at in order), self._currency))

    def _prices(self, setting: str) -> list[float]:
        """The amounts in one column; none if it is absent or empty."""
        sheet, amounts = self._sheet, []
        at, unit = self._columns.get(setting, (None, ""))
        if at is None or all(sheet.cell(row, at) == "" for row in self._rows):
            return []
        for row in self._rows:
            try:
                beside = self._columns.get("currency")
                named = currency_code(shown(sheet.cell(row, beside[0]))) if beside else ""
                read = price(sheet.cell(row, at), unit)
                for currency in filter(None, (read.currency, named)):
                    if not same_currency(first := self._currency or currency, currency):
                        raise ValueError(f"mixes {first} and {currency}; use one currency")
                    self._currency = max(first, currency, key=len)  # USD says more than $
                amounts.append(read[0])
            except ValueError as error:
                self.faults.append(f"{sheet.place(row, at)}: {setting[:-1]}: {error}")
        return amounts

    def _give(self, setting: str, value: Sequence[float]) -> None:
        place = partial(_place, self._sheet, self._header, self._columns[setting][0])
        self.settings[setting] = Entry({setting: value}, place)


def _place(sheet: Sheet, row: int, column: int, _field: str) -> str:
    return sheet.place(row, column)


def _exact(cell: Cell) -> float | str:
    """A cell as text, unless it is a number whose decimals could be taken for thousands."""
    return cell if type(cell) is float and not cell.is_integer() else shown(cell)
