"""Native charts, and the sheet that holds their numbers."""

import math

from xlsxwriter import Workbook
from xlsxwriter.chart import Chart as Drawing
from xlsxwriter.worksheet import Worksheet

from reports.colours import BAND_OPACITY, INK, MUTED, RULE
from reports.pages import Chart
from reports.readable import LONGEST_LABEL, label, numbers_in, printable, readable
from reports.tables import Table, Value
from reports.workbook.cells import FONT, HEADER, Appearance, Formats, write_cell
from reports.workbook.timeline import plotted_table, rows_per_row

DATA_SHEET = "Chart data"

_TYPES = {
    "bars": {"type": "bar"},
    "columns": {"type": "column"},
    "lines": {"type": "line"},
    "curves": {"type": "scatter", "subtype": "straight"},
}
_TEXT = {"name": FONT, "size": 9, "color": MUTED, "bold": False}


class Charts:
    """Draws the charts of a workbook. They refer to its last sheet, which `write_data` fills.

    Titles and labels are references to cells too, so no text of a user's is taken for a formula.
    """

    def __init__(self, book: Workbook, formats: Formats) -> None:
        self._book, self._formats = book, formats
        self._drawn: list[tuple[int, Chart, Table, list[Appearance]]] = []
        self._free_row = 0

    def draw(self, chart: Chart, width: int, height: int) -> Drawing:
        """The chart at this size in pixels, ready to be put on a sheet."""
        table, top = chart.table, self._free_row
        values = [value for row in table.rows for value in row[1:]]
        base = Appearance.of(table.columns[0], table.values(0))
        axis = Appearance.of(chart.axis, values)
        if chart.is_timeline:
            table = plotted_table(chart)
        self._drawn.append((top, chart, table, [base, *[axis] * (len(table.columns) - 1)]))
        first, last = top + 3, top + 2 + len(table.rows)
        self._free_row = last + 2

        drawing = lines = self._book.add_chart(_TYPES[chart.kind])
        if chart.band:
            drawing = self._book.add_chart({"type": "area", "subtype": "stacked"})
            drawing.combine(lines)
        own = range(1, len(chart.table.columns))
        dotted = [at for at in own if chart.lone_rows(at)]
        looks = [_series_look(chart, at) for at in own]
        looks += [_dot_look(chart.colour(at), 4) for at in dotted]
        for at, look in enumerate(looks, 1):
            series = {
                "name": [DATA_SHEET, top + 2, at],
                "categories": [DATA_SHEET, first, 0, last, 0],
                "values": [DATA_SHEET, first, at, last, at],
            }
            (drawing if at in (chart.band or ()) else lines).add_series(series | look)
        # The legend counts the areas first. It leaves out the one below the band, and lone dots.
        unnamed = [*([0] if chart.band else []), *range(len(own), len(looks))]
        title_font = {"name": FONT, "size": 11, "color": INK, "bold": True}
        drawing.set_title({"name": [DATA_SHEET, top, 0], "name_font": title_font})
        drawing.set_legend({"position": "bottom", "font": _TEXT, "delete_series": unnamed})
        drawing.set_chartarea({"border": {"color": RULE}})
        drawing.set_size({"width": width, "height": height})
        drawing.show_blanks_as("span" if chart.kind == "curves" else "gap")
        base_axis, value_axis = _base_axis(chart, base), _value_axis(chart, axis, values)
        # XlsxWriter names the axes of a bar chart by where they lie, not by what they hold.
        drawing.set_x_axis(value_axis if chart.kind == "bars" else base_axis)
        drawing.set_y_axis(base_axis if chart.kind == "bars" else value_axis)
        return drawing

    def write_data(self) -> None:
        """Add a hidden sheet with the numbers of every chart drawn, if there are any."""
        if not self._drawn:
            return
        sheet = self._book.add_worksheet(DATA_SHEET)
        sheet.set_column(0, 0, LONGEST_LABEL + 4)
        sheet.set_column(1, max(len(shown) for *_, shown in self._drawn), 26)
        sheet.hide()  # so that it is not printed
        for drawn in self._drawn:
            self._write_block(sheet, *drawn)

    def _write_block(
        self, sheet: Worksheet, top: int, chart: Chart, table: Table, shown: list[Appearance]
    ) -> None:
        formats = self._formats
        title = formats.of({"bold": True, "font_color": INK})
        write_cell(sheet, top, 0, printable(table.name), title)
        write_cell(sheet, top + 1, 0, shown[-1].title, formats.of({"font_color": MUTED}))
        for at, (column, appearance) in enumerate(zip(table.columns, shown, strict=True)):
            heading = label(column.title) if at else appearance.title
            write_cell(sheet, top + 2, at, heading, formats.of(HEADER | appearance.alignment))
        for row, values in enumerate(table.rows, top + 3):
            for at, (value, appearance) in enumerate(zip(values, shown, strict=True)):
                if at or chart.kind == "curves":
                    plotted = numbers_in([value]) and (value or not chart.logarithmic)
                    value = value if plotted else None
                else:
                    value = label(readable(value, table.columns[0]))
                write_cell(sheet, row, at, value, formats.of(appearance.look), appearance.divisor)


