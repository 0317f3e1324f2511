"""Least attained service first (fb) and shortest remaining size first (srpt), with peak rates.

Flows take up to their peak rates in order of rank: a number of bits, the lower the better, which
moves by `trend` for each bit sent. The *leaders* are those sent at their peak rates. One counter of
attained bits serves all the leaders of a service. They are in two heaps: by when each is done, and,
through a partner record, worst rank first. An entry stands for `count` flows.

Under srpt the other flows wait in a heap, whose root takes the rate that the leaders leave.

Under fb, flows of a service that have had the same bits stay level for good, as a *cohort* whose
`members` are a heap by size. After the leaders comes the *edge*, at most one cohort of each
service, which share what the leaders leave. The other cohorts wait in a heap.
"""

import math

from dimension.simulator.engine import ps
from dimension.simulator.engine.bookkeeping import allocate, end_flow, release, start_flow
from dimension.simulator.engine.compiled import compiled, inlined
from dimension.simulator.engine.heap import merge, pop, remove
from dimension.simulator.engine.state import NONE, Flow, FlowClass, LinkState, World

#: Ranks closer than this share of the counters that they come from are equal.
_RESOLUTION = 1e-14
#: Rates this close are equal, so that rounding cannot pass a cohort to and fro.
_MARGIN = 1e-9
#: The trend of a rank under each discipline.
_FB, _SRPT = 1.0, -1.0


@compiled
def _add_partner(link: LinkState, flows: list[Flow], index: int) -> None:
    """Make a record an entry for one flow, with the partner that it needs as a leader."""
    partner = allocate(link, flows, flows[index].service)
    flows[index].partner, flows[index].count = partner, 1
    flows[partner].partner, flows[partner].ticket = index, -flows[index].ticket


@compiled
def _promote(
    service: FlowClass, flows: list[Flow], index: int, left: float, rank: float, trend: float
) -> None:
    """Make an entry a leader, whose first flow is done after `left` more bits."""
    entry = flows[index]
    if service.leaders == 0:
        service.attained = 0.0
    entry.key, flows[entry.partner].key = service.attained + left, trend * service.attained - rank
    service.heap = merge(flows, service.heap, index)
    service.last = merge(flows, service.last, entry.partner)
    service.leaders += entry.count


@compiled
def _demote(service: FlowClass, flows: list[Flow], index: int, trend: float) -> int:
    """Take an entry out of the leaders, with its rank as its key, and return it."""
    entry = flows[index]
    service.heap = remove(flows, service.heap, index)
    service.last = remove(flows, service.last, entry.partner)
    service.leaders -= entry.count
    entry.key = trend * service.attained - flows[entry.partner].key
    return index


@inlined
def _worst_rank(service: FlowClass, flows: list[Flow], trend: float) -> float:
    """The worst rank among a service's leaders."""
    return trend * service.attained - flows[service.last].key if service.leaders else -math.inf


@inlined
def _worst_service(services: list[FlowClass], flows: list[Flow], trend: float) -> FlowClass:
    """The service that has the worst-ranked leader."""
    last = 0
    for at in range(1, len(services)):
        if _worst_rank(services[at], flows, trend) > _worst_rank(services[last], flows, trend):
            last = at
    return services[last]


@inlined
def _spare_rate(link: LinkState, services: list[FlowClass]) -> float:
    """The rate that the leaders leave, which is negative if there are too many."""
    rest = link.spare
    for service in services:
        rest -= service.leaders * service.rate
    return rest


@inlined
def _queue_worst(
    link: LinkState, services: list[FlowClass], flows: list[Flow], trend: float
) -> None:
    """Move the worst-ranked leader to the heap of those that wait."""
    last = _worst_service(services, flows, trend)
    link.queue = merge(flows, link.queue, _demote(last, flows, flows[last.last].partner, trend))


