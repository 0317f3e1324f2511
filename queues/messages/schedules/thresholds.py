"""The multi-phase M/G/1 queue, in which the server's behaviour changes at thresholds.

Each busy period begins in phase 0, and phases change only when a message departs. Each function
gives a schedule for `scheduled_queue`, whose shares are then by phase number, and ``"idle"``.
Source: Roughan, An Application of Martingales to Queueing Theory (1993), chapters 3 to 7.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import TypeAlias

from queues.arguments import require_count
from queues.distributions import Distribution
from queues.messages.schedules.rules import MarkovSchedule, ServerActivity

#: A state is what the server does, and the stage that the busy period has reached.
Phased: TypeAlias = MarkovSchedule[tuple[str, int]]


@dataclass(frozen=True)
class ServicePhase:
    """How the server behaves in one phase.

    Each message takes a `setup` time, if there is one, and then the time `service`; if that is None
    it is discarded at once. `admitted` and `batch` thin and group arrivals as in `ServerActivity`.
    """

    service: Distribution | None
    _: KW_ONLY
    setup: Distribution | None = None
    admitted: float = 1.0
    batch: tuple[float, ...] = (1.0,)


Phase: TypeAlias = ServicePhase | Distribution


def upward_thresholds(phases: Sequence[Phase], thresholds: Sequence[int]) -> Phased:
    """Phase i ends at a departure that leaves more than `thresholds[i]` messages.

    The last phase, which has no threshold, lasts until the queue is empty.
    """
    for threshold in thresholds:
        require_count(threshold=threshold)
    if len(phases) != len(thresholds) + 1 or any(a > b for a, b in pairwise(thresholds)):
        raise ValueError("give thresholds in rising order, and one phase more than thresholds")
    return _staged(
        list(enumerate(phases)),
        lambda stage, n: {max(stage, bisect_left(thresholds, n)): 1.0},
        max(thresholds, default=0) + 1,
    )


def count_threshold(first: Phase, second: Phase, count: int) -> Phased:
    """The first `count` messages of a busy period are sent in the first phase."""
    require_count(1, count=count)
    stages = [(0, first)] * int(count) + [(1, second)]
    return _staged(stages, lambda stage, n: {min(stage + 1, len(stages) - 1): 1.0})


def geometric_threshold(first: Phase, second: Phase, probability: float) -> Phased:
    """The first phase ends at each departure with this probability."""
    _require_chance(probability)
    return _staged(
        [(0, first), (1, second)],
        lambda stage, n: {1: 1.0} if stage else {0: 1 - probability, 1: probability},
    )


def hysteresis_thresholds(first: Phase, second: Phase, above: int, until: int) -> Phased:
    """The second phase runs from a departure that leaves more than `above` to at most `until`.

    >>> from queues import Exponential, scheduled_queue
    >>> rule = hysteresis_thresholds(Exponential(1.2), Exponential(0.4), above=7, until=4)
    >>> round(scheduled_queue(1.0, rule).time_shares[1], 4)
    0.1333
    """
    require_count(above=above, until=until)
    if until > above:
        raise ValueError(f"until must be at most above, not {until} with above={above}")
    return _staged(
        [(0, first), (1, second)],
        lambda stage, n: {int(n > (until if stage else above)): 1.0},
        above + 1,
    )


def breakdown_and_repair(
    service: Distribution,
    repair: Distribution,
    breakdown: float | Sequence[float],
    checkup: Distribution | None = None,
) -> Phased:
    """A server that breaks down at most once in a busy period, and is checked after each.

    The first message is safe. `breakdown[i]` is the chance that the breakdown is due during the
    i + 2-th; a single number is the chance for each in turn. That message waits for the `repair`
    and is then resumed. Phases 0 to 2 are before, during and after it. The `checkup` begins when
    the queue empties, and a message that arrives meanwhile waits for its end.
    """
    if isinstance(breakdown, float | int):
        hazards, sound = [_require_chance(breakdown)], 1
    else:
        left, hazards = 1.0, []
        for chance in breakdown:
            if _require_chance(chance) > left + 1e-12:
                raise ValueError("the chances of a breakdown must sum to at most 1")
            hazards.append(min(1.0, chance / left) if left > 0 else 0.0)
            left -= chance
        hazards.append(0.0)
        sound = len(hazards)

    def advance(stage: int, waiting: int) -> dict[int, float]:
        if stage >= sound:
            return {sound + 1: 1.0}
        return {min(stage + 1, sound - 1): 1 - hazards[stage], sound: hazards[stage]}

    stages: list[tuple[int, Phase]] = [(0, service)] * sound
    rule = _staged([*stages, (1, ServicePhase(service, setup=repair)), (2, service)], advance)
    if checkup is None:
        return rule
    checking = ("checkup", 0)

    def after(state: tuple[str, int], n: int) -> Mapping[tuple[str, int], float]:
        if state[0] == "send" and not n:
            return {checking: 1.0}
        return rule.chances(("idle", 0) if state == checking else state, n)

    check = ServerActivity("away", checkup, phase="checkup")
    return MarkovSchedule({**rule.activities, checking: check}, after)


def _staged(
    stages: Sequence[tuple[int, Phase]],
    advance: Callable[[int, int], Mapping[int, float]],
    horizon: int = 1,
) -> Phased:
    """Stages, each a phase and its number; `advance` gives the chances of the next stage."""
    activities: dict[tuple[str, int], ServerActivity] = {}
    for stage, (number, given) in enumerate(stages):
        phase = given if isinstance(given, ServicePhase) else ServicePhase(given)
        send = ServerActivity(
            "send", phase.service, phase=number, admitted=phase.admitted, batch=phase.batch
        )
        if not stage:
            activities["idle", 0] = replace(send, kind="idle", duration=None, phase="idle")
        if phase.setup:
            activities["setup", stage] = replace(send, kind="away", duration=phase.setup)
        activities["send", stage] = send

    def after(state: tuple[str, int], waiting: int) -> dict[tuple[str, int], float]:
        doing, stage = state
        if not waiting:
            return {("idle", 0): 1.0}
        if doing == "setup":
            return {("send", stage): 1.0}
        following = advance(stage, waiting) if doing == "send" else {0: 1.0}
        return {
            ("setup" if ("setup", k) in activities else "send", k): p for k, p in following.items()
        }

    return MarkovSchedule(activities, after, horizon)


def _require_chance(chance: float) -> float:
    if not 0 <= chance <= 1:
        raise ValueError(f"a probability must lie from 0 to 1, not {chance}")
    return chance
