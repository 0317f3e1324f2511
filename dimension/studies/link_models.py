"""From the fields of a plan to the link model that solvers take.

Between the two, a load is an *intensity*: erlangs of a stream, or arrivals a second of an elastic
service. Intensities add up, whatever units the loads were written in.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from dimension.choices import MESSAGE_DISCIPLINES
from dimension.link.daily_variation import DayFactor
from dimension.link.model import (
    Boost,
    Bursts,
    Calls,
    Flows,
    Interruptions,
    LinkModel,
    Redials,
    Subscribers,
    Vacations,
    replace,
)
from dimension.network.loads import Loading, LoadLayout
from dimension.plan.fields import Demand, Elastic, Link, Stream
from dimension.plan.plan import Plan, catalogue, find_call_rates
from dimension.plan.subscribers import Group, are_in_load, list_groups, list_subscriber_loads
from dimension.plan.uplinks import LinkTree
from dimension.plan.values import Load
from queues.arguments import Floats

Intensities: TypeAlias = dict[str, float]
#: For each service, the number of its finite population and the design intensity that they bring.
Finite: TypeAlias = Mapping[str, tuple[float, float]]


class ModelBuilder:
    """Builds the models of a plan's links from its services."""

    def __init__(self, plan: Plan) -> None:
        self._services = {service.name: service for service in plan.services}
        self._variation = plan.variation
        self.idle: dict[str, Calls | Flows] = {
            service.name: _build_calls(service)
            if isinstance(service, Stream)
            else _build_flows(service)
            for service in plan.services
        }
        bits = {s.name: float(s.rate if isinstance(s, Stream) else s.size) for s in plan.services}
        self.layout = LoadLayout(bits, plan.risk)
        self._plan, self._subscribed = plan, list_subscriber_loads(plan.services)
        self.tree, self.call_rates = LinkTree(plan.links), find_call_rates(plan)
        #: Whether the planner, and not the built-in catalogue, said what a subscriber adds.
        self.expects_subscribers = any(
            each.value and each != getattr(catalogue().get(name), "load_per_subscriber", None)
            for name, each in self._subscribed.items()
        )

    def offer(self, source: Link | Demand) -> Floats:
        """What a demand offers, or a link with its subscribers and children: a row of `layout`."""
        first, *others = map(self._offer_own, self.list_sources(source))
        return sum(others, first)

    def _offer_own(self, source: Link | Demand) -> Floats:
        return self.layout.make_row(self.add_up_loads(source), self.day_factor(source))

    def list_sources(self, source: Link | Demand) -> Sequence[Link | Demand]:
        """The record itself, and those of any links under it."""
        return self.tree.list_sources(source) if isinstance(source, Link) else [source]

    def list_groups(self, link: Link) -> list[Group]:
        """A link's own subscribers."""
        return list_groups(link, self._subscribed, self._plan)

    def add_up_loads(self, source: Link | Demand) -> dict[str, float]:
        """The intensity of each service of one record, with what its subscribers add."""
        found = self.read_loads(source.load)
        if isinstance(source, Link) and source.subscribers and not are_in_load(source, self._plan):
            for group in (group for group in self.list_groups(source) if group.count):
                for name, each in self.read_loads(group.each).items():
                    found[name] = found.get(name, 0.0) + group.count * each
        return found

    def carry_group(self, link: Link, group: Group) -> tuple[float, Intensities, Intensities]:
        """A group's number, and the load of one of them: as written, and at the design load."""
        written, design = self.read_loads(group.each), self.design_factor(link)
        return group.count, written, {name: each * design for name, each in written.items()}

    def find_subscriber_growth(self, link: Link, group: Group) -> tuple[tuple[str, float], ...]:
        """The yearly growth of each of a group's services, which only a forecast has."""
        return ()

    def count_bits(self, source: Link | Demand, *, design: bool = False) -> float:
        """Its bits a second: as written, or at the `design` load."""
        loads = self.add_up_loads(source)
        bits = sum(self.layout.bits[name] * each for name, each in loads.items())
        return bits * self.design_factor(source) if design else float(bits)

    def read_loads(self, loads: Mapping[str, Load]) -> dict[str, float]:
        """These loads as intensities."""
        return {name: _intensity(self._services[name], load) for name, load in loads.items()}

    def model(self, link: Link, loading: Loading, finite: Finite | None = None) -> LinkModel:
        """One direction of a link under this loading, with its round trips and its subscribers.

        Its `finite` populations are by default those that it carries.
        """
        model = self._add_loads(_build_idle_link(link), loading.intensities)
        if link.round_trip is not None or link.delay or any(loading.delays.values()):
            flows = (
                self._add_round_trip(f, link, max(link.delay, loading.delays.get(f.name, 0.0)))
                for f in model.flows
            )
            model = replace(model, flows=tuple(flows))
        if not (finite := self._count_finite(link) if finite is None else finite):
            return model
        few = {
            name: Subscribers.from_load(round(count), part, loading.intensities[name])
            for name, (count, part) in finite.items()
            if round(count) and part
        }
        return replace(
            model,
            calls=tuple(replace(c, subscribers=few.get(c.name)) for c in model.calls),
            flows=tuple(replace(f, subscribers=few.get(f.name)) for f in model.flows),
        )

    def _count_finite(self, link: Link) -> Finite:
        found: dict[str, tuple[float, float]] = {}
        for source in (k for k in self.tree.list_sources(link) if k.population == "finite"):
            for group in self.list_groups(source):
                for name, each in self.read_loads(group.each).items():
                    count, part = found.get(name, (0.0, 0.0))
                    load = group.count * each * self.design_factor(source)
                    found[name] = count + group.count, part + load
        return found

    def _add_round_trip(self, flows: Flows, link: Link, delay: float) -> Flows:
        """The service with its round trip on this link, over a path of this one-way delay.

        Messages are not sent over TCP unless they are given a round trip.
        """
        given = self._services[flows.name] if link.round_trip is None else link
        assert isinstance(given, Elastic | Link)
        if given.round_trip is None and link.discipline in MESSAGE_DISCIPLINES:
            return flows
        return replace(flows, round_trip=float(given.round_trip or 0) + 2 * delay)

    def day_factor(self, source: Link | Demand) -> DayFactor:
        """How the days of a link's own load, or of a demand, differ from the load as written."""
        variation = self._variation if source.variation is None else source.variation
        return DayFactor.of(variation, source.median_day)

    def design_factor(self, source: Link | Demand) -> float:
        """The design load of a link's own traffic, or of a demand, over its load as written."""
        return self.day_factor(source).at(self.layout.design_score)

    def _add_loads(self, link: LinkModel, intensities: Mapping[str, float]) -> LinkModel:
        """The link with these loads, and no service that nothing arrives for."""
        present = {name for name, intensity in intensities.items() if intensity > 0}
        for name in list(present):
            service = self.idle[name]
            while isinstance(service, Flows) and service.retransmit:
                rejoins_as = service.retransmit_as or service.name
                if rejoins_as in present:
                    break
                present.add(rejoins_as)
                service = self.idle[rejoins_as]
        carried = [service for name, service in self.idle.items() if name in present]
        return replace(
            link,
            calls=tuple(
                replace(calls, erlangs=intensities[calls.name])
                for calls in carried
                if isinstance(calls, Calls)
            ),
            flows=tuple(
                replace(flows, arrival_rate=intensities.get(flows.name, 0.0))
                for flows in carried
                if isinstance(flows, Flows)
            ),
        )


