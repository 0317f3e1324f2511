"""The `*_distribution` fields: a named shape, or a measured table of cumulative shares."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import ClassVar, Self

from dimension.io.cells.files import read_bytes
from dimension.io.cells.numbers import Notation, decimal_marks, normalise_number
from dimension.io.cells.text import decode_text
from dimension.plan.spelling import suggest
from dimension.plan.units import is_unit, parse_quantity, parse_unit
from dimension.plan.values import Amount, FieldValue, Size, Time
from queues import distributions
from queues.distributions import Distribution, Empirical

MOST_ROWS = 10_000
#: Each family's law, and an example of its parameter.
FAMILIES: dict[str, tuple[type[Distribution], str]] = {
    "exponential": (distributions.Exponential, ""),
    "deterministic": (distributions.Deterministic, ""),
    "erlang": (distributions.Erlang, "k=4"),
    "hyperexponential": (distributions.Hyperexponential, "cv=3"),
    "lognormal": (distributions.Lognormal, "cv=2"),
    "pareto": (distributions.Pareto, "alpha=1.5"),
}
_LARGEST_PARAMETER = 1000
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")


@dataclass(frozen=True)
class TableRow:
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
    points: tuple[TableRow, ...]
    stated_mean: str = ""

    @classmethod
    def from_file(cls, path: Path, unit: str = "") -> Self:
        """Two numbers a line. Lines of words above them are titles, and may give a unit."""
        rows: list[tuple[str, list[str]]] = []
        lines = str(decode_text(path, read_bytes(path, 10**7))).splitlines()
        for number, line in enumerate(lines, start=1):
            cells = _split_line(line.partition("#")[0])
            if cells and (rows or re.fullmatch(r"[-+.,\d][-+.,\deE ]*", cells[0])):
                rows.append((f"{path}, line {number}", cells))
            elif cells and (titled := re.match(r"[^(\[,;\t]*[(\[]([^)\]]+)[)\]]", line)):
                unit = unit or (titled[1] if is_unit(titled[1]) else "")
        marks = decimal_marks(cell for _, cells in rows for cell in cells)
        notation = Notation(marks, marks)
        points, mean = [], ""
        if len(rows) > 2 and len(rows[0][1]) == 1:
            mean = next(iter(normalise_number(rows.pop(0)[1][0]).values()), "")
        for place, cells in rows:
            if len(cells) != 2:
                raise ValueError(f"{place}: needs two numbers, a value and its cumulative share")
            try:
                points.append(TableRow(place, *map(notation.plain, cells)))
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
        return cls(unit, tuple(TableRow(f"'{word}'", pair[0], pair[2]) for word, pair in pairs))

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


def _split_line(line: str) -> list[str]:
    """A line's cells, cut at the first of the usual delimiters that it has."""
    line = line.replace("%", "").replace('"', "").strip(" \t;,")
    for delimiter in (r"\s*[;\t]\s*", r"\s*,\s+|\s+,\s*", r"\s+", ","):
        if len(cells := re.split(delimiter, line)) > 1:
            return cells
    return [line] if line else []


