"""The tables of a network: its demands from end to end, and its failures."""

from dataclasses import dataclass
from typing import Annotated

from dimension.report.tables.columns import Output, Row
from dimension.studies.findings import DemandOutcome, FailureOutcome


@dataclass
class DemandRow(Row):
    """One service of one demand."""

    KEY, SHEET = "demands", "Demand results"

    name: Annotated[str, Output("Demand")]
    from_: Annotated[str, Output("From")]
    to: Annotated[str, Output("To")]
    meets_targets: Annotated[
        bool | None,
        Output("Demand meets all", "Whether all its services meet their targets end to end"),
    ]
    service: Annotated[str | None, Output("Service")] = None
    blocking: Annotated[
        float | None, Output("Refused", "End to end, by the Erlang fixed point", "percent")
    ] = None
    sojourn_s: Annotated[float | None, Output("Transfer time", sparse=True)] = None
    mean_sojourn_s: Annotated[float | None, Output("Mean transfer time", sparse=True)] = None
    throughput_bps: Annotated[
        float | None, Output("Throughput", "An end-to-end estimate", sparse=True)
    ] = None
    failure: Annotated[
        str | None, Output("Worst failure", "The failure that these figures are for", sparse=True)
    ] = None
    method: Annotated[str | None, Output("Method", "Links are taken to be independent")] = None
    problem: Annotated[str | None, Output("Problem")] = None

    @property
    def alarming(self) -> bool:
        """Whether the demand misses a target."""
        return self.meets_targets is False


@dataclass
class FailureRow(Row):
    """One single failure."""

    KEY, SHEET = "failures", "Failure results"

    name: Annotated[str, Output("Failure")]
    links_set: Annotated[int, Output("Links it sets", "Links for which it is the worst case")]
    demands_cut_off: Annotated[int, Output("Demands cut off", "Demands left with no path")]
    sets: Annotated[tuple[str, ...], Output("Links")]
    cut_off: Annotated[tuple[str, ...], Output("Demands")]
    overloads: Annotated[
        tuple[str, ...],
        Output("Overloads", "Links that then miss a target on their installed capacity"),
    ]

    @property
    def alarming(self) -> bool:
        """Whether it leaves a demand with no path, or a link too small."""
        return bool(self.cut_off or self.overloads)


def list_demand_rows(outcome: DemandOutcome) -> list[DemandRow]:
    """A row for each service of the demand, or one bare row if it has none."""
    demand = outcome.demand
    rows = []
    for name in dict.fromkeys([*outcome.services, *demand.load]) or (None,):
        row = DemandRow(demand.name, demand.from_, demand.to, outcome.meets_targets, name)
        row.failure, row.problem, row.extra = outcome.failure, outcome.problem, demand.extra
        row.method = "approximate" if outcome.services else None
        if name is not None and (measured := outcome.services.get(name)):
            row.blocking, row.throughput_bps = measured.blocking, outcome.throughputs.get(name)
            row.sojourn_s, row.mean_sojourn_s = measured.sojourn, measured.mean_sojourn
        elif name is not None and not demand.load[name].value:
            row.blocking = 0.0
        rows.append(row)
    return rows


def make_failure_row(failure: FailureOutcome) -> FailureRow:
    """The row of a failure."""
    sets, cut_off = failure.sets, failure.cut_off
    return FailureRow(failure.name, len(sets), len(cut_off), sets, cut_off, failure.overloads)
