"""The report on `review`: what to order now, what is awaited, and what has changed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from itertools import groupby
from statistics import median
from typing import cast

from dimension.notes import Note
from dimension.plan.counters import adds_demands
from dimension.report.outline import Medium, Part, Place, Section, TitledTable
from dimension.report.questions.forecast import ForecastReport
from dimension.report.questions.forecast_rows import ForecastRow
from dimension.report.questions.review_rows import (
    EVENTS,
    DueRow,
    EventRow,
    MoveRow,
    ReviewRow,
    describe_edits,
    make_event_row,
)
from dimension.report.tables import summary
from dimension.report.tables.columns import Listing, Row
from dimension.report.text.verdict import say_unsized, say_without_port
from dimension.report.text.words import (
    format_count,
    format_list,
    format_money,
    format_month,
    format_part,
    format_value,
    make_sentences,
    money_column,
)
from dimension.studies.findings import Study
from dimension.studies.forecast.budget import Budget
from dimension.studies.review.comparison import Edit, ReviewFindings
from reports.pages import Figure, Heading
from reports.tables import Column, Table

#: The rows of each table that a screen and a workbook's summary show.
_MOST_ON_SCREEN, _MOST_IN_SUMMARY = 5, 15
_WAITS = ("late", "short", "on order", "overdue")  # the last are among the orders due, too
_MOST_NOTES = 3  # on events of one kind


class ReviewReport(ForecastReport):
    """A forecast, with the `events` since the last review and the `edits` to all links."""

    COMMAND, TITLE, IS_BRIEF = "review", "Capacity review", False
    LINK_ROW, OWN_ROWS = ReviewRow, (DueRow, MoveRow, EventRow, *ForecastReport.OWN_ROWS)
    PLAN_SHEETS = (
        "This workbook is next month's plan. Type on the sheet of links, on those of services, "
        "settings and ports, or on any that you add: a review never changes them. It writes "
        "'measured', adds to 'history', and keeps its options on 'options'. A value that you type "
        "counts before a measured one."
    )

    def __init__(
        self,
        study: Study[ReviewFindings],
        budget: Budget | None = None,
        events: Sequence[Note] = (),
        edits: Sequence[Edit] = (),
    ) -> None:
        super().__init__(study, budget and _keep_due_dates(budget, study))
        self._events = sorted(events, key=lambda event: list(EVENTS).index(event.code))
        self._edits, self._links = edits, cast(Sequence[ReviewRow], self.ranked)
        is_limited = bool(self.budget and self.budget.is_limited)
        due = (row.make_due_row(is_limited=is_limited) for row in self._links if row.order_now)
        self.due = self.make_listing(DueRow, sorted(due, key=lambda row: row.order_by))
        moves = filter(None, (row.make_move_row(edits) for row in self._links))
        self.moves = self.make_listing(MoveRow, sorted(moves, key=_rank_move))
        self.events = self.make_listing(EventRow, map(make_event_row, self._events))

    def say_verdict(self) -> Iterator[str]:
        rows, due, count = self._links, self.due.rows, len(self._links)
        yield from say_unsized(sum(not row.is_sized for row in rows), count)
        yield from say_without_port(sum(bool(row.findings.no_port_from) for row in rows), count)
        if due:
            what = f"order {format_count(len(due), 'upgrade')} before the next review"
            yield ", for ".join(filter(None, (what, self._say_cost())))
        else:
            yield "nothing is to be ordered before the next review"
            if later := [row.order_by for row in rows if row.order_by]:
                yield f"the next order is due in {format_month(min(later))}"
        measurable = () if adds_demands(self.plan) else rows
        unmeasured = sum(row.measured_load_bps is None for row in measurable)
        counts = {
            "order is overdue/orders are overdue": sum(row.overdue for row in due),
            "must wait for the budget/must wait for the budget": sum(
                r.funded is False for r in due
            ),
            "delivery is late/deliveries are late": sum(row.findings.is_late for row in rows),
            "upgrade is on order/upgrades are on order": sum(
                row.is_on_order and not row.findings.is_late for row in rows
            ),
            "link misses a target now/links miss a target now": sum(
                bool(row.out_since) for row in rows
            ),
            "link was not measured/links were not measured": unmeasured,
        }
        yield format_list([f"{n:,} {text.split('/')[n > 1]}" for text, n in counts.items() if n])

    def _say_cost(self) -> str:
        """What the orders that are due cost, once and each month."""
        price, rent = self._add_up_due()
        parts = [] if price is None else [format_money(price, self.plan)]
        if rent:
            way = "less" if rent < 0 else "more"
            parts.append(f"{format_money(abs(rent), self.plan)} {way} a month")
        return " and ".join(parts)

    def _add_up_due(self) -> tuple[float | None, float | None]:
        prices = summary.add_up(row.price for row in self.due.rows)
        return prices, summary.add_up(row.added_monthly_price for row in self.due.rows)

    def list_tiles(self) -> Iterator[Figure]:
        yield summary.count_tile("To order now", self.due.rows)
        for title, amount in zip(("Price", "More a month"), self._add_up_due(), strict=True):
            yield Figure(money_column(title, self.plan), amount)
        yield summary.missing_tile("Links missing a target now", self.rows)
        yield summary.count_tile("On order", (row.is_on_order for row in self._links), alarm=False)

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield from super().list_figures()
        yield (
            "Load, measured, expected",
            "The load is the mean of each day's busiest hour in the last four weeks, unless the "
            "options or a typed load say otherwise. The measured load is that mean over the last "
            "month, and is held against the range that the last review gave for that month.",
        )

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        return [self.due, self.moves, self.events, *super().list_own_tables()]

    def tabulate_for_screen(self) -> tuple[Table, str] | None:
        """The orders that are due, if any are."""
        return (self._tabulate_due(), "order") if self.due.rows else None

    def list_sections(self, rows: Sequence[ForecastRow]) -> Iterator[Section]:
        screen, details, summary, page, _ = Medium
        yield Section(screen, partial(self._list_news, _MOST_ON_SCREEN, "see --details"))
        whole = partial(self._list_all_news, _MOST_IN_SUMMARY, "see the other sheets")
        yield Section(summary, whole, Place.OPENING)
        yield Section(details | page, partial(self._list_all_news, None, ""), Place.OPENING)
        yield Section(details, lambda: [Heading("Links")], Place.OPENING)
        if budget := self.budget:
            yield Section(~Medium.LINK, lambda: [make_sentences(budget.say_verdict())])
        for section in super().list_sections(rows):  # a screen has no room for the years
            yield section._replace(media=section.media & ~screen)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The first events of each kind, and then the forecast's notes."""
        notes: list[str] = []
        for code, alike in groupby(self._events, key=lambda event: event.code):
            own = list(alike)
            notes += (Note(code, "'{link}': {event}", e.link, event=e) for e in own[:_MOST_NOTES])
            if left := len(own[_MOST_NOTES:]):
                text = "{left:,} more are listed as '{kind}' among the things to look into"
                notes.append(Note(code, text, left=left, kind=EVENTS[code]))
        return (*notes, *super().notes)

    def _list_all_news(self, most: int | None, where: str) -> Iterator[Part]:
        title = f"Order by the end of {format_month(self._links[0].start)}"
        yield from _cut(title, self._tabulate_due(), most, where)
        yield "Orders in red are overdue." * any(row.overdue for row in self.due.rows)
        yield from self._list_news(most, where)
        yield from _cut("To look into", self.events.tabulate(), most, where)

    def _list_news(self, most: int | None, where: str) -> Iterator[Part]:
        """What is late or on order, what has changed, and how the last forecast fared."""
        if any(row.order_now and row.is_early for row in self._links):
            yield "Some orders are due well before their links run out, in case growth is faster."
        if names := [row.name for row in self._links if row.can_save_now]:
            yield f"Upgrading {format_list(names)} now would lower the lease, but can wait."
        cells = [(row.name, *wait) for row in self._links if (wait := row.say_wait())]
        cells.sort(key=lambda row: _WAITS.index(row[1]))
        alarms = {at for at, (_, state, _) in enumerate(cells) if state != "on order"}
        table = Table(
            "Late or on order", [*map(Column, ("Link", "State", "Detail"))], cells, alarms
        )
        yield from _cut(table.name, table, most, where)
        moves = self.moves.tabulate("link", "change", "why")
        yield from _cut("What changed since the last review", moves, most, where)
        clauses = [f"for all links, {describe_edits(self._edits)}"] * bool(self._edits)
        if not any(row.findings.before for row in self._links):
            clauses.append(
                "this is the first review; the next will compare its forecast with the traffic"
            )
        elif not self.moves.rows:
            clauses.append("no date has moved since the last review")
        yield make_sentences([*clauses, *self._say_score()])

    def _say_score(self) -> Iterator[str]:
        """How the last review's forecast of the month just measured came out."""
        errors = [abs(row.surprise) for row in self._links if row.surprise is not None]
        if not errors:
            return
        typically = "typically " * (len(errors) > 1)
        yield f"the last forecast was {typically}off by {format_value(median(errors), 'share')}"
        if ranged := [row for row in self._links if row.in_range is not None]:
            inside = format_part(sum(bool(row.in_range) for row in ranged), len(ranged))
            yield f"{inside} stayed inside the forecast's 80% range"
        outside = sorted((r for r in ranged if not r.in_range), key=lambda r: -abs(r.surprise or 0))
        if names := [f"{r.name} ({format_value(r.surprise or 0.0, 'growth')})" for r in outside]:
            yield f"outside it: {format_list(names)}"

    def _tabulate_due(self) -> Table:
        keys = ("link", "action", "order_by", "runs_out", "price", "added_monthly_price", "funded")
        table = self.due.tabulate(*keys)
        spare = [replace(c, spare=int(c.title == "Runs out")) for c in table.columns]
        return replace(table, columns=spare)


def _keep_due_dates(budget: Budget, study: Study[ReviewFindings]) -> Budget:
    """The budget, with each link's first order dated as it was when it first fell due."""
    records = (outcome.findings.record for outcome in study.links)
    due = {at: record.due_since for at, record in enumerate(records) if record and record.due_since}
    orders = (replace(each, order_by=due.pop(each.link, each.order_by)) for each in budget.orders)
    return replace(budget, orders=tuple(orders))


def _rank_move(move: MoveRow) -> tuple[bool, date]:
    """A key by which edits sort first, and then the links whose orders are or were nearest."""
    return "edit" not in move.cause, min(
        move.order_by or date.max, move.order_by_before or date.max
    )


def _cut(title: str, table: Table, most: int | None, where: str) -> Iterator[Part]:
    """The first rows of a table under a title, which says `where` any others are."""
    if most and table.rows[most:]:
        title += f": the first {most} of {len(table.rows):,} ({where})"
    if table.rows:
        yield TitledTable(title, table.with_rows(range(len(table.rows[:most]))))
