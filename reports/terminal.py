"""Tables and paragraphs on a terminal, fitted to its width.

Rows are padded here, because rich's own tables measure every cell several times over and take
seconds for a few thousand rows.
"""

import io
import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, zip_longest
from typing import TextIO

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style

from reports.pages import Heading
from reports.readable import fitting_unit, is_numeric, numbers_in, printable, readable
from reports.tables import Table

_GAP = "  "
_NARROWEST = 12  # text is not folded into less than this
_TIE = "\0"  # a space at which no line breaks; printable text has none
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=[\w/]{1,4}\b)")
_BOLD, _DIM, _ALARM = Style(bold=True), Style(dim=True), Style(color="red")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Leave it to the caller, where rich would end the program."""
        raise BrokenPipeError


@dataclass(frozen=True)
class _TextColumn:
    """A column as text, and the width that it has been given."""

    title: str
    cells: list[str]
    numeric: bool
    follows: bool
    width: int

    def at_most(self, cap: int) -> int:
        """Its width if text is folded at `cap`; numbers are never folded."""
        return self.width if self.numeric else min(self.width, cap)

    def lines(self, text: str) -> list[str]:
        """A cell, folded and padded to the width."""
        lines = [text] if cell_len(text) <= self.width else _fold(text, self.width)
        gaps = (" " * (self.width - cell_len(line)) for line in lines)
        pairs = zip(gaps, lines, strict=True)
        return [gap + line if self.numeric else line + gap for gap, line in pairs]


def print_blocks(
    blocks: Iterable[str | Heading | Table], file: TextIO | None = None, width: int | None = None
) -> None:
    """Print paragraphs, headings and tables, with no markup and nothing cut short.

    A table that is too wide moves its units to the header if that saves a column, loses its spare
    columns, and then is continued below, under its key columns again. One with a single row is
    turned on its side instead.
    """
    console = _Console(file=file, width=width, force_jupyter=False)
    console.print(Segments(_draw_blocks(blocks, console)), end="", crop=False)


def lines_taken(blocks: Iterable[str | Heading | Table], width: int) -> int:
    """How many lines `print_blocks` would print."""
    console = _Console(file=io.StringIO(), width=width, force_jupyter=False)
    return _draw_blocks(blocks, console).count(Segment.line())


def _draw_blocks(blocks: Iterable[str | Heading | Table], console: Console) -> list[Segment]:
    segments: list[Segment] = []
    before: str | Heading | Table | None = None
    for block in blocks:
        runs_on = isinstance(before, str | Heading) and isinstance(block, str)
        if before is not None and not runs_on:
            segments.append(Segment.line())
        if isinstance(block, Table):
            segments += _draw_table(block, console)
        else:
            text, style = (block, None) if isinstance(block, str) else (block.text, _BOLD)
            indent = "  " if text.startswith("- ") else ""
            for line in _fold(printable(text, console.encoding), console.width, indent):
                segments += Segment(line, style), Segment.line()
        before = block
    return segments


def print_table(table: Table, file: TextIO | None = None, width: int | None = None) -> None:
    """Print one table, with no markup and nothing cut short.

    Parameters
    ----------
    table
        What to print. If it is too wide, it goes on below under its key columns.
    file
        By default, standard output.
    width
        In characters; by default, that of the terminal.

    Examples
    --------
    >>> from reports import Column
    >>> print_table(Table("", [Column("Link"), Column("Used", "percent")], [["a", 0.25]]))
    Link  Used
    ────  ────
    a      25%
    """
    print_blocks([table], file, width)


def _draw_table(table: Table, console: Console) -> Iterator[Segment]:
    every = _lay_out(table, console.encoding)
    columns, lost = _drop_spares(table, every, console.width)
    if lost < math.inf:
        narrow = _move_units_up(table, every, console.encoding)
        others, others_lost = _drop_spares(table, narrow, console.width)
        columns = others if others_lost > lost else columns
    bands = _make_bands(columns, table.keys, console.width)
    if len(bands) > 1 and len(table.rows) == 1:
        yield from _draw_sideways(columns, console.width, _ALARM if table.alarms else _BOLD)
        return
    rule = "─" if console.encoding.startswith("utf") else "-"
    alarms = set(table.alarms)
    for number, band in enumerate(bands):
        if number:
            yield Segment.line()
        titles = [column.lines(column.title) for column in band]
        depth = max(map(len, titles))
        yield from _draw_row(band, [[""] * (depth - len(lines)) + lines for lines in titles], _BOLD)
        yield from _draw_row(band, [[rule * column.width] for column in band], _DIM)
        for at in range(len(table.rows)):
            if number and not any(column.cells[at] for column in band[table.keys :]):
                continue  # nothing more to say of this row
            cells = [column.lines(column.cells[at]) for column in band]
            yield from _draw_row(band, cells, _ALARM if at in alarms else None)


def _draw_sideways(columns: Sequence[_TextColumn], room: int, first: Style) -> Iterator[Segment]:
    titles, cells = [column.title for column in columns], [column.cells[0] for column in columns]
    pair = [
        _TextColumn("", text, False, False, max(map(cell_len, text))) for text in (titles, cells)
    ]
    pair = _fit_widths(pair, room)
    for at in range(len(columns)):
        lines = [column.lines(column.cells[at]) for column in pair]
        yield from _draw_row(pair, lines, None if at else first)


def _lay_out(table: Table, encoding: str) -> list[_TextColumn]:
    found = []
    for at, column in enumerate(table.columns):
        values, title = table.values(at), printable(column.title, encoding)
        cells = [printable(readable(value, column), encoding) for value in values]
        numeric = is_numeric(column, values)
        found.append(_TextColumn(title, cells, numeric, column.follows, _width(title, cells)))
    return found


def _width(title: str, cells: Iterable[str]) -> int:
    return max(map(cell_len, {*cells, *title.split(), " "}))


def _move_units_up(table: Table, laid: Sequence[_TextColumn], encoding: str) -> list[_TextColumn]:
    """The columns with one unit for each kind of quantity, in their titles.

    Quantities that are too far apart for two digits each in one unit stay as they are.
    """
    found = list(laid)
    for units in {column.units for column in table.columns if column.units}:
        places = [at for at, column in enumerate(table.columns) if column.units == units]
        sizes = [abs(n) for at in places for n in numbers_in(table.values(at)) if n]
        unit = fitting_unit(units, max(sizes, default=0.0))
        if not sizes or min(sizes) < unit.size / 100:
            continue
        most = _decimals([size / unit.size for size in sizes])
        for at in places:
            shown = {n: n / unit.size for n in numbers_in(table.values(at))}
            # Columns that are compared have the same decimals, unless fewer lose nothing.
            exact = (d for d in range(most) if all(round(n, d) == n for n in shown.values()))
            digits = next(exact, most)
            cells = [
                f"{shown[value]:,.{digits}f}" if value in shown else cell  # type: ignore[index]
                for value, cell in zip(table.values(at), laid[at].cells, strict=True)
            ]
            title = f"{laid[at].title} ({printable(unit.name, encoding)})"
            found[at] = replace(laid[at], title=title, cells=cells, width=_width(title, cells))
    return found


def _decimals(numbers: Collection[float]) -> int:
    """The fewest, up to three, that show each number to within half a percent."""
    enough = (d for d in range(3) if all(abs(round(n, d) - n) <= abs(n) / 200 for n in numbers))
    return next(enough, 3)


def _total_width(columns: Sequence[_TextColumn], cap: int) -> int:
    return sum(column.at_most(cap) for column in columns) + len(_GAP) * (len(columns) - 1)


def _drop_spares(
    table: Table, columns: Sequence[_TextColumn], room: int
) -> tuple[list[_TextColumn], float]:
    """The columns that must be shown, and each spare one, the lowest first, that still fits.

    Also returns the lowest `spare` that was lost. One that follows a lost column is lost with it.
    """
    spares, lost = [column.spare for column in table.columns], math.inf
    kept = [at for at, spare in enumerate(spares) if not spare]
    roomy = [replace(column, width=_two_line_width(column)) for column in columns]
    for _, at in sorted((spare, at) for at, spare in enumerate(spares) if spare):
        fits = _total_width([roomy[each] for each in (*kept, at)], room // 2) <= room
        if fits and (at - 1 in kept or not columns[at].follows):
            kept.append(at)
        else:
            lost = min(lost, spares[at])
    return [columns[at] for at in sorted(kept)], lost


def _two_line_width(column: _TextColumn) -> int:
    """The least width at which the column's title takes two lines at most."""
    return next(width for width in count(column.width) if not _fold(column.title, width)[2:])


