"""The command of the monthly review."""

from pathlib import Path
from typing import Any

import dimension
from dimension.cli import commands, options
from dimension.cli.busy_hour import MEASURING
from dimension.cli.options import argument, option, takes
from dimension.cli.request import Request

_OF_THE_OUTPUT = ("output", "json", "details", "link")
_NOT_TAKEN = ("plan", "annotate", "load", "capacity", "policy", "links", "start", "last", "output")
_OWN = (
    argument("series", "SERIES...", "Files, a folder, or a Prometheus address.", list[str]),
    argument("plan", "PLAN", "Last month's workbook; at first, any table of links."),
    option("output", "FILE", "Write .xlsx, which is next month's PLAN; or .html, .csv or .json."),
    option("last", "TIME", "The load is that of this last time.", "4weeks"),
    option("start", "YYYY-MM", "The first month, or the first time of bare values.", "the next"),
)
_OF_OTHERS = (*options.REQUEST, *commands.FORECASTING, *options.READING)


@takes(
    *_OWN,
    *(options.drop_default(each) for each in _OF_OTHERS if each.name not in _NOT_TAKEN),
    *map(options.drop_default, MEASURING),
)
def review(series: list[str], plan: Path, **given: Any) -> None:
    """What to order now, from new traffic and last month's workbook.

    It keeps each link's history, all that you typed, and these options, for the next month.
    """
    shown = {name: given.pop(name) for name in _OF_THE_OUTPUT}
    request = Request.take_from(shown | {"plan": plan})
    request.check(*map(Path, series), more_suffixes=[".xlsm"] * (plan.suffix.lower() == ".xlsm"))
    given = {name: value for name, value in given.items() if value is not False and value != []}
    result = dimension.review(series, plan, **given)
    is_kept = request.output and request.output.suffix.lower() in (".xlsx", ".xlsm")
    unsaved = "nothing is kept for the next review; write -o FILE.xlsx for that"
    request.deliver(result, more_notes=[] if is_kept else [unsaved])
