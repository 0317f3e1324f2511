"""Adding sheets to somebody's workbook, and taking some out, with all its other parts untouched.

A library that loads and saves a workbook drops what it does not know. Here the parts of the archive
are copied as they are, so formulas, charts, slicers and macros survive. The layout of those parts
is that of ECMA-376 (Office Open XML).
"""

import io
import posixpath
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from reports.destination import Destination
from reports.workbook.book import PROPERTIES, UNSIGNED, save_workbook
from reports.workbook.package import Package, add_child, list_children, parse_xml
from reports.workbook.styles import merge_styles

_BOOK, _STYLES = "xl/workbook.xml", "xl/styles.xml"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_LONGEST_NAME = 31
_STYLE = re.compile(rb'(<c r="\w+" s="|<row [^>]*? s="|<col [^>]*? style=")(\d+)')
_SHARED_TEXT = re.compile(rb' t="s"><v>(\d+)</v>')
_BLOCKS = re.compile(rb'(idmap [^>]*data=")(\d+(?:,\d+)*)')
_SHAPE = re.compile(rb'(id="_x0000_s)(\d+)')
_SELECTED = re.compile(rb'(<(?:\w+:)?sheetView\b[^>]*?) tabSelected="\w+"')


class MergedWorkbook:
    """A workbook that takes in the sheets of others which `write_workbook` wrote.

    Raises LookupError, ValueError or an XML parser's error if it is damaged.
    """

    def __init__(self, content: bytes) -> None:
        self._package = Package(content)
        self._book = parse_xml(self._package.parts[_BOOK]).documentElement
        (self._list,) = list_children(self._book, "sheets")
        self._defined = _detach_names(self._book)
        # A spreadsheet makes the order of calculation again, and must, as sheets come and go.
        self._package.unlink(_BOOK, lambda relation: relation["Type"].endswith("/calcChain"))
        for settings in list_children(self._book, "calcPr"):
            settings.setAttribute("calcId", "0")

    @property
    def names(self) -> list[str]:
        """Those of its sheets, in order."""
        return [sheet.getAttribute("name") for sheet in list_children(self._list)]

    def remove(self, name: str) -> None:
        """Take a sheet out, with its charts and notes."""
        sheet = self._list.removeChild(list_children(self._list)[self.names.index(name)])
        self._package.unlink(_BOOK, lambda relation: relation["Id"] == _find_id(sheet))

    def set_aside(self, name: str, new: str) -> str:
        """Keep a sheet's cells and notes under another name, which is returned.

        Formulas elsewhere go on naming the old one. Its charts are dropped, as their numbers go.
        """
        sheet = list_children(self._list)[self.names.index(name)]
        part = self._package.find_target(_BOOK, _find_id(sheet))
        parts = self._package.parts
        parts[part] = re.sub(rb"<drawing [^>]*/>", b"", parts[part])
        self._package.unlink(part, lambda relation: relation["Type"].endswith("/drawing"))
        self._defined = [pair for pair in self._defined if pair[1] is not sheet]
        sheet.setAttribute("name", new := self._find_free_name(new))
        return new

    def add(
        self, content: bytes, *, in_front: bool = False, hidden: bool = False
    ) -> dict[str, str]:
        """Copy in a workbook's sheets. Returns each one's name here, as its own may be taken."""
        donor, package = Package(content), self._package
        book = parse_xml(donor.parts[_BOOK]).documentElement
        for source, part in ((_BOOK, _STYLES), ("", PROPERTIES)):
            if part not in package.parts:
                kind = next(r["Type"] for r, to in donor.list_targets(source) if to == part)
                package.link(source, kind, package.copy_part(donor, part))
        package.parts[_STYLES], styles = merge_styles(package.parts[_STYLES], donor.parts[_STYLES])
        shared = donor.parts.get("xl/sharedStrings.xml", b"")
        texts = re.findall(rb"(?s)<si>(.*?)</si>", shared)
        defined, names = _detach_names(book), {}
        ahead = self._list.firstChild if in_front else None
        sheets = list_children(list_children(book, "sheets")[0])
        for sheet in sheets:
            name = sheet.getAttribute("name")
            part = donor.find_target(_BOOK, _find_id(sheet))
            xml = _STYLE.sub(lambda at: b"%s%d" % (at[1], styles[int(at[2])]), donor.parts[part])
            donor.parts[part] = _SHARED_TEXT.sub(
                lambda at: b' t="inlineStr"><is>%s</is>' % texts[int(at[1])], xml
            )
            names[name] = self._find_free_name(name)
        _renumber_notes(donor, package)
        _rename_references(donor, [name for name, _ in defined], names)
        for sheet in sheets:
            part = package.copy_part(donor, donor.find_target(_BOOK, _find_id(sheet)))
            ids = (int(each.getAttribute("sheetId")) for each in list_children(self._list))
            sheet.setAttribute("sheetId", str(max(ids, default=0) + 1))
            sheet.setAttribute("name", names[sheet.getAttribute("name")])
            if hidden:
                sheet.setAttribute("state", "hidden")
            sheet.setAttribute("xmlns:r", _RELATIONS)
            sheet.setAttribute("r:id", package.link(_BOOK, f"{_RELATIONS}/worksheet", part))
            self._list.insertBefore(sheet, ahead)
        self._defined += defined
        return names

    def save(self, path: Destination, kind: str) -> Path | None:
        """Write it as `write_workbook` does, to open on its first sheet.

        A file that is in the way is kept beside it, unless it is an untouched one of this `kind`.
        """
        package, sheets = self._package, list_children(self._list)
        for sheet in sheets[1:]:  # or what is typed on one would go to all that are selected
            part = package.find_target(_BOOK, _find_id(sheet))
            head, rest = package.parts[part][:4000], package.parts[part][4000:]
            if _SELECTED.search(head):
                package.parts[part] = _SELECTED.sub(rb"\1", head) + rest
        for views in list_children(self._book, "bookViews"):
            for view in list_children(views):
                view.setAttribute("activeTab", "0")
                view.setAttribute("firstSheet", "0")
        self._attach_names(sheets)
        package.parts[_BOOK] = self._book.ownerDocument.toxml("utf-8")
        package.parts[PROPERTIES] = _clear_checksum(package.parts[PROPERTIES])
        with ZipFile(frame := io.BytesIO(), "w") as archive:
            for name, content in package.list_parts():
                archive.writestr(name, content)
        return save_workbook(path, frame, {}, kind)

    def _attach_names(self, sheets: list[Any]) -> None:
        """Put back the defined names, less those of sheets that have gone."""
        kept = [(name, sheet) for name, sheet in self._defined if sheet in (None, *sheets)]
        if kept:
            before = ("sheets", "functionGroups", "externalReferences")
            last = [each for each in list_children(self._book) if each.localName in before][-1]
            names = add_child(self._book, "definedNames", last.nextSibling)
            for name, sheet in kept:
                if sheet is not None:
                    name.setAttribute("localSheetId", str(sheets.index(sheet)))
                names.appendChild(name)

    def _find_free_name(self, name: str) -> str:
        taken = {each.casefold() for each in self.names}
        return next(each for each in _number_names(name) if each.casefold() not in taken)


