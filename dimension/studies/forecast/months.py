"""The months of a forecast, counted from the first."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from dimension.plan.units import MONTH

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

    def month_of(self, day: date) -> int:
        """The month of a day; negative before the first."""
        return 12 * (day.year - self.first.year) + day.month - self.first.month

    def order_by(self, month: int) -> date:
        """The lead time before a month: whole months by the calendar, any other time in days."""
        months, rest = divmod(self.lead_time, MONTH)
        if rest:
            return self.day(month) - timedelta(days=math.ceil(self.lead_time / _DAY))
        return self.day(month - int(months))
