"""Quantities as planners write them: "420 Mb/s", "2 MB", "3 min", "1%"."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["rate", "size", "time", "arrivals", "erlangs", "share", "number"]

MONTH = 2_629_800  # seconds in a twelfth of a year of 365.25 days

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
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.DOTALL)
_VOLUME = re.compile(r"([A-Za-z]i?)??(b|B|(?i:bits?|bytes?))")


@dataclass(frozen=True)
class Quantity:
    """A value in bits, seconds, erlangs or as a fraction, and which kind of thing it is."""

    value: float
    kind: Kind


def parse_unit(unit: str) -> tuple[Fraction, Kind]:
    """The size of a unit in base units, and its kind. Raises ValueError for an unknown one."""
    unit = "".join(unit.split())
    word = unit.lower()
    if not unit:
        return Fraction(1), "number"
    if unit == "%":
        return Fraction(1, 100), "share"
    if word in ("erl", "erlang", "erlangs", "ccs"):
        return Fraction(1, 36 if word == "ccs" else 1), "erlangs"
    if word in _SECONDS:
        return _SECONDS[word], "time"
    amount, per, period = re.sub(r"ps$", "/s", unit).partition("/")
    if not per:
        return _bits(amount, unit), "size"
    if period.lower() not in _SECONDS:
        raise ValueError(f"'{unit}' is not a known unit")
    if amount.lower() in ("", "calls", "flows", "messages"):
        return 1 / _SECONDS[period.lower()], "arrivals"
    return _bits(amount, unit) / _SECONDS[period.lower()], "rate"


def _bits(amount: str, unit: str) -> Fraction:
    match = _VOLUME.fullmatch(amount)
    if match and (match[1] or "") in _PREFIXES:
        is_byte = match[2] == "B" or match[2].lower().startswith("byte")
        return Fraction(_PREFIXES[match[1] or ""] * (8 if is_byte else 1))
    if match and (prefix := match[1].capitalize()) in _PREFIXES:
        raise ValueError(f"'{unit}' is ambiguous: write {prefix}b for bits or {prefix}B for bytes")
    raise ValueError(f"'{unit}' is not a known unit")


def parse_quantity(text: str) -> Quantity:
    """Read a number and its unit, rounding once, so that 0.0872 Mb/s is exactly 87200."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        raise ValueError(f"'{text}' does not start with a number")
    factor, kind = parse_unit(match[2])
    try:
        return Quantity(float(Fraction(Decimal(match[1])) * factor), kind)
    except OverflowError:
        raise ValueError(f"'{text}' is too large") from None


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


def format_quantity(value: float, kind: Kind, digits: int | None = 4) -> str:
    """Write a value in a fitting unit. With `digits` None it reads back to the same float."""
    if math.isinf(value):
        return "unbounded"
    units = _SCALES[kind]
    fitting = [unit for unit in reversed(units) if _FACTORS[unit] <= abs(value)] or [units[0]]
    if digits is not None:
        number = float(f"{value / _FACTORS[fitting[0]]:.{digits}g}")
        return _join(f"{number:.15g}", fitting[0])
    for precision in (6, 15):
        for unit in fitting:
            text = _join(f"{value / _FACTORS[unit]:.{precision}g}", unit)
            if parse_quantity(text).value == value:
                return text
    exact = Fraction(value) / _FACTORS[fitting[0]]
    return _join(f"{Decimal(exact.numerator) / exact.denominator:.18g}", fitting[0])


def _join(number: str, unit: str) -> str:
    return number + unit if unit in ("", "%") else f"{number} {unit}"
