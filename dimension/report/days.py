"""The table of measured days, under replay."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from dimension.report.outputs import Output
from dimension.studies.outcomes import LinkOutcome


@dataclass(slots=True)
class DayRow:
    """One measured day of one link, in one direction."""

    link: Annotated[str, Output("Link")]
    direction: Annotated[str | None, Output("Direction", sparse=True)]
    date: Annotated[date, Output("Date", style="day")]
    peak_bps: Annotated[float, Output("Peak", "The busiest interval of the day")]
    busy_hour_bps: Annotated[float | None, Output("Busy hour", "The busiest 60 minutes")]
    limit_bps: Annotated[float, Output("Limit", "The load at which a target is first missed")]
    hours_missed: Annotated[float, Output("Hours missed", "The time above the limit", "number")]
    rule_hours_missed: Annotated[
        float, Output("Rule's hours missed", "The same on the rule of thumb's capacity", "number")
    ]

    @property
    def alarming(self) -> bool:
        """Whether any interval of the day missed a target."""
        return self.hours_missed > 0

    @property
    def fullness(self) -> float:
        """The peak over the limit."""
        return self.peak_bps / self.limit_bps if self.limit_bps else float("inf")


def day_rows(outcome: LinkOutcome) -> list[DayRow]:
    """A row for each day and direction of a link."""
    return [
        DayRow(
            outcome.link.name,
            day.direction,
            day.on,
            day.peak,
            day.busy_hour,
            day.limit,
            day.hours_missed,
            day.rule_hours_missed,
        )
        for day in (outcome.replay.days if outcome.replay else ())
    ]
