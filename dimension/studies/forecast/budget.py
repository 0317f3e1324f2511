"""The orders of a whole plan, what they cost in each year, and which go first on a budget.

A year is twelve months, counted from the first of the forecast. A port is paid for when it is
ordered, and leased from when it is in use: when it is needed, or after the lead time if later.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from dimension.equipment.ports import Purchase
from dimension.link.daily_variation import DAYS_A_YEAR
from dimension.notes import Note, count_rest
from dimension.plan.plan import Plan
from dimension.studies.findings import LinkOutcome
from dimension.studies.forecast.findings import ForecastFindings
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.spend_range import SCORES, draw_spend, find_range
from dimension.studies.forecast.terms import Terms
from dimension.studies.forecast.upgrades import Stage

_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Order:
    """One upgrade of the link at position `link`, which `needed_by` a date replaces `before`.

    `year` counts from 0 and is that in which it is `ordered`; all three of these and `in_use` are
    None if the budget never reaches it. On a budget, `rank` is its turn within that year.
    `risk_waiting` is the highest share of days that miss a target between need and use.
    `added_rent` is how much more the link costs in its first month, any old contract included.
    """

    link: int
    step: Purchase
    before: Purchase | None
    needed_by: date
    order_by: date
    year: int | None
    ordered: date | None
    in_use: date | None
    risk_waiting: float | None = None
    rank: int | None = None
    added_rent: float | None = None


@dataclass
class Spend:
    """What some links cost in one year, and how they fare.

    `run_rate` is what they would cost with nothing more ordered. `days_missed` is the expected
    number of days that miss a target, summed over the links, with nothing failed. `links_at_risk`
    counts those that pass the plan's risk in some month, or would under a failure.
    """

    purchases: float = 0.0
    leases: float = 0.0
    run_rate: float = 0.0
    orders: int = 0
    days_missed: float = 0.0
    links_at_risk: int = 0

    @property
    def total(self) -> float:
        """Purchases and leases."""
        return self.purchases + self.leases


@dataclass(frozen=True)
class Budget:
    """The orders, the first to be placed first, and each year's spend beside the rule of thumb's.

    The spend is by group and then by year. The group None is all links, and the others are the
    values in the planner's column `by`. So are the `ranges`, which hold four times in five, and
    end with that of all years together.
    """

    starts: tuple[date, ...]
    orders: tuple[Order, ...]
    spend: dict[str | None, list[Spend]]
    rule_spend: dict[str | None, list[Spend]]
    ranges: dict[str | None, list[tuple[float, float]]]
    per_year: float | None = None
    by: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Placed:
    """A stage with the months in which it is paid for and comes into use, and what is bought."""

    at: int
    step: Purchase
    paid: int
    ready: int
    rank: int | None = None


@dataclass
class _Schedule:
    """The stages of one link, and those of them that have been ordered so far."""

    stages: Sequence[Stage]
    calendar: Calendar
    contract_months: int
    placed: list[_Placed]

    @classmethod
    def start(cls, stages: Sequence[Stage], calendar: Calendar, terms: Terms) -> Self:
        """The schedule of a link that has only what is installed or on order."""
        held = [_Placed(at, s.step, 0, s.month) for at, s in enumerate(stages) if not s.step.bought]
        return cls(stages, calendar.with_lead_time(terms.lead_time), terms.contract_months, held)

    @property
    def next(self) -> int:
        """The first stage that is not yet ordered."""
        return self.placed[-1].at + 1 if self.placed else 0

    def order_all(self) -> "_Schedule":
        """Order every stage in time, or at once if it is overdue."""
        for at in range(self.next, len(self.stages)):
            self.placed.append(self.offer(at, 0))
        return self

    def offer(self, at: int, earliest: int) -> _Placed:
        """A stage, ordered from this month on, straight from the last one ordered."""
        stage = self.stages[at]
        lead = self.calendar.with_lead_time(stage.step.lead_time).lead_months
        paid, step = max(earliest, stage.month - lead), stage.step
        skipped = [each.step for each in self.stages[self.next : at + 1]]
        bought = step.count
        if all(each.adds_members for each in skipped):
            bought = sum(each.bought for each in skipped)
        step = replace(step, bought=bought, price=step.price and step.price * bought / step.bought)
        is_new_link = not self.placed and not earliest  # its loads begin when it is in use
        return _Placed(
            at, step, paid, stage.month if is_new_link else max(stage.month, paid + lead)
        )

    def in_use(self, month: int) -> _Placed | None:
        for each in reversed(self.placed):
            if each.ready <= month:
                return each
        return None

    def risk(self, month: int, *, intact: bool = False) -> float:
        used = self.in_use(month)
        if used is None:
            return float(month >= self.stages[0].month)
        stage = self.stages[used.at]
        risks = (intact and stage.intact_risks) or stage.risks
        return risks[month if month < len(risks) else -1]

    def year_of(self, month: int) -> int:
        return min(month // 12, self.calendar.years - 1)

    def pay(self, year: int) -> Spend:
        """A year's orders and their cost."""
        bought = [p.step for p in self.placed if p.step.bought and self.year_of(p.paid) == year]
        return Spend(
            purchases=sum(step.price or 0.0 for step in bought),
            leases=self.add_up_rent(year),
            orders=len(bought),
        )

    def add_up_rent(self, year: int) -> float:
        months = range(12 * year, 12 * year + 12)
        leased = ((used.step, month) for month in months if (used := self.in_use(month)))
        return sum(step.count_rent(is_bound=month < self.contract_months) for step, month in leased)

    def find_added_rent(self, before: _Placed | None, placed: _Placed) -> float | None:
        steps = [each.step for each in (placed, before) if each]
        if all(step.monthly_price is None for step in steps):
            return None
        new, *old = (
            step.count_rent(is_bound=placed.ready < self.contract_months) for step in steps
        )
        return new - sum(old)

    def spend(self, year: int, risk: float) -> Spend:
        """The same, and how the link fares."""
        months = range(12 * year, 12 * year + 12) if self.stages else ()
        as_it_is = replace(self, placed=[each for each in self.placed if not each.step.bought])
        return replace(
            self.pay(year),
            run_rate=as_it_is.add_up_rent(year),
            days_missed=sum(self.risk(month, intact=True) for month in months) * DAYS_A_YEAR / 12,
            links_at_risk=int(max(map(self.risk, months), default=0.0) > risk * 1.01),
        )

    def cost_and_gain(self, offer: _Placed, year: int) -> tuple[float, float]:
        """What an offer adds to this year's spend, and the days that waiting a year would miss."""
        after = replace(self, placed=[*self.placed, offer])
        lead = self.calendar.with_lead_time(offer.step.lead_time).lead_months
        months = range(offer.ready, 12 * (year + 1) + lead + 1)
        saved = sum(self.risk(month) - after.risk(month) for month in months) * DAYS_A_YEAR / 12
        return after.pay(year).total - self.pay(year).total, saved


