"""The types of a plan's fields: each reads what a planner writes, and writes it back."""

import re
from datetime import date, timedelta
from typing import Any, ClassVar, NamedTuple, Self

from pydantic_core import CoreSchema, core_schema

from dimension.plan import limits
from dimension.plan.units import AmbiguousUnit, Kind, Quantity, format_quantity, parse_quantity

MOST_MEMBERS = 1024
#: The column in which a table of measured links says when its loads held.
PERIOD = "period"
#: A rate as engineers say it: 100M, 10G, 10GE or 10 GbE.
SHORT_RATE = re.compile(r"(?i)\s*([\d.]+)\s*(?:([kMGT])|(G)(?:E|bE|ig|igE))\s*")

_BUNDLE = re.compile(r"\s*(\d+)\s*[xX\N{MULTIPLICATION SIGN}*]\s*(\d.*)")
#: The bits a second of a channel whose calls are not known yet.
TIME_SLOT = 64e3
_LINES = {"E1": 30, "T1": 24}
#: One or more E1s or T1s. Without a gap or an x, 2E1 is the number 20.
LINES = re.compile(r"(?i)\s*(?:(\d+)(?:\s*[x\N{MULTIPLICATION SIGN}*]\s*|\s+))?([ET]1)s?\s*")
_CHANNELS = re.compile(r"(?i)\s*(?:(\d+)\s*[x\N{MULTIPLICATION SIGN}*]\s*)?(\S+?)\s*channels?\s*")
_LIKE_A_TRUNK = re.compile(r"(?i)\d\s*(?:ch|circuit|trunk|line)|^\s*(?:[ET]1|pri)")
_MOST_CHANNELS = 10**7
#: From the end of a series to the middle of the four weeks that its variation is for.
AHEAD = timedelta(days=14)


class FieldValue:
    """A value that is validated from text by `read`, and saved as the text that `str` gives."""

    example: ClassVar[str]
    usual_unit: ClassVar[str] = ""
    #: What it can be read from in JSON. Any amount can also be 0, which needs no unit.
    json_types: ClassVar[tuple[str, ...]] = ("string",)

    @classmethod
    def read(cls, value: object) -> Self:
        """The value that a cell or a TOML entry holds. Raises ValueError with the fix."""
        raise NotImplementedError

    @classmethod
    def convert(cls, value: object) -> Self:
        """The value itself if it is of this type already, or else as `read` gives it."""
        return value if isinstance(value, cls) else cls.read(value)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        as_text = core_schema.to_string_ser_schema(when_used="unless-none")
        return core_schema.no_info_plain_validator_function(cls.convert, serialization=as_text)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: Any) -> dict[str, Any]:
        if handler.mode == "serialization":
            return {"type": "string"}
        forms: dict[str, dict[str, Any]] = {name: {"type": name} for name in cls.json_types}
        if "array" in forms:
            forms["array"]["items"] = {"type": ["string", "number"]}
        if issubclass(cls, Amount | Load):
            forms.setdefault("number", {"const": 0})
        return {"anyOf": list(forms.values())}

    @classmethod
    def _read_quantity(cls, value: object, *kinds: Kind) -> Quantity:
        try:
            quantity = parse_quantity(_expand_short_rate(str(value), kinds))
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


def _expand_short_rate(text: str, kinds: tuple[Kind, ...]) -> str:
    """The text with a short rate written out, where only a rate can be meant.

    A load of 2k may as well be erlangs, and one of 50m millierlangs.
    """
    short = SHORT_RATE.fullmatch(text) if "rate" in kinds and "/" not in text else None
    if not short or (kinds != ("rate",) and short[2] in ("k", "K", "m")):
        return text
    return f"{short[1]} {(short[2] or short[3]).upper()}b/s"


class Amount(FieldValue, float):
    """A float in base units that remembers it has had its unit."""

    kind: ClassVar[Kind]

    @classmethod
    def read(cls, value: object) -> Self:
        return cls(cls._read_quantity(value, cls.kind).value)

    def __str__(self) -> str:
        return format_quantity(float(self), self.kind, digits=None)


class Rate(Amount):
    """Bits a second."""

    kind, usual_unit, example = "rate", "Mb/s", "100 Mb/s"


