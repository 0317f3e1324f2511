"""Bookkeeping for every discipline: the pool of flow records, admission and sojourn times."""

import math

from dimension.simulator.engine.compiled import compiled, inlined
from dimension.simulator.engine.draws import exponential
from dimension.simulator.engine.state import NONE, Flow, LinkState, World

#: The histogram of times: bins 0.27% wide, over a factor of 2 ** OCTAVES.
BINS_PER_OCTAVE = 256
OCTAVES = 56
BINS = BINS_PER_OCTAVE * OCTAVES

#: Promises that fill a pool exactly must fit, however their sum was rounded.
ROUNDING = 1 + 1e-12


@compiled
def allocate(link: LinkState, flows: list[Flow], service: int) -> int:
    """Take a record from the pool, stamped with the time and a ticket."""
    index = link.free
    if index == NONE:
        index = link.touched
        link.touched += 1
    else:
        link.free = flows[index].sibling
    link.in_use += 1
    link.tickets += 1
    flow = flows[index]
    flow.service, flow.arrived, flow.ticket, flow.child = service, link.busy, link.tickets, NONE
    return index


@compiled
def release(link: LinkState, flows: list[Flow], index: int) -> None:
    """Give a record back to the pool."""
    flows[index].sibling = link.free
    link.free = index
    link.in_use -= 1


@inlined
def sum_guarantees(world: World) -> float:
    """The sum of the rates promised to flows."""
    total = 0.0
    for service in world.services:
        total += service.present * service.min_rate
    return total


@inlined
def has_room(world: World, service: int) -> bool:
    """Whether a flow's promise and reserve fit in its pool, and the flow within `max_flows`."""
    link, own = world.link, world.services[service]
    needed = own.min_rate + own.reserve
    if link.present >= link.max_flows:
        return False
    if needed == 0:
        return True
    promised = sum_guarantees(world) + (link.taken if link.integrated else 0.0)
    return promised + needed <= link.flow_pool * ROUNDING


@inlined
def start_flow(world: World, service: int, size: float) -> int:
    """Count a new flow as present, and return its index."""
    link = world.link
    if link.present == 0:
        link.busy = 0.0
    link.present += 1
    own = world.services[service]
    own.present += 1
    own.idle -= own.by_subscriber
    index = allocate(link, world.flows, service)
    world.flows[index].bits, world.flows[index].by_subscriber = size, own.by_subscriber
    return index


@inlined
def _add_time(world: World, row: int, seconds: float, weight: float) -> None:
    """Add a time to a tally's sums, and to its histogram if it has one."""
    tally = world.tallies[row]
    tally.samples += 1
    tally.completed += weight
    tally.seconds += weight * seconds
    if tally.histogram != NONE:
        octaves = math.log2(max(seconds / tally.least, 1.0))
        at, extremes = int(min(octaves * BINS_PER_OCTAVE, BINS - 1.0)), world.extremes
        world.histograms[tally.histogram, at] += weight
        extremes[tally.histogram, at, 0] = min(extremes[tally.histogram, at, 0], seconds)
        extremes[tally.histogram, at, 1] = max(extremes[tally.histogram, at, 1], seconds)


@inlined
def record_sojourn(world: World, row: int, seconds: float, bits: float, weight: float) -> None:
    """Add the sojourn time of a flow of this size to a tally, and to any that takes it per bit."""
    _add_time(world, row, seconds, weight)
    if world.tallies[row].per_bit != NONE and bits > 0:
        _add_time(world, world.tallies[row].per_bit, seconds / bits, weight)


@inlined
def end_flow(world: World, index: int) -> None:
    """Let a flow go, and record its time."""
    link, flow = world.link, world.flows[index]
    link.present -= 1
    service = world.services[flow.service]
    service.present -= 1
    if flow.by_subscriber:  # its pause may end before any other event
        service.idle += 1
        rate = service.idle_rate * service.phase.factor
        if rate:
            ends = link.now + exponential(service.choices) / rate
            service.next_arrival = min(service.next_arrival, ends)
        if service.next_arrival < link.next_outside:
            link.next_outside, link.source = service.next_arrival, len(world.calls) + flow.service
    if not link.probing:
        record_sojourn(world, flow.service, link.busy - flow.arrived, flow.bits, 1.0)
        world.tallies[flow.service].bits += flow.bits
    elif index == link.probe:
        link.probe = NONE
        if flow.service == link.probe_as:
            link.probe_time = link.busy - flow.arrived
    release(link, world.flows, index)
