"""A plan as it was understood, in sheets that read back to the same plan."""

import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, TypeAlias

from dimension.io.plans.draft import FORMAT
from dimension.io.plans.headings import CHANNELS, CONTINUED, OWN, Vocabulary, fields_of
from dimension.io.plans.ports import PORT_TABLE
from dimension.plan.faults import Part
from dimension.plan.fields import Link
from dimension.plan.own_columns import is_bookkeeping, read_numbers
from dimension.plan.plan import Plan
from dimension.plan.prices import PORT_LISTS, Rent
from dimension.plan.record import Declaration, Record
from dimension.plan.rules import REQUIRED_WITH, given_fields
from dimension.plan.shapes import FAMILIES, Shape
from dimension.plan.spelling import normalise
from dimension.plan.units import fitting_units, parse_quantity, parse_unit
from dimension.plan.values import Amount, Channels, FieldValue, Load
from reports.tables import Column, Table, Value

#: A column and its cells.
Filled: TypeAlias = tuple[Column, Sequence[Value]]

_LONGEST_CELL = 30_000  # characters; a workbook allows a few more
_SHOWN_BESIDE = REQUIRED_WITH | {"schedule": "vacation"}
_NODE_NOTE = "Where a node lies, for the map: degrees east and north, or x and y in any unit."
_LOAD_NOTES = {
    "load": "Offered busy-hour load of this service, in the header's unit or with its own: a bit "
    "rate, GB/h, arrivals such as 6000 /h or, for a stream, Erl. An empty cell is no load.",
    "reverse_load": "The load of this service in the other direction: out, or up.",
}
_OF_A_CHANGE = " It is added from that month on or, with a minus sign, taken away."


def plan_sheets(plan: Plan, *, to_fill_in: Collection[str] = ()) -> list[Table]:
    """The sheets services, links, demands, changes, settings, ports and nodes.

    They show the defaults that apply. A sheet or a column that would be empty is left out. A
    template names the fields `to_fill_in`, and has a column for just those: on every sheet that
    has them or, as in ``link.growth``, on one.
    """
    parts: dict[Part, Sequence[Record]] = {
        "service": plan.services,
        "link": plan.links,
        "demand": plan.demands,
        "change": plan.changes,
        "setting": [plan],
    }
    names = {s.name: "Erl" if s.kind == "stream" else "Mb/s" for s in plan.services}
    priced = "prices" in to_fill_in or any(getattr(plan, name) for name in PORT_LISTS)
    tables = []
    for part, records in parts.items():
        wanted = fields_for(part, to_fill_in)
        if records or wanted & {"to", "month"} & fields_of(part).keys():
            apart = PORT_TABLE if priced else ()
            columns = list(_sheet_columns(part, records, names, wanted, apart))
            if part == "setting" and not to_fill_in:
                columns.append((Column("format"), [FORMAT]))
            tables.append(_make_table(f"{part}s", columns))
    if priced:
        tables.append(_make_table("ports", list(_port_columns(plan, to_fill_in))))
    if plan.coordinates or plan.enters or plan.leaves or "to" in to_fill_in:
        tables.append(_make_table("nodes", list(_node_columns(plan, "to" in to_fill_in))))
    return tables


def tabulate_link_records(links: Sequence[Link], services: Iterable[str]) -> Table:
    """The sheet of some links, whose loads are of these services."""
    units = dict.fromkeys(services, "Mb/s")
    return _make_table("links", list(_sheet_columns("link", links, units, (), ())))


def tabulate_settings(plan: Plan, *, ports: bool) -> Table:
    """The sheet of the given settings, with room for the usual few; with `ports`, or without."""
    given = given_fields(plan) | (plan.model_fields_set & {"risk"})
    columns: list[Filled] = []
    for name in fields_of("setting"):
        if (name in given or name in ("risk", "lead_time")) and (ports or name not in PORT_TABLE):
            own = _sheet_columns("setting", [plan], {}, {name}, ())
            columns += ((column, cells if name in given else [None]) for column, cells in own)
    return _make_table("settings", columns)


def fields_for(part: Part, names: Collection[str]) -> set[str]:
    """These names of fields, with those that are written as this part's own made plain."""
    return {name.removeprefix(f"{part}.") for name in names}


def _node_columns(plan: Plan, is_template: bool) -> Iterator[Filled]:
    names = list({**plan.coordinates, **plan.enters, **plan.leaves})
    places = list(map(plan.coordinates.get, names))
    yield Column("node", note=_NODE_NOTE), names
    if plan.coordinates or is_template:
        geographic = all(position.geographic for position in plan.coordinates.values())
        for at, title in enumerate(("longitude", "latitude") if geographic else "xy"):
            yield Column(title, note=_NODE_NOTE), [p and _plain_cell(p[at]) for p in places]
    for title, totals in (("enters", plan.enters), ("leaves", plan.leaves)):
        if totals or is_template:
            unit, cells = _put_in_one_unit(list(map(totals.get, names)), "Mb/s")
            note = f"The measured rate that {title} the network there, for estimating demands."
            yield Column(f"{title} ({unit})", note=note), cells