class Capacity(Rate):
    """Bits a second in all, of one port or of a bundle of `members` equal ones."""

    members: int = 1

    @classmethod
    def read(cls, value: object) -> "Capacity":
        if channels := Channels.find(str(value)):
            return channels
        if _LIKE_A_TRUNK.search(str(value)):
            raise ValueError(f"'{value}' is no capacity; write it like '30 channels' or '2xE1'")
        bundle = _BUNDLE.fullmatch(str(value))
        if bundle is None:
            return super().read(value)
        if not 1 <= int(bundle[1]) <= MOST_MEMBERS:
            raise ValueError(f"'{value}' needs 1 to {MOST_MEMBERS} members, like '4x10 Gb/s'")
        return cls.bundle(int(bundle[1]), super().read(bundle[2]))

    @classmethod
    def bundle(cls, members: int, rate: float) -> Self:
        """A bundle of this many ports of this rate."""
        capacity = cls(members * rate)
        capacity.members = members
        return capacity

    @property
    def member_rate(self) -> Rate:
        """The rate of each member."""
        return Rate(self / self.members)

    def __str__(self) -> str:
        return str(self.member_rate) if self.members == 1 else f"{self.members}x{self.member_rate}"


class Channels(Capacity):
    """A trunk group of `members` that each have `size` channels, and may be an E1 or T1 `line`.

    As a number it is the bits a second of the calls that fill it, each of `call_rate`.

    >>> group = Capacity.read("2 x e1")
    >>> print(group, group.count, group.member_rate, float(group.for_calls(8000)))
    2xE1 60 E1 480000.0
    """

    size: int
    line: str
    call_rate: float

    @classmethod
    def of(cls, size: int, members: int = 1, line: str = "", call_rate: float = TIME_SLOT) -> Self:
        """So many members of this many channels."""
        group = cls(members * size * call_rate)
        group.size, group.members, group.line, group.call_rate = size, members, line, call_rate
        return group

    @classmethod
    def find(cls, text: str) -> Self | None:
        """The channels that a text names; None if it names none. Raises ValueError."""
        if not (match := LINES.fullmatch(text) or _CHANNELS.fullmatch(text)):
            return None
        line = match[2].upper() if match.re is LINES else ""
        members, size = match[1] or "1", str(_LINES.get(line, match[2])).removesuffix(".0")
        if not (size.isdecimal() and 1 <= float(size) <= _MOST_CHANNELS):
            fix = f"from 1 to {_MOST_CHANNELS:,}, like '30 channels'"
            raise ValueError(f"'{text}' needs a whole number of channels {fix}")
        if not 1 <= float(members) <= MOST_MEMBERS:
            raise ValueError(f"'{text}' needs 1 to {MOST_MEMBERS} members, like '2xE1'")
        return cls.of(int(size), int(members), line)

    @property
    def count(self) -> int:
        """The channels of all the members."""
        return self.members * self.size

    @property
    def member_rate(self) -> "Channels":
        """One member."""
        return self.of(self.size, 1, self.line, self.call_rate)

    def for_calls(self, call_rate: float) -> Self:
        """The same channels, for calls of this rate."""
        return self.of(self.size, self.members, self.line, call_rate)

    def __str__(self) -> str:
        member = self.line or f"{self.size} channel{'s' * (self.size > 1)}"
        return member if self.members == 1 else f"{self.members}x{member}"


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
    json_types = ("string", "number")

    @classmethod
    def read(cls, value: object) -> Self:
        quantity = cls._read_quantity(value, "share", "number")
        if quantity.kind == "number" and abs(quantity.value) > 1:
            raise ValueError(f"'{value}' is no fraction; for a percentage write '{value}%'")
        return cls(quantity.value)


class Growth(Share):
    """A share a year. A bare 1 could be 1% or a doubling, so it is refused."""

    example = "20%"

    @classmethod
    def read(cls, value: object) -> Self:
        if cls._read_quantity(value, "share", "number") == Quantity(1, "number"):
            raise ValueError(f"'{value}' is ambiguous; write '1%' or '100%'")
        return super().read(value)


class Percentile(Amount):
    """A fraction, written as 95, 95%, p95 or 0.95."""

    kind, usual_unit, example = "share", "%", "95"
    json_types = ("string", "number")

    @classmethod
    def read(cls, value: object) -> Self:
        number = re.sub(r"(?i)^p(?=\d)|(?<=\d)th$", "", str(value).strip())
        fraction = cls._read_quantity(number, "share", "number")
        if fraction.kind == "number" and not 0.5 <= fraction.value < 1:
            fraction = parse_quantity(f"{number}%")
        if not 0.01 <= fraction.value <= 0.999:
            raise ValueError(f"'{value}' is not between 1 and 99.9; write it like '95'")
        return cls(fraction.value)