def plan_budget(
    links: Sequence[LinkOutcome[ForecastFindings]],
    calendar: Calendar,
    plan: Plan,
    per_year: float | None,
    by: str | None,
) -> Budget:
    """The budget for links that have been forecast with prices; within `per_year`, if given."""
    risk = float(plan.risk)
    found = [link.findings for link in links]
    ours = [_Schedule.start(each.stages, calendar, each.terms) for each in found]
    rule = [_Schedule.start(each.rule_stages, calendar, each.terms).order_all() for each in found]
    if per_year is None:
        ours = [schedule.order_all() for schedule in ours]
    for year in range(calendar.years) if per_year is not None else ():
        _order_within_budget(ours, year, per_year or 0.0)
    groups = [None if by is None else link.link.extra.get(by, "") for link in links]
    orders = [order for link, each in enumerate(ours) for order in _list_orders(link, each)]
    orders.sort(key=lambda o: (o.year is None, o.year, o.rank, o.order_by))
    spend = _add_up_spend(ours, groups, risk, calendar.years)
    drawn = {group: np.array([[own.total for own in spend[group]]]) for group in spend}
    if any(link.findings.other_stages for link in links):
        costs = np.array([_cost_paths(link.findings, calendar) for link in links])
        drawn = draw_spend(costs, groups, float(plan.growth_correlation), per_year)
    for group, years in spend.items() if per_year is not None else ():  # leases cannot wait
        drawn[group] = drawn[group].clip([min(own.run_rate, own.total) for own in years])
    notes = [] if per_year is None else list(_budget_notes(orders, spend[None], per_year, calendar))
    if stuck := [link.link.name for link in links if link.findings.no_port_from]:
        more = count_rest(stuck)
        wording = "the spend is too low: no port on sale will do for '{link}'{more}"
        notes.append(Note("no-port-on-sale", wording, stuck[0], more=more))
    return Budget(
        starts=tuple(calendar.day(12 * year) for year in range(calendar.years)),
        orders=tuple(orders),
        spend=spend,
        rule_spend=_add_up_spend(rule, groups, risk, calendar.years),
        ranges={
            group: [
                *(find_range(draws[:, year], own.total) for year, own in enumerate(spend[group])),
                find_range(draws.sum(axis=1), math.fsum(own.total for own in spend[group])),
            ]
            for group, draws in drawn.items()
        },
        per_year=per_year,
        by=by,
        notes=tuple(notes),
    )


