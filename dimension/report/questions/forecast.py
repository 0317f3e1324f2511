"""The report on `forecast`: when each link runs out, and what to order by when."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, ClassVar

from dimension.plan.growth import has_assumed_growth, yields_growth
from dimension.plan.plan import Plan
from dimension.report.base import Report
from dimension.report.outline import Medium, Section, TitledTable
from dimension.report.questions.budget import (
    MONTHS_OVERDUE,
    BudgetReport,
    OrderRow,
    SpendRow,
    TotalSpendRow,
)
from dimension.report.questions.forecast_rows import ForecastRow, MonthRow, YearRow
from dimension.report.tables import summary
from dimension.report.tables.columns import Listing, Row
from dimension.report.tables.links import NO_LOAD
from dimension.report.tables.summary import AnswerColumn, field_column
from dimension.report.tables.units import (
    CAPACITY,
    LOAD_AND_CAPACITY,
    convert_trunks,
)
from dimension.report.text import method
from dimension.report.text.assumptions import Assumptions, format_span, list_assumptions
from dimension.report.text.verdict import say_unsized, say_without_port
from dimension.report.text.words import format_month, format_part
from dimension.studies.findings import Study
from dimension.studies.forecast.budget import Budget
from dimension.studies.forecast.findings import ForecastFindings
from reports.pages import Chart, Figure
from reports.tables import Column, Table, Value

_FUTURE = ("growth", "growth_high", "season", "as_of")


class ForecastReport(Report[ForecastRow]):
    """The upgrade plan, with its `budget` if ports have prices."""

    COMMAND, TITLE = "forecast", "Upgrade plan"
    READING = "The action is a link's first order."
    RED = "miss a target already"
    LINK_ROW = ForecastRow
    OWN_ROWS: ClassVar[tuple[type[Row], ...]] = SpendRow, TotalSpendRow, OrderRow, YearRow, MonthRow
    OPTIONS: ClassVar[Mapping[str, str]] = {
        "start": "The first month, in which the plan's loads hold unless they have an as_of",
        "monthly": "Whether every month is sized",
        "growth_high": "The yearly growth that is passed one time in ten",
        "growth_correlation": "How far the links' forecasts err together",
        "lead_times": "The lead time of each port; a dash is lead_time",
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
        self.months = self.make_listing(MonthRow, (m for row in self.rows for m in row.months))
        self._last = format_month(max(y.date for y in self.years.rows)) if self.years.rows else ""

    def say_verdict(self) -> Iterator[str]:
        rows, count = self.rows, len(self.rows)
        yield from say_unsized(sum(not row.is_sized for row in rows), count)
        yield from say_without_port(sum(bool(row.findings.no_port_from) for row in rows), count)
        first, orders = self.years.rows[0].date, [row.order_by for row in rows if row.order_by]
        short = [row.runs_out for row in rows if row.runs_out]
        if not any(row.installed for row in rows):
            yield f"these are the ports needed up to {self._last}"
        elif not short:
            may = sum(bool(row.runs_out_early) for row in rows)
            yield (
                f"no link runs out by {self._last}"
                + f", but {may:,} may if growth is high" * bool(may)
            )
        else:
            now = short.count(first)
            later, when = len(short) - now, f"by {self._last}"
            if now:
                already = f"{format_part(now, count, 'link', 'has/have')} run out of capacity"
                yield already + (f", and {later:,} more will {when}" if later else " already")
            else:
                when = when if rows[1:] else f"in {rows[0].date_run_out()}"
                yield f"{format_part(later, count, 'link', 'runs/run')} out of capacity {when}"
        if gaps := sum(row.is_short_before_delivery for row in rows):
            which = format_part(gaps, count, "link", "runs/run")
            yield f"{which} out before an upgrade that is on order comes"
        if late := sum(day < first for day in orders):
            due = format_month(min(orders))
            if late > 1:
                yield f"{late:,} orders are overdue: the first was due in {due}"
            else:
                yield f"{'1' if rows[1:] else 'its'} order is overdue: it was due in {due}"
        elif orders:
            needs = filter(None, (row.findings.next_port_from for row in rows))
            is_later = min(needs) > max(year.date for year in self.years.rows)
            why = f", for capacity needed after {self._last}" * is_later
            yield f"the first order is due in {format_month(min(orders))}{why}"
        if self.budget:
            yield from self.budget.say_verdict()

    def list_tiles(self) -> Iterator[Figure]:
        rows = self.rows
        if built := [row for row in rows if row.installed]:
            yield summary.missing_tile("Links missing a target now", rows)
            runs_out = (row.runs_out for row in rows)
            yield summary.count_tile(f"Run out by {self._last}", runs_out, alarm=False)
            first = min((row.order_by for row in rows if row.order_by), default=None)
            late = summary.count_tile("Orders overdue", (row.months_overdue for row in rows))
            yield late if late.value else Figure(Column("First order due"), first or "none")
        if self.budget:
            yield from self.budget.list_tiles()
        else:
            what = "First upgrades" if built else "Ports"
            yield from summary.buying_tiles(self.plan, built or rows, what)

    def list_columns(self, rows: Sequence[ForecastRow]) -> Iterator[AnswerColumn]:
        column = partial(field_column, ForecastRow)
        yield column("load_bps", 5)
        is_in_doubt = any(row.is_in_doubt for row in self.rows)
        yield from summary.installed_columns(2 + is_in_doubt, used=4)
        if any(row.growth or row.growth_high for row in self.rows):
            note = "In the first year: given by you, measured, or mostly assumed"
            yield (
                Column("Growth", note=note, spare=2 - is_in_doubt),
                attrgetter("growth_and_source"),
            )
        yield Column("On order"), attrgetter("awaited")
        yield column("runs_out")[0], lambda row: row.dates[0]
        if is_in_doubt:
            yield column("runs_out_early", 1, "Earliest")
            yield column("runs_out_late", 2, "Latest")[0], attrgetter("latest")
        yield column("order_by")[0], lambda row: row.dates[1]
        yield MONTHS_OVERDUE, attrgetter("months_overdue")
        if self.budget and self.budget.is_limited:
            yield Column("Budget allows it in"), _find_funded_month
        yield from summary.action_columns(self.plan)
        last, _ = column("final_port_bps", 3, self.link_titles["final_port_bps"])
        yield last, lambda row: None if row.action in ("keep", NO_LOAD) else row.final_port_bps
        yield column("max_subscribers", 8, style="whole")
        yield column("subscribers_reached", 3, "Subscriber limit reached")
        yield from summary.cause_columns(rows, 7)

    def list_figures(self) -> Iterator[tuple[str, str]]:
        yield from (method.CAPACITY_NEEDED, method.PORT, method.MEETS_TARGETS, method.DAYS_MISSED)
        yield (
            "Runs out, order by",
            "Loads follow their growth, season and planned changes, month by month, until a target "
            "is missed. The order is due the lead time before that month, and sooner by as much as "
            "the forecast may be wrong over that time.",
        )
        if any(row.is_in_doubt for row in self.rows):
            yield (
                "Earliest, latest, low, high",
                "The 80% range: the truth falls below it one time in ten, and above it one time in "
                "ten. A date that is left out is after the end of the forecast.",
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
        return [*(self.budget.list_tables() if self.budget else ()), self.years, self.months]

    def tabulate_for_screen(self) -> tuple[Table, str] | None:
        """Under a limit on the spend, the orders."""
        if self.budget and self.budget.is_limited and self.budget.orders.rows:
            return self.budget.tabulate_orders(), "order"
        return None

    def list_sections(self, rows: Sequence[ForecastRow]) -> Iterator[Section]:
        def ports_by_year() -> Iterator[TitledTable]:
            dates = sorted({year.date for year in self.years.rows})
            columns = [
                Column("Link"),
                *(Column(format_month(day), units=CAPACITY) for day in dates),
            ]
            cells = [[row.name, *(y.port_bps for y in row.years)] for row in rows if row.years]
            rates = [row.channel_bps for row in rows if row.years]
            table = convert_trunks(Table("Port needed", columns, cells), rates)
            yield TitledTable(table.name, table)

        def months() -> Iterator[TitledTable]:
            table = self.make_listing(MonthRow, (m for row in rows for m in row.months)).tabulate()
            yield TitledTable("Month by month", table)

        yield Section(Medium.DETAILS, ports_by_year)
        if self.months.rows:
            media = Medium.DETAILS | Medium.LINK | Medium.PAGE
            yield Section(media | Medium.SCREEN if len(self.rows) == 1 else media, months)
        if self.months.rows and self.rows[1:]:
            yield Section(
                Medium.SCREEN, lambda: ["The months are in the details, and in any file."]
            )
        if self.budget:
            yield from self.budget.list_sections(self._draw_total)

    @property
    def link_titles(self) -> dict[str, str]:
        return super().link_titles | {"final_port_bps": f"Port for {self._last}"}

    @cached_property
    def assumptions(self) -> Assumptions:
        plan, settings = self.plan, self.rule_setting if self.budget else {}
        is_some = any(map(yields_growth, plan.links))
        settings |= {name: text for name in _FUTURE if (text := _describe_field(plan, name))}
        if self.budget and any(row.is_in_doubt for row in self.rows):
            settings["growth_correlation"] = str(plan.growth_correlation)
        settings["lead_time"] = _describe_field(plan, "lead_time")
        settings |= {"lead_times": str(plan.lead_times)} if plan.lead_times else {}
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
            title = "All links that have a capacity"
        kinds = ([row for row in rows if bool(row.channel_bps) == kind] for kind in (False, True))
        return tuple(
            _draw_years(self.plan, title, own) for own in kinds if any(r.years for r in own)
        )


def _find_funded_month(row: ForecastRow) -> date | str | None:
    return (row.orders[0].ordered or "no year") if row.orders else None


def _describe_field(plan: Plan, name: str) -> str:
    """As in '10% to 30% on 4 of the links, else 20%'; empty if nothing has the field."""
    links, parts = list(plan.links), []
    if name.startswith("growth") and any(
        each.growth is not None for each in (plan, *plan.services)
    ):
        links = [link for link in links if not has_assumed_growth(link)]
    if own := _list_values(plan.demands, name):
        parts.append(f"{_format_values(name, own)} on {len(own):,} of the demands")
    if own := _list_values(links, name):
        some = f" on {len(own):,} of the links" * (len(own) < len(plan.links))
        parts.append(_format_values(name, own) + some)
    if (default := getattr(plan, name)) is not None:
        parts.append(_format_values(name, [default]))
    return ", else ".join(parts)


def _list_values(records: Sequence[object], name: str) -> list[Any]:
    return [value for each in records if (value := getattr(each, name, None)) is not None]


def _format_values(name: str, values: Sequence[Any]) -> str:
    if name.startswith("growth"):
        return format_span(values)
    if name == "season" and len(set(values)) > 1:
        return "their own"
    return " to ".join(dict.fromkeys(str(end(values) or "none") for end in (min, max)))


def _draw_years(plan: Plan, title: str, links: Sequence[ForecastRow]) -> Chart:
    """The need, the load and the usable capacity on each date, of trunks or of other links."""
    figures: dict[date, list[list[float]]] = defaultdict(list)
    for link in links:
        for year in link.years:
            bits = year.capacity_bps, year.load_bps, (year.installed_bps or 0.0) * link.usable
            figures[year.date].append([(each or 0.0) / (link.channel_bps or 1) for each in bits])
    rows: list[Sequence[Value]] = []
    for day in sorted(figures):
        needed, load, have = map(math.fsum, zip(*figures[day], strict=True))
        rows.append((day, needed or None, load, have or None))
    axis = summary.capacity_axis(plan)
    if links[0].channel_bps:
        axis = LOAD_AND_CAPACITY.make_column(Column("Load and capacity"))
        title = title.replace("links", "trunks")
    table = Table(title, [*map(Column, ("Date", "Needed", "Load", "Installed"))], rows)
    return Chart("lines", table.without_empty_columns(), axis, guides=int(rows[0][-1] is not None))
