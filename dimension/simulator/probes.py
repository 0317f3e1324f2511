"""Probes: the time that a flow of one size takes, or one of a service too rare to wait for.

A probe slows the flows around it, and so itself. It is therefore sent as a real flow into a copy
of the link, which is then thrown away. Time is cut into slots, with one probe at a random moment
in each, weighted by the slot's length: it sees what a Poisson arrival would, however the lengths
are chosen. They are chosen so that probes take about half of the work.
"""

import math

import numpy as np

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import scramble
from dimension.simulator.ledger import record
from dimension.simulator.state import Link, Probe, World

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
def copy_world(world: World, twin: World) -> None:
    """Make `twin` a copy of `world` that tallies nothing."""
    twin.frame[0] = world.frame[0]
    twin.link.probing = True
    for index in range(len(world.calls)):
        twin.calls[index] = world.calls[index]
    for index in range(len(world.services)):
        twin.services[index] = world.services[index]
    for index in range(world.link.touched):
        twin.flows[index] = world.flows[index]


@inlined
def settle(world: World, copy: Link, probe: Probe, admitted: bool) -> None:
    """Tally what became of a probe, and pick the time of the next."""
    tally, weight = world.tallies[probe.row], probe.stride * probe.share
    tally.arrivals += weight
    if not admitted:
        tally.refused += weight
    elif copy.probe >= 0:
        tally.abandoned += weight
        record(world, probe.row, copy.now - world.link.now, weight)
    elif copy.probe_time >= 0:
        tally.truncated += weight * copy.probe_cut
        record(world, probe.row, copy.probe_time, weight)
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
