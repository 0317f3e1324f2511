"""A plan as it was understood, in sheets that read back to the same plan."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from dimension.files.draft import FORMAT
from dimension.files.headings import CONTINUED, OWN, Vocabulary, fields_of
from dimension.files.reference import help_note
from dimension.plan.faults import Part
from dimension.plan.plan import Plan
from dimension.plan.record import Declaration, Record
from dimension.plan.rules import NEEDS
from dimension.plan.shapes import FAMILIES, Shape
from dimension.plan.spelling import plain
from dimension.plan.units import Kind, fitting_units, parse_quantity, parse_unit
from dimension.plan.values import Amount, Load, Written
from reports.tables import Column, Table, Value

Filled: TypeAlias = tuple[Column, Sequence[Value]]

_LONGEST_CELL = 30_000  # characters; a workbook allows a few more
_SHOWN_BESIDE = NEEDS | {"schedule": "vacation"}
_LOAD_NOTE = (
    "Offered busy-hour load of this service, in the header's unit or with its own: a bit rate, "
    "GB/h, arrivals such as 6000 /h or, for a stream, Erl. An empty cell is no load."
)


def plan_sheets(plan: Plan, *, to_fill_in: bool = False) -> list[Table]:
    """The sheets services, links, demands and settings, with the defaults that apply.

    A sheet or a column that would be empty is left out, unless they are `to_fill_in`.
    """
    parts: dict[Part, Sequence[Record]] = {
        "service": plan.services,
        "link": plan.links,
        "demand": plan.demands,
        "setting": [plan],
    }
    names = {s.name: "Erl" if s.kind == "stream" else "Mb/s" for s in plan.services}
    tables = []
    for part, records in parts.items():
        if records or to_fill_in:
            columns = list(_columns(part, records, names, to_fill_in))
            if part == "setting" and not to_fill_in:
                columns.append((Column("format"), [FORMAT]))
            rows = list(zip(*(cells for _, cells in columns), strict=True))
            tables.append(Table(f"{part}s", [column for column, _ in columns], rows))
    return tables


def _columns(
    part: Part, records: Sequence[Record], services: Mapping[str, str], every: bool
) -> Iterator[Filled]:
    """The columns of a sheet. `services` has the unit in which each one's load is usually given."""
    held = [vars(record) for record in records]
    fields = fields_of(part)
    for name, declared in fields.items():
        values = [record.get(declared.attribute) for record in held]
        if name in _SHOWN_BESIDE:  # a default is shown only where it applies
            beside = fields[_SHOWN_BESIDE[name]].attribute
            values = [
                None if record.get(beside) is None and value == declared.default else value
                for record, value in zip(held, values, strict=True)
            ]
        if every or any(value is not None for value in values):
            yield from _field_columns(part if name == "name" else name, declared, values)
        if (part, name) in (("link", "capacity"), ("demand", "to")):
            for service, usual in services.items():
                loads = [record["load"].get(service) for record in held]
                if every or any(load is not None for load in loads):
                    unit, cells = _in_one_unit(loads, usual)
                    yield Column(f"{service} ({unit})", note=_LOAD_NOTE), cells
    vocabulary = Vocabulary(part, {plain(name): name for name in services})
    for title in dict.fromkeys(title for record in held for title in record.get("extra", ())):
        texts = [record["extra"].get(title) for record in held]
        yield Column(_own_title(title, list(filter(None, texts)), vocabulary)), texts


def _field_columns(title: str, declared: Declaration, values: Sequence[object]) -> Iterator[Filled]:
    note = help_note(declared)
    if issubclass(declared.holds, Amount):
        amounts = [value if isinstance(value, Amount) else None for value in values]
        unit, cells = _in_one_unit(amounts, declared.holds.usual_unit)
        yield Column(f"{title} ({unit})", note=note), cells
    elif issubclass(declared.holds, Written):
        shapes = tuple(f"{name} {example}".strip() for name, (_, example) in FAMILIES.items())
        choices = shapes if issubclass(declared.holds, Shape) else ()
        pieces = {
            v: textwrap.wrap(str(v), _LONGEST_CELL, break_on_hyphens=False)
            for v in set(values)
            if v
        }
        for at in range(max(map(len, pieces.values()), default=1)):
            cells = ["".join(pieces[value][at : at + 1]) if value else None for value in values]
            column = Column(title, choices=choices, note=note)
            yield Column(f"{title} {CONTINUED}") if at else column, cells
    else:
        yield Column(title, choices=declared.choices, note=note), list(map(_plain_cell, values))


def _plain_cell(value: object) -> Value:
    """A name, a choice or a number; as text, if a workbook's digits are too few to hold it."""
    if value is None or (isinstance(value, int | float) and float(f"{value:.15g}") == value):
        return value
    return str(value)


def _in_one_unit(values: Sequence[Amount | Load | None], usual: str) -> tuple[str, list[Value]]:
    """The unit that suits most of these values, and each as a number in it or else as text."""
    counts = Counter(value for value in values if value is not None)
    kinds: Counter[Kind] = Counter()
    for value, count in counts.items():
        kinds[value.kind] += count
    kind = kinds.most_common(1)[0][0] if kinds else None
    sizes = sorted(size for value in counts if value.kind == kind and (size := abs(_size(value))))
    unit = usual
    if kind and (sizes or parse_unit(usual)[1] != kind):
        unit = fitting_units(sizes[len(sizes) // 4] if sizes else 0, kind)[0]
        unit = "/h" if kind == "arrivals" and all(s < 1000 for s in sizes) else unit
    factor = float(parse_unit(unit)[0])

    def cell(value: Amount | Load) -> Value:
        digits = f"{_size(value) / factor:.15g}"
        exact = value.kind == kind and parse_quantity(f"{digits} {unit}").value == _size(value)
        return float(digits) if exact else str(value)

    cells = {value: cell(value) for value in counts}
    return unit, [None if value is None else cells[value] for value in values]


def _size(value: Amount | Load) -> float:
    return value.value if isinstance(value, Load) else float(value)


def _own_title(title: str, cells: Sequence[str], vocabulary: Vocabulary) -> str:
    """The header of a user's own column, marked as such if it could be taken for anything else."""
    heading = vocabulary.heading(title)
    clear = (heading.role, heading.name) == ("extra", title)
    if clear and not vocabulary.objection(title, cells) and not vocabulary.doubt(title, cells):
        return title
    return OWN + title
