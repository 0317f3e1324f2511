"""The workbook as a whole, and whether the one that it replaces must be kept."""

import io
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from xlsxwriter import Workbook

from reports.destination import Destination, Place, keep_copy, replacing
from reports.pages import Page
from reports.tables import Table
from reports.workbook.cells import FONT, Formats
from reports.workbook.charts import Charts
from reports.workbook.data import MOST_ROWS, Body, write_data
from reports.workbook.layout import Layout

#: A property of the document holds a checksum of its other parts, which any later saving changes.
PROPERTIES = "docProps/custom.xml"
UNSIGNED = "not yet known"


def write_workbook(
    path: Destination, sheets: Sequence[Table | Page], *, hidden: Sequence[Table] = ()
) -> Path | None:
    """Write an .xlsx file, whole or not at all, that opens on the first of `sheets`.

    Parameters
    ----------
    path
        A file or a binary stream. A file that is there already is first copied beside itself,
        unless this function wrote it, with the same first sheet, and nobody has saved it since.
    sheets
        A table that is too long for a sheet goes on in further ones. The numbers behind any charts
        are on a hidden sheet after them.
    hidden
        Further tables, written as hidden sheets after all the others.

    Returns
    -------
    The copy of the old file, if one was made.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from reports import Column
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := Path(folder, "a.xlsx")).write_text("somebody's work")
    ...     write_workbook(path, [Table("links", [Column("Link")], [["a"]])]).name
    'a.old.xlsx'
    """
    return save_workbook(path, *_write_frame(sheets, hidden), sheets[0].name if sheets else "")


def save_workbook(
    path: Destination, frame: io.BytesIO, bodies: Mapping[str, Body], kind: str
) -> Path | None:
    """Write an archive with these rows. A file there is kept, unless untouched and of this kind."""
    with replacing(path) as file:
        _assemble(file, frame, bodies, kind)
        if isinstance(path, str | PathLike) and Path(path).exists():
            return None if _is_untouched(path, kind) else keep_copy(path)
        return None


def _write_frame(
    sheets: Sequence[Table | Page], hidden: Sequence[Table]
) -> tuple[io.BytesIO, dict[str, Body]]:
    """The workbook less the rows of its tables, and those rows by the part that they belong in."""
    frame, bodies = io.BytesIO(), {}
    font = {"font_name": FONT, "font_size": 10}
    book = Workbook(frame, {"in_memory": True, "default_format_properties": font})
    book.set_custom_property("Checksum", UNSIGNED)
    formats = Formats(book)
    charts = Charts(book, formats)

    def add_table(table: Table, *, is_hidden: bool = False) -> None:
        for part in _split_long_table(table):
            worksheet = book.add_worksheet(part.name)
            body = write_data(worksheet, formats, part)
            bodies[f"xl/worksheets/sheet{len(book.worksheets())}.xml"] = body
            if is_hidden:
                worksheet.hide()

    for sheet in sheets:
        if isinstance(sheet, Page):
            Layout(book.add_worksheet(sheet.name), formats, charts).write(sheet)
        else:
            add_table(sheet)
    charts.write_data()
    for table in hidden:
        add_table(table, is_hidden=True)
    book.close()
    return frame, bodies


def _assemble(file: BinaryIO, frame: io.BytesIO, bodies: Mapping[str, Body], kind: str) -> None:
    with ZipFile(frame) as parts, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=2) as whole:
        for name in parts.namelist():
            if name != PROPERTIES:
                content = parts.read(name)
                with whole.open(name, "w") as part:
                    part.writelines(bodies[name].within(content) if name in bodies else [content])
        signed = parts.read(PROPERTIES).replace(UNSIGNED.encode(), _checksum(whole, kind))
        whole.writestr(PROPERTIES, signed)


def _checksum(book: ZipFile, kind: str) -> bytes:
    parts = [(part.filename, part.CRC) for part in book.infolist() if part.filename != PROPERTIES]
    return b"%08x" % zlib.crc32(ascii((kind, parts)).encode())


def _is_untouched(path: Place, kind: str) -> bool:
    """Whether the file is just as `write_workbook` left it, and of this kind."""
    try:
        with ZipFile(path) as book, book.open(PROPERTIES) as properties:
            return _checksum(book, kind) in properties.read(10_000)
    except (BadZipFile, EOFError, KeyError, OSError, RuntimeError, ValueError, zlib.error):
        return False


def _split_long_table(table: Table) -> Iterator[Table]:
    positions = range(len(table.rows))
    for number, first in enumerate(positions[::MOST_ROWS] or [0], 1):
        part = table.with_rows(positions[first : first + MOST_ROWS])
        yield replace(part, name=f"{table.name} {number}") if first else part
