"""The sheet of the options that a review was given, which hold for the next ones too."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, TypeAlias

from dimension.errors import InputError
from dimension.io.cells.sheet import Sheet, cell_text
from dimension.io.plans.review_sheets import OPTIONS
from dimension.io.series.options import SeriesOptions
from dimension.plan.spelling import normalise, suggest
from dimension.plan.values import Time
from reports.tables import Column, Table

#: The values of each option, as they would be typed after its flag.
OptionTexts: TypeAlias = dict[str, list[str]]

#: The options that are kept. The first time of bare values is of one export alone.
OF_THE_SERIES = tuple(
    name for name in SeriesOptions.__annotations__ if name not in ("links", "start", "with_hosts")
)
OF_THE_FORECAST = ("years", "budget_per_year", "by", "monthly", "utilisation", "exact")
_KEPT = (*OF_THE_SERIES, *OF_THE_FORECAST, "set")
_SWITCHES = ("apart", "bursts", "monthly", "exact")
_REPEATED = ("capacity", "add", "set")
_NOTE = "Each holds for the next review too, unless that is given another. Delete a row to drop it."


def write_texts(name: str, value: object) -> list[str]:
    """An argument as it would be typed on the command line, once for each use of its flag.

    >>> write_texts("add", {"lag": ["a", "b"]}), write_texts("days", ["mon", "wed"])
    (['lag=a+b'], ['mon,wed'])
    """
    if isinstance(value, Mapping):
        pairs = ((key, _write_text(name, each, "+")) for key, each in value.items())
        return [text if key is None else f"{key}={text}" for key, text in pairs]
    if name in _REPEATED and isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(str, value))
    return [_write_text(name, value, ",")]


def _write_text(name: str, value: object, separator: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, timedelta):
        return str(Time.read(value))
    if isinstance(value, Iterable) and not isinstance(value, str):
        return (", " if name == "ports" else separator).join(map(str, value))
    return "" if value is None else str(value)


def to_arguments(options: OptionTexts, names: Iterable[str]) -> dict[str, Any]:
    """Those of the options that have these names, as a function takes them."""
    found: dict[str, Any] = {}
    for name in filter(options.__contains__, names):
        texts = options[name]
        found[name] = texts if name in _REPEATED else texts[-1]
        if name in _SWITCHES:
            found[name] = normalise(texts[-1]) in ("yes", "true", "on", "1")
        elif name == "years" and texts[-1].isdecimal():
            found[name] = int(texts[-1])
        elif name == "capacity":
            pairs = (text.rpartition("=") for text in texts)
            found[name] = {link.strip() or None: rate for link, _, rate in pairs}
    return found


def tabulate_options(options: OptionTexts) -> Table:
    """The sheet, with a row for each value."""
    rows = [(name.replace("_", "-"), text) for name in _KEPT for text in options.get(name, ())]
    return Table(OPTIONS, [Column("option", note=_NOTE), Column("value")], rows)


def read_options(sheet: Sheet) -> OptionTexts:
    """The options on a sheet, which may be empty. Raises InputError for one that is unknown."""
    found: OptionTexts = defaultdict(list)
    for row in sheet.filled_rows():
        title, value = (cell_text(sheet.cell(row, at)) for at in (0, 1))
        if (name := normalise(title.lstrip("-"))) not in (*_KEPT, "option"):
            fix = suggest(title, (name.replace("_", "-") for name in _KEPT))
            raise InputError(f"{sheet.place(row, 0)}: '{title}' is no option that is kept; {fix}")
        if any(cell != "" for cell in sheet.rows[row][2:]):
            fix = "move your remarks to a sheet of your own"
            raise InputError(f"{sheet.place(row)}: has more than an option and its value; {fix}")
        if value and name != "option":
            found[name].append(value)
    return dict(found)
