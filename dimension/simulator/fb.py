"""Least attained service first: each flow in turn takes up to its peak rate, and ties share.

Flows of a service that have had the same bits stay level for good, as a cohort with a heap by
size. Cohorts are stacked with the least served on top, and those from `link.queue` up are being
sent. Only the lowest of these, the edge, can be below their peak rates.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.heap import merge, pop
from dimension.simulator.ledger import ROUNDING, available, enter, leave
from dimension.simulator.state import NONE, Cohort, Flow, FlowClass, Link, World


@compiled
def _regroup(link: Link, stack: list[Cohort], flows: list[Flow]) -> None:
    """Put the cohorts that moved back in order, join those that met, and drop empty ones."""
    height, held = max(link.queue, 0), len(stack) - 1
    for moved in range(height, link.cohorts):
        stack[held] = stack[moved]
        cohort, at, joined = stack[held], height, stack[held].flows == 0
        while not joined and at and stack[at - 1].attained <= cohort.attained * ROUNDING:
            at -= 1
            other = stack[at]
            if cohort.attained <= other.attained * ROUNDING:
                cohort.attained = other.attained
                if other.service == cohort.service:
                    other.heap = merge(flows, other.heap, cohort.heap)
                    other.flows += cohort.flows
                    joined = True
        if not joined:
            for above in range(height, at, -1):
                stack[above] = stack[above - 1]
            stack[at] = stack[held]
            height += 1
    link.cohorts = height


@compiled
def _level(
    stack: list[Cohort], services: list[FlowClass], low: int, top: int, rate: float
) -> float:
    """The equal share of `rate` among tied cohorts; infinite if all fit at their peak rates."""
    level = 0.0
    while True:
        rest, sharing = rate, 0
        for at in range(low, top):
            peak_rate = services[stack[at].service].peak_rate
            if peak_rate <= level:
                rest -= stack[at].flows * peak_rate
            else:
                sharing += stack[at].flows
        if sharing == 0:
            return math.inf
        if rest / sharing <= level:
            return level
        level = rest / sharing


@inlined
def _share(world: World) -> float:
    """Set the rates from the top down to the edge, and return the share there."""
    link, stack = world.link, world.cohorts
    rest, low, level = available(link), link.cohorts, math.inf
    while low and level == math.inf:
        top = low
        while low and stack[low - 1].attained == stack[top - 1].attained:
            low -= 1
        level = _level(stack, world.services, low, top, rest)
        for at in range(low, top):
            stack[at].rate = min(level, world.services[stack[at].service].peak_rate)
            rest -= stack[at].flows * stack[at].rate
    link.queue = low
    return level


@inlined
def plan(world: World) -> float:
    """Set the rates, and return the time until a flow is done or a cohort meets the next."""
    link, stack = world.link, world.cohorts
    _regroup(link, stack, world.flows)
    level, soonest, edge = _share(world), math.inf, link.queue
    link.due = NONE
    if edge and level:
        soonest = (stack[edge - 1].attained - stack[edge].attained) / level
    for at in range(edge, link.cohorts):
        cohort = stack[at]
        if cohort.rate > level:
            meeting = (stack[edge].attained - cohort.attained) / (cohort.rate - level)
            if meeting < soonest:
                soonest, link.due = meeting, NONE
        if cohort.rate:
            wait = (world.flows[cohort.heap].key - cohort.attained) / cohort.rate
            if wait < soonest:
                soonest, link.due = wait, at
    return soonest


@inlined
def advance(world: World, seconds: float) -> None:
    """Serve the flows for a while."""
    for at in range(world.link.queue, world.link.cohorts):
        world.cohorts[at].attained += world.cohorts[at].rate * seconds


@inlined
def act(world: World) -> None:
    """Complete the flow that is due, if one is."""
    if world.link.due != NONE:
        cohort = world.cohorts[world.link.due]
        done = cohort.heap
        cohort.heap = pop(world.flows, done)
        cohort.flows -= 1
        leave(world, done)


@inlined
def admit(world: World, service: int, size: float) -> int:
    """Start a flow, and return its index."""
    index = enter(world, service, size)
    world.flows[index].key = size
    cohort = world.cohorts[world.link.cohorts]
    cohort.heap, cohort.service, cohort.flows, cohort.attained = index, service, 1, 0.0
    world.link.cohorts += 1
    return index
