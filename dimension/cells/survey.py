"""What a sheet's XML says beyond its values: its extent, percentages, and cells with no value."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from string import ascii_letters, digits
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from dimension.cells.sheet import Unreadable

_CHUNK = 2**16  # bytes
_UNSAVED = Unreadable(
    "is a formula with no saved value; recalculate the workbook in a spreadsheet and save it"
)


@dataclass
class Survey:
    """The rectangle from A1 that holds every value, and the special cells by row and column."""

    height: int = 0
    width: int = 0
    percentages: list[tuple[int, int]] = field(default_factory=list)
    unreadable: dict[tuple[int, int], Unreadable] = field(default_factory=dict)


def rows_of(xml: IO[bytes]) -> Iterator[Element]:
    """The row elements of a sheet, each dropped once it has been seen."""
    builder = TreeBuilder()
    document = builder.start("document", {})  # gives a view of the tree while it grows
    parser = XMLParser(target=builder)
    while True:
        chunk = xml.read(_CHUNK)
        if b"<!DOCTYPE" in chunk and not len(document):
            raise ValueError("a sheet has no document type")
        if chunk:
            parser.feed(chunk)
        else:
            parser.close()
        if (rows := document.find("*/{*}sheetData")) is not None:
            complete = slice(-1 if chunk else None)
            yield from rows[complete]
            del rows[complete]
        if not chunk:
            return


def survey(xml: IO[bytes], percent_styles: Collection[str], stale: bool) -> Survey:
    """Survey a sheet. `stale` says that its workbook asks for a calculation on opening."""
    found, number = Survey(), -1
    for row in rows_of(xml):
        # Rows and cells need not give their places, and then each follows the one before.
        first = row[0].get("r", "") if len(row) else ""
        number = int(first.lstrip(ascii_letters) or row.get("r", number + 2)) - 1
        namespace = row.tag.removesuffix("row")
        has_formulas = next(row.iter(f"{namespace}f"), None) is not None
        column = -1
        for cell in row:
            place = cell.get("r")
            column = _column(place.rstrip(digits)) if place else column + 1
            if not len(cell):
                continue
            if column >= found.width:
                found.width = column + 1
            if number >= found.height:
                found.height = number + 1
            if cell.get("s", "0") in percent_styles:
                found.percentages.append((number, column))
            if (has_formulas or cell.get("t") == "e") and (fault := _fault(cell, namespace, stale)):
                found.unreadable[number, column] = fault
    return found


def _fault(cell: Element, namespace: str, stale: bool) -> Unreadable | None:
    saved = cell.findtext(f"{namespace}v")
    if cell.get("t") == "e":
        return Unreadable(f"holds the error {saved or ''}; mend its formula")
    if cell.find(f"{namespace}f") is None:
        return None
    is_text = cell.get("t") == "str" or cell.find(f"{namespace}is") is not None
    # A program that cannot calculate saves 0, and asks for a calculation on opening.
    return _UNSAVED if (stale and saved == "0") or not (saved or is_text) else None


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper()))) - 1
