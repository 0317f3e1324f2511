"""The measured side of a review: an export, added to the history, gives each link's load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from dimension.api.busy_hour import summarise_each
from dimension.api.review_plan import ReviewPlan
from dimension.errors import InputError
from dimension.io.plans.review_sheets import MEASURED
from dimension.io.series.formats import Sources
from dimension.io.series.inventory import TypedGrowth
from dimension.io.series.options import SeriesOptions
from dimension.io.series.reading import read_all_days
from dimension.io.series.tiers import divide_among_tiers
from dimension.notes import Note
from dimension.plan.fields import Elastic, Link, Stream
from dimension.plan.measured import list_typed_fields
from dimension.plan.plan import Plan, catalogue
from dimension.plan.spelling import normalise
from dimension.progress import track_stage
from dimension.report.busy_hour import (
    group_by_link,
    list_warnings,
    tabulate_links,
    tabulate_services,
    word_cells,
)
from dimension.report.kept_plan import list_own_services
from dimension.studies.review.histories import (
    UpdatedHistories,
    add_export,
    find_last_day,
    group_histories,
)
from dimension.traffic.growth import add_growth_remarks, measure_growth
from dimension.traffic.history import DailyHistory, summarise_history, take_history, to_date
from dimension.traffic.samples import DAY
from dimension.traffic.summary import LoadSummary
from reports.tables import Table

_LAST = 28 * DAY  # the load is that of these last days, unless an option says otherwise


@dataclass(frozen=True)
class ReviewLoads:
    """The histories, each link's `summaries` of them, and the `table` of the loads that they give.

    `services` are any that the export measured, and `speeds` are the port speeds in it.
    """

    histories: UpdatedHistories
    summaries: Mapping[str, Sequence[LoadSummary]]
    table: Table
    services: Table | None
    speeds: Mapping[str, float]
    notes: list[str]
    files: Sequence[str]


def measure_month(series: Sources, source: ReviewPlan, arguments: dict[str, Any]) -> ReviewLoads:
    """Read a series with these arguments of `busy_hour`, and add it to a plan's history."""
    options, plan = SeriesOptions.read(**arguments), source.typed
    options = replace(options, last=(last := options.last or _LAST))
    links = {link.name: link for link in plan.links}
    known = [find_last_day(own) for own in source.histories.values()]
    since = to_date(max(known) + 1) if known else None
    read = read_all_days(series, options, plan.links, since=since)
    export, left_out = summarise_each(read, options)
    days = group_histories(
        filter(None, map(take_history, track_stage("Adding to the history", export)))
    )
    histories = add_export(source.histories, days, plan.links, export[0].source or "the series")
    new = {(histories.exported.get(e.link, e.link), e.direction, e.service): e for e in export}
    services = list_own_services(plan)

    def summarise(each: DailyHistory) -> LoadSummary:
        typed = _find_capacity(links[each.link], to_date(each.last_day))
        capacity = typed or each.port_speed or options.capacity.get(None)
        own = new.get((each.link, each.direction, each.service))
        return summarise_history(each, own, last, capacity)

    current = track_stage("Finding loads", histories.current.values())
    found = [summarise(each) for own in current for each in own]
    if not options.service:
        found, divided = divide_among_tiers(found, plan)
        left_out += divided
    found = [e if e.shares else replace(e, service=_choose_service(e, services)) for e in found]
    table, found = _tabulate_measured(found, plan, options)
    speeds = {key[0]: e.port_speed for key, e in new.items() if e.port_speed and key[1] != "out"}
    notes = [*left_out, *read.notes, *histories.notes, *list_warnings(found, options.bursts)]
    if (measured := tabulate_services(found)) and services:
        text = "the plan's own services are used; {--write-services} gives those that were measured"
        notes.append(Note("services-not-used", text))
    return ReviewLoads(histories, group_by_link(found), table, measured, speeds, notes, read.files)


def _tabulate_measured(
    found: Sequence[LoadSummary], plan: Plan, options: SeriesOptions
) -> tuple[Table, list[LoadSummary]]:
    """The sheet, which has nothing that was typed, and the summaries with remarks on growth."""
    seasons = {k.name: list_typed_fields(k).get("season") or plan.season for k in plan.links}
    priors = options.prior_growth, options.prior_growth_high
    growth = measure_growth(group_by_link(found), seasons, *priors)
    typed = {link.name for link in plan.links if link.capacity or link.on_order}
    found = [replace(e, capacity=e.port_speed) if e.link in typed else e for e in found]
    found = add_growth_remarks(found, growth)
    table = tabulate_links(found, growth, dict.fromkeys(seasons, TypedGrowth()), plan.links)
    return replace(word_cells(table, "command").without_empty_columns(), name=MEASURED), found


def _find_capacity(link: Link, day: date) -> float | None:
    """The capacity that is typed for a day."""
    return link.on_order if (link.delivery or date.max) <= day and link.on_order else link.capacity


def _choose_service(found: LoadSummary, own: Sequence[Stream | Elastic]) -> str:
    """The service of a measured load: that of its name, or else the plan's only one of its kind."""
    services = own or list(catalogue().values())
    named = [each.name for each in services if normalise(each.name) == normalise(found.service)]
    kind = Elastic if found.kind == "rate" else Stream
    fitting = [each.name for each in own if isinstance(each, kind)]
    if named or (len(fitting) == 1 and found.service in ("web", "voice")):
        return (named or fitting)[0]
    text = (
        "link '{link}' is measured as the service '{name}', which the plan lacks; add it to the "
        "plan's services, or name one of those with {--service}"
    )
    raise InputError(Note("no-such-service", text, found.link, name=found.service))
