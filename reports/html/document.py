"""The HTML file, which holds its style, its scripts and its data, and asks for nothing else."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports import colours
from reports.destination import Destination, replacing
from reports.html.figures import Spec, chart_spec, edge_paths, map_spec, plain_text
from reports.pages import Block, Chart, Explorer, Figure, Heading, Map
from reports.readable import is_numeric, printable, readable
from reports.tables import Column, Table, Value

#: The characters that the charts of an explorer's rows may take, so that a page can be mailed.
_CHART_ROOM = 2_500_000
_NO_ROOM = "This link's charts are left out, to keep the page small enough to mail."


def write_html(
    path: Destination, title: str, subtitle: str, blocks: Iterable[Block | Explorer | Map]
) -> None:
    """Write the page to a file or a binary stream, whole or not at all.

    Its words and figures can be read with no script; the rest needs one.
    """
    from plotly.offline import get_plotlyjs

    title, subtitle = printable(title), printable(subtitle)
    text = _render("page.html", blocks, title=title, subtitle=subtitle, plotly=get_plotlyjs())
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def html_fragment(blocks: Iterable[Block]) -> str:
    """Paragraphs, headings and tables with no script, as a notebook shows them."""
    return _render("fragment.html", blocks)


def _render(name: str, blocks: Iterable[Block | Explorer | Map], **values: str) -> str:
    """Fill a template with the blocks' `parts`, and the `data` of those that a script draws."""
    content = Content()
    parts = [content.of(block) for block in blocks if block]
    drawn = [part if part["kind"] in ("table", "charts", "map") else None for part in parts]
    data = {"parts": drawn, "shared": content.shared}
    return _templates().get_template(name).render(parts=parts, data=data, colours=colours, **values)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    options = {"separators": (",", ":"), "ensure_ascii": False, "allow_nan": False}
    environment.policies["json.dumps_kwargs"] = options
    return environment


class Content:
    """Turns blocks into dictionaries that have a `kind`. These refer by position to `shared`."""

    def __init__(self) -> None:
        self.shared: list[object] = []
        self._positions: dict[str, int] = {}
        self._chart_size = 0

    def of(self, block: Block | Explorer | Map) -> Spec:
        """The data of one block."""
        if isinstance(block, str):
            return {"kind": "text", "text": printable(block)}
        if isinstance(block, Heading):
            return {"kind": "heading", "text": printable(block.text)}
        if isinstance(block, Table):
            return self._table(block, sortable=True)
        if isinstance(block, Explorer):
            details = [self._details(blocks) for blocks in block.details]
            keywords = [list(map(printable, texts)) for texts in block.keywords]
            return self._table(block.table, sortable=True) | {
                "details": details,
                "keywords": keywords,
            }
        if isinstance(block, Map):
            return self._map(block)
        if figures := [part for part in block if isinstance(part, Figure)]:
            return {"kind": "figures", "figures": list(map(_figure, figures))}
        return {"kind": "charts", "charts": [self._chart(c) for c in block if isinstance(c, Chart)]}

    def _details(self, blocks: Sequence[Block]) -> list[object]:
        """The blocks of one row. A paragraph is just its text, or the position of that."""
        found: list[object] = []
        for block in filter(None, blocks):
            if isinstance(block, tuple) and self._chart_size > _CHART_ROOM:
                block = _NO_ROOM
            if isinstance(block, str):
                found.append(self._share(printable(block)))
            else:
                found.append(self._table(block) if isinstance(block, Table) else self.of(block))
        return found

    def _share(self, value: object) -> int:
        key = repr(value)
        if key not in self._positions:
            self._positions[key] = len(self.shared)
            self.shared.append(value)
        return self._positions[key]

    def _table(self, table: Table, *, sortable: bool = False) -> Spec:
        counts = Counter(column.title for column in table.columns)
        columns = [
            {
                "title": printable(_name_column(column, is_repeated=counts[column.title] > 1)),
                "note": column.note,
                "numeric": is_numeric(column, table.values(at)),
            }
            for at, column in enumerate(table.columns)
        ]
        rows = [
            [printable(text) for text in map(readable, row, table.columns)] for row in table.rows
        ]
        data: Spec = {"kind": "table", "name": printable(table.name), "keys": table.keys}
        data |= {"columns": self._share(columns), "rows": rows}
        if table.alarms:
            data["alarms"] = sorted(table.alarms)
        if sortable:
            data["ranks"] = [_ranks(table.values(at)) for at in range(len(columns))]
        return data

    def _chart(self, chart: Chart) -> list[object]:
        """The title, the layout, and the look and the numbers of each series."""
        spec, before = chart_spec(chart), len(self.shared)
        series = []
        for trace in spec["data"]:
            x, y = trace.pop("x"), trace.pop("y")
            series.append([self._share(trace), self._share(x), self._share(y)])
        found = [printable(chart.table.name), self._share(spec["layout"]), series]
        self._chart_size += len(json.dumps([found, self.shared[before:]], separators=(",", ":")))
        return found

    def _map(self, network: Map) -> Spec:
        places = {edge.name: at for at, edge in enumerate(network.edges)}
        scenarios = [
            {
                "name": printable(scenario.name),
                "text": printable(scenario.text),
                "down": [places[name] for name in scenario.down if name in places],
                "hits": [places[name] for name in scenario.hits if name in places],
                "marks": [places[name] for name in scenario.marks if name in places],
                "labels": [plain_text(scenario.labels.get(name, "")) for name in places],
            }
            for scenario in network.scenarios
        ]
        return {
            "kind": "map",
            "title": printable(network.title),
            "figure": map_spec(network),
            "names": [printable(edge.name) for edge in network.edges],
            "paths": edge_paths(network),
            "scenarios": scenarios,
            "prompt": network.prompt,
            "unchosen": network.unchosen,
            "legend": list(map(plain_text, network.legend)),
        }


def _name_column(column: Column, *, is_repeated: bool) -> str:
    """Its title; with its one unit, where that is all that tells it from another."""
    is_told = is_repeated and len(column.units) == 1
    return f"{column.title} ({column.units[0].name})" if is_told else column.title


def _figure(figure: Figure) -> Spec:
    value = readable(figure.value, figure.column)
    return {"title": figure.column.title, "value": printable(value), "alarm": figure.alarm}


def _ranks(values: Sequence[Value]) -> list[int | None] | None:
    """Each number's or date's place in rising order; None for a column that sorts as its text."""
    keys = [_sort_key(value) for value in values]
    places = {key: at for at, key in enumerate(sorted({key for key in keys if key is not None}))}
    return [None if key is None else places[key] for key in keys] if places else None


def _sort_key(value: Value) -> float | None:
    if isinstance(value, date):
        return value.toordinal()
    return None if value is None or isinstance(value, str) or math.isnan(value) else value
