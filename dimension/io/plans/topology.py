"""The links of a network from a GraphML or GML file."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from xml.etree.ElementTree import ParseError, tostring

from dimension.errors import InputError
from dimension.io.cells.text import decoded
from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import kind_of
from dimension.io.plans.nodes import position_in
from dimension.plan.faults import Part
from dimension.plan.spelling import folded, plain
from dimension.plan.units import split_unit

if TYPE_CHECKING:
    from networkx import MultiGraph

Edge: TypeAlias = tuple[str, str, dict[str, Any]]

SUFFIXES = (".graphml", ".gml", ".xml")
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_SPEEDS = ("capacity", "bandwidth", "speed")


class Topology:
    """A graph file. It has links, with their speeds and metrics where it gives them."""

    def __init__(self, path: Path, content: bytes, draft: Draft) -> None:
        self.path, self._content, self._draft = path, content, draft

    def settings(self) -> dict[str, Entry]:
        """A graph has none."""
        return {}

    def has(self, part: Part) -> bool:
        """Whether the file has records of this part."""
        return part == "link"

    def records(self, part: Part) -> list[Entry]:
        """The links, named from-to; parallel ones are numbered from the second on."""
        if part != "link":
            return []
        edges = self._edges(self._graph())
        seen: Counter[str] = Counter()
        entries = []
        for start, end, values in edges:
            seen[name := f"{start}-{end}"] += 1
            name += f" #{seen[name]}" if seen[name] > 1 else ""
            values = {"name": name, "from": start, "to": end, **values}
            entries.append(Entry(values, partial(_place, self.path)))
        unknown = sum("capacity" not in entry.values for entry in entries)
        if 0 < unknown < len(entries):
            self._note(f"gives no speed for {unknown} of its {len(entries)} links")
        return entries

    def _note(self, text: str) -> None:
        self._draft.notes.append(f"{self.path}: {text}")

    def _graph(self) -> "MultiGraph[Any]":
        import networkx

        try:
            if self.path.suffix.lower() != ".gml":
                with warnings.catch_warnings(action="ignore"):  # about attributes with no type
                    graph = networkx.read_graphml(io.BytesIO(self._flat()), force_multigraph=True)
            else:
                text = decoded(self.path, self._content)
                self._draft.notes += text.notes
                # Files with parallel links seldom declare them, and networkx insists.
                gml = re.sub(r"(?m)^\s*multigraph\s+\d\s*$", "", str(text))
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

    def _flat(self) -> bytes:
        """The GraphML with the nodes and edges of nested graphs moved into the outermost."""
        from defusedxml.ElementTree import fromstring

        try:
            root = fromstring(self._content)
        except ParseError:  # perhaps saved again in another encoding than the one it declares
            text = decoded(self.path, self._content)
            self._draft.notes += text.notes
            root = fromstring(str(text))
        outermost = root.findall("{*}graph")
        if outermost[1:]:
            self._note(f"has {len(outermost)} graphs side by side; only the first is read")
        for graph in outermost[:1]:
            members = [*graph.iterfind(".//{*}node"), *graph.iterfind(".//{*}edge")]
            members += graph.iterfind(".//{*}hyperedge")  # to be refused, and not to vanish
            for member in members:
                member.attrib.pop("yfiles.foldertype", None)
                member[:] = [child for child in member if not child.tag.endswith("graph")]
            graph[:] = [*graph.iterfind("{*}data"), *members]
        if not root.tag.startswith("{"):
            root.set("xmlns", _GRAPHML)
        flat: bytes = tostring(root)
        return flat

    def _place_nodes(self, graph: "MultiGraph[Any]", names: Mapping[Hashable, str]) -> None:
        for node, data in graph.nodes(data=True):
            drawn = data.get("graphics")
            try:
                position = position_in(drawn | data if isinstance(drawn, dict) else data)
            except ValueError as error:
                self._note(f"node '{names[node]}' is not placed on the map: {error}")
                continue
            if position and not position.geographic and ("shape_type" in data or drawn):
                position = position._replace(y=-position.y)  # drawings count from the top
            if position and graph.degree(node):
                self._draft.coordinates.setdefault(names[node], position)

    def _edges(self, graph: "MultiGraph[Any]") -> list[Edge]:
        """The edges between two nodes. Two opposite arcs are one full-duplex link."""
        names = self._node_names(dict(graph.nodes(data=True)))
        self._place_nodes(graph, names)
        defaults = graph.graph.get("edge_default", {})
        edges: list[Edge] = []
        unpaired: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for source, target, data in graph.edges(data=True):
            start, end, values = names[source], names[target], _link_values(defaults | data)
            if "weight" in data and "metric" not in values:
                self._note("edge weights are not used; call them 'metric' to route by them")
            if start == end:
                self._note(f"the loop at '{start}' carries nothing, and is left out")
            elif graph.is_directed() and unpaired.get((end, start)):
                first = unpaired[end, start].pop(0)
                if first.get("capacity") and values.get("capacity") not in (
                    None,
                    first["capacity"],
                ):
                    first["reverse_capacity"] = values["capacity"]
                    values["capacity"] = first["capacity"]
                if values != {name: v for name, v in first.items() if name != "reverse_capacity"}:
                    self._note(f"the two directions of {end}-{start} differ; the first is used")
            else:
                unpaired.setdefault((start, end), []).append(values)
                edges.append((start, end, values))
        if graph.is_directed() and any(unpaired.values()):
            self._note("has one-way edges; each is taken as a full-duplex link")
        return edges

    def _node_names(self, nodes: Mapping[Hashable, Mapping[str, Any]]) -> dict[Hashable, str]:
        """Each node's label, with its id added where another has the same label."""
        labels = {
            node: str(data.get("label", data.get("name", ""))).strip() or str(node)
            for node, data in nodes.items()
        }
        counts = Counter(folded(label) for label in labels.values())
        for node, label in labels.items():
            if counts[folded(label)] > 1:
                labels[node] = f"{label} ({node})"
                self._note(f"several nodes are labelled '{label}'; each is named '{label} (ID)'")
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
        if plain(name) in _SPEEDS and value:
            values["capacity"] = f"{value} {unit}".strip()
        elif plain(name) in ("srlg", "shared_risk") and value != "":
            values["shared_risk"] = value
        elif plain(name) == "delay" and kind_of(delay := f"{value} {unit}".strip()) == "time":
            values["delay"] = delay
        elif plain(name) == "metric":
            values["metric"] = value
    return values


def _place(path: Path, _field: str) -> str:
    return str(path)
