"""Notes on values that are valid, but almost surely not what was meant."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dimension.plan.fields import Demand, Elastic, Link, Settings, Stream
from dimension.plan.record import Record
from dimension.plan.units import format_quantity
from dimension.plan.values import Load

_DAY = 86_400
_DEFAULTS_OF_LINKS = {"variation", "max_utilisation", "spare_members"}
_MOST_LOAD = 100  # times the capacity


def _as_a_fraction(share: float) -> str:
    """A share that is out by a factor of 100, as 0.25 under a header in per cent is."""
    return f"{share * 1e4 if abs(share) < 1 else share:.4g}%"


def _in(unit: str) -> Callable[[float], str]:
    return lambda seconds: f"{seconds:.4g} {unit}"


#: For each field, the values that are queried, and what such a value was probably meant to be.
_SLIPS: dict[str, tuple[Callable[[float], bool], Callable[[float], str]]] = {
    "growth": (lambda share: not 0.01 <= abs(share) < 10, _as_a_fraction),
    "variation": (lambda share: not 0.01 <= share < 10, _as_a_fraction),
    "reverse_variation": (lambda share: not 0.01 <= share < 10, _as_a_fraction),
    "max_utilisation": (lambda share: share <= 0.01, _as_a_fraction),
    "usable": (lambda share: share <= 0.01, _as_a_fraction),
    "risk": (lambda share: share <= 0.001, _as_a_fraction),
    "discount_rate": (lambda share: share <= 0.002, _as_a_fraction),
    "redial": (lambda share: share < 0.01, _as_a_fraction),
    "interruption_capacity": (lambda share: share < 0.01, _as_a_fraction),
    "lead_time": (lambda seconds: seconds < _DAY / 24, _in("months")),
    "delay": (lambda seconds: seconds >= 1, _in("ms")),
    "round_trip": (lambda seconds: seconds >= 5, _in("ms")),
}


def slips(
    settings: Settings,
    services: Sequence[Stream | Elastic],
    links: Sequence[Link],
    demands: Sequence[Demand],
) -> Iterator[str]:
    """A query for each field that has such values. It names the first, and counts the rest."""
    records: Sequence[Record]
    for records in ([settings], services, links, demands):
        held = [vars(record) for record in records]
        given = set().union(*(record.model_fields_set for record in records))
        for name, (is_odd, meant) in _SLIPS.items():
            if name not in given:
                continue
            if odd := [each for each in held if (value := each.get(name)) and is_odd(value)]:
                value = odd[0][name]
                subject = f"{_named(records[0].part, odd)}{name}"
                yield f"{subject}: is {value}; did you mean {meant(value)}?"
    if 0.01 < settings.usable < 0.5:
        yield f"usable: only {settings.usable} of each port carries load; did you mean the rest?"
    if odd := [vars(link) for link in links if link.capacity and _is_swamped(link, link.capacity)]:
        load = format_quantity(_bit_rate(odd[0]["load"]), "rate")
        text = f"has a load of {load} on a capacity of {odd[0]['capacity']}; check their units"
        yield f"{_named('link', odd).removesuffix(', ')}: {text}"
    yield from _overridden_growth(services, links)
    for name in sorted(settings.model_fields_set & _DEFAULTS_OF_LINKS):
        users = [*links, *demands] if name == "variation" else links
        if getattr(settings, name) and all(getattr(each, name) is not None for each in users):
            yield f"{name}: has no effect as a setting, since each link has its own"


def _is_swamped(link: Link, capacity: float) -> bool:
    return _bit_rate(link.load) > _MOST_LOAD * capacity


def _bit_rate(loads: dict[str, Load]) -> float:
    return sum(load.value for load in loads.values() if load.kind == "rate")


def _overridden_growth(
    services: Sequence[Stream | Elastic], links: Sequence[Link]
) -> Iterator[str]:
    for service in (each for each in services if each.growth is not None):
        overriding = [
            vars(link)
            for link in links
            if link.growth not in (None, service.growth)
            and (
                service.name in link.load
                or service.name in link.reverse_load
                or link.to
                or (link.subscribers and service.load_per_subscriber)
            )
        ]
        if overriding:
            yield (
                f"{_named('link', overriding)}growth: takes the place of the {service.growth} of "
                f"service '{service.name}'; leave a link's growth empty to use the service's, "
                f"or forecast with --growth {service.name}={service.growth}"
            )


def _named(part: str, records: Sequence[dict[str, Any]]) -> str:
    if part == "setting":
        return ""
    more = f" and {len(records) - 1:,} more" if records[1:] else ""
    return f"{part} '{records[0]['name']}'{more}, "
