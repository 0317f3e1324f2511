"""Percentiles of a time with atoms. Inversion would smear them, so they are taken out first."""

import math
from bisect import bisect_left
from functools import cache

import numpy as np

from queues.arguments import Complexes, Floats
from queues.inversion import Estimate, Transform, tail_percentile


def around_atoms(
    transform: Transform,
    places: Floats,
    chances: Floats,
    fraction: float,
    guess: float,
    *,
    max_terms: int = 1024,
) -> Estimate:
    """The percentile near `guess` of a time that takes the increasing `places` with `chances`.

    `transform` is that of the whole distribution, atoms included.
    """
    rest = 1 - chances.sum()
    beyond = np.append(np.cumsum(chances[::-1])[::-1], 0.0)

    def tail(s: Complexes) -> Complexes:
        return np.asarray((rest - transform(s) + np.exp(-np.outer(s, places)) @ chances) / s)

    @cache
    def passing(count: int) -> Estimate:
        """The percentile if exactly `count` atoms lay at or below it."""
        level = 1 - fraction - beyond[count]
        if not 1e-9 < level < rest - 1e-9:
            return Estimate(0.0 if level > rest - 1e-9 else math.inf)
        return tail_percentile(tail, 1 - level, 0.7 * guess, max_terms=max_terms)

    low, high = np.searchsorted(places, [0.8 * guess, 1.25 * guess])
    count = bisect_left(range(high), True, lo=low, key=lambda n: passing(n).value < places[n])
    found = passing(count)
    if count and found.value <= (atom := float(places[count - 1])):
        sides = (found, passing(count - 1))
        doubts = [side.error for side in sides if abs(side.value / atom - 1) < side.error]
        return Estimate(atom, max(doubts, default=0.0))
    return found
