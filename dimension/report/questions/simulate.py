"""The report on `simulate`: simulated measures and their intervals, beside the computed ones."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar

from dimension.link.measures import Measures
from dimension.link.model import Calls, Flows
from dimension.link.targets import Target
from dimension.notes import Note
from dimension.report.base import Report
from dimension.report.outline import Medium, Part, Place, Section, TitledTable
from dimension.report.questions.check import list_verdict_tiles, say_whether_enough
from dimension.report.tables import summary
from dimension.report.tables.columns import output
from dimension.report.tables.links import DAYS_MISSED, LinkRow
from dimension.report.tables.services import (
    TARGET_COLUMNS,
    Measure,
    ServiceRow,
    drop_link_column,
    list_measures,
    mean_throughput,
)
from dimension.report.tables.summary import MOST_BARS, AnswerColumn
from dimension.report.text import method
from dimension.report.text.assumptions import Assumptions, list_assumptions
from dimension.report.text.explanation import explain_verdict
from dimension.report.text.words import format_part
from dimension.studies.simulate import SimulateFindings
from reports.pages import Chart, Figure
from reports.readable import UNBOUNDED
from reports.tables import Column, Table, Value

#: A simulated value is flagged if its interval reaches further than this share of it.
_WIDE = 0.05
#: Up to so many measures, the details give each link a table of its own.
_FEW_MEASURES = 60
_INTERVAL = "An end of the 95% confidence interval"
_share = partial(output, style="percent")
_rare_share = partial(_share, sparse=True)
_MEASURE_COLUMNS = (
    *(Column("Link"), Column("Measure"), Column("Simulated", "number")),
    *(Column("95% interval", follows=True), Column("Computed", "number")),
    *(*TARGET_COLUMNS, Column("Flag")),
)
#: Those that the main table has, and the order in which they give way, the highest first.
_SPARES = {"Measure": 0, "Simulated": 0, "95% interval": 4, "Computed": 1, "Target": 2, "Flag": 3}


class SimulatedServiceRow(ServiceRow):
    """A service with the interval and the computed value of each measure.

    `disagreeing` has the measures that the run contradicts, such as ``mean_sojourn``.
    """

    blocking_low: float | None = _share("Refused from", _INTERVAL, after="blocking")
    blocking_high: float | None = _share("Refused to", _INTERVAL)
    computed_blocking: float | None = _share("Computed refused")
    truncated_low: float | None = _rare_share("Truncated from", _INTERVAL, after="truncated")
    truncated_high: float | None = _rare_share("Truncated to", _INTERVAL)
    computed_truncated: float | None = _rare_share("Computed truncated")
    sojourn_low_s: float | None = output("Time from", _INTERVAL, after="sojourn_s")
    sojourn_high_s: float | None = output("Time to", _INTERVAL)
    computed_sojourn_s: float | None = output("Computed time")
    mean_sojourn_low_s: float | None = output("Mean from", _INTERVAL, after="mean_sojourn_s")
    mean_sojourn_high_s: float | None = output("Mean to", _INTERVAL)
    computed_mean_sojourn_s: float | None = output("Computed mean")
    throughput_low_bps: float | None = output("Throughput from", _INTERVAL, after="throughput_bps")
    throughput_high_bps: float | None = output("Throughput to", _INTERVAL)
    computed_throughput_bps: float | None = output("Computed throughput")
    agrees: bool | None = output(
        "Agrees", "Whether simulated and computed values agree", after="min_throughput_bps"
    )

    disagreeing: tuple[str, ...] = ()

    @property
    def alarming(self) -> bool:
        """Whether a target is missed, or the simulation contradicts the solver."""
        return False in (self.meets_targets, self.agrees)

    def fill_measures(self, link: LinkRow, service: Calls | Flows, held: Sequence[Target]) -> None:
        super().fill_measures(link, service, held)
        found = link.findings
        assert isinstance(found, SimulateFindings)

        def ends(measure: str) -> tuple[float | None, float | None]:
            estimate = found.estimates.get(f"{service.name}.{measure}")
            return (estimate.low, estimate.high) if estimate else (None, None)

        def own(measures: Iterable[str]) -> tuple[str, ...]:
            named = (name.rpartition(".") for name in measures)
            return tuple(measure for name, _, measure in named if name == service.name)

        self.blocking_low, self.blocking_high = ends("blocking")
        self.truncated_low, self.truncated_high = ends("truncated")
        self.sojourn_low_s, self.sojourn_high_s = ends("sojourn")
        self.mean_sojourn_low_s, self.mean_sojourn_high_s = ends("mean_sojourn")
        self.throughput_low_bps = mean_throughput(service, self.mean_sojourn_high_s)
        self.throughput_high_bps = mean_throughput(service, self.mean_sojourn_low_s)
        if found.computed is None:
            return
        computed = found.computed.services[service.name]
        self.computed_blocking, self.computed_truncated = computed.blocking, computed.truncated
        self.computed_sojourn_s = computed.sojourn
        self.computed_mean_sojourn_s = computed.mean_sojourn
        self.computed_throughput_bps = mean_throughput(service, computed.mean_sojourn)
        self.disagreeing = own(found.disagreements)
        if "mean_sojourn" in self.disagreeing:
            same = ("sojourn",) if self.sojourn_s == self.mean_sojourn_s else ()
            self.disagreeing += ("throughput", *same)
        is_unsure = own(found.unconfirmed) and not self.disagreeing
        self.agrees = None if is_unsure else not self.disagreeing


class SimulateRow(LinkRow):
    """A link on its installed capacity, as a run found it."""

    SERVICE_ROW = SimulatedServiceRow
    MAIN = (*LinkRow.MAIN, "converged", "disagreements")

    findings: SimulateFindings

    days_missed_a_year: float | None = DAYS_MISSED
    boosted_low: float | None = _rare_share("Boosted from", after="boosted")
    boosted_high: float | None = _rare_share("Boosted to")
    computed_boosted: float | None = _rare_share("Computed boost")
    converged: bool | None = output("Converged", "Whether the run reached the precision asked")
    disagreements: tuple[str, ...] = output(
        "Disagrees on", "Where simulated and computed values differ"
    )
    unconfirmed: tuple[str, ...] = output(
        "Not confirmed", "Computed values that the run was too rough to confirm"
    )
    doubts: tuple[str, ...] = output("Doubts", "Why the run did not converge", separator="; ")

    def fill_own_columns(self) -> None:
        found = self.findings
        self.days_missed_a_year, self.converged = self.days_missed_today, found.converged
        self.disagreements, self.unconfirmed = found.disagreements, found.unconfirmed
        self.doubts = found.doubts
        if self.error == math.inf and not self.problem:
            self.problem = "; ".join(self.doubts) or None
        if boosted := found.estimates.get("boosted"):
            self.boosted_low, self.boosted_high = boosted.low, boosted.high
            self.computed_boosted = found.computed.boosted if found.computed else None

    def explain(self) -> Iterator[str]:
        return explain_verdict(self)

    @property
    def solver_measures(self) -> Measures | None:
        return self.findings.computed or self.answer.measures

    @property
    def remarks(self) -> list[str]:
        """Its problem, unless that is made of its doubts, and then those."""
        own = [text for text in super().remarks if text != "; ".join(self.doubts)]
        return list(dict.fromkeys((*own, *self.doubts)))


class SimulateReport(Report[SimulateRow]):
    """Installed capacity, simulated."""

    COMMAND, TITLE = "simulate", "Installed capacity, simulated"
    READING = Note(
        "reading",
        "Each link shows the measure that limits it. Any value flagged 'wide' may be off by over "
        "{wide:.0%}, and one flagged 'too close' may lie on either side of its target; a larger "
        "{--budget} runs for longer.",
        wide=_WIDE,
    )
    LINK_ROW = SimulateRow
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "precision": "A run stops once each 95% interval is this near its value",
        "budget": "A link's run stops after this long in any case",
        "seed": "The same seed gives the same results, unless the budget ends a run",
    }

    def say_verdict(self) -> Iterator[str]:
        rows, (first, *others) = self.rows, say_whether_enough(self.study, self.rows)
        yield from (f"in simulation, {first}", *others)
        if differing := sum(bool(row.disagreements) for row in rows):
            yield f"the simulation disagrees with the model on {format_part(differing, len(rows))}"
        elif rough := sum(bool(row.unconfirmed) for row in rows):
            where = f" on {format_part(rough, len(rows))}" if rows[1:] else ""
            yield f"the run was too short to confirm the model{where}"
        elif any(row.findings.computed for row in rows):
            yield "the simulation agrees with the model"
        is_said = not differing and any(row.unconfirmed for row in rows)
        if not is_said and (short := sum(row.converged is False for row in rows)):
            where = f" on {format_part(short, len(rows))}" if rows[1:] else ""
            yield f"time ran out before the precision asked was reached{where}"
        if (widest := max(row.error or 0.0 for row in rows)) > _WIDE:
            known = f"may be off by {widest:.0%}" if widest < math.inf else "could be anything"
            yield f"the least certain value {known}"

    def list_tiles(self) -> Iterator[Figure]:
        rows = self.rows
        differing = summary.count_tile("Disagree with the model", (r.disagreements for r in rows))
        yield from list_verdict_tiles(rows, differing)
        yield summary.add_up_links(self.rows, lambda row: row.installed).make_tile("Installed")

    def list_columns(self, rows: Sequence[SimulateRow]) -> Iterator[AnswerColumn]:
        """Each link's verdict, and the measure that limits it."""
        limiting: dict[str, list[Value]] = {}
        for row in rows:
            for each in list_measures(row.services):
                if row.name not in limiting or row.binding == f"{each.row.service}.{each.target}":
                    limiting[row.name] = _list_cells(each)

        def read_cell(at: int, row: SimulateRow) -> Value:
            return limiting[row.name][at] if row.name in limiting else None

        yield from summary.installed_columns(6, used=7)
        yield Column("Verdict"), lambda row: row.state
        for at, column in enumerate(_MEASURE_COLUMNS):
            if (spare := _SPARES.get(column.title)) is not None:
                yield replace(column, spare=spare, follows=False), partial(read_cell, at)
        yield Column("Disagrees"), lambda row: True if row.disagreements else None

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield from (method.MEETS_TARGETS, method.DAYS_MISSED, method.TOO_CLOSE_TO_CALL)
        yield (
            "Simulated values",
            "From a seeded event-by-event run, less its warm-up, which shares no mathematics with "
            "the computed values beside them.",
        )

    def draw_overview(self) -> tuple[Chart, ...]:
        links = [(row, None) for row in self.ranked[:MOST_BARS]]
        return summary.draw_fullness(self.name_bars("Utilisation"), links)

    def tabulate_measures(self, services: Iterable[ServiceRow]) -> Table:
        rows = list(map(_list_cells, list_measures(services)))
        alarms = {at for at, cells in enumerate(rows) if cells[-2] is False or cells[-1]}
        return Table("Services", _MEASURE_COLUMNS, rows, alarms)

    def list_sections(self, rows: Sequence[SimulateRow]) -> Iterator[Section]:
        def parts() -> Iterable[Part]:
            tables = {row.name: self.tabulate_measures(row.services) for row in rows}
            if sum(len(table.rows) for table in tables.values()) > _FEW_MEASURES:
                return self.service_section(rows).parts()
            return [TitledTable(name, drop_link_column(table)) for name, table in tables.items()]

        yield Section(Medium.DETAILS, parts, Place.DETAIL)

    @property
    def accuracy(self) -> str:
        if any(row.converged is not None and row.method != "exact" for row in self.rows):
            return "These are runs of the model, which are no promise about real traffic."
        return super().accuracy

    @cached_property
    def assumptions(self) -> Assumptions:
        return list_assumptions(self.study, {}, buys_ports=False)


