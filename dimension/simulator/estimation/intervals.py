"""95% confidence intervals from the sums of independent replications.

Replications start from call states in rising order, one from each band. Variance is therefore
estimated from the differences between neighbours (von Neumann), which leaves out what the bands
explain. Intervals are symmetric in the logarithm, as suits positive and skewed measures.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from queues.arguments import Floats

#: Sums for each replication in the earlier and the later part of a run: [part, replication].
Parts: TypeAlias = Floats

#: Standard errors by which the two parts must differ before a run counts as drifting.
SIGNIFICANT = 4.0


@dataclass(frozen=True)
class Interval:
    """A simulated value and its 95% confidence interval.

    A share of which no case was seen has the value 0 and an upper bound in `high`. An infinite
    value with a finite `low` is one that the run could not bound. `trusted` is False where heavy
    tails make even the bad end too good more often than it should be.
    """

    value: float
    low: float
    high: float
    trusted: bool = True

    @property
    def error(self) -> float:
        """The wider half of the interval over the value; 0 if that is 0 or infinite."""
        if not 0 < self.value < math.inf:
            return 0.0
        return max(self.high - self.value, self.value - self.low) / self.value

    def inverse(self) -> "Interval":
        """The interval of one over the value. One from 0 is first made symmetric in the log."""
        least = self.low or (self.value**2 / self.high if 0 < self.high < math.inf else 0.0)
        value, low, high = (1 / x if x else math.inf for x in (self.value, self.high, least))
        return Interval(value, low, high, self.trusted)


def t_factor(replications: int, miss: float = 0.05) -> float:
    """Standard errors in the half-width of an interval that misses with chance `miss`."""
    return float(special.stdtrit(2 * (replications - 1) / 3, 1 - miss / 2))


def _standard_error(terms: Floats) -> float:
    """The standard error of the sum of one term from each replication."""
    return math.sqrt(len(terms) * np.mean(np.diff(terms) ** 2) / 2)


@dataclass(frozen=True)
class Ratio:
    """A ratio of sums. `drift` is its later value less its earlier one, if that is significant."""

    value: float
    standard_error: float
    half_width: float
    drift: float

    def interval(self) -> Interval:
        """The interval, stretched on the side to which the run was still drifting."""
        factor = math.exp(self.half_width / self.value) if self.value else 1.0
        low = max(self.value / factor + min(self.drift, 0.0), 0.0)
        return Interval(self.value, low, self.value * factor + max(self.drift, 0.0))


def ratio_of(above: Parts, below: Parts) -> Ratio:
    """The sum of `above` over the sum of `below`, which must not be 0."""

    def divide(top: Floats, bottom: Floats) -> tuple[float, Floats]:
        value = float(top.sum() / bottom.sum())
        return value, (top - value * bottom) / bottom.sum()

    value, residuals = divide(above.sum(axis=0), below.sum(axis=0))
    error, drift = _standard_error(residuals), 0.0
    if below.sum(axis=1).all():
        (earlier, first), (later, second) = map(divide, above, below)
        if abs(later - earlier) > SIGNIFICANT * _standard_error(second - first):
            drift = later - earlier
    return Ratio(value, error, t_factor(len(residuals)) * error, drift)


class TimeHistogram:
    """Histograms [part, replication, bin] of `samples` times, and each bin's least and greatest."""

    def __init__(self, histograms: Floats, extremes: Floats, samples: float) -> None:
        pooled = histograms.sum(axis=(0, 1))
        used = np.flatnonzero(pooled)
        self._histograms, self._extremes = histograms[..., used], extremes[used]
        self._shares, self._samples = pooled[used] / pooled.sum(), samples
        # A bin that stands above its neighbours holds an atom, at a place that is not known.
        self._holds_atom = (pooled > np.convolve(pooled, [1, 0, 1], "same"))[used]

    def quantile(self, fraction: float, unseen: float = 0.0) -> Interval:
        """A quantile, if the run may have missed a share `unseen` of long times.

        The interval for the share of times below it is mapped back to times (Woodruff).
        """
        at, along = self._locate(fraction)
        shorter = self._histograms[..., :at].sum(axis=-1) + along * self._histograms[..., at]
        share = ratio_of(shorter, self._histograms.sum(axis=-1))
        width = max(share.half_width, 1.96 * math.sqrt(fraction * (1 - fraction) / self._samples))
        lower = fraction - width - max(share.drift, 0.0)
        upper = fraction + width - min(share.drift, 0.0) + unseen
        # Past the longest time seen, the data set no bound.
        high = self._time_at(upper, edge=1) if upper < 1 else 2 * self._time_at(1.0, edge=1)
        return Interval(self._time_at(fraction), self._time_at(lower, edge=0), high, upper < 1)

    def _locate(self, share: float) -> tuple[int, float]:
        """The bin in which a cumulative share is reached, and how far along it."""
        below = np.cumsum(self._shares)
        at = int(np.searchsorted(below[:-1], share))
        return at, float(np.clip(1 - (below[at] - share) / self._shares[at], 0, 1))

    def _time_at(self, share: float, edge: int | None = None) -> float:
        """The time at a cumulative share. In a bin with an atom, `edge` picks its end: 0 or 1."""
        at, along = self._locate(share)
        least, greatest = self._extremes[at]
        if edge is not None and self._holds_atom[at]:
            along = edge
        return float(least + along * (greatest - least))
