"""Files, folders and DataFrames: what each holds, going by its content."""

import csv
import gzip
import io
import json
import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import IO, TypeAlias

import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.frame import frame_sheet
from dimension.io.cells.sheet import Sheet
from dimension.io.cells.text import Text, decoded, delimited, read_bytes
from dimension.io.cells.workbook import Workbook, is_workbook
from dimension.io.series import round_robin
from dimension.io.series.channels import Source
from dimension.io.series.documents import frame_of, json_source
from dimension.io.series.grid import frame_grid, text_grid, workbook_grid
from dimension.io.series.options import Options
from dimension.io.series.record_columns import RecordColumns, record_columns
from dimension.io.series.records import Records, read_records
from dimension.io.series.tables import table_source

Series: TypeAlias = str | PathLike[str] | pd.DataFrame

MOST_BYTES = 10**9

_HEAD_BYTES, _HEAD_ROWS = 2**18, 120
_PIECE_ROWS = 100_000
#: After any one line, a time and numbers with nothing but spaces between them.
_SPACED_SAMPLES = re.compile(
    rb"[^\n]*\n+(?:(?:[\d./-]{8,10}[ T]\d\d?:[\d:]+|[12]\d{9})(?: +[-+\d.eE]+)+ *\n+){3}"
)
_NOT_SERIES = {".png", ".gif", ".jpg", ".pdf", ".htm", ".html", ".md", ".old", ".cfg", ".meta"}


