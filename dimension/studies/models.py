"""From the fields of a plan to the link model that solvers take.

Between the two, a load is an *intensity*: erlangs of a stream, or arrivals a second of an elastic
service. Intensities add up, whatever units the loads were written in.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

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
)
from dimension.plan.fields import Demand, Elastic, Link, Stream
from dimension.plan.plan import Plan
from dimension.plan.values import Load


class Catalogue:
    """The services of a plan, ready to be put on links."""

    def __init__(self, plan: Plan) -> None:
        self._services = {service.name: service for service in plan.services}
        self.idle: dict[str, Calls | Flows] = {
            service.name: _calls(service) if isinstance(service, Stream) else _flows(service)
            for service in plan.services
        }
        self.per_subscriber = {
            service.name: _intensity(service, service.load_per_subscriber)
            for service in plan.services
            if service.load_per_subscriber is not None
        }

    def intensities(self, source: Link | Demand) -> dict[str, float]:
        """What a demand offers, or a link by itself, its subscribers included."""
        found = {name: _intensity(self._services[name], load) for name, load in source.load.items()}
        if isinstance(source, Link) and source.subscribers:
            for name, each in self.per_subscriber.items():
                found[name] = found.get(name, 0.0) + source.subscribers * each
        return found

    def model(self, link: Link, intensities: Mapping[str, float]) -> LinkModel:
        """The link with these loads, its own round trip and, if they are few, its subscribers."""
        model = self.loaded(idle_link(link), intensities)
        if link.round_trip is not None:
            flows = (replace(f, round_trip=float(link.round_trip)) for f in model.flows)
            model = replace(model, flows=tuple(flows))
        if link.population == "infinite" or not link.subscribers:
            return model
        count = round(link.subscribers)
        few = {
            name: Subscribers(count, min(1.0, count * each / intensities[name]))
            for name, each in self.per_subscriber.items()
            if each
        }
        return replace(
            model,
            calls=tuple(replace(c, subscribers=few.get(c.name)) for c in model.calls),
            flows=tuple(replace(f, subscribers=few.get(f.name)) for f in model.flows),
        )

    def growth(self, link: Link) -> tuple[tuple[str, float], ...]:
        """Each service that grows or shrinks on this link, with its change in a year."""
        return tuple(
            (name, float(growth))
            for name, service in self._services.items()
            if (growth := service.growth if link.growth is None else link.growth)
        )

    def loaded(self, link: LinkModel, intensities: Mapping[str, float]) -> LinkModel:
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


def idle_link(link: Link) -> LinkModel:
    """The way a link is run, without any traffic."""
    return LinkModel(
        policy=link.policy,
        stream_capacity=_plain(link.stream_capacity),
        max_flows=link.max_flows,
        discipline=link.discipline,
        interruptions=_interruptions(link),
        vacations=_vacations(link),
        boost=_boost(link),
    )


def _intensity(service: Stream | Elastic, load: Load) -> float:
    if isinstance(service, Elastic):
        return load.value / service.size if load.kind == "rate" else load.value
    if load.kind == "rate":
        return load.value / service.rate
    return load.value * service.holding if load.kind == "arrivals" else load.value


def _calls(service: Stream) -> Calls:
    wait = service.redial_after
    return Calls(
        name=service.name,
        erlangs=0.0,
        rate=float(service.rate),
        holding=float(service.holding),
        reserve=float(service.reserve),
        max_blocking=_plain(service.max_blocking),
        bursts=_bursts(service),
        peakedness=service.peakedness,
        redials=Redials(float(service.redial), float(wait)) if wait and service.redial else None,
    )


def _flows(service: Elastic) -> Flows:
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
        percentile=_plain(service.percentile),
        at_size=_plain(service.at_size),
        max_blocking=_plain(service.max_blocking),
        max_sojourn=_plain(service.max_sojourn),
        min_throughput=_plain(service.min_throughput),
        throughput_percentile=_plain(service.throughput_percentile),
        bursts=_bursts(service),
        round_trip=float(service.round_trip or 0),
        group=service.group,
        retransmit_at_once=service.retransmit_at_once,
    )


def _bursts(service: Stream | Elastic) -> Bursts | None:
    if service.burst in (None, 1) or not (
        service.burst and service.burst_share and service.burst_duration
    ):
        return None
    return Bursts(service.burst, float(service.burst_share), float(service.burst_duration))


def _interruptions(link: Link) -> Interruptions | None:
    if link.interruption is None or link.uptime is None or link.interruption_capacity >= 1:
        return None
    spell = link.interruption_distribution.with_mean(link.interruption)
    return Interruptions(spell, float(link.uptime), float(link.interruption_capacity))


def _vacations(link: Link) -> Vacations | None:
    if link.vacation is None and link.schedule != "n-policy":
        return None
    length = None if link.vacation is None else link.vacation_distribution.with_mean(link.vacation)
    return Vacations(link.schedule, length, link.schedule_limit, _plain(link.schedule_probability))


def _boost(link: Link) -> Boost | None:
    if link.boost is None or link.boost_above is None:
        return None
    until = link.boost_above if link.boost_until is None else link.boost_until
    return Boost(link.boost, link.boost_above, until)


def _plain(amount: float | None) -> float | None:
    return None if amount is None else float(amount)
