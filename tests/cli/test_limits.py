"""What is too large is refused with its file, its count, the limit and a fix."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import dimension
from dimension import Demand, InputError, Link, Plan
from dimension.io.plans.draft import Draft
from dimension.plan import limits
from dimension.plan.routing import check_routing
from dimension.studies.survey import Survey
from dimension.workers.parallel_map import Workers


@pytest.fixture
def lower(monkeypatch):
    """Lower a limit, given its name or the part of a plan that it counts."""

    def set_limit(name, most):
        if name in limits.RECORDS:
            monkeypatch.setitem(limits.RECORDS, name, replace(limits.RECORDS[name], most=most))
        else:
            monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=most))

    return set_limit


@pytest.fixture
def refusal(run):
    """The one line with which a command is refused."""

    def refuse(line):
        status, out, err = run(line)
        assert (status, out) == (2, "")
        (fault,) = err.splitlines()
        return fault.removeprefix("error: ")

    return refuse


@pytest.fixture
def forbid(monkeypatch):
    """Fail if this step of reading is reached."""
    return lambda *step: monkeypatch.setattr(*step, lambda *_, **__: pytest.fail("read too far"))


def write_links(name, count, more=()):
    rows = [["link", "web (Mb/s)"], *([f"l{n}", 5] for n in range(count)), *more]
    if name.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.active.cell(500, 1).number_format = "0%"
        book.save(name)
        return
    nodes = '<node id="a"/><node id="b"/>'
    edges = '<edge source="a" target="b"/>' * count
    texts = {
        ".csv": "".join(",".join(map(str, row)) + "\n" for row in rows),
        ".toml": "".join(f'[[link]]\nname = "l{n}"\n' for n in range(count)),
        ".gml": f"graph [ node [ id 0 ] node [ id 1 ] {'edge [ source 0 target 1 ] ' * count}]",
        ".graphml": f"<graphml><graph>{nodes}{edges}</graph></graphml>",
    }
    Path(name).write_text(texts[Path(name).suffix])


def write_ring(count):
    rows = (f"n{n},n{(n + 1) % count},1G,5\n" for n in range(count))
    Path("ring.csv").write_text("from,to,capacity,web (Mb/s)\n" + "".join(rows))
    Path("demands.csv").write_text("from,to,web (Mb/s)\nn0,n1,5\n")


@pytest.mark.parametrize("kind", ["csv", "xlsx", "toml", "gml", "graphml"])
def test_one_link_too_many_is_refused_before_any_is_built(kind, lower, refusal, forbid):
    lower("link", 3)
    write_links(name := f"plan.{kind}", 3)
    assert len(dimension.read_plan(name).links) == 3
    write_links(name, 4)
    forbid(Draft, "build_plan")
    fault = refusal(f"size {name}")
    assert fault.startswith(name)
    assert "has 4 " in fault and "above the limit of 3" in fault and "split the plan" in fault


@pytest.mark.parametrize(
    ("kind", "step"),
    [
        ("csv", "dimension.io.plans.assembly.read_delimited"),
        ("xlsx", "dimension.io.cells.workbook.Workbook.sheet"),
        ("toml", "tomllib.loads"),
        ("gml", "networkx.parse_gml"),
        ("graphml", "networkx.read_graphml"),
    ],
)
def test_far_too_many_links_are_refused_before_parsing(kind, step, lower, refusal, forbid):
    lower("link", 3)
    write_links(f"plan.{kind}", 200)
    forbid(step)
    assert "above the limit of 3" in refusal(f"size plan.{kind}")


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_blank_rows_and_totals_are_no_links(name, lower, run):
    lower("link", 3)
    write_links(name, 3, more=[*[["", ""]] * 200, ["Total", 15]])
    assert len(dimension.read_plan(name).links) == 3


def test_two_directions_are_one_link(lower, run):
    lower("link", 1)
    Path("plan.csv").write_text("link,direction,web (Mb/s)\na,in,5\na,out,6\n")
    arcs = "edge [ source 0 target 1 ] edge [ source 1 target 0 ]"
    Path("plan.gml").write_text(f"graph [ directed 1 node [ id 0 ] node [ id 1 ] {arcs} ]")
    assert [len(dimension.read_plan(name).links) for name in ("plan.csv", "plan.gml")] == [1, 1]


def test_too_many_demands_and_changes_name_their_own_file(lower, refusal):
    lower("demand", 2)
    lower("change", 1)
    write_ring(3)
    Path("list.csv").write_text("from,to,web (Mb/s)\n" + "n0,n1,5\n" * 3)
    Path("matrix.csv").write_text("web (Mb/s),n0,n1,n2\nn0,,1,1\nn1,1,,1\nn2,1,1,\n")
    Path("changes.csv").write_text("link,month,web (Mb/s)\n" + "n0-n1,2040-01,5\n" * 2)
    assert refusal("size ring.csv --demands list.csv").startswith("list.csv: has 3 demands, above")
    assert refusal("size ring.csv --demands matrix.csv").startswith("matrix.csv: has 6 filled")
    assert refusal("forecast ring.csv --changes changes.csv").startswith("changes.csv: has 2 ch")


def test_frames_and_plans_built_in_python_have_the_same_limit(lower, forbid):
    lower("link", 3)
    forbid("dimension.io.plans.assembly.frame_sheet")
    with pytest.raises(InputError, match="links DataFrame: has 200 rows, above the limit of 3 "):
        dimension.plan_from_frames(pd.DataFrame({"link": range(200)}))
    links = [Link(name=name) for name in "abcd"]
    for given in (links, iter(links), [{"no": "link"}] * 4):
        with pytest.raises(InputError, match=r"^the plan has 4 links, above the limit of 3; split"):
            Plan(links=given)
    assert len(Plan(links=iter(links[:3])).links) == 3


def test_too_many_nodes_are_refused_before_the_demands_are_opened(refusal):
    write_ring(2001)
    fault = "ring.csv: has 2,001 nodes to route, above the limit of 2,000; merge"
    assert refusal("size ring.csv --demands missing.csv").startswith(fault)
    with pytest.raises(InputError, match=fault):
        dimension.size(dimension.read_plan("ring.csv", demands="demands.csv"))


def test_fewer_nodes_may_have_their_demands_estimated(refusal):
    write_ring(1001)
    fault = "ring.csv: has 1,001 nodes to estimate demands between, above the limit of 1,000; merge"
    assert refusal("check ring.csv --failures links").startswith(fault)
    with pytest.raises(InputError, match=fault):
        dimension.estimate(dimension.read_plan("ring.csv"))


def test_links_times_failures_are_limited(refusal):
    write_ring(1800)
    fault = "ring.csv: has 6,480,000 links times failures, above the limit of 6,000,000; fail only"
    assert refusal("size ring.csv --demands demands.csv --failures all").startswith(fault)


def test_a_large_network_still_opens_and_is_sized_without_routing(lower, run):
    lower("NODES", 3)
    write_ring(4)
    assert dimension.read_plan("ring.csv", demands="demands.csv", failures="all").is_routed
    assert run("size ring.csv").status == 0


@pytest.mark.parametrize("failures", ["links", "nodes", "all"])
@pytest.mark.parametrize("one_way", [False, True])
def test_failures_are_counted_as_they_are_tried(failures, one_way, lower):
    pairs = ["ab", "bc", "cd", "da", "ac"]
    pairs += [pair[::-1] for pair in pairs] * one_way
    links = [Link(from_=a, to=b, shared_risk=["duct"] * ("a" in (a, b))) for a, b in pairs]
    links += [Link(name="apart"), Link(from_="a", to="e", candidate=True)]
    demand = Demand(from_="a", to="c", load={"web": "5 Mb/s"})
    plan = Plan(links=links, demands=[demand], failures=failures)
    tried = len(Survey(plan, Workers()).network.scenarios) - 1
    lower("FAILURES", tried)
    check_routing(plan)
    lower("FAILURES", tried - 1)
    with pytest.raises(InputError, match=f"the plan: has {tried} failures to try, above the limit"):
        check_routing(plan)


def test_too_many_ports_or_years_are_refused(refusal, run):
    rates = [f"{n} Mb/s" for n in range(1, 1002)]
    Path("ports.csv").write_text("port,price\n" + "".join(f"{rate},9\n" for rate in rates))
    fault = "has 1,001 ports on sale, above the limit of 1,000; keep"
    assert refusal("size --load web=5Mb/s --ports ports.csv").startswith(f"ports.csv: {fault}")
    with pytest.raises(InputError, match=fault):
        Plan(links=[Link(name="a")], ports=rates)
    assert "from 1 to 50" in run("forecast --load web=5Mb/s --years 51").err


def write_samples(name, links, day=3):
    times = pd.date_range(f"2025-03-{day:02}", periods=48, freq="h", name="time")
    pd.DataFrame({f"{link} (Mb/s)": 9 + times.hour for link in links}, times).to_csv(name)


def test_series_and_samples_count_over_all_files(lower, refusal, run):
    lower("SERIES", 2)
    write_samples("three.csv", ["leeds", "york", "hull"])
    assert refusal("busy-hour three.csv").startswith("three.csv: has 3 series, above the limit")
    Path("days").mkdir()
    for day in (3, 5, 7):
        write_samples(f"days/{day}.csv", ["leeds", "york"], day)
    assert run("busy-hour days").status == 0
    write_samples("more.csv", ["hull"])
    assert "read before it: has 3 series, above" in refusal("busy-hour days more.csv")
    lower("SAMPLES", 100)
    assert "has 192 samples, above the limit of 100; use fewer" in refusal("busy-hour days")


def test_records_and_the_samples_that_they_give_are_limited(lower, refusal, forbid):
    starts = pd.date_range("2025-03-03", periods=200, freq="17min")
    pd.DataFrame({"start": starts, "duration": range(60, 260)}).to_csv("calls.csv", index=False)
    lower("SAMPLES", 600)
    forbid("dimension.traffic.calls_and_flows.TimeBins.spread")
    assert refusal("busy-hour calls.csv").startswith("calls.csv: has 676 samples, above")
    lower("CALLS_AND_FLOWS", 199)
    assert refusal("busy-hour calls.csv").startswith("calls.csv: has 200 records, above")


def test_a_time_centuries_away_is_left_out(run):
    write_samples("stray.csv", ["leeds"])
    with Path("stray.csv").open("a") as file:
        file.write("9025-03-03 00:00:00,20\n")
    status, _, err = run("busy-hour stray.csv")
    assert status == 0 and "days away from all others" in err


def test_the_time_limit_reaches_every_link_from_the_command(run):
    for load, command in enumerate(("size", "check", "compare", "forecast", "diff links.csv")):
        # A load of its own, as a solve that is remembered takes no time.
        Path("links.csv").write_text(f"link,voice (Erl),web (Mb/s),capacity\na,12.34,4{load}.21,1G")
        _, out, err = run(f"{command} links.csv --time-limit 1e-9s")
        assert "was cut short by the time limit" in out + err
        assert "time limit" not in "".join(run(f"{command} links.csv --time-limit 1min")[1:])
