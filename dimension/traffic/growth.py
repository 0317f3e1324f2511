"""The growth of daily peaks by the Theil-Sen estimator, and steps in their level."""

import math
from dataclasses import dataclass

import numpy as np

from dimension.traffic.busy_hour import DailyPeaks
from queues.arguments import Floats, Integers

SHORTEST_TREND_DAYS = 180

_WEEK = 7
_YEAR = 365.25
_YEAR_OF_WEEKS = 364


@dataclass(frozen=True)
class LevelStep:
    """A lasting change in the daily peaks: its first `day`, and the `jump` in their logarithm."""

    day: int
    jump: float

    def __str__(self) -> str:
        return f"the level steps by {math.expm1(self.jump):+.0%} on {np.datetime64(self.day, 'D')}"


def fit_growth(peaks: DailyPeaks) -> tuple[float | None, LevelStep | None]:
    """The compound growth of the daily peaks, or None if they span too short a time.

    It is the median slope of the logarithm between pairs of days on the same weekday (the
    Theil-Sen estimator), which outages and events hardly move. Where there are enough pairs 52
    weeks apart only those are used, so that the seasons cancel as well. A step in the level is
    no growth: it is taken out first, and returned too.
    """
    days, logs = peaks.days[peaks.loads > 0], np.log(peaks.loads[peaks.loads > 0])
    if days.size < 30 or (span := int(np.ptp(days)) + 1) < SHORTEST_TREND_DAYS:
        return None, None
    if step := find_level_step(days, logs):
        logs = logs - step.jump * (days >= step.day)

    def slopes(lag: int) -> Floats:
        _, earlier, later = np.intersect1d(days + lag, days, return_indices=True)
        return np.asarray((logs[later] - logs[earlier]) / lag)

    found = slopes(_YEAR_OF_WEEKS)
    if found.size < 60:
        found = np.concatenate([slopes(lag) for lag in range(span // 21 * 7, span, 7)])
    if found.size < 30:
        return None, None
    return math.expm1(min(float(np.median(found)) * _YEAR, 20)), step


def find_level_step(days: Integers, logs: Floats) -> LevelStep | None:
    """The step that best fits the logarithms of daily peaks, beside a trend and the weekdays.

    None unless it has a week on each side, is over 15% and four times the scatter that is left,
    is sudden, and still holds on the last days.
    """
    if days.size < 2 * _WEEK:
        return None
    weekdays = days[:, None] % _WEEK == np.unique(days % _WEEK)
    basis = np.linalg.qr(np.column_stack([weekdays, days - days.mean()]))[0]
    residuals = logs - basis @ (basis.T @ logs)
    # For each first day, the least-squares fit of a step to what trend and weekdays leave.
    firsts = np.arange(_WEEK, days.size - _WEEK + 1)
    overlaps = np.cumsum(basis[::-1], axis=0)[::-1][firsts]
    lengths = np.maximum(days.size - firsts - (overlaps**2).sum(axis=1), 1e-9)
    jumps = np.cumsum(residuals[::-1])[::-1][firsts] / lengths
    best = int(np.argmax(jumps**2 * lengths))
    jump, after = float(jumps[best]), np.arange(days.size) >= firsts[best]
    left = residuals - jump * (after - basis @ overlaps[best])
    # The upper decile of a normal variable's size is 1.645 standard deviations.
    scatter = np.quantile(np.abs(left), 0.9) / 1.645 * math.sqrt(days.size / (days.size - 9))
    clear = abs(jump) > max(4 * scatter, math.log(1.15))
    before, since = np.median(left[~after][-_WEEK:]), np.median(left[after][:_WEEK])
    holds = max(abs(since - before), abs(np.median(left[-3:]))) < abs(jump) / 3
    return LevelStep(int(days[firsts[best]]), jump) if clear and holds else None


def recent_drift(peaks: DailyPeaks) -> float:
    """How far the peaks of the last 4 weeks lie above those of all days, as a share of these."""
    if not peaks.loads.any():
        return 0.0
    return float(peaks.loads[peaks.days > peaks.days[-1] - 28].mean() / peaks.loads.mean() - 1)
