"""The report as a workbook."""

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
    "check": "Utilisation",
    "compare": "Capacity needed under each policy",
    "forecast": "All links that can be sized",
    "simulate": "=1+1: web transfer time",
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
        "Saved result",
    ]
    assert book.active.title == "Summary"
    assert len(book["Summary"]._charts) == 1
    assert "scatterChart" in {chart.tagname for chart in book["Charts"]._charts}
    assert [CHARTS[question]] in lines(book["Chart data"])
    assert not [c for sheet in book for row in sheet.iter_rows() for c in row if c.data_type == "f"]
    assert lines(book["Link results"])[1][-2:] == ["=York", "own"]

    again = ask(question, dimension.read_plan(tmp_path / "report.xlsx"))
    assert json.loads(again.to_json())["links"] == json.loads(result.to_json())["links"]


def summary(result, folder):
    """The tiles by their titles, and the rows of the first table by theirs."""
    rows = lines(workbook(result, folder)["Summary"])
    tiles = next(at for at, row in enumerate(rows) if row[0] == "Links")
    return dict(zip(rows[tiles], rows[tiles - 1], strict=True)), rows[tiles + 2 :]


def test_the_summary_counts_the_misses_and_puts_the_most_urgent_first(answered, tmp_path):
    tiles, (_, *rows) = summary(answered("size"), tmp_path)
    assert (tiles["Links"], tiles["Links missing a target"], tiles["Upgrades to buy"]) == (
        6,
        3,
        200,
    )
    assert [row[0] for row in rows[:4]] == ["impossible", "[red]swamped", "=1+1", "growing"]
    for row, action in zip(rows, ("review", "buy 100 Mb/s", "buy 100 Mb/s", "keep"), strict=False):
        assert action in row


def test_links_of_unknown_speed_are_no_upgrades_and_utilisation_is_of_the_installed(tmp_path):
    links = [
        dimension.Link(name=name, capacity=capacity, load={"web": "130 Mb/s"})
        for name, capacity in (("short", "100 Mb/s"), ("roomy", "1 Gb/s"), ("unknown", None))
    ]
    result = dimension.size(dimension.Plan(links=links))
    tiles, _ = summary(result, tmp_path)
    assert (tiles["Upgrades to buy"], tiles["Of unknown speed"]) == (1, 1)
    header, *rows = workbook(result, tmp_path)["Link results"].values
    assert [row[header.index("Utilisation")] for row in rows] == [1.3, 0.13, None]
    assert rows[0][header.index("Limited by")] == "web transfer time"


def test_a_report_names_files_without_their_folders(tmp_path):
    path = tmp_path / "secret place" / "links.csv"
    path.parent.mkdir()
    path.write_bytes("link,web\nKöln,1 Mb/s\n".encode("cp1252"))
    result = dimension.size(dimension.read_plan(path))
    assert "secret place" in str(result.notes)
    text = str([lines(sheet) for sheet in workbook(result, tmp_path)])
    assert ("Note: links.csv" in text, "secret place" in text) == (True, False)


def test_a_budget_has_its_sheets_and_its_total_on_the_summary(budgeted, tmp_path):
    book = workbook(budgeted, tmp_path)
    header, *rows = book["Orders"].values
    assert [row[header.index("Price (EUR)")] for row in rows] == budgeted.orders.price.tolist()
    assert "Spend (EUR)" in lines(book["Budget"])[0]
    assert summary(budgeted, tmp_path)[0]["Spend (EUR)"] == budgeted.orders.price.sum()


def test_a_replay_charts_each_daily_peak_against_the_limit(replayed, tmp_path):
    rows = lines(workbook(replayed, tmp_path)["Chart data"])
    start = rows.index(["busy: daily peaks"])
    assert rows[start + 2][:5] == ["Date", "Daily peak", "Missed", "Limit", "Capacity"]
    quiet, _, missed = rows[start + 3 : start + 6]
    assert quiet[:4] == ["1 Jan 2030", 5, pytest.approx(8, rel=1e-3), 10]
    assert missed[:3] == ["3 Jan 2030", 9, 9]


def test_a_workbook_of_the_planners_own_is_kept_beside_the_report(answered, tmp_path):
    path = tmp_path / "theirs.xlsx"
    openpyxl.Workbook().save(path)
    before = path.read_bytes()
    assert answered("check").to_excel(path).read_bytes() == before
    assert answered("size").to_excel(path) is None


def test_annotating_puts_the_answers_beside_the_planners_links(tmp_path):
    book = openpyxl.Workbook()
    for row in (("link", "capacity", "web"), ("a", "1 Gb/s", "5 Mb/s"), ("b", "1 Gb/s", "2 Gb/s")):
        book.active.append(row)
    book.save(tmp_path / "own.xlsx")
    result = dimension.size(dimension.read_plan(tmp_path / "own.xlsx"))
    assert result.annotate(tmp_path / "copy.xlsx") == ()
    header, *rows = openpyxl.load_workbook(tmp_path / "copy.xlsx").active.values
    actions = [row[header.index("dimension: Action")] for row in rows]
    assert actions == ["keep", "buy 2.5 Gb/s"]


def test_only_a_plan_from_a_workbook_can_be_annotated(answered, tmp_path):
    with pytest.raises(dimension.InputError, match="read from a workbook"):
        answered("size").annotate(tmp_path / "copy.xlsx")


def test_a_simulation_shows_its_intervals_on_the_summary_and_records_its_options(
    answered, tmp_path
):
    result = answered("simulate")
    assert "95% interval" in {
        cell for row in lines(workbook(result, tmp_path)["Summary"]) for cell in row
    }
    assert "The least certain value may be off by" in " ".join(shown(result).split())
    settings = json.loads(result.to_json())["assumptions"]["settings"]
    assert {"precision": "20%", "budget": "600 s", "seed": "0"}.items() <= settings.items()


def test_the_curve_follows_the_closed_form_through_the_target(answered, tmp_path):
    rows = lines(workbook(answered("size"), tmp_path)["Chart data"])
    start = rows.index(["=1+1: web transfer time"])
    assert rows[start + 1] == ["Transfer time (ms)"]
    curve = rows[start + 3 : start + 13]
    for capacity, time, *_, target in curve:
        assert (time, target) == pytest.approx((1000 / (capacity - 7.5), 500))
    assert curve[0][1] > 500 > curve[-1][1]


def test_a_solver_that_fails_on_a_chart_costs_only_that_chart(answered, tmp_path, monkeypatch):
    monkeypatch.setattr("dimension.report.charts.curve.assess", lambda *_, **__: 1 / 0)
    book = workbook(answered("size"), tmp_path)
    assert "Link results" in book.sheetnames
    assert "curve of =1+1 is not drawn" in str(lines(book["Charts"]))


def test_a_network_has_sheets_for_demands_and_failures(network, tmp_path):
    book = workbook(network, tmp_path)
    assert [row[0] for row in lines(book["Demand results"])] == ["Demand", "near", "near", "far"]
    assert lines(book["Failure results"])[-1] == ["CD", 0, 1, "far"]
    again = dimension.check(dimension.read_plan(tmp_path / "report.xlsx"))
    assert json.loads(again.to_json())["demands"] == json.loads(network.to_json())["demands"]


def test_a_plan_with_nothing_to_draw_still_gives_a_report(ask, question, tmp_path):
    link = dimension.Link(name="idle", capacity="1 Gb/s", load={"web": "0 Mb/s"})
    result = ask(question, dimension.Plan(links=[link]))
    assert result.meets_targets
    assert "idle" in shown(result)
    assert "idle" in workbook(result, tmp_path)["Link results"]["A2"].value
