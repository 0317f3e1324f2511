"""The links of a GraphML or GML file."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

from dimension.errors import InputError
from dimension.io.cells.text import decode_text
from dimension.io.plans.draft import Draft, Entry
from dimension.io.plans.headings import kind_of
from dimension.io.plans.nodes import read_position
from dimension.plan import limits
from dimension.plan.spelling import fold, normalise
from dimension.plan.units import split_unit
from dimension.plan.values import Groups

if TYPE_CHECKING:
    from networkx import MultiGraph

Edge: TypeAlias = tuple[str, str, dict[str, Any]]

GRAPH_SUFFIXES = (".graphml", ".gml", ".xml")
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_EDGE = re.compile(rb"<(?:\w+:)?edge\s|edge\s*\[")
_ANY_ARC = re.compile(rb"""(?i)["']directed["']|directed\s*=?\s*["']?(?:1|true)""")
_SPEEDS = ("capacity", "bandwidth", "speed")
#: The attributes that only name or draw an edge, and those that are read in a way of their own.
_NO_FIELDS = re.compile(r"(?i)id|key|directed|weight|label|(label)?graphics|LinkSpeed(Raw|Units)?")


class GraphReader:
    """A GraphML or GML file. The positions of its nodes, and any notes, go to the draft."""

    def __init__(self, path: Path, content: bytes, draft: Draft) -> None:
        self.path, self._content, self._draft = path, content, draft

    def links(self) -> list[Entry]:
        """The links, named from-to; parallel ones are numbered from the second on."""
        self._count_edges()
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

    def _count_edges(self) -> None:
        """Refuse a graph with too many edges, before it is parsed. Two arcs may be one link."""
        limit, edges = limits.RECORDS["link"], sum(1 for _ in _EDGE.finditer(self._content))
        if edges > limit.most and (edges > 2 * limit.most or not _ANY_ARC.search(self._content)):
            raise InputError(f"{self.path}: {limit.describe(edges, 'edges')}")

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
                graph = self._parse_gml()
        except InputError:
            raise
        except (
            *(networkx.NetworkXError, ParseError, RecursionError),
            *(LookupError, ValueError, TypeError, AttributeError),
        ) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{self.path}: cannot be read as a graph: {cause}") from None
        return networkx.MultiDiGraph(graph) if graph.is_directed() else networkx.MultiGraph(graph)

    def _parse_gml(self) -> Any:
        """The graph, which is directed if any edge is. Each edge says whether it is `directed`."""
        import networkx

        def parse(flags: str) -> Any:
            text = re.sub(r"\bgraph\s*\[", f"graph [ {flags} ", gml, count=1)
            return networkx.parse_gml(text, label="id")

        gml = self._decode()
        graph = parse("multigraph 1")  # files with parallel links seldom say so, as networkx needs
        default = graph.is_directed()
        if not default and any(_is_arc(data) for *_, data in graph.edges(data=True)):
            graph = parse("multigraph 1 directed 1")
        for *_, data in graph.edges(data=True):
            data.setdefault("directed", default)
        return graph

    def _flatten(self) -> bytes:
        """The GraphML as networkx reads it rightly: one graph, which is directed if any edge is."""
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
            _mark_arcs(root, graph)
            for member in members:
                member.attrib.pop("yfiles.foldertype", None)
                member[:] = [child for child in member if not child.tag.endswith("graph")]
            graph[:] = [*graph.iterfind("{*}data"), *members]
        for key in root.iterfind("{*}key"):
            key[:] = [default for default in key if (default.text or "").strip()]
            if key.get("for", "all") == "all":  # networkx would give its default to nothing
                key.set("for", "edge")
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
                self._draft.nodes.coordinates.setdefault(names[node], position)

    def _read_edges(self, graph: "MultiGraph[Any]") -> list[Edge]:
        """The edges between two nodes. Two opposite arcs are one full-duplex link."""
        names = self._name_nodes(dict(graph.nodes(data=True)))
        self._place_nodes(graph, names)
        defaults = graph.graph.get("edge_default", {})
        edges: list[Edge] = []
        unpaired: dict[tuple[str, str], list[dict[str, Any]]] = {}
        unused: set[str] = set()
        for source, target, own in graph.edges(data=True):
            start, end, data = names[source], names[target], defaults | own
            values = _link_values(data, unused)
            if "weight" in data and "metric" not in values:
                text = "edge weights are not used; call them 'metric' to route by them"
                self._note("weights", text)
            if start == end:
                self._note("loop", "the loop at '{at}' carries nothing, and is left out", at=start)
            elif _is_arc(own) and unpaired.get((end, start)):
                first = _pop_most_alike(unpaired[end, start], values)
                self._join_arcs(first, values, f"{end}-{start}")
            else:
                edges.append((start, end, values))
                unpaired.setdefault((start, end), []).extend([values] * _is_arc(own))
        if any(unpaired.values()):
            self._note("one-way-edges", "has one-way edges; each is taken as a full-duplex link")
        if unused:
            text = "these attributes of edges are not used: {names}"
            self._note("unused-column", text, names=", ".join(sorted(unused)))
        return edges

    def _join_arcs(self, first: dict[str, Any], back: Mapping[str, Any], link: str) -> None:
        """Give the link of an arc what the opposite arc says."""
        if first.get("metric", 1) != back.get("metric", 1):
            first["reverse_metric"] = back.get("metric", 1)
        if (speed := back.get("capacity")) and first.setdefault("capacity", speed) != speed:
            first["reverse_capacity"] = speed
        if "shared_risk" in back:
            first["shared_risk"] = [*first.get("shared_risk", ()), *back["shared_risk"]]
        if (delay := back.get("delay")) and first.setdefault("delay", delay) != delay:
            text = "the two directions of {link} differ in delay; the first is used"
            self._note("unlike-arcs", text, link=link)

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


def _pop_most_alike(arcs: list[dict[str, Any]], back: Mapping[str, Any]) -> dict[str, Any]:
    """Take the one of some parallel arcs that an opposite arc belongs to, by what they share."""
    keys = ("shared_risk", "capacity", "delay", "metric")
    likeness = [[arc.get(key) == back.get(key) for key in keys] for arc in arcs]
    return arcs.pop(likeness.index(max(likeness)))


def _is_arc(data: Mapping[str, Any]) -> bool:
    return str(data.get("directed")).lower() in ("true", "1")


def _mark_arcs(root: Element, graph: Element) -> None:
    """Put whether each edge is directed among its data, as networkx takes no mix of the two."""
    space = graph.tag.removesuffix("graph")
    key = {"id": "dimension.directed", "attr.name": "directed", "attr.type": "boolean"}
    root.insert(0, Element(f"{space}key", key))
    edges = list(_find_edges(graph, "undirected"))
    for edge, is_arc in edges:
        edge.attrib.pop("directed", None)
        edge.attrib.pop("id", None)  # parallel edges with one id would become one
        SubElement(edge, f"{space}data", key=key["id"]).text = str(is_arc)
    graph.set("edgedefault", "directed" if any(is_arc for _, is_arc in edges) else "undirected")


def _find_edges(parent: Element, default: str) -> Iterator[tuple[Element, bool]]:
    """Each edge, nested ones included, and whether it is directed."""
    default = parent.get("edgedefault", default)
    for child in parent:
        if child.tag.rpartition("}")[2] == "edge":
            yield child, _is_arc({"directed": default == "directed", **child.attrib})
        yield from _find_edges(child, default)


def _link_values(data: Mapping[str, Any], unused: set[str]) -> dict[str, Any]:
    """The capacity, metric, delay and shared risks of an edge. Other attributes join `unused`."""
    values: dict[str, Any] = {}
    if speed := data.get("LinkSpeedRaw"):  # the Internet Topology Zoo's, in bits a second
        values["capacity"] = f"{speed} b/s"
    elif data.get("LinkSpeedUnits") and re.fullmatch(r"[\d.]+", str(data.get("LinkSpeed"))):
        values["capacity"] = f"{data['LinkSpeed']} {data['LinkSpeedUnits']}b/s"
    for attribute, value in data.items():
        name, unit = split_unit(attribute)
        if value == "" or _NO_FIELDS.fullmatch(attribute):
            continue
        if normalise(name) in _SPEEDS:
            values |= {"capacity": f"{value} {unit}".strip()} if value else {}
        elif normalise(name) in ("srlg", "shared_risk"):
            values["shared_risk"] = Groups.read(value)
        elif normalise(name) == "delay" and kind_of(delay := f"{value} {unit}".strip()) == "time":
            values["delay"] = delay
        elif normalise(name) == "metric":
            values["metric"] = value
        else:
            unused.add(attribute + " (it needs a unit)" * (normalise(name) == "delay"))
    return values
