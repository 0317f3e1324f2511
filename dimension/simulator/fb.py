"""Least attained service first: each flow in turn takes up to its peak rate, and ties share.

Flows of a service that have had the same bits stay level for good, as a cohort whose `members`
are a heap by size. A cohort's rank is those bits. The best are `leaders`. Next comes the edge, at
most one cohort of each service, which share what the leaders leave. The others wait in a heap.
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
from dimension.simulator.ledger import allocate, enter, leave, release
from dimension.simulator.state import NONE, Flow, FlowClass, Link, World

_TREND = 1.0

#: Rates this close are equal, so that rounding cannot pass a cohort to and fro.
_MARGIN = 1e-9


@compiled
def _dissolve(link: Link, flows: list[Flow], cohort: int) -> None:
    release(link, flows, flows[cohort].partner)
    release(link, flows, cohort)


@compiled
def _join_edge(link: Link, services: list[FlowClass], flows: list[Flow], cohort: int) -> None:
    joining, service = flows[cohort], services[flows[cohort].service]
    if link.edge_flows == 0:
        link.edge_rank = joining.key
    link.edge_flows += joining.count
    if service.edge == NONE:
        service.edge = cohort
    else:
        flows[service.edge].members = merge(flows, flows[service.edge].members, joining.members)
        flows[service.edge].count += joining.count
        _dissolve(link, flows, cohort)


@compiled
def _make_room(link: Link, services: list[FlowClass], flows: list[Flow]) -> None:
    """Let the edge wait, and as many of the worst leaders as it takes for the rest to fit."""
    for at in range(len(services)):
        if services[at].edge != NONE:
            flows[services[at].edge].key = link.edge_rank
            link.queue, services[at].edge = merge(flows, link.queue, services[at].edge), NONE
    link.edge_flows = 0
    while unclaimed(link, services) < -_MARGIN * link.spare:
        last = last_service(services, flows, _TREND)
        link.queue = merge(flows, link.queue, demote(last, flows, flows[last.last].partner, _TREND))


@compiled
def _lead(service: FlowClass, flows: list[Flow], cohort: int, rank: float) -> None:
    promote(service, flows, cohort, flows[flows[cohort].members].key - rank, rank, _TREND)


@inlined
def _gains(link: Link, service: FlowClass) -> bool:
    """Whether a service has leaders that are sent faster than the edge."""
    return service.leaders > 0 and service.rate > link.edge_rate * (1 + _MARGIN)


@compiled
def _move_one(link: Link, services: list[FlowClass], flows: list[Flow]) -> bool:
    """Move a cohort to the edge or from it, if one is out of place."""
    reached = link.edge_rank * (1 + RESOLUTION) if link.edge_flows else math.inf
    if link.queue != NONE and flows[link.queue].key <= reached:
        cohort, link.queue = link.queue, pop(flows, link.queue)
        _join_edge(link, services, flows, cohort)
        return True
    if link.edge_flows == 0:
        return False
    link.edge_rate = max(unclaimed(link, services), 0.0) / link.edge_flows
    for at in range(len(services)):
        service = services[at]
        if service.edge != NONE and service.rate <= link.edge_rate:
            link.edge_flows -= flows[service.edge].count
            _lead(service, flows, service.edge, link.edge_rank)
            service.edge = NONE
            return True
        behind = link.edge_rank - last_rank(service, flows, _TREND)
        if _gains(link, service) and behind <= RESOLUTION * (link.edge_rank + service.attained):
            cohort = demote(service, flows, flows[service.last].partner, _TREND)
            _join_edge(link, services, flows, cohort)
            return True
    return False


@inlined
def plan(world: World) -> float:
    """Set the rates, and return the time until a flow is done or a cohort meets another."""
    link, services, flows = world.link, world.services, world.flows
    if link.stopped:
        return math.inf
    if unclaimed(link, services) < -_MARGIN * link.spare:
        _make_room(link, services, flows)
    while _move_one(link, services, flows):
        pass
    soonest, meeting = first_done(link, services, flows), math.inf
    if link.edge_flows == 0:
        return soonest
    if link.queue != NONE:
        meeting = (flows[link.queue].key - link.edge_rank) / link.edge_rate
    for at in range(len(services)):
        service = services[at]
        if _gains(link, service):
            behind = link.edge_rank - last_rank(service, flows, _TREND)
            meeting = min(meeting, behind / (service.rate - link.edge_rate))
        if service.edge != NONE and link.edge_rate:
            wait = (flows[flows[service.edge].members].key - link.edge_rank) / link.edge_rate
            if wait < soonest:
                soonest, link.due = wait, service.edge
    if meeting < soonest:
        soonest, link.due = meeting, NONE
    return soonest


@inlined
def advance(world: World, seconds: float) -> None:
    """Serve the flows for a while."""
    if not world.link.stopped:
        send(world.services, seconds)
        world.link.edge_rank += world.link.edge_rate * seconds


@inlined
def act(world: World) -> None:
    """Complete the smallest flow of the cohort that is due, if one is."""
    link, flows = world.link, world.flows
    if link.due == NONE:
        return
    cohort, service = flows[link.due], world.services[flows[link.due].service]
    leads, done = link.due != service.edge, cohort.members
    if leads:
        demote(service, flows, link.due, _TREND)
    else:
        link.edge_flows -= 1
    cohort.members = pop(flows, done)
    cohort.count -= 1
    leave(world, done)
    if cohort.count == 0:
        _dissolve(link, flows, link.due)
        service.edge = service.edge if leads else NONE
    elif leads:
        _lead(service, flows, link.due, cohort.key)


@inlined
def admit(world: World, service: int, size: float) -> int:
    """Start a flow, as a leader until the next plan says otherwise, and return its index."""
    index = enter(world, service, size)
    cohort = allocate(world.link, world.flows, service)
    pair(world.link, world.flows, cohort)
    world.flows[index].key, world.flows[cohort].members = size, index
    _lead(world.services[service], world.flows, cohort, 0.0)
    return index
