"""A priced forecast's part of its report: the orders to place, and the spend in each year."""

import datetime
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date

from dimension.report.outline import Medium, Part, Place, Section, TitledTable, Wordings
from dimension.report.tables.columns import Listing, Row, keep_all_columns, money, output
from dimension.report.text.words import (
    format_count,
    format_list,
    format_money,
    format_month,
    format_value,
    introduce_rule,
    money_column,
    name_order,
    name_rule,
    word_order,
)
from dimension.studies.findings import Findings, Study
from dimension.studies.forecast.budget import Budget, Order
from dimension.studies.forecast.months import count_months
from reports.pages import Chart, Figure, Heading
from reports.tables import Column, Table, Value

_DAYS = "The expected days on which a link misses a target, added over the links"
_AT_RISK = "Links that run more than the plan's risk in some month"
_RUN_RATE = money(
    "Today's leases", "The leases of what is installed or on order, if nothing changed"
)
_NEW_SPEND = money("New spend", "The spend less today's leases; below 0 where it saves")
_LOW, _HIGH = (
    f"The 80% range: the spend is {side} this one time in ten" for side in ("below", "above")
)
MONTHS_OVERDUE = Column("Months overdue", "whole", note="How long ago it was due", follows=True)


def count_months_overdue(order_by: date, first: date) -> int | None:
    """The months by which an order was due before a forecast's first; None if it was not."""
    return count_months(order_by, first) if order_by < first else None


@dataclass
class OrderRow(Row):
    """One upgrade of one link."""

    KEY, SHEET = "orders", "Orders"

    link: str = output("Link")
    action: str = output(
        "Order", "Members to add, or the ports to put in", word=lambda row: word_order(row.action)
    )
    order_by: date = output("Order by", "The month it is needed, less the lead time")
    months_overdue: int | None = output(
        MONTHS_OVERDUE.title, MONTHS_OVERDUE.note, "whole", sparse=True
    )
    needed_by: date = output("Needed by", "With room for faster growth during the lead time")
    price: float | None = money("Price", "Of the new ports", sparse=True)
    monthly_price: float | None = money(
        "Lease a month", "The lease of all its ports from then on", sparse=True
    )
    added_monthly_price: float | None = money(
        "More a month", "Than before it, while any old contract runs", sparse=True
    )
    from_bps: float | None = output("From")
    port_bps: float = output("To", "All of its ports, spares included")
    port_count: int = output("Ports in bundle")
    ports_bought: int = output("Ports bought")
    funded: bool = output("Funded", "Whether the budget reaches it in the years asked")
    rank: int | None = output(
        "Turn", "On a budget, its turn in its year: most days saved for the money", sparse=True
    )
    ordered: date | None = output("Order in", "When it is ordered and paid for")
    in_use: date | None = output("In use")
    risk_waiting: float | None = output(
        "Days missed while waiting",
        "The highest share of days that miss a target between need and use",
        "percent",
    )

    @property
    def alarming(self) -> bool:
        """Whether it comes later than it is needed."""
        return self.in_use is None or self.in_use > self.needed_by


@dataclass
class SpendRow(Row):
    """Twelve months of all links, or of one group of them, beside the rule of thumb."""

    KEY, SHEET = "spend", "Budget"

    group: str | None = output("Group", "Empty for all links", sparse=True)
    date: datetime.date = output("Year from")
    spend: float = money("Spend", "Purchases and leases, not discounted")
    spend_low: float = money("Low", _LOW)
    spend_high: float = money("High", _HIGH)
    purchases: float = money("Purchases", "Paid when they are ordered")
    leases: float = money("Leases")
    run_rate: float = _RUN_RATE
    new_spend: float = _NEW_SPEND
    orders: int = output("Orders")
    days_missed: float = output("Days missed", _DAYS, "number")
    links_at_risk: int = output("Links at risk", _AT_RISK)
    rule_spend: float = money("Rule's spend", "To keep to a fixed utilisation")
    rule_days_missed: float = output("Rule's days missed", _DAYS, "number")
    rule_links_at_risk: int = output("Rule's links at risk", _AT_RISK)


