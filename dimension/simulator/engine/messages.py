"""One message at a time: fifo, priority and preemptive, with deadlines, retransmission, vacations.

The queue is a heap by rank and ticket. A message that may be cut short has a timer, its partner,
in a second heap. One that rejoins as a service with no arrivals of its own gets a stamp, from
which that service's time is measured. Each vacation schedule is a setting of a few rules.
"""

import math

from dimension.link.model import LinkModel
from dimension.simulator.engine.bookkeeping import (
    allocate,
    end_flow,
    record_sojourn,
    release,
    start_flow,
)
from dimension.simulator.engine.compiled import compiled, inlined
from dimension.simulator.engine.draws import ABSENT, DETERMINISTIC, EXPONENTIAL, draw, uniform
from dimension.simulator.engine.heap import merge, pop, remove
from dimension.simulator.engine.state import NONE, Flow, FlowClass, LinkState, Transmitter, World
from queues.arguments import Floats

#: What a transmitter is doing.
_IDLE, _SENDING, _AWAY = range(3)
#: Where a message is: in the queue, on the wire, or sent and waiting for the rest of its batch.
_QUEUED, _ON_WIRE, _HELD = range(3)
#: What a deadline does.
REJECTIONS = ("wait", "truncate", "sojourn")
_WAIT, _TRUNCATE, _SOJOURN = range(3)
#: The transmitter's own events.
_SENT, _RETURN, _EXPIRY = range(3)


def set_schedule(sender: Transmitter, link: LinkModel) -> None:
    """Turn a link's discipline, schedule and boost into the transmitter's rules."""
    vacations, boost = link.vacations, link.boost
    schedule = vacations.schedule if vacations else "n-policy"
    limit = (vacations and vacations.limit) or 1
    chance = vacations.probability if vacations and schedule == "bernoulli" else None
    sender.preemptive = link.discipline == "preemptive"
    sender.gated = schedule in ("gated", "g-limited")
    sender.waits = schedule in ("single", "n-policy")
    sender.batches = schedule == "batch"
    sender.needs = limit if schedule in ("batch", "n-policy") else 1
    sender.most_sent = limit if schedule in ("g-limited", "e-limited", "batch") else math.inf
    sender.most_cleared = {"decrementing": 1, "g-decrementing": limit}.get(schedule, math.inf)
    sender.stay = 1.0 if chance is None else chance
    sender.boost = boost.factor if boost else 1.0
    sender.boost_above = boost.above if boost else math.inf
    sender.boost_until = boost.until if boost else math.inf
    sender.mode = _IDLE if sender.waits else _AWAY
    sender.current = sender.held = sender.timers = NONE


@compiled
def _poll_queue(sender: Transmitter, present: int) -> None:
    """Begin a visit if enough messages wait; otherwise go idle, or stay away."""
    if present >= sender.needs:
        sender.mode = _SENDING
        sender.quota = min(sender.most_sent, present) if sender.gated else sender.most_sent
        sender.floor = max(present - sender.most_cleared, 0.0)
    elif sender.waits:
        sender.mode = _IDLE


@compiled
def _return_matters(sender: Transmitter, present: int) -> bool:
    """Whether the transmitter is away and will do anything but leave again on its return."""
    return sender.mode == _AWAY and (sender.waits or present >= sender.needs)


@compiled
def _skip_idle_vacations(sender: Transmitter, points: Floats) -> None:
    """Pass the vacations that ended with nothing to send, up to the one under way."""
    if sender.away_for < 0:
        if sender.vacation.family == DETERMINISTIC:
            sender.away_for %= sender.vacation.average
        elif sender.vacation.family == EXPONENTIAL:
            sender.away_for = 0.0
        while sender.away_for <= 0:
            sender.away_for += draw(sender.vacation, points)


