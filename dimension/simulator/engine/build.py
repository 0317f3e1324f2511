"""Building the records of a replication from a link, and seeding them."""

import math
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.link.model import Bursts, Calls, Flows, LinkModel, direct_share
from dimension.simulator import traits
from dimension.simulator.engine import arrivals, state
from dimension.simulator.engine.bookkeeping import BINS, OCTAVES
from dimension.simulator.engine.compiled import new_table
from dimension.simulator.engine.draws import Points, RandomStream, set_law
from dimension.simulator.engine.messages import REJECTIONS, set_schedule
from dimension.simulator.engine.state import NONE, Probe, World
from dimension.simulator.overflow import idle_trunks, primary_group
from queues.arguments import Integers
from queues.distributions import Deterministic, Distribution, Exponential

#: A service with less than this share of the events is measured by probes.
_PROBED_SHARE = 1e-3


class TallyRows(NamedTuple):
    """The tallies that hold a service's measures: over all sizes, and at the size it names.

    `per_bit` holds the times of the `named` flows over their sizes.
    """

    overall: int
    named: int
    per_bit: int


class CallState(NamedTuple):
    """For each service, along the last axis: its calls by origin, and whether it is in a burst."""

    direct: Integers
    of_subscribers: Integers
    bursting: NDArray[np.bool_]


def tally_rows(link: LinkModel) -> list[TallyRows]:
    """The rows of each elastic service."""
    rows, probed, rare = [], len(link.services), _PROBED_SHARE * traits.event_rate(link)
    for index, service in enumerate(link.flows):
        first = probed + 3 * index
        overall = first if 0 < service.arrival_rate < rare else index
        rows.append(TallyRows(overall, first + 1 if _timed_sizes(service) else overall, first + 2))
    return rows


def _timed_sizes(service: Flows) -> Distribution | None:
    """The sizes of the flows whose time is asked for, unless they are the service's own."""
    return Deterministic(service.at_size) if service.at_size else service.timed_sizes


def most_present(link: LinkModel) -> int:
    """The most flows of a service that are followed; more count as overload."""
    at_peak = sum(service.load / service.peak_rate for service in link.flows)
    limit = (link.max_flows or 0) + sum(s.subscribers.count for s in link.flows if s.subscribers)
    return int(min(30_000 + 4 * at_peak + min(limit, 100_000), 500_000))


def build_world(link: LinkModel, capacity: float) -> World:
    """An empty link with its rules and its probes filled in. Nothing is seeded yet."""
    frame, points = new_table(state.LinkState, 1), [(0.0, 0.0)]
    _set_link(frame[0], link, capacity, points)
    calls = new_table(state.CallClass, len(link.calls))
    services = new_table(state.FlowClass, len(link.flows))
    for own, stream in zip(calls, link.calls, strict=True):
        _set_calls(own, stream)
    overloaded = traits.surely_overloaded(link, capacity)
    for index, service in enumerate(link.flows):
        _set_service(services[index], link, service, points)
        # A flow that could take the whole link is never a leader; any rate above it says so.
        services[index].rate = min(service.peak_rate, 2 * capacity)
        # Once it is known to be overloaded, a service need only keep the link busy.
        services[index].ceiling = most_present(link) // (30 if overloaded[index] else 1)
    tallies = _build_tallies(link, capacity)
    histograms = sum(tally.histogram != NONE for tally in tallies)
    return World(
        link=frame[0],
        frame=frame,
        calls=calls,
        services=services,
        flows=new_table(state.Flow, 128),
        probes=_build_probes(link, points),
        points=np.array(points),
        tallies=tallies,
        histograms=np.zeros((histograms, BINS)),
        extremes=np.tile([math.inf, 0.0], (histograms, BINS, 1)),
    )


def _set_link(own: state.LinkState, link: LinkModel, capacity: float, points: Points) -> None:
    own.capacity = capacity
    own.call_pool, own.flow_pool = link.call_pool(capacity), link.flow_pool(capacity)
    own.integrated, own.lends = link.policy == "integrated", link.policy != "segregated"
    own.left = capacity if own.lends else own.flow_pool
    own.up_share = traits.uptime_share(link)
    own.max_flows = math.inf if link.max_flows is None else link.max_flows
    own.queue = own.free = own.probe = NONE
    if link.interruptions:
        own.kept = link.interruptions.kept
        set_law(own.spell, link.interruptions.spell, points)
        set_law(own.uptime, Exponential(link.interruptions.uptime), points)
    set_schedule(own.transmitter, link)
    set_law(own.transmitter.vacation, traits.vacation_law(link), points)


def _set_calls(own: state.CallClass, service: Calls) -> None:
    own.holding, own.rate, own.reserve = service.holding, service.rate, service.reserve
    own.population, own.idle_rate = traits.population(service)
    group = primary_group(service.erlangs * direct_share(service), service.peakedness)
    own.direct_rate = group.erlangs / service.holding
    own.primary_trunks, own.passed_on = group.trunks, group.passed_on
    if redials := service.redials:
        own.redial, own.redial_rate = redials.chance, 1 / redials.after
        usual = service.erlangs * (3 + 30 * redials.after / service.holding)
        own.most_waiting = int(1000 + own.population + usual * service.peakedness)


