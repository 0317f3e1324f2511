"""What the values of a series measure, and the load that one of them stands for."""

import re
from dataclasses import dataclass
from typing import Self

from dimension.plan.units import COUNTS, Kind, is_unit, parse_unit

EXAMPLES = "Mb/s, Erl, or bits, bytes, MB or calls in each interval"

_SI = {"kilo": "k", "mega": "M", "giga": "G", "tera": "T"}


@dataclass(frozen=True)
class Measure:
    """A value times `factor` is a load of this `kind`, or else its amount `per_interval`.

    The kind share is a share of the port speed.
    """

    kind: Kind
    factor: float
    per_interval: bool

    @classmethod
    def read(cls, unit: str) -> Self:
        """The measure of values in this unit. Raises ValueError with the fix."""
        text = re.sub(r"(?i)\s*(?:/|\bper\b)\s*(?:interval|sample|step)$", "", unit.strip())
        text = re.sub(r"(?i)^(kilo|mega|giga|tera)", lambda word: _SI[word[0].lower()], text)
        text = re.sub(r"(?i)^percent$", "%", re.sub(r"(?i)octets?", "bytes", text))
        if text.lower() in COUNTS:
            return cls("arrivals", 1.0, per_interval=True)
        factor, kind = parse_unit(text if is_unit(text) else "")
        if kind not in ("size", "rate", "arrivals", "erlangs", "share"):
            raise ValueError(f"'{unit}' is not a unit of traffic; use {EXAMPLES}")
        return cls("rate" if kind == "size" else kind, float(factor), kind == "size")

    @property
    def of_calls(self) -> bool:
        """Whether it counts calls, and not bits."""
        return self.kind in ("arrivals", "erlangs")
