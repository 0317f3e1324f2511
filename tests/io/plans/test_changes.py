"""Changes and the other fields of format 3 in files, beside what users gave the same names."""

from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from dimension import Change, plan_from_frames, read_plan, size
from dimension.io.plans.reading import apply_overrides
from dimension.io.saved import read_saved

TESTS = Path(__file__).parents[2]
SERVICES = [["service", "size"], ["web", "1 MB"]]
LINKS = [["link", "web (Mb/s)", "web out (Mb/s)"], ["Core", 400, 80], ["edge", 40, None]]
HEADER = ["link", "month", "web (Mb/s)"]
CHANGE = Change(link="Core", month="2030-09", load={"web": "-200 Mb/s"})
TWELVE = "1 1 1 1 1 1 1 1 1 1 1.5 1"


def book(**sheets):
    return {"services": SERVICES, "links": LINKS} | sheets


def test_a_sheet_of_changes_as_it_is_typed(save):
    rows = [
        ["Planned"],
        [*HEADER, "web out", "reason"],
        ["core", datetime(2030, 9, 1), -200],
        ["Core", "Jan 2031", "+1G", "50 Mb/s", "new"],
        ["Total", None, 800],
    ]
    plan = read_plan(save("a.xlsx", book(Changes=rows)))
    first, second = plan.changes
    assert first == CHANGE and first.place.startswith("a.xlsx, sheet 'Changes', row 3")
    assert (str(second.reverse_load["web"]), second.extra) == ("50 Mb/s", {"reason": "new"})
    assert [note.code for note in plan.notes] == ["total-left-out"]
    assert apply_overrides(plan, ["growth=9%"]).changes[0].place == first.place


@pytest.mark.parametrize("start", ["[[change]]", "[change]", "[[changes]]"])
def test_changes_in_toml(save, start):
    text = f'[[link]]\nname = "Core"\n{start}\nlink = "Core"\nmonth = 2030-09-01\n'
    plan = read_plan(save("a.toml", text + 'load = { Web = "-200M" }'), overrides="web.growth=5%")
    assert plan.changes == (CHANGE,) and plan.changes[0].place == "a.toml, line 3"


def test_changes_given_apart(save):
    links, frame = pd.DataFrame({"link": ["Core"]}), pd.DataFrame([["Core", "2030-09", -200]])
    for given in (
        frame.set_axis(HEADER, axis=1),
        save("c.csv", "link;month;web (Gb/s)\nCore;Sep-30;-0,2"),
        save("c.xlsx", {"notes": [["x"]], "changes": [HEADER, ["Core", "2030-09", -200]]}),
    ):
        assert plan_from_frames(links, changes=given).changes == (CHANGE,)


@pytest.mark.parametrize(
    ("row", "cell", "fix"),
    [
        (["Cor", "2030-09", 1], "A2", "did you mean 'Core'"),
        ([None, "2030-09", 1], "A2", "name the link"),
        (["Core", "2030-13", 1], "B2", "change 'Core', month: '2030-13' is not a month"),
        (["Core", None, 1], "B2", "month: is missing"),
        (["Core", "2030-09", "lots"], "C2", "write it like"),
        (["Core", "2030-09", datetime(2030, 1, 1)], "C2", "type a number"),
        (["Core", "2030-09"], "row 2", "load: is missing"),
        (["edge", "2030-09", 1, 1], "D2", "has no other direction"),
    ],
)
def test_a_bad_change_has_one_fault_with_its_place(save, faults, row, cell, fix):
    [fault] = faults(save("a.xlsx", book(changes=[[*HEADER, "web out (Mb/s)"], row])))
    assert fault.startswith("a.xlsx, sheet 'changes'") and cell in fault and fix in fault


def test_a_misspelt_service_is_refused(save, faults):
    rows = [["link", "month", "wbe (Mb/s)"], ["Core", "2030-09", 1]]
    assert "did you mean 'web'" in faults(save("a.xlsx", book(changes=rows)))[0]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("changes", [["date", "who", "what"], [datetime(2024, 1, 5), "AB", "added edge"]]),
        ("Change", [["link", "month", "new capacity"], ["gone", "2024-01", "10 Gb/s"]]),
        ("changes", [["link", "date", "web (Mb/s)"], ["Core", "2024-01", 5]]),
        ("charges", [HEADER, ["Core", "2024-01", 5]]),
    ],
)
def test_a_sheet_of_the_users_own_is_passed_over_with_a_note(save, name, rows):
    plan = read_plan(save("a.xlsx", book(**{name: rows})))
    assert not plan.changes and [note.code for note in plan.notes] == ["unread-sheet"]


