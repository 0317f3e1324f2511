"""Whole numbers of things: how many fit, the least that will do, the unit that rates share."""

import math
from collections.abc import Callable, Iterable, Sequence

#: Relative slack in "fits", so that rounding in a sum of rates never costs the last circuit.
SLACK = 1e-12


def fitting(capacity: float, rate: float) -> int:
    """How many calls of this rate fit in the capacity."""
    return max(0, math.floor(capacity * (1 + SLACK) / rate))


def least_integer(holds: Callable[[int], bool], guess: int, lowest: int = 0) -> int:
    """The least n >= `lowest` for which `holds(n)`, given that it holds for every larger n."""
    low = high = max(guess, lowest)
    stride = 1
    if holds(high):
        while (low := max(high - stride, lowest - 1)) >= lowest and holds(low):
            high, stride = low, 2 * stride
    else:
        while not holds(high := low + stride):
            low, stride = high, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def common_unit(rates: Iterable[float]) -> float:
    """The largest unit of which each rate is a multiple, to nine digits; tiny if there is none."""
    values = list(rates)
    scale = 10.0 ** (9 - math.ceil(math.log10(min(values))))
    divisor = math.gcd(*(round(value * scale) for value in values))
    return min(values) / round(min(values) * scale / divisor)


def apportioned(total: int, shares: Sequence[float]) -> list[int]:
    """Whole numbers from 1 up that add up to `total`, as nearly as can be in these shares.

    >>> apportioned(10, [0.01, 0.27, 0.72])
    [1, 2, 7]
    """
    counts = [max(1, round(total * share)) for share in shares]
    while way := (sum(counts) < total) - (sum(counts) > total):
        movable = [k for k, count in enumerate(counts) if count + way]
        counts[max(movable, key=lambda k: way * (total * shares[k] - counts[k]))] += way
    return counts
