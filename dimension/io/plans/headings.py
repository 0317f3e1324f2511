"""What each column of a sheet holds: a field, a load, or something of the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

from dimension.io.cells.directions import FORWARD, REVERSE
from dimension.io.cells.numbers import normalise_number
from dimension.io.plans.draft import FORMAT
from dimension.plan.faults import Part
from dimension.plan.fields import Change, Demand, Link, Settings, service_fields
from dimension.plan.record import Declaration, declarations
from dimension.plan.spelling import find_nearest, is_typo, normalise, suggest
from dimension.plan.units import AmbiguousUnit, is_amount, parse_quantity, parse_unit, split_unit
from dimension.plan.values import FieldValue, Groups, Load, SeriesNames

#: A header that starts with this is the user's own, whatever it looks like.
OWN = "note: "
#: A header that starts with this is a result that was written beside the plan, and is not read.
RESULT = "dimension: "
#: A column that holds the rest of a text too long for the cell before it.
CONTINUED = "(continued)"

#: A header for the capacity, unless another column has that.
PORT_SPEED = "port_speed"

#: A header for the capacity of trunks, which may stand beside that of other links.
CHANNELS = "channels"

LOAD = Declaration("load", "Offered busy-hour load", Load, (), False, None)

#: Other headers that can only mean one field.
_ALIASES = {
    "capacity": ("installed_capacity", "link_capacity"),
    "growth": ("annual_growth", "yearly_growth", "growth_rate", "growth_per_year"),
    "delivery": ("delivery_date", "delivery_month"),
    "contract_end": ("contract_end_date",),
    "demand": ("demand_name",),
    "link": ("link_name",),
    "holding": ("holding_time",),
    "max_utilisation": ("max_utilization",),
    "subscribers": ("total_subscribers", "subscribers_total"),
    "shared_risk": ("srlg", "srlgs", "shared_risks", "shared_risk_group", "shared_risk_groups"),
}
_ENDS_OF_A_DEMAND = {"from": ("source", "origin"), "to": ("destination", "target")}
_ANY_TEXT = (str, Groups, SeriesNames)
_LOAD_KINDS = ("rate", "arrivals", "erlangs")
#: How like a field an unknown header must be to be refused: `grow` is, but `cost` is no `boost`.
_LIKENESS = 0.75
_NOT_AMOUNTS = {"id", "no", "number", "code", "year", "latitude", "longitude", "lat", "lon"}


@dataclass(frozen=True)
class Heading:
    """A column: a field, a service's load or subscribers, the user's own, a result, or more of the
    last one.

    `since` is the first format of plans in which its header meant this.
    """

    role: Literal["field", "load", "reverse_load", "subscribers", "extra", "result", "continued"]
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

    def check_unit(self, cells: Sequence[str]) -> str | None:
        """What is wrong with the unit of a whole column, if anything."""
        if self.declared is None or not self.numeric:
            return None
        holds, usual = self.declared.holds, self.declared.usual_unit
        if not issubclass(holds, FieldValue):
            return f"is a plain number; remove '{self.unit}'" if self.unit else None
        fix = f"as in '{self.name}{' out' * (self.role == 'reverse_load')} ({usual})'"
        if self.unit:
            try:
                self.declared.read(f"1 {self.unit}")
            except ValueError:
                try:
                    parse_unit(self.unit)
                except ValueError as error:
                    ambiguous = isinstance(error, AmbiguousUnit)
                    return str(error) if ambiguous else f"{error}; give one {fix}"
                return f"'{self.unit}' is the wrong kind of unit; give one {fix}"
        elif usual not in ("%", "") and len(cells) > 1:
            bare = all(kind_of(cell) == "number" for cell in cells)
            if bare and any(map(float, cells)):
                return f"has no unit; put it in each cell, or in the header {fix}"
        return None


_UNKNOWN = Heading("extra", "")


def all_fields_of(part: Part) -> dict[str, Declaration]:
    """The fields of this part of a plan; for a service, those of either kind."""
    models = {"link": Link, "demand": Demand, "change": Change, "setting": Settings}
    return service_fields() if part == "service" else declarations(models[part])


@cache
def fields_of(part: Part, version: int = FORMAT) -> dict[str, Declaration]:
    """The fields that can be columns of this part's sheet, in this format of plans."""
    fields = all_fields_of(part)
    return {n: d for n, d in fields.items() if d.holds is not dict and d.since <= version}


