"""The table of ports: a row for each, with what it costs to buy and to lease, and its lead time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dimension.io.cells.sheet import Cell, Sheet, Unreadable, cell_text
from dimension.io.plans.cell_values import DASHES, find_notations, is_placeholder, read_cell
from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import CHANNELS, OWN, Heading, fields_of, is_marked_own
from dimension.io.plans.rows import note_unused_columns
from dimension.io.plans.special_rows import is_total
from dimension.plan import limits
from dimension.plan.charges import (
    MONTHLY,
    ONCE,
    Charge,
    is_currency,
    names_a_scale,
    read_charge,
    split_periods,
)
from dimension.plan.prices import PORT_LISTS, LeadTimes, Prices, currency_code, same_currency
from dimension.plan.spelling import normalise
from dimension.plan.units import is_unit, split_unit
from dimension.plan.values import LINES, Ports, Rate, Time

#: The settings that a table of ports gives.
PRICES = ("prices", "monthly_prices")
PORT_TABLE = ("ports", *PORT_LISTS)

_HEADERS = dict.fromkeys(
    ("port", "ports", "speed", "port_speed", "rate", "capacity", CHANNELS), "ports"
)
_HEADERS["currency"] = "currency"
_HEADERS |= dict.fromkeys(("lead_time", "lead_times", "leadtime", "delivery_time"), "lead_times")
_FREE = (*DASHES, "free", "waived", "included")
_OF_SERVICE = re.compile(r"(?i)kwh|energy|power|availability|uptime|sla|traffic|volume")
_WORDED = re.compile(r"(?i)[^\W\d]|\d+\s*(?:x\s?\d|(?:working |business )?(?:day|week|hour)s?\b)")
_PER_RATE = re.compile(r"(?i)(?:/|\bper\b)\s*[kmg]b")
_SIDE = re.compile(r"(?i)\b(?:total|tco|discount|savings?|list)\b")
_ADD_UP = "if both are paid, add them up in one, or say in each header how often it is paid"
_OPTIONS = (
    "head it 'price' if it is paid once for a port, or 'price per month', 'per quarter' or "
    "'per year'"
)


def port_column(title: str) -> str | None:
    """The setting that a header of a table of ports stands for.

    >>> port_column("Port (Gb/s)"), port_column("NRC"), port_column("price (€/year)")
    ('ports', 'prices', 'monthly_prices')
    """
    if is_marked_own(title):
        return None
    named = _HEADERS.get(normalise(split_unit(title)[0]))
    if named != "lead_times" and (charge := read_charge(title)):
        return _setting_of(charge)
    return named


def _setting_of(charge: Charge) -> str:
    return "monthly_prices" if charge.months else "prices"


def _is_secondary(title: str) -> bool:
    """Whether a column of money is read after the others, from which it may follow."""
    charge = read_charge(title)
    is_converted = charge and charge.months not in (None, ONCE, MONTHLY)
    return bool(charge and (charge.is_unclear or is_converted or _SIDE.search(title)))


def check_charge(charge: Charge) -> None:
    """Raise ValueError, with the options, unless it is clear what a charge is for."""
    if charge.is_unclear:
        raise ValueError(f"does not say what its amounts pay for; {_OPTIONS}")
    if charge.recurs and charge.months is None:
        fix = "add 'per month', 'per quarter' or 'per year' to its header"
        raise ValueError(f"does not say how often it is paid; {fix}")


def read_price(cell: Cell, charge: Charge) -> Prices:
    """The one price in a cell, for a month if it recurs. Raises ValueError."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if cell == "":
        raise ValueError("is missing; give each port one, or 0 if it costs nothing")
    # A capital M after a stroke is as often a megabit as a month.
    text, periods = split_periods(re.sub(r"/M$", "/Mb", cell_text(cell)))
    if not re.search(r"\d", text):  # such as n/a
        text, periods = cell_text(cell), set()
    if periods and (len(periods) > 1 or not charge.months):
        fix = "give one-off and recurring prices a column each, headed 'price' and 'monthly price'"
        raise ValueError(f"'{cell}' has a period that its header lacks; {fix}")
    if _PER_RATE.search(text):
        raise ValueError(f"'{cell}' is not the price of a whole port; multiply it by the rate")
    is_decimal = type(cell) is float and not cell.is_integer()  # as text, it might be thousands
    read = Prices.read([0 if text.lower() in _FREE else cell if is_decimal else text])
    header = Prices.read([f"1 {charge.currency}"])  # which may have a scale, as in kEUR or k€
    if scaled := re.fullmatch(r"([kM])([A-Za-z]{3}|euros?|[A-Z]*\W)", charge.currency):
        header = Prices.read([f"1{scaled[1]} {scaled[2]}"])
    if read.currency and header.currency and not same_currency(read.currency, header.currency):
        raise ValueError(f"'{cell}' is not in {header.currency}; give every price in one currency")
    if header[0] != 1 and (read.currency or text.endswith(("k", "M"))):
        raise ValueError(f"'{cell}' may or may not be in {charge.currency}; write the number alone")
    amount = read[0] * (1 if read.currency else header[0])
    months = max(periods, default=charge.months or MONTHLY)
    return Prices.of([amount / months], header.currency or read.currency)


