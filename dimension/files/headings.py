"""What each column of a sheet holds, going by its header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from dimension.cells.numbers import readings
from dimension.plan.faults import Part
from dimension.plan.fields import Demand, Link, Settings, service_fields
from dimension.plan.record import Declaration, declarations
from dimension.plan.spelling import is_slip, nearest, plain, suggestion
from dimension.plan.units import AmbiguousUnit, is_amount, parse_quantity, parse_unit, split_unit
from dimension.plan.values import Load, Written

#: A header that starts with this is the user's own, whatever it looks like.
OWN = "note: "
#: A column that holds the rest of a text too long for the cell before it.
CONTINUED = "(continued)"

LOAD = Declaration("load", "Offered busy-hour load", Load, (), False, None)

_LOAD_KINDS = ("rate", "arrivals", "erlangs")
#: How like a field an unknown header must be to be refused: `grow` is, but `cost` is no `boost`.
_LIKENESS = 0.75
#: Other headers that can only mean one field.
_ALIASES = {
    "capacity": ("installed_capacity", "link_capacity"),
    "growth": ("annual_growth", "yearly_growth", "growth_rate", "growth_per_year"),
    "holding": ("holding_time",),
}
_ENDS_OF_A_DEMAND = {"from": ("source", "origin"), "to": ("destination", "target")}


@dataclass(frozen=True)
class Heading:
    """A column: a field, the load of a service, one of the user's own, or more of the last one."""

    role: Literal["field", "load", "extra", "continued"]
    name: str
    unit: str = ""
    declared: Declaration | None = None

    @property
    def field(self) -> str:
        """The name under which faults in this column are reported."""
        return self.name if self.role == "field" else f"{self.role}.{self.name}"

    @property
    def numeric(self) -> bool:
        """Whether the column's cells start with a number."""
        return self.declared is not None and self.declared.numeric


def fields_of(part: Part) -> dict[str, Declaration]:
    """The fields that can be columns of this part's sheet."""
    models = {"link": Link, "demand": Demand, "setting": Settings}
    fields = service_fields() if part == "service" else declarations(models[part])
    return {name: declared for name, declared in fields.items() if declared.holds is not dict}


