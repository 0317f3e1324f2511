"""A study for programs: one strict JSON document, or one flat table for CSV."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import TypeAlias

from dimension.report.listings import Listings
from dimension.report.services import ELASTIC_MEASURES
from reports.tables import Column, Table, Value

FORMAT = 1

Record: TypeAlias = dict[str, Value]

_OF_A_DEMAND_SERVICE = ("blocking", "sojourn_s", "mean_sojourn_s", "throughput_bps")
_OF_THE_LINK = ("link", "policy", "service", "capacity_bps")


def json_text(listings: Listings) -> str:
    """The whole study. Anything unbounded is null."""
    study = listings.study
    document = {
        "format": FORMAT,
        "command": study.question,
        "meets_targets": listings.meets_targets,
        "links": _links(listings),
        "demands": _demands(listings),
        "failures": [
            {
                "name": each.name,
                "sets": each.sets,
                "cut_off": each.cut_off,
                "overloads": each.overloads,
            }
            for each in study.failures
        ],
        **_budget(listings),
        "assumptions": {
            "services": listings.assumed.services,
            "settings": listings.assumed.settings,
        },
        "notes": listings.notes,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def flat_table(listings: Listings) -> Table:
    """The links, each with its services and years beside it, as `web.blocking`, `2030.port_bps`."""
    links = listings.links.keyed()
    years = _by_link(listings.years.records())
    beside: list[Record] = []
    for link, services in zip(listings.links.rows, _services(listings), strict=True):
        parts = services | {str(year.pop("date"))[:4]: year for year in years.get(link.name, ())}
        beside.append(
            {f"{name}.{key}": value for name, part in parts.items() for key, value in part.items()}
        )
    keys = list(dict.fromkeys(key for record in beside for key in record))
    rows = [(*row, *map(record.get, keys)) for row, record in zip(links.rows, beside, strict=True)]
    return Table(links.name, [*links.columns, *map(Column, keys)], rows)


def _budget(listings: Listings) -> dict[str, object]:
    """The orders and the spend, under a forecast with prices."""
    if listings.study.budget is None:
        return {}
    tables = {"orders": listings.orders.records(), "spend": listings.spend.records()}
    return {key: list(map(_strict, records)) for key, records in tables.items()}


def _links(listings: Listings) -> list[dict[str, object]]:
    years = _by_link(listings.years.records())
    sensitivities = _by_link(listings.sensitivities.records())
    days = _by_link(listings.days.records())
    entries = []
    for row, record, services in zip(
        listings.links.rows, listings.links.records(), _services(listings), strict=True
    ):
        entry = _strict(record)
        entry["services"] = {name: _strict(service) for name, service in services.items()}
        if "disagreements" in entry:
            entry["disagreements"], entry["doubts"] = row.outcome.disagreements, row.outcome.doubts
            entry["unconfirmed"] = row.outcome.unconfirmed
        for key, nested in (("years", years), ("sensitivities", sensitivities), ("days", days)):
            if row.name in nested:
                entry[key] = [_strict(part) for part in nested[row.name]]
        if extra := row.outcome.link.extra:
            entry["extra"] = extra
        entries.append(entry)
    return entries


def _services(listings: Listings) -> list[dict[str, Record]]:
    """For each row of links, its services by name, streams without the fields of flows."""
    own = [field.key for field in listings.services.fields if field.key not in _OF_THE_LINK]
    of_streams = [key for key in own if not any(word in key for word in ELASTIC_MEASURES)]
    records = listings.services.records()
    return [
        {
            row.service: {
                key: record[key]
                for key in (of_streams if row.kind == "stream" else own)
                if key in record
            }
            for row, record in zip(rows, records, strict=False)
        }
        for rows in listings.services_by_link
    ]


def _demands(listings: Listings) -> list[dict[str, object]]:
    entries: dict[str, dict[str, object]] = {}
    services: dict[str, dict[str, object]] = defaultdict(dict)
    demands = listings.demands
    for row, record, extra in zip(demands.rows, demands.records(), demands.extras, strict=True):
        measures = {key: record.pop(key) for key in _OF_A_DEMAND_SERVICE if key in record}
        if record.pop("service") is not None:
            services[row.name][str(row.service)] = _strict(measures)
        entries[row.name] = _strict(record) | {"services": services[row.name]}
        if extra:
            entries[row.name]["extra"] = extra
    return list(entries.values())


def _by_link(records: Iterable[Record]) -> dict[str, list[Record]]:
    grouped: dict[str, list[Record]] = {}
    for record in records:
        grouped.setdefault(str(record.pop("link")), []).append(record)
    return grouped


def _strict(record: Mapping[str, Value]) -> dict[str, object]:
    return {key: _strict_value(value) for key, value in record.items()}


def _strict_value(value: Value) -> Value:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, date) else value
