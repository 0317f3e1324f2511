"""The commands that read or write a plan. Their docstrings are their help."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import dimension
from dimension.cli import options
from dimension.cli.request import DEFECT, WRITERS, Request, kept_note
from dimension.cli.streams import complain, print_line, progress_bar, tell, warn, writing
from dimension.errors import InputError
from reports.destination import check_destination

if TYPE_CHECKING:
    from dimension.plan.plan import Plan


def size(
    request: Request,
    exact: options.Exact = False,
    utilisation: options.Utilisation = "70%",
    sensitivity: options.Sensitivity = False,
    end_to_end: options.EndToEnd = False,
) -> None:
    """The least capacity that meets every target, and its port."""
    plan = request.read()
    request.answer(
        dimension.size,
        plan,
        exact=exact,
        utilisation=utilisation,
        sensitivity=sensitivity,
        end_to_end=end_to_end,
    )


def check(
    request: Request,
    exact: options.Exact = False,
    utilisation: options.Utilisation = "70%",
    end_to_end: options.EndToEnd = False,
) -> None:
    """What the installed capacity delivers, and its headroom."""
    plan = _read_installed(request)
    request.answer(
        dimension.check, plan, exact=exact, utilisation=utilisation, end_to_end=end_to_end
    )


def compare(request: Request, exact: options.Exact = False) -> None:
    """The capacity that each policy needs."""
    plan = request.read()
    request.answer(dimension.compare, plan, exact=exact)


def simulate(
    request: Request,
    precision: options.Precision = "1%",
    budget: options.Budget = "10",
    seed: options.Seed = 0,
) -> None:
    """Check by simulation, beside the computed values."""
    plan = _read_installed(request)
    request.answer(dimension.simulate, plan, precision=precision, budget=budget, seed=seed)


def forecast(
    request: Request,
    exact: options.Exact = False,
    years: options.Years = 5,
    start: options.Start = None,
    growth: options.Growth = None,
    lead_time: options.LeadTime = None,
    budget_per_year: options.BudgetPerYear = None,
    by: options.By = None,
    utilisation: options.Utilisation = "70%",
) -> None:
    """When each link runs out, what to order, and the budget."""
    plan = request.read(lead_time=lead_time)
    request.answer(
        dimension.forecast,
        plan,
        exact=exact,
        years=years,
        start=start,
        growth=growth,
        budget_per_year=budget_per_year,
        by=by,
        utilisation=utilisation,
    )


def replay(
    request: Request,
    series: options.Series,
    exact: options.Exact = False,
    utilisation: options.Utilisation = "70%",
    *,
    reading: dict[str, Any],
) -> None:
    """The measured days on which each link would have missed."""
    plan = request.read(series)
    request.answer(
        partial(dimension.replay, series), plan, exact=exact, utilisation=utilisation, **reading
    )


def _read_installed(request: Request) -> "Plan":
    """The plan, for a question about installed capacity."""
    if request.load and request.plan is None and request.capacity is None:
        raise InputError("--load needs the installed capacity here; add one like --capacity 1Gb/s")
    return request.read()


def diff(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="A B...", readable=False, help="Plans or saved reports, the oldest first."
        ),
    ],
    output: options.Output = None,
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
    given = dict(locals())
    for name in ("sources", "output", "json", "details"):
        del given[name]
    if output is not None:
        inputs = filter(None, (*sources, services, demands))
        check_destination(output, suffixes=list(WRITERS), inputs=inputs)
    with progress_bar() as progress:
        found = dimension.diff(*sources, progress=progress, **given)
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


def template(
    file: Annotated[Path, Argument(metavar="FILE", readable=False, help="A new .xlsx or .toml.")],
    full: Annotated[bool, Option("--full", help="Every field, not just the usual few.")] = False,
) -> None:
    """Write a plan to fill in, with examples and help on its fields."""
    from dimension.io.plans.template import write_template

    write_template(file, full=full)
    tell(f"wrote {file}")
