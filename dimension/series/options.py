"""The choices that say how to read a series, checked before the work starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self, TypeVar, get_args
from zoneinfo import ZoneInfo

from dimension.errors import InputError
from dimension.plan.spelling import choice
from dimension.plan.values import Rate, Time
from dimension.series.measures import Measure
from dimension.series.rules import Rule
from dimension.series.times import DAY, DateOrder, Times, read_times

Read = TypeVar("Read")


@dataclass(frozen=True)
class Options:
    """The arguments of `busy_hour`, read. The capacity of the link None is that of all others."""

    unit: Measure | None
    service: str | None
    rule: Rule
    last: float | None
    capacities: Mapping[str | None, Rate]
    start: Times | None
    step: float | None
    dates: DateOrder | None
    timezone: ZoneInfo | None
    column: str | None

    @classmethod
    def read(
        cls,
        *,
        unit: str | None,
        service: str | None,
        rule: str,
        last: str | None,
        capacity: str | Mapping[str, str] | Mapping[str | None, str] | None,
        start: str | None,
        step: str | None,
        dates: str | None,
        timezone: str | None,
        column: str | None,
    ) -> Self:
        """Raises InputError with every option that is wrong."""
        faults = []

        def read(name: str, text: str | None, reader: Callable[[str], Read]) -> Read | None:
            try:
                return None if text is None else reader(str(text).strip())
            except ValueError as error:
                faults.append(f"{name}: {error}")
                return None

        order: DateOrder | None = read("dates", dates, lambda t: choice(t, get_args(DateOrder)))
        zone = read("timezone", timezone, _zone)
        rates = capacity.items() if isinstance(capacity, Mapping) else [(None, capacity)]
        options = cls(
            unit=read("unit", unit, Measure.read),
            service=read("service", service, str),
            rule=read("rule", rule, lambda text: choice(text, get_args(Rule))) or "daily-peak",
            last=read("last", last, _last),
            capacities={k: rate for k, text in rates if (rate := read("capacity", text, _rate))},
            start=read("start", start, lambda text: read_times([text], order, zone)),
            step=read("step", step, _step),
            dates=order,
            timezone=zone,
            column=column,
        )
        if faults:
            raise InputError(*faults)
        return options


def _rate(text: str) -> Rate:
    if (rate := Rate.read(text)) <= 0:
        raise ValueError(f"'{text}' is out of range; it must be above 0")
    return rate


def _step(text: str) -> float:
    if not 1 <= (step := Time.read(text)) <= 3600:
        raise ValueError(f"'{text}' is out of range; it must be between 1 s and 1 h")
    return float(step)


def _last(text: str) -> float:
    if (span := Time.read(text)) < DAY:
        raise ValueError(f"'{text}' is out of range; it must be a day or more, like '4 weeks'")
    return float(span)


def _zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        raise ValueError(f"'{text}' is not a time zone; write it like Europe/London") from None
