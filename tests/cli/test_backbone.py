"""A backbone's flags, files and notes, as a planner types and reads them."""

import json
from pathlib import Path

import pytest

HEAD = "from,to,metric,capacity,delay,candidate\n"
# A to C takes the thin direct link until its metric passes that of the way round, a longer delay.
WAY_ROUND = [("A", "B"), ("B", "C"), ("C", "D"), ("D", "A")]
SQUARE = HEAD + "".join(f"{a},{b},2,10G,1 ms,\n" for a, b in WAY_ROUND) + "A,C,1,1G,1 ms,\n"
TRIANGLE = [("A", "B"), ("B", "C"), ("C", "A")]


@pytest.fixture
def ask(run):
    """Write some files, and give the JSON of a command on them."""

    def answer(line, **files):
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text)
        ran = run(f"{line} --json")
        assert ran.status in (0, 1), ran.err
        return json.loads(ran.out)

    Path("demands.csv").write_text("from,to,web (Mb/s)\nA,C,1500\n")
    Path("ports.csv").write_text("port,price (EUR)\n10G,1000\n")
    return answer


def list_codes(document):
    return [kind["code"] for kind in document["note_kinds"]]


@pytest.mark.parametrize(
    ("flags", "changed"),
    [
        ("", ["A-C"]),
        ("--max-changes 0", []),
        ("--max-added-delay 0.5ms", []),
        ("--max-added-delay 1ms", ["A-C"]),
    ],
)
def test_reroute_keeps_to_its_flags(ask, flags, changed):
    found = ask(f"reroute links.csv --demands demands.csv {flags}", links=SQUARE)
    assert [change["link"] for change in found.get("changes", [])] == changed


@pytest.mark.parametrize(("name", "rest"), [("new.toml", ""), ("new.csv", "--demands demands.csv")])
def test_the_plan_that_reroute_writes_passes_check(run, ask, name, rest):
    Path("links.csv").write_text(SQUARE)
    assert run("check links.csv --demands demands.csv --failures links").status == 1
    assert run(f"reroute links.csv --demands demands.csv -o {name}").status == 0
    assert run(f"check {name} {rest} --failures links").status == 0


def test_a_candidate_among_rows_of_one_direction_needs_its_way_back(run, ask):
    rows = HEAD + "".join(f"{a},{b},2,500M,,\n{b},{a},2,500M,,\n" for a, b in WAY_ROUND)
    line, chord = "reroute links.csv --demands demands.csv --ports ports.csv", "A,C,1,10G,,true\n"
    found = ask(f"{line} --failures none", links=rows + chord + "C,A,1,10G,,true\n")
    assert [(c["link"], c["action"], c["saved"]) for c in found["changes"]] == [
        ("A-C", "build 10 Gb/s", 3000)
    ]
    Path("links.csv").write_text(rows + chord)
    ran = run(line)
    assert ran.status == 2 and "add a row for its way back" in " ".join(ran.err.split())


def test_candidates_may_lead_over_a_new_node(ask):
    ring = "".join(f"{a},{b},2,500M,,\n" for a, b in WAY_ROUND)
    links = f"from,to,metric,capacity,price_factor,candidate\n{ring}"
    links += "A,E,1,10G,0.5,true\nE,C,1,10G,0.5,true\n"
    line = "reroute links.csv --demands demands.csv --ports ports.csv --failures none"
    found = ask(line, links=links)
    assert {change["link"] for change in found["changes"]} == {"A-E", "E-C"}
    assert sum(change["saved"] for change in found["changes"]) == 4 * 1000 - 2 * 500


@pytest.mark.parametrize(("flag", "load"), [("", 3000), ("--reconcile", 1500)])
def test_demands_are_added_to_counters_unless_reconciled(ask, flag, load):
    links = "from,to,web in (Mb/s),web out (Mb/s)\nA,B,100,100\nB,C,100,100\nA,C,1500,100\n"
    found = ask(f"size links.csv --demands demands.csv {flag}", links=links)
    assert found["links"][2]["load_bps"] == pytest.approx(load * 1e6)
    assert ("demands-added" in list_codes(found)) == (not flag)


def test_estimate_reads_totals_from_toml_as_from_a_table(run, ask, pytestconfig):
    data = pytestconfig.rootpath / "data"
    Path("links.csv").write_bytes((data / "counters.csv").read_bytes())
    Path("nodes.csv").write_bytes((data / "node-totals.csv").read_bytes())
    found = ask("estimate links.csv --nodes nodes.csv")
    leaving_leeds = [each["load_bps"] for each in found["demands"] if each["from"] == "Leeds"]
    assert sum(leaving_leeds) == pytest.approx(4200e6, rel=0.01)
    assert len(found["counters"]) == 16 + 12
    run("reroute links.csv --nodes nodes.csv --max-changes 0 -o plan.toml")
    assert ask("estimate plan.toml")["demands"] == found["demands"]


def test_rows_whose_pairing_is_in_doubt_get_a_note(ask):
    rows = [f"{a},{b}" for ends in TRIANGLE for a, b in (ends, ends[::-1])]
    both_ends = "from,to,web in (Mb/s),web out (Mb/s)\n" + "".join(f"{r},100,90\n" for r in rows)
    assert "rows-as-parallel" in list_codes(ask("estimate links.csv", links=both_ends))
    one_less = "\n".join(["from,to", *rows[1:]])
    assert "lone-row" in list_codes(ask("size links.csv --demands demands.csv", links=one_less))
