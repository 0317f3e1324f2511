"""The choices that say how to read a series, checked before the work starts."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias, get_args
from zoneinfo import ZoneInfo

import pandas as pd

from dimension.errors import InputError
from dimension.io.series.measures import Measure
from dimension.io.series.times import DateOrder, read_times
from dimension.plan.buying import Capacity
from dimension.plan.spelling import choice
from dimension.plan.values import Rate, Time
from dimension.traffic.busy_hour import Rule
from dimension.traffic.samples import DAY, HOUR, Times

Stamps: TypeAlias = Literal["start", "end"]
RecordKind: TypeAlias = Literal["calls", "flows", "no"]

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SETS = {"weekdays": "mon-fri", "weekday": "mon-fri", "all": "mon-sun"}
_SETS |= {"weekends": "sat-sun", "weekend": "sat-sun"}


class Unit(NamedTuple):
    """A unit as it was typed, and what it measures."""

    text: str
    measure: Measure


@dataclass(frozen=True)
class Options:
    """The arguments of `busy_hour`, read. The capacity of the link None is that of all others."""

    unit: Unit | None = None
    service: str | None = None
    rule: Rule = "daily-peak"
    last: float | None = None
    days: frozenset[int] | None = None
    window: float = HOUR
    capacity: Mapping[str | None, Rate] = field(default_factory=dict)
    links: Path | pd.DataFrame | None = None
    circuits: int | None = None
    start: Times | None = None
    step: float | None = None
    stamps: Stamps | None = None
    dates: DateOrder | None = None
    timezone: ZoneInfo | None = None
    column: str | None = None
    names: tuple[str, ...] = ()
    counters: bool | None = None
    records: RecordKind | None = None
    apart: bool = False
    bursts: bool = False

    @classmethod
    def read(cls, **given: Any) -> Self:
        """Raises InputError with every option that is wrong. None leaves one at its default."""
        values: dict[str, Any] = {}
        readers: dict[str, Callable[[Any], object]] = {
            "dates": _one_of(DateOrder),
            "timezone": _as_text(_zone),
            "unit": _as_text(lambda text: Unit(text, Measure.read(text))),
            "service": _as_text(str),
            "rule": _one_of(Rule),
            "last": _as_text(_last),
            "days": _days,
            "window": _as_text(_up_to_an_hour),
            "capacity": _capacities,
            "links": lambda table: table if isinstance(table, pd.DataFrame) else Path(table),
            "circuits": _as_text(_circuits),
            "start": _as_text(
                lambda t: read_times([t], values.get("dates"), values.get("timezone"))
            ),
            "step": _as_text(_up_to_an_hour),
            "stamps": _one_of(Stamps),
            "column": str,
            "names": lambda names: tuple(_listed(names)),
            "counters": lambda on: (
                on if isinstance(on, bool) else choice(on, ("yes", "no")) == "yes"
            ),
            "records": _one_of(RecordKind),
            "apart": bool,
            "bursts": bool,
        }
        if unknown := given.keys() - readers.keys():
            raise TypeError(f"there is no option {', '.join(sorted(unknown))}")
        faults = []
        for name, reader in readers.items():
            try:
                if given.get(name) is not None:
                    values[name] = reader(given[name])
            except ValueError as error:
                faults.append(f"{name}: {error}")
        if values.get("rule") == "p95" and "window" in values:
            faults.append("window: the rule p95 takes single samples; drop one of the two")
        if faults:
            raise InputError(*faults)
        return cls(**values)


def _as_text(reader: Callable[[str], object]) -> Callable[[object], object]:
    return lambda value: reader(str(value).strip())


def _one_of(words: object) -> Callable[[object], object]:
    return _as_text(lambda text: choice(text, get_args(words)))


def _listed(words: Any) -> list[str]:
    parts = words.split(",") if isinstance(words, str) else map(str, words)
    return [part.strip() for part in parts if part.strip()]


def _capacities(given: object) -> dict[str | None, Rate]:
    rates: dict[str | None, Rate] = {}
    for link, text in given.items() if isinstance(given, Mapping) else [(None, given)]:
        if (rate := Capacity.read(str(text).strip())) <= 0:
            raise ValueError(f"'{text}' is out of range; it must be above 0")
        rates[link] = rate
    return rates


def _days(given: object) -> frozenset[int]:
    """The days of the week in a text such as weekdays, sat,sun or sun-thu."""

    def number(word: str) -> int:
        for day, name in enumerate(_WEEK):
            if len(word) >= 2 and f"{name}s".startswith(word):
                return day
        raise ValueError(f"'{word}' is not a day; write weekdays, weekends, mon,wed or sun-thu")

    days: set[int] = set()
    for part in re.sub(r"\s*-\s*", "-", " ".join(_listed(given))).lower().split() or [""]:
        first, dash, last = _SETS.get(part, part).partition("-")
        start, end = number(first), number(last if dash else first)
        days.update((start + later) % 7 for later in range((end - start) % 7 + 1))
    return frozenset(days)


def _circuits(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10**7:
        raise ValueError(f"'{text}' is out of range; it must be a whole number above 0")
    return int(text)


def _up_to_an_hour(text: str) -> float:
    if not 1 <= (seconds := Time.read(text)) <= HOUR:
        raise ValueError(f"'{text}' is out of range; it must be between 1 s and 1 h")
    return float(seconds)


def _last(text: str) -> float:
    if (span := Time.read(text)) < DAY:
        raise ValueError(f"'{text}' is out of range; it must be a day or more, like '4 weeks'")
    return float(span)


def _zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        raise ValueError(f"'{text}' is not a time zone; write it like Europe/London") from None
