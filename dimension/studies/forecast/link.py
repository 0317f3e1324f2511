"""The forecast of one link: its needs, when it runs out, and what to order by when."""

import math
from datetime import date
from functools import partial

from dimension.equipment.installed import Installed, Side
from dimension.equipment.ports import PortRange, Purchase
from dimension.link.model import replace
from dimension.link.outlook import ONE_IN_TEN
from dimension.search.load_cases import MAX_UTILISATION, LoadCases, WorstCase
from dimension.studies.forecast.findings import Fan, ForecastFindings
from dimension.studies.forecast.limits import PortLimits
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.needs import LeastCapacities, RisingFunction
from dimension.studies.forecast.paths import ForecastSubject, LoadPath, LoadPaths, MonthlyCases
from dimension.studies.forecast.spend_range import SCORES
from dimension.studies.forecast.terms import Steps
from dimension.studies.forecast.upgrades import Stage, UpgradePlanner, YearNeed
from dimension.studies.subscribers.room import find_month_reached, find_room

_MOST_LEAD = 120  # months
_FAN = (0.0, -ONE_IN_TEN, ONE_IN_TEN)


def forecast_link(
    ports: PortRange,
    calendar: Calendar,
    utilisation: float,
    monthly: bool,
    cases: LoadCases,
    subject: ForecastSubject,
) -> ForecastFindings:
    """All that a forecast finds for one link. Only if it is `monthly` is every month sized."""
    link = _LinkForecast(subject.own_ports(ports), calendar, cases, subject)
    today, last, years = link.size_years()
    if subject.sides:
        found = link.judge_installed()
    else:
        found = ForecastFindings(
            answer=today.answer, case=today.case, next_port=link.buy_for_year(0)
        )
    if subject.sides or link.paths.middle.loads.any():
        found = link.plan_orders(found, utilisation)
    else:  # nothing is bought for a link that never carries anything
        found = replace(found, next_port=None)
    years = tuple(replace(year, port=link.choose_years_port(found, year)) for year in years)
    if monthly:
        found = link.size_months(found)
    fan = [link.paths.follow(LoadPath(score)) for score in _FAN]
    intact = slice(None) if subject.intact is None else list(subject.intact)
    due = (found.runs_out or date.max) if subject.sides else date.min
    unmet = (y.on for y in years if y.on >= due and y.port and not y.port.meets_targets)
    return replace(
        found,
        years=years,
        needed=None if subject.is_asymmetric else today.answer.capacity,
        loads=Fan(*(path.loads.tolist() for path in fan)),
        intact_loads=Fan(*(path.case_loads[:, intact].max(1, initial=0).tolist() for path in fan)),
        design_loads=link.paths.middle.design_loads.tolist(),
        growth=tuple(map(link.paths.measure_growth, _FAN)),
        growth_source=subject.growth_source,
        is_changed=subject.is_changed,
        last=last.answer,
        no_port_from=next(unmet, None),
        terms=subject.terms,
    )


