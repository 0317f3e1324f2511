"""Services as people read them: a row for each measure, beside its target."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dimension.report.tables.columns import output_fields
from dimension.report.tables.services import ServiceRow
from reports.readable import readable
from reports.tables import Column, Table, Value

#: A measure, the unit that its fields end in, and the field of its target less that unit.
_MEASURES = (
    ("blocking", "", "max_blocking"),
    ("truncated", "", None),
    ("sojourn", "_s", "max_sojourn"),
    ("mean_sojourn", "_s", None),
    ("throughput", "_bps", "min_throughput"),
)

TARGET_COLUMNS = (Column("Target", "number"), Column("Met", follows=True, spare=1))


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
    columns = [
        *(Column("Link"), Column("Measure"), Column("Value", "number")),
        *(Column("Error", "number", follows=True), *TARGET_COLUMNS),
    ]
    rows = [
        [
            *m.value_cells,
            m.format("error") if m.row.method == "simulated" else None,
            *m.target_cells,
        ]
        for m in list_measures(services)
    ]
    return Table("Services", columns, rows, {at for at, row in enumerate(rows) if row[-1] is False})


def drop_link_column(table: Table) -> Table:
    """A table of one link, which need not be named in each row."""
    return table.with_columns(range(1, len(table.columns))).without_empty_columns()


def _format(row: ServiceRow, key: str) -> str | None:
    kind: type = type(row)
    field = output_fields(kind).get(key)  # not every measure has an interval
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
