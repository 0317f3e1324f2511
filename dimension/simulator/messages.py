"""One message at a time: fifo, priority and preemptive, with deadlines and retransmission.

The queue is a heap by rank and ticket. A message that may be cut short has a timer, its partner,
in a second heap. One that rejoins as a service with no arrivals of its own gets a stamp, from
which that service's time is measured.
"""

import math

from dimension.simulator.compiled import compiled, inlined
from dimension.simulator.draws import ABSENT, draw, uniform
from dimension.simulator.heap import merge, pop, remove
from dimension.simulator.ledger import allocate, enter, leave, record, release
from dimension.simulator.schedules import after_completion, catch_up, look, return_matters
from dimension.simulator.state import (
    AWAY,
    HELD,
    IDLE,
    NONE,
    ON_WIRE,
    QUEUED,
    SENDING,
    SOJOURN,
    TRUNCATE,
    Flow,
    FlowClass,
    Link,
    Transmitter,
    World,
)

_SENT, _RETURN, _EXPIRY = range(3)


@compiled
def _speed(link: Link, sender: Transmitter, service: FlowClass) -> float:
    """The rate at which a service would be sent now, but for an interruption."""
    return min(link.spare * (sender.boost if sender.boosted else 1.0), service.peak_rate)


@compiled
def _claim(message: Flow) -> float:
    """The bits that a message is still expected to send."""
    return max(message.left - message.excess, 0.0)


@compiled
def _enqueue(link: Link, services: list[FlowClass], flows: list[Flow], index: int) -> None:
    message = flows[index]
    message.place, message.key = QUEUED, services[message.sent_as].rank
    services[message.sent_as].backlog += _claim(message)
    link.queue = merge(flows, link.queue, index)


@compiled
def _dequeue(link: Link, services: list[FlowClass], flows: list[Flow], index: int) -> None:
    link.queue = remove(flows, link.queue, index)
    services[flows[index].sent_as].backlog -= _claim(flows[index])
    if link.queue == NONE:
        for at in range(len(services)):
            services[at].backlog = 0.0


@inlined
def _expected_wait(world: World, rank: float) -> float:
    """The work ahead of a new message at today's rates, after any vacation or interruption."""
    link, sender = world.link, world.transmitter
    if link.spare == 0:
        return math.inf
    wait = sender.away_for if sender.mode == AWAY else 0.0
    if link.stopped:
        wait = max(wait, link.next_switch - link.now)
    for at in range(len(world.services)):
        if world.services[at].rank <= rank:
            wait += world.services[at].backlog / _speed(link, sender, world.services[at])
    if sender.current != NONE:
        current = world.flows[sender.current]
        if current.key <= rank or not sender.preemptive:
            wait += _claim(current) / _speed(link, sender, world.services[current.sent_as])
    return wait


@compiled
def admit(world: World, service: int, size: float) -> int:
    """Queue a message and return its index, or NONE if its deadline refuses it."""
    link, sender, flows, own = world.link, world.transmitter, world.flows, world.services[service]
    deadline, excess = math.inf, 0.0
    if own.deadline.family != ABSENT:
        deadline = draw(own.deadline, world.rows)
        slack = deadline - _expected_wait(world, own.rank)
        excess = size - slack * _speed(link, sender, own)
        if slack < 0 or (own.rejection == SOJOURN and excess > 0):
            return NONE
    index = enter(world, service, size)
    message = flows[index]
    message.sent_as, message.left, message.excess = service, size, 0.0
    message.partner = message.stamps = NONE
    if own.rejection == TRUNCATE and deadline < math.inf:
        message.excess, message.partner = max(excess, 0.0), allocate(link, flows, service)
        flows[message.partner].key, flows[message.partner].partner = link.busy + deadline, index
        sender.timers = merge(flows, sender.timers, message.partner)
    _enqueue(link, world.services, flows, index)
    if sender.mode == IDLE:
        look(sender, link.present)
    return index


@compiled
def _depart(world: World, index: int) -> None:
    link, flows, message = world.link, world.flows, world.flows[index]
    if message.partner != NONE:
        world.transmitter.timers = remove(flows, world.transmitter.timers, message.partner)
        release(link, flows, message.partner)
    while message.stamps != NONE:
        stamp = message.stamps
        message.stamps, seconds = flows[stamp].sibling, link.busy - flows[stamp].arrived
        if not link.probing:
            record(world, flows[stamp].service, seconds, flows[stamp].bits, 1.0)
        elif index == link.probe and flows[stamp].service == link.probe_as:
            link.probe_time = seconds
        release(link, flows, stamp)
    leave(world, index)


