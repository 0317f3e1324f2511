"""The workbook as a whole."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

from xlsxwriter import Workbook

from reports.destination import Place, replacing
from reports.pages import Page
from reports.tables import Table
from reports.workbook.cells import FONT, Formats
from reports.workbook.charts import Charts
from reports.workbook.data import MOST_ROWS, write_data
from reports.workbook.layout import Layout


def write_workbook(path: Place, sheets: Sequence[Table | Page]) -> None:
    """Write an .xlsx file, whole or not at all, that opens on the first of `sheets`.

    A table that is too long for a sheet goes on in further ones. The numbers behind any charts are
    on a last sheet of their own.
    """
    content = io.BytesIO()
    font = {"font_name": FONT, "font_size": 10}
    book = Workbook(content, {"in_memory": True, "default_format_properties": font})
    formats = Formats(book)
    charts = Charts(book, formats)
    for sheet in sheets:
        if isinstance(sheet, Page):
            Layout(book.add_worksheet(sheet.name), formats, charts).write(sheet)
        else:
            for part in _parts(sheet):
                write_data(book.add_worksheet(part.name), formats, part)
    charts.write_data()
    book.close()
    with replacing(path) as file:
        file.write(content.getbuffer())


def _parts(table: Table) -> Iterator[Table]:
    positions = range(len(table.rows))
    yield table.with_rows(positions[:MOST_ROWS])
    for number, first in enumerate(positions[MOST_ROWS::MOST_ROWS], 2):
        part = table.with_rows(positions[first : first + MOST_ROWS])
        yield replace(part, name=f"{table.name} {number}")
