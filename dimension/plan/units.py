"""Quantities as planners write them: "420 Mb/s", "2 MB", "3 min", "1%"."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["rate", "size", "time", "arrivals", "erlangs", "share", "number"]
#: The unit in which each kind of measured load is written.
MEASURED_UNITS: dict[Kind, str] = {"rate": "Mb/s", "arrivals": "/h", "erlangs": "Erl"}

MONTH = 2_629_800  # seconds in a twelfth of a year of 365.25 days

#: What arrivals can be counted as.
COUNTS = ("calls", "flows", "messages", "arrivals", "requests", "sessions", "transfers")

_PREFIXES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
_PREFIXES |= {"Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}
_PERIODS: dict[str, Fraction | int] = {
    "us µs μs": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s sec secs second seconds": 1,
    "min mins minute minutes": 60,
    "h hr hrs hour hours": 3600,
    "d day days": 86400,
    "week weeks": 604800,
    "month months": MONTH,
    "y yr year years": 12 * MONTH,
}
_SECONDS = {name: Fraction(size) for names, size in _PERIODS.items() for name in names.split()}
_TELEPHONY: dict[str, tuple[Fraction, Kind]] = {
    **dict.fromkeys(("erl", "erlang", "erlangs"), (Fraction(1), "erlangs")),
    "merl": (Fraction(1, 1000), "erlangs"),
    "ccs": (Fraction(1, 36), "erlangs"),
    "bhca": (Fraction(1, 3600), "arrivals"),  # busy-hour call attempts
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.DOTALL)
_MORE_DIGITS = tuple(",.:'0123456789")
_VOLUME = re.compile(r"([A-Za-z]i?)??(b|B|(?i:bits?|bytes?))")


class AmbiguousUnit(ValueError):
    """A unit that could be bits or bytes."""

    def __init__(self, unit: str, prefix: str) -> None:
        per = "/" + (unit.partition("/")[2].lower() or "s") if re.search("(?i)/|ps$", unit) else ""
        fix = f"use {prefix}b{per} for bits or {prefix}B{per} for bytes"
        super().__init__(f"'{unit}' is ambiguous; {fix}")


@dataclass(frozen=True)
class Quantity:
    """A value in bits, seconds, erlangs or as a fraction, and which kind of thing it is."""

    value: float
    kind: Kind


@lru_cache(maxsize=256)
def parse_unit(unit: str) -> tuple[Fraction, Kind]:
    """The size of a unit in base units, and its kind. Raises ValueError for an unknown one.

    >>> parse_unit("calls per 5 min")
    (Fraction(1, 300), 'arrivals')
    """
    unit = "".join(re.sub(r"(?i)(?:^|(?<=[\s%]))per\s", "/", unit).split())
    word = unit.lower()
    if not unit:
        return Fraction(1), "number"
    if word in ("%", "%/y", "%/yr", "%/year"):
        return Fraction(1, 100), "share"
    if word in _TELEPHONY:
        return _TELEPHONY[word]
    if word in _SECONDS:
        return _SECONDS[word], "time"
    amount, per, period = re.sub(r"(?i)(?<=[bt])ps$", "/s", unit).partition("/")
    if not per:
        return _count_bits(amount, unit), "size"
    name = period.lstrip("0123456789")
    seconds = int(period.removesuffix(name) or 1) * _SECONDS.get(name.lower(), Fraction(0))
    if not seconds:
        raise ValueError(f"'{unit}' is not a known unit")
    if amount.lower() in ("", "1", *COUNTS):
        return 1 / seconds, "arrivals"
    bits = _count_bits(amount, unit)
    if unit.isupper() and amount.endswith("B"):  # all in capitals, so the B may have been a b
        raise AmbiguousUnit(unit, amount[:-1])
    return bits / seconds, "rate"


def _count_bits(amount: str, unit: str) -> Fraction:
    match = _VOLUME.fullmatch(amount)
    if not match or (prefix := (match[1] or "").capitalize()) not in _PREFIXES:
        raise ValueError(f"'{unit}' is not a known unit")
    if len(match[2]) == 1 and (match[1] or "") not in _PREFIXES:
        raise AmbiguousUnit(unit, prefix)
    is_byte = match[2] == "B" or match[2].lower().startswith("byte")
    return Fraction(_PREFIXES[prefix] * (8 if is_byte else 1))


def is_unit(text: str) -> bool:
    """Whether a text is a unit, be it an ambiguous one."""
    try:
        return parse_unit(text)[1] != "number"
    except ValueError as error:
        return isinstance(error, AmbiguousUnit)


def is_amount(text: str) -> bool:
    """Whether a text is a number, alone or with a unit."""
    match = _QUANTITY.fullmatch(text)
    return match is not None and (not match[2] or is_unit(match[2]))


def split_unit(header: str) -> tuple[str, str]:
    """A header's name, and the unit in brackets or after it.

    >>> split_unit("web (Mb/s)"), split_unit("capacity_bps"), split_unit("site b")
    (('web', 'Mb/s'), ('capacity', 'bps'), ('site b', ''))
    """
    header = unicodedata.normalize("NFKC", header)
    if match := re.fullmatch(r"((?s:.*))[(\[]([^()\[\]]*)[)\]]", header):
        return match[1].strip().rstrip("_"), match[2].strip()
    match = re.fullmatch(r"(.+?)(?:,|[\s_]+in)?[\s_]+([^\s_]{2,}|[%s])", header, re.DOTALL)
    return (match[1], match[2]) if match and is_unit(match[2]) else (header, "")


def parse_quantity(text: str) -> Quantity:
    """Read a number and its unit, rounding once, so that 0.0872 Mb/s is exactly 87200."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        raise ValueError(f"'{text}' does not start with a number")
    if match[2].startswith(_MORE_DIGITS) and not match[2].startswith("1/"):
        raise ValueError(f"'{text}' is not a plain number (with a decimal point, and no grouping)")
    exponent, kind = _power_of_ten(match[2])
    if exponent and len(match[1]) < 50 and "e" not in match[1].lower():
        return Quantity(float(match[1] + exponent) + 0.0, kind)  # the same, and much quicker
    factor = parse_unit(match[2])[0]
    above, below = Decimal(match[1]).as_integer_ratio()
    try:
        return Quantity(above * factor.numerator / (below * factor.denominator), kind)
    except OverflowError:
        raise ValueError(f"'{text}' is too large") from None


