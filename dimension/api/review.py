"""The monthly review: this month's measurements and last month's workbook give the next."""

import io
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, cast

import pandas as pd

from dimension.api.arguments import Fraction, Options, start_workers
from dimension.api.busy_hour import MeasuredLoads
from dimension.api.over_time import run_forecast
from dimension.api.result import Result
from dimension.api.review_loads import ReviewLoads, measure_month
from dimension.api.review_plan import SETTINGS, TABLES, ReviewPlan
from dimension.errors import InputError
from dimension.io.cells.files import File, name_stream
from dimension.io.plans.overrides import Overrides
from dimension.io.review.options_sheet import (
    OF_THE_FORECAST,
    OF_THE_SERIES,
    OptionTexts,
    to_arguments,
    write_texts,
)
from dimension.io.series.formats import Sources, is_address, list_sources
from dimension.notes import Note
from dimension.plan.plan import Plan
from dimension.progress import report_stage
from dimension.report.questions.review import ReviewReport
from dimension.report.questions.review_workbook import ReviewWorkbook
from dimension.studies.forecast.months import add_months
from dimension.studies.review import events
from dimension.studies.review.comparison import Comparison
from dimension.studies.review.memory import Memory
from dimension.traffic.history import to_date
from dimension.workers.parallel_map import Progress
from reports.destination import Destination

_OF_WORKERS = ("jobs", "cluster", "time_limit")
#: The options by which a day's peak is found, so that days before and after a change differ.
_OF_A_DAY = ("window", "days", "timezone", "circuits", "peak_to_mean")


class Review(Result):
    """The `Result` of `review`, whose workbook is the plan of the next one.

    Examples
    --------
    >>> result = review("data/traffic.csv", "data/inventory.csv")
    >>> result.links.history_days.tolist()
    [182, 180, 182]
    """

    def __init__(self, report: ReviewReport, workbook: ReviewWorkbook) -> None:
        super().__init__(report)
        self._workbook = workbook

    def to_excel(self, path: Destination) -> Path | None:
        """Write the results, the planner's own sheets as they were, and the history.

        Returns
        -------
        If `path` held anything but an untouched review of this month, the copy that was kept.
        """
        return self._workbook.write(self._check(path, self._workbook.carried.suffix), self._report)


