"""The rows of a sheet of data, as XML.

XlsxWriter makes several calls and an object for each cell, which is most of the time that a long
report takes. So it writes all of a sheet but its rows, and these are made here, a column at a time.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from xml.etree import ElementTree

from xlsxwriter.utility import xl_col_to_name

from reports.tables import Table, Value
from reports.workbook.cells import escape_text, stored

_BATCH = 2_000  # rows
_INFINITY = float("inf")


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
    made: dict[tuple[type, Value], str] = {}

    def once(value: Value) -> str:
        if (key := (type(value), value)) not in made:
            made[key] = _content(stored(value, divisor))
        return made[key]

    return [
        f"><v>{value / divisor:.16G}</v></c>"
        if type(value) is float and -_INFINITY < value < _INFINITY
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
