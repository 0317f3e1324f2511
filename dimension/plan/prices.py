"""The terms of ports and circuits: prices, their currencies, and lead times."""

import re
from collections.abc import Iterable
from typing import Self

from dimension.plan.charges import MONTHLY, names_a_scale, split_periods
from dimension.plan.values import FieldValue, Ports, Time

_PRICE = re.compile(
    r"(?P<minus>-?)\s*(?P<before>[^\d\s.,+-]*)\s*(?P<number>-?[\d.][\d\s.,']*(?:[eE][+-]?\d+)?)"
    r"\s*(?P<scale>[kM](?![A-Za-z]))?\s*(?P<after>[^\d\s.,+-]*)"
)
_AMBIGUOUS = re.compile(r"[1-9]\d?\d?\.\d{3}")  # 1.200 is twelve hundred in much of Europe
_CODES = {"€": "EUR", "£": "GBP"}
_SYMBOLS = {"$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "¥": ("JPY", "CNY")}
_SCALES = {None: 1.0, "k": 1e3, "M": 1e6}


class Prices(FieldValue, tuple[float, ...]):
    """An amount of money for each port, and the `currency` that they were written with, if any."""

    example = "900, 6000"
    json_types = ("string", "number", "array")
    currency: str | None = None

    @classmethod
    def read(cls, value: object) -> Self:
        entries = value if isinstance(value, list | tuple) else _split_prices(str(value))
        pairs = [_read_price(entry) for entry in entries]
        if not pairs:
            raise ValueError(f"needs a price for each port; write it like '{cls.example}'")
        currencies = sorted({currency for _, currency in pairs if currency})
        if len(currencies) > 1:
            raise ValueError(f"mixes {' and '.join(currencies)}; give every price in one currency")
        return cls.of((amount for amount, _ in pairs), currencies[0] if currencies else None)

    @classmethod
    def of(cls, amounts: Iterable[float], currency: str | None) -> Self:
        """These amounts, in this currency."""
        prices = cls(amounts)
        prices.currency = currency
        return prices

    def pick(self, places: Iterable[int]) -> Self:
        """Those at these positions."""
        return self.of(map(self.__getitem__, places), self.currency)

    def __str__(self) -> str:
        texts = (f"{price:.15g}" for price in self)
        return ", ".join(f"{text}0" if _AMBIGUOUS.fullmatch(text) else text for text in texts)


class Rent(FieldValue, float):
    """An amount of money a month, and the `currency` that it was written with, if any.

    >>> rent = Rent.read("€1,200/month")
    >>> rent, rent.currency
    (1200.0, 'EUR')
    """

    example = "1200"
    json_types = ("string", "number")
    currency: str | None = None

    @classmethod
    def read(cls, value: object) -> Self:
        text, periods = split_periods(str(value))
        if periods - {MONTHLY} or names_a_scale(text):
            raise ValueError(f"'{value}' is not the amount for one month; write it like '1200'")
        amount, currency = _read_price(text if isinstance(value, str) else value)
        rent = cls(amount)
        rent.currency = currency or None
        return rent

    def __str__(self) -> str:
        return str(Prices([self]))


class LeadTimes(FieldValue, tuple[Time | None, ...]):
    """A lead time for each port. A dash, held as None, stands for the plan's own."""

    example = "2 months, -, 6 months"
    json_types = ("string", "array")

    @classmethod
    def read(cls, value: object) -> Self:
        entries = value if isinstance(value, list | tuple) else Ports.split(str(value))
        times = cls(None if each in (None, "-") else Time.convert(each) for each in entries)
        if any(time and time < 0 for time in times):
            raise ValueError(f"'{value}' has a negative time; write it like '{cls.example}'")
        return times

    def pick(self, places: Iterable[int]) -> Self:
        """Those at these positions."""
        return type(self)(map(self.__getitem__, places))

    def __str__(self) -> str:
        return ", ".join("-" if time is None else str(time) for time in self)


#: The settings that have an entry for each port.
PORT_LISTS: dict[str, type[Prices] | type[LeadTimes]] = {
    "prices": Prices,
    "monthly_prices": Prices,
    "lead_times": LeadTimes,
}


def currency_code(text: str) -> str:
    """One spelling for a currency: its code, where the symbol can mean only one."""
    return _CODES.get(text, text.upper())


def same_currency(first: str, second: str) -> bool:
    """Whether two spellings can mean one currency, as ``$`` and ``CAD`` can."""
    codes = {currency_code(first), currency_code(second)}
    pairs = ({symbol, code} for symbol in _SYMBOLS for code in _SYMBOLS[symbol])
    return len(codes) == 1 or codes in pairs


def sort_prices(values: dict[str, object]) -> dict[str, object]:
    """The settings with each of `PORT_LISTS` sorted as its ports will be, and the currency.

    Whatever cannot be read is left as it is, for its own field to refuse.
    """
    found, ports = dict(values), values.get("ports")
    for name, kind in PORT_LISTS.items():
        try:
            listed = kind.convert(values[name])
            rates = Ports.read_unsorted(ports or "")
        except (KeyError, ValueError):
            continue
        if len(set(rates)) == len(rates) == len(listed):
            found[name] = listed.pick(map(rates.index, sorted(rates)))
        if isinstance(listed, Prices) and listed.currency and found.get("currency") is None:
            found["currency"] = listed.currency
    return found


def _split_prices(text: str) -> list[str]:
    """The entries of a list, which needs no spaces if its commas cannot be those of one number."""
    is_number = re.fullmatch(r"\d{1,3}(,\d{3})+|\d+,\d\d?", text)
    is_list = re.fullmatch(r"[1-9]\d*(,[1-9]\d*)+", text) and not is_number
    return text.split(",") if is_list else Ports.split(text)


def _read_price(entry: object) -> tuple[float, str]:
    """The amount and the currency of one entry, such as ``€1,200`` or ``6k USD``."""
    fault = ValueError(f"'{entry}' is not a price; write it like '1200' or '1200 EUR'")
    match = _PRICE.fullmatch(str(entry).strip())
    signs = (match["before"], match["after"]) if match else ()
    if match is None or (all(signs) and not same_currency(*signs)):
        raise fault
    number = re.sub(r"[\s']", "", match["number"])
    if isinstance(entry, str) and not match["scale"] and _AMBIGUOUS.fullmatch(number):
        raise ValueError(f"'{entry}' could be thousands or a decimal; write it without the point")
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", number):
        number = number.replace(",", "")
    elif re.fullmatch(r"-?(\d{1,3}(\.\d{3})+|\d+),\d\d?|0,\d+", number):
        number = number.replace(".", "").replace(",", ".")
    try:
        amount = float(number) * _SCALES[match["scale"]]
    except ValueError:
        raise fault from None
    if match["minus"] or amount < 0:
        raise ValueError(f"'{entry}' is negative; a price is 0 or more")
    if amount > 1e15:
        raise fault
    return amount, currency_code(match["before"] or match["after"])
