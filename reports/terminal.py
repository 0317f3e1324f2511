"""Tables and paragraphs on a terminal, fitted to its width.

Rows are padded here, because rich's own tables measure every cell several times over and take
seconds for a few thousand rows.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style

from reports.readable import readable, visible
from reports.tables import Table

_GAP = "  "
_NARROWEST = 12  # text is not folded into less than this
_COMFORTABLE = 24  # nor into less than this while there is a column to spare
_BOLD, _DIM, _ALARM = Style(bold=True), Style(dim=True), Style(color="red")


@dataclass
class _Laid:
    """A column as text, and the width that it has been given."""

    title: str
    cells: list[str]
    numeric: bool
    spare: int
    width: int

    def at_most(self, cap: int) -> int:
        """Its width if text is folded at `cap`; numbers are never folded."""
        return self.width if self.numeric else min(self.width, cap)

    def lines(self, text: str) -> list[str]:
        """A cell, folded and padded to the width."""
        lines = [text] if cell_len(text) <= self.width else _folded(text, self.width)
        gaps = (" " * (self.width - cell_len(line)) for line in lines)
        pairs = zip(gaps, lines, strict=True)
        return [gap + line if self.numeric else line + gap for gap, line in pairs]


def print_table(table: Table, console: Console | None = None) -> None:
    """Print a table. To fit, spare columns are dropped and text is folded; nothing is cut short."""
    console = console or Console()
    columns = [_laid(table, at, console) for at in range(len(table.columns))]
    columns = _fitted(columns, console.width)
    titles = [column.lines(column.title) for column in columns]
    depth = max(map(len, titles), default=0)
    head = [[" " * cell_len(lines[0])] * (depth - len(lines)) + lines for lines in titles]
    rule = "─" if console.encoding.startswith("utf") else "-"
    segments = [*_row(columns, head, _BOLD)]
    segments += _row(columns, [[rule * column.width] for column in columns], _DIM)
    alarms = set(table.alarms)
    for at in range(len(table.rows)):
        cells = [column.lines(column.cells[at]) for column in columns]
        segments += _row(columns, cells, _ALARM if at in alarms else None)
    console.print(Segments(segments), end="", crop=False)


def print_text(text: str, console: Console, *, style: str = "", fold: bool = True) -> None:
    """Print a paragraph as it is, with no markup; later lines hang under a leading dash."""
    text = _safe(text, console)
    indent = "  " if text.startswith("- ") else ""
    lines = _folded(text, max(console.width, _COMFORTABLE), indent) if fold else [text]
    for line in lines or [""]:
        console.print(Segments([Segment(line, Style.parse(style)), Segment.line()]), crop=False)


def _safe(text: str, console: Console) -> str:
    """Text that neither steers the terminal nor falls outside its encoding."""
    text = visible(text)
    if text.isascii():
        return text
    if not console.encoding.startswith("utf"):
        text = text.replace("µs", "us").replace("±", "+/-").replace("\N{MULTIPLICATION SIGN}", "x")
    return text.encode(console.encoding, "backslashreplace").decode(console.encoding)


def _laid(table: Table, position: int, console: Console) -> _Laid:
    column, values = table.columns[position], table.values(position)
    cells = [_safe(readable(value, column), console) for value in values]
    title = _safe(column.title, console)
    numeric = bool(column.units) or column.style != "plain"
    numeric |= any(
        isinstance(value, float | int) and not isinstance(value, bool) for value in values
    )
    width = max(map(cell_len, {*cells, *title.split(), " "}))
    return _Laid(title, cells, numeric, column.spare, width)


def _fitted(columns: list[_Laid], room: int) -> list[_Laid]:
    def needed(cap: int) -> int:
        return sum(column.at_most(cap) for column in columns) + len(_GAP) * (len(columns) - 1)

    while needed(_COMFORTABLE) > room and any(column.spare for column in columns):
        columns.remove(max(reversed(columns), key=lambda column: column.spare))
    cap = next((cap for cap in range(room, _NARROWEST, -1) if needed(cap) <= room), _NARROWEST)
    left = room - needed(cap)
    for column in columns:
        column.width = column.at_most(cap)
    for column in sorted(columns, key=lambda column: cell_len(column.title) - column.width):
        if 0 < (more := cell_len(column.title) - column.width) <= left:
            column.width, left = column.width + more, left - more
    return columns


def _folded(text: str, width: int, indent: str = "") -> list[str]:
    lines = textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False)
    return [part for line in lines for part in chop_cells(line, width)] or [""]


def _row(
    columns: Sequence[_Laid], cells: Sequence[list[str]], style: Style | None
) -> Iterator[Segment]:
    for parts in zip_longest(*cells):
        padded = (part or " " * column.width for part, column in zip(parts, columns, strict=True))
        yield Segment(_GAP.join(padded).rstrip(), style)
        yield Segment.line()
