"""Calls come and go: first attempts, overflow from a trunk group, redials and ends.

Every time in a stream service is exponential, so its events compete on one clock. Refused direct
calls are followed to their ends too, and an end is that of a carried call in proportion. Without
subscribers or redials, the times of events therefore do not depend on the capacity.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import exponential, uniform
from dimension.simulator.ledger import ROUNDING, guaranteed
from dimension.simulator.outside import set_spare
from dimension.simulator.sources import switch_phase
from dimension.simulator.state import CallClass, Callers, Tally, World


@compiled
def _attempt_rates(calls: CallClass) -> tuple[float, float]:
    """First attempts a second: direct ones, and those of subscribers."""
    idle = calls.population - calls.subscribers.present - calls.subscribers.waiting
    return calls.direct_rate * calls.phase.factor, idle * calls.idle_rate * calls.phase.factor


@compiled
def schedule_calls(calls: CallClass, now: float) -> None:
    """Set the time of a stream service's next event."""
    direct, own = _attempt_rates(calls)
    ending = calls.direct.potential + calls.subscribers.present + calls.primary_busy
    waiting = calls.direct.waiting + calls.subscribers.waiting
    calls.event_rate = (
        direct + own + ending / calls.holding + waiting * calls.redial_rate + calls.phase.leaving
    )
    calls.next_event = (
        now + exponential(calls.stream) / calls.event_rate if calls.event_rate else math.inf
    )


@compiled
def _attempt(calls: CallClass, callers: Callers, tally: Tally, fits: bool, first: bool) -> None:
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
def _next_event(calls: CallClass, tally: Tally, fits: bool) -> None:
    """Carry out one of a service's events, each in proportion to its rate."""
    direct, own = _attempt_rates(calls)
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
            _attempt(calls, calls.direct, tally, fits, True)
    elif pick <= direct_ends:
        calls.direct.potential -= 1
        calls.direct.present -= (pick - direct) * calls.holding < calls.direct.present
    elif pick <= own_attempts:
        _attempt(calls, calls.subscribers, tally, fits, True)
    elif pick <= own_ends:
        calls.subscribers.present -= 1
    elif pick <= primary_ends:
        calls.primary_busy -= 1
    elif pick <= direct_redials:
        calls.direct.waiting -= 1
        _attempt(calls, calls.direct, tally, fits, False)
    elif pick <= direct_redials + calls.subscribers.waiting * calls.redial_rate:
        calls.subscribers.waiting -= 1
        _attempt(calls, calls.subscribers, tally, fits, False)
    elif calls.phase.leaving:
        switch_phase(calls.phase)


@inlined
def call_event(world: World, index: int) -> None:
    """Carry out the event that is due in a stream service."""
    link, calls = world.link, world.calls[index]
    promised = link.taken + (guaranteed(world) if link.integrated else 0.0)
    fits = promised + calls.rate + calls.reserve <= link.call_pool * ROUNDING
    _next_event(calls, world.tallies[len(world.services) + index], fits)
    schedule_calls(calls, link.now)
    link.taken = 0.0
    for other in range(len(world.calls)):
        each = world.calls[other]
        link.taken += (each.direct.present + each.subscribers.present) * each.rate
    set_spare(link)
