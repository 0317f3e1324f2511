"""What the values of a series measure, and the load that one of them stands for."""

import re
from dataclasses import dataclass
from typing import Self

from dimension.plan.spelling import plain
from dimension.plan.units import COUNTS, Kind, is_unit, parse_unit, split_unit

#: Titles that say what a column holds, and not of which link.
NOT_NAMES = {"", "value", "values", "traffic", "load", "rate", "volume", "count", "throughput"}

_EXAMPLES = "Mb/s, Erl, or bits, bytes, MB or calls in each interval"


@dataclass(frozen=True)
class Measure:
    """A value times `factor` is a load of this `kind`, or else its amount `per_interval`."""

    kind: Kind
    factor: float
    per_interval: bool

    @classmethod
    def read(cls, unit: str) -> Self:
        """The measure of values in this unit. Raises ValueError with the fix."""
        text = re.sub(r"(?i)\s*(?:/|\bper\b)\s*(?:interval|sample|step)$", "", unit.strip())
        text = re.sub(r"(?i)^octets", "bytes", text)
        if text.lower() in COUNTS:
            return cls("arrivals", 1.0, per_interval=True)
        factor, kind = parse_unit(text if is_unit(text) else "")
        if kind not in ("size", "rate", "arrivals", "erlangs"):
            raise ValueError(f"'{unit}' is not a unit of traffic; use {_EXAMPLES}")
        return cls("rate" if kind == "size" else kind, float(factor), kind == "size")

    def load(self, value: float, step: float) -> float:
        """In bits a second, arrivals a second or erlangs."""
        return value * self.factor / (step if self.per_interval else 1)


def titled_measure(title: str, given: Measure | None) -> tuple[str, Measure]:
    """A column's name without its unit, and its measure: from the title, or the one given."""
    name, unit = split_unit(title)
    if not title.endswith((")", "]")):
        # Without brackets, a symbol such as GB is a unit only after a word such as traffic.
        if not unit:
            unit = re.split(r"[\s_]", title)[-1]
            name = title.removesuffix(unit).rstrip(" _")
        if len(unit) == 1 or (unit.lower().endswith("b") and plain(name) not in NOT_NAMES):
            unit = ""
    if not _names_a_unit(unit):
        name, unit = title, ""
    try:
        own = Measure.read(unit) if unit else None
    except ValueError:
        if given is None:
            raise
        own = None  # such as mb/s, which the unit given settles
    if own and given and own != given:
        raise ValueError(f"is in {unit}, which is not the unit given; drop one of the two")
    if measure := own or given:
        return name, measure
    raise ValueError(f"has no unit; put it in the header or give --unit: {_EXAMPLES}")


def _names_a_unit(text: str) -> bool:
    first = re.split(r"/|\s+per\s", text)[0]
    if plain(first) in (*COUNTS, "octets"):
        return True
    return any(is_unit(each) for each in (text, first)) and not _is_time(text)


def _is_time(text: str) -> bool:
    try:
        return parse_unit(text)[1] == "time"
    except ValueError:
        return False
