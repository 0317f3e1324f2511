"""What a cell says under its heading: a value with its unit, or that it is empty."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta

from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Cell, Sheet, Unreadable, cell_text
from dimension.io.plans.headings import LOAD, Heading
from dimension.plan.values import LINES, SHORT_RATE

DASHES = ("-", "\u2013", "\u2014")  # as the accounting format shows no load
_MEMBERS = re.compile(r"\d+\s*[xX\N{MULTIPLICATION SIGN}*]\s*(?=\d)")


def read_cell(cell: Cell, heading: Heading, notation: Notation) -> str:
    """A cell as its field would be written in TOML. Raises ValueError with the cause."""
    if heading.unit and type(cell) is float:  # by far the most common
        return f"{repr(cell).removesuffix('.0')} {heading.unit}"
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if not heading.numeric:
        return cell_text(cell)
    if isinstance(cell, date | time | timedelta):
        fix = "type a number, with any unit after it"
        raise ValueError(f"is the date or time {cell_text(cell)}; {fix}")
    if not isinstance(cell, str):
        text = cell_text(cell)
    elif LINES.fullmatch(cell):
        return cell
    elif members := _MEMBERS.match(cell):
        text = members[0] + notation.plain(cell[members.end() :])
    else:
        text = notation.plain(cell)
    if heading.unit and text[-1].isdigit():
        return f"{text} {heading.unit}"
    if heading.unit and SHORT_RATE.fullmatch(text) and not re.search("b|^[kMGT]$", heading.unit):
        raise ValueError(f"'{text}' is ambiguous under '{heading.unit}'; write its unit in full")
    return text


def find_notations(
    sheet: Sheet, rows: Sequence[int], columns: Iterable[int]
) -> dict[int, Notation]:
    """How to read the numbers in each of these columns."""
    cells = {at: {sheet.cell(row, at) for row in rows} for at in columns}
    marks = {at: decimal_marks(own) for at, own in cells.items()}
    everywhere = set().union(*marks.values())
    return {at: Notation(marks[at], everywhere, sheet.delimiter, own) for at, own in cells.items()}


def is_placeholder(cell: Cell, heading: Heading) -> bool:
    """Whether a cell only stands in for an empty one. Links marked n/a are no group that fails."""
    if heading.declared is LOAD:
        return cell in DASHES
    return heading.since > 1 and (cell in DASHES or str(cell).lower() in ("n/a", "none"))
