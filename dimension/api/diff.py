"""Putting plans and saved reports side by side."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from dimension.api.over_time import forecast
from dimension.api.questions import size
from dimension.api.saved import recall_arguments
from dimension.api.tables import ResultTables, Writable, to_frame
from dimension.errors import InputError
from dimension.io.cells.files import File, reread
from dimension.io.plans.reading import read_plan
from dimension.io.saved import read_saved, refuse_damage
from dimension.notes import Note
from dimension.plan.plan import Plan
from dimension.plan.prices import same_currency
from dimension.progress import report_stage
from dimension.report.questions.diff import DiffReport
from dimension.report.render.json import Record
from dimension.studies.diff import Snapshot, take_snapshot
from reports.pages import Block, Heading
from reports.tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = File | Plan | ResultTables

#: The options that say where to solve and for how long, and so are no reason to solve again.
_OF_WORKERS = ("jobs", "cluster", "time_limit", "executor", "progress")
_NOT_COMPARED = ("end_to_end", "by", "monthly")


def diff(
    *sources: Source,
    labels: Sequence[str] | None = None,
    services: File | None = None,
    demands: File | None = None,
    start: date | str | None = None,
    years: int | None = None,
    growth: Any = None,
    lead_time: str | timedelta | None = None,
    budget_per_year: float | str | None = None,
    **options: Any,
) -> "Difference":
    """Put two or more plans or saved reports side by side.

    Parameters
    ----------
    *sources
        Plans, results, files or binary streams, the oldest first. A result or a saved report is
        taken as it stands. A plan is sized and, if it has growth or prices, forecast. So is the
        plan in a report workbook, with the options that it was made with, if it has been edited or
        any argument below changes what is solved.
    labels
        What to call the sources; by default their files' names, or A, B and so on.
    services, demands
        As for `read_plan`.
    start, years, growth, lead_time, budget_per_year
        As for `forecast`.
    **options
        As for `size`, with ``executor`` and ``progress``. They apply to everything that is solved.

    Returns
    -------
    Difference
        The links added and gone, and the changes from the first source to the last.

    Raises
    ------
    InputError
        If there are fewer than two sources, one cannot be read, or their currencies differ.

    Examples
    --------
    >>> import dimension
    >>> def plan(**loads):
    ...     links = [dimension.Link(name=name, load={"web": load}) for name, load in loads.items()]
    ...     return dimension.Plan(links=links)
    >>> changes = dimension.diff(plan(a="1 Gb/s", b="2 Gb/s"), plan(a="5 Gb/s", c="1 Gb/s"))
    >>> changes.links[["link", "status", "load_change_bps"]]
      link   status  load_change_bps
    0    a  changed     4.000000e+09
    1    b     gone    -2.000000e+09
    2    c    added     1.000000e+09
    """
    if len(sources) < 2:
        raise InputError("diff needs two or more plans or reports; give the older one first")
    labels = list(labels or _choose_labels(sources))
    if len(set(labels)) != len(sources):
        raise InputError(f"labels must be {len(sources)} different names, one for each source")
    ahead = {"start": start, "years": years, "growth": growth}
    ahead |= {"lead_time": lead_time, "budget_per_year": budget_per_year}
    files = {"services": services, "demands": demands}
    given = _Arguments(
        {name: reread(file) for name, file in files.items() if file is not None},
        {name: value for name, value in ahead.items() if value is not None},
        {name: value for name, value in options.items() if value is not None},
    )
    snapshots = [_snapshot_source(source, given) for source in sources]
    currencies = [each.currency for each in snapshots if each.currency]
    if other := next((name for name in currencies if not same_currency(name, currencies[0])), None):
        pair = f"{currencies[0]} and in {other}"
        raise InputError(f"prices in {pair} cannot be compared; convert one")
    return Difference(snapshots, labels)


class Difference(Writable):
    """Links side by side in several plans or reports, the largest change first.

    `diff` makes one. It is shown and written as a `Result` is.

    Attributes
    ----------
    labels
        The names of the sources.
    defects
        A line for each link on which the program itself failed.
    notes
        Those on each plan that was solved, and on rows of a report that were left out.

    Examples
    --------
    >>> diff("data/regional.toml", "data/regional.toml", labels=["old", "new"]).links.status[0]
    'same'
    """

    _title, command = "What changed", "diff"

    def __init__(self, snapshots: Sequence[Snapshot], labels: Sequence[str]) -> None:
        self.labels = tuple(labels)
        self._report = DiffReport(snapshots, self.labels)
        self.sources = [file for each in snapshots for file in each.files]
        self.defects = tuple(line for each in snapshots for line in each.defects)
        self.notes = tuple(self._report.list_notes())

    @cached_property
    def links(self) -> "DataFrame":
        """A row for each link: its ``status``, each source's figures, and their changes."""
        return to_frame(self._flatten())

    def _summarise(self, *, details: bool = False) -> list[str | Heading | Table]:
        blocks = self._report.summarise(details=details)
        return [self._word(block) if isinstance(block, str) else block for block in blocks]

    def _draw_summary(self) -> list[Block]:
        return [*self._summarise(), *filter(None, [self._report.draw_needs()])]

    def _make_document(self) -> Record:
        notes = (*self._report.warn_of_horizons(), *self.notes)
        return self._report.make_document(list(map(self._word, notes)))

    def _flatten(self) -> Table:
        return self._report.tabulate_links(keyed=True)

    def _tabulate(self) -> list[Table]:
        return [self._report.tabulate_links(keyed=False)]