@lru_cache(maxsize=256)
def _power_of_ten(unit: str) -> tuple[str, Kind]:
    """A unit's size as an exponent, such as e6, if it is a power of ten; and its kind."""
    factor, kind = parse_unit(unit)
    power = round(math.log10(factor))
    return f"e{power}" if factor == Fraction(10) ** power else "", kind


_SCALES: dict[Kind, tuple[str, ...]] = {
    "rate": ("b/s", "kb/s", "Mb/s", "Gb/s", "Tb/s"),
    "size": ("B", "kB", "MB", "GB", "TB"),
    "time": ("µs", "ms", "s", "min", "h", "days", "months"),
    "arrivals": ("/h", "/s"),
    "erlangs": ("Erl",),
    "share": ("%",),
    "number": ("",),
}
_FACTORS = {unit: parse_unit(unit)[0] for units in _SCALES.values() for unit in units}


def fitting_units(value: float, kind: Kind) -> list[str]:
    """The units in which a value is at least 1, largest first; failing that, the smallest."""
    units = _SCALES[kind]
    if not value and kind == "time":
        return ["s"]
    return [unit for unit in reversed(units) if _FACTORS[unit] <= abs(value)] or [units[0]]


def format_quantity(value: float, kind: Kind, digits: int | None = 4) -> str:
    """Write a value in a fitting unit. With `digits` None it reads back to the same float."""
    if not math.isfinite(value):
        return "unbounded" if math.isinf(value) else "nan"
    value, fitting = float(value), fitting_units(value, kind)
    if digits is not None:
        number = float(f"{value / _FACTORS[fitting[0]]:.{digits}g}")
        return _append_unit(f"{number:.15g}", fitting[0])
    for precision in (6, 15):
        for unit in fitting:
            text = _append_unit(f"{value / _FACTORS[unit]:.{precision}g}", unit)
            if parse_quantity(text).value == value:
                return text
    exact = Fraction(value) / _FACTORS[fitting[0]]
    return _append_unit(f"{Decimal(exact.numerator) / exact.denominator:.18g}", fitting[0])


def _append_unit(number: str, unit: str) -> str:
    return number + unit if unit in ("", "%") else f"{number} {unit}"
