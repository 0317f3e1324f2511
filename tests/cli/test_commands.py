import inspect
import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dimension
from dimension.cli import commands
from dimension.plan.values import Share

SERVICES = "service,kind,size,max_sojourn\nweb,elastic,1 Mb,0.5 s\n"
LINKS = "link,capacity,web\nshort,10 Mb/s,9 Mb/s\nroomy,100 Mb/s,9 Mb/s\n"
PLAN = "links.csv --services services.csv"


@pytest.fixture(autouse=True)
def files(run):
    Path("services.csv").write_text(SERVICES)
    Path("links.csv").write_text(LINKS)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        (f"size {PLAN}", 0),
        (f"check {PLAN}", 1),
        (f"compare {PLAN}", 0),
        (f"forecast {PLAN} --years 1", 1),
        ("check --load voice=5Erl --capacity 10Mb/s", 0),
        ("check --load voice=5Erl --capacity 100kb/s", 1),
        ("forecast --load voice=5Erl --capacity 1Mb/s --growth 90%", 0),
        ("simulate --load voice=5Erl --capacity 100kb/s --precision 10% --budget 1min", 1),
    ],
)
def test_the_exit_status_is_the_verdict(run, line, status):
    assert run(line).status == status
    ran = run(f"{line} --json")
    assert (ran.status, json.loads(ran.out)["meets_targets"]) == (status, status == 0)


def test_one_link_from_loads_shows_the_catalogue_values(run):
    ran = run("size --load voice=120Erl --load web=4Mb/s --policy segregated --utilisation 50%")
    said = " ".join(ran.out.split())
    assert "Calls are limited to 12.03 Mb/s" in said  # Erlang B: 138 calls of 87.2 kb/s
    assert "50% rule would ask for 28.93 Mb/s" in said
    assert "voice 87.2 kb/s" in said
    assert "policy segregated" in said
    assert ran.err.startswith("note: ")


def test_forecast_takes_its_dates_and_growth_from_the_options(run):
    ran = run(f"forecast {PLAN} --start 2030-01 --years 4 --growth 100% --lead-time 2months --json")
    roomy = json.loads(ran.out)["links"][1]  # 9 Mb/s passes 98 Mb/s after 41.3 months
    assert (roomy["runs_out"], roomy["order_by"]) == ("2033-07-01", "2033-05-01")
    assert len(roomy["years"]) == 5
    assert json.loads(ran.out)["assumptions"]["settings"]["growth"] == "100%"


def test_demands_and_failures_come_from_the_options(run):
    Path("ring.csv").write_text("link,from,to\nAB,A,B\nBC,B,C\nCA,C,A\n")
    Path("demands.csv").write_text("name,from,to,web\nd,A,B,9 Mb/s\n")
    line = "size ring.csv --services services.csv --demands demands.csv --json"

    def loads(options):
        return [link["load_bps"] for link in json.loads(run(line + options).out)["links"]]

    assert loads("") == [9e6, 0, 0]
    assert loads(" --failures links") == [9e6] * 3
    (demand,) = json.loads(run(f"{line} --failures links --end-to-end").out)["demands"]
    assert demand["services"]["web"]["sojourn_s"] == pytest.approx(0.5, rel=1e-3)
    assert "an input" in run(f"{line} -o demands.csv").err


