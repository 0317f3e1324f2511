"""The rows of a forecast: each link, with when it runs out, and its years and months."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

from dimension.plan.units import MONTH
from dimension.report.questions.budget import count_months_overdue
from dimension.report.questions.forecast_chart import draw_fan
from dimension.report.tables import subscribers as subscriber
from dimension.report.tables.buying import NO_PORT, UpgradeRow
from dimension.report.tables.columns import Row, output, traffic
from dimension.report.tables.links import DAYS_MISSED
from dimension.report.tables.units import LOAD_AND_CAPACITY, convert_chart
from dimension.report.text.explanation import explain_verdict
from dimension.report.text.words import (
    format_count,
    format_month,
    format_ports,
    format_value,
    name_order,
    price_order,
)
from dimension.studies.forecast.budget import Order
from dimension.studies.forecast.findings import ForecastFindings
from dimension.studies.forecast.months import add_months, count_months, round_up_to_months
from reports.pages import Chart

_SOURCES = {"given": "as given", "measured": "as measured", "assumed": "mostly assumed"}


@dataclass
class YearRow(Row):
    """What one link needs on one date."""

    KEY, SHEET, KEY_COLUMNS, IS_NESTED = "years", "Forecast", 2, True

    link: str = output("Link")
    date: datetime.date = output("Date")
    load_bps: float = traffic("Load", "The offered load, grown to this date")
    design_load_bps: float = traffic("Design load", "That of its busy day")
    capacity_bps: float | None = output("Capacity needed", "Empty if none will do")
    peak_capacity_bps: float | None = output(
        "Peak since the last date", "The capacity needed then, where that is more", sparse=True
    )
    port_bps: float | None = output(
        "Port needed", "It holds that peak too. From the first order on, it is what the orders give"
    )
    port_count: int | None = output("Ports in bundle")
    installed_bps: float | None = output("Installed")
    upgrade: bool = output("Upgrade", "Whether the installed capacity has run out by this date")

    @property
    def alarming(self) -> bool:
        """Whether the link must have been upgraded by then."""
        return self.upgrade


@dataclass
class MonthRow(Row):
    """What one link carries and needs in one month."""

    KEY, SHEET, KEY_COLUMNS, IS_NESTED = "months", "Months", 2, True

    link: str = output("Link")
    date: datetime.date = output("Month")
    load_bps: float = traffic("Load", "On the middle path")
    load_low_bps: float = traffic("Low", "The load is below this one time in ten")
    load_high_bps: float = traffic("High", "The load is above this one time in ten")
    capacity_bps: float | None = output("Capacity needed", "On the middle path")
    safe_capacity_bps: float | None = output(
        "Safe capacity", "What holds the risk then if it is chosen today, the doubt included"
    )


class ForecastRow(UpgradeRow, subscriber.SubscriberRow):
    """A link today, and when it runs out. The report gives it its `orders`."""

    MAIN = ("load_bps", "installed_bps", "runs_out", "order_by", "upgrade", "upgrade_price")

    findings: ForecastFindings

    days_missed_a_year: float | None = DAYS_MISSED
    subscribers: float | None = replace(subscriber.SUBSCRIBERS, after="installed_members")
    max_subscribers: int | None = subscriber.MOST_SUBSCRIBERS
    subscribers_reached: date | None = output(
        "Reached in",
        "The month in which the subscribers, growing as their load does, fill it or an uplink",
        follows=True,
    )
    more_subscribers: int | None = subscriber.MORE_SUBSCRIBERS
    subscribers_limited_by: str | None = subscriber.LIMITED_BY
    contention_ratio: float | None = subscriber.CONTENTION
    max_contention_ratio: float | None = subscriber.MOST_CONTENTION
    growth: float | None = output("Growth", "Of its whole load, over the first year", "growth")
    growth_low: float | None = output("Low growth", "Passed nine times in ten", "growth")
    growth_high: float | None = output("High growth", "Passed one time in ten", "growth")
    growth_source: str | None = output(
        "Growth is", "Given by you, measured, or assumed where history says too little"
    )
    runs_out: date | None = output("Runs out", "The month in which a target is first missed")
    runs_out_early: date | None = output("At the earliest", "It is sooner one time in ten")
    runs_out_late: date | None = output("At the latest", "It is later one time in ten")
    order_by: date | None = output(
        "Order by", "The lead time before it runs out, with room for being wrong over that time"
    )
    lead_time_months: float | None = output("Lead time (months)", style="number", sparse=True)
    on_order_bps: float | None = output("On order", "What it has once that comes", sparse=True)
    delivery: date | None = output("Delivery", sparse=True, follows=True)
    next_port_bps: float | None = output(
        "Upgrade to", "The first order; without prices, the port needed at the next yearly date"
    )
    final_port_bps: float | None = output("Port at the end", "On the forecast's last date")

    def fill_own_columns(self) -> None:
        found = self.findings
        self.orders: list[Order] = []
        self.days_missed_a_year = self.days_missed_today
        self.runs_out, self.order_by = found.runs_out, found.order_by
        self.runs_out_early, self.runs_out_late = found.runs_out_early, found.runs_out_late
        self.growth, self.growth_low, self.growth_high = found.growth
        self.growth_source = found.growth_source
        self.fill_subscribers()
        self.subscribers_reached = found.subscribers_reached
        self.lead_time_months = found.lead_time / MONTH or None
        self._fill_order_in_flight()
        ports = found.next_port, found.years[-1].port if found.years else None
        first, last = (port if port and port.meets_targets else None for port in ports)
        self.step = first
        self.next_port_bps = first.total if first and found.order_by else None
        self.final_port_bps = last.total if last else None
        steps = [stage.step for stage in found.stages if stage.step.bought]
        self.fill_upgrade(steps[0] if steps else found.upgrade)
        if self.upgrade:
            self.next_port_bps = self.upgrade_bps if found.order_by else None
        if day := found.no_port_from:
            self.final_port_bps = None
            self.problem = self.problem or NO_PORT.format(when=f" in {day:%Y-%m}")

    def _fill_order_in_flight(self) -> None:
        """Set what is on order or, if that has come, make it what is installed."""
        terms, years = self.findings.terms, self.findings.years
        if not terms.ordered:
            return
        forward, *backward = (side.bundle for side in terms.ordered)
        if terms.delivery:
            self.on_order_bps = forward.total
            self.delivery = add_months(years[0].on, terms.delivery)
            return
        self.capacity_bps = self.installed_bps = forward.total
        self.reverse_capacity_bps = backward[0].total if backward else None
        self.reverse_installed_bps = self.reverse_capacity_bps
        members = (
            self.outcome.link.on_order.members
            if self.channel_bps and self.outcome.link.on_order
            else forward.count
        )
        self.installed_members = members if members > 1 else None

    @property
    def is_worst_later(self) -> bool:
        loads = [case.load for case in self.outcome.subject.cases]
        return self.has_failures and loads[self.findings.case] < 0.99 * max(loads)

    @property
    def is_idle(self) -> bool:
        return not (self.is_unsolved or any(self.findings.loads.high))

    @property
    def dates(self) -> tuple[date | None, date | None]:
        """When it runs out, and when its first order is due, as people are told."""
        return self.runs_out, self.order_by

    @property
    def months_overdue(self) -> int | None:
        """How long before the forecast's first month its order was due, if it was."""
        due = self.dates[1]
        return count_months_overdue(due, self.findings.years[0].on) if due else None

    @property
    def keywords(self) -> list[str]:
        return ["overdue"] * bool(self.months_overdue)

    @property
    def is_short_before_delivery(self) -> bool:
        """Whether it runs out before an order that is already placed comes."""
        return bool(self.runs_out and self.delivery and self.runs_out < self.delivery)

    @property
    def awaited(self) -> str | None:
        """As in '100 Gb/s in Jun 2030', if an order is still to come."""
        if not self.delivery:
            return None
        bundle = self.findings.terms.ordered[0].bundle
        return f"{format_ports(bundle.rate, bundle.count)} in {format_month(self.delivery)}"

    @property
    def action(self) -> str | None:
        return "on order" if self.delivery and not self.step else super().action

    def find_installed(self, day: date) -> float | None:
        """The capacity on a day, with nothing more ordered."""
        return self.on_order_bps if self.delivery and day >= self.delivery else self.installed_bps

    def explain(self) -> Iterator[str]:
        yield from explain_verdict(self)
        yield from self.explain_subscribers(self.subscribers_reached)
        first, last = self.findings.years[0], self.findings.years[-1]
        yield from self._explain_growth()
        if self.awaited:
            yield f"an order brings it to {self.awaited}"
        if self.runs_out and self.runs_out > first.on:
            before = "before that, " * self.is_short_before_delivery
            yield f"{before}it runs out in {self.date_run_out()}"
        elif self.bundle and not self.runs_out:
            yield f"it does not run out by {format_month(last.on)}"
            if self.runs_out_early:
                yield f"with high growth it would, in {format_month(self.runs_out_early)}"
        if last.peak_capacity:
            need = self.format_capacity(last.peak_capacity)
            where = " in its busier direction" * self.is_asymmetric
            yield f"by {format_month(last.on)} it needs {need}{where}"

    def explain_orders(self) -> Iterator[str]:
        """When to place each order; of one that is late, when it was due and when it can come."""
        first, lead = self.findings.years[0].on, self.findings.lead_time
        for order in self.orders:
            step = order.step
            what = price_order(step, self.study.plan)
            if order.ordered is None:
                yield f"the budget does not reach this order: {what}"
                continue
            when = f"in {format_month(order.ordered)}" if order.ordered > first else "now"
            yield f"order {when}: {what}"
            if order.in_use and max(order.order_by, first) < order.ordered:
                was, use = format_month(order.order_by), format_month(order.in_use)
                yield f"the budget delays that order from {was}, so it is not in use until {use}"
            elif order.in_use and order.order_by < first:
                yield _say_overdue(order.order_by, order.ordered, order.in_use)
        if self.step and not self.orders:
            due = self.dates[1] or first
            when = f"by {format_month(due)}" if due > first else "now"
            yield f"order {when}: {name_order(self.step)}"
            if due < first:
                ready = add_months(first, round_up_to_months(lead))
                yield _say_overdue(due, first, ready)
        needed = self.findings.next_port_from
        if self.order_by and self.is_in_doubt and lead and self.bundle and needed != self.runs_out:
            yield "the order date allows for traffic growing faster while you wait"

    def date_run_out(self) -> str:
        """As in 'Mar 2028 (80% range: Aug 2027 to Feb 2030)'. It must run out."""
        assert self.runs_out
        middle, early, late = format_month(self.runs_out), self.runs_out_early, self.runs_out_late
        if not early or early == late:
            return middle
        end = format_month(late) if late else f"after {format_month(self.findings.years[-1].on)}"
        return f"{middle} (80% range: {format_month(early)} to {end})"

    @property
    def latest(self) -> date | str | None:
        """The late end of its range, which may be after the forecast's."""
        return self.runs_out_late or (self.runs_out_early and "later")

    @property
    def growth_and_source(self) -> str | None:
        """As in '+25% assumed'."""
        if self.growth is None:
            return None
        is_changed = self.findings.is_changed and self.growth_source != "assumed"
        source = "with changes" if is_changed else self.growth_source
        return f"{format_value(self.growth, 'growth')} {source}"

    def _explain_growth(self) -> Iterator[str]:
        if self.growth is None or not (self.growth or self.growth_high) or not self.growth_source:
            return
        middle, low, high = (format_value(each or 0.0, "growth") for each in self.findings.growth)
        span = f" (80% range: {low} to {high})" * (low != high)
        what = "with its planned changes, its" if self.findings.is_changed else "its"
        yield f"{what} growth in the first year is {middle}, {_SOURCES[self.growth_source]}{span}"

    @property
    def is_in_doubt(self) -> bool:
        """Whether its forecast has a range."""
        return self.findings.loads.has_range

    @cached_property
    def months(self) -> list[MonthRow]:
        """A row for each month, if they were asked for."""
        found = self.findings
        values = zip(*found.loads, found.capacities, found.safe_capacities, strict=False)
        return [
            MonthRow(self.name, add_months(found.years[0].on, month), *each)
            for month, each in enumerate(values)
        ]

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
                peak_capacity_bps=None
                if year.peak_capacity == year.capacity
                else year.peak_capacity,
                port_bps=year.port.total if year.port else None,
                port_count=year.port.count if year.port else None,
                installed_bps=self.find_installed(year.on),
                upgrade=self._has_run_out(year.on),
            )
            for year in self.findings.years
        ]

    def _has_run_out(self, day: date) -> bool:
        """Whether it has run out by a day, unless a delivery has since made up for that."""
        is_relieved = self.runs_out and self.delivery and self.runs_out < self.delivery <= day
        first = self.findings.next_port_from if is_relieved else self.runs_out
        return first is not None and first <= day

    def draw_charts(self) -> Iterator[Chart]:
        if not any(self.findings.loads.high):
            return
        usable = self.usable
        # An asymmetric link's load is of the busier direction, whichever capacity that has.
        installed = None if self.is_asymmetric else self.installed_bps
        awaited = [(self.delivery, self.on_order_bps or 0.0)] if self.delivery else []
        upgrades = [(day, usable * total) for day, total in awaited + self._list_upgrades()]
        have = installed and usable * installed
        fan = draw_fan(self.study.plan, self.outcome, self.findings, have, upgrades)
        yield convert_chart(fan, LOAD_AND_CAPACITY, self.channel_bps)

    def _list_upgrades(self) -> list[tuple[date, float]]:
        """The capacity from each date: by its orders or, without prices, by the ports it needs."""
        if self.orders:
            return [(order.in_use, order.step.total) for order in self.orders if order.in_use]
        years, first = self.findings.years, self.findings.next_port_from
        if not (self.step and first):
            return []
        found = [(first, self.step.total)]
        for before, year in pairwise(years):  # a year's port is in place by the start of that year
            if before.on >= first and year.port and year.port.total > found[-1][1]:
                found.append((before.on, year.port.total))
        return found

    @property
    def is_sized(self) -> bool:
        """Whether some capacity meets its targets in every year."""
        return all(year.capacity is not None for year in self.findings.years)

    @property
    def is_enough(self) -> bool:
        return not (self.alarming or self.runs_out or self.order_by)

    @property
    def warning(self) -> str | None:
        return "Runs out within the forecast" if self.runs_out else None

    def describe_briefly(self) -> Iterator[str]:
        if self.runs_out:
            yield f"runs out in {self.date_run_out()}"

    @property
    def urgency(self) -> tuple[Any, ...]:
        is_fine, *others = super().urgency
        return is_fine, self.runs_out or date.max, self.runs_out_early or date.max, *others


def _say_overdue(due: date, ordered: date, ready: date) -> str:
    months = format_count(count_months(due, ordered), "month")
    return (
        f"that order was due in {format_month(due)}, so it is {months} overdue and will not be in "
        f"use until {format_month(ready)}"
    )
