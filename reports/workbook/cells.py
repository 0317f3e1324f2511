"""Cells: their look, their number format, and the rule that text is never run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self, TypeAlias

from rich.cells import cell_len
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from reports.colours import INK, PALE_RED, RED
from reports.readable import UNBOUNDED, numbers_in, readable, shared_unit
from reports.tables import Column, Table, Unit, Value

Look: TypeAlias = dict[str, object]

FONT = "Arial"
HEADER: Look = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": INK,
    "text_wrap": True,
    "valign": "vcenter",
}
ALARM: Look = {"font_color": RED, "bg_color": PALE_RED}

_LONGEST_TEXT = 32_767  # that a cell can hold
_DAY_ZERO = date(1899, 12, 30).toordinal()
_FIXED_FORMATS = {
    "change": "+0.00%;-0.00%;0%",
    "growth": "+#,##0%;-0%;0%",
    "share": '[=0]0%;[<0.01]"<1%";#,##0%',
    "whole": '[<=0]#,##0;[<1]"<1";#,##0',
}
_SHARE_DECIMALS = {"percent": 3, "error": 4}  # at most
#: What a workbook spells as _x001B_: characters that XML cannot hold, and such a spelling itself.
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Formats:
    """The formats of a workbook, each made once."""

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._made: dict[frozenset[tuple[str, object]], Format] = {}

    def of(self, look: Look) -> Format:
        """The format with these properties."""
        key = frozenset(look.items())
        if key not in self._made:
            self._made[key] = self._book.add_format(look)
        return self._made[key]


@dataclass(frozen=True)
class Appearance:
    """How a column appears: one unit and one number format for all its values.

    `width` is what the widest value needs, in characters.
    """

    title: str
    unit: str
    divisor: float
    number_format: str
    numeric: bool
    alignment: Look
    width: int

    @classmethod
    def of_table(cls, table: Table) -> list[Self]:
        """Each column of a table. Columns of one quantity share a unit, so that they compare."""
        values = [table.values(at) for at in range(len(table.columns))]
        pooled: dict[tuple[Unit, ...], list[Value]] = {}
        for column, cells in zip(table.columns, values, strict=True):
            if column.units:
                pooled.setdefault(column.units, []).extend(cells)
        units = {units: shared_unit(units, cells) for units, cells in pooled.items()}
        pairs = zip(table.columns, values, strict=True)
        return [cls.of(column, cells, units.get(column.units)) for column, cells in pairs]

    @classmethod
    def of(cls, column: Column, values: Sequence[Value], in_unit: Unit | None = None) -> Self:
        """The decimals that suit these values, and the unit too unless one is given."""
        unit, divisor = in_unit or shared_unit(column.units, values)
        numbers = numbers_in(values)
        sizes = [size / divisor for size in sorted(map(abs, filter(None, numbers)))]
        number_format, width = _number_format(column, sizes)
        words = set(values).difference(numbers) if len(numbers) < len(values) else set()
        texts = (word if isinstance(word, str) else readable(word, column) for word in words)
        width = max([width, *(len(text) if text.isascii() else cell_len(text) for text in texts)])
        if any(isinstance(word, date) for word in words):
            number_format = "d mmm yyyy" if column.style == "day" else "mmm yyyy"
        title = f"{column.title} ({unit})" if unit else column.title
        numeric = bool(numbers) or number_format != "General"
        alignment: Look = {"align": "left", "indent": 1}  # clear of the column before
        if numeric or any(isinstance(word, bool) for word in words):
            alignment = {"align": "right" if numeric else "center"}
        return cls(title, unit, divisor, number_format, numeric, alignment, width)

    @property
    def look(self) -> Look:
        """The number format and the alignment."""
        return {"num_format": self.number_format, **self.alignment}


def _number_format(column: Column, sizes: Sequence[float]) -> tuple[str, int]:
    """A format that gives most of these rising sizes three digits, and the width it needs."""
    least, low, most = (sizes[0], sizes[len(sizes) // 8], sizes[-1]) if sizes else (1.0, 1.0, 1.0)
    if fixed := _FIXED_FORMATS.get(column.style):
        return fixed, len(readable(most, column)) + 1
    if limit := _SHARE_DECIMALS.get(column.style):
        decimals = min(max(-math.floor(math.log10(low)), 1), limit)
        smallest = 10.0 ** -(decimals + 2)
        tiny = f'[<{smallest:.{decimals + 2}f}]"<{smallest:.{decimals}%}"'
        return f"[=0]0%;{tiny};0.{'0' * decimals}%", len(f"<{most:.{decimals}%}")
    if column.units or column.style == "number":
        decimals = min(max(2 - math.floor(math.log10(low)), -math.floor(math.log10(least)), 0), 6)
        while decimals and all(round(size, decimals - 1) == size for size in sizes):
            decimals -= 1
        return "#,##0" + ("." + "0" * decimals if decimals else ""), len(f"{most:,.{decimals}f}")
    return "General", max((len(f"{size:.10g}") + 1 for size in set(sizes)), default=0)


def cell_value(value: Value, divisor: float = 1.0) -> str | float | None:
    """What a cell holds for a value: text, a number (of days, for a date), or nothing."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value[: _LONGEST_TEXT - 1] + "…" if len(value) > _LONGEST_TEXT else value or None
    if isinstance(value, date):
        return value.toordinal() - _DAY_ZERO
    if value is None or math.isnan(value):
        return None
    return UNBOUNDED if math.isinf(value) else value / divisor


def escape_text(text: str) -> str:
    """A text as a workbook's XML spells it, with ``_x001B_`` for a control character."""
    return _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def write_cell(
    sheet: Worksheet, row: int, column: int, value: Value, style: Format, divisor: float = 1.0
) -> None:
    """Write a value as what it is. Text never becomes a formula, a number or a link."""
    held = cell_value(value, divisor)
    if held is None:
        sheet.write_blank(row, column, None, style)
    elif not isinstance(held, str):
        sheet.write_number(row, column, held, style)
    elif held.startswith("<r>") and held.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text XML, and copy it in unescaped.
        sheet.write_rich_string(row, column, held[0], held[1], held[2:], style)
    else:
        sheet.write_string(row, column, held, style)


def set_up_printing(sheet: Worksheet, *, landscape: bool, across: int = 1, down: int = 0) -> None:
    """Fit the sheet to so many pages across and down; 0 is as many as it takes."""
    if landscape:
        sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
    sheet.fit_to_pages(across, down)
    sheet.set_footer("&L&8&F: &A&R&8Page &P of &N")
