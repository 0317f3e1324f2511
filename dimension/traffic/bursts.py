"""Bursts of arrivals, as a two-state Markov-modulated rate fitted to short samples by moments."""

import math
from dataclasses import dataclass

import numpy as np

from dimension.traffic.samples import DAY, HOUR, Samples

LONGEST_STEP = 60

_LEVEL_SPAN = HOUR  # slower changes than this are the day's profile, and no bursts
_BUSY = 0.7  # of a day's highest level


@dataclass(frozen=True)
class Bursts:
    """The rate is `factor` times its mean for this `share` of the time, in spells of `duration`."""

    factor: float
    share: float
    duration: float


def fit_bursts(samples: Samples) -> Bursts | None:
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
    return Bursts(factor, share, samples.step / decay / (1 - share))
