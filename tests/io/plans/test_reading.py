"""Plans from TOML, workbooks, DataFrames and loads, and the files that go with them."""

import pandas as pd
import pytest
import xlsxwriter

from dimension import Elastic, InputError, plan_from_frames, read_plan
from dimension.io.plans.reading import plan_from_loads

TOML = """\
usable = "90%"
ports = ["1 Gb/s", "2.5 Gb/s"]

[service.voice]
kind = "stream"
rate = "64 kb/s"
holding = "3 min"

[[link]]
name = "a"
load = { Voice = "300 Erl" }
"""
SHEETS = {
    "services": [["service", "kind", "rate (kb/s)", "holding"], ["voice", "stream", 64, "3 min"]],
    "links": [["link", "voice (Erl)"], ["a", 300]],
}


def content(plan):
    return plan.model_dump(exclude={"notes", "sources"})


@pytest.mark.parametrize(
    "settings",
    [
        [["setting", "value"], ["usable", "90%"], ["ports", "1 Gb/s, 2.5 Gb/s"]],
        [["Settings"], ["Usable (%)", 90, "after framing"], ["ports (Gb/s)", 1, 2.5]],
        [["usable", "ports"], [0.9, "1 Gb/s; 2,5 Gb/s"]],
        [["usable", "ports (Gb/s)"], [0.9, 1], [None, 2.5]],
    ],
)
def test_a_workbook_is_the_same_plan_as_toml(save, settings):
    workbook = read_plan(save("plan.xlsx", SHEETS | {"settings": settings}))
    assert content(workbook) == content(read_plan(save("plan.toml", TOML)))


def test_frames_are_the_same_plan_too(save):
    services, links = (pd.DataFrame(rows[1:], columns=rows[0]) for rows in SHEETS.values())
    links["capacity"] = float("nan")
    plan = plan_from_frames(
        links.set_index("link"), services=services, usable=0.9, ports="1 Gb/s, 2.5 Gb/s"
    )
    assert content(plan) == content(read_plan(save("plan.toml", TOML)))
    with pytest.raises(InputError, match="links DataFrame, row 0: link 'a', voice: '-300 Erl'"):
        plan_from_frames(links.assign(**{"voice (Erl)": -300}))


def test_all_the_faults_of_a_toml_file_come_at_once(save, faults):
    bad = """\
usabel = "90%"
failures = "links"
[service.voice]
kind = "strem"
rate = 64
holding = "3 min"
[service.web]
size = "2 MB"
max_sojurn = "1 s"
[[link]]
name = "a"
vacation = "1 ms"
load = { voice = "-3 Erl", wbe = "1 Mb/s" }
[[link]]
name = "a"
discipline = "fif"
vacation = "1 ms"
web = "1 Mb/s"
risk = "1%"
"""
    expected = [
        (1, "did you mean 'usable'"),
        (2, "without demands"),
        (4, "did you mean 'stream'"),
        (5, "has no unit"),
        (9, "did you mean 'max_sojourn'"),
        (12, "discipline ps"),
        (13, "negative"),
        (13, "did you mean 'web'"),
        (15, "duplicate"),
        (16, "did you mean 'fifo'"),
        (18, "write load = "),
        (19, "is a setting"),
    ]
    found = faults(save("plan.toml", bad))
    assert len(found) == len(expected)
    for line, words in expected:
        assert any(f.startswith(f"plan.toml, line {line}:") and words in f for f in found), words


def test_all_the_faults_of_a_workbook_come_at_once(save, faults):
    sheets = {
        "servces": SHEETS["services"],
        "links": [["link", "voice (Erl)", "max_flows"], ["a", -1, True], ["a", 1]],
        "settings": [["usable", 0], ["lead time", "3 months"], ["prots", "1 Gb/s"]],
    }
    places = [fault.partition(": ")[0] for fault in faults(save("plan.xlsx", sheets))]
    assert sorted(place.removeprefix("plan.xlsx, sheet ") for place in places) == [
        "'links', cell A3",
        "'links', cell B2",
        "'links', cell C2",
        "'servces'",
        "'settings', cell A3",
        "'settings', cell B1",
    ]


def test_a_fault_in_every_row_is_counted(save, faults):
    found = faults(save("plan.csv", "link,web (Mb/s)\n" + "".join(f"l{n},-1\n" for n in range(50))))
    assert len(found) == 21 and found[-1] == "and 30 more faults in the web of links"


def test_a_later_format_is_refused_alone(save, faults):
    [fault] = faults(save("plan.toml", "format = 4\nnovelty = true\n" + TOML))
    assert "format 4" in fault and "upgrade" in fault


def test_a_services_file_adds_and_replaces_with_a_note(save):
    save("services.csv", "service,rate,holding,size\nvoice,8 kb/s,1 min,\nmail,,,1 kB\n")
    plan = read_plan(save("plan.toml", TOML), services="services.csv", usable="80%", ports=None)
    assert plan.service("voice").rate == 8000 and plan.service("mail").size == 8000
    assert plan.notes == ("services.csv, line 2: service 'voice' replaces the plan's own",)
    assert (plan.usable, plan.ports) == (0.8, (1e9, 2.5e9))
    assert [source.name for source in plan.sources] == ["plan.toml", "services.csv"]


def test_a_plan_with_services_of_its_own_does_not_use_the_catalogue(save, faults):
    [fault] = faults(save("plan.toml", TOML.replace("Voice", "web")))
    assert "web: no such service" in fault


def test_loads():
    mail = Elastic(name="mail", size="1 kB")
    plan = plan_from_loads(
        ["Mail = 5/s"], services=[mail], capacity="1Gb/s", policy=None, usable=0.5
    )
    assert plan.services == (mail,) and plan.usable == 0.5
    assert (plan.links[0].capacity, plan.links[0].load["mail"].value) == (1e9, 5)
    with pytest.raises(InputError) as caught:
        plan_from_loads(["120Erl", "voice=120", "web=1Mb/s", "web=2Mb/s", "vidoe=1"])
    assert len(caught.value.faults) == 5
    assert all(fault.startswith("--load: ") for fault in caught.value.faults)


@pytest.mark.parametrize("name", ["nodes", "ports"])
@pytest.mark.filterwarnings("ignore:Unknown worksheet reference")
def test_a_table_in_a_workbook_of_charts_alone(save, name):
    with xlsxwriter.Workbook("charts.xlsx") as book:
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=gone!A1:A2"})
        book.add_chartsheet().set_chart(chart)
    with pytest.raises(InputError, match=f"has no sheet of cells; add one named '{name}'"):
        read_plan(save("a.csv", "link,web (Mb/s)\na,5"), **{name: "charts.xlsx"})


@pytest.mark.parametrize("name", ["demands", "nodes"])
def test_a_list_is_no_table(save, name):
    with pytest.raises(InputError, match=f"{name}: cannot be of type list; give a file or a Data"):
        read_plan(save("a.csv", "link,web (Mb/s)\na,5"), **{name: [{"from": "a", "to": "b"}]})
