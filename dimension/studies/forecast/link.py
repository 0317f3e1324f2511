"""The forecast of one link: its needs, when it runs out, and what to order by when."""

import math
from datetime import date

from dimension.equipment.installed import Installed
from dimension.equipment.ports import PortRange
from dimension.link.model import replace
from dimension.link.outlook import ONE_IN_TEN
from dimension.search.load_cases import MAX_UTILISATION, LoadCases, WorstCase
from dimension.studies.forecast.findings import Fan, ForecastFindings
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.needs import LeastCapacities, RisingFunction
from dimension.studies.forecast.paths import ForecastSubject, LoadPath, LoadPaths, MonthlyCases
from dimension.studies.forecast.spend_range import SCORES
from dimension.studies.forecast.upgrades import Stage, Steps, UpgradePlanner, YearNeed
from dimension.studies.subscribers import max_subscribers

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
    found = ForecastFindings(answer=today.answer, case=today.case, next_port=years[0].port)
    if subject.sides:
        found = link.judge_installed()
    elif begins := link.paths.middle.first_loaded:
        found = link.choose_port(found, link.follow_orders(), begins)
    if ports.is_priced:
        found = link.plan_upgrades(found, utilisation)
    if monthly:
        found = link.size_months(found)
    due = (found.runs_out or date.max) if subject.sides else date.min
    unmet = (y.on for y in years if y.on >= due and y.port and not y.port.meets_targets)
    return replace(
        found,
        needed=None if subject.is_asymmetric else today.answer.capacity,
        loads=Fan(*(link.paths.follow(LoadPath(score)).loads.tolist() for score in _FAN)),
        design_loads=link.paths.middle.design_loads.tolist(),
        growth=tuple(map(link.paths.measure_growth, _FAN)),
        growth_source=subject.growth_source,
        is_changed=subject.is_changed,
        years=years,
        last=last.answer,
        no_port_from=next(unmet, None),
    )