def _find_charge(title: str, cells: Sequence[Cell]) -> Charge | None:
    """What a column charges, by its header and its cells; None if it is not of money."""
    texts = [split_periods(cell_text(cell)) for cell in cells]
    amounts = []
    for cell in cells:
        with suppress(ValueError):
            amounts.append(read_price(cell, Charge(MONTHLY)))
    signs_of = ((amount, amount.currency or "$") for amount in amounts)
    amounts = [each for each, sign in signs_of if is_currency(sign) and not is_unit(sign.lower())]
    charge = read_charge(title)
    if charge is None and amounts:
        signs = (read_charge(cell_text(cell)) for cell in cells)
        rest, periods = split_periods(title)
        recurs = periods and not (is_unit(split_unit(title)[1]) or _OF_SERVICE.search(rest))
        is_money = recurs or any(sign and sign.currency for sign in signs)
        return Charge(is_unclear=True) if is_money else None
    has_words = not amounts and all(_WORDED.match(cell_text(cell)) for cell in cells)
    if charge is None or (not amounts and not charge.is_plain) or (has_words and charge.recurs):
        return None
    if charge.months is None and all(periods for _, periods in texts):
        return replace(charge, months=MONTHLY)  # each cell says its own
    return None if has_words and charge.months == ONCE else charge


