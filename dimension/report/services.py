"""The table of services: each service of each link, against its targets."""

import math
from dataclasses import dataclass
from typing import Annotated

from dimension.link.model import Calls, Flows
from dimension.link.targets import Target, targets
from dimension.plan.plan import Plan
from dimension.report.link_values import stated_error
from dimension.report.links import LinkRow
from dimension.report.outputs import Output
from dimension.studies.outcomes import LinkOutcome, Question
from queues.integers import fitting

_RUN: tuple[Question, ...] = ("simulate",)
_INTERVAL = "An end of the 95% confidence interval"

#: The measures that only elastic services have. Their intervals and computed values hold these too.
ELASTIC_MEASURES = ("sojourn", "throughput")


@dataclass(slots=True)
class ServiceRow:
    """One service on one link, at the capacity of the link's row."""

    link: Annotated[str, Output("Link")]
    policy: Annotated[str, Output("Policy", under=("compare",))]
    service: Annotated[str, Output("Service")]
    kind: Annotated[str, Output("Kind")]
    capacity_bps: Annotated[float | None, Output("At capacity", "That of the link's row")]
    meets_targets: Annotated[bool | None, Output("Meets targets", "Empty if it has none")] = None
    load_bps: Annotated[float, Output("Load", "Offered, before any retransmission")] = 0.0
    load_erlangs: Annotated[float | None, Output("Load (Erl)", style="number", sparse=True)] = None
    channels: Annotated[
        int | None,
        Output(
            "Channels", "The calls of this service that fit in the stream capacity", sparse=True
        ),
    ] = None

    blocking: Annotated[
        float | None, Output("Refused", "The share of calls or transfers refused", "percent")
    ] = None
    blocking_low: Annotated[float | None, Output("Refused from", _INTERVAL, "percent", _RUN)] = None
    blocking_high: Annotated[float | None, Output("Refused to", _INTERVAL, "percent", _RUN)] = None
    computed_blocking: Annotated[float | None, Output("Computed refused", "", "percent", _RUN)] = (
        None
    )
    max_blocking: Annotated[
        float | None, Output("Refused at most", style="percent", sparse=True)
    ] = None
    truncated: Annotated[
        float | None,
        Output("Truncated", "The share cut short at their deadline", "percent", sparse=True),
    ] = None

    truncated_low: Annotated[
        float | None, Output("Truncated from", _INTERVAL, "percent", _RUN, sparse=True)
    ] = None
    truncated_high: Annotated[
        float | None, Output("Truncated to", _INTERVAL, "percent", _RUN, sparse=True)
    ] = None
    computed_truncated: Annotated[
        float | None, Output("Computed truncated", "", "percent", _RUN, sparse=True)
    ] = None

    sojourn_s: Annotated[
        float | None,
        Output(
            "Transfer time", "Arrival to completion: the mean, or at the percentile and size given"
        ),
    ] = None
    sojourn_low_s: Annotated[float | None, Output("Time from", _INTERVAL, under=_RUN)] = None
    sojourn_high_s: Annotated[float | None, Output("Time to", _INTERVAL, under=_RUN)] = None
    computed_sojourn_s: Annotated[float | None, Output("Computed time", under=_RUN)] = None
    max_sojourn_s: Annotated[float | None, Output("Time target", sparse=True)] = None
    percentile: Annotated[float | None, Output("Percentile", sparse=True)] = None
    at_size_bytes: Annotated[float | None, Output("At size", sparse=True)] = None

    mean_sojourn_s: Annotated[
        float | None, Output("Mean transfer time", "Over all admitted flows")
    ] = None
    mean_sojourn_low_s: Annotated[float | None, Output("Mean from", _INTERVAL, under=_RUN)] = None
    mean_sojourn_high_s: Annotated[float | None, Output("Mean to", _INTERVAL, under=_RUN)] = None
    computed_mean_sojourn_s: Annotated[float | None, Output("Computed mean", under=_RUN)] = None

    throughput_bps: Annotated[
        float | None, Output("Throughput", "Mean size over mean transfer time")
    ] = None
    throughput_low_bps: Annotated[
        float | None, Output("Throughput from", _INTERVAL, under=_RUN)
    ] = None
    throughput_high_bps: Annotated[float | None, Output("Throughput to", _INTERVAL, under=_RUN)] = (
        None
    )
    computed_throughput_bps: Annotated[float | None, Output("Computed throughput", under=_RUN)] = (
        None
    )
    percentile_throughput_bps: Annotated[
        float | None,
        Output(
            "Throughput reached",
            "By the share of flows that throughput_percentile names",
            sparse=True,
        ),
    ] = None
    throughput_percentile: Annotated[float | None, Output("By this percentage", sparse=True)] = None
    min_throughput_bps: Annotated[float | None, Output("Throughput target", sparse=True)] = None

    agrees: Annotated[
        bool | None,
        Output("Agrees", "Whether simulated and computed values agree", under=_RUN),
    ] = None
    method: Annotated[str | None, Output("Method")] = None
    error: Annotated[
        float | None,
        Output("Model error", "Of solving the model, for the least certain measure", "error"),
    ] = None
    sure: Annotated[
        bool | None, Output("Sure", "No where a target lies within that error", follows=True)
    ] = None

    missed: tuple[str, ...] = ()  # such as max_sojourn
    disagreeing: tuple[str, ...] = ()  # such as mean_sojourn

    @property
    def alarming(self) -> bool:
        """Whether a target is missed, or the simulation contradicts the solver."""
        return False in (self.meets_targets, self.agrees)


