"""A plan as a TOML file that reads back to the same plan."""

import json
import re
from collections.abc import Iterator

from dimension.io.plans.draft import FORMAT
from dimension.plan.fields import Service, Settings
from dimension.plan.plan import Plan
from dimension.plan.record import Record, declarations


def format_toml(plan: Plan) -> str:
    """The text of the file, with the fields that were given.

    >>> from dimension import Link
    >>> text = format_toml(Plan(links=[Link(name="a", load={"web": "5 Mb/s"})]))
    >>> text.splitlines()[-3:]
    ['[[link]]', 'name = "a"', 'load = { web = "5 Mb/s" }']
    """
    lines = [f"format = {FORMAT}", *_list_fields(plan, Settings)]
    for record in (*plan.services, *plan.links, *plan.demands, *plan.changes):
        lines += ["", f"[[{record.part}]]", *_list_fields(record, type(record))]
    for name in {**plan.coordinates, **plan.enters, **plan.leaves}:
        fields = {"enters": plan.enters.get(name), "leaves": plan.leaves.get(name)}
        lines += ["", f"[node.{_format_key(name)}]"]
        if place := plan.coordinates.get(name):
            axes = ("longitude", "latitude") if place.geographic else "xy"
            lines += (f"{axis} = {at!r}" for axis, at in zip(axes, place, strict=False))
        lines += (f"{key} = {format_literal(v)}" for key, v in fields.items() if v is not None)
    return "\n".join([*lines, ""])


def format_literal(value: object) -> str:
    """A field's value: a table, a plain number, a truth or else its text."""
    if isinstance(value, dict):
        pairs = (f"{_format_key(key)} = {format_literal(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if type(value) in (bool, int, float):
        return json.dumps(value).removesuffix(".0")
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def _list_fields(record: Record, kind: type[Record]) -> Iterator[str]:
    given = record.model_fields_set | ({"kind"} if isinstance(record, Service) else set())
    for name, declared in declarations(kind).items():
        value = getattr(record, declared.attribute)
        if declared.attribute in given and value not in (None, {}, ()):
            yield f"{name} = {format_literal(value)}"


def _format_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else format_literal(key)
