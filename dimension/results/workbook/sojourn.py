"""The chart of one link's sojourn time against its capacity, with the target marked."""

import math
from functools import cache

from dimension.link.model import Flows
from dimension.link.targets import Target, targets
from dimension.results.links import LinkRow
from dimension.results.outputs import RATE, TIME
from dimension.studies.curve import over_capacity
from reports.pages import Chart
from reports.tables import Column, Table

#: Where the curve is solved, from the least capacity, in units of how far below that it starts.
_STEPS = (-1.0, -0.85, -0.65, -0.35, 0.0, 0.5, 1.2, 2.2, 3.5, 5.0)
#: The curve starts at no more than this many times the target.
_CEILING = 3.0
_HALVINGS = 8


def sojourn_chart(row: LinkRow, least: float, usable: float) -> Chart | None:
    """The chart about the `least` capacity, for the link's tightest target on time, if any."""
    link, installed = row.answer.link, row.outcome.link.capacity
    measures = row.outcome.computed or row.answer.measures
    timed = [target for target in targets(link) if target.field != "max_blocking"]
    if not timed or measures is None:
        return None
    target = max(timed, key=lambda target: target.ratio(measures))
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
    dots = tuple(range(2, len(table.columns) - 1))
    return Chart("curves", table, Column("Sojourn time", units=TIME), guides=1, dots=dots)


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