def _cost_paths(found: ForecastFindings, calendar: Calendar) -> list[list[float]]:
    """What one link costs in each year on each of five paths, if it is never kept waiting."""
    paths = found.other_stages or [found.stages]
    schedules = (_Schedule.start(each, calendar, found.terms).order_all() for each in paths)
    costs = [[each.pay(year).total for year in range(calendar.years)] for each in schedules]
    return costs * (len(SCORES) // len(costs))


def _order_within_budget(schedules: Sequence[_Schedule], year: int, money: float) -> None:
    """Place the orders due by the end of a year that save most days for the money, while it lasts.

    A link goes straight to the last stage that is overdue, if it can. Money left is not kept.
    """
    money = money * _ROUNDING - sum(each.pay(year).total for each in schedules)

    def best_offer(schedule: _Schedule) -> tuple[tuple[float, int], float, _Placed] | None:
        offers = (
            schedule.offer(at, 12 * year) for at in range(schedule.next, len(schedule.stages))
        )
        due = [offer for offer in offers if schedule.year_of(offer.paid) == year]
        overdue = [offer for offer in due if offer.paid == due[0].paid]
        for offer in reversed(overdue):
            cost, saved = schedule.cost_and_gain(offer, year)
            if cost <= max(money, 0.0):
                outlay = (offer.step.price or 0.0) + 12 * (offer.step.monthly_price or 0.0)
                return (-saved / max(outlay, 1e-9), schedule.stages[offer.at].month), cost, offer
        return None

    waiting = {at: found for at, each in enumerate(schedules) if (found := best_offer(each))}
    rank = 0
    while waiting:
        at = min(waiting, key=lambda at: waiting[at][0])
        _, cost, offer = waiting.pop(at)
        if cost <= max(money, 0.0):
            rank, money = rank + 1, money - cost
            schedules[at].placed.append(replace(offer, rank=rank))
        if found := best_offer(schedules[at]):
            waiting[at] = found


def _list_orders(link: int, schedule: _Schedule) -> Iterator[Order]:
    """The orders of one link, and then one for the stages that the budget does not reach."""
    calendar, stages = schedule.calendar, schedule.stages
    unfunded = [schedule.offer(len(stages) - 1, 0)] if schedule.next < len(stages) else []
    before = None
    for placed in (*schedule.placed, *unfunded):
        if placed.step.bought:
            needed, is_funded = stages[before.at + 1 if before else 0].month, placed not in unfunded
            waiting = range(needed, placed.ready if is_funded else calendar.last + 1)
            yield Order(
                link,
                placed.step,
                before.step if before else None,
                needed_by=calendar.day(needed),
                order_by=calendar.with_lead_time(placed.step.lead_time).order_by(needed),
                year=schedule.year_of(placed.paid) if is_funded else None,
                ordered=calendar.day(placed.paid) if is_funded else None,
                in_use=calendar.day(placed.ready) if is_funded else None,
                risk_waiting=max(map(schedule.risk, waiting), default=None),
                rank=placed.rank,
                added_rent=schedule.find_added_rent(before, placed),
            )
        before = placed


def _add_up_spend(
    schedules: Sequence[_Schedule], groups: Sequence[str | None], risk: float, years: int
) -> dict[str | None, list[Spend]]:
    """Each year's spend on all links, under None, and on each group."""
    found: dict[str | None, list[Spend]] = defaultdict(lambda: [Spend() for _ in range(years)])
    for schedule, group in zip(schedules, groups, strict=True):
        for year in range(years):
            own = schedule.spend(year, risk)
            for total in (found[key][year] for key in dict.fromkeys((None, group))):
                for name, value in vars(own).items():
                    setattr(total, name, getattr(total, name) + value)
    return dict(found)


def _budget_notes(
    orders: Sequence[Order], spend: Sequence[Spend], per_year: float, calendar: Calendar
) -> Iterator[Note]:
    """Warnings about a budget that cannot be kept to."""
    if dear := sum(o.year is None and (o.step.price or 0.0) > per_year for o in orders):
        some = "1 upgrade costs" if dear == 1 else f"{dear:,} upgrades cost"
        wording = "{some} more than a whole year's budget, and money is not carried over; raise it"
        yield Note("upgrades-over-budget", wording, some=some)
    if over := [year for year, each in enumerate(spend) if each.total > per_year * _ROUNDING]:
        wording = "leases alone pass the budget in the year from {start:%Y-%m}"
        yield Note("leases-over-budget", wording, start=calendar.day(12 * over[0]))