def _series_look(chart: Chart, position: int) -> dict[str, object]:
    colour = chart.colour(position)
    solid = {"fill": {"color": colour}, "border": {"none": True}}
    if chart.kind in ("bars", "columns"):
        return {**solid, "gap": 60}
    if chart.band and position in chart.band:
        shade = {"color": colour, "transparency": round(100 * (1 - BAND_OPACITY))}
        return solid | {"fill": shade if position == chart.band[1] else {"none": True}}
    if position >= len(chart.table.columns) - chart.guides:
        return {"line": {"color": colour, "width": 1.25, "dash_type": "dash"}}
    if position in chart.dots:
        return _dot_look(colour, 5 if chart.is_dense else 8)
    return {"line": {"color": colour, "width": 1 if chart.is_dense else 2.25}}


def _dot_look(colour: str, size: int) -> dict[str, object]:
    point = {"fill": {"color": colour}, "border": {"none": True}, "type": "circle", "size": size}
    return {"line": {"none": True}, "marker": point, "fill": {"color": colour}}


def _base_axis(chart: Chart, shown: Appearance) -> dict[str, object]:
    axis: dict[str, object] = {"num_font": _TEXT, "line": {"color": RULE}, "label_position": "low"}
    if chart.kind == "bars":
        return axis | {"reverse": True, "crossing": "max", "interval_unit": 1}
    if chart.kind == "columns":
        return axis
    if chart.kind == "lines":
        every = chart.label_interval * rows_per_row(chart)
        if chart.is_timeline:
            axis["major_tick_mark"] = "none"
        return axis | {"interval_unit": every, "interval_tick": every}
    places = [number / shown.divisor for number in numbers_in(chart.table.values(0))]
    least, most = min(places, default=0.0), max(places, default=0.0)
    step = _round_step((most - least or abs(most) or 1.0) / 6)
    decimals = max(0, -math.floor(math.log10(step)))
    return axis | {
        "name": shown.title,
        "name_font": _TEXT,
        "min": step * math.floor(least / step),
        "max": step * (math.floor(most / step) + 1),
        "major_unit": step,
        "num_format": "#,##0" + ("." + "0" * decimals if decimals else ""),
    }


def _value_axis(chart: Chart, shown: Appearance, values: list[Value]) -> dict[str, object]:
    sizes = [number / shown.divisor for number in numbers_in(values)]
    number_format = "#,##0" if max(sizes, default=0) >= 1000 else "General"
    axis: dict[str, object] = {
        "name": shown.title,
        "name_font": _TEXT,
        "num_font": _TEXT,
        "num_format": "0%" if "%" in shown.number_format else number_format,
        "line": {"none": True},
        "major_gridlines": {"visible": True, "line": {"color": RULE, "width": 0.5}},
    }
    least = min((size for size in sizes if size > 0), default=1.0)
    if chart.logarithmic:
        start = 10.0 ** math.ceil(math.log10(least) - 1.2)
        scale = {"name": f"{shown.title}, logarithmic", "log_base": 10, "min": start}
        return axis | scale | ({"num_format": "General"} if start < 1 else {})
    return axis | ({"min": 0} if min(sizes, default=0) >= 0 else {})


def _round_step(rough: float) -> float:
    """The least of 1, 2 or 5 times a power of ten that is at least `rough`."""
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= rough)
