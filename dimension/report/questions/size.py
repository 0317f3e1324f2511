"""The report on `size`: the capacity that each link needs, and the port to buy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from dimension.report.base import Report
from dimension.report.outline import Medium, Place, Section, TitledTable, list_rule_sections
from dimension.report.tables import summary
from dimension.report.tables.buying import NO_PORT, RuleRow
from dimension.report.tables.columns import Listing, Row, money, output
from dimension.report.tables.services import drop_link_column
from dimension.report.tables.summary import MOST_BARS, AnswerColumn, field_column
from dimension.report.tables.units import CAPACITY, LOAD
from dimension.report.text import method
from dimension.report.text.explanation import explain_verdict
from dimension.report.text.verdict import say_purchases, say_unsized, say_without_port
from dimension.report.text.words import format_count, format_part
from dimension.studies.sensitivity import Sensitivity
from dimension.studies.size import SizeFindings
from reports.pages import Chart, Figure
from reports.tables import Column

_MOST_SENSITIVITIES = 8
_IF_WRONG = "Capacity needed if an assumed value is wrong"
_MAIN_OF_A_MOVE = ("link", "service", "field", "halved_change", "doubled_change", "problem")


class SizeRow(RuleRow):
    """A link at its least capacity, beside what it has."""

    MAIN = ("load_bps", "needed_bps", "installed_bps", "port_bps", "upgrade", "upgrade_price")

    findings: SizeFindings

    port_bps: float | None = output(
        "Port needed",
        "The cheapest port or bundle that will do; without prices, the least",
        after="reverse_needed_bps",
    )
    port_count: int | None = output("Ports in bundle", "Spares included")
    port_meets_targets: bool | None = output(
        "Port confirmed", "Whether the targets are met on it", follows=True
    )
    price: float | None = money("Price", "To buy that port or bundle")
    monthly_price: float | None = money("Price a month", "To lease it")
    usable_bps: float | None = output(
        "Usable",
        "The part of the installed capacity that carries load",
        sparse=True,
        after="installed_members",
    )
    installed_meets_targets: bool | None = output("Enough today", follows=True)
    installed_risk: float | None = output(
        "Risk today", "The same share of days, on what is installed", "percent"
    )

    def fill_own_columns(self) -> None:
        found, usable, have = self.findings, self.usable, self.installed_bps
        today = found.installed
        self.report_least_capacity()
        self.fill_upgrade(found.upgrade)
        self.fill_rule(found.rule)
        self.usable_bps = have * usable if have and usable < 1 else None
        self.installed_meets_targets = bool(today.meets_targets) if today else None
        self.installed_risk = found.installed_risk
        if port := found.port:
            self.port_bps, self.port_count = port.total, port.count
            self.port_meets_targets = bool(port.meets_targets)
            self.price, self.monthly_price = port.price, port.monthly_price
            if not port.meets_targets:
                self.problem = self.problem or NO_PORT.format(when="")
            elif not (self.bundle or self.is_idle):
                self.step = port

    def explain(self) -> Iterator[str]:
        yield from explain_verdict(self, self.findings.installed)
        yield from self.explain_buying()

    @property
    def alarming(self) -> bool:
        """Whether the link misses a target on what is installed, or on anything on sale."""
        return False in (self.meets_targets, self.installed_meets_targets, self.port_meets_targets)

    @property
    def is_enough(self) -> bool:
        return self.installed_meets_targets or not self.alarming

    @property
    def is_stuck(self) -> bool:
        return super().is_stuck or self.port_meets_targets is False

    @property
    def risk_in_worst_case(self) -> float | None:
        return self.installed_risk

    @property
    def pressure(self) -> float:
        if not (bundle := self.bundle):
            return 0.0
        return (self.answer.capacity or 0.0) / (bundle.part_capacity * bundle.parts)


@dataclass
class SensitivityRow(Row):
    """How far one link's least capacity moves with one assumed value, or one load."""

    KEY, SHEET, IS_NESTED, IS_DETAIL = "sensitivities", "Sensitivity", True, True

    link: str = output("Link")
    service: str = output("Service")
    field: str = output("Assumed value")
    capacity_bps: float | None = output("Capacity as assumed")
    halved_bps: float | None = output("Capacity if halved", "Empty if no capacity would then do")
    doubled_bps: float | None = output("Capacity if doubled", "Empty if no capacity would then do")
    halved_change: float | None = output("Change if halved", style="change")
    doubled_change: float | None = output("Change if doubled", style="change")
    problem: str | None = output("Problem", "Where no capacity meets the targets")

    @property
    def alarming(self) -> bool:
        """Whether a wrong guess would put the targets out of reach."""
        return self.problem is not None


