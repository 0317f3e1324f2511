"""Find where a costly, falling function crosses zero, in few evaluations."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_MOST_TRIES = 500
#: Distances in log(x - floor). The slope to a point this close proves that a root is near; and one
#: that was measured on a like function is as good as that to a point this far.
_CLOSE, _MEASURED = 0.1, 0.3


@dataclass(frozen=True)
class Range:
    """Where to look. Everything at or below `floor` is known to fail, so it is never tried;
    `least` and `most` are the ends of what may be tried."""

    floor: float
    least: float
    most: float


@dataclass(frozen=True)
class Slope:
    """What is known of the function's slope, which saves evaluations.

    It falls by about `steepness` for each unit of log(x - floor), which may have been `measured` on
    a function much like it. If it is `smooth`, the failing point need not be tried: the slope can
    show that it fails. With a `leap`, nor need the passing one, where the slope puts the root
    within that many tolerances of the last point tried. It is `local` if it was measured right at
    the guess, on a function that is all but the same.
    """

    steepness: float = 2.5
    measured: bool = False
    smooth: bool = False
    leap: float = 0.0
    local: bool = False


def crossing(
    excess: Callable[[float], float],
    within: Range,
    guess: float,
    tolerance: float,
    *,
    slope: Slope = Slope(),
) -> tuple[float, float] | None:
    """A failing and a passing point, `tolerance` apart at most; None if even `most` fails.

    A point passes where `excess` is at most 0. If `least` passes it is given as both. Steps
    interpolate in log(x - floor), in which the log of a sojourn time is nearly straight, and fall
    back on bisection at jumps and infinities.

    >>> low, high = crossing(lambda x: math.log(2 / x), Range(0, 0.1, 100), 1.0, 1e-6)
    >>> low < 2 <= high < 2.000002
    True
    """
    floor, most = within.floor, within.most
    least = max(within.least, floor * (1 + tolerance / 2))
    low, high = None, None
    points: list[tuple[float, float]] = []
    widths: list[float] = []
    stride = 1.0
    trial = min(max(guess, least), most)
    for _ in range(_MOST_TRIES):
        value = excess(trial)
        here = math.log(trial - floor)
        if math.isfinite(value):
            points.append((here, value))
        if value <= 0:
            high = trial
        else:
            low = trial
        if high == least:
            return (least if least == within.least else floor), least
        if low == most:
            return None
        # Near the floor the function changes fast, which matters most if its value is wanted.
        reach = (2000 if slope.leap else 200) * (trial - floor)
        near = max(tolerance * min(trial, reach), 1e-10 * trial)
        aim = _interpolate(points, slope.steepness)
        if slope.smooth and math.isfinite(value) and aim is not None and abs(here - aim) < 1:
            root, known = floor + math.exp(aim), (low or least + near / 2, high or most - near / 2)
            if ends := _predict_bracket(points, trial, root, near, known, slope):
                return max(ends[0], low or floor), min(ends[1], high or most)
        if low is not None and high is not None:
            if high - low <= min(near, tolerance * low):
                return low, high
            left, right = math.log(low - floor), math.log(high - floor)
            widths.append(right - left)
            stalled = len(widths) > 3 and widths[-1] > widths[-4] / 4
            if aim is None or stalled or not left <= aim <= right:
                aim = (left + right) / 2
        else:
            way = 1 if high is None else -1
            step = stride if aim is None or (aim - here) * way < 0 else abs(aim - here)
            aim = here + way * min(step if len(points) < 4 else 2 * step, 2 * stride)
            stride *= 1.6
        trial = _choose_trial(floor + math.exp(min(aim, 700)), low, high, 0.9 * near)
        trial = min(max(trial, least), most)
    raise ArithmeticError(f"the search found no crossing between {low} and {high}")


def _predict_bracket(
    points: list[tuple[float, float]],
    trial: float,
    root: float,
    near: float,
    known: tuple[float, float],
    slope: Slope,
) -> tuple[float, float] | None:
    """A failing and a passing point `near` apart, if the slope leaves no doubt of them.

    `trial` is the last of the `points`, and the slope puts the root at `root`. That is off by less
    than half the step to it times the distance over which the slope was taken. A leap is taken
    only to a root between the `known` points.
    """
    here, value = points[-1]
    if any(abs(other) < abs(value) for _, other in points):
        return None  # the slope led away from zero, as it does across a jump
    distances = [abs(here - other) for other, _ in points if other != here]
    apart = min(distances, default=_MEASURED if slope.measured else math.inf)
    if (
        value < 0
        and (apart < _CLOSE or (slope.local and not distances))
        and 0 <= trial - root <= 0.6 * near
    ):
        return trial - near, trial
    ends = root - near / 2, root + near / 2
    short = apart <= _MEASURED and abs(root - trial) <= near * min(slope.leap, 1 / apart)
    return ends if slope.leap and short and known[0] <= root <= known[1] else None


def _choose_trial(root: float, low: float | None, high: float | None, near: float) -> float:
    """Try just above the expected root; or, next to a known point, so as to close the bracket."""
    if high is not None and root > high - near:
        return high - near
    if low is not None and root < low + near:
        return low + near
    return root + near / 4


def _interpolate(points: list[tuple[float, float]], steepness: float) -> float | None:
    """Where the curve through the three points nearest to zero crosses it."""
    if len(points) == 1:
        return points[0][0] + max(-2.0, min(2.0, points[0][1] / steepness))
    nearest = sorted(points, key=lambda point: abs(point[1]))[:3]
    if not nearest or nearest[0][1] == nearest[1][1]:
        return None
    (x0, y0), (x1, y1) = nearest[:2]
    slope = (x1 - x0) / (y1 - y0)
    if slope >= 0:
        return None
    step = -y0 * slope
    if len(nearest) == 3 and nearest[2][1] not in (y0, y1):
        x2, y2 = nearest[2]
        bend = y0 * y1 * ((x2 - x1) / (y2 - y1) - slope) / (y2 - y0)
        if abs(bend) < 0.7 * abs(step):
            step += bend
    return x0 + step
