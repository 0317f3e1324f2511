"""What a simulation found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dimension.link.measures import Measures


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


@dataclass(frozen=True)
class Run:
    """The measures of a simulated link.

    `estimates` has their intervals, under ``boosted`` and names such as ``web.blocking``,
    ``web.mean_sojourn``, ``web.sojourn``, ``web.throughput`` and ``web.truncated``. `doubts` says
    in sentences why the run did not converge.
    `utilisation` is the greatest share of the time that flows need.
    """

    measures: Measures
    estimates: Mapping[str, Interval]
    doubts: tuple[str, ...]
    utilisation: float
    events: int

    @property
    def converged(self) -> bool:
        """Whether every measure reached the precision asked for, and can be trusted."""
        return not self.doubts