class _LinkForecast:
    """One link's paths, with what has been solved on any of them kept for the others."""

    def __init__(
        self, ports: PortRange, calendar: Calendar, cases: LoadCases, subject: ForecastSubject
    ) -> None:
        self._ports, self._calendar, self._subject = ports, calendar, subject
        self.paths, self._capacities = LoadPaths(subject, calendar.last, cases), LeastCapacities()
        self._misses = RisingFunction(self._solve_miss, is_monotone=self.paths.is_monotone)

    def size_years(self) -> tuple[WorstCase, WorstCase, tuple[YearNeed, ...]]:
        """The need of the first month and of the last, and that at the start of each year."""
        months, years = self.paths.middle, []
        today, last = (self._capacities.find(months, month) for month in (0, self._calendar.last))
        for month in range(0, self._calendar.last + 1, 12):
            cases, need = months[month], self._size(months, month).answer
            # A season or a change can put the year's peak between its two dates.
            heaviest = months.find_heaviest(max(month - 12, 0), month)
            at = heaviest if heaviest % 12 else month
            peak = self._size(months, at).answer
            years.append(
                YearNeed(
                    on=self._calendar.day(month),
                    load=cases.load,
                    design_load=cases.design_load,
                    capacity=need.capacity,
                    peak_capacity=peak.capacity,
                    port=self._ports.buy(months[at], peak),
                )
            )
        return today, last, tuple(years)

    def size_months(self, found: ForecastFindings) -> ForecastFindings:
        """The findings, with each month's least capacity and its safe one."""
        middle, safe = self.paths.middle, self.paths.follow(LoadPath(months_ahead=math.inf))
        capacities = self._capacities.list_capacities(middle)
        return replace(
            found, capacities=capacities, safe_capacities=self._capacities.list_capacities(safe)
        )

    def judge_installed(self) -> ForecastFindings:
        """What the installed capacity delivers today, when it runs out, and when to order."""
        calendar, months, subject = self._calendar, self.paths.middle, self._subject
        middle, late, early = (self._find_run_out(self.paths.follow(LoadPath(s))) for s in _FAN)

        # Today is shown in the case that is worst when the link runs out, or else at its fullest.
        fullest = months.find_heaviest(0, calendar.last)
        installed = Installed(months[0], subject.sides)
        later = Installed(months[fullest if middle is None else middle], subject.sides)
        case, answer = installed.assess(later.worst_case())
        if subject.ceiling and later.first_to_miss().answer.binding == MAX_UTILISATION:
            answer = replace(answer, binding=MAX_UTILISATION)
        most = max_subscribers(months[0], subject, None)
        found = ForecastFindings(
            answer=answer,
            case=case,
            is_on_installed=True,
            missing=installed.missing(),
            risk=installed.risk(),
            runs_out=self._date(middle),
            runs_out_early=self._date(early),
            runs_out_late=self._date(late),
            max_subscribers=most,
            subscribers_reached=self._date(self._find_subscribers_reached(most)),
        )
        orders = self.follow_orders()
        if (needed := self._find_need(orders)) is None and calendar.lead_months > 1:
            # An order can be due within the forecast for a month that comes after it.
            last = calendar.last + min(calendar.lead_months, _MOST_LEAD) - 1
            longer = LoadPaths(subject, last, months[0])
            needed = self._find_need(orders := longer.follow(LoadPath(0.0, calendar.lead_months)))
        return found if needed is None else self.choose_port(found, orders, needed)

    def plan_upgrades(self, found: ForecastFindings, utilisation: float) -> ForecastFindings:
        """The findings, with the cheapest sequences of ports."""
        sides = self._subject.sides
        planner = UpgradePlanner(self._ports, self._calendar, self.paths, sides, self._capacities)

        def plan(score: float, rate: float | None = None) -> Steps:
            months = self.follow_orders(score)
            return planner.for_targets(months, self._find_need(months) if sides else None, rate)

        steps = plan(0.0)
        # No one knows in the first year which path it is, so each buys the ports that are planned.
        rate = next(
            (step.rate for _, step in steps if step.bought), steps[0][1].rate if steps else None
        )
        others = (plan(s, rate) if s else steps for s in SCORES if self.paths.is_in_doubt)
        return replace(
            found,
            stages=planner.add_risks(steps),
            rule_stages=planner.add_risks(planner.for_rule(utilisation)),
            other_stages=tuple(tuple(Stage(*step) for step in each) for each in others),
        )

    def follow_orders(self, score: float = 0.0) -> MonthlyCases:
        """The path that orders are placed for. A planner looks again each month, so it has room
        for the doubt of just one lead time."""
        return self.paths.follow(LoadPath(score, self._calendar.lead_months))

    def choose_port(
        self, found: ForecastFindings, months: MonthlyCases, needed: int
    ) -> ForecastFindings:
        """The findings, with an order to last from the month `needed` to the next yearly date."""
        month = months.find_heaviest(needed, 12 * math.ceil(needed / 12))
        cases, answer = months[month], self._size(months, month).answer
        port, upgrade, sides = self._ports.buy(cases, answer), None, self._subject.sides
        if sides and not self._ports.is_priced:
            upgrade = self._ports.upgrade(cases, answer, port, sides[0].bundle)
        return replace(
            found,
            order_by=self._calendar.order_by(needed),
            next_port=port,
            next_port_from=self._date(needed),
            upgrade=upgrade if upgrade and upgrade.adds_members else None,
        )

    def _size(self, months: MonthlyCases, month: int) -> WorstCase:
        """A month's need, found in full if the port to buy could turn on a borrowed error."""

        def is_close(need: WorstCase) -> bool:
            least, choose = need.answer.capacity, self._ports.cheapest_bundle
            return bool(least and choose(least) != choose(least * (1 + 3 * need.answer.error)))

        return self._capacities.find(months, month, is_close)

    def _find_need(self, months: MonthlyCases) -> int | None:
        """The month to order for. A miss that is over before an order could arrive needs none."""
        first, lead = self._find_run_out(months), self._calendar.lead_months
        if first is None or not first < lead < len(months.rows):
            return first
        return first if (later := self._find_run_out(months, lead)) == lead else later

    def _find_run_out(self, months: MonthlyCases, start: int = 0) -> int | None:
        """The first month of a path in which the installed capacity misses a target."""
        bundle = self._subject.sides[0].bundle
        guess = self._capacities.guess_load(bundle.member_capacity * max(1, bundle.working))
        return self._misses.find_first(months, guess, start)

    def _solve_miss(self, months: MonthlyCases, month: int) -> float:
        cases, near = months[month], self._capacities.find_neighbours(months, month)
        if near[1:] and self.paths.is_monotone:
            cases.place_between(*near)
        return float(not Installed(cases, self._subject.sides).meets_targets())

    def _find_subscribers_reached(self, most: int | None) -> int | None:
        """The first month in which the subscribers, growing as their load does, pass `most`."""
        if most is None or not (subscription := self._subject.subscription):
            return None
        pairs = zip(subscription.each, self._subject.subscriber_growth, strict=True)
        one, growth = max(pairs, key=lambda pair: pair[0].load)

        def too_many(month: int) -> bool:
            grown = one.with_factors({name: (1 + rate) ** (month / 12) for name, rate in growth})
            return subscription.count * grown.load > most * one.load

        return next(filter(too_many, range(self._calendar.last + 1)), None)

    def _date(self, month: int | None) -> date | None:
        return None if month is None else self._calendar.day(month)
