"""Files and tables too large for a `Sheet`: their first rows as cells, the rest through pandas."""

import gzip
import io
import re
import warnings
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import IO, Any, Literal, Self, cast

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import File, open_path, read_file, read_stream
from dimension.io.cells.sheet import Cell, Sheet, frame_sheet
from dimension.io.cells.text import Text, decode_start, decode_text
from dimension.io.cells.workbook import Workbook, is_workbook

HEAD_ROWS = 120
PIECE_ROWS = 100_000
MOST_BYTES = 10**9

_START_BYTES = 2**18
#: After any one line, a time and numbers with nothing but spaces between them.
_SPACED_SAMPLES = (
    rb"[^\n]*\n+(?:(?:[\d./-]{8,10}[ T]\d\d?:[\d:]+|[12]\d{9})(?: +[-+\d.eE]+)+ *\n+){3}"
)
_NUMBER_BUT_NO_EPOCH = re.compile(r"(?![12]\d{9})[-+]?[\d.]+(?:[eE][-+]?\d+)?")
_CSV: dict[str, Any] = {"index_col": False, "keep_default_na": False, "skipinitialspace": True}


@dataclass(frozen=True)
class LargeSheet:
    """A DataFrame or a worksheet, with its first rows as the cells of `head`."""

    head: Sheet
    rows: pd.DataFrame | Sequence[Sequence[Cell]]

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str) -> Self:
        """The cells of a frame, whose index is its first column unless it only counts rows."""
        if frame.index.dtype.kind not in "iu":
            frame = frame.reset_index(allow_duplicates=True)
        # A timedelta stays in words: as an amount of seconds it would pass for a column of values.
        head = frame_sheet(frame.head(HEAD_ROWS).reset_index(drop=True), "", write_time=str)
        return cls(replace(head, source=source), frame)

    def body(self, first: int) -> pd.DataFrame:
        """The rows from this one of `head` on, in numbered columns."""
        if not isinstance(self.rows, pd.DataFrame):
            return pd.DataFrame(self.rows[first:], dtype=object)
        body = self.rows.iloc[first - 1 :].reset_index(drop=True)
        return body.set_axis(range(body.shape[1]), axis="columns")


class LargeFile:
    """An open file, unpacked if it is gzip, of which no more is read than is asked for.

    A reader knows its format by `head`, its first bytes, or by `start`.
    """

    def __init__(self, path: Path, stream: IO[bytes]) -> None:
        is_packed = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        self.path = path
        self._stream = cast("IO[bytes]", gzip.GzipFile(fileobj=stream)) if is_packed else stream
        self.head = self._stream.read(_START_BYTES)
        self.workbook = Workbook(path, self.read_bytes()) if is_workbook(path, self.head) else None

    @cached_property
    def start(self) -> Text:
        """Its first whole lines as text; a workbook's is empty."""
        start = decode_start(self.path, b"" if self.workbook else self.head)
        if len(self.head) == _START_BYTES and (end := start.utf8.rfind(b"\n") + 1):
            return replace(start, utf8=start.utf8[:end])
        return start

    def starts_like(self, pattern: bytes) -> bool:
        """Whether a regular expression matches after any white space. All lines end in LF."""
        return bool(re.match(pattern, self.start.utf8[:10_000].lstrip().replace(b"\r", b"\n")))

    def read_text(self) -> Text:
        """The whole text. Raises InputError if it is not text, or is over 1 GB."""
        return decode_text(self.path, self.read_bytes())

    def read_table_text(self) -> Text:
        """The whole text, with tabs for the spaces where only those part times and numbers."""
        text = self.read_text()
        if not self.starts_like(_SPACED_SAMPLES):
            return text
        lines = text.utf8.splitlines()
        first, *rest = (re.split(rb" +(?!\d\d?:\d\d)", line.strip()) for line in lines)
        is_header = len(first) == len(next(cells for cells in rest if cells[1:]))
        rows = [first if is_header else [b" ".join(first)], *rest]
        return replace(text, utf8=b"\n".join(map(b"\t".join, rows)))

    def read_lines(self) -> IO[str]:
        """The lines, decoded as they are read, with any bad bytes replaced."""
        self._stream.seek(0)
        self._lines = io.TextIOWrapper(self._stream, self.start.encoding, "replace", newline="")
        return self._lines  # kept, as it would close the stream when it is dropped

    def read_bytes(self) -> bytes:
        """The whole content. Raises InputError if it is over 1 GB."""
        self._stream.seek(0)
        return read_stream(self.path, self._stream, MOST_BYTES)


