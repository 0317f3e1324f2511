"""A plan's notes are records, which hold the files that they name as paths."""

import copy
import pickle
from pathlib import Path

import pytest

from dimension import Link, Plan, read_plan
from dimension.notes import Note, worded

LINKS = """link,web (Mb/s),growth,population,cost,
{a},5,0.25%,finite,7,spare
b,5,,,8,
Total,10,,,,
"""


@pytest.fixture
def plan(save):
    Path("north").mkdir()
    services = save("north/s.toml", 'risks = 1\n[service.web]\nsize = "1 MB"\ngrowth = "40%"')
    return read_plan(save("north/a.csv", LINKS), services=services)


def without_folders(note):
    changed = {n: without_folders(v) for n, v in note.values.items() if isinstance(v, Note)}
    changed |= {name: value.name for name, value in note.values.items() if isinstance(value, Path)}
    return note.with_values(**changed)


def test_each_has_its_code_and_any_link(plan):
    assert [(note.code, note.link) for note in plan.notes] == [
        ("unread-setting", None),
        ("column-not-a-field", None),
        ("own-column", None),
        ("no-header", None),
        ("total-left-out", None),
        ("suspect-value", "{a}"),
        ("overridden-growth", "{a}"),
    ]


def test_files_are_values_however_deep_they_lie(plan):
    folder = str(Path("north", "a"))[:-1]
    assert sum(note.count(folder) for note in plan.notes) == 6
    assert list(map(without_folders, plan.notes)) == [n.replace(folder, "") for n in plan.notes]


def test_an_option_is_worded_for_its_reader(plan):
    assert plan.notes[-1].endswith('forecast with growth="web=40%"')
    assert worded(plan.notes[-1], "command").endswith("forecast with --growth web=40%")


@pytest.mark.parametrize(
    "again",
    [
        copy.deepcopy,
        lambda plan: pickle.loads(pickle.dumps(plan)),
        lambda plan: plan.model_copy(deep=True),
        lambda plan: plan.model_copy(update={"risk": "1%"}),
        lambda plan: Plan(links=plan.links, services=plan.services, notes=plan.notes),
    ],
)
def test_they_stay_records(plan, again):
    assert [(n, vars(n)) for n in again(plan).notes] == [(n, vars(n)) for n in plan.notes]


def test_plain_text_goes_in_and_comes_out():
    plan = Plan(links=[Link(name="a")], notes=["mine"], lead_time="6 s")
    for mode in ("python", "json"):
        dump = plan.model_dump(mode=mode)
        assert [(type(note), note) for note in dump["notes"]] == [(str, n) for n in plan.notes]
    assert Plan(**dump).model_copy(update={"lead_time": "6 months"}).notes == ("mine",)
