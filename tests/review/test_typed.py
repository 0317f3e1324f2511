"""What the planner typed: it is kept, it counts first, and it is questioned if need be."""

import io
import json
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import dimension
from dimension import InputError
from dimension.cli import main
from reports.workbook.package import Package

ONE = [["link", "capacity"], ["a", "1G"]]


def codes(result):
    return [note.code for note in result.notes]


def with_speed(series, speed):
    return series.assign(**{"speed (Mb/s)": speed})


@pytest.fixture
def own_workbook(tmp_path):
    """One with formulas, a name, a chart, sparklines, and sheets named as a review's are."""
    book = xlsxwriter.Workbook(path := tmp_path / "own.xlsx")
    sheet = book.add_worksheet("Network")
    sheet.write_row(0, 0, ["link", "capacity (Mb/s)", "web (Mb/s)"], book.add_format({"bold": 1}))
    sheet.write(1, 0, "a")
    sheet.write_formula(1, 1, "=Speed", None, 1000)
    sheet.write_comment(1, 0, "leased")
    sheet.autofilter(0, 0, 1, 2)
    for name in ("Summary", "history", "Chart data"):
        (sheet := book.add_worksheet(name)).write_row(0, 0, [1000, 2, 3])
    sheet.add_sparkline("E1", {"range": "A1:C1"})
    (chart := book.add_chart({"type": "line"})).add_series({"values": "=history!$A$1:$C$1"})
    sheet.insert_chart("A3", chart)
    book.define_name("Speed", "=Summary!$A$1")
    book.close()
    return path


def test_the_planners_sheets_are_carried_on_byte_for_byte(desk, export, own_workbook):
    desk.path = own_workbook
    sizes = []
    for month in ("2030-01", "2030-02", "2030-03", "2030-04"):
        result = desk.review(export(month, a=400))
        with zipfile.ZipFile(desk.path) as book:
            sizes.append(len(book.namelist()))
    assert (result.links.history_days[0], result.links.installed_bps[0]) == (120, 1e9)
    assert sizes[2] == sizes[3]
    with zipfile.ZipFile(own_workbook) as old, zipfile.ZipFile(desk.path) as new:
        parts = [n for n in old.namelist() if n.count("/") > 1 or "comments" in n]
        for name in (name for name in parts if not name.endswith(".rels")):
            assert new.read(name) == old.read(name).replace(b' tabSelected="1"', b""), name
        charts = b"".join(new.read(n) for n in new.namelist() if n.startswith("xl/charts/chart"))
    assert b"'Chart data (2)'!" in charts and b"'Chart data'!" not in charts
    with pytest.warns(UserWarning, match="Sparkline"):
        book = openpyxl.load_workbook(desk.path)
    assert book.active.title == "Summary (2)" and book["Network"].auto_filter.ref == "A1:C2"
    assert [sheet.sheet_state for sheet in book][-3:] == ["visible", "hidden", "hidden"]
    assert book.defined_names["Speed"].attr_text == "Summary!$A$1"


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_workbook_that_libreoffice_saved_goes_on_as_it_was(desk, export, tmp_path):
    desk.start(links=ONE).review(export("2030-01", a=700))
    desk.review(export("2030-02", a=700), ports=pd.DataFrame({"port": ["1G"], "price": [5]}))
    before = dimension.review(export("2030-03", a=700), desk.path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*command, desk.path], cwd=tmp_path, check=True, capture_output=True)
    desk.path = tmp_path / "saved" / desk.path.name
    after = desk.review(export("2030-03", a=700))
    assert after.links.equals(before.links) and "typed-on-results" not in codes(after)
    assert desk.review(export("2030-04", a=700)).links.history_days[0] == 120


def test_what_is_typed_on_a_sheet_of_results_is_set_aside(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400))
    desk.type("a", sheet="Link results", remark="ask the supplier")
    assert "typed-on-results" in codes(desk.review(export("2030-02", a=400)))
    assert "typed-on-results" not in codes(desk.review(export("2030-03", a=400)))
    assert desk.cells("Link results with your edits")[1][-1] == "ask the supplier"


