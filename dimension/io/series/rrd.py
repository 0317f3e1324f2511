"""The reader of rrdtool's fetch, xport and dump, and of MRTG's log.

All hold rates, and time each at the end of its interval.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from dimension.errors import InputError
from dimension.io.cells.large import LargeFile
from dimension.io.series.channels import Channel, ChannelSet, Track
from dimension.io.series.options import SeriesOptions
from dimension.io.series.times import read_epochs
from dimension.io.series.titles import read_title
from dimension.traffic.coarse import Statistic
from dimension.traffic.samples import HOUR, snap_to_usual_steps
from queues.arguments import Floats

_FETCH = rb"(?:[^\n:,;]+\n\s*)?\d{9,10}: "
_MRTG = rb"\d{9,10}(?:[ \t]+-?\d+){2}\s*\n\s*\d{9,10}(?:[ \t]+\d+){4}\s"


class _Table(NamedTuple):
    """Rows of a time and then a value for each source, and the seconds of each where known."""

    rows: Floats
    spans: Floats | None = None


def read_rrd(file: LargeFile, options: SeriesOptions) -> ChannelSet | None:
    """The channels of a file in one of these formats; None for any other file."""
    if file.starts_like(b"RRD\0"):
        fix = f"export it with: rrdtool dump {file.path.name}"
        raise InputError(f"{file.path}: is a binary RRD; {fix}")
    for start, read in ((b"<", _read_xml), (_FETCH, _read_fetch), (_MRTG, _read_mrtg)):
        if file.starts_like(start):
            return read(str(file.path), str(file.read_text()), options)
    return None


def _read_fetch(name: str, text: str, options: SeriesOptions) -> ChannelSet:
    """The output of `rrdtool fetch`: the names of the data sources, then "time: values"."""
    lines = _split_lines(text)
    titles = [] if ":" in lines[0][1][0] else lines.pop(0)[1]
    rows = _read_rows(name, lines, len(titles) + 1 if titles else len(lines[0][1]))
    titles = titles or [f"ds{at}" for at in range(rows.shape[1] - 1)]
    return _build_channels(name, "rrdtool's fetch", titles, _Table(rows), options)


def _read_mrtg(name: str, text: str, options: SeriesOptions) -> ChannelSet:
    """MRTG's log: a line of counters, then the time, the mean bytes a second and their maxima."""
    rows = _read_rows(name, _split_lines(text)[1:], 5)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    gaps = snap_to_usual_steps(np.diff(rows[:, 0]).astype(np.int64))
    spans = np.concatenate([gaps[:1] if gaps.size else [300.0], gaps])
    # A new log is filled with zeros for the time before it began.
    kept = np.maximum.accumulate(rows[:, 1:].any(axis=1)) & (spans > 0)
    means, maxima = (_Table(rows[kept][:, at], spans[kept]) for at in ([0, 1, 2], [0, 3, 4]))
    titles = ["in", "out"]
    return _build_channels(name, "MRTG's log", titles, means, options, "means", maxima, "B/s")


def _read_xml(name: str, text: str, options: SeriesOptions) -> ChannelSet:
    """The XML of `rrdtool xport` or `rrdtool dump`. No DTD is fetched, and no entity expanded."""
    try:
        root = fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise InputError(
            f"{name}: declares XML entities, which are never expanded; remove them"
        ) from None
    except ParseError as error:
        raise InputError(f"{name}: is damaged XML ({error}); export it again") from None
    try:
        if root.tag == "rrd":
            return _read_dump(name, root, options)
        if root.tag == "xport":
            meta: dict[str, Any] = {each.tag: each.text for each in root.iterfind("meta/*")}
            meta["legend"] = [entry.text or "" for entry in root.iterfind("meta/legend/entry")]
            rows = [[cell.text for cell in row] for row in root.iterfind("data/row")]
            return read_xport(name, {"meta": meta, "data": rows}, options)
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f"{name}: lacks a part that rrdtool writes; export it again") from None
    raise InputError(f"{name}: is XML, but not rrdtool's xport or dump; export it as CSV")


