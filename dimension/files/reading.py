"""Reading a plan."""

import csv
import re
import tomllib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from dimension.plan.fields import Link
from dimension.plan.plan import Plan, Settings
from dimension.plan.record import declarations


def _rows(path: Path) -> list[dict[str, Any]]:
    rows = []
    for row in csv.DictReader(path.read_text().splitlines()):
        values = {}
        for header, cell in row.items():
            name, _, unit = re.sub(r"\)$", "", header).partition(" (")
            if cell:
                values["name" if name in ("link", "service") else name] = f"{cell} {unit}".strip()
        rows.append(values)
    return rows


def _parts(path: Path) -> dict[str, Any]:
    if path.suffix == ".toml":
        parts = tomllib.loads(path.read_text())
        parts["services"] = [{"name": n, **s} for n, s in parts.pop("service", {}).items()]
        parts["links"], parts["demands"] = parts.pop("link", []), parts.pop("demand", [])
        return parts
    rows, fields = _rows(path), declarations(Link)
    links = [
        {n: v for n, v in row.items() if n in fields}
        | {"load": {n: v for n, v in row.items() if n not in fields}}
        for row in rows
    ]
    return {"links": links}


def _services(path: str | PathLike[str] | None) -> dict[str, Any]:
    if path is None:
        return {}
    path = Path(path)
    return {"services": _parts(path)["services"] if path.suffix == ".toml" else _rows(path)}


def read_plan(
    path: str | PathLike[str],
    *,
    services: str | PathLike[str] | None = None,
    demands: str | PathLike[str] | None = None,
    **settings: object,
) -> Plan:
    """Read a plan from TOML or CSV."""
    given = {name: value for name, value in settings.items() if value is not None}
    return Plan(**_parts(Path(path)) | _services(services) | given)


def plan_from_loads(
    loads: Iterable[str], *, services: str | PathLike[str] | None = None, **fields: Any
) -> Plan:
    """A plan of one link, from texts such as ``voice=120Erl``."""
    fields = {name: value for name, value in fields.items() if value is not None}
    settings = {name: fields.pop(name) for name in declarations(Settings) if name in fields}
    link = Link(**{"name": "link", "load": dict(load.split("=", 1) for load in loads), **fields})
    return Plan(links=[link], **_services(services), **settings)
