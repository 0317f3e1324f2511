"""Processor sharing with weights, peak rates and guaranteed rates.

All flows of a service have one rate, so one counter of attained bits serves them all, and a heap
orders them by the count at which each is done. An event takes time logarithmic in their number.
"""

import math

from dimension.simulator.engine.bookkeeping import end_flow, start_flow, sum_guarantees
from dimension.simulator.engine.compiled import compiled, inlined
from dimension.simulator.engine.heap import merge, pop
from dimension.simulator.engine.state import NONE, Flow, FlowClass, LinkState, World


@compiled
def _rate_at(service: FlowClass, level: float) -> float:
    """A flow's weight times the level, kept between its guaranteed and peak rates."""
    return min(max(service.weight * level, service.min_rate), service.peak_rate)


@inlined
def _demand(services: list[FlowClass], level: float) -> float:
    """The rate that all flows present would take at this level."""
    total = 0.0
    for service in services:
        total += service.present * _rate_at(service, level)
    return total


@inlined
def _water_level(services: list[FlowClass], rate: float) -> float:
    """The highest level that fits. Demand is linear in it between the services' bounds."""
    level = 0.0
    for service in services:
        for bound in (service.min_rate / service.weight, service.peak_rate / service.weight):
            if service.present and level < bound < math.inf and _demand(services, bound) <= rate:
                level = bound
    slope = 0.0
    for service in services:
        if service.min_rate / service.weight <= level < service.peak_rate / service.weight:
            slope += service.present * service.weight
    return level + max(rate - _demand(services, level), 0.0) / slope if slope else level


@inlined
def set_rates(world: World) -> float:
    """Set the rates, and return the time to the next completion."""
    link, services = world.link, world.services
    level = _water_level(services, link.spare)
    share = 0.0 if link.stopped else 1.0
    if link.interrupted and link.kept and sum_guarantees(world) > link.spare:
        share = link.spare / sum_guarantees(world)  # a fade cuts all guarantees alike
    for service in services:
        service.rate = share * _rate_at(service, level)
    return next_completion(link, services, world.flows)


@inlined
def next_completion(link: LinkState, services: list[FlowClass], flows: list[Flow]) -> float:
    """The time until the root of some service's heap is done. That flow becomes the one due."""
    soonest = math.inf
    for service in services:
        if service.heap != NONE and service.rate:
            wait = (flows[service.heap].key - service.attained) / service.rate
            if wait < soonest:
                soonest, link.due = wait, service.heap
    return soonest


@inlined
def serve(world: World, seconds: float) -> None:
    """Send each service's flows at its rate for a while; under fb and srpt, its leaders."""
    for service in world.services:
        service.attained += service.rate * seconds


@inlined
def handle_event(world: World) -> None:
    """Complete the flow that is due."""
    done = world.link.due
    world.services[world.flows[done].service].heap = pop(world.flows, done)
    end_flow(world, done)


@inlined
def admit(world: World, service: int, size: float) -> int:
    """Start a flow, and return its index."""
    own = world.services[service]
    if own.present == 0:
        own.attained = 0.0
    index = start_flow(world, service, size)
    world.flows[index].key = own.attained + size
    own.heap = merge(world.flows, own.heap, index)
    return index
