"""The figures of each link that are compared, from a plan, a result or a saved report."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from dimension import api
from dimension.errors import InputError
from dimension.io.cells.text import read_bytes
from dimension.io.plans.reading import read_plan
from dimension.io.saved import saved_report
from dimension.plan.plan import Plan
from dimension.report import Result
from reports.delimited import unguard

Source: TypeAlias = str | PathLike[str] | Plan | Result
Record: TypeAlias = Mapping[str, Any]

#: The field in which each command gives the installed capacity.
_INSTALLED = {"size": "installed_bps"} | dict.fromkeys(
    ("check", "simulate", "forecast"), "capacity_bps"
)


@dataclass(frozen=True)
class Figures:
    """One link in one source; None where the source does not say.

    `price` is that of the port that it needs, and `spend` that of all its orders in the forecast.
    Where its directions differ in capacity, the load is that of the tighter `direction`. It has 0
    `members` if it is known to have no capacity.
    """

    load_bps: float | None = None
    needed_bps: float | None = None
    installed_bps: float | None = None
    runs_out: date | None = None
    price: float | None = None
    monthly_price: float | None = None
    spend: float | None = None
    reverse_needed_bps: float | None = None
    reverse_installed_bps: float | None = None
    members: float | None = None
    direction: str | None = None


@dataclass(frozen=True)
class Snapshot:
    """The links of one source by name, and the files that it was read from.

    It `is_forecast` if a link with no date of running out is known to last, over the `horizon` of
    a first month and a number of years.
    """

    links: Mapping[str, Figures]
    is_forecast: bool
    currency: str | None = None
    files: tuple[Path, ...] = ()
    defects: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    horizon: tuple[str, int] | None = None


@dataclass(frozen=True)
class Solving:
    """The arguments of `read_plan`, those of `forecast` alone, and those that it shares."""

    reading: Mapping[str, Any]
    ahead: Mapping[str, Any]
    shared: Mapping[str, Any]


def snapshot(source: Source, solving: Solving) -> Snapshot:
    """The figures of a result, or of a JSON or CSV report, as they stand; of others, as solved.

    A report workbook is solved with the options that it was made with.
    """
    if isinstance(source, Result):
        return _of_results([source])
    if isinstance(source, Plan):
        return _solved(source, solving, {})
    path = Path(source)
    try:
        if (document := _saved_document(path)) is not None:
            return replace(_of_documents([document]), files=(path,))
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError, csv.Error) as error:
        if isinstance(error, InputError):
            raise
        fix = "give a plan, or a file that -o wrote"
        raise InputError(f"{path}: is not a whole report of dimension; {fix}") from None
    report = saved_report(path)
    return _solved(read_plan(path, **solving.reading), solving, report.options if report else {})


def _saved_document(path: Path) -> Record | None:
    """A JSON report, or a CSV report in the same form; None for any other file."""
    content = read_bytes(path)
    if path.suffix.lower() == ".json":
        document: Record = json.loads(content)
        return document
    if not content.removeprefix(b"\xef\xbb\xbf").startswith(b"name,policy,meets_targets,load_bps"):
        return None
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    signs = {"installed_bps": "size", "runs_out": "forecast", "headroom": "check"}
    command = next((command for key, command in signs.items() if key in rows[0]), "other")
    links = []
    for row in rows:
        needs = [
            value for key, value in row.items() if key[:4].isdigit() and key[4:] == ".capacity_bps"
        ]
        years = [{"capacity_bps": need} for need in needs]
        links.append({**row, "name": unguard(row["name"]), "years": years})
    return {"command": command, "links": links}


def _solved(plan: Plan, solving: Solving, saved: Mapping[str, str]) -> Snapshot:
    """A plan sized and forecast, with the options that were `saved` unless others are given."""
    shared = {"exact": saved.get("exact") == "yes", **solving.shared}
    end_to_end = shared.pop("end_to_end", saved.get("targets") == "end to end")
    results = [api.size(plan, end_to_end=end_to_end, **shared)]
    ahead: dict[str, Any] = {n: saved[n] for n in ("start", "budget_per_year") if n in saved}
    ahead |= {"years": int(saved["years"])} if "years" in saved else {}
    if own := {n.removesuffix(".growth"): v for n, v in saved.items() if n.endswith(".growth")}:
        ahead["growth"] = own
    ahead |= {name: value for name, value in solving.ahead.items() if value is not None}
    as_set = results[0].plan
    grows = any(each.growth for records in (as_set.services, as_set.links) for each in records)
    if grows or "growth" in ahead or as_set.prices or as_set.monthly_prices:
        results.append(api.forecast(plan, **ahead, **shared))
    return replace(_of_results(results), notes=as_set.notes)


def _of_results(results: list[Result]) -> Snapshot:
    found = _of_documents(json.loads(result.to_json()) for result in results)
    defects = tuple(dict.fromkeys(line for result in results for line in result.defects))
    return replace(found, files=results[0].plan.sources, defects=defects)


def _of_documents(documents: Iterable[Record]) -> Snapshot:
    """The figures in the JSON of some questions about one plan; the first to give each counts."""
    links: dict[str, dict[str, Any]] = defaultdict(dict)
    is_forecast, currency, horizon = False, None, None
    for document in documents:
        command, spend = document["command"], defaultdict[str, float](float)
        is_forecast |= command == "forecast"
        settings = document.get("assumptions", {}).get("settings", {})
        currency = settings.get("currency")
        if "start" in settings:
            horizon = settings["start"], int(settings["years"])
        for order in document.get("orders", ()):
            spend[order["link"]] += order.get("price", 0.0) * order["funded"]
        for link in document["links"]:
            name, given = str(link["name"]), _figures(link, command)
            given |= {"spend": spend[name]} if "orders" in document else {}
            links[name] = {key: v for key, v in given.items() if v is not None} | links[name]
    figures = {name: Figures(**given) for name, given in links.items()}
    return Snapshot(figures, is_forecast, currency, horizon=horizon)


def _figures(link: Record, command: str) -> dict[str, float | date | str | None]:
    def number(record: Record, key: str) -> float | None:
        return None if record.get(key) in (None, "") else float(record[key])

    needed, have = number(link, "needed_bps"), _INSTALLED.get(command, "")
    installed, back = number(link, have), number(link, f"reverse_{have}")
    if command == "size":
        needed = number(link, "capacity_bps")
    elif back:  # what the others give is then for both directions at once
        needed = None
    elif years := link.get("years"):
        needed = number(years[0], "capacity_bps")
    members = number(link, "installed_members") or float(bool(installed))
    return {
        "reverse_needed_bps": number(link, "reverse_capacity_bps") if command == "size" else None,
        "reverse_installed_bps": back,
        "members": members if have else None,
        "direction": link.get("direction") if back else None,
        "load_bps": float(link["load_bps"]),
        "needed_bps": needed,
        "installed_bps": installed,
        "runs_out": date.fromisoformat(link["runs_out"]) if link.get("runs_out") else None,
        "price": number(link, "price"),
        "monthly_price": number(link, "monthly_price"),
    }
