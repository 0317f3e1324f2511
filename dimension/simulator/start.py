"""Builds the records of a replication from a link."""

import math
from dataclasses import dataclass

import numpy as np

from dimension.link.model import Calls, Flows, LinkModel
from dimension.simulator import scales
from dimension.simulator.compiled import table
from dimension.simulator.draws import describe
from dimension.simulator.ledger import BINS, OCTAVES
from dimension.simulator.overflow import primary_group
from dimension.simulator.overload import surely_overloaded
from dimension.simulator.schedules import set_rules
from dimension.simulator.state import (
    NONE,
    SOJOURN,
    TRUNCATE,
    WAIT,
    CallClass,
    Flow,
    FlowClass,
    Frame,
    Link,
    Probe,
    Scale,
    Tally,
    World,
)
from queues.distributions import Deterministic, Distribution, Exponential

#: A service with less than this share of the events is measured by probes.
_RARE = 1e-3


@dataclass(frozen=True)
class Rows:
    """The tallies that hold a service's measures: over all sizes, and at the size it names.

    `per_bit` holds the times of the `named` flows over their sizes.
    """

    overall: int
    named: int
    per_bit: int


def tally_rows(link: LinkModel) -> list[Rows]:
    """The rows of each elastic service."""
    rows, probed, rare = [], len(link.services), _RARE * scales.event_rate(link)
    for index, service in enumerate(link.flows):
        first = probed + 3 * index
        overall = first if 0 < service.arrival_rate < rare else index
        rows.append(Rows(overall, first + 1 if _timed_sizes(service) else overall, first + 2))
    return rows


def _timed_sizes(service: Flows) -> Distribution | None:
    """The sizes of the flows whose time is asked for, unless they are the service's own."""
    return Deterministic(service.at_size) if service.at_size else service.timed_sizes


def most_present(link: LinkModel) -> int:
    """The most flows of a service that are followed; more count as overload."""
    at_peak = sum(service.load / service.peak_rate for service in link.flows)
    limit = (link.max_flows or 0) + sum(s.subscribers.count for s in link.flows if s.subscribers)
    return int(min(30_000 + 4 * at_peak + min(limit, 100_000), 500_000))


def blank_world(link: LinkModel, capacity: float) -> tuple[World, list[Probe]]:
    """An empty link with its rules filled in, and its probes. Nothing is seeded yet."""
    frame, rows = table(Frame, 1), [(0.0, 0.0)]
    _set_link(frame[0].link, link, capacity, rows)
    set_rules(frame[0].transmitter, link)
    describe(frame[0].transmitter.vacation, scales.vacation(link), rows)
    calls, services = table(CallClass, len(link.calls)), table(FlowClass, len(link.flows))
    for own, stream in zip(calls, link.calls, strict=True):
        _set_calls(own, stream)
    overloaded = surely_overloaded(link, capacity)
    for index, service in enumerate(link.flows):
        _set_service(services[index], link, service, rows)
        # A flow that could take the whole link is never a leader; any rate above it says so.
        services[index].rate = min(service.peak_rate, 2 * capacity)
        # Once it is known to be overloaded, a service need only keep the link busy.
        services[index].ceiling = most_present(link) // (30 if overloaded[index] else 1)
    probes, bins = _probes(link, rows), _scales(link, capacity)
    histograms = sum(scale.row != NONE for scale in bins)
    world = World(
        link=frame[0].link,
        transmitter=frame[0].transmitter,
        frame=frame,
        calls=calls,
        services=services,
        flows=table(Flow, 128),
        rows=np.array(rows),
        tallies=table(Tally, len(bins)),
        scales=bins,
        histogram=np.zeros((histograms, BINS)),
        extremes=np.tile([math.inf, 0.0], (histograms, BINS, 1)),
    )
    return world, probes


