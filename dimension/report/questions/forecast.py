"""The report on `forecast`: when each link runs out, and what to order by when."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Any, ClassVar

from dimension.plan.plan import Plan
from dimension.report.base import Report
from dimension.report.outline import Medium, Section, TitledTable
from dimension.report.questions.budget import BudgetReport, OrderRow, SpendRow
from dimension.report.tables import summary
from dimension.report.tables.buying import MOST_SUBSCRIBERS, NO_PORT, UpgradeRow
from dimension.report.tables.columns import RATE, Listing, Row, output
from dimension.report.tables.links import DAYS_MISSED
from dimension.report.tables.summary import AnswerColumn, field_column
from dimension.report.text import method
from dimension.report.text.assumptions import Assumptions, format_span, list_assumptions
from dimension.report.text.explanation import explain_subscribers, explain_verdict
from dimension.report.text.verdict import say_unsized, say_without_port
from dimension.report.text.words import (
    format_cost,
    format_month,
    format_part,
    format_rate,
    name_order,
)
from dimension.studies.findings import Study
from dimension.studies.forecast.budget import Budget, Order
from dimension.studies.forecast.findings import ForecastFindings
from reports.pages import Chart, Figure
from reports.tables import Column, Table, Value


@dataclass
class YearRow(Row):
    """What one link needs on one date."""

    KEY, SHEET, KEY_COLUMNS, IS_NESTED = "years", "Forecast", 2, True

    link: str = output("Link")
    date: datetime.date = output("Date")
    load_bps: float = output("Load", "The offered load, grown to this date")
    design_load_bps: float = output("Design load", "That of its busy day")
    capacity_bps: float | None = output("Capacity needed", "Empty if none will do")
    port_bps: float | None = output("Port needed")
    port_count: int | None = output("Ports in bundle")
    installed_bps: float | None = output("Installed")
    upgrade: bool = output("Upgrade", "Whether the installed capacity has run out by this date")

    @property
    def alarming(self) -> bool:
        """Whether the link must have been upgraded by then."""
        return self.upgrade


class ForecastRow(UpgradeRow):
    """A link today, and when it runs out. The report gives it its `orders`."""

    MAIN = ("load_bps", "installed_bps", "runs_out", "order_by", "upgrade", "upgrade_price")

    findings: ForecastFindings

    days_missed_a_year: float | None = DAYS_MISSED
    max_subscribers: int | None = output(
        "Most subscribers", MOST_SUBSCRIBERS, after="installed_members"
    )
    subscribers_reached: date | None = output(
        "Reached in",
        "The month in which the subscribers, growing as their load does, pass that",
        follows=True,
    )
    runs_out: date | None = output("Runs out", "The month in which a target is first missed")
    order_by: date | None = output("Order by", "That month less the lead time")
    next_port_bps: float | None = output(
        "Upgrade to", "The first order; without prices, the port needed at the next yearly date"
    )
    final_port_bps: float | None = output("Port at the end", "On the forecast's last date")

    def fill_own_columns(self) -> None:
        found = self.findings
        self.orders: list[Order] = []
        self.days_missed_a_year = self.days_missed_today
        self.runs_out, self.order_by = found.runs_out, found.order_by
        self.max_subscribers = found.max_subscribers
        self.subscribers_reached = found.subscribers_reached
        due = (found.runs_out or date.max) if self.bundle else date.min
        ports = {y.on: y.port if y.port and y.port.meets_targets else None for y in found.years}
        first = next((port for on, port in ports.items() if on >= due), None)
        last = ports[max(ports)] if ports else None
        self.step = first
        self.next_port_bps = first.total if first and found.runs_out else None
        self.final_port_bps = last.total if last else None
        steps = [stage.step for stage in found.stages if stage.step.bought]
        self.fill_upgrade(steps[0] if steps else found.upgrade)
        if steps:
            self.next_port_bps = self.upgrade_bps if found.runs_out else None
            self.final_port_bps = steps[-1].total
        if day := found.no_port_from:
            self.final_port_bps = None
            self.problem = self.problem or NO_PORT.format(when=f" in {day:%Y-%m}")

    def explain(self) -> Iterator[str]:
        yield from explain_verdict(self)
        yield from explain_subscribers(self, self.max_subscribers, self.subscribers_reached)
        first, last = self.findings.years[0], self.findings.years[-1]
        if self.runs_out and self.runs_out > first.on:
            yield f"it runs out in {format_month(self.runs_out)}"
        elif self.bundle and not self.runs_out:
            yield f"it does not run out by {format_month(last.on)}"
        if last.capacity:
            yield f"by {format_month(last.on)} it needs {format_rate(last.capacity)}"
        for order in self.orders:
            step = order.step
            price = format_cost(step.price, step.monthly_price, self.study.plan, in_all=True)
            when = f"in {format_month(order.ordered)}" if order.ordered else "beyond the budget"
            yield f"{when}: {name_order(step)}, for {price}"
        if self.step and not self.orders:
            due = self.order_by or first.on
            when = f"by {format_month(due)}" if due > first.on else "now"
            yield f"{name_order(self.step)}, ordering {when}"

    @cached_property
    def years(self) -> list[YearRow]:
        """A row for each date of the link's forecast."""
        return [
            YearRow(
                link=self.name,
                date=year.on,
                load_bps=year.load,
                design_load_bps=year.design_load,
                capacity_bps=year.capacity,
                port_bps=year.port.total if year.port else None,
                port_count=year.port.count if year.port else None,
                installed_bps=self.installed_bps,
                upgrade=self.runs_out is not None and self.runs_out <= year.on,
            )
            for year in self.findings.years
        ]

    def draw_charts(self) -> Iterator[Chart]:
        years = self.years
        if self.is_asymmetric:  # its need is of the busier direction, whichever capacity that has
            years = [replace(year, installed_bps=None) for year in years]
        if any(year.capacity_bps for year in years):
            yield _draw_years(self.study.plan, f"{self.name}: year by year", years)

    @property
    def is_sized(self) -> bool:
        """Whether some capacity meets its targets in every year."""
        return all(year.capacity is not None for year in self.findings.years)

    @property
    def is_enough(self) -> bool:
        return not (self.alarming or self.runs_out)

    @property
    def warning(self) -> str | None:
        return "Runs out in the years asked" if self.runs_out else None

    def describe_briefly(self) -> Iterator[str]:
        if self.runs_out:
            yield f"runs out in {format_month(self.runs_out)}"

    @property
    def urgency(self) -> tuple[Any, ...]:
        is_fine, *others = super().urgency
        return is_fine, self.runs_out or date.max, *others


