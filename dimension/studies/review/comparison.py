"""A forecast beside the one before it: whether that came true, and why the dates have moved."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from dimension.plan.counters import adds_demands
from dimension.plan.duplex import pair_directions
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.plan.values import Load
from dimension.progress import track_stage
from dimension.studies.findings import LinkOutcome, Study
from dimension.studies.forecast.findings import ForecastFindings
from dimension.studies.forecast.months import add_months, count_months
from dimension.studies.link_models import ModelBuilder
from dimension.studies.review.histories import UpdatedHistories
from dimension.studies.review.memory import (
    KEPT_MONTHS,
    LinkRecord,
    ReviewRecord,
    describe_links,
    describe_shared,
)
from dimension.traffic.busy_hour import to_months
from dimension.traffic.history import DailyHistory, to_date
from dimension.traffic.summary import LoadSummary

_FEWEST_DAYS = 14  # that a month's load is the mean of, if need be with days of the month before
_CAUSES = {"variation": "margin", "planned changes": "growth"}  # that these fields move
_NOTABLE = 0.05  # a smaller change in the load is not named beside an edit or an upgrade
_MINOR = 1 / 3  # of the largest cause; a smaller one is not named


@dataclass(frozen=True)
class Edit:
    """A field that the planner has changed, with its texts; an empty one was not there."""

    field: str
    before: str
    after: str


@dataclass(frozen=True, kw_only=True)
class ReviewFindings(ForecastFindings):
    """A link's forecast, and what the review adds to it.

    Attributes
    ----------
    history_days, measured_load
        The days that were measured in all, and the load of the last month if that was among them.
    record, before
        What is remembered of the link from this review, and from the last.
    expected
        The middle, low and high load that the last review gave for that month.
    months_moved
        By how much its running out and its order are later than they were. Each is infinite if it
        has left or entered the years asked. A date that had passed has not moved.
    edits, causes
        What the planner changed on it, and which of "capacity", "load", "growth" and "margin"
        moved it most.
    level_shift
        Its load in the first month over what the last review gave for that month, less 1.
    is_late
        Whether an order should have come, and the port's speed shows that it has not.
    """

    history_days: int = 0
    measured_load: float | None = None
    record: LinkRecord | None = None
    before: LinkRecord | None = None
    expected: tuple[float, ...] = ()
    months_moved: tuple[float, float] = (0, 0)
    edits: tuple[Edit, ...] = ()
    causes: tuple[str, ...] = ()
    level_shift: float | None = None
    is_late: bool = False


class Comparison:
    """This month's forecast, from these histories and this `typed` plan, beside the `baseline`."""

    def __init__(
        self,
        study: Study[ForecastFindings],
        typed: Plan,
        histories: UpdatedHistories,
        summaries: Mapping[str, Sequence[LoadSummary]],
        baseline: ReviewRecord | None,
        late: Sequence[str],
    ) -> None:
        self._histories, self._baseline, self._late = histories, baseline, late
        self._summaries = summaries
        self._typed, self._models = describe_links(typed, study.plan), ModelBuilder(study.plan)
        self._is_routed = adds_demands(study.plan)
        self._month = to_date(histories.last_day).replace(day=1)
        self._start = date.fromisoformat(f"{study.options['start']}-01")
        self._end = add_months(self._start, 12 * int(study.options["years"]))
        links = tuple(self._compare_each(study.links))
        #: The study, with the review's findings.
        self.study: Study[ReviewFindings] = replace(study, links=links)  # type: ignore[assignment]
        shared = describe_shared(study.plan, study.options)
        records = {k.link.name: k.findings.record for k in self.study.links if k.findings.record}
        span = self._month, self._start, self._end
        #: What the next review is to know of this one.
        self.record = ReviewRecord(*span, shared, records, histories.unlisted)
        #: What the planner has changed for all links.
        self.edits = tuple(list_edits(baseline.shared, shared)) if baseline else ()

    def _compare_each(
        self, links: Sequence[LinkOutcome[ForecastFindings]]
    ) -> Iterator[LinkOutcome[ForecastFindings]]:
        for each in track_stage("Comparing with the last review", links):
            yield replace(each, findings=self._compare(each))

    def _compare(self, outcome: LinkOutcome[ForecastFindings]) -> ReviewFindings:
        name, found = outcome.link.name, outcome.findings
        own = self._histories.current.get(name, [])
        before = self._baseline.links.get(name) if self._baseline else None
        record = self._make_record(name, found, own, before)
        findings = ReviewFindings(
            **vars(found),
            history_days=np.unique(np.concatenate([[], *(each.peaks.days for each in own)])).size,
            measured_load=self._measure_month(outcome.link),
            record=record,
            is_late=name in self._late,
        )
        if not (before and self._baseline) or found.is_unsolved:
            return findings
        at = count_months(self._baseline.start, self._month)
        expected = tuple(path[at] for path in before.loads if 0 <= at < len(path) and any(path))
        dates = (before.runs_out, record.runs_out), (before.order_by, record.order_by)
        moved = [self._count_months_moved(*pair, self._baseline.end) for pair in dates]
        shift = self._find_level_shift(before, record, self._baseline.start)
        edits = tuple(list_edits(before.typed, record.typed))
        # What was typed over a measured value is the planner's doing, and not the forecast's.
        edited = {_CAUSES.get(edit.field.removesuffix(" (reverse)"), edit.field) for edit in edits}
        if any(edited & each.services.keys() for each in self._summaries.get(name, ())):
            edited.add("load")
        causes = self._rank_causes(before, record, shift, has_edits=bool(edits))
        return replace(
            findings,
            level_shift=shift,
            before=before,
            expected=expected,
            months_moved=(moved[0], moved[1]),
            edits=edits,
            causes=tuple(cause for cause in causes if any(moved) and cause not in edited),
        )

    def _make_record(
        self, name: str, found: ForecastFindings, own: list[DailyHistory], before: LinkRecord | None
    ) -> LinkRecord:
        def find_first(now: date | None, *earlier: date | None) -> date | None:
            is_reached = now is not None and now < add_months(self._start, 1)
            return min(filter(None, (now, *earlier))) if is_reached else None

        load = found.loads.middle[0] if found.loads.middle else 0.0
        # An order that has since been placed is no longer the one that was due.
        was_due = before and before.typed.get("on_order") == self._typed[name].get("on_order")
        return LinkRecord(
            name=name,
            typed=self._typed[name],
            series=own[0].series if own else None,
            port_speed=own[0].port_speed if own else None,
            capacity=max((side.bundle.total for side in found.terms.find_sides(0)), default=0.0),
            loads=[[float(f"{v:.9g}") for v in path[:KEPT_MONTHS]] for path in found.intact_loads],
            growth=found.growth[0],
            margin=found.design_loads[0] / load if load else None,
            runs_out=found.runs_out,
            order_by=found.order_by,
            out_since=find_first(found.runs_out, before.out_since if before else None),
            due_since=find_first(found.order_by, before.due_since if before and was_due else None),
        )

    def _measure_month(self, plain: Link) -> float | None:
        """The mean daily peak of the busier direction, with the loads that are only typed."""
        month = to_months(np.array([self._histories.last_day]))[0]
        own = self._summaries.get(plain.name, ())
        if self._is_routed or all(to_months(each.history.days[-1:]) < month for each in own):
            return None
        loads = []
        (link,) = pair_directions([plain], one_way=False)
        for way, record in zip(("in", "out"), link.both, strict=True):
            measured: dict[str, Load] = {}
            for each in (each for each in own if each.direction in (way, "")):
                days = each.history.days
                recent = (to_months(days) == month) | (days > days[-1] - _FEWEST_DAYS)
                mean = float(each.history.loads[recent].mean())
                measured |= {n: Load(part * mean, each.kind) for n, part in each.services.items()}
            intensities = self._models.read_loads(record.load | measured)
            loads.append(sum(self._models.layout.bits[n] * size for n, size in intensities.items()))
        return max(loads)

    def _count_months_moved(self, was: date | None, now: date | None, end: date) -> float:
        if was is None:  # a month that the last forecast did not reach is no news
            return -math.inf if now and now <= end else 0
        return count_months(max(was, self._start), max(now, self._start)) if now else math.inf

    def _find_level_shift(self, before: LinkRecord, now: LinkRecord, start: date) -> float | None:
        at, loads = count_months(start, self._start), before.loads[0]
        is_known = 0 <= at < len(loads) and loads[at] and now.loads[0][0]
        return now.loads[0][0] / loads[at] - 1 if is_known else None

    def _rank_causes(
        self, before: LinkRecord, now: LinkRecord, shift: float | None, *, has_edits: bool
    ) -> tuple[str, ...]:
        """Any upgrade, and then what moved the busy day's load at the nearer date most."""
        if shift is None or not (before.margin and now.margin):
            return ("load",)
        upgraded = ("capacity",) * (before.capacity != now.capacity)
        least = _NOTABLE if has_edits or upgraded else 1e-3
        then = min(filter(None, (before.runs_out, now.runs_out, self._end)))
        years = max(count_months(self._start, then), 0) / 12
        parts = {
            "load": math.log1p(shift),
            "growth": years * math.log((1 + (now.growth or 0)) / (1 + (before.growth or 0))),
            "margin": math.log(now.margin / before.margin),
        }
        sign = _find_sign(before.runs_out, now.runs_out, self._start)
        sign = sign or _find_sign(before.order_by, now.order_by, self._start)
        ranked = sorted(((sign * size, name) for name, size in parts.items()), reverse=True)
        least = max(least, _MINOR * ranked[0][0])
        return upgraded + tuple(name for size, name in ranked if size > least)


def _find_sign(was: date | None, now: date | None, start: date) -> int:
    """1 if a date has come nearer, -1 if it has gone further off, and 0 if neither."""
    before, after = (max(day or date.max, start) for day in (was, now))
    return (after < before) - (after > before)


def list_edits(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[Edit]:
    """The fields whose texts differ."""
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            yield Edit(name, before.get(name, ""), after.get(name, ""))