def _make_bands(columns: Sequence[_TextColumn], keys: int, room: int) -> list[list[_TextColumn]]:
    """The columns in as few runs as fit the room, each led by the key columns."""
    groups: list[list[_TextColumn]] = []
    for column in columns[keys:]:
        if column.follows and groups:
            groups[-1].append(column)
        else:
            groups.append([column])
    bands = [list(columns[:keys])] if columns else []
    for group in groups:
        if len(bands[-1]) > keys and _total_width(bands[-1] + group, room // 3) > room:
            bands.append(list(columns[:keys]))
        bands[-1] += group
    return [_fit_widths(band, room) for band in bands]


def _fit_widths(columns: list[_TextColumn], room: int) -> list[_TextColumn]:
    """The columns with long text folded to fit, and any room left over given to their titles."""
    caps = range(room, _NARROWEST, -1)
    cap = next((cap for cap in caps if _total_width(columns, cap) <= room), _NARROWEST)
    widths = [column.at_most(cap) for column in columns]
    left = room - _total_width(columns, cap)

    def depth(at: int, more: int = 0) -> int:
        return len(_fold(columns[at].title, widths[at] + more))

    growing = list(range(len(columns)))
    while growing:
        deepest = max(growing, key=depth)
        for more in range(1, min(left, len(columns[deepest].title)) + 1):
            if depth(deepest, more) < depth(deepest):
                widths[deepest], left = widths[deepest] + more, left - more
                break
        else:
            growing.remove(deepest)
    return [replace(column, width=width) for column, width in zip(columns, widths, strict=True)]


def _fold(text: str, width: int, indent: str = "") -> list[str]:
    """Printable text in lines of at most this width, each number beside its unit if it can be."""
    width = max(width, len(indent) + 2)
    tied = _BEFORE_A_UNIT.sub(_TIE, text) if width >= _NARROWEST else text
    lines: list[str] = []
    for word in tied.split(" "):
        for piece in chop_cells(word.replace(_TIE, " "), width - len(indent)):
            if lines and cell_len(lines[-1]) + 1 + cell_len(piece) <= width:
                lines[-1] += f" {piece}"
            else:
                lines.append(indent + piece if lines else piece)
    return lines or [""]


def _draw_row(
    columns: Sequence[_TextColumn], cells: Sequence[list[str]], style: Style | None
) -> Iterator[Segment]:
    for parts in zip_longest(*cells):
        padded = (part or " " * column.width for part, column in zip(parts, columns, strict=True))
        yield Segment(_GAP.join(padded).rstrip(), style)
        yield Segment.line()