class ForecastReport(Report[ForecastRow]):
    """The upgrade plan, with its `budget` if ports have prices."""

    COMMAND, TITLE = "forecast", "Upgrade plan"
    READING = "The action is each link's first order."
    LINK_ROW, OWN_ROWS = ForecastRow, (SpendRow, OrderRow, YearRow)
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "start": "The month in which the plan's loads are taken to hold",
        "years": "How far the forecast looks ahead",
        "growth": "Yearly growth of all the loads of a link, in place of the services' own",
        "budget_per_year": "The most that is spent in each twelve months",
        "by": "The column of your own by which the spend is added up",
    }

    def __init__(self, study: Study[ForecastFindings], budget: Budget | None = None) -> None:
        super().__init__(study)
        self.budget = BudgetReport(study, budget) if budget else None
        for order in budget.orders if budget else ():
            self.rows[order.link].orders.append(order)
        self.years = self.make_listing(YearRow, (y for row in self.rows for y in row.years))
        self._last = format_month(max(y.date for y in self.years.rows)) if self.years.rows else ""

    def say_verdict(self) -> Iterator[str]:
        rows, count = self.rows, len(self.rows)
        yield from say_unsized(sum(not row.is_sized for row in rows), count)
        yield from say_without_port(sum(bool(row.findings.no_port_from) for row in rows), count)
        first, orders = self.years.rows[0].date, [row.order_by for row in rows if row.order_by]
        if not any(row.installed for row in rows):
            yield f"these are the ports needed up to {self._last}"
        elif not orders:
            yield f"no link runs out by {self._last}"
        else:
            now, which = sum(row.runs_out == first for row in rows), (len(orders), count, "link")
            if now == len(orders):
                yield f"{format_part(*which, 'has/have')} run out already"
            else:
                own = format_month(rows[0].runs_out or first)
                when = f"by {self._last}" if rows[1:] else f"in {own}"
                when += f" ({now:,} already)" * bool(now)
                yield f"{format_part(*which, 'runs/run')} out {when}"
            due = "was" if min(orders) < first else "is"
            yield f"the first order {due} due in {format_month(min(orders))}"
        if self.budget:
            yield from self.budget.say_verdict()

    def list_tiles(self) -> Iterator[Figure]:
        rows = self.rows
        if built := [row for row in rows if row.installed]:
            yield summary.missing_tile("Miss a target now", rows)
            yield summary.count_tile("Run out", (row.runs_out for row in rows), alarm=False)
            first = min((row.order_by for row in rows if row.order_by), default=None)
            yield Figure(Column("First order due"), first or "none")
        if self.budget:
            yield from self.budget.list_tiles()
        else:
            what = "First upgrades" if built else "Ports"
            yield from summary.buying_tiles(self.plan, built or rows, what)

    def list_columns(self, rows: Sequence[ForecastRow]) -> Iterator[AnswerColumn]:
        column = partial(field_column, ForecastRow)
        yield column("load_bps", 5)
        yield from summary.installed_columns(2, used=4)
        yield from (column("runs_out"), column("order_by"), *summary.action_columns(self.plan))
        yield column("final_port_bps", 3, self.link_titles["final_port_bps"])
        yield column("max_subscribers", 8, style="whole")
        yield column("subscribers_reached", 3, "Subscriber limit reached")
        yield from summary.cause_columns(rows, 7)

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield from (method.CAPACITY_NEEDED, method.PORT, method.MEETS_TARGETS, method.DAYS_MISSED)
        yield (
            "Runs out, order by",
            "Loads grow at their yearly rates, month by month, until a target is missed. The order "
            "is due the lead time before that month.",
        )
        if self.budget:
            yield (
                "Orders, spend",
                "Each link's cheapest sequence of upgrades over the years asked. A port is paid "
                "for when it is ordered, and leased from when it is in use. Amounts are not "
                "discounted.",
            )

    def draw_overview(self) -> tuple[Chart, ...]:
        return (*(self.budget.draw_spend() if self.budget else ()), *self._draw_total())

    @property
    def overview(self) -> tuple[Chart, ...]:
        """The spend is drawn for a lone link too."""
        return super().overview or (self.budget.draw_spend() if self.budget else ())

    def list_own_tables(self) -> Sequence[Listing[Row]]:
        return [*((self.budget.spend, self.budget.orders) if self.budget else ()), self.years]

    def tabulate_for_screen(self) -> tuple[Table, str] | None:
        """Under a limit on the spend, the orders."""
        if self.budget and self.budget.is_limited and self.budget.orders.rows:
            return self.budget.tabulate_orders(), "order"
        return None

    def list_sections(self, rows: Sequence[ForecastRow]) -> Iterator[Section]:
        def ports_by_year() -> Iterator[TitledTable]:
            dates = sorted({year.date for year in self.years.rows})
            columns = [Column("Link"), *(Column(format_month(day), units=RATE) for day in dates)]
            cells = [[row.name, *(y.port_bps for y in row.years)] for row in rows if row.years]
            yield TitledTable("Port needed", Table("Port needed", columns, cells))

        yield Section(Medium.DETAILS, ports_by_year)
        if self.budget:
            yield from self.budget.list_sections(self._draw_total)

    @property
    def link_titles(self) -> dict[str, str]:
        return super().link_titles | {"final_port_bps": f"Port for {self._last}"}

    @cached_property
    def assumptions(self) -> Assumptions:
        plan, settings = self.plan, self.rule_setting if self.budget else {}
        own = [link.growth for link in plan.links if link.growth is not None]
        is_some = len(own) < len(plan.links)
        if own:
            settings["growth"] = format_span(own) + f" on {len(own):,} of the links" * is_some
        settings["lead_time"] = str(plan.lead_time) if plan.lead_time else "none"
        assumed = list_assumptions(self.study, settings, buys_ports=True, services_grow=is_some)
        for name, fields in assumed.services.items():
            if growth := self.study.options.get(f"{name}.growth"):  # in place of the plan's
                fields["growth"] = growth
        return assumed

    def do_links_pass(self) -> bool:
        """Whether each link passes today, and can be sized and bought in every year."""
        can_be_bought = all(row.is_sized and not row.findings.no_port_from for row in self.rows)
        return super().do_links_pass() and can_be_bought

    def _draw_total(self) -> tuple[Chart, ...]:
        """The sum over the links that have an answer in every year, and a capacity if any has."""
        rows, count = [row for row in self.rows if row.is_sized], len(self.rows)
        title = "All links together" if len(rows) == count else "All links that can be sized"
        if 0 < sum(not row.installed for row in self.rows) < count:
            rows = [row for row in rows if row.installed]
            title = "The links of known speed together"
        years = [year for row in rows for year in row.years]
        return (_draw_years(self.plan, title, years),) if years else ()


def _draw_years(plan: Plan, title: str, years: Sequence[YearRow]) -> Chart:
    """The need, the load and the usable capacity on each date, added up over these rows."""
    usable = float(plan.usable)
    rows: list[Sequence[Value]] = []
    for day in sorted({year.date for year in years}):
        now = [(y.load_bps, y.capacity_bps, y.installed_bps) for y in years if y.date == day]
        load, needed, have = (math.fsum(filter(None, part)) for part in zip(*now, strict=True))
        rows.append((day, needed or None, load, have * usable or None))
    columns = [*map(Column, ("Date", "Needed", "Load", "Installed"))]
    table = Table(title, columns, rows).without_empty_columns()
    return Chart("lines", table, summary.capacity_axis(plan), guides=int(rows[0][-1] is not None))
