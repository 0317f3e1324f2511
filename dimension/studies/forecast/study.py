"""When each link runs out, and what to order by when."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial

from dimension.equipment.ports import PortRange
from dimension.link.model import replace
from dimension.notes import Note, count_rest
from dimension.plan.plan import Plan
from dimension.plan.values import PERIOD, date_of_loads
from dimension.studies.findings import Study
from dimension.studies.forecast.budget import Budget, plan_budget
from dimension.studies.forecast.findings import ForecastFindings
from dimension.studies.forecast.link import forecast_link
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.outlooks import FutureModels
from dimension.studies.forecast.paths import ForecastSubject
from dimension.studies.forecast.subjects import build_subjects
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers

_STALE_DAYS = 60
_OUTGROWN = 1.25  # times the growth of a parent, over all the years


def forecast_links(
    plan: Plan,
    workers: Workers,
    *,
    start: date,
    years: int,
    utilisation: float,
    growth: Mapping[str, float],
    exact: bool = False,
    monthly: bool = False,
    budget_per_year: float | None = None,
    by: str | None = None,
) -> tuple[Study[ForecastFindings], Budget | None]:
    """Follow every link from the month of `start`. With prices, add up what that costs.

    `growth` gives services a yearly growth in place of any other.
    """
    ports = PortRange.of(plan, years)
    calendar = Calendar(date(start.year, start.month, 1), years, float(plan.lead_time))
    models = FutureModels(plan, calendar, growth)
    survey = Survey(plan, workers, exact=exact, models=models)
    subjects = build_subjects(survey, models, calendar)
    survey.subjects = list(subjects)
    solve = partial(forecast_link, ports, calendar, utilisation, monthly)
    dates = 2 * calendar.last if monthly else years
    searches = 1 + dates * any(subject.moves for subject in subjects)
    found = survey.solve_each(ForecastFindings, solve, subjects, searches=searches)
    study = survey.build_study(
        list(_heed_uplinks(survey, found)),
        notes=[
            *_growth_notes(survey, subjects, calendar.first),
            *_change_notes(models),
            *_outgrown_notes(survey, found),
            *_delivery_notes(subjects),
        ],
        options={"start": f"{calendar.first:%Y-%m}", "years": str(years)}
        | ({"monthly": "yes"} if monthly else {}),
        utilisation=utilisation,
    )
    if not ports.is_priced:
        return study, None
    budget = plan_budget(study.links, calendar, plan, budget_per_year, by)
    study = replace(study, notes=(*study.notes, *_late_order_notes(study, calendar)))
    options = dict(study.options)
    if budget_per_year is not None:
        options["budget_per_year"] = f"{budget_per_year:.15g}"
    if by is not None:
        options["by"] = by
    return replace(study, notes=(*study.notes, *budget.notes), options=options), budget


def _heed_uplinks(survey: Survey, found: Sequence[ForecastFindings]) -> Iterator[ForecastFindings]:
    """The findings, with each link full of subscribers no later than any uplink above it."""
    pairs = list(zip((link.forward for link in survey.links), found, strict=True))
    dates = {link.name: findings.subscribers_reached for link, findings in pairs}
    for link, findings in pairs:
        if link.parent and findings.room:
            own = (dates.get(each.name) for each in (link, *survey.models.tree.list_above(link)))
            yield replace(findings, subscribers_reached=min(filter(None, own), default=None))
        else:
            yield findings


def _growth_notes(survey: Survey, subjects: list[ForecastSubject], first: date) -> Iterator[Note]:
    """Warnings about what the plan lacks for a forecast, or a forecast may misread."""
    pairs = zip(survey.links, subjects, strict=True)
    growing = [link.forward for link, subject in pairs if subject.moves]
    if not growing:
        yield Note(
            "no-growth",
            "the plan has no growth, so every year looks like the first; "
            "give a service or a link a growth such as '25%'",
        )
    if unbuilt := sum(not subject.sides for subject in survey.subjects):
        yield Note(
            "no-capacity-to-run-out",
            "{links} no capacity to run out of, so only the ports for each year are given",
            links="1 link has" if unbuilt == 1 else f"{unbuilt} links have",
        )
    if few := [link.name for link in growing if link.population == "finite"]:
        yield Note(
            "finite-population-grows",
            "'{link}' has population = finite, so growth makes its subscribers busier and adds no "
            "new ones; if more are coming, size the link for their number",
            link=few[0],
        )
    for link in growing:
        held = date_of_loads(link.extra.get(PERIOD, ""), looks_ahead=link.variation is not None)
        if (
            held
            and not (link.as_of or survey.plan.as_of)
            and abs((held - first).days - 15) > _STALE_DAYS
        ):
            yield Note(
                "stale-loads",
                "the loads of '{link}' were measured for {held:%Y-%m}, but are taken as those of "
                "{first:%Y-%m}; give {--start:{held:%Y-%m}} to count the growth since",
                link=link.name,
                held=held,
                first=first,
            )
            return


def _outgrown_notes(survey: Survey, found: Sequence[ForecastFindings]) -> Iterator[Note]:
    """A warning about measured parents whose load falls far behind that of their children."""
    loads = {k.forward.name: f.loads.middle for k, f in zip(survey.links, found, strict=True)}
    names = []
    for link in (link.forward for link in survey.links if link.forward.children_in_load):
        children = (loads.get(each.forward.name) for each in survey.models.tree.list_children(link))
        first, last = (
            sum(ends) for ends in zip((0, 0), *((c[0], c[-1]) for c in children if c), strict=True)
        )
        if (own := loads[link.name]) and first and own[0] * last > _OUTGROWN * first * own[-1]:
            names.append(link.name)
    if names:
        text = (
            "the links under '{link}'{more} grow much faster than its own load, which has theirs "
            "in it; check its growth, or remove its load and children_in_load to add theirs up"
        )
        yield Note("parent-outgrown", text, names[0], more=count_rest(names))


def _late_order_notes(study: Study[ForecastFindings], calendar: Calendar) -> Iterator[Note]:
    """A warning about first orders that are due within the budget's years, and are not in it."""
    end = calendar.day(calendar.last)
    if late := [k.link.name for k in study.links if (k.findings.next_port_from or end) > end]:
        yield Note(
            "order-for-later",
            "the spend leaves out the order for '{link}'{more}, which is needed only after "
            "{end:%Y-%m}; to count it, raise {--years}",
            late[0],
            more=count_rest(late),
            end=end,
        )


def _delivery_notes(subjects: list[ForecastSubject]) -> Iterator[Note]:
    """A warning about orders that are taken to be in use from the first month."""
    if names := [each.name for each in subjects if each.terms.ordered and not each.terms.delivery]:
        yield Note(
            "order-delivered",
            "the order for '{link}'{more} counts from the first month; once it has come, move "
            "on_order to capacity, and if it is late, give what is in use and a later delivery",
            names[0],
            more=count_rest(names, form=" (and {} more)"),
        )


def _change_notes(models: FutureModels) -> Iterator[Note]:
    """A warning about changes that are older than the loads that they would change."""
    if past := models.list_past_changes():
        yield Note(
            "past-change",
            "the change to '{name}'{more} is from before the month in which the loads hold, so it "
            "is taken to be in them already; if it is not, give the loads an earlier as_of",
            past[0].link,
            name=past[0].name,
            more=count_rest(past, form=" (and {} more)"),
        )
