"""Where flows come from: Poisson arrivals and idle subscribers, in bursts and in groups.

The events of a service's sources compete on one clock. A group is a run of arrivals with no time
between them.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import exponential, uniform
from dimension.simulator.state import FlowClass, Phase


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
def brings_flow(service: FlowClass) -> bool:
    """Carry out the event that is due, and return whether it is an arrival."""
    if service.idle_rate or service.phase.leaving:
        arriving = attempt_rate(service)
        switching = 0.0 if service.in_group else service.phase.leaving
        pick = uniform(service.choices) * (arriving + switching)
        if pick > arriving:
            switch_phase(service.phase)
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
def group_goes_on(service: FlowClass) -> bool:
    """Whether another message of the same group follows."""
    return service.more > 0 and uniform(service.choices) < service.more


@compiled
def start_pause(service: FlowClass, now: float) -> None:
    """Make a subscriber idle. Its pause may end before any other event of the service."""
    service.idle += 1
    rate = service.idle_rate * service.phase.factor
    if rate:
        service.next_arrival = min(service.next_arrival, now + exponential(service.choices) / rate)
