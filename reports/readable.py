"""Values as people read them: a fitting unit, a few digits, and no control characters."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date

from reports.tables import Column, Unit, Value

UNBOUNDED = "unbounded"

_NUMBER = (float, int)
_LEAST_SHARE = 1e-6  # that is shown as a number
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str, encoding: str) -> str:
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
    return [
        value
        for value in values
        if isinstance(value, _NUMBER) and type(value) is not bool and math.isfinite(value)
    ]


def fitting_unit(units: Sequence[Unit], value: float) -> Unit:
    """The largest unit of which `value` is at least one, or else the smallest."""
    return next((unit for unit in reversed(units) if abs(value) >= unit.size), units[0])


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
        return f"{_MONTHS[3 * value.month - 3 : 3 * value.month]} {value.year}"
    if not math.isfinite(value):
        return "" if math.isnan(value) else UNBOUNDED
    if column.units:
        unit = fitting_unit(column.units, float(f"{value:.4g}"))  # 999.99 ms is 1 s
        return f"{rounded(value / unit.size)} {unit.name}" if value else "0"
    if column.style == "change":
        return f"{value:+.2%}" if round(value, 4) else "0%"
    if column.style in ("percent", "error"):
        if 0 < value < _LEAST_SHARE:
            return f"<{_LEAST_SHARE:.4%}"
        return f"{rounded(100 * value, 3 if column.style == 'percent' else 2)}%"
    return rounded(value) if column.style == "number" else f"{value:.15g}"
