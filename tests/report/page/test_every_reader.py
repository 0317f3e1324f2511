"""Each command's page by keyboard, on paper, on a phone, and under an accessibility checker."""

import re
import shutil
import subprocess
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest

import dimension
from dimension import Link, Plan

ROOT = Path(__file__).parents[3]
DATA, AXE = ROOT / "data", ROOT / "build/node_modules/axe-core/axe.min.js"
COMMANDS = ["size", "check", "compare", "simulate", "forecast"]
COMMANDS += ["replay", "review", "diff", "estimate", "reroute"]
TABLES = "section > .on-screen > .rows"
#: Whether the focused thing is on the screen, and not beneath a header that stays in view.
IS_IN_VIEW = """() => {
  const focus = document.activeElement;
  const part = focus.closest("th") ?? focus.querySelector("th") ?? focus;
  const { x, y, width, height } = part.getBoundingClientRect();
  return part.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}"""


def many_links(count=300):
    """Links of which link-2 is the emptiest, with the planner's own columns."""
    links = [
        Link(
            name=f"link-{n}",
            capacity="1 Gb/s",
            load={"web": f"{10 if n == 2 else 300 + 2 * n} Mb/s"},
            extra={"region": ("north", "south")[n % 2], "circuit": f"C{7000 + n}X", "km": str(n)},
        )
        for n in range(count)
    ]
    return Plan(links=links, variation="20%", ports="1 Gb/s, 10 Gb/s", prices="900, 4321")


def ask(command, **where):
    regional = dimension.read_plan(DATA / "regional.toml")
    counters = dimension.read_plan(DATA / "counters.csv", failures="links")
    inventory = DATA / "inventory.csv"
    match command:
        case "many":
            return dimension.size(many_links(), **where)
        case "size":  # of one link
            return dimension.size(many_links(1), **where)
        case "check" | "reroute":
            return getattr(dimension, command)(counters, **where)
        case "estimate":
            return dimension.estimate(counters)
        case "compare":
            return dimension.compare(regional, **where)
        case "simulate":
            return dimension.simulate(many_links(3), precision=0.2, **where)
        case "forecast":
            return dimension.forecast(regional, start="2030-01", by="tier", **where)
        case "diff":
            return dimension.diff(many_links(30), many_links(45), **where)
        case "review":
            return dimension.review(DATA / "traffic.csv", inventory, lead_time="6 months", **where)
    measured = dimension.measure_loads(DATA / "traffic.csv", links=inventory).to_plan()
    return dimension.replay(DATA / "summer.csv", measured, **where)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The path of a command's page."""

    @cache
    def write(command):
        with ThreadPoolExecutor(1) as executor:
            ask(command, executor=executor).to_html(path := folder / f"{command}.html")
        return path

    folder = tmp_path_factory.mktemp("pages")
    return write


def press(page, *keys):
    """Press these keys, and return the start of the text that then has the focus."""
    for key in keys:
        page.keyboard.press(key)
    assert page.evaluate(IS_IN_VIEW)
    return page.evaluate("document.activeElement.textContent")


def open_first_link(page):
    if (rows := page.locator("tr.opens")).count():
        rows.first.click()


