"""A link whose environment is very quick or very slow (Núñez Queija 2000, section 2.6)."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from queues.arguments import Floats
from queues.sharing.modulated.environment import Environment
from queues.sharing.processor import FlowCount, always, processor_sharing

if TYPE_CHECKING:
    from queues.sharing.modulated.queue import ModulatedSharing


def stalled(queue: "ModulatedSharing") -> FlowCount:
    """The count on a link that has no capacity, and so holds as many flows as it can."""
    top = queue.range.top
    return always(top, blocking=float(queue.births(np.array([top], float))[0] > 0))


def fast_limit(queue: "ModulatedSharing") -> FlowCount:
    """The count when flows see only the mean of their total rate, and of their arrival rate."""
    environment = queue.environment
    most = float(environment.capacities.max())
    if queue.peak_rate >= most:
        unlimited = replace(queue, peak_rate=math.inf)
        return _fixed(unlimited, environment.mean_capacity, environment.mean_arrivals)
    # With a peak rate that total is E[min(n peak, capacity)], which no fixed capacity gives.
    attempts = queue.births(np.zeros(1))[0] * environment.arrivals.max()
    chances = environment.probabilities
    rates = np.tile(chances * 1e9 * max(attempts, most / queue.size), (len(chances), 1))
    quick = Environment(rates, environment.capacities, chances, arrivals=environment.arrivals)
    return replace(queue, environment=quick).solve()


def slow_limit(queue: "ModulatedSharing") -> FlowCount:
    """The count when each state lasts long enough to be a link of its own."""
    environment = queue.environment
    chances, factors = environment.probabilities, environment.arrivals
    parts = [_fixed(queue, *state) for state in zip(environment.capacities, factors, strict=True)]

    def distribution(most: int) -> Floats:
        return np.asarray(chances @ [part.distribution(most) for part in parts])

    means = np.array([part.mean for part in parts])
    if np.isinf(means).any():
        return FlowCount(math.inf, math.inf, 0.0, math.inf, distribution)
    mean = float(chances @ means)
    variance = float(chances @ ((means - mean) ** 2 + [part.variance for part in parts]))
    admitted = float(chances @ (means / [part.mean_sojourn for part in parts]))
    refused = 0.0
    if (limit := queue.max_flows) is not None:
        full = np.array([part.distribution(limit)[-1] for part in parts])
        refused = float(chances @ (full * factors) * queue.births(np.array([limit], float))[0])
    blocking = refused / (refused + admitted) if refused else 0.0
    sojourn = mean / admitted if admitted else math.inf
    return FlowCount(mean, variance, blocking, sojourn, distribution)


def _fixed(queue: "ModulatedSharing", capacity: float, factor: float) -> FlowCount:
    """The count at a fixed capacity, with arrivals multiplied by `factor`."""
    if not factor:
        return always(0, blocking=0.0)
    if queue.sources:
        return replace(queue, environment=Environment([[0]], [capacity], arrivals=[factor])).solve()
    rate, limit = queue.arrival_rate * factor, queue.max_flows
    return processor_sharing(rate, queue.size, capacity, peak_rate=queue.peak_rate, max_flows=limit)
