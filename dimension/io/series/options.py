"""The options that say how to read and summarise a series, checked before the work starts."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeAlias, get_args
from zoneinfo import ZoneInfo

import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import File
from dimension.io.series.times import DateOrder, read_times
from dimension.io.series.titles import TrafficUnit
from dimension.notes import Note, locate_fault
from dimension.plan.spelling import read_choice
from dimension.plan.values import Capacity, Growth, Rate, Time
from dimension.traffic.busy_hour import Rule
from dimension.traffic.samples import DAY, HOUR, Timestamps, format_time

Stamps: TypeAlias = Literal["start", "end"]
RecordKind: TypeAlias = Literal["calls", "flows", "no"]

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKDAY_SETS = {"weekdays": "mon-fri", "weekday": "mon-fri", "all": "mon-sun"}
_WEEKDAY_SETS |= {"weekends": "sat-sun", "weekend": "sat-sun"}


class Sums(NamedTuple):
    """What to add: the series of each of these `links`, those of one label, and in to out."""

    links: Mapping[str, Sequence[str]]
    column: str = ""
    directions: bool = False


def _as_text(read: Callable[[str], object]) -> Callable[[object], object]:
    """Make a reader of text take any value, as it would be typed on the command line."""

    def read_value(value: object) -> object:
        if isinstance(value, bool):
            value = "yes" if value else "no"
        return read(str(Time.read(value) if isinstance(value, timedelta) else value).strip())

    return read_value


def _one_of(words: object) -> Callable[[object], object]:
    return _as_text(lambda text: read_choice(text, get_args(words)))


def _split_list(words: Any) -> list[str]:
    parts = words.split(",") if isinstance(words, str) else map(str, words)
    return [part.strip() for part in parts if part.strip()]


def _read_capacities(given: object) -> dict[str | None, Rate]:
    rates: dict[str | None, Rate] = {}
    for link, text in given.items() if isinstance(given, Mapping) else [(None, given)]:
        if (rate := Capacity.read(str(text).strip())) <= 0:
            raise ValueError(f"'{text}' is out of range; it must be above 0")
        rates[link] = rate
    return rates


def _read_weekdays(given: object) -> frozenset[int]:
    """The days of the week in a text such as weekdays, sat,sun or sun-thu."""

    def number(word: str) -> int:
        for day, name in enumerate(_WEEK):
            if len(word) >= 2 and f"{name}s".startswith(word):
                return day
        raise ValueError(f"'{word}' is not a day; write weekdays, weekends, mon,wed or sun-thu")

    days: set[int] = set()
    for part in re.sub(r"\s*-\s*", "-", " ".join(_split_list(given))).lower().split() or [""]:
        first, dash, last = _WEEKDAY_SETS.get(part, part).partition("-")
        start, end = number(first), number(last if dash else first)
        days.update((start + later) % 7 for later in range((end - start) % 7 + 1))
    return frozenset(days)


def _read_sums(given: Any) -> Sums:
    """Sums written like "bundle=a+b", "in+out" or as a column's title, or a mapping of links."""
    links = (
        {str(n): _split_members(m) for n, m in given.items()} if isinstance(given, Mapping) else {}
    )
    texts = [] if isinstance(given, Mapping) else [given] if isinstance(given, str) else given
    sums = Sums(links)
    for text in (str(each).strip() for each in texts):
        name, equals, members = (part.strip() for part in text.partition("="))
        if equals:
            links[name] = (*links.get(name, ()), *_split_members(members))
        elif text.lower().replace(" ", "") in ("in+out", "out+in"):
            sums = sums._replace(directions=True)
        elif "+" in text or not text or sums.column:
            raise ValueError(f"'{text}' is not a sum; write it like NAME=A+B, or give one column")
        else:
            sums = sums._replace(column=text)
    if not all(name and members for name, members in links.items()):
        raise ValueError("a sum needs a name and its series, like NAME=A+B")
    return sums


def _split_members(given: Any) -> tuple[str, ...]:
    parts = given.split("+") if isinstance(given, str) else map(str, given)
    return tuple(part.strip() for part in parts if part.strip())