@pytest.mark.parametrize(
    ("cells", "field", "value", "query"),
    [
        ({"web (Mb/s)": 100}, "load", {"web": (1e8, "rate")}, "typed web load of 100 Mb/s"),
        ({"variation": "80%"}, "variation", 0.8, "typed variation of 80%"),
        ({"growth": "-5%"}, "growth", -0.05, "typed growth of -5%"),
        ({"capacity": "2.5G"}, "capacity", 2.5e9, "its port speed is 1 Gb/s"),
        ({"growth": "30%"}, "growth", 0.3, None),
    ],
)
def test_a_typed_value_counts_and_is_questioned(desk, export, cells, field, value, query):
    desk.start(links=ONE).type("a", **cells)
    result = desk.review(with_speed(export("2029-01", "2030-06", a=400), 1000))
    found = getattr(result.plan.links[0], field)
    if field == "load":
        found = {name: (load.value, load.kind) for name, load in found.items()}
    assert found == value
    assert [query in detail for detail in result.events.detail] == [True] * bool(query)
    measured = dict(zip(*desk.cells("measured"), strict=True))
    assert measured["web (Mb/s)"] == pytest.approx(400 * 1.3**1.46, rel=0.02)


def test_subscribers_add_nothing_to_a_measured_load(desk, export):
    desk.start(links=ONE).type("a", subscribers=300)
    result = desk.review(export("2030-01", a=400))
    assert result.links.load_bps[0] == pytest.approx(400e6 * 1.3**1.12, rel=0.03)
    assert result.plan.links[0].subscribers_in_load
    headroom = dimension.check(result.plan).links.headroom[0]
    assert result.links.max_subscribers[0] == pytest.approx(300 * headroom, rel=0.02)


def test_a_table_that_busy_hour_wrote_is_not_taken_for_typed(export):
    table = dimension.busy_hour(export("2029-01", a=400), capacity="1G")
    result = dimension.review(export("2030-06", a=400), table)
    assert result.links.load_bps[0] == pytest.approx(400e6 * 1.3**1.54, rel=0.03)
    assert result.events.empty


def test_the_only_service_of_its_kind_takes_the_measured_load(desk, export):
    desk.start(links=ONE, services=[["service", "size"], ["data", "1 MB"]])
    assert list(desk.review(export("2030-01", a=400)).plan.links[0].load) == ["data"]
    desk.type("data", sheet="services", service="bulk")
    assert desk.review(export("2030-02", a=400)).links.history_days[0] == 59
    desk.type("mail", sheet="services", size="1 kB")
    with pytest.raises(InputError, match="name one of those with service"):
        desk.review(export("2030-03", a=400))


def test_options_are_kept_unless_they_override_what_is_typed(desk, export):
    def bare(month):
        return export(month, a=400, b=100).set_axis(["a", "b"], axis=1)

    desk.start(links=ONE, settings=[["risk", "5%"]])
    first = desk.review(bare("2030-01"), unit="Mb/s", risk="1%", lead_time="2 months", add="a=a+b")
    second = desk.review(bare("2030-02"))
    assert (first.plan.risk, second.plan.risk) == (0.01, 0.05) and "not-kept" in codes(first)
    assert str(second.plan.lead_time) == "2 months"
    assert second.links.load_bps[0] == pytest.approx(500e6 * 1.3**1.2, rel=0.03)
    book = openpyxl.load_workbook(desk.path)
    book["settings"].append(["lead_time", "5 months"])
    book.save(desk.path)
    assert str(desk.review(bare("2030-03")).plan.lead_time) == "5 months"
    assert [row[0] for row in desk.cells("options")] == ["option", "unit", "add", "years"]


def test_an_order_that_the_port_speed_belies_is_late(desk, export):
    desk.start(links=ONE).type("a", on_order="10G", delivery="2030-02")
    results = [
        desk.review(with_speed(export(month, a=800), speed))
        for month, speed in (("2030-01", 1000), ("2030-02", 1000), ("2030-03", 10_000))
    ]
    assert [r.links.installed_bps[0] for r in results] == [1e10, 1e9, 1e10]
    assert [r.events.kind.tolist() for r in results] == [[], ["late"], ["speed changed"]]
    assert "1 delivery is late" in results[1].headline and results[1].due.empty


