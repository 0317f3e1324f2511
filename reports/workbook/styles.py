"""Adding the cell styles of one workbook to those of another."""

from typing import Any

from reports.workbook.package import add_child, list_children, parse_xml

#: The lists of a style sheet, in the order that they must have.
_LISTS = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_FIRST_OWN_FORMAT = 164  # lower numbers are built in


def merge_styles(base: bytes, donor: bytes) -> tuple[bytes, list[int]]:
    """The base's styles with those of the donor that it lacks, and the new number of each."""
    ours, theirs = (parse_xml(each).documentElement for each in (base, donor))
    numbers: dict[str, dict[int, int]] = {"numFmtId": _merge_formats(ours, theirs)}
    for name in ("font", "fill", "border"):
        numbers[f"{name}Id"] = dict(enumerate(_merge_lists(ours, theirs, f"{name}s")))
    for style in list_children(_find_list(theirs, "cellXfs")):
        for name, places in numbers.items():
            old = int(style.getAttribute(name))
            style.setAttribute(name, str(places.get(old, old)))
    styles = _merge_lists(ours, theirs, "cellXfs")
    return ours.ownerDocument.toxml("utf-8"), styles


def _find_list(sheet: Any, name: str) -> Any:
    """One list of a style sheet, which is added if it is not there."""
    earlier = _LISTS[: _LISTS.index(name)]
    later = next((each for each in list_children(sheet) if each.localName not in earlier), None)
    return later if later and later.localName == name else add_child(sheet, name, later)


def _merge_lists(ours: Any, theirs: Any, name: str) -> list[int]:
    """Add the entries of their list that ours lacks. Returns the place of each in ours."""
    merged = _find_list(ours, name)
    known, places = [each.toxml() for each in list_children(merged)], []
    for entry in list_children(_find_list(theirs, name)):
        if (text := entry.toxml()) not in known:
            known.append(text)
            merged.appendChild(entry)
        places.append(known.index(text))
    merged.setAttribute("count", str(len(known)))
    return places


def _merge_formats(ours: Any, theirs: Any) -> dict[int, int]:
    """Add their number formats that we lack. Returns the new id of each."""
    merged, places = _find_list(ours, "numFmts"), {}
    ids = [
        int(each.getAttribute("numFmtId")) for each in ours.getElementsByTagNameNS("*", "numFmt")
    ]
    free = max(_FIRST_OWN_FORMAT - 1, *ids, 0) + 1
    known = {
        e.getAttribute("formatCode"): e.getAttribute("numFmtId") for e in list_children(merged)
    }
    for entry in list_children(_find_list(theirs, "numFmts")):
        old, code = int(entry.getAttribute("numFmtId")), entry.getAttribute("formatCode")
        if code not in known:
            known[code], free = str(free), free + 1
            merged.appendChild(entry).setAttribute("numFmtId", known[code])
        places[old] = int(known[code])
    merged.setAttribute("count", str(len(list_children(merged))))
    return places
