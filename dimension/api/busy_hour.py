"""The public functions that turn measured traffic into a links table."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

import reports
from dimension.errors import InputError
from dimension.io.cells.files import File, name_stream
from dimension.io.plans.reading import plan_from_frames, read_plan
from dimension.io.series.formats import Sources
from dimension.io.series.inventory import Inventory, TypedGrowth
from dimension.io.series.options import RecordKind, SeriesOptions, Stamps
from dimension.io.series.reading import read_all_days
from dimension.io.series.tiers import divide_among_tiers
from dimension.io.series.times import DateOrder
from dimension.notes import Note
from dimension.plan.plan import Plan
from dimension.progress import report_stage, track_stage
from dimension.report.busy_hour import (
    group_by_link,
    list_warnings,
    tabulate_links,
    tabulate_services,
    word_cells,
)
from dimension.report.growth_columns import list_growth_notes
from dimension.report.kept_plan import KeptPlan
from dimension.traffic.busy_hour import Rule
from dimension.traffic.growth import add_growth_remarks, measure_growth
from dimension.traffic.measurements import Measurements, apply_to_links
from dimension.traffic.summary import LoadSummary, judge_days, summarise_traffic
from reports.delimited import write_csv
from reports.destination import Destination, check_destination
from reports.tables import Table


@dataclass(frozen=True)
class MeasuredLoads:
    """The loads that `measure_loads` found, with the services and the notes that go with them.

    Attributes
    ----------
    links_table, services_table
        `links` and `services` as tables for the writers of `reports`.
    notes
        The warnings, and how each source was understood. Each has a ``code`` and a ``link``.
    files
        The paths that were read.
    kept
        All else that the table given as `links` holds, for `to_plan` and `to_excel`.
    """

    links_table: Table = field(repr=False)
    services_table: Table | None = field(repr=False)
    notes: list[str]
    files: Sequence[str]
    kept: KeptPlan | None = field(default=None, repr=False)

    @cached_property
    def links(self) -> pd.DataFrame:
        """The table that `busy_hour` returns."""
        return _to_frame(self.links_table)

    @cached_property
    def services(self) -> pd.DataFrame | None:
        """A row for each service, if holding times, sizes or bursts were measured."""
        return _to_frame(self.services_table) if self.services_table else None

    def write_services(self, path: Destination) -> None:
        """Write the services as CSV, to a file or a stream. Raises InputError if there are none."""
        if self.services_table is None:
            cause = "write_services: no holding times, sizes or bursts were measured; "
            fix = "read records or give {--bursts:on}, or drop it"
            raise InputError(Note("no-services", cause + fix))
        check_destination(path, suffixes=[".csv"], inputs=self.files)
        write_csv(path, self.services_table)

    def to_plan(self, **arguments: Any) -> Plan:
        """The plan of these links and services, with all else that the table `links` holds.

        It takes the arguments of `plan_from_frames`.
        """
        if self.kept is None:
            return plan_from_frames(self.links, **{"services": self.services, **arguments})
        self.kept.write(saved := io.BytesIO(), word_cells(self.links_table, "python"))
        return read_plan(name_stream(saved.getvalue(), Path("links.xlsx")), **arguments)

    def to_excel(self, path: Destination) -> Path | None:
        """Write the same plan as a workbook. Returns where a file that was in the way is kept."""
        check_destination(path, suffixes=[".xlsx"], inputs=self.files)
        links = word_cells(self.links_table, "python")
        if self.kept:
            return self.kept.write(path, links)
        return reports.write_workbook(path, [links, *filter(None, [self.services_table])])


def measure_loads(series: Sources, **options: Any) -> MeasuredLoads:
    """Measure loads as `busy_hour` does, but keep the notes and the services beside the table.

    Parameters
    ----------
    series, **options
        As for `busy_hour`.

    Examples
    --------
    >>> loads = measure_loads("data/traffic.csv", last=timedelta(weeks=4))
    >>> loads.notes[0].code, loads.to_plan(risk="1%").links[0].name
    ('read-as', 'leeds-york')
    """
    destination = options.pop("write_services", None)
    chosen = SeriesOptions.read(**options)
    inventory = None if chosen.links is None else Inventory(chosen.links)
    planned = inventory.plan.links if inventory else ()
    measured = read_all_days(series, chosen, planned)
    measured = inventory.match(measured) if inventory else measured
    found, left_out = summarise_each(measured, chosen)
    if inventory and not chosen.service:
        found, divided = divide_among_tiers(found, inventory.plan)
        left_out += divided
    by_link = group_by_link(found := list(map(judge_days, track_stage("Judging days", found))))
    typed = {
        name: inventory.find_typed_growth(name, {s for each in own for s in each.services})
        if inventory
        else TypedGrowth()
        for name, own in by_link.items()
    }
    seasons = {name: each.season for name, each in typed.items()}
    growth = measure_growth(by_link, seasons, chosen.prior_growth, chosen.prior_growth_high)
    found = add_growth_remarks(found, growth)
    notes = [*left_out, *measured.notes, *list_warnings(found, chosen.bursts)]
    notes += list_growth_notes(growth, typed)
    report_stage("Tabulating the loads")
    links = tabulate_links(found, growth, typed, planned)
    services, kept = tabulate_services(found), None
    if inventory:
        kept = KeptPlan(inventory, by_link, services)
        links, moved = kept.add_columns(links)
        notes += moved
    loads = MeasuredLoads(links.without_empty_columns(), services, notes, measured.files, kept)
    if destination is not None:
        loads.write_services(destination)
    return loads


def summarise_each(
    measured: Measurements, options: SeriesOptions
) -> tuple[list[LoadSummary], list[Note]]:
    """The summary of all the traffic that has enough samples for one, and notes on the rest."""
    method = options.rule, options.window, options.last, options.days, options.bursts
    return apply_to_links(
        lambda each: summarise_traffic(each, *method, options.peak_to_mean),
        track_stage("Finding busy hours", measured.traffic),
        lambda each: each.source,
    )


def busy_hour(
    series: Sources,
    *,
    unit: str | None = None,
    service: str | None = None,
    rule: Rule = "daily-peak",
    last: str | timedelta | None = None,
    days: str | Iterable[str] | None = None,
    window: str | timedelta | None = None,
    capacity: str | Mapping[str, str] | None = None,
    links: File | pd.DataFrame | None = None,
    circuits: int | None = None,
    start: str | datetime | None = None,
    step: str | timedelta | None = None,
    stamps: Stamps | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    column: str | None = None,
    names: str | Iterable[str] | None = None,
    counters: bool | None = None,
    records: RecordKind | Literal[False] | None = None,
    apart: bool = False,
    bursts: bool = False,
    peak_to_mean: float | str | None = None,
    prior_growth: float | str | None = None,
    prior_growth_high: float | str | None = None,
    write_services: Destination | None = None,
    sheet: str | None = None,
    add: str | Iterable[str] | Mapping[str, Iterable[str]] | None = None,
    query: str | None = None,
) -> pd.DataFrame:
    """The busy-hour loads of measured links and how they vary, as a table for `plan_from_frames`.

    Parameters
    ----------
    series
        A file, a binary stream, a folder, a DataFrame, the address of a Prometheus server, or a
        list of them. Each holds samples, counter readings, or records of calls or flows;
        docs/measurements.md lists the layouts.
    unit
        Of the values, where the source does not give it: ``"Mb/s"``, ``"Erl"``, ``"%"`` of the
        port speed, or an amount in each interval, such as ``"bytes"`` or ``"calls"``.
    service
        Whose load it is; by default voice for calls and web for bits.
    rule
        The load is the mean of each day's busiest hour (``"daily-peak"``), the busiest hour of the
        average day (``"time-consistent"``), or the 95th percentile of the samples (``"p95"``).
    last
        Use only the end of the series, such as ``"4 weeks"``. Growth is fitted to the whole.
        It is 4 weeks by default for months of coarse values alone, such as daily ones.
        Like `window` and `step`, it may be a timedelta.
    days
        Use only these days: ``"weekdays"``, ``"weekends"``, ``"mon,wed"`` or ``"sun-thu"``.
    window
        Take the busiest ``"5 min"`` or ``"15 min"`` in place of the busiest hour.
    capacity
        The installed capacity of every link that has none of its own, or of each link by name.
    links
        A plan (a file, a stream or a DataFrame) whose links are joined to the series by name, by
        ``measured_as``, or by device and interface. Its links and their columns are all kept.
    circuits
        The circuits that carried the calls, from which the offered load is recovered.
    start, step
        The first time of bare values, as text or a datetime, and the time between samples.
    stamps
        Whether a time marks the ``"start"`` or the ``"end"`` of its interval.
    dates
        ``"day-first"``, ``"month-first"`` or ``"year-first"``, where no date shows it.
    timezone
        The local clock, such as ``"Europe/London"``, for times in UTC or with an offset.
    column
        The column of values to read, or several with commas between them.
    names
        The columns that name a link, where those chosen by their titles will not do.
    counters
        Whether the values are a counter's readings; by default, if they only rise.
    records
        ``"calls"``, ``"flows"`` or ``"no"`` (False), where the header leaves it in doubt.
    apart
        Keep in and out as two links.
    bursts
        Fit the services' burst fields, from samples of a minute or less.
    peak_to_mean
        The busy hour over the mean, such as 1.6, for links that have only daily or other coarse
        means. 1 says that the values are peaks.
    prior_growth, prior_growth_high
        The yearly growth that is assumed where a series says little, and that which one such link
        in ten passes. By default 25% and 50% for bits, and 0% and 20% for calls.
    write_services
        A file or a binary stream to write the measured services to, as CSV.
    sheet
        The sheet of a workbook to read; by default the first that holds traffic.
    add
        Series to add interval by interval: ``"bundle=port 1+port 2"`` or
        ``{"bundle": ["port 1", "port 2"]}``, where ``*`` in a name stands for any text; the title
        of a column whose labels name the sums; ``"in+out"``; or a list of such texts.
    query
        What to ask a Prometheus server, in PromQL; by default its interfaces and their speeds.

    Returns
    -------
    pandas.DataFrame
        A row for each link, with its loads, its `variation`, its `growth` and what they rest
        on. ``attrs["notes"]`` holds the warnings, and how each source was understood. Where
        holding times, sizes or bursts were measured, ``attrs["services"]`` holds a dict for each
        service. pandas drops both in a merge; `measure_loads` keeps them apart from the table.

    Raises
    ------
    InputError
        If a source cannot be read or its meaning is in doubt, with the option that settles it.

    Notes
    -----
    docs/models/busy-days.md gives the method for the variation, and forecast.md for the growth.

    Examples
    --------
    >>> hours = pd.date_range("2025-03-03", periods=48, freq="h")
    >>> series = pd.DataFrame({"leeds-york": 10 * hours.hour + hours.day}, index=hours)
    >>> busy_hour(series, unit="Mb/s").iloc[:, :2]
             link  web (Mb/s)
    0  leeds-york       233.5
    """
    loads = measure_loads(**locals())
    losses = loads.kept.list_losses(is_workbook=False) if loads.kept else ()
    loads.links.attrs["notes"] = [*loads.notes, *losses]
    if loads.services is not None:
        loads.links.attrs["services"] = loads.services.to_dict("records")
    return loads.links


def _to_frame(table: Table) -> pd.DataFrame:
    rows = word_cells(table, "python").rows
    return pd.DataFrame(rows, columns=[each.title for each in table.columns])
