"""The tables of a network: its demands from end to end, and its failures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from dimension.report.tables.columns import Row, output
from dimension.report.tables.links import LinkRow
from dimension.report.tables.units import LOAD, convert_trunks
from dimension.studies.findings import DemandOutcome, Findings, Study
from reports.tables import Column, Table, Value

#: The sheet of each link's use under each failure, and what stands there for no failure.
USE_SHEET, INTACT = "Use by failure", "none"
_MOST_FAILURES = 5


@dataclass
class DemandRow(Row):
    """One service of one demand."""

    KEY, SHEET = "demands", "Demand results"

    name: str = output("Demand")
    from_: str = output("From")
    to: str = output("To")
    meets_targets: bool | None = output(
        "Meets targets", "Whether all its services do, end to end, whenever it has a path"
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

    #: Whether it misses only through default stream capacities, which is no verdict on the links.
    is_held_back = False

    @property
    def alarming(self) -> bool:
        return super().alarming and not self.is_held_back


@dataclass
class FailureRow(Row):
    """One single failure, with the load and the use of each link that it leaves in service."""

    KEY, SHEET = "failures", "Failure results"
    BY_LINK = ("loads_bps", "utilisations")

    name: str = output("Failure")
    links_set: int = output("Worst case for (links)", "Links for which it is the worst case")
    demands_cut_off: int = output("Demands cut off", "Demands left with no path")
    sets: tuple[str, ...] = output("Links")
    cut_off: tuple[str, ...] = output("Demands")
    overloads: tuple[str, ...] = output(
        "Overloads", "Links that then miss a target on their installed capacity"
    )

    loads_bps: Mapping[str, float] = field(default_factory=dict)
    utilisations: Mapping[str, float] = field(default_factory=dict)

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
            row.is_held_back = outcome.is_held_back
            if name is not None and (measured := outcome.services.get(name)):
                row.blocking, row.throughput_bps = measured.blocking, outcome.throughputs.get(name)
                row.sojourn_s, row.mean_sojourn_s = measured.sojourn, measured.mean_sojourn
            elif name is not None and not demand.load[name].value:
                row.blocking = 0.0
            yield row


def list_failures(study: Study[Findings]) -> Iterator[FailureRow]:
    """A row for each failure."""
    for failure in study.failures:
        sets, cut_off, cases = failure.sets, failure.cut_off, failure.cases
        loads = {
            outcome.link.name: outcome.find_fullest(cases[2 * at : 2 * at + 2])
            for at, outcome in enumerate(study.links)
            if outcome.link.name not in failure.down
        }
        yield FailureRow(
            *(failure.name, len(sets), len(cut_off), sets, cut_off, failure.overloads),
            loads_bps={name: load.bits for name, load in loads.items()},
            utilisations={n: used for n, (used, _) in loads.items() if used is not None},
        )


def tabulate_use(links: Sequence[LinkRow], failures: Sequence[FailureRow]) -> Table:
    """A row for each failure, with each link's utilisation or, if it has no capacity, its load."""
    links = [row for row in links if row.outcome.link.to]
    columns = [
        Column(row.name, "share") if row.installed else Column(row.name, units=LOAD)
        for row in links
    ]
    intact = (row.intact_utilisation if row.installed else row.intact_load_bps for row in links)
    rows: list[list[Value]] = [[INTACT, *intact]]
    for each in failures:
        found = {**each.loads_bps, **each.utilisations}
        rows.append([each.name, *(found.get(row.name, "down") for row in links)])
    for at, link in enumerate(links):
        if link.channel_bps and not link.installed:
            own = Table("", [columns[at]], [[cells[at + 1]] for cells in rows])
            own = convert_trunks(own, [link.channel_bps] * len(rows))
            columns[at] = own.columns[0]
            for cells, (cell,) in zip(rows, own.rows, strict=True):
                cells[at + 1] = cell
    alarms = {at for at, each in enumerate(failures, 1) if each.overloads}
    alarms |= {0 for row in links if row.installed and row.misses_intact}
    return Table(USE_SHEET, [Column("Failure"), *columns], rows, alarms)


def tabulate_worst_failures(link: LinkRow, failures: Sequence[FailureRow]) -> Table:
    """One link with nothing failed, and under the few failures that load it most."""
    name, intact = link.name, link.intact_load_bps or 0.0
    raising = [each for each in failures if each.loads_bps.get(name, 0.0) > intact * (1 + 1e-6)]
    worst = sorted(raising, key=lambda each: -each.loads_bps[name])[:_MOST_FAILURES]
    rows: list[Sequence[Value]] = [
        *((each.name, each.loads_bps[name], each.utilisations.get(name)) for each in worst),
        (INTACT, intact, link.intact_utilisation),
    ]
    columns = [Column("Failure"), Column("Load", units=LOAD), Column("Used", "share")]
    alarms = {at for at, each in enumerate(worst) if name in each.overloads}
    table = Table("Failures", columns, rows if worst else [], alarms).without_empty_columns()
    return convert_trunks(table, [link.channel_bps] * len(table.rows))