@contextmanager
def open_large_file(file: File) -> Iterator[LargeFile]:
    """Open a file. A stream or a pipe, which may not go back to its start, is read at once."""
    if isinstance(file, str | PathLike) and Path(file).is_file():
        path, stream = Path(file), open_path(Path(file))
    else:
        path, content = read_file(file, MOST_BYTES)
        stream = io.BytesIO(content)
    try:
        with stream:
            yield LargeFile(path, stream)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is damaged, or cannot be read; copy it again") from None


def read_body(
    text: Text, head: Sheet, first: int, width: int, numeric: Collection[int], marks: set[str]
) -> pd.DataFrame:
    """The rows of delimited text from this one of its `head` on, blank ones included.

    In the `numeric` columns, numbers are read where they have the one decimal mark that `marks`
    proves, and otherwise left as text. The other columns keep their text.
    """
    decimal = "".join(marks) if len(marks) == 1 else "~"
    others = set(range(width)).difference(numeric)
    body, line_ends = io.BytesIO(text.utf8), re.finditer(rb"\r\n?|\n", text.utf8)
    for end in islice(line_ends, head.lines[first] - 1):
        body.seek(end.end())
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame: pd.DataFrame = pd.read_csv(
                body,
                sep=head.delimiter,
                names=range(width),
                dtype={at: _choose_type(head, first, at) for at in others},
                decimal="~" if decimal == head.delimiter else decimal,
                na_values=[""],
                skip_blank_lines=False,
                **_CSV,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        line = re.search(r"in line (\d+)", str(error))
        place = head.place(first + int(line[1]) - 1) if line else head.source
        raise InputError(f"{place}: has more cells than the header, or an open quote") from None
    filled = np.flatnonzero(frame.notna().any(axis="columns"))
    return frame.iloc[: filled.max(initial=0) + 1]


def _choose_type(head: Sheet, first: int, column: int) -> Literal["category", "object"]:
    """Categories save memory, but pandas may make numbers of them, and 007 is a name.

    It also sorts them, which is slow for times of day that do not repeat.
    """
    cells = [str(head.cell(row, column)) for row in range(first, len(head.rows))]
    are_times = len({cell for cell in cells if ":" in cell}) > len(cells) / 10
    return "object" if are_times or any(map(_NUMBER_BUT_NO_EPOCH.fullmatch, cells)) else "category"


def read_pieces(
    file: LargeFile, head: Sheet, first: int, types: Mapping[int, type | None]
) -> Iterator[pd.DataFrame]:
    """Some columns of delimited text, from this row of its `head` on, in pieces of many rows.

    `types` has each column that is wanted, with its type, or None for whatever it looks like.
    """
    if first >= len(head.rows):
        return
    lines = file.read_lines()
    for _ in range(head.lines[first] - 1):
        lines.readline()
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            yield from pd.read_csv(
                lines,
                sep=head.delimiter,
                names=range(max(len(head.rows[first]), max(types) + 1)),
                usecols=sorted(types),
                dtype={at: kind for at, kind in types.items() if kind},
                decimal="~" if head.delimiter == ";" else ".",
                na_values=["", "-"],
                chunksize=PIECE_ROWS,
                **_CSV,
            )
    except pd.errors.ParserError:
        raise InputError(f"{head.source}: has an open quote, or lines cut short") from None
