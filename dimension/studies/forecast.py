"""When each link runs out, and what to order by when.

The plan's loads are those of the first month. The load m months later is that times
``(1 + growth) ** (m / 12)``, for each service.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial

from dimension.link.model import LinkModel
from dimension.plan.period import PERIOD, middle_of
from dimension.plan.units import MONTH
from dimension.search.load_cases import LoadCases
from dimension.studies.outcomes import Findings, Forecast, Study, YearNeed
from dimension.studies.ports import PortRange
from dimension.studies.survey import Subject, Survey

_DAY = 86_400
_STALE_DAYS = 60


def forecast_links(survey: Survey, *, start: date, years: int) -> Study:
    """Follow every link from the month of `start`."""
    plan, first = survey.plan, date(start.year, start.month, 1)
    found = survey.ask(partial(_forecast, PortRange.of(plan), first, years, float(plan.lead_time)))
    notes = []
    if not any(subject.growth for subject in survey.subjects):
        notes.append(
            "the plan has no growth, so every year looks like the first; "
            "give a service or a link a growth such as '25%'"
        )
    if unbuilt := sum(link.capacity is None for link in plan.links):
        links = "1 link has" if unbuilt == 1 else f"{unbuilt} links have"
        notes.append(f"{links} no capacity, and so yearly ports but no month of running out")
    options = {"start": f"{first:%Y-%m}", "years": str(years)}
    return survey.study("forecast", found, notes=[*notes, *_stale(survey, first)], options=options)


def _stale(survey: Survey, first: date) -> Iterator[str]:
    """A warning if a growing link's loads were measured long before or after the first month."""
    for link, subject in zip(survey.plan.links, survey.subjects, strict=True):
        middle = middle_of(link.extra.get(PERIOD, "")) if subject.growth else None
        if middle and abs((middle - first).days - 15) > _STALE_DAYS:
            yield (
                f"the loads of '{link.name}' were measured around {middle:%Y-%m}, but are taken "
                f"as those of {first:%Y-%m}; give --start {middle:%Y-%m} to count the growth since"
            )
            return


def _forecast(
    ports: PortRange, first: date, years: int, lead_time: float, cases: LoadCases, subject: Subject
) -> Findings:
    growth, installed = dict(subject.growth), subject.installed

    @cache
    def after(months: int) -> LoadCases:
        return cases.changed(partial(_grown, growth, months)) if months and growth else cases

    needs = []
    for months in range(0, 12 * years + 1, 12):
        sized = after(months).least_capacity().answer
        day, port = _months_after(first, months), ports.buy(after(months), sized.capacity)
        needs.append(YearNeed(day, after(months).load, sized.capacity, port))

    if installed is None:
        month = None
        case, answer = cases.least_capacity()
    else:
        stride = 1 if _may_recover(cases, growth) else 12
        month = _first(lambda month: not after(month).meets_targets(installed), 12 * years, stride)
        telling = after(12 * years if month is None else month)
        case, answer = cases.assess(installed, telling.worst_case(installed))
    runs_out = None if month is None else _months_after(first, month)
    order_by = runs_out and _earlier(runs_out, lead_time)
    forecast = Forecast(runs_out, order_by, tuple(needs), sized)
    return Findings(answer=answer, case=case, forecast=forecast)


def _grown(growth: Mapping[str, float], months: int, link: LinkModel) -> LinkModel:
    def factor(name: str) -> float:
        return math.pow(1 + growth.get(name, 0.0), months / 12)

    return replace(
        link,
        calls=tuple(replace(c, erlangs=c.erlangs * factor(c.name)) for c in link.calls),
        flows=tuple(replace(f, arrival_rate=f.arrival_rate * factor(f.name)) for f in link.flows),
    )


def _may_recover(cases: LoadCases, growth: Mapping[str, float]) -> bool:
    """Whether a link could miss a target in one month and meet it again in a later one.

    It can where a load shrinks, and where growth squeezes a wide service out of a fixed pool to
    the gain of others.
    """

    def squeezes(link: LinkModel) -> bool:
        fixed = link.policy == "integrated" or link.stream_capacity is not None or not link.flows
        promises = {(calls.rate, calls.reserve) for calls in link.calls} if fixed else set()
        promises |= {(flows.min_rate, flows.reserve) for flows in link.flows if flows.min_rate}
        return len(promises) > 1

    return min(growth.values(), default=0.0) < 0 or any(map(squeezes, cases.links))


def _first(misses: Callable[[int], bool], last: int, stride: int) -> int | None:
    """The first month that misses, where none recovers within `stride` months."""
    for month in range(0, last + 1, stride):
        if misses(month):
            return bisect_left(range(month), True, lo=max(0, month - stride + 1), key=misses)
    return None


def _months_after(first: date, months: int) -> date:
    years, month = divmod(first.month - 1 + months, 12)
    return date(first.year + years, month + 1, 1)


def _earlier(first: date, seconds: float) -> date:
    """Whole months are calendar months; any other time is counted in days, rounded up."""
    months, rest = divmod(seconds, MONTH)
    if rest:
        return first - timedelta(days=math.ceil(seconds / _DAY))
    return _months_after(first, -int(months))
