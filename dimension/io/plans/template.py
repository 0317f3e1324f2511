"""A plan to fill in, which sizes as it is."""

import textwrap
from collections.abc import Collection, Iterator
from os import PathLike
from pathlib import Path
from typing import get_args

from dimension.io.plans.headings import fields_of
from dimension.io.plans.toml import format_literal
from dimension.io.plans.writing import fields_for, plan_sheets
from dimension.plan.faults import Part
from dimension.plan.fields import Link, Service
from dimension.plan.plan import Plan, catalogue
from dimension.plan.record import Declaration, Record, declarations
from reports.destination import OutputError, check_destination, replacing

#: The fields that most plans need, some of them in one part only.
_SHORT = {
    *("name", "kind", "rate", "holding", "max_blocking", "size", "peak_rate", "max_sojourn"),
    *("capacity", "load", "variation", "service.growth", "link.growth", "link.growth_high"),
    *("risk", "max_utilisation", "setting.lead_time", "setting.season", "setting.as_of"),
    *("link", "month"),
}
_INTRODUCTION = """\
# A plan to fill in. Size it with: dimension size THIS_FILE
# Give every quantity its unit. Remove the # from a field to use it.
"""
_MORE = "# For every field, as for prices and networks: dimension template --full FILE\n"
_CHANGE = """\
# For forecasts, load that a link gains in some month or, with a minus sign, loses:
# [[change]]
# link = "leeds-york"
# month = "2030-09"
# load = { web = "200 Mb/s" }
"""
_NETWORK = """\
# In a network, give each link its from and to, and add the traffic to route over them:
# [[demand]]
# from = "Leeds"
# to = "York"
# load = { web = "100 Mb/s" }

# To place a node on the map:
# [node.Leeds]
# latitude = 53.8
# longitude = -1.55
"""
_LOADS = {"load": "", "reverse_load": '{ web = "80 Mb/s" }'}


def write_template(path: str | PathLike[str], *, full: bool = False) -> None:
    """Write an example plan as .xlsx or .toml, with help on its fields. Never overwrites.

    It has the few fields that most plans need or, if `full`, all of them.
    """
    path = Path(path)
    check_destination(path, suffixes=(".xlsx", ".toml"))
    if path.exists():
        raise OutputError(f"{path}: exists already, and may be a filled-in plan; give another name")
    every = {*_LOADS, *(name for part in get_args(Part) for name in fields_of(part))}
    plan, wanted = _example_plan(full), every if full else _SHORT
    if path.suffix.lower() == ".xlsx":
        from reports.workbook import write_workbook

        write_workbook(path, plan_sheets(plan, to_fill_in=wanted))
    else:
        lines = [*_toml_lines(plan, wanted), "", _CHANGE, _NETWORK if full else _MORE]
        with replacing(path) as file:
            file.write("\n".join(lines).encode())


def _example_plan(full: bool) -> Plan:
    loads = {"voice": "300 Erl", "video": "40 Erl", "web": "420 Mb/s"}
    york = Link(name="leeds-york", capacity="1 Gb/s", load=loads, variation="20%", growth="25%")
    web = {"web": "40 Mb/s"}
    hull = Link(name="york-hull", capacity="100 Mb/s", load=web, variation="30%", growth="20%")
    cabinet = Link(name="selby cabinet", capacity="1 Gb/s", variation="25%", growth="15%")
    traffic: dict[str, object] = {"load": {"video": "80 Erl", "web": "200 Mb/s"}}
    if full:
        traffic = {"subscribers": 400, "population": "infinite"}
    unused = {} if full else {"load_per_subscriber": None}
    return Plan(
        services=[catalogue()[name].model_copy(update=unused) for name in loads],
        links=[york, hull, cabinet.model_copy(update=traffic)],
        risk="5%",
        lead_time="3 months",
    )


def _toml_lines(plan: Plan, wanted: Collection[str]) -> Iterator[str]:
    """The lines of the file. The first record of each kind also lists the fields it leaves out."""
    yield _INTRODUCTION
    explained: set[type[Record]] = set()
    for record in (plan, *plan.services, *plan.links):
        fields = declarations(type(record))
        used = {name for name in record.model_fields_set if getattr(record, name) is not None}
        shown = fields_for(record.part, wanted) & fields.keys()
        names = [name for name in (*fields_of(record.part), *_LOADS) if name in shown]
        if isinstance(record, Link):
            yield "\n[[link]]"
        elif isinstance(record, Service):
            yield f"\n[service.{record.name}]"
            used.add("kind")
            names.remove("name")
        for name in (name for name in names if name in used):
            line = f"{name} = {format_literal(getattr(record, name))}"
            yield line if type(record) in explained else _add_remark(line, fields[name].meaning)
        if type(record) not in explained:
            yield from (_comment_out(name, fields[name]) for name in names if name not in used)
        explained.add(type(record))


def _comment_out(name: str, declared: Declaration) -> str:
    """A field that the example leaves out, as a comment with a typical value."""
    example = declared.example or declared.default_text
    literal = example if declared.holds in (int, float, bool) else format_literal(example)
    choices = f": {', '.join(declared.choices)}" if declared.choices else ""
    return _add_remark(f"# {name} = {_LOADS.get(name, literal)}", declared.meaning + choices)


def _add_remark(line: str, remark: str) -> str:
    """A line with a remark in a column to its right."""
    first, *rest = textwrap.wrap(remark, 62)
    lines = [f"{line:35} # {first}"] if len(line) <= 35 else [line, f"{'':35} # {first}"]
    return "\n".join(lines + [f"{'':35} # {more}" for more in rest])
