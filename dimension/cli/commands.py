"""The commands that read or write a plan. Their docstrings are their help."""

from functools import partial
from pathlib import Path
from typing import Any

import typer

import dimension
from dimension.cli import options
from dimension.cli.options import EXACT, REQUEST, UTILISATION, argument, option, takes
from dimension.cli.request import DEFECT, WRITERS, Request, deliver_tables
from dimension.cli.streams import complain, tell
from reports.destination import check_destination


@takes(
    *(*REQUEST, EXACT, UTILISATION),
    option("sensitivity", "", "Size again with each assumed value and load halved and doubled."),
    options.END_TO_END,
)
def size(**given: Any) -> None:
    """The least capacity that meets every target, and its port."""
    request = Request.take_from(given)
    request.answer(request.read(), dimension.size, **given)


@takes(*REQUEST, EXACT, UTILISATION, options.END_TO_END)
def check(**given: Any) -> None:
    """What the installed capacity delivers, and its headroom."""
    request = Request.take_from(given)
    request.answer(request.read_installed(), dimension.check, **given)


@takes(*REQUEST, EXACT)
def compare(**given: Any) -> None:
    """The capacity that each policy needs."""
    request = Request.take_from(given)
    request.answer(request.read(), dimension.compare, **given)


@takes(
    *REQUEST,
    option(
        "precision", "SHARE", "Stop once each 95% interval is this near its value.", default="1%"
    ),
    option("budget", "SECONDS", "Stop a link's run after this long in any case.", default="10"),
    option("seed", "N", "The seed of the random numbers.", kind=int, default=0, min=0),
)
def simulate(**given: Any) -> None:
    """Check by simulation, beside the computed values."""
    request = Request.take_from(given)
    request.answer(request.read_installed(), dimension.simulate, **given)


#: What `forecast` takes beside the options of every question.
FORECASTING = (
    EXACT,
    option("years", "N", "How many years to look ahead.", kind=int, default=5),
    *(options.START, options.GROWTH),
    option("monthly", "", "Size every month, and give its load's range and a safe capacity."),
    option("changes", "FILE", "Planned changes: a table of link, month and load."),
    option("lead_time", "TIME", "From order to use, where links and ports give none: '3 months'."),
    option("budget_per_year", "AMOUNT", "The most to spend in a year; the other orders wait."),
    option("by", "COLUMN", "Add up the spend by a column of your own too."),
    UTILISATION,
)


@takes(*REQUEST, *FORECASTING)
def forecast(lead_time: str | None, changes: Path | None, **given: Any) -> None:
    """When each link runs out, what to order, and the budget."""
    request = Request.take_from(given)
    plan = request.read(changes=changes, lead_time=lead_time)
    request.answer(plan, dimension.forecast, **given)


@takes(
    argument(
        "series", "SERIES", "Measured traffic: a file, a folder, or a Prometheus address.", str
    ),
    *(*REQUEST, EXACT, UTILISATION, *options.READING),
)
def replay(series: str, **given: Any) -> None:
    """The measured days on which each link would have missed."""
    request = Request.take_from(given)
    request.answer(request.read(Path(series)), partial(dimension.replay, series), **given)


@takes(
    argument("sources", "A B...", "Plans or saved reports, the oldest first.", list[Path]),
    *(options.OUTPUT, options.JSON, option("details", "", "Show every link that changed.")),
    *(options.SERVICES, options.DEMANDS, options.FAILURES, options.PORTS, options.START),
    option("years", "N", "How many years to look ahead.", "5", kind=int | None),
    *(options.GROWTH, *options.SETTINGS, options.TIME_LIMIT, options.JOBS),
)
def diff(sources: list[Path], output: Path | None, json: bool, details: bool, **given: Any) -> None:
    """What differs between plans or saved reports."""
    if output is not None:
        inputs = filter(None, (*sources, given["services"], given["demands"]))
        check_destination(output, suffixes=list(WRITERS), inputs=inputs)
    found = dimension.diff(*sources, **given)
    deliver_tables(found, found.notes, output, json=json, details=details)
    if found.defects:
        complain(*found.defects)
        raise typer.Exit(DEFECT)


@takes(
    argument("file", "FILE", "A new .xlsx or .toml."),
    option("full", "", "Every field, not just the usual few."),
)
def template(file: Path, full: bool) -> None:
    """Write a plan to fill in, with examples and help on its fields."""
    from dimension.io.plans.template import write_template

    write_template(file, full=full)
    tell(f"wrote {file}")
