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
from dimension.studies.forecast.paths import ForecastSubject, LoadPaths, MonthlyCases, Path
from dimension.studies.forecast.spend_range import SCORES
from dimension.studies.forecast.upgrades import Stage, Steps, UpgradePlanner, YearNeed
from dimension.studies.subscribers import max_subscribers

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
    if ports.is_priced:
        found = link.plan_upgrades(found, utilisation)
    if monthly:
        found = link.size_months(found)
    due = (found.runs_out or date.max) if subject.sides else date.min
    unmet = (y.on for y in years if y.on >= due and y.port and not y.port.meets_targets)
    return replace(
        found,
        needed=None if subject.is_asymmetric else today.answer.capacity,
        loads=Fan(*(link.paths.follow(Path(score)).loads.tolist() for score in _FAN)),
        design_loads=link.paths.middle.design_loads.tolist(),
        growth=tuple(map(link.paths.measure_growth, _FAN)),
        growth_source=subject.growth_source,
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
            cases, answer = months[month], self._size(months, month).answer
            day, port = self._calendar.day(month), self._ports.buy(cases, answer)
            years.append(YearNeed(day, cases.load, cases.design_load, answer.capacity, port))
        return today, last, tuple(years)

    def size_months(self, found: ForecastFindings) -> ForecastFindings:
        """The findings, with each month's least capacity and its safe one."""
        middle, safe = self.paths.middle, self.paths.follow(Path(foresight=math.inf))
        capacities = self._capacities.list_capacities(middle)
        return replace(
            found, capacities=capacities, safe_capacities=self._capacities.list_capacities(safe)
        )

    def judge_installed(self) -> ForecastFindings:
        """What the installed capacity delivers today, when it runs out, and when to order."""
        calendar, months, subject = self._calendar, self.paths.middle, self._subject
        middle, late, early = (self._find_run_out(self.paths.follow(Path(s))) for s in _FAN)
        needed = self._find_run_out(self._follow_orders())

        # Today is shown in the case that is worst when the link runs out, or else at its fullest.
        fullest = calendar.last - int(months.design_loads[::-1].argmax())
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
            order_by=None if needed is None else calendar.order_by(needed),
            max_subscribers=most,
            subscribers_reached=self._date(self._find_subscribers_reached(most)),
        )
        return found if needed is None else self._choose_port(found, needed)

    def plan_upgrades(self, found: ForecastFindings, utilisation: float) -> ForecastFindings:
        """The findings, with the cheapest sequences of ports."""
        sides = self._subject.sides
        planner = UpgradePlanner(self._ports, self._calendar, self.paths, sides, self._capacities)

        def plan(score: float) -> Steps:
            months = self._follow_orders(score)
            return planner.for_targets(months, self._find_run_out(months) if sides else None)

        steps = plan(0.0)
        others = (plan(score) if score else steps for score in SCORES if self.paths.is_in_doubt)
        return replace(
            found,
            stages=planner.add_risks(steps),
            rule_stages=planner.add_risks(planner.for_rule(utilisation)),
            other_stages=tuple(tuple(Stage(*step) for step in each) for each in others),
        )

    def _follow_orders(self, score: float = 0.0) -> MonthlyCases:
        """The path that orders are placed for. A planner looks again each month, so it has room
        for the doubt of just one lead time."""
        return self.paths.follow(Path(score, self._calendar.lead_months))

    def _choose_port(self, found: ForecastFindings, needed: int) -> ForecastFindings:
        """The findings, with what lasts from the month `needed` to the next yearly date."""
        months, end = self._follow_orders(), 12 * math.ceil(needed / 12)
        month = end - int(months.design_loads[needed : end + 1][::-1].argmax())
        cases, answer = months[month], self._size(months, month).answer
        port, upgrade = self._ports.buy(cases, answer), None
        if not self._ports.is_priced:
            upgrade = self._ports.upgrade(cases, answer, port, self._subject.sides[0].bundle)
        return replace(
            found,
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

    def _find_run_out(self, months: MonthlyCases) -> int | None:
        """The first month of a path in which the installed capacity misses a target."""
        bundle = self._subject.sides[0].bundle
        guess = self._capacities.guess_load(bundle.member_capacity * max(1, bundle.working))
        return self._misses.find_first(months, guess)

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
