"""What happens to a link whatever its discipline: calls come and go, and interruptions."""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import draw, exponential, uniform
from dimension.simulator.ledger import ROUNDING, guaranteed
from dimension.simulator.state import Link, World
from queues.arguments import Floats


@inlined
def find_next(world: World) -> None:
    """Note the time and the source of the next call event, arrival or interruption."""
    link, calls, services = world.link, world.calls, world.services
    soonest, source = link.next_switch, len(calls) + len(services)
    for index in range(len(calls)):
        if calls[index].next_event < soonest:
            soonest, source = calls[index].next_event, index
    for index in range(len(services)):
        if services[index].next_arrival < soonest:
            soonest, source = services[index].next_arrival, len(calls) + index
    link.next_outside, link.source = soonest, source


@inlined
def call_event(world: World, index: int) -> None:
    """Let a call arrive or end.

    Refused calls are followed to their ends too, and an end is that of a carried call in
    proportion. The times of events therefore do not depend on the capacity.
    """
    link, calls = world.link, world.calls[index]
    pick = uniform(calls.stream) * (calls.arrival_rate + calls.potential / calls.holding)
    if pick <= calls.arrival_rate:
        promised = link.taken + (guaranteed(world) if link.integrated else 0.0)
        fits = promised + calls.rate + calls.reserve <= link.call_pool * ROUNDING
        calls.potential += 1
        calls.present += fits
        if not link.probing:
            tally = world.tallies[len(world.services) + index]
            tally.arrivals += 1
            tally.refused += not fits
    else:
        calls.potential -= 1
        calls.present -= (pick - calls.arrival_rate) * calls.holding < calls.present
    pace = calls.arrival_rate + calls.potential / calls.holding
    calls.next_event = link.now + exponential(calls.stream) / pace if pace else math.inf
    link.taken = 0.0
    for other in range(len(world.calls)):
        link.taken += world.calls[other].present * world.calls[other].rate
    if link.lends:
        link.spare = link.capacity - link.taken if link.taken * ROUNDING < link.capacity else 0.0


@compiled
def switch(link: Link, rows: Floats) -> None:
    """Begin or end an interruption."""
    link.interrupted = not link.interrupted
    link.next_switch = link.now + draw(link.spell if link.interrupted else link.uptime, rows)


@inlined
def pass_time(world: World, seconds: float) -> None:
    """Move the clocks, and the sums over time."""
    link = world.link
    link.now += seconds
    link.busy += seconds
    if not link.probing:
        for index in range(len(world.services)):
            service, tally = world.services[index], world.tallies[index]
            tally.presence += service.present * seconds
            tally.supply += min(link.spare * world.transmitter.boost, service.top_rate) * seconds
