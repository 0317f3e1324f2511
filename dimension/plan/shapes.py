"""The `*_distribution` fields: a named shape or a measured table, and the mean it is scaled to."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

from dimension.plan.measured import MeasuredTable
from dimension.plan.spelling import suggestion
from dimension.plan.units import format_quantity, parse_quantity, parse_unit
from dimension.plan.values import Amount, Size, Time, Written
from queues import distributions
from queues.distributions import Distribution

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


@dataclass(frozen=True)
class Shape(Written):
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
            return cls._measured(MeasuredTable.from_text(rest))
        if word == "file":
            name, unit = [*re.split(r"\s+unit\s*=\s*", rest.strip()), ""][:2]
            if not name:
                raise ValueError("'file' needs a path, as in 'file sizes.txt'")
            path = folder / name.strip("\"'").replace("\\", "/")
            return replace(
                cls._measured(MeasuredTable.from_file(path, unit)), source=path.absolute()
            )
        if word not in FAMILIES:
            fix = suggestion(word, [*FAMILIES, "file", "table"])
            raise ValueError(f"'{value}' is not a distribution; {fix}")
        return cls._named(word, rest.strip().lower())

    @classmethod
    def _named(cls, word: str, rest: str) -> Self:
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
    def _measured(cls, table: MeasuredTable) -> Self:
        table = replace(table, unit="".join(table.unit.split()) or cls.table_unit)
        if parse_unit(table.unit)[1] != cls.measures.kind:
            unit = cls.table_unit or "ms"
            fix = f"as in 'file PATH unit={unit}' or 'table {unit} 0:0 5:1'"
            raise ValueError(f"the table needs a unit of {cls.measures.kind}, {fix}")
        stated = table.stated_mean and parse_quantity(f"{table.stated_mean} {table.unit}").value
        return cls(f"table {table}", table.law(), stated_mean=stated or None)

    @property
    def measured_mean(self) -> Amount | None:
        """The mean of a measured table. A named shape has none of its own."""
        measured = type(self.law) is distributions.Empirical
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


def with_measured_means(values: dict[str, object]) -> dict[str, object]:
    """A record's values, with each mean that was left out taken from its measured table."""
    for name in SHAPES.keys() & values.keys():
        with suppress(ValueError):  # the field itself reports it
            shape = values[name]
            shape = values[name] = shape if isinstance(shape, Shape) else SHAPES[name].read(shape)
            if shape.measured_mean and values.get(mean_field(name)) is None:
                values[mean_field(name)] = shape.measured_mean
    return values


def scaling_notes(record: object) -> Iterator[str]:
    """A note for each measured table of a record that is stretched, or states another mean."""
    for name, shape in shapes_of(record).items():
        own = shape.measured_mean
        if (
            own
            and (mean := getattr(record, mean_field(name)))
            and not math.isclose(own, mean, rel_tol=1e-3)
        ):
            yield (
                f"the table in {name} has a mean of {format_quantity(own, own.kind)}, and is "
                f"scaled to the {mean_field(name)} of {mean}"
            )
        elif own and shape.stated_mean and not math.isclose(own, shape.stated_mean, rel_tol=0.02):
            stated, used = (format_quantity(each, own.kind) for each in (shape.stated_mean, own))
            yield (
                f"the table in {name} states a mean of {stated}, but its rows have {used}, which "
                f"is used; give {mean_field(name)} to scale it"
            )
