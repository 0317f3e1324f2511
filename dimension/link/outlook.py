"""How a load moves from month to month, and how sure that is.

The logarithm of a month's load is normal about its path. docs/models/forecast.md has the formulas.
"""

import math
from dataclasses import dataclass

import numpy as np

from dimension.link.daily_variation import normal_score
from queues.arguments import Floats, Integers

#: The normal score of the high path, which is passed one time in ten.
ONE_IN_TEN = normal_score(0.1)
#: The years in which a swing away from the trend fades to 1/e of itself: eight weeks.
SWING_YEARS = 8 / 52


def to_deviation(high: float, middle: float = 0.0) -> float:
    """The deviation of a logarithm, from the rise that is passed one time in ten and the median.

    >>> round(to_deviation(0.4, 0.25), 4)
    0.0884
    """
    return (math.log1p(high) - math.log1p(middle)) / ONE_IN_TEN


@dataclass(frozen=True)
class Outlook:
    """The future of a load, over the load as written, in the months after its `as_of`.

    `growth` is a share a year, and `season` has twelve factors that begin with the month `as_of`,
    or none. The load starts at `level`, and returns to a trend that starts at `trend_level`. The
    doubts are deviations of logarithms: of the yearly growth, of any month's level, and of a year's
    random walk.
    """

    growth: float = 0.0
    season: tuple[float, ...] = ()
    level: float = 1.0
    trend_level: float = 1.0
    growth_doubt: float = 0.0
    level_doubt: float = 0.0
    wander: float = 0.0

    def follow_trend(self, months: Integers) -> Floats:
        """The factor of growth and season alone."""
        growth = np.power(1 + self.growth, months / 12)
        return (
            growth * np.take(self.season, months % 12) / self.season[0] if self.season else growth
        )

    def follow_path(self, months: Integers) -> Floats:
        """The factor on the middle path."""
        swing = np.power(self.level / self.trend_level, _fade(months))
        return np.asarray(self.trend_level * swing * self.follow_trend(months))

    def doubt(self, months: Integers) -> Floats:
        """The deviation of each month's load."""
        years = np.abs(months) / 12
        variance = self.level_doubt**2 + self.wander**2 * years + (self.growth_doubt * years) ** 2
        return np.asarray(np.sqrt(variance))

    def added_doubt(self, months: Integers) -> Floats:
        """The `doubt` less the part that a variation, being for the first month, holds."""
        known = self.level_doubt * _fade(months)
        return np.asarray(np.sqrt(np.maximum(self.doubt(months) ** 2 - known**2, 0.0)))


def _fade(months: Integers) -> Floats:
    return np.asarray(np.exp(-np.abs(months) / 12 / SWING_YEARS))
