"""Text files: their encoding, and the delimiter between their cells."""

import codecs
import csv
import io
import locale
import re
from collections import Counter, deque
from dataclasses import dataclass
from itertools import islice, repeat
from pathlib import Path

from dimension.errors import InputError
from dimension.io.cells.sheet import Cell, Sheet, trim_spaces
from dimension.notes import Note
from reports.delimited import unguard

MOST_ROWS = 1_048_576

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "cp1255", "cp1256"]
# These are too like the others to be told from the text, so they count only as a machine's own.
_RARER_SCRIPTS = ["cp874", "cp936", "cp950"]
_OTHER_LATIN = ("cp1250", "cp1254", "cp1257", "cp1258")
# Read in another script, a Latin word has a stray letter or two between its own.
_MISREAD = re.compile(r"\ufffd|[A-Za-z][^\x00-\x7f]{1,2}[a-z]|[a-z]{3}[^\x00-\x7f](?![^\x00-\x7f])")
# Read as Western, other scripts show as runs of accents, and Polish or Czech as signs in words.
_NOT_LATIN = re.compile(r"[^\x00-\x7f\xa0]{4}")
_CENTRAL = re.compile(r"[šžŠŽ\ufffd]|[a-z][¹³¿¾¥¯Ÿ][a-z]|£[a-zó]{2}|[a-zó]Ÿ")


@dataclass(frozen=True)
class Text:
    """A text file as UTF-8 without a mark, and the `encoding` that it was saved in."""

    path: Path
    utf8: bytes
    encoding: str

    @property
    def notes(self) -> tuple[Note, ...]:
        """A note if the encoding was a guess."""
        text = "{path}: is not UTF-8, and was read in the code page {page}; "
        fix = "if names look wrong, save it as UTF-8"
        note = Note("code-page", text + fix, path=self.path, page=self.encoding)
        return () if self.encoding.startswith("utf") else (note,)

    def __str__(self) -> str:
        return self.utf8.decode()


def decode_text(path: Path, content: bytes) -> Text:
    """The text in a file's content, whichever encoding it was saved in."""
    encoding = _detect_unicode(content)
    try:
        if encoding in (None, "utf-8-sig"):
            content = content.removeprefix(codecs.BOM_UTF8)
            pieces = (content[at : at + 10**7] for at in range(0, len(content), 10**7))
            deque(codecs.iterdecode(pieces, "utf-8"), maxlen=0)  # checked without a second copy
        else:
            content = content.decode(encoding).encode()
    except UnicodeError:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"{path}: is damaged {encoding} text; save it again") from None
        if line := _find_stray_bytes(content):
            fault = f"{path}, line {line}: is not UTF-8 like the rest; type it again"
            raise InputError(fault) from None
        encoding = _guess_code_page(content)
        content = content.decode(encoding, "replace").encode()
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content or re.search(rb"[\x01-\x06]", content[:1000]):
        fix = "save it as CSV, TOML or .xlsx"
        raise InputError(f"{path}: holds binary bytes, so it is damaged or is not text; {fix}")
    return Text(path, content, encoding or "utf-8")


def decode_start(path: Path, start: bytes) -> Text:
    """The start of a long file as text, with any bad bytes replaced."""
    is_utf8 = "\ufffd" not in start.decode(errors="replace")[:-1] or _find_stray_bytes(start)
    encoding = _detect_unicode(start) or ("utf-8" if is_utf8 else _guess_code_page(start))
    return Text(path, start.decode(encoding, "replace").encode(), encoding)


