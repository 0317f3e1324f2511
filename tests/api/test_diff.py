"""Plans and saved reports side by side."""

import json
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import dimension
from dimension import Elastic, InputError, Link, Plan
from dimension.cli import main


def plan(currency="EUR", **loads):
    links = [Link(name=n, capacity="100 Mb/s", load={"web": f"{v} Mb/s"}) for n, v in loads.items()]
    web = Elastic(name="web", size="1 MB", max_sojourn="1 s", growth="100%")
    return Plan(services=[web], links=links, ports="100 Mb/s", prices=[10], currency=currency)


OLD, NEW = plan(same=5, grown=23, gone=30), plan(**{"same": 5, "grown": 93, "=new": 10})


def test_changes_in_load_capacity_date_and_cost_come_largest_first():
    links = dimension.diff(OLD, NEW, start="2030-01", years=3).links
    assert links.link.tolist() == ["grown", "gone", "=new", "same"]
    assert links.status.tolist() == ["changed", "gone", "added", "same"]
    assert links.needed_change_bps.tolist() == approx([70e6, -38e6, 18e6, 0], rel=1e-3)
    grown = links.iloc[0]
    assert (grown["A.load_bps"], grown["B.load_bps"], grown.price_change) == (23e6, 93e6, 10)
    assert (grown.runs_out_change_months, grown.spend_change) == (
        approx(-24, abs=1),
        approx(65, abs=5),
    )


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("question", [dimension.size, dimension.forecast])
def test_a_saved_report_does_not_differ_from_its_plan(tmp_path, question, suffix):
    options = {"start": "2030-01"} if question is dimension.forecast else {}
    write = {"json": "to_json", "csv": "to_csv", "xlsx": "to_excel"}[suffix]
    getattr(question(NEW, **options), write)(path := tmp_path / f"saved.{suffix}")
    assert set(dimension.diff(path, NEW, start="2030-01").links.status) == {"same"}
    assert dimension.diff(OLD, path).links.needed_change_bps[0] == approx(70e6, rel=1e-3)


def test_reports_of_format_1_can_be_compared():
    saved = Path(__file__).parents[1] / "format-1"
    links = dimension.diff(saved / "size.json", saved / "report.xlsx", saved / "check.json").links
    assert not links.load_change_bps.any()


def test_the_command_prints_one_screen_and_writes_a_workbook(tmp_path, capsys):
    files = [tmp_path / f"{name}.json" for name in ("may", "june")]
    for each, path in zip((OLD, NEW), files, strict=True):
        dimension.size(each).to_json(path)
    assert main(["diff", *map(str, files), "-o", str(tmp_path / "diff.xlsx")]) == 0
    out = capsys.readouterr().out
    assert out.startswith(
        "From may to june, 1 link changed, 1 link was added and 1 link was removed."
    )
    assert len(out.splitlines()) < 24
    cell = openpyxl.load_workbook(tmp_path / "diff.xlsx")["Changes"]["A4"]
    assert (cell.value, cell.data_type) == ("=new", "s")
    assert main(["diff", *map(str, files), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["links"][1]["sources"][1] is None
    assert main(["diff", *map(str, files), "-o", str(files[0])]) == 2


@pytest.mark.parametrize("text", ["{", "[]", '{"command": "size", "links": [{"name": "a"}]}'])
def test_a_broken_report_is_named(tmp_path, text):
    (path := tmp_path / "old.json").write_text(text)
    with pytest.raises(InputError, match=r"old\.json: is not a whole report"):
        dimension.diff(path, NEW)


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match="two or more"):
        dimension.diff(OLD)
    with pytest.raises(InputError, match="EUR and in GBP"):
        dimension.diff(OLD, plan("GBP", a=1))


def one(**fields):
    return Plan(links=[Link(name="a", **{"load": {"web": "600 Mb/s"}} | fields)])


def test_a_change_in_the_other_direction_is_not_taken_for_one_in_load():
    both = {"capacity": "1 Gb/s", "reverse_load": {"web": "70 Mb/s"}}
    plans = (one(reverse_capacity=rate, **both) for rate in ("100 Mb/s", "200 Mb/s"))
    link = dimension.diff(*plans).links.iloc[0]
    assert (link.status, link.reverse_installed_change_bps) == ("changed", 100e6)
    assert link.load_change_bps is None and link.reverse_needed_change_bps == 0


def test_a_new_capacity_and_a_bundle_of_the_same_size_are_changes():
    assert dimension.diff(one(), one(capacity="1 Gb/s")).links.installed_change_bps[0] == 1e9
    assert dimension.diff(one(capacity="10x1G"), one(capacity="10G")).links.status[0] == "changed"


def test_a_saved_budget_holds_and_other_months_are_pointed_out(tmp_path):
    saved = dimension.forecast(NEW, start="2030-01", years=2, budget_per_year=10)
    saved.to_excel(book := tmp_path / "saved.xlsx")
    assert set(dimension.diff(saved, book).links.status) == {"same"}
    assert "cover different months" not in repr(dimension.diff(saved, book))
    assert "cover different months" in repr(dimension.diff(saved, NEW, end_to_end=False))


def test_two_topologies_under_one_set_of_demands_and_ports(tmp_path):
    files = {
        "line": "from,to\nA,B\nB,C",
        "ring": "from,to\nA,B\nB,C\nA,C",
        "demands": "from,to,web\nA,C,500 Mb/s",
        "ports": "port,price\n1G,70",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    line, ring, demands, ports = (tmp_path / f"{name}.csv" for name in files)
    links = dimension.diff(line, ring, demands=demands, ports=ports).links.set_index("link")
    assert links.load_change_bps.to_dict() == {"A-B": -500e6, "B-C": -500e6, "A-C": 500e6}
    assert links.price_change["A-C"] == 70


def test_files_of_one_name_are_labelled_by_their_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old").mkdir()
    for path in ("a.json", "old/a.json"):
        dimension.size(OLD).to_json(path)
    assert json.loads(dimension.diff("old/a.json", "a.json").to_json())["sources"] == [
        "old/a.json",
        "a.json",
    ]