@dataclass(frozen=True)
class Shape(FieldValue):
    """A distribution as a plan writes it, and the law that it stands for.

    The `text` of a table read from a `source` file is the table itself, so it needs no file again.
    `stated_mean` is the mean that such a file gives on its first line.
    """

    text: str
    law: Distribution = field(repr=False)
    source: Path | None = field(default=None, compare=False)
    stated_mean: float | None = field(default=None, compare=False, repr=False)

    example = "lognormal cv=2"
    measures: ClassVar[type[Amount]]
    table_unit: ClassVar[str] = ""

    @classmethod
    def read(cls, value: object, folder: Path = Path()) -> Self:
        """The shape that a text names. The path of a file is relative to `folder`."""
        text = re.sub(r"^\s*(\w+)\s*\((\w+\s*=.*)\)\s*$", r"\1 \2", str(value))  # erlang(k=4)
        word, rest = [*text.split(maxsplit=1), "", ""][:2]
        word = word.lower()
        if word == "table":
            return cls._from_table(MeasuredTable.from_text(rest))
        if word == "file":
            name, unit = [*re.split(r"\s+unit\s*=\s*", rest.strip()), ""][:2]
            if not name:
                raise ValueError("'file' needs a path, as in 'file sizes.txt'")
            path = folder / name.strip("\"'").replace("\\", "/")
            return cls._from_table(MeasuredTable.from_file(path, unit), path.absolute())
        if word not in FAMILIES:
            fix = suggest(word, [*FAMILIES, "file", "table"])
            raise ValueError(f"'{value}' is not a distribution; {fix}")
        return cls._from_family(word, rest.strip().lower())

    @classmethod
    def _from_family(cls, word: str, rest: str) -> Self:
        family, example = FAMILIES[word]
        parameter = example.partition("=")[0]
        if not rest and not parameter:
            return cls(word, family(1.0))
        match = re.fullmatch(rf"{parameter}\s*=\s*(-?\d*[.,]?\d+)", rest) if parameter else None
        if not match:
            raise ValueError(f"write {word} like '{f'{word} {example}'.strip()}'")
        number = float(match[1].replace(",", "."))
        if number > _LARGEST_PARAMETER:
            raise ValueError(f"the {parameter} of {word} can be at most {_LARGEST_PARAMETER}")
        number = int(number) if number.is_integer() else number
        written = f"{number:f}".rstrip("0") if "e" in repr(number) else repr(number)
        return cls(f"{word} {parameter}={written}", family(1.0, **{parameter: number}))

    @classmethod
    def _from_table(cls, table: MeasuredTable, source: Path | None = None) -> Self:
        table = replace(table, unit="".join(table.unit.split()) or cls.table_unit)
        if parse_unit(table.unit)[1] != cls.measures.kind:
            unit = cls.table_unit or "ms"
            fix = f"as in 'file PATH unit={unit}' or 'table {unit} 0:0 5:1'"
            raise ValueError(f"the table needs a unit of {cls.measures.kind}, {fix}")
        stated = table.stated_mean and parse_quantity(f"{table.stated_mean} {table.unit}").value
        return cls(f"table {table}", table.law(), source, stated or None)

    @property
    def measured_mean(self) -> Amount | None:
        """The mean of a measured table. A named shape has none of its own."""
        measured = type(self.law) is Empirical
        return self.measures(f"{self.law.mean:.12g}") if measured else None

    def with_mean(self, mean: float) -> Distribution:
        """The law, scaled to this mean."""
        return self.law.scaled(float(mean) / self.law.mean)

    def __str__(self) -> str:
        return self.text


class SizeShape(Shape):
    """A distribution of sizes. A table of them is in bytes unless it says otherwise."""

    measures, table_unit = Size, "B"


class TimeShape(Shape):
    """A distribution of times. A table of them must give its unit."""

    measures = Time


#: The type of each distribution field. Its mean is the field of the same name, less the suffix.
SHAPES: dict[str, type[Shape]] = {
    "size_distribution": SizeShape,
    "deadline_distribution": TimeShape,
    "interruption_distribution": TimeShape,
    "vacation_distribution": TimeShape,
}


def mean_field(name: str) -> str:
    """The field that holds the mean of this distribution field."""
    return name.removesuffix("_distribution")


def shapes_of(record: object) -> dict[str, Shape]:
    """The distribution fields of a service or a link."""
    fields = vars(record)
    return {name: fields[name] for name in SHAPES if name in fields}


def add_measured_means(values: dict[str, object]) -> dict[str, object]:
    """A record's values, with each mean that was left out taken from its measured table."""
    for name in SHAPES.keys() & values.keys():
        with suppress(ValueError):  # the field itself reports it
            shape = values[name]
            shape = values[name] = shape if isinstance(shape, Shape) else SHAPES[name].read(shape)
            if shape.measured_mean and values.get(mean_field(name)) is None:
                values[mean_field(name)] = shape.measured_mean
    return values
