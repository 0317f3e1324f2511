"""Telling a column of the user's own from a misspelt field, or a load of no service."""

from collections.abc import Sequence

from dimension.io.cells.numbers import readings
from dimension.io.plans.headings import OWN, Vocabulary, fields_of, is_marked_own, kind_of
from dimension.plan.record import Declaration
from dimension.plan.spelling import is_slip, nearest, plain, suggestion
from dimension.plan.units import is_amount, split_unit

_LOAD_KINDS = ("rate", "arrivals", "erlangs")
#: How like a field an unknown header must be to be refused: `grow` is, but `cost` is no `boost`.
_LIKENESS = 0.75
_NOT_AMOUNTS = {"id", "no", "number", "code", "year", "latitude", "longitude", "lat", "lon"}


def objection(vocabulary: Vocabulary, header: str, cells: Sequence[str]) -> str | None:
    """Why an unknown column with these cells cannot simply be carried along, if it cannot."""
    if is_marked_own(header):
        return None
    known, services = vocabulary.known, vocabulary.services
    name, unit = split_unit(header)
    cells = [f"{cell} {unit}" if unit and cell[-1].isdigit() else cell for cell in _sample(cells)]
    keep = f"to keep a column of your own, head it '{OWN}{header}'"

    def misspelt(key: str) -> str:
        return f"no such {_nouns(vocabulary)}; did you mean '{services.get(key, key)}'? Or, {keep}"

    for key, heading in known.items():
        # Words are no `size`; and if the names are missing, that is reported.
        possible = not (heading.numeric and cells) or any(map(is_amount, cells))
        if possible and heading.name != "name" and is_slip(name, key):
            return misspelt(key)
    if plain(name) == "load" and services:
        return f"head each load with its service: {', '.join(services.values())}"
    for part in ("service", "link", "setting"):
        other = fields_of(part, vocabulary.version).get(plain(name))
        if part != vocabulary.part and _all_fit(other, cells):
            return f"belongs on the {part}s sheet; move it there or, {keep}"
    words = [word for word in plain(name).split("_") if word in known and word != "name"]
    close = nearest(name, known, _LIKENESS) or next(iter(words), None)
    if close and _all_fit(known[close].declared, cells):
        return misspelt(close)
    if any(kind_of(text) in _LOAD_KINDS for text in (f"1 {unit}", *cells)) and services:
        fix = suggestion(name, services.values())
        fix += ", or 'capacity'" * (vocabulary.part == "link" and not fix.endswith("?"))
        return f"looks like a load, but there is no such service; {fix.rstrip('?')}, or, {keep}"
    return None


def doubt(vocabulary: Vocabulary, header: str, cells: Sequence[str]) -> str | None:
    """A warning for a column that is carried along, but may have been meant to count."""
    name, unit = split_unit(header)
    if is_marked_own(header) or not cells or _NOT_AMOUNTS & set(plain(name).split("_")):
        return None
    for key, known in vocabulary.known.items():
        if known.declared and known.declared.choices and _all_fit(known.declared, cells[:50]):
            return f"holds values of {key}; it is only carried to the report unless so headed"
    kinds = {kind_of(f"{cell} {unit}") or kind_of(cell) for cell in _sample(cells)}
    if None not in kinds and ("number" in kinds or vocabulary.part == "service"):
        return f"holds numbers but is no {_nouns(vocabulary)}; it is only carried to the report"
    return None


def _nouns(vocabulary: Vocabulary) -> str:
    return "field or service" if vocabulary.services else "field"


def _sample(cells: Sequence[str]) -> list[str]:
    """A column's first cells, with any number in them written plainly."""
    return [next(iter(readings(cell).values()), cell) for cell in cells[:50]]


def _all_fit(declared: Declaration | None, cells: Sequence[str]) -> bool:
    """Whether there are cells, and all are values of a field that does not take just any text.

    A rate counts only with its full unit: 10G, or 4x10G, may as well be a type of port.
    """
    if declared is None or not cells or declared.takes_any_text:
        return False
    if declared.usual_unit.endswith("b/s"):
        parts = (part for cell in cells for part in cell.replace(";", ",").split(","))
        if not all(is_amount(part.strip()) for part in parts):
            return False
    return all(map(declared.reads, cells))
