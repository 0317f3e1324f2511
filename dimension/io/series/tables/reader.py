"""The reader of tables: a channel for each column of values and each link that labels name."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.numbers import normalise_number
from dimension.io.cells.sheet import Cell, cell_text
from dimension.io.series.channels import Channel, ChannelSet, Track
from dimension.io.series.options import SeriesOptions
from dimension.io.series.tables.grid import Codes, Grid
from dimension.io.series.tables.layout import PREFIXES, is_amount, is_missing, label_word
from dimension.io.series.tables.systems import recognise_system
from dimension.io.series.times import BadTime, is_epoch, is_serial, read_clocks, read_times
from dimension.io.series.titles import HOST_LABELS, LINK_LABELS, Title, find_rate_unit, read_title
from dimension.notes import Note
from dimension.plan import limits
from dimension.plan.plan import catalogue
from dimension.plan.spelling import normalise, suggest
from dimension.plan.values import Rate
from dimension.traffic.samples import DAY, Timestamps

#: Labels that say what a row's value is, and not of which link.
_DESCRIPTIONS = {
    *("field", "metric", "direction", "dir", "unit", "units", "channel", "oid", "key"),
    *("statistic", "stat"),
}
_ADDRESS = re.compile(r"\d+(?:\.\d+){3}|(?i:[\da-f]{0,4}(?::[\da-f]{0,4}){2,7})").fullmatch
_END = re.compile(r"(?:^|_)(?:end|ending|stop)(?:_|$)")


def find_channels(grids: Sequence[Grid], options: SeriesOptions) -> ChannelSet:
    """The channels of a table, with those of any exports that were joined on to it."""
    first, *following = (_find_grid_channels(grid, options) for grid in grids)
    return replace(first, following=following)


def _find_grid_channels(grid: Grid, options: SeriesOptions) -> ChannelSet:
    """The channels of a grid, with what its title block says."""
    layout, head = grid.layout, grid.head
    times = _read_row_times(grid, options)
    block = _read_title_block(grid)
    system = recognise_system(grid, block)
    labels = _Labels(grid, times, replace(options, names=options.names or system.names))
    limits.SERIES.check(max(labels.group_count, len(layout.values)), head.source)
    # The rows of a long series are picked from whole columns, which are read once.
    numbers = lru_cache(maxsize=8)(grid.numbers)

    def track(column: int, rows: Codes | slice) -> Track:
        values, unit = numbers(column)

        def place(row: int) -> str:
            return grid.place(int(np.arange(values.size)[rows][row]), column)

        return Track(times.at(rows), values[rows], place, unit)

    ends = layout.time is not None and bool(_END.search(normalise(layout.titles[layout.time])))
    ends |= system.ends
    top = layout.first if layout.header is None else layout.header
    units = {at: _unit_in_cells(grid, at) or block.get("unit", "") for at in layout.values}
    filled = [
        at
        for at in layout.values
        if not labels.is_long
        or read_title(layout.titles[at]).direction
        or grid.body[at].notna().any()
        if not _repeats_the_time(grid, at, times)
    ]
    channels = []
    for name, description, bundle, rows in labels.groups():
        for at in filled or layout.values:
            column = layout.titles[at]
            title = system.retitle(grid, at, _read_described_title(description, column))
            read = partial(track, at, rows)
            column = description if description and len(filled) == 1 else column
            header = head.place(top, at)
            channels.append(
                Channel(column, header, title, read, name, units[at], ends, bundle=bundle)
            )
    capacity = None
    with suppress(ValueError):
        capacity = float(Rate.read(block.get("speed", ""))) or None
    read_from = {*(filled or layout.values), *labels.used, layout.time, *layout.clock}
    notes = [*head.notes, *labels.notes()]
    return ChannelSet(
        head.source,
        system.form,
        channels,
        notes,
        block.get("title", ""),
        capacity,
        is_graph="axis" in block,
        unread=[title for at, title in enumerate(layout.titles) if title and at not in read_from],
    )


def _repeats_the_time(grid: Grid, column: int, times: Timestamps) -> bool:
    """Whether a column is the time again, as an epoch or a spreadsheet's count of days.

    It rises steadily, and would otherwise pass for a counter.
    """
    first = grid.head.cell(grid.layout.first, column)
    if grid.layout.time is None or not (is_epoch(first) or is_serial(first)):
        return False
    try:
        values, unit = grid.numbers(column)
    except InputError:  # a fault only if the column is read as traffic
        return False
    if unit or (known := np.flatnonzero(~np.isnan(values))).size < 3:
        return False
    rises, elapsed = np.diff(values[known]), np.diff(times.instants[known])
    moved = elapsed != 0
    per_second = (1 / DAY,) if is_serial(first) else (1, 1e3, 1e6, 1e9)
    return any(
        np.count_nonzero(np.abs(rises[moved] / each / elapsed[moved] - 1) < 0.02)
        > 0.9 * moved.sum()
        for each in per_second
    )


@lru_cache(maxsize=1024)
def _read_described_title(description: str, column: str) -> Title:
    """The title of a column in the rows that have this description."""
    if not description:
        return read_title(column)
    title, own = read_title(description), read_title(column)
    if own.unit:
        title = replace(title, unit=own.unit, firm=own.firm, vague=own.vague, bare=own.bare)
    return replace(
        title,
        name=f"{title.name} {own.name}".strip(),
        core=f"{title.core} {own.core}".strip(),
        direction=title.direction or own.direction,
        role=own.role if title.role == "traffic" else title.role,
        statistic=title.statistic if own.statistic == "values" else own.statistic,
    )


def _read_row_times(grid: Grid, options: SeriesOptions) -> Timestamps:
    """The time of every row. A row with neither a time nor a value gets the first row's time."""
    source, start, layout = grid.head.source, options.start, grid.layout
    if layout.time is None:
        if start is None or options.step is None:
            text = (
                "{source}: has no column of times; for bare values give {--start} and {--step}, "
                "as in {--start:2025-03-31 00:00} {--step:5min}"
            )
            raise InputError(Note("no-times", text, source=source))
        elapsed = np.round(np.arange(len(grid.body)) * options.step).astype(np.int64)
        return Timestamps(start.instants[0] + elapsed, np.full(elapsed.size, start.offsets[0]))
    if start is not None:
        text = "{source}: has its own times, so {--start} does not apply; drop it"
        raise InputError(Note("needless-option", text, source=source))
    codes, cells = _require_filled(grid, column := layout.time, "time")
    try:
        times = read_times(cells, options.dates, options.timezone).at(codes)
        for column, seconds in layout.clock.items():
            codes, cells = _require_filled(grid, column, "time")
            times = Timestamps(times.instants + read_clocks(cells, seconds)[codes], times.offsets)
    except BadTime as error:
        raise grid.fault(int(np.argmax(codes == error.position)), column, error.args[0]) from None
    return times


