"""Bursts of arrivals, as a two-state Markov-modulated rate fitted to short samples by moments."""

import math
from dataclasses import dataclass

import numpy as np

from dimension.errors import InputError
from dimension.notes import Note
from dimension.plan.units import format_quantity
from dimension.traffic.measurements import Traffic
from dimension.traffic.samples import DAY, HOUR, Samples, format_time

_LONGEST_STEP = 60
_LEVEL_SPAN = HOUR  # slower changes than this are the day's profile, and no bursts
_BUSY = 0.7  # of a day's highest level


@dataclass(frozen=True)
class BurstFit:
    """The rate is `factor` times its mean for this `share` of the time, in spells of `duration`."""

    factor: float
    share: float
    duration: float

    def __str__(self) -> str:
        spell = format_quantity(self.duration, "time", 3)
        return f"{self.factor:.3g} times the mean, {self.share:.1%} of the time, for {spell}"


def measure_bursts(traffic: Traffic, arrivals: Samples) -> BurstFit | None:
    """The bursts in the arrivals of some traffic. Raises InputError where they cannot show any."""
    if traffic.kind == "erlangs" and not traffic.records:
        text = (
            "link '{name}' is in erlangs, which hide the arrivals; give counts of calls or call "
            "records, or drop {--bursts}"
        )
    elif arrivals.step > _LONGEST_STEP:
        text = (
            "link '{name}' has samples every {step}, and bursts need them every minute or less; "
            "export finer ones, or drop {--bursts}"
        )
    else:
        return fit_bursts(arrivals.within(_LONGEST_STEP))
    step = format_time(arrivals.step)
    raise InputError(Note("bursts-hidden", text, traffic.link, name=traffic.name, step=step))


def fit_bursts(samples: Samples) -> BurstFit | None:
    """The bursts in the busy hours; None if there are none that outlast a sample.

    Only products of different samples are used, so the scatter of Poisson arrivals, which is
    independent from one sample to the next, drops out. The decay of the autocovariance gives the
    time scale, its height the variance of the rate, and the third moment the share.
    """
    slots = samples.slots - samples.slots[0]
    half = round(_LEVEL_SPAN / samples.step / 2)
    firsts, lasts = slots.searchsorted(slots - half), slots.searchsorted(slots + half, "right")
    sums = np.concatenate([[0.0], np.cumsum(samples.values)])
    level = (sums[lasts] - sums[firsts]) / (lasts - firsts)
    days = np.unique(samples.clocks // DAY, return_inverse=True)[1]
    highest = np.zeros(days.max() + 1)
    np.maximum.at(highest, days, level)
    busy = (level >= _BUSY * np.maximum(highest[days], np.median(highest))) & (level > 0)
    if busy.sum() < 50:
        return None
    excess = np.full(slots[-1] + 1, np.nan)
    excess[slots[busy]] = samples.values[busy] / level[busy] - 1

    def moment(*lags: int) -> float:
        product = excess[: excess.size - lags[-1]].copy()
        for lag in lags:
            product *= excess[lag : excess.size - lags[-1] + lag]
        known = product[~np.isnan(product)]
        return float(known.mean()) if known.size else 0.0

    near = moment(1)
    if near <= 4 * moment(0) / math.sqrt(busy.sum()):
        return None
    lag = next((lag for lag in range(2, half // 2) if moment(lag) < near / 2), half // 2)
    far, lost = moment(lag), 0.0
    for _ in range(5):  # taking out the level also takes a little from every covariance
        ratio = min(max((far + lost) / (near + lost), 0.02), 0.98)
        decay = -math.log(ratio) / (lag - 1)  # in a step
        variance = (near + lost) * math.exp(decay) * decay**2 / (2 * (math.cosh(decay) - 1))
        lost = variance * min(2 * samples.step / decay / _LEVEL_SPAN, 0.5)
    skew = moment(1, 2) / ((near + lost) * math.exp(-decay))
    rise = math.sqrt(skew**2 + 4 * variance)
    share = (1 - skew / rise) / 2
    # The rate between bursts cannot be below 0.
    share = min(share, 0.95 / (1 + variance))
    factor = 1 + math.sqrt(variance * (1 - share) / share)
    return BurstFit(factor, share, samples.step / decay / (1 - share))
