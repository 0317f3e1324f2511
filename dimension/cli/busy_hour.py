"""The command that turns measured traffic into a links table."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

import reports
from dimension.cli.options import Json
from dimension.cli.request import kept_note
from dimension.cli.streams import print_json, show, tell, warn
from dimension.errors import InputError
from reports.destination import check_destination, replacing

if TYPE_CHECKING:
    from dimension.io.series.table import Findings
    from reports.tables import Table

_SUFFIXES = (".xlsx", ".csv", ".json")
#: Columns that a narrow terminal leaves out, the last of them first. Files have them all.
_LESSER = ("busy hour", "median_day", "days used", "coverage", "period", "rule", "remarks")

SeriesFiles: TypeAlias = Annotated[
    list[Path],
    Argument(metavar="SERIES...", readable=False, help="Files of measured traffic, or a folder."),
]
Output: TypeAlias = Annotated[
    Path | None,
    Option("-o", "--output", metavar="FILE", readable=False, help="Write .xlsx, .csv or .json."),
]
Unit: TypeAlias = Annotated[
    str | None,
    Option(
        "--unit",
        metavar="UNIT",
        help="Of the values: Mb/s, Erl, %, or bits, bytes, MB or calls in each interval.",
        show_default="from the header",
    ),
]
Service: TypeAlias = Annotated[
    str | None,
    Option(metavar="NAME", help="Whose load it is.", show_default="web for bits, voice for calls"),
]
Rule: TypeAlias = Annotated[str, Option(metavar="NAME", help="daily-peak|time-consistent|p95.")]
Last: TypeAlias = Annotated[
    str | None,
    Option(metavar="TIME", help="Take today's load, from the end: 4weeks.", show_default="all"),
]
Capacities: TypeAlias = Annotated[
    list[str] | None,
    Option(metavar="[LINK=]RATE", help="Installed capacity to put in the table, for all or one."),
]
Start: TypeAlias = Annotated[
    str | None, Option(metavar="TIME", help="Of the first of bare values: '2025-03-31 00:00'.")
]
Step: TypeAlias = Annotated[str | None, Option(metavar="TIME", help="Between samples: 5min.")]
Dates: TypeAlias = Annotated[
    str | None, Option(metavar="ORDER", help="day-first|month-first, if the dates do not show it.")
]
Timezone: TypeAlias = Annotated[
    str | None, Option(metavar="ZONE", help="The local clock, for times in UTC: Europe/London.")
]
ValueColumn: TypeAlias = Annotated[
    str | None, Option(metavar="NAME", help="Read only this column of values.")
]
Days: TypeAlias = Annotated[
    str | None,
    Option(
        metavar="WHICH", help="weekdays|weekends, or days: mon,wed or sun-thu.", show_default="all"
    ),
]
Window: TypeAlias = Annotated[
    str | None, Option(metavar="TIME", help="Take the busiest 5min or 15min.", show_default="1h")
]
Links: TypeAlias = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="A links table with port speeds, joined by name."),
]
Circuits: TypeAlias = Annotated[
    str | None, Option(metavar="N", help="That carried the calls, to recover the offered load.")
]
Stamps: TypeAlias = Annotated[
    str | None, Option(metavar="WHICH", help="start|end: what a time marks of its interval.")
]
Names: TypeAlias = Annotated[
    str | None, Option(metavar="COLUMNS", help="That name a link: device,interface.")
]
Counters: TypeAlias = Annotated[
    str | None,
    Option(metavar="yes|no", help="Whether values are counters.", show_default="if they only rise"),
]
Records: TypeAlias = Annotated[
    str | None, Option(metavar="KIND", help="calls|flows|no, if the header leaves it in doubt.")
]
Apart: TypeAlias = Annotated[bool, Option("--apart", help="Keep in and out as two links.")]
Bursts: TypeAlias = Annotated[
    bool, Option("--bursts", help="Fit bursts, from samples of a minute or less.")
]
WriteServices: TypeAlias = Annotated[
    Path | None,
    Option(
        metavar="FILE", readable=False, help="Write measured holding times, sizes and bursts: .csv."
    ),
]


@dataclass(frozen=True)
class ReadingFlags:
    """The options that say how to read measurements, named as the arguments of `read_traffic`."""

    unit: Unit = None
    service: Service = None
    last: Last = None
    days: Days = None
    links: Links = None
    start: Start = None
    step: Step = None
    stamps: Stamps = None
    dates: Dates = None
    timezone: Timezone = None
    column: ValueColumn = None
    names: Names = None
    counters: Counters = None
    records: Records = None
    apart: Apart = False


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the reading options in place of its argument `reading`, a dict of them."""
    shared = inspect.signature(ReadingFlags).parameters
    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "reading"
    ]

    def wrapped(*arguments: object, **given: object) -> None:
        reading = {name: given.pop(name) for name in shared}
        command(*arguments, reading=reading, **given)

    parameters = [*own, *(each.replace(kind=each.KEYWORD_ONLY) for each in shared.values())]
    wrapped.__name__, wrapped.__doc__ = command.__name__, command.__doc__
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    wrapped.__dict__["__signature__"] = inspect.Signature(parameters)
    return wrapped