def _list_cells(measure: Measure) -> list[Value]:
    """One simulated measure, under `_MEASURE_COLUMNS`."""
    low, high = measure.format("{name}_low{unit}"), measure.format("{name}_high{unit}")
    interval = None
    if low and high and UNBOUNDED not in (low, measure.format()):
        number, _, unit = low.partition(" ")  # a unit that both ends have is written once
        interval = f"{number if unit == high.partition(' ')[2] else low} to {high}"
    computed = measure.format("computed_{name}{unit}")
    return [*measure.value_cells, interval, computed, *measure.target_cells, _flag(measure)]


def _flag(measure: Measure) -> str | None:
    """The worst that is to be said of a simulated value."""
    row, name, unit, _, limit = measure
    assert isinstance(row, SimulatedServiceRow)
    if name in row.disagreeing:
        return "disagrees"
    value, low, high = (getattr(row, f"{name}{end}{unit}", None) for end in ("", "_low", "_high"))
    if low is None or high is None or math.inf in (low, value):
        return None
    if limit and low < limit < high:
        return "too close"
    is_wide = value and max(high - value, value - low) > _WIDE * value
    if is_wide and row.agrees is None and getattr(row, f"computed_{name}{unit}", None):
        return "unconfirmed"
    return "wide" if is_wide else None