def _require_filled(grid: Grid, column: int, what: str) -> tuple[Codes, list[Cell]]:
    """A column that every row with a value must fill."""
    codes, cells = grid.distinct(column)
    if codes.size and not cells:
        raise grid.fault(0, column, f"has no {what}; fill it in")
    if (empty := codes < 0).any():
        for at in grid.layout.values:
            held = grid.body[at].to_numpy()[empty]
            orphans = [not (pd.isna(cell) or is_missing(cell)) for cell in held]
            if any(orphans):
                row = np.flatnonzero(empty)[orphans.index(True)]
                raise grid.fault(int(row), column, f"has no {what}; fill it in")
    return np.maximum(codes, 0), cells


class _Labels:
    """The columns of words and ids: which name the links, and which describe the values.

    A link is named by the likeliest column, by its host where that differs, and by any other
    column without which it would have two values at one time.
    """

    def __init__(self, grid: Grid, times: Timestamps, options: SeriesOptions) -> None:
        self._grid, layout = grid, grid.layout
        self._columns = {at: grid.distinct(at) for at in layout.labels}
        self._words = {at: label_word(layout.titles[at]) for at in layout.labels}
        self._keys = np.zeros(len(grid.body), dtype=np.int32)
        self._used: list[int] = []
        self._descriptions = [at for at in layout.labels if self._describes(at)]
        for at in (*self._descriptions, *map(self._find_column, options.names)):
            self._group_by(at)
        if not options.names and layout.time is not None:
            self._choose_names(times)
            hosts = [at for at in self._columns if self._words[at] in HOST_LABELS]
            if options.with_hosts and self._used and not {*hosts} & {*self._used}:
                for at in [at for at in hosts if (self._columns[at][0] >= 0).all()][:1]:
                    self._group_by(at)
        # Other files that are read with this one need not have the column of the sums.
        wanted = normalise(options.add.column)
        self._sums = [
            at for at in layout.labels if wanted and normalise(layout.titles[at]) == wanted
        ][:1]
        for at in self._sums:
            _require_filled(grid, at, "name of a sum")
            if self._divides_groups(at):
                self._group_by(at)

    @property
    def used(self) -> list[int]:
        """The columns that name or describe a series."""
        return [*self._used, *self._sums]

    @property
    def is_long(self) -> bool:
        """Whether any label divides the rows."""
        return bool(self._used)

    @property
    def group_count(self) -> int:
        """The groups into which the labels divide the rows."""
        return int(self._keys.max(initial=0)) + 1

    def _describes(self, at: int) -> bool:
        """Whether a column says what each value is, such as its direction or its metric."""
        cells = [cell_text(cell) for cell in self._columns[at][1][:200]]
        if self._words[at] in _DESCRIPTIONS:
            return True
        if self._words[at] == "service":
            return any(normalise(cell) in catalogue() for cell in cells)
        titles = list(map(read_title, cells))
        metrics = any(
            title.direction and title.unit and not re.search(r"(?<![^\s_])\d+\s?[kMG]b", cell)
            for title, cell in zip(titles, cells, strict=True)
        )
        return metrics or (len(cells) > 1 and all(t.direction and not t.name for t in titles))

    def _find_column(self, name: str) -> int:
        titles = self._grid.layout.titles
        for at in self._columns:
            if normalise(titles[at]) == normalise(name):
                return at
        fix = suggest(name, filter(None, titles))
        raise InputError(f"{self._grid.head.source}: has no column of names '{name}'; {fix}")

    def _choose_names(self, times: Timestamps) -> None:
        """Use the columns that name the links, where the user has named none."""
        rows = len(self._keys)
        varied = (cells[:20] for _, cells in self._columns.values() if len(cells) > 1)
        if sum(all(_ADDRESS(cell_text(cell)) for cell in cells) for cells in varied) > 1:
            text = (
                "{source}: has two columns of addresses, as flows do; head its columns start, "
                "duration and bytes, or give {--names} if it is a series"
            )
            raise InputError(Note("calls-or-flows", text, source=self._grid.head.source))
        free = [
            at
            for at, (_, cells) in self._columns.items()
            if at not in self._used and (len(cells) <= rows / 2 or rows < 4)
        ]

        def likelihood(at: int) -> tuple[bool, int]:
            word = self._words[at]
            numbered = all(map(is_amount, self._columns[at][1][:20]))
            return numbered, LINK_LABELS.index(word) if word in LINK_LABELS else len(LINK_LABELS)

        free.sort(key=likelihood)
        links = [at for at in free if self._words[at] in LINK_LABELS]
        whole = [at for at in free if (self._columns[at][0] >= 0).all()]
        lone = len(self._columns) == len(self._grid.layout.values) == 1
        if self._descriptions:  # an id of each described item would only part in from out
            links = [at for at in links if not likelihood(at)[0]]
        for at in links[:1] or [at for at in whole if lone]:
            _require_filled(self._grid, at, "link")
            self._group_by(at)
        known = (*HOST_LABELS, *LINK_LABELS)
        for at in sorted(free, key=lambda at: (likelihood(at)[0], self._words[at] not in known)):
            if at in self._used or not self._divides_groups(at):
                continue
            if self._words[at] in HOST_LABELS or (
                _count_repeats(self._keys, times) - _count_repeats(self._regroup(at), times)
                > rows / 20
            ):
                self._group_by(at)

    def _regroup(self, at: int) -> Codes:
        """The group of each row if this column counted too. An empty cell starts no group."""
        codes, cells = self._columns[at]
        pairs = self._keys.astype(np.int64) * (len(cells) + 1) + np.maximum(codes, 0)
        return np.asarray(pd.factorize(pairs)[0], dtype=np.int32)

    def _divides_groups(self, at: int) -> bool:
        return bool(self._regroup(at).max() > self._keys.max())

    def _group_by(self, at: int) -> None:
        if at not in self._used:
            self._keys = self._regroup(at)
            self._used.append(at)

    def groups(self) -> Iterator[tuple[str, str, str, Codes | slice]]:
        """The name, the description, the sum and the rows of each group, in order of appearance."""
        if not self._used:
            yield "", "", self._join_cells(self._sums, 0), slice(None)
            return
        by_group = np.argsort(self._keys, kind="stable")
        names = sorted(set(self._used) - set(self._descriptions))
        names.sort(key=lambda at: self._words[at] not in HOST_LABELS)
        for rows in np.split(by_group, np.cumsum(np.bincount(self._keys))[:-1]):
            name, description, bundle = (
                self._join_cells(each, rows[0]) for each in (names, self._descriptions, self._sums)
            )
            yield name, description, bundle, rows

    def _join_cells(self, columns: Sequence[int], row: int) -> str:
        found = (self._columns[at] for at in columns)
        return " ".join(cell_text(cells[max(codes[row], 0)]) for codes, cells in found if cells)

    def notes(self) -> Iterator[Note]:
        """A note on the columns of words that play no part."""
        grid = self._grid
        idle = [at for at in self._columns if at not in self.used and self._divides_groups(at)]
        if titles := ", ".join(f"'{grid.layout.titles[at]}'" for at in idle):
            text = "{place}: the labels in {titles} name no link, and are passed over"
            yield Note("unused-labels", text, place=grid.place(0, idle[0]), titles=titles)