@with_reading
def busy_hour(
    series: SeriesFiles,
    *,
    output: Output = None,
    json: Json = False,
    rule: Rule = "daily-peak",
    window: Window = None,
    capacity: Capacities = None,
    circuits: Circuits = None,
    bursts: Bursts = False,
    write_services: WriteServices = None,
    reading: dict[str, Any],
) -> None:
    """Make a links table from measured traffic.

    It reads tables of rates, amounts or counters; what rrdtool, MRTG and Prometheus write; and
    records of calls or flows. Bare values need --start and --step.
    """
    from dimension.io.series.options import Options
    from dimension.io.series.table import find_loads

    if output:
        check_destination(output, suffixes=_SUFFIXES, inputs=series)
    if write_services:
        check_destination(write_services, suffixes=[".csv"], inputs=series)
        if output and output.resolve() == write_services.resolve():
            raise InputError("--write-services and -o name one file; give each its own")
    pairs = (each.rpartition("=") for each in capacity or ())
    rates = {link.strip() or None: rate for link, _, rate in pairs}
    own = {"rule": rule, "window": window, "capacity": rates, "circuits": circuits}
    found = find_loads(series, Options.read(bursts=bursts, **own, **reading))
    if output:
        check_destination(output, inputs=found.files)
    if write_services:
        found.write_services(write_services)
    if output:
        _write(output, found)
    if json:
        print_json(_document(found))
    else:
        show(_for_a_screen(found.links))
    warn(*found.notes)
    if found.services and not write_services and not (output and output.suffix.lower() == ".xlsx"):
        warn(
            "a plan takes holding times, sizes and bursts from its services; write those with "
            "--write-services FILE.csv and give that to --services, or write -o FILE.xlsx"
        )
    if not json:
        tell(*(f"wrote {path}" for path in (output, write_services) if path))


def _for_a_screen(links: "Table") -> "Table":
    """The table with its lesser columns marked, so that a narrow terminal leaves them out."""
    spares = [
        next((rank for rank, start in enumerate(_LESSER, 1) if column.title.startswith(start)), 0)
        for column in links.columns
    ]
    pairs = zip(links.columns, spares, strict=True)
    return replace(links, columns=[replace(column, spare=spare) for column, spare in pairs])


def _write(path: Path, found: "Findings") -> None:
    if path.suffix.lower() == ".xlsx":
        sheets = [found.links, *filter(None, [found.services])]
        warn(*kept_note(reports.write_workbook(path, sheets)))
    elif path.suffix.lower() == ".csv":
        reports.write_csv(path, found.links)
    else:
        with replacing(path) as file:
            file.write(dumps(_document(found), indent=2, allow_nan=False).encode())


def _document(found: "Findings") -> dict[str, object]:
    document: dict[str, object] = {"format": 1, "notes": found.notes}
    for table in filter(None, (found.links, found.services)):
        titles = ["name", *(column.title for column in table.columns[1:])]
        document[table.name] = [dict(zip(titles, row, strict=True)) for row in table.rows]
    return document
