"""Messages that arrive in groups, and messages that are sent in batches."""

import math
from collections.abc import Sequence

import numpy as np

from queues.arguments import as_count, as_floats
from queues.distributions import Distribution
from queues.messages.schedules import vacations
from queues.messages.schedules.queue import ScheduledQueue, scheduled_queue

_LARGEST_MEAN_GROUP = 100


def group_queue(
    group_rate: float,
    service: Distribution,
    sizes: float | Sequence[float],
    buffer: int | None = None,
) -> ScheduledQueue:
    """The M^X/G/1 queue: Poisson groups of messages, which are sent one by one.

    Parameters
    ----------
    group_rate : float
        Groups per unit time.
    service : Distribution
        The time to send one message.
    sizes : float or sequence of float
        The chances that a group has 1, 2, ... messages; or the mean of a geometric number, up to
        100. `modulated_queue` takes geometric groups of any mean.
    buffer : int, optional
        The most messages present. Those of a group are admitted as far as they fit.

    Returns
    -------
    ScheduledQueue
        As from `scheduled_queue`. Times and percentiles are over messages, not groups.

    Raises
    ------
    ValueError
        If the rate is not above 0, or `sizes` is neither chances that sum to 1 nor such a mean.

    Notes
    -----
    The model is that of M. Roughan (1993), section 3.4 (v). For groups under thresholds, give a
    `ServicePhase` its `batch`.

    Examples
    --------
    >>> from queues import Exponential
    >>> queue = group_queue(0.075, Exponential(1.0), 4)
    >>> round(queue.mean_sojourn, 4), round(queue.sojourn_percentile(0.99).value, 4)
    (5.7143, 26.3153)
    """
    given = as_floats("sizes", sizes)
    chances = tuple(given.ravel().tolist()) if given.ndim else geometric_sizes(float(given))
    schedule = vacations.with_groups(vacations.n_policy(service), chances)
    return scheduled_queue(group_rate, schedule, buffer)


def geometric_sizes(mean: float) -> tuple[float, ...]:
    """The chances of 1, 2, ... for a geometric number with this mean, as far as they matter."""
    if not 1 <= mean <= _LARGEST_MEAN_GROUP:
        raise ValueError(f"a mean size must lie from 1 to {_LARGEST_MEAN_GROUP}, not {mean}")
    count = math.ceil(-34 / math.log1p(-1 / mean)) if mean > 1 else 1
    return tuple(((1 - 1 / mean) ** np.arange(count) / mean).tolist())


def batch_service_queue(
    arrival_rate: float,
    batch_time: Distribution,
    vacation: Distribution,
    size: int,
    buffer: int | None = None,
) -> ScheduledQueue:
    """A server that sends `size` messages in one time, if so many wait, and then takes a vacation.

    Parameters
    ----------
    arrival_rate : float
        Poisson messages per unit time.
    batch_time : Distribution
        The time to send a whole batch. The ``batch`` schedule of `vacation_queue` sums the times of
        its messages instead.
    vacation : Distribution
        The time away after each batch, and after each return to fewer than `size`.
    size : int
        The messages in a batch.
    buffer : int, optional
        The most messages present, those being sent included.

    Returns
    -------
    ScheduledQueue
        As from `scheduled_queue`.

    Raises
    ------
    ValueError
        If the rate is not above 0, a count is not whole, or the buffer cannot hold a batch.

    Notes
    -----
    This is the limited batch service of M. A. Wortman (1988), section 3.3.

    Examples
    --------
    >>> from queues import Deterministic, Exponential
    >>> queue = batch_service_queue(1.0, Exponential(2.0), Deterministic(0.5), size=4)
    >>> round(queue.load, 4), round(queue.mean_sojourn, 4)
    (0.625, 5.1657)
    """
    size = as_count("size", size, 1)
    if buffer is not None:
        as_count("buffer", buffer, size)
    schedule = vacations.batch(batch_time, vacation, size, one_time=True)
    return scheduled_queue(arrival_rate, schedule, buffer)
