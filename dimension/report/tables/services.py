"""Each service of each link against its targets: as a row, and as a row for each measure."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dimension.link.model import Calls, Flows
from dimension.link.targets import Target, targets
from dimension.plan.fields import Elastic, Stream
from dimension.report.tables.columns import Row, output, traffic
from queues.integers import fitting
from reports.readable import readable
from reports.tables import Column, Table, Value

if TYPE_CHECKING:
    from dimension.report.tables.links import LinkRow

#: The measures that only elastic services have. Their intervals and computed values hold these too.
ELASTIC_MEASURES = ("sojourn", "throughput")

#: A measure, the unit that its fields end in, and the field of its target less that unit.
_MEASURES = (
    ("blocking", "", "max_blocking"),
    ("truncated", "", None),
    ("sojourn", "_s", "max_sojourn"),
    ("mean_sojourn", "_s", None),
    ("throughput", "_bps", "min_throughput"),
)

_VALUE_COLUMNS = (Column("Link"), Column("Measure"), Column("Value", "number"))
TARGET_COLUMNS = (Column("Target", "number"), Column("Met", follows=True, spare=1))


class ServiceRow(Row):
    """One service on one link, at the capacity of the link's row.

    `missed` has the targets that it misses, such as ``max_sojourn``.
    """

    KEY, SHEET, KEY_COLUMNS = "services", "Service results", 2

    link: str = output("Link")
    service: str = output("Service")
    kind: str = output("Kind")
    capacity_bps: float | None = output("At capacity", "That of the link's row")
    meets_targets: bool | None = output("Meets targets", "Empty if it has none")
    load_bps: float = traffic("Load", "Offered, before any retransmission")
    load_erlangs: float | None = output("Load (Erl)", style="number", sparse=True)
    channels: int | None = output(
        "Channels", "The calls of this service that fit in the stream capacity", sparse=True
    )
    blocking: float | None = output("Refused", "The share of calls or transfers refused", "percent")
    max_blocking: float | None = output("Refused at most", style="percent", sparse=True)
    truncated: float | None = output(
        "Truncated", "The share cut short at their deadline", "percent", sparse=True
    )
    sojourn_s: float | None = output(
        "Transfer time", "Arrival to completion: the mean, or at the percentile and size given"
    )
    max_sojourn_s: float | None = output("Time target", sparse=True)
    percentile: float | None = output("Percentile", sparse=True)
    at_size_bytes: float | None = output("At size", sparse=True)
    mean_sojourn_s: float | None = output("Mean transfer time", "Over all admitted flows")
    throughput_bps: float | None = output("Throughput", "Mean size over mean transfer time")
    percentile_throughput_bps: float | None = output(
        "Throughput reached", "By the share of flows that throughput_percentile names", sparse=True
    )
    throughput_percentile: float | None = output("By this percentage", sparse=True)
    min_throughput_bps: float | None = output("Throughput target", sparse=True)
    subscribers: float | None = output("Subscribers", "Of this tier", "whole", sparse=True)
    max_subscribers: int | None = output(
        "Most subscribers", "Of this tier, while the others stay as they are", sparse=True
    )
    more_subscribers: int | None = output("More fit", "Below 0 if it has too many", sparse=True)
    subscribers_limited_by: str | None = output("Uplink that limits", sparse=True)
    method: str | None = output("Method")
    error: float | None = output(
        "Model error", "Of solving the model, for the least certain measure", "error"
    )
    sure: bool | None = output("Sure", "No where a target lies within that error", follows=True)

    missed: tuple[str, ...] = ()

    def __init__(self, link: "LinkRow", service: Stream | Elastic) -> None:
        self.link, self.policy, self.capacity_bps = link.name, link.policy, link.capacity_bps
        self.service, self.kind, self.load_bps = service.name, service.kind, 0.0

    def fill_targets(self, service: Calls | Flows, written: Calls | Flows) -> None:
        """Set the load as `written`, and the targets."""
        self.load_bps, self.max_blocking = written.load, service.max_blocking
        if isinstance(service, Calls):
            self.load_erlangs = written.erlangs
        else:
            share = service.throughput_percentile
            self.throughput_percentile = share and round(100 * share, 10)
            self.max_sojourn_s = service.max_sojourn
            self.min_throughput_bps = service.min_throughput
            self.percentile = service.percentile and round(100 * service.percentile, 10)
            self.at_size_bytes = service.at_size and service.at_size / 8

    def fill_measures(
        self, link: "LinkRow", service: Calls | Flows, held: Sequence[Target]
    ) -> None:
        """Set the measures, their error, and the verdict on those of the link's targets `held`."""
        answer = link.answer
        if answer.measures is None:
            if answer.binding and answer.binding.rpartition(".")[0] == service.name:
                self.meets_targets = False  # at any capacity
            return
        measured = answer.measures.services[service.name]
        self.blocking, self.truncated = measured.blocking, measured.truncated
        self.sojourn_s, self.mean_sojourn_s = measured.sojourn, measured.mean_sojourn
        self.throughput_bps = mean_throughput(service, measured.mean_sojourn)
        self.percentile_throughput_bps = measured.throughput
        self.sure = answer.sure_of(service.name)
        if isinstance(service, Calls) and answer.stream_capacity is not None:
            self.channels = fitting(answer.stream_capacity, service.rate) * link.members
        # Calls in a pool of their own are solved apart from the flows, and err only on a grid.
        apart = isinstance(service, Calls) and link.policy != "integrated" and measured.blocking > 0
        is_exact = apart and answer.measures.method == "approximate" and not measured.blocking_error
        self.method = "exact" if is_exact else answer.measures.method
        is_unbounded = measured.sojourn == math.inf
        self.error = stated_error(self.method, measured.error, unbounded=is_unbounded)
        own = [target for target in held if target.service.name == service.name]
        if not answer.meets_targets:
            missed = (target for target in own if target.ratio(answer.measures) > 1)
            self.missed = tuple(target.field for target in missed)
        self.meets_targets = not self.missed if own else None


