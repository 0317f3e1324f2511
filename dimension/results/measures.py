"""Services for a narrow terminal: a row for each measure, beside its target."""

from collections.abc import Iterator

from dimension.results.listings import Listings
from dimension.results.outputs import declared
from dimension.results.services import ServiceRow
from reports.readable import UNBOUNDED, readable
from reports.tables import Column, Table, Value

#: A measure, the unit that its fields end in, and the field of its target less that unit.
_MEASURES = (
    ("blocking", "", "max_blocking"),
    ("truncated", "", None),
    ("sojourn", "_s", "max_sojourn"),
    ("mean_sojourn", "_s", None),
    ("throughput", "_bps", "min_throughput"),
)
_FLAG = "disagrees"
_NAMES = (Column("Link"), Column("Measure"))
_SIMULATED = (
    Column("Simulated", "number"),
    Column("95% interval"),
    Column("Computed", "number"),
    Column("Flag", follows=True),
)
_VERDICT = (Column("Target", "number"), Column("Met", follows=True))


def measures_table(listings: Listings) -> Table:
    """Every measure that has a target or says something of its own."""
    simulated = listings.study.question == "simulate"
    rows = [cells for row in listings.services.rows for cells in _rows(row, simulated)]
    values = _SIMULATED if simulated else (Column("Value", "number"),)
    alarms = {at for at, cells in enumerate(rows) if cells[-1] is False or cells[-3] == _FLAG}
    return Table("Services", (*_NAMES, *values, *_VERDICT), rows, alarms)


def _rows(row: ServiceRow, simulated: bool) -> Iterator[list[Value]]:
    telling = {
        "blocking": bool(row.blocking) or row.kind == "stream",
        "mean_sojourn": row.percentile is not None or row.at_size_bytes is not None,
        "throughput": False,
    }
    for measure, unit, target in _MEASURES:
        limit = _shown(row, target + unit) if target else None
        value = _shown(row, measure + unit)
        if not (row.method and value and (limit or telling.get(measure, True))):
            continue
        cells: list[Value] = [row.link, f"{row.service} {_label(row, measure)}", value]
        if simulated:
            low, high = (_shown(row, f"{measure}_{end}{unit}") for end in ("low", "high"))
            computed = _shown(row, f"computed_{measure}{unit}")
            cells += [_interval(low, high), computed, _FLAG if measure in row.disagreeing else None]
        yield [*cells, limit, target not in row.missed if limit else None]


def _shown(row: ServiceRow, key: str) -> str | None:
    return readable(getattr(row, key), declared(ServiceRow)[key].column) or None


def _interval(low: str | None, high: str | None) -> str | None:
    """As in '12 to 14 ms': a unit that both ends have is written once."""
    if low is None or high is None or low == UNBOUNDED:
        return None
    number, _, unit = low.partition(" ")
    return f"{number if unit == high.partition(' ')[2] else low} to {high}"


def _label(row: ServiceRow, measure: str) -> str:
    if measure != "sojourn":
        return measure.replace("_", " ")
    label = "mean sojourn" if row.percentile is None else f"p{row.percentile:g} sojourn"
    return f"{label} at {size}" if (size := _shown(row, "at_size_bytes")) else label