class Load(FieldValue, Quantity):
    """Offered load: a bit rate, arrivals a second, or erlangs."""

    usual_unit, example = "Mb/s", "420 Mb/s"

    @classmethod
    def read(cls, value: object) -> Self:
        quantity = cls._read_quantity(value, "rate", "arrivals", "erlangs")
        if quantity.value < 0:
            raise ValueError(f"'{value}' is negative; a load is 0 or more")
        return cls(quantity.value, quantity.kind)

    @classmethod
    def convert(cls, value: object) -> Self:
        return value if type(value) is cls else cls.read(value)  # a change may be negative

    def __str__(self) -> str:
        return format_quantity(self.value, self.kind, digits=None)


class Ports(FieldValue, tuple[Rate, ...]):
    """Rates or `Channels` in rising order, written as a list or as one text."""

    usual_unit, example = "Gb/s", "1 Gb/s, 10 Gb/s, 100 Gb/s"
    json_types = ("string", "array")

    @classmethod
    def read(cls, value: object) -> Self:
        return cls(sorted(set(cls.read_unsorted(value))))

    @classmethod
    def read_unsorted(cls, value: object) -> list[Rate]:
        """The rates in the order written, which is that of their prices."""
        entries = value if isinstance(value, list | tuple) else cls.split(str(value))
        if len(entries) > limits.PORTS.most:
            raise ValueError(limits.PORTS.describe(len(entries)))
        rates = list(map(cls.read_port, entries))
        if not rates or min(rates) <= 0:
            raise ValueError(f"needs one or more rates above 0; write it like '{cls.example}'")
        return rates

    @staticmethod
    def read_port(value: object) -> Rate:
        """One port: a rate, or a trunk. Several E1s that are sold as one are so many channels."""
        if (trunk := Channels.find(str(value))) is None:
            return Rate.convert(value)
        return trunk if trunk.members == 1 else Channels.of(trunk.count)

    @staticmethod
    def split(text: str) -> list[str]:
        """The entries of a list; a comma between two digits is part of a number."""
        entries = re.split(r"[;\n]|(?<!\d),|,(?!\d)|(?<=\b[ETet]1),", text)
        return [entry.strip() for entry in entries if entry.strip()]

    def __str__(self) -> str:
        return ", ".join(map(str, self))


class Groups(FieldValue, tuple[str, ...]):
    """Names, written as a list or as one text with commas or semicolons between them."""

    example = "duct 7, river crossing"
    json_types = ("string", "array")

    @classmethod
    def read(cls, value: object) -> Self:
        entries = value if isinstance(value, list | tuple) else re.split(r"[,;|\n]", str(value))
        return cls(dict.fromkeys(name for entry in entries if (name := str(entry).strip())))

    def __str__(self) -> str:
        return ", ".join(self)


class SeriesNames(FieldValue, str):
    """What a link is called in a series: one name, or several as a list or as one text.

    >>> SeriesNames.read(["r1 Gi0/1", "uplink, north"]).split_names()
    ['r1 Gi0/1', 'uplink, north']
    """

    example = "r1 Gi0/1; r1 Gi0/2"
    json_types = ("string", "array")

    @classmethod
    def read(cls, value: object) -> Self:
        entries = value if isinstance(value, list | tuple) else str(value).splitlines()
        return cls("; ".join(filter(None, (str(entry).strip() for entry in entries))))

    def split_names(self) -> list[str]:
        """The names between the first kind of separator that it has."""
        separator = next((each for each in (";", " + ", ",", "+") if each in self), ";")
        return [name for part in self.split(separator) if (name := part.strip())]


class Position(NamedTuple):
    """Longitude `x` and latitude `y` in degrees or, unless `geographic`, a point of a drawing.

    In either, `x` grows to the right and `y` upwards.
    """

    x: float
    y: float
    geographic: bool = True


def format_period(first: date, last: date) -> str:
    """The text of a cell in the column `PERIOD`."""
    return f"{first} to {last}"


def date_of_loads(text: str, *, looks_ahead: bool) -> date | None:
    """The day for which the loads of a period are right; None for any other text.

    That is its middle, unless a measured variation `looks_ahead` to the weeks that follow.

    >>> winter = format_period(date(2025, 1, 1), date(2025, 3, 1))
    >>> date_of_loads(winter, looks_ahead=False), date_of_loads(winter, looks_ahead=True)
    (datetime.date(2025, 1, 30), datetime.date(2025, 3, 15))
    """
    try:
        first, last = map(date.fromisoformat, text.split(" to "))
        return last + AHEAD if looks_ahead else first + (last - first) / 2
    except (ValueError, OverflowError):
        return None