def review(
    series: Sources,
    plan: File | pd.DataFrame | Plan | Review,
    *,
    start: date | str | None = None,
    growth: Fraction | Overrides | None = None,
    write_services: Destination | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Review:
    """Add this month's measurements to a plan's history, and find what must be ordered now.

    Parameters
    ----------
    series
        The new measurements, as for `busy_hour`. They may overlap the history, or leave a gap.
    plan
        Last month's workbook, or last month's result. At first it is any plan, and may be just an
        inventory of links and capacities.
    start
        The forecast's first month, as ``"2030-01"``; by default that after the series ends. A day
        or a time is instead that of the first of bare values, as for `busy_hour`.
    growth, executor, progress
        As for `forecast`.
    write_services
        As for `busy_hour`.
    **options
        The other options of `busy_hour`, `forecast` and `read_plan`. The workbook keeps them for
        the next review, unless they take the place of something that is typed in the plan.

    Returns
    -------
    Review
        That of `forecast`. Its ``links`` also have ``order_now``, ``history_days`` and
        ``expected_load_bps``, and it has the tables ``due``, ``moves`` and ``events``.

    Raises
    ------
    InputError
        As for `busy_hour` and `forecast`, and if the series is of other links or older than the
        history.

    Examples
    --------
    >>> traffic = pd.read_csv("data/traffic.csv")
    >>> may = review(traffic[traffic.time < "2025-06"], "data/inventory.csv", lead_time="4 months")
    >>> june = review(traffic[traffic.time >= "2025-06"], may)
    >>> june.links[["name", "history_days", "in_range"]].head(1)
             name  history_days  in_range
    0  leeds-york           182      True
    """
    given = {name: value for name, value in options.items() if value is not None}
    known = (*OF_THE_SERIES, *OF_THE_FORECAST, *TABLES, *SETTINGS, *_OF_WORKERS, "set")
    for name in given.keys() - set(known):
        raise TypeError(f"got an unexpected keyword argument '{name}'")
    if isinstance(plan, Review):
        plan.to_excel(saved := io.BytesIO())
        plan = name_stream(saved.getvalue(), Path("last review.xlsx"))
    source = ReviewPlan(plan, {n: given[n] for n in (*TABLES, *SETTINGS, "set") if n in given})
    new = {n: write_texts(n, given[n]) for n in (*OF_THE_SERIES, *OF_THE_FORECAST) if n in given}
    kept = source.options | new
    first_month = start if _is_month(start) else None
    loads = _measure(series, source, new, None if first_month else start)
    if write_services is not None:
        MeasuredLoads(loads.table, loads.services, [], loads.files).write_services(write_services)

    whole = source.read_whole(loads.table, loads.services)
    whole = whole.model_copy(update={"sources": (*whole.sources, *map(Path, loads.files))})
    added = source.carried.list_missing_sheets(whole, source.typed)
    kept["set"], overriding = source.keep_settings({table.name: table for table in added})
    month = to_date(loads.histories.last_day).replace(day=1)
    planned, late = events.postpone_late_orders(whole, loads.speeds, add_months(month, 1))
    where = cast(Options, {name: given[name] for name in _OF_WORKERS if name in given})
    with start_workers(executor, progress, where) as workers:
        ahead = to_arguments(kept, OF_THE_FORECAST)
        first = first_month or add_months(month, 1)
        study, budget = run_forecast(planned, workers, first, growth=growth, **ahead)

    report_stage("Comparing with the last review")
    baseline = source.memory.find_baseline(month, loads.histories.renamed)
    found = Comparison(study, source.typed, loads.histories, loads.summaries, baseline, late)
    notes = [*source.list_notes(), *overriding, *_note_options(source, new), *loads.notes]
    study = replace(found.study, notes=(*notes, *found.study.notes))
    measured = source.read_measured(loads.table, whole)
    listed = [
        *events.list_late_orders(whole, late, loads.speeds),
        *events.list_interface_events(loads.histories, baseline),
        *events.question_typed_values(source.typed, measured, loads.speeds),
    ]
    memory = Memory(found.record, baseline)
    workbook = ReviewWorkbook(source.carried, added, loads.table, loads.histories.all, kept, memory)
    return Review(ReviewReport(study, budget, listed, found.edits), workbook)


def _is_month(start: date | str | None) -> bool:
    """Whether a start is that of the forecast, and not the first time of bare values."""
    if isinstance(start, str):
        return re.fullmatch(r"\d{4}-\d\d", start.strip()) is not None
    return isinstance(start, date) and not isinstance(start, datetime)


def _measure(
    series: Sources, source: ReviewPlan, new: OptionTexts, start: date | str | None
) -> ReviewLoads:
    """This month's loads, read with the `new` options and else with those that were kept."""
    reading, given = to_arguments(source.options | new, OF_THE_SERIES), list_sources(series)
    if "query" not in new and not any(map(is_address, given)):  # it is kept for the next server
        reading.pop("query", None)
    try:
        return measure_month(given, source, reading | {"start": start})
    except InputError as error:
        raise InputError(*error.faults, *_note_kept(source.options, new, OF_THE_SERIES)) from None


def _note_kept(kept: OptionTexts, new: OptionTexts, names: Iterable[str]) -> Iterator[Note]:
    """A note on the options of earlier reviews that still hold, among those of these names."""
    own = [f"{n.replace('_', '-')} {t}" for n in names if n not in new for t in kept.get(n, ())]
    if own:
        text = "these options hold from the last review, on its sheet 'options': {options}"
        yield Note("kept-options", text, options="; ".join(own))


def _note_options(source: ReviewPlan, new: OptionTexts) -> Iterator[Note]:
    """Notes on the options that still hold, and on new ones that make days unlike the older."""
    for name in _OF_A_DAY if source.histories else ():
        if name in new and new[name] != source.options.get(name):
            flag = "{--" + name.replace("_", "-") + "}"
            yield Note(
                "option-changed", flag + " has changed, so older days were measured otherwise"
            )
    kept = source.options | {"set": source.kept_settings}
    yield from _note_kept(kept, new, kept)