def _make_table(name: str, columns: Sequence[Filled]) -> Table:
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    return Table(name, [column for column, _ in columns], rows)


def _port_columns(plan: Plan, wanted: Collection[str]) -> Iterator[Filled]:
    fields = fields_of("setting")
    unit, cells = _put_in_one_unit(plan.ports, "Gb/s")
    yield Column(f"port ({unit})", note=f"{fields['ports'].meaning}."), cells
    for name, title in (("prices", "price"), ("monthly_prices", "monthly price")):
        if (prices := getattr(plan, name)) is not None or name in wanted:
            amounts = list(map(_plain_cell, prices or [None] * len(cells)))
            yield Column(title, note=f"{fields[name].meaning}."), amounts
    if plan.lead_times or "lead_times" in wanted:
        unit, cells = _put_in_one_unit(plan.lead_times or [None] * len(cells), "months")
        yield Column(f"lead time ({unit})", note="Empty for the plan's lead_time."), cells


def _sheet_columns(
    part: Part,
    records: Sequence[Record],
    services: Mapping[str, str],
    wanted: Collection[str],
    apart: Collection[str],
) -> Iterator[Filled]:
    """The columns of a sheet. `services` has the unit in which each one's load is usually given."""
    vocabulary = Vocabulary(part, {normalise(name): name for name in services})
    fields = fields_of(part)
    given = set().union(*(record.model_fields_set for record in records))
    filled = {}
    for name, declared in fields.items():
        if name in apart or (wanted and name not in wanted):
            continue
        # What no record gives is the same in all of them, unless they are of different kinds.
        bearing = {declared.attribute, fields[_SHOWN_BESIDE.get(name, name)].attribute}
        alike = part == "link" and given.isdisjoint(bearing)
        values = _shown_values(records[:1] if alike else records, name, fields)
        if wanted or any(value is not None for value in values):
            filled[name] = values * len(records) if alike else values
    for name in fields:
        if name == "subscribers" and name in filled:
            yield from _count_columns(fields[name], filled[name], vocabulary)
        elif name in filled and not name.startswith("reverse_"):
            two_ways = any(value is not None for value in filled.get(f"reverse_{name}", ()))
            title = part if name == "name" else f"{name} in" if two_ways else name
            title = _field_header(vocabulary, name, title)
            yield from _field_columns(title, fields[name], filled[name])
        if (reverse := f"reverse_{name}") in filled:
            title = _field_header(vocabulary, reverse, f"{name} out")
            yield from _field_columns(title, fields[reverse], filled[reverse])
        if (part, name) in (("link", "capacity"), ("demand", "to"), ("change", "month")):
            yield from _load_columns(records, services, vocabulary, wanted)
    extras = [vars(record).get("extra", {}) for record in records]
    titles = dict.fromkeys(title for extra in extras for title in extra)
    for title in sorted(titles, key=is_bookkeeping):
        texts = [extra.get(title) for extra in extras]
        yield (
            Column(_own_header(title, list(filter(None, texts)), vocabulary)),
            read_numbers(texts, is_read_back=True),
        )


def _shown_values(
    records: Sequence[Record], name: str, fields: Mapping[str, Declaration]
) -> list[Any]:
    """A field of each record, or None for a default that is not worth showing."""
    declared = fields[name]
    attribute = declared.attribute
    if declared.since > 1:
        given = (vars(r)[attribute] if attribute in r.model_fields_set else None for r in records)
        return [None if value == () else value for value in given]
    values = [vars(record).get(attribute) for record in records]
    if name not in _SHOWN_BESIDE:
        return values
    beside = fields[_SHOWN_BESIDE[name]].attribute  # a default is shown only where it applies
    return [
        None if vars(record).get(beside) is None and value == declared.default else value
        for record, value in zip(records, values, strict=True)
    ]


def _load_columns(
    records: Sequence[Record],
    services: Mapping[str, str],
    vocabulary: Vocabulary,
    wanted: Collection[str],
) -> Iterator[Filled]:
    two_ways = any(vars(record).get("reverse_load") for record in records)
    directions = {"load": " in", "reverse_load": " out"} if two_ways else {"load": ""}
    if not two_ways and "reverse_load" in wanted and vocabulary.part != "demand":
        directions["reverse_load"] = " out"
    for (service, usual), (field, word) in product(services.items(), directions.items()):
        loads = [vars(record)[field].get(service) for record in records]
        if field in wanted or any(load is not None for load in loads):
            unit, cells = _put_in_one_unit(loads, usual)
            title = _field_header(vocabulary, f"{field}.{service}", service + word, f" ({unit})")
            note = _LOAD_NOTES[field] + _OF_A_CHANGE * (vocabulary.part == "change")
            yield Column(f"{title} ({unit})", note=note), cells