def _read_circuits(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10**7:
        raise ValueError(f"'{text}' is out of range; it must be a whole number above 0")
    return int(text)


def _interval_up_to(longest: float) -> Callable[[object], object]:
    def read_interval(text: str) -> float:
        if not 1 <= (seconds := Time.read(text)) <= longest:
            limits = f"between 1 s and {format_time(longest)}"
            raise ValueError(f"'{text}' is out of range; it must be {limits}")
        return float(seconds)

    return _as_text(read_interval)


def _read_peak_to_mean(text: str) -> float:
    if not re.fullmatch(r"\d+\.?\d*", text) or not 1 <= float(text) <= DAY / HOUR:
        raise ValueError(f"'{text}' is out of range; it must be a number from 1 to 24, like 1.6")
    return float(text)


def _read_growth(given: object) -> float:
    if not -1 < (growth := Growth.read(given)) <= 10:
        raise ValueError(f"'{given}' is out of range; it must be above -100% and at most 1000%")
    return float(growth)


def _read_last(text: str) -> float:
    if (span := Time.read(text)) < DAY:
        raise ValueError(f"'{text}' is out of range; it must be a day or more, like '4 weeks'")
    return float(span)


def _read_zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        raise ValueError(f"'{text}' is not a time zone; write it like Europe/London") from None


@dataclass(frozen=True)
class SeriesOptions:
    """The arguments of `busy_hour`, each with the function that reads it or raises ValueError.

    The capacity of the link None is that of all others.
    """

    dates: Annotated[DateOrder | None, _one_of(DateOrder)] = None
    timezone: Annotated[ZoneInfo | None, _as_text(_read_zone)] = None
    unit: Annotated[TrafficUnit | None, _as_text(TrafficUnit.read)] = None
    service: Annotated[str | None, _as_text(str)] = None
    rule: Annotated[Rule, _one_of(Rule)] = "daily-peak"
    last: Annotated[float | None, _as_text(_read_last)] = None
    days: Annotated[frozenset[int] | None, _read_weekdays] = None
    window: Annotated[float, _interval_up_to(HOUR)] = HOUR
    capacity: Annotated[Mapping[str | None, Rate], _read_capacities] = field(default_factory=dict)
    links: Annotated[File | pd.DataFrame | None, lambda table: table] = None
    circuits: Annotated[int | None, _as_text(_read_circuits)] = None
    start: Annotated[Timestamps | None, _as_text(str)] = None  # finished in `read`
    step: Annotated[float | None, _interval_up_to(DAY)] = None
    stamps: Annotated[Stamps | None, _one_of(Stamps)] = None
    column: Annotated[str | None, str] = None
    names: Annotated[Sequence[str], _split_list] = ()
    with_hosts: Annotated[bool, bool] = False  # set where a plan names links by their devices
    counters: Annotated[
        bool | None, _as_text(lambda on: read_choice(on, ("yes", "no")) == "yes")
    ] = None
    records: Annotated[RecordKind | None, _one_of(RecordKind)] = None
    sheet: Annotated[str | None, str] = None
    query: Annotated[str | None, str] = None
    add: Annotated[Sums, _read_sums] = field(default_factory=lambda: Sums({}))
    apart: Annotated[bool, bool] = False
    bursts: Annotated[bool, bool] = False
    peak_to_mean: Annotated[float | None, _as_text(_read_peak_to_mean)] = None
    prior_growth: Annotated[float | None, _read_growth] = None
    prior_growth_high: Annotated[float | None, _read_growth] = None

    @property
    def labels(self) -> list[str]:
        """The titles of columns that are labels, whatever they hold."""
        return [*self.names, *filter(None, [self.add.column])]

    @classmethod
    def read(cls, **given: Any) -> Self:
        """Read the options; None means the default. Raises InputError with every fault."""
        values: dict[str, Any] = {}
        readers = {name: hint.__metadata__[0] for name, hint in cls.__annotations__.items()}
        if unknown := given.keys() - readers.keys():
            raise TypeError(f"there is no option {', '.join(sorted(unknown))}")
        faults: list[str] = []
        for name, reader in readers.items():
            try:
                if given.get(name) is not None:
                    value = reader(given[name])
                    clock = values.get("dates"), values.get("timezone")
                    values[name] = read_times([value], *clock) if name == "start" else value
            except ValueError as error:
                faults.append(locate_fault(f"{name}:", error))
        if values.get("rule") == "p95" and "window" in values:
            faults.append("window: the rule p95 takes single samples; drop one of the two")
        if values.get("apart") and "add" in values and values["add"].directions:
            faults.append(Note("bad-argument", "{--apart} parts what {--add} adds; drop one"))
        if values.get("prior_growth_high", math.inf) < values.get("prior_growth", -1):
            text = "{--prior-growth-high} is below {--prior-growth}; raise it, or leave it out"
            faults.append(Note("bad-argument", text))
        if faults:
            raise InputError(*faults)
        return cls(**values)
