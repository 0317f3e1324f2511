"""Values given in place of a plan's own: settings by name, and ``--set NAME=VALUE``."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import Vocabulary, fields_of
from dimension.notes import Note
from dimension.plan.fields import ETHERNET, Stream, service_model
from dimension.plan.prices import PORT_LISTS, LeadTimes, sort_prices
from dimension.plan.spelling import find_nearest, normalise, suggest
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


class _Assignment(str):
    """A text such as ``risk=1%``. Formatted with a flag it follows that, and else it is quoted."""

    def __format__(self, option: str) -> str:
        return f"{option} {self!s}" if option.startswith("--") else f"'{self!s}'"


def _quote(text: str) -> Note:
    """An override as its user gave it. Python's two arguments for it differ, so none is named."""
    return Note("override", "{text:{--set}}", text=_Assignment(text))


def parse_overrides(overrides: Overrides, draft: Draft) -> list[Override]:
    """The overrides that name a setting or a service's field. Faults go to the draft."""
    pairs: list[tuple[str, object]] = []
    if isinstance(overrides, Mapping):
        pairs += ((name, "" if value is None else value) for name, value in overrides.items())
    else:
        for text in [overrides] if isinstance(overrides, str) else overrides:
            name, equals, value = text.partition("=")
            if equals and name.strip():
                pairs.append((name, value.strip().strip("\"'")))
            else:
                draft.fault(_quote(text), f"needs a name and a value; {_FORMS}")
    found = []
    for name, given in pairs:
        place = _quote(f"{name.strip()}={given}")
        service, _, written = name.strip().rpartition(".")
        heading = Vocabulary("service" if service else "setting", {}).heading(written)
        if heading.role != "field" or heading.unit or heading.name == "name":
            draft.fault(place, _explain_unknown(service, written, draft))
        else:
            found.append(Override(service, heading.name, given, place))
    return found


def _explain_unknown(service: str, name: str, draft: Draft) -> str:
    of_services, key = [field for field in fields_of("service") if field != "name"], normalise(name)
    if service and key in fields_of("setting"):
        text = "{name} is a setting of the whole plan; write {fix}"
        return Note("fault", text, name=name, fix=_quote(f"{key}=..."))
    if not service and key in of_services:
        example = next(iter(draft.service_names().values()), "video")
        text = "{name} is a field of a service; name one, as in {fix}"
        return Note("fault", text, name=name, fix=_quote(f"{example}.{key}=..."))
    if key in fields_of("link") and key != "name":
        return f"{name} is a field of a link; give it in the plan"
    if service:
        return f"a service has no such field to set; {suggest(name, of_services)}"
    close = find_nearest(name, fields_of("setting"))
    return "no such setting; " + (f"did you mean '{close}'?" if close else _FORMS)


def set_settings(draft: Draft, named: Mapping[str, Entry], overrides: Iterable[Override]) -> None:
    """Put the settings given by name, and those among the overrides, in place of the plan's."""
    given: dict[str, Entry | None] = dict(named)
    for each in (each for each in overrides if not each.service):
        if each.field in named:
            draft.fault(each.place, f"{each.field} is also given by name; keep one")
        entry = Entry({each.field: each.value}, each.place)
        given[each.field] = None if each.value == "" else entry
    if ports := given.get("ports"):
        for name in PORT_LISTS:
            if name in draft.settings and name not in given:
                given[name] = _select_prices(ports, name, draft)
    settings = draft.settings | given
    draft.settings = {name: entry for name, entry in settings.items() if entry is not None}


def _select_prices(ports: Entry, name: str, draft: Draft) -> Entry | None:
    """The plan's own prices or lead times for other ports than its own. Each needs a price."""
    own = draft.settings[name]
    with suppress(ValueError, KeyError):  # each is reported as its own setting
        offered = draft.settings.get("ports", Entry({})).values.get("ports", ETHERNET)
        in_order = sort_prices({"ports": offered, name: own.values[name]})[name]
        values = PORT_LISTS[name].convert(in_order)
        listed = dict(zip(Ports.read(offered), range(len(values)), strict=True))
        rates = Ports.read_unsorted(ports.values["ports"])
        if isinstance(values, LeadTimes):
            times = LeadTimes(values[listed[rate]] if rate in listed else None for rate in rates)
            return Entry({name: times}, own.place)
        if missing := [str(rate) for rate in rates if rate not in listed]:
            fault = f"ports: the plan has no price for {', '.join(missing)}; give {name} as well"
            draft.fault(ports.locate("ports"), fault)
            return None
        return Entry({name: values.pick(map(listed.__getitem__, rates))}, own.place)
    return own


def set_services(draft: Draft, overrides: Iterable[Override]) -> None:
    """Put the overrides that name a service in place of its own fields."""
    services = {normalise(str(entry.values.get("name"))): entry for entry in draft.services}
    for each in (each for each in overrides if each.service):
        if (entry := services.get(normalise(each.service))) is None:
            fix = suggest(each.service, (str(e.values.get("name")) for e in draft.services))
            draft.fault(each.place, f"the plan has no service '{each.service}'; {fix}")
            continue
        if "kind" not in entry.values:  # so that a field of the other kind cannot change it
            entry.values["kind"] = "stream" if service_model(entry.values) is Stream else "elastic"
        entry.unread.pop(each.field, None)
        entry.values.pop(each.field, None)
        if each.value != "":
            entry.values[each.field] = each.value
        entry.overridden[each.field] = each.place