def _count_columns(
    declared: Declaration, counts: Sequence[Any], vocabulary: Vocabulary
) -> Iterator[Filled]:
    """The subscribers of links that have one count, and a column for each tier."""
    tiers = [each if isinstance(each, dict) else {} for each in counts]
    plain = [None if isinstance(each, dict) else each for each in counts]
    if not any(tiers) or any(each is not None for each in plain):
        yield from _field_columns("subscribers", declared, plain)
    for name in dict.fromkeys(name for own in tiers for name in own):
        title = _field_header(vocabulary, f"subscribers.{name}", f"{name} subscribers")
        cells = [_plain_cell(own.get(name)) for own in tiers]
        yield Column(title, note="The subscribers of this service alone."), cells


def _field_header(vocabulary: Vocabulary, field: str, usual: str, unit: str = "") -> str:
    """The usual header of a field, or its full name if a service's name has taken that."""
    if vocabulary.heading(usual + unit).field == field:
        return usual
    return field if "." in field else f"{vocabulary.part}.{field}"


def _field_columns(title: str, declared: Declaration, values: Sequence[object]) -> Iterator[Filled]:
    note = _describe_field(declared)
    if issubclass(declared.holds, Amount):
        amounts = [value if isinstance(value, Amount) else None for value in values]
        unit, cells = _put_in_one_unit(amounts, declared.usual_unit)
        yield Column(f"{title} ({unit})", note=note), cells
    elif issubclass(declared.holds, FieldValue) and declared.holds is not Rent:
        shapes = tuple(f"{name} {example}".strip() for name, (_, example) in FAMILIES.items())
        choices = shapes if issubclass(declared.holds, Shape) else ()
        wrap = textwrap.TextWrapper(_LONGEST_CELL, break_on_hyphens=False).wrap
        pieces = {value: wrap(str(value)) for value in set(values) if value}
        for at in range(max(map(len, pieces.values()), default=1)):
            cells = ["".join(pieces[value][at : at + 1]) if value else None for value in values]
            column = Column(title, choices=choices, note=note)
            yield Column(f"{title} {CONTINUED}") if at else column, cells
    else:
        choices = ("true", "false") if declared.holds is bool else declared.choices
        yield Column(title, choices=choices, note=note), list(map(_plain_cell, values))


def _describe_field(declared: Declaration) -> str:
    """What a field means, how it is written and its default, in a few sentences."""
    sentences = [declared.meaning]
    if declared.choices:
        sentences.append(f"One of {', '.join(declared.choices)}")
    elif declared.example:
        sentences.append(f"For example '{declared.example}'")
    if declared.default_text:
        sentences.append(f"Default: {declared.default_text}")
    return ". ".join(sentences) + "."


def _plain_cell(value: object) -> Value:
    """A name, a choice or a number; as text, if a workbook's digits are too few to hold it."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or (isinstance(value, int | float) and float(f"{value:.15g}") == value):
        return value
    return str(value)


def _put_in_one_unit(values: Sequence[Amount | Load | None], usual: str) -> tuple[str, list[Value]]:
    """The unit that suits most of these values, and each as a number in it or else as text."""
    given = [value for value in values if value is not None]
    if given and all(isinstance(value, Channels) for value in given):
        return CHANNELS, [_write_channels(v) if isinstance(v, Channels) else None for v in values]
    given = [value for value in given if not isinstance(value, Channels)]
    amounts = [(value.kind, _magnitude(value)) for value in given]
    kinds = Counter(kind for kind, _ in amounts)
    kind = kinds.most_common(1)[0][0] if kinds else None
    sizes = sorted({abs(size) for each, size in amounts if each == kind and size})
    unit = usual
    if kind and (sizes or parse_unit(usual)[1] != kind):
        unit = fitting_units(sizes[len(sizes) // 4] if sizes else 0, kind)[0]
        unit = "/h" if kind == "arrivals" and all(s < 1000 for s in sizes) else unit
    factor = float(parse_unit(unit)[0])

    @cache
    def number(size: float) -> float | None:
        digits = f"{size / factor:.15g}"
        return float(digits) if parse_quantity(f"{digits} {unit}").value == size else None

    def cell(value: Amount | Load) -> Value:
        is_plain = value.kind == kind and getattr(value, "members", 1) == 1
        found = number(_magnitude(value)) if is_plain and type(value) is not Channels else None
        return str(value) if found is None else found

    return unit, [None if value is None else cell(value) for value in values]


def _write_channels(group: Channels) -> Value:
    return str(group) if group.line or group.members > 1 else group.size


def _magnitude(value: Amount | Load) -> float:
    return value.value if isinstance(value, Load) else float(value)


def _own_header(title: str, cells: Sequence[str], vocabulary: Vocabulary) -> str:
    """The header of a user's own column, marked as such if it could be taken for anything else."""
    heading = vocabulary.heading(title)
    doubt = vocabulary.check_own_column(title, cells) or vocabulary.query_own_column(title, cells)
    is_clear = (heading.role, heading.name) == ("extra", title) and not doubt
    return title if is_clear else OWN + title
