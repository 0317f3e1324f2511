"""The least pool that meets the targets of calls whose blocking is costly to work out."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache

from queues.crossing import Range, Slope, crossing
from queues.integers import common_unit, fitting, least_integer
from queues.loss.multirate import multirate_capacity
from queues.loss.streams import CallStream

#: Blocking need not be monotone within one span of the widest call. Every step in that span is
#: tried if there are at most FEW_STEPS, and otherwise SCAN capacities spread over it.
FEW_STEPS, SCAN = 24, 6
#: Where the rates share no coarser unit, the pool is found to this fraction.
RESOLUTION = 5e-5


def likely_pool(calls: Sequence[CallStream], targets: Sequence[float | None]) -> float:
    """A guess at it, from Poisson calls as many times larger and rarer as these are peaked."""
    peaks = [max(c.variance / (c.erlangs * c.rate**2), 1e-3) for c in calls]
    return max(c.reserve for c in calls) + multirate_capacity(
        [c.erlangs / peak for c, peak in zip(calls, peaks, strict=True)],
        [c.rate * peak for c, peak in zip(calls, peaks, strict=True)],
        targets,
        atoms=2000,
    )


def least_pool(
    calls: Sequence[CallStream],
    targets: Sequence[float | None],
    blocking: Callable[[float], Sequence[float]],
    at_least: float,
) -> float:
    """The least pool from `at_least` up in which each stream's `blocking` meets its target."""

    def excess_at(pool: float) -> float:
        worst = max(b / most for b, most in zip(blocking(pool), targets, strict=True) if most)
        return math.log(worst) if worst else -math.inf

    if at_least and excess_at(at_least) <= 0:
        return at_least
    guess, widest = likely_pool(calls, targets), max(c.rate for c in calls)
    unit = common_unit([c.rate for c in calls] + [c.reserve for c in calls if c.reserve])
    if unit < widest:
        unit *= max(1, fitting(RESOLUTION * guess, unit))
    lowest = fitting(at_least, unit) + 1
    excess = cache(lambda units: excess_at(units * unit))

    def meets(units: int) -> bool:
        return excess(units) <= 0

    start = max(guess / unit, lowest)
    deviation = math.sqrt(sum(c.erlangs * c.rate**2 * c.peakedness for c in calls))
    found = crossing(
        lambda units: excess(round(units)),
        Range(0.0, lowest, 1e9 * start),
        start,
        min(1.5 / start, 0.2),
        slope=Slope(min(2 + 2 * guess / deviation, 100)),
    )
    if found is None:
        raise ArithmeticError("no pool was found that meets the blocking targets")
    top = least_integer(meets, round(found[1]), lowest)
    if _may_rise_and_fall(calls, [most or 1 for most in targets], widest):
        top = _lower_in_span(meets, top, math.ceil(widest / unit), lowest)
    return unit * top


def _may_rise_and_fall(calls: Sequence[CallStream], targets: list[float], widest: float) -> bool:
    """Whether the occupancy bunches at multiples of the widest call, and another call can bind."""
    smear = sum(c.erlangs * (1 - math.cos(2 * math.pi * c.rate / widest)) for c in calls)
    own = min(most for c, most in zip(calls, targets, strict=True) if c.rate == widest)
    unlike = len({c.reserve for c in calls}) > 1
    return smear < 8 and (unlike or min(targets) < own)


def _lower_in_span(meets: Callable[[int], bool], top: int, span: int, lowest: int) -> int:
    """The least number of units that `meets`, looking down a span at a time from `top`.

    That is known to meet, and the number before it not to.
    """
    stride, first = 1 if span <= FEW_STEPS else math.ceil(span / SCAN), top
    while True:
        lower = reversed(range(top - stride, max(top - span - 1, lowest - 1), -stride))
        passing = next((n for n in lower if meets(n)), None)
        if passing is None and top == first:
            return top
        if passing is None:
            return bisect_left(range(top), True, max(lowest, top - stride + 1), key=meets)
        top = passing