def _set_service(own: state.FlowClass, link: LinkModel, service: Flows, points: Points) -> None:
    own.arrival_rate, own.weight = service.arrival_rate, service.weight
    own.direct_rate = service.arrival_rate * direct_share(service) / service.group
    own.idle, own.idle_rate = traits.population(service)
    own.more, own.at_once = 1 - 1 / service.group, service.retransmit_at_once
    own.peak_rate, own.min_rate, own.reserve = service.peak_rate, service.min_rate, service.reserve
    own.top_rate = service.peak_rate if link.sends_messages else math.inf
    own.rank = traits.rank(link, service)
    own.heap = own.last = own.edge = NONE
    own.rejection = REJECTIONS.index(service.rejection)
    own.retransmit, own.retransmit_as = service.retransmit, traits.resent_index(link, service)
    set_law(own.sizes, service.size, points)
    set_law(own.deadline, service.deadline, points)
    own.resent_sizes = own.sizes


def _build_probes(link: LinkModel, points: Points) -> list[Probe]:
    """The series of probes. A service with no arrivals is probed through each that feeds it."""
    series, feeds = [], traits.attempt_matrix(link)
    for index, (service, row) in enumerate(zip(link.flows, tally_rows(link), strict=True)):
        if row.overall != index:
            series.append((index, index, service.size, row.overall))
        if timed := _timed_sizes(service):
            feeders = [k for k, f in enumerate(link.flows) if f.arrival_rate * feeds[k, index] > 0]
            for source in [index] if service.arrival_rate else feeders:
                series.append((source, index, timed, row.named))
    probes = new_table(Probe, len(series))
    for probe, (source, index, size, tally) in zip(probes, series, strict=True):
        probe.arrives_as, probe.measured_as, probe.row = source, index, tally
        probe.stride, probe.tick = 1, 2 * len(series) / traits.event_rate(link)
        set_law(probe.sizes, size, points)
    return probes


def _build_tallies(link: LinkModel, capacity: float) -> list[state.Tally]:
    """Empty tallies. Those whose percentile is wanted get a histogram about a typical time."""
    tallies, used = new_table(state.Tally, len(link.services) + 3 * len(link.flows)), 0
    for tally in tallies:
        tally.histogram = tally.per_bit = NONE
    spell = link.interruptions.spell.mean if link.interruptions else 0.0
    delay = max(traits.longest_pause(link), spell / 1000)
    for service, rows in zip(link.flows, tally_rows(link), strict=True):
        size = service.at_size or service.size.mean
        typical = max(size / min(service.peak_rate, capacity), delay)
        binned = {rows.named: typical} if service.percentile is not None else {}
        if service.throughput_percentile is not None:
            tallies[rows.named].per_bit, binned[rows.per_bit] = rows.per_bit, typical / size
        for row, value in binned.items():
            tallies[row].histogram, tallies[row].least = used, value / 2 ** (0.4 * OCTAVES)
            used += 1
    return tallies


def seed_world(world: World, link: LinkModel, key: tuple[int, int], calls: CallState) -> None:
    """Give every service and purpose its own stream, put calls in place and start the clocks."""

    def seed_streams(name: str, *streams: RandomStream) -> np.random.Generator:
        generator = np.random.default_rng([*key, zlib.crc32(name.encode())])
        for stream in streams:
            stream.counter = generator.integers(2**63, dtype=np.uint64)
        return generator

    own, sender = world.link, world.link.transmitter
    laws = (own.spell, own.uptime, sender.vacation)
    random = seed_streams("", *(law.stream for law in laws), sender.choices)
    spells = link.interruptions
    own.next_switch = random.exponential(spells.uptime) if spells else math.inf
    states = zip(world.calls, link.calls, *calls, strict=True)
    for record, stream, direct, of_subscribers, bursting in states:
        random = seed_streams(stream.name, record.stream, record.choices)
        _start_phase(record.phase, stream.bursts, bursting)
        record.direct.present, record.subscribers.present = direct, of_subscribers
        _start_calls(record, stream, random)
        own.taken += (direct + of_subscribers) * stream.rate
    arrivals.set_spare(own)
    for flows, service in zip(world.services, link.flows, strict=True):
        streams = (law.stream for law in (flows.sizes, flows.resent_sizes, flows.deadline))
        random = seed_streams(service.name, flows.arrivals, flows.losses, *streams, flows.choices)
        bursting = service.bursts is not None and random.random() < service.bursts.share
        _start_phase(flows.phase, service.bursts, bursting)
        rate = arrivals.attempt_rate(flows) + flows.phase.leaving
        flows.next_arrival = random.exponential() / rate if rate else math.inf
    for index, probe in enumerate(world.probes):
        random = seed_streams(f"probe {index}", probe.stream, probe.sizes.stream)
        probe.next_time = random.random() * probe.tick


def _start_phase(phase: state.Phase, bursts: Bursts | None, bursting: bool) -> None:
    phase.factor = 1.0
    if bursts:
        phase.factor, phase.leaving = bursts.lull_factor, 1 / bursts.lull_duration
        phase.next_factor, phase.next_leaving = bursts.factor, 1 / bursts.duration
        if bursting:
            arrivals.switch_phase(phase)


def _start_calls(own: state.CallClass, service: Calls, random: np.random.Generator) -> None:
    """Fill a stream service's primary group, and set the time of its first event."""
    erlangs = service.erlangs * direct_share(service)
    # Any `potential` of at least `present` is right; this one seldom depends on the capacity.
    own.direct.potential = max(own.direct.present, math.ceil(erlangs + 3 * math.sqrt(erlangs)))
    if own.primary_trunks:
        group = primary_group(erlangs, service.peakedness)
        idle = idle_trunks(group.erlangs, group.trunks)
        own.primary_busy = group.trunks - int(random.choice(len(idle), p=idle))
    with np.errstate(over="ignore"):  # the streams wrap around, as they are meant to
        arrivals.schedule_calls(own, 0.0)
