"""Values given in place of a plan's own: settings by name, and ``--set NAME=VALUE``."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import Vocabulary, fields_of
from dimension.io.plans.ports import PRICES
from dimension.plan.buying import Prices, in_port_order
from dimension.plan.fields import Settings, Stream, service_model
from dimension.plan.spelling import nearest, plain, suggestion
from dimension.plan.values import Ports

Overrides: TypeAlias = Mapping[str, object] | Iterable[str] | str

_FORMS = "write it like risk=1% or video.growth=40%"


@dataclass(frozen=True)
class Override:
    """A setting, or a field of `service`. An empty `value` takes the plan's own away."""

    service: str
    field: str
    value: object
    place: str


def parsed(overrides: Overrides, draft: Draft) -> list[Override]:
    """The overrides that name a setting or a service's field. Faults go to the draft."""
    pairs: list[tuple[str, object]] = []
    if isinstance(overrides, Mapping):
        pairs += overrides.items()
    else:
        for text in [overrides] if isinstance(overrides, str) else overrides:
            name, equals, value = text.partition("=")
            if equals and name.strip():
                pairs.append((name, value.strip().strip("\"'")))
            else:
                draft.faults.append(f"--set {text}: needs a name and a value; {_FORMS}")
    found = []
    for name, given in pairs:
        place = f"--set {name.strip()}={'' if given is None else given}"
        service, _, written = name.strip().rpartition(".")
        heading = Vocabulary("service" if service else "setting", {}).heading(written)
        if heading.role != "field" or heading.unit or heading.name == "name":
            draft.faults.append(f"{place}: {_unknown(service, written, draft)}")
        else:
            found.append(Override(service, heading.name, "" if given is None else given, place))
    return found


def _unknown(service: str, name: str, draft: Draft) -> str:
    of_services = [field for field in fields_of("service") if field != "name"]
    if service and plain(name) in fields_of("setting"):
        return f"{name} is a setting of the whole plan; write --set {plain(name)}=..."
    if not service and plain(name) in of_services:
        example = next(iter(draft.service_names().values()), "video")
        return f"{name} is a field of a service; name one, as in --set {example}.{plain(name)}=..."
    if plain(name) in fields_of("link") and plain(name) != "name":
        return f"{name} is a field of a link; give it in the plan"
    if service:
        return f"a service has no such field to set; {suggestion(name, of_services)}"
    close = nearest(name, fields_of("setting"))
    return "no such setting; " + (f"did you mean '{close}'?" if close else _FORMS)


def set_settings(draft: Draft, named: Mapping[str, Entry], overrides: Iterable[Override]) -> None:
    """Put the settings given by name, and those among the overrides, in place of the plan's."""
    given: dict[str, Entry | None] = dict(named)
    for each in overrides:
        if each.service:
            continue
        if each.field in named:
            draft.faults.append(f"{each.place}: {each.field} is also given by name; keep one")
        entry = Entry({each.field: each.value}, partial(_flag, each.place))
        given[each.field] = None if each.value == "" else entry
    if ports := given.get("ports"):
        for name in PRICES:
            if name in draft.settings and name not in given:
                given[name] = _prices_of(ports, name, draft)
    settings = draft.settings | given
    draft.settings = {name: entry for name, entry in settings.items() if entry is not None}


def _prices_of(ports: Entry, name: str, draft: Draft) -> Entry | None:
    """The plan's own prices for other ports than its own, each of which must have one."""
    own = draft.settings[name]
    with suppress(ValueError, KeyError):  # each is reported as its own setting
        before = draft.settings["ports"].values if "ports" in draft.settings else {}
        offered = before.get("ports", Settings().ports)
        ordered = in_port_order({"ports": offered, name: own.values[name]})[name]
        prices = ordered if isinstance(ordered, Prices) else Prices.read(ordered)
        listed = dict(zip(Ports.read(offered), prices, strict=True))
        wanted = ports.values["ports"]
        written = wanted if isinstance(wanted, list | tuple) else Ports.split(str(wanted))
        rates = [Ports.read([port])[0] for port in written]
        if missing := [str(rate) for rate in rates if rate not in listed]:
            fault = f"ports: the plan has no price for {', '.join(missing)}; give {name} as well"
            draft.faults.append(": ".join(filter(None, (ports.locate("ports"), fault))))
            return None
        return Entry({name: Prices.of(map(listed.__getitem__, rates), prices.currency)}, own.locate)
    return own


def set_services(draft: Draft, overrides: Iterable[Override]) -> None:
    """Put the overrides that name a service in place of its own fields."""
    services = {plain(str(entry.values.get("name"))): entry for entry in draft.services}
    for each in overrides:
        if not each.service:
            continue
        if (entry := services.get(plain(each.service))) is None:
            fix = suggestion(each.service, (str(e.values.get("name")) for e in draft.services))
            draft.faults.append(f"{each.place}: the plan has no service '{each.service}'; {fix}")
            continue
        if "kind" not in entry.values:  # so that a field of the other kind cannot change it
            entry.values["kind"] = "stream" if service_model(entry.values) is Stream else "elastic"
        entry.unread.pop(each.field, None)
        entry.values.pop(each.field, None)
        if each.value != "":
            entry.values[each.field] = each.value
        entry.locate = partial(_flag_or_own, each, entry.locate)
        entry.folders[each.field] = Path()


def _flag(place: str, _field: str) -> str:
    return place


def _flag_or_own(override: Override, own: Callable[[str], str], field: str) -> str:
    return override.place if field == override.field else own(field)