def list_services(link: "LinkRow") -> list[ServiceRow]:
    """The services that a link carries, and those it names with no load, in the plan's order."""
    carried = {service.name: service for service in link.answer.link.services}
    written = {each.name: each for each in link.outcome.written(link.findings.case).services}
    held, rows = targets(link.answer.link), []
    tiers = dict(room.tiers) if (room := link.findings.room) else {}
    for service in link.study.plan.services:
        if model := carried.get(service.name):
            rows.append(row := link.SERVICE_ROW(link, service))
            row.fill_targets(model, written.get(service.name, model))
            row.fill_measures(link, model, held)
        elif service.name in link.outcome.link.load or service.name in tiers:
            rows.append(row := link.SERVICE_ROW(link, service))
            row.blocking = 0.0
        if limit := tiers.get(service.name):
            row.subscribers, row.max_subscribers, row.subscribers_limited_by = limit
            row.more_subscribers = limit.more
    return rows


def stated_error(method: str, error: float, *, unbounded: bool) -> float | None:
    """An error as it is reported: never 0 for an estimate, and none for an unbounded value."""
    if error or method == "exact":
        return error
    return None if unbounded else sys.float_info.epsilon


def mean_throughput(service: Calls | Flows, mean_sojourn: float | None) -> float | None:
    """Mean size over mean transfer time; None for calls."""
    if isinstance(service, Calls) or not mean_sojourn:
        return None
    return service.size.mean / mean_sojourn


class Measure(NamedTuple):
    """One measure of a service: its field is `name` and `unit`, and `target` limits it."""

    row: ServiceRow
    name: str
    unit: str
    target: str | None
    limit: float | None

    def format(self, key: str = "{name}{unit}") -> str | None:
        """The value of one of the service's fields as people read it; by default, of this one."""
        return _format(self.row, key.format(name=self.name, unit=self.unit))

    @property
    def value_cells(self) -> list[Value]:
        """The link, what is measured, and its value."""
        return [self.row.link, f"{self.row.service} {_label(self.row, self.name)}", self.format()]

    @property
    def target_cells(self) -> list[Value]:
        """The target, and whether it is met."""
        if not self.limit:
            return [None, None]
        return [self.format(f"{self.target}{self.unit}"), self.target not in self.row.missed]


def list_measures(services: Iterable[ServiceRow]) -> Iterator[Measure]:
    """Every measure that has a target, or says something that the others do not."""
    for row in services:
        is_telling = {
            "blocking": bool(row.blocking) or row.kind == "stream",
            "sojourn": row.kind != "stream",
            "mean_sojourn": row.percentile is not None or row.at_size_bytes is not None,
            "throughput": False,
        }
        for name, unit, target in _MEASURES:
            limit = getattr(row, target + unit) if target else None
            if not (row.method and (limit or is_telling.get(name, True))):
                continue
            if name == "throughput" and row.throughput_percentile is not None:
                name = "percentile_throughput"
            if _format(row, name + unit):
                yield Measure(row, name, unit, target, limit)


def tabulate_measures(services: Iterable[ServiceRow]) -> Table:
    """A row for each measure of these services, with its error where it was simulated."""
    columns = [*_VALUE_COLUMNS, Column("Error", "number", follows=True), *TARGET_COLUMNS]
    rows = []
    for measure in list_measures(services):
        error = measure.format("error") if measure.row.method == "simulated" else None
        rows.append([*measure.value_cells, error, *measure.target_cells])
    return Table("Services", columns, rows, {at for at, row in enumerate(rows) if row[-1] is False})


def drop_link_column(table: Table) -> Table:
    """A table of one link, which need not be named in each row."""
    return table.with_columns(range(1, len(table.columns))).without_empty_columns()


def _format(row: ServiceRow, key: str) -> str | None:
    field = row.FIELDS.get(key)  # not every measure has an interval
    return (field and readable(getattr(row, key), field.column)) or None


def _label(row: ServiceRow, measure: str) -> str:
    """A measure in a planner's words, as in 'p95 transfer time for 2 MB'."""
    size = f" for {size}" if (size := _format(row, "at_size_bytes")) else ""
    if measure == "blocking":
        return "calls refused" if row.kind == "stream" else "transfers refused"
    if measure == "sojourn":
        return f"{'' if row.percentile is None else f'p{row.percentile:g} '}transfer time{size}"
    if measure == "percentile_throughput":
        return f"throughput of {row.throughput_percentile:g}%{size}"
    return {"truncated": "cut short", "mean_sojourn": "mean transfer time"}.get(measure, measure)
