"""A sudden, lasting step in the level of daily peaks, by least squares."""

import math
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats, Integers

_WEEK = 7


@dataclass(frozen=True)
class LevelStep:
    """A lasting change in the daily peaks: its first `day`, and the `jump` in their logarithm."""

    day: int
    jump: float

    def __str__(self) -> str:
        return f"the level steps by {math.expm1(self.jump):+.0%} on {np.datetime64(self.day, 'D')}"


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
