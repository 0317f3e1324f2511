"""When each link runs out, and what to order by when."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np

from dimension.link.records import replace
from dimension.plan.period import PERIOD, holds_at
from dimension.search.load_cases import CEILING, LoadCases, Worst
from dimension.studies.budget import budget
from dimension.studies.installed import Installed
from dimension.studies.months import Calendar, Growing, first_month, grown
from dimension.studies.outcomes import Findings, Forecast, Study, YearNeed
from dimension.studies.ports import PortRange
from dimension.studies.subjects import Subject
from dimension.studies.subscribers import max_subscribers
from dimension.studies.survey import Survey
from dimension.studies.upgrades import Upgrades

_STALE_DAYS = 60


def forecast_links(
    survey: Survey,
    *,
    start: date,
    years: int,
    utilisation: float,
    budget_per_year: float | None = None,
    by: str | None = None,
) -> Study:
    """Follow every link from the month of `start`. With prices, add up what that costs."""
    plan, ports = survey.plan, PortRange.of(survey.plan, years)
    calendar = Calendar(date(start.year, start.month, 1), years, float(plan.lead_time))
    growing = [any(subject.growth) for subject in survey.subjects]
    searches = years + 1 if any(growing) else 1
    found = survey.ask(partial(_forecast, ports, calendar, utilisation), searches=searches)
    options = {"start": f"{calendar.first:%Y-%m}", "years": str(years)}
    notes = list(_notes(survey, growing, calendar.first))
    study = survey.study("forecast", found, utilisation=utilisation, notes=notes, options=options)
    if not ports.is_priced:
        return study
    spent = budget(study.links, calendar, float(plan.risk), budget_per_year, by)
    options = dict(study.options)
    if budget_per_year is not None:
        options["budget_per_year"] = f"{budget_per_year:.15g}"
    if by is not None:
        options["by"] = by
    return replace(study, budget=spent, notes=(*study.notes, *spent.notes), options=options)


def _notes(survey: Survey, growing: Sequence[bool], first: date) -> Iterator[str]:
    if not any(growing):
        yield (
            "the plan has no growth, so every year looks like the first; "
            "give a service or a link a growth such as '25%'"
        )
    if unbuilt := sum(not subject.sides for subject in survey.subjects):
        links = "1 link has" if unbuilt == 1 else f"{unbuilt} links have"
        yield f"{links} no capacity, and so yearly ports but no month of running out"
    pairs = zip(survey.links, growing, strict=True)
    if few := [d.forward.name for d, grows in pairs if grows and d.forward.population == "finite"]:
        yield (
            f"on '{few[0]}' growth makes each subscriber of a finite population busier, and adds "
            "none; if more are coming, size the link for their number"
        )
    for duplex, grows in zip(survey.links, growing, strict=True):
        link = duplex.forward
        held = holds_at(link.extra.get(PERIOD, ""), looks_ahead=link.variation is not None)
        if grows and held and abs((held - first).days - 15) > _STALE_DAYS:
            yield (
                f"the loads of '{link.name}' were measured for {held:%Y-%m}, but are taken "
                f"as those of {first:%Y-%m}; give --start {held:%Y-%m} to count the growth since"
            )
            return


def _forecast(
    ports: PortRange, calendar: Calendar, utilisation: float, cases: LoadCases, subject: Subject
) -> Findings:
    ports, months = ports.for_link(subject), Growing(cases, subject.growth)
    years: list[YearNeed] = []
    needs = _yearly_needs(ports, months, calendar.years)
    today, answers = needs[0], [need.answer for need in needs]
    for year, answer in enumerate(answers):
        later, day = months[12 * year], calendar.day(12 * year)
        port = ports.buy(later, answer)
        years.append(YearNeed(day, later.load, later.design_load, answer.capacity, port))

    forecast = Forecast(None, None, tuple(years), answers[-1])
    findings, runs_out = Findings(answer=today.answer, case=today.case), None
    if subject.sides:
        runs_out = _runs_out(months, subject, needs)
        findings = _on_installed(months, subject, calendar.last if runs_out is None else runs_out)
        if runs_out is not None:
            day, order_by = calendar.day(runs_out), calendar.order_by(runs_out)
            forecast = replace(forecast, runs_out=day, order_by=order_by)
        if runs_out is not None and not ports.is_priced:
            at, bundle = math.ceil(runs_out / 12), subject.sides[0].bundle
            step = ports.upgrade(months[12 * at], answers[at], years[at].port, bundle)
            findings = replace(findings, upgrade=step if step and step.adds_members else None)
        reached = _subscribers_reached(subject, findings.max_subscribers, calendar)
        forecast = replace(forecast, subscribers_reached=reached)
    if ports.is_priced:
        upgrades = Upgrades(ports, calendar, months, subject.sides)
        stages, rule_stages = upgrades.for_targets(years, runs_out), upgrades.for_rule(utilisation)
        forecast = replace(forecast, stages=stages, rule_stages=rule_stages)
    return replace(findings, forecast=forecast)


def _yearly_needs(ports: PortRange, months: Growing, years: int) -> list[Worst]:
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
            if ports.cheapest_holding(capacity) != ports.cheapest_holding(most):
                need = cases.least_capacity(capacity)
        needs.append(need)
    return [*needs, last]


def _runs_out(months: Growing, subject: Subject, years: Sequence[Worst]) -> int | None:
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


def _on_installed(months: Growing, subject: Subject, telling: int) -> Findings:
    """What the installed capacity delivers today, in the case that is worst in a later month."""
    installed, later = (Installed(months[month], subject.sides) for month in (0, telling))
    case, answer = installed.assess(later.worst_case())
    if subject.ceiling and later.first_to_miss().answer.binding == CEILING:
        answer = replace(answer, binding=CEILING)
    return Findings(
        answer=answer,
        case=case,
        is_of_a_member=True,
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
        return subscription.count * grown(one, growth, month).load > most * one.load

    month = first_month(too_many, calendar.last, 1)
    return None if month is None else calendar.day(month)
