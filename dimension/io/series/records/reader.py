"""The reader of calls and flows. It reads in pieces, and holds only their times and amounts.

No message quotes a cell, since records hold telephone numbers and addresses.
"""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePath
from typing import Any, Self, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.large import HEAD_ROWS, PIECE_ROWS, LargeFile, LargeSheet, read_pieces
from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.cells.text import read_delimited
from dimension.io.series.json import tabulate_objects
from dimension.io.series.options import SeriesOptions
from dimension.io.series.records.columns import RecordColumns, find_record_columns
from dimension.io.series.records.exchanges import read_loose_pieces
from dimension.io.series.records.identity import IDENTITY, Hashes, identify, stack_ids
from dimension.io.series.records.nfdump import (
    check_flow_count,
    refuse_other_output,
    split_summaries,
)
from dimension.io.series.records.timing import read_number
from dimension.io.series.tables.grid import Codes
from dimension.io.series.times import (
    BadTime,
    infer_date_order,
    is_epoch,
    is_serial,
    is_stamp,
    read_epochs,
    read_times,
)
from dimension.notes import Note, join_notes
from dimension.plan import limits
from dimension.progress import report_stage
from dimension.traffic.samples import DAY
from queues.arguments import Floats, Integers

#: Times as the numbers of their origins, or one number for all, and the seconds since those.
_SplitTimes: TypeAlias = tuple[Codes | int, np.typing.NDArray[np.floating]]

_UTC, _LOCAL = -2, -1  # the origins that are the start of 1970 in UTC, and on the local clock
_SERIAL_EPOCH = 25_569  # a spreadsheet's number for the first day of 1970
_MOST_FOOTER_ROWS = 10
_ZONED = re.compile(r"(?i)\d:\d\d(?:\.\d+)?\s*(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)$")


