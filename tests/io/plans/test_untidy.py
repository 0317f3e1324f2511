"""Files as people save them give the same plan as a clean one, or a message with the cause."""

import re
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from dimension import Link, read_plan
from dimension.io.cells.files import MOST_BYTES

CLEAN = "link,capacity (Mb/s),web (Mb/s),policy\nMálaga,1200,22.26,integrated\n"
MALAGA = Link(name="Málaga", capacity="1.2 Gb/s", load={"web": "22.26 Mb/s"}, policy="integrated")


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "link;capacity (Mb/s);web (Mb/s);policy\r\nMálaga;1.200;22,26;integrated\r\n",
        'link,capacity (Mb/s),web (Mb/s),policy\n"Málaga" ,"1,200",22.26,integrated',
        " NAME , Capacity [Mbit/s],WEB_Mbps,Policy \n Málaga ,1 200, 22.26 , INTEGRATED\n",
        "Links, 2025\n\n,link,capacity,,web,policy\n,,\n,Málaga,1.2 Gb/s,,22.26Mb/s,integrated\n",
    ],
)
def test_a_csv_file_in_any_form(save, content):
    assert read_plan(save("plan.csv", content)).links == (MALAGA,)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Москва - Тверь", "cp1251"), ("Łódź - Wrocław", "cp1250"), ("Besançon €", "cp1252")],
)
def test_a_code_page_is_guessed_and_named(save, name, encoding):
    plan = read_plan(save("plan.csv", f"link,web\n{name},1 Mb/s\n".encode(encoding)))
    assert plan.links[0].name == name and encoding in plan.notes[0]


def test_an_untidy_workbook(save):
    rows = [["Plan"], [], [None, " Link", "capacity (Mb/s)", "web (Mb/s)", "POLICY"], []]
    rows.append([None, "Málaga", "1200", "22,26", "Integrated "])
    plan = read_plan(save("plan.xlsx", {"Read me": [["Hello"]], " LINKS ": rows, "Empty": []}))
    assert plan.links == (MALAGA,)
    assert [note for note in plan.notes if "sheet" in note] == [plan.notes[0]]
    assert "'Read me': is not read" in plan.notes[0]


def test_percent_cells_mean_what_they_show(save):
    services = [
        ["service", "size", "max_blocking (%)", "percentile", "growth"],
        ["a", "1 MB", 0.01, 0.95, 1.5],
        ["b", "1 MB", 1, 95, "150%"],
    ]
    sheets = {"services": services, "links": [["link", "a"], ["x", "1 Mb/s"]]}
    plan = read_plan(save("plan.xlsx", sheets, {"C2": "0%", "D2": "0.0%", "E2": "0.00%"}))
    assert {(s.max_blocking, s.percentile, s.growth) for s in plan.services} == {(0.01, 0.95, 1.5)}


def test_formulas_need_a_saved_value(save, faults):
    rows = [["link", "web (Mb/s)"], ["a", "=1+1"], ["b", "#DIV/0!"], ["c", date(2025, 5, 1)]]
    unsaved, error, day = faults(save("plan.xlsx", {"links": rows}))
    assert "cell B2" in unsaved and "formula with no saved value" in unsaved
    assert "cell B3" in error and "#DIV/0!" in error
    assert "cell B4" in day and "date" in day
    for name, saved in (("saved.xlsx", 2), ("placeholder.xlsx", 0)):
        with xlsxwriter.Workbook(name) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, rows[0])
            sheet.write(1, 0, "a")
            sheet.write_formula(1, 1, "=1+1", None, saved)
    assert read_plan("saved.xlsx").links[0].load["web"].value == 2e6
    assert "no saved value" in faults("placeholder.xlsx")[0]


def test_a_merged_cell_holds_for_each_of_its_rows(save):
    book = openpyxl.load_workbook(
        save("plan.xlsx", {"links": [["link", "policy"], ["a", "integrated"], ["b"]]})
    )
    book.active.merge_cells("B2:B3")
    book.save("plan.xlsx")
    assert [link.policy for link in read_plan("plan.xlsx").links] == ["integrated"] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('link,web (Mb/s)\na,"1,200"', "line 2 (cell B2): link 'a', web: '1,200' is ambiguous"),
        ("link;capacity;web (Mb/s)\na;2.5 Gb/s;1,200", "'1,200' is ambiguous"),
        ('link,capacity,web (Mb/s)\na,"2,5 Gb/s",3.410', "'3.410' is ambiguous"),
        ("link,web (mb/s)\na,1", "(cell B1): column 'web (mb/s)': 'mb/s' is ambiguous"),
        ("link,web\na,1\nb,2", "column 'web': has no unit"),
        ("link,web (ms)\na,1", "wrong kind of unit"),
        ("link,web (Mb/s)\na,1,200", "'200' is under no header"),
        (
            "link,web (Mb/s),site,notes\na,1,200,x,\nb,2,y,",
            "line 2: has more cells than the header",
        ),
        ('link,web (Mb/s)\n"a,1\nb,2', "line 2: a quote is left open"),
        ("link,web (Mb/s),Web (Gb/s)\na,1,1", "is there twice"),
        ("link,web (Mb/s)\na,NaN", "'NaN' does not start with a number"),
        ("link,capacty\na,1 Gb/s", "did you mean 'capacity'"),
        ("link,wbe (Mb/s)\na,1", "did you mean 'web'"),
        ("link,gaming (Mb/s)\na,1", "looks like a load"),
        ("link,gaming\na,3 Erl", "looks like a load"),
        ("link,max_blocking\na,1%", "belongs on the services sheet"),
        ("site,web\nx,1 Mb/s", "each link needs 'link'"),
        ("link,web\n", "has no links"),
    ],
)
def test_one_fault_in_a_csv_file(save, faults, content, message):
    [fault] = faults(save("plan.csv", content))
    assert fault.startswith("plan.csv") and message in fault


