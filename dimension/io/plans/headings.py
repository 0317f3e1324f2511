"""What each column of a sheet holds, going by its header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

from dimension.io.plans.draft import FORMAT
from dimension.plan.faults import Part
from dimension.plan.fields import Demand, Link, Settings, service_fields
from dimension.plan.record import Declaration, declarations
from dimension.plan.spelling import plain
from dimension.plan.units import AmbiguousUnit, parse_quantity, parse_unit, split_unit
from dimension.plan.values import Load, Written

#: A header that starts with this is the user's own, whatever it looks like.
OWN = "note: "
#: A header that starts with this is a result that was written beside the plan, and is not read.
RESULT = "dimension: "
#: A column that holds the rest of a text too long for the cell before it.
CONTINUED = "(continued)"

LOAD = Declaration("load", "Offered busy-hour load", Load, (), False, None)

#: Other headers that can only mean one field.
_ALIASES = {
    "capacity": ("installed_capacity", "link_capacity"),
    "growth": ("annual_growth", "yearly_growth", "growth_rate", "growth_per_year"),
    "holding": ("holding_time",),
    "max_utilisation": ("max_utilization",),
    "shared_risk": ("srlg", "srlgs", "shared_risks", "shared_risk_group", "shared_risk_groups"),
}
_ENDS_OF_A_DEMAND = {"from": ("source", "origin"), "to": ("destination", "target")}
#: The words for the direction of a link's load, and for that of its reverse_load.
FORWARD = ("in", "inbound", "down", "downstream", "rx")
REVERSE = ("out", "outbound", "up", "upstream", "tx", "reverse")


@dataclass(frozen=True)
class Heading:
    """A column: a field, a service's load, the user's own, a result, or more of the last one.

    `since` is the first format of plans in which its header meant this.
    """

    role: Literal["field", "load", "reverse_load", "extra", "result", "continued"]
    name: str
    unit: str = ""
    declared: Declaration | None = None
    since: int = 1

    @property
    def field(self) -> str:
        """The name under which faults in this column are reported."""
        return self.name if self.role == "field" else f"{self.role}.{self.name}"

    @cached_property
    def numeric(self) -> bool:
        """Whether the column's cells start with a number."""
        return self.declared is not None and self.declared.numeric


@cache
def fields_of(part: Part, version: int = FORMAT) -> dict[str, Declaration]:
    """The fields that can be columns of this part's sheet, in this format of plans."""
    models = {"link": Link, "demand": Demand, "setting": Settings}
    fields = service_fields() if part == "service" else declarations(models[part])
    return {n: d for n, d in fields.items() if d.holds is not dict and d.since <= version}


class Vocabulary:
    """The headers that mean something on the sheet of one part of a plan.

    A service keeps its header against any field that is newer than format 1. The field is then
    headed with its part, as in ``link.delay``.
    """

    def __init__(self, part: Part, services: Mapping[str, str], version: int = FORMAT) -> None:
        self.part, self.version = part, version
        self.services = dict(services) if part in ("link", "demand") else {}
        fields = {
            name: Heading("field", name, "", declared, declared.since)
            for name, declared in fields_of(part, version).items()
        }
        if "name" in fields:
            fields[part] = fields[f"{part}_name"] = fields["name"]
        loads = {key: Heading("load", name, "", LOAD) for key, name in self.services.items()}
        first = {key: heading for key, heading in fields.items() if heading.since == 1}
        self.known = fields | loads | first
        aliases = _ALIASES | (_ENDS_OF_A_DEMAND if part == "demand" else {})
        self._spelt = {alias: h for key, h in fields.items() for alias in aliases.get(key, ())}
        if version > 1:
            self._spelt |= {f"{part}.{key}": replace(h, since=2) for key, h in fields.items()}
        self._spelt |= fields
        for key, heading in loads.items():
            spellings = (f"{key}_load", f"{key}_traffic", f"load_{key}", f"load.{key}")
            self._spelt |= dict.fromkeys(spellings, heading)
        self._spelt |= loads | first
        self._fields = fields

    def heading(self, header: str) -> Heading:
        """What a header names; anything unknown is the user's own column."""
        if is_marked_own(header):
            return Heading("extra", header[len(OWN) - 1 :].strip())
        if header.startswith(RESULT):
            return Heading("result", header)
        if plain(header) in self._spelt:
            return self._spelt[plain(header)]
        if header.lower().endswith(CONTINUED):
            return Heading("continued", header)
        name, unit = split_unit(header)
        if plain(unit) in FORWARD + REVERSE:  # web (out), or web (Mb/s) (out)
            direction, (name, unit) = unit, split_unit(name)
            name = f"{name} {direction}"
        known = self._spelt.get(plain(name)) or self._directed(plain(name))
        if known and known.numeric:
            return replace(known, unit=unit)
        return Heading("extra", header)

    def _directed(self, key: str) -> Heading | None:
        """The column of one direction, as in ``web out`` or ``down capacity``."""
        if self.part != "link" or self.version == 1:
            return None
        if key.startswith("reverse_load."):
            key = f"load.{key.partition('.')[2]}_reverse"
        for word, rest in (key.rpartition("_")[::-2], key.partition("_")[::2]):
            known = self._spelt.get(rest)
            if known is None or word not in FORWARD + REVERSE:
                continue
            reverse = self._fields.get(f"reverse_{known.name}")
            if known.role == "load":
                reverse = replace(known, role="reverse_load")
            if reverse:
                return replace(known if word in FORWARD else reverse, since=2)
        return None


def is_marked_own(header: str) -> bool:
    """Whether a header says that its column is the user's own."""
    return header.lower().startswith(OWN.strip())


def unit_fault(heading: Heading, cells: Sequence[str]) -> str | None:
    """What is wrong with the unit of a whole column, if anything."""
    if heading.declared is None or not heading.numeric:
        return None
    holds, usual = heading.declared.holds, heading.declared.usual_unit
    if not issubclass(holds, Written):
        return f"is a plain number; remove '{heading.unit}'" if heading.unit else None
    fix = f"as in '{heading.name}{' out' * (heading.role == 'reverse_load')} ({usual})'"
    if heading.unit:
        try:
            heading.declared.read(f"1 {heading.unit}")
        except ValueError:
            try:
                parse_unit(heading.unit)
            except ValueError as error:
                ambiguous = isinstance(error, AmbiguousUnit)
                return str(error) if ambiguous else f"{error}; give one {fix}"
            return f"'{heading.unit}' is the wrong kind of unit; give one {fix}"
    elif usual != "%" and len(cells) > 1:
        bare = all(kind_of(cell) == "number" for cell in cells)
        if bare and any(map(float, cells)):
            return f"has no unit; put it in each cell, or in the header {fix}"
    return None


def kind_of(text: str) -> str | None:
    """The kind of quantity that a text is. An ambiguous unit such as mb/s still makes a rate."""
    try:
        return parse_quantity(text).kind
    except ValueError as error:
        return "rate" if isinstance(error, AmbiguousUnit) and "/" in str(error) else None
