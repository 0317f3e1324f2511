"""The cheapest sequence of upgrades for one link, by dynamic programming over the months.

In any month a link can keep its ports, add members to them, or replace them with ports of another
speed. Ports that are replaced fetch nothing, and their lease ends.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from dimension.equipment.installed import Bundle, Installed, Side
from dimension.equipment.ports import PortRange, Purchase
from dimension.link.daily_variation import DailyVariation
from dimension.plan.values import MOST_MEMBERS
from dimension.search.bounds import certain_load
from dimension.studies.forecast.months import Calendar, MonthlyCases

#: For each rate, the ports that are needed in each month, spares included; None where none will do.
Needs: TypeAlias = Mapping[float, Sequence[int | None]]
Steps: TypeAlias = tuple[tuple[int, Purchase], ...]


@dataclass(frozen=True)
class YearNeed:
    """What a link needs on one date of a forecast."""

    on: date
    load: float
    design_load: float
    capacity: float | None
    port: Purchase | None


@dataclass(frozen=True)
class Stage:
    """Ports that a link has from the `month` in which it needs them, counted from the first.

    Those that are installed already are a step in which none is bought. `risks` has, for each
    month of the forecast, the share of days that would miss a target on these ports.
    """

    month: int
    step: Purchase
    risks: tuple[float, ...]


class _Path(NamedTuple):
    """Steps, each with its month, in the order of merit: cheapest, then fewest, then latest."""

    cost: float
    orders: int
    earliness: int
    steps: Steps

    @property
    def merit(self) -> tuple[float, int, int]:
        return float(f"{self.cost:.12g}"), self.orders, self.earliness


def cheapest_steps(
    ports: PortRange, calendar: Calendar, needs: Needs, installed: Bundle | None, lasts: float
) -> Steps:
    """The steps of least present cost, beginning with what is `installed`.

    That is enough before the month `lasts`. A port is paid for when it is ordered. If nothing is
    enough in some month, the steps are the cheapest up to then.
    """
    first = () if installed is None else ((0, ports.step(installed.rate, installed.count, 0)),)
    paths = [_Path(0.0, 0, 0, first)]
    for month in range(calendar.last + 1):
        needed = {rate: count for rate, counts in needs.items() if (count := counts[month])}
        paid = ports.discount(max(0, month - calendar.lead_months))
        leased = ports.discount(month) if month < calendar.last else 0.0
        best: dict[Purchase, _Path] = {}
        for path in paths:
            now = path.steps[-1][1] if path.steps else None
            for step in _list_choices(ports, now, needed, month < lasts):
                cost = path.cost + leased * (step.monthly_price or 0.0)
                if step is now:
                    longer = path._replace(cost=cost)
                else:
                    cost += paid * (step.price or 0.0)
                    steps = (*path.steps, (month, step))
                    longer = _Path(cost, path.orders + 1, path.earliness - month, steps)
                state = Purchase(step.rate, step.count, min(step.bought, 1))
                if state not in best or longer.merit < best[state].merit:
                    best[state] = longer
        if not best:
            break
        paths = list(best.values())
    return min(paths, key=lambda path: path.merit).steps


def _list_choices(
    ports: PortRange, now: Purchase | None, needed: Mapping[float, int], installed_lasts: bool
) -> Iterator[Purchase]:
    """What a link can have this month. Ports that are enough give way only to a cheaper lease."""
    if now is None:
        yield from (ports.step(rate, count, count) for rate, count in needed.items())
        return
    is_enough = now.count >= needed.get(now.rate, math.inf) if now.bought else installed_lasts
    if is_enough:
        yield now
    for rate, count in needed.items() if ports.monthly_prices or not is_enough else ():
        if rate == now.rate and not is_enough and (now.bought or ports.can_grow):
            more = max(count - now.count, 1)
            yield ports.step(rate, now.count + more, more)
        elif not is_enough or (rate != now.rate and rate * count >= now.rate * now.count):
            yield ports.step(rate, count, count)


class UpgradePlanner:
    """The cheapest stages of a growing link, with the risk that each runs in every month."""

    def __init__(
        self, ports: PortRange, calendar: Calendar, months: MonthlyCases, sides: Sequence[Side]
    ) -> None:
        self._ports, self._calendar, self._months, self._sides = ports, calendar, months, sides
        self._installed = max((side.bundle for side in sides), key=lambda b: b.total, default=None)
        self._span = range(calendar.last + 1)
        self._known_risks: dict[Bundle | None, tuple[float, ...]] = {}

    def for_targets(self, years: Sequence[YearNeed], runs_out: int | None) -> tuple[Stage, ...]:
        """The stages that meet the targets in every month.

        Each rate starts with the members that one pipe would suggest, which are never too many.
        They are solved for only once the cheapest sequence uses that rate.
        """
        ports, shrinking = self._ports, 1 + min(0.0, *self._months.rates, 0.0)
        pipes = [min(a.capacity or 0.0, b.capacity or 0.0) * shrinking for a, b in pairwise(years)]
        least = [pipes[min(month // 12, len(pipes) - 1)] * (1 - 1e-3) for month in self._span]
        needs = self._estimate_needs(least)
        solved: set[float] = set()
        while True:
            lasts = math.inf if runs_out is None else runs_out
            steps = cheapest_steps(ports, self._calendar, needs, self._installed, lasts)
            guessed = {step.rate for _, step in steps if step.bought} - solved
            if not guessed:
                return self._make_stages(steps)
            needs |= {rate: self._solve_needs(rate, least) for rate in guessed}
            solved |= guessed

    def for_rule(self, utilisation: float) -> tuple[Stage, ...]:
        """The stages that keep the load as written within a share of the capacity."""

        def too_full(month: int) -> bool:
            loads = self._months[month].loads
            return any(
                loads[case] > utilisation * side.bundle.member_capacity * side.bundle.working
                for side in self._sides
                for case in side.cases
            )

        needs = self._estimate_needs(
            [self._months[month].load / utilisation for month in self._span]
        )
        lasts = next(filter(too_full, self._span), math.inf)
        return self._make_stages(
            cheapest_steps(self._ports, self._calendar, needs, self._installed, lasts)
        )

    def _estimate_needs(self, capacities: Sequence[float]) -> dict[float, Sequence[int | None]]:
        """The ports of each rate that add up to these monthly capacities, with nothing solved."""
        ports = self._ports
        return {
            rate: [
                self._add_spares(rate, ports.count_members(rate, capacity))
                for capacity in capacities
            ]
            for rate in ports.rates
        }

    def _add_spares(self, rate: float, working: int | None) -> int | None:
        """The working members and the spares; None for a bundle that is too large to buy."""
        if working is None or (working > MOST_MEMBERS and rate < self._ports.rates[-1]):
            return None
        return working + self._ports.spares

    def _solve_needs(self, rate: float, least: Sequence[float]) -> list[int | None]:
        """The ports of one rate that each month needs."""

        @cache
        def count(month: int) -> int | None:
            cases = self._months[month]
            # The month's own load is a closer bound than that of its year, where flows must fit.
            floor = max(least[month], max(map(certain_load, cases.configured)))
            return self._add_spares(
                rate, self._ports.solve_members(cases, rate, self._ports.count_members(rate, floor))
            )

        if self._months.may_recover:
            return list(map(count, self._span))
        return [count(0), *_fill_rising(count, 0, self._calendar.last)]

    def _make_stages(self, steps: Steps) -> tuple[Stage, ...]:
        ends = [month for month, _ in steps[1:]] + [self._calendar.last]
        return tuple(
            Stage(month, step, self._risks(step, end))
            for (month, step), end in zip(steps, ends, strict=False)
        )

    def _risks(self, step: Purchase, month: int) -> tuple[float, ...]:
        """The risk on these ports in every month, from the loads at which they miss in one."""
        ports = self._ports
        bundle = ports.bundle(step.rate, step.count - ports.spares) if step.bought else None
        if bundle not in self._known_risks:
            cases = self._months[month]
            on = Installed(cases, self._sides) if bundle is None else Installed.on(cases, bundle)
            most = [
                h * link.load if link.load else math.inf
                for h, link in zip(on.limits(), cases.links, strict=True)
            ]

            def risk(month: int) -> float:
                loads = (link.load for link in self._months[month].links)
                factors = (
                    limit / load if load else math.inf
                    for limit, load in zip(most, loads, strict=True)
                )
                return max(map(DailyVariation.share_above, cases.days, factors))

            self._known_risks[bundle] = tuple(map(risk, self._span))
        return self._known_risks[bundle]


def _fill_rising(count: Callable[[int], int | None], low: int, high: int) -> list[int | None]:
    """The values after `low` up to `high` of a function that never falls, from few calls."""
    if high == low + 1 or count(low) == count(high):
        return [count(high)] * (high - low)
    middle = (low + high) // 2
    return [*_fill_rising(count, low, middle), *_fill_rising(count, middle, high)]
