"""The types of a plan's fields: each reads what a planner writes, and writes it back."""

import re
from datetime import timedelta
from typing import Any, ClassVar, Self

from pydantic_core import CoreSchema, core_schema

from dimension.plan.units import AmbiguousUnit, Kind, Quantity, format_quantity, parse_quantity

#: A rate as engineers say it: 100M, 10G, 10GE or 10 GbE.
SHORT_RATE = re.compile(r"(?i)\s*([\d.]+)\s*(?:([kMGT])|(G)(?:E|bE|ig|igE))\s*")


class Written:
    """A value that is validated from text by `read`, and saved as the text that `str` gives."""

    example: ClassVar[str]
    usual_unit: ClassVar[str] = ""

    @classmethod
    def read(cls, value: object) -> Self:
        """The value that a cell or a TOML entry holds. Raises ValueError with the fix."""
        raise NotImplementedError

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, cls) else cls.read(value),
            serialization=core_schema.to_string_ser_schema(when_used="unless-none"),
        )

    @classmethod
    def _quantity(cls, value: object, *kinds: Kind) -> Quantity:
        try:
            quantity = parse_quantity(_in_full(str(value), kinds))
        except AmbiguousUnit:
            raise
        except ValueError as error:
            raise ValueError(f"{error}; write it like '{cls.example}'") from None
        if not quantity.value and quantity.kind == "number":
            return Quantity(0.0, kinds[0])  # the one number that needs no unit
        if quantity.value and not 1e-15 <= abs(quantity.value) <= 1e18:
            raise ValueError(f"'{value}' is beyond any real value; check the number and its unit")
        if quantity.kind not in kinds:
            fault = "has no unit" if quantity.kind == "number" else "has the wrong kind of unit"
            raise ValueError(f"'{value}' {fault}; write it like '{cls.example}'")
        return quantity


def _in_full(text: str, kinds: tuple[Kind, ...]) -> str:
    """The text with a short rate written out, where only a rate can be meant.

    A load of 2k may as well be erlangs, and one of 50m millierlangs.
    """
    short = SHORT_RATE.fullmatch(text) if "rate" in kinds and "/" not in text else None
    if not short or (kinds != ("rate",) and short[2] in ("k", "K", "m")):
        return text
    return f"{short[1]} {(short[2] or short[3]).upper()}b/s"


class Amount(Written, float):
    """A float in base units that remembers it has had its unit."""

    kind: ClassVar[Kind]

    @classmethod
    def read(cls, value: object) -> Self:
        return cls(cls._quantity(value, cls.kind).value)

    def __str__(self) -> str:
        return format_quantity(float(self), self.kind, digits=None)


class Rate(Amount):
    """Bits a second."""

    kind, usual_unit, example = "rate", "Mb/s", "100 Mb/s"


class Size(Amount):
    """Bits."""

    kind, usual_unit, example = "size", "MB", "2 MB"


class Time(Amount):
    """Seconds, from a text with its unit or from a timedelta."""

    kind, usual_unit, example = "time", "s", "3 s"

    @classmethod
    def read(cls, value: object) -> Self:
        if isinstance(value, timedelta):
            return cls(value / timedelta(seconds=1))  # total_seconds drops pandas' nanoseconds
        return super().read(value)


class Share(Amount):
    """A fraction, written as 1% or 0.01."""

    kind, usual_unit, example = "share", "%", "1%"

    @classmethod
    def read(cls, value: object) -> Self:
        quantity = cls._quantity(value, "share", "number")
        if quantity.kind == "number" and abs(quantity.value) > 1:
            raise ValueError(f"'{value}' is no fraction; for a percentage write '{value}%'")
        return cls(quantity.value)


class Growth(Share):
    """A share a year. A bare 1 could be 1% or a doubling, so it is refused."""

    example = "20%"

    @classmethod
    def read(cls, value: object) -> Self:
        if cls._quantity(value, "share", "number") == Quantity(1, "number"):
            raise ValueError(f"'{value}' is ambiguous; write '1%' or '100%'")
        return super().read(value)


class Percentile(Amount):
    """A fraction, written as 95, 95%, p95 or 0.95."""

    kind, usual_unit, example = "share", "%", "95"

    @classmethod
    def read(cls, value: object) -> Self:
        number = re.sub(r"(?i)^p(?=\d)|(?<=\d)th$", "", str(value).strip())
        fraction = cls._quantity(number, "share", "number")
        if fraction.kind == "number" and not 0.5 <= fraction.value < 1:
            fraction = parse_quantity(f"{number}%")
        if not 0.01 <= fraction.value <= 0.999:
            raise ValueError(f"'{value}' is not between 1 and 99.9; write it like '95'")
        return cls(fraction.value)


class Load(Written, Quantity):
    """Offered load: a bit rate, arrivals a second, or erlangs."""

    usual_unit, example = "Mb/s", "420 Mb/s"

    @classmethod
    def read(cls, value: object) -> Self:
        quantity = cls._quantity(value, "rate", "arrivals", "erlangs")
        if quantity.value < 0:
            raise ValueError(f"'{value}' is negative; a load is 0 or more")
        return cls(quantity.value, quantity.kind)

    def __str__(self) -> str:
        return format_quantity(self.value, self.kind, digits=None)


class Ports(Written, tuple[Rate, ...]):
    """Rates in rising order, written as a list or as one text."""

    usual_unit, example = "Gb/s", "1 Gb/s, 10 Gb/s, 100 Gb/s"

    @classmethod
    def read(cls, value: object) -> Self:
        entries = value if isinstance(value, list | tuple) else cls.split(str(value))
        rates = {entry if isinstance(entry, Rate) else Rate.read(entry) for entry in entries}
        if not rates or min(rates) <= 0:
            raise ValueError(f"needs one or more rates above 0; write it like '{cls.example}'")
        return cls(sorted(rates))

    @staticmethod
    def split(text: str) -> list[str]:
        """The entries of a list; a comma between two digits is part of a number."""
        entries = re.split(r"[;\n]|(?<!\d),|,(?!\d)", text)
        return [entry.strip() for entry in entries if entry.strip()]

    def __str__(self) -> str:
        return ", ".join(map(str, self))
