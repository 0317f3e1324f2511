"""The coordinates of nodes, and what enters and leaves them, in any file."""

import math
import re
from collections.abc import Mapping
from typing import Any

from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.plans.cell_values import find_notations, read_cell
from dimension.io.plans.draft import Draft, Nodes
from dimension.io.plans.headings import Heading
from dimension.io.plans.rows import note_unused_columns
from dimension.plan.record import Declaration
from dimension.plan.spelling import normalise
from dimension.plan.units import split_unit
from dimension.plan.values import Position, Rate

_KEYS = {
    **dict.fromkeys(("node", "name", "node_name", "label", "site"), "name"),
    **dict.fromkeys(("longitude", "long", "lon", "lng"), "longitude"),
    **dict.fromkeys(("latitude", "lat"), "latitude"),
    "x": "x",
    "y": "y",
    **dict.fromkeys(("enters", "entering", "ingress"), "enters"),
    **dict.fromkeys(("leaves", "leaving", "egress"), "leaves"),
}
TOTALS = ("enters", "leaves")
_TOTAL = Declaration("total", "The measured rate at a node", Rate, (), False, None, since=3)
_LIMITS = {"longitude": 360, "latitude": 90}


def node_key(title: str) -> str | None:
    """The name, the coordinate or the total that a header or an attribute stands for."""
    return _KEYS.get(normalise(split_unit(title)[0]))


def read_position(attributes: Mapping[str, object]) -> Position | None:
    """The position among a node's attributes, if it has one. Raises ValueError for a bad one.

    >>> read_position({"Lat": "53,8", "Lon": "1.55° W"})
    Position(x=-1.55, y=53.8, geographic=True)
    """
    given = {node_key(title): value for title, value in attributes.items() if value != ""}
    for across, up in (("longitude", "latitude"), ("x", "y")):
        if across in given and up in given:
            x, y = (_read_coordinate(name, given[name]) for name in (across, up))
            return Position(x, y, geographic=across == "longitude")
        if across in given or up in given:
            raise ValueError(f"needs both {across} and {up}; give the other")
    return None


def _read_coordinate(name: str, value: object) -> float:
    text = str(value).strip().replace("\N{MINUS SIGN}", "-").replace(",", ".").upper()
    try:
        number = float(re.sub(r"\s*°?\s*[NSEW]?$", "", text))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name}: '{value}' is not a number; write it like '53.8'")
    if abs(number) > _LIMITS.get(name, math.inf):
        raise ValueError(f"{name}: '{value}' is beyond {_LIMITS[name]} degrees; check it")
    return -abs(number) if text.endswith(("S", "W")) else number


def add_node(name: str, cells: Mapping[str, object], nodes: Nodes) -> None:
    """Add a node's position and totals, from its cells by their keys. Raises ValueError."""

    def add(table: dict[str, Any], value: object) -> None:
        if not name:
            raise ValueError("has no name; give it one")
        if table.setdefault(name, value) != value:
            raise ValueError("is there twice; remove one")

    if position := read_position(cells):
        add(nodes.coordinates, position)
    for key in (key for key in TOTALS if cells.get(key, "") != ""):
        try:
            rate = Rate.read(cells[key])
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        add(getattr(nodes, key), rate)


def read_nodes(sheet: Sheet, draft: Draft) -> list[str]:
    """Give the draft each node on a sheet. Returns the faults of the other rows."""
    rows = sheet.filled_rows()
    for header in rows[:20]:
        titles = list(map(cell_text, sheet.rows[header]))
        keys = list(map(node_key, titles))
        needs = ({"longitude", "latitude"}, {"x", "y"}, {"enters"}, {"leaves"})
        if "name" in keys and any(each <= {*keys} for each in needs):
            break
    else:
        fix = "head its columns node, and then latitude and longitude, or enters and leaves"
        return [f"{sheet.source}: has no coordinates or totals, and is not read; {fix}"]
    spelt = list(map(normalise, titles))
    names = spelt.index("node") if "node" in spelt else keys.index("name")
    rows = rows[rows.index(header) + 1 :]
    columns = {key: at for at, key in enumerate(keys) if key and key != "name"}
    filled = {at for row in rows for at, cell in enumerate(sheet.rows[row]) if cell != ""}
    note_unused_columns(sheet, header, sorted(filled - {names, *columns.values()}), draft)
    totals = {
        at: Heading("field", key, split_unit(titles[at])[1], _TOTAL)
        for key, at in columns.items()
        if key in TOTALS
    }
    notations = find_notations(sheet, rows, totals)

    def read(row: int, at: int) -> str:
        text = cell_text(cell := sheet.cell(row, at))
        return read_cell(cell, totals[at], notations[at]) if text and at in totals else text

    nodes, faults = Nodes(), []
    for row in rows:
        name = cell_text(sheet.cell(row, names))
        try:
            add_node(name, {key: read(row, at) for key, at in columns.items()}, nodes)
        except ValueError as error:
            faults.append(f"{sheet.place(row)}: node '{name}': {error}")
    draft.nodes.update(nodes)
    return faults
