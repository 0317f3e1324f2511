"""The busy hour of a link: each day's peak, the time-consistent hour, or the 95th percentile."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from dimension.traffic.samples import DAY, HOUR, Samples, TooFewSamples
from queues.arguments import Floats, Integers

Rule: TypeAlias = Literal["daily-peak", "time-consistent", "p95"]

LEAST_HOUR_COVERAGE = 0.75  # the share of an hour's samples that must be there for it to count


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


def to_months(days: Integers) -> Integers:
    """The month of each day, both counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def find_usual_hour(samples: Samples, window: float = HOUR) -> UsualHour:
    """The busiest sliding window of the average day, which may run over midnight.

    A time of day is left out of the average day if it was seen less than half as often as others.
    """
    width, per_day = _samples_in(samples, window), math.ceil(DAY / samples.step)
    slots = (samples.clocks % DAY // samples.step).astype(np.int64)
    counts = np.bincount(slots, minlength=per_day)
    seen = counts >= counts.max() / 2
    profile = np.where(seen, np.bincount(slots, samples.values, per_day) / counts.clip(1), 0.0)

    def sliding(values: Floats) -> Floats:
        sums = np.cumsum(np.concatenate([[0.0], values, values[: width - 1]]))
        return np.asarray(sums[width:] - sums[:-width])

    present = sliding(seen.astype(float))
    if present.max() < LEAST_HOUR_COVERAGE * width:
        raise TooFewSamples("has no hour with enough samples")
    means = np.where(present == present.max(), sliding(profile) / present.max(), -1.0)
    best = int(means.argmax())
    return UsualHour(best * samples.step, max(float(means[best]), 0.0))


def average_hours(samples: Samples) -> Floats:
    """The mean in each of the 24 hours of the local clock; 0 in one that was never measured."""
    hours = samples.clocks % DAY // HOUR
    counts = np.bincount(hours, minlength=24)
    return np.asarray(np.bincount(hours, samples.values, 24) / counts.clip(1))


def window_means(samples: Samples, window: float = HOUR) -> Floats:
    """The mean over the `window` seconds that end with each sample; NaN if too few are there.

    A window may have gaps, but must start with a sample and hold three quarters of them.
    """
    width, slots = _samples_in(samples, window), samples.slots
    if width == 1:
        return samples.values
    firsts = np.searchsorted(slots, slots - width + 1)
    counts = np.arange(1, slots.size + 1) - firsts
    sums = np.concatenate([[0.0], np.cumsum(samples.values)])
    whole = (counts >= LEAST_HOUR_COVERAGE * width) & (slots[firsts] == slots - width + 1)
    return np.where(whole, (sums[1:] - sums[firsts]) / counts, np.nan)


def daily_peaks(samples: Samples, window: float = HOUR) -> DailyPeaks:
    """Each day's busiest sliding window. One that runs over midnight counts where it ends.

    A day that lacks the usual busy hour is left out: its peak may not have been measured.
    """
    width, days = _samples_in(samples), samples.clocks // DAY
    days = np.maximum.accumulate(days)  # a clock that goes back at midnight starts no new day
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    peaks = np.fmax.reduceat(window_means(samples, window), starts)
    into_usual = (samples.clocks - find_usual_hour(samples).start) % DAY
    in_usual = into_usual < width * samples.step
    # An hour over midnight is there if it is whole, or if the day has both of its ends.
    last_days = (samples.clocks - into_usual + (width - 1) * samples.step)[in_usual] // DAY
    whole = np.diff(np.searchsorted(np.sort(last_days), [days[starts], days[starts] + 1]), axis=0)
    usual_counts = np.maximum(np.add.reduceat(in_usual.astype(int), starts), whole[0])
    measured = (usual_counts >= LEAST_HOUR_COVERAGE * width) & (peaks >= 0)
    return DailyPeaks(days[starts][measured], peaks[measured])


def apply_rule(rule: Rule, samples: Samples, usual: UsualHour, peaks: DailyPeaks) -> float:
    """The link's load, in the unit of its samples.

    The 95th percentile is the one of transit bills: the highest sample after the top 5% are gone.
    """
    if rule == "p95":
        return float(np.percentile(samples.values, 95, method="inverted_cdf"))
    if rule == "time-consistent":
        return usual.load
    if not peaks.loads.size:
        raise TooFewSamples("has no day with enough samples in its busy hour")
    return float(peaks.loads.mean())


def _samples_in(samples: Samples, window: float = HOUR) -> int:
    """The samples in a window. A longer one would hide some of a peak, so this rounds down."""
    return max(math.floor(window / samples.step + 0.2), 1)