def first_format(part: Part) -> int:
    """The format of plans that brought this part."""
    return min(declared.since for declared in fields_of(part).values())


class Vocabulary:
    """The headers that mean something on the sheet of one part of a plan.

    A service keeps its header against any field that is newer than format 1. The field is then
    headed with its part, as in ``link.delay``.
    """

    def __init__(self, part: Part, services: Mapping[str, str], version: int = FORMAT) -> None:
        self.part, self.version = part, version
        self.services = dict(services) if part in ("link", "demand", "change") else {}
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
            for key, heading in fields.items():
                self._spelt[f"{part}.{key}"] = replace(heading, since=max(2, heading.since))
        if version > 2 and part == "link":
            self._spelt[PORT_SPEED] = replace(fields["capacity"], since=3)
            trunks = replace(fields["capacity"], name=CHANNELS, unit=CHANNELS, since=3)
            spellings = (CHANNELS, f"capacity_{CHANNELS}", f"capacity_in_{CHANNELS}")
            self._spelt |= dict.fromkeys(spellings, trunks)
            for key, name in self.services.items():
                tier = replace(fields["subscribers"], role="subscribers", name=name, since=3)
                spellings = (f"{key}_subscribers", f"subscribers_{key}", f"subscribers.{key}")
                self._spelt |= dict.fromkeys(spellings, tier)
        self._spelt |= fields
        for key, heading in loads.items():
            titles = (f"{key}_load", f"{key}_traffic", f"load_{key}", f"load.{key}")
            self._spelt |= dict.fromkeys(titles, heading)
        self._spelt |= loads | first
        self._fields = fields
        self._nouns = "field or service" if self.services else "field"

    def heading(self, header: str) -> Heading:
        """What a header names; anything unknown is the user's own column."""
        if is_marked_own(header):
            return Heading("extra", header[len(OWN) - 1 :].strip())
        if header.startswith(RESULT):
            return Heading("result", header)
        if normalise(header) in self._spelt:
            return self._spelt[normalise(header)]
        if header.lower().endswith(CONTINUED):
            return Heading("continued", header)
        name, unit = split_unit(header)
        if normalise(name) == "subscribers" and (
            tier := self._spelt.get(f"subscribers.{normalise(unit)}")
        ):
            return tier
        if normalise(unit) in FORWARD + REVERSE:  # web (out), or web (Mb/s) (out)
            direction, (name, unit) = unit, split_unit(name)
            name = f"{name} {direction}"
        known = self._spelt.get(normalise(name)) or self._find_directed(normalise(name))
        if known and known.numeric:
            return replace(known, unit=unit or known.unit)
        return Heading("extra", header)

    def check_own_column(self, header: str, cells: Sequence[str]) -> str | None:
        """Why an unknown column with these cells cannot simply be carried along, if it cannot."""
        if is_marked_own(header):
            return None
        known, services = self.known, self.services
        name, unit = split_unit(header)
        cells = [f"{c} {unit}" if unit and c[-1].isdigit() else c for c in _sample_cells(cells)]
        keep = f"to keep a column of your own, head it '{OWN}{header}'"

        def say_misspelt(key: str) -> str:
            return f"no such {self._nouns}; did you mean '{services.get(key, key)}'? Or, {keep}"

        for key, heading in known.items():
            # If the names are missing, that is reported.
            if heading.name != "name" and is_typo(name, key) and _may_hold(heading, cells):
                return say_misspelt(key)
        if normalise(name) == "load" and services:
            return f"head each load with its service: {', '.join(services.values())}"
        for part in ("service", "link", "setting"):
            other = fields_of(part, self.version).get(normalise(name))
            if part != self.part and _all_fit(other, cells):
                return f"belongs on the {part}s sheet; move it there or, {keep}"
        tier = normalise(name).removesuffix("_subscribers").removeprefix("subscribers_")
        if tier != normalise(name) and _all_fit(known.get("subscribers", _UNKNOWN).declared, cells):
            fix = suggest(tier, services.values()).rstrip("?")
            return f"counts the subscribers of no service; {fix}, or, {keep}"
        words = [word for word in normalise(name).split("_") if word in known and word != "name"]
        close = find_nearest(name, known, _LIKENESS) or next(iter(words), None)
        if close and _all_fit(known[close].declared, cells):
            return say_misspelt(close)
        if any(kind_of(text) in _LOAD_KINDS for text in (f"1 {unit}", *cells)) and services:
            fix = suggest(name, services.values())
            fix += ", or 'capacity'" * (self.part == "link" and not fix.endswith("?"))
            return f"looks like a load, but there is no such service; {fix.rstrip('?')}, or, {keep}"
        return None

    def query_own_column(self, header: str, cells: Sequence[str]) -> str | None:
        """A warning for a column that is carried along, but may have been meant to count."""
        name, unit = split_unit(header)
        if is_marked_own(header) or not cells or _NOT_AMOUNTS & set(normalise(name).split("_")):
            return None
        for key, known in self.known.items():
            if known.declared and known.declared.choices and _all_fit(known.declared, cells[:50]):
                return f"holds values of {key}; it is only carried to the report unless so headed"
        kinds = {kind_of(f"{cell} {unit}") or kind_of(cell) for cell in _sample_cells(cells)}
        if None not in kinds and ("number" in kinds or self.part == "service"):
            return f"holds numbers but is no {self._nouns}; it is only carried to the report"
        return None

    def _find_directed(self, key: str) -> Heading | None:
        """The column of one direction, as in ``web out`` or ``down capacity``."""
        if self.part not in ("link", "change") or self.version == 1:
            return None
        if key.startswith("reverse_load."):
            key = f"load.{key.partition('.')[2]}_reverse"
        for word, rest in (key.rpartition("_")[::-2], key.partition("_")[::2]):
            known = self._spelt.get(rest)
            if known is None or known.role == "subscribers" or word not in FORWARD + REVERSE:
                continue
            reverse = self._fields.get(f"reverse_{known.name}")
            if known.role == "load":
                reverse = replace(known, role="reverse_load")
            if reverse:
                return replace(known if word in FORWARD else reverse, since=max(2, reverse.since))
        return None