@dataclass
class TotalSpendRow(Row):
    """All the years of all links, or of one group. Its range is not the sum of the years'."""

    KEY, SHEET = "total_spend", "Budget in all"

    group: str | None = output("Group", "Empty for all links", sparse=True)
    spend: float = money("Spend", "Purchases and leases, not discounted")
    spend_low: float = money("Low", _LOW)
    spend_high: float = money("High", _HIGH)
    run_rate: float = _RUN_RATE
    new_spend: float = _NEW_SPEND


class BudgetReport:
    """The tables and sentences of a budget."""

    def __init__(self, study: Study[Findings], budget: Budget) -> None:
        self._budget, self._plan, self._rule = budget, study.plan, name_rule(study.utilisation)
        self._utilisation = study.utilisation
        orders = [_make_order_row(study, order, budget.starts[0]) for order in budget.orders]
        self.orders = Listing(OrderRow, orders, study.plan.currency, study.call_rates)
        self.spend = Listing(SpendRow, list(_list_spend(budget)), study.plan.currency)
        self.totals = Listing(TotalSpendRow, list(_list_totals(budget)), study.plan.currency)
        #: Each year's spend on all links.
        self.years = [row for row in self.spend.rows if row.group is None]
        #: Whether there is a most to spend in a year.
        self.is_limited = budget.per_year is not None
        self._spend = "New spend" if self.totals.rows[0].run_rate else "Spend"

    def list_tables(self) -> list[Listing[Row]]:
        """The spend in each year and in all, and the orders."""
        return [self.spend, self.totals, self.orders]

    @property
    def _has_range(self) -> bool:
        return any(year.spend_low != year.spend_high for year in self.years)

    def say_verdict(self) -> Iterator[str]:
        """The spend; and the upgrades that a limit delays or leaves out, with the risk then run."""
        total = self.totals.rows[0]
        if total.spend_high and (self.orders.rows or total.spend_high != total.run_rate):
            yield from self._say_spend(total)
        orders, first = self.orders.rows, self._budget.starts[0]
        late = [o for o in orders if o.rank and o.ordered and o.ordered > max(o.order_by, first)]
        unfunded = [order for order in orders if not order.funded]
        harms = [f"delays {format_count(len(late), 'upgrade')}"] * bool(late)
        left = f"{len(unfunded):,}" if late else format_count(len(unfunded), "upgrade")
        harms += [f"leaves out {left}"] * bool(unfunded)
        if harms:
            risk = format_value(max(o.risk_waiting or 0.0 for o in (*late, *unfunded)), "share")
            is_spent = total.run_rate >= len(self.years) * (self._budget.per_year or math.inf)
            yield f"the budget {format_list(harms)}" + ", as today's leases use it all" * is_spent
            yield f"the worst link then misses a target on {risk} of days"

    def _say_spend(self, total: TotalSpendRow) -> Iterator[str]:
        """The spend beyond the run rate, with its range."""
        plan, years = self._plan, format_count(len(self.years), "year")
        low, high = (
            format_money(end - total.run_rate, plan) for end in (total.spend_low, total.spend_high)
        )
        span = f" (80% range: {low} to {high})" * (low != high)
        if total.new_spend < 0:
            saving, leases = (format_money(n, plan) for n in (-total.new_spend, total.run_rate))
            yield f"over {years}, the orders save {saving} of the {leases} that today's leases cost"
            yield f"the 80% range of new spend is {low} to {high}" * bool(span)
            return
        cost = f"over {years}, the orders cost {format_money(total.new_spend, plan)}{span}"
        leases = format_money(total.run_rate, plan)
        yield cost + f", on top of {leases} for today's leases" * bool(total.run_rate)

    def list_tiles(self) -> Iterator[Figure]:
        """The spend beyond the run rate, and the rule of thumb's."""
        run_rate = self.totals.rows[0].run_rate
        titles = self._spend, f"With the {self._rule}"
        for title, key in zip(titles, ("spend", "rule_spend"), strict=True):
            amount = math.fsum(getattr(year, key) for year in self.years) - run_rate
            yield Figure(money_column(title, self._plan), amount)

    def list_sections(self, draw_more: Callable[[], tuple[Chart, ...]]) -> Iterator[Section]:
        """What each medium shows of the budget. A page opens with it, and draws more beside it."""

        def open_page() -> Iterator[Part]:
            yield from (Heading("Budget"), self._compare_with_rule())
            yield self.draw_spend() + draw_more()
            yield from (self._tabulate_years(), self._tabulate_groups())

        screen, details, summary, page = Medium.SCREEN, Medium.DETAILS, Medium.SUMMARY, Medium.PAGE
        late = "Orders in red come into use later than they are needed."
        yield Section(page, open_page, Place.OPENING)
        yield Section(screen, lambda: [self._summarise()])
        yield Section(details | summary, lambda: [TitledTable("Budget", self._tabulate_years())])
        yield Section(screen | details, lambda: [self._tabulate_groups()])
        orders = keep_all_columns(self.tabulate_orders())
        yield Section(details | page, lambda: [TitledTable("Orders", orders)])
        yield Section(page, lambda: [late] * any(order.alarming for order in self.orders.rows))

    def tabulate_orders(self) -> Table:
        """The orders, the earliest first. Under a limit, with when each is then placed."""
        spares = {"link": 0, "action": 0, "order_by": 0, "months_overdue": 0, "needed_by": 3}
        spares |= {"price": 0, "monthly_price": 1}
        if self.is_limited:
            spares |= {"order_by": 4, "months_overdue": 6, "needed_by": 2}
            spares |= {"ordered": 0, "risk_waiting": 0, "funded": 5}
        table, orders = self.orders.tabulate(*spares), self.orders.rows
        filled = [key for key in spares if any(getattr(o, key) is not None for o in orders)]
        pairs = zip(table.columns, filled, strict=False)
        return replace(table, columns=[replace(column, spare=spares[key]) for column, key in pairs])

    def draw_spend(self) -> tuple[Chart, ...]:
        """Each year's spend beside the rule of thumb's; nothing if neither spends."""
        if not any(year.new_spend or year.rule_spend != year.run_rate for year in self.years):
            return ()
        columns = [*map(Column, ("Year from", "This plan", self._rule))]
        rows = [(y.date, y.new_spend, y.rule_spend - y.run_rate) for y in self.years]
        table = Table(f"{self._spend} by year", columns, rows)
        return (Chart("columns", table, money_column(self._spend, self._plan)),)

    def _summarise(self) -> Wordings:
        amounts = " / ".join(format_value(year.new_spend, "number") for year in self.years)
        line = f"{self._spend} in each year from {format_month(self.years[0].date)}: {amounts}."
        full, terse = self._compare_with_rule(), self._compare_with_rule(tersely=True)
        return Wordings([[f"{line} {full}"], [line, terse]])

    def _compare_with_rule(self, *, tersely: bool = False) -> str:
        """What the rule of thumb would spend, and the days that each would miss."""
        spend = format_money(sum(y.rule_spend - y.run_rate for y in self.years), self._plan)
        if tersely:
            return f"The {self._rule} would cost {spend} in all."
        own = round(sum(year.days_missed for year in self.years))
        rule = round(sum(year.rule_days_missed for year in self.years))
        days = (
            f" Added over all links and years, the rule misses a target on "
            f"{format_count(rule, 'day')}, and this plan on {own:,}."
        )
        cost = f"{introduce_rule(self._utilisation)} would cost {spend} instead."
        return cost + days * bool(own or rule)

    def _tabulate_years(self) -> Table:
        """A row for each year, beside the rule of thumb."""
        parts = ("purchases", "leases") if any(year.leases for year in self.years) else ()
        parts = ("run_rate", "new_spend") if self.totals.rows[0].run_rate else parts
        spend = "spend with leases" if self.totals.rows[0].run_rate else "spend"
        names = {"spend": spend.capitalize(), "spend_low": "80% range: from", "spend_high": "To"}
        titles = {
            "days_missed": "Days missed, all links",
            "links_at_risk": "Links missing a target",
            "rule_spend": f"{self._rule}: {spend}",
            "rule_days_missed": f"{self._rule}: days missed",
            "rule_links_at_risk": f"{self._rule}: links missing one",
        }
        keys = (
            "date",
            "spend",
            *("spend_low", "spend_high") * self._has_range,
            *parts,
            "orders",
            *titles,
        )
        table = replace(self.spend, rows=self.years).tabulate(*keys, **names, **titles)
        pairs = zip(keys, table.columns, strict=True)
        columns = [replace(c, style="whole") if k.endswith("days_missed") else c for k, c in pairs]
        return replace(table, columns=columns)

    def _tabulate_groups(self) -> TitledTable:
        """A row for each value of the planner's own column, if any, and a column a year."""
        amounts: dict[str, list[float]] = {}
        for row in self.spend.rows:
            if row.group is not None:
                amounts.setdefault(row.group, []).append(row.spend)
        years = [Column(format_month(year.date), "number") for year in self.years]
        columns = [Column(self._budget.by or ""), *years, money_column("In all", self._plan)]
        rows: list[list[Value]] = [[group, *spend, sum(spend)] for group, spend in amounts.items()]
        leases = ", today's leases included" * bool(self.totals.rows[0].run_rate)
        title = f"Spend by {self._budget.by}{leases}, in the twelve months from each date"
        return TitledTable(title, Table(title, columns, rows))


