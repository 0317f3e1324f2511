"""The vacation queue under a schedule that is given by name."""

import math

from queues.arguments import as_count, require_probability
from queues.distributions import Distribution
from queues.messages.schedules import vacations
from queues.messages.schedules.decrementing import decrementing_queue, most_left
from queues.messages.schedules.gated import gated_queue
from queues.messages.schedules.limited import limited_queue
from queues.messages.schedules.queue import ScheduledQueue, scheduled_queue, within_buffer

COUNTED = ("g-limited", "e-limited", "g-decrementing", "batch", "n-policy")
DECREMENTING = ("decrementing", "g-decrementing")
SCHEDULES = ("exhaustive", "single", "gated", "decrementing", "bernoulli", *COUNTED)


def vacation_queue(
    arrival_rate: float,
    service: Distribution,
    vacation: Distribution | None,
    schedule: str = "exhaustive",
    *,
    limit: int | None = None,
    probability: float | None = None,
    buffer: int | None = None,
) -> ScheduledQueue:
    """The M/G/1 queue whose server takes vacations, under a schedule that is given by name.

    Parameters
    ----------
    arrival_rate : float
        Poisson messages per unit time.
    service : Distribution
        The time to send one message.
    vacation : Distribution or None
        The time away. It is None under ``n-policy`` alone.
    schedule : str, optional
        A server that returns to n messages leaves when the queue is empty, or sooner:

        - ``exhaustive``: no sooner. ``single``: the same, but it then idles and stays.
        - ``gated``: after those n. ``g-limited``: after at most `limit` of those n.
        - ``e-limited``: after `limit`, later arrivals included.
        - ``decrementing``: when n - 1 are left. ``g-decrementing``: when n - `limit` are left.
        - ``bernoulli``: after each message it stays with this `probability`.
        - ``batch``: at once if n < `limit`, or else after that many, which all depart together.
          Their times are summed; in `batch_service_queue` a batch takes one time.
        - ``n-policy``: it takes no vacation, but idles until `limit` messages wait.
    limit : int, optional
        The count of the schedules that have one.
    probability : float, optional
        The chance of staying, under ``bernoulli``.
    buffer : int, optional
        The most messages present. By default there is no limit.

    Returns
    -------
    ScheduledQueue
        As from `scheduled_queue`. Its phases are ``"vacation"``, ``"sending"`` and ``"idle"``.

    Raises
    ------
    ValueError
        If the schedule is unknown, lacks an argument that it needs or has one that it does not, or
        a number is out of range.

    Notes
    -----
    See M. A. Wortman, Vacation Queues with Markov Schedules (1988), chapters 1 and 3.

    Examples
    --------
    >>> from queues import Deterministic, Erlang
    >>> queue = vacation_queue(0.5, Erlang(1.0, k=2), Deterministic(2.0), "gated")
    >>> round(queue.mean_sojourn, 9)
    4.75
    """
    count = _check_schedule(schedule, vacation, limit, probability)
    if schedule in ("batch", "n-policy") and buffer is not None and count > buffer:
        raise ValueError(f"a buffer of {buffer} never holds the {limit} that {schedule} needs")
    buffer = None if buffer is None else as_count("buffer", buffer, 1)
    limit_is_idle = schedule == "g-limited" and count >= (buffer or math.inf)
    if vacation and (schedule == "gated" or limit_is_idle):
        return within_buffer(lambda n: gated_queue(arrival_rate, service, vacation, n), buffer)
    if vacation and schedule in ("g-limited", "e-limited") and buffer is None:
        return limited_queue(arrival_rate, service, vacation, count, gated=schedule == "g-limited")
    if vacation and schedule in DECREMENTING:
        return within_buffer(
            lambda n: decrementing_queue(arrival_rate, service, vacation, count, n), buffer, count
        )
    rule = vacation_rule(arrival_rate, service, vacation, schedule, count, probability, buffer)
    assert rule is not None
    return scheduled_queue(arrival_rate, rule, buffer)


def vacation_schedule(
    service: Distribution,
    vacation: Distribution | None,
    schedule: str = "exhaustive",
    *,
    limit: int | None = None,
    probability: float | None = None,
    longest: int | None = None,
) -> vacations.Rule:
    """One of the schedules of `vacation_queue` as a `MarkovSchedule`, as for `transient_queue`.

    Parameters
    ----------
    service, vacation, schedule, limit, probability
        As for `vacation_queue`.
    longest : int, optional
        The longest queue that the server can remember, such as the buffer. The gated and
        decrementing schedules need it, and have a state for each length up to it.

    Returns
    -------
    MarkovSchedule
        Its phases are ``"vacation"``, ``"sending"`` and ``"idle"``.

    Raises
    ------
    ValueError
        If the schedule is unknown, lacks an argument that it needs, or has one that it does not.

    Notes
    -----
    The schedules are those of M. A. Wortman (1988), chapters 1 and 3.

    Examples
    --------
    >>> from queues import Deterministic, Erlang, scheduled_queue
    >>> schedule = vacation_schedule(Erlang(1.0, k=2), Deterministic(2.0), "gated", longest=60)
    >>> round(scheduled_queue(0.5, schedule).mean_sojourn, 6)
    4.75
    """
    count = _check_schedule(schedule, vacation, limit, probability)
    if (longest is None) == (schedule in ("gated", *DECREMENTING)):
        raise ValueError("the gated and decrementing schedules, and no others, take a longest")
    most = None if longest is None else as_count("longest", longest, 1)
    if most and schedule in DECREMENTING:
        return vacations.g_decrementing(service, vacation, count, most)
    rule = vacation_rule(1.0, service, vacation, schedule, count, probability, most)
    assert rule is not None
    return rule


def vacation_rule(
    arrival_rate: float,
    service: Distribution,
    vacation: Distribution | None,
    schedule: str,
    limit: int,
    probability: float | None,
    buffer: int | None,
) -> vacations.Rule | None:
    """A named schedule as a rule for the engine, or None if its states are without number."""
    if vacation is None:
        return vacations.n_policy(service, limit)
    match schedule:
        case "single":
            return vacations.single(service, vacation)
        case "gated":
            return vacations.g_limited(service, vacation, buffer) if buffer else None
        case "g-limited":
            return vacations.g_limited(service, vacation, min(limit, buffer or limit))
        case "e-limited":
            return vacations.e_limited(service, vacation, limit)
        case "batch":
            return vacations.batch(service, vacation, limit)
        case "decrementing" | "g-decrementing":
            depth = most_left(arrival_rate, vacation, limit, buffer)
            return vacations.g_decrementing(service, vacation, limit, depth) if depth else None
    return vacations.bernoulli(service, vacation, 1.0 if probability is None else probability)


def _check_schedule(
    schedule: str, vacation: Distribution | None, limit: int | None, probability: float | None
) -> int:
    """Check that a schedule has just the arguments that it needs; return its limit, or else 1."""
    if schedule not in SCHEDULES:
        raise ValueError(f"schedule must be one of {', '.join(SCHEDULES)}, not {schedule!r}")
    for name, value, needed in (
        ("vacation", vacation, schedule != "n-policy"),
        ("limit", limit, schedule in COUNTED),
        ("probability", probability, schedule == "bernoulli"),
    ):
        if (value is not None) != needed:
            raise ValueError(
                f"the {schedule} schedule {'needs a' if needed else 'takes no'} {name}"
            )
    if probability is not None:
        require_probability(probability=probability)
    return 1 if limit is None else as_count("limit", limit, 1)
