import math
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from reports import Column, Table, Unit, write_workbook
from reports.pages import Chart, Figure, Page
from reports.workbook import book

RATE = (Unit("Mb/s", 1e6), Unit("Gb/s", 1e9))
NAMES = ["=1+1", "{=A1}", "@x", "007", "http://example.com", "<r><t>x</r>", "a\x1bb", "A!$B$1"]


@pytest.fixture
def written(tmp_path):
    def write(*sheets):
        write_workbook(tmp_path / "a.xlsx", sheets)
        return openpyxl.load_workbook(tmp_path / "a.xlsx")

    return write


def test_a_table_has_real_numbers_under_one_unit_and_is_ready_to_use(written):
    columns = [
        Column("Link", choices=("a", "b"), note="Its name"),
        Column("Load", units=RATE),
        Column("Port", units=RATE),
        Column("Blocking", "percent"),
        Column("When"),
    ]
    rows = [["a", 2.5e6, 1e9, 0.0098, date(2030, 1, 1)], ["b" * 30, math.inf, 1e10, None, None]]
    sheet = written(Table("links", columns, rows, alarms={1}))["links"]
    assert list(sheet.values) == [
        ("Link", "Load (Mb/s)", "Port (Mb/s)", "Blocking", "When"),
        ("a", 2.5, 1000, 0.0098, datetime(2030, 1, 1)),
        ("b" * 30, "unbounded", 10000, None, None),
    ]
    assert [sheet[at].number_format for at in ("B2", "C2")] == ["#,##0.0", "#,##0"]
    assert sheet["D2"].number_format.endswith("0.000%")
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", "A1:E3")
    assert sheet.column_dimensions["A"].width > 30
    assert [sheet[at].fill.fill_type for at in ("D2", "D3")] == [None, "solid"]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet["A1"].comment.text == "Its name"
    assert sheet.data_validations.dataValidation[0].formula1 == '"a,b"'


def test_text_is_never_a_formula_a_number_or_a_link(written):
    table = Table(NAMES[-1], [Column("Link"), Column("=2+2")], [[name, 1.0] for name in NAMES])
    page = Page("Page", "=3+3", ["=4+4", table, (Chart("bars", table, Column("y")),)])
    workbook = written(Table("data", table.columns, table.rows), page)
    assert [unescape(cell.value) for cell in workbook["data"]["A"][1:]] == NAMES
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert workbook["Page"]._charts[0].title.tx.strRef.f == "'Chart data'!$A$1"


@pytest.mark.parametrize(
    ("kind", "tag"), [("bars", "barChart"), ("lines", "lineChart"), ("curves", "scatterChart")]
)
def test_a_chart_is_native_and_refers_to_its_numbers(written, kind, tag, tmp_path):
    table = Table("Title", [*map(Column, "xyz")], [[1.0, 2e9, 5e9], [2.0, 3e9, math.inf]])
    workbook = written(Page("Page", "", [(Chart(kind, table, Column("Rate", units=RATE)),)]))
    (chart,) = workbook["Page"]._charts
    assert chart.tagname == tag
    cells = [(s.val or s.yVal).numRef.f.partition("!")[2].replace("$", "") for s in chart.series]
    found = [[cell.value for (cell,) in workbook["Chart data"][place]] for place in cells]
    assert found == [[2, 3], [5, None]]
    assert b"Rate (Gb/s)" in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/charts/chart1.xml")


def test_a_figure_is_a_number_that_shows_its_unit(written):
    figures = (Figure(Column("Load", units=RATE), 52.36e9),)
    sheet = written(Page("Page", "Title", [figures], single=True))["Page"]
    assert (sheet["A2"].value, sheet["A2"].number_format) == (52.36, '#,##0.00 "Gb/s"')
    assert sheet["A3"].value == "Load"


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(written, monkeypatch):
    monkeypatch.setattr(book, "MOST_ROWS", 2)
    workbook = written(Table("rows", [Column("n")], [[n] for n in range(5)]))
    found = {sheet.title: [n for (n,) in sheet.values][1:] for sheet in workbook}
    assert found == {"rows": [0, 1], "rows 2": [2, 3], "rows 3": [4]}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.text(min_size=1), st.floats(-1e300, 1e300), st.integers(-(10**9), 10**9)),
        min_size=1,
    )
)
@example([(" <&>\r\n_x0041_\x00 ", 1e-300, 1), ("a", 1.0, 0)])
def test_any_text_and_number_reads_back_as_it_was(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("any") / "a.xlsx"
    write_workbook(path, [Table("t", [*map(Column, "abc")], rows, alarms={0})])
    sheet = CalamineWorkbook.from_path(path).get_sheet_by_name("t", load_merged_cells=False)
    _, *found = sheet.to_python()
    assert [row[0] for row in found] == [row[0] for row in rows]
    assert [row[1:] for row in found] == [pytest.approx(row[1:], rel=1e-15) for row in rows]


def test_a_long_table_has_all_its_rows_and_prints_only_the_first(written, tmp_path):
    table = Table("Title", [Column("n"), Column("half")], [[n, n / 2] for n in range(4100)])
    page = Page("Page", "", [(Chart("lines", table.with_rows(range(3)), Column("y")),)])
    workbook = written(page, table)
    assert list(workbook["Title"].values)[1:] == [tuple(row) for row in table.rows]
    assert workbook["Title"].print_area.endswith("$B$41")
    assert "first 40 of 4,100 rows" in workbook["Title"].oddHeader.left.text
    assert workbook["Page"]._charts[0].title.tx.strRef.strCache.pt[0].v == "Title"
    with zipfile.ZipFile(tmp_path / "a.xlsx") as parts:
        assert b'<dimension ref="A1:B4101"/>' in parts.read("xl/worksheets/sheet2.xml")


def test_only_an_untouched_workbook_of_the_same_kind_is_replaced_without_a_copy(tmp_path):
    path = tmp_path / "a.xlsx"
    report, other = (Table(name, [Column("n")], [[1]]) for name in ("Summary", "links"))
    assert write_workbook(path, [report]) is None
    assert write_workbook(path, [report, other]) is None

    edited = openpyxl.load_workbook(path)
    edited["links"]["A2"] = 2
    edited.save(path)
    before = path.read_bytes()
    assert write_workbook(path, [report]) == tmp_path / "a.old.xlsx"
    assert write_workbook(path, [other]) == tmp_path / "a.old-2.xlsx"
    assert (tmp_path / "a.old.xlsx").read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 3


def test_hidden_tables_come_after_the_others(tmp_path):
    shown, kept = (Table(name, [Column("Key")], [[name]]) for name in ("shown", "kept"))
    write_workbook(tmp_path / "a.xlsx", [shown], hidden=[kept])
    sheets = openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets
    states = [(sheet.title, sheet.sheet_state, sheet["A2"].value) for sheet in sheets]
    assert states == [("shown", "visible", "shown"), ("kept", "hidden", "kept")]
