"""The events that do not depend on the discipline: flow arrivals, calls and interruptions.

The sources of an elastic service, Poisson arrivals and idle subscribers, compete on one clock. A
group is a run of arrivals with no time between them.

Every time in a stream service is exponential, so its events compete on one clock too. Refused
direct calls are followed to their ends, and an end is that of a carried call in proportion. Without
subscribers or redials, the times of events therefore do not depend on the capacity.
"""

import math

from dimension.simulator.engine.bookkeeping import ROUNDING, sum_guarantees
from dimension.simulator.engine.compiled import compiled, inlined
from dimension.simulator.engine.draws import draw, exponential, uniform
from dimension.simulator.engine.state import (
    CallClass,
    Callers,
    FlowClass,
    LinkState,
    Phase,
    Tally,
    World,
)
from queues.arguments import Floats


@compiled
def switch_phase(phase: Phase) -> None:
    """Begin or end a burst."""
    phase.factor, phase.next_factor = phase.next_factor, phase.factor
    phase.leaving, phase.next_leaving = phase.next_leaving, phase.leaving


@inlined
def attempt_rate(service: FlowClass) -> float:
    """The flows, or groups of them, that arrive in a second just now."""
    return (service.direct_rate + service.idle * service.idle_rate) * service.phase.factor


@inlined
def run_source_event(service: FlowClass) -> bool:
    """Return whether an arrival is due. If the end of a burst or lull is, carry that out."""
    if service.idle_rate or service.phase.leaving:
        arriving = attempt_rate(service)
        switching = 0.0 if service.in_group else service.phase.leaving
        pick = uniform(service.choices) * (arriving + switching)
        if pick > arriving:
            switch_phase(service.phase)
            schedule_arrival(service, False)
            return False
        service.by_subscriber = pick > service.direct_rate * service.phase.factor
    return True


@inlined
def schedule_arrival(service: FlowClass, in_group: bool) -> None:
    """Set the time of the next event, which is now if a group goes on."""
    service.in_group = in_group
    if not in_group:
        rate = attempt_rate(service) + service.phase.leaving
        service.next_arrival += exponential(service.arrivals) / rate if rate else math.inf


@inlined
def group_continues(service: FlowClass) -> bool:
    """Whether another message of the same group follows."""
    return service.more > 0 and uniform(service.choices) < service.more


@compiled
def _first_attempt_rates(calls: CallClass) -> tuple[float, float]:
    """First attempts a second: direct ones, and those of subscribers."""
    idle = calls.population - calls.subscribers.present - calls.subscribers.waiting
    return calls.direct_rate * calls.phase.factor, idle * calls.idle_rate * calls.phase.factor


@compiled
def schedule_calls(calls: CallClass, now: float) -> None:
    """Set the time of a stream service's next event."""
    direct, own = _first_attempt_rates(calls)
    ending = calls.direct.potential + calls.subscribers.present + calls.primary_busy
    waiting = calls.direct.waiting + calls.subscribers.waiting
    rate = direct + own + ending / calls.holding + waiting * calls.redial_rate + calls.phase.leaving
    calls.event_rate = rate
    calls.next_event = now + exponential(calls.stream) / rate if rate else math.inf


@compiled
def _offer_call(calls: CallClass, callers: Callers, tally: Tally, fits: bool, first: bool) -> None:
    """Admit an attempt, or refuse it and perhaps let it wait to redial."""
    tally.arrivals += first
    tally.refused += first and not fits
    callers.present += fits
    callers.potential += fits or first
    if not fits and calls.redial and uniform(calls.choices) < calls.redial:
        if callers.waiting < calls.most_waiting:
            callers.waiting += 1
        else:
            tally.dropped += 1


@compiled
def _run_call_event(calls: CallClass, tally: Tally, fits: bool) -> None:
    """Carry out one of a service's events, each in proportion to its rate."""
    direct, own = _first_attempt_rates(calls)
    direct_ends = direct + calls.direct.potential / calls.holding
    own_attempts = direct_ends + own
    own_ends = own_attempts + calls.subscribers.present / calls.holding
    primary_ends = own_ends + calls.primary_busy / calls.holding
    direct_redials = primary_ends + calls.direct.waiting * calls.redial_rate
    pick = uniform(calls.stream) * calls.event_rate
    if pick <= direct:
        if calls.primary_busy < calls.primary_trunks:
            calls.primary_busy += 1
        elif calls.passed_on == 1 or uniform(calls.choices) < calls.passed_on:
            _offer_call(calls, calls.direct, tally, fits, True)
    elif pick <= direct_ends:
        calls.direct.potential -= 1
        calls.direct.present -= (pick - direct) * calls.holding < calls.direct.present
    elif pick <= own_attempts:
        _offer_call(calls, calls.subscribers, tally, fits, True)
    elif pick <= own_ends:
        calls.subscribers.present -= 1
    elif pick <= primary_ends:
        calls.primary_busy -= 1
    elif pick <= direct_redials:
        calls.direct.waiting -= 1
        _offer_call(calls, calls.direct, tally, fits, False)
    elif pick <= direct_redials + calls.subscribers.waiting * calls.redial_rate:
        calls.subscribers.waiting -= 1
        _offer_call(calls, calls.subscribers, tally, fits, False)
    elif calls.phase.leaving:
        switch_phase(calls.phase)


@inlined
def handle_call_event(world: World, index: int) -> None:
    """Carry out the event that is due in a stream service."""
    link, calls = world.link, world.calls[index]
    promised = link.taken + (sum_guarantees(world) if link.integrated else 0.0)
    fits = promised + calls.rate + calls.reserve <= link.call_pool * ROUNDING
    _run_call_event(calls, world.tallies[len(world.services) + index], fits)
    schedule_calls(calls, link.now)
    link.taken = 0.0
    for each in world.calls:
        link.taken += (each.direct.present + each.subscribers.present) * each.rate
    set_spare(link)


@inlined
def find_next_event(world: World) -> None:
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


@compiled
def set_spare(link: LinkState) -> None:
    """Set the rate for flows, from what calls take and any interruption."""
    if link.lends:
        link.left = link.capacity - link.taken if link.taken * ROUNDING < link.capacity else 0.0
    link.stopped = link.interrupted and link.kept == 0
    link.spare = link.left * (link.kept if link.interrupted and link.kept else 1.0)


@compiled
def switch_interruption(link: LinkState, points: Floats) -> None:
    """Begin or end an interruption."""
    link.interrupted = not link.interrupted
    link.next_switch = link.now + draw(link.spell if link.interrupted else link.uptime, points)
    set_spare(link)
