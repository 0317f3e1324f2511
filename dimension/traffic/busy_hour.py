"""The rules that turn a link's samples into one busy-hour load, and the fit of its growth."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from dimension.traffic.samples import DAY, HOUR, Samples, TooFew
from queues.arguments import Floats, Integers

Rule: TypeAlias = Literal["daily-peak", "time-consistent", "p95"]

ENOUGH = 0.75  # the share of an hour's samples that must be there for it to count
SHORTEST_TREND = 180  # days

_WEEK = 7
_YEAR = 365.25
_YEAR_OF_WEEKS = 364


@dataclass(frozen=True)
class UsualHour:
    """The time-consistent busy hour: its start in seconds after midnight, and its mean load."""

    start: float
    load: float


@dataclass(frozen=True)
class DailyPeaks:
    """The load in the busiest sliding hour of each of these days, counted from 1970."""

    days: Integers
    loads: Floats


@dataclass(frozen=True)
class LevelStep:
    """A lasting change in the daily peaks: its first `day`, and the `jump` in their logarithm."""

    day: int
    jump: float

    def __str__(self) -> str:
        return f"the level steps by {math.expm1(self.jump):+.0%} on {np.datetime64(self.day, 'D')}"


def usual_hour(samples: Samples, window: float = HOUR) -> UsualHour:
    """The busiest sliding window of the average day, which may run over midnight.

    A time of day is left out of the average day if it was seen less than half as often as others.
    """
    width, per_day = _width(samples, window), math.ceil(DAY / samples.step)
    slots = (samples.clocks % DAY // samples.step).astype(np.int64)
    counts = np.bincount(slots, minlength=per_day)
    seen = counts >= counts.max() / 2
    profile = np.where(seen, np.bincount(slots, samples.values, per_day) / counts.clip(1), 0.0)

    def sliding(values: Floats) -> Floats:
        sums = np.cumsum(np.concatenate([[0.0], values, values[: width - 1]]))
        return np.asarray(sums[width:] - sums[:-width])

    present = sliding(seen.astype(float))
    if present.max() < ENOUGH * width:
        raise TooFew("has no hour with enough samples")
    means = np.where(present == present.max(), sliding(profile) / present.max(), -1.0)
    best = int(means.argmax())
    return UsualHour(best * samples.step, max(float(means[best]), 0.0))


def window_means(samples: Samples, window: float = HOUR) -> Floats:
    """The mean over the `window` seconds that end with each sample; NaN if too few are there.

    A window may have gaps, but must start with a sample and hold three quarters of them.
    """
    width, slots = _width(samples, window), samples.slots
    if width == 1:
        return samples.values
    firsts = np.searchsorted(slots, slots - width + 1)
    counts = np.arange(1, slots.size + 1) - firsts
    sums = np.concatenate([[0.0], np.cumsum(samples.values)])
    whole = (counts >= ENOUGH * width) & (slots[firsts] == slots - width + 1)
    return np.where(whole, (sums[1:] - sums[firsts]) / counts, np.nan)


def daily_peaks(samples: Samples, window: float = HOUR) -> DailyPeaks:
    """Each day's busiest sliding window. One that runs over midnight counts where it ends.

    A day that lacks the usual busy hour is left out: its peak may not have been measured.
    """
    width, days = _width(samples), samples.clocks // DAY
    days = np.maximum.accumulate(days)  # a clock that goes back at midnight starts no new day
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    peaks = np.fmax.reduceat(window_means(samples, window), starts)
    in_usual = (samples.clocks - usual_hour(samples).start) % DAY < width * samples.step
    measured = (np.add.reduceat(in_usual.astype(int), starts) >= ENOUGH * width) & (peaks >= 0)
    return DailyPeaks(days[starts][measured], peaks[measured])


def load_by(rule: Rule, samples: Samples, usual: UsualHour, peaks: DailyPeaks) -> float:
    """The link's load, in the unit of its samples.

    The 95th percentile is the one of transit bills: the highest sample after the top 5% are gone.
    """
    if rule == "p95":
        return float(np.percentile(samples.values, 95, method="inverted_cdf"))
    if rule == "time-consistent":
        return usual.load
    if not peaks.loads.size:
        raise TooFew("has no day with enough samples in its busy hour")
    return float(peaks.loads.mean())


def yearly_growth(peaks: DailyPeaks) -> tuple[float | None, LevelStep | None]:
    """The compound growth of the daily peaks, or None if they span too short a time.

    It is the median slope of the logarithm between pairs of days on the same weekday (the
    Theil-Sen estimator), which outages and events hardly move. Where there are enough pairs 52
    weeks apart only those are used, so that the seasons cancel as well. A step in the level is
    no growth: it is taken out first, and returned too.
    """
    days, logs = peaks.days[peaks.loads > 0], np.log(peaks.loads[peaks.loads > 0])
    if days.size < 30 or (span := int(np.ptp(days)) + 1) < SHORTEST_TREND:
        return None, None
    if step := level_step(days, logs):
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


def level_step(days: Integers, logs: Floats) -> LevelStep | None:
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


def drift(peaks: DailyPeaks) -> float:
    """How far the peaks of the last 4 weeks lie above those of all days, as a share of these."""
    if not peaks.loads.any():
        return 0.0
    return float(peaks.loads[peaks.days > peaks.days[-1] - 28].mean() / peaks.loads.mean() - 1)


def _width(samples: Samples, window: float = HOUR) -> int:
    """The samples in a window."""
    return max(round(window / samples.step), 1)