@dataclass(frozen=True)
class Records:
    """Calls or flows: their starts in seconds since 1970, clock offsets, and lengths in seconds.

    `sizes` has the bytes of flows in a column for in and one for out, and no columns for calls.
    `links` has the position of each record's link among the `names`, and `place` says where each
    of the `rows` is. `ids`, `marks` and `named` are what `identify` gives; the ids are `counted` if
    they are plain numbers.
    """

    source: str
    starts: Floats
    offsets: Integers
    lengths: Floats
    sizes: Floats
    links: Integers
    rows: Integers
    ids: Hashes
    marks: Hashes
    named: np.typing.NDArray[np.bool_]
    counted: bool
    names: list[str]
    place: Callable[[int], str]
    notes: tuple[str, ...] = ()

    def where(self, kept: np.typing.NDArray[np.bool_]) -> Self:
        """Those that a mask picks."""
        if kept.all():
            return self
        arrays: dict[str, Any] = {
            name: each[kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **arrays)


def read_records(file: LargeFile, options: SeriesOptions) -> Records | None:
    """The records in delimited text or in lines of JSON; None if it has none."""
    if file.starts_like(rb"\{"):
        return _read_json_lines(file, options)
    if b"\0" in file.start.utf8[:200]:  # not text, as the reader of tables will say
        return None
    refuse_other_output(file)
    strict = _read_head(file, strict=True)
    head = strict or _read_head(file, strict=False)
    if not head or not (columns := find_record_columns(head, options)):
        return None
    if "disposition" in columns.roles or not strict:
        pieces = read_loose_pieces(file, head, columns.first, columns.roles)
    else:
        texts = {at for role, at in columns.roles.items() if role in ("link", *IDENTITY)}
        types = {at: str if at in texts else None for at in columns.roles.values()}
        pieces = read_pieces(file, head, columns.first, types)
    return _collect_records(head, pieces, columns, options)


def _read_head(file: LargeFile, strict: bool) -> Sheet | None:
    """The first rows as cells. The semicolons in Asterisk's local channels part none."""
    start = file.start.utf8[:20_000]
    delimiter = max(",;|\t", key=lambda each: start.count(each.encode()))
    try:
        known = delimiter if b"Local/" in start else None
        return read_delimited(file.start, known, HEAD_ROWS, strict=strict)
    except (InputError, csv.Error):
        return None


def read_sheet_records(sheet: LargeSheet, options: SeriesOptions) -> Records | None:
    """The records in a worksheet or a DataFrame; None if it has none."""
    if not (columns := find_record_columns(sheet.head, options)):
        return None
    body = sheet.body(columns.first).reindex(columns=sorted(set(columns.roles.values())))
    return _collect_records(sheet.head, [body.mask(body == "")], columns, options)


def _read_json_lines(file: LargeFile, options: SeriesOptions) -> Records | None:
    """Records that stand one to a line, as in Zeek's JSON logs."""
    try:
        lines = filter(str.strip, str(file.start).splitlines()[:HEAD_ROWS])
        first = tabulate_objects(map(json.loads, lines))
    except (ValueError, AttributeError, RecursionError):
        return None
    head = LargeSheet.from_frame(first, str(file.path)).head
    if len(first) < 2 or not (columns := find_record_columns(head, options)):
        return None
    keys = {at: first.columns[at] for at in columns.roles.values()}

    def pieces(lines: Iterator[str]) -> Iterator[pd.DataFrame]:
        while piece := list(islice(lines, PIECE_ROWS // 5)):
            try:
                rows = json.loads("[" + ",".join(filter(str.strip, piece)) + "]")
                yield pd.DataFrame({at: [row.get(key) for row in rows] for at, key in keys.items()})
            except (ValueError, AttributeError, RecursionError):
                raise InputError(f"{file.path}: has a line that is not a JSON object") from None

    return _collect_records(head, pieces(file.read_lines()), columns, options)


def _collect_records(
    head: Sheet, pieces: Iterable[pd.DataFrame], columns: RecordColumns, options: SeriesOptions
) -> Records:
    """The records in pieces of a table whose columns are numbered, and that starts with `head`."""
    source, delimiter, of_calls = head.source, head.delimiter, "bytes" not in columns.roles
    starts, ends, lengths, sizes, links, identities, passed = [], [], [], [], [], [], []
    rows_read = 0
    flows = 0  # as nfdump's summary counts them
    hours: dict[str, int] = {}
    names: dict[str, int] = {}
    title = head.cell(columns.first - 1, columns.roles["start"]) if columns.first else None
    for piece in filter(len, pieces):
        limits.CALLS_AND_FLOWS.check(rows_read := rows_read + len(piece), source)
        report_stage(f"Reading {PurePath(source).name}: {rows_read:,} records")
        cells = {role: piece[at] for role, at in columns.roles.items()}
        summaries, count = split_summaries(cells["start"])
        flows += count
        passed.append(summaries | piece.isna().all(axis=1) | cells["start"].isin([title or ""]))
        cells["start"] = cells["start"].mask(passed[-1])
        identities.append(identify(cells))
        if "clock" in cells:
            cells["start"] = cells["start"].map(cell_text) + " " + cells["clock"].map(cell_text)
        starts.append(_split_times(cells["start"], hours))
        if "end" in cells:
            ends.append(_split_times(cells["end"], hours))
        else:
            lengths.append(_read_numbers(cells["duration"], columns.seconds, "time", delimiter))
        sizes.append(_read_sizes(cells, columns.bits, delimiter))
        codes, found = pd.factorize(cells["link"].fillna("")) if "link" in cells else (0, [""])
        known = [names.setdefault(cell_text(name).strip(), len(names)) for name in found]
        links.append(np.broadcast_to(np.array(known, np.int32)[codes], len(piece)))
    if not starts:
        return _no_records(source)
    origins = _read_hours(list(hours), source, options)
    begun, offsets = _join_times(starts, origins, options.timezone)
    lasted = _join_times(ends, origins, None)[0] - begun if ends else np.concatenate(lengths)
    amounts = np.concatenate(sizes)
    if not of_calls and not ends:
        lasted = np.nan_to_num(lasted, nan=0.0)  # one packet has no length
    good = (lasted >= 0) & np.isfinite(lasted) & np.isfinite(begun)
    good &= ((amounts >= 0) & np.isfinite(amounts)).all(axis=1)
    if of_calls and columns.seconds == 1 and not ends and _look_grouped(lasted[good]):
        fix = "write lengths without thousands separators"
        raise InputError(f"{source}: a length such as 1.065 may be of 1 s or of 1065 s; {fix}")
    _refuse_untimed(source, begun[good] + offsets[good], lasted[good] if of_calls else np.zeros(0))
    first, bare = columns.first, replace(head, rows=())  # so that its cells are not held
    rows = np.arange(first, first + good.size)
    listed = ~np.concatenate(passed)
    notes = _check_bad_records(good[listed], np.isnan(begun[listed]), rows[listed], bare)
    notes += check_flow_count(source, flows, int(listed.sum()))
    if passed_over := ", ".join(f"'{title}'" for title in columns.passed):
        text = "{source}: {titles} is not read, and adds nothing to the load"
        notes += (Note("unused-column", text, source=source, titles=passed_over),)
    notes += head.notes if not all(map(str.isascii, names)) else ()  # on their encoding
    ids, marks, named = zip(*identities, strict=True)
    return Records(
        *(source, begun, offsets, lasted, amounts, np.concatenate(links), rows),
        *(stack_ids(ids), np.concatenate(marks), np.concatenate(named), columns.counted),
        *(list(names), bare.place, notes),
    ).where(good)


def _no_records(source: str) -> Records:
    none: Any = np.zeros(0)
    return Records(source, none, none, none, none, none, none, none, none, none, False, [], str)


def _split_times(cells: "pd.Series[Any]", hours: dict[str, int]) -> _SplitTimes:
    """A piece of a column of times, as their origins and the seconds since; NaN if unreadable.

    A stamp that pandas cannot read at once counts from its hour, which few differ in. The hours
    are numbered in `hours`, and wait there until all have shown the order of day and month.
    """
    present = cells.dropna()
    texts = map(cell_text, present.head(HEAD_ROWS).tolist())
    first = next(
        (text for text in texts if is_stamp(text) or is_serial(text) or is_epoch(text)), ""
    )
    if not is_stamp(first):
        counts = np.nan_to_num(_read_numbers(cells), nan=-1, posinf=-1).clip(-1, 1e20)
        if is_serial(first):
            local = np.round((counts - _SERIAL_EPOCH) * 86_400, 1)
            return _LOCAL, np.where((local >= 0) & (local <= 5e9), local, np.nan)
        epochs = counts / 1000.0 ** np.round(np.log10(np.fmax(counts, 1) / 1.5e9) / 3)
        epochs = np.where(counts > 5e8, epochs, counts)  # a clock that was never set is near 0
        return _UTC, np.where((epochs >= 0) & (epochs < 5e9), epochs, np.nan)
    zoned = bool(_ZONED.search(first))
    if re.match(r"\d{4}-\d\d-\d\d", first) and (not zoned or first.endswith("Z")):
        moments = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
        if moments.count() >= present.size - _MOST_FOOTER_ROWS:
            elapsed = moments.dt.tz_localize(None).to_numpy("datetime64[us]") - np.datetime64(
                0, "s"
            )
            return _UTC if zoned else _LOCAL, elapsed / np.timedelta64(1, "s")
    split = re.compile(r"(.*?\d):(\d\d)(?::(\d\d(?:\.\d+)?))?(.*)").fullmatch
    codes, past = np.full(cells.size, _LOCAL, np.int32), np.full(cells.size, np.nan, np.float32)
    for row, cell in enumerate(cells.tolist()):
        if parts := split(str(cell)):
            codes[row] = hours.setdefault(f"{parts[1]}:00{parts[4]}", len(hours))
            past[row] = 60 * int(parts[2]) + float(parts[3] or 0)
    return codes, past


def _read_hours(hours: list[str], source: str, options: SeriesOptions) -> tuple[Floats, Integers]:
    """The seconds since 1970 and the offset of each origin: the hours, then `_UTC` and `_LOCAL`."""
    try:
        order = options.dates or infer_date_order(hours)
    except BadTime as error:
        raise InputError(join_notes(" ", [f"{source}: a date", error.cause])) from None
    seconds, offsets = np.array([np.nan] * len(hours) + [0, 0]), np.zeros(len(hours) + 2, np.int64)
    for at, hour in enumerate(hours):
        with suppress(BadTime):
            times = read_times([hour], order, options.timezone)
            seconds[at], offsets[at] = times.instants[0], times.offsets[0]
    return seconds, offsets


def _join_times(
    pieces: list[_SplitTimes], origins: tuple[Floats, Integers], zone: ZoneInfo | None
) -> tuple[Floats, Integers]:
    """The seconds since 1970 and the offsets of a whole column."""
    offsets = [
        read_epochs(np.nan_to_num(past).astype(np.int64), zone).offsets
        if np.array_equal(codes, _UTC)
        else np.broadcast_to(origins[1][codes], past.size)
        for codes, past in pieces
    ]
    return np.concatenate([origins[0][c] + past for c, past in pieces]), np.concatenate(offsets)


def _refuse_untimed(source: str, clocks: Floats, lengths: Floats) -> None:
    """Refuse records that have only dates, and calls whose lengths cannot be seconds."""
    if clocks.size > 20 and not (clocks % DAY).any():
        fix = "give each its time of day, as in 2025-03-31 14:05:09, or in a column 'time'"
        raise InputError(f"{source}: all its records start at midnight; {fix}")
    if (lasting := lengths[lengths > 0]).size > 20 and np.quantile(lasting, 0.9) < 1:
        fix = "put the unit in the column's title, such as 'duration (days)'"
        raise InputError(f"{source}: its calls last under a second; {fix}")


def _look_grouped(lengths: Floats) -> bool:
    """Whether whole seconds stop short of 1,000, while a few others have three decimals."""
    parts = lengths[lengths % 1 > 0]
    few = 0 < parts.size < lengths.size / 2 and lengths.max() < 1000
    return bool(few and parts.min() > 1 and (np.round(parts * 1000) % 10).any())


def _check_bad_records(
    good: np.typing.NDArray[np.bool_],
    untimed: np.typing.NDArray[np.bool_],
    rows: Integers,
    head: Sheet,
) -> tuple[str, ...]:
    """The note on the records that cannot be read. Raises InputError if they are over 1%."""
    timed = np.flatnonzero(~untimed)
    end = max(int(timed.max(initial=-1)) + 1, good.size - _MOST_FOOTER_ROWS * bool(timed.size))
    if not (bad := np.flatnonzero(~good[:end])).size:
        return ()
    text = f"{head.place(int(rows[bad[0]]))}: has no usable start, length or size"
    text += f", like {bad.size - 1:,} more records" * (bad.size > 1)
    if bad.size > max(end / 100, 2 * (end > 20)):
        raise InputError(f"{text}; write times like 2025-03-31 14:05:09, and lengths in seconds")
    return (Note("bad-records", "{records}, and is left out", records=text),)


def _read_sizes(cells: dict[str, "pd.Series[Any]"], unit: float, delimiter: str) -> Floats:
    """The bytes in and out. Zeek's responder sends inwards, unless it is the local end."""
    if "bytes" not in cells:
        return np.zeros((len(cells["start"]), 0))
    sizes = np.zeros((len(cells["bytes"]), 2))
    for at, role in enumerate(("bytes", "reverse")):
        if role in cells:
            bits = _read_numbers(cells[role], unit, "size", delimiter)
            sizes[:, at] = np.nan_to_num(bits / 8, posinf=np.inf)
    if "local" in cells and "remote" in cells:
        served = cells["remote"].isin(["T", True]) & ~cells["local"].isin(["T", True])
        sizes[served.to_numpy()] = sizes[served.to_numpy(), ::-1]
    return sizes


def _read_numbers(
    cells: "pd.Series[Any]", unit: float = 1.0, kind: str = "", delimiter: str = ""
) -> Floats:
    """A column in base units: NaN for an empty cell, and infinite for one that is unreadable."""
    if cells.dtype.kind in "iuf":
        return np.asarray(cells.to_numpy(dtype=float, na_value=np.nan) * unit)
    codes, found = pd.factorize(cells)
    distinct = [cell_text(cell).strip() for cell in found]
    marks = decimal_marks(distinct)
    # Where nothing proves the comma to be a decimal mark or not, the delimiter says.
    commas = not marks and any("," in text for text in distinct)
    notation = Notation({"," if delimiter == ";" else "."} if commas else marks, marks)
    numbers = [read_number(text, notation, unit, kind) for text in distinct]
    return np.array([*numbers, np.nan])[codes]
