"""The coordinates of nodes: on a sheet, in a TOML table or among a graph's attributes."""

import math
import re
from collections.abc import Mapping

from dimension.io.cells.sheet import Sheet, shown
from dimension.plan.position import Position
from dimension.plan.spelling import plain
from dimension.plan.units import split_unit

_KEYS = {
    **dict.fromkeys(("node", "name", "node_name", "label", "site"), "name"),
    **dict.fromkeys(("longitude", "long", "lon", "lng"), "longitude"),
    **dict.fromkeys(("latitude", "lat"), "latitude"),
    "x": "x",
    "y": "y",
}
_LIMITS = {"longitude": 360, "latitude": 90}
_DEGREES = re.compile(r"(?i)(.*?)\s*°?\s*([NSEW]?)")


def key_of(title: str) -> str | None:
    """Which of name, longitude, latitude, x and y a header or an attribute stands for."""
    return _KEYS.get(plain(split_unit(title)[0]))


def position_in(attributes: Mapping[str, object]) -> Position | None:
    """The position among a node's attributes, if it has one. Raises ValueError for a bad one.

    >>> position_in({"Lat": "53,8", "Lon": "1.55° W"})
    Position(x=-1.55, y=53.8, geographic=True)
    """
    given = {key_of(title): value for title, value in attributes.items() if value != ""}
    for across, up in (("longitude", "latitude"), ("x", "y")):
        if across in given and up in given:
            x, y = (_coordinate(name, given[name]) for name in (across, up))
            return Position(x, y, geographic=across == "longitude")
        if across in given or up in given:
            raise ValueError(f"needs both {across} and {up}; give the other")
    return None


def _coordinate(name: str, value: object) -> float:
    match = _DEGREES.fullmatch(str(value).strip().replace("\N{MINUS SIGN}", "-"))
    try:
        number = float(match[1].replace(",", ".") if match else "")
    except ValueError:
        number = math.nan
    if not match or not math.isfinite(number):
        raise ValueError(f"{name}: '{value}' is not a number; write it like '53.8'")
    if abs(number) > _LIMITS.get(name, math.inf):
        raise ValueError(f"{name}: '{value}' is beyond {_LIMITS[name]} degrees; check it")
    return -abs(number) if match[2].upper() in ("S", "W") else number


def sheet_positions(sheet: Sheet) -> tuple[dict[str, Position], list[str]]:
    """The position of each node on a sheet, and the faults of the rows that are left out."""
    rows = sheet.filled_rows()
    for header in rows[:20]:
        titles = list(map(shown, sheet.rows[header]))
        keys = list(map(key_of, titles))
        if "name" in keys and ({"longitude", "latitude"} <= {*keys} or {"x", "y"} <= {*keys}):
            break
    else:
        fix = "head its columns node, latitude and longitude"
        return {}, [f"{sheet.source}: has no coordinates, and is not read; {fix}"]
    spelt = list(map(plain, titles))
    names = spelt.index("node") if "node" in spelt else keys.index("name")
    positions: dict[str, Position] = {}
    faults = []
    for row in rows[rows.index(header) + 1 :]:
        name = shown(sheet.cell(row, names))
        try:
            position = position_in(dict(zip(titles, map(shown, sheet.rows[row]), strict=False)))
            if name and position and positions.setdefault(name, position) != position:
                raise ValueError("is there twice; remove one")
        except ValueError as error:
            faults.append(f"{sheet.place(row)}: node '{name}': {error}")
    return positions, faults
