"""A plan as a prompt and a notebook show it."""

from collections.abc import Sequence

from dimension.plan.fields import Service, Settings
from dimension.plan.record import Record, declarations
from reports.pages import Block, Heading
from reports.readable import label
from reports.tables import Column, Table, Value

_MOST_NAMES = 5
_MOST_ROWS = 10


def in_a_line(services: Sequence[Service], links: int, demands: int) -> str:
    """As in ``<Plan: 12 links; services voice, web>``."""
    counts = {"link": links, "demand": demands}
    parts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count]
    names = [label(service.name) for service in services]
    if names[_MOST_NAMES:]:
        names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES:,} more"]
    return f"<Plan: {', '.join(parts)}; services {', '.join(names) or 'none'}>"


def as_html(settings: Settings, **parts: Sequence[Record]) -> str:
    """The first services, links and demands, with the fields that are not left to a default."""
    from reports.html.document import html_fragment

    blocks: list[Block] = []
    for title, records in parts.items():
        some = f": the first {_MOST_ROWS} of {len(records):,}" if records[_MOST_ROWS:] else ""
        blocks += [Heading(title.title() + some), _table(records[:_MOST_ROWS])] if records else []
    given = _given(settings, Settings)
    return html_fragment([*blocks, "; ".join(f"{name} {text}" for name, text in given.items())])


def _table(records: Sequence[Record]) -> Table:
    given = [_given(record, type(record)) for record in records]
    titles = list(dict.fromkeys(title for fields in given for title in fields))
    rows: list[list[Value]] = [list(map(fields.get, titles)) for fields in given]
    return Table("", list(map(Column, titles)), rows)


def _given(record: Record, kind: type[Record]) -> dict[str, str]:
    """The fields that differ from their defaults; each load and own column counts as a field."""
    found: dict[str, str] = {}
    for name, field in declarations(kind).items():
        value = getattr(record, field.attribute)
        if isinstance(value, dict):
            way = " (reverse)" if name == "reverse_load" else ""
            found |= {f"{key}{way}": str(each) for key, each in value.items()}
        elif name == "kind" or value != field.default:
            found[name] = str(value)
    return found