@compiled
def _apply_schedule(sender: Transmitter, present: int, points: Floats) -> None:
    """Set the boost by the messages left, and end the visit if the schedule says so."""
    sender.boosted = present > (sender.boost_until if sender.boosted else sender.boost_above)
    tired = sender.stay < 1 and uniform(sender.choices) > sender.stay
    if tired or sender.quota <= 0 or present <= sender.floor:
        if sender.vacation.family == ABSENT:
            sender.mode = _IDLE
        else:
            sender.mode, sender.away_for = _AWAY, draw(sender.vacation, points)


@compiled
def _speed(link: LinkState, service: FlowClass) -> float:
    """The rate at which a service would be sent now, but for an interruption."""
    boost = link.transmitter.boost if link.transmitter.boosted else 1.0
    return min(link.spare * boost, service.peak_rate)


@compiled
def _expected_bits(message: Flow) -> float:
    """The bits that a message is still expected to send."""
    return max(message.left - message.excess, 0.0)


@compiled
def _enqueue(link: LinkState, services: list[FlowClass], flows: list[Flow], index: int) -> None:
    message = flows[index]
    message.place, message.key = _QUEUED, services[message.sent_as].rank
    services[message.sent_as].backlog += _expected_bits(message)
    link.queue = merge(flows, link.queue, index)


@compiled
def _dequeue(link: LinkState, services: list[FlowClass], flows: list[Flow], index: int) -> None:
    link.queue = remove(flows, link.queue, index)
    services[flows[index].sent_as].backlog -= _expected_bits(flows[index])
    if link.queue == NONE:
        for service in services:
            service.backlog = 0.0


@inlined
def _expected_wait(world: World, rank: float) -> float:
    """The work ahead of a new message at today's rates, after any vacation or interruption."""
    link, sender = world.link, world.link.transmitter
    if link.spare == 0:
        return math.inf
    wait = sender.away_for if sender.mode == _AWAY else 0.0
    if link.stopped:
        wait = max(wait, link.next_switch - link.now)
    for service in world.services:
        if service.rank <= rank:
            wait += service.backlog / _speed(link, service)
    if sender.current != NONE:
        current = world.flows[sender.current]
        if current.key <= rank or not sender.preemptive:
            wait += _expected_bits(current) / _speed(link, world.services[current.sent_as])
    return wait


@compiled
def admit(world: World, service: int, size: float) -> int:
    """Queue a message and return its index, or NONE if its deadline refuses it."""
    link, flows, own = world.link, world.flows, world.services[service]
    sender, deadline, excess = link.transmitter, math.inf, 0.0
    if own.deadline.family != ABSENT:
        deadline = draw(own.deadline, world.points)
        slack = deadline - _expected_wait(world, own.rank)
        excess = size - slack * _speed(link, own)
        if slack < 0 or (own.rejection == _SOJOURN and excess > 0):
            return NONE
    index = start_flow(world, service, size)
    message = flows[index]
    message.sent_as, message.left, message.excess = service, size, 0.0
    message.partner = message.stamps = NONE
    if own.rejection == _TRUNCATE and deadline < math.inf:
        message.excess, message.partner = max(excess, 0.0), allocate(link, flows, service)
        flows[message.partner].key, flows[message.partner].partner = link.busy + deadline, index
        sender.timers = merge(flows, sender.timers, message.partner)
    _enqueue(link, world.services, flows, index)
    if sender.mode == _IDLE:
        _poll_queue(sender, link.present)
    return index


@compiled
def _depart(world: World, index: int) -> None:
    """Let a message go, with its timer, and record the time of each of its stamps."""
    link, flows, message = world.link, world.flows, world.flows[index]
    if message.partner != NONE:
        link.transmitter.timers = remove(flows, link.transmitter.timers, message.partner)
        release(link, flows, message.partner)
    while message.stamps != NONE:
        stamp = message.stamps
        message.stamps, seconds = flows[stamp].sibling, link.busy - flows[stamp].arrived
        if not link.probing:
            record_sojourn(world, flows[stamp].service, seconds, flows[stamp].bits, 1.0)
        elif index == link.probe and flows[stamp].service == link.probe_as:
            link.probe_time = seconds
        release(link, flows, stamp)
    end_flow(world, index)


