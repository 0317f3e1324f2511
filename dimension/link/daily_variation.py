"""Day-to-day variation of the busy-hour load, and the share of days on which it passes a limit.

A day is named by its normal *score*: 0 is the median day, and 1.64 the busiest in twenty.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

from dimension.link.model import LinkModel

DAYS_A_YEAR = 365


def normal_score(share: float) -> float:
    """The normal score that this share of days exceed."""
    return -NormalDist().inv_cdf(share)


_ONE_IN_TWENTY = normal_score(0.05)


@dataclass(frozen=True)
class DayFactor:
    """The lognormal factor by which a day's busy hour differs from the load as written."""

    median: float = 1.0
    deviation: float = 0.0

    @classmethod
    def of(cls, variation: float, median: float) -> Self:
        """The factor that one day in twenty exceeds ``1 + variation``."""
        return cls(median, max(0.0, math.log((1 + variation) / median)) / _ONE_IN_TWENTY)

    def at(self, day: float) -> float:
        """The factor on the day of this score."""
        return self.median * math.exp(self.deviation * day)


@dataclass(frozen=True)
class DailyVariation:
    """How the load on a link in one case varies. By default every day is the same.

    `factors` pairs services with their design load over their load as written. `logs` holds, for
    the day of each of `scores`, the logarithm of its load over the design load. That is a straight
    line for one lognormal factor, and is interpolated where demands with unlike factors add.
    """

    factors: tuple[tuple[str, float], ...] = ()
    scores: tuple[float, ...] = ()
    logs: tuple[float, ...] = ()

    @property
    def vary(self) -> bool:
        """Whether any day differs from another."""
        return bool(self.logs)

    def written(self, design: LinkModel) -> LinkModel:
        """The link at its loads as written, given the link at its design loads."""
        if not self.factors:
            return design
        return design.with_factors({name: 1 / factor for name, factor in self.factors})

    def share_above(self, factor: float) -> float:
        """The share of days whose busy hour exceeds this factor times the design load."""
        if not (self.logs and 0 < factor < math.inf):
            return float(factor < 1)
        limit = math.log(factor)
        at = bisect_left(self.logs, limit, 1, len(self.logs) - 1) - 1
        (low, high), (left, right) = self.logs[at : at + 2], self.scores[at : at + 2]
        day = left + (limit - low) / (high - low) * (right - left)
        return math.erfc(day / math.sqrt(2)) / 2
