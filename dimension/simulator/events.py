"""The event loop, compiled once for each way of serving flows.

A discipline is a module of four functions: `admit` takes a flow in, `plan` sets the rates and
returns the time to the discipline's own next event, `advance` serves for a while, and `act`
carries that event out.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

from dimension.simulator import fb, messages, ps, srpt
from dimension.simulator.calls import call_event
from dimension.simulator.compiled import compiled, inlined, kernel
from dimension.simulator.draws import draw
from dimension.simulator.ledger import has_room
from dimension.simulator.outside import find_next, pass_time, switch
from dimension.simulator.probes import first_due, launch, settle
from dimension.simulator.sources import brings_flow, group_goes_on, schedule_arrival
from dimension.simulator.state import NONE, PENDING, Probe, World

#: loop(world, twin, probes, until, patience) runs `world` to the time `until`, giving each probe
#: at most `patience` events in `twin`. It returns False if it stopped early for lack of records.
Loop: TypeAlias = Callable[[World, World, list[Probe], float, int], bool]

_DISCIPLINES = {"ps": ps, "fb": fb, "srpt": srpt, "messages": messages}


@inlined
def _is_full(world: World) -> bool:
    """Whether the next event might need more records than the pool has left."""
    stamps = world.link.present if world.transmitter.batches else 0
    return world.link.in_use + stamps + 4 > len(world.flows)


def _arrival(discipline: str) -> Callable[[World, int], None]:
    """A function that offers the link a flow of a service."""
    admit = _DISCIPLINES[discipline].admit

    def arrival(world: World, index: int) -> None:
        link, service, tally = world.link, world.services[index], world.tallies[index]
        size = draw(service.sizes, world.rows)
        # A probe takes a random place in its group.
        awaited = link.probe == PENDING and index == link.probe_from
        is_probe = awaited and not group_goes_on(service)
        if is_probe and index == link.probe_as:
            size = link.probe_size
        tally.arrivals += 1
        if service.present >= service.ceiling and not is_probe:
            tally.dropped += 1
        else:
            flow = admit(world, index, size) if has_room(world, index) else NONE
            tally.refused += flow == NONE
            if is_probe:
                link.probe, link.probe_refused = flow, flow == NONE
        schedule_arrival(service, (awaited and not is_probe) or group_goes_on(service))

    arrival.__qualname__ = f"arrival_{discipline}"
    return inlined(arrival)


def _runner(discipline: str) -> Callable[[World, float, int], bool]:
    """A function that runs a world to a time, or a copy until its probe is done or given up."""
    rules, arrival = _DISCIPLINES[discipline], _arrival(discipline)
    plan, advance, act = rules.plan, rules.advance, rules.act

    def run(world: World, until: float, last_event: int) -> bool:
        link = world.link
        while not (link.probing and (link.probe == NONE or link.events >= last_event)):
            if _is_full(world):
                return False
            wait, gap = plan(world), min(link.next_outside, until) - link.now
            seconds = max(min(wait, gap), 0.0)
            advance(world, seconds)
            pass_time(world, seconds)
            if wait > gap and until < link.next_outside:
                return True
            link.events += 1
            if wait <= gap:
                act(world)
                continue
            service = link.source - len(world.calls)
            if service < 0:
                call_event(world, link.source)
            elif service == len(world.services):
                switch(link, world.rows)
            elif brings_flow(world.services[service]):
                arrival(world, service)
            else:
                schedule_arrival(world.services[service], False)
            find_next(world)
        return True

    run.__qualname__ = f"run_{discipline}"
    return compiled(run)


@cache
def event_loop(discipline: str) -> Loop:
    """The compiled loop for ``ps``, ``fb``, ``srpt`` or ``messages``."""
    run = _runner(discipline)

    def loop(world: World, twin: World, probes: list[Probe], until: float, patience: int) -> bool:
        find_next(world)
        while True:
            due, time = first_due(probes)
            if not run(world, min(time, until), patience):
                return False
            if time > until:
                return True
            launch(world, twin, probes[due])
            if not run(twin, math.inf, twin.link.events + patience):
                return False
            settle(world, twin.link, probes[due])

    return kernel(loop, discipline)
