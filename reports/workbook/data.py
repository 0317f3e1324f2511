"""A table as a sheet of its own: one header row, then nothing but data.

XlsxWriter makes several calls and an object for each cell, which is most of the time that a long
report takes. So it writes all of a sheet but its rows, which `Body` makes, a column at a time.
"""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from xml.etree import ElementTree

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from reports.destination import OutputError
from reports.tables import Column, Table, Value
from reports.workbook.cells import (
    ALARM,
    HEADER,
    Appearance,
    Formats,
    cell_value,
    escape_text,
    set_up_printing,
    write_cell,
)

MOST_ROWS = 1_048_575  # under the header
_MOST_COLUMNS = 16_384
_WIDEST = 60  # characters; longer text is wrapped
_MOST_WRAPPED = 400  # longer text again is left on one line, or its row would fill the screen
_PAGE_WIDTH = 230  # characters that can still be read across one sheet of paper
_PRINTED = {"rows": 40, "columns": 80}
_LINE = 13  # points
#: Titles stand at the top, clear of the filters' buttons.
_HEADER = HEADER | {"valign": "top", "left": 1, "right": 1, "border_color": "#FFFFFF"}
_BATCH = 2_000  # rows


def write_data(sheet: Worksheet, formats: Formats, table: Table) -> "Body":
    """Write a table's frozen header, filters and fitted widths, and return the rows to add."""
    if len(table.columns) > _MOST_COLUMNS:
        raise OutputError(f"'{table.name}' is too wide for a sheet; write .csv or .json instead")
    shown = Appearance.of_table(table)
    widths = [_width(column) for column in shown]
    looks = [
        column.look | {"valign": "top", "text_wrap": _WIDEST < column.width <= _MOST_WRAPPED}
        for column in shown
    ]
    plain = [formats.of(look) for look in looks]

    for at, (column, appearance) in enumerate(zip(table.columns, shown, strict=True)):
        sheet.set_column(at, at, widths[at], plain[at])
        write_cell(sheet, 0, at, appearance.title, formats.of(_HEADER | appearance.alignment))
        _add_help(sheet, at, column)
        sheet.write_blank(1, at, None, plain[at])  # from these two the body learns its styles
        sheet.write_blank(2, at, None, formats.of(looks[at] | ALARM))
    lines = (len(textwrap.wrap(c.title, width - 2)) for c, width in zip(shown, widths, strict=True))
    sheet.set_row(0, _LINE * max(lines, default=1) + 12)

    sheet.freeze_panes(1, table.keys)
    sheet.autofilter(0, 0, len(table.rows), max(len(shown) - 1, 0))
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.repeat_rows(0)
    sheet.repeat_columns(0, table.keys - 1)
    printed = _print_the_top(sheet, table)
    set_up_printing(sheet, landscape=True, across=math.ceil(sum(widths[:printed]) / _PAGE_WIDTH))
    heights = _heights(table, [at for at, look in enumerate(looks) if look["text_wrap"]])
    return Body(table, [column.divisor for column in shown], heights)