def read_xport(name: str, document: Mapping[str, Any], options: SeriesOptions) -> ChannelSet:
    """The `meta` and `data` of `rrdtool xport`, whose rows may start with their time."""
    meta = document["meta"]
    titles = [str(title).strip() for title in meta["legend"]]
    rows = np.array([list(map(_read_number, row)) for row in document["data"]], ndmin=2)
    if rows.shape[1] == len(titles):
        times = float(meta["start"]) + float(meta["step"]) * np.arange(len(rows))
        rows = np.column_stack([times, rows])
    if rows.shape[1] != len(titles) + 1:
        raise InputError(f"{name}: its rows do not match its legend; export it again")
    return _build_channels(name, "rrdtool's xport", titles, _Table(rows), options)


def _read_dump(name: str, root: Element, options: SeriesOptions) -> ChannelSet:
    """The archives of averages, of which the finest counts at each time, and those of maxima."""
    titles = [source.findtext("name", "").strip() for source in root.iterfind("ds")]
    step, updated = int(root.findtext("step", "")), int(root.findtext("lastupdate", ""))
    archives: dict[str, list[Floats]] = {"AVERAGE": [], "MAX": []}
    for archive in root.iterfind("rra"):
        span = step * int(archive.findtext("pdp_per_row", ""))
        function = archive.findtext("cf", "").strip()
        # An archive of single samples holds averages, whatever its function.
        if span == step and function in ("LAST", "MAX", "MIN"):
            function = "AVERAGE"
        if function in archives:
            rows = [[_read_number(v.text) for v in row] for row in archive.iterfind("database/row")]
            times = updated - updated % span - span * np.arange(len(rows))[::-1]
            values = np.reshape(rows, (len(rows), len(titles)))
            table = np.column_stack([np.full(len(rows), float(span)), times, values])
            archives[function].append(table[~np.isnan(values).all(axis=1)])
    means, maxima = (
        np.concatenate([np.zeros((0, len(titles) + 2)), *tables]) for tables in archives.values()
    )
    statistic: Statistic = "means"
    if not archives["AVERAGE"]:
        means, maxima, statistic = maxima[maxima[:, 0] > HOUR], maxima[:0], "maxima"
        if not means.size:
            raise InputError(f"{name}: has no archive of averages (AVERAGE), so it shows no load")
    load, highest = (_Table(table[:, 1:], table[:, 0]) for table in (means, maxima))
    return _build_channels(name, "rrdtool's dump", titles, load, options, statistic, highest)


def _split_lines(text: str) -> list[tuple[int, list[str]]]:
    return [(at, line.split()) for at, line in enumerate(text.splitlines(), 1) if line.strip()]


def _read_rows(name: str, lines: Sequence[tuple[int, list[str]]], width: int) -> Floats:
    rows = np.empty((len(lines), width))
    for row, (line, words) in zip(rows, lines, strict=True):
        try:
            numbers = [_read_number(word.rstrip(":")) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) != width:
            raise InputError(f"{name}, line {line}: is not {width} numbers; export it again")
        row[:] = numbers
    return rows


def _read_number(value: object) -> float:
    text = str(value).strip().lower().replace(",", ".")
    return np.nan if text in ("none", "u", "") or "nan" in text else float(text)


def _build_channels(
    name: str,
    form: str,
    titles: Sequence[str],
    table: _Table,
    options: SeriesOptions,
    statistic: Statistic | None = None,
    maxima: _Table | None = None,
    unit: str = "",
) -> ChannelSet:
    """A channel for each title. Without a `statistic`, the titles say what the table holds."""
    if not table.rows.size or not ((table.rows[:, 0] > 0) & (table.rows[:, 0] < 5e9)).all():
        raise InputError(f"{name}: has no samples, or none with a usable time")
    if list(titles) == ["ds0", "ds1"]:  # as MRTG names them
        titles = ["in", "out"]

    def list_tracks(rows: Floats, spans: Floats | None) -> list[Callable[[], Track]]:
        times = read_epochs(rows[:, 0].astype(np.int64), options.timezone)

        def place(row: int) -> str:
            return f"{name}, at the time {times.instants[row]}"

        return [partial(Track, times, values, place, spans=spans) for values in rows.T[1:]]

    highest = list_tracks(*maxima) if maxima else [None] * len(titles)
    channels = []
    for column, read, read_maxima in zip(titles, list_tracks(*table), highest, strict=True):
        title = read_title(column)
        title = replace(title, statistic=statistic or title.statistic)
        channel = Channel(column, name, title, read, unit=unit, ends=True, per_second=True)
        channels.append(replace(channel, maxima=read_maxima))
    return ChannelSet(name, form, channels)
