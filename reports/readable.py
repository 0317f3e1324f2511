"""Values as people read them: a fitting unit, a few digits, and no control characters."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from reports.tables import Column, Style, Unit, Value

UNBOUNDED = "unbounded"
LONGEST_LABEL = 32

_NUMBER = (float, int)
_LEAST_SHARE = 1e-6  # that is shown as a number
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str, encoding: str = "utf-8") -> str:
    r"""Text with the characters spelt out that would steer a terminal, or that it cannot show.

    >>> print(printable("a\x1b[2J Łódź", "ascii"))
    a\x1b[2J \u0141\xf3d\u017a
    """
    if not text.isprintable():
        text = _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
    if text.isascii():
        return text
    if not encoding.lower().startswith("utf"):
        text = text.replace(" µs", " us")
    return text.encode(encoding, "backslashreplace").decode(encoding)


def numbers_in(values: Iterable[Value]) -> list[float]:
    """The finite numbers among these values."""
    every: list[Any] = list(values)
    kinds = set(map(type, every))
    numeric = {kind for kind in kinds if issubclass(kind, _NUMBER) and kind is not bool}
    if numeric != kinds:  # a column of one kind, as most are, needs no look at each value
        every = [value for value in every if type(value) in numeric] if numeric else []
    return list(filter(math.isfinite, every))


def fitting_unit(units: Sequence[Unit], value: float) -> Unit:
    """The largest unit of which `value` is at least one, or else the smallest."""
    return next((unit for unit in reversed(units) if abs(value) >= unit.size), units[0])


def shared_unit(units: Sequence[Unit], values: Iterable[Value]) -> Unit:
    """The unit for a size well below the middle, so that small values keep some digits too."""
    if not units:
        return Unit("", 1.0)
    sizes = sorted(map(abs, filter(None, numbers_in(values))))
    return fitting_unit(units, float(f"{sizes[len(sizes) // 8]:.4g}") if sizes else 1.0)


def rounded(number: float, digits: int = 4) -> str:
    """About so many significant digits, with whole numbers kept whole.

    >>> [rounded(number) for number in (0.012345, 2.5, 1234567.8, 3e-9)]
    ['0.01235', '2.5', '1,234,568', '3e-09']
    """
    if 10 ** (digits - 1) <= abs(number) < 1e12:
        return f"{number:,.0f}"
    return f"{float(f'{number:.{digits}g}'):,.{max(digits, 6)}g}"


def readable(value: Value, column: Column) -> str:
    """One cell as text, with its unit."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        day = f"{value.day} " if column.style == "day" else ""
        return f"{day}{_MONTHS[3 * value.month - 3 : 3 * value.month]} {value.year}"
    if not math.isfinite(value):
        return "" if math.isnan(value) else UNBOUNDED
    if column.units:
        unit = fitting_unit(column.units, float(f"{value:.4g}"))  # 999.99 ms is 1 s
        return f"{rounded(value / unit.size)} {unit.name}" if value else "0"
    return _apply_style(value, column.style)


def _apply_style(number: float, style: Style) -> str:
    match style:
        case "change":
            return f"{number:+.2%}" if round(number, 4) else "0%"
        case "growth":
            return f"{number:+,.0%}" if round(number, 2) else _apply_style(number, "change")
        case "share":
            return "<1%" if 0 < number < 0.01 else f"{number:,.0%}"
        case "percent" | "error":
            if 0 < number < _LEAST_SHARE:
                return f"<{_LEAST_SHARE:.4%}"
            return f"{rounded(100 * number, 3 if style == 'percent' else 2)}%"
        case "whole":
            return "<1" if 0 < number < 1 else f"{number:,.0f}"
    return rounded(number) if style == "number" else f"{number:.15g}"


def is_numeric(column: Column, values: Iterable[Value]) -> bool:
    """Whether a column is one of numbers, and so stands to the right."""
    if column.units or column.style != "plain":
        return True
    return any(isinstance(value, float) or type(value) is int for value in values)


def label(text: str) -> str:
    """Printable text that is short enough for the axis of a chart."""
    text = printable(text)
    return text if len(text) <= LONGEST_LABEL else f"{text[:20]}…{text[-11:]}"
