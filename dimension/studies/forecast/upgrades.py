"""The upgrades of one link: the ports that each month needs, and the risk of each stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TypeAlias

import numpy as np

from dimension.equipment.installed import Side
from dimension.equipment.ports import PortRange, Purchase
from dimension.link.daily_variation import DailyVariation
from dimension.plan.values import MOST_MEMBERS, Channels
from dimension.search.bounds import certain_load
from dimension.studies.forecast.limits import PortLimits
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.needs import LeastCapacities, RisingFunction
from dimension.studies.forecast.paths import ForecastSubject, LoadPaths, MonthlyCases
from dimension.studies.forecast.sequence import Needs, cheapest_steps
from dimension.studies.forecast.terms import Steps


@dataclass(frozen=True)
class YearNeed:
    """What a link needs on one date of a forecast. Its `port` holds any peak since the last."""

    on: date
    load: float
    design_load: float
    capacity: float | None
    peak_capacity: float | None
    port: Purchase | None


_Risks: TypeAlias = tuple[tuple[float, ...], tuple[float, ...] | None]


@dataclass(frozen=True)
class Stage:
    """Ports that a link has from the `month` in which it needs them, counted from the first.

    Those that are installed or on order are a step in which none is bought. `risks` has, for each
    month of the forecast, the share of days that would miss a target on these ports, on the middle
    path; it may be empty. Under failures that is while the worst lasts, and `intact_risks` has the
    same with nothing failed.
    """

    month: int
    step: Purchase
    risks: tuple[float, ...] = ()
    intact_risks: tuple[float, ...] | None = None


class UpgradePlanner:
    """The cheapest stages of a link on any of its paths, and the risk that each runs."""

    def __init__(
        self,
        ports: PortRange,
        calendar: Calendar,
        paths: LoadPaths,
        subject: ForecastSubject,
        capacities: LeastCapacities,
        limits: PortLimits,
    ) -> None:
        self._ports, self._calendar, self._paths = ports, calendar, paths
        self._subject, self._terms = subject, subject.terms
        self._capacities = capacities
        self._counts = {
            rate: RisingFunction(partial(self._solve_count, rate), is_monotone=paths.is_monotone)
            for rate in ports.rates
        }
        self._limits = limits
        self._bounds: dict[MonthlyCases, list[float]] = {}
        self._solved: set[float] = set()
        self._known_risks: dict[tuple[tuple[Side, ...], bool], _Risks] = {}

    def for_targets(
        self, months: MonthlyCases, runs_out: int | None, first: float | None = None
    ) -> Steps:
        """The steps that meet the targets in every month of a path.

        The orders of the first year are for the rate `first`, if that is given and will do.
        Each rate starts with the members that one pipe would suggest, which are never too many.
        They are solved for only once a cheapest sequence uses that rate.
        """
        self._bounds[months] = (self._capacities.bound_below(months) * (1 - 1e-3)).tolist()
        needs = self._estimate_needs(self._bounds[months])
        lasts = self._find_end(runs_out)
        solved, wanted, planned_for = set[float](), self._solved, None
        while True:
            needs = needs | {rate: self._solve_needs(rate, months) for rate in wanted}
            solved |= wanted
            if needs != planned_for:
                offered = self._keep_to_rate(needs, first) if first and first in needs else needs
                steps = cheapest_steps(self._ports, self._calendar, offered, self._terms, lasts)
                planned_for = needs
            if not (wanted := {step.rate for _, step in steps if step.bought} - solved):
                self._solved = {step.rate for _, step in steps if step.bought}
                return steps

    def lasts_to_end(self, steps: Steps, months: MonthlyCases) -> bool:
        """Whether these steps end in ports that were bought, and of which some number will do."""
        if not (steps and steps[-1][1].bought):
            return False
        month, step = steps[-1]
        return all(self._solve_needs(step.rate, months)[month:])

    def for_rule(self, utilisation: float) -> Steps:
        """The steps that keep the load as written within a share of the capacity."""
        months, is_too_full = self._paths.middle, np.zeros(self._calendar.last + 1, dtype=bool)
        for side in self._terms.last_sides:
            most = utilisation * side.bundle.carrying
            is_too_full |= (months.case_loads[:, list(side.cases)] > most).any(axis=1)
        is_too_full[: self._terms.delivery] = False
        needs = self._estimate_needs((months.loads / utilisation).tolist())
        lasts = self._find_end(int(is_too_full.argmax()) if is_too_full.any() else None)
        return cheapest_steps(self._ports, self._calendar, needs, self._terms, lasts)

    def add_risks(self, steps: Steps) -> tuple[Stage, ...]:
        """The steps, each with the risk that it runs in every month."""
        ends = [month for month, _ in steps[1:]] + [self._calendar.last]
        return tuple(
            # Its limits are found in its heaviest month, the one after it included.
            Stage(
                month, step, *self._risks(step, month, self._paths.middle.find_heaviest(month, end))
            )
            for (month, step), end in zip(steps, ends, strict=False)
        )

    def _find_end(self, runs_out: int | None) -> float:
        """The first month that needs an order. With no ports, that is the first with a load."""
        if not self._terms.last_sides:
            return self._paths.middle.first_loaded
        return math.inf if runs_out is None else runs_out

    def _keep_to_rate(self, needs: Needs, kept: float) -> Needs:
        """The needs, with no other rate for what is ordered in the first year."""
        until = 12 + self._calendar.lead_months
        will_do = [bool(count) for count in needs[kept][:until]]
        return {
            rate: [
                None if ok and rate != kept else n for n, ok in zip(counts, will_do, strict=False)
            ]
            + list(counts[until:])
            for rate, counts in needs.items()
        }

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

    def _solve_needs(self, rate: float, months: MonthlyCases) -> list[int | None]:
        """The ports of one rate that each month needs."""
        ports, bounds = self._ports, None
        if not isinstance(rate, Channels):  # whose members are one pool
            port = Side(tuple(range(len(self._subject.cases))), ports.bundle(rate, 1))
            heaviest = months.find_heaviest(0, len(months.rows) - 1)
            bounds = self._limits.bound_members(port, months, heaviest)
            if rate < ports.rates[-1]:
                bounds[bounds > MOST_MEMBERS] = math.inf
            bounds += ports.spares
        counts = self._counts[rate].list_values(months, bounds)
        return [int(count) if count < math.inf else None for count in counts]

    def _solve_count(self, rate: float, months: MonthlyCases, month: int) -> float:
        """The ports of one rate that one month needs; infinite if no number will do."""
        ports, cases = self._ports, months[month]
        # The month's own load is a closer bound than the others', where flows must fit.
        floor = max(self._bounds[months][month], *map(certain_load, cases.configured))
        working = ports.solve_members(cases, rate, ports.count_members(rate, floor))
        return self._add_spares(rate, working) or math.inf

    def _risks(self, step: Purchase, first: int, month: int) -> _Risks:
        """The risks in every month on ports that come in the `first`, from their limits in one."""
        ports, months, sides = self._ports, self._paths.middle, self._terms.find_sides(first)
        if step.bought:
            every = tuple(range(len(self._subject.cases)))
            sides = (Side(every, ports.bundle(step.rate, step.count - ports.spares)),)
        if (key := (sides, step.bought > 0)) not in self._known_risks:
            limits, loads = (
                self._limits.find_factors(sides, months, month),
                months.case_design_loads,
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                factors = np.multiply(limits, loads[month]) / loads
            factors[(loads == 0) | (loads[month] == 0)] = math.inf
            pairs = zip(self._paths.days, factors.T.tolist(), strict=True)
            risks = np.array([list(map(DailyVariation.share_above, *pair)) for pair in pairs])
            cases = self._subject.intact
            intact = None if cases is None else tuple(risks[[*cases]].max(0, initial=0).tolist())
            self._known_risks[key] = tuple(risks.max(axis=0).tolist()), intact
        return self._known_risks[key]
