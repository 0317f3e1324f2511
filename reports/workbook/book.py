"""The workbook as a whole."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from tempfile import TemporaryDirectory

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from reports.destination import OutputError, Place, replacing
from reports.pages import Page
from reports.tables import Table
from reports.workbook.cells import FONT, Formats
from reports.workbook.charts import Charts
from reports.workbook.data import MOST_ROWS, write_data
from reports.workbook.layout import Layout

#: The rows that are held in memory. Only then do charts also keep a copy of their numbers.
_MOST_HELD = 60_000


def write_workbook(path: Place, sheets: Sequence[Table | Page]) -> None:
    """Write an .xlsx file, whole or not at all, that opens on the first of `sheets`.

    A table that is too long for a sheet goes on in further ones. The numbers behind any charts are
    on a last sheet of their own.
    """
    content = io.BytesIO()
    is_long = sum(len(sheet.rows) for sheet in sheets if isinstance(sheet, Table)) > _MOST_HELD
    with _spool() if is_long else nullcontext({"in_memory": True}) as options:
        font = {"font_name": FONT, "font_size": 10}
        book = Workbook(content, {**options, "default_format_properties": font})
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


@contextmanager
def _spool() -> Iterator[dict[str, object]]:
    """Options under which each row goes to a temporary file, so rows must be written in order."""
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            yield {"constant_memory": True, "tmpdir": folder}
    except (OSError, FileCreateError) as error:
        raise OutputError(f"a long workbook needs room for temporary files ({error})") from error


def _parts(table: Table) -> Iterator[Table]:
    positions = range(len(table.rows))
    yield table.with_rows(positions[:MOST_ROWS]) if positions[MOST_ROWS:] else table
    for number, first in enumerate(positions[MOST_ROWS::MOST_ROWS], 2):
        part = table.with_rows(positions[first : first + MOST_ROWS])
        yield replace(part, name=f"{table.name} {number}")
