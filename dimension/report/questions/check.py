"""The report on `check`: whether what is installed meets the targets, and its room to grow."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from dimension.link.daily_variation import DAYS_A_YEAR
from dimension.report.base import Report
from dimension.report.outline import Medium, Section, TitledTable, list_rule_sections
from dimension.report.tables import subscribers as subscriber
from dimension.report.tables import summary
from dimension.report.tables.buying import RuleRow
from dimension.report.tables.columns import keep_all_columns, output
from dimension.report.tables.links import DAYS_MISSED, NO_CAPACITY, NOT_PROVEN, TOO_CLOSE, LinkRow
from dimension.report.tables.summary import MOST_BARS, AnswerColumn, field_column
from dimension.report.text import method
from dimension.report.text.explanation import explain_verdict
from dimension.report.text.verdict import (
    count_cutting_failures,
    has_targets,
    say_how_many_miss,
    say_purchases,
)
from dimension.report.text.words import (
    format_allowed_risk,
    format_count,
    format_part,
    format_risk,
    format_value,
    name_target,
)
from dimension.studies.check import CheckFindings
from dimension.studies.findings import Findings, Study
from reports.pages import Chart, Figure
from reports.tables import Column, Table

_MOST_IN_SUMMARY = 15


class CheckRow(RuleRow, subscriber.SubscriberRow):
    """A link on its installed capacity."""

    MAIN = (*LinkRow.MAIN, "headroom")

    findings: CheckFindings

    days_missed_a_year: float | None = DAYS_MISSED
    headroom: float | None = output(
        "Headroom",
        "The factor on all loads at which a target is first missed; below 1 if one already is",
        "number",
        after="installed_members",
    )
    subscribers: float | None = subscriber.SUBSCRIBERS
    max_subscribers: int | None = subscriber.MOST_SUBSCRIBERS
    more_subscribers: int | None = subscriber.MORE_SUBSCRIBERS
    subscribers_limited_by: str | None = subscriber.LIMITED_BY
    contention_ratio: float | None = subscriber.CONTENTION
    max_contention_ratio: float | None = subscriber.MOST_CONTENTION

    def fill_own_columns(self) -> None:
        found = self.findings
        self.fill_upgrade(found.upgrade)
        self.fill_rule(found.rule)
        self.days_missed_a_year = self.days_missed_today
        self.headroom = found.headroom
        self.fill_subscribers()
        if self.headroom == math.inf and not self.problem:
            self.problem = "headroom is unbounded: no growth in load would miss a target"

    def explain(self) -> Iterator[str]:
        yield from explain_verdict(self)
        if self.headroom is not None and 0 < self.headroom < math.inf:
            change, target = abs(self.headroom - 1), name_target(self.binding, self.answer.link)
            by = format_value(change, "share" if change >= 0.01 else "error")
            grow = f"can grow by {by}" + (f", limited by {target}" if target else "")
            yield f"its load {grow if self.headroom >= 1 else f'would have to fall by {by}'}"
        yield from self.explain_subscribers()
        yield from self.explain_buying()

    @property
    def pressure(self) -> float:
        if self.headroom is None:
            return super().pressure
        return 1 / self.headroom if self.headroom else math.inf


class CheckReport(Report[CheckRow]):
    """Installed capacity against targets."""

    COMMAND, TITLE = "check", "Installed capacity against targets"
    READING = "Room to grow is how far the load can rise before a target is missed."
    LINK_ROW = CheckRow

    def say_verdict(self) -> Iterator[str]:
        yield from say_whether_enough(self.study, self.rows)
        held = sum(
            row.meets_targets is True and bool(row.subscribers_limited_by) for row in self.rows
        )
        if held and self._has_subscribers:
            yield f"on {format_part(held, len(self.rows))}, the uplink would fill up first"

    def list_tiles(self) -> Iterator[Figure]:
        rows = self.rows
        yield from list_verdict_tiles(rows)
        if any(row.step for row in rows):
            yield from summary.buying_tiles(self.plan, rows, "Upgrades")
        elif factors := [row.headroom for row in rows if row.headroom is not None]:
            yield Figure(Column("Least room to grow", "growth"), min(factors) - 1, min(factors) < 1)
        yield summary.add_up_links(rows, lambda row: row.installed).make_tile("Installed")

    def list_columns(self, rows: Sequence[CheckRow]) -> Iterator[AnswerColumn]:
        has_subscribers = any(row.subscribers is not None for row in rows)
        has_failures = bool(self.study.failures)
        note = "By how much all loads can grow before a target is missed"
        room = Column("Room to grow", "growth", note=note, spare=4 * has_failures)
        needed, _ = field_column(CheckRow, "needed_bps", 7, "Needed")
        yield Column("Channels", "whole"), lambda row: row.count_channels(row.stream_capacity_bps)
        yield field_column(CheckRow, "load_bps", 5)
        has_spares = any(row.bundle and row.bundle.spares for row in rows)
        usable = 2 if has_spares else 6 if summary.has_unusable_part(rows) else None
        yield from summary.installed_columns(1 + 2 * has_failures, 2 - has_failures, usable)
        yield Column("Verdict"), lambda row: row.state
        yield summary.days_missed_column(4 * has_failures, self.study)
        yield room, lambda row: None if row.headroom in (None, math.inf) else row.headroom - 1
        yield field_column(CheckRow, "max_subscribers", 0 if has_subscribers else 9, style="whole")
        yield needed, lambda row: None if row.meets_targets else row.needed
        yield from summary.action_columns(self.plan, 3 - has_failures)
        yield from summary.cause_columns(rows, 5)

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield method.MEETS_TARGETS
        yield (
            "Headroom, room to grow",
            "The factor on all loads at which a target is first missed as they grow; and that "
            "less 1.",
        )
        yield from (method.DAYS_MISSED, method.TOO_CLOSE_TO_CALL, method.RULE_OF_THUMB)
        yield from [subscriber.HOW_MANY_FIT] * self._has_subscribers

    def draw_overview(self) -> tuple[Chart, ...]:
        links = [(row, row.headroom) for row in self.ranked[:MOST_BARS]]
        return summary.draw_fullness(self.name_bars("Utilisation"), links)

    def list_sections(self, rows: Sequence[CheckRow]) -> Iterator[Section]:
        def show_room(most: int | None) -> Iterator[TitledTable | str]:
            counted = [row for row in rows if row.subscribers is not None]
            some = f": {most} of {len(counted):,} links" * bool(most and counted[most:])
            table = subscriber.tabulate_room(counted[:most])
            yield TitledTable(table.name + some, keep_all_columns(table))
            yield subscriber.ALTERNATIVES * self._is_access

        if self._has_subscribers and self.rows[1:]:
            yield Section(Medium.DETAILS | Medium.PAGE, partial(show_room, None))
            yield Section(Medium.SUMMARY, partial(show_room, _MOST_IN_SUMMARY))
            yield Section(Medium.SCREEN, lambda: [subscriber.ALTERNATIVES * self._is_access])
        yield from list_rule_sections(self.rows)
        yield self.service_section(rows)

    def tabulate_for_screen(self) -> tuple[Table, str] | None:
        """Where links have tiers or share uplinks, their room for subscribers."""
        return (subscriber.tabulate_room(self.ranked), "link") if self._is_access else None

    @cached_property
    def _is_access(self) -> bool:
        counted = (row for row in self.rows if row.subscribers is not None)
        return any(row.parent or (row.findings.room and row.findings.room.tiers) for row in counted)

    @cached_property
    def _has_subscribers(self) -> bool:
        return any(row.subscribers is not None for row in self.rows)


def say_whether_enough(study: Study[Findings], rows: Sequence[LinkRow]) -> list[str]:
    """The clauses of a headline on how many links meet their targets on what they have."""
    verdicts = [None if row.is_unsolved else row.meets_targets for row in rows]
    if False not in verdicts and not has_targets(study):
        return ["no link is overloaded, and there is no target to meet"]
    unproven = [row.state == NOT_PROVEN for row in rows]
    if any(unproven) and sum(unproven) == verdicts.count(False):
        which = format_part(sum(unproven), len(rows), "link", "is/are")
        return [f"{which} {NOT_PROVEN} to meet the targets"]
    checked = [verdict for verdict in verdicts if verdict is not None]
    clauses = [say_how_many_miss(checked, "link" if checked == verdicts else "checked link")]
    if study.failures:
        clauses[0] += _say_when_they_miss(rows)
    elif risk := max((row.risk or 0.0 for row in rows), default=0.0):
        if False in verdicts and risk > study.plan.risk:  # not a ceiling alone
            clauses[0] += f"{', the worst' * bool(rows[1:])} on {format_risk(risk)}"
        elif False not in verdicts and rows[1:] and risk * DAYS_A_YEAR >= 1:
            often = format_allowed_risk(risk, study.plan.risk)
            clauses.append(f"the tightest would miss one on {often}")
    if close := sum(row.state == TOO_CLOSE for row in rows):
        which = format_part(close, len(rows), "link", "is/are") if rows[1:] else "it is"
        clauses.append(f"{which} {TOO_CLOSE}")
    return clauses + (say_purchases(rows, "upgrade") if rows[1:] else [])


def _say_when_they_miss(rows: Sequence[LinkRow]) -> str:
    """The end of a clause on the links that miss a target, where failures were tried."""
    missing = [row for row in rows if row.alarming and not row.is_unsolved]
    if not (intact := [row for row in missing if row.misses_intact]):
        count = count_cutting_failures(rows[0].study)
        cuts = f", but {format_count(count, 'failure')} cut{'s' * (count == 1)} off traffic"
        return " under a failure" if missing else " under every failure" + cuts * bool(count)
    if len(intact) == len(missing):
        risk = max(row.risk_today or 0.0 for row in intact)
        often = f",{' the worst' * bool(intact[1:])} on {format_risk(risk)}"
        return " even with nothing failed" + often * (risk > rows[0].study.plan.risk)
    return f": {len(missing) - len(intact):,} under a failure, and {len(intact):,} even without one"


def list_verdict_tiles(rows: Sequence[LinkRow], *others: Figure) -> Iterator[Figure]:
    """How many links miss a target or have no sure verdict, then `others`, and the days missed."""
    yield summary.missing_tile("Links missing a target", rows)
    states = [row.state for row in rows]
    for state, title in ((TOO_CLOSE, "Too close to call"), (NO_CAPACITY, "Not checked")):
        yield Figure(Column(title, "whole"), states.count(state) or None)
    yield from others
    days = (row.days_missed_today for row in rows if row.days_missed_today is not None)
    title = "Days missed a year" + " on the worst link" * bool(rows[1:])
    title += ", if nothing fails" * any(row.has_failures for row in rows)
    yield Figure(Column(title, "whole"), max(days, default=None))
