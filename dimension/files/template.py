"""A plan to fill in, which sizes as it is."""

import json
import textwrap
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import get_args

from dimension.files.headings import fields_of
from dimension.files.reference import default_text
from dimension.files.writing import plan_sheets
from dimension.plan.catalogue import catalogue
from dimension.plan.faults import Part
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.plan.record import Declaration, Record, declarations
from dimension.plan.rules import given
from reports.destination import OutputError, check_destination, replacing

_INTRODUCTION = """\
# A plan to fill in. Size it with: dimension size THIS_FILE
# Give every quantity its unit. Remove the # from a field to use it.
"""
_DEMAND = """\
# In a network, give each link its from and to, and add the traffic to route over them:
# [[demand]]
# from = "Leeds"
# to = "York"
# load = { web = "100 Mb/s" }
"""


def write_template(path: str | PathLike[str]) -> None:
    """Write an example plan as .xlsx or .toml, with help on every field. Never overwrites."""
    path = Path(path)
    check_destination(path, suffixes=(".xlsx", ".toml"))
    if path.exists():
        raise OutputError(f"{path}: exists already, and may be a filled-in plan; give another name")
    if path.suffix.lower() == ".xlsx":
        from reports.workbook import write_workbook

        write_workbook(
            path,
            plan_sheets(
                _example(), to_fill_in={"load", *(n for p in get_args(Part) for n in fields_of(p))}
            ),
        )
    else:
        with replacing(path) as file:
            file.write("\n".join(_toml(_example())).encode())


def _example() -> Plan:
    return Plan(
        services=[catalogue()[name] for name in ("voice", "video", "web")],
        links=[
            Link(
                name="leeds-york",
                capacity="1 Gb/s",
                load={"voice": "300 Erl", "video": "40 Erl", "web": "420 Mb/s"},
                growth="25%",
            ),
            Link(name="york-hull", capacity="100 Mb/s", load={"web": "40 Mb/s"}, growth="20%"),
            Link(name="selby cabinet", capacity="1 Gb/s", subscribers=400, growth="15%"),
        ],
    )


def _toml(plan: Plan) -> Iterator[str]:
    """The lines of the file. The first record of each kind lists the fields it leaves out."""
    yield _INTRODUCTION
    yield from (_unused(name, declared) for name, declared in fields_of("setting").items())
    explained: set[type[Record]] = set()
    for record in (*plan.services, *plan.links):
        is_link = isinstance(record, Link)
        yield "\n[[link]]" if is_link else f"\n[service.{record.name}]"
        fields = declarations(type(record))
        used = given(record) | {"kind"} if is_link else given(record) - {"name"} | {"kind"}
        for name in [*fields_of(record.part), "load"]:
            if name in used and name in fields:
                line = f"{name} = {_literal(getattr(record, name))}"
                yield line if type(record) in explained else _remarked(line, fields[name].meaning)
        if type(record) not in explained:
            unused = (n for n in fields_of(record.part) if n in fields and n not in {"name", *used})
            yield from (_unused(name, fields[name]) for name in unused)
        explained.add(type(record))
    yield "\n" + _DEMAND


def _unused(name: str, declared: Declaration) -> str:
    example = default_text(declared) or getattr(declared.holds, "example", "")
    if declared.holds in (int, float):
        line = f"# {name} = {example or 2}"
    else:
        line = f"# {name} = {_literal(example)}"
    choices = f": {', '.join(declared.choices)}" if declared.choices else ""
    return _remarked(line, declared.meaning + choices)


def _remarked(line: str, remark: str) -> str:
    """A line with a remark in a column to its right."""
    first, *rest = textwrap.wrap(remark, 62)
    lines = [f"{line:35} # {first}"] if len(line) <= 35 else [line, f"{'':35} # {first}"]
    return "\n".join(lines + [f"{'':35} # {more}" for more in rest])


def _literal(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_literal(each)}" for key, each in value.items()) + " }"
    return f"{value:g}" if type(value) is float else json.dumps(str(value))