def _count_repeats(keys: Codes, times: Timestamps) -> int:
    """How many rows have the group and the time of an earlier one."""
    moments = pd.factorize(times.instants)[0]
    return int(keys.size - pd.unique(moments * (int(keys.max()) + 1) + keys).size)


def _unit_in_cells(grid: Grid, column: int) -> str:
    """The unit in the first cell of a column that has one, if any of its first cells has."""
    for row in range(grid.layout.first, min(len(grid.head.rows), grid.layout.first + 20)):
        cell = cell_text(grid.head.cell(row, column))
        if cell and not cell[-1].isdigit() and is_amount(cell):
            unit = re.sub(r"^[-+\d.eE]+\s*", "", next(iter(normalise_number(cell).values())))
            return "" if unit in PREFIXES else unit
    return ""


def _read_title_block(grid: Grid) -> dict[str, str]:
    """The title, unit, axis and port speed, where the lines above the header give them."""
    found: dict[str, str] = {}
    for row in grid.head.rows[: grid.layout.header or 0]:
        text = ": ".join(filter(None, (cell_text(cell).strip("#: ") for cell in row)))
        key, _, value = (part.strip() for part in text.partition(":"))
        if normalise(key) in ("title", "graph", "interface", "link", "sensor") and value:
            found.setdefault("title", value)
        elif re.fullmatch(r"(?:port_|interface_|link_|max_|if)?(?:speed|capacity)", normalise(key)):
            found["speed"] = value
        elif normalise(key) in ("unit", "units", "vertical_label"):
            is_axis = "label" in normalise(key)  # whose "bytes" may well be those of a second
            found |= {"axis": value} if is_axis else {}
            stated = "" if is_axis else read_title(f"value ({value})").unit
            found["unit"] = find_rate_unit(value) or stated
        elif unit := find_rate_unit(text):
            found.setdefault("unit", unit)
    return found