@pytest.mark.parametrize(
    ("name", "start"), [("a.xlsx", b"PK"), ("a.CSV", b"name,"), ("a.json", b"{")]
)
def test_the_ending_of_the_output_picks_its_format(run, name, start):
    ran = run(f"size {PLAN} -o {name}")
    assert Path(name).read_bytes().startswith(start)
    assert (ran.status, "roomy" in ran.out, ran.err) == (0, True, f"wrote {name}\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("size", "give a plan"),
        ("size missing.toml", "missing.toml"),
        ("size links.csv --load web=1Mb/s", "one or the other"),
        ("size links.csv --capacity 1Gb/s", "--capacity goes with --load"),
        ("size --load web=1Mb/s --failures links", "--failures needs a plan"),
        ("size --load web=400", "no unit"),
        ("size --load wbe=1Mb/s", "'web'"),
        ("size --load web=1Mb/s --policy mxed", "'mixed'"),
        ("check --load web=1Mb/s", "--capacity"),
        (f"size {PLAN} --utilisation 70", "'70%'"),
        (f"size {PLAN} --jobs 2 --cluster somewhere", "drop one"),
        (f"simulate {PLAN} --budget soon", "--budget"),
        (f"forecast {PLAN} --start 2030-13", "2030-01"),
        (f"forecast {PLAN} --growth=-100%", "--growth"),
        (f"forecast {PLAN} --lead-time 3", "no unit"),
        (f"forecast {PLAN} --years 0", "years"),
    ],
)
def test_bad_input_is_one_line_on_standard_error(run, line, words):
    ran = run(f"{line} --json")
    (error,) = [line for line in ran.err.splitlines() if not line.startswith("note: ")]
    assert (ran.status, ran.out, error[:7]) == (2, "", "error: ")
    assert words in error


def test_a_closed_standard_output_is_harmless(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", None)
        assert run(f"size {PLAN} -o a.json").status == 0
        sys.stdout.close()
    assert Path("a.json").exists()


def test_an_unknown_option_is_bad_input(run):
    ran = run("size --jsn")
    assert (ran.status, ran.out, "--json" in ran.err) == (2, "", True)


@pytest.mark.parametrize(
    "output", ["links.csv", "./services.csv", "sizes.csv", "a.txt", "no/a.csv"]
)
def test_an_output_that_cannot_be_used_is_refused_before_the_work(run, output, monkeypatch):
    Path("sizes.csv").write_text("1000 0.5\n2000 1\n")
    table = "service,kind,size_distribution,max_sojourn\nweb,elastic,file sizes.csv,1 s\n"
    Path("services.csv").write_text(table)
    monkeypatch.setattr(dimension, "size", lambda *_, **__: pytest.fail("the work began"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = run(f"size {PLAN} -o {output}")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert ran.err.startswith(f"error: {Path(output)}: ")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 70)])
def test_a_run_cut_short_as_it_writes_leaves_no_file(run, monkeypatch, fault, status):
    def fail(_):
        raise fault

    monkeypatch.setattr("os.fsync", fail)
    ran = run(f"size {PLAN} -o report.csv")
    assert (ran.status, "Traceback" in ran.err) == (status, False)
    assert sorted(path.name for path in Path().iterdir()) == ["links.csv", "services.csv"]


def test_jobs_limits_the_cores(run, monkeypatch):
    monkeypatch.setattr("dimension.workers.parallel_map.WORTH_A_POOL", -1.0)
    monkeypatch.setattr("dimension.workers.pool.usable_cores", lambda: 8)
    monkeypatch.setattr(
        "dimension.workers.pool.LocalPool",
        lambda size: sizes.append(size) or ThreadPoolExecutor(size),
    )
    sizes = []
    assert [run(f"size {PLAN} --jobs {jobs}").status for jobs in (1, 3)] == [0, 0]
    assert sizes == [3]


def test_cluster_gives_the_work_to_the_executor_at_that_address(run, monkeypatch):
    threads = []

    def connect(address):
        return ThreadPoolExecutor(1, initializer=lambda: threads.append(address))

    monkeypatch.setattr("dimension.workers.cluster.connect", connect)
    assert run(f"size {PLAN} --cluster there --json").out == run(f"size {PLAN} --json").out
    assert threads == ["there"]


def test_the_commands_have_the_defaults_of_the_python_functions():
    for name in ("size", "check", "simulate", "forecast"):
        function = inspect.signature(getattr(dimension, name)).parameters
        for key, option in inspect.signature(getattr(commands, name)).parameters.items():
            if key in function and key != "plan":
                text = str(option.default)
                given = Share.read(text) if "%" in text else option.default
                assert (float(given) if isinstance(given, str) else given) == function[key].default


@pytest.mark.parametrize("command", ["size", "check", "compare", "simulate", "forecast"])
def test_the_manual_names_every_option(run, command):
    manual = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z][-a-z]+", run(f"{command} --help").out))
    assert len(options) > 10
    assert {option for option in options if f"`{option}" not in manual} == set()
