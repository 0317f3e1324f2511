"""What a sheet's XML says beyond its values: its extent, percentages, and cells with no value."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from string import ascii_letters, digits
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from dimension.io.cells.sheet import Unreadable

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


def _rows(xml: IO[bytes]) -> Iterator[Element]:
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


def placed_cells(xml: IO[bytes]) -> Iterator[tuple[int, int, Element]]:
    """Each cell that holds anything, with its row and column from 0.

    Rows and cells need not give their places, and then each follows the one before.
    """
    number = -1
    for row in _rows(xml):
        given = (row[0].get("r", "").lstrip(ascii_letters) if len(row) else "") or row.get("r")
        number, column = int(given) - 1 if given else number + 1, -1
        for cell in row:
            place = cell.get("r")
            column = _column(place.rstrip(digits)) if place else column + 1
            if len(cell):
                yield number, column, cell


def survey(xml: IO[bytes], percent_styles: Collection[str], stale: bool) -> Survey:
    """Survey a sheet. `stale` says that its workbook asks for a calculation on opening."""
    found, bottom, right = Survey(), -1, -1
    for row, column, cell in placed_cells(xml):
        bottom, right = row if row > bottom else bottom, column if column > right else right
        if cell.get("s", "0") in percent_styles:
            found.percentages.append((row, column))
        if cell.get("t") == "e":
            error = cell.findtext("{*}v", "")
            found.unreadable[row, column] = Unreadable(f"holds the error {error}; mend its formula")
        elif cell[0].tag[-1] == "f" and _is_unsaved(cell, stale):
            found.unreadable[row, column] = _UNSAVED
    found.height, found.width = bottom + 1, right + 1
    return found


def _is_unsaved(formula: Element, stale: bool) -> bool:
    saved = formula.findtext("{*}v")
    is_text = formula.get("t") == "str" or formula.find("{*}is") is not None
    # A program that cannot calculate saves 0, and asks for a calculation on opening.
    return (stale and saved == "0") or not (saved or is_text)


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper()))) - 1
