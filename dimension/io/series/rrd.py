"""The reader of rrdtool's fetch, xport and dump, and of MRTG's log.

All hold rates, and time each at the end of its interval.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any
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
from dimension.traffic.samples import HOUR, snap_to_usual_steps
from queues.arguments import Floats

_FETCH = rb"(?:[^\n:,;]+\n\s*)?\d{9,10}: "
_MRTG = rb"\d{9,10}(?:[ \t]+-?\d+){2}\s*\n\s*\d{9,10}(?:[ \t]+\d+){4}\s"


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
    return _build_channels(name, "rrdtool's fetch", titles, rows, None, options)


def _read_mrtg(name: str, text: str, options: SeriesOptions) -> ChannelSet:
    """MRTG's log: a line of counters, then the time, the mean bytes a second and their maxima."""
    rows = _read_rows(name, _split_lines(text)[1:], 5)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    gaps = snap_to_usual_steps(np.diff(rows[:, 0]).astype(np.int64))
    spans = np.concatenate([gaps[:1] if gaps.size else [300.0], gaps])
    # A new log is filled with zeros for the time before it began.
    kept = np.maximum.accumulate(rows[:, 1:].any(axis=1)) & (spans > 0)
    return _build_channels(
        name, "MRTG's log", ["in", "out"], rows[kept, :3], spans[kept], options, "B/s"
    )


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
    return _build_channels(name, "rrdtool's xport", titles, rows, None, options)


def _read_dump(name: str, root: Element, options: SeriesOptions) -> ChannelSet:
    """The archives of averages, of which the finest counts at each time."""
    titles = [source.findtext("name", "").strip() for source in root.iterfind("ds")]
    step, updated = int(root.findtext("step", "")), int(root.findtext("lastupdate", ""))
    tables, spans = [], []
    for archive in root.iterfind("rra"):
        span = step * int(archive.findtext("pdp_per_row", ""))
        # An archive of single samples holds averages, whatever its function.
        function = archive.findtext("cf", "").strip()
        if function == "AVERAGE" or (span == step and function in ("LAST", "MAX", "MIN")):
            rows = [[_read_number(v.text) for v in row] for row in archive.iterfind("database/row")]
            times = updated - updated % span - span * np.arange(len(rows))[::-1]
            tables.append(np.column_stack([times, np.reshape(rows, (len(rows), len(titles)))]))
            spans.append(np.full(len(rows), float(span)))
    if not tables:
        raise InputError(f"{name}: has no archive of averages (AVERAGE), so it shows no load")
    table, lengths = np.concatenate(tables), np.concatenate(spans)
    known = ~np.isnan(table[:, 1:]).all(axis=1)
    # What is too coarse to use matters only if it reaches back further than the rest.
    first = (table[:, 0] - lengths)[known & (lengths <= HOUR)].min(initial=np.inf)
    kept = known & ((lengths <= HOUR) | (table[:, 0] <= first))
    return _build_channels(name, "rrdtool's dump", titles, table[kept], lengths[kept], options)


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
    rows: Floats,
    spans: Floats | None,
    options: SeriesOptions,
    unit: str = "",
) -> ChannelSet:
    """The channels of rows that each hold a time and then a value for each title."""
    if not rows.size or not ((rows[:, 0] > 0) & (rows[:, 0] < 5e9)).all():
        raise InputError(f"{name}: has no samples, or none with a usable time")
    if list(titles) == ["ds0", "ds1"]:  # as MRTG names them
        titles = ["in", "out"]
    times = read_epochs(rows[:, 0].astype(np.int64), options.timezone)

    def place(row: int) -> str:
        return f"{name}, at the time {times.instants[row]}"

    tracks = (partial(Track, times, values, place, spans=spans) for values in rows.T[1:])
    channels = [
        Channel(title, name, read_title(title), read, unit=unit, ends=True, per_second=True)
        for title, read in zip(titles, tracks, strict=True)
    ]
    return ChannelSet(name, form, channels)
