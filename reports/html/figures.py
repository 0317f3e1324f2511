"""Charts and maps in plotly's terms: plain dictionaries for a page, and figures for a notebook."""

import html
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeAlias

from reports.colours import BAND_OPACITY, INK, MUTED, RULE
from reports.pages import Chart, Map
from reports.readable import label, numbers_in, printable, readable, shared_unit
from reports.tables import Column, Value

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Spec: TypeAlias = dict[str, Any]
Point: TypeAlias = tuple[float, float]

_SHARES = ("percent", "share", "change", "growth", "error")
_HOVER_FORMAT = ",.4~r"
_MOST_NAMED_NODES = 60
_MANY_EDGES = 400  # which are drawn finer
_BEND = 0.08  # of its length, by which a parallel edge stands clear of the one before
_LOOK: Spec = {
    "font": {"family": "system-ui, Arial, sans-serif", "size": 12, "color": MUTED},
    "margin": {"l": 10, "r": 16, "t": 10, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    "showlegend": True,
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
}
_AXIS: Spec = {"automargin": True, "ticklabelstandoff": 4, "gridcolor": RULE, "zerolinecolor": RULE}


class Figures(list["Figure"]):
    """A list of plotly figures, all of which a notebook shows."""

    def show(self) -> None:
        """Show each figure."""
        for figure in self:
            figure.show()

    _ipython_display_ = show

    def __repr__(self) -> str:
        return f"<Figures: {[figure.layout.title.text for figure in self]}>"


def figures(drawings: Iterable[Chart | Map]) -> Figures:
    """A figure for each, under its title."""
    from plotly.graph_objects import Figure

    made = Figures()
    for drawing in drawings:
        if isinstance(drawing, Map):
            title, spec = drawing.title, map_spec(drawing)
        else:
            title, spec = drawing.table.name, chart_spec(drawing)
        figure = Figure(spec["data"], spec["layout"] | {"template": "none"})
        heading = {"text": plain_text(title), "x": 0.01, "y": 0.98, "yanchor": "top"}
        figure.update_layout(title=heading, margin_t=70, height=spec["layout"]["height"] + 60)
        made.append(figure)
    return made


def plain_text(text: str) -> str:
    """Text in which plotly finds no markup or formula.

    >>> plain_text("<b>$1</b>")
    '&lt;b&gt;&#36;1&lt;/b&gt;'
    """
    return html.escape(printable(text), quote=False).replace("$", "&#36;")


def chart_spec(chart: Chart) -> Spec:
    """The figure of a chart, without its title."""
    table, is_bars = chart.table, chart.kind == "bars"
    divisor, axis = _choose_scale(chart.axis, [value for row in table.rows for value in row[1:]])
    axis |= {"type": "log", "dtick": 1} if chart.logarithmic else {"rangemode": "tozero"}
    axis["title"]["text"] += ", log scale" * chart.logarithmic
    places, base = _base_axis(chart)
    along, across = ("y", "x") if is_bars else ("x", "y")
    traces: list[Spec] = []
    for at in range(1, len(table.columns)):
        values = _rescale(table.values(at), divisor)
        if not chart.band or at not in chart.band:
            traces.append({along: places, across: values, **_series_look(chart, at)})
        elif at == chart.band[1]:
            lows = _rescale(table.values(chart.band[0]), divisor)
            traces += _band(chart, at, places, lows, values)
    if chart.is_timeline:
        axis["hoverformat"] = _HOVER_FORMAT
    bars = len(table.rows) * (10 * len(table.columns) + 2)
    layout = _LOOK | {
        f"{along}axis": _AXIS | base,
        f"{across}axis": _AXIS | axis,
        "height": max(110 + bars, 180) if is_bars else 320,
        "hovermode": "closest" if is_bars else "x unified",
    }
    return {"data": traces, "layout": layout}


def map_spec(network: Map) -> Spec:
    """The figure of a map, without its title: each level's edges, their middles, then the nodes."""
    paths, fineness = edge_paths(network), 0.4 if len(network.edges) > _MANY_EDGES else 1.0
    traces: list[Spec] = []
    for level in network.levels:
        own = [path for edge, path in zip(network.edges, paths, strict=True) if edge.level == level]
        line = {"color": level.colour, "width": level.width * fineness}
        if points := [point for path in own for point in (*path, (None, None))]:
            look = {"mode": "lines", "line": line, "hoverinfo": "skip"}
            traces.append(_scatter(points) | look | {"name": plain_text(level.label)})
    marks = {"mode": "markers", "hoverinfo": "text", "showlegend": False}
    middles = _scatter([path[1] for path in paths]) | marks
    middles["hovertext"] = [
        f"<b>{plain_text(edge.name)}</b><br>{plain_text(edge.text)}" for edge in network.edges
    ]
    middles["marker"] = {
        "size": 5 * fineness,
        "color": [edge.level.colour for edge in network.edges],
    }
    names = [plain_text(label(name)) for name in network.places]
    nodes = _scatter([_round_point(*place) for place in network.places.values()]) | marks
    nodes |= {"hovertext": names, "marker": {"size": 5 * fineness, "color": INK}}
    if len(names) <= _MOST_NAMED_NODES:
        nodes |= {"mode": "markers+text", "text": names, "textposition": "top center"}
        font = {"color": INK, "size": 11, "shadow": "auto"}  # a halo, against the lines
        nodes |= {"marker": {"size": 8, "color": INK}, "textfont": font}
    axes = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    layout = _LOOK | axes | {"height": 680 if len(names) > 15 else 400, "hovermode": "closest"}
    return {"data": [*traces, middles, nodes], "layout": layout}


def edge_paths(network: Map) -> list[tuple[Point, Point, Point]]:
    """The start, middle and end of each edge. Parallel edges bend apart."""
    seen: Counter[tuple[str, ...]] = Counter()
    paths = []
    for edge in network.edges:
        ends = tuple(sorted((edge.start, edge.end)))
        (x0, y0), (x1, y1) = (network.places[end] for end in ends)
        bend = _BEND * math.ceil(seen[ends] / 2) * (-1) ** seen[ends]
        seen[ends] += 1
        middle = _round_point((x0 + x1) / 2 + bend * (y1 - y0), (y0 + y1) / 2 - bend * (x1 - x0))
        paths.append((_round_point(x0, y0), middle, _round_point(x1, y1)))
    return paths


def _round_point(x: float, y: float) -> Point:
    return float(f"{x:.7g}"), float(f"{y:.7g}")


def _scatter(points: Sequence[tuple[Value, float | None]]) -> Spec:
    return {"type": "scatter", "x": [x for x, _ in points], "y": [y for _, y in points]}


def _choose_scale(column: Column, values: Sequence[Value]) -> tuple[float, Spec]:
    """What to divide these values by, and the axis that then shows them."""
    name, divisor = shared_unit(column.units, values)
    title = plain_text(f"{column.title} ({name})" if name else column.title)
    if column.style in _SHARES:
        return 0.01, {"title": {"text": title}, "ticksuffix": "%"}
    return divisor, {"title": {"text": title}, "tickformat": ",~r"}


def _rescale(values: Sequence[Value], divisor: float) -> list[float | None]:
    found = (numbers_in([value]) for value in values)
    return [float(f"{number[0] / divisor:.6g}") if number else None for number in found]


def _base_axis(chart: Chart) -> tuple[Sequence[Value], Spec]:
    """The places of the rows along the first axis, and that axis."""
    column, values = chart.table.columns[0], chart.table.values(0)
    if chart.kind == "curves":
        divisor, axis = _choose_scale(column, values)
        return _rescale(values, divisor), axis
    if column.style == "day":
        days = [value.isoformat() if isinstance(value, date) else None for value in values]
        return days, {"type": "date", "showgrid": False}
    labels = [plain_text(label(readable(value, column))) for value in values]
    if chart.is_timeline:
        return labels, {"type": "category", "showgrid": False, "dtick": chart.label_interval}
    if chart.kind != "bars":
        return labels, {"type": "category", "showgrid": False}
    places = list(range(len(labels)))  # for two shortened labels may be the same
    ticks = {"tickvals": places, "ticktext": labels}
    return places, ticks | {"autorange": "reversed", "showgrid": False, "zeroline": False}


def _series_look(chart: Chart, position: int) -> Spec:
    colour = chart.colour(position)
    series: Spec = {"name": plain_text(chart.table.columns[position].title)}
    if chart.kind in ("bars", "columns"):
        way = {"orientation": "h", "hoverinfo": "x+name"} if chart.kind == "bars" else {}
        return series | way | {"type": "bar", "marker": {"color": colour}}
    series["type"] = "scatter"
    if position in chart.dots:
        marker = {"color": colour, "size": 6 if chart.is_dense else 9}
        return series | {"mode": "markers", "marker": marker}
    is_guide = position >= len(chart.table.columns) - chart.guides
    line = {"color": colour, "width": 1.5 if is_guide or chart.is_dense else 2.5}
    line["dash"] = "dash" if is_guide else "solid"
    if position in chart.steps:
        line["shape"] = "hv"
    series |= {"mode": "lines", "line": line}
    if lone := chart.lone_rows(position):
        sizes = [6 * (at in lone) for at in range(len(chart.table.rows))]
        dots = {"color": colour, "size": sizes, "opacity": 1, "line": {"width": 0}}
        series |= {"mode": "lines+markers", "marker": dots}
    return series


def _band(
    chart: Chart,
    position: int,
    places: Sequence[Value],
    lows: Sequence[float | None],
    highs: Sequence[float | None],
) -> list[Spec]:
    """The area, with an outline for each run between gaps, and an unseen line for its tooltip."""
    tops = [None if low is None else high for low, high in zip(lows, highs, strict=True)]
    outline: list[tuple[Value, float | None]] = []
    for is_gap, rows in groupby(range(len(places)), lambda at: tops[at] is None):
        if not is_gap:
            run = list(rows)
            outline += [(places[at], tops[at]) for at in run]
            outline += [*((places[at], lows[at]) for at in reversed(run)), (None, None)]
    red, green, blue = bytes.fromhex(chart.colour(position)[1:])
    shade = f"rgba({red},{green},{blue},{BAND_OPACITY})"
    name = plain_text(chart.table.columns[position].title)
    suffix = "%" if chart.axis.style in _SHARES else ""
    both = {"name": name, "legendgroup": "band", "mode": "lines", "line": {"width": 0}}
    area = {"fill": "toself", "fillcolor": shade, "hoverinfo": "skip"}
    tooltip = {
        "type": "scatter",
        "x": places,
        "y": tops,
        "customdata": lows,
        "hovertemplate": f"%{{customdata:{_HOVER_FORMAT}}}{suffix} to %{{y}}",
        "showlegend": False,
    }
    return [_scatter(outline) | both | area, both | tooltip]