def _width(column: Appearance) -> int:
    """Room for the values, and for the title on about two lines."""
    word = max(map(len, column.title.split()), default=0)
    return min(max(column.width + 3, word + 4, len(column.title) // 2 + 4), _WIDEST + 4)


def _heights(table: Table, wrapped: list[int]) -> dict[int, int]:
    """Room for the rows with wrapped text, which LibreOffice does not make by itself."""
    heights = {}
    for position, row in enumerate(table.rows if wrapped else ()):
        texts = [text for at in wrapped if len(text := str(row[at])) > _WIDEST]
        if texts:
            heights[position] = _LINE * max(len(textwrap.wrap(text, _WIDEST)) for text in texts) + 2
    return heights


def _print_the_top(sheet: Worksheet, table: Table) -> int:
    """Keep a long or wide table to a few pages, which say so. Returns the columns printed."""
    sizes = {"rows": len(table.rows), "columns": len(table.columns)}
    shown = {name: min(size, _PRINTED[name]) for name, size in sizes.items()}
    if cut := [f"{shown[name]} of {n:,} {name}" for name, n in sizes.items() if shown[name] < n]:
        sheet.print_area(0, 0, shown["rows"], shown["columns"] - 1)
        sheet.set_header(
            f"&L&8The first {' and '.join(cut)}. To print them all, clear the print area."
        )
    return shown["columns"]


def _add_help(sheet: Worksheet, position: int, column: Column) -> None:
    if column.note:
        height = 18 * len(textwrap.wrap(column.note, 44)) + 16
        sheet.write_comment(0, position, column.note, {"width": 300, "height": height})
    # A list of choices is kept as one comma-separated text of limited length.
    listed = ",".join(column.choices)
    if 0 < len(listed) <= 255 and not any({",", '"'} & set(word) for word in column.choices):
        rule = {"validate": "list", "source": list(column.choices), "error_type": "warning"}
        sheet.data_validation(1, position, MOST_ROWS, position, rule)


@dataclass(frozen=True)
class Body:
    """A table, what each column's numbers are divided by, and the heights of its tall rows."""

    table: Table
    divisors: Sequence[float]
    heights: Mapping[int, int]

    def within(self, sheet: bytes) -> Iterator[bytes]:
        """The pieces of the whole sheet.

        `sheet` has the header, and then two empty rows: one styled as usual, and one as an alarm.
        """
        if not self.table.columns:
            yield sheet
            return
        before, _, rest = sheet.partition(b"<sheetData>")
        rows, _, after = rest.partition(b"</sheetData>")
        header, *samples = ElementTree.fromstring(b"<rows>" + rows + b"</rows>")
        plain, alarmed = ([cell.get("s", "0") for cell in row] for row in samples)
        last = xl_col_to_name(len(plain) - 1)
        extent = f'ref="A1:{last}{len(self.table.rows) + 1}"'
        yield before.replace(f'ref="A1:{last}3"'.encode(), extent.encode(), 1)
        yield b"<sheetData>" + ElementTree.tostring(header)
        alarms = set(self.table.alarms)
        for first in range(0, len(self.table.rows), _BATCH):
            yield self._batch(first, alarms, plain, alarmed).encode()
        yield b"</sheetData>" + after

    def _batch(self, first: int, alarms: set[int], plain: list[str], alarmed: list[str]) -> str:
        rows = self.table.rows[first : first + _BATCH]
        positions = range(first, first + len(rows))
        numbers, marks = [str(at + 2) for at in positions], [at in alarms for at in positions]
        columns = [[self._opening(at) for at in positions]]
        for at, values in enumerate(zip(*rows, strict=True)):
            start, styles = f'<c r="{xl_col_to_name(at)}', (plain[at], alarmed[at])
            cells = zip(numbers, marks, _contents(values, self.divisors[at]), strict=True)
            columns.append(
                [
                    f'{start}{number}" s="{styles[mark]}"{content or "/>"}'
                    if content or mark
                    else ""
                    for number, mark, content in cells
                ]
            )
        return "</row>".join(map("".join, zip(*columns, strict=True))) + "</row>"

    def _opening(self, position: int) -> str:
        height = self.heights.get(position)
        return f'<row r="{position + 2}"' + (f' ht="{height}" customHeight="1">' if height else ">")


def _contents(values: Sequence[Value], divisor: float) -> list[str]:
    """What follows the style in each cell's XML; nothing for an empty cell."""
    once = lru_cache(maxsize=None, typed=True)(lambda value: _content(cell_value(value, divisor)))
    return [
        f"><v>{value / divisor:.16G}</v></c>"
        if type(value) is float and math.isfinite(value)
        else once(value)
        for value in values
    ]


def _content(held: str | float | None) -> str:
    if held is None:
        return ""
    if not isinstance(held, str):
        return f"><v>{held:.16G}</v></c>"
    text = escape_text(escape(held, quote=False))
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{space}>{text}</t></is></c>'
