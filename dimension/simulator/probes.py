"""Probes: the time that a flow of one size takes, or one of a service too rare to wait for.

A probe slows the flows around it, and so itself. It is therefore sent as a real flow into a copy
of the link, which is then thrown away. Time is cut into slots, with one probe at a random moment
in each, weighted by the slot's length: it sees what a Poisson arrival would, however the lengths
are chosen. They are chosen so that probes take about half of the work. Under bursts, or from few
subscribers, arrivals favour some moments, so a probe is also weighted by their rate at its own.
"""

import math

import numpy as np

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import draw, scramble
from dimension.simulator.ledger import record
from dimension.simulator.sources import attempt_rate
from dimension.simulator.state import NONE, PENDING, Link, Probe, World

#: Records copied in the time of one event.
_COPIES_PER_EVENT = 16


@compiled
def first_due(probes: list[Probe]) -> tuple[int, float]:
    """The series whose probe is next, and its time."""
    first, time = 0, math.inf
    for index in range(len(probes)):
        if probes[index].next_time < time:
            first, time = index, probes[index].next_time
    return first, time


@inlined
def launch(world: World, twin: World, probe: Probe) -> None:
    """Make `twin` a copy of `world` that tallies nothing, in which a probe is about to arrive."""
    twin.frame[0] = world.frame[0]
    for index in range(len(world.calls)):
        twin.calls[index] = world.calls[index]
    for index in range(len(world.services)):
        twin.services[index] = world.services[index]
    for index in range(world.link.touched):
        twin.flows[index] = world.flows[index]
    copy, service = twin.link, twin.services[probe.arrives_as]
    copy.probing, copy.probe_from, copy.probe_as = True, probe.arrives_as, probe.measured_as
    copy.probe = PENDING if attempt_rate(service) else NONE
    copy.probe_size, copy.probe_time = draw(probe.sizes, world.rows), -1.0
    service.in_group, service.next_arrival = True, copy.now
    copy.next_outside, copy.source = copy.now, len(world.calls) + probe.arrives_as


@inlined
def settle(world: World, copy: Link, probe: Probe) -> None:
    """Tally what became of a probe, and pick the time of the next."""
    tally, service = world.tallies[probe.row], world.services[probe.arrives_as]
    weight = probe.stride * attempt_rate(service) / (1 - service.more)
    tally.arrivals += weight
    tally.refused += weight * copy.probe_refused
    tally.truncated += weight * copy.probe_cut
    seconds = copy.probe_time
    if copy.probe != NONE:
        tally.abandoned += weight
        seconds = copy.now - world.link.now
    if seconds >= 0:
        record(world, probe.row, seconds, copy.probe_size, weight)
    probe.launched += 1
    probe.cost += copy.events - world.link.events + world.link.touched / _COPIES_PER_EVENT
    probe.slot += probe.stride
    # Slots end on multiples of a power of two, so that runs at nearby capacities share them.
    wanted, grid = max(probe.cost / probe.launched, probe.cost - 2 * probe.slot), 1
    while grid < wanted:
        grid *= 2
    probe.stride = grid - probe.slot % grid
    along = scramble(probe.stream.counter + np.uint64(probe.slot))
    probe.next_time = (probe.slot + along * probe.stride) * probe.tick