@compiled
def _choose_leaders(link: LinkState, services: list[FlowClass], flows: list[Flow]) -> None:
    """Promote the flows that fit or that outrank a leader, then demote until the leaders fit."""
    while link.queue != NONE:
        best, left = link.queue, flows[link.queue].key
        service, last = services[flows[best].service], _worst_service(services, flows, _SRPT)
        if service.rate > _spare_rate(link, services) and left >= _worst_rank(last, flows, _SRPT):
            break
        link.queue = pop(flows, best)
        _promote(service, flows, best, left, left, _SRPT)
    while _spare_rate(link, services) < 0:
        _queue_worst(link, services, flows, _SRPT)
    link.edge_rate = _spare_rate(link, services)


@inlined
def set_rates_srpt(world: World) -> float:
    """Set the rates, and return the time until a flow is done or the root overtakes a leader."""
    link, services, flows = world.link, world.services, world.flows
    if link.stopped:
        return math.inf
    _choose_leaders(link, services, flows)
    soonest = ps.next_completion(link, services, flows)
    if link.queue == NONE or link.edge_rate == 0:
        return soonest
    left = flows[link.queue].key
    if left / link.edge_rate < soonest:
        soonest, link.due = left / link.edge_rate, link.queue
    for service in services:
        if service.leaders and service.rate < link.edge_rate:
            lead = left - _worst_rank(service, flows, _SRPT)
            lead = max(lead, 0.0) + _RESOLUTION * (left + service.attained)
            if lead / (link.edge_rate - service.rate) < soonest:
                soonest, link.due = lead / (link.edge_rate - service.rate), NONE
    return soonest


@inlined
def serve_srpt(world: World, seconds: float) -> None:
    """Send the leaders, and the first flow that waits, for a while."""
    link = world.link
    if not link.stopped:
        ps.serve(world, seconds)
        if link.queue != NONE:
            world.flows[link.queue].key -= link.edge_rate * seconds


@inlined
def handle_event_srpt(world: World) -> None:
    """Complete the flow that is due, if one is."""
    link, flows, done = world.link, world.flows, world.link.due
    if done == NONE:
        return
    if done == link.queue:
        link.queue = pop(flows, done)
    else:
        _demote(world.services[flows[done].service], flows, done, _SRPT)
    release(link, flows, flows[done].partner)
    end_flow(world, done)


@inlined
def admit_srpt(world: World, service: int, size: float) -> int:
    """Start a flow, and return its index."""
    index = start_flow(world, service, size)
    _add_partner(world.link, world.flows, index)
    world.flows[index].key = size
    world.link.queue = merge(world.flows, world.link.queue, index)
    return index


@compiled
def _release_cohort(link: LinkState, flows: list[Flow], cohort: int) -> None:
    """Give a cohort's two records back to the pool."""
    release(link, flows, flows[cohort].partner)
    release(link, flows, cohort)


@compiled
def _join_edge(link: LinkState, services: list[FlowClass], flows: list[Flow], cohort: int) -> None:
    """Put a cohort at the edge, merged with any of its service that is there."""
    joining, service = flows[cohort], services[flows[cohort].service]
    if link.edge_flows == 0:
        link.edge_rank = joining.key
    link.edge_flows += joining.count
    if service.edge == NONE:
        service.edge = cohort
    else:
        flows[service.edge].members = merge(flows, flows[service.edge].members, joining.members)
        flows[service.edge].count += joining.count
        _release_cohort(link, flows, cohort)


@compiled
def _make_room(link: LinkState, services: list[FlowClass], flows: list[Flow]) -> None:
    """Let the edge wait, and as many of the worst leaders as it takes for the rest to fit."""
    for service in services:
        if service.edge != NONE:
            flows[service.edge].key = link.edge_rank
            link.queue, service.edge = merge(flows, link.queue, service.edge), NONE
    link.edge_flows = 0
    while _spare_rate(link, services) < -_MARGIN * link.spare:
        _queue_worst(link, services, flows, _FB)


@compiled
def _promote_cohort(service: FlowClass, flows: list[Flow], cohort: int, rank: float) -> None:
    """Make a cohort of this rank a leader."""
    _promote(service, flows, cohort, flows[flows[cohort].members].key - rank, rank, _FB)


