"""Whole numbers of things: how many fit, the least that will do, the unit that rates share."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import count

#: Relative slack in "fits", so that rounding in a sum of rates never costs the last circuit.
SLACK = 1e-12
_SECANT_STEPS = 8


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


def most_integer(excess: Callable[[int], float], guess: int, most: int, stride: int = 1) -> int:
    """The highest number up to `most` at which a rising, costly function is at most 0; or else 0.

    The number after it has been tried, unless its own value is exactly 0. The first step is a
    `stride`, about as long as the guess is wrong. Later ones follow the secant for a while, and
    then halve what is left.

    >>> most_integer(lambda n: math.log((n + 0.5) / 1234), 10, 10**6)
    1233
    """
    low, high = -1, most + 1
    trial, points = min(max(guess, 0), most), []
    for tries in count():
        if (value := excess(trial)) <= 0:
            low = trial
        else:
            high = trial
        if high - low == 1 or not value:
            break
        points += [(value, trial)] * math.isfinite(value)
        aim = _follow_secant(points) if tries < _SECANT_STEPS else None
        if 0 <= low < high <= most:
            aim = aim if aim is not None and low <= aim <= high else (low + high) / 2
        else:
            step = stride if aim is None or (aim < trial) == (value <= 0) else abs(aim - trial)
            aim = trial + min(step, max(trial / 2, stride)) * (1 if value <= 0 else -1)
            stride *= 4
        trial = min(max(math.floor(aim), low + 1), high - 1)
    return max(low, 0)


def _follow_secant(points: list[tuple[float, int]]) -> float | None:
    """Where the line through the two values nearest to 0 crosses it, if it rises."""
    if len(points) < 2:
        return None
    (y0, x0), (y1, x1) = sorted(points, key=lambda point: abs(point[0]))[:2]
    slope = (y1 - y0) / (x1 - x0)
    return x0 - y0 / slope if slope > 1e-300 else None
