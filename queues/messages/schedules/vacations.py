"""The vacation schedules, each as a rule for the embedded chain.

A server that returns to n messages sends some and leaves again. It always leaves when the queue
empties, and leaves at once if it finds nothing. Source: Wortman (1988), chapters 1 and 3.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

from queues.distributions import Distribution
from queues.messages.schedules.markov_schedule import MarkovSchedule, ServerActivity, State

#: The phases of these schedules. A state that sends is a number, whose meaning each one gives.
AWAY, IDLE, SENDING, BOOSTED = "vacation", "idle", "sending", "boosted"

Rule: TypeAlias = MarkovSchedule[int | str]
Time: TypeAlias = Distribution | None
_Next: TypeAlias = int | str | Mapping[int | str, float]


def visits(
    service: Time,
    vacation: Time,
    states: Iterable[int],
    begin: Callable[[int], _Next],
    proceed: Callable[[int, int], _Next],
    horizon: int = 1,
) -> Rule:
    """A visit to n messages opens in state `begin(n)`, and goes on by `proceed(state, n)`."""

    def after(state: int | str, waiting: int) -> _Next:
        if not waiting:
            return AWAY
        return begin(waiting) if isinstance(state, str) else proceed(state, waiting)

    activities: dict[int | str, ServerActivity] = {
        AWAY: ServerActivity("away", vacation, phase=AWAY)
    }
    activities |= dict.fromkeys(states, ServerActivity("send", service, phase=SENDING))
    return MarkovSchedule(activities, after, horizon)


def bernoulli(service: Time, vacation: Time, stay: float = 1.0) -> Rule:
    """After each message, send another with this chance. With 1 the service is exhaustive."""
    return visits(service, vacation, [0], lambda n: 0, lambda _, n: {0: stay, AWAY: 1 - stay})


def e_limited(service: Time, vacation: Time, limit: int) -> Rule:
    """Send at most `limit`. The state is the number that may still be sent."""
    return visits(service, vacation, range(1, limit + 1), lambda n: limit, _count_down)


def g_limited(service: Time, vacation: Time, limit: int) -> Rule:
    """Send at most `limit` of those found. With the buffer as the limit, the service is gated."""
    states = range(1, limit + 1)
    rule = visits(service, vacation, states, lambda n: min(n, limit), _count_down, limit)
    return replace(rule, looks_behind=False)


def g_decrementing(service: Time, vacation: Time, limit: int, deepest: int) -> Rule:
    """Send until `limit` fewer are left. The state is the number to leave, at most `deepest`."""
    return visits(
        service,
        vacation,
        range(deepest + 1),
        lambda n: min(max(n - limit, 0), deepest),
        lambda target, n: target if n > target else AWAY,
        deepest + limit,
    )


def batch(service: Time, vacation: Time, size: int, *, one_time: bool = False) -> Rule:
    """Send one batch of `size`, if that many wait. The state is the number sent so far.

    Each message takes the time `service`; with `one_time`, the first does and the rest take none.
    """
    activities: dict[int | str, ServerActivity] = {
        AWAY: ServerActivity("away", vacation, phase=AWAY)
    }
    for sent in range(size):
        time = None if one_time and sent else service
        activities[sent] = ServerActivity("send", time, phase=SENDING, held=sent)

    def after(state: int | str, waiting: int) -> _Next:
        if isinstance(state, str):
            return 0 if waiting >= size else AWAY
        return state + 1 if state + 1 < size else AWAY

    return MarkovSchedule(activities, after, size)


def single(service: Time, vacation: Time) -> Rule:
    """Empty the queue, take one vacation, and then idle until a message comes."""
    rule = bernoulli(service, vacation)
    return MarkovSchedule(
        {**rule.activities, IDLE: ServerActivity("idle", phase=IDLE)},
        lambda state, n: IDLE if state == AWAY and not n else rule.after(state, n),
    )


def n_policy(service: Time, count: int = 1) -> Rule:
    """Idle until `count` messages wait, then empty the queue. With 1 this is plain M/G/1."""
    return MarkovSchedule(
        {
            IDLE: ServerActivity("idle", phase=IDLE),
            0: ServerActivity("send", service, phase=SENDING),
        },
        lambda state, n: 0 if n >= (count if state == IDLE else 1) else IDLE,
        count,
    )


def with_boost(
    schedule: MarkovSchedule[State], fast: Distribution, above: int, until: int
) -> MarkovSchedule[tuple[State, bool]]:
    """Any schedule, with Roughan's hysteresis on top; its states gain a flag, `boosted`.

    Messages take the time `fast` from a departure that leaves more than `above` to one that leaves
    at most `until`.
    """
    activities = {(state, False): each for state, each in schedule.activities.items()}
    for state, each in schedule.activities.items():
        duration = fast if each.kind == "send" else each.duration
        activities[state, True] = replace(each, duration=duration, phase=BOOSTED)

    def after(both: tuple[State, bool], waiting: int) -> dict[tuple[State, bool], float]:
        state, boosted = both
        sent, following = schedule.activities[state].kind == "send", {}
        for next_state, chance in schedule.chances(state, waiting).items():
            departed = sent and not schedule.activities[next_state].held
            flag = waiting > (until if boosted else above) if departed else boosted
            following[next_state, flag] = chance
        return following

    return MarkovSchedule(activities, after, max(schedule.horizon, above + 1))


def with_groups(schedule: MarkovSchedule[State], sizes: tuple[float, ...]) -> MarkovSchedule[State]:
    """Any schedule, where each arrival brings k + 1 messages with the chance `sizes[k]`."""
    grouped = {state: replace(each, batch=sizes) for state, each in schedule.activities.items()}
    return replace(schedule, activities=grouped)


def _count_down(quota: int, waiting: int) -> int | str:
    return quota - 1 or AWAY
