"""Reading .xlsx workbooks. Calamine reads the values; the rest is looked up in the XML."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from string import ascii_letters, digits
from typing import IO, TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from xml.parsers.expat import ExpatError

from dimension.errors import InputError
from dimension.io.cells.sheet import Cell, Percent, Sheet, Unreadable, trim_spaces

_Position: TypeAlias = tuple[int, int]  # a row and a column

MOST_CELLS = 20 * 10**6
MOST_UNPACKED_BYTES = 10**9

_ZIP, _COMPOUND = b"PK", b"\xd0\xcf\x11\xe0"
_CHUNK = 2**16  # bytes
_FILLED_ROW = re.compile(rb"<(?:\w+:)?(?:v|t|t [^>]*)>[^<\s]")
_DOWN_A_COLUMN = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6}):\1(\d{1,7})")


def is_workbook(path: Path, content: bytes) -> bool:
    """Whether a file is a workbook by its content, or claims to be one by its name."""
    claimed = path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
    return claimed or content.startswith((_ZIP + b"\3\4", _COMPOUND))


class Workbook:
    """An .xlsx file, whose sheets are read when they are asked for.

    `names` are those of its worksheets, and `parts` has the file of its `archive` that holds each.
    """

    def __init__(self, path: Path, content: bytes) -> None:
        from python_calamine import CalamineWorkbook

        self.path = path
        if content.startswith(_COMPOUND) and "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{path}: is encrypted; save a copy without the password")
        if path.suffix.lower() == ".xls" and not content.startswith(_ZIP):
            raise InputError(f"{path}: is an old .xls file; save it as .xlsx")
        if content.startswith(_COMPOUND):
            raise InputError(f"{path}: is encrypted or an old .xls file; save it as a plain .xlsx")
        with self.refuse_damage():
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            if "xl/workbook.xml" not in self.archive.namelist():
                raise InputError(f"{path}: is not an .xlsx workbook; save it as one")
            if sum(part.file_size for part in self.archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of 1 GB; use CSV")
            book = self._parse_part("xl/workbook.xml")
            self.parts = self._find_worksheets(book)
            self.names = list(self.parts)
            self.asks_for_calculation = any(
                each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
            )
            self._percent_styles = self._find_percent_styles()
            self._values = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def has_cells(self, name: str) -> bool:
        """Whether anything is written in a sheet."""
        with self.refuse_damage(), self.archive.open(self.parts[name]) as xml:
            return any(True for _ in iter_cells(xml))

    def count_rows(self, name: str) -> int:
        """The rows of a sheet that hold a value, found without parsing it."""
        count, rest = 0, b""
        with self.refuse_damage(), self.archive.open(self.parts[name]) as xml:
            while chunk := xml.read(_CHUNK):
                *rows, rest = (rest[-_CHUNK:] + chunk).split(b"row>")
                count += sum(map(bool, map(_FILLED_ROW.search, rows)))
        return count

    def sheet(self, name: str) -> Sheet:
        """The cells of one sheet. A cell merged over several rows stands in each of them."""
        source = f"{self.path}, sheet '{name}'"
        with self.refuse_damage():
            area, percentages, unreadable = self._scan_sheet(name, merges := list[str]())
            if area > MOST_CELLS:
                fix = "delete stray cells far from the table, or use CSV"
                raise InputError(f"{source}: spans more than {MOST_CELLS:,} cells; {fix}")
            values = self._values.get_sheet_by_name(name, load_merged_cells=False)
            rows: list[list[Cell]] = [
                [trim_spaces(cell) if isinstance(cell, str) else cell for cell in row]
                for row in values.to_python(skip_empty_area=False)
            ]
        for row, column in percentages:
            if row < len(rows) and column < len(rows[row]):
                cell = rows[row][column]
                rows[row][column] = Percent(cell) if isinstance(cell, float) else cell
        for (row, column), fault in unreadable.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = fault
        for merge in filter(None, map(_DOWN_A_COLUMN.fullmatch, merges)):
            left, top, bottom = _column_number(merge[1]), int(merge[2]) - 1, int(merge[3]) - 1
            if top < len(rows) and left < len(rows[top]):
                for cells in rows[top + 1 : bottom + 1]:
                    if any(cell != "" for cell in cells):
                        cells[left : left + 1] = [rows[top][left]]
        return Sheet(source, rows)

    def list_notes(self, name: str) -> list[str]:
        """The texts of the notes on a sheet's cells."""
        folder, file = posixpath.split(self.parts[name])
        if (relations := f"{folder}/_rels/{file}.rels") not in self.archive.namelist():
            return []
        with self.refuse_damage():
            own = (r for r in self._parse_part(relations) if r.attrib["Type"].endswith("/comments"))
            paths = (
                posixpath.normpath(posixpath.join("/", folder, r.attrib["Target"])) for r in own
            )
            notes = (
                note for path in paths for note in self._parse_part(path[1:]).iterfind(".//{*}text")
            )
            return ["".join(note.itertext()) for note in notes]

    @contextmanager
    def refuse_damage(self) -> Iterator[None]:
        """Turn any failure to unpack or parse the file into an InputError."""
        from python_calamine import CalamineError

        try:
            yield
        except InputError:
            raise
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(
                ElementTree.ParseError,
                ExpatError,
                CalamineError,
                LookupError,
                ValueError,
                OverflowError,
            ),
        ):
            fix = "open it in a spreadsheet and save it again as .xlsx"
            raise InputError(f"{self.path}: is damaged, or is not a workbook; {fix}") from None

    def _scan_sheet(
        self, name: str, merges: list[str]
    ) -> tuple[int, list[_Position], dict[_Position, Unreadable]]:
        """How many cells a sheet spans, and what calamine leaves out: percentages and errors.

        Its merged ranges join `merges`, as calamine fails on LibreOffice's ``5:5`` for a whole row.
        """
        bottom, right, percentages, unreadable = -1, -1, [], {}
        with self.archive.open(self.parts[name]) as xml:
            for row, column, cell in iter_cells(xml, merges):
                bottom, right = row if row > bottom else bottom, column if column > right else right
                if cell.get("s", "0") in self._percent_styles:
                    percentages.append((row, column))
                if cell.get("t") == "e":
                    unreadable[row, column] = Unreadable(cell.findtext("{*}v", ""))
                elif cell[0].tag[-1] == "f" and _is_unsaved(cell, self.asks_for_calculation):
                    unreadable[row, column] = Unreadable(None)
        return (bottom + 1) * (right + 1), percentages, unreadable

    def _parse_part(self, part: str) -> Element:
        return ElementTree.fromstring(self.archive.read(part))

    def _find_worksheets(self, book: Element) -> dict[str, str]:
        """The part of the archive that holds each worksheet."""
        targets = {
            relation.attrib["Id"]: relation.attrib["Target"]
            for relation in self._parse_part("xl/_rels/workbook.xml.rels")
            if relation.attrib["Type"].endswith("/worksheet")
        }
        return {
            sheet.attrib["name"]: target[1:] if target.startswith("/") else f"xl/{target}"
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, value in sheet.items()
            if attribute.endswith("}id") and (target := targets.get(value))
        }

    def _find_percent_styles(self) -> set[str]:
        """The styles that show a fraction as a percentage."""
        if "xl/styles.xml" not in self.archive.namelist():
            return set()
        styles = self._parse_part("xl/styles.xml")
        codes = {"9": "0%", "10": "0.00%"} | {
            each.attrib["numFmtId"]: re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        formats = (each.get("numFmtId", "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(style) for style, code in enumerate(formats) if "%" in codes.get(code, "")}


def _iter_rows(xml: IO[bytes], merges: list[str] | None) -> Iterator[Element]:
    """The row elements of a sheet, each dropped once it has been seen."""
    builder = TreeBuilder()
    document = builder.start("document", {})  # gives a view of the tree while it grows
    parser = XMLParser(target=builder)
    while chunk := xml.read(_CHUNK):
        if b"<!DOCTYPE" in chunk and not len(document):
            raise ValueError("a sheet has no document type")
        parser.feed(chunk)
        if (rows := document.find("*/{*}sheetData")) is not None:
            yield from rows[:-1]  # the last may go on in the next chunk
            del rows[:-1]
    parser.close()
    yield from document.iterfind("*/{*}sheetData/*")
    if merges is not None:
        merges += (each.get("ref", "") for each in document.iterfind("*/{*}mergeCells/*"))


def iter_cells(
    xml: IO[bytes], merges: list[str] | None = None
) -> Iterator[tuple[int, int, Element]]:
    """Each cell that holds anything, with its row and column from 0.

    Rows and cells need not give their places, and then each follows the one before. After the
    last cell, the sheet's merged ranges are added to `merges`.
    """
    number = -1
    for row in _iter_rows(xml, merges):
        given = (row[0].get("r", "").lstrip(ascii_letters) if len(row) else "") or row.get("r")
        number, column = int(given) - 1 if given else number + 1, -1
        for cell in row:
            place = cell.get("r")
            column = _column_number(place.rstrip(digits)) if place else column + 1
            if len(cell):
                yield number, column, cell


def _is_unsaved(formula: Element, stale: bool) -> bool:
    """Whether a formula lacks its value. `stale` says that the workbook asks to be calculated."""
    saved = formula.findtext("{*}v")
    is_text = formula.get("t") == "str" or formula.find("{*}is") is not None
    # A program that cannot calculate saves 0, and asks for a calculation on opening.
    return (stale and saved == "0") or not (saved or is_text)


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper()))) - 1
