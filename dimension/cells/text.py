"""Text files: their bytes, their encoding, and the delimiter between their cells."""

import codecs
import csv
import io
import re
from collections import Counter, deque
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from dimension.cells.sheet import Cell, Sheet, trimmed
from dimension.errors import InputError
from reports.delimited import unguard

MOST_BYTES = 200 * 10**6
MOST_ROWS = 1_048_576

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949)]


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """A file's content. Raises InputError if it is missing, unreadable, empty or too large."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > most
            content = b"" if too_large else file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: cannot be read ({cause.lower()})") from None
    if too_large or len(content) > most:
        raise InputError(f"{path}: is larger than the limit of {most // 10**6:,} MB; split it")
    if not content:
        raise InputError(f"{path}: the file is empty")
    return content


@dataclass(frozen=True)
class Text:
    """A text file as UTF-8 without a mark. `notes` say so if its encoding was a guess."""

    path: Path
    utf8: bytes
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.utf8.decode()


def decoded(path: Path, content: bytes) -> Text:
    """The text in a file's content, whichever encoding it was saved in."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:200]:
        odd, even = content[1:200:2].count(0), content[:200:2].count(0)
        encoding = "utf-16-le" if odd > 4 * even else "utf-16-be" if even > 4 * odd else None
    notes: tuple[str, ...] = ()
    try:
        if encoding in (None, "utf-8-sig"):
            content = content.removeprefix(codecs.BOM_UTF8)
            pieces = (content[at : at + 10**7] for at in range(0, len(content), 10**7))
            deque(codecs.iterdecode(pieces, "utf-8"), maxlen=0)  # checked without a second copy
        else:
            content = content.decode(encoding).encode()
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: is damaged {encoding} text; save it again") from None
        encoding = _code_page(content)
        content = content.decode(encoding, "replace").encode()
        fix = "if names look wrong, save it as UTF-8"
        notes = (f"{path}: is not UTF-8, and was read in the code page {encoding}; {fix}",)
    content = content.rstrip(b"\0\x1a")
    if re.search(rb"[\x00-\x06]", content[:100_000]):
        raise InputError(f"{path}: is not a text file; save it as CSV, TOML or .xlsx")
    return Text(path, content, notes)


def _code_page(content: bytes) -> str:
    """Western European, unless the bytes beyond ASCII make no sense in it."""
    lines = (line for line in content[:1_000_000].splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 500))
    western = sample.decode("cp1252", "replace")
    # Other scripts show as runs of accents, and other Latin alphabets as signs inside words.
    if not re.search(r"[^\x00-\x7f\xa0]{4}|\ufffd|[¹³¿¾¼£¥¯][a-z]|[a-z][¹³¿¾¼¥¯]\w", western):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def delimiter_of(text: str) -> str:
    """The delimiter that the file declares, or that cuts the most lines into as many cells."""
    if declared := re.match(r'"?sep=(.)"?\s*$', text[:20].partition("\n")[0]):
        return declared[1]

    def agreement(delimiter: str) -> int:
        lines = io.StringIO(text[:130_000], newline="")
        rows = islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 200)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else ","


def delimited(text: Text, delimiter: str | None = None, most_rows: int | None = None) -> Sheet:
    """The cells of a CSV file or one with another delimiter; of its first rows, if so asked."""
    if not most_rows and max(text.utf8.count(b"\n"), text.utf8.count(b"\r")) > MOST_ROWS:
        raise InputError(f"{text.path}: has more than the limit of {MOST_ROWS:,} lines; split it")
    content = text.utf8[: 10**7].decode(errors="ignore") if most_rows else str(text)
    delimiter = delimiter or delimiter_of(content)
    # Space after a closing quote is harmless; anything else there means that a quote went astray.
    if '" ' in content:
        content = re.sub(rf'(?<=[^"])" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', content)
    lines = io.StringIO(content, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    starts = [1]
    try:
        for row in islice(reader, most_rows):
            rows.append([cell_of(cell) for cell in row])
            starts.append(reader.line_num + 1)
    except csv.Error:
        fix = 'close it at the end of its cell, and write a quote inside a cell as ""'
        raise InputError(f"{text.path}, line {starts[-1]}: a quote is left open; {fix}") from None
    return Sheet(str(text.path), rows, starts, delimiter, text.notes)


def cell_of(text: str) -> str:
    """The cell that a field of a CSV file stands for."""
    text = trimmed(text)
    return unguard(text) if text.startswith("'") else text
