"""The server that breaks down and is repaired (Roughan, chapter 6)."""

from collections.abc import Mapping, Sequence

from queues.arguments import as_floats
from queues.distributions import Distribution
from queues.messages.schedules.markov_schedule import MarkovSchedule, ServerActivity
from queues.messages.schedules.thresholds import Phase, Phased, ServicePhase, staged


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
    rule = staged([*stages, (1, ServicePhase(service, setup=repair)), (2, service)], advance)
    if checkup is None:
        return rule
    checking = ("checkup", 0)

    def after(state: tuple[str, int], n: int) -> Mapping[tuple[str, int], float]:
        if state[0] == "send" and not n:
            return {checking: 1.0}
        return rule.chances(("idle", 0) if state == checking else state, n)

    check = ServerActivity("away", checkup, phase="checkup")
    return MarkovSchedule({**rule.activities, checking: check}, after)
