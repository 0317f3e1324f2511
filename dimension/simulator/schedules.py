"""When a transmitter sends, leaves and boosts. Each schedule is a setting of a few rules."""

import math

from dimension.link.model import LinkModel
from dimension.simulator.compiled import compiled
from dimension.simulator.draws import ABSENT, DETERMINISTIC, EXPONENTIAL, draw, uniform
from dimension.simulator.state import AWAY, IDLE, NONE, SENDING, Transmitter
from queues.arguments import Floats


def set_rules(sender: Transmitter, link: LinkModel) -> None:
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
    sender.mode = IDLE if sender.waits else AWAY
    sender.current = sender.held = sender.timers = NONE


@compiled
def look(sender: Transmitter, present: int) -> None:
    """Begin a visit if enough messages wait; otherwise go idle, or stay away."""
    if present >= sender.needs:
        sender.mode = SENDING
        sender.quota = min(sender.most_sent, present) if sender.gated else sender.most_sent
        sender.floor = max(present - sender.most_cleared, 0.0)
    elif sender.waits:
        sender.mode = IDLE


@compiled
def return_matters(sender: Transmitter, present: int) -> bool:
    """Whether the transmitter is away and will do anything but leave again on its return."""
    return sender.mode == AWAY and (sender.waits or present >= sender.needs)


@compiled
def catch_up(sender: Transmitter, rows: Floats) -> None:
    """Pass the vacations that ended with nothing to send, up to the one under way."""
    if sender.away_for < 0:
        if sender.vacation.family == DETERMINISTIC:
            sender.away_for %= sender.vacation.average
        elif sender.vacation.family == EXPONENTIAL:
            sender.away_for = 0.0
        while sender.away_for <= 0:
            sender.away_for += draw(sender.vacation, rows)


@compiled
def after_completion(sender: Transmitter, present: int, rows: Floats) -> None:
    """Set the boost by the messages left, and end the visit if the schedule says so."""
    sender.boosted = present > (sender.boost_until if sender.boosted else sender.boost_above)
    tired = sender.stay < 1 and uniform(sender.choices) > sender.stay
    if tired or sender.quota <= 0 or present <= sender.floor:
        if sender.vacation.family == ABSENT:
            sender.mode = IDLE
        else:
            sender.mode, sender.away_for = AWAY, draw(sender.vacation, rows)
