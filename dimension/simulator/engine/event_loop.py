"""The event loop, compiled once for each discipline, and the probes that it sends.

A discipline is four functions: `admit` takes a flow in, `set_rates` returns the time to the
discipline's own next event, `serve` sends flows for a while, and `handle_event` carries it out.

A *probe* finds the time of a flow of one size, or of a service too rare to wait for. It slows the
flows around it, and so itself, so it is sent as a real flow into a throwaway copy of the link. Time
is cut into slots, with one probe at a random moment in each, weighted by the slot's length: it sees
what a Poisson arrival would, however the lengths are chosen. They are chosen so that probes take
about half of the work. Under bursts, or from few subscribers, arrivals favour some moments, so a
probe is also weighted by their rate at its own.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from dimension.simulator.engine import arrivals, messages, ps, ranked
from dimension.simulator.engine.bookkeeping import has_room, record_sojourn
from dimension.simulator.engine.compiled import compile_kernel, compiled, inlined
from dimension.simulator.engine.draws import draw, scramble
from dimension.simulator.engine.state import NONE, PENDING, LinkState, Probe, World

#: loop(world, twin, until, patience) runs `world` to the time `until`, giving each probe
#: at most `patience` events in `twin`. It returns False if it stopped early for lack of records.
Loop: TypeAlias = Callable[[World, World, float, int], bool]

_DISCIPLINES = {
    "ps": (ps.admit, ps.set_rates, ps.serve, ps.handle_event),
    "fb": (ranked.admit_fb, ranked.set_rates_fb, ranked.serve_fb, ranked.handle_event_fb),
    "srpt": (ranked.admit_srpt, ranked.set_rates_srpt, ranked.serve_srpt, ranked.handle_event_srpt),
    "messages": (messages.admit, messages.set_rates, messages.serve, messages.handle_event),
}

#: Records copied in the time of one event.
_COPIES_PER_EVENT = 16


def _compile_arrival(discipline: str) -> Callable[[World, int], None]:
    """A function that offers the link a flow of a service."""
    admit = _DISCIPLINES[discipline][0]

    def arrival(world: World, index: int) -> None:
        link, service, tally = world.link, world.services[index], world.tallies[index]
        size = draw(service.sizes, world.points)
        # A probe takes a random place in its group.
        awaited = link.probe == PENDING and index == link.probe_from
        is_probe = awaited and not arrivals.group_continues(service)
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
        more = (awaited and not is_probe) or arrivals.group_continues(service)
        arrivals.schedule_arrival(service, more)

    arrival.__qualname__ = f"arrival_{discipline}"
    return inlined(arrival)


def _compile_run(discipline: str) -> Callable[[World, float, int], bool]:
    """A function that runs a world to a time, or a copy until its probe is done or given up."""
    _, set_rates, serve, handle_event = _DISCIPLINES[discipline]
    arrival = _compile_arrival(discipline)

    def run(world: World, until: float, last_event: int) -> bool:
        link = world.link
        while not (link.probing and (link.probe == NONE or link.events >= last_event)):
            stamps = link.present if link.transmitter.batches else 0
            if link.in_use + stamps + 4 > len(world.flows):  # the next event may lack records
                return False
            wait, gap = set_rates(world), min(link.next_outside, until) - link.now
            seconds = max(min(wait, gap), 0.0)
            serve(world, seconds)
            _advance_clocks(world, seconds)
            if wait > gap and until < link.next_outside:
                return True
            link.events += 1
            if wait <= gap:
                handle_event(world)
                continue
            service = link.source - len(world.calls)
            if service < 0:
                arrivals.handle_call_event(world, link.source)
            elif service == len(world.services):
                arrivals.switch_interruption(link, world.points)
            elif arrivals.run_source_event(world.services[service]):
                arrival(world, service)
            arrivals.find_next_event(world)
        return True

    run.__qualname__ = f"run_{discipline}"
    return compiled(run)


@cache
def compile_loop(discipline: str) -> Loop:
    """The compiled loop for ``ps``, ``fb``, ``srpt`` or ``messages``."""
    run = _compile_run(discipline)

    def loop(world: World, twin: World, until: float, patience: int) -> bool:
        arrivals.find_next_event(world)
        while True:
            due, time = _next_probe(world.probes)
            if not run(world, min(time, until), patience):
                return False
            if time > until:
                return True
            _launch_probe(world, twin, world.probes[due])
            if not run(twin, math.inf, twin.link.events + patience):
                return False
            _record_probe(world, twin.link, world.probes[due])

    return compile_kernel(loop, discipline)


@compiled
def _next_probe(probes: list[Probe]) -> tuple[int, float]:
    """The series whose probe is next, and its time."""
    first, time = 0, math.inf
    for index in range(len(probes)):
        if probes[index].next_time < time:
            first, time = index, probes[index].next_time
    return first, time


@inlined
def _launch_probe(world: World, twin: World, probe: Probe) -> None:
    """Make `twin` a copy of `world` that tallies nothing, in which a probe is about to arrive."""
    twin.frame[0] = world.frame[0]
    for index in range(len(world.calls)):
        twin.calls[index] = world.calls[index]
    for index in range(len(world.services)):
        twin.services[index] = world.services[index]
    for index in range(world.link.touched):
        twin.flows[index] = world.flows[index]
    copy, service = twin.link, twin.services[probe.arrives_as]
    copy.probing, copy.probe_from, copy.probe_as = True, probe.arrives_as, probe.measured_as
    copy.probe = PENDING if arrivals.attempt_rate(service) else NONE
    copy.probe_size, copy.probe_time = draw(probe.sizes, world.points), -1.0
    service.in_group, service.next_arrival = True, copy.now
    copy.next_outside, copy.source = copy.now, len(world.calls) + probe.arrives_as


@inlined
def _record_probe(world: World, copy: LinkState, probe: Probe) -> None:
    """Tally what became of a probe, and pick the time of the next."""
    tally, service = world.tallies[probe.row], world.services[probe.arrives_as]
    weight = probe.stride * arrivals.attempt_rate(service) / (1 - service.more)
    tally.arrivals += weight
    tally.refused += weight * copy.probe_refused
    tally.truncated += weight * copy.probe_cut
    seconds = copy.probe_time
    if copy.probe != NONE:
        tally.abandoned += weight
        seconds = copy.now - world.link.now
    if seconds >= 0:
        record_sojourn(world, probe.row, seconds, copy.probe_size, weight)
    probe.launched += 1
    probe.cost += copy.events - world.link.events + world.link.touched / _COPIES_PER_EVENT
    probe.slot += probe.stride
    # Slots end on multiples of a power of two, so that runs at nearby capacities share them.
    wanted, grid = max(probe.cost / probe.launched, probe.cost - 2 * probe.slot), 1
    while grid < wanted:
        grid *= 2
    probe.stride = grid - probe.slot % grid
    along = scramble(probe.stream.counter + np.uint64(probe.slot))
    probe.next_time = (probe.slot + along * probe.stride) * probe.tick


@inlined
def _advance_clocks(world: World, seconds: float) -> None:
    """Move the clocks, and the sums over time."""
    link = world.link
    link.now += seconds
    link.busy += seconds
    if not link.probing:
        most = link.left * link.transmitter.boost
        for index in range(len(world.services)):
            service, tally = world.services[index], world.tallies[index]
            tally.presence += service.present * seconds
            # Interruptions count at their long-run share, which keeps chance out of overload.
            full, faded = min(most, service.top_rate), min(most * link.kept, service.top_rate)
            tally.supply += (faded + link.up_share * (full - faded)) * seconds
