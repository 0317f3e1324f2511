"""A report for programs: one JSON document, which can be loaded again, or a flat table for CSV."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, TypeAlias

from dimension.report.base import AnyReport
from dimension.report.tables.columns import Listing, Row
from dimension.report.tables.services import ELASTIC_MEASURES
from reports.tables import Column, Table

FORMAT = 1

#: A JSON object, in which dates may still be dates and numbers infinite.
Record: TypeAlias = dict[str, Any]

#: In a demand's row, the fields of its service; and in a service's row, those of its link.
_OF_A_DEMAND_SERVICE = ("blocking", "sojourn_s", "mean_sojourn_s", "throughput_bps")
_OF_THE_LINK = ("link", "policy", "service", "capacity_bps")


def make_document(report: AnyReport) -> Record:
    """The whole report."""
    tables, assumed = report.tables, report.assumptions
    return {
        "format": FORMAT,
        "command": report.COMMAND,
        "headline": report.headline,
        "meets_targets": report.meets_targets,
        "links": _nest_under_links(report),
        "demands": _nest_under_demands(tables["demands"]),
        **{
            key: list(_list_entries(table))
            for key, table in tables.items()
            if key not in ("links", "services", "demands") and not table.kind.IS_NESTED
        },
        "assumptions": {"services": assumed.services, "settings": assumed.settings},
        "notes": list(map(report.word, report.notes)),
    }


def dump_document(document: Record) -> str:
    """Strict JSON. An infinite value is null, and its key is listed beside it as ``unbounded``."""
    return json.dumps(_make_strict(document), indent=2, allow_nan=False, default=date.isoformat)


def flatten_links(links: Listing[Row], document: Record) -> Table:
    """The links, each with its services and years beside it, as `web.blocking`, `2030.port_bps`."""
    table, beside, skipped = links.keyed(), [], ("date", "unbounded")
    for entry in document["links"]:
        years = {str(year["date"])[:4]: year for year in entry.get("years", ())}
        parts = (entry["services"] | years).items()
        beside.append(
            {f"{n}.{k}": v for n, part in parts for k, v in part.items() if k not in skipped}
        )
    keys = list(dict.fromkeys(key for record in beside for key in record))
    rows = [(*row, *map(record.get, keys)) for row, record in zip(table.rows, beside, strict=True)]
    return Table(table.name, [*table.columns, *map(Column, keys)], rows)


def _list_entries(table: Listing[Row]) -> Iterator[Record]:
    """Each row by key, with the planner's own columns under ``extra``."""
    for row, record in zip(table.rows, table.records(), strict=True):
        yield record | {"extra": dict(row.extra)} if row.extra else record


def _nest_under_links(report: AnyReport) -> list[Record]:
    """Each link with its services by name, streams without the fields of flows, and its rows."""
    services = report.tables["services"]
    own = [key for key in services.fields if key not in _OF_THE_LINK]
    of_streams = [key for key in own if not any(word in key for word in ELASTIC_MEASURES)]
    nested: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for key, table in report.tables.items():
        for record in table.records() if table.kind.IS_NESTED else ():
            nested[record.pop("link")][key].append(record)
    entries, records = list(_list_entries(report.links)), services.records()
    for row, entry in zip(report.links.rows, entries, strict=True):
        entry["services"] = {
            each.service: {
                k: r[k] for k in (of_streams if each.kind == "stream" else own) if k in r
            }
            for each, r in zip(row.services, records, strict=False)
        }
        entry |= nested.get(row.name, {})
    return entries


def _nest_under_demands(demands: Listing[Row]) -> list[Record]:
    """Each demand once, with the measures of its services by name."""
    entries: dict[str, Record] = {}
    for record in _list_entries(demands):
        measures = {key: record.pop(key) for key in _OF_A_DEMAND_SERVICE if key in record}
        service = record.pop("service")
        entry = entries.setdefault(record["name"], record | {"services": {}})
        if service is not None:
            entry["services"][service] = measures
    return list(entries.values())


def _make_strict(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_make_strict, value))
    if not isinstance(value, dict):
        return None if isinstance(value, float) and not math.isfinite(value) else value
    strict = {key: _make_strict(each) for key, each in value.items()}
    unbounded = [key for key, each in value.items() if each == math.inf]
    return strict | {"unbounded": unbounded} if unbounded else strict
