"""How a series is laid out, going by its first rows: wide, long, or bare values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dimension.cells.numbers import readings
from dimension.cells.sheet import Cell, Sheet, Unreadable, shown
from dimension.errors import InputError
from dimension.plan import units
from dimension.plan.spelling import plain, suggestion
from dimension.series.times import is_clock, is_stamp

#: The ways in which tools write that a sample is missing.
MISSING = frozenset(
    ["", "-", "--", "\u2013", "u", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"]
)

_TIME_WORDS = {"time", "timestamp", "datetime", "date", "epoch", "unixtime", "ts"}
_LINK_WORDS = ("link", "interface", "circuit", "port", "cell", "trunk", "name", "id")


@dataclass(frozen=True)
class Layout:
    """The row on which the samples start, the title of each column, and what the columns hold.

    A long series has a `link` column and one of `values`. Bare values have no `time`. `clock` is
    the time of day, where it stands apart from the date.
    """

    header: int | None
    first: int
    titles: Sequence[str]
    values: Sequence[int]
    time: int | None = None
    clock: int | None = None
    link: int | None = None
    notes: tuple[str, ...] = ()


def is_missing(cell: Cell) -> bool:
    """Whether a cell stands for a gap."""
    if isinstance(cell, Unreadable):
        return "#N/A" in cell.cause
    return isinstance(cell, str) and cell.lower() in MISSING


def is_amount(cell: Cell) -> bool:
    """Whether a cell is a number, perhaps with a unit after it."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    return any(map(units.is_amount, readings(cell).values()))


def layout_of(head: Sheet, column: str | None = None) -> Layout:
    """The layout of the series that starts with these rows. `column` picks its values."""
    rows = head.filled_rows()
    start, time = _first_sample(head, rows)
    above, rows = rows[:start], rows[start:]
    width = max(len(head.rows[row]) for row in (*above[-1:], *rows))
    cells = [[head.cell(row, at) for row in rows] for at in range(width)]
    titled = bool(above) and (time is None or sum(c != "" for c in head.rows[above[-1]]) > 1)
    header = above[-1] if titled or (above and head.cell(above[-1], time or 0) == "") else None
    titles = ["" if header is None else shown(head.cell(header, at)) for at in range(width)]
    clock = None
    if time is not None and not any(":" in shown(cell) for cell in cells[time]):
        clock = next((at for at in range(width) if is_clock(cells[at][0])), None)
    rest = [
        at
        for at in range(width)
        if at != time
        and not (is_stamp(cells[at][0]) or is_clock(cells[at][0]))
        and (titles[at] or any(cell != "" for cell in cells[at]))
        and not (at == 0 and width > 1 and not titles[at] and counts_rows(cells[at]))
    ]
    words = [at for at in rest if _is_words(cells[at])]
    link = None if time is None else _link_column(titles, cells, rest, words, time)
    values = [at for at in rest if at != link and at not in words]
    notes = tuple(
        f"{head.place(rows[0], at)}: the column '{titles[at]}' holds words, and is passed over"
        for at in words
        if at != link
    )
    values = _chosen(head, rows[0], titles, values, column, one=link is not None)
    return Layout(header, rows[0], titles, values, time, clock, link, notes)


def _first_sample(head: Sheet, rows: Sequence[int]) -> tuple[int, int | None]:
    """Which of these rows is the first sample, and the column of its time if it has one."""
    for index, row in enumerate(rows):
        cells = head.rows[row]
        time = next((at for at, cell in enumerate(cells) if is_stamp(cell)), None)
        if time is not None and any(map(is_amount, cells)):
            while index and _is_gap(head.rows[rows[index - 1]], time, len(cells)):
                index -= 1
            return index, time
    for index, row in enumerate(rows[1:], start=1):
        for at, title in enumerate(head.rows[rows[index - 1]]):
            named = _TIME_WORDS & set(plain(shown(title)).split("_"))
            if named and sum(map(is_amount, head.rows[row])) > is_amount(head.cell(row, at)):
                return index, at
    for index, row in enumerate(rows):
        if all(is_amount(c) or is_missing(c) for c in head.rows[row]):
            return index, None
    fix = "give a column of times and a column for each link, or the columns time, link and value"
    raise InputError(f"{head.source}: has no samples; {fix}")


def _is_gap(cells: Sequence[Cell], time: int, width: int) -> bool:
    """Whether a row is a sample with no values, and not a title that holds a date."""
    return time < len(cells) and is_stamp(cells[time]) and len(cells) >= width


def counts_rows(cells: Sequence[Cell]) -> bool:
    """Whether these cells only number their rows."""
    texts = list(map(shown, cells))
    return any(texts == [str(n + base) for n in range(len(texts))] for base in (0, 1))


def _is_words(cells: Sequence[Cell]) -> bool:
    present = [cell for cell in cells if not is_missing(cell) and not isinstance(cell, Unreadable)]
    return bool(present) and not any(map(is_amount, present))


def _link_column(
    titles: Sequence[str],
    cells: Sequence[Sequence[Cell]],
    rest: Sequence[int],
    words: Sequence[int],
    time: int,
) -> int | None:
    """The column that names the links of a long series: by its title, or as the only names."""
    for word in _LINK_WORDS:
        for at in rest:
            title = plain(titles[at])
            named = title in (word, f"{word}_id", f"{word}_name")
            if named and (at in words or (len(rest) > 1 and "" not in cells[at])):
                return at
    names = [at for at in words if "" not in cells[at]]
    repeats = Counter(cells[time]).most_common(1)[0][1] > 1
    if len(names) == 1 and (len(rest) == 2 or repeats):
        return names[0]
    return None


def _chosen(
    head: Sheet, row: int, titles: Sequence[str], values: list[int], column: str | None, one: bool
) -> list[int]:
    """The columns of values to read."""
    names = [titles[at] for at in values]
    if column is not None:
        named = {plain(titles[at]): at for at in values}
        named = {plain(units.split_unit(titles[at])[0]): at for at in values} | named
        if plain(column) not in named:
            raise InputError(
                f"{head.source}: has no column '{column}'; {suggestion(column, names)}"
            )
        return [named[plain(column)]]
    if not values:
        raise InputError(f"{head.source}: has no column of numbers")
    if len(values) > 1 and "" in names:
        fix = "head each column with its link, and put quotes around a number that has a comma"
        raise InputError(f"{head.place(row, values[names.index('')])}: has no header; {fix}")
    if len(values) > 1 and one:
        fix = f"pick one of {', '.join(names)} with --column"
        raise InputError(f"{head.source}: has several columns of values for each link; {fix}")
    return values
