"""Parsing time stamps, as monitoring tools and spreadsheets write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

from dimension.io.cells.sheet import Cell, Unreadable, cell_text
from dimension.notes import Note, join_notes
from dimension.traffic.samples import Timestamps
from queues.arguments import Integers

DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]

_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DAY_AND_MONTH = re.compile(rf"{_WEEKDAY}(\d\d?)[-/.\s]+(\d\d?)[-/.,\s]")
_STAMP = re.compile(
    rf"{_WEEKDAY}(?:(\d{{4}})(\d\d)(\d\d)(?=[ t]+\d)"
    rf"|(\d{{1,4}}|{_MONTH})[-/.\s]+(\d\d?|{_MONTH})(?:[-/.\s]+|,\s+)(\d{{1,4}}))"
    rf"(?:[\s,t_@]+({_CLOCK}))?\s*(?:(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?|[a-z]{{3,4}})",
    re.ASCII,
)
#: The commonest form, of which numpy reads a whole column at once.
_PLAIN = re.compile(r"[12]\d{3}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d)?", re.ASCII)
_YEAR_LAST = re.compile(r"^([a-z, ]+\d\d?) (\d\d:\d\d:\d\d)((?: [a-z]{3,4})?) (\d{4})$")  # ctime
_SHORT_DATE = re.compile(rf"{_WEEKDAY}(\d\d)[-/.](\d\d?)[-/.](\d\d)(?!\d)")
#: Times in digits alone, by their length. Ten may also be seconds since 1970, from 2033 on.
_COMPACT = {
    6: ["%y%m%d"],
    8: ["%Y%m%d"],
    10: ["%Y%m%d%H", "%y%m%d%H%M"],
    12: ["%Y%m%d%H%M", "%y%m%d%H%M%S"],
    14: ["%Y%m%d%H%M%S"],
}
_BASIC = re.compile(r"^(\d{8})[t _-](\d\d)(\d\d)(\d\d)?")  # ISO 8601 without separators
_RANGE = re.compile(r"\s(?:-|\u2013|to)\s(?=.*\d[:.]\d\d)")


class BadTime(ValueError):
    """A time that cannot be read, at this position among those given.

    Its message is the `quoted` cells and then the `cause`, which may be shown without them.
    """

    def __init__(self, position: int, quoted: str, cause: str) -> None:
        super().__init__(join_notes(" ", filter(None, (quoted, cause))))
        self.position, self.cause = position, cause


def read_epochs(seconds: Integers, zone: ZoneInfo | None) -> Timestamps:
    """Seconds since 1970, on the clock of `zone` or else of UTC."""
    if zone is None:
        return Timestamps(seconds, np.zeros_like(seconds))
    quarters, positions = np.unique(seconds // 900, return_inverse=True)
    shifts = (datetime.fromtimestamp(900 * at, zone).utcoffset() for at in quarters.tolist())
    offsets = [(shift or timedelta()).total_seconds() for shift in shifts]
    return Timestamps(seconds, np.array(offsets, dtype=np.int64)[positions])


def is_stamp(cell: Cell) -> bool:
    """Whether a cell looks like a date, with or without a time of day."""
    if not isinstance(cell, str):
        return isinstance(cell, date)
    return bool(_match_stamp(cell)) and not re.fullmatch(r"\d+(\D\d{3})+", cell)


def is_epoch(cell: Cell) -> bool:
    """Whether a cell could be seconds since 1970, or their thousandths, in this century."""
    return bool(re.fullmatch(r"[12]\d{9}(?:\d{3}){0,3}(?:\.\d+)?", cell_text(cell)))


def is_serial(cell: Cell) -> bool:
    """Whether a cell could be a spreadsheet's count of days, in this century."""
    return bool(re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", cell_text(cell)))


def find_compact_form(cells: Sequence[Cell]) -> str | None:
    """The one form of digits alone, such as YYYYMMDDHH, that makes a time of every cell.

    >>> find_compact_form(["2025031723", "2025031800"]), find_compact_form(["2025031724"])
    ('%Y%m%d%H', None)
    """
    first = cell_text(cells[0]) if cells else ""
    if not re.fullmatch(r"[23]\d+", first, re.ASCII):
        return None
    for form in _COMPACT.get(len(first), ()):
        with suppress(ValueError):
            if all(_read_compact(cell, form) for cell in cells):
                return form
    return None


def _read_compact(cell: Cell, form: str) -> datetime:
    moment = datetime.strptime(text := cell_text(cell), form)
    if moment.strftime(form) != text or not 2000 <= moment.year < 2070:
        raise ValueError
    return moment


def _match_stamp(text: str) -> re.Match[str] | None:
    """The parts of a stamp; of a range such as "1/2/2025 10:00 - 11:00", those of its start."""
    text = _YEAR_LAST.sub(r"\1 \4 \2\3", text.lower())
    text = _BASIC.sub(lambda found: f"{found[1]} {found[2]}:{found[3]}:{found[4] or '00'}", text)
    first = _RANGE.split(text)[0]
    return (first != text and _STAMP.fullmatch(first)) or _STAMP.fullmatch(text)


def is_clock(cell: Cell) -> bool:
    """Whether a cell looks like a time of day alone."""
    if isinstance(cell, str):
        return ":" in cell and bool(re.fullmatch(_CLOCK, cell.lower()))
    return isinstance(cell, time | timedelta)


def read_clocks(cells: Sequence[Cell], unit: int = 0) -> Integers:
    """The seconds since midnight of each time of day, or of a count of `unit` seconds."""
    seconds = []
    for position, cell in enumerate(cells):
        if unit and re.fullmatch(r"[0-5]?[0-9]", cell_text(cell)):
            cell = timedelta(seconds=unit * int(cell_text(cell)))
        try:
            since = cell if isinstance(cell, timedelta) else _read_clock(cell_text(cell).lower())
        except ValueError:
            cause = "is not a time; write it like 14:05"
            raise BadTime(position, f"'{cell_text(cell)}'", cause) from None
        seconds.append(round(since.total_seconds()))
    return np.array(seconds, dtype=np.int64)


def read_times(cells: Sequence[Cell], order: DateOrder | None, zone: ZoneInfo | None) -> Timestamps:
    """Read distinct stamps. Those that give their zone are put on the clock of `zone`, if any."""
    if all(isinstance(cell, str) and _PLAIN.fullmatch(cell) for cell in cells):
        with suppress(ValueError):  # a day that does not exist is named below
            return read_epochs(np.array(cells, "datetime64[s]").astype(np.int64), None)
    order, form = order or infer_date_order(cells), find_compact_form(cells)
    instants, offsets = [], []
    for position, cell in enumerate(cells):
        try:
            moment = _read_compact(cell, form) if form else _read_moment(cell, order)
        except (ValueError, OverflowError):
            if isinstance(cell, Unreadable):
                raise BadTime(position, "", cell.cause) from None
            cause = "is not a date and time; write it like 2025-03-31 14:05"
            raise BadTime(position, f"'{cell_text(cell)}'", cause) from None
        if zone and moment.tzinfo:
            moment = moment.astimezone(zone)
        offset = round((moment.utcoffset() or timedelta()).total_seconds())
        instants.append(round((moment.replace(tzinfo=None) - _EPOCH).total_seconds()) - offset)
        offsets.append(offset)
    return Timestamps(np.array(instants, dtype=np.int64), np.array(offsets, dtype=np.int64))


def infer_date_order(cells: Sequence[Cell]) -> DateOrder:
    """The order of day and month that the dates prove, by a number above 12."""
    if _starts_with_year(cells):
        return "year-first"
    proofs: dict[DateOrder, int] = {}
    doubtful = None
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and (match := _DAY_AND_MONTH.match(cell.lower())):
            first, second = int(match[1]), int(match[2])
            if max(first, second) > 12:
                proofs.setdefault("day-first" if first > 12 else "month-first", position)
            elif first != second and doubtful is None:
                doubtful = position
    if len(proofs) > 1:
        early, late = sorted(proofs.values())
        cause = "have day and month in different orders; write all dates one way"
        raise BadTime(late, f"'{cells[late]}' and '{cells[early]}'", cause)
    real_days = {cell.day for cell in cells if isinstance(cell, date)}
    if proofs and doubtful is None and real_days and max(real_days) <= 12:
        [proof] = proofs.values()
        cause = "is text among real dates, whose day and month a spreadsheet may have swapped"
        raise BadTime(proof, f"'{cells[proof]}'", f"{cause}; use the file as it was exported")
    if not proofs and doubtful is not None:
        cause = (
            "is ambiguous: no date here says whether the day or the month comes first; give "
            "{--dates:day-first} or {--dates:month-first}"
        )
        raise BadTime(doubtful, f"'{cells[doubtful]}'", Note("date-order", cause))
    return next(iter(proofs), "day-first")


def _starts_with_year(cells: Sequence[Cell]) -> bool:
    """Whether dates like 25/10/13 step by days in their last part, and so would leap by years."""
    found = (_SHORT_DATE.match(cell.lower()) for cell in cells if isinstance(cell, str))
    dates = {tuple(map(int, match.groups())) for match in found if match}
    if not all(1 <= month <= 12 and 1 <= last <= 31 for _, month, last in dates):
        return False
    by_first, by_last = (
        [372 * parts[year] + 31 * parts[1] + parts[2 - year] for parts in dates] for year in (0, 2)
    )
    by_month = [372 * last + 31 * first + middle for first, middle, last in dates]
    others = [by_last] + [by_month] * all(first <= 12 for first, *_ in dates)
    return len(dates) > 1 and all(np.ptp(each) > np.ptp(by_first) + 186 for each in others)


def _read_moment(cell: Cell, order: DateOrder) -> datetime:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    text = cell_text(cell)
    if re.fullmatch(r"\d+(?:[.,]\d+)?(?:e\+\d\d)?", text):
        return _read_count(float(text.replace(",", ".")))
    if not (match := _match_stamp(text)):
        return datetime.fromisoformat(text)
    groups = match.groups()
    moment = _read_date(groups[:3] if groups[0] else groups[3:6], order)
    if groups[6]:
        moment += _read_clock(groups[6])
    universal, sign, hours, minutes = groups[11:]
    if sign:
        ahead = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return moment.replace(tzinfo=timezone(ahead if sign == "+" else -ahead))
    return moment.replace(tzinfo=UTC) if universal else moment


def _read_count(number: float) -> datetime:
    """A spreadsheet's count of days, or a count of seconds or their thousandths since 1970."""
    if 20_000 < number < 80_000:
        return datetime(1899, 12, 30) + timedelta(days=number)
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d(?:[0-5]\d)?", digits := f"{number:.0f}"):
        return datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S")
    for per_second in (1, 1e3, 1e6, 1e9):
        if 5e8 < number / per_second < 5e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError


def _read_date(parts: Sequence[str], order: DateOrder) -> datetime:
    first, second, _ = parts
    if first.isdigit() and (len(first) == 4 or (order == "year-first" and len(parts[2]) < 3)):
        year, month, day = parts
    elif first.isalpha() or (second.isdigit() and order == "month-first"):
        month, day, year = parts
    else:
        day, month, year = parts
    if len(year) not in (2, 4):
        raise ValueError
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime(century + int(year), number, int(day))


def _read_clock(clock: str) -> timedelta:
    if not (match := re.fullmatch(_CLOCK, clock)):
        raise ValueError
    hour, minute, second, half = match.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    if hours > 24 or int(minute) > 59 or int(second or 0) > 60:
        raise ValueError
    return timedelta(hours=hours, minutes=int(minute), seconds=int(second or 0))
