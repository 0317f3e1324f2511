"""What was measured of a link, joined to what was typed. What was typed counts first."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

from dimension.notes import Note, count_rest
from dimension.plan.fields import Link, Service, Settings
from dimension.plan.spelling import normalise

_DEVICES = ("device", "router", "switch", "host", "hostname", "device_name", "instance")
_INTERFACES = ("interface", "ifname", "ifdescr", "interface_name", "port")
#: The fields that say how a load varies from day to day.
OF_THE_DAYS = ("variation", "median_day", "reverse_variation", "reverse_median_day")
#: The fields that say when and how a load was measured, and so go with that load.
OF_THE_LOAD = (
    *("as_of", "load_level", "trend_level", "fitted", "load_history"),
    *("measured_metric", "day_profile", "reverse_day_profile"),
)
_REPLACED = {
    "as_of": "the as_of of {who} is not used, as the measured loads have their own month",
    "measured_metric": "the measured_metric of {who} is not used, as the loads are newly measured",
    "fitted": (
        "the loads, variation and growth of {who} were written by busy-hour, so newer "
        "measurements take their place; to type your own, delete its columns, 'fitted' too"
    ),
}


def find_interface(columns: Mapping[str, str]) -> tuple[str, str] | None:
    """The device and the interface among a link's own columns, if it has both.

    >>> find_interface({"Router": "r1", "ifName": "Gi0/1", "site": "Leeds"})
    ('r1', 'Gi0/1')
    """
    cells = {normalise(title): cell for title, cell in columns.items()}
    device, interface = (next(filter(None, map(cells.get, t)), "") for t in (_DEVICES, _INTERFACES))
    return (device, interface) if device and interface else None


def list_typed_fields(link: Link, measured: Sequence[str] = ()) -> dict[str, Any]:
    """The fields of a link, less what an earlier fit wrote, with its loads of these services."""
    typed = {name: getattr(link, name) for name in link.model_fields_set}
    if (fitted := link.fitted) is None:
        return typed
    found = {*OF_THE_DAYS, *OF_THE_LOAD, "wander", "level_doubt"}
    found |= {"growth"} if fitted.matches(link.growth, fitted.growth_high) else set()
    found |= {"growth_high"} if fitted.matches(fitted.growth, link.growth_high) else set()
    found |= {"season"} if fitted.season == link.season else set()
    for way in typed.keys() & {"load", "reverse_load"}:
        typed[way] = {name: load for name, load in typed[way].items() if name not in measured}
    return {name: value for name, value in typed.items() if name not in found}


def mark_in_load(
    link: Link, settings: Iterable[Settings], parents: Container[str | None]
) -> dict[str, bool]:
    """The fields that say that a measured load has the link's subscribers and children in it.

    Those that are typed, on the link or in the `settings`, are left as they are.
    """
    is_open = link.subscribers_in_load is None and all(
        s.subscribers_in_load is None for s in settings
    )
    marks = {
        "subscribers_in_load": is_open and link.subscribers is not None,
        "children_in_load": link.children_in_load is None and link.name in parents,
    }
    return {name: True for name, is_needed in marks.items() if is_needed}


def await_measurement(link: Link, services: Iterable[Service]) -> Link:
    """A link of an inventory. Subscribers whom no service gives a load are in the measured one."""
    adding = {service.name for service in services if service.load_per_subscriber}
    counts = link.subscribers
    can_add = adding >= counts.keys() if isinstance(counts, dict) else bool(adding or not counts)
    if can_add or link.subscribers_in_load is not None:
        return link
    return link.model_copy(update={"subscribers_in_load": True})


def fill_measured(
    links: Sequence[Link], measured: Sequence[Link], shared: Sequence[Service | Settings]
) -> tuple[list[Link], list[Note]]:
    """The links with what was `measured` of them, and notes on typed fields that then do not count.

    A growth or a season on the `shared` services and settings is typed too.
    """
    found = {link.name: link for link in measured}
    parents = {link.parent for link in links}
    filled = [
        _fill_link(k, found[k.name], shared, parents) if k.name in found else k for k in links
    ]
    return filled, list(_note_replaced([link for link in links if link.name in found]))


def _fill_link(
    link: Link, measured: Link, shared: Sequence[Service | Settings], parents: Container[str | None]
) -> Link:
    services = [*measured.load, *measured.reverse_load]
    typed = list_typed_fields(link, services)
    for name in OF_THE_LOAD * (measured.as_of is not None):
        typed.pop(name, None)
    values = {name: getattr(measured, name) for name in measured.model_fields_set - {"extra"}}
    for name in _list_overruled(typed, services, shared):
        values.pop(name, None)
    if "reverse_variation" in typed:
        values["reverse_median_day"] = 1.0
    if "growth" in values and typed.get("growth_high") is not None:
        values["growth"] = min(values["growth"], typed["growth_high"])
    forward, backward = typed.get("load", {}), typed.get("reverse_load", {})
    values |= mark_in_load(link, [s for s in shared if isinstance(s, Settings)], parents)
    values |= typed | {"load": measured.load | forward}
    if measured.reverse_load:  # and then a load that is typed with no direction is of both
        values["reverse_load"] = measured.reverse_load | (backward or forward)
    return Link(**values)


def _list_overruled(
    typed: Mapping[str, Any], services: Sequence[str], shared: Sequence[Service | Settings]
) -> Iterator[str]:
    """The measured fields that give way to other fields, which were typed."""
    given = {name for name, value in typed.items() if value is not None}
    for record in shared:
        if isinstance(record, Settings) or record.name in services:
            given |= {n for n in ("growth", "season") if getattr(record, n, None) is not None}
    yield from ("growth", "growth_high") * ("growth" in given)
    yield from ("season",) * ("season" in given)
    yield from OF_THE_DAYS * ("variation" in given)
    yield from ("reverse_capacity",) * ("capacity" in given)


def _note_replaced(links: Sequence[Link]) -> Iterator[Note]:
    for field, text in _REPLACED.items():
        own = (link for link in links if not (field == "as_of" and link.fitted))
        if names := [link.name for link in own if getattr(link, field) is not None]:
            who = f"'{names[0]}'" + count_rest(names)
            yield Note(f"{field.replace('_', '-')}-replaced", text, names[0], who=who)