class _LinkForecast:
    """One link's paths, with what has been solved on any of them kept for the others."""

    def __init__(
        self, ports: PortRange, calendar: Calendar, cases: LoadCases, subject: ForecastSubject
    ) -> None:
        self._terms, self._subject = subject.terms, subject
        self._ports = ports if self._terms.lead_time is None else replace(ports, lead_times=())
        self._calendar = calendar.with_lead_time(self._terms.lead_time)
        self.paths, self._capacities = LoadPaths(subject, calendar.last, cases), LeastCapacities()
        self._limits = PortLimits(subject, self.paths, self._capacities)
        self._has_ports_throughout = False
        self._misses = {
            sides: RisingFunction(
                partial(self._solve_miss, sides), is_monotone=self.paths.is_monotone
            )
            for sides in (subject.sides, self._terms.last_sides)
        }

    def size_years(self) -> tuple[WorstCase, WorstCase, tuple[YearNeed, ...]]:
        """The need of the first month and of the last, and that at the start of each year.

        The years have no ports yet, as those depend on the orders.
        """
        months, years = self.paths.middle, []
        today, last = (self._capacities.find(months, month) for month in (0, self._calendar.last))
        for month in range(0, self._calendar.last + 1, 12):
            cases, need = months[month], self._size(months, month).answer
            peak = self._size(months, self._find_peak(month)).answer
            years.append(
                YearNeed(
                    on=self._calendar.day(month),
                    load=cases.load,
                    design_load=cases.design_load,
                    capacity=need.capacity,
                    peak_capacity=peak.capacity,
                    port=None,
                )
            )
        return today, last, tuple(years)

    def buy_for_year(self, month: int) -> Purchase | None:
        """The port that holds the year up to one of the yearly dates."""
        months, peak = self.paths.middle, self._find_peak(month)
        return self._ports.buy(months[peak], self._size(months, peak).answer)

    def size_months(self, found: ForecastFindings) -> ForecastFindings:
        """The findings, with each month's least capacity and its safe one."""
        middle, safe = self.paths.middle, self.paths.follow(LoadPath(months_ahead=math.inf))
        capacities = self._capacities.list_capacities(middle)
        return replace(
            found, capacities=capacities, safe_capacities=self._capacities.list_capacities(safe)
        )

    def judge_installed(self) -> ForecastFindings:
        """What the installed capacity delivers today, and when it runs out."""
        calendar, months, subject = self._calendar, self.paths.middle, self._subject
        # This comes first, as the limit that it finds tells when the link runs out.
        risk = self._limits.find_risk(subject.sides, months, 0) if subject.varies else None
        middle, late, early = (self._find_run_out(self.paths.follow(LoadPath(s))) for s in _FAN)

        # Today is shown in the case that is worst when the link runs out, or else at its fullest.
        fullest = months.find_heaviest(0, calendar.last)
        installed = Installed(months[0], subject.sides)
        then = fullest if middle is None else middle
        later = Installed(months[then], self._terms.find_sides(then))
        case, answer = installed.assess(later.worst_case())
        if subject.ceiling and later.first_to_miss().answer.binding == MAX_UTILISATION:
            answer = replace(answer, binding=MAX_UTILISATION)
        room = find_room(months[0], subject, None)
        reached = find_month_reached(months[0], subject, room, calendar.last) if room else None
        return ForecastFindings(
            answer=answer,
            case=case,
            is_on_installed=True,
            missing=installed.missing(),
            risk=risk,
            intact_risk=subject.find_intact_risk(months[0]),
            runs_out=self._date(middle),
            runs_out_early=self._date(early),
            runs_out_late=self._date(late),
            room=room,
            subscribers_reached=self._date(reached),
        )

    def plan_orders(self, found: ForecastFindings, utilisation: float) -> ForecastFindings:
        """The findings, with what to order by when.

        The doubt to allow for is that of the first order's lead time, on which that order depends
        in turn. So the ports' lead times are tried from the shortest up.
        """
        lead: float | None = min(self._ports.lead_times, default=None)
        while True:
            self._calendar = self._calendar.with_lead_time(lead)
            planned = self._find_first_order(found)
            if self._ports.is_priced:
                planned = self._plan_upgrades(planned, utilisation)
            lead = planned.first_step.lead_time if planned.first_step else None
            if lead is None or lead <= self._calendar.lead_time:
                break
        calendar, needed = self._calendar.with_lead_time(lead), planned.next_port_from
        return replace(
            planned,
            lead_time=calendar.lead_time,
            order_by=needed and calendar.order_by(calendar.month_of(needed)),
        )

    def _find_first_order(self, found: ForecastFindings) -> ForecastFindings:
        """The findings, with the month that needs an order and the port for it."""
        calendar, orders = self._calendar, self._follow_orders()
        if not self._subject.sides:
            begins = self.paths.middle.first_loaded
            return self._choose_port(found, orders, begins) if begins else found
        if (needed := self._find_need(orders)) is None and calendar.lead_months > 1:
            # An order can be due within the forecast for a month that comes after it.
            last = calendar.last + min(calendar.lead_months, _MOST_LEAD) - 1
            longer = LoadPaths(self._subject, last, self.paths.middle[0])
            needed = self._find_need(orders := longer.follow(LoadPath(0.0, calendar.lead_months)))
        return found if needed is None else self._choose_port(found, orders, needed)

    def choose_years_port(self, found: ForecastFindings, year: YearNeed) -> Purchase | None:
        """The port for a date: that of the link's own upgrades, where it has any by then."""
        month = self._calendar.month_of(year.on)
        bought = (s.step for s in reversed(found.stages) if s.step.bought and s.month <= month)
        if (planned := next(bought, None)) and self._has_ports_throughout:
            return planned
        if (port := self.buy_for_year(month)) is None or not port.meets_targets:
            return port
        if found.stages:
            return planned or port
        if not (found.upgrade and found.next_port_from and found.next_port_from <= year.on):
            return port
        months, bundle = self.paths.middle, self._terms.last_sides[0].bundle
        month = months.find_heaviest(max(month - 12, 0), month)
        step = self._ports.upgrade(months[month], self._size(months, month).answer, port, bundle)
        return step if step and step.total > found.upgrade.total else found.upgrade

    def _plan_upgrades(self, found: ForecastFindings, utilisation: float) -> ForecastFindings:
        """The findings, with the cheapest sequences of ports."""
        subject, sides = self._subject, self._subject.sides
        planner = UpgradePlanner(
            self._ports, self._calendar, self.paths, subject, self._capacities, self._limits
        )

        def plan(score: float, rate: float | None = None) -> Steps:
            months = self._follow_orders(score)
            return planner.for_targets(months, self._find_need(months) if sides else None, rate)

        steps = plan(0.0)
        self._has_ports_throughout = planner.lasts_to_end(steps, self._follow_orders())
        # No one knows in the first year which path it is, so each buys the ports that are planned.
        rate = next(
            (step.rate for _, step in steps if step.bought), steps[-1][1].rate if steps else None
        )
        others = (plan(s, rate) if s else steps for s in SCORES if self.paths.is_in_doubt)
        return replace(
            found,
            stages=planner.add_risks(steps),
            rule_stages=planner.add_risks(planner.for_rule(utilisation)),
            other_stages=tuple(tuple(Stage(*step) for step in each) for each in others),
        )

    def _follow_orders(self, score: float = 0.0) -> MonthlyCases:
        """The path that orders are placed for. A planner looks again each month, so it has room
        for the doubt of just one lead time."""
        return self.paths.follow(LoadPath(score, self._calendar.lead_months))

    def _choose_port(
        self, found: ForecastFindings, months: MonthlyCases, needed: int
    ) -> ForecastFindings:
        """The findings, with an order to last from the month `needed` to the next yearly date."""
        month = months.find_heaviest(needed, 12 * math.ceil(needed / 12))
        cases, answer = months[month], self._size(months, month).answer
        port, upgrade, sides = self._ports.buy(cases, answer), None, self._terms.last_sides
        # With prices the cheapest sequence says what to buy, as far as the forecast goes.
        if sides and (not self._ports.is_priced or needed > self._calendar.last):
            upgrade = self._ports.upgrade(cases, answer, port, sides[0].bundle)
        return replace(
            found,
            next_port=port,
            next_port_from=self._date(needed),
            upgrade=upgrade if upgrade and upgrade.adds_members else None,
        )

    def _find_peak(self, month: int) -> int:
        """A yearly date, or the month before it to which a season or a change moves the peak."""
        heaviest = self.paths.middle.find_heaviest(max(month - 12, 0), month)
        return heaviest if heaviest % 12 else month

    def _size(self, months: MonthlyCases, month: int) -> WorstCase:
        """A month's need, found in full if the port to buy could turn on a borrowed error."""

        def is_close(need: WorstCase) -> bool:
            least, choose = need.answer.capacity, self._ports.cheapest_bundle
            return bool(least and choose(least) != choose(least * (1 + 3 * need.answer.error)))

        return self._capacities.find(months, month, is_close)

    def _find_need(self, months: MonthlyCases) -> int | None:
        """The month to order for. A miss needs none if it is over before an order could arrive,
        or comes before one that has been placed."""
        first, lead = self._find_miss(months, self._terms.delivery), self._calendar.lead_months
        if first is None or not first < lead < len(months.rows):
            return first
        return first if (later := self._find_miss(months, lead)) == lead else later

    def _find_run_out(self, months: MonthlyCases) -> int | None:
        """The first month of a path that misses a target, before a delivery or after it."""
        first, delivery = self._find_miss(months, 0), self._terms.delivery
        if delivery and (first is None or first >= delivery):
            return self._find_miss(months, delivery)
        return first

    def _find_miss(self, months: MonthlyCases, start: int) -> int | None:
        """The first month from `start` that would miss a target on the ports of that month."""
        sides = self._terms.find_sides(start)
        bundle = sides[0].bundle
        guess = self._capacities.guess_load(bundle.part_capacity * bundle.parts)
        return self._misses[sides].find_first(months, guess, start)

    def _solve_miss(self, sides: tuple[Side, ...], months: MonthlyCases, month: int) -> float:
        if (meets := self._limits.judge(sides, months, month)) is not None:
            return float(not meets)
        cases, near = months[month], self._capacities.find_neighbours(months, month)
        if near[1:] and self.paths.is_monotone:
            cases.place_between(*near)
        return float(not Installed(cases, sides).meets_targets())

    def _date(self, month: int | None) -> date | None:
        return None if month is None else self._calendar.day(month)