def _number_names(name: str) -> Iterator[str]:
    yield name[:_LONGEST_NAME]
    yield from (name[: _LONGEST_NAME - len(f" ({n})")] + f" ({n})" for n in count(2))


def _find_id(sheet: Any) -> str:
    """The id of the relation that leads to a sheet's part."""
    return str(next(value for name, value in sheet.attributes.items() if name.endswith(":id")))


def _detach_names(book: Any) -> list[tuple[Any, Any]]:
    """Take out a workbook's defined names. Each comes with its own sheet, or None."""
    sheets, found = list_children(list_children(book, "sheets")[0]), []
    for names in list_children(book, "definedNames"):
        for name in list_children(book.removeChild(names)):
            at = name.getAttribute("localSheetId")
            found.append((name, sheets[int(at)] if at else None))
    return found


def _rename_references(donor: Package, defined: list[Any], names: dict[str, str]) -> None:
    """Make the charts and the defined names of a workbook refer to its sheets' new names."""
    for old, new in (pair for pair in names.items() if pair[0] != pair[1]):
        reference = re.compile(rf"(?<![^,>])'?{re.escape(old)}'?!")
        for name in defined:
            name.firstChild.data = reference.sub(f"'{new}'!", name.firstChild.data)
        for part in (part for part in donor.parts if posixpath.dirname(part) == "xl/charts"):
            donor.parts[part] = reference.sub(f"'{new}'!", donor.parts[part].decode()).encode()


def _renumber_notes(donor: Package, base: Package) -> None:
    """Give the shapes of a donor's notes ids after the base's. A sheet has blocks of 1,024."""
    drawings = (xml for name, xml in base.parts.items() if name.endswith(".vml"))
    taken = (int(n) for xml in drawings for at in _BLOCKS.finditer(xml) for n in at[2].split(b","))
    shift = max(taken, default=0)
    for name in (name for name in donor.parts if name.endswith(".vml")):
        xml = _SHAPE.sub(lambda at: b"%s%d" % (at[1], int(at[2]) + 1024 * shift), donor.parts[name])
        donor.parts[name] = _BLOCKS.sub(
            lambda at: at[1] + b",".join(b"%d" % (int(n) + shift) for n in at[2].split(b",")), xml
        )


def _clear_checksum(content: bytes) -> bytes:
    """A document's own properties, with room for the checksum."""
    root = parse_xml(content).documentElement
    for old in [each for each in list_children(root) if each.getAttribute("name") == "Checksum"]:
        root.removeChild(old)
    ids = [int(each.getAttribute("pid")) for each in list_children(root)]
    checksum = add_child(root, "property")
    checksum.setAttribute("fmtid", "{D5CDD505-2E9C-101B-9397-08002B2CF9AE}")
    checksum.setAttribute("pid", str(max(ids, default=1) + 1))
    checksum.setAttribute("name", "Checksum")
    value = add_child(checksum, "vt:lpwstr")
    value.setAttribute("xmlns:vt", _RELATIONS.replace("relationships", "docPropsVTypes"))
    value.appendChild(root.ownerDocument.createTextNode(UNSIGNED))
    return bytes(root.ownerDocument.toxml("utf-8"))
