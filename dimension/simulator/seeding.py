"""Starts a replication: its random streams, the calls present and the first events."""

import math
import zlib

import numpy as np

from dimension.link.model import Bursts, Calls, LinkModel
from dimension.simulator.call_states import CallState
from dimension.simulator.calls import schedule_calls
from dimension.simulator.draws import Stream
from dimension.simulator.outside import set_spare
from dimension.simulator.overflow import idle_trunks, primary_group
from dimension.simulator.sources import attempt_rate, switch_phase
from dimension.simulator.state import CallClass, Phase, Probe, World


def seed_world(
    world: World, probes: list[Probe], link: LinkModel, key: tuple[int, int], calls: CallState
) -> None:
    """Give every service and purpose its own stream, put calls in place and start the clocks."""

    def seeded(name: str, *streams: Stream) -> np.random.Generator:
        generator = np.random.default_rng([*key, zlib.crc32(name.encode())])
        for stream in streams:
            stream.counter = generator.integers(2**63, dtype=np.uint64)
        return generator

    own, sender = world.link, world.transmitter
    random = seeded("", own.spell.stream, own.uptime.stream, sender.vacation.stream, sender.choices)
    spells = link.interruptions
    own.next_switch = random.exponential(spells.uptime) if spells else math.inf
    for record, stream, *state in zip(world.calls, link.calls, *calls, strict=True):
        _start_calls(record, stream, seeded(stream.name, record.stream, record.choices), *state)
        own.taken += (record.direct.present + record.subscribers.present) * stream.rate
    set_spare(own)
    for flows, service in zip(world.services, link.flows, strict=True):
        laws = (law.stream for law in (flows.sizes, flows.resent_sizes, flows.deadline))
        random = seeded(service.name, flows.arrivals, flows.losses, *laws, flows.choices)
        bursting = service.bursts is not None and random.random() < service.bursts.share
        _start_phase(flows.phase, service.bursts, bursting)
        rate = attempt_rate(flows) + flows.phase.leaving
        flows.next_arrival = random.exponential() / rate if rate else math.inf
    for index, probe in enumerate(probes):
        random = seeded(f"probe {index}", probe.stream, probe.sizes.stream)
        probe.next_time = random.random() * probe.tick


def _start_phase(phase: Phase, bursts: Bursts | None, bursting: bool) -> None:
    phase.factor = 1.0
    if bursts:
        phase.factor, phase.leaving = bursts.lull_factor, 1 / bursts.lull_duration
        phase.next_factor, phase.next_leaving = bursts.factor, 1 / bursts.duration
        if bursting:
            switch_phase(phase)


def _start_calls(
    own: CallClass,
    service: Calls,
    random: np.random.Generator,
    direct: int,
    of_subscribers: int,
    bursting: bool,
) -> None:
    _start_phase(own.phase, service.bursts, bursting)
    own.direct.present, own.subscribers.present = direct, of_subscribers
    erlangs = service.erlangs * (1 - service.subscribers.share if service.subscribers else 1)
    # Any `potential` of at least `present` is right; this one seldom depends on the capacity.
    own.direct.potential = max(direct, math.ceil(erlangs + 3 * math.sqrt(erlangs)))
    if own.primary_trunks:
        group = primary_group(erlangs, service.peakedness)
        idle = idle_trunks(group.erlangs, group.trunks)
        own.primary_busy = group.trunks - int(random.choice(len(idle), p=idle))
    with np.errstate(over="ignore"):  # the streams wrap around, as they are meant to
        schedule_calls(own, 0.0)