def test_a_report_of_format_2_has_no_changes(save):
    sheets = book(changes=[HEADER, ["Core", "2030-09", 1]], settings=[["format", 2]])
    plan = read_plan(save("a.xlsx", sheets))
    assert not plan.changes and "set its format to 3" in plan.notes[0]


def test_a_report_is_edited_once_it_is_given_changes(save):
    size(read_plan(save("a.xlsx", book()))).to_excel("report.xlsx")
    for path, is_read in (("report.xlsx", True), (TESTS / "format-2/own-names.xlsx", False)):
        report = openpyxl.load_workbook(path)
        report.create_sheet("changes").append(HEADER)
        report.save("edited.xlsx")
        assert (read_saved(path).is_edited, read_saved("edited.xlsx").is_edited) == (False, is_read)


@pytest.mark.parametrize(
    ("title", "cells", "code"),
    [
        ("season", ("winter", "summer"), "column-not-a-field"),
        ("season", ("2024", "2025"), "column-not-a-field"),
        ("as_of", ("2024-03", "last audit"), "column-not-a-field"),
        ("wander", ("yes", "no"), "column-not-a-field"),
        ("fitted", ("2019", "2021"), "column-not-a-field"),
        ("load_level", ("1", "0"), "column-not-a-field"),
        ("level", ("1", "2"), "own-column"),
        ("reason", ("new", "moved"), None),
    ],
)
def test_own_columns_still_open_in_a_plan_that_is_plainly_of_format_2(save, title, cells, code):
    links = [[*row, cell] for row, cell in zip(LINKS, (title, *cells), strict=True)]
    plan = read_plan(save("a.xlsx", book(links=links, settings=[["risk", "1%"]])))
    assert tuple(link.extra[title] for link in plan.links) == cells
    assert [note.code for note in plan.notes] == [code] * bool(code)


@pytest.mark.parametrize(
    ("title", "cell", "has_note"),
    [
        *(("as_of", cell, False) for cell in ("2030-01", "2030-01-01", "Jan 2030", "01.09.2030")),
        *(("as_of", cell, True) for cell in ("2024-03-15", "15/03/2024", "3/15/2024")),
        ("load_level", "1.05", False),
        ("load_level", "2", True),
    ],
)
def test_a_field_that_looks_like_the_users_own_gets_a_note(save, title, cell, has_note):
    plan = read_plan(save("a.csv", f"link,{title}\na,{cell}"))
    assert title in plan.links[0].model_fields_set
    assert [note.code for note in plan.notes] == ["column-is-a-field"] * has_note


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        (f"link,season\na,{TWELVE[2:]}", "B2): link 'a', season: has 11 factors"),
        ("link,growth (%),growth_high (%)\na,30,20", "C2): link 'a', growth_high: 20% is below"),
        (f"link,season,as_of\na,{TWELVE},2030-01\nb,,2030-13", "C3): link 'b', as_of: "),
    ],
)
def test_a_bad_value_is_a_fault_where_the_field_is_plainly_meant(save, faults, text, fix):
    [fault] = faults(save("a.csv", text))
    assert fix in fault


@pytest.mark.parametrize(
    "rows",
    [
        [["season", TWELVE, "from the NOC"], ["as_of", datetime(2030, 1, 1)]],
        [["season", *map(float, TWELVE.split()), "from the NOC"], ["as_of", "2030-01"]],
        [["season", "as_of"], [1, "2030-01"], *([float(f)] for f in TWELVE.split()[1:])],
    ],
)
def test_a_season_among_the_settings_in_one_cell_or_twelve(save, rows):
    plan = read_plan(save("a.xlsx", book(settings=rows)))
    assert (str(plan.season), str(plan.as_of)) == (TWELVE, "2030-01")
