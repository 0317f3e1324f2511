"""The public function that turns measured traffic into a links table."""

from collections.abc import Iterable, Mapping
from os import PathLike

import pandas as pd

from dimension.io.series.options import Options, RecordKind, Stamps
from dimension.io.series.reading import Sources
from dimension.io.series.table import find_loads
from dimension.io.series.times import DateOrder
from dimension.traffic.busy_hour import Rule
from reports.tables import Table


def busy_hour(
    series: Sources,
    *,
    unit: str | None = None,
    service: str | None = None,
    rule: Rule = "daily-peak",
    last: str | None = None,
    days: str | Iterable[str] | None = None,
    window: str | None = None,
    capacity: str | Mapping[str, str] | None = None,
    links: str | PathLike[str] | pd.DataFrame | None = None,
    circuits: int | None = None,
    start: str | None = None,
    step: str | None = None,
    stamps: Stamps | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    column: str | None = None,
    names: str | Iterable[str] | None = None,
    counters: bool | None = None,
    records: RecordKind | None = None,
    apart: bool = False,
    bursts: bool = False,
    write_services: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """The busy-hour loads of measured links and how they vary, as a table for `plan_from_frames`.

    Parameters
    ----------
    series
        A file, a folder, a DataFrame or a list of them. Each holds samples, counter readings, or
        records of calls or flows; docs/measurements.md lists the layouts.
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
    days
        Use only these days: ``"weekdays"``, ``"weekends"``, ``"mon,wed"`` or ``"sun-thu"``.
    window
        Take the busiest ``"5 min"`` or ``"15 min"`` in place of the busiest hour.
    capacity
        The installed capacity of every link that has none of its own, or of each link by name.
    links
        A links table to join by name, for its capacities and its other columns.
    circuits
        The circuits that carried the calls, from which the offered load is recovered.
    start, step
        The first time of bare values, and the time between samples.
    stamps
        Whether a time marks the ``"start"`` or the ``"end"`` of its interval.
    dates
        ``"day-first"`` or ``"month-first"``, where no date shows it.
    timezone
        The local clock, such as ``"Europe/London"``, for times in UTC or with an offset.
    column
        The one column of values to read.
    names
        The columns that name a link, where those chosen by their titles will not do.
    counters
        Whether the values are a counter's readings; by default, if they only rise.
    records
        ``"calls"``, ``"flows"`` or ``"no"``, where the header leaves it in doubt.
    apart
        Keep in and out as two links.
    bursts
        Fit the services' burst fields, from samples of a minute or less.
    write_services
        A CSV file to write the measured services to.

    Returns
    -------
    pandas.DataFrame
        A row for each link, with its loads, its `variation` and `median_day`, and what they rest
        on. ``attrs["notes"]`` holds the warnings, and how each source was understood. Where
        holding times, sizes or bursts were measured, ``attrs["services"]`` holds a dict for each
        service, which ``pandas.DataFrame`` turns into the services of `plan_from_frames`.

    Raises
    ------
    InputError
        If a source cannot be read or its meaning is in doubt, with the option that settles it.

    Notes
    -----
    docs/models/busy-days.md gives the method for the variation.

    Examples
    --------
    >>> hours = pd.date_range("2025-03-03", periods=48, freq="h")
    >>> series = pd.DataFrame({"leeds-york": 10 * hours.hour + hours.day}, index=hours)
    >>> busy_hour(series, unit="Mb/s").iloc[:, :3]
             link  web (Mb/s)  coverage (%)
    0  leeds-york       233.5         100.0
    """
    arguments = {name: value for name, value in locals().items() if name != "series"}
    del arguments["write_services"]
    found = find_loads(series, Options.read(**arguments))
    if write_services is not None:
        found.write_services(write_services)
    frame = _frame(found.links)
    frame.attrs["notes"] = found.notes
    if found.services:
        frame.attrs["services"] = _frame(found.services).to_dict("records")
    return frame


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=[each.title for each in table.columns])