def _set_link(own: Link, link: LinkModel, capacity: float, rows: list[tuple[float, float]]) -> None:
    own.capacity = capacity
    own.call_pool, own.flow_pool = link.call_pool(capacity), link.flow_pool(capacity)
    own.integrated, own.lends = link.policy == "integrated", link.policy != "segregated"
    own.left = capacity if own.lends else own.flow_pool
    own.up_share = scales.uptime_share(link)
    own.max_flows = math.inf if link.max_flows is None else link.max_flows
    own.queue = own.free = own.probe = NONE
    if link.interruptions:
        own.kept = link.interruptions.kept
        describe(own.spell, link.interruptions.spell, rows)
        describe(own.uptime, Exponential(link.interruptions.uptime), rows)


def _set_calls(own: CallClass, service: Calls) -> None:
    own.holding, own.rate, own.reserve = service.holding, service.rate, service.reserve
    own.population, own.idle_rate = scales.population(service)
    group = primary_group(service.erlangs * scales.direct_share(service), service.peakedness)
    own.direct_rate = group.erlangs / service.holding
    own.primary_trunks, own.passed_on = group.trunks, group.passed_on
    if redials := service.redials:
        own.redial, own.redial_rate = redials.chance, 1 / redials.after
        usual = service.erlangs * (3 + 30 * redials.after / service.holding)
        own.most_waiting = int(1000 + own.population + usual * service.peakedness)


def _set_service(
    own: FlowClass, link: LinkModel, service: Flows, rows: list[tuple[float, float]]
) -> None:
    own.arrival_rate, own.weight = service.arrival_rate, service.weight
    own.direct_rate = service.arrival_rate * scales.direct_share(service) / service.group
    own.idle, own.idle_rate = scales.population(service)
    own.more, own.at_once = 1 - 1 / service.group, service.retransmit_at_once
    own.peak_rate, own.min_rate, own.reserve = service.peak_rate, service.min_rate, service.reserve
    own.top_rate = service.peak_rate if link.sends_messages else math.inf
    own.rank = scales.rank(link, service)
    own.heap = own.last = own.edge = NONE
    own.rejection = {"wait": WAIT, "truncate": TRUNCATE, "sojourn": SOJOURN}[service.rejection]
    own.retransmit, own.retransmit_as = service.retransmit, scales.rejoins_as(link, service)
    describe(own.sizes, service.size, rows)
    describe(own.deadline, service.deadline, rows)
    own.resent_sizes = own.sizes


def _probes(link: LinkModel, rows: list[tuple[float, float]]) -> list[Probe]:
    """A service with no arrivals of its own is probed through each service that feeds it."""
    series, feeds = [], scales.attempts(link)
    for index, (service, row) in enumerate(zip(link.flows, tally_rows(link), strict=True)):
        if row.overall != index:
            series.append((index, index, service.size, row.overall))
        if timed := _timed_sizes(service):
            feeders = [k for k, f in enumerate(link.flows) if f.arrival_rate * feeds[k, index] > 0]
            for source in [index] if service.arrival_rate else feeders:
                series.append((source, index, timed, row.named))
    probes = table(Probe, len(series))
    for probe, (source, index, size, tally) in zip(probes, series, strict=True):
        probe.arrives_as, probe.measured_as, probe.row = source, index, tally
        probe.stride, probe.tick = 1, 2 * len(series) / scales.event_rate(link)
        describe(probe.sizes, size, rows)
    return probes


def _scales(link: LinkModel, capacity: float) -> list[Scale]:
    bins, used = table(Scale, len(link.services) + 3 * len(link.flows)), 0
    for scale in bins:
        scale.row = scale.per_bit = NONE
    spell = link.interruptions.spell.mean if link.interruptions else 0.0
    for service, rows in zip(link.flows, tally_rows(link), strict=True):
        size = service.at_size or service.size.mean
        typical = max(size / min(service.peak_rate, capacity), scales.pause(link), spell / 1000)
        binned = {rows.named: typical} if service.percentile is not None else {}
        if service.throughput_percentile is not None:
            bins[rows.named].per_bit, binned[rows.per_bit] = rows.per_bit, typical / size
        for row, value in binned.items():
            bins[row].row, bins[row].least = used, value / 2 ** (0.4 * OCTAVES)
            used += 1
    return bins
