"""Shortest remaining size first: each flow in turn takes up to its peak rate of what is left.

A flow's key is its remaining size. Those being sent are listed in `cohorts`, best first, and the
rest wait in a heap. Only the last one listed can be below its peak rate.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.heap import merge, pop, precedes
from dimension.simulator.ledger import ROUNDING, available, enter, leave
from dimension.simulator.state import NONE, Cohort, Flow, World


@compiled
def _insert(sending: list[Cohort], flows: list[Flow], length: int, index: int) -> None:
    """Put a flow in its place among the first `length`, which are in order."""
    while length and precedes(flows[index], flows[sending[length - 1].heap]):
        sending[length].heap = sending[length - 1].heap
        length -= 1
    sending[length].heap = index


@inlined
def _share(world: World) -> None:
    link, flows, sending = world.link, world.flows, world.cohorts
    for at in range(1, link.cohorts):
        _insert(sending, flows, at, sending[at].heap)
    rest, served = available(link), 0
    while rest > 0 and served < link.present:
        best = link.queue
        if best != NONE and (
            served == link.cohorts or precedes(flows[best], flows[sending[served].heap])
        ):
            link.queue = pop(flows, best)
            _insert(sending, flows, link.cohorts, best)
            link.cohorts += 1
        service = world.services[flows[sending[served].heap].service]
        sending[served].rate = min(service.peak_rate, rest)
        rest -= sending[served].rate
        served += 1
    for at in range(served, link.cohorts):
        link.queue = merge(flows, link.queue, sending[at].heap)
    link.cohorts = served


@inlined
def plan(world: World) -> float:
    """Set the rates, and return the time until a flow is done or the last overtakes another."""
    _share(world)
    link, flows, soonest = world.link, world.flows, math.inf
    for at in range(link.cohorts):
        own, last = world.cohorts[at], world.cohorts[link.cohorts - 1]
        left = flows[own.heap].key
        if left / own.rate < soonest:
            soonest, link.due = left / own.rate, at
        if last.rate > own.rate:
            passing = (flows[last.heap].key * ROUNDING - left) / (last.rate - own.rate)
            if 0 < passing < soonest:
                soonest, link.due = passing, NONE
    return soonest


@inlined
def advance(world: World, seconds: float) -> None:
    """Serve the flows for a while."""
    for at in range(world.link.cohorts):
        world.flows[world.cohorts[at].heap].key -= world.cohorts[at].rate * seconds


@inlined
def act(world: World) -> None:
    """Complete the flow that is due, if one is."""
    link = world.link
    if link.due != NONE:
        leave(world, world.cohorts[link.due].heap)
        link.cohorts -= 1
        for at in range(link.due, link.cohorts):
            world.cohorts[at].heap = world.cohorts[at + 1].heap


@inlined
def admit(world: World, service: int, size: float) -> int:
    """Start a flow, and return its index."""
    index = enter(world, service, size)
    world.flows[index].key = size
    world.link.queue = merge(world.flows, world.link.queue, index)
    return index
