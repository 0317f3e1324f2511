"""What people read: the terminal and the workbook."""

import io
import json

import openpyxl
import pytest

import dimension

SHEETS = {
    "size": ["Link results", "Service results", "Sensitivity"],
    "check": ["Link results", "Service results"],
    "compare": ["Policies", "Link results", "Service results"],
    "forecast": ["Forecast", "Link results", "Service results"],
    "simulate": ["Link results", "Service results"],
}
CHARTS = {
    "size": "Capacity needed against installed",
    "check": "Capacity needed against installed",
    "compare": "Capacity needed under each policy",
    "forecast": "All links that can be sized",
    "simulate": "=1+1: web",
}


def workbook(result, folder):
    result.to_excel(folder / "report.xlsx")
    return openpyxl.load_workbook(folder / "report.xlsx")


def lines(sheet):
    rows = ([value for value in row if value is not None] for row in sheet.values)
    return [row for row in rows if row]


def shown(result, **options):
    result.show(file := io.StringIO(), **options)
    return file.getvalue()


def test_the_terminal_shows_every_link_its_method_and_the_assumptions(
    answered, question, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "80")
    text = shown(answered(question))
    assert max(map(len, text.splitlines())) <= 80
    names = [link.name for link in answered(question).plan.links]
    for words in (*names, "Method", "Error", "- voice (stream): rate 1 Mb/s, holding 3 s"):
        assert words in text
    assert "nan" not in text.lower()


@pytest.mark.parametrize(
    ("asked", "opening"),
    [
        ("size", "No capacity was found for 1 of 6 links. 2 of 6 links are too small today."),
        ("check", "3 of 6 links miss a target."),
        ("forecast", "No capacity was found for 1 of 6 links. 4 of 6 links run out by Jan 2032"),
    ],
)
def test_the_repr_opens_with_the_verdict(answered, asked, opening):
    assert repr(answered(asked)).startswith(opening)
    assert not answered(asked).meets_targets


def test_a_shortened_listing_keeps_the_most_urgent(answered):
    text = shown(answered("check"), most=2)
    assert "swamped" in text
    assert "roomy" not in text
    assert "Not shown: 4 links" in text


def test_a_long_listing_keeps_to_the_services_that_need_attention():
    capacities = ["1 Mb/s"] * 70 + ["100 kb/s"]
    links = [
        dimension.Link(name=f"n{at}", capacity=rate, load={"voice": "5 Erl"})
        for at, rate in enumerate(capacities)
    ]
    text = shown(dimension.check(dimension.Plan(links=links)))
    assert [line.split()[0] for line in text.splitlines() if "voice blocking" in line] == ["n70"]
    assert "Not shown: 70 rows" in text
    assert text.endswith("1 of 71 links misses a target.\n")


def test_the_workbook_has_its_sheets_and_charts_and_is_a_plan(answered, ask, question, tmp_path):
    result = answered(question)
    book = workbook(result, tmp_path)
    plan = ["services", "links", "settings"]
    assert book.sheetnames == [
        "Summary",
        "Charts",
        *SHEETS[question],
        "Assumptions",
        *plan,
        "Chart data",
    ]
    assert book.active.title == "Summary"
    assert len(book["Summary"]._charts) == (question != "simulate")
    assert "scatterChart" in {chart.tagname for chart in book["Charts"]._charts}
    assert [CHARTS[question]] in lines(book["Chart data"])
    assert not [c for sheet in book for row in sheet.iter_rows() for c in row if c.data_type == "f"]
    assert lines(book["Link results"])[1][-2:] == ["=York", "own"]

    again = ask(question, dimension.read_plan(tmp_path / "report.xlsx"))
    assert json.loads(again.to_json())["links"] == json.loads(result.to_json())["links"]


def test_the_summary_counts_the_misses_and_puts_the_most_urgent_first(answered, tmp_path):
    rows = lines(workbook(answered("size"), tmp_path)["Summary"])
    figures = dict(zip(rows[3], rows[2], strict=True))
    assert (figures["Links"], figures["Miss a target"], figures["Ports to buy"]) == (6, 3, 200)
    assert [row[:2] for row in rows[6:10]] == [
        ["impossible", "Review"],
        ["[red]swamped", "Upgrade to 100 Mb/s"],
        ["=1+1", "Upgrade to 100 Mb/s"],
        ["growing", "Keep"],
    ]
    assert dict(zip(rows[5], rows[8], strict=True))["90% of installed (Mb/s)"] == 9


def test_a_simulation_shows_its_intervals_on_the_summary_and_records_its_options(
    answered, tmp_path
):
    result = answered("simulate")
    assert "95% interval" in {
        cell for row in lines(workbook(result, tmp_path)["Summary"]) for cell in row
    }
    assert "The widest 95% interval is" in " ".join(shown(result).split())
    settings = json.loads(result.to_json())["assumptions"]["settings"]
    assert {"precision": "20%", "budget": "600 s", "seed": "0"}.items() <= settings.items()


def test_the_sojourn_chart_follows_the_closed_form_through_the_target(answered, tmp_path):
    rows = lines(workbook(answered("size"), tmp_path)["Chart data"])
    start = rows.index(["=1+1: web"])
    assert rows[start + 1] == ["Sojourn time (ms)"]
    curve = rows[start + 3 : start + 13]
    for capacity, time, *_, target in curve:
        assert (time, target) == pytest.approx((1000 / (capacity - 7.5), 500))
    assert curve[0][1] > 500 > curve[-1][1]


def test_a_solver_that_fails_on_a_chart_costs_only_that_chart(answered, tmp_path, monkeypatch):
    monkeypatch.setattr("dimension.results.workbook.sojourn.over_capacity", lambda *_: 1 / 0)
    book = workbook(answered("size"), tmp_path)
    assert "Link results" in book.sheetnames
    assert "sojourn time of =1+1 is not drawn" in str(lines(book["Charts"]))


def test_a_network_has_sheets_for_demands_and_failures(network, tmp_path):
    book = workbook(network, tmp_path)
    assert [row[0] for row in lines(book["Demand results"])] == ["Demand", "near", "near", "far"]
    assert lines(book["Failure results"])[-1] == ["CD", 0, 1, "far"]
    needed = dimension.size(network.plan).links.set_index("name").capacity_bps
    drawn = lines(book["Chart data"])
    start = drawn.index(["Capacity needed against installed"]) + 3
    assert {row[0]: 1e6 * row[1] for row in drawn[start : start + 4]} == pytest.approx(dict(needed))
    again = dimension.check(dimension.read_plan(tmp_path / "report.xlsx"))
    assert json.loads(again.to_json())["demands"] == json.loads(network.to_json())["demands"]


def test_a_plan_with_nothing_to_draw_still_gives_a_report(ask, question, tmp_path):
    link = dimension.Link(name="idle", capacity="1 Gb/s", load={"web": "0 Mb/s"})
    result = ask(question, dimension.Plan(links=[link]))
    assert result.meets_targets
    assert "idle" in shown(result)
    assert "idle" in workbook(result, tmp_path)["Link results"]["A2"].value
