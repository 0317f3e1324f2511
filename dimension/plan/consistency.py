"""The checks on a plan as a whole: what its records say about one another."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from dimension.choices import MESSAGE_DISCIPLINES, Discipline
from dimension.notes import Note
from dimension.plan import rules
from dimension.plan.counters import NOTHING_TO_REROUTE, is_estimated
from dimension.plan.duplex import list_reverse_fields, pair_directions
from dimension.plan.faults import Fault
from dimension.plan.fields import Change, Demand, Elastic, Link, Service, Settings, Stream
from dimension.plan.growth import GrowthCheck
from dimension.plan.limits import MOST_ERLANGS, MOST_SERVICES_ON_A_LINK
from dimension.plan.spelling import fold, normalise, suggest
from dimension.plan.subscribers import Group, check_counts, list_groups, list_subscriber_loads
from dimension.plan.trunks import Trunks, has_channels
from dimension.plan.uplinks import LinkTree
from dimension.plan.values import Load

_MOST_HINTS = 20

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


class ConsistencyCheck:
    """The faults and the notes of these records, taken together."""

    def __init__(
        self,
        services: Sequence[Stream | Elastic],
        links: Sequence[Link],
        demands: Sequence[Demand],
        changes: Sequence[Change],
        settings: Settings,
    ) -> None:
        self.settings, self.changes = settings, changes
        self.services, self.links, self.demands = services, links, demands
        self.named = {service.name: service for service in services}
        self.given = {service.name: rules.given_fields(service) for service in services}
        self.subscribed, self.tree = list_subscriber_loads(services), LinkTree(links)
        self.trunks = Trunks(settings.ports, services)
        self.has_channels = has_channels(settings.ports, links)
        self.rejoins_as = {s.name: s.retransmit_as for s in services if isinstance(s, Elastic)}
        self.growth = GrowthCheck(services, links, settings)
        self.changed: dict[tuple[str, str | None], set[str]] = defaultdict(set)
        for change in changes:
            key = ("link", change.link) if change.link else ("demand", change.demand)
            self.changed[key] |= {*change.load, *change.reverse_load}
        self.routed = {name for d in demands for name, load in d.load.items() if load.value}
        self.routed |= {name for change in changes if change.demand for name in change.load}
        if has_counters := is_estimated(links, demands, settings):
            self.routed |= {n for k in links if k.to for n in (*k.load, *k.reverse_load)}
        self.is_network = bool(demands or has_counters or settings.one_way)
        self.nodes = {end: None for link in links for end in (link.from_, link.to) if end}
        self.disciplines: dict[str, set[Discipline]] = defaultdict(set)
        self.carried = [self._carried_services(link) for link in links]
        for link, carried in zip(links, self.carried, strict=True):
            for name in carried:
                self.disciplines[name].add(link.discipline)

    def used_services(self) -> tuple[Stream | Elastic, ...]:
        """The services that a link, a demand or a change names, or that subscribers bring."""
        names = {name for each in (self.links, self.demands) for r in each for name in r.load}
        names |= {name for link in self.links for name in link.reverse_load}
        names = names.union(*self.changed.values())
        for group in (group for link in self.links for group in self._list_groups(link)):
            names |= {*group.each, group.tier or ""}
        return tuple(service for service in self.services if service.name in names)

    def find_call_rates(self) -> dict[str, float]:
        """The bits a second of a channel of each trunk, by its name."""
        if not self.has_channels:
            return {}
        rates = (
            (link.name, self.trunks.find_call_rate(link, [self.named[name] for name in carried]))
            for link, carried in zip(self.links, self.carried, strict=True)
        )
        return {name: rate for name, rate in rates if rate}

    def faults(self) -> Iterator[Fault]:
        """Every fault, each with the record that it lies in."""
        if not self.links:
            yield Fault("", "the plan has no links; add at least one")
        elif all(link.candidate for link in self.links):
            yield Fault("", "every link is a candidate; add those that are built", ("candidate",))
        yield from rules.check_prices(self.settings)
        yield from self.growth.faults(self.settings)
        if self.settings.failures != "none" and not (self.demands or self.nodes):
            yield Fault("failures", NOTHING_TO_REROUTE, ("demands", "from", "to"))
        if self.demands and not self.nodes:
            text = "demands need links with from and to; give the links their ends"
            yield Fault("", text, ("from", "to"))
        yield from _place_faults(self.services, map(self._check_service, self.services))
        yield from _place_faults(self.links, self._check_links())
        yield from _place_faults(self.demands, map(self._check_demand, self.demands))
        yield from _place_faults(self.changes, self._check_changes())

    def notes(self) -> Iterator[Note]:
        """A note for each field of a service that only some of its links' disciplines use."""
        text = "the {field} of service '{name}' has no effect on its links with discipline {idle}"
        for name, (field, users) in product(self.named, _USED_UNDER.items()):
            idle = ", ".join(sorted(self.disciplines[name] - set(users)))
            if idle and field in self.given[name]:
                yield Note("unused-under-discipline", text, field=field, name=name, idle=idle)

    def _list_groups(self, link: Link) -> list[Group]:
        return list_groups(link, self.subscribed, self.settings)

    def _carried_services(self, link: Link) -> list[str]:
        """The known services that can have load on a link."""
        names: set[str] = set()
        for source in self.tree.list_sources(link):
            loads = (*source.load.items(), *source.reverse_load.items())
            names |= {name for name, load in loads if load.value}
            names.update(*(group.each for group in self._list_groups(source) if group.count))
            names.update(self.changed.get(("link", source.name), ()))
        names |= self.routed if link.to else set()
        carried = sorted(names & self.named.keys())
        for name in carried:  # grows as it is walked
            other = self.rejoins_as.get(name)
            if other and other in self.named and other not in carried:
                carried.append(other)
        return carried

    def _check_service(self, service: Stream | Elastic) -> Iterator[Fault]:
        yield from rules.check_service(service)
        yield from self.growth.faults(service)
        if service.load_per_subscriber:
            yield from _check_load("load_per_subscriber", service, service.load_per_subscriber)
        if isinstance(service, Stream):
            return
        if (other := service.retransmit_as) and not isinstance(self.named.get(other), Elastic):
            elastic = [each.name for each in self.services if isinstance(each, Elastic)]
            what = "a stream" if other in self.named else "not a service"
            yield Fault("retransmit_as", f"'{other}' is {what}; {suggest(other, elastic)}")
        under = self.disciplines[service.name]
        for name, users in _USED_UNDER.items():
            if name in self.given[service.name] and under and under.isdisjoint(users):
                text = (
                    f"applies under discipline {' or '.join(users)}, and this service's links have "
                    f"{', '.join(sorted(under))}; remove it, or change their discipline"
                )
                yield Fault(name, text, ("discipline",))

    def _check_links(self) -> Iterator[list[Fault]]:
        spellings: dict[str, str] = {}
        has_orders = any(link.on_order for link in self.links)
        for link, carried in zip(self.links, self.carried, strict=True):
            faults = [*rules.check_link(link, is_parent=self.tree.is_parent(link))]
            faults += self._check_loads(link)
            faults += self.tree.faults(link, is_network=self.is_network)
            if self.has_channels:
                faults += self.trunks.faults(link, [self.named[name] for name in carried])
            if link.subscribers is not None or link.population == "finite":
                faults += self._check_subscribers(link)
            faults += self._check_traffic(link, carried)
            faults += self.growth.faults(link, carried)
            faults += rules.check_rent(link, self.settings.currency)
            faults += rules.check_median_day(link, self.settings.variation)
            if link.delivery and not has_orders:
                text = "means nothing without on_order; give that too, or remove it"
                faults.append(Fault("delivery", text, ("on_order",)))
            if self.settings.one_way and link.to and (back := list_reverse_fields(link)):
                text = "one_way makes each row one direction; give the other a row of its own"
                faults.append(Fault(back[0], text, ("one_way",)))
            for name, end in (("from", link.from_), ("to", link.to)):
                if end and (first := spellings.setdefault(fold(end), end)) != end:
                    faults.append(Fault(name, f"'{end}' is '{first}' elsewhere; spell it one way"))
            yield faults

    def _check_subscribers(self, link: Link) -> Iterator[Fault]:
        yield from check_counts(link, self.named, self.settings)
        ways = [link]
        if link.population == "finite":  # which then holds for all that it carries, both ways
            both = self.tree.add_way_back(pair_directions([link], one_way=False)[0]).both
            ways = [source for way in both for source in self.tree.list_sources(way)]
        found: list[Fault] = []
        for group in (group for source in ways for group in self._list_groups(source)):
            for name in filter(self.named.__contains__, group.each):
                service, each = self.named[name], group.each[name]
                if group.count * rules.to_erlangs(service, each) > MOST_ERLANGS:
                    text = f"they offer more than the limit of {MOST_ERLANGS:,.0f} Erl of {name}"
                    text += "; split the link"
                    found.append(Fault("subscribers", text, ("rate", "holding")))
                if link.population == "finite":
                    found += rules.check_population(service, each)
        yield from dict.fromkeys(found)

    def _check_traffic(self, link: Link, carried: Sequence[str]) -> Iterator[Fault]:
        if len(carried) > MOST_SERVICES_ON_A_LINK:
            most = MOST_SERVICES_ON_A_LINK
            yield Fault("load", f"has {len(carried)} services, and the limit is {most}; merge some")
        for service in carried:
            for name, users in _ONLY_UNDER.items():
                if name in self.given[service] and link.discipline not in users:
                    text = (
                        f"the {name} of service '{service}' does not apply under "
                        f"{link.discipline}; use {' or '.join(users)}, or remove the {name}"
                    )
                    yield Fault("discipline", text, service_field=name)

    def _check_demand(self, demand: Demand) -> Iterator[Fault]:
        yield from rules.check_ends(demand)
        yield from rules.check_median_day(demand, self.settings.variation)
        yield from self._check_loads(demand)
        changed = self.changed.get(("demand", demand.name), ())
        yield from self.growth.faults(demand, [*demand.load, *changed])
        for name, end in (("from", demand.from_), ("to", demand.to)):
            if self.nodes and end not in self.nodes:
                text = f"no link ends at '{end}'; {suggest(end, self.nodes)}"
                yield Fault(name, text, ("from", "to"))

    def _check_changes(self) -> Iterator[list[Fault]]:
        links = {link.name: link for link in self.links}
        names = {"link": links.keys(), "demand": {demand.name: 0 for demand in self.demands}.keys()}
        missing = 0
        for change in self.changes:
            faults = [*rules.check_change(change, links.get(change.link or ""))]
            for part, other in (("link", "demand"), ("demand", "link")):
                if (name := getattr(change, part)) is None or name in names[part]:
                    continue
                if name in names[other]:
                    fix = f"it is a {other}, so give it under '{other}'"
                elif not names[part]:
                    fix = f"the plan has none, so name a {other}"
                else:  # the nearest of many names is slow to find
                    missing += 1
                    fix = suggest(name, names[part]) if missing <= _MOST_HINTS else "check its name"
                faults.append(Fault(part, f"there is no {part} '{name}'; {fix}", ("name",)))
            yield [*faults, *self._check_loads(change)]

    def _check_loads(self, record: Link | Demand | Change) -> Iterator[Fault]:
        for field in ("load", "reverse_load"):
            for name, load in getattr(record, field, {}).items():
                if name in self.named:
                    yield from _check_load(f"{field}.{name}", self.named[name], load)
                else:
                    text = f"no such service; {suggest(name, self.named)}"
                    yield Fault(f"{field}.{name}", text)


def _place_faults(
    records: Sequence[Service | Link | Demand | Change], faults: Iterable[Iterable[Fault]]
) -> Iterator[Fault]:
    """Each record's faults with its place, and one more if its name is taken."""
    seen: set[str] = set()
    for index, (record, found) in enumerate(zip(records, faults, strict=True)):
        key = normalise(record.name) if isinstance(record, Service) else record.name
        if key in seen and not isinstance(record, Change):
            found = [Fault("name", f"is a duplicate; give each {record.part} its own"), *found]
        seen.add(key)
        for fault in found:
            yield replace(fault, part=record.part, index=index, name=record.name)


def _check_load(field: str, service: Stream | Elastic, load: Load) -> Iterator[Fault]:
    if service.kind == "elastic" and load.kind == "erlangs" and load.value:
        text = "Erl and CCS are for streams, and this service is elastic; use Mb/s, GB/h or /h"
        yield Fault(field, text, ("kind",))
    elif (erlangs := abs(rules.to_erlangs(service, load))) > MOST_ERLANGS:
        text = f"{math.ceil(erlangs):,} Erl is above the limit of {MOST_ERLANGS:,.0f}"
        yield Fault(field, f"{text}; check the unit, or split the load", ("rate", "holding"))
