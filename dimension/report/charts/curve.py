"""The chart of one link's tightest measure against its capacity, with the target marked."""

import math
import time
from functools import cache

from dimension.link.answer import Answer
from dimension.link.model import Flows
from dimension.link.targets import Target, targets
from dimension.report.tables.columns import TIME
from dimension.report.tables.links import EXTRA_SECONDS, LinkRow
from dimension.report.tables.summary import capacity_axis
from dimension.report.tables.units import RATE
from dimension.report.text.words import name_target
from dimension.search.assess import assess
from queues.deadline import OutOfTime, time_limit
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


class CurveDrawer:
    """Draws at most `most` curves, and starts no other once they have taken `seconds`.

    `left_out` says, for each link whose curve was asked for and not drawn, why not.
    """

    def __init__(self, most: float = math.inf, seconds: float = math.inf) -> None:
        self._most, self._seconds = most, seconds
        self.left_out: dict[str, str] = {}

    @property
    def is_spent(self) -> bool:
        """Whether no more curves will be drawn."""
        return self._most <= 0 or self._seconds <= 0

    def draw(self, row: LinkRow) -> Chart | None:
        """The link's curve; None too if it has no target, or no capacity meets them."""
        measures = row.solver_measures
        is_unsolved = measures is None and row.meets_targets is not None  # its problem says why
        if self.is_spent or is_unsolved or not targets(row.answer.link):
            return None
        began, chart, cause = time.process_time(), None, ""
        if measures and measures.method == "simulated":
            cause = "each point would take a simulation"
        else:
            try:
                least = row.least
                with time_limit(0.0 if row.out_of_time else EXTRA_SECONDS):
                    chart = _draw_curve(row, least)
            except OutOfTime:
                cause = "it would take too long"
            except Exception as error:
                cause = f"it could not be solved ({type(error).__name__}: {error})"
        if cause:
            self.left_out[row.name] = f"The curve of {row.name} is not drawn: {cause}."
        self._most -= chart is not None
        self._seconds -= time.process_time() - began
        return chart


def _draw_curve(row: LinkRow, least: Answer) -> Chart | None:
    """The chart about the `least` capacity, of the link or of each of its working members."""
    link, need, measures = least.link, least.capacity, least.measures
    if not (need and measures and (held := targets(link))):
        return None
    # Calls in a pool of their own fare the same at any capacity.
    telling = [t for t in held if isinstance(t.service, Flows) or link.policy == "integrated"]
    target = max(telling or held, key=lambda target: target.ratio(measures))

    @cache
    def solved(capacity: float) -> tuple[float, float]:
        found = measures if capacity == need else assess(link, capacity, errors=False).measures
        return (target.value(found), target.ratio(found)) if found else (math.nan, math.inf)

    reach = 0.7 * (need - link.load) if need > 1.001 * link.load else 0.3 * need
    for _ in range(_HALVINGS):
        if solved(need - reach)[1] <= _CEILING:
            break
        reach /= 2
    capacities = {need + step * reach for step in _STEPS}
    if call_rate := row.channel_bps:
        capacities = {need, *(max(round(at / call_rate), 1) * call_rate for at in capacities)}
    bundle = row.bundle
    have = (
        bundle.part_capacity if bundle and bundle.working and bundle.parts == row.members else None
    )
    if have and min(capacities) <= have <= need + 2 * _STEPS[-1] * reach:
        capacities.add(have)
    rows = []
    for at in sorted(capacities):
        value, _ = solved(at)
        marks = (value if at == mark else None for mark in (need, have))
        rows.append((at * row.members / (call_rate or 1), value, *marks, target.limit))
    needed = "Needed" + f" as {row.members} members" * (row.members > 1)
    series = (_name_measure(target), needed, "Installed", "Target")
    columns = [capacity_axis(row.study.plan, of_trunks=bool(call_rate)), *map(Column, series)]
    title = f"{row.name}: {name_target(target.name, link)}"
    table = Table(title, columns, rows).without_empty_columns()
    dots = tuple(range(2, len(table.columns) - 1))
    return Chart("curves", table, _AXES[target.field], guides=1, dots=dots)


def _name_measure(target: Target) -> str:
    service = target.service
    if target.field == "max_blocking" or not isinstance(service, Flows):
        return "Share refused"
    if target.field == "min_throughput":
        share = service.throughput_percentile
        return "Mean" if share is None else f"Reached by {100 * share:g}%"
    name = "Mean" if service.percentile is None else f"p{100 * service.percentile:g}"
    return name if service.at_size is None else f"{name} at the size given"
