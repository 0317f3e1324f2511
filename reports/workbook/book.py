"""The workbook as a whole."""

import io
from collections.abc import Sequence

from xlsxwriter import Workbook

from reports.destination import Place, replacing
from reports.pages import Page
from reports.tables import Table
from reports.workbook.cells import Formats
from reports.workbook.data import write_data


def write_workbook(path: Place, sheets: Sequence[Table | Page]) -> None:
    """Write an .xlsx file, whole or not at all, that opens on the first of `sheets`."""
    content = io.BytesIO()
    book = Workbook(content, {"in_memory": True})
    formats = Formats(book)
    for sheet in sheets:
        if isinstance(sheet, Table):
            write_data(book.add_worksheet(sheet.name), formats, sheet)
    book.close()
    with replacing(path) as file:
        file.write(content.getbuffer())
