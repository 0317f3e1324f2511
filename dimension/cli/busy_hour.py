"""The command that turns measured traffic into a links table."""

from dataclasses import replace
from inspect import Parameter
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import reports
from dimension.cli.options import Json
from dimension.cli.request import kept_note
from dimension.cli.streams import print_json, show, tell, warn
from dimension.errors import InputError
from dimension.notes import worded
from reports.destination import check_destination, replacing

if TYPE_CHECKING:
    from dimension.api.busy_hour import MeasuredLoads
    from reports.tables import Table

_SUFFIXES = (".xlsx", ".csv", ".json")
#: Columns that a narrow terminal leaves out, the last of them first. Files have them all.
_LESSER = ("busy hour", "median_day", "days used", "coverage", "period", "rule", "remarks")
#: The options that say how to read a series, named as the arguments of `read_traffic`: each one's
#: metavar, its help, and its default where --help should state one.
_READING_OPTIONS = {
    "unit": (
        "UNIT",
        "Of the values: Mb/s, Erl, %, or bits, bytes, MB or calls in each interval.",
        "from the header",
    ),
    "service": ("NAME", "Whose load it is.", "web for bits, voice for calls"),
    "last": ("TIME", "Take today's load, from the end: 4weeks.", "all"),
    "days": ("WHICH", "weekdays|weekends, or days: mon,wed or sun-thu.", "all"),
    "links": ("FILE", "A links table with port speeds, joined by name."),
    "start": ("TIME", "Of the first of bare values: '2025-03-31 00:00'."),
    "step": ("TIME", "Between samples: 5min."),
    "stamps": ("WHICH", "start|end: what a time marks of its interval."),
    "dates": ("ORDER", "day-first|month-first, if the dates do not show it."),
    "timezone": ("ZONE", "The local clock, for times in UTC: Europe/London."),
    "column": ("NAME", "Read only this column of values."),
    "names": ("COLUMNS", "That name a link: device,interface."),
    "counters": ("yes|no", "Whether values are counters.", "if they only rise"),
    "records": ("KIND", "calls|flows|no, if the header leaves it in doubt."),
    "apart": ("", "Keep in and out as two links."),
}


def _declare_option(name: str, metavar: str, text: str, default: str = "") -> Parameter:
    """The parameter from which typer makes an option. One without a metavar is a switch."""
    kind = {"": bool, "FILE": Path | None}.get(metavar, str | None)
    option = Option(
        f"--{name}",
        metavar=metavar or None,
        help=text,
        show_default=default or True,
        readable=False,
    )
    unset = None if metavar else False
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=unset, annotation=Annotated[kind, option]
    )


READING = [_declare_option(name, *texts) for name, texts in _READING_OPTIONS.items()]


def busy_hour(
    series: Annotated[
        list[Path],
        Argument(
            metavar="SERIES...", readable=False, help="Files of measured traffic, or a folder."
        ),
    ],
    *,
    output: Annotated[
        Path | None,
        Option(
            "-o", "--output", metavar="FILE", readable=False, help="Write .xlsx, .csv or .json."
        ),
    ] = None,
    json: Json = False,
    rule: Annotated[
        str, Option(metavar="NAME", help="daily-peak|time-consistent|p95.")
    ] = "daily-peak",
    window: Annotated[
        str | None,
        Option(metavar="TIME", help="Take the busiest 5min or 15min.", show_default="1h"),
    ] = None,
    capacity: Annotated[
        list[str] | None,
        Option(
            metavar="[LINK=]RATE", help="Installed capacity to put in the table, for all or one."
        ),
    ] = None,
    circuits: Annotated[
        str | None, Option(metavar="N", help="That carried the calls, to recover the offered load.")
    ] = None,
    bursts: Annotated[
        bool, Option("--bursts", help="Fit bursts, from samples of a minute or less.")
    ] = False,
    write_services: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            readable=False,
            help="Write measured holding times, sizes and bursts: .csv.",
        ),
    ] = None,
    reading: dict[str, Any],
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
    pairs = (each.rpartition("=") for each in capacity or ())
    rates = {link.strip() or None: rate for link, _, rate in pairs}
    own = {"rule": rule, "window": window, "capacity": rates, "circuits": circuits}
    found = measure_loads(series, bursts=bursts, **own, **reading)
    notes = [worded(note, "command") for note in found.notes]
    found = replace(found, links_table=word_cells(found.links_table, "command"), notes=notes)
    if output:
        check_destination(output, inputs=found.files)
    if write_services:
        found.write_services(write_services)
    if output:
        _write_output(output, found)
    if json:
        print_json(_to_document(found))
    else:
        show(_mark_spare_columns(found.links_table))
    warn(*found.notes)
    are_services_written = write_services or (output and output.suffix.lower() == ".xlsx")
    if found.services_table and not are_services_written:
        warn(
            "a plan takes holding times, sizes and bursts from its services; write those with "
            "--write-services FILE.csv and give that to --services, or write -o FILE.xlsx"
        )
    if not json:
        tell(*(f"wrote {path}" for path in (output, write_services) if path))


def _mark_spare_columns(links: "Table") -> "Table":
    """The table with its lesser columns marked, so that a narrow terminal leaves them out."""
    spares = [
        next((rank for rank, start in enumerate(_LESSER, 1) if column.title.startswith(start)), 0)
        for column in links.columns
    ]
    pairs = zip(links.columns, spares, strict=True)
    return replace(links, columns=[replace(column, spare=spare) for column, spare in pairs])


def _write_output(path: Path, found: "MeasuredLoads") -> None:
    if path.suffix.lower() == ".xlsx":
        sheets = [found.links_table, *filter(None, [found.services_table])]
        warn(*kept_note(reports.write_workbook(path, sheets)))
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
