"""Measured distributions: a table of values against the share of the whole at or below each."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Self

from dimension.io.cells.numbers import Notation, decimal_marks, readings
from dimension.io.cells.text import decoded, read_bytes
from dimension.plan.units import is_unit, parse_quantity
from queues.distributions import Empirical

MOST_ROWS = 10_000

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")


@dataclass(frozen=True)
class Point:
    """One row of a table, with its numbers as written."""

    place: str
    value: str
    share: str


@dataclass(frozen=True)
class MeasuredTable:
    """Rows of values in `unit`, against cumulative fractions or percentages.

    `stated_mean` is a lone number above the rows, as some published tables have.
    """

    unit: str
    points: tuple[Point, ...]
    stated_mean: str = ""

    @classmethod
    def from_file(cls, path: Path, unit: str = "") -> Self:
        """Two numbers a line. Lines of words above them are titles, and may give a unit."""
        rows: list[tuple[str, list[str]]] = []
        lines = str(decoded(path, read_bytes(path, 10**7))).splitlines()
        for number, line in enumerate(lines, start=1):
            cells = _cells(line.partition("#")[0])
            if cells and (rows or re.fullmatch(r"[-+.,\d][-+.,\deE ]*", cells[0])):
                rows.append((f"{path}, line {number}", cells))
            elif cells and (titled := re.match(r"[^(\[,;\t]*[(\[]([^)\]]+)[)\]]", line)):
                unit = unit or (titled[1] if is_unit(titled[1]) else "")
        marks = decimal_marks(cell for _, cells in rows for cell in cells)
        notation = Notation(marks, marks)
        points, mean = [], ""
        if len(rows) > 2 and len(rows[0][1]) == 1:
            mean = next(iter(readings(rows.pop(0)[1][0]).values()), "")
        for place, cells in rows:
            if len(cells) != 2:
                raise ValueError(f"{place}: needs two numbers, a value and its cumulative share")
            try:
                points.append(Point(place, *map(notation.plain, cells)))
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None
        if not points:
            raise ValueError(f"{path}: has no rows of a value and its cumulative share")
        return cls(unit, tuple(points), mean if _NUMBER.fullmatch(mean) else "")

    @classmethod
    def from_text(cls, text: str) -> Self:
        """The form that `str` gives: ``B 0:0 180:0.1 1e6:1``."""
        words = re.sub(r"\s*:\s*", ":", text).replace("%", "").split()
        unit = words.pop(0) if words and ":" not in words[0] else ""
        if not words:
            raise ValueError("the table is empty; write it like 'table kB 0:0 10:0.9 500:1'")
        pairs = ((word, word.rstrip(",;").partition(":")) for word in words)
        return cls(unit, tuple(Point(f"'{word}'", pair[0], pair[2]) for word, pair in pairs))

    def law(self) -> Empirical:
        """The distribution in bits or seconds. Raises ValueError naming the first bad row."""
        if len(self.points) > MOST_ROWS:
            raise ValueError(f"the table has more than the limit of {MOST_ROWS:,} rows; thin it")
        for point in self.points:
            for number in (point.value, point.share):
                if not _NUMBER.fullmatch(number) or not 0 <= float(number) <= 1e18:
                    raise ValueError(f"{point.place}: '{number}' is not a number of 0 or more")
        for before, point in pairwise(self.points):
            for was, now in ((before.value, point.value), (before.share, point.share)):
                if float(now) < float(was):
                    fix = "both columns of a cumulative table must rise"
                    raise ValueError(f"{point.place}: the table decreases, {was} to {now}; {fix}")
        last = self.points[-1]
        whole = Decimal(last.share)
        if min(abs(whole - 1), abs(whole / 100 - 1)) > Decimal("1e-6"):
            fix = "the tail is unknown, so it has no mean; end it at 1, or at 100"
            raise ValueError(f"{last.place}: the cumulative share ends at {last.share}: {fix}")
        values = tuple(parse_quantity(f"{point.value} {self.unit}").value for point in self.points)
        fractions = tuple(float(Decimal(point.share) / whole) for point in self.points)
        if not values[fractions.index(1.0)]:
            raise ValueError(f"{last.place}: every value is 0, so the table has no mean")
        return Empirical(values, fractions)

    def __str__(self) -> str:
        return " ".join([self.unit, *(f"{point.value}:{point.share}" for point in self.points)])


def _cells(line: str) -> list[str]:
    """A line's cells, cut at the first of the usual delimiters that it has."""
    line = line.replace("%", "").replace('"', "").strip(" \t;,")
    for delimiter in (r"\s*[;\t]\s*", r"\s*,\s+|\s+,\s*", r"\s+", ","):
        if len(cells := re.split(delimiter, line)) > 1:
            return cells
    return [line] if line else []