class SizeReport(Report[SizeRow]):
    """The capacity needed."""

    COMMAND, TITLE = "size", "Capacity needed"
    READING = (
        "Needed is the least usable capacity that meets every target. Used is the busy-hour load "
        "as a share of what is installed."
    )
    LINK_ROW, OWN_ROWS, SIZES = SizeRow, (SensitivityRow,), True

    def say_verdict(self) -> Iterator[str]:
        rows, count = self.rows, len(self.rows)
        sized = [row for row in rows if row.meets_targets and row.answer.capacity is not None]
        short = [row for row in sized if row.installed_meets_targets is False]
        new = [row for row in sized if not row.installed]
        idle = sum(row.is_idle for row in new) if rows[1:] else 0
        yield from say_unsized(count - len(sized) - sum(r.is_unsolved for r in rows), count)
        if count == len(sized) == 1:
            yield f"the link needs {_format_need(rows[0])}"
            yield from [] if new else [f"what it has is {'too small' if short else 'enough'}"]
            short = new = []
        elif short:
            yield f"{format_part(len(short), count, 'link', 'is/are')} too small today"
            yield from say_purchases(short, "upgrade")
        elif built := len(sized) - len(new):
            yield f"{format_part(built, count, 'link', 'has/have')} enough capacity today"
        new = [row for row in new if not row.is_idle]
        needed = summary.add_up_links(new, lambda row: row.answer.capacity or 0.0)
        if new and any(row.installed for row in rows):
            yield f"{format_count(len(new), 'link')} of unknown speed would need {needed}"
            yield from say_purchases(new, "new port") if self.plan.prices else ()
        elif new:
            need = f"need {needed} in all" if new[1:] else f"needs {needed}"
            yield f"{format_count(len(new), 'link')} {need}"
            yield from say_purchases(new, "port")
        if idle:
            yield f"{format_part(idle, count, 'link', 'has/have')} no load and no capacity"
        yield from say_without_port(sum(row.port_meets_targets is False for row in sized), count)

    def list_tiles(self) -> Iterator[Figure]:
        rows = self.rows
        built = [row for row in rows if row.installed]
        missing = summary.missing_tile(
            "Links missing a target" if built else "Cannot be sized", rows
        )
        if built or missing.value:
            yield missing
        if built and (new := sum(not (row.installed or row.is_idle) for row in rows)):
            yield Figure(Column("Of unknown speed", "whole"), new)
        else:
            yield summary.add_up_links(rows, attrgetter("load_bps"), LOAD).make_tile(
                "Busy-hour load"
            )
        yield summary.add_up_links(rows, _find_larger_need).make_tile("Capacity needed")
        yield from summary.buying_tiles(self.plan, built or rows, "Upgrades" if built else "Ports")

    def list_columns(self, rows: Sequence[SizeRow]) -> Iterator[AnswerColumn]:
        note = "The load at which the targets must hold"
        busy = Column("Busy day", units=LOAD, note=note, spare=6)
        need = Column("Needed", units=CAPACITY, note="The least capacity that meets every target")
        yield Column("Channels", "whole"), lambda row: row.count_channels(row.answer.capacity)
        yield field_column(SizeRow, "load_bps", 3)
        yield busy, lambda row: row.design_load_bps if row.outcome.subject.varies else None
        yield need, lambda row: row.answer.capacity
        # Where less than all is usable, the need is to be held against that part.
        is_reduced = summary.has_unusable_part(rows)
        yield from summary.installed_columns(int(is_reduced), 2, 0 if is_reduced else None)
        yield summary.days_missed_column(5, self.study)
        yield from summary.action_columns(self.plan)
        yield from summary.cause_columns(rows, 4)
        # Any port would do for a link with no load, so none is named.
        rule, _ = field_column(SizeRow, "rule_port_bps", 7, self.link_titles["rule_port_bps"])
        yield rule, lambda row: None if row.is_idle else row.rule_port_bps
        check = Column("Is that enough?", follows=True, spare=8)
        yield check, lambda row: None if row.is_idle else row.rule_port_meets_targets

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield from (method.CAPACITY_NEEDED, method.PORT, method.DAYS_MISSED, method.RULE_OF_THUMB)
        if self.sensitivities.rows:
            how = "The link is sized again with one value changed and its loads as written."
            yield "Sensitivity", how

    def draw_overview(self) -> tuple[Chart, ...]:
        """The capacity that the most urgent links need, against what they have or should buy."""
        rows = self.ranked[:MOST_BARS]
        title, other = "Capacity needed against installed", "Installed"
        other += ", usable part" * summary.has_unusable_part(rows)
        have = [row.usable_capacity for row in rows]
        if not any(row.installed for row in rows):
            title, other = "Capacity and port needed", "Port"
            other += ", usable part" * any(row.usable < 1 for row in rows)
            have = [row.step.total * row.usable if row.step else None for row in rows]
        cells = [(row.name, row.answer.capacity, bps) for row, bps in zip(rows, have, strict=True)]
        title = self.name_bars(title)
        return summary.draw_capacities(title, ("Needed", other), cells, self.study)

    @cached_property
    def sensitivities(self) -> Listing[SensitivityRow]:
        return _list_sensitivities(self.rows)

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        return [self.sensitivities]

    def list_sections(self, rows: Sequence[SizeRow]) -> Iterator[Section]:
        def show_each_move() -> Iterator[TitledTable]:
            table = _list_sensitivities(rows).tabulate(*_MAIN_OF_A_MOVE)
            yield TitledTable(_IF_WRONG, table.named_by(3))

        def show_in_full() -> Iterator[TitledTable]:
            yield TitledTable(_IF_WRONG, self.sensitivities.tabulate())

        def show_one_link() -> Iterator[TitledTable]:
            table = drop_link_column(self.sensitivities.tabulate(*_MAIN_OF_A_MOVE))
            yield TitledTable(_IF_WRONG, table.named_by(2))

        yield from list_rule_sections(self.rows)
        yield self.service_section(rows, "Services, at the capacity needed")
        yield Section(Medium.SCREEN, self._show_largest_moves)
        yield Section(Medium.DETAILS, show_each_move, Place.DETAIL)
        yield Section(Medium.LINK, show_one_link)
        yield Section(Medium.PAGE, show_in_full, Place.DETAIL)

    @property
    def link_titles(self) -> dict[str, str]:
        return super().link_titles | {"usable_bps": f"{self.plan.usable} of installed"}

    @property
    def is_need_in_headline(self) -> bool:
        return len(self.rows) == 1

    def do_links_pass(self) -> bool:
        """Whether each link can be sized and bought. What is installed has no part in it."""
        return all(False not in (row.meets_targets, row.port_meets_targets) for row in self.rows)

    def _show_largest_moves(self) -> Iterator[TitledTable]:
        """For the assumed values that matter most, the link on which each matters most."""
        moves = self.sensitivities.rows

        def reach(at: int) -> tuple[bool, float]:
            changes = (moves[at].halved_change, moves[at].doubled_change)
            return moves[at].alarming, max(abs(change or 0.0) for change in changes)

        rising = sorted(range(len(moves)), key=reach)
        worst = {(moves[at].service, moves[at].field): at for at in rising}
        largest = sorted(worst.values(), key=reach, reverse=True)[:_MOST_SENSITIVITIES]
        table = self.sensitivities.tabulate(*_MAIN_OF_A_MOVE).with_rows(largest)
        title = _IF_WRONG + ": the largest changes" * (len(moves) > len(largest))
        yield TitledTable(title, (table if self.rows[1:] else drop_link_column(table)).named_by(2))