@compiled
def _is_lost(service: FlowClass) -> bool:
    """Draw whether an attempt must be sent again."""
    return service.retransmit > 0 and uniform(service.losses) < service.retransmit


@compiled
def _resend(world: World, index: int, service: int) -> None:
    """Make a message a new attempt of this service, with a ticket behind all others."""
    link, flows, message = world.link, world.flows, world.flows[index]
    link.tickets += 1
    message.sent_as, message.ticket, message.excess = service, link.tickets, 0.0
    message.left = draw(world.services[service].resent_sizes, world.points)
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
    link, sender = world.link, world.link.transmitter
    sender.quota -= 1
    if sender.batches and sender.quota > 0 and link.queue != NONE:
        return
    while sender.held != NONE:
        index = sender.held
        sender.held = pop(world.flows, index)
        service = world.services[world.flows[index].sent_as]
        if not service.at_once and _is_lost(service):
            _resend(world, index, service.retransmit_as)
            _enqueue(link, world.services, world.flows, index)
        else:
            _depart(world, index)
    if sender.batches:
        sender.quota = 0.0
    _apply_schedule(sender, link.present, world.points)


@inlined
def _truncate(world: World) -> None:
    """Remove the message whose deadline has come, wherever it is."""
    link, sender, flows = world.link, world.link.transmitter, world.flows
    index = flows[sender.timers].partner
    if flows[index].place == _QUEUED:
        _dequeue(link, world.services, flows, index)
    elif flows[index].place == _HELD:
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
def handle_event(world: World) -> None:
    """End a message or a vacation, or cut a message short."""
    link, sender = world.link, world.link.transmitter
    if link.due == _RETURN:
        _poll_queue(sender, link.present)
        return
    if link.due == _EXPIRY:
        _truncate(world)
    else:
        message = world.flows[sender.current]
        service = world.services[message.sent_as]
        if service.at_once and _is_lost(service):
            _resend(world, sender.current, service.retransmit_as)
            # It stays on the wire, and if it is preempted it waits at the head of its rank.
            message.key, message.ticket = world.services[message.sent_as].rank, -message.ticket
            return
        message.place = _HELD
        sender.held = merge(world.flows, sender.held, sender.current)
        sender.current = NONE
    if sender.mode == _SENDING and sender.current == NONE:
        _complete(world)


@inlined
def set_rates(world: World) -> float:
    """Put the right message on the wire, and return the time to the transmitter's next event."""
    link, sender, flows, soonest = world.link, world.link.transmitter, world.flows, math.inf
    best, current = link.queue, sender.current
    ready = sender.mode == _SENDING and best != NONE
    if ready and (current == NONE or (sender.preemptive and flows[best].key < flows[current].key)):
        _dequeue(link, world.services, flows, best)
        if current != NONE:
            _enqueue(link, world.services, flows, current)
        sender.current, flows[best].place = best, _ON_WIRE
    if sender.current != NONE:
        service = world.services[flows[sender.current].sent_as]
        service.rate = 0.0 if link.stopped else _speed(link, service)
        if service.rate:
            soonest, link.due = flows[sender.current].left / service.rate, _SENT
    elif _return_matters(sender, link.present):
        soonest, link.due = sender.away_for, _RETURN
    if sender.timers != NONE and flows[sender.timers].key - link.busy < soonest:
        soonest, link.due = flows[sender.timers].key - link.busy, _EXPIRY
    return soonest


@inlined
def serve(world: World, seconds: float) -> None:
    """Send, or stay away, for a while."""
    sender = world.link.transmitter
    if sender.mode == _AWAY:
        sender.away_for -= seconds
        if not _return_matters(sender, world.link.present):
            _skip_idle_vacations(sender, world.points)
    if sender.current != NONE:
        message = world.flows[sender.current]
        message.left -= world.services[message.sent_as].rate * seconds
    if sender.boosted and not world.link.probing:
        world.tallies[0].boosted += seconds
