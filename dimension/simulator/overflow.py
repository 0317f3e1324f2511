"""Wilkinson's equivalent random group: trunks whose overflow has a given mean and peakedness.

His group has a fractional number of trunks, which cannot be simulated. The next whole number is
taken, with a heavier load, and only a share of its overflow is passed on. Thinning scales the mean
and the peakedness above 1 alike, so both can be matched. The tail is then a little heavier than
Wilkinson's, which `PrimaryGroup.excess_blocking` allows for.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queues.arguments import Floats
from queues.integers import least_integer
from queues.roots import bisect


@dataclass(frozen=True)
class PrimaryGroup:
    """Poisson `erlangs` are offered to `trunks`, and the share `passed_on` of the overflow kept."""

    erlangs: float
    trunks: int
    passed_on: float

    def excess_blocking(self, blocking: float) -> float:
        """A bound on the share by which thinning raises a blocking: 5% at 1%, for one trunk."""
        if self.passed_on == 1 or not blocking:
            return 0.0
        return 0.012 * (math.log10(blocking) / self.trunks) ** 2


@lru_cache(maxsize=64)
def primary_group(erlangs: float, peakedness: float) -> PrimaryGroup:
    """The smallest group that gives this traffic; one of no trunks for Poisson traffic."""
    if peakedness <= 1 + 1e-9 or not erlangs:
        return PrimaryGroup(erlangs, 0, 1.0)

    def fit_load(trunks: int) -> PrimaryGroup:
        def too_peaked(log_load: float) -> bool:
            mean, excess = _overflow_moments(math.exp(log_load), trunks)
            return excess * erlangs >= (peakedness - 1) * mean

        most = math.log(4 * trunks + 4 * math.sqrt(trunks * erlangs / (peakedness - 1)))
        load = math.exp(bisect(too_peaked, -30.0, most, 1e-12))
        return PrimaryGroup(load, trunks, erlangs / max(_overflow_moments(load, trunks)[0], 1e-300))

    guess = round((erlangs + 3 * peakedness) * (peakedness - 1))
    group = fit_load(least_integer(lambda trunks: fit_load(trunks).passed_on <= 1 + 1e-7, guess, 1))
    return PrimaryGroup(group.erlangs, group.trunks, min(group.passed_on, 1.0))


def idle_trunks(erlangs: float, trunks: int) -> Floats:
    """The chances that 0, 1, ... of a group's trunks are idle, as far as they matter."""
    most = min(trunks, int(max(trunks - erlangs, 0) + 10 * math.sqrt(erlangs) + 30))
    logs = np.append(0.0, np.cumsum(np.log((trunks - np.arange(most)) / erlangs)))
    chances = np.exp(logs - logs.max())
    return np.asarray(chances / chances.sum())


def _overflow_moments(erlangs: float, trunks: int) -> tuple[float, float]:
    """The mean of a group's overflow, and its peakedness less 1 (Riordan)."""
    if erlangs < trunks - 12 * math.sqrt(trunks):
        return 0.0, erlangs / (trunks + 1 - erlangs)
    chances = idle_trunks(erlangs, trunks)
    mean = erlangs * float(chances[0])
    return mean, erlangs / (1 + float(chances @ np.arange(len(chances)))) - mean
