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
from dimension.simulator.compiled import compiled, inlined, kernel
from dimension.simulator.draws import draw, exponential
from dimension.simulator.ledger import has_room
from dimension.simulator.outside import call_event, find_next, pass_time, switch
from dimension.simulator.probes import copy_world, first_due, settle
from dimension.simulator.state import NONE, Probe, World

#: loop(world, twin, probes, until, patience) runs `world` to the time `until`, giving each probe
#: at most `patience` events in `twin`. It returns False if it stopped early for lack of records.
Loop: TypeAlias = Callable[[World, World, list[Probe], float, int], bool]

_DISCIPLINES = {"ps": ps, "fb": fb, "srpt": srpt, "messages": messages}


@inlined
def _is_full(world: World) -> bool:
    """Whether the next event might need more records than the pool has left."""
    stamps = world.link.present if world.transmitter.batches else 0
    return world.link.in_use + stamps + 4 > len(world.flows)


@inlined
def _arrival(world: World, index: int) -> float:
    """Count an arrival and set the time of the next. Return its size, or NONE if it is dropped."""
    service, tally = world.services[index], world.tallies[index]
    service.next_arrival += exponential(service.arrivals) / service.arrival_rate
    size = draw(service.sizes, world.rows)
    tally.arrivals += 1
    if service.present < service.ceiling:
        return size
    tally.dropped += 1
    return NONE


def _runner(discipline: str) -> Callable[[World, float, int], bool]:
    """A function that runs a world to a time, or a copy until its probe is done or given up."""
    rules = _DISCIPLINES[discipline]
    admit, plan, advance, act = rules.admit, rules.plan, rules.advance, rules.act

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
            else:
                size = _arrival(world, service)
                if size >= 0 and (not has_room(world, service) or admit(world, service, size) < 0):
                    world.tallies[service].refused += 1
            find_next(world)
        return True

    run.__qualname__ = f"run_{discipline}"
    return compiled(run)


@cache
def event_loop(discipline: str) -> Loop:
    """The compiled loop for ``ps``, ``fb``, ``srpt`` or ``messages``."""
    run, admit = _runner(discipline), _DISCIPLINES[discipline].admit

    def loop(world: World, twin: World, probes: list[Probe], until: float, patience: int) -> bool:
        find_next(world)
        while True:
            due, time = first_due(probes)
            if not run(world, min(time, until), patience):
                return False
            if time > until:
                return True
            probe, copy = probes[due], twin.link
            copy_world(world, twin)
            copy.probe_as, copy.probe_size = probe.measured_as, draw(probe.sizes, world.rows)
            copy.probe_time, size = -1.0, copy.probe_size
            if probe.arrives_as != probe.measured_as:
                size = draw(twin.services[probe.arrives_as].sizes, world.rows)
            if has_room(twin, probe.arrives_as):
                copy.probe = admit(twin, probe.arrives_as, size)
            admitted = copy.probe != NONE
            if not run(twin, math.inf, copy.events + patience):
                return False
            settle(world, copy, probe, admitted)

    return kernel(loop, discipline)
