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


def graphml(*graphs):
    keys = "".join(
        f'<key id="{name}" attr.name="{name}" attr.type="string"/>'
        for name in ("weight", "delay", "lat")
    )
    inside = "".join(f'<graph edgedefault="directed">{graph}</graph>' for graph in graphs)
    return f"<graphml>{keys}{inside}</graphml>"


def edge(ends, key="delay", value="1 ms"):
    return f'<edge source="{ends[0]}" target="{ends[1]}"><data key="{key}">{value}</data></edge>'


NODE = '<node id="a"><data key="lat">5</data></node>'
ARCS = edge("ab") + edge("ba", value="2 ms") + edge("bc", "weight")
WEB = [["from", "to", "web (Mb/s)"], ["a", "b", 5]]
#: Plans with the rarer notes, and the codes of those.
RARE = {
    "a.graphml": (
        graphml(NODE + ARCS, ""),
        "several-graphs unplaced-node unlike-arcs weights one-way-edges",
    ),
    "idle.toml": (
        'one_way = true\ncurrency = "EUR"\n[[link]]\nname = "a"\nshared_risk = "duct"\n'
        'capacity = "1G"\nreverse_capacity = "2G"',
        "unused-one-way unused-shared-risk no-prices no-reverse-load",
    ),
    "rows.xlsx": (
        {
            "links": [
                ["link", "from", "to", "max_utilisation", "variation"],
                *(
                    ["ab", "a", "b", "50%", "9%"],
                    ["ba", "b", "a", "60%"],
                    ["c"],
                    ["d", *[None] * 3, 0],
                ),
            ],
            "demands": [["web (Mb/s)", "a", "b"], ["a", 3, 5]],
            "nodes": [["node", "x", "y"], ["p", 1, 2], ["q", "west", 2]],
        },
        "unplaced-node diagonal unmatched-nodes no-ends paired-rows unlike-rows unused-variation "
        "built-in-services",
    ),
    "first.xlsx": (
        {"links": WEB, "settings": [["format"], [1]], "ports": [["port"], ["1G"]], "mine": [[1]]},
        "unread-sheet built-in-services",
    ),
    "few.csv": (
        "link,subscribers,voice in (Erl),web out (Mb/s)\na,20,5,5\nb,30,5,5",
        "one-way-calls built-in-services few-subscribers subscribers-added",
    ),
}


@pytest.mark.parametrize("name", RARE)
def test_the_rarer_notes_are_records_too(save, name):
    content, codes = RARE[name]
    assert [note.code for note in read_plan(save(name, content)).notes] == codes.split()
