"""Seeds, budgets, overload, and the reasons for not converging."""

import math
import subprocess
import sys
from dataclasses import replace

import numba
import pytest

from dimension.link.model import Boost, Calls, Flows, Interruptions, LinkModel, Vacations
from dimension.simulator import simulate
from dimension.simulator.engine.compiled import compile_kernel
from dimension.simulator.engine.replications import Replications
from dimension.solvers.registry import solve
from queues.distributions import Deterministic, Exponential, Pareto

UNIT = Exponential(1.0)
WEB = LinkModel(flows=(Flows("web", 0.5, UNIT),))


def test_a_seed_fixes_the_result_whatever_the_budget():
    first = simulate(WEB, 1.0, precision=0.02, budget=100, seed=3)
    assert first.converged
    assert first.measures.services["web"].error <= 0.02
    assert simulate(WEB, 1.0, precision=0.02, budget=math.inf, seed=3) == first
    assert simulate(WEB, 1.0, precision=0.02, budget=100, seed=4) != first


def test_calls_that_ignore_flows_reach_the_precision_in_a_run_of_their_own():
    link = replace(WEB, calls=(Calls("voice", 3, 1.0, 1e5),), stream_capacity=3.0)
    run = simulate(link, 10.0, precision=0.05, budget=100)
    assert run.converged
    assert run.measures.services["voice"].blocking == pytest.approx(9 / 26, rel=0.05)


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        (WEB, "the run was too short"),
        (replace(WEB, max_flows=50), "no case was seen"),
        (LinkModel(flows=(Flows("web", 0.5, Pareto(1.0, 1.5)),)), "heavy tails"),
        (replace(WEB, interruptions=Interruptions(Deterministic(1e5), 1e10)), "interruptions"),
        (replace(WEB, calls=(Calls("voice", 1, 0.1, 1e9),), policy="integrated"), "slow calls"),
    ],
)
def test_a_run_says_why_it_did_not_converge(link, reason):
    run = simulate(link, 1.0, precision=1e-3, budget=1e-6)
    assert not run.converged
    assert reason in " ".join(run.doubts)


def test_an_interval_allows_for_call_peaks_too_slow_to_be_seen(run_for):
    link = LinkModel(
        (Calls("video", 60, 1.0, 3000.0),), (Flows("web", 30, UNIT, peak_rate=10.0),), "integrated"
    )
    exact = solve(link, 115.0).services["web"].mean_sojourn
    found = run_for(link, 115.0).estimates["web.mean_sojourn"]
    assert 1.5 * found.value < exact < found.high


def limited(schedule, **fields):
    vacations = Vacations(schedule, Deterministic(1.001), **fields)
    return replace(WEB, discipline="fifo", vacations=vacations)


@pytest.mark.parametrize(
    ("link", "capacity"),
    [
        (WEB, 0.5),
        (replace(WEB, discipline="fb"), 0.4999),
        (replace(WEB, discipline="srpt"), 1e-12),
        (replace(WEB, interruptions=Interruptions(UNIT, 1.0)), 0.9999),
        (replace(WEB, discipline="fifo", boost=Boost(2.0, 3, 1)), 0.2499),
        (limited("e-limited", limit=1), 1.0),
        (limited("bernoulli", probability=0.0), 1.0),
        (LinkModel(flows=(Flows("web", 0.5, UNIT, retransmit=0.5),), discipline="fifo"), 1.0),
        (LinkModel(flows=(Flows("web", 0.5, UNIT, peak_rate=0.5),), discipline="fifo"), 9.0),
        (replace(WEB, calls=(Calls("voice", 100, 1.0, 100.0),), stream_capacity=1.0), 1.48),
    ],
)
def test_the_slightest_overload_is_infinite(link, capacity):
    run = simulate(link, capacity, precision=0.2, budget=100)
    assert run.measures.services["web"].mean_sojourn == math.inf
    assert run.converged
    assert not run.measures.heavy_tail


def test_chance_in_the_calls_is_not_taken_for_overload(run_for):
    link = LinkModel((Calls("voice", 50, 1.0, 100.0),), (Flows("web", 49.99, UNIT),), "integrated")
    runs = [run_for(link, 100.0, seed=seed) for seed in range(6)]
    assert all(run.estimates["web.mean_sojourn"].low < math.inf for run in runs)
    assert any("too nearly full" in (run.measures.problem or "") for run in runs)


def test_overload_by_a_guaranteed_service_shows_as_growth(run_for):
    flows = (Flows("web", 0.5, UNIT), Flows("gold", 0.9, UNIT, min_rate=0.1))
    measures = run_for(LinkModel(flows=flows), 1.0).measures
    assert measures.services["web"].mean_sojourn == math.inf
    assert measures.services["gold"].mean_sojourn == pytest.approx(10, rel=0.03)
    assert "piling up" in measures.problem


def test_a_high_priority_is_measured_above_an_overloaded_one(run_for):
    flows = (Flows("urgent", 0.5, UNIT), Flows("bulk", 2.0, UNIT, priority=2))
    times = run_for(LinkModel(flows=flows, discipline="priority"), 1.0, 1e6).measures.services
    assert times["urgent"].mean_sojourn == pytest.approx(1 + 1 / 0.5, rel=0.03)
    assert times["bulk"].mean_sojourn == math.inf


def test_a_queue_behind_infinite_variance_has_a_percentile_but_no_mean(run_for):
    link = LinkModel(
        flows=(Flows("web", 0.3, Pareto(1.0, 1.9), percentile=0.9),), discipline="fifo"
    )
    measures = run_for(link, 1.0).measures
    assert measures.heavy_tail
    assert measures.services["web"].sojourn < measures.services["web"].mean_sojourn == math.inf


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_features_keeps_its_books_at_any_capacity(random_link, run_for, seed):
    link = random_link("everything", seed)
    for capacity in (1e-9, 6.0, 1e18):
        for found in run_for(link, capacity, 10_000).estimates.values():
            assert 0 <= found.low <= found.value <= found.high
            assert found.error < math.inf
    tallies = Replications(link, 25.0, seed).run_to(1000.0).tallies[:, : len(link.flows)]
    # Little's law: the times of those who left make up the presence, but for those still there.
    assert tallies["seconds"].sum(axis=0) == pytest.approx(
        tallies["presence"].sum(axis=0), rel=0.03
    )


def test_times_keep_their_digits_on_an_absurdly_fast_link(run_for):
    assert run_for(WEB, 1e20).measures.services["web"].mean_sojourn * 1e20 == pytest.approx(1, 0.01)


def test_message_features_on_a_sharing_link_are_refused():
    with pytest.raises(ValueError, match="one message at a time, not ps"):
        simulate(replace(WEB, boost=Boost(2.0, 1, 1)), 1.0)


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def double(value):
        return 2 * value

    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert compile_kernel(double, "double")(4) == 8


def test_importing_the_simulator_does_not_load_numba():
    script = "import sys, dimension.solvers.simulation; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