def service_rows(plan: Plan, link: LinkRow) -> list[ServiceRow]:
    """The services that a link carries, and those it names with no load, in the plan's order."""
    carried = {service.name: service for service in link.answer.link.services}
    written = {service.name: service for service in link.written.services}
    held, rows = targets(link.answer.link), []
    for service in plan.services:
        row = ServiceRow(link.name, link.policy, service.name, service.kind, link.capacity_bps)
        if model := carried.get(service.name):
            row = _with_targets(row, model, written.get(service.name, model))
            rows.append(_measured(row, link, model, held))
        elif service.name in link.outcome.link.load:
            row.blocking = 0.0
            rows.append(row)
    return rows


def _with_targets(row: ServiceRow, service: Calls | Flows, written: Calls | Flows) -> ServiceRow:
    row.load_bps, row.max_blocking = written.load, service.max_blocking
    if isinstance(service, Calls):
        row.load_erlangs = written.erlangs
    else:
        share = service.throughput_percentile
        row.throughput_percentile = share and round(100 * share, 10)
        row.max_sojourn_s, row.min_throughput_bps = service.max_sojourn, service.min_throughput
        row.percentile = service.percentile and round(100 * service.percentile, 10)
        row.at_size_bytes = service.at_size and service.at_size / 8
    return row


def _measured(
    row: ServiceRow, link: LinkRow, service: Calls | Flows, held: list[Target]
) -> ServiceRow:
    answer, outcome = link.answer, link.outcome
    if answer.measures is None:
        if answer.binding and answer.binding.rpartition(".")[0] == service.name:
            row.meets_targets = False  # at any capacity
        return row
    measured = answer.measures.services[service.name]
    row.blocking, row.truncated = measured.blocking, measured.truncated
    row.sojourn_s, row.mean_sojourn_s = measured.sojourn, measured.mean_sojourn
    row.throughput_bps = _throughput(service, measured.mean_sojourn)
    row.percentile_throughput_bps, row.sure = measured.throughput, answer.sure_of(service.name)
    if isinstance(service, Calls) and answer.stream_capacity is not None:
        row.channels = fitting(answer.stream_capacity, service.rate) * link.members
    # Calls in a pool of their own are solved apart from the flows, and err only on a grid.
    apart = isinstance(service, Calls) and link.policy != "integrated" and measured.blocking > 0
    is_exact = apart and answer.measures.method == "approximate" and not measured.blocking_error
    row.method = "exact" if is_exact else answer.measures.method
    row.error = stated_error(row.method, measured.error, unbounded=measured.sojourn == math.inf)
    own = [target for target in held if target.service.name == service.name]
    if not answer.meets_targets:
        missed = (target for target in own if target.ratio(answer.measures) > 1)
        row.missed = tuple(target.field for target in missed)
    row.meets_targets = not row.missed if own else None
    if outcome.estimates:
        _add_intervals(row, service, outcome)
    if outcome.computed is not None:
        computed = outcome.computed.services[service.name]
        row.computed_blocking, row.computed_truncated = computed.blocking, computed.truncated
        row.computed_sojourn_s = computed.sojourn
        row.computed_mean_sojourn_s = computed.mean_sojourn
        row.computed_throughput_bps = _throughput(service, computed.mean_sojourn)
        named = (name.rpartition(".") for name in outcome.disagreements)
        row.disagreeing = tuple(measure for name, _, measure in named if name == service.name)
        if "mean_sojourn" in row.disagreeing:
            same = ("sojourn",) if row.sojourn_s == row.mean_sojourn_s else ()
            row.disagreeing += ("throughput", *same)
        is_rough = any(name.rpartition(".")[0] == service.name for name in outcome.unconfirmed)
        row.agrees = None if is_rough and not row.disagreeing else not row.disagreeing
    return row


def _add_intervals(row: ServiceRow, service: Calls | Flows, outcome: LinkOutcome) -> None:
    def ends(measure: str) -> tuple[float | None, float | None]:
        estimate = outcome.estimates.get(f"{service.name}.{measure}")
        return (estimate.low, estimate.high) if estimate else (None, None)

    row.blocking_low, row.blocking_high = ends("blocking")
    row.truncated_low, row.truncated_high = ends("truncated")
    row.sojourn_low_s, row.sojourn_high_s = ends("sojourn")
    row.mean_sojourn_low_s, row.mean_sojourn_high_s = ends("mean_sojourn")
    row.throughput_low_bps = _throughput(service, row.mean_sojourn_high_s)
    row.throughput_high_bps = _throughput(service, row.mean_sojourn_low_s)


def _throughput(service: Calls | Flows, mean_sojourn: float | None) -> float | None:
    if isinstance(service, Calls) or not mean_sojourn:
        return None
    return service.size.mean / mean_sojourn
