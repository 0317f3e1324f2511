"""A report for programs: its JSON document, written and loaded again, and a flat table for CSV."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any, TypeAlias

from dimension.notes import Note
from dimension.report.base import AnyReport
from dimension.report.questions import list_reports
from dimension.report.tables.columns import Listing, Row
from dimension.report.tables.network import DemandRow, FailureRow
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
    others = (key for key in tables if key not in ("links", "services", "demands"))
    return {
        "format": FORMAT,
        "command": report.COMMAND,
        "headline": report.headline,
        "meets_targets": report.meets_targets,
        "links": _nest_under_links(report),
        "demands": _nest_under_demands(tables["demands"]),
        **{key: [*_list_entries(tables[key])] for key in others if not tables[key].kind.IS_NESTED},
        "assumptions": {"services": assumed.services, "settings": assumed.settings},
        "notes": list(map(report.word, report.notes)),
        "note_kinds": list(map(classify_note, report.notes)),
    }


def classify_note(note: str) -> Record:
    """The code and link of a note. Text that was saved without them has the code ``saved``."""
    return {"code": getattr(note, "code", "saved"), "link": getattr(note, "link", None)}


def dump_document(document: Record) -> str:
    """Strict JSON. An infinite value is null, and its key is listed beside it as ``unbounded``."""
    return json.dumps(_make_strict(document), indent=2, allow_nan=False, default=date.isoformat)


def flatten_links(links: Listing[Row], document: Record) -> Table:
    """The links, each with its services and dates beside it, as `web.blocking`, `2030.port_bps`."""
    table, beside, skipped = links.tabulate_by_key(), [], ("date", "unbounded")
    for entry in document["links"]:
        years = {str(year["date"])[:4]: year for year in entry.get("years", ())}
        months = {str(month["date"])[:7]: month for month in entry.get("months", ())}
        parts = (entry["services"] | years | months).items()
        cells = ((name, key, value) for name, part in parts for key, value in part.items())
        beside.append({f"{name}.{key}": value for name, key, value in cells if key not in skipped})
    keys = list(dict.fromkeys(key for record in beside for key in record))
    rows = [(*row, *map(record.get, keys)) for row, record in zip(table.rows, beside, strict=True)]
    return Table(table.name, [*table.columns, *map(Column, keys)], rows)


def _list_entries(table: Listing[Row]) -> Iterator[Record]:
    """Each row by key, with the planner's own columns under ``extra``."""
    for row, record in zip(table.rows, table.records(), strict=True):
        record |= {key: getattr(row, key) for key in row.BY_LINK}
        yield record | {"extra": dict(row.extra)} if row.extra else record


def _nest_under_links(report: AnyReport) -> list[Record]:
    """Each link with its services by name, streams without the fields of flows, and its rows."""
    services = report.tables["services"]
    own = [key for key in services.kind.FIELDS if key not in _OF_THE_LINK]
    of_streams = [key for key in own if not any(word in key for word in ELASTIC_MEASURES)]
    nested: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for key, table in report.tables.items():
        for record in table.records() if table.kind.IS_NESTED else ():
            nested[record.pop("link")][key].append(record)
    entries, records = list(_list_entries(report.links)), services.records()
    for row, entry in zip(report.links.rows, entries, strict=True):
        entry["services"] = {}
        for service, record in zip(row.services, records, strict=False):
            keys = of_streams if service.kind == "stream" else own
            entry["services"][service.service] = {key: record[key] for key in keys if key in record}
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


class SavedReport:
    """What a JSON document keeps of the `Report` that wrote it, under the same names.

    A field that an earlier release did not write is empty. Raises LookupError, TypeError or
    ValueError if the document is damaged. The `added` notes come before its own.
    """

    def __init__(self, document: Record, added: Iterable[Note] = ()) -> None:
        texts = document["notes"]
        kinds = zip(texts, document.get("note_kinds") or map(classify_note, texts), strict=True)
        own = (Note(kind["code"], "{text}", kind["link"], text=text) for text, kind in kinds)
        self.notes: tuple[str, ...] = (*added, *own)
        notes = {"notes": [*self.notes], "note_kinds": [*map(classify_note, self.notes)]}
        self.document, self.COMMAND = document | notes, str(document["command"])
        self.tables = _load_tables(document)
        self.links: Listing[Any] = self.tables["links"]
        self.headline = str(document.get("headline", f"A result of 'dimension {self.COMMAND}'."))
        self.meets_targets = bool(document["meets_targets"])


def _load_tables(document: Record) -> dict[str, Listing[Row]]:
    report, links = list_reports()[document["command"]], document["links"]
    link_row = vars(report)["LINK_ROW"]
    failures = (
        {"links_set": len(each["sets"]), "demands_cut_off": len(each["cut_off"])} | each
        for each in document["failures"]
    )
    records: dict[type[Row], Iterable[Record]] = {
        link_row: links,
        link_row.SERVICE_ROW: _list_services(links),
        DemandRow: _list_demands(document["demands"]),
        FailureRow: failures,
    }
    for kind in report.OWN_ROWS:
        nested = [each | {"link": k["name"]} for k in links for each in k.get(kind.KEY, ())]
        records[kind] = nested if kind.IS_NESTED else document.get(kind.KEY, ())
    currency = document["assumptions"]["settings"].get("currency")
    call_rates = {k["name"]: float(k["channel_bps"]) for k in links if k.get("channel_bps")}
    return {
        kind.KEY: Listing(kind, [_load_row(kind, each) for each in own], currency, call_rates)
        for kind, own in records.items()
    }


def _list_services(links: Iterable[Record]) -> Iterator[Record]:
    for link in links:
        shared = {"link": link["name"], "policy": link["policy"]}
        for name, service in link["services"].items():
            yield service | shared | {"service": name, "capacity_bps": link["capacity_bps"]}


def _list_demands(demands: Iterable[Record]) -> Iterator[Record]:
    for demand in demands:
        for name, measures in (demand["services"] or {None: {}}).items():
            yield demand | measures | {"service": name}


def _load_row(kind: type[Row], record: Record) -> Row:
    """A row that has its columns, and none of what it was once made from."""
    row = object.__new__(kind)
    record = record | dict.fromkeys(record.get("unbounded", ()), math.inf)
    for key, field in kind.FIELDS.items():
        if (value := record.get(key)) is not None:
            read: Callable[[Any], object] = date.fromisoformat if field.kind is date else field.kind
            setattr(row, field.attribute, read(value))
    for key in kind.BY_LINK:
        setattr(row, key, dict(record.get(key, {})))
    row.extra = dict(record.get("extra", {}))
    return row
