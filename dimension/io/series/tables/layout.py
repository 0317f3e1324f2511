"""Detecting a table's layout from its first rows: its header, times, labels and values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from dimension.errors import InputError
from dimension.io.cells.numbers import normalise_number
from dimension.io.cells.sheet import Cell, Sheet, Unreadable, cell_text
from dimension.io.series.times import find_compact_form, is_clock, is_epoch, is_stamp
from dimension.io.series.titles import HOST_LABELS, LINK_LABELS
from dimension.plan import units
from dimension.plan.spelling import normalise

#: The ways in which tools write that a sample is missing.
_MISSING = frozenset(
    ["", "-", "--", "\u2013", "u", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "undefined"]
)

#: Those that may stand alone after a number, as in 480M, with the unit in the header.
PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_WORD = re.compile(r"[^\d\s]{2}")
_PREFIX = re.compile(rf"(?<=\d) ?[{''.join(PREFIXES)}]$")
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "epoch", "unixtime", "ts", "clock"}


@dataclass(frozen=True)
class TableLayout:
    """The row on which the samples start, the title of each column, and what the columns hold.

    `labels` hold words or ids, and `values` numbers. Bare values have no `time`. `clock` has the
    columns of a time of day that stands apart from the date, and the seconds in a unit of each.
    """

    header: int | None
    first: int
    titles: Sequence[str]
    values: Sequence[int]
    labels: Sequence[int] = ()
    time: int | None = None
    clock: Mapping[int, int] = field(default_factory=dict)


def is_missing(cell: Cell) -> bool:
    """Whether a cell stands for a gap."""
    if isinstance(cell, Unreadable):
        return cell.error == "#N/A"
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_amount(cell: Cell) -> bool:
    """Whether a cell is a number, perhaps with a unit after it."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    plain = (_PREFIX.sub("", text) for text in normalise_number(cell).values())
    return any(map(units.is_amount, plain))


def detect_layout(head: Sheet, names: Sequence[str] = ()) -> TableLayout:
    """The layout of the series that starts with these rows. The columns `names` are labels."""
    rows = head.filled_rows()
    start, time = _find_first_sample(head, rows)
    above, rows = rows[:start], rows[start:]
    if time is not None:  # a short series has its footer among these rows
        rows = [row for row in rows if not is_word(head.cell(row, time))] or rows
    width = max(len(head.rows[row]) for row in (*above[-1:], *rows))
    cells = [[head.cell(row, at) for row in rows] for at in range(width)]
    titled = bool(above) and (time is None or sum(c != "" for c in head.rows[above[-1]]) > 1)
    header = above[-1] if titled or (above and head.cell(above[-1], time or 0) == "") else None
    titles = ["" if header is None else cell_text(head.cell(header, at)) for at in range(width)]
    if header is not None and len(above) > 1 and _are_units(titles, time, head.rows[above[-2]]):
        header, stated = above[-2], titles
        titles = [cell_text(head.cell(header, at)) for at in range(width)]
        titles = [
            f"{t} ({u})" if units.is_unit(u) else t for t, u in zip(titles, stated, strict=True)
        ]
    if time is not None and normalise(titles[time]) == "_start" and "_time" in titles:
        time = titles.index("_time")  # InfluxDB repeats the range of its query in every row
    clock = {} if time is None else _find_clock(titles, cells, time)
    rest = [
        at
        for at in range(width)
        if at not in (time, *clock)
        and not (is_stamp(cells[at][0]) or is_clock(cells[at][0]))
        and (titles[at] or any(cell != "" for cell in cells[at]))
        and not (at == 0 and width > 1 and not titles[at] and counts_rows(cells[at]))
    ]
    named = set(map(normalise, names))
    labels = [
        at
        for at in rest
        if _is_words(cells[at])
        or normalise(titles[at]) in named
        or (time is not None and len(rest) > 1 and _is_id(titles[at], cells[at], cells[time]))
    ]
    if not (values := [at for at in rest if at not in labels]):
        raise InputError(f"{head.source}: has no column of numbers")
    return TableLayout(header, rows[0], titles, values, labels, time, clock)


def _find_clock(
    titles: Sequence[str], cells: Sequence[Sequence[Cell]], time: int
) -> dict[int, int]:
    """The columns that give the time of day, if the dates do not."""
    stamps = list(map(cell_text, cells[time]))
    if any(":" in stamp and not stamp.endswith("00:00:00") for stamp in stamps):
        return {}
    if found := [at for at, own in enumerate(cells) if is_clock(own[0])]:
        return {found[0]: 0}
    words = list(map(normalise, titles))
    if "hour" not in words or not all(map(is_stamp, stamps)):
        return {}
    return {
        words.index(word): size for word, size in (("hour", 3600), ("minute", 60)) if word in words
    }


