"""The rows of a review: each link beside the last review, the orders due, and what to look into."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from dimension.notes import Note
from dimension.report.questions.forecast_rows import ForecastRow
from dimension.report.tables.columns import Row, money, output, traffic
from dimension.report.text.words import (
    format_count,
    format_list,
    format_month,
    format_ports,
    format_value,
)
from dimension.studies.forecast.months import add_months, round_up_to_months
from dimension.studies.review.comparison import Edit, ReviewFindings

_LONGEST_VALUE = 30  # characters; an edit of a longer text is named without it
#: The settings that may move an order, and cannot move the month in which a link runs out.
_TERMS = (
    *("ports", "prices", "monthly_prices", "currency", "discount_rate", "lead_time", "lead_times"),
    *("growth_correlation", "budget_per_year", "by"),
)
#: The kinds of event, the most pressing first.
EVENTS = {
    "late-delivery": "late",
    "vanished": "vanished",
    "contradicted": "check",
    "not-measured": "not measured",
    "speed-changed": "speed changed",
    "renamed": "renamed",
    "new-interface": "new",
    "removed": "removed",
}


@dataclass
class DueRow(Row):
    """An order that is due before the next review."""

    KEY, SHEET = "due", "Order now"

    link: str = output("Link")
    action: str = output("Order")
    order_by: date = output("Order by", "As it was when it first fell due")
    runs_out: date | None = output("Runs out", "As it was when it first ran out, if it has")
    price: float | None = money("Price", "Of the new ports", sparse=True)
    added_monthly_price: float | None = money("More a month", "Than it costs now", sparse=True)
    funded: bool | None = output("In the budget", "Whether it allows for it now", sparse=True)
    overdue: bool = output("Overdue")

    @property
    def alarming(self) -> bool:
        return self.overdue


@dataclass
class MoveRow(Row):
    """A link whose dates have moved since the last review, or that the planner edited."""

    KEY, SHEET = "moves", "What changed"

    link: str = output("Link")
    change: str = output("Change")
    cause: str = output(
        "Cause", "The planner's edit, an upgrade, the measured load, or the forecast from it"
    )
    why: str = output("Why")
    runs_out_before: date | None = output("Ran out in", "By the last review")
    runs_out: date | None = output("Runs out")
    order_by_before: date | None = output("Was to order by")
    order_by: date | None = output("Order by")

    @property
    def alarming(self) -> bool:
        pairs = (self.order_by, self.order_by_before), (self.runs_out, self.runs_out_before)
        return any((now or date.max) < (was or date.max) for now, was in pairs)


@dataclass
class EventRow(Row):
    """Something to look into."""

    KEY, SHEET = "events", "To look into"

    link: str = output("Link", "Or the name of a series that no link is measured by")
    kind: str = output("What")
    detail: str = output("Detail")


class ReviewRow(ForecastRow):
    """A link's forecast, beside what the last review expected of it."""

    MAIN = ("load_bps", "installed_bps", "runs_out", "order_by", "order_now", "upgrade")

    findings: ReviewFindings

    order_now: bool = output("Order now", "It is due before the next review", after="order_by")
    due_since: date | None = output("Due since", "The order's date when it first fell due")
    out_since: date | None = output("Out since", "The month in which it first ran out, if it has")
    history_days: int = output(
        "Days measured", "That its forecast rests on, earlier reviews' too", after="final_port_bps"
    )
    measured_load_bps: float | None = traffic("Measured", "The mean busy hour of the last month")
    expected_load_bps: float | None = traffic("Expected", "What the last review forecast for it")
    expected_low_bps: float | None = traffic("Expected low", follows=True)
    expected_high_bps: float | None = traffic("Expected high", follows=True)
    in_range: bool | None = output("In range", "Four links in five should be", follows=True)

    def fill_own_columns(self) -> None:
        super().fill_own_columns()
        found, record = self.findings, self.findings.record
        self.start = date.fromisoformat(f"{self.study.options['start']}-01")
        self.history_days, self.measured_load_bps = found.history_days, found.measured_load
        self.order_now = (self.order_by or date.max) < add_months(self.start, 1)
        if record:
            self.due_since, self.out_since = record.due_since, record.out_since
        if found.expected:
            self.expected_load_bps, low, high = found.expected
            self.expected_low_bps, self.expected_high_bps = low, high
            if found.measured_load is not None and low < high:
                self.in_range = low <= found.measured_load <= high
        if self.is_unloaded:
            self.step = None

    @property
    def is_unloaded(self) -> bool:
        """Whether it has no load in any month, as it was never measured."""
        return not (self.history_days or self.is_unsolved or any(self.findings.loads.middle))

    @property
    def action(self) -> str | None:
        return "measure" if self.is_unloaded else super().action

    @property
    def surprise(self) -> float | None:
        """The measured load over the one expected, less 1."""
        measured, expected = self.measured_load_bps, self.expected_load_bps
        return measured / expected - 1 if measured is not None and expected else None

    @property
    def is_overdue(self) -> bool:
        """Whether its order was due before this review."""
        return (self.due_since or date.max) < self.start

    @property
    def dates(self) -> tuple[date | None, date | None]:
        """Those that have passed stay as they were when they first did."""
        return self.out_since or self.runs_out, self.due_since or self.order_by

    @property
    def can_save_now(self) -> bool:
        """Whether its cheapest sequence has an order before the next review that is not yet due."""
        placed = (order.ordered == self.start for order in self.orders)
        return any(placed) and not self.order_now

    @property
    def is_early(self) -> bool:
        """Whether the doubt of its forecast calls for ports before the month it runs out in."""
        needed = self.findings.next_port_from
        return needed is not None and add_months(needed, 2) < (self.runs_out or date.max)

    @property
    def urgency(self) -> tuple[Any, ...]:
        is_fine, *others = super().urgency
        return is_fine, not self.order_now, *others

    def make_due_row(self, *, is_limited: bool) -> DueRow:
        """Its order, which must be due. If the budget `is_limited`, it may have to wait."""
        order = next(iter(self.orders), None)
        row = DueRow(
            link=self.name,
            action=self.action or "",
            order_by=self.due_since or self.start,
            runs_out=self.dates[0],
            price=order.step.price if order else None,
            added_monthly_price=order.added_rent if order else None,
            funded=order.year == 0 if order and is_limited else None,
            overdue=self.is_overdue,
        )
        row.extra = self.extra
        return row

    @property
    def is_on_order(self) -> bool:
        """Whether an order is still to come, be it in the forecast's first month."""
        return bool(self.delivery) or self.outcome.link.delivery == self.start

    def say_wait(self) -> tuple[str, str] | None:
        """Its state and a few words on it, if it waits for an order or for its load to fall."""
        out, _ = self.dates
        ready = add_months(self.start, round_up_to_months(self.findings.lead_time))
        if self.is_on_order:
            ready, bundle = self.delivery or self.start, self.findings.terms.ordered[0].bundle
            said = f"{format_ports(bundle.rate, bundle.count)} in {format_month(ready)}"
            state, said = (
                ("late", f"now taken as {said}") if self.findings.is_late else ("on order", said)
            )
        elif self.is_overdue and self.due_since:
            state = "overdue"
            due = format_month(self.due_since)
            said = f"since {due}; if ordered now, it comes in {format_month(ready)}"
        elif out and out < ready and not self.order_now:
            return (
                "short",
                f"from {format_month(out)}, but the load should fall before an order could come",
            )
        else:
            return None
        return state, said + (
            f", but is needed in {format_month(out)}" if out and out < ready else ""
        )

    def make_move_row(self, shared: Sequence[Edit]) -> MoveRow | None:
        """How its dates have moved and why, given the edits to all links; None if nothing did."""
        found, before = self.findings, self.findings.before
        if not before or not (any(found.months_moved) or found.edits):
            return None
        reasons = [("edit", describe_edits(found.edits))] * bool(found.edits)
        shared = [edit for edit in shared if not found.months_moved[0] or edit.field not in _TERMS]
        if shared and any(found.months_moved):
            reasons.append(
                ("edit", f"you changed {shared[0].field}" + " and more" * len(shared[1:2]))
            )
        reasons += map(self._explain_cause, found.causes)
        reasons = reasons or [("forecast", "the range of its forecast has changed")]
        return MoveRow(
            link=self.name,
            change=", ".join(self._say_moves()) or "none",
            cause=", ".join(dict.fromkeys(cause for cause, _ in reasons)),
            why="; ".join(text for _, text in reasons),
            runs_out_before=before.out_since or before.runs_out,
            runs_out=self.dates[0],
            order_by_before=before.due_since or before.order_by,
            order_by=self.due_since or self.order_by,
        )

    def _say_moves(self) -> Iterator[str]:
        """How its running out has moved, or else its order."""
        out, order = self.findings.months_moved
        what, months, day = (
            ("runs out", out, self.runs_out) if out else ("order", order, self.order_by)
        )
        if not months:
            return
        if day is None:
            yield "no longer runs out" if out else "no order needed"
        elif math.isinf(months):
            yield f"now {what} {'in' if out else 'by'} {format_month(day)}"
        else:
            way = "sooner" if months < 0 else "later"
            yield f"{what} {format_count(int(abs(months)), 'month')} {way}"

    def _explain_cause(self, cause: str) -> tuple[str, str]:
        before, now = self.findings.before, self.findings.record
        assert before and now
        if cause == "capacity":
            return (
                cause,
                "it now has {}, not {}".format(
                    *map(self.format_capacity, (now.capacity, before.capacity))
                ),
            )
        if cause == "growth":
            return "forecast", "growth went from {} to {}".format(
                *_format_pair(before.growth, now.growth)
            )
        if cause == "margin":
            margins = ((each.margin or 1) - 1 for each in (before, now))
            return "forecast", "the margin for busy days went from {} to {}".format(
                *_format_pair(*margins)
            )
        if (shift := self.findings.level_shift) is None:
            return "load", "its load has moved"
        side = "above" if shift > 0 else "below"
        return "load", f"load is now {format_value(abs(shift), 'share')} {side} forecast"

    def explain(self) -> Iterator[str]:
        if self.is_unloaded:
            yield "it has not been measured, and no load is typed for it"
            return
        yield from super().explain()
        if (wait := self.say_wait()) and wait[0] in ("late", "short"):
            yield "{}: {}".format(*wait)
        if (move := self.make_move_row(())) and self.findings.causes:
            yield f"since the last review: {move.change}, as {move.why}"
        if self.history_days:
            yield f"its forecast rests on {format_count(self.history_days, 'measured day')}"


def _format_pair(*shares: float | None) -> list[str]:
    """Two changes, with a decimal if they would otherwise look the same."""
    texts = [format_value(share or 0.0, "growth") for share in shares]
    return texts if texts[0] != texts[1] else [f"{share or 0.0:+.1%}" for share in shares]


def describe_edits(edits: Sequence[Edit]) -> str:
    """As in 'you set capacity to 10 Gb/s and cleared on_order'."""

    def describe(edit: Edit) -> str:
        if not edit.after:
            return f"cleared {edit.field}"
        is_short = len(edit.after) <= _LONGEST_VALUE
        return f"set {edit.field} to {edit.after}" if is_short else f"changed {edit.field}"

    return "you " + format_list(list(map(describe, edits)), 3)


def make_event_row(event: Note) -> EventRow:
    """The row of a note that `EVENTS` has the code of."""
    return EventRow(link=event.link or "", kind=EVENTS[event.code], detail=str(event))
