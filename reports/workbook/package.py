"""The archive of a workbook: its parts, their types, and the relations that lead to them."""

import io
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any, TypeAlias
from urllib.parse import unquote
from xml.sax.saxutils import quoteattr
from zipfile import ZipFile

from defusedxml.minidom import parseString

#: The attributes of a relation, or of a content type.
Entry: TypeAlias = dict[str, str]

_TYPES = "[Content_Types].xml"
_SCHEMAS = "http://schemas.openxmlformats.org/package/2006"


def parse_xml(content: bytes) -> Any:
    """A document that keeps its prefixes when it is written again, as Excel needs.

    Its own namespace is made the default, so that elements with no prefix can be added.
    """
    document: Any = parseString(content)  # type: ignore[arg-type]
    document.documentElement.setAttribute("xmlns", document.documentElement.namespaceURI)
    return document


def list_children(parent: Any, name: str | None = None) -> list[Any]:
    """The elements right below one; only those of this name, if it is given."""
    elements = (node for node in parent.childNodes if node.nodeType == node.ELEMENT_NODE)
    return [each for each in elements if name in (None, each.localName)]


def add_child(parent: Any, name: str, before: Any = None) -> Any:
    """A new element, at the end of another or else `before` one of its children."""
    return parent.insertBefore(parent.ownerDocument.createElement(name), before)


class Package:
    """The `parts` of an archive by name. The name "" stands for the archive itself."""

    def __init__(self, content: bytes) -> None:
        with ZipFile(io.BytesIO(content)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        types = _read_entries(self.parts.pop(_TYPES))
        self._defaults = {
            t["Extension"].lower(): t["ContentType"] for t in types if "Extension" in t
        }
        self._defaults.setdefault(
            "rels", "application/vnd.openxmlformats-package.relationships+xml"
        )
        self._types = {t["PartName"][1:]: t["ContentType"] for t in types if "PartName" in t}
        self._relations: dict[str, list[Entry]] = {
            source: _read_entries(self.parts.pop(name))
            for source in ("", *self.parts)
            if (name := _name_relations(source)) in self.parts
        }

    def list_targets(self, source: str) -> Iterator[tuple[Entry, str]]:
        """Each relation of a part to another, and the name of that."""
        for relation in self._relations.get(source, ()):
            if relation.get("TargetMode") != "External":
                path = posixpath.join("/", posixpath.dirname(source), unquote(relation["Target"]))
                yield relation, posixpath.normpath(path).lstrip("/")

    def find_target(self, source: str, relation_id: str) -> str:
        """The part that one relation leads to."""
        return {relation["Id"]: part for relation, part in self.list_targets(source)}[relation_id]

    def link(self, source: str, kind: str, part: str) -> str:
        """Add a relation, and return its id."""
        relations = self._relations.setdefault(source, [])
        taken = {relation["Id"] for relation in relations}
        free = next(name for number in count(1) if (name := f"rId{number}") not in taken)
        target = posixpath.relpath(f"/{part}", posixpath.dirname(f"/{source}"))
        relations.append({"Id": free, "Type": kind, "Target": target})
        return free

    def unlink(self, source: str, is_meant: Callable[[Entry], bool]) -> None:
        """Remove some relations of a part, and whatever could be reached only by them."""
        before = self._find_reachable()
        self._relations[source] = [r for r in self._relations.get(source, ()) if not is_meant(r)]
        for part in before - self._find_reachable():
            for held in (self.parts, self._types, self._relations):
                held.pop(part, None)

    def copy_part(self, donor: "Package", part: str) -> str:
        """Copy in a part and all that it leads to. Returns its name here."""
        stem, extension = re.split(r"\d*\.(?=\w+$)", part)
        names = (f"{stem}{number}.{extension}" if number else part for number in count())
        name = next(name for name in names if name not in self.parts)
        self.parts[name] = donor.parts[part]
        if part in donor._types:
            self._types[name] = donor._types[part]
        else:
            self._defaults.setdefault(extension, donor._defaults[extension])
        for relation, target in donor.list_targets(part):
            copy = posixpath.relpath(
                f"/{self.copy_part(donor, target)}", posixpath.dirname(f"/{name}")
            )
            self._relations.setdefault(name, []).append(relation | {"Target": copy})
        return name

    def list_parts(self) -> Iterator[tuple[str, bytes]]:
        """All that its archive holds."""
        types = [("Default", {"Extension": e, "ContentType": t}) for e, t in self._defaults.items()]
        for part, kind in (pair for pair in self._types.items() if pair[0] in self.parts):
            types.append(("Override", {"PartName": f"/{part}", "ContentType": kind}))
        yield _TYPES, _write_entries("Types", "content-types", types)
        for source, relations in self._relations.items():
            if entries := [("Relationship", relation) for relation in relations]:
                xml = _write_entries("Relationships", "relationships", entries)
                yield _name_relations(source), xml
        yield from self.parts.items()

    def _find_reachable(self) -> set[str]:
        found, waiting = set(), [""]
        while waiting:
            if (part := waiting.pop()) not in found:
                found.add(part)
                waiting += (target for _, target in self.list_targets(part))
        return found


def _name_relations(source: str) -> str:
    folder, name = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _read_entries(content: bytes) -> list[Entry]:
    entries = list_children(parse_xml(content).documentElement)
    return [dict(each.attributes.items()) for each in entries]


def _write_entries(root: str, schema: str, entries: Iterable[tuple[str, Entry]]) -> bytes:
    lines = (
        f"<{tag} {' '.join(f'{name}={quoteattr(value)}' for name, value in entry.items())}/>"
        for tag, entry in entries
    )
    head = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    return f'{head}<{root} xmlns="{_SCHEMAS}/{schema}">{"".join(lines)}</{root}>'.encode()
