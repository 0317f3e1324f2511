"""The scan of a `Strip` of occupancies for the least capacity, compiled."""

import math
from collections.abc import Mapping

import numpy as np

from queues.arguments import Floats
from queues.compiler import inlined, kernel
from queues.integers import SLACK
from queues.loss.occupancy import Strip


def least(strip: Strip, limits: Mapping[float, float], low: float, high: float) -> float | None:
    """As `Strip.least`; None on a grid too."""
    if strip.spread:
        return None
    terms, ends = np.array([*limits.items()], float), (float(low), high * (1 - SLACK))
    found = _first_passing(strip.values, strip.cumulative, strip.below, terms, *ends, SLACK)
    return found if found < math.inf else None


@kernel
def _first_passing(
    values: Floats,
    cumulative: Floats,
    below: float,
    terms: Floats,
    low: float,
    high: float,
    slack: float,
) -> float:
    """The first of `low` and the values above it at which each row's rate meets that row's limit.

    `fit` counts the values that fit in the capacity, and `leave_room` those that admit a call.
    """
    capacity, fit, leave_room = low, 0, np.empty(len(terms), np.int64)
    for k in range(len(terms)):
        leave_room[k] = 0
    for i in range(-1, len(values)):  # -1 stands for `low`
        if i >= 0:
            capacity = values[i]
            if capacity < low:
                continue
            if capacity >= high:
                break
        fit = _count_up_to(capacity + capacity * slack, values, fit)
        for k in range(len(terms) - 1, -1, -1):
            left = capacity - terms[k, 0] + capacity * slack
            leave_room[k] = _count_up_to(left, values, leave_room[k])
            full = cumulative[fit] - cumulative[leave_room[k]]
            if not (left >= 0 and full / (below + cumulative[fit]) <= terms[k, 1]):
                break
        else:
            return capacity
    return math.inf


@inlined
def _count_up_to(most: float, values: Floats, at_least: int) -> int:
    while at_least < len(values) and values[at_least] <= most:
        at_least += 1
    return at_least
