"""The solver of last resort, and sizing by it."""

import json
from dataclasses import replace
from itertools import pairwise

import pytest

import dimension
from dimension.link.model import Calls, Flows, LinkModel
from dimension.solvers import simulation
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.registry import solve
from queues.distributions import Deterministic, Exponential

WEB = LinkModel(flows=(Flows("web", 0.6, Exponential(1.0)),))

PLAN = """
[service.voice]
kind = "stream"
rate = "87.2 kb/s"
holding = "3 min"
max_blocking = "1%"

[service.search]
kind = "elastic"
size_distribution = "file sizes.txt"
percentile = 95
max_sojourn = "1.5 s"

[[link]]
name = "campus"
load = { voice = "30 Erl", search = "30 Mb/s" }
"""

SIZES = "size (kB),percent\n0,0\n8,25\n40,50\n300,72\n1500,86\n6000,96\n25000,100\n"


def test_common_random_numbers_order_capacities_far_closer_than_the_error():
    found = [simulation.solve(WEB, 1 + k * 1e-4, Effort()).services["web"] for k in range(3)]
    assert found[0].error > 2e-3
    for slower, faster in pairwise(found):
        assert slower.sojourn / faster.sojourn - 1 == pytest.approx(1e-4 / 0.4, rel=0.05)


def test_it_repeats_itself_and_a_higher_level_is_more_precise():
    first = simulation.solve(WEB, 1.0, Effort())
    assert simulation.solve(WEB, 1.0, Effort(errors=False)) == first
    assert (first.method, first.refinable) == ("simulated", True)
    finer = simulation.solve(WEB, 1.0, Effort(level=1))
    assert finer.services["web"].error < first.services["web"].error


def test_it_is_never_exact():
    with pytest.raises(NotExact):
        simulation.solve(WEB, 1.0, Effort(exact=True))


def test_calls_that_ignore_flows_get_their_exact_blocking():
    link = replace(WEB, calls=(Calls("voice", 3, 1.0, 1.0),), stream_capacity=3.0)
    voice = solve(replace(link, discipline="fifo"), 5.0).services["voice"]
    assert voice.blocking == pytest.approx(9 / 26, rel=1e-9)


def test_seeing_no_refusal_does_not_prove_a_tiny_target():
    link = LinkModel(flows=(replace(WEB.flows[0], max_blocking=1e-9),), max_flows=100)
    measures = simulation.solve(link, 1.0, Effort())
    assert measures.services["web"].blocking > 1e-9
    assert "cannot vouch" in measures.problem


def test_voice_and_measured_sizes_are_sized_for_a_percentile_and_confirmed(tmp_path):
    (tmp_path / "sizes.txt").write_text(SIZES)
    (plan := tmp_path / "plan.toml").write_text(PLAN)
    (sized,) = json.loads(dimension.size(dimension.read_plan(plan)).to_json())["links"]
    assert sized["binding"] == "search.max_sojourn"
    assert sized["error"] < 0.02

    plan.write_text(f'{PLAN}capacity = "{sized["capacity_bps"]} b/s"\n')
    result = dimension.simulate(dimension.read_plan(plan), precision=0.05, budget=100)
    (checked,) = json.loads(result.to_json())["links"]
    assert checked["services"]["search"]["sojourn_s"] == pytest.approx(1.5, rel=0.05)


@pytest.mark.parametrize(("rate", "keeps_up"), [(0.505, False), (0.45, True)])
def test_an_earlier_rank_with_a_deadline_can_overload_a_later_one(rate, keeps_up):
    urgent = Flows("urgent", 0.5, Exponential(1.0), deadline=Deterministic(30.0))
    link = LinkModel((), (urgent, Flows("bulk", rate, Exponential(1.0), priority=2)))
    found = simulation.solve(replace(link, discipline="priority"), 1.0, Effort())
    assert (found.services["bulk"].mean_sojourn < 1e9) == keeps_up
