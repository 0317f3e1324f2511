"""Size, check, compare, simulate and curve, on links whose answers are known in closed form."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dimension
from dimension import Elastic, InputError, Link, Plan, Stream
from dimension.search import load_cases as cases
from dimension.solvers.contract import NotExact
from dimension.studies import survey
from queues.kernels import levels

# With no peak rate the mean sojourn is size / (capacity - load), so the link needs 8 Mb/s spare.
WEB = Elastic(name="web", size="1 MB", max_sojourn="1 s")
# 10 erlangs need 18 circuits.
VIDEO = Stream(name="video", rate="1 Mb/s", holding="1 min", max_blocking="1%")


def web_plan(*megabits, capacity=None, **settings):
    links = [
        Link(name=f"L{n}", load={"web": f"{load} Mb/s"}, capacity=capacity)
        for n, load in enumerate(megabits)
    ]
    return Plan(services=[WEB], links=links, **settings)


def test_ports_are_ethernet_rates_and_then_bundles():
    links = dimension.size(web_plan(0, 91, 93, 1_700_000)).links
    assert links.port_bps.tolist() == [10e6, 100e6, 1e9, 2400e9]
    assert links.port_count.tolist() == [1, 1, 1, 3]
    assert links.meets_targets.all()


def test_usable_applies_to_ports_and_to_installed_capacity():
    plan = web_plan(71, 73, capacity="100 Mb/s", usable="80%", ports=["200 Mb/s", "100 Mb/s"])
    sized = dimension.size(plan).links
    assert sized.port_bps.tolist() == [100e6, 200e6]
    assert sized.installed_meets_targets.tolist() == [True, False]
    assert dimension.check(plan).links.headroom.tolist() == pytest.approx([72 / 71, 72 / 73], 1e-4)


def test_a_port_that_is_exactly_enough_is_bought():
    link = Link(name="a", load={"video": "10 Erl"})
    plan = Plan(services=[VIDEO], links=[link], ports=["60 Mb/s", "1 Gb/s"], usable="30%")
    assert dimension.size(plan).links.port_bps[0] == 60e6


def test_a_larger_port_that_misses_a_target_is_passed_over():
    wide = Stream(name="wide", rate="8 Mb/s", holding="1 min")
    link = Link(name="a", load={"video": "1 Erl", "wide": "3 Erl"})
    plan = Plan(services=[VIDEO, wide], links=[link], ports=["8 Mb/s", "15 Mb/s"])
    found = dimension.size(plan).links.iloc[0]
    assert (found.capacity_bps, found.port_bps, found.port_meets_targets) == (5e6, 15e6, True)


@pytest.mark.parametrize("study", [dimension.size, dimension.check])
def test_the_rule_of_thumb_fails_small_links_and_overbuys_large_ones(study):
    links = study(web_plan(14, 770, capacity="1 Gb/s")).links
    assert links.rule_capacity_bps.tolist() == pytest.approx([20e6, 1100e6])
    assert links.rule_meets_targets.tolist() == [False, True]
    assert links.rule_port_bps.tolist() == [100e6, 2500e6]
    assert study(web_plan(14, capacity="1 Gb/s"), utilisation=0.5).links.rule_meets_targets[0]


def test_sensitivities_hold_each_load_as_it_was_written():
    loads = {"bits": {"web": "80 Mb/s"}, "flows": {"web": "10 /s"}}
    loads |= {"erlangs": {"video": "10 Erl"}, "calls": {"video": "10 /min"}}
    links = [Link(name=name, load=load) for name, load in loads.items()]
    found = dimension.size(Plan(services=[VIDEO, WEB], links=links), sensitivity=True).sensitivities
    found, loads = found[found.field != "load"], found[found.field == "load"]
    assert loads.halved_bps.tolist() == pytest.approx([48e6, 48e6, 11e6, 11e6], rel=1e-4)
    assert loads.doubled_bps.tolist() == pytest.approx([168e6, 168e6, 30e6, 30e6], rel=1e-4)
    assert found.field.tolist() == ["size", "size", "holding", "holding"]
    assert found.halved_bps.tolist() == pytest.approx([84e6, 44e6, 18e6, 11e6], rel=1e-4)
    assert found.doubled_bps.tolist() == pytest.approx([96e6, 176e6, 18e6, 30e6], rel=1e-4)


def test_compare_agrees_with_sizing_under_each_policy():
    def plan(policy):
        link = Link(name="a", load={"video": "10 Erl", "web": "20 Mb/s"}, policy=policy)
        return Plan(services=[VIDEO, WEB], links=[link])

    found = dimension.compare(plan("integrated")).links.set_index("policy").capacity_bps
    assert found["segregated"] == pytest.approx(18e6 + 28e6, rel=1e-4)
    assert found.to_dict() == {
        policy: dimension.size(plan(policy)).links.capacity_bps[0]
        for policy in ("mixed", "segregated", "integrated")
    }


def test_simulate_stands_beside_the_computed_value():
    result = dimension.simulate(web_plan(8, capacity="16 Mb/s"), precision=0.03, seed=1)
    assert result.links.method[0] == "simulated" and result.links.converged[0]
    assert result.services.mean_sojourn_s[0] == pytest.approx(1, rel=0.06)
    assert result.services.mean_sojourn_s[0] != 1


def test_curves_over_capacity_and_load():
    plan = web_plan(10, 20, capacity="100 Mb/s")
    found = dimension.curve(plan, "L1", capacity_bps=[10e6, 24e6, 36e6])
    assert found["web.mean_sojourn_s"].tolist() == pytest.approx([float("inf"), 2, 0.5])
    found = dimension.curve(plan, "L1", load_factor=[1, 3])
    assert found["web.throughput_bps"].tolist() == pytest.approx([80e6, 40e6])
    found = dimension.curve(web_plan(20), load_factor=[1, 3])
    assert found.capacity_bps.tolist() == pytest.approx([28e6, 68e6], rel=1e-4)
    assert set(dimension.curve(web_plan(20)).meets_targets) == {True, False}


def test_equal_links_are_solved_once_and_any_executor_gives_the_same():
    plan, totals = web_plan(5, 300, 5, 40, 300), set()
    with ThreadPoolExecutor(3) as executor:
        spread = dimension.size(plan, executor=executor, progress=lambda _, n: totals.add(n))
    assert totals == {3}
    assert spread.links.load_bps.tolist() == [5e6, 300e6, 5e6, 40e6, 300e6]
    assert spread.to_json() == dimension.size(plan).to_json()


def test_a_long_run_is_the_same_however_it_is_split_and_a_short_one_but_for_rounding(monkeypatch):
    def plan():
        voice = Stream(name="voice", rate="87.2 kb/s", holding="4 min", max_blocking="1%")
        video = Stream(name="video", rate="4.5 Mb/s", holding="20 min", max_blocking="1%")
        web = Elastic(name="web", size="2 MB", peak_rate="20 Mb/s", min_throughput="12 Mb/s")
        loads = [{"voice": f"{8 * n} Erl", "video": f"{n} Erl", "web": f"{7 * n} Mb/s"} for n in ns]
        links = [Link(name=f"L{at}", load=load) for at, load in enumerate(loads)]
        return Plan(services=[voice, video, web], links=links)

    ns, used, fill = np.geomspace(1, 4000, 30), [], levels._fill
    monkeypatch.setattr(levels, "_fill", lambda *arrays: used.append(1) or fill(*arrays))
    short = dimension.forecast(plan(), growth="30%", years=2, jobs=1)
    assert not used
    monkeypatch.setattr(survey, "LONG_RUN", 3 * len(ns))
    long = dimension.forecast(plan(), growth="30%", years=2, jobs=1)
    assert used
    with ThreadPoolExecutor(3) as executor:
        spread = dimension.forecast(plan(), growth="30%", years=2, executor=executor)
    assert spread.to_json() == long.to_json()
    assert list(long.years.capacity_bps) == pytest.approx(list(short.years.capacity_bps), rel=1e-9)


def failing_at(monkeypatch, load, error):
    search, tried = cases.least_capacity, []

    def fragile(link, **options):
        tried.append(link.load)
        if link.load == load:
            raise error
        return search(link, **options)

    monkeypatch.setattr(cases, "least_capacity", fragile)
    return tried


@pytest.mark.parametrize("study", [dimension.size, dimension.compare, dimension.forecast])
def test_an_exception_in_one_link_does_not_stop_the_others(study, monkeypatch, tmp_path):
    failing_at(monkeypatch, 16e6, ZeroDivisionError("oops"))
    result = study(web_plan(8, 16, 24))
    links = result.links.drop_duplicates("name")
    assert links.meets_targets.tolist() == [True, False, True]
    assert "ZeroDivisionError: oops" in links.problem.iloc[1]
    result.to_excel(tmp_path / "report.xlsx")


def test_a_refusal_to_be_exact_comes_before_the_lighter_links_are_tried(monkeypatch):
    tried = failing_at(monkeypatch, 24e6, NotExact("too many states"))
    with pytest.raises(InputError, match="link 'L2' cannot be solved exactly: too many states"):
        dimension.size(web_plan(8, 16, 24), exact=True)
    assert tried == [24e6]


@pytest.mark.parametrize(
    ("study", "arguments", "message"),
    [
        (dimension.check, {}, "link 'L0': capacity is missing.*\nlink 'L1'"),
        (dimension.simulate, {}, "capacity is missing"),
        (dimension.size, {"utilisation": 70}, "utilisation must be"),
        (dimension.simulate, {"budget": float("nan")}, "budget must be"),
        (dimension.forecast, {"years": 0}, "years must be"),
        (dimension.forecast, {"start": "soon"}, "is no month"),
        (dimension.curve, {}, "one link"),
        (dimension.curve, {"link": "L11"}, "did you mean 'L1'"),
        (dimension.curve, {"link": "L1", "capacity_bps": ["1 Gb/s"]}, "capacity_bps must be"),
    ],
)
def test_bad_arguments_are_named(study, arguments, message):
    with pytest.raises(InputError, match=message):
        study(web_plan(1, 2), **arguments)


def test_sizing_a_link_loads_no_heavy_library(pytestconfig):
    script = (
        "import sys, dimension as d;"
        "d.size(d.Plan(links=[d.Link(name='a', load={'voice': '9 Erl', 'web': '9 Mb/s'})]));"
        "print(*{'pandas', 'networkx', 'numba', 'loky', 'distributed'} & set(sys.modules))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=pytestconfig.rootpath)
    assert loaded.split() == []
