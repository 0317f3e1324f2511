"""Networks: the links of a GraphML or GML file, and the coordinates of nodes in any file."""

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from xml.etree.ElementTree import ParseError, tostring

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.cells.text import decode_text
from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import kind_of
from dimension.plan.spelling import fold, normalise
from dimension.plan.units import split_unit
from dimension.plan.values import Position

if TYPE_CHECKING:
    from networkx import MultiGraph

Edge: TypeAlias = tuple[str, str, dict[str, Any]]

GRAPH_SUFFIXES = (".graphml", ".gml", ".xml")
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_SPEEDS = ("capacity", "bandwidth", "speed")
_KEYS = {
    **dict.fromkeys(("node", "name", "node_name", "label", "site"), "name"),
    **dict.fromkeys(("longitude", "long", "lon", "lng"), "longitude"),
    **dict.fromkeys(("latitude", "lat"), "latitude"),
    "x": "x",
    "y": "y",
}
_LIMITS = {"longitude": 360, "latitude": 90}


def node_key(title: str) -> str | None:
    """Which of name, longitude, latitude, x and y a header or an attribute stands for."""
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


def place_nodes(sheet: Sheet, draft: Draft) -> list[str]:
    """Give the draft each position on a sheet of nodes. Returns the faults of the other rows."""
    rows = sheet.filled_rows()
    for header in rows[:20]:
        titles = list(map(cell_text, sheet.rows[header]))
        keys = list(map(node_key, titles))
        if "name" in keys and ({"longitude", "latitude"} <= {*keys} or {"x", "y"} <= {*keys}):
            break
    else:
        fix = "head its columns node, latitude and longitude"
        return [f"{sheet.source}: has no coordinates, and is not read; {fix}"]
    spelt = list(map(normalise, titles))
    names = spelt.index("node") if "node" in spelt else keys.index("name")
    positions: dict[str, Position] = {}
    faults = []
    for row in rows[rows.index(header) + 1 :]:
        name = cell_text(sheet.cell(row, names))
        try:
            position = read_position(
                dict(zip(titles, map(cell_text, sheet.rows[row]), strict=False))
            )
            if name and position and positions.setdefault(name, position) != position:
                raise ValueError("is there twice; remove one")
        except ValueError as error:
            faults.append(f"{sheet.place(row)}: node '{name}': {error}")
    draft.coordinates |= positions
    return faults


