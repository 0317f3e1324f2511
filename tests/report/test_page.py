"""The page in a real browser, and the same figures and tables in a notebook."""

import math
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import dimension
from dimension import Demand, Elastic, Link, Plan

WEB = Elastic(name="web", size="1 Mb", max_sojourn="0.5 s")
MARKUP = "</script><img src=x onerror=alert(1)><b>$a$ &amp; {{ 7*7 }}"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the page needs playwright")
    with playwright.sync_playwright() as started:
        own = started.chromium.executable_path
        path = shutil.which("chromium") or shutil.which("chromium-browser") or own
        if not Path(path).exists():
            pytest.skip("the page is not tested in a browser: install Chromium")
        launched = started.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's page; it must raise no error or dialog, and ask for nothing but itself."""

    @contextmanager
    def open_page(result):
        result.to_html(path := tmp_path / "report.html")
        page, faults, requests = browser.new_page(), [], []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        assert (faults, requests) == ([], [path.as_uri()])
        page.close()

    return open_page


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
    return page.locator("tr[tabindex] td:first-child").all_text_contents()


def test_a_network_has_a_map_and_a_table_whose_controls_work_and_text_stays_text(opened):
    with opened(dimension.check(triangle(variation="20%"))) as page:
        assert page.inner_text("h2.lead").startswith("1 of 3 links misses a target")
        assert names(page) == [MARKUP, "direct", "onward"]
        assert page.text_content(".details h3") == MARKUP

        page.click("th:has-text('Installed')")
        page.click("th:has-text('Installed')")
        assert names(page) == ["onward", "direct", MARKUP]  # by size, and not as text
        page.fill("input[type=search]", "ONW")
        assert names(page) == ["onward"]
        page.click("tr[tabindex]")
        assert page.text_content(".details h3") == "onward"
        assert page.locator(".details .js-plotly-plot").count() == 1

        page.select_option("select", "direct")
        assert f"It overloads {MARKUP}." in page.text_content("figure [role=status]")
        drawn = page.eval_on_selector(".map", "map => map.data.map(t => [t.name, t.x.length])")
        assert drawn[-4:-2] == [["Down", 4], ["Overloaded", 4]]

        assert "It sets the size of" in page.text_content("figure [role=status]")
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
        return sorted(filter(None, page.eval_on_selector(".map", "map => map.data.at(-2).text")))

    with opened(result) as page:
        page.select_option("select", "none")
        assert labels() == sorted(f"{used:.0%}" for used in result.links.intact_utilisation)
        assert drawn("Overloaded") == drawn("Down") == 0
        page.select_option("select", "Leeds-York")
        assert labels() == sorted(f"{used:.0%}" for used in loads["Leeds-York"])
        assert drawn("Overloaded") == drawn("Down") == 1
        assert drawn("Sized for this failure") == (result.links.failure == "Leeds-York").sum() > 1


def test_a_forecast_has_its_budget_and_each_links_years_and_curve(opened, budgeted):
    with opened(budgeted) as page:
        assert "1,900" in page.inner_text(".tiles")
        spend = page.eval_on_selector(".js-plotly-plot", "plot => plot.data[0].y")
        assert spend == [1000, 0, 900]
        titles = page.locator(".details figcaption").all_text_contents()
        assert titles == ["soon: load and capacity", "soon: web transfer time"]


def test_a_replay_has_each_links_measured_days(opened, replayed):
    with opened(replayed) as page:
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
    assert "Curves are drawn for the most urgent links only" in text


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