@compiled
def _fails(service: FlowClass) -> bool:
    return service.retransmit > 0 and uniform(service.losses) < service.retransmit


@compiled
def _resend(world: World, index: int, service: int) -> None:
    """Make a message a new attempt of this service, with a ticket behind all others."""
    link, flows, message = world.link, world.flows, world.flows[index]
    link.tickets += 1
    message.sent_as, message.ticket, message.excess = service, link.tickets, 0.0
    message.left = draw(world.services[service].resent_sizes, world.rows)
    stamp = message.stamps
    while stamp != NONE and flows[stamp].service != service:
        stamp = flows[stamp].sibling
    if stamp == NONE and world.services[service].arrival_rate == 0:
        stamp = allocate(link, flows, service)
        flows[stamp].sibling, message.stamps = message.stamps, stamp
        if index == link.probe and service == link.probe_as:
            message.left = link.probe_size
        flows[stamp].bits = message.left


@inlined
def _complete(world: World) -> None:
    """Count a completion, and unless a batch goes on, let what was sent leave or rejoin."""
    link, sender = world.link, world.transmitter
    sender.quota -= 1
    if sender.batches and sender.quota > 0 and link.queue != NONE:
        return
    while sender.held != NONE:
        index = sender.held
        sender.held = pop(world.flows, index)
        service = world.services[world.flows[index].sent_as]
        if not service.at_once and _fails(service):
            _resend(world, index, service.retransmit_as)
            _enqueue(link, world.services, world.flows, index)
        else:
            _depart(world, index)
    if sender.batches:
        sender.quota = 0.0
    after_completion(sender, link.present, world.rows)


@inlined
def _cut(world: World) -> None:
    """Remove the message whose deadline has come, wherever it is."""
    link, sender, flows = world.link, world.transmitter, world.flows
    index = flows[sender.timers].partner
    if flows[index].place == QUEUED:
        _dequeue(link, world.services, flows, index)
    elif flows[index].place == HELD:
        sender.held = remove(flows, sender.held, index)
    else:
        sender.current = NONE
    if not link.probing:
        world.tallies[flows[index].service].truncated += 1
        flows[index].bits = max(flows[index].bits - flows[index].left, 0.0)
    elif index == link.probe:
        link.probe_cut = True
    _depart(world, index)


@inlined
def act(world: World) -> None:
    """End a message or a vacation, or cut a message short."""
    link, sender = world.link, world.transmitter
    if link.due == _RETURN:
        look(sender, link.present)
        return
    if link.due == _EXPIRY:
        _cut(world)
    else:
        message = world.flows[sender.current]
        service = world.services[message.sent_as]
        if service.at_once and _fails(service):
            _resend(world, sender.current, service.retransmit_as)
            # It stays on the wire, and if it is preempted it waits at the head of its rank.
            message.key, message.ticket = world.services[message.sent_as].rank, -message.ticket
            return
        message.place = HELD
        sender.held = merge(world.flows, sender.held, sender.current)
        sender.current = NONE
    if sender.mode == SENDING and sender.current == NONE:
        _complete(world)


@inlined
def plan(world: World) -> float:
    """Put the right message on the wire, and return the time to the transmitter's next event."""
    link, sender, flows, soonest = world.link, world.transmitter, world.flows, math.inf
    best, current = link.queue, sender.current
    if (
        sender.mode == SENDING
        and best != NONE
        and (current == NONE or (sender.preemptive and flows[best].key < flows[current].key))
    ):
        _dequeue(link, world.services, flows, best)
        if current != NONE:
            _enqueue(link, world.services, flows, current)
        sender.current, flows[best].place = best, ON_WIRE
    if sender.current != NONE:
        service = world.services[flows[sender.current].sent_as]
        service.rate = 0.0 if link.stopped else _speed(link, sender, service)
        if service.rate:
            soonest, link.due = flows[sender.current].left / service.rate, _SENT
    elif return_matters(sender, link.present):
        soonest, link.due = sender.away_for, _RETURN
    if sender.timers != NONE and flows[sender.timers].key - link.busy < soonest:
        soonest, link.due = flows[sender.timers].key - link.busy, _EXPIRY
    return soonest


@inlined
def advance(world: World, seconds: float) -> None:
    """Send, or stay away, for a while."""
    sender = world.transmitter
    if sender.mode == AWAY:
        sender.away_for -= seconds
        if not return_matters(sender, world.link.present):
            catch_up(sender, world.rows)
    if sender.current != NONE:
        message = world.flows[sender.current]
        message.left -= world.services[message.sent_as].rate * seconds
    if sender.boosted and not world.link.probing:
        world.tallies[0].boosted += seconds
