"""Workbooks. Calamine reads the values; what it leaves out is looked up in the sheet's XML."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from dimension.errors import InputError
from dimension.io.cells.sheet import Cell, Percent, Sheet, trimmed
from dimension.io.cells.survey import placed_cells, survey

MOST_CELLS = 20 * 10**6
MOST_UNPACKED_BYTES = 10**9

_ZIP, _COMPOUND = b"PK", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path, content: bytes) -> bool:
    """Whether a file is a workbook by its content, or claims to be one by its name."""
    claimed = path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
    return claimed or content.startswith((_ZIP + b"\3\4", _COMPOUND))


class Workbook:
    """An .xlsx file, whose sheets are read when they are asked for.

    `parts` has the file of its `archive` that holds each sheet.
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
        with self.undamaged():
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            if "xl/workbook.xml" not in self.archive.namelist():
                raise InputError(f"{path}: is not an .xlsx workbook; save it as one")
            if sum(part.file_size for part in self.archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of 1 GB; use CSV")
            book = self._xml("xl/workbook.xml")
            self.parts = self._worksheets(book)
            self.asks_for_calculation = any(
                each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
            )
            self._percent_styles = self._percentages()
            self._values = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @property
    def names(self) -> list[str]:
        """The names of the sheets that hold cells."""
        return list(self.parts)

    def has_cells(self, name: str) -> bool:
        """Whether anything is written in a sheet."""
        with self.undamaged(), self.archive.open(self.parts[name]) as xml:
            return any(True for _ in placed_cells(xml))

    def sheet(self, name: str) -> Sheet:
        """The cells of one sheet. A cell merged over several rows stands in each of them."""
        source = f"{self.path}, sheet '{name}'"
        with self.undamaged():
            with self.archive.open(self.parts[name]) as xml:
                found = survey(xml, self._percent_styles, self.asks_for_calculation)
            if found.height * found.width > MOST_CELLS:
                fix = "delete stray cells far from the table, or use CSV"
                raise InputError(f"{source}: spans more than {MOST_CELLS:,} cells; {fix}")
            values = self._values.get_sheet_by_name(name)
            rows: list[list[Cell]] = [
                [trimmed(cell) if isinstance(cell, str) else cell for cell in row]
                for row in values.to_python(skip_empty_area=False)
            ]
        for row, column in found.percentages:
            if row < len(rows) and column < len(rows[row]):
                cell = rows[row][column]
                rows[row][column] = Percent(cell) if isinstance(cell, float) else cell
        for (row, column), fault in found.unreadable.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = fault
        for (top, left), (bottom, right) in values.merged_cell_ranges or ():
            if left == right and top < len(rows) and left < len(rows[top]):
                for cells in rows[top + 1 : bottom + 1]:
                    if any(cell != "" for cell in cells):
                        cells[left : left + 1] = [rows[top][left]]
        return Sheet(source, rows)

    @contextmanager
    def undamaged(self) -> Iterator[None]:
        """Turn any failure to unpack or parse the file into an InputError."""
        from python_calamine import CalamineError

        try:
            yield
        except InputError:
            raise
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(ElementTree.ParseError, CalamineError, LookupError, ValueError, OverflowError),
        ):
            fix = "open it in a spreadsheet and save it again as .xlsx"
            raise InputError(f"{self.path}: is damaged, or is not a workbook; {fix}") from None

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.archive.read(part))

    def _worksheets(self, book: ElementTree.Element) -> dict[str, str]:
        """The part of the archive that holds each worksheet."""
        targets = {
            relation.attrib["Id"]: relation.attrib["Target"]
            for relation in self._xml("xl/_rels/workbook.xml.rels")
            if relation.attrib["Type"].endswith("/worksheet")
        }
        return {
            sheet.attrib["name"]: target[1:] if target.startswith("/") else f"xl/{target}"
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, value in sheet.items()
            if attribute.endswith("}id") and (target := targets.get(value))
        }

    def _percentages(self) -> set[str]:
        """The styles that show a fraction as a percentage."""
        if "xl/styles.xml" not in self.archive.namelist():
            return set()
        styles = self._xml("xl/styles.xml")
        codes = {"9": "0%", "10": "0.00%"} | {
            each.attrib["numFmtId"]: re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        formats = (each.get("numFmtId", "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(style) for style, code in enumerate(formats) if "%" in codes.get(code, "")}
