"""The chart of one link's sojourn time against its capacity, with the target marked."""

import math
from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from dimension.link.model import Flows
from dimension.link.targets import Target, targets
from dimension.results.links import LinkRow
from dimension.results.outputs import RATE, TIME
from dimension.search.capacity import least_capacity
from dimension.studies.curve import over_capacity
from dimension.studies.outcomes import Question
from reports.pages import Chart
from reports.tables import Column, Table

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")

#: Where the curve is solved, from the least capacity, in units of how far below that it starts.
_STEPS = (-1.0, -0.85, -0.65, -0.35, 0.0, 0.5, 1.2, 2.2, 3.5, 5.0)
#: The curve starts at no more than this many times the target.
_CEILING = 3.0
_HALVINGS = 8


def _or_none(solve: Callable[Arguments, Found | None]) -> Callable[Arguments, Found | None]:
    """A solver that fails at a capacity which only a chart asks about must not cost the report."""

    @wraps(solve)
    def attempt(*arguments: Arguments.args, **options: Arguments.kwargs) -> Found | None:
        try:
            return solve(*arguments, **options)
        except Exception:
            return None

    return attempt


@_or_none
def capacity_needed(row: LinkRow, question: Question) -> float | None:
    """The least capacity of a row, searched for here if the study did not, and that is quick."""
    if question in ("size", "compare"):
        return row.answer.capacity
    if row.outcome.forecast:
        return row.outcome.forecast.years[0].capacity
    measures = row.outcome.computed or row.answer.measures
    if measures is None or measures.method == "simulated":
        return None
    return least_capacity(row.answer.link).capacity


@_or_none
def sojourn_chart(row: LinkRow, question: Question, usable: float) -> Chart | None:
    """The chart for the link's tightest target on time.

    None if it has no such target, if no capacity meets it, or if each point would be a simulation.
    """
    link, installed = row.answer.link, row.outcome.link.capacity
    measures = row.outcome.computed or row.answer.measures
    timed = [target for target in targets(link) if target.field != "max_blocking"]
    if not timed or measures is None or measures.method == "simulated":
        return None
    target = max(timed, key=lambda target: target.strain(measures))
    if not (least := capacity_needed(row, question)):
        return None
    limit = _as_time(target, target.limit)

    @cache
    def time(capacity: float) -> float:
        found = over_capacity(link, [capacity])[0].measures
        return math.inf if found is None else _as_time(target, target.value(found))

    reach = 0.7 * (least - link.load) if least > 1.001 * link.load else 0.3 * least
    for _ in range(_HALVINGS):
        if time(least - reach) <= _CEILING * limit:
            break
        reach /= 2
    capacities = {least + step * reach for step in _STEPS}
    have = installed and installed * usable
    if have and min(capacities) <= have <= least + 2 * _STEPS[-1] * reach:
        capacities.add(have)
    rows = [
        (at, time(at), *(time(at) if at == mark else None for mark in (least, have)), limit)
        for at in sorted(capacities)
    ]
    series = (_measure(target), "Needed", "Installed", "Target")
    columns = [
        Column("Capacity" if usable == 1 else "Usable capacity", units=RATE),
        *map(Column, series),
    ]
    table = Table(f"{row.name}: {target.service.name}", columns, rows).without_empty_columns()
    return Chart("curves", table, Column("Sojourn time", units=TIME), guides=1)


def _as_time(target: Target, value: float) -> float:
    """A sojourn time as it is, and a throughput as the mean sojourn time that gives it."""
    if target.field == "max_sojourn" or not isinstance(target.service, Flows):
        return value
    return target.service.size.mean / value if value else math.inf


def _measure(target: Target) -> str:
    service = target.service
    if target.field != "max_sojourn" or not isinstance(service, Flows):
        return "Mean"
    name = "Mean" if service.percentile is None else f"p{100 * service.percentile:g}"
    return name if service.at_size is None else f"{name} at the size given"
