"""The multi-phase M/G/1 queue, whose server changes its behaviour at thresholds or a breakdown.

Each busy period begins in phase 0, and phases change only when a message departs. Each function
gives a schedule for `scheduled_queue`, whose shares are then by phase number, and ``"idle"``.
Source: Roughan, An Application of Martingales to Queueing Theory (1993), chapters 3 to 7.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import TypeAlias

from queues.arguments import as_floats, require_count, require_probability
from queues.distributions import Distribution
from queues.messages.schedules.markov_schedule import MarkovSchedule, ServerActivity

#: A state is what the server does, and the stage that the busy period has reached.
Phased: TypeAlias = MarkovSchedule[tuple[str, int]]


@dataclass(frozen=True)
class ServicePhase:
    """How the server and the arrivals behave in one phase of a threshold schedule.

    Parameters
    ----------
    service : Distribution or None
        The time to send a message. With None it is discarded at once.
    setup : Distribution, optional
        A further time before each message.
    admitted : float, optional
        The chance that an arrival is let in.
    batch : tuple of float, optional
        The chances that an arrival brings 1, 2, ... messages.
    most_arrivals : int, optional
        Only the first so many messages that come during one `service` are let in.

    Raises
    ------
    ValueError
        If a chance or count is out of range.

    Notes
    -----
    These are cases (i), (iv), (v) and (iii) of Roughan (1993), section 3.4.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> limited = upward_thresholds([ServicePhase(Exponential(1.0), most_arrivals=1)], [])
    >>> round(scheduled_queue(1.0, limited).blocking, 6)
    0.333333
    """

    service: Distribution | None
    _: KW_ONLY
    setup: Distribution | None = None
    admitted: float = 1.0
    batch: tuple[float, ...] = (1.0,)
    most_arrivals: int | None = None

    def __post_init__(self) -> None:
        self.sending(0)

    def sending(self, number: int) -> ServerActivity:
        """The activity that sends one message in this phase, which has this number."""
        return ServerActivity(
            "send",
            self.service,
            phase=number,
            admitted=self.admitted,
            batch=self.batch,
            most_arrivals=self.most_arrivals,
        )


Phase: TypeAlias = ServicePhase | Distribution


def upward_thresholds(phases: Sequence[Phase], thresholds: Sequence[int]) -> Phased:
    """A schedule that moves to its next phase when a departure leaves a long enough queue.

    Parameters
    ----------
    phases : sequence of Distribution or ServicePhase
        The time to send a message in each. The last lasts until the queue is empty.
    thresholds : sequence of int
        Phase i ends at a departure that leaves more than `thresholds[i]` messages.

    Returns
    -------
    MarkovSchedule
        For `scheduled_queue` or `transient_queue`. Its phases are 0, 1, ... and ``"idle"``.

    Raises
    ------
    ValueError
        Unless the thresholds are whole, in rising order, and one fewer than the phases.

    Notes
    -----
    See M. Roughan (1993), sections 4.2 and 5.1.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> schedule = upward_thresholds([Exponential(1.2), Exponential(0.4)], [3])
    >>> round(scheduled_queue(1.0, schedule).time_shares[1], 4)
    0.2073
    """
    for threshold in thresholds:
        require_count(threshold=threshold)
    if len(phases) != len(thresholds) + 1 or any(a > b for a, b in pairwise(thresholds)):
        raise ValueError("give thresholds in rising order, and one phase more than thresholds")
    return build_stages(
        list(enumerate(phases)),
        lambda stage, n: {max(stage, bisect_left(thresholds, n)): 1.0},
        max(thresholds, default=0) + 1,
    )


def count_threshold(first: Phase, second: Phase, count: int) -> Phased:
    """A schedule that sends the first messages of each busy period differently.

    Parameters
    ----------
    first, second : Distribution or ServicePhase
        The time to send a message in each phase. Every busy period begins in the first.
    count : int
        How many are sent in the first phase.

    Returns
    -------
    MarkovSchedule
        For `scheduled_queue` or `transient_queue`. Its phases are 0, 1, ... and ``"idle"``.

    Raises
    ------
    ValueError
        If `count` is not a whole number from 1 up.

    Notes
    -----
    See M. Roughan (1993), section 4.4.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> schedule = count_threshold(Exponential(2.0), Exponential(1.0), count=1)
    >>> round(scheduled_queue(0.5, schedule).mean_busy_period, 9)
    4.0
    """
    require_count(1, count=count)
    stages = [(0, first)] * int(count) + [(1, second)]
    return build_stages(stages, lambda stage, n: {min(stage + 1, len(stages) - 1): 1.0})


def geometric_threshold(first: Phase, second: Phase, probability: float) -> Phased:
    """A schedule whose first phase ends at a random departure.

    Parameters
    ----------
    first, second : Distribution or ServicePhase
        The time to send a message in each phase. Every busy period begins in the first.
    probability : float
        The chance that the first phase ends, at each departure.

    Returns
    -------
    MarkovSchedule
        For `scheduled_queue` or `transient_queue`. Its phases are 0, 1, ... and ``"idle"``.

    Raises
    ------
    ValueError
        If the probability is not from 0 to 1.

    Notes
    -----
    See M. Roughan (1993), section 4.3.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> schedule = geometric_threshold(Exponential(2.0), Exponential(1.0), 0.25)
    >>> round(scheduled_queue(0.5, schedule).time_shares[0], 4)
    0.5
    """
    require_probability(probability=probability)
    return build_stages(
        [(0, first), (1, second)],
        lambda stage, n: {1: 1.0} if stage else {0: 1 - probability, 1: probability},
    )


def hysteresis_thresholds(first: Phase, second: Phase, above: int, until: int) -> Phased:
    """A schedule that changes phase at a long queue, and back at a shorter one.

    Parameters
    ----------
    first, second : Distribution or ServicePhase
        The time to send a message in each phase. Every busy period begins in the first.
    above, until : int
        The second phase runs from a departure that leaves more than `above` messages to one that
        leaves at most `until`.

    Returns
    -------
    MarkovSchedule
        For `scheduled_queue` or `transient_queue`. Its phases are 0, 1, ... and ``"idle"``.

    Raises
    ------
    ValueError
        If a threshold is not whole, or `until` is greater than `above`.

    Notes
    -----
    See M. Roughan (1993), chapter 7.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> rule = hysteresis_thresholds(Exponential(1.2), Exponential(0.4), above=7, until=4)
    >>> round(scheduled_queue(1.0, rule).time_shares[1], 4)
    0.1333
    """
    require_count(above=above, until=until)
    if until > above:
        raise ValueError(f"until must be at most above, not {until} with above={above}")
    return build_stages(
        [(0, first), (1, second)],
        lambda stage, n: {int(n > (until if stage else above)): 1.0},
        above + 1,
    )


def build_stages(
    stages: Sequence[tuple[int, Phase]],
    advance: Callable[[int, int], Mapping[int, float]],
    horizon: int = 1,
) -> Phased:
    """Stages, each a phase and its number; `advance` gives the chances of the next stage."""
    activities: dict[tuple[str, int], ServerActivity] = {}
    for stage, (number, given) in enumerate(stages):
        phase = given if isinstance(given, ServicePhase) else ServicePhase(given)
        send = phase.sending(number)
        pause = replace(send, most_arrivals=None)
        if not stage:
            activities["idle", 0] = replace(pause, kind="idle", duration=None, phase="idle")
        if phase.setup:
            activities["setup", stage] = replace(pause, kind="away", duration=phase.setup)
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


def breakdown_and_repair(
    service: Distribution,
    repair: Distribution,
    breakdown: float | Sequence[float],
    checkup: Distribution | None = None,
) -> Phased:
    """A server that breaks down at most once in a busy period, and is checked after each.

    Parameters
    ----------
    service : Distribution
        The time to send a message. The first of a busy period is safe.
    repair : Distribution
        The time for which the message that meets the breakdown waits, before it is resumed.
        Phases 0 to 2 are before, during and after that message.
    breakdown : float or sequence of float
        The chances that the breakdown is due during the second message, the third, and so on. One
        number is the chance for each in turn.
    checkup : Distribution, optional
        A time, of the phase ``"checkup"``, that begins when the queue empties. A message that
        arrives meanwhile waits for its end.

    Returns
    -------
    MarkovSchedule
        For `scheduled_queue` or `transient_queue`. Its phases are 0, 1, ... and ``"idle"``.

    Raises
    ------
    ValueError
        If a chance is not from 0 to 1, or they sum to more than 1.

    Notes
    -----
    See M. Roughan (1993), chapter 6.

    Examples
    --------
    >>> from queues import Exponential, scheduled_queue
    >>> schedule = breakdown_and_repair(Exponential(1.0), Exponential(5.0), breakdown=0.1)
    >>> round(scheduled_queue(0.5, schedule).mean_sojourn, 4)
    3.4315
    """
    given = as_floats("breakdown", breakdown, 0, 1)
    if not given.ndim:
        hazards, sound = [float(given)], 1
    else:
        left, hazards = 1.0, []
        for chance in given.tolist():
            if chance > left + 1e-12:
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
    rule = build_stages([*stages, (1, ServicePhase(service, setup=repair)), (2, service)], advance)
    if checkup is None:
        return rule
    checking = ("checkup", 0)

    def after(state: tuple[str, int], n: int) -> Mapping[tuple[str, int], float]:
        if state[0] == "send" and not n:
            return {checking: 1.0}
        return rule.chances(("idle", 0) if state == checking else state, n)

    check = ServerActivity("away", checkup, phase="checkup")
    return MarkovSchedule({**rule.activities, checking: check}, after)
