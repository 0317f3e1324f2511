"""The report on `estimate`: the demands, and each counter beside what they make of it."""

from collections.abc import Iterator
from dataclasses import dataclass

from dimension.io.plans.headings import OWN
from dimension.notes import Note, count_rest
from dimension.plan.fields import Demand, Stream
from dimension.report.tables.columns import Listing, Row, output, traffic
from dimension.report.tables.units import LOAD, convert_trunks
from dimension.report.text.words import format_count, format_part, make_sentences
from dimension.studies.estimate.demands import DemandEstimate
from dimension.studies.estimate.notes import list_estimate_notes, list_fits
from dimension.studies.link_models import ModelBuilder
from reports.pages import Heading
from reports.tables import Column, Table, Value

_MOST_SHOWN = 10
_ROUGH = (
    "A single demand can be far off, though the loads under failure are close. "
    "For those and their ranges, use 'dimension check' with --failures."
)


@dataclass
class CounterRow(Row):
    """One counter in the network's busy hour."""

    KEY, SHEET = "counters", "Counters"

    counter: str = output("Counter")
    measured_bps: float = traffic("Measured")
    explained_bps: float = traffic("Explained", "What the estimated demands put there")
    unexplained: bool = output("Unexplained", "Whether they differ by far more than counter_error")

    @property
    def link_name(self) -> str:
        return self.counter

    @property
    def alarming(self) -> bool:
        return self.unexplained


class EstimateReport:
    """The `demands` of an estimate, with the `bits` a second of each, and its `counters`."""

    def __init__(self, estimate: DemandEstimate) -> None:
        self._estimate, models = estimate, ModelBuilder(estimate.plan)
        self.demands = [demand for _, demand in estimate.list_demands()]
        self.bits = list(map(models.count_bits, self.demands))
        rates = {models.call_rates.get(link.name) for link in estimate.plan.links if link.to}
        self._call_rate = rates.pop() if len(rates) == 1 else None
        rows = [CounterRow(*fit[1:]) for fit in list_fits(estimate)]
        on_trunks = {row.counter: self._call_rate for row in rows if self._call_rate}
        self.counters = Listing(CounterRow, rows, call_rates=on_trunks)
        self.notes = (*list_estimate_notes(estimate), *self._list_notes(), *estimate.plan.notes)

    @property
    def headline(self) -> str:
        """How much traffic there is, and whether it explains the counters."""
        demands, counters = format_count(len(self.demands), "demand"), self.counters.rows
        total = LOAD.format(sum(self.bits), self._call_rate)
        clauses = [f"the counters suggest {demands} between nodes, {total} in all"]
        missed, count = sum(row.unexplained for row in counters), len(counters)
        which = format_part(missed or count, count, "counter")
        clauses.append(f"these {'do not explain' if missed else 'explain'} {which}")
        return make_sentences(clauses)

    def summarise(self, *, details: bool) -> Iterator[str | Heading | Table]:
        """The headline and the largest demands; with `details`, them all and the counters."""
        order = sorted(range(len(self.bits)), key=lambda at: -self.bits[at])
        shown = [
            (self.demands[at], self.bits[at]) for at in order[: None if details else _MOST_SHOWN]
        ]
        columns = [Column("From"), Column("To"), Column("Load", units=LOAD), Column("Basis")]
        yield Heading(self.headline)
        table = Table("Demands", columns, [(d.from_, d.to, bits, d.basis) for d, bits in shown])
        yield convert_trunks(table, [self._call_rate] * len(shown))
        if left := len(order) - len(shown):
            yield f"Not shown: {format_count(left, 'smaller demand')}."
        yield from (Heading(CounterRow.SHEET), self.counters.tabulate()) if details else ()
        yield _ROUGH

    def tabulate_demands(self) -> Table:
        """The demands as a plan's sheet."""
        plan, names = self._estimate.plan, list(self.demands[0].load)
        is_stream = [isinstance(plan.service(name), Stream) for name in names]
        loads = [
            f"{n} ({'Erl' if calls else 'Mb/s'})" for n, calls in zip(names, is_stream, strict=True)
        ]
        units = [1.0 if calls else 1e6 for calls in is_stream]
        own = list(dict.fromkeys(title for demand in self.demands for title in demand.extra))
        is_named = any(each.name != f"{each.from_}-{each.to}" for each in self.demands)

        def list_cells(demand: Demand) -> list[Value]:
            pairs = zip(demand.load.values(), units, strict=True)
            amounts = (float(f"{load.value / unit:.6g}") for load, unit in pairs)
            names = [*[demand.name] * is_named, demand.from_, demand.to]
            return [*names, *amounts, demand.basis, *map(demand.extra.get, own)]

        titles = [*["demand"] * is_named, "from", "to", *loads, "basis", *(OWN + t for t in own)]
        return Table("demands", list(map(Column, titles)), list(map(list_cells, self.demands)))

    def _list_notes(self) -> Iterator[Note]:
        estimate = self._estimate
        if estimate.hourly.shape[1] > 1:
            text = "the demands listed are those of the network's busy hour, from {hour:02}:00"
            yield Note("busy-hour", text, hour=estimate.counters.busy_hour)
        if names := [demand.name for demand in estimate.added]:
            text = (
                "the table leaves out what the demand '{name}'{more} adds to the links' loads; "
                "add that to it again"
            )
            yield Note("added-left-out", text, name=names[0], more=count_rest(names))
