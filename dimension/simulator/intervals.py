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

from dimension.simulator.results import Estimate
from queues.arguments import Floats

#: Sums for each replication in the earlier and the later part of a run: [part, replication].
Parts: TypeAlias = Floats

#: Standard errors by which the two parts must differ before a run counts as drifting.
SIGNIFICANT = 4.0


def t_factor(replications: int, miss: float = 0.05) -> float:
    """Standard errors in the half-width of an interval that misses with chance `miss`."""
    return float(special.stdtrit(2 * (replications - 1) / 3, 1 - miss / 2))


def _standard_error(terms: Floats) -> float:
    """Of the sum of one term from each replication."""
    return math.sqrt(len(terms) * np.mean(np.diff(terms) ** 2) / 2)


@dataclass(frozen=True)
class Ratio:
    """A ratio of sums. `drift` is its later value less its earlier one, if that is significant."""

    value: float
    standard_error: float
    half_width: float
    drift: float

    def estimate(self) -> Estimate:
        """The interval, stretched on the side to which the run was still drifting."""
        factor = math.exp(self.half_width / self.value) if self.value else 1.0
        low = max(self.value / factor + min(self.drift, 0.0), 0.0)
        return Estimate(self.value, low, self.value * factor + max(self.drift, 0.0))


def ratio(above: Parts, below: Parts) -> Ratio:
    """The sum of `above` over the sum of `below`, which must not be 0."""

    def with_residuals(top: Floats, bottom: Floats) -> tuple[float, Floats]:
        value = float(top.sum() / bottom.sum())
        return value, (top - value * bottom) / bottom.sum()

    value, residuals = with_residuals(above.sum(axis=0), below.sum(axis=0))
    error, drift = _standard_error(residuals), 0.0
    if below.sum(axis=1).all():
        (earlier, first), (later, second) = map(with_residuals, above, below)
        if abs(later - earlier) > SIGNIFICANT * _standard_error(second - first):
            drift = later - earlier
    return Ratio(value, error, t_factor(len(residuals)) * error, drift)


def quantile(
    histograms: Floats, extremes: Floats, fraction: float, samples: float, unseen: float
) -> Estimate:
    """A quantile from histograms [part, replication, bin], with Woodruff's interval.

    The interval for the share of times below the quantile is mapped back through the pooled
    distribution. `extremes` holds each bin's least and greatest time, and `unseen` is a share of
    long times that the run may have missed.
    """
    pooled = histograms.sum(axis=(0, 1))
    below = np.cumsum(pooled) / pooled.sum()
    used = np.flatnonzero(pooled)

    def locate(share: float) -> tuple[int, float]:
        at = int(np.clip(np.searchsorted(below, share), used[0], used[-1]))
        return at, float(np.clip(1 - (below[at] - share) * pooled.sum() / pooled[at], 0, 1))

    def time_at(share: float, edge: int | None = None) -> float:
        at, along = locate(share)
        # A bin that stands above its neighbours holds an atom, at a place that is not known.
        beside = pooled[max(at - 1, 0) : at + 2].sum() - pooled[at]
        if edge is not None and pooled[at] > beside:
            along = edge
        return float(extremes[at, 0] + along * (extremes[at, 1] - extremes[at, 0]))

    at, along = locate(fraction)
    shorter = histograms[..., :at].sum(axis=-1) + along * histograms[..., at]
    share = ratio(shorter, histograms.sum(axis=-1))
    width = max(share.half_width, 1.96 * math.sqrt(fraction * (1 - fraction) / samples))
    lower = fraction - width - max(share.drift, 0.0)
    upper = fraction + width - min(share.drift, 0.0) + unseen
    # Past the longest time seen, the data set no bound.
    high = time_at(upper, 1) if upper < 1 else 2 * time_at(1.0, 1)
    return Estimate(time_at(fraction), time_at(lower, 0), high, trusted=upper < 1)