@inlined
def _is_gaining(link: LinkState, service: FlowClass) -> bool:
    """Whether a service has leaders that are sent faster than the edge."""
    return service.leaders > 0 and service.rate > link.edge_rate * (1 + _MARGIN)


@compiled
def _move_cohort(link: LinkState, services: list[FlowClass], flows: list[Flow]) -> bool:
    """Move a cohort to the edge or from it, if one is out of place."""
    reached = link.edge_rank * (1 + _RESOLUTION) if link.edge_flows else math.inf
    if link.queue != NONE and flows[link.queue].key <= reached:
        cohort, link.queue = link.queue, pop(flows, link.queue)
        _join_edge(link, services, flows, cohort)
        return True
    if link.edge_flows == 0:
        return False
    link.edge_rate = max(_spare_rate(link, services), 0.0) / link.edge_flows
    for service in services:
        if service.edge != NONE and service.rate <= link.edge_rate:
            link.edge_flows -= flows[service.edge].count
            _promote_cohort(service, flows, service.edge, link.edge_rank)
            service.edge = NONE
            return True
        behind = link.edge_rank - _worst_rank(service, flows, _FB)
        is_level = behind <= _RESOLUTION * (link.edge_rank + service.attained)
        if is_level and _is_gaining(link, service):
            cohort = _demote(service, flows, flows[service.last].partner, _FB)
            _join_edge(link, services, flows, cohort)
            return True
    return False


@inlined
def set_rates_fb(world: World) -> float:
    """Set the rates, and return the time until a flow is done or a cohort meets another."""
    link, services, flows = world.link, world.services, world.flows
    if link.stopped:
        return math.inf
    if _spare_rate(link, services) < -_MARGIN * link.spare:
        _make_room(link, services, flows)
    while _move_cohort(link, services, flows):
        pass
    soonest, meeting = ps.next_completion(link, services, flows), math.inf
    if link.edge_flows == 0:
        return soonest
    if link.queue != NONE:
        meeting = (flows[link.queue].key - link.edge_rank) / link.edge_rate
    for service in services:
        if _is_gaining(link, service):
            behind = link.edge_rank - _worst_rank(service, flows, _FB)
            meeting = min(meeting, behind / (service.rate - link.edge_rate))
        if service.edge != NONE and link.edge_rate:
            wait = (flows[flows[service.edge].members].key - link.edge_rank) / link.edge_rate
            if wait < soonest:
                soonest, link.due = wait, service.edge
    if meeting < soonest:
        soonest, link.due = meeting, NONE
    return soonest


@inlined
def serve_fb(world: World, seconds: float) -> None:
    """Send the leaders and the edge for a while."""
    if not world.link.stopped:
        ps.serve(world, seconds)
        world.link.edge_rank += world.link.edge_rate * seconds


@inlined
def handle_event_fb(world: World) -> None:
    """Complete the smallest flow of the cohort that is due, if one is."""
    link, flows = world.link, world.flows
    if link.due == NONE:
        return
    cohort, service = flows[link.due], world.services[flows[link.due].service]
    leads, done = link.due != service.edge, cohort.members
    if leads:
        _demote(service, flows, link.due, _FB)
    else:
        link.edge_flows -= 1
    cohort.members = pop(flows, done)
    cohort.count -= 1
    end_flow(world, done)
    if cohort.count == 0:
        _release_cohort(link, flows, link.due)
        service.edge = service.edge if leads else NONE
    elif leads:
        _promote_cohort(service, flows, link.due, cohort.key)


@inlined
def admit_fb(world: World, service: int, size: float) -> int:
    """Start a flow, as a leader until the rates are next set, and return its index."""
    index = start_flow(world, service, size)
    cohort = allocate(world.link, world.flows, service)
    _add_partner(world.link, world.flows, cohort)
    world.flows[index].key, world.flows[cohort].members = size, index
    _promote_cohort(world.services[service], world.flows, cohort, 0.0)
    return index