def _are_units(cells: Sequence[str], time: int | None, above: Sequence[Cell]) -> bool:
    """Whether a row gives the units of the titles in the row above it."""
    if time is None or len(above) != len(cells) or any(map(is_amount, above)):
        return False
    named = _TIME_WORDS & set(normalise(cell_text(above[time])).split("_"))
    rest = (cell for at, cell in enumerate(cells) if at != time)
    return bool(named) and all(is_missing(cell) or units.is_unit(cell) for cell in rest)


def is_word(cell: Cell) -> bool:
    """Whether a cell in a column of times is a word, as in a footer or a repeated header."""
    worded = isinstance(cell, str) and _WORD.match(cell) and not is_missing(cell)
    return bool(worded) and not is_stamp(cell) and not re.search(r"\d:\d\d", cell_text(cell))


def _find_first_sample(head: Sheet, rows: Sequence[int]) -> tuple[int, int | None]:
    """Which of these rows is the first sample, and the column of its time if it has one."""
    for index, row in enumerate(rows):
        cells = head.rows[row]
        time = next((at for at, cell in enumerate(cells) if is_stamp(cell)), None)
        empty = len(cells) > 1 and sum(map(is_missing, cells)) == len(cells) - 1 and "" not in cells
        if time is not None and (empty or any(map(is_amount, cells))):
            while index and _is_gap(head.rows[rows[index - 1]], time, len(cells)):
                index -= 1
            return index, time
    for index, row in enumerate(rows[1:], start=1):
        for at, title in enumerate(head.rows[rows[index - 1]]):
            named = _TIME_WORDS & set(normalise(cell_text(title)).split("_"))
            if named and sum(map(is_amount, head.rows[row])) > is_amount(head.cell(row, at)):
                return index, at
    for index, row in enumerate(rows[:2]):
        firsts = [head.cell(each, 0) for each in rows[index:]]
        if len(head.rows[row]) > 1 and len(firsts) > 2 and are_times(firsts):
            return index, 0
    for index, row in enumerate(rows):
        if all(is_amount(c) or is_missing(c) for c in head.rows[row]):
            return index, None
    fix = "give a column of times and a column for each link, or the columns time, link and value"
    raise InputError(f"{head.source}: has no samples; {fix}")


def are_times(numbers: Sequence[Cell]) -> bool:
    """Whether numbers are dates in digits alone, or seconds since 1970 that keep a step."""
    if not all(map(is_epoch, numbers)):
        return bool(find_compact_form(numbers))
    gaps = {round(float(cell_text(b)) - float(cell_text(a))) for a, b in pairwise(numbers)}
    return len(gaps) <= len(numbers) / 3


def _is_gap(cells: Sequence[Cell], time: int, width: int) -> bool:
    """Whether a row is a sample with no values, and not a title that holds a date."""
    return time < len(cells) and is_stamp(cells[time]) and len(cells) >= width


def counts_rows(cells: Sequence[Cell]) -> bool:
    """Whether these cells only number their rows."""
    texts = list(map(cell_text, cells))
    return any(texts == [str(n + base) for n in range(len(texts))] for base in (0, 1))


def _is_words(cells: Sequence[Cell]) -> bool:
    present = [cell for cell in cells if not is_missing(cell) and not isinstance(cell, Unreadable)]
    return bool(present) and not any(map(is_amount, present))


def label_word(title: str) -> str:
    """What a column of labels is of: node for NodeID, node_name and Node.

    >>> label_word("NodeID"), label_word("ifName"), label_word("_field")
    ('node', 'if', 'field')
    """
    word = normalise(title).strip("_")
    return re.sub(r"(?<=..)_?(?:id|name)$", "", word)


def _is_id(title: str, cells: Sequence[Cell], times: Sequence[Cell]) -> bool:
    """Whether a column of numbers names things: by its title, and as they are whole or repeat."""
    word = label_word(title)
    known = word in (*LINK_LABELS, *HOST_LABELS, "table", "obj")
    if (known and normalise(title).endswith("id")) or re.search(r"(?:_id|[a-z]I[dD])$", title):
        return all(cell_text(cell).isdecimal() for cell in cells)
    repeats = len(set(times)) < len(times) or len(set(cells)) <= len(cells) / 10 + 1
    return known and "" not in cells and repeats
