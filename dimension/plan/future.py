"""The types of the fields that say how a load will change, and how it has."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self

from dimension.plan.units import Kind, fitting_units, parse_quantity, parse_unit
from dimension.plan.values import FieldValue, Growth, Load

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH_FORMS = (
    r"(?P<year>\d{4})(?:[-/](?=\d)|[- ](?=[a-z]))(?P<month>\d\d?|[a-z]+)",
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<month>\d\d?|[a-z]+)[-/., ]+(?P<year>\d{4})",
    r"(?P<month>[a-z]+)-(?P<year>\d\d)",  # as Excel shows a month, and saves it in CSV
    r"(?P<month>[a-z]+) (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]+)[-. ]+(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
    r"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<month>\d\d?)[-/](?P<day>\d\d?)[-/](?P<year>\d{4})",
)
_TIME_OF_DAY = re.compile(r"[t ]\d\d?:\d\d.*")
YEARS = range(1970, 2200)  # that a month may be of
_DECIMAL_COMMA = re.compile(r"\d+(?:,\d+)?%?")
_FITTED = re.compile(r"(measured|assumed):?\s+(.+?)\s+to\s+(.+?)(?:;\s*season\s+(.+))?")
_HISTORY = re.compile(r"([^:]+):((?:\s*(?:-|[\d.]+(?:e[-+]?\d+)?)(?=\s))*)\s*(\S.*)")


class Month(FieldValue, date):
    """A calendar month, held as its first day.

    >>> print(Month(2030, 1), Month.read("Sep 2030"), Month.read(date(2030, 1, 15)))
    2030-01 2030-09 2030-01
    """

    example = "2030-01"

    def __new__(cls, year: int, month: int, day: int = 1) -> Any:
        """The month. Any other day, as adding a timedelta gives, is a plain date."""
        return date.__new__(cls if day == 1 else date, year, month, day)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.year, self.month)

    @classmethod
    def read(cls, value: object) -> Self:
        text = _TIME_OF_DAY.sub("", " ".join(str(value).lower().split()))
        matches = filter(None, (re.fullmatch(form, text) for form in _MONTH_FORMS))
        days = filter(None, (_find_day(**match.groupdict()) for match in matches))
        months = sorted({cls(day.year, day.month) for day in days})
        if not months:
            raise ValueError(f"'{value}' is not a month; write it like '{cls.example}'")
        if months[1:]:
            raise ValueError(f"'{value}' is ambiguous; write '{months[0]}' or '{months[1]}'")
        return months[0]

    def __str__(self) -> str:
        return f"{self.year:04}-{self.month:02}"


def _find_day(year: str, month: str, day: str = "1") -> date | None:
    """The day with these parts, if there is one. A month may be the start of its name."""
    named = (at for at, name in enumerate(_MONTH_NAMES, 1) if month[2:] and name.startswith(month))
    try:
        found = date(int(year) + 2000 * (len(year) == 2), next(named, 0) or int(month), int(day))
    except ValueError:
        return None
    return found if found.year in YEARS else None


class Season(FieldValue, tuple[float, ...]):
    """Twelve factors above 0, January first, written as a list or as one text."""

    example = "1.1 1.1 1 1 1 0.9 0.8 0.8 1 1 1.1 1.2"
    json_types = ("string", "array")

    @classmethod
    def read(cls, value: object) -> Self:
        factors = cls(map(_read_factor, _list_entries(value)))
        if len(factors) != 12:
            fix = f"give one for each month from January to December, like '{cls.example}'"
            raise ValueError(f"has {len(factors)} factor{'s' * (len(factors) != 1)}, not 12; {fix}")
        return factors

    def __str__(self) -> str:
        return " ".join(repr(float(factor)).removesuffix(".0") for factor in self)


class DayProfile(FieldValue, tuple[float, ...]):
    """24 numbers, one for each hour from midnight on, of which none is negative."""

    example = " ".join(["0.3"] * 8 + ["0.7"] * 11 + ["0.9"] * 5)
    json_types = ("string", "array")

    @classmethod
    def read(cls, value: object) -> Self:
        with suppress(TypeError, ValueError):
            hours = cls(map(float, _list_entries(value)))
            if len(hours) == 24 and all(0 <= hour < math.inf for hour in hours) and any(hours):
                return hours
        raise ValueError("needs 24 numbers of 0 or more, as busy-hour writes; mend or remove it")

    __str__ = Season.__str__


def _list_entries(value: object) -> Sequence[Any]:
    """The entries of a list or a text. Where something else parts them, a comma is decimal."""
    listed = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(listed, list | tuple):
        return listed
    text = re.sub(r"\s+%", "%", str(value)).strip("[]() \n,;")
    entries = re.split(r",?[;\s]+", text)
    if all(map(_DECIMAL_COMMA.fullmatch, entries)):
        return [entry.replace(",", ".") for entry in entries]
    return re.findall(r"[^,;\s]+", text)


def _read_factor(entry: object) -> float:
    try:
        factor = parse_quantity(str(entry))
        if factor.kind in ("number", "share") and 0 < factor.value < math.inf:
            return factor.value
    except ValueError:
        pass
    raise ValueError(f"'{entry}' is not a factor above 0; give twelve, like '{Season.example}'")


@dataclass(frozen=True)
class Fitted(FieldValue):
    """The growth and any season that were found for a link, by which typed ones can be told.

    >>> fitted = Fitted.read("measured 31.2% to 48%")
    >>> fitted.matches(0.312, 0.48), fitted.matches(0.25, 0.48)
    (True, False)
    """

    source: Literal["measured", "assumed"]
    growth: float
    growth_high: float
    season: Season | None = None

    example = "measured 31.2% to 48%"

    @classmethod
    def read(cls, value: object) -> Self:
        if not (match := _FITTED.fullmatch(str(value).strip().lower().replace(",", "."))):
            raise ValueError(f"'{value}' is not as busy-hour writes it, '{cls.example}'; remove it")
        growth, high = (float(Growth.read(text)) for text in match.groups()[1:3])
        season = Season.read(match[4]) if match[4] else None
        return cls("measured" if match[1] == "measured" else "assumed", growth, high, season)

    def matches(self, growth: float | None, growth_high: float | None) -> bool:
        """Whether these are still the values that were found. No `growth_high` is `growth`."""
        if growth is None:
            return False
        high = growth if growth_high is None else growth_high
        return max(abs(growth - self.growth), abs(high - self.growth_high)) <= 1e-6

    def __str__(self) -> str:
        season = f"; season {self.season}" if self.season else ""
        return f"{self.source} {Growth(self.growth)} to {Growth(self.growth_high)}{season}"


@dataclass(frozen=True)
class History(FieldValue):
    """The load in each month from `first` on, in base units and to three digits. None is a gap.

    >>> print(History(Month(2029, 1), (3.1234e9, 3.2e9, None, 3.41e9), "rate"))
    2029-01: 3.12 3.2 - 3.41 Gb/s
    """

    first: Month
    values: tuple[float | None, ...]
    kind: Kind

    example = "2029-01: 3.12 3.2 - 3.41 Gb/s"

    def __post_init__(self) -> None:
        kept = (float(f"{v:.3g}") if v is not None and v < math.inf else None for v in self.values)
        vars(self).update(first=Month.convert(self.first), values=tuple(kept))

    @classmethod
    def read(cls, value: object) -> Self:
        text = re.sub("[\u2013\u2014]", "-", str(value).strip().replace(",", "."))
        try:
            if not (match := _HISTORY.fullmatch(text)):
                raise ValueError
            (factor, kind), first = parse_unit(match[3]), Month.read(match[1])
            if kind not in ("rate", "arrivals", "erlangs"):
                raise ValueError
            values = [None if v == "-" else float(v) * factor for v in match[2].split()]
        except ValueError:
            fix = f"write it like '{cls.example}', or remove it"
            raise ValueError(f"'{value}' is not a month, its loads and their unit; {fix}") from None
        return cls(first, tuple(values), kind)

    def __str__(self) -> str:
        most = max(filter(None, self.values), default=0)
        unit = "/s" if self.kind == "arrivals" else fitting_units(most, self.kind)[0]
        factor = float(parse_unit(unit)[0])
        numbers = ("-" if value is None else f"{value / factor:g}" for value in self.values)
        return " ".join((f"{self.first}:", *numbers, unit))


class LoadChange(Load):
    """Load that is added or, if it is negative, taken away."""

    @classmethod
    def read(cls, value: object) -> Self:
        signed = re.fullmatch(r"\s*([-+\N{MINUS SIGN}\N{EN DASH}])\s*([\d.].*)", str(value))
        sign, size = signed.groups() if signed else ("+", value)
        load = Load.read(size)
        return cls(load.value if sign == "+" else 0.0 - load.value, load.kind)