def test_a_link_that_has_run_out_does_not_improve_with_the_months(desk, export):
    desk.start(links=ONE, settings=[["lead_time", "2 months"]])
    results = [desk.review(export(f"2030-0{month}", a=900)) for month in (1, 2, 3)]
    assert results[2].moves.empty
    assert results[2].due[["order_by", "runs_out"]].equals(results[0].due[["order_by", "runs_out"]])
    results[0].to_csv(saved := desk.folder / "first.csv")
    results[2].to_csv(later := desk.folder / "later.csv")
    for pair in ((results[0], results[2]), (saved, later)):
        assert dimension.diff(*pair).links.runs_out_change_months[0] == 0


def test_a_jump_in_the_load_is_named_as_the_cause_and_leaves_the_range(desk, export):
    desk.start(links=ONE).review(export("2029-01", "2030-01", a=350))
    result = desk.review(export("2030-02", a=350) * 1.4)
    assert result.moves.cause[0].startswith("load") and "sooner" in result.moves.change[0]
    assert not result.links.in_range[0]
    assert re.search(r"Outside it: a \(\+[34]\d%\)", " ".join(str(result).split()))


def test_a_report_or_a_plan_can_start_the_reviews(desk, export, web_link):
    plan = web_link(400, {"risk": "2%"}, capacity="1G")
    dimension.size(plan).to_excel(report := desk.folder / "report.xlsx")
    for desk.path in (plan, report):
        assert desk.review(export("2030-01", a=400)).plan.risk == 0.02
        assert "Summary (2)" not in openpyxl.load_workbook(desk.path).sheetnames
    with pytest.raises(InputError, match="give the workbook itself"):
        dimension.review(export("2030-02", a=400), dimension.read_plan(desk.path))


def test_another_months_review_is_kept_beside_the_one_that_replaces_it(desk, export):
    desk.start(links=ONE)
    inventory, result = desk.path, desk.review(export("2030-01", a=400))
    assert result.to_excel(desk.path) is None
    assert dimension.review(export("2030-02", a=400), inventory).to_excel(desk.path).exists()
    assert dimension.size(result.plan).to_excel(desk.path).exists()


def test_busy_hour_keeps_the_whole_plan(desk, export, capsys):
    links = [["link", "capacity", "web (Mb/s)", "voice (Erl)", "subscribers", "remarks"]]
    links += [["a", "1G", 100, 40, 7, "mine"], ["idle", "2x1G", 50.5, None, None, None]]
    ports = [["port", "price"], ["1G", 900], ["100G", 1000]]
    services = [["service", "rate", "holding", "size", "load_per_subscriber"]]
    services += [["voice", "64 kb/s", "2 min", None, None], ["web", None, None, "5 MB", "1 Mb/s"]]
    desk.start(links=links, settings=[["risk", "2%"]], ports=ports, services=services, mine=[[1]])
    export("2030-01", a=400).to_csv(series := desk.folder / "series.csv")
    loads = dimension.measure_loads(series, links=desk.path)
    for output in ("out.xlsx", "out.csv"):
        words = [str(series), "--links", str(desk.path), "-o", str(desk.folder / output)]
        assert main(["busy-hour", *words]) == 0
        assert ("its settings need a sheet" in capsys.readouterr().err) == (output == "out.csv")
    desk.path = desk.folder / "out.xlsx"
    for plan in (dimension.read_plan(desk.path), loads.to_plan()):
        a, idle = plan.links
        assert (plan.risk, str(plan.prices), str(plan.service("web").size)) == (
            0.02,
            "900, 1000",
            "5 MB",
        )
        assert (str(a.load["voice"]), str(idle.load["web"]), idle.capacity) == (
            "40 Erl",
            "50.5 Mb/s",
            2e9,
        )
        assert a.load["web"].value == pytest.approx(400e6 * 1.3**1.04, rel=0.02)
        typed = {title: cell for title, cell in a.extra.items() if title.startswith("typed")}
        assert typed == {"typed web": "100 Mb/s", "typed remarks": "mine"}
        assert (a.subscribers, a.subscribers_in_load, idle.subscribers_in_load) == (7, True, None)
    assert desk.cells("mine") == [[1]]


