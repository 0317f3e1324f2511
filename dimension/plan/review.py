"""The checks on a plan as a whole: what its records say about one another."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from dimension.choices import MESSAGE_DISCIPLINES, Discipline
from dimension.plan import rules
from dimension.plan.advice import few_subscribers, idle_fields, one_way_calls
from dimension.plan.directions import has_reverse
from dimension.plan.faults import Fault
from dimension.plan.fields import Demand, Elastic, Link, Service, Settings, Stream
from dimension.plan.shapes import scaling_notes
from dimension.plan.spelling import folded, plain, suggestion
from dimension.plan.values import Load

MOST_RECORDS = 250_000  # links, and as many demands
MOST_SERVICES_ON_A_LINK = 32
MOST_ERLANGS = 1e7

# The disciplines that use a service's field. Under the others a field of the first table would
# break a promise, so it is refused; one of the second only goes unused.
_ONLY_UNDER: dict[str, tuple[Discipline, ...]] = {
    "min_rate": ("ps",),
    "deadline": MESSAGE_DISCIPLINES,
    "retransmit": MESSAGE_DISCIPLINES,
    "group": MESSAGE_DISCIPLINES,
}
_USED_UNDER: dict[str, tuple[Discipline, ...]] = {
    "weight": ("ps",),
    "priority": ("priority", "preemptive"),
}


class Review:
    """The faults and the notes of these records, taken together."""

    def __init__(
        self,
        services: Sequence[Stream | Elastic],
        links: Sequence[Link],
        demands: Sequence[Demand],
        settings: Settings,
    ) -> None:
        self.settings = settings
        self.services, self.links, self.demands = services, links, demands
        self.named = {service.name: service for service in services}
        self.given = {service.name: rules.given(service) for service in services}
        self.subscribed = {s.name: s.load_per_subscriber for s in services if s.load_per_subscriber}
        self.rejoins_as = {s.name: s.retransmit_as for s in services if isinstance(s, Elastic)}
        self.routed = {name for d in demands for name, load in d.load.items() if load.value}
        self.nodes = {end: None for link in links for end in (link.from_, link.to) if end}
        self.disciplines: dict[str, set[Discipline]] = defaultdict(set)
        self.carried = [self._carried(link) for link in links]
        for link, carried in zip(links, self.carried, strict=True):
            for name in carried:
                self.disciplines[name].add(link.discipline)

    def used(self) -> tuple[Stream | Elastic, ...]:
        """The services that a link or a demand names, or that subscribers bring."""
        names = {name for each in (self.links, self.demands) for r in each for name in r.load}
        names |= {name for link in self.links for name in link.reverse_load}
        if any(link.subscribers is not None for link in self.links):
            names |= self.subscribed.keys()
        return tuple(service for service in self.services if service.name in names)

    def faults(self) -> Iterator[Fault]:
        """Every fault, each with the record that it lies in."""
        if not self.links:
            yield Fault("", "the plan has no links; add at least one")
        if max(len(self.links), len(self.demands)) > MOST_RECORDS:
            yield Fault("", f"the plan has more than {MOST_RECORDS:,} links or demands; split it")
            return
        yield from rules.price_faults(self.settings)
        if self.settings.failures != "none" and not self.demands:
            text = "means nothing without demands to reroute; add demands, or remove it"
            yield Fault("failures", text, ("demands",))
        if self.demands and not self.nodes:
            text = "demands need links with from and to; give the links their ends"
            yield Fault("", text, ("from", "to"))
        yield from _placed(self.services, map(self._service_faults, self.services))
        yield from _placed(self.links, self._link_faults())
        yield from _placed(self.demands, map(self._demand_faults, self.demands))

    def notes(self) -> Iterator[str]:
        """What is valid but may not be what was meant."""
        for service in self.services:
            for name, users in _USED_UNDER.items():
                idle = sorted(self.disciplines[service.name] - set(users))
                if idle and name in self.given[service.name]:
                    yield (
                        f"the {name} of service '{service.name}' has no effect on its links "
                        f"with discipline {', '.join(idle)}"
                    )
        for records in (self.services, self.links):
            for record in records:
                yield from (f"{record.part} '{record.name}': {n}" for n in scaling_notes(record))
        if self.demands and (apart := [link.name for link in self.links if not link.to]):
            more = f" and {len(apart) - 1} more" if apart[1:] else ""
            yield f"no demand is routed over links without from and to: '{apart[0]}'{more}"
        yield from idle_fields(self.settings, self.links, is_network=bool(self.demands))
        yield from one_way_calls(self.links, self.services)
        yield from few_subscribers(self.links, [self.named[name] for name in self.subscribed])

    def _carried(self, link: Link) -> list[str]:
        """The known services that can have load on a link."""
        names = {name for name, load in link.load.items() if load.value}
        names |= {name for name, load in link.reverse_load.items() if load.value}
        names |= self.subscribed.keys() if link.subscribers else set()
        names |= self.routed if link.to else set()
        carried = sorted(names & self.named.keys())
        for name in carried:  # grows as it is walked
            other = self.rejoins_as.get(name)
            if other and other in self.named and other not in carried:
                carried.append(other)
        return carried

    def _service_faults(self, service: Stream | Elastic) -> Iterator[Fault]:
        yield from rules.service_faults(service)
        if service.load_per_subscriber:
            yield from _load_faults("load_per_subscriber", service, service.load_per_subscriber)
        if isinstance(service, Stream):
            return
        if (other := service.retransmit_as) and not isinstance(self.named.get(other), Elastic):
            elastic = [each.name for each in self.services if isinstance(each, Elastic)]
            what = "a stream" if other in self.named else "not a service"
            yield Fault("retransmit_as", f"'{other}' is {what}; {suggestion(other, elastic)}")
        under = self.disciplines[service.name]
        for name, users in _USED_UNDER.items():
            if name in self.given[service.name] and under and under.isdisjoint(users):
                text = (
                    f"applies under discipline {' or '.join(users)}, and this service's links have "
                    f"{', '.join(sorted(under))}; remove it, or change their discipline"
                )
                yield Fault(name, text, ("discipline",))

    def _link_faults(self) -> Iterator[list[Fault]]:
        spellings: dict[str, str] = {}
        for link, carried in zip(self.links, self.carried, strict=True):
            faults = [*rules.link_faults(link), *self._loads(link)]
            faults += self._traffic_faults(link, carried)
            faults += rules.day_faults(link, self.settings.variation)
            if link.population == "finite":
                faults += (
                    f for name in self.subscribed for f in rules.population_faults(self.named[name])
                )
            if self.settings.one_way and link.to and has_reverse(link):
                text = "one_way makes each row one direction; give the other a row of its own"
                faults.append(Fault("reverse_load", text, ("one_way",)))
            for name, end in (("from", link.from_), ("to", link.to)):
                if end and (first := spellings.setdefault(folded(end), end)) != end:
                    faults.append(Fault(name, f"'{end}' is '{first}' elsewhere; spell it one way"))
            yield faults

    def _traffic_faults(self, link: Link, carried: Sequence[str]) -> Iterator[Fault]:
        if len(carried) > MOST_SERVICES_ON_A_LINK:
            most = MOST_SERVICES_ON_A_LINK
            yield Fault("load", f"has {len(carried)} services, and the limit is {most}; merge some")
        if link.subscribers and not self.subscribed:
            text = "means nothing unless a service has a load_per_subscriber; give one"
            yield Fault("subscribers", text, ("load_per_subscriber",))
        for name, each in self.subscribed.items() if link.subscribers else ():
            total = Load(each.value * (link.subscribers or 0), each.kind)
            if _erlangs(self.named[name], total) > MOST_ERLANGS:
                text = f"they offer more than the limit of {MOST_ERLANGS:,.0f} Erl of {name}"
                yield Fault("subscribers", f"{text}; split the link", ("rate", "holding"))
        for service in carried:
            for name, users in _ONLY_UNDER.items():
                if name in self.given[service] and link.discipline not in users:
                    text = (
                        f"the {name} of service '{service}' does not apply under "
                        f"{link.discipline}; use {' or '.join(users)}, or remove the {name}"
                    )
                    yield Fault("discipline", text)

    def _demand_faults(self, demand: Demand) -> Iterator[Fault]:
        yield from rules.loop_faults(demand)
        yield from rules.day_faults(demand, self.settings.variation)
        yield from self._loads(demand)
        for name, end in (("from", demand.from_), ("to", demand.to)):
            if self.nodes and end not in self.nodes:
                yield Fault(
                    name, f"no link ends at '{end}'; {suggestion(end, self.nodes)}", ("from", "to")
                )

    def _loads(self, record: Link | Demand) -> Iterator[Fault]:
        for field in ("load", "reverse_load"):
            for name, load in getattr(record, field, {}).items():
                if name in self.named:
                    yield from _load_faults(f"{field}.{name}", self.named[name], load)
                else:
                    text = f"no such service; {suggestion(name, self.named)}"
                    yield Fault(f"{field}.{name}", text)


def _placed(
    records: Sequence[Service | Link | Demand], faults: Iterable[Iterable[Fault]]
) -> Iterator[Fault]:
    """Each record's faults with its place, and one more if its name is taken."""
    seen: set[str] = set()
    for index, (record, found) in enumerate(zip(records, faults, strict=True)):
        key = plain(record.name) if isinstance(record, Service) else record.name
        if key in seen:
            found = [Fault("name", f"is a duplicate; give each {record.part} its own"), *found]
        seen.add(key)
        for fault in found:
            yield replace(fault, part=record.part, index=index, name=record.name)


def _load_faults(field: str, service: Stream | Elastic, load: Load) -> Iterator[Fault]:
    if service.kind == "elastic" and load.kind == "erlangs" and load.value:
        text = "Erl and CCS are for streams, and this service is elastic; use Mb/s, GB/h or /h"
        yield Fault(field, text, ("kind",))
    elif (erlangs := _erlangs(service, load)) > MOST_ERLANGS:
        text = f"{math.ceil(erlangs):,} Erl is above the limit of {MOST_ERLANGS:,.0f}"
        yield Fault(field, f"{text}; check the unit, or split the load", ("rate", "holding"))


def _erlangs(service: Stream | Elastic, load: Load) -> float:
    if service.kind == "elastic":
        return 0.0
    return load.value * {"rate": 1 / service.rate, "arrivals": service.holding}.get(load.kind, 1.0)
