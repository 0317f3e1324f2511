"""A saved result's JSON document as tables again, with nothing solved."""

import math
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from dimension.report.questions import list_reports
from dimension.report.render.json import Record
from dimension.report.tables.columns import Listing, OutputField, Row, output_fields
from dimension.report.tables.network import DemandRow, FailureRow


def load_tables(document: Record) -> dict[str, Listing[Row]]:
    """Every table of a document by its key, as the report that wrote it had them.

    A field that an earlier release did not write is empty. Raises LookupError, TypeError or
    ValueError if the document is damaged.
    """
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
        nested = (each | {"link": k["name"]} for k in links for each in k.get(kind.KEY, ()))
        records[kind] = nested if kind.IS_NESTED else document.get(kind.KEY, ())
    currency = document["assumptions"]["settings"].get("currency")
    return {
        kind.KEY: Listing(kind, [_load_row(kind, each) for each in own], currency)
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
    declaring: type = kind
    record = record | dict.fromkeys(record.get("unbounded", ()), math.inf)
    for key, field in output_fields(declaring).items():
        setattr(row, field.attribute, _load_value(field, record.get(key)))
    row.extra = dict(record.get("extra", {}))
    return row


def _load_value(field: OutputField, value: Any) -> object:
    if value is None:
        return None
    return date.fromisoformat(value) if field.kind is date else field.kind(value)
