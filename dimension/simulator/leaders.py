"""The best-ranked flows under fb and srpt, which are all sent at their peak rates.

One counter of attained bits serves all the leaders of a service. They are in two heaps: by when
each is done, and, through a partner record, worst rank first. An entry stands for `count` flows.
Its rank is a number of bits, the lower the better, which moves by `trend` for each bit sent.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.heap import merge, remove
from dimension.simulator.ledger import allocate
from dimension.simulator.state import Flow, FlowClass, Link

#: Ranks closer than this share of the counters that they come from are equal.
RESOLUTION = 1e-14


@compiled
def pair(link: Link, flows: list[Flow], index: int) -> None:
    """Make a record an entry for one flow, with the partner that it needs as a leader."""
    partner = allocate(link, flows, flows[index].service)
    flows[index].partner, flows[index].count = partner, 1
    flows[partner].partner, flows[partner].ticket = index, -flows[index].ticket


@compiled
def promote(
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
def demote(service: FlowClass, flows: list[Flow], index: int, trend: float) -> int:
    """Take an entry out of the leaders, with its rank as its key, and return it."""
    entry = flows[index]
    service.heap = remove(flows, service.heap, index)
    service.last = remove(flows, service.last, entry.partner)
    service.leaders -= entry.count
    entry.key = trend * service.attained - flows[entry.partner].key
    return index


@inlined
def last_rank(service: FlowClass, flows: list[Flow], trend: float) -> float:
    """The worst rank among a service's leaders."""
    return trend * service.attained - flows[service.last].key if service.leaders else -math.inf


@inlined
def last_service(services: list[FlowClass], flows: list[Flow], trend: float) -> FlowClass:
    """The service that has the worst-ranked leader."""
    last = 0
    for at in range(1, len(services)):
        if last_rank(services[at], flows, trend) > last_rank(services[last], flows, trend):
            last = at
    return services[last]


@inlined
def unclaimed(link: Link, services: list[FlowClass]) -> float:
    """The rate that the leaders leave, which is negative if there are too many."""
    rest = link.spare
    for at in range(len(services)):
        rest -= services[at].leaders * services[at].rate
    return rest


@inlined
def first_done(link: Link, services: list[FlowClass], flows: list[Flow]) -> float:
    """The time until a leader is done. It becomes the one that is due."""
    soonest = math.inf
    for at in range(len(services)):
        service = services[at]
        if service.leaders:
            wait = (flows[service.heap].key - service.attained) / service.rate
            if wait < soonest:
                soonest, link.due = wait, service.heap
    return soonest


@inlined
def send(services: list[FlowClass], seconds: float) -> None:
    """Serve the leaders for a while."""
    for at in range(len(services)):
        services[at].attained += services[at].rate * seconds
