"""Shortest remaining size first: each flow in turn takes up to its peak rate of what is left.

A flow's rank is its remaining size. The best are `leaders`, and the others wait in a heap, whose
root takes the rate that the leaders leave.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.heap import merge, pop
from dimension.simulator.leaders import (
    RESOLUTION,
    demote,
    first_done,
    last_rank,
    last_service,
    pair,
    promote,
    send,
    unclaimed,
)
from dimension.simulator.ledger import enter, leave, release
from dimension.simulator.state import NONE, Flow, FlowClass, Link, World

_TREND = -1.0


@compiled
def _share(link: Link, services: list[FlowClass], flows: list[Flow]) -> None:
    """Promote the flows that fit or that outrank a leader, then demote until the leaders fit."""
    while link.queue != NONE:
        best, left = link.queue, flows[link.queue].key
        service, last = services[flows[best].service], last_service(services, flows, _TREND)
        if service.rate > unclaimed(link, services) and left >= last_rank(last, flows, _TREND):
            break
        link.queue = pop(flows, best)
        promote(service, flows, best, left, left, _TREND)
    while unclaimed(link, services) < 0:
        last = last_service(services, flows, _TREND)
        link.queue = merge(flows, link.queue, demote(last, flows, flows[last.last].partner, _TREND))
    link.edge_rate = unclaimed(link, services)


@inlined
def plan(world: World) -> float:
    """Set the rates, and return the time until a flow is done or the root overtakes a leader."""
    link, services, flows = world.link, world.services, world.flows
    if link.stopped:
        return math.inf
    _share(link, services, flows)
    soonest = first_done(link, services, flows)
    if link.queue == NONE or link.edge_rate == 0:
        return soonest
    left = flows[link.queue].key
    if left / link.edge_rate < soonest:
        soonest, link.due = left / link.edge_rate, link.queue
    for at in range(len(services)):
        service = services[at]
        if service.leaders and service.rate < link.edge_rate:
            lead = left - last_rank(service, flows, _TREND)
            lead = max(lead, 0.0) + RESOLUTION * (left + service.attained)
            if lead / (link.edge_rate - service.rate) < soonest:
                soonest, link.due = lead / (link.edge_rate - service.rate), NONE
    return soonest


@inlined
def advance(world: World, seconds: float) -> None:
    """Serve the flows for a while."""
    link = world.link
    if not link.stopped:
        send(world.services, seconds)
        if link.queue != NONE:
            world.flows[link.queue].key -= link.edge_rate * seconds


@inlined
def act(world: World) -> None:
    """Complete the flow that is due, if one is."""
    link, flows, done = world.link, world.flows, world.link.due
    if done == NONE:
        return
    if done == link.queue:
        link.queue = pop(flows, done)
    else:
        demote(world.services[flows[done].service], flows, done, _TREND)
    release(link, flows, flows[done].partner)
    leave(world, done)


@inlined
def admit(world: World, service: int, size: float) -> int:
    """Start a flow, and return its index."""
    index = enter(world, service, size)
    pair(world.link, world.flows, index)
    world.flows[index].key = size
    world.link.queue = merge(world.flows, world.link.queue, index)
    return index
