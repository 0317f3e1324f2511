import io
from dataclasses import replace
from datetime import date
from zipfile import ZipFile

import pytest

from reports import Column, Table, write_workbook
from reports.colours import GUIDES, SERIES
from reports.html.figures import chart_spec, figures
from reports.pages import Chart, Page
from reports.workbook.timeline import plotted_table, rows_per_row

TITLES = ("Month", "Measured", "Load", "Low", "<b>Range", "Capacity", "With upgrades")
ROWS = [
    (date(2030, 1, 1), 1.0, None, None, None, 5.0, None),
    (date(2030, 2, 1), None, None, None, None, 5.0, None),
    (date(2030, 3, 1), 2.0, None, None, None, 5.0, None),
    (date(2030, 4, 1), 3.0, 3.0, 2.0, 4.0, 5.0, 5.0),
    (date(2030, 5, 1), None, 4.0, 3.0, 7.0, 5.0, 9.0),
]


def timeline(rows=ROWS):
    table = Table("Title", [*map(Column, TITLES)], rows)
    return Chart("lines", table, Column("Traffic"), guides=1, band=(3, 4), steps=(5, 6))


def chart_xml(chart):
    write_workbook(stream := io.BytesIO(), [Page("Page", "", [(chart,)])])
    return ZipFile(stream).read("xl/charts/chart1.xml").decode()


def test_a_band_has_the_colour_of_the_series_before_it():
    colours = [timeline().colour(at) for at in range(1, 7)]
    assert colours == [SERIES[0], *[SERIES[1]] * 3, SERIES[2], GUIDES[0]]


@pytest.mark.parametrize("change", [{"kind": "bars"}, {"band": (1, 2)}, {"band": (3, 7)}])
def test_a_band_that_cannot_be_drawn_is_refused(change):
    with pytest.raises(ValueError, match="band"):
        replace(timeline(), **change)


def test_a_figure_has_a_band_steps_gaps_and_a_dot_only_where_a_point_is_alone():
    (figure,) = figures([timeline()])
    measured, load, area, tooltip, capacity, upgrades = figure.data
    assert (measured.y, measured.marker.size) == ((1, None, 2, 3, None), (6, 0, 0, 0, 0))
    assert (load.mode, load.line.shape) == ("lines", None)
    assert (area.name, area.fill, area.y) == ("&lt;b&gt;Range", "toself", (4, 7, 3, 2, None))
    assert (tooltip.customdata[3:], tooltip.y[3:], tooltip.showlegend) == ((2, 3), (4, 7), False)
    assert (capacity.line.shape, upgrades.line.shape, upgrades.line.dash) == ("hv", "hv", "dash")


def test_a_band_does_not_bridge_a_gap():
    area = chart_spec(timeline([*ROWS[3:], ROWS[0], *ROWS[3:]]))["data"][2]
    assert area["y"] == [4, 7, 3, 2, None] * 2


def test_ten_years_have_a_label_every_other_year():
    chart = timeline([(f"Month {at}", *ROWS[3][1:]) for at in range(120)])
    assert chart_spec(chart)["layout"]["xaxis"]["dtick"] == 24
    labels = filter(None, plotted_table(chart).values(0))
    assert list(labels) == [f"Month {at}" for at in range(0, 120, 24)]


def test_a_workbook_holds_steps_level_and_stacks_the_band():
    table, parts = plotted_table(timeline()), rows_per_row(timeline())
    assert table.rows[0] == (*ROWS[0], 1.0)
    assert set(table.values(1)[1 : 2 * parts]) == {None}
    assert table.rows[3 * parts + parts // 2][1:] == pytest.approx((None, 3.5, 2.5, 3, 5, 5, None))
    assert table.values(6)[-2:] == [5, 9]
    assert table.rows[3 * parts - 1][3:5] == (2, None)


def test_a_workbook_names_the_band_once_and_marks_only_lone_points():
    areas, _, lines = chart_xml(timeline()).partition("<c:lineChart>")
    assert (areas.count("<c:ser>"), lines.count("<c:ser>"), lines.count('"circle"')) == (2, 5, 1)
    assert all(f'<c:legendEntry><c:idx val="{at}"/><c:delete' in lines for at in (0, 6))


@pytest.mark.parametrize("rows", [[], ROWS[:1], ROWS[3:4]])
def test_a_timeline_may_be_all_but_empty(rows):
    assert figures([timeline(rows)])
    assert chart_xml(timeline(rows))
