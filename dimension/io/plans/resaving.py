"""Opening and saving a user's workbook with openpyxl, with as little lost as can be."""

import io
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from importlib.util import find_spec
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.utils import get_column_letter

from dimension.errors import InputError
from dimension.io.cells.survey import placed_cells
from dimension.io.cells.workbook import Workbook

#: What openpyxl drops, by the folder or the file of a workbook that holds it.
_PARTS = {
    "xl/slicers/": "slicers",
    "xl/timelines/": "timelines",
    "xl/threadedComments/": "the threads of comments",
    "xl/ctrlProps/": "form controls",
    "xl/activeX/": "form controls",
    "xl/embeddings/": "embedded objects",
    "xl/diagrams/": "SmartArt",
    "xl/connections.xml": "queries and data connections",
    "xl/model/": "the data model",
    "xl/richData/": "pictures and data types in cells",
    "xl/metadata.xml": "the spilling of dynamic array formulas",
    "xl/charts/chartEx": "charts of the newer kinds, such as waterfalls",
    "xl/charts/chart": "some of the formatting of charts",
    "xl/comments": "the sizes and fonts of notes on cells",
    "_xmlsignatures/": "digital signatures",
}
_DRAWING = "{http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing}"
_EXTENSION = "{http://schemas.microsoft.com/office/spreadsheetml/2009/9/main}"
#: The same, by the element of a drawing or of a sheet.
_ELEMENTS = {
    f"{_DRAWING}sp": "shapes and text boxes",
    f"{_DRAWING}cxnSp": "shapes and text boxes",
    f"{_EXTENSION}sparklineGroup": "sparklines",
    f"{_EXTENSION}conditionalFormatting": "the newer kinds of conditional format",
    f"{_EXTENSION}dataValidation": "drop-downs whose choices are on another sheet",
}
_ESCAPE = re.compile(r"_x[0-9A-Fa-f]{4}_")
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def lost_in(workbook: Workbook) -> list[str]:
    """What this workbook holds that openpyxl cannot keep."""
    parts = _PARTS | ({} if find_spec("PIL") else {"xl/media/": "pictures"})
    if workbook.path.suffix.lower() != ".xlsm":
        parts["xl/vbaProject"] = "macros"
    names = workbook.archive.namelist()
    found = [what for start, what in parts.items() if any(n.startswith(start) for n in names)]
    with workbook.undamaged():
        for name in names:
            if re.fullmatch(r"xl/(worksheets|drawings)/[^/]+\.xml", name):
                with workbook.archive.open(name) as xml:
                    found += (_ELEMENTS[tag] for tag in _tags(xml) if tag in _ELEMENTS)
    return list(dict.fromkeys(found))


def _tags(xml: IO[bytes]) -> Iterator[str]:
    for _, element in iterparse(xml):
        yield element.tag
        element.clear()


def escaped(text: str) -> str:
    """A text as a workbook spells it; openpyxl leaves that to its caller."""
    return _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def opened(workbook: Workbook, content: bytes) -> openpyxl.Workbook:
    """The workbook in openpyxl, with its formulas, its formatted text and any macros."""
    macros = workbook.path.suffix.lower() == ".xlsm"
    try:
        with warnings.catch_warnings(action="ignore"):  # of what `lost_in` has told
            book = openpyxl.load_workbook(io.BytesIO(content), keep_vba=macros, rich_text=True)
    except Exception as error:  # openpyxl has no class of its own for these
        cause = str(error).partition("\n")[0]
        fix = "open it in a spreadsheet and save it again"
        raise InputError(f"{workbook.path}: cannot be copied ({cause}); {fix}") from None
    if book.calculation is not None:
        book.calculation.fullCalcOnLoad = workbook.asks_for_calculation
    for name in workbook.names:
        held: Collection[Any] = book[name]._cells.values()  # rows would fill in the empty cells
        for note in (cell.comment for cell in held if cell.comment):  # each comes back tiny
            note.width, note.height = 320, 40 + 20 * (len(note.text) // 45 + note.text.count("\n"))
        # Having read them, openpyxl cannot tell an escape from a text that looks like one.
        cells = [cell for cell in held if cell.data_type == "s"]
        if unsure := [cell for cell in cells if _ESCAPE.search(str(cell.value))]:
            sheet = workbook.sheet(name)
            for cell in unsure:
                cell.value = escaped(str(sheet.cell(cell.row - 1, cell.column - 1)))
                cell.data_type = "s"
    return book


def save(
    book: openpyxl.Workbook,
    original: Workbook,
    changed: Mapping[str, Collection[int]],
    file: IO[bytes],
) -> None:
    """Save the book. Outside the `changed` columns of each sheet, values are as in the original.

    openpyxl alone would drop the result of every formula, and the last digit of each number.
    """
    draft = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        book.save(draft)
    copy = Workbook(original.path, draft.getvalue())
    sheets = {part: name for name, part in copy.parts.items()}
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for part in copy.archive.namelist():
            content = copy.archive.read(part)
            if (name := sheets.get(part)) in original.parts:
                with original.archive.open(original.parts[name]) as xml:
                    content = _restored(content, xml, changed.get(name, ()))
            archive.writestr(part, content)


def _restored(content: bytes, original: IO[bytes], changed: Collection[int]) -> bytes:
    values = {
        f"{get_column_letter(column + 1)}{row + 1}": (cell.get("t", "n"), value)
        for row, column, cell in placed_cells(original)
        if column not in changed
        and cell.get("t") != "s"
        and (value := cell.findtext("{*}v")) is not None
    }
    sheet = ElementTree.fromstring(content)
    for element in sheet.iter():  # or each would be written with a prefix
        element.tag = element.tag.removeprefix(f"{{{_MAIN}}}")
    sheet.set("xmlns", _MAIN)
    for cell in sheet.iter("c"):
        if (place := cell.get("r", "")) in values and (saved := cell.find("v")) is not None:
            cell.attrib["t"], saved.text = values[place]
    for text in sheet.iter("t"):
        text.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
    restored: bytes = ElementTree.tostring(sheet, "utf-8", xml_declaration=True)
    return restored