def _build_idle_link(link: Link) -> LinkModel:
    """The way a link is run, without any traffic."""
    return LinkModel(
        policy=link.policy,
        stream_capacity=_as_float(link.stream_capacity),
        max_flows=link.max_flows,
        discipline=link.discipline,
        interruptions=_build_interruptions(link),
        vacations=_build_vacations(link),
        boost=_build_boost(link),
    )


def intensity_of(service: Stream | Elastic, value: float, kind: str) -> float:
    """The intensity of a load that is given as a rate, as arrivals or in erlangs."""
    if isinstance(service, Elastic):
        return value / service.size if kind == "rate" else value
    if kind == "rate":
        return value / service.rate
    return value * service.holding if kind == "arrivals" else value


def _intensity(service: Stream | Elastic, load: Load) -> float:
    return intensity_of(service, load.value, load.kind)


def _build_calls(service: Stream) -> Calls:
    wait = service.redial_after
    return Calls(
        name=service.name,
        erlangs=0.0,
        rate=float(service.rate),
        holding=float(service.holding),
        reserve=float(service.reserve),
        max_blocking=_as_float(service.max_blocking),
        bursts=_build_bursts(service),
        peakedness=service.peakedness,
        redials=Redials(float(service.redial), float(wait)) if wait and service.redial else None,
    )


def _build_flows(service: Elastic) -> Flows:
    deadline = service.deadline
    return Flows(
        name=service.name,
        arrival_rate=0.0,
        size=service.size_distribution.with_mean(service.size),
        peak_rate=float(service.peak_rate or math.inf),
        min_rate=float(service.min_rate),
        reserve=float(service.reserve),
        weight=service.weight,
        priority=service.priority,
        deadline=None if deadline is None else service.deadline_distribution.with_mean(deadline),
        rejection=service.rejection,
        retransmit=float(service.retransmit),
        retransmit_as=service.retransmit_as if service.retransmit else None,
        percentile=_as_float(service.percentile),
        at_size=_as_float(service.at_size),
        max_blocking=_as_float(service.max_blocking),
        max_sojourn=_as_float(service.max_sojourn),
        min_throughput=_as_float(service.min_throughput),
        throughput_percentile=_as_float(service.throughput_percentile),
        bursts=_build_bursts(service),
        round_trip=float(service.round_trip or 0),
        group=service.group,
        retransmit_at_once=service.retransmit_at_once,
    )


def _build_bursts(service: Stream | Elastic) -> Bursts | None:
    if service.burst in (None, 1) or not (
        service.burst and service.burst_share and service.burst_duration
    ):
        return None
    return Bursts(service.burst, float(service.burst_share), float(service.burst_duration))


def _build_interruptions(link: Link) -> Interruptions | None:
    if link.interruption is None or link.uptime is None or link.interruption_capacity >= 1:
        return None
    spell = link.interruption_distribution.with_mean(link.interruption)
    return Interruptions(spell, float(link.uptime), float(link.interruption_capacity))


def _build_vacations(link: Link) -> Vacations | None:
    if link.vacation is None and link.schedule != "n-policy":
        return None
    length = None if link.vacation is None else link.vacation_distribution.with_mean(link.vacation)
    return Vacations(
        link.schedule, length, link.schedule_limit, _as_float(link.schedule_probability)
    )


def _build_boost(link: Link) -> Boost | None:
    if link.boost is None or link.boost_above is None:
        return None
    until = link.boost_above if link.boost_until is None else link.boost_until
    return Boost(link.boost, link.boost_above, until)


def _as_float(amount: float | None) -> float | None:
    return None if amount is None else float(amount)
