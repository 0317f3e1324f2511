"""The command that puts plans or saved reports side by side."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import dimension
from dimension.cli import options
from dimension.cli.request import DEFECT, WRITERS, kept_note
from dimension.cli.streams import complain, print_line, progress_bar, tell, warn, writing
from reports.destination import check_destination


def diff(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="A B...", readable=False, help="Plans or saved reports, the oldest first."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            readable=False,
            help="Write .xlsx, .html, .csv or .json.",
        ),
    ] = None,
    json: options.Json = False,
    details: Annotated[
        bool, typer.Option("--details", help="Show every link that changed.")
    ] = False,
    services: options.Services = None,
    demands: options.Demands = None,
    failures: options.Failures = None,
    ports: options.Ports = None,
    start: options.Start = None,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many years to look ahead.", show_default="5"),
    ] = None,
    growth: options.Growth = None,
    variation: options.Variation = None,
    risk: options.Risk = None,
    max_utilisation: options.MaxUtilisation = None,
    set: options.Set = None,
    jobs: options.Jobs = None,
) -> None:
    """What differs between plans or saved reports."""
    if output is not None:
        inputs = filter(None, (*sources, services, demands))
        check_destination(output, suffixes=list(WRITERS), inputs=inputs)
    with progress_bar() as progress:
        found = dimension.diff(
            *sources,
            services=services,
            demands=demands,
            failures=failures,
            ports=ports,
            start=start,
            years=years,
            growth=growth,
            variation=variation,
            risk=risk,
            max_utilisation=max_utilisation,
            set=set,
            jobs=jobs,
            progress=progress,
        )
    found.word_for_command()
    if output is not None:
        write = getattr(found, WRITERS[output.suffix.lower()])
        warn(*kept_note(write(output)))
    if json:
        print_line(found.to_json())
    else:
        with writing(sys.stdout):
            found.show(details=details)
        tell(*([] if output is None else [f"wrote {output}"]))
    warn(*found.notes)
    if found.defects:
        complain(*found.defects)
        raise typer.Exit(DEFECT)