class _Arguments(NamedTuple):
    """Those given to `diff`: for `read_plan`, for `forecast` alone, and for `size` too."""

    reading: Mapping[str, Any]
    ahead: Mapping[str, Any]
    shared: Mapping[str, Any]


def _snapshot_source(source: Source, given: _Arguments) -> Snapshot:
    """The figures of a result or a saved report as they stand, and of a plan as solved."""
    if isinstance(source, ResultTables):
        return _snapshot_results([source])
    if isinstance(source, Plan):
        return _solve_plan(source, given, {})
    saved = read_saved((reopen := reread(source))())
    is_changed = given.reading or given.ahead or given.shared.keys() - _OF_WORKERS
    if saved.document and not (saved.has_plan and (saved.is_edited or is_changed)):
        with refuse_damage(saved.path):
            found = take_snapshot([saved.document])
        return replace(found, files=(saved.path,), notes=(*saved.notes, *found.notes))
    files = {name: again() for name, again in given.reading.items()}
    snapshot = _solve_plan(read_plan(reopen(), **files), given, saved.options)
    edited = Note("plan-edited", "its plan was edited after it was saved, so it is solved again")
    return replace(snapshot, notes=(edited, *snapshot.notes)) if saved.is_edited else snapshot


def _solve_plan(plan: Plan, given: _Arguments, saved: Mapping[str, str]) -> Snapshot:
    """A plan sized and forecast, with the options that were `saved` unless others are given."""
    results = [size(plan, **recall_arguments(size, saved) | dict(given.shared))]
    ahead = recall_arguments(forecast, saved) | {**given.ahead, **given.shared}
    ahead = {name: value for name, value in ahead.items() if name not in _NOT_COMPARED}
    as_set = results[0].plan
    records = (as_set, *as_set.services, *as_set.links, *as_set.demands)
    grows = any(each.growth or getattr(each, "season", None) for each in records)
    if grows or as_set.changes or "growth" in ahead or as_set.prices or as_set.monthly_prices:
        # A saved forecast has the loads of its first month, so its edited copy must have them too.
        results.insert(0 if "start" in saved else 1, forecast(plan, **ahead))
    found = _snapshot_results(results)
    return replace(found, notes=(*as_set.notes, *found.notes))


def _snapshot_results(results: Sequence[ResultTables]) -> Snapshot:
    report_stage("Comparing")
    snapshot = take_snapshot(json.loads(result.to_json()) for result in results)
    defects = tuple(dict.fromkeys(line for result in results for line in result.defects))
    return replace(snapshot, files=tuple(results[0].sources), defects=defects)


def _choose_labels(sources: Sequence[Source]) -> list[str]:
    """The shortest names of the files that tell them apart, or else letters."""
    paths = [Path(source) for source in sources if isinstance(source, str | PathLike)]
    stems, whole = [path.stem for path in paths], [path.name for path in paths]
    forms = stems, whole, [Path(*path.parts[-2:]).as_posix() for path in paths]
    letters = [chr(ord("A") + at) if at < 26 else str(at + 1) for at in range(len(sources))]
    return next((names for names in forms if len(set(names)) == len(sources)), letters)