def files_in(path: Path) -> list[Path]:
    """The file itself, or the files in a folder and in those within it, less hidden ones."""
    if not path.is_dir():
        return [path]
    files = [
        each
        for each in sorted(path.rglob("*"))
        if each.is_file()
        and each.suffix.lower() not in _NOT_SERIES
        and not each.name.startswith("cmr_")  # CUCM's records of call quality
        and not any(part.startswith((".", "~$")) for part in each.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"{path}: the folder holds no series")
    return files


def read_frame(frame: pd.DataFrame, options: Options, name: str = "") -> Source | Records:
    """The series or the records in a DataFrame, which may stand for the file `name`."""
    flat = frame if frame.index.dtype.kind in "iu" else frame.reset_index(allow_duplicates=True)
    head = frame_sheet(flat.head(_HEAD_ROWS).reset_index(drop=True), "series")
    head = replace(head, source=name or head.source)
    if columns := record_columns(head, options):
        body = flat.iloc[columns.first - 1 :].set_axis(range(flat.shape[1]), axis="columns")
        return read_records(head, iter([body]), columns, options)
    return table_source(frame_grid(frame, options.names, head.source), options)


def read_file(path: Path, options: Options) -> Source | Records:
    """The series or the records in a file, which may be compressed with gzip."""
    try:
        with _opened(path) as file:
            start = file.read(_HEAD_BYTES)
            if start.startswith(b"RRD\0"):
                raise InputError(
                    f"{path}: is a binary RRD; export it with: rrdtool dump {path.name}"
                )
            if not is_workbook(path, start):
                file.seek(0)
                if records := _streamed(path, start, file, options):
                    return records
            content = _content(path, file)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is damaged, or cannot be read; copy it again") from None
    if is_workbook(path, content):
        return _workbook(Workbook(path, content), options)
    return _text(decoded(path, content), options)


def _opened(path: Path) -> IO[bytes] | gzip.GzipFile:
    try:
        file: IO[bytes] = (
            path.open("rb") if path.is_file() else io.BytesIO(read_bytes(path, MOST_BYTES))
        )
    except (OSError, ValueError):
        file = io.BytesIO(read_bytes(path, MOST_BYTES))  # which says what is wrong
    compressed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    if not compressed:
        return file
    file.close()
    return gzip.GzipFile(path)


def _content(path: Path, file: IO[bytes] | gzip.GzipFile) -> bytes:
    if isinstance(file, io.BufferedReader):
        return read_bytes(path, MOST_BYTES)
    file.seek(0)
    if len(content := file.read(MOST_BYTES + 1)) > MOST_BYTES:
        raise InputError(f"{path}: holds more than the limit of 1,000 MB; split it")
    return content


def _text(text: Text, options: Options) -> Source | Records:
    name, start = str(text.path), text.utf8[:10_000].lstrip().replace(b"\r", b"\n")
    if start.startswith(b"<"):
        return round_robin.xml_source(name, str(text), options)
    if re.match(rb'\{\s*["}]|\[\s*[{\]]', start):
        found = json_source(name, str(text), options)
        return found if isinstance(found, Source) else read_frame(found, options, name)
    if round_robin.FETCH.match(start):
        return round_robin.fetch_source(name, str(text), options)
    if round_robin.MRTG.match(start):
        return round_robin.mrtg_source(name, str(text), options)
    if _SPACED_SAMPLES.match(start):
        text = replace(text, utf8=_tabbed(text.utf8))
    return table_source(text_grid(text, options.names), options)


def _tabbed(content: bytes) -> bytes:
    """Columns that spaces part, as tabs. A first line with a word for each is their header."""
    first, *rest = (re.split(rb" +(?!\d\d?:\d\d)", line.strip()) for line in content.splitlines())
    width = len(next(cells for cells in rest if cells[1:]))
    rows = [first if len(first) == width else [b" ".join(first)], *rest]
    return b"\n".join(map(b"\t".join, rows))


def _workbook(workbook: Workbook, options: Options) -> Source | Records:
    names = [name for name in workbook.names if workbook.has_cells(name)]
    sheets = {name: workbook.sheet(name) for name in names[:1]}
    for sheet in sheets.values():
        if columns := record_columns(replace(sheet, rows=sheet.rows[:_HEAD_ROWS]), options):
            body = pd.DataFrame(sheet.rows[columns.first :], dtype=object)
            body = body.reindex(columns=range(columns.width))
            return read_records(sheet, iter([body.mask(body == "")]), columns, options)
    return table_source(workbook_grid(workbook, options.names, sheets), options)


def _streamed(
    path: Path, start: bytes, file: IO[bytes] | gzip.GzipFile, options: Options
) -> Records | None:
    """The records in a text file that begins with `start`; None if it holds none."""
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    if b"\0" in start[:200] and encoding != "utf-16":
        encoding = "utf-16-le" if start[1:2] == b"\0" else "utf-16-be"
    text = start.decode(encoding, "replace")
    text = text[: text.rfind("\n") + 1] if len(start) == _HEAD_BYTES else text
    lines = io.TextIOWrapper(file, encoding, "replace", newline="")
    try:
        if text.lstrip().startswith("{"):
            return _json_lines(path, text, lines, options)
        delimiter = "\t" if text.startswith("#separator \\x09") else None
        try:
            head = delimited(Text(path, text.encode()), delimiter, most_rows=_HEAD_ROWS)
        except (InputError, csv.Error):
            return None
        if not (columns := record_columns(head, options)):
            return None
        for _ in islice(lines, head.lines[columns.first] - 1):
            pass
        return read_records(head, _pieces(head, lines, columns), columns, options)
    finally:
        lines.detach()


def _pieces(head: Sheet, lines: IO[str], columns: RecordColumns) -> Iterator[pd.DataFrame]:
    if columns.first >= len(head.rows):
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            yield from pd.read_csv(
                lines,
                sep=head.delimiter,
                names=range(
                    max(len(head.rows[columns.first]), *(at + 1 for at in columns.roles.values()))
                ),
                usecols=sorted(set(columns.roles.values())),
                dtype={at: str for role, at in columns.roles.items() if role == "link"},
                index_col=False,
                decimal="~" if head.delimiter == ";" else ".",
                keep_default_na=False,
                na_values=["", "-"],
                skipinitialspace=True,
                chunksize=_PIECE_ROWS,
            )
    except pd.errors.ParserError:
        raise InputError(f"{head.source}: has an open quote, or lines cut short") from None


def _json_lines(path: Path, text: str, lines: IO[str], options: Options) -> Records | None:
    """Records that stand one to a line, as in Zeek's JSON logs."""
    try:
        first = frame_of(map(json.loads, filter(str.strip, text.splitlines()[:_HEAD_ROWS])))
    except (ValueError, AttributeError, RecursionError):
        return None
    head = replace(frame_sheet(first, "series"), source=str(path))
    if len(first) < 2 or not (columns := record_columns(head, options)):
        return None
    keys = {at: first.columns[at] for at in columns.roles.values()}

    def pieces() -> Iterator[pd.DataFrame]:
        while piece := list(islice(lines, _PIECE_ROWS // 5)):
            try:
                rows = json.loads("[" + ",".join(filter(str.strip, piece)) + "]")
                yield pd.DataFrame({at: [row.get(key) for row in rows] for at, key in keys.items()})
            except (ValueError, AttributeError, RecursionError):
                raise InputError(f"{path}: has a line that is not a JSON object") from None

    return read_records(head, pieces(), columns, options)
