"""When each link runs out, and what to order by when."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np

from dimension.equipment.installed import Installed
from dimension.equipment.ports import PortRange
from dimension.link.model import replace
from dimension.notes import Note
from dimension.plan.values import PERIOD, date_of_loads
from dimension.search.load_cases import MAX_UTILISATION, LoadCases, WorstCase
from dimension.studies.findings import Study
from dimension.studies.forecast.budget import Budget, plan_budget
from dimension.studies.forecast.findings import ForecastFindings
from dimension.studies.forecast.months import Calendar, MonthlyCases, first_month, grow_link
from dimension.studies.forecast.upgrades import UpgradePlanner, YearNeed
from dimension.studies.subjects import Subject
from dimension.studies.subscribers import max_subscribers
from dimension.studies.survey import Survey

_STALE_DAYS = 60


def forecast_links(
    survey: Survey,
    *,
    start: date,
    years: int,
    utilisation: float,
    budget_per_year: float | None = None,
    by: str | None = None,
) -> tuple[Study[ForecastFindings], Budget | None]:
    """Follow every link from the month of `start`. With prices, add up what that costs."""
    plan, ports = survey.plan, PortRange.of(survey.plan, years)
    calendar = Calendar(date(start.year, start.month, 1), years, float(plan.lead_time))
    solve = partial(_forecast_link, ports, calendar, utilisation)
    searches = years + 1 if any(any(subject.growth) for subject in survey.subjects) else 1
    study = survey.build_study(
        survey.solve_each(ForecastFindings, solve, survey.subjects, searches=searches),
        notes=list(_growth_notes(survey, calendar.first)),
        options={"start": f"{calendar.first:%Y-%m}", "years": str(years)},
        utilisation=utilisation,
    )
    if not ports.is_priced:
        return study, None
    budget = plan_budget(study.links, calendar, float(plan.risk), budget_per_year, by)
    options = dict(study.options)
    if budget_per_year is not None:
        options["budget_per_year"] = f"{budget_per_year:.15g}"
    if by is not None:
        options["by"] = by
    return replace(study, notes=(*study.notes, *budget.notes), options=options), budget


def _growth_notes(survey: Survey, first: date) -> Iterator[Note]:
    """Warnings about what the plan lacks for a forecast, or a forecast may misread."""
    pairs = zip(survey.links, survey.subjects, strict=True)
    growing = [link.forward for link, subject in pairs if any(subject.growth)]
    if not growing:
        yield Note(
            "no-growth",
            "the plan has no growth, so every year looks like the first; "
            "give a service or a link a growth such as '25%'",
        )
    if unbuilt := sum(not subject.sides for subject in survey.subjects):
        yield Note(
            "no-capacity-to-run-out",
            "{links} no capacity, and so yearly ports but no month of running out",
            links="1 link has" if unbuilt == 1 else f"{unbuilt} links have",
        )
    if few := [link.name for link in growing if link.population == "finite"]:
        yield Note(
            "finite-population-grows",
            "on '{link}' growth makes each subscriber of a finite population busier, and adds "
            "none; if more are coming, size the link for their number",
            link=few[0],
        )
    for link in growing:
        held = date_of_loads(link.extra.get(PERIOD, ""), looks_ahead=link.variation is not None)
        if held and abs((held - first).days - 15) > _STALE_DAYS:
            yield Note(
                "stale-loads",
                "the loads of '{link}' were measured for {held:%Y-%m}, but are taken as those of "
                "{first:%Y-%m}; give {--start:{held:%Y-%m}} to count the growth since",
                link=link.name,
                held=held,
                first=first,
            )
            return


def _forecast_link(
    ports: PortRange, calendar: Calendar, utilisation: float, cases: LoadCases, subject: Subject
) -> ForecastFindings:
    ports, months = subject.own_ports(ports), MonthlyCases(cases, subject.growth)
    years: list[YearNeed] = []
    needs = _size_each_year(ports, months, calendar.years)
    today, answers = needs[0], [need.answer for need in needs]
    for year, answer in enumerate(answers):
        later, day = months[12 * year], calendar.day(12 * year)
        port = ports.buy(later, answer)
        years.append(YearNeed(day, later.load, later.design_load, answer.capacity, port))

    found, runs_out = ForecastFindings(answer=today.answer, case=today.case), None
    if subject.sides:
        runs_out = _find_run_out(months, subject, needs)
        found = _assess_today(months, subject, calendar.last if runs_out is None else runs_out)
        if runs_out is not None:
            day, order_by = calendar.day(runs_out), calendar.order_by(runs_out)
            found = replace(found, runs_out=day, order_by=order_by)
        if runs_out is not None and not ports.is_priced:
            at, bundle = math.ceil(runs_out / 12), subject.sides[0].bundle
            step = ports.upgrade(months[12 * at], answers[at], years[at].port, bundle)
            found = replace(found, upgrade=step if step and step.adds_members else None)
        reached = _subscribers_reached(subject, found.max_subscribers, calendar)
        found = replace(found, subscribers_reached=reached)
    if ports.is_priced:
        planner = UpgradePlanner(ports, calendar, months, subject.sides)
        stages, rule_stages = planner.for_targets(years, runs_out), planner.for_rule(utilisation)
        found = replace(found, stages=stages, rule_stages=rule_stages)
    due = (found.runs_out or date.max) if subject.sides else date.min
    unmet = (y.on for y in years if y.on >= due and y.port and not y.port.meets_targets)
    return replace(
        found,
        needed=None if subject.is_asymmetric else today.answer.capacity,
        years=tuple(years),
        last=answers[-1],
        no_port_from=next(unmet, None),
    )


def _size_each_year(ports: PortRange, months: MonthlyCases, years: int) -> list[WorstCase]:
    """The least capacity at the start of each year, and at the end of the last.

    The first and the last are found first, so that those between can borrow their error. A year is
    sized anew if the port to buy could turn on that error.
    """
    needs = [months[0].least_capacity()]
    if not (years and months.rates):
        return needs * (years + 1)
    last = months[12 * years].least_capacity(like=needs)
    for year in range(1, years):
        cases = months[12 * year]
        need = cases.least_capacity(like=(needs[-1], last))
        if need.answer.first_level_ample and (capacity := need.answer.capacity):
            most = capacity * (1 + 3 * need.answer.error)
            if ports.cheapest_bundle(capacity) != ports.cheapest_bundle(most):
                need = cases.least_capacity(capacity)
        needs.append(need)
    return [*needs, last]


def _find_run_out(months: MonthlyCases, subject: Subject, years: Sequence[WorstCase]) -> int | None:
    """The first month in which the installed capacity misses a target."""

    def misses(month: int) -> bool:
        if month % 12 and min(months.rates, default=0.0) > 0:
            months[month].place_between(years[month // 12], years[month // 12 + 1])
        return not Installed(months[month], subject.sides).meets_targets()

    last, bundle = 12 * (len(years) - 1), subject.sides[0].bundle
    needs = np.log([year.answer.capacity or math.inf for year in years])
    have = math.log(bundle.member_capacity * max(1, bundle.working))
    guess = np.interp(have, needs, range(0, last + 1, 12)) if np.isfinite(needs).all() else 0
    return first_month(misses, last, 1 if months.may_recover else 12, math.ceil(guess))


def _assess_today(months: MonthlyCases, subject: Subject, later_month: int) -> ForecastFindings:
    """What the installed capacity delivers today, in the case that is worst in `later_month`."""
    installed, later = (Installed(months[month], subject.sides) for month in (0, later_month))
    case, answer = installed.assess(later.worst_case())
    if subject.ceiling and later.first_to_miss().answer.binding == MAX_UTILISATION:
        answer = replace(answer, binding=MAX_UTILISATION)
    return ForecastFindings(
        answer=answer,
        case=case,
        is_on_installed=True,
        missing=installed.missing(),
        risk=installed.risk(),
        max_subscribers=max_subscribers(months[0], subject, None),
    )


def _subscribers_reached(subject: Subject, most: int | None, calendar: Calendar) -> date | None:
    """The first month in which the subscribers, growing as their load does, pass `most`."""
    if most is None or not (subscription := subject.subscription):
        return None
    one, growth = max(zip(subscription.each, subject.growth, strict=True), key=lambda c: c[0].load)

    def too_many(month: int) -> bool:
        return subscription.count * grow_link(one, growth, month).load > most * one.load

    month = first_month(too_many, calendar.last, 1)
    return None if month is None else calendar.day(month)
