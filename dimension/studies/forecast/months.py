"""The months of a forecast, counted from the first."""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta

from dimension.plan.units import MONTH

_DAY = 86_400


def add_months(first: date, count: int) -> date:
    """The first day of the month that comes so many after that of `first`."""
    years, within = divmod(first.month - 1 + count, 12)
    return date(first.year + years, within + 1, 1)


def count_months(first: date, day: date) -> int:
    """The months from that of `first` to that of a day."""
    return 12 * (day.year - first.year) + day.month - first.month


def round_up_to_months(seconds: float) -> int:
    """The whole months that pass before a wait of this long is over."""
    return math.ceil(seconds / MONTH - 1e-9)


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
        return round_up_to_months(self.lead_time)

    def with_lead_time(self, lead_time: float | None) -> "Calendar":
        """The same months with a link's or a port's own lead time, if it has one."""
        return self if lead_time is None else replace(self, lead_time=lead_time)

    def day(self, month: int) -> date:
        """The first day of a month."""
        return add_months(self.first, month)

    def month_of(self, day: date) -> int:
        """The month of a day; negative before the first."""
        return count_months(self.first, day)

    def order_by(self, month: int) -> date:
        """The lead time before a month: whole months by the calendar, any other time in days."""
        months, rest = divmod(self.lead_time, MONTH)
        if rest:
            return self.day(month) - timedelta(days=math.ceil(self.lead_time / _DAY))
        return self.day(month - int(months))