class GraphReader:
    """A GraphML or GML file. The positions of its nodes, and any notes, go to the draft."""

    def __init__(self, path: Path, content: bytes, draft: Draft) -> None:
        self.path, self._content, self._draft = path, content, draft

    def links(self) -> list[Entry]:
        """The links, named from-to; parallel ones are numbered from the second on."""
        seen: Counter[str] = Counter()
        entries = []
        for start, end, values in self._read_edges(self._parse()):
            seen[name := f"{start}-{end}"] += 1
            name += f" #{seen[name]}" if seen[name] > 1 else ""
            values = {"name": name, "from": start, "to": end, **values}
            entries.append(Entry(values, str(self.path)))
        unknown = sum("capacity" not in entry.values for entry in entries)
        if 0 < unknown < len(entries):
            text = "gives no speed for {unknown} of its {count} links"
            self._note("no-speed", text, unknown=unknown, count=len(entries))
        return entries

    def _note(self, code: str, template: str, **values: object) -> None:
        self._draft.note(code, self.path, template, **values)

    def _decode(self) -> str:
        text = decode_text(self.path, self._content)
        self._draft.notes += text.notes
        return str(text)

    def _parse(self) -> "MultiGraph[Any]":
        import networkx

        try:
            if self.path.suffix.lower() != ".gml":
                flat = io.BytesIO(self._flatten())
                with warnings.catch_warnings(action="ignore"):  # about attributes with no type
                    graph = networkx.read_graphml(flat, force_multigraph=True)
            else:
                # Files with parallel links seldom declare them, and networkx insists.
                gml = re.sub(r"(?m)^\s*multigraph\s+\d\s*$", "", self._decode())
                if not re.search(r"\bmultigraph\s+\d", gml):
                    gml = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", gml, count=1)
                graph = networkx.parse_gml(gml, label="id")
        except InputError:
            raise
        except (
            *(networkx.NetworkXError, ParseError, RecursionError),
            *(LookupError, ValueError, TypeError, AttributeError),
        ) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{self.path}: cannot be read as a graph: {cause}") from None
        return networkx.MultiDiGraph(graph) if graph.is_directed() else networkx.MultiGraph(graph)

    def _flatten(self) -> bytes:
        """The GraphML with the nodes and edges of nested graphs moved into the outermost."""
        from defusedxml.ElementTree import fromstring

        try:
            root = fromstring(self._content)
        except ParseError:  # perhaps saved again in another encoding than the one it declares
            root = fromstring(self._decode())
        outermost = root.findall("{*}graph")
        if outermost[1:]:
            text = "has {count} graphs side by side; only the first is read"
            self._note("several-graphs", text, count=len(outermost))
        for graph in outermost[:1]:
            members = [*graph.iterfind(".//{*}node"), *graph.iterfind(".//{*}edge")]
            members += graph.iterfind(".//{*}hyperedge")  # to be refused, and not to vanish
            for member in members:
                member.attrib.pop("yfiles.foldertype", None)
                member[:] = [child for child in member if not child.tag.endswith("graph")]
            graph[:] = [*graph.iterfind("{*}data"), *members]
        if not root.tag.startswith("{"):
            root.set("xmlns", _GRAPHML)
        return tostring(root)

    def _place_nodes(self, graph: "MultiGraph[Any]", names: Mapping[Hashable, str]) -> None:
        for node, data in graph.nodes(data=True):
            drawn = data.get("graphics")
            try:
                position = read_position(drawn | data if isinstance(drawn, dict) else data)
            except ValueError as error:
                text = "node '{node}' is not placed on the map: {cause}"
                self._note("unplaced-node", text, node=names[node], cause=str(error))
                continue
            if position and not position.geographic and ("shape_type" in data or drawn):
                position = position._replace(y=-position.y)  # drawings count from the top
            if position and graph.degree(node):
                self._draft.coordinates.setdefault(names[node], position)

    def _read_edges(self, graph: "MultiGraph[Any]") -> list[Edge]:
        """The edges between two nodes. Two opposite arcs are one full-duplex link."""
        names = self._name_nodes(dict(graph.nodes(data=True)))
        self._place_nodes(graph, names)
        defaults = graph.graph.get("edge_default", {})
        edges: list[Edge] = []
        unpaired: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for source, target, data in graph.edges(data=True):
            start, end, values = names[source], names[target], _link_values(defaults | data)
            if "weight" in data and "metric" not in values:
                text = "edge weights are not used; call them 'metric' to route by them"
                self._note("weights", text)
            if start == end:
                self._note("loop", "the loop at '{at}' carries nothing, and is left out", at=start)
            elif graph.is_directed() and unpaired.get((end, start)):
                first = unpaired[end, start].pop(0)
                if (own := first.get("capacity")) and values.get("capacity", own) != own:
                    first["reverse_capacity"], values["capacity"] = values["capacity"], own
                if values != {name: v for name, v in first.items() if name != "reverse_capacity"}:
                    text = "the two directions of {link} differ; the first is used"
                    self._note("unlike-arcs", text, link=f"{end}-{start}")
            else:
                unpaired.setdefault((start, end), []).append(values)
                edges.append((start, end, values))
        if graph.is_directed() and any(unpaired.values()):
            self._note("one-way-edges", "has one-way edges; each is taken as a full-duplex link")
        return edges

    def _name_nodes(self, nodes: Mapping[Hashable, Mapping[str, Any]]) -> dict[Hashable, str]:
        """Each node's label, with its id added where another has the same label."""
        labels = {
            node: str(data.get("label", data.get("name", ""))).strip() or str(node)
            for node, data in nodes.items()
        }
        counts = Counter(fold(label) for label in labels.values())
        for node, label in labels.items():
            if counts[fold(label)] > 1:
                labels[node] = f"{label} ({node})"
                text = "several nodes are labelled '{label}'; each is named '{label} (ID)'"
                self._note("repeated-label", text, label=label)
        return labels


def _link_values(data: Mapping[str, Any]) -> dict[str, Any]:
    """The capacity, metric, delay and shared risks among an edge's attributes."""
    values: dict[str, Any] = {}
    if speed := data.get("LinkSpeedRaw"):  # the Internet Topology Zoo's, in bits a second
        values["capacity"] = f"{speed} b/s"
    elif data.get("LinkSpeedUnits") and re.fullmatch(r"[\d.]+", str(data.get("LinkSpeed"))):
        values["capacity"] = f"{data['LinkSpeed']} {data['LinkSpeedUnits']}b/s"
    for attribute, value in data.items():
        name, unit = split_unit(attribute)
        if normalise(name) in _SPEEDS and value:
            values["capacity"] = f"{value} {unit}".strip()
        elif normalise(name) in ("srlg", "shared_risk") and value != "":
            values["shared_risk"] = value
        elif normalise(name) == "delay" and kind_of(delay := f"{value} {unit}".strip()) == "time":
            values["delay"] = delay
        elif normalise(name) == "metric":
            values["metric"] = value
    return values