def test_headers_and_cells_whose_meaning_is_clear_are_read(save):
    tidy = "link,capacity,web (Mb/s),voice (Erl),growth\na,1 Gb/s,4,,25%\n"
    loose = (
        "link,Installed capacity,Web load (Mb/s),load.voice (Erl),Annual growth\n"
        "# the north\na,1 Gb/s,4,-,25% per year\n"
    )
    assert read_plan(save("a.csv", loose)).links == read_plan(save("b.csv", tidy)).links


def test_a_cost_is_no_misspelt_boost_and_a_stray_discipline_gets_a_note(save):
    plan = read_plan(save("plan.csv", "link,cost,queue\na,1200,fifo\n"))
    assert plan.links[0].extra == {"cost": "1200", "queue": "fifo"}
    assert "'queue' holds values of discipline" in plan.notes[1]


def test_extra_columns_are_carried(save):
    own = {"site": "LS1", "location": "Leeds", "priority": "high", "line": "x", "gaming": "12"}
    content = f"link,{','.join(own)},note: peak (Mb/s)\na,{','.join(own.values())},7\n"
    plan = read_plan(save("plan.csv", content))
    assert plan.links[0].extra == own | {"peak (Mb/s)": "7"}
    [note] = plan.notes
    assert "column 'gaming' holds numbers" in note


def test_words_under_a_header_near_a_number_field_are_no_misspelling(save):
    sheets = {
        "services": [["service", "size", "site"], ["data", "1 MB", "Leeds"]],
        "links": [["link", "data", "date"], ["a", "1 Mb/s", date(2025, 5, 1)]],
    }
    plan = read_plan(save("plan.xlsx", sheets))
    assert plan.services[0].extra | plan.links[0].extra == {"site": "Leeds", "date": "2025-05-01"}


def test_a_lone_misspelt_setting(save, faults):
    sheets = {"links": [["link"], ["a"]], "settings": [["usabel"], ["90%"]]}
    assert "did you mean 'usable'" in faults(save("plan.xlsx", sheets))[0]


@pytest.mark.parametrize(
    ("own", "name", "encoding"),
    [
        ("cp1252", "Москва - Тверь", "cp1251"),
        ("cp1252", "Łódź - Wrocław", "cp1250"),
        ("cp1251", "Málaga - Besançon", "cp1252"),
        ("cp1251", "Уфа", "cp1251"),
        ("cp1254", "Muğla", "cp1254"),
        ("cp932", "東京-大阪", "cp932"),
        ("cp936", "北京-上海", "cp936"),
    ],
)
def test_on_windows_the_own_code_page_only_settles_a_doubt(save, monkeypatch, own, name, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: own)
    assert read_plan(save("a.csv", f"link\n{name}\n".encode(encoding))).links[0].name == name


@pytest.mark.parametrize("unplaced", [rb' r="[A-Z]+\d+"', rb' r="[A-Z]*\d+"', rb' r="B\d"'])
def test_cells_need_not_give_their_places(save, faults, unplaced):
    def rewritten(last):
        rows = [["link", "growth (%)", "web (Mb/s)"], ["a", 0.25, 4], ["b", 10, last]]
        save("whole.xlsx", {"links": rows}, {"B2": "0%"})
        with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("plan.xlsx", "w") as bare:
            for name in whole.namelist():
                bare.writestr(name, re.sub(unplaced, b"", whole.read(name)))
        return "plan.xlsx"

    assert [link.growth for link in read_plan(rewritten(5)).links] == [0.25, 0.1]
    assert "cell C3" in faults(rewritten("=1+1"))[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("old.xls", b"\xd0\xcf\x11\xe0" + bytes(600), "old .xls"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "is encrypted;"),
        ("a.xlsx", b"PK\3\4 cut short", "damaged"),
        ("a.xlsx", b"link,web\n", "not a workbook"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(99)), "not text"),
        ("a.csv", "link\nMálaga Córdoba\n".encode() + b"Z\xfcrich", "line 3: is not UTF-8"),
        ("a.csv", b"", "empty"),
        ("a.json", b"{}", "use .toml"),
        ("a.toml", b"usable = 90%", "line 1"),
        ("a.graphml", b"<graphml", "cannot be read as a graph"),
    ],
)
def test_a_file_that_cannot_be_read_gets_one_line(save, faults, name, content, cause):
    [fault] = faults(save(name, content))
    assert fault.startswith(name) and cause in fault and "\n" not in fault


def test_a_damaged_sheet(save, faults):
    save("whole.xlsx", {"links": [["link"], ["a"]]})
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("plan.xlsx", "w") as cut:
        for name in whole.namelist():
            content = whole.read(name)
            cut.writestr(name, content[:-70] if "sheet1" in name else content)
    assert "damaged" in faults("plan.xlsx")[0]


def test_limits_are_refused_before_the_rows_are_read(save, faults):
    assert "limit of 250,000" in faults(save("long.csv", "link\n" + "a\n" * 300_000))[0]
    with Path("large.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    assert "limit of 200 MB" in faults("large.csv")[0]
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "link", "stray"
    book.save("wide.xlsx")
    assert "stray cells" in faults("wide.xlsx")[0]