def test_the_command_gives_the_json_of_a_forecast(desk, export, capsys):
    desk.start(links=ONE)
    export("2030-01", a=400, **{"=1+1": 50}).to_csv(series := desk.folder / "series.csv")
    output = desk.folder / "out.xlsx"
    assert main(["review", str(series), str(desk.path), "-o", str(output), "--json"]) == 0
    link = json.loads(capsys.readouterr().out)["links"][0]
    dimension.forecast(dimension.read_plan(output)).to_json(saved := io.BytesIO())
    assert link.keys() > json.loads(saved.getvalue())["links"][0].keys()
    assert (link["order_now"], link["history_days"], link["expected_high_bps"]) == (False, 31, None)
    assert [(c.value, c.data_type) for c in openpyxl.load_workbook(output)["history"]["A"][2:]] == [
        ("=1+1", "s")
    ]
    assert main(["review", str(series), str(output), "-o", str(output)]) == 2
    assert "is an input" in capsys.readouterr().err


def test_an_option_of_zero_is_refused_and_not_dropped(desk, export, capsys):
    desk.start(links=ONE)
    export("2030-01", a=400).to_csv(series := desk.folder / "series.csv")
    assert main(["review", str(series), str(desk.path), "--years", "0"]) == 2
    assert "--years must be a whole number from 1 to 50, not 0" in capsys.readouterr().err


def test_prices_that_come_later_keep_their_currency(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400))
    desk.review(export("2030-02", a=400), ports=pd.DataFrame({"port": ["1G"], "price (EUR)": [5]}))
    assert desk.review(export("2030-03", a=400)).plan.currency == "EUR"


def test_a_workbook_that_has_lost_its_index_is_refused(desk, export):
    desk.start(links=ONE).review(export("2030-01", a=400))
    del (book := openpyxl.load_workbook(desk.path))["Review index"]
    book.save(desk.path)
    with pytest.raises(InputError, match="has lost its hidden sheet 'Review index'"):
        desk.review(export("2030-02", a=400))


def test_an_upgrade_is_named_as_the_cause_and_an_edited_copy_differs_by_its_edit(desk, export):
    desk.start(links=[["link"], ["a"], ["b"]])
    for month, speed in (("2030-01", 1000), ("2030-02", 10_000)):
        result = desk.review(with_speed(export(month, a=600, b=50), speed))
    assert result.moves[["link", "cause"]].values.tolist() == [["a", "capacity"]]
    saved = shutil.copy(desk.path, desk.folder / "saved.xlsx")
    desk.type("a", capacity="40G")
    assert dimension.diff(saved, desk.path).links.status.tolist() == ["changed", "same"]


def test_a_workbooks_parts_and_ids_are_all_sound(desk, export):
    links = pd.DataFrame({"link": ["a"], "capacity": ["1G"], "cost": [5.5], "id": ["007"]})
    dimension.review(export("2030-01", a=900), links).to_excel(first := desk.folder / "first.xlsx")
    desk.path = first
    desk.review(export("2030-02", a=900))
    assert desk.cells("links")[1][-2:] == [5.5, "007"]
    package = Package(desk.path.read_bytes())
    targets = {to for source in ("", *package.parts) for _, to in package.list_targets(source)}
    assert targets == package.parts.keys()
    shapes = re.findall(rb'id="_x0000_s\d+"', b"".join(package.parts.values()))
    assert len(shapes) == len(set(shapes)) > 20


def test_an_order_that_only_lowers_the_rent_is_named_apart(desk, export):
    desk.start(links=ONE, ports=[["port", "monthly price"], ["1G", 50], ["10G", 90]])
    desk.type("a", monthly_cost=400)
    result = desk.review(export("2030-01", a=100))
    assert result.due.empty and "now would lower the lease" in str(result)
