"""The months of a forecast, counted from the first, and a link's loads in each.

The load m months on is the plan's times ``(1 + growth) ** (m / 12)``, for each service.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from dimension.link.model import LinkModel
from dimension.plan.units import MONTH
from dimension.search.load_cases import LoadCases
from dimension.studies.subjects import Growth

_DAY = 86_400


@dataclass(frozen=True)
class Calendar:
    """`years` from the month that begins on `first`, with `lead_time` seconds from order to use."""

    first: date
    years: int
    lead_time: float

    @property
    def last(self) -> int:
        """The last month."""
        return 12 * self.years

    @property
    def lead_months(self) -> int:
        """The lead time, rounded up."""
        return math.ceil(self.lead_time / MONTH - 1e-9)

    def day(self, month: int) -> date:
        """The first day of a month."""
        years, within = divmod(self.first.month - 1 + month, 12)
        return date(self.first.year + years, within + 1, 1)

    def order_by(self, month: int) -> date:
        """The lead time before a month: whole months by the calendar, any other time in days."""
        months, rest = divmod(self.lead_time, MONTH)
        if rest:
            return self.day(month) - timedelta(days=math.ceil(self.lead_time / _DAY))
        return self.day(month - int(months))


class MonthlyCases:
    """A link's load cases in each month, by its number. `growth` has an entry for each case."""

    def __init__(self, cases: LoadCases, growth: tuple[Growth, ...]) -> None:
        self._growth, self._months = growth, {0: cases}
        self.rates = [rate for case in growth for _, rate in case]

    def __getitem__(self, month: int) -> LoadCases:
        today = self._months[0]
        if self.rates and month not in self._months:
            pairs = zip(today.links, self._growth, strict=True)
            self._months[month] = today.with_links(grow_link(link, g, month) for link, g in pairs)
        return self._months.get(month, today)

    @property
    def may_recover(self) -> bool:
        """Whether the link could miss a target in one month and meet it again in a later one.

        It can where a load shrinks, and where growth squeezes a wide service out of a fixed pool
        to the gain of others.
        """

        def squeezes(link: LinkModel) -> bool:
            fixed = (
                link.policy == "integrated" or link.stream_capacity is not None or not link.flows
            )
            promises = {(calls.rate, calls.reserve) for calls in link.calls} if fixed else set()
            promises |= {(flows.min_rate, flows.reserve) for flows in link.flows if flows.min_rate}
            return len(promises) > 1

        return min(self.rates, default=0.0) < 0 or any(map(squeezes, self[0].links))


def grow_link(link: LinkModel, growth: Growth, months: int) -> LinkModel:
    """The link after this many months."""
    return link.with_factors({name: math.pow(1 + rate, months / 12) for name, rate in growth})


def first_month(
    holds: Callable[[int], bool], last: int, stride: int, guess: int | None = None
) -> int | None:
    """The first month in which a condition holds, if it then does for at least `stride` months.

    A `guess` and the month before it are tried first, where they lie in the stride that is left.
    """
    for month in range(0, last + 1, stride):
        if holds(month):
            low, high = max(0, month - stride + 1), month
            for trial in () if guess is None else (guess, guess - 1, guess + 1):
                if low <= trial < high:
                    low, high = (low, trial) if holds(trial) else (trial + 1, high)
            return bisect_left(range(high), True, lo=low, key=holds)
    return None
