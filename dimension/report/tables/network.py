"""The tables of a network: its demands from end to end, and its failures."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dimension.report.tables.columns import Row, output
from dimension.studies.findings import DemandOutcome, FailureOutcome


@dataclass
class DemandRow(Row):
    """One service of one demand."""

    KEY, SHEET = "demands", "Demand results"

    name: str = output("Demand")
    from_: str = output("From")
    to: str = output("To")
    meets_targets: bool | None = output(
        "Demand meets all", "Whether all its services meet their targets end to end"
    )
    service: str | None = output("Service")
    blocking: float | None = output("Refused", "End to end, by the Erlang fixed point", "percent")
    sojourn_s: float | None = output("Transfer time", sparse=True)
    mean_sojourn_s: float | None = output("Mean transfer time", sparse=True)
    throughput_bps: float | None = output("Throughput", "An end-to-end estimate", sparse=True)
    failure: str | None = output(
        "Worst failure", "The failure that these figures are for", sparse=True
    )
    method: str | None = output("Method", "Links are taken to be independent")
    problem: str | None = output("Problem")


@dataclass
class FailureRow(Row):
    """One single failure."""

    KEY, SHEET = "failures", "Failure results"

    name: str = output("Failure")
    links_set: int = output("Links it sets", "Links for which it is the worst case")
    demands_cut_off: int = output("Demands cut off", "Demands left with no path")
    sets: tuple[str, ...] = output("Links")
    cut_off: tuple[str, ...] = output("Demands")
    overloads: tuple[str, ...] = output(
        "Overloads", "Links that then miss a target on their installed capacity"
    )

    @property
    def alarming(self) -> bool:
        """Whether it leaves a demand with no path, or a link too small."""
        return bool(self.cut_off or self.overloads)


def list_demands(outcomes: Iterable[DemandOutcome]) -> Iterator[DemandRow]:
    """A row for each service of each demand, or one bare row for a demand that has none."""
    for outcome in outcomes:
        demand = outcome.demand
        for name in dict.fromkeys([*outcome.services, *demand.load]) or (None,):
            row = DemandRow(demand.name, demand.from_, demand.to, outcome.meets_targets, name)
            row.failure, row.problem, row.extra = outcome.failure, outcome.problem, demand.extra
            row.method = "approximate" if outcome.services else None
            if name is not None and (measured := outcome.services.get(name)):
                row.blocking, row.throughput_bps = measured.blocking, outcome.throughputs.get(name)
                row.sojourn_s, row.mean_sojourn_s = measured.sojourn, measured.mean_sojourn
            elif name is not None and not demand.load[name].value:
                row.blocking = 0.0
            yield row


def list_failures(failures: Iterable[FailureOutcome]) -> Iterator[FailureRow]:
    """A row for each failure."""
    for failure in failures:
        sets, cut_off = failure.sets, failure.cut_off
        yield FailureRow(failure.name, len(sets), len(cut_off), sets, cut_off, failure.overloads)
