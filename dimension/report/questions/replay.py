"""The report on `replay`: the measured days on which each link would have missed a target."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import islice

from dimension.report.base import Report
from dimension.report.tables import summary
from dimension.report.tables.columns import Listing, Row, output, traffic
from dimension.report.tables.links import RULE_CAPACITY, LinkRow
from dimension.report.tables.summary import MOST_BARS, AnswerColumn, add_up, field_column
from dimension.report.tables.units import CAPACITY, LOAD, RATE, convert_chart
from dimension.report.text.assumptions import Assumptions, list_assumptions
from dimension.report.text.explanation import explain_installed
from dimension.report.text.verdict import say_unsized, warn_of_no_variation
from dimension.report.text.words import (
    format_count,
    format_list,
    format_part,
    format_value,
    name_rule,
)
from dimension.studies.replay.study import ReplayFindings
from reports.pages import Chart, Figure
from reports.tables import Column, Table, Value

_WORST_DAYS = 3


@dataclass
class DayRow(Row):
    """One measured day of one link, in one direction."""

    KEY, SHEET, IS_NESTED, IS_DETAIL = "days", "Days", True, True

    link: str = output("Link")
    direction: str | None = output("Direction", sparse=True)
    date: datetime.date = output("Date", style="day")
    peak_bps: float = traffic("Peak", "The busiest interval of the day")
    busy_hour_bps: float | None = traffic("Busy hour", "The busiest 60 minutes")
    limit_bps: float = traffic("Limit", "The load at which a target is first missed")
    hours_missed: float = output("Hours missed", "The time above the limit", "number")
    rule_hours_missed: float = output(
        "Rule's hours missed", "The same on the rule of thumb's capacity", "number"
    )

    @property
    def alarming(self) -> bool:
        """Whether any interval of the day missed a target."""
        return self.hours_missed > 0


class ReplayRow(LinkRow):
    """A link against its measured days, on what is installed or else at its least capacity."""

    MAIN = ("capacity_bps", "peak_bps", "days_measured", "days_missed", "rule_days_missed")

    findings: ReplayFindings

    days_measured: int | None = output("Days measured", after="installed_members")
    days_missed: int | None = output("Days missed", "Days with any interval above the limit")
    busy_hours_missed: int | None = output(
        "Busy hours missed", "Days whose busiest hour was above it"
    )
    hours_missed: float | None = output("Hours missed", "The time above the limit", "number")
    worst_day: date | None = output("Worst day missed", style="day")
    closest_day: date | None = output(
        "Closest day", "The day that came nearest to the limit, or went furthest past it", "day"
    )
    peak_over_limit: float | None = output(
        "Peak as share of limit", "On that day", "share", follows=True
    )
    peak_bps: float | None = traffic("Peak", "The busiest interval")
    limit_bps: float | None = traffic(
        "Limit", "The load at which the capacity first misses a target"
    )
    rule_capacity_bps: float | None = RULE_CAPACITY
    rule_limit_bps: float | None = traffic("Rule's limit", follows=True)
    rule_days_missed: int | None = output("Rule's days missed")
    rule_hours_missed: float | None = output("Rule's hours missed", "", "number")

    def fill_own_columns(self) -> None:
        if not self.installed_bps:
            self.report_least_capacity()
        if (replay := self.findings.replay) is None:
            return
        own, rule = replay.misses, replay.rule_misses
        self.days_measured, self.peak_bps = replay.days_measured, replay.peak
        self.limit_bps, self.rule_limit_bps, self.rule_capacity_bps = replay.limits
        self.direction = self.direction or replay.direction
        self.days_missed, self.hours_missed = own.days, own.hours
        self.rule_days_missed, self.rule_hours_missed = rule.days, rule.hours
        self.busy_hours_missed, self.risk = own.busy_hours, own.busy_hours / replay.days_measured
        self.meets_targets = self.risk <= self.study.plan.risk
        worst = max(
            replay.days, key=lambda day: (day.hours_missed > 0, day.peak / (day.limit or 1.0))
        )
        self.closest_day, self.worst_day = worst.on, worst.on if worst.hours_missed else None
        self.peak_over_limit = worst.peak / worst.limit if worst.limit else None

    def explain(self) -> Iterator[str]:
        yield from explain_installed(self, spares=False)
        if (replay := self.findings.replay) is None:
            return
        own, rule = replay.misses, replay.rule_misses
        measured = format_count(replay.days_measured, "measured day")
        if not self.installed:
            yield "no capacity was given for it, so it is replayed on the capacity that it needs"
        hours = f"{format_value(own.hours, 'number')} hour{'s' * (own.hours != 1)}"
        yield f"it meets its targets up to a load of {self.format_load(replay.limits.own)}"
        if own.days:
            yield f"traffic passed that limit on {own.days:,} of {measured}, for {hours} in all"
            often = f"over it on {format_count(own.busy_hours, 'day')}"
            yield f"the busy hour as a whole was {often if own.busy_hours else 'never over it'}"
        else:
            yield f"traffic never passed that limit in {measured}"
            yield self.say_closest_day("it came closest")
        missed = (day for day in replay.days if day.hours_missed)
        if worst := sorted(missed, key=lambda day: day.limit / day.peak)[:_WORST_DAYS]:
            days = [
                f"{format_value(day.on, 'day')} ({self.format_load(day.peak)})" for day in worst
            ]
            yield f"the worst {'days were' if days[1:] else 'day was'} {format_list(days)}"
        often = f"miss a target on {format_count(rule.days, 'day')}"
        yield (
            f"the {name_rule(self.study.utilisation)} would ask for "
            f"{self.format_capacity(replay.limits.rule_capacity)}, "
            f"and {often if rule.days else 'never miss a target'}"
        )

    def say_closest_day(self, subject: str) -> str:
        """The clause on its day nearest to the limit; empty if it has no limit."""
        if self.closest_day is None or not self.peak_over_limit:
            return ""
        day, share = (
            format_value(self.closest_day, "day"),
            format_value(self.peak_over_limit, "share"),
        )
        return f"{subject} on {day}, at {share} of its limit"

    @cached_property
    def days(self) -> list[DayRow]:
        """A row for each measured day and direction."""
        days = self.findings.replay.days if self.findings.replay else ()
        return [
            DayRow(
                *(self.name, day.direction, day.on, day.peak, day.busy_hour, day.limit),
                *(day.hours_missed, day.rule_hours_missed),
            )
            for day in days
        ]

    @property
    def pressure(self) -> float:
        return (self.peak_bps or 0.0) / self.limit_bps if self.limit_bps else math.inf

    def draw_charts(self) -> Iterator[Chart]:
        """In each direction, daily peaks against the limits. Unmeasured days are gaps."""
        rule = f"Limit with the {name_rule(self.study.utilisation)}"
        titles = ("Daily peak", "Missed", "Limit", "Capacity", rule)
        for direction in dict.fromkeys(day.direction for day in self.days):
            days = {day.date: day for day in self.days if day.direction == direction}
            limit = max(day.limit_bps for day in days.values())
            guides = [limit, self.installed or self.capacity_bps, self.rule_limit_bps]
            if self.is_asymmetric and limit != self.limit_bps:
                guides[1:] = None, None  # they are known only for the direction that is judged
            rows: list[Sequence[Value]] = []
            for count in range((max(days) - min(days)).days + 1):
                day = days.get(on := min(days) + timedelta(count))
                peak = day.peak_bps if day else None
                rows.append((on, peak, peak if day and day.hours_missed else None, *guides))
            title = f"{self.name}{f' ({direction})' if direction else ''}: daily peaks"
            columns = [Column("Date", "day"), *map(Column, titles)]
            table = Table(title, columns, rows).without_empty_columns()
            dots = (2,) if any(day.hours_missed for day in days.values()) else ()
            known = sum(guide is not None for guide in guides)
            chart = Chart("lines", table, Column("Traffic", units=RATE), guides=known, dots=dots)
            yield convert_chart(chart, LOAD, self.channel_bps)


class ReplayReport(Report[ReplayRow]):
    """Measured days against capacity."""

    COMMAND, TITLE = "replay", "Measured days against capacity"
    READING = (
        "A link's limit is the highest load at which it meets its targets. A day is missed if any "
        "sample is over that limit."
    )
    RED = "missed more busy hours than the risk allows"
    LINK_ROW, OWN_ROWS = ReplayRow, (DayRow,)
    ALWAYS_USES_RISK = True

    def say_verdict(self) -> Iterator[str]:
        count, rows = len(self.rows), [row for row in self.rows if row.days_measured]
        yield from say_unsized(count - len(rows) - sum(r.is_unsolved for r in self.rows), count)
        if not rows:
            return
        if sized := sum(not row.installed for row in rows):
            which = format_part(sized, count, "link", "has/have")
            yield f"{which} no capacity given, so the capacity needed stands in for it"
        yield from self._say_days_missed(rows)
        yield self._say_rule_days_missed(rows)

    def _say_days_missed(self, rows: Sequence[ReplayRow]) -> Iterator[str]:
        """How often these measured links missed a target, or else how near they came."""
        missing = [row for row in rows if row.days_missed]
        missed = sum(row.days_missed or 0 for row in rows)
        measured = format_count(max(row.days_measured or 0 for row in rows), "measured day")
        risk = f"the risk allowed ({self.plan.risk} of busy hours)"
        if not missing:
            yield f"{'no link missed a' if rows[1:] else 'the link missed no'} target in {measured}"
            nearest = max(rows, key=lambda row: row.peak_over_limit or 0.0)
            yield nearest.say_closest_day(
                f"the closest was {nearest.name}" if rows[1:] else "it came closest"
            )
        elif rows[1:]:
            days = format_count(missed, "day") + " in all" * bool(missing[1:])
            yield f"{format_part(len(missing), len(self.rows))} missed a target, on {days}"
            over = sum(row.alarming for row in rows)
            yield (
                f"on {format_count(over, 'link')}, that is over {risk}"
                if over
                else f"that is within {risk}"
            )
        else:
            yield f"the link missed a target on {missed:,} of {measured}"
            yield f"that is {'over' if rows[0].alarming else 'within'} {risk}"

    def _say_rule_days_missed(self, rows: Sequence[ReplayRow]) -> str:
        """How often they would have missed one, had they been sized by the utilisation rule."""
        missed = sum(row.rule_days_missed or 0 for row in rows)
        added = " in all" if rows[1:] and missed > 1 else ""
        days = f"a target on {format_count(missed, 'day')}{added}" if missed else "none"
        which = "links" if rows[1:] else "a link"
        name = name_rule(self.study.utilisation)
        return f"{which} sized exactly to the {name} would have missed {days}"

    def list_tiles(self) -> Iterator[Figure]:
        rows, rule = self.rows, name_rule(self.study.utilisation)
        yield summary.missing_tile("Links over the risk allowed", rows)
        yield Figure(Column("Days measured", "whole"), max(row.days_measured or 0 for row in rows))
        added = ", all links" * bool(rows[1:])
        for title, key in (
            (f"Days missed{added}", "days_missed"),
            (f"Hours missed{added}", "hours_missed"),
            (f"Days missed by the {rule}", "rule_days_missed"),
        ):
            yield Figure(Column(title, "whole"), add_up(getattr(row, key) for row in rows))

    def list_columns(self, rows: Sequence[ReplayRow]) -> Iterator[AnswerColumn]:
        rule, column = name_rule(self.study.utilisation), partial(field_column, ReplayRow)
        day = "Worst day" if any(row.days_missed for row in self.rows) else "Closest day"
        yield Column("Capacity", units=CAPACITY), lambda row: row.installed or row.capacity_bps
        yield summary.direction_column(rows, 5)
        yield from (column("limit_bps", 6), column("peak_bps", 4), column("days_measured", 7))
        yield from (column("days_missed"), column("busy_hours_missed", 4))
        yield from (column("hours_missed", 3), column("closest_day", 0, day))
        yield column("peak_over_limit", 1)
        yield column("rule_capacity_bps", 5, f"{rule} asks for")
        yield column("rule_days_missed", 0, f"{rule}: days missed")
        yield column("rule_hours_missed", 8, f"{rule}: hours missed")

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield (
            "Days and hours missed",
            "Each measured interval is held against the load at which a target is first missed, as "
            "if its load were steady.",
        )

    def draw_overview(self) -> tuple[Chart, ...]:
        rows, series = self.ranked[:MOST_BARS], ("This capacity", name_rule(self.study.utilisation))
        cells = [(row.name, row.days_missed, row.rule_days_missed) for row in rows]
        title = self.name_bars("Days with a missed target")
        missed = summary.draw_bars(title, series, cells, Column("Days", "whole"))
        return (*islice(rows[0].draw_charts(), 1), *missed)

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        return [self.make_listing(DayRow, (day for row in self.rows for day in row.days))]

    def show_measures(self, row: LinkRow) -> list[str | Table]:
        """None: the measures at the design load say nothing of the measured days."""
        return []

    @property
    def link_titles(self) -> dict[str, str]:
        return super().link_titles | {"capacity_bps": "Capacity", "needed_bps": ""}

    @property
    def caveat(self) -> str:
        """It is about the links that are sized; the days of the others are real."""
        sized = [row for row in self.rows if not row.bundle]
        return warn_of_no_variation(self.rows, sized, "the capacity needed")

    @cached_property
    def assumptions(self) -> Assumptions:
        return list_assumptions(self.study, self.rule_setting, buys_ports=False)