def check_accessibility(page):
    """axe-core must find nothing serious."""
    if not AXE.exists():
        pytest.skip("all passed but accessibility, which is not checked: run 'make axe'")
    page.evaluate(AXE.read_text(encoding="utf-8"))
    found = page.evaluate("axe.run({preload: false, resultTypes: ['violations']})")
    serious = [each for each in found["violations"] if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
    assert "color-contrast" in [each["id"] for each in found["passes"]]


def print_text(page, folder):
    """The text of each sheet of A4, as it is laid out."""
    if not shutil.which("pdftotext"):
        pytest.skip("a printed page is not read: install poppler-utils")
    page.pdf(path=folder / "page.pdf", format="A4")
    command = ["pdftotext", "-layout", folder / "page.pdf", "-"]
    return subprocess.run(command, capture_output=True, check=True).stdout.decode().split("\f")[:-1]


@pytest.mark.parametrize("command", COMMANDS)
def test_tab_goes_through_the_whole_page_and_stops_once_in_each_table(opened, written, command):
    where = f"""() => {{
      const focus = document.activeElement;
      if (focus === document.body || focus.seen) return null;
      focus.seen = true;
      return [...document.querySelectorAll("{TABLES}")].findIndex((box) => box.contains(focus));
    }}"""
    with opened(written(command)) as page:
        stops = []
        while page.keyboard.press("Tab") or (table := page.evaluate(where)) is not None:
            stops.append(table)
            assert page.evaluate(IS_IN_VIEW)
        tables = page.locator(TABLES).count()
        assert tables and [at for at in stops if at >= 0] == list(range(tables))
        controls = page.locator("input, select, .controls button, .more").locator("visible=true")
        assert controls.evaluate_all("all => all.every((each) => each.seen)")
        open_first_link(page)
        check_accessibility(page)


def test_the_keys_walk_open_and_sort_a_long_table(opened, written):
    with opened(written("many")) as page:
        assert "300 rows; the first 25 are shown" in page.inner_text(".on-screen .count")
        assert press(page, "Tab", "Tab") == "link-299"
        assert press(page, *["ArrowDown"] * 40) == "link-259"  # past the first 25
        assert press(page, *["ArrowUp"] * 30) == "link-289"
        press(page, "Enter")
        assert page.text_content(".details h3") == "link-289"
        assert press(page, "ArrowDown", "Escape") == "link-288"
        assert page.locator(".details").count() == 0
        assert press(page, "Home", "ArrowUp", "ArrowRight") == "Load"
        assert press(page, "Enter", "ArrowDown") == "link-2"
        assert press(page, "Tab").startswith("Show the other")
        press(page, "Enter")
        assert press(page, "End") == "link-299"

        page.click("tr.opens >> nth=0")
        before = page.evaluate("scrollY")
        page.keyboard.press("PageDown")
        page.wait_for_function(f"() => scrollY > {before + 300}")


@pytest.mark.parametrize("command", COMMANDS)
def test_paper_has_every_cell_and_every_label_of_a_chart(opened, written, command, tmp_path):
    """What the sheets hold is counted against the page's own data, so nothing can be cut off."""
    cells = """() => parts.filter((part) => part?.kind === "table").flatMap((table) =>
      [...shared[table.columns].map((column) => column.title), ...table.rows.flat()])"""
    with opened(written(command)) as page:
        open_first_link(page)
        widths = "[...document.querySelectorAll('.js-plotly-plot')].map((p) => p.layout.width)"
        on_screen = page.evaluate(widths)
        printed = Counter(" ".join(print_text(page, tmp_path)).replace("-", "- ").split())
        assert page.evaluate(widths) == on_screen
        page.emulate_media(media="print")
        page.wait_for_selector("html.paper")
        labels = page.locator(".xtick text, .legendtext, .annotation-text").locator("visible=true")
        lines = "all => all.flatMap((each) => [...each.childNodes].map((n) => n.textContent))"
        texts = [*page.evaluate(cells), *labels.evaluate_all(lines)]
        assert not Counter(" ".join(texts).replace("-", "- ").split()) - printed
        assert labels.count() or command == "estimate"  # which has no chart
        edges = "all => all.map((each) => each.getBoundingClientRect().right)"
        (edge,) = page.locator("main").evaluate_all(edges)
        assert max(page.locator("table, .main-svg").evaluate_all(edges)) <= edge + 1


def test_paper_has_all_of_300_links_under_their_headers(opened, written, tmp_path):
    with opened(written("many")) as page:
        sheets = [re.findall(r"(?m)^.*$", sheet) for sheet in print_text(page, tmp_path)]
        rows = [
            [line for line in sheet if re.search(r"link-\d+ .* C7\d+X", line)] for sheet in sheets
        ]
        assert len({line.split()[0] for sheet in rows for line in sheet}) == 300
        for sheet in (sheet for sheet, own in zip(sheets, rows, strict=True) if own):
            assert any(re.match(r"\s*Link .* Needed .* circuit", line) for line in sheet)
        assert any("12 of 300 links" in line for sheet in sheets for line in sheet)

        page.fill("input[type=search]", "south")
        text = " ".join(print_text(page, tmp_path))
        assert "150 of 300 rows match" in text and len(re.findall(r"C7\d+X", text)) == 150


def test_a_table_too_wide_for_paper_goes_on_below(opened, tmp_path):
    ring = [Link(from_=f"site{n}", to=f"site{(n + 1) % 24}", capacity="1 Gb/s") for n in range(24)]
    demands = [dimension.Demand(from_="site0", to="site9", load={"web": "370 Mb/s"})]
    with opened(dimension.check(Plan(links=ring, demands=demands, failures="links"))) as page:
        grid = " ".join(print_text(page, tmp_path)).partition("under each failure")[2]
        assert "(part 2 of" in grid
        assert len(re.findall(r"\bdown\b", grid.partition("What was assumed")[0])) == 24


@pytest.mark.parametrize("command", COMMANDS)
def test_a_phone_scrolls_down_under_a_swipe_and_never_sideways(opened, written, command):
    with opened(written(command), on_phone=True) as page:
        open_first_link(page)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        touch = page.context.new_cdp_session(page)
        plots = page.locator(".js-plotly-plot").all()
        assert plots or command == "estimate"
        for plot in plots:
            state = "p => [scrollY, p.layout.xaxis.range, p.layout.yaxis.range]"
            plot.evaluate("p => p.scrollIntoView({block: 'center'})")
            (top, *ranges), box = plot.evaluate(state), plot.locator(".nsewdrag").bounding_box()
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            for kind, rise in (
                ("Start", 0),
                *(("Move", 20 * n) for n in range(1, 5)),
                ("Cancel", 0),
            ):
                points = [{"x": x, "y": y + rise}] * (kind != "Cancel")
                touch.send(
                    "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
                )
            page.wait_for_function(f"() => scrollY < {top - 30}", timeout=10_000)
            assert plot.evaluate(state)[1:] == ranges
        check_accessibility(page)


def test_a_phone_shows_a_links_name_beside_its_price(opened, written):
    with opened(written("many"), on_phone=True) as page:
        row = page.locator("tr.opens").first
        row.evaluate("row => row.scrollIntoView()")
        for cell, text in (
            (row.locator("th"), "link-299"),
            (row.locator("[data-title=Price]"), "900"),
        ):
            box = cell.bounding_box()
            assert cell.text_content() == text
            assert 0 <= box["x"] < box["x"] + box["width"] <= 390 and -1 <= box["y"] < 700


def test_a_search_puts_the_very_name_first_and_shows_no_other_links_details(opened, written):
    def search(text):
        page.fill("input[type=search]", text)
        names = page.locator("tr.opens th").all_text_contents()
        return names, page.locator(".details h3").all_text_contents()

    with opened(written("many")) as page:
        open_first_link(page)
        names, details = search("Link-2")
        assert (names[0], details) == ("link-2", ["link-2"])
        text = page.inner_text(".details")
        assert "It needs" in text and "circuit: C7002X" in text and "Python" not in text
        names, details = search("north keep")
        assert len(names) == 25 and all(int(name[5:]) % 2 == 0 for name in names) and not details
        assert search("c7123") == (["link-123"], ["link-123"])
        assert search("898") == search("900") == ([], [])  # a load and a price
