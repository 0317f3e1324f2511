"""The report on `reroute`: what each change saves, the cuts, and the changed plan's check."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from dimension.equipment.ports import YEARS
from dimension.report.outline import Medium, Place, Section, TitledTable
from dimension.report.questions.check import CheckReport, CheckRow
from dimension.report.tables.columns import Listing, Row, money, output
from dimension.report.tables.summary import count_tile
from dimension.report.tables.units import CAPACITY, Total
from dimension.report.text.verdict import say_purchases
from dimension.report.text.words import (
    format_count,
    format_list,
    format_money,
    make_sentences,
    money_column,
)
from dimension.studies.findings import Findings, Study
from dimension.studies.reroute.findings import MetricChange, Rerouting
from reports.pages import Figure
from reports.tables import Column, Table

_MOST_CUTS = 2


class RerouteRow(CheckRow):
    """A link of the changed plan."""

    metric: float | None = output("Metric", after="policy")
    metric_before: float | None = output("Metric before", "Empty for a link that is to be built")

    def fill_own_columns(self) -> None:
        super().fill_own_columns()
        self.metric = self.metric_before = self.outcome.link.metric

    def explain(self) -> Iterator[str]:
        if self.metric_before is None:
            yield f"it is to be built, with a metric of {self.metric:.15g}"
        elif self.metric != self.metric_before:
            yield f"its metric is changed from {self.metric_before:.15g} to {self.metric:.15g}"
        yield from super().explain()


@dataclass
class ChangeRow(Row):
    """One change, with what it saves once those above it are made."""

    KEY, SHEET = "changes", "Changes to make"

    link: str = output("Link")
    action: str = output("Action")
    metric_before: float | None = output("Metric before")
    metric: float = output("New metric", "The other direction changes by as much")
    links_relieved: int = output("Links relieved", "So many fewer then miss a target")
    links_missing: int = output("Links still too small", "That then miss a target")
    saved_bps: float = output("Capacity saved", "So much less is then to be bought")
    saved: float | None = money("Saves", "In present cost, after paying for a link that is built")
    added_delay_s: float | None = output(
        "Delay added", "The most that any demand has then gained, with nothing failed"
    )


@dataclass
class CutRow(Row):
    """Links that no routing can relieve under one failure."""

    KEY, SHEET = "cuts", "Cuts"

    links: tuple[str, ...] = output("Links", "One of these must grow, or a new link join them")
    failure: str | None = output("Failure", "Empty if they are too small with nothing failed")
    load_over_limit: float = output(
        "Least load over limit", "With traffic split over any paths in the best way", "share"
    )


class RerouteReport(CheckReport):
    """Cheaper fixes than buying."""

    COMMAND, TITLE = "reroute", "Cheaper fixes than buying"
    READING = "The links are shown with every change made."
    RED = "still miss a target"
    LINK_ROW = RerouteRow
    OWN_ROWS: ClassVar[tuple[type[Row], ...]] = ChangeRow, CutRow
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "max_changes": "The most metrics changed and links built",
        "max_added_delay": "The most delay that a demand may gain, with nothing failed",
    }
    PLAN_SHEETS = (
        "The sheets with lower-case names hold the plan with every change made. Give this workbook "
        "to 'dimension check', or to any other command."
    )

    def __init__(self, found: Rerouting) -> None:
        super().__init__(found.study)
        self._found = found
        self.changes = self.make_listing(ChangeRow, map(_describe_change, found.changes))
        cuts = (CutRow(cut.links, cut.failure, cut.full) for cut in found.cuts)
        self.cuts = self.make_listing(CutRow, cuts)
        before = {change.link: change.metric_before for change in self.changes.rows}
        for row in self.rows:
            assert isinstance(row, RerouteRow)
            row.metric_before = before.get(row.name, row.metric)

    def _report_on(self, study: Study[Findings]) -> Self:
        return type(self)(replace(self._found, study=study))

    def say_verdict(self) -> Iterator[str]:
        before, changes = self._found.bill, self._found.changes
        if not changes:
            yield from super().say_verdict()
            is_short = bool(before.links_missing)
            yield "no change was found that leaves less to buy" if is_short else "change nothing"
            return
        built = sum(change.link.is_candidate for change in changes)
        acts = [f"change {format_count(len(changes) - built, 'metric')}"] * (built < len(changes))
        acts += [f"build {format_count(built, 'link')}"] * bool(built)
        acts[-1] += " together" * any(each.after.price >= each.before.price for each in changes)
        yield f"{' and '.join(acts)}, which saves {self._format_saving()}"
        today = format_count(before.links_missing, "link")
        left = sum(row.meets_targets is False for row in self.rows)
        yield (
            f"today {today} {'misses' if before.links_missing == 1 else 'miss'} a target; after "
            f"that, {f'{left:,} still' if left else 'none'} {'do' if left > 1 else 'does'}"
        )
        yield from say_purchases(self.rows, "upgrade")

    @property
    def names_worst_failure(self) -> bool:
        return super().names_worst_failure and not self._found.changes

    def list_tiles(self) -> Iterator[Figure]:
        before, changes = self._found.bill, self._found.changes
        yield count_tile("Changes", changes, alarm=False)
        yield Figure(Column("Links missing a target today", "whole"), before.links_missing)
        yield count_tile("After the changes", (row.alarming for row in self.rows))
        saved = self._found.saved
        if changes and saved.cost is not None:
            yield Figure(money_column("Saved", self.plan), saved.cost)
        elif changes:
            yield self._saved_capacity.make_tile("Capacity saved")

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield from super().list_figures()
        yield (
            "Changes, saves",
            "A search tries metrics under every failure; it may miss a better set of changes. Each "
            f"saving is confirmed by solving every link. A cost counts {YEARS} years of leases.",
        )
        yield (
            "Cuts",
            "Links that stay past their limits even if traffic could be split over any paths, by a "
            "linear program (the optimal multicommodity flow).",
        )

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        return [self.changes, self.cuts]

    def tabulate_for_screen(self) -> tuple[Table, str] | None:
        return (self._tabulate_changes(), "change") if self.changes.rows else None

    def list_sections(self, rows: Sequence[CheckRow]) -> Iterator[Section]:
        beside = Medium.DETAILS | Medium.SUMMARY | Medium.PAGE
        if self.changes.rows:
            table = TitledTable("Changes to make, in this order", self._tabulate_changes())
            yield Section(beside, lambda: [table], Place.OPENING)
            yield Section(Medium.SCREEN, self._say_left)
        yield Section(Medium.SCREEN | Medium.SUMMARY, self._say_cuts)
        cuts = TitledTable("Bottlenecks that no routing can relieve", self.cuts.tabulate())
        yield Section(Medium.DETAILS | Medium.PAGE, lambda: [cuts])
        yield self.service_section(rows)

    def _tabulate_changes(self) -> Table:
        is_priced = self._found.bill.cost is not None
        builds = any(change.link.is_candidate for change in self._found.changes)
        hidden = ["links_relieved", *["saved_bps"] * is_priced, *["action"] * (not builds)]
        return self.changes.tabulate(**dict.fromkeys(hidden, ""))

    @property
    def _saved_capacity(self) -> Total:
        return Total.add_up(CAPACITY, [(self._found.saved.capacity, self.study.shared_call_rate)])

    def _format_saving(self) -> str:
        saved = self._found.saved
        if saved.cost is not None and saved.cost > 0:
            span = f" over {YEARS} years" * bool(self.plan.monthly_prices)
            return format_money(saved.cost, self.plan) + span
        if saved.cost is None and saved.capacity > 0:
            return f"buying {self._saved_capacity}"
        return format_count(max(saved.links_missing, 1), "upgrade")

    def _say_left(self) -> Iterator[str]:
        if left := [f"{row.name} ({row.action})" for row in self.ranked if row.alarming]:
            yield f"Still too small: {format_list(left, 3)}."

    def _say_cuts(self) -> Iterator[str]:
        clauses = [
            f"no routing can relieve {format_list(cut.links, 4)}: "
            f"{f'with {cut.failure} down, ' if cut.failure else ''}"
            f"{'they carry' if cut.links[1:] else 'it carries'} at least "
            f"{cut.load_over_limit:.0%} of {'their limits' if cut.links[1:] else 'its limit'}"
            for cut in self.cuts.rows[:_MOST_CUTS]
        ]
        if more := len(self.cuts.rows[_MOST_CUTS:]):
            clauses.append(f"the details have {format_count(more, 'more such bottleneck')}")
        yield make_sentences(clauses)


def _describe_change(change: MetricChange) -> ChangeRow:
    link, saved = change.link.forward, change.before.subtract(change.after)
    return ChangeRow(
        link=link.name,
        action=f"build {link.capacity}" if change.link.is_candidate else "change metric",
        metric_before=None if change.link.is_candidate else link.metric,
        metric=change.metric,
        links_relieved=saved.links_missing,
        links_missing=change.after.links_missing,
        saved_bps=saved.capacity,
        saved=saved.cost,
        added_delay_s=change.added_delay,
    )