def _make_order_row(study: Study[Findings], order: Order, first: date) -> OrderRow:
    step, before, link = order.step, order.before, study.links[order.link].link
    row = OrderRow(
        link=link.name,
        action=name_order(step, "new"),
        order_by=order.order_by,
        months_overdue=count_months_overdue(order.order_by, first),
        needed_by=order.needed_by,
        price=step.price,
        monthly_price=step.monthly_price,
        added_monthly_price=order.added_rent,
        from_bps=before.total if before else None,
        port_bps=step.total,
        port_count=step.count,
        ports_bought=step.bought,
        funded=order.year is not None,
        rank=order.rank,
        ordered=order.ordered,
        in_use=order.in_use,
        risk_waiting=order.risk_waiting,
    )
    row.extra = link.extra
    return row


def _sort_groups(budget: Budget) -> list[str | None]:
    return sorted(budget.spend, key=lambda name: (name is not None, name))


def _list_totals(budget: Budget) -> Iterator[TotalSpendRow]:
    """A row for all links, and then for each group."""
    for group in _sort_groups(budget):
        spend = math.fsum(year.total for year in budget.spend[group])
        run_rate = math.fsum(year.run_rate for year in budget.spend[group])
        name, (low, high) = "(none)" if group == "" else group, budget.ranges[group][-1]
        yield TotalSpendRow(name, spend, low, high, run_rate, spend - run_rate)


def _list_spend(budget: Budget) -> Iterator[SpendRow]:
    """A row for each year of all links, and then for each year of each group."""
    for group in _sort_groups(budget):
        years = zip(budget.starts, budget.spend[group], budget.rule_spend[group], strict=True)
        for (start, own, rule), (low, high) in zip(years, budget.ranges[group], strict=False):
            yield SpendRow(
                group="(none)" if group == "" else group,
                date=start,
                spend=own.total,
                spend_low=low,
                spend_high=high,
                **asdict(own),
                new_spend=own.total - own.run_rate,
                rule_spend=rule.total,
                rule_days_missed=rule.days_missed,
                rule_links_at_risk=rule.links_at_risk,
            )
