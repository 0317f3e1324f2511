"""The page in a real browser, and the same figures and tables in a notebook."""

import math
import re
from itertools import combinations, pairwise

import pytest

import dimension
from dimension import Demand, Elastic, Link, Plan

SIDES = (("left", "right"), ("top", "bottom"))
WEB = Elastic(name="web", size="1 Mb", max_sojourn="0.5 s")
MARKUP = "</script><img src=x onerror=alert(1)><b>$a$ &amp; {{ 7*7 }}"


def triangle(**settings):
    """Two paths from A to B; the long one is too small. A link and a node have markup as names."""
    links = [
        Link(name="direct", from_="A", to="B", capacity="100 Mb/s", extra={"site": MARKUP}),
        Link(name=MARKUP, from_="A", to=MARKUP, capacity="10 Mb/s"),
        Link(name="onward", from_=MARKUP, to="B", capacity="1 Gb/s"),
    ]
    demands = [Demand(from_="A", to="B", load={"web": "20 Mb/s"})]
    return Plan(services=[WEB], links=links, demands=demands, failures="links", **settings)


def names(page):
    return page.locator("tr.opens th").all_text_contents()


def test_a_network_has_a_map_and_a_table_whose_controls_work_and_text_stays_text(opened):
    with opened(dimension.check(triangle(variation="20%"))) as page:
        assert page.inner_text("h2.lead").startswith("1 of 3 links misses a target")
        assert names(page) == [MARKUP, "direct", "onward"]
        page.click("tr.opens")
        assert page.text_content(".details h3") == MARKUP

        page.click("th:has-text('Installed')")
        page.click("th:has-text('Installed')")
        assert names(page) == ["onward", "direct", MARKUP]  # by size, and not as text
        page.fill("input[type=search]", "ONW")
        assert names(page) == ["onward"]
        assert page.text_content(".details h3") == "onward"
        assert page.locator(".details .js-plotly-plot").count() == 1

        page.select_option("select", "direct")
        assert f"It overloads {MARKUP}." in page.text_content("figure [role=status]")
        drawn = page.eval_on_selector(".map", "map => map.data.map(t => [t.name, t.x.length])")
        assert drawn[-4:-2] == [["Down", 4], ["Overloaded", 4]]

        assert "It is the worst case for" in page.text_content("figure [role=status]")
        middle = page.locator(".map .trace").nth(-2).locator(".point").first
        middle.hover(force=True)
        assert MARKUP in page.text_content(".map .hovertext")
        middle.click(force=True)
        page.wait_for_selector(".details h3:has-text('onerror')")
        assert page.locator("main img").count() == 0


def test_the_map_shows_each_links_use_when_intact_and_under_a_failure(opened, pytestconfig):
    plan = dimension.read_plan(pytestconfig.rootpath / "data/counters.csv", failures="links")
    result = dimension.check(plan)
    loads = result.failure_loads.set_index(["failure", "link"]).utilisation

    def drawn(name):
        traces = page.eval_on_selector(".map", "map => map.data")
        return len(next(trace for trace in traces if trace.get("name") == name)["x"]) // 4

    def labels():
        return sorted(page.locator(".annotation-text", has_text="%").all_text_contents())

    with opened(result) as page:
        page.select_option("select", "none")
        assert labels() == sorted(f"{used:.0%}" for used in result.links.intact_utilisation)
        assert drawn("Overloaded") == drawn("Down") == 0
        page.select_option("select", "Leeds-York")
        assert labels() == sorted(f"{used:.0%}" for used in loads["Leeds-York"])
        assert drawn("Overloaded") == drawn("Down") == 1
        assert drawn("At its worst") == (result.links.failure == "Leeds-York").sum() > 1


