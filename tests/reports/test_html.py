import io
import json
import math
import re

from hypothesis import example, given, settings
from hypothesis import strategies as st

from reports import Column, Table, Unit
from reports.html.document import Content, write_html
from reports.html.figures import chart_spec, edge_paths
from reports.pages import Chart, Edge, Explorer, Heading, Level, Map
from reports.readable import printable

RATE = Column("Rate", units=(Unit("Mb/s", 1e6), Unit("Gb/s", 1e9)))


def html_page(title, subtitle, blocks):
    write_html(stream := io.BytesIO(), title, subtitle, blocks)
    return stream.getvalue().decode()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.text(alphabet="<>/&!-'\"\\{}script \u2028é", min_size=1))
@example("</script><!--<script>")
def test_text_cannot_leave_the_data_or_become_markup(text):
    page = html_page(text, text, [Heading(text), Table("", [Column(text)], [[text]])])
    markup, data = re.match(r'(.*?)<script type="app[^>]*>(.*?)</script>', page, re.S).groups()
    assert json.loads(data)["parts"][1]["rows"] == [[printable(text, "utf-8")]]
    assert "<" not in data
    assert markup.count("<") == html_page("a", "a", [Heading("a"), Table("", [], [])]).partition(
        '<script type="app'
    )[0].count("<")


def test_numbers_sort_by_size_whatever_their_units():
    table = Table("", [RATE], [[2e9], [None], [math.inf], [900e6]])
    assert Content().of(table)["ranks"] == [[1, None, 2, 0]]


def test_a_chart_has_one_unit_and_gaps_where_there_is_no_number():
    table = Table("", [Column("Link"), Column("<b>")], [["a", 2e9], ["b", math.inf]])
    spec = chart_spec(Chart("bars", table, RATE))
    assert (spec["data"][0]["x"], spec["data"][0]["name"]) == ([2, None], "&lt;b&gt;")
    assert spec["layout"]["xaxis"]["title"]["text"] == "Rate (Gb/s)"


def test_charts_beyond_the_room_of_a_page_are_left_out_and_it_says_so(monkeypatch):
    monkeypatch.setattr("reports.html.document._CHART_ROOM", 1)
    table = Table("", [Column("x"), Column("y")], [["a", 1.0], ["b", 2.0]])
    content = Content()
    first, second = content.of(Explorer(table, [[(Chart("lines", table, RATE),)]] * 2))["details"]
    assert first[0]["kind"] == "charts"
    assert "left out" in content.shared[second[0]]


def test_parallel_edges_bend_apart():
    edges = [Edge(name, *ends, Level("", ""), "") for name, ends in enumerate(("ab", "ba", "ab"))]
    paths = edge_paths(Map("", {"a": (0, 0), "b": (1, 0)}, edges, []))
    assert sorted(middle for _, middle, _ in paths) == [(0.5, -0.08), (0.5, 0), (0.5, 0.08)]