def _detect_unicode(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows or, for UTF-16 without one, the zeros."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 8:
        odd, even = content[1:200:2].count(0), content[:200:2].count(0)
        return "utf-16-le" if odd > 4 * even else "utf-16-be" if even > 4 * odd else None
    return encoding


def _find_stray_bytes(content: bytes) -> int | None:
    """The line of the first bad byte in what is mostly UTF-8, which no code page would read."""
    text = content[:1_000_000].decode(errors="replace")
    if 0 < 2 * (strays := text.count("\ufffd")) <= len(re.findall(r"[^\x00-\x7f]", text)) - strays:
        return text.count("\n", 0, text.index("\ufffd")) + 1
    return None


def _guess_code_page(content: bytes) -> str:
    """The code page that the text suggests; where it leaves that open, this machine's own."""
    own = locale.getencoding().lower()
    lines = (line for line in content[:1_000_000].splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 500))
    western = sample.decode("cp1252", "replace")
    other_script = own in _OTHER_SCRIPTS + _RARER_SCRIPTS
    own_fits = other_script and not _MISREAD.search(sample.decode(own, "replace"))
    if not _NOT_LATIN.search(western):
        if own_fits or own in _OTHER_LATIN:
            return own
        return "cp1250" if _CENTRAL.search(western) else "cp1252"
    from charset_normalizer import from_bytes

    pages = [own] * own_fits + _OTHER_SCRIPTS
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    oddness = {
        codecs.lookup(page).name: match.chaos - match.coherence / 10
        for match in from_bytes(words, cp_isolation=pages, threshold=0.5)
        for page in match.could_be_from_charset
        if not re.search("[\uff61-\uff9f]", str(match))  # half-width kana, which most bytes make
    }
    close = [page for page in oddness if oddness[page] <= min(oddness.values()) + 0.05]
    fallback = own if own_fits else "cp1252"
    return next((page for page in pages if codecs.lookup(page).name in close), fallback)


def _detect_delimiter(text: str) -> str:
    """The delimiter that the file declares, or that cuts the most lines into as many cells."""
    if declared := re.match(r'"?sep=(.)"?\s*$', text[:20].partition("\n")[0]):
        return declared[1]
    if text.startswith("#separator \\x09"):  # as Zeek declares it
        return "\t"

    def agreement(delimiter: str) -> int:
        lines = io.StringIO(text[:130_000], newline="")
        rows = islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 200)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else ","


def _count_lines(text: Text) -> int:
    return max(text.utf8.count(b"\n"), text.utf8.count(b"\r"))


def count_rows(text: Text, most: int) -> int:
    """The rows of delimited text, none of which is kept. Above `most`, only filled ones count.

    A file that is too long to read at all has a row for each line.
    """
    if not most < (lines := _count_lines(text)) <= MOST_ROWS:
        return lines
    delimiter = _detect_delimiter(text.utf8[: 10**6].decode(errors="ignore"))
    stream = io.TextIOWrapper(io.BytesIO(text.utf8), "utf-8", newline="")
    try:
        return sum(map(any, csv.reader(stream, delimiter=delimiter, skipinitialspace=True)))
    except csv.Error:  # which reading the rows will explain
        return 0


def read_delimited(
    text: Text, delimiter: str | None = None, most_rows: int | None = None, *, strict: bool = True
) -> Sheet:
    """The cells of a CSV file or one with another delimiter; of its first rows, if so asked.

    Unless it is `strict`, each line is one row, as `split_line` reads it.
    """
    if not most_rows and (count := _count_lines(text)) > MOST_ROWS:
        fault = f"has {count:,} lines, above the limit of {MOST_ROWS:,}; split it"
        raise InputError(f"{text.path}: {fault}")
    content = text.utf8[: 10**7].decode(errors="ignore") if most_rows else str(text)
    delimiter = delimiter or _detect_delimiter(content)
    # Space after a closing quote is harmless; anything else there means that a quote went astray.
    if '" ' in content:
        content = re.sub(rf'(?<=[^"])" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', content)
    lines = io.StringIO(content, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    starts = [1]
    try:
        for row in islice(
            reader if strict else map(split_line, lines, repeat(delimiter)), most_rows
        ):
            rows.append([clean_field(cell) for cell in row])
            starts.append(max(reader.line_num, len(rows)) + 1)
    except csv.Error:
        fix = 'close it at the end of its cell, and write a quote inside a cell as ""'
        raise InputError(f"{text.path}, line {starts[-1]}: a quote is left open; {fix}") from None
    return Sheet(str(text.path), rows, starts, delimiter, text.notes)


def split_line(line: str, delimiter: str) -> list[str]:
    """The fields of one line, whose quotes may stand anywhere. If one is left open, none counts.

    >>> split_line('1,"Desk" <101>,"a,b"', ",")
    ['1', 'Desk <101>', 'a,b']
    """
    line = line.replace('"', "") if line.count('"') % 2 else line
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def clean_field(text: str) -> str:
    """The cell that a field of a CSV file stands for."""
    text = trim_spaces(text)
    return unguard(text) if text.startswith("'") else text
