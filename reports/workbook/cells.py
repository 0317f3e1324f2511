"""Cells: their look, their number format, and the rule that text is never run."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self, TypeAlias

from rich.cells import cell_len
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from reports.readable import UNBOUNDED, fitting_unit, numbers_in, readable
from reports.tables import Column, Value

Look: TypeAlias = dict[str, str | int | bool]

INK, MUTED, PALE, RULE, RED = "#1F3A5F", "#5F6B7A", "#EEF2F7", "#D5DBE3", "#B3261E"
HEADER: Look = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": INK,
    "text_wrap": True,
    "valign": "vcenter",
}
ALARM: Look = {"font_color": RED, "bg_color": "#FCEBEA"}

_PERCENT_FORMATS = {"percent": "0.00%", "change": "+0.0%;-0.0%;0.0%", "error": "0.0000%"}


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
class Shown:
    """How a column appears: one unit and one number format for all its values.

    `width` is what the widest value needs, in characters.
    """

    title: str
    unit: str
    divisor: float
    number_format: str
    numeric: bool
    width: int

    @classmethod
    def of(cls, column: Column, values: Sequence[Value]) -> Self:
        """The unit and decimals that suit these values."""
        distinct = set(values)
        sizes = [abs(number) for number in numbers_in(values) if number]
        unit, divisor = "", 1.0
        if column.units:
            # A size below the middle, so that the small values keep some digits too.
            typical = (
                statistics.quantiles(sizes, method="inclusive")[0] if sizes[1:] else sum(sizes)
            )
            unit, divisor = fitting_unit(column.units, typical or 1.0)
        words = (value for value in distinct if isinstance(value, str | bool | date))
        width = max((cell_len(readable(word, column)) for word in words), default=0)
        if math.inf in distinct:
            width = max(width, len(UNBOUNDED))
        least, most = min(sizes, default=divisor) / divisor, max(sizes, default=divisor) / divisor
        if any(isinstance(value, date) for value in distinct):
            number_format = "mmm yyyy"
        elif column.style in _PERCENT_FORMATS:
            number_format = _PERCENT_FORMATS[column.style]
            width = max(width, len(f"{100 * most:.0f}") + len(number_format.split(";")[0]) - 1)
        elif column.units or column.style == "number":
            whole = all((size / divisor).is_integer() for size in sizes)
            decimals = 0 if whole else min(max(2 - math.floor(math.log10(least)), 0), 4)
            number_format = "#,##0" + ("." + "0" * decimals if decimals else "")
            width = max(width, len(f"{most:,.{decimals}f}"))
        else:
            number_format = "General"
            width = max(width, *(len(f"{size:.10g}") for size in {0, *sizes}))
        numeric = bool(sizes or column.units) or column.style != "plain"
        numeric |= number_format != "General"
        title = f"{column.title} ({unit})" if unit else column.title
        return cls(title, unit, divisor, number_format, numeric, width)

    @property
    def look(self) -> Look:
        """The number format and the alignment."""
        return {"num_format": self.number_format, **self.alignment}

    @property
    def alignment(self) -> Look:
        """Numbers to the right and text to the left, clear of the next column."""
        return {"align": "right" if self.numeric else "left", "indent": 1}


def write_cell(
    sheet: Worksheet, row: int, column: int, value: Value, style: Format, divisor: float = 1.0
) -> None:
    """Write a value as what it is. Text never becomes a formula, a number or a link."""
    if isinstance(value, bool):
        sheet.write_string(row, column, "yes" if value else "no", style)
    elif isinstance(value, float | int) and not math.isnan(value):
        if math.isinf(value):
            sheet.write_string(row, column, UNBOUNDED, style)
        else:
            sheet.write_number(row, column, value / divisor, style)
    elif isinstance(value, str) and value:
        if value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter would take this for its own rich-text XML, and copy it in unescaped.
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], style)
        else:
            sheet.write_string(row, column, value, style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    else:
        sheet.write_blank(row, column, None, style)


def set_up_printing(sheet: Worksheet, *, landscape: bool, across: int = 1, down: int = 0) -> None:
    """Fit the sheet to so many pages across and down; 0 is as many as it takes."""
    if landscape:
        sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
    sheet.fit_to_pages(across, down)
    sheet.set_footer("&L&8&F: &A&R&8Page &P of &N")
