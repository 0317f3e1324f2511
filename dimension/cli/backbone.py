"""The commands for a backbone: its demands from its counters, and its metrics."""

from typing import Any

import dimension
from dimension.cli import options
from dimension.cli.options import option, takes
from dimension.cli.request import Request, deliver_tables
from dimension.cli.streams import warn
from dimension.progress import report_stage

_OF_ONE_LINK = ("load", "capacity", "policy")
_PLAN = options.argument("plan", "PLAN", "A network: .toml, .xlsx, .csv, .graphml or .gml.")
_NOT_TAKEN = ("plan", "output", "annotate", *_OF_ONE_LINK)


@takes(
    _PLAN,
    option("output", "FILE", "Write the demands as .csv or .xlsx; or .html or .json."),
    *(options.JSON, option("details", "", "Show every demand and counter."), options.SERVICES),
    option("demands", "FILE", "Demands that are known, as from flow records."),
    *(options.NODES, options.SET, options.JOBS),
)
def estimate(**given: Any) -> None:
    """The demands that best explain the links' measured loads."""
    request = Request.take_from(given | {"reconcile": True})
    plan = request.read()
    report_stage("Estimating demands")
    found = dimension.estimate(plan, jobs=request.jobs)
    deliver_tables(found, found.notes, request.output, json=request.json, details=request.details)


@takes(
    _PLAN,
    option("output", "FILE", "Write the changed plan as .xlsx, .toml or .csv; or .html or .json."),
    option("max_changes", "N", "The most metrics changed and links built.", kind=int, default=5),
    option("max_added_delay", "TIME", "The most delay that a demand may gain: 5ms."),
    *(each for each in options.REQUEST if each.name not in _NOT_TAKEN),
    *(options.EXACT, options.UTILISATION),
)
def reroute(**given: Any) -> None:
    """The few metrics to change, and links to build, that leave least to buy."""
    from dimension.studies.reroute.study import prepare_plan

    request = Request.take_from(given)
    plan = prepare_plan(request.read(more_suffixes=[".toml"]))
    if request.output and request.output.suffix.lower() == ".csv":
        warn(
            "a CSV file holds only the links, so give any demands, nodes, services, ports and "
            "settings with it again, --failures too; .xlsx and .toml hold the whole plan"
        )
    request.answer(plan, dimension.reroute, **given)
