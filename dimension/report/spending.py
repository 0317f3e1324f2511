"""A forecast's budget as people read it: each year's spend, and the orders."""

from dataclasses import replace

from dimension.report.listings import Listings
from dimension.report.money import SpendRow
from dimension.report.views import priced
from dimension.report.words import money, money_column, month, rule_name, styled
from reports.pages import Chart
from reports.tables import Column, Table, Value


def whole_years(listings: Listings) -> list[SpendRow]:
    """Each year's spend on all links."""
    return [row for row in listings.spend.rows if row.group is None]


def in_a_line(listings: Listings) -> str:
    """Each year's spend in one sentence."""
    years = whole_years(listings)
    amounts = " / ".join(styled(year.spend, "number") for year in years)
    return f"Spend in each year from {month(years[0].date)}: {amounts}."


def against_the_rule(listings: Listings, *, tersely: bool = False) -> str:
    """What the rule of thumb would spend, and the risk that each runs."""
    study, years = listings.study, whole_years(listings)
    spend = money(sum(year.rule_spend for year in years), study.plan)
    own, rule = (
        styled(sum(days), "whole")
        for days in zip(*((year.days_missed, year.rule_days_missed) for year in years), strict=True)
    )
    if tersely:
        return f"The {rule_name(study.utilisation)}: {spend}, and {rule} days missed against {own}."
    return (
        f"The {rule_name(study.utilisation)} would spend {spend}. Days missed in all: "
        f"{own} with this plan, {rule} with the rule."
    )


def by_year(listings: Listings) -> Table:
    """A row for each year, beside the rule of thumb."""
    years, rule = whole_years(listings), rule_name(listings.study.utilisation)
    parts = ("purchases", "leases") if any(year.leases for year in years) else ()
    keys = ("date", "spend", *parts, "orders")
    titles = {
        "days_missed": "Link-days missed",
        "links_at_risk": "Links at risk",
        "rule_spend": f"{rule}: spend",
        "rule_days_missed": f"{rule}: link-days missed",
        "rule_links_at_risk": f"{rule}: links at risk",
    }
    table = priced(listings, replace(listings.spend, rows=years), *keys, *titles, **titles)
    columns = [replace(c, style="whole") if "missed" in c.title else c for c in table.columns]
    return replace(table, columns=columns)


def by_group(listings: Listings) -> Table:
    """A row for each value of the planner's own column, if one was named, and a column a year."""
    budget, amounts = listings.study.budget, dict[str, list[float]]()
    for row in listings.spend.rows:
        if row.group is not None:
            amounts.setdefault(row.group, []).append(row.spend)
    years = [Column(month(year.date), "number") for year in whole_years(listings)]
    columns = [
        Column((budget and budget.by) or ""),
        *years,
        money_column("In all", listings.study.plan),
    ]
    rows: list[list[Value]] = [[group, *spend, sum(spend)] for group, spend in amounts.items()]
    return Table(f"Spend by {columns[0].title}, in the year from each date", columns, rows)


def orders(listings: Listings) -> Table:
    """The orders, the first to be placed first. On a budget, with when each is then placed."""
    budget = listings.study.budget
    spares = {"link": 0, "action": 0, "order_by": 0, "needed_by": 3, "price": 0, "monthly_price": 1}
    if budget and budget.per_year is not None:
        spares |= {"order_by": 4, "needed_by": 2, "ordered": 0, "risk_waiting": 0, "funded": 5}
    table = priced(listings, listings.orders, *spares)
    filled = [
        key for key in spares if any(getattr(o, key) is not None for o in listings.orders.rows)
    ]
    if not table.rows:
        return table
    pairs = zip(table.columns, filled, strict=True)
    return replace(table, columns=[replace(column, spare=spares[key]) for column, key in pairs])


def spend_chart(listings: Listings) -> tuple[Chart, ...]:
    """Each year's spend beside the rule of thumb's; nothing if neither spends."""
    study, years = listings.study, whole_years(listings)
    if not any(year.spend or year.rule_spend for year in years):
        return ()
    columns = [*map(Column, ("Year from", "This plan", rule_name(study.utilisation)))]
    rows = [(year.date, year.spend, year.rule_spend) for year in years]
    table = Table("Spend in the year from each date", columns, rows)
    return (Chart("columns", table, money_column("Spend", study.plan)),)
