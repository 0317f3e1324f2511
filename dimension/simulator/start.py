"""Builds the records of a replication from a link."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from dimension.link.model import Calls, Flows, LinkModel
from dimension.simulator import scales
from dimension.simulator.compiled import table
from dimension.simulator.draws import Stream, describe
from dimension.simulator.ledger import BINS, OCTAVES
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
from queues.arguments import Integers
from queues.distributions import Deterministic, Exponential

#: A service with less than this share of the events is measured by probes.
_RARE = 1e-3


@dataclass(frozen=True)
class Rows:
    """The tallies that hold a service's measures: over all sizes, and at the size it names."""

    overall: int
    named: int


def tally_rows(link: LinkModel) -> list[Rows]:
    """The rows of each elastic service."""
    rows, probed, rare = [], len(link.services), _RARE * scales.event_rate(link)
    for index, service in enumerate(link.flows):
        overall = probed + 2 * index if 0 < service.arrival_rate < rare else index
        rows.append(Rows(overall, probed + 2 * index + 1 if service.at_size else overall))
    return rows


def most_present(link: LinkModel) -> int:
    """The most flows of a service that are followed; more count as overload."""
    at_peak = sum(service.load / service.peak_rate for service in link.flows)
    return int(min(30_000 + 4 * at_peak + min(link.max_flows or 0, 100_000), 500_000))


def blank_world(link: LinkModel, capacity: float) -> tuple[World, list[Probe]]:
    """An empty link with its rules filled in, and its probes. Nothing is seeded yet."""
    frame, rows = table(Frame, 1), [(0.0, 0.0)]
    _set_link(frame[0].link, link, capacity, rows)
    set_rules(frame[0].transmitter, link)
    describe(frame[0].transmitter.vacation, scales.vacation(link), rows)
    calls, services = table(CallClass, len(link.calls)), table(FlowClass, len(link.flows))
    for own, stream in zip(calls, link.calls, strict=True):
        own.arrival_rate, own.holding = stream.erlangs / stream.holding, stream.holding
        own.rate, own.reserve = stream.rate, stream.reserve
    overloaded = surely_overloaded(link, capacity)
    for index, service in enumerate(link.flows):
        _set_service(services[index], link, service, rows)
        # A flow that could take the whole link is never a leader; any rate above it says so.
        services[index].rate = min(service.peak_rate, 2 * capacity)
        # Once it is known to be overloaded, a service need only keep the link busy.
        services[index].ceiling = most_present(link) // (30 if overloaded[index] else 1)
    probes, bins = _probes(link, rows), _scales(link, capacity)
    histograms = sum(service.percentile is not None for service in link.flows)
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
    own.spare = capacity if own.lends else own.flow_pool
    own.max_flows = math.inf if link.max_flows is None else link.max_flows
    own.queue = own.free = own.probe = NONE
    if link.interruptions:
        describe(own.spell, link.interruptions.spell, rows)
        describe(own.uptime, Exponential(link.interruptions.uptime), rows)


def _set_service(
    own: FlowClass, link: LinkModel, service: Flows, rows: list[tuple[float, float]]
) -> None:
    own.arrival_rate, own.weight = service.arrival_rate, service.weight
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
        if service.at_size:
            feeders = [k for k, f in enumerate(link.flows) if f.arrival_rate * feeds[k, index] > 0]
            for source in [index] if service.arrival_rate else feeders:
                series.append((source, index, Deterministic(service.at_size), row.named))
    probes = table(Probe, len(series))
    for probe, (source, index, size, tally) in zip(probes, series, strict=True):
        probe.arrives_as, probe.measured_as, probe.row = source, index, tally
        probe.share, probe.stride = link.flows[source].arrival_rate, 1
        probe.tick = 2 * len(series) / scales.event_rate(link)
        describe(probe.sizes, size, rows)
    return probes


def _scales(link: LinkModel, capacity: float) -> list[Scale]:
    bins, used = table(Scale, len(link.services) + 2 * len(link.flows)), 0
    for scale in bins:
        scale.row = NONE
    spell = link.interruptions.spell.mean if link.interruptions else 0.0
    for service, rows in zip(link.flows, tally_rows(link), strict=True):
        if service.percentile is not None:
            alone = (service.at_size or service.size.mean) / min(service.peak_rate, capacity)
            typical = max(alone, scales.pause(link), spell / 1000)
            bins[rows.named].row, bins[rows.named].least = used, typical / 2 ** (0.4 * OCTAVES)
            used += 1
    return bins


def seed_world(
    world: World, probes: list[Probe], link: LinkModel, key: tuple[int, int], present: Integers
) -> None:
    """Give every service and purpose its own stream, put calls in place and start the clocks."""

    def seeded(name: str, *streams: Stream) -> float:
        generator = np.random.default_rng([*key, zlib.crc32(name.encode())])
        for stream in streams:
            stream.counter = generator.integers(2**63, dtype=np.uint64)
        return generator.exponential()

    own, sender = world.link, world.transmitter
    wait = seeded("", own.spell.stream, own.uptime.stream, sender.vacation.stream, sender.choices)
    own.next_switch = wait * link.interruptions.uptime if link.interruptions else math.inf
    for calls, stream, count in zip(world.calls, link.calls, present, strict=True):
        _start_calls(calls, stream, int(count), seeded(stream.name, calls.stream))
        own.taken += count * stream.rate
    if own.lends:
        own.spare = max(own.capacity - own.taken, 0.0)
    for flows, service in zip(world.services, link.flows, strict=True):
        laws = (flows.sizes, flows.resent_sizes, flows.deadline)
        wait = seeded(service.name, flows.arrivals, flows.losses, *(law.stream for law in laws))
        flows.next_arrival = wait / service.arrival_rate if service.arrival_rate else math.inf
    for index, probe in enumerate(probes):
        wait = seeded(f"probe {index}", probe.stream, probe.sizes.stream)
        probe.next_time = math.exp(-wait) * probe.tick


def _start_calls(own: CallClass, service: Calls, present: int, wait: float) -> None:
    # Any `potential` of at least `present` is right; this one seldom depends on the capacity.
    own.present = present
    own.potential = max(present, math.ceil(service.erlangs + 3 * math.sqrt(service.erlangs)))
    pace = own.arrival_rate + own.potential / own.holding
    own.next_event = wait / pace if pace else math.inf
