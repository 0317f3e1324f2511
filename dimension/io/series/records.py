"""Records of calls and flows, read in pieces so that only their times and amounts are held.

No message quotes a cell, since records hold telephone numbers and addresses.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.numbers import Notation, decimal_marks
from dimension.io.cells.sheet import Sheet, shown
from dimension.io.series.layout import is_missing
from dimension.io.series.options import Options
from dimension.io.series.record_columns import RecordColumns
from dimension.io.series.times import (
    BadTime,
    epoch_times,
    is_serial,
    is_stamp,
    proved_order,
    read_times,
)
from dimension.plan.units import parse_quantity
from queues.arguments import Floats, Integers

_LONGEST = 31 * 86_400  # seconds that a call or a flow can last
_SERIAL_EPOCH = 25_569  # a spreadsheet's number for the first day of 1970
_MOST_FOOTER_ROWS = 10
_ZONED = re.compile(r"(?i)\d:\d\d(?:\.\d+)?\s*(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)$")


@dataclass(frozen=True)
class Records:
    """Calls or flows: their starts in seconds since 1970, clock offsets, and lengths in seconds.

    Flows have `sizes` in bytes, with a column for in and one for out. `links` has the position of
    each record's link among the `names`.
    """

    source: str
    starts: Floats
    offsets: Integers
    lengths: Floats
    sizes: Floats | None
    links: Integers
    names: list[str]
    notes: tuple[str, ...] = ()


class _Stamps:
    """Columns of times, piece by piece. Dates wait until all have shown which order they have."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._dates: dict[str, int] = {}

    def add(self, cells: "pd.Series[Any]") -> Callable[[], tuple[Floats, Integers]]:
        """A function that gives the seconds since 1970, NaN if unreadable, and the offsets."""
        present = cells.dropna()
        first = shown(present.iloc[0]) if present.size else "0"
        if not is_stamp(first):
            counts = np.nan_to_num(_numbers(cells), posinf=0)
            if is_serial(first):
                local = np.round((counts - _SERIAL_EPOCH) * 86_400, 1)
                local[(local < 0) | (local > 5e9)] = np.nan
                return lambda: (local, np.zeros(local.size, np.int64))
            scales = 1000.0 ** np.round(np.log10(np.fmax(counts, 1) / 1.5e9) / 3)
            epochs = counts / scales
            return self._universal(
                np.where((epochs > 5e8) & (epochs < 5e9) & (counts > 5e8), epochs, np.nan)
            )
        zoned = bool(_ZONED.search(first))
        if re.match(r"\d{4}-\d\d-\d\d", first) and (not zoned or first.endswith("Z")):
            moments = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
            if moments.count() >= present.size - _MOST_FOOTER_ROWS:
                elapsed = (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
                seconds: Floats = np.asarray(elapsed, dtype=np.float64)
                return (
                    self._universal(seconds)
                    if zoned
                    else lambda: (seconds, np.zeros(seconds.size, np.int64))
                )
        return self._written(cells)

    def _universal(self, seconds: Floats) -> Callable[[], tuple[Floats, Integers]]:
        whole = np.nan_to_num(seconds).astype(np.int64)
        offsets = epoch_times(whole, self._options.timezone).offsets
        return lambda: (seconds, offsets)

    def _written(self, cells: "pd.Series[Any]") -> Callable[[], tuple[Floats, Integers]]:
        """Stamps in any form, as their hour, which few differ in, and the seconds past it."""
        split = re.compile(r"(.*?\d):(\d\d)(?::(\d\d(?:\.\d+)?))?(.*)").fullmatch
        codes, past = np.full(cells.size, -1, np.int32), np.zeros(cells.size, np.float32)
        for row, cell in enumerate(cells.tolist()):
            if parts := split(str(cell)):
                hour = f"{parts[1]}:00{parts[4]}"
                codes[row] = self._dates.setdefault(hour, len(self._dates))
                past[row] = 60 * int(parts[2]) + float(parts[3] or 0)
        return lambda: (self._hours[0][codes] + past, self._hours[1][codes])

    def settle(self, source: str) -> None:
        """Read the hours that were put by."""
        hours = list(self._dates)
        try:
            order = self._options.dates or proved_order(hours)
        except BadTime as error:
            cause = str(error)[str(error).rindex("' ") + 2 :]
            raise InputError(f"{source}: a date {cause}") from None
        seconds, offsets = np.full(len(hours) + 1, np.nan), np.zeros(len(hours) + 1, np.int64)
        for at, hour in enumerate(hours):
            with suppress(BadTime):
                times = read_times([hour], order, self._options.timezone)
                seconds[at], offsets[at] = times.instants[0], times.offsets[0]
        self._hours = seconds, offsets


def read_records(
    head: Sheet,
    pieces: Iterable[pd.DataFrame],
    columns: RecordColumns,
    options: Options,
) -> Records:
    """The records in pieces of a table whose columns are numbered, and that starts with `head`."""
    source, roles, stamps = head.source, columns.roles, _Stamps(options)
    starts, ends, lengths, sizes, links = [], [], [], [], []
    names: dict[str, int] = {}
    for piece in pieces:
        cells = {role: piece[at] for role, at in roles.items()}
        if "clock" in cells:
            cells["start"] = cells["start"].map(shown) + " " + cells["clock"].map(shown)
        starts.append(stamps.add(cells["start"]))
        if "end" in cells:
            ends.append(stamps.add(cells["end"]))
        else:
            lengths.append(_numbers(cells["duration"], columns.seconds, "time", head.delimiter))
        if not columns.of_calls:
            sizes.append(_sizes(cells, columns.bytes, head.delimiter))
        codes, found = pd.factorize(cells["link"].fillna("")) if "link" in cells else (0, [""])
        known = [names.setdefault(shown(name).strip(), len(names)) for name in found]
        links.append(np.broadcast_to(np.array(known, np.int32)[codes], len(piece)))
    if not starts:
        none = np.zeros(0, np.int64)
        return Records(source, np.zeros(0), none, np.zeros(0), None, none, [])
    stamps.settle(source)
    begun, offsets = map(np.concatenate, zip(*(read() for read in starts), strict=True))
    lasted = (
        np.concatenate([read()[0] for read in ends]) - begun if ends else np.concatenate(lengths)
    )
    amounts = np.concatenate(sizes) if sizes else None
    if amounts is not None:
        lasted = np.nan_to_num(lasted, nan=0.0) if not ends else lasted  # one packet has no length
    good = (lasted >= 0) & (lasted <= _LONGEST) & ~np.isnan(begun)
    if amounts is not None:
        good &= ((amounts >= 0) & (amounts < 1e18)).all(axis=1)
        amounts = amounts[good]
    if columns.of_calls and columns.seconds == 1 and not ends and _are_grouped(lasted[good]):
        fix = "write lengths without thousands separators"
        raise InputError(f"{source}: a length such as 1.065 may be of 1 s or of 1065 s; {fix}")
    notes = _bad_records(good, np.isnan(begun), lambda row: head.place(columns.first + row))
    link = np.concatenate(links)[good]
    return Records(
        source, begun[good], offsets[good], lasted[good], amounts, link, list(names), notes
    )


def _are_grouped(lengths: Floats) -> bool:
    """Whether whole seconds stop short of 1,000, while a few others have three decimals."""
    parts = lengths[lengths % 1 > 0]
    few = 0 < parts.size < lengths.size / 2 and lengths.max() < 1000
    return bool(few and parts.min() > 1 and (np.round(parts * 1000) % 10).any())


def _bad_records(
    good: np.typing.NDArray[np.bool_],
    untimed: np.typing.NDArray[np.bool_],
    place: Callable[[int], str],
) -> tuple[str, ...]:
    """The note on the records that cannot be read. Raises InputError if they are over 1%."""
    timed = np.flatnonzero(~untimed)
    end = max(int(timed.max(initial=-1)) + 1, good.size - _MOST_FOOTER_ROWS * bool(timed.size))
    if not (bad := np.flatnonzero(~good[:end])).size:
        return ()
    text = f"{place(int(bad[0]))}: has no usable start, length or size"
    text += f", like {bad.size - 1:,} more records" * (bad.size > 1)
    if bad.size > max(end / 100, 2 * (end > 20)):
        raise InputError(f"{text}; write times like 2025-03-31 14:05:09, and lengths in seconds")
    return (f"{text}, and is left out",)


def _sizes(cells: dict[str, "pd.Series[Any]"], unit: float, delimiter: str) -> Floats:
    """The bytes in and out. Zeek's responder sends inwards, unless it is the local end."""
    sizes = np.zeros((len(cells["bytes"]), 2))
    for at, role in enumerate(("bytes", "reverse")):
        if role in cells:
            sizes[:, at] = np.nan_to_num(
                _numbers(cells[role], 8 * unit, "size", delimiter) / 8, posinf=np.inf
            )
    if "local" in cells and "remote" in cells:
        served = cells["remote"].isin(["T", True]) & ~cells["local"].isin(["T", True])
        sizes[served.to_numpy()] = sizes[served.to_numpy(), ::-1]
    return sizes


def _numbers(
    cells: "pd.Series[Any]", unit: float = 1.0, kind: str = "", delimiter: str = ""
) -> Floats:
    """A column in base units: NaN for an empty cell, and infinite for one that is unreadable."""
    if cells.dtype.kind in "iuf":
        return np.asarray(cells.to_numpy(dtype=float, na_value=np.nan) * unit)
    codes, found = pd.factorize(cells)
    distinct = [shown(cell).strip() for cell in found]
    marks = decimal_marks(distinct)
    # Where nothing proves the comma to be a decimal mark or not, the delimiter says.
    commas = not marks and any("," in text for text in distinct)
    notation = Notation({"," if delimiter == ";" else "."} if commas else marks, marks)
    return np.array([*(_number(text, notation, unit, kind) for text in distinct), np.nan])[codes]


def _number(text: str, notation: Notation, unit: float, kind: str) -> float:
    if is_missing(text):
        return np.nan
    try:
        if kind == "time" and (
            clock := re.fullmatch(r"(?:0 days )?(?:(\d+):)?(\d+):([\d.]+)", text)
        ):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
        amount = parse_quantity(notation.plain(text))
    except ValueError:
        return np.inf
    return amount.value * {"number": unit, kind: 1.0}.get(amount.kind, np.inf)
