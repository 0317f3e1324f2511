"""The tables of a budget: the orders to place, and the spend in each year."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from dimension.plan.units import format_quantity
from dimension.report.outputs import Output
from dimension.studies.budget import Order
from dimension.studies.outcomes import Study, Upgrade

_DAYS = "The expected days on which a link misses a target, added over the links"
_AT_RISK = "Links that run more than the plan's risk in some month"


@dataclass
class OrderRow:
    """One upgrade of one link."""

    link: Annotated[str, Output("Link")]
    action: Annotated[str, Output("Order", "Members to add, or the ports to put in")]
    order_by: Annotated[date, Output("Order by", "The month it is needed, less the lead time")]
    needed_by: Annotated[date, Output("Needed by")]
    price: Annotated[float | None, Output("Price", "Of the new ports", "number", sparse=True)]
    monthly_price: Annotated[
        float | None,
        Output("A month", "The lease of all its ports from then on", "number", sparse=True),
    ]
    from_bps: Annotated[float | None, Output("From")]
    port_bps: Annotated[float, Output("To", "All of its ports, spares included")]
    port_count: Annotated[int, Output("Ports in bundle")]
    ports_bought: Annotated[int, Output("Ports bought")]
    funded: Annotated[bool, Output("Funded", "Whether the budget reaches it in the years asked")]
    rank: Annotated[
        int | None,
        Output(
            "Turn", "On a budget, its turn in its year: most days saved for the money", sparse=True
        ),
    ]
    ordered: Annotated[date | None, Output("Ordered", "When it is placed and paid for")]
    in_use: Annotated[date | None, Output("In use")]
    risk_waiting: Annotated[
        float | None,
        Output(
            "Risk while waiting",
            "The highest share of days that miss a target between need and use",
            "percent",
        ),
    ]

    @property
    def alarming(self) -> bool:
        """Whether it comes later than it is needed."""
        return self.in_use is None or self.in_use > self.needed_by


@dataclass
class SpendRow:
    """Twelve months of all links, or of one group of them, beside the rule of thumb."""

    group: Annotated[str | None, Output("Group", "Empty for all links", sparse=True)]
    date: Annotated[date, Output("Year from")]
    spend: Annotated[float, Output("Spend", "Purchases and leases, not discounted", "number")]
    purchases: Annotated[float, Output("Purchases", "Paid when they are ordered", "number")]
    leases: Annotated[float, Output("Leases", style="number")]
    orders: Annotated[int, Output("Orders")]
    days_missed: Annotated[float, Output("Days missed", _DAYS, "number")]
    links_at_risk: Annotated[int, Output("Links at risk", _AT_RISK)]
    rule_spend: Annotated[float, Output("Rule's spend", "To keep to a fixed utilisation", "number")]
    rule_days_missed: Annotated[float, Output("Rule's days missed", _DAYS, "number")]
    rule_links_at_risk: Annotated[int, Output("Rule's links at risk", _AT_RISK)]


def ports_in_words(rate: float, count: int) -> str:
    """As in '100 Gb/s' and '4x10 Gb/s'."""
    return f"{count}x" * (count > 1) + format_quantity(rate, "rate", 6)


def action(step: Upgrade) -> str:
    """As in 'add 1x10 Gb/s' and 'new 100 Gb/s'."""
    if step.adds_members:
        return f"add {step.bought}x{ports_in_words(step.rate, 1)}"
    return f"new {ports_in_words(step.rate, step.count)}"


def order_row(study: Study, order: Order) -> OrderRow:
    """The row of an order."""
    step, before = order.step, order.before
    return OrderRow(
        link=study.links[order.link].link.name,
        action=action(step),
        order_by=order.order_by,
        needed_by=order.needed_by,
        price=step.price,
        monthly_price=step.monthly_price,
        from_bps=before.rate * before.count if before else None,
        port_bps=step.rate * step.count,
        port_count=step.count,
        ports_bought=step.bought,
        funded=order.year is not None,
        rank=order.rank,
        ordered=order.ordered,
        in_use=order.in_use,
        risk_waiting=order.risk_waiting,
    )


def spend_rows(study: Study) -> Iterator[SpendRow]:
    """A row for each year of all links, and then for each year of each group."""
    if (budget := study.budget) is None:
        return
    for group in sorted(budget.spend, key=lambda name: (name is not None, name)):
        years = zip(budget.starts, budget.spend[group], budget.rule_spend[group], strict=True)
        for start, own, rule in years:
            yield SpendRow(
                group="(none)" if group == "" else group,
                date=start,
                spend=own.total,
                purchases=own.purchases,
                leases=own.leases,
                orders=own.orders,
                days_missed=own.days_missed,
                links_at_risk=own.links_at_risk,
                rule_spend=rule.total,
                rule_days_missed=rule.days_missed,
                rule_links_at_risk=rule.links_at_risk,
            )