def _find_larger_need(row: SizeRow) -> float | None:
    return max(filter(None, (row.needed_bps, row.reverse_needed_bps)), default=None)


def _format_need(row: SizeRow) -> str:
    """As in '138 channels (12.03 Mb/s)' and '1 Gb/s one way and 80 Mb/s back'."""
    if row.is_asymmetric:
        forth, back = row.needed_bps or 0.0, row.reverse_needed_bps or 0.0
        return f"{row.format_capacity(forth)} one way and {row.format_capacity(back)} back"
    need, number = (
        row.format_capacity(row.answer.capacity or 0.0),
        row.count_channels(row.answer.capacity),
    )
    return need if number is None else f"{format_count(number, 'channel')} ({need})"


def _list_sensitivities(rows: Sequence[SizeRow]) -> Listing[SensitivityRow]:
    """A row for each assumed value of each service on these links."""
    moves = [_describe_move(row, moved) for row in rows for moved in row.findings.sensitivities]
    return Listing(SensitivityRow, moves, call_rates=rows[0].study.call_rates)


def _describe_move(row: SizeRow, moved: Sensitivity) -> SensitivityRow:
    assumed, needs = row.answer.capacity, {"halved": moved.halved, "doubled": moved.doubled}
    halved, doubled = (  # to the 0.01% that capacities are found to
        round(need / assumed - 1, 4) + 0.0 if need is not None and assumed else None
        for need in needs.values()
    )
    ways = " or ".join(way for way, need in needs.items() if need is None)
    problem = f"out of reach if {ways}" if ways else None
    names = row.name, moved.service, moved.field
    return SensitivityRow(*names, assumed, moved.halved, moved.doubled, halved, doubled, problem)
