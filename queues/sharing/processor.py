"""Processor sharing of a fixed capacity, with a peak rate and a limit on the flows present."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from queues.arguments import Floats, as_count, require_nonnegative, require_positive


@dataclass(frozen=True)
class FlowCount:
    """The number of flows present, and what follows from it. Infinite under overload.

    `mean_sojourn` is that of admitted flows. `distribution(n)` gives the probabilities of 0 to n.
    """

    mean: float
    variance: float
    blocking: float
    mean_sojourn: float
    distribution: Callable[[int], Floats] = field(repr=False, compare=False)


def infinite_count(blocking: float = 0.0) -> FlowCount:
    """The count of flows that pile up without end."""
    return FlowCount(math.inf, math.inf, blocking, math.inf, lambda most: np.zeros(most + 1))


def constant_count(count: float, blocking: float) -> FlowCount:
    """A count that never changes, as no flow ends."""
    return FlowCount(
        count, 0, blocking, math.inf, lambda most: np.equal(np.arange(most + 1), count) * 1.0
    )


def check_flows(
    arrival_rate: float, size: float, peak_rate: float, max_flows: int | None
) -> int | None:
    """`max_flows` as an int. Raises ValueError unless these describe flows."""
    require_positive(arrival_rate=arrival_rate, size=size)
    if peak_rate != math.inf:
        require_positive(peak_rate=peak_rate)
    return None if max_flows is None else as_count("max_flows", max_flows, 1)


def processor_sharing(
    arrival_rate: float,
    size: float,
    capacity: float,
    *,
    peak_rate: float = math.inf,
    max_flows: int | None = None,
) -> FlowCount:
    """Poisson flows of mean `size`, of which n together get min(n * peak_rate, capacity).

    The results hold for every size distribution, and the mean sojourn time at one size is in
    proportion to that size (Cohen 1979). The count is Poisson until the link is full, and
    geometric from there.

    Parameters
    ----------
    arrival_rate, size, capacity : float
        In any units in which `arrival_rate * size` is a rate like `capacity`.
    peak_rate : float, optional
        The most that one flow is given.
    max_flows : int, optional
        Arrivals that find this many are refused.

    Returns
    -------
    FlowCount
        With `mean`, `variance`, `blocking`, `mean_sojourn` and `distribution(most)`. They are
        infinite under overload.

    Raises
    ------
    ValueError
        If a number is out of its range.

    Examples
    --------
    >>> round(processor_sharing(25, 16, 432).mean_sojourn, 12)
    0.5
    """
    max_flows = check_flows(arrival_rate, size, peak_rate, max_flows)
    require_nonnegative(capacity=capacity)
    load, limit = arrival_rate * size, math.inf if max_flows is None else max_flows
    if max_flows is None and load >= capacity:
        return infinite_count()
    if capacity == 0:
        return constant_count(limit, blocking=1.0)

    unhindered = load / peak_rate
    full = min(limit, math.floor(capacity / peak_rate))
    last = min(full, math.ceil(unhindered + 40 * math.sqrt(unhindered)) + 200)
    typical = min(unhindered, last)
    counts = np.arange(max(0, math.floor(typical - 12 * math.sqrt(typical)) - 12), last + 1.0)
    logs = np.concatenate([[0.0], np.log(unhindered / counts[1:]).cumsum()])
    decay = (
        math.log1p((capacity - load) / load) if capacity > load / 2 else math.log(capacity / load)
    )
    length = limit - last if last == full else 0
    log_run, run_mean, run_variance = _geometric(decay, length)

    lumped = np.append(logs[:-1], logs[-1] + log_run)
    log_total = float(np.logaddexp.reduce(lumped))
    weights = np.exp(lumped - log_total)
    centres = np.append(counts[:-1], last + run_mean)
    mean = float(weights @ centres)
    variance = float(weights @ (centres - mean) ** 2 + weights[-1] * run_variance)

    def log_probability(n: Floats) -> Floats:
        head = np.interp(n, counts, logs, left=-math.inf) - np.maximum(n - last, 0) * decay
        return np.where(n <= last + length, head - log_total, -math.inf)

    blocking, carried = 0.0, load
    if max_flows is not None:
        # Seen from its top, the run gives the chance of the limit without a difference of logs.
        top = weights[-1] * math.exp(-_geometric(-decay, length)[0])
        blocking = float(top) if last + length == limit else 0.0
        at_peak = weights[-1] * math.exp(-log_run)
        alone = float(weights[:-1] @ counts[:-1] + at_peak * last) * peak_rate if last else 0.0
        carried = alone + capacity * weights[-1] * -math.expm1(-log_run)
    return FlowCount(
        mean,
        variance,
        blocking,
        float(mean * size / carried),
        lambda most: np.exp(log_probability(np.arange(as_count("most", most) + 1.0))),
    )


def _geometric(decay: float, length: float) -> tuple[float, float, float]:
    """The log of the sum, the mean and the variance of weights exp(-decay k) on k = 0..length."""
    if decay < 0:
        log_sum, mean, variance = _geometric(-decay, length)
        return log_sum - decay * length, length - mean, variance
    terms = length + 1
    if decay * terms < 1e-4:
        variance = (terms**2 - 1) / 12
        log_sum = math.log(terms) - decay * length / 2 + decay**2 * variance / 2
        return log_sum, length / 2 - decay * variance, variance
    step = -math.expm1(-decay)
    mean, variance = math.exp(-decay) / step, math.exp(-decay) / step**2
    if decay * terms > 700:
        return math.log1p(mean), mean, variance
    cut = math.expm1(decay * terms)
    mean -= terms / cut
    variance -= terms**2 * (1 + 1 / cut) / cut
    kept = math.exp(-decay) * -math.expm1(-decay * length) / step
    return math.log1p(kept), mean, max(variance, 0.0)