@pytest.mark.parametrize("on_phone", [False, True])
def test_the_labels_of_a_crowded_map_are_apart_or_said_to_be_hidden(opened, on_phone):
    """Sixteen towns lie close together, and one far off."""
    places = {f"Town {n}": (n % 4 + n / 9, n // 4) for n in range(16)} | {"Far": (14, 9)}
    ends = [*pairwise(places), ("Far", "Town 0")]
    links = [Link(from_=a, to=b, capacity="1 Gb/s") for a, b in ends]
    demands = [Demand(from_="Town 0", to="Town 7", load={"web": "20 Mb/s"})]
    plan = Plan(links=links, demands=demands, failures="links", coordinates=places)

    def count_labels():
        measure = "all => all.map((each) => each.getBoundingClientRect().toJSON())"
        boxes = page.locator(".annotation-text").evaluate_all(measure)
        for a, b in combinations(boxes, 2):
            gaps = (max(a[low] - b[high], b[low] - a[high]) for low, high in SIDES)
            assert max(gaps) >= 0
        hidden = re.search(r"no room for (\d+)", page.inner_text("figure:has(.map)"))
        return len(boxes), int(hidden[1]) if hidden else 0

    with opened(dimension.check(plan), on_phone=on_phone) as page:
        shown, hidden = count_labels()
        assert shown + hidden == 17 and (on_phone or not hidden)
        page.select_option("select", "none")
        assert sum(count_labels()) == 34
        whole = page.eval_on_selector(".map", "map => map.layout.xaxis.range")
        page.click("text=Zoom in")
        page.press(".map", "ArrowLeft")
        low, high = page.eval_on_selector(".map", "map => map.layout.xaxis.range")
        assert high - low == pytest.approx(0.6 * (whole[1] - whole[0]), rel=0.02)
        assert low + high < sum(whole)
        page.click("text=Whole map")
        assert sum(count_labels()) == 34


def test_a_forecast_has_its_budget_and_each_links_years_and_curve(opened, budgeted):
    with opened(budgeted) as page:
        assert "1,900" in page.inner_text(".tiles")
        spend = page.eval_on_selector(".js-plotly-plot", "plot => plot.data[0].y")
        assert spend == [1000, 0, 900]
        page.click("tr.opens")
        titles = page.locator(".details figcaption").all_text_contents()
        assert titles == ["soon: load and capacity", "soon: web transfer time"]


def test_a_replay_has_each_links_measured_days(opened, replayed):
    with opened(replayed) as page:
        page.click("tr.opens")
        peaks, missed, *_ = page.eval_on_selector(".details .js-plotly-plot", "p => p.data")
        assert (peaks["x"][0], peaks["y"]) == ("2030-01-01", [5, 5, 9, 5])
        assert missed["y"] == [None, None, 9, None]


def test_every_question_has_a_page(answered, question, tmp_path):
    answered(question).to_html(tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert repr(answered(question)).split(".")[0] in text
    assert "[red]swamped" in text


def test_only_the_most_urgent_links_get_a_curve_and_the_others_say_so(
    budgeted, tmp_path, monkeypatch
):
    monkeypatch.setattr("dimension.report.render.page._MOST_CURVES", 1)
    budgeted.to_html(tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert ("soon: web transfer" in text, "later: web transfer" in text) == (True, False)
    assert "Only the most urgent links have a chart" in text


def test_plot_gives_the_figures_of_the_plan_or_of_one_link(budgeted):
    assert budgeted.plot()[0].data[0].y == (1000, 0, 900)
    years, curve = budgeted.plot("later")
    assert years.layout.title.text == "later: load and capacity"
    times = [1000 / (capacity - 1.65) for capacity in curve.data[0].x]  # M/M/1, in ms
    assert curve.data[0].y == pytest.approx(times, rel=1e-3)


def test_the_map_keeps_the_coordinates_given_and_places_the_other_nodes():
    plan = triangle(coordinates={"A": (179.0, 60.0), "B": (-179.0, 60.0)})
    nodes = dimension.size(plan).plot()[0].data[-1]
    places = dict(zip(nodes.hovertext, zip(nodes.x, nodes.y, strict=True), strict=True))
    assert math.dist(places["A"], places["B"]) == pytest.approx(1)  # two degrees, at 60 north
    assert len(set(places.values())) == 3


def test_a_notebook_gets_a_table_in_which_text_stays_text():
    html = dimension.check(triangle())._repr_html_()
    assert html.count("<tr") == 4
    assert "&lt;/script&gt;&lt;img" in html
    assert "<img" not in html
