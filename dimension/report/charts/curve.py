"""The chart of one link's tightest measure against its capacity, with the target marked."""

import math
from functools import cache

from dimension.link.answer import Answer
from dimension.link.model import Flows
from dimension.link.targets import Target, targets
from dimension.report.links import LinkRow
from dimension.report.outputs import RATE, TIME
from dimension.report.words import target_in_words
from dimension.studies.curve import over_capacity
from reports.pages import Chart
from reports.tables import Column, Table

#: Where the curve is solved, from the least capacity, in units of how far below that it starts.
_STEPS = (-1.0, -0.85, -0.65, -0.35, 0.0, 0.5, 1.2, 2.2, 3.5, 5.0)
#: The curve starts no further than this factor past the target.
_CEILING = 3.0
_HALVINGS = 14
_AXES = {
    "max_blocking": Column("Refused", "percent"),
    "max_sojourn": Column("Transfer time", units=TIME),
    "min_throughput": Column("Throughput", units=RATE),
}


def curve_chart(row: LinkRow, least: Answer, usable: float) -> Chart | None:
    """The chart about the `least` capacity, of the link or of each of its working members."""
    link, need, measures = least.link, least.capacity, least.measures
    if not (need and measures and (held := targets(link))):
        return None
    # Calls in a pool of their own fare the same at any capacity.
    telling = [t for t in held if isinstance(t.service, Flows) or link.policy == "integrated"]
    target = max(telling or held, key=lambda target: target.ratio(measures))

    @cache
    def solved(capacity: float) -> tuple[float, float]:
        found = measures if capacity == need else over_capacity(link, [capacity])[0].measures
        return (target.value(found), target.ratio(found)) if found else (math.nan, math.inf)

    reach = 0.7 * (need - link.load) if need > 1.001 * link.load else 0.3 * need
    for _ in range(_HALVINGS):
        if solved(need - reach)[1] <= _CEILING:
            break
        reach /= 2
    capacities = {need + step * reach for step in _STEPS}
    bundle = row.outcome.bundle(row.outcome.case)
    have = bundle.member_capacity if bundle and bundle.working == row.members else None
    if have and min(capacities) <= have <= need + 2 * _STEPS[-1] * reach:
        capacities.add(have)
    rows = [
        (
            at * row.members,
            value,
            *(value if at == mark else None for mark in (need, have)),
            target.limit,
        )
        for at in sorted(capacities)
        for value, _ in [solved(at)]
    ]
    columns = [
        Column("Capacity" if usable == 1 else "Usable capacity", units=RATE),
        *map(Column, (_measure(target), "Needed", "Installed", "Target")),
    ]
    title = f"{row.name}: {target_in_words(target.name, link)}"
    table = Table(title, columns, rows).without_empty_columns()
    dots = tuple(range(2, len(table.columns) - 1))
    return Chart("curves", table, _AXES[target.field], guides=1, dots=dots)


def _measure(target: Target) -> str:
    service = target.service
    if target.field == "max_blocking" or not isinstance(service, Flows):
        return "Share refused"
    if target.field == "min_throughput":
        share = service.throughput_percentile
        return "Mean" if share is None else f"Reached by {100 * share:g}%"
    name = "Mean" if service.percentile is None else f"p{100 * service.percentile:g}"
    return name if service.at_size is None else f"{name} at the size given"
