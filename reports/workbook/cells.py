"""Cells: their look, their number format, and the rule that text is never run."""

import math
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

Look: TypeAlias = dict[str, object]

INK, MUTED, PALE, RULE, RED = "#1F3A5F", "#5F6B7A", "#EEF2F7", "#D5DBE3", "#B3261E"
HEADER: Look = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": INK,
    "text_wrap": True,
    "valign": "vcenter",
}
ALARM: Look = {"font_color": RED, "bg_color": "#FCEBEA"}

_SHARE_DECIMALS = {"percent": 3, "error": 4}  # at most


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
        sizes = sorted(abs(number) for number in numbers_in(values) if number)
        unit, divisor = "", 1.0
        if column.units:
            # A size below the middle, so that the small values keep some digits too.
            typical = float(f"{sizes[len(sizes) // 4]:.4g}") if sizes else 1.0
            unit, divisor = fitting_unit(column.units, typical)
        number_format, width = _number_format(column, [size / divisor for size in sizes])
        words = {value for value in values if not isinstance(value, float) or math.isinf(value)}
        width = max(width, *(cell_len(readable(word, column)) for word in {None, *words}))
        if any(isinstance(word, date) for word in words):
            number_format = "mmm yyyy"
        title = f"{column.title} ({unit})" if unit else column.title
        numeric = bool(sizes) or number_format != "General"
        return cls(title, unit, divisor, number_format, numeric, width)

    @property
    def look(self) -> Look:
        """The number format and the alignment."""
        return {"num_format": self.number_format, **self.alignment}

    @property
    def alignment(self) -> Look:
        """Numbers to the right and text to the left, clear of the next column."""
        return {"align": "right" if self.numeric else "left", "indent": 1}


def _number_format(column: Column, sizes: Sequence[float]) -> tuple[str, int]:
    """A format that gives the least of these rising sizes three digits, and the width it needs."""
    least, most = (sizes[0], sizes[-1]) if sizes else (1.0, 1.0)
    if column.style == "change":
        return "+0.0%;-0.0%;0.0%", len(f"{most:+.1%}")
    if limit := _SHARE_DECIMALS.get(column.style):
        decimals = min(max(-math.floor(math.log10(least)), 1), limit)
        smallest = 10.0 ** -(decimals + 2)
        tiny = f'[<{smallest:.{decimals + 2}f}]"<{smallest:.{decimals}%}"'
        return f"[=0]0%;{tiny};0.{'0' * decimals}%", len(f"<{most:.{decimals}%}")
    if column.units or column.style == "number":
        whole = all(size.is_integer() for size in sizes)
        decimals = 0 if whole else min(max(2 - math.floor(math.log10(least)), 0), 4)
        return "#,##0" + ("." + "0" * decimals if decimals else ""), len(f"{most:,.{decimals}f}")
    return "General", max((len(f"{size:.10g}") + 1 for size in set(sizes)), default=0)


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
