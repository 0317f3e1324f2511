"""The command that turns measured traffic into a links table."""

from collections.abc import Collection
from dataclasses import replace
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import reports
from dimension.cli.options import JSON, READING, argument, option, takes
from dimension.cli.request import kept_note, report_writing
from dimension.cli.streams import print_json, show, tell, warn
from dimension.errors import InputError
from dimension.notes import worded
from reports.destination import check_destination, replacing

if TYPE_CHECKING:
    from dimension.api.busy_hour import MeasuredLoads
    from reports.tables import Column, Table

_SUFFIXES = (".xlsx", ".csv", ".json")
#: Columns that a narrow terminal leaves out, the last of them first. Files have them all.
_LESSER = (
    *("growth_high", "busy hour", "median_day", "days used", "coverage", "period", "rule"),
    *("remarks", "policy", "discipline"),
)
#: Those that only a forecast or an estimate of demands reads, which no terminal shows.
_OF_THE_FIT = (
    *("day_profile", "reverse_day_profile"),
    *("as_of", "season", "fitted", "wander (%)", "level_doubt (%)"),
    *("load_level", "trend_level", "load_history"),
)
#: The options that say how to make a load of a series.
MEASURING = (
    option("rule", "NAME", "daily-peak|time-consistent|p95.", default="daily-peak"),
    option("window", "TIME", "Take the busiest 5min or 15min.", "1h"),
    option(
        "capacity",
        "[LINK=]RATE",
        "Installed capacity to put in the table, for all or one.",
        kind=list[str] | None,
    ),
    option("circuits", "N", "That carried the calls, to recover the offered load."),
    option("bursts", "", "Fit bursts, from samples of a minute or less."),
    option("peak_to_mean", "RATIO", "Busy hour over daily mean, for daily values alone: 1.6."),
    option("prior_growth", "SHARE", "Growth assumed where a series says little.", "25%; calls 0%"),
    option("prior_growth_high", "SHARE", "What one such link in ten passes.", "50%; calls 20%"),
    option("write_services", "FILE", "Write measured holding times, sizes and bursts: .csv."),
)


@takes(
    argument("series", "SERIES...", "Files, a folder, or a Prometheus address.", list[str]),
    *(option("output", "FILE", "Write .xlsx, .csv or .json."), JSON),
    *MEASURING,
    *READING,
)
def busy_hour(
    series: list[str], output: Path | None, json: bool, write_services: Path | None, **given: Any
) -> None:
    """Make a links table from measured traffic.

    It reads tables of rates, amounts or counters; what rrdtool, MRTG and Prometheus write; and
    records of calls or flows. Bare values need --start and --step.
    """
    from dimension.api.busy_hour import measure_loads
    from dimension.report.busy_hour import word_cells

    if output:
        check_destination(output, suffixes=_SUFFIXES, inputs=series)
    if write_services:
        check_destination(write_services, suffixes=[".csv"], inputs=series)
        if output and output.resolve() == write_services.resolve():
            raise InputError("--write-services and -o name one file; give each its own")
    pairs = (each.rpartition("=") for each in given.pop("capacity") or ())
    rates = {link.strip() or None: rate for link, _, rate in pairs}
    found = measure_loads(series, capacity=rates, **given)
    notes = [worded(note, "command") for note in found.notes]
    found = replace(found, links_table=word_cells(found.links_table, "command"), notes=notes)
    if output:
        check_destination(output, inputs=found.files)
    if write_services:
        found.write_services(write_services)
    if output:
        with report_writing(output):
            _write_output(output, found)
    if json:
        print_json(_to_document(found))
    else:
        show(_mark_spare_columns(found.links_table, found.kept.own_titles if found.kept else ()))
    warn(*found.notes)
    are_services_written = write_services or (output and output.suffix.lower() == ".xlsx")
    if found.services_table and not are_services_written:
        warn(
            "a plan takes holding times, sizes and bursts from its services; write those with "
            "--write-services FILE.csv and give that to --services, or write -o FILE.xlsx"
        )
    if found.kept and output:
        warn(*found.kept.list_losses(is_workbook=output.suffix.lower() == ".xlsx"))
    if not json:
        tell(*(f"wrote {path}" for path in (output, write_services) if path))


def _mark_spare_columns(links: "Table", own: Collection[str]) -> "Table":
    """The table with its lesser columns marked, so that a narrow terminal leaves them out.

    The planner's `own` columns are the last to be left out.
    """
    from dimension.io.plans.headings import OWN

    def mark(column: "Column") -> "Column":
        if (title := column.title.removeprefix(OWN)) in own:
            return replace(column, title=title, spare=1)
        ranks = (rank for rank, start in enumerate(_LESSER, 2) if column.title.startswith(start))
        return replace(column, spare=next(ranks, 0))

    shown = [at for at, column in enumerate(links.columns) if column.title not in _OF_THE_FIT]
    links = links.with_columns(shown)
    return replace(links, columns=list(map(mark, links.columns)))


def _write_output(path: Path, found: "MeasuredLoads") -> None:
    if path.suffix.lower() == ".xlsx":
        warn(*kept_note(found.to_excel(path)))
    elif path.suffix.lower() == ".csv":
        reports.write_csv(path, found.links_table)
    else:
        with replacing(path) as file:
            file.write(dumps(_to_document(found), indent=2, allow_nan=False).encode())


def _to_document(found: "MeasuredLoads") -> dict[str, object]:
    document: dict[str, object] = {"format": 1, "notes": found.notes}
    for table in filter(None, (found.links_table, found.services_table)):
        titles = ["name", *(column.title for column in table.columns[1:])]
        document[table.name] = [dict(zip(titles, row, strict=True)) for row in table.rows]
    return document