class PortTable:
    """A row for each port, with its prices. It gives settings, unless it has `faults`."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._settings: dict[str, Entry] = {}
        self._columns: dict[str, int] = {}
        self._charges: dict[str, Charge] = {}
        self._unused: list[int] = []
        self._lead_times: list[Time | None] = []
        self._unread_times: list[tuple[int, str]] = []
        self._currency: str | None = None
        self._rates: list[Rate] = []
        self._doubts: list[str] = []  # on whole columns
        self._row_faults: list[str] = []
        filled = sheet.filled_rows()
        self._header = max(filled[:20], key=self._rank_header, default=0)
        self._remarks = [row for row in filled if row > self._header and self._is_remark(row)]
        self._rows = sorted({row for row in filled if row > self._header} - {*self._remarks})
        for row in (*range(self._header), *self._remarks):
            if any(names_a_scale(cell_text(cell)) for cell in sheet.rows[row]):
                fix = "move that to the headers, as in 'price (kEUR)'"
                self._doubts.append(f"{sheet.place(row)}: gives the prices a scale; {fix}")
        width = max((len(sheet.rows[row]) for row in self._rows), default=0)
        for at in sorted(range(width), key=lambda at: _is_secondary(self._title(at))):
            try:
                self._add_column(at)
            except ValueError as error:
                title = self._title(at)
                keep = f"; to leave it out, head it '{OWN}{title}'"
                place = sheet.place(self._header, at)
                self._doubts.append(f"{place}: column '{title}': {error}{keep}")
        if "ports" in self._columns:
            self._read()
        else:
            fix = "head its columns port, price and monthly price, with a row for each port"
            self._doubts = [f"{sheet.source}: is not a table of ports; {fix}"]
        self.faults = self._doubts + self._row_faults

    @property
    def may_be_another_table(self) -> bool:
        """Whether it may be something else, such as a list of the ports on each router."""
        if not self._rates:
            return True
        if self._charges or self._doubts:
            return bool(self._unused and self._row_faults)
        return bool(self._unused) or len(set(self._rates)) < len(self._rates)

    def adopt(self, draft: Draft) -> dict[str, Entry]:
        """Its settings, with notes in the draft; or none, if it has faults, which go there too."""
        draft.faults += self.faults
        if self.faults:
            return {}
        draft.notes += self._sheet.notes
        note_unused_columns(self._sheet, self._header, self._unused, draft)
        for at, fault in self._unread_times:
            text = "column '{title}' is not used: {fault}"
            place = self._sheet.place(self._header, at)
            draft.note("unused-column", place, text, title=self._title(at), fault=fault)
        for row in self._remarks:
            text = "is a total or a remark, and not a port, so it is left out"
            draft.note("total-left-out", self._sheet.place(row), text)
        around = (self._sheet.rows[row] for row in (*range(self._header), *self._remarks))
        title_has_period = any(split_periods(cell_text(c))[1] for row in around for c in row)
        for setting, charge in self._charges.items():
            if charge.months not in (None, ONCE, MONTHLY):
                more = f"{max(charge.months, 1 / charge.months):.4g}"
                how = f"a lease, {'divided' if charge.months > 1 else 'multiplied'} by {more}"
                how += " for a month"
            elif not charge.is_plain or (title_has_period and len(self._charges) == 1):
                how = "a lease, by the month" if charge.months else "a purchase, paid once"
            else:
                continue
            place = self._sheet.place(self._header, at := self._columns[setting])
            text = "column '{title}' is read as {how}"
            draft.note("price-read-as", place, text, title=self._title(at), how=how)
        return self._settings

    def _title(self, at: int) -> str:
        return cell_text(self._sheet.cell(self._header, at))

    def _is_remark(self, row: int) -> bool:
        """Whether a row is a total, or words alone in a table of several columns."""
        first, *others = (cell_text(cell) for cell in self._sheet.rows[row] if cell != "")
        is_wide = sum(cell != "" for cell in self._sheet.rows[self._header]) > 1
        return is_total(first) or (
            is_wide and not others and not (first[0].isdigit() or LINES.fullmatch(first))
        )

    def _rank_header(self, row: int) -> tuple[bool, int]:
        settings = {port_column(cell_text(cell)) for cell in self._sheet.rows[row]} - {None}
        return "ports" in settings, len(settings)

    def _add_column(self, at: int) -> None:
        """Take a column as a setting, or as unused. Raises ValueError if it could be misread."""
        title = self._title(at)
        cells = [cell for row in self._rows if (cell := self._sheet.cell(row, at)) != ""]
        if not cells or is_marked_own(title):
            return
        setting = port_column(title)
        if setting == "lead_times" and (fault := self._read_lead_times(at)):
            self._unread_times.append((at, fault))
            return
        if setting not in _HEADERS.values() and (charge := _find_charge(title, cells)):
            if self._is_derived(at, charge):
                self._unused.append(at)
                return
            check_charge(charge)
            self._charges.setdefault(setting := _setting_of(charge), charge)
        elif setting not in _HEADERS.values():
            self._check_unused(at, cells)
            self._unused.append(at)
            return
        if (first := self._columns.setdefault(str(setting), at)) != at:
            fix = _ADD_UP if setting in PRICES else "keep one"
            raise ValueError(
                f"is a second column of {setting}, after '{self._title(first)}'; {fix}"
            )

    def _is_derived(self, at: int, charge: Charge) -> bool:
        """Whether a column of money only follows from the prices that have been found."""
        title, setting = self._title(at), _setting_of(charge)
        if charge.is_unclear:  # a price for each Mb/s may be the only rent that is given
            return "monthly_prices" in self._charges or bool(self._charges and _SIDE.search(title))
        if setting not in self._charges:
            return False
        first, cell = self._charges[setting], self._sheet.cell
        with suppress(ValueError):
            own = [read_price(cell(row, at), charge)[0] for row in self._rows]
            known = [read_price(cell(row, self._columns[setting]), first)[0] for row in self._rows]
            if charge.months != first.months and np.allclose(own, known, rtol=0.01):
                return True
        return bool(_SIDE.search(title))

    def _check_unused(self, at: int, cells: Sequence[Cell]) -> None:
        """Refuse to pass over a column that says how often a bare price is paid."""
        texts = {cell_text(cell) for cell in cells}
        words = (split_periods(text)[1] or split_periods(f"per {text}")[1] for text in texts)
        charges = (read_charge(cell_text(cell)) for cell in self._sheet.rows[self._header])
        is_bare = any(charge and charge.months is None for charge in charges)
        is_billing = "bill" in self._title(at).lower()
        is_term = any(text[:1].isdigit() for text in texts) and not is_billing
        if any(map(_PER_RATE.search, texts)):
            raise ValueError("says that the price is not of a whole port; multiply it by the rate")
        if is_bare and not is_term and (any(words) or "recurring" in map(str.lower, texts)):
            raise ValueError(f"may say how often the price is paid; for the price, {_OPTIONS}")

    def _read(self) -> None:
        at = self._columns["ports"]
        name, unit = split_unit(self._title(at))
        unit = CHANNELS if normalise(name) == CHANNELS else unit
        heading = Heading("field", "ports", unit, fields_of("setting")["ports"])
        notation, seen = find_notations(self._sheet, self._rows, [at])[at], set[Rate]()
        for row in self._rows:
            try:
                if (cell := self._sheet.cell(row, at)) == "":
                    raise ValueError("is missing; give its rate, like '10 Gb/s'")
                self._rates.append(rate := Ports.read_port(read_cell(cell, heading, notation)))
                if rate in seen:
                    raise ValueError(f"{rate} is there twice; keep one row for each port")
                seen.add(rate)
            except ValueError as error:
                self._row_faults.append(f"{self._sheet.place(row, at)}: port: {error}")
            cells = {self._sheet.cell(row, self._columns[each]) for each in self._charges}
            if cells and cells <= set(DASHES):
                fix = "write 0 if it is free, or remove the row if it is not offered"
                self._row_faults.append(f"{self._sheet.place(row)}: has a dash for a price; {fix}")
        if len(seen) > limits.PORTS.most:
            self._row_faults = [f"{self._sheet.source}: {limits.PORTS.describe(len(seen))}"]
        # In rising order, as a plan keeps them, so that each list can be read by itself.
        order = sorted(range(len(self._rates)), key=self._rates.__getitem__)
        lists: dict[str, object] = {"ports": sorted(self._rates)}
        for setting in filter(self._charges.__contains__, PRICES):
            if (amounts := self._read_prices(setting)) and not self._row_faults:
                lists[setting] = Prices.of((amounts[at] for at in order), self._currency)
        if "lead_times" in self._columns and not self._row_faults:
            lists["lead_times"] = LeadTimes(self._lead_times).pick(order)
        for setting, value in lists.items():
            place = self._sheet.place(self._header, self._columns[setting])
            self._settings[setting] = Entry({setting: value}, place)

    def _read_lead_times(self, at: int) -> str | None:
        """Take a column's lead times, or say why not. One such as 'ask' may be only a remark."""
        unit, declared = split_unit(self._title(at))[1], fields_of("link")["lead_time"]
        heading = Heading("field", "lead_time", unit, declared, declared.since)
        notation = find_notations(self._sheet, self._rows, [at])[at]
        cells = (self._sheet.cell(row, at) for row in self._rows)
        try:
            texts = [
                "-" if c == "" or is_placeholder(c, heading) else read_cell(c, heading, notation)
                for c in cells
            ]
            self._lead_times = list(LeadTimes.read(texts))
        except ValueError as error:
            return str(error).replace(Time.example, declared.example)
        return None

    def _read_prices(self, setting: str) -> list[float]:
        """The amounts in one column."""
        sheet, amounts = self._sheet, []
        at, beside = self._columns[setting], self._columns.get("currency")
        for row in self._rows:
            try:
                named = "" if beside is None else currency_code(cell_text(sheet.cell(row, beside)))
                read = read_price(sheet.cell(row, at), self._charges[setting])
                for currency in filter(None, (read.currency, named)):
                    if not same_currency(first := self._currency or currency, currency):
                        raise ValueError(f"mixes {first} and {currency}; use one currency")
                    self._currency = max(first, currency, key=len)  # USD says more than $
                amounts.append(read[0])
            except ValueError as error:
                self._row_faults.append(f"{sheet.place(row, at)}: {setting[:-1]}: {error}")
        return amounts
