"""The command that turns measured traffic into a links table."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from json import dumps
from pathlib import Path
from typing import Annotated, TypeAlias

from typer import Argument, Option

import reports
from dimension.cli.options import SUFFIXES, Json, Output
from dimension.cli.streams import print_json, show, tell, warn
from reports.destination import check_destination, replacing
from reports.tables import Table

SeriesFile: TypeAlias = Annotated[
    Path, Argument(metavar="SERIES", readable=False, help="Measured traffic: .csv or .xlsx.")
]
Unit: TypeAlias = Annotated[
    str | None,
    Option(
        "--unit",
        metavar="UNIT",
        help="Of the values: Mb/s, Erl, or bits, bytes, MB or calls in each interval.",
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


@dataclass(frozen=True)
class ReadingFlags:
    """The options that say how to read measurements, named as the arguments of `read_traffic`."""

    unit: Unit = None
    service: Service = None
    last: Last = None
    start: Start = None
    step: Step = None
    dates: Dates = None
    timezone: Timezone = None
    column: ValueColumn = None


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


def busy_hour(
    series: SeriesFile,
    *,
    output: Output = None,
    json: Json = False,
    unit: Unit = None,
    service: Service = None,
    rule: Rule = "daily-peak",
    last: Last = None,
    capacity: Capacities = None,
    start: Start = None,
    step: Step = None,
    dates: Dates = None,
    timezone: Timezone = None,
    column: ValueColumn = None,
) -> None:
    """Make a links table from measured traffic.

    The series is wide (a column for each link), long (time, link, value), or bare values with
    --start and --step.
    """
    from dimension.series.links import links_table
    from dimension.series.options import Options

    if output:
        check_destination(output, suffixes=SUFFIXES, inputs=[series])
    pairs = (each.rpartition("=") for each in capacity or ())
    options = Options.read(
        unit=unit,
        service=service,
        rule=rule,
        last=last,
        capacity={link.strip() or None: rate for link, _, rate in pairs},
        start=start,
        step=step,
        dates=dates,
        timezone=timezone,
        column=column,
    )
    table, notes = links_table(series, options)
    if output:
        _write(output, table)
    if json:
        print_json(_document(table))
    else:
        show(table)
    warn(*notes)
    if output and not json:
        tell(f"wrote {output}")


def _write(path: Path, table: Table) -> None:
    if path.suffix.lower() == ".xlsx":
        reports.write_workbook(path, [table])
    elif path.suffix.lower() == ".csv":
        reports.write_csv(path, table)
    else:
        with replacing(path) as file:
            file.write(dumps(_document(table), indent=2, allow_nan=False).encode())


def _document(table: Table) -> dict[str, object]:
    titles = ["name", *(column.title for column in table.columns[1:])]
    return {"format": 1, "links": [dict(zip(titles, row, strict=True)) for row in table.rows]}