class Vocabulary:
    """The headers that mean something on the sheet of one part of a plan."""

    def __init__(self, part: Part, services: Mapping[str, str]) -> None:
        self.part = part
        self._known = {
            name: Heading("field", name, "", declared) for name, declared in fields_of(part).items()
        }
        if "name" in self._known:
            self._known[part] = self._known[f"{part}_name"] = self._known["name"]
        self._services = dict(services) if part in ("link", "demand") else {}
        for key, name in self._services.items():
            self._known.setdefault(key, Heading("load", name, "", LOAD))
        aliases: dict[str, tuple[str, ...]] = {
            key: (f"{key}_load", f"{key}_traffic", f"load_{key}", f"load.{key}")
            for key in self._services
        }
        aliases |= _ALIASES | (_ENDS_OF_A_DEMAND if part == "demand" else {})
        self._spelt = {
            alias: heading for key, heading in self._known.items() for alias in aliases.get(key, ())
        } | self._known

    def heading(self, header: str) -> Heading:
        """What a header names; anything unknown is the user's own column."""
        if header.lower().startswith(OWN.strip()):
            return Heading("extra", header[len(OWN) - 1 :].strip())
        if plain(header) in self._spelt:
            return self._spelt[plain(header)]
        if header.lower().endswith(CONTINUED):
            return Heading("continued", header)
        name, unit = split_unit(header)
        if (known := self._spelt.get(plain(name))) and known.numeric:
            return Heading(known.role, known.name, unit, known.declared)
        return Heading("extra", header)

    def objection(self, header: str, cells: Sequence[str]) -> str | None:
        """Why an unknown column with these cells cannot simply be carried along, if it cannot."""
        if header.lower().startswith(OWN.strip()):
            return None
        name, unit = split_unit(header)
        cells = [
            f"{cell} {unit}" if unit and cell[-1].isdigit() else cell for cell in _sample(cells)
        ]
        keep = f"to keep a column of your own, head it '{OWN}{header}'"
        slips = (key for key in self._known if is_slip(name, key) and self._could_be(key, cells))
        if slip := next(slips, None):
            return f"no such {self._nouns}; did you mean '{self._spelling(slip)}'? Or, {keep}"
        if plain(name) == "load" and self._services:
            return f"head each load with its service: {', '.join(self._services.values())}"
        for part in ("service", "link", "setting"):
            other = fields_of(part).get(plain(name))
            if part != self.part and other and _all_fit(other, cells):
                return f"belongs on the {part}s sheet; move it there or, {keep}"
        words = [word for word in plain(name).split("_") if word in self._known and word != "name"]
        close = nearest(name, self._known, _LIKENESS) or next(iter(words), None)
        if close and _all_fit(self._known[close].declared, cells):
            return f"no such {self._nouns}; did you mean '{self._spelling(close)}'? Or, {keep}"
        if any(_kind(text) in _LOAD_KINDS for text in (f"1 {unit}", *cells)) and self._services:
            fix = suggestion(name, self._services.values())
            fix += ", or 'capacity'" * (self.part == "link" and not fix.endswith("?"))
            return f"looks like a load, but there is no such service; {fix.rstrip('?')}, or, {keep}"
        return None

    def doubt(self, header: str, cells: Sequence[str]) -> str | None:
        """A warning for a column that is carried along, but may have been meant to count."""
        name, unit = split_unit(header)
        words = set(plain(name).split("_"))
        if header.lower().startswith(OWN.strip()) or not cells:
            return None
        if words & {"id", "no", "number", "code", "year", "latitude", "longitude", "lat", "lon"}:
            return None
        for key, known in self._known.items():
            if known.declared and known.declared.choices and _all_fit(known.declared, cells[:50]):
                return f"holds values of {key}; it is only carried to the report unless so headed"
        kinds = {_kind(f"{cell} {unit}") or _kind(cell) for cell in _sample(cells)}
        if None not in kinds and ("number" in kinds or self.part == "service"):
            return f"holds numbers but is no {self._nouns}; it is only carried to the report"
        return None

    def _could_be(self, key: str, cells: Sequence[str]) -> bool:
        """Whether these cells leave open that they are this field's: words are no `size`."""
        known = self._known[key]
        if known.name == "name":
            return False  # if the names are missing, that is reported
        return not (known.numeric and cells) or any(map(is_amount, cells))

    @property
    def _nouns(self) -> str:
        return "field or service" if self._services else "field"

    def _spelling(self, key: str) -> str:
        return self._services.get(key, key)


def unit_fault(heading: Heading, cells: Sequence[str]) -> str | None:
    """What is wrong with the unit of a whole column, if anything."""
    if heading.declared is None or not heading.numeric:
        return None
    holds = heading.declared.holds
    if not issubclass(holds, Written):
        return f"is a plain number; remove '{heading.unit}'" if heading.unit else None
    fix = f"as in '{heading.name} ({holds.usual_unit})'"
    if heading.unit:
        try:
            parse_unit(heading.unit)
        except ValueError as error:
            return str(error) if isinstance(error, AmbiguousUnit) else f"{error}; give one {fix}"
        if not _all_fit(heading.declared, [f"1 {heading.unit}"]):
            return f"'{heading.unit}' is the wrong kind of unit; give one {fix}"
    elif holds.usual_unit != "%" and len(cells) > 1:
        bare = all(_kind(cell) == "number" for cell in cells)
        if bare and any(map(float, cells)):
            return f"has no unit; put it in each cell, or in the header {fix}"
    return None


def _sample(cells: Sequence[str]) -> list[str]:
    """A column's first cells, with any number in them written plainly."""
    return [next(iter(readings(cell).values()), cell) for cell in cells[:50]]


def _all_fit(declared: Declaration | None, cells: Sequence[str]) -> bool:
    """Whether there are cells, and all are values of a field that does not take just any text."""
    if declared is None or not cells or (declared.holds is str and not declared.choices):
        return False
    try:
        for cell in cells:
            declared.read(cell)
    except ValueError:
        return False
    return True


def _kind(text: str) -> str | None:
    """The kind of quantity that a text is. An ambiguous unit such as mb/s still makes a rate."""
    try:
        return parse_quantity(text).kind
    except ValueError as error:
        return "rate" if isinstance(error, AmbiguousUnit) and "/" in str(error) else None
