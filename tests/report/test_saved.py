"""A saved result loads as it was, and nothing is solved for that."""

import io
import json

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimension
from dimension import InputError, Link, Plan
from dimension.studies.survey import Survey

TABLES = [name for name, kind in vars(dimension.ResultTables).items() if hasattr(kind, "attrname")]


@pytest.fixture(
    params=["size", "check", "compare", "forecast", "simulate", "network", "budgeted", "replayed"]
)
def result(request, answered):
    is_fixture = request.param in ("network", "budgeted", "replayed")
    return request.getfixturevalue(request.param) if is_fixture else answered(request.param)


def written(result, writer):
    getattr(result, writer)(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def forbid_solving(monkeypatch):
    monkeypatch.setattr(Survey, "solve_each", lambda *_, **__: pytest.fail("it was solved"))


@pytest.mark.parametrize("writer", ["to_json", "to_excel"])
def test_every_table_and_note_comes_back(result, writer, monkeypatch):
    saved = written(result, writer)
    forbid_solving(monkeypatch)
    loaded = dimension.read_result(saved)
    assert len(TABLES) == 20
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_exact=True
        )
    for name in ("command", "headline", "meets_targets", "notes", "defects"):
        assert getattr(loaded, name) == getattr(result, name)
    assert loaded.to_json() == result.to_json()
    assert written(loaded, "to_csv").read() == written(result, "to_csv").read()


def test_a_loaded_result_can_be_shown_and_written_for_people(result):
    loaded, name = dimension.read_result(written(result, "to_json")), result.links.name[0]
    loaded.show(text := io.StringIO(), details=True)
    assert name in repr(loaded) and "Service results" in text.getvalue()
    assert name.encode() in written(loaded, "to_html").read()
    assert "Link results" in openpyxl.load_workbook(written(loaded, "to_excel")).sheetnames


@pytest.mark.parametrize("writer", ["to_json", "to_excel", "to_csv"])
def test_diff_takes_a_saved_report_as_it_stands(result, writer, monkeypatch):
    saved = written(result, writer)
    forbid_solving(monkeypatch)
    assert set(dimension.diff(saved, result, jobs=1).links.status) == {"same"}


@pytest.fixture
def workbook(web_link, tmp_path):
    dimension.size(web_link(10, capacity="20 Mb/s")).to_excel(path := tmp_path / "may.xlsx")
    return path


def test_an_edited_plan_is_never_passed_over_in_silence(workbook):
    book = openpyxl.load_workbook(workbook)
    assert book["Saved result"].sheet_state == "hidden"
    titles = [cell.value for cell in book["links"][1]]
    book["links"].cell(2, titles.index("web (Mb/s)") + 1).value = 30
    book.save(edited := workbook.with_name("june.xlsx"))
    loaded = dimension.read_result(edited)
    assert (loaded.links.load_bps[0], loaded.notes[0].code) == (10e6, "plan-edited")
    changes = dimension.diff(workbook, edited)
    assert changes.links.needed_change_bps[0] == pytest.approx(20e6, rel=1e-3)
    assert changes.notes[0].startswith("june: its plan was edited")


def test_diff_does_not_need_the_column_by_which_an_edited_forecast_was_grouped(budgeted, tmp_path):
    budgeted.to_excel(path := tmp_path / "budget.xlsx")
    book = openpyxl.load_workbook(path)
    book["links"].delete_cols([cell.value for cell in book["links"][1]].index("area") + 1)
    book.save(edited := tmp_path / "edited.xlsx")
    assert set(dimension.diff(path, edited).links.status) == {"same"}


def test_an_option_given_to_diff_applies_to_a_saved_workbook(workbook):
    links = dimension.diff(workbook, dimension.read_result(workbook), variation="50%").links
    assert links.needed_change_bps[0] == pytest.approx(-5e6, rel=1e-3)


def test_a_workbook_that_was_only_saved_again_is_not_edited(workbook):
    book = openpyxl.load_workbook(workbook)
    book.create_sheet("My notes")["A1"] = "ask Leeds"
    book["Assumptions"].delete_rows(1, 500)
    book.save(workbook)
    assert dimension.read_result(workbook).notes == ()


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"command": "size", "links": [{"name": "a"}]}', "a,b"]
)
def test_what_is_no_whole_result_is_refused_by_name(tmp_path, text):
    (path := tmp_path / ("old.csv" if "," in text[:2] else "old.json")).write_text(text)
    with pytest.raises(InputError, match=r"old\.(json|csv): "):
        dimension.read_result(path)


def test_a_damaged_hidden_sheet_is_refused_and_the_plan_still_opens(workbook):
    book = openpyxl.load_workbook(workbook)
    book["Saved result"]["B3"] = book["Saved result"]["B3"].value[:200]
    book.save(workbook)
    with pytest.raises(InputError, match=r"may\.xlsx: is not a whole report"):
        dimension.read_result(workbook)
    assert dimension.read_plan(workbook).links[0].name == "a"


def places(node):
    """Each container in a document, with each of its keys."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@given(st.data(), st.sampled_from([None, "x", 1e400, -1, [], {}, [1], {"a": 1}]))
def test_any_one_wrong_value_is_loaded_or_refused_but_never_crashes(budgeted, data, value):
    document = json.loads(budgeted.to_json())
    node, key = data.draw(st.sampled_from(list(places(document))))
    node[key] = value
    try:
        loaded = dimension.read_result(io.BytesIO(json.dumps(document).encode()))
    except InputError as error:
        assert "<stream>.json" in str(error)
    else:
        assert repr(loaded) and len(loaded.links) == len(document["links"])


@given(st.text(min_size=1).filter(lambda text: text.strip() and text.isprintable()))
def test_a_users_text_comes_back_and_is_not_taken_for_an_edit(text):
    plan = Plan(links=[Link(name="a", load={"voice": "0 Erl"}, extra={"site": text})])
    result = dimension.size(plan)
    loaded = dimension.read_result(written(result, "to_excel"))
    assert (loaded.links.site[0], loaded.notes) == (result.links.site[0], result.notes)


def test_the_hidden_sheet_names_no_folder(tmp_path):
    (path := tmp_path / "links.csv").write_text("link,web (Mb/s)\na,5\nb,7\ntotal,12")
    result = dimension.size(dimension.read_plan(path))
    assert str(path) in result.notes[0]
    assert (
        dimension.read_result(written(result, "to_excel")).notes[0].startswith("links.csv, line 4")
    )
