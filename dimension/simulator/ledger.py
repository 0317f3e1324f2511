"""Bookkeeping for every discipline: who is admitted, who is present, and who took how long."""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.state import NONE, Flow, Link, World

#: The histogram of times: bins 0.27% wide, over a factor of 2 ** OCTAVES.
BINS_PER_OCTAVE = 256
OCTAVES = 56
BINS = BINS_PER_OCTAVE * OCTAVES

#: Promises that fill a pool exactly must fit, however their sum was rounded.
ROUNDING = 1 + 1e-12


@compiled
def allocate(link: Link, flows: list[Flow], service: int) -> int:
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
def release(link: Link, flows: list[Flow], index: int) -> None:
    """Give a record back to the pool."""
    flows[index].sibling = link.free
    link.free = index
    link.in_use -= 1


@inlined
def guaranteed(world: World) -> float:
    """The sum of the rates promised to flows."""
    total = 0.0
    for index in range(len(world.services)):
        total += world.services[index].present * world.services[index].min_rate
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
    promised = guaranteed(world) + (link.taken if link.integrated else 0.0)
    return promised + needed <= link.flow_pool * ROUNDING


@inlined
def enter(world: World, service: int, size: float) -> int:
    """Count a new flow as present, and return its index."""
    link = world.link
    if link.present == 0:
        link.busy = 0.0
    link.present += 1
    world.services[service].present += 1
    index = allocate(link, world.flows, service)
    world.flows[index].bits = size
    return index


@inlined
def record(world: World, row: int, seconds: float, weight: float) -> None:
    """Add one sojourn time to a tally, and to its histogram if it has one."""
    tally, scale = world.tallies[row], world.scales[row]
    tally.samples += 1
    tally.completed += weight
    tally.seconds += weight * seconds
    if scale.row != NONE:
        octaves = math.log2(max(seconds / scale.least, 1.0))
        at = int(min(octaves * BINS_PER_OCTAVE, BINS - 1.0))
        world.histogram[scale.row, at] += weight
        world.extremes[scale.row, at, 0] = min(world.extremes[scale.row, at, 0], seconds)
        world.extremes[scale.row, at, 1] = max(world.extremes[scale.row, at, 1], seconds)


@inlined
def leave(world: World, index: int) -> None:
    """Let a flow go, and record its time."""
    link, flow = world.link, world.flows[index]
    link.present -= 1
    world.services[flow.service].present -= 1
    if not link.probing:
        record(world, flow.service, link.busy - flow.arrived, 1.0)
        world.tallies[flow.service].bits += flow.bits
    elif index == link.probe:
        link.probe = NONE
        if flow.service == link.probe_as:
            link.probe_time = link.busy - flow.arrived
    release(link, world.flows, index)