def is_marked_own(header: str) -> bool:
    """Whether a header says that its column is the user's own."""
    return header.lower().startswith(OWN.strip())


def kind_of(text: str) -> str | None:
    """The kind of quantity that a text is. An ambiguous unit such as mb/s still makes a rate."""
    try:
        return parse_quantity(text).kind
    except ValueError as error:
        return "rate" if isinstance(error, AmbiguousUnit) and "/" in str(error) else None


def _sample_cells(cells: Sequence[str]) -> list[str]:
    """A column's first cells, with any number in them written plainly."""
    return [next(iter(normalise_number(cell).values()), cell) for cell in cells[:50]]


def _may_hold(heading: Heading, cells: Sequence[str]) -> bool:
    """Whether these could be a column's cells. Words are no `size`, and reasons no `season`."""
    if not cells or heading.declared is None:
        return True
    if heading.numeric:
        return any(map(is_amount, cells))
    has_form = heading.since > 1 and issubclass(heading.declared.holds, FieldValue)
    return not has_form or any(map(heading.declared.reads, cells))


def _all_fit(declared: Declaration | None, cells: Sequence[str]) -> bool:
    """Whether there are cells, and all are values of a field that does not take just any text.

    A rate counts only with its full unit: 10G, or 4x10G, may as well be a type of port.
    """
    if not (declared and cells) or (declared.holds in _ANY_TEXT and not declared.choices):
        return False
    if declared.usual_unit.endswith("b/s"):
        parts = (part for cell in cells for part in cell.replace(";", ",").split(","))
        if not all(is_amount(part.strip()) for part in parts):
            return False
    return all(map(declared.reads, cells))
