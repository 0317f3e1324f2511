"""Services as people read them: a row for each measure, beside its target."""

import math
from collections.abc import Collection, Iterable, Iterator

from dimension.report.links import LinkRow
from dimension.report.listings import Listings
from dimension.report.outputs import declared
from dimension.report.services import ServiceRow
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
#: A simulated value is flagged if its interval reaches further than this share of it.
WIDE = 0.05

_NAMES = (Column("Link"), Column("Measure"))
_COMPUTED = (Column("Value", "number"), Column("Error", "number", follows=True))
_SIMULATED = (
    Column("Simulated", "number"),
    Column("95% interval", follows=True),
    Column("Computed", "number"),
)
_VERDICT = (Column("Target", "number"), Column("Met", follows=True, spare=1), Column("Flag"))


def measures_table(listings: Listings, links: Collection[str]) -> Table:
    """Every measure of these links that has a target or says something of its own."""
    names = set(links)
    services = (row for row in listings.services.rows if row.link in names)
    return _table(services, listings.study.question == "simulate")


def measures_of(services: Iterable[ServiceRow], simulated: bool) -> Table:
    """The same for the services of one link, which is not named."""
    table = _table(services, simulated)
    return table.with_columns(range(1, len(table.columns))).without_empty_columns()


def deciding_measures(listings: Listings, links: Iterable[LinkRow]) -> dict[str, dict[str, Value]]:
    """For each simulated link, the cells of the measure that limits it, by their titles."""
    bindings = {link.name: link.binding for link in links}
    titles = [column.title for column in (*_NAMES, *_SIMULATED, *_VERDICT)]
    found: dict[str, dict[str, Value]] = {}
    for row in listings.services.rows:
        for target, cells in _rows(row, True) if row.link in bindings else ():
            if row.link not in found or bindings[row.link] == f"{row.service}.{target}":
                found[row.link] = dict(zip(titles, cells, strict=True))
    return found


def _table(services: Iterable[ServiceRow], simulated: bool) -> Table:
    rows = [cells for row in services for _, cells in _rows(row, simulated)]
    alarms = {at for at, cells in enumerate(rows) if cells[-2] is False or cells[-1]}
    columns = (*_NAMES, *(_SIMULATED if simulated else _COMPUTED), *_VERDICT)
    return Table("Services", columns, rows, alarms)


def _rows(row: ServiceRow, simulated: bool) -> Iterator[tuple[str | None, list[Value]]]:
    """The field of each measure's target, and its cells."""
    by_share = row.throughput_percentile is not None
    telling = {
        "blocking": bool(row.blocking) or row.kind == "stream",
        "sojourn": row.kind != "stream",
        "mean_sojourn": row.percentile is not None or row.at_size_bytes is not None,
        "throughput": False,
    }
    for measure, unit, target in _MEASURES:
        limit = getattr(row, target + unit) if target else None
        if not (row.method and (limit or telling.get(measure, True))):
            continue
        if measure == "throughput" and by_share:
            measure = "percentile_throughput"
        if not (value := _shown(row, measure + unit)):
            continue
        cells: list[Value] = [row.link, f"{row.service} {_label(row, measure)}", value]
        if simulated:
            low, high = (_shown(row, f"{measure}_{end}{unit}") for end in ("low", "high"))
            computed = _shown(row, f"computed_{measure}{unit}")
            cells += [None if value == UNBOUNDED else _interval(low, high), computed]
        else:
            cells.append(_shown(row, "error") if row.method == "simulated" else None)
        verdict = [_shown(row, f"{target}{unit}"), target not in row.missed] if limit else None
        yield target, [*cells, *(verdict or (None, None)), _flag(row, measure, unit, limit)]


def _flag(row: ServiceRow, measure: str, unit: str, limit: float | None) -> str | None:
    """The worst that is to be said of a simulated value."""
    if measure in row.disagreeing:
        return "disagrees"
    value, low, high = (getattr(row, f"{measure}{e}{unit}", None) for e in ("", "_low", "_high"))
    if low is None or high is None or math.inf in (low, value):
        return None
    if limit and low < limit < high:
        return "too close"
    is_wide = value and max(high - value, value - low) > WIDE * value
    if is_wide and row.agrees is None and getattr(row, f"computed_{measure}{unit}", None):
        return "unconfirmed"
    return "wide" if is_wide else None


def _shown(row: ServiceRow, key: str) -> str | None:
    field = declared(ServiceRow).get(key)  # not every measure has an interval
    return (field and readable(getattr(row, key), field.column)) or None


def _interval(low: str | None, high: str | None) -> str | None:
    """As in '12 to 14 ms': a unit that both ends have is written once."""
    if low is None or high is None or low == UNBOUNDED:
        return None
    number, _, unit = low.partition(" ")
    return f"{number if unit == high.partition(' ')[2] else low} to {high}"


def _label(row: ServiceRow, measure: str) -> str:
    size = f" for {size}" if (size := _shown(row, "at_size_bytes")) else ""
    if measure == "blocking":
        return "calls refused" if row.kind == "stream" else "transfers refused"
    if measure == "sojourn":
        return f"{'' if row.percentile is None else f'p{row.percentile:g} '}transfer time{size}"
    if measure == "percentile_throughput":
        return f"throughput of {row.throughput_percentile:g}%{size}"
    return {"truncated": "cut short", "mean_sojourn": "mean transfer time"}.get(measure, measure)
