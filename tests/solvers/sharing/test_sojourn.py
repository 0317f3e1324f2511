import math
from dataclasses import replace

import pytest

from dimension.link.features import features
from dimension.link.model import Calls, Flows, Interruptions, LinkModel
from dimension.search.capacity import least_capacity
from dimension.simulator import disagreements, simulate
from dimension.solvers.contract import Effort
from dimension.solvers.sharing import fb_srpt_sharing, interrupted_sharing, mg1_sharing
from queues import Deterministic, Empirical, Erlang, Exponential, Lognormal, Pareto

STEPPED = Empirical((0.0, 1.0, 1.0, 3.0, 8.0, 8.0), (0.0, 0.3, 0.6, 0.8, 0.95, 1.0))
WEB = Flows("web", 0.4, Exponential(1.0))
PAIR = (
    Flows("web", 0.3, Lognormal(1.0, 1.0), percentile=0.9, at_size=2.0),
    Flows("bulk", 0.12, STEPPED, percentile=0.9),
)


def one(spell=None, max_flows=None, **fields):
    breaks = spell and Interruptions(spell, uptime=5 * spell.mean)
    return LinkModel(flows=(replace(WEB, **fields),), interruptions=breaks, max_flows=max_flows)


CASES = {
    "fb": (fb_srpt_sharing, LinkModel(flows=PAIR, discipline="fb")),
    "srpt": (fb_srpt_sharing, LinkModel(flows=PAIR, discipline="srpt")),
    "ps": (mg1_sharing, LinkModel(flows=PAIR)),
    "phases": (mg1_sharing, one(size=Erlang(1.0, 3), peak_rate=0.5, percentile=0.9, max_flows=4)),
    "fixed spells": (interrupted_sharing, one(Deterministic(3.0), percentile=0.9, at_size=0.5)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_simulator_agrees(case):
    solver, link = CASES[case]
    assert solver.accepts(link, 1.0)
    run = simulate(link, 1.0, precision=0.01, budget=20.0, seed=1)
    assert run.converged
    assert not disagreements(solver.solve(link, 1.0, Effort()), run)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("capacity", [1e-6, 1e9])
def test_absurd_capacities_give_times_no_better_than_an_empty_link(case, capacity):
    solver, link = CASES[case]
    if not solver.accepts(link, capacity):
        assert link.flows[0].min_rate > capacity
        return
    measures = solver.solve(link, capacity, Effort(errors=False))
    for flows in link.flows:
        alone = flows.size.mean / min(flows.peak_rate, capacity)
        assert measures.services[flows.name].mean_sojourn >= alone * (1 - 1e-6)
        assert measures.services[flows.name].sojourn > 0


@pytest.mark.parametrize(
    "link",
    [
        one(Exponential(1.0), size=STEPPED),
        one(Deterministic(1.0), peak_rate=0.5, percentile=0.99),
        one(size=Lognormal(1.0, 2.0), peak_rate=0.5, percentile=0.9),
        replace(one(peak_rate=0.5), discipline="fb"),
        replace(one(max_flows=3), discipline="srpt"),
        LinkModel(flows=(WEB, replace(WEB, name="bulk", weight=2.0))),
        LinkModel((Calls("voice", 1.0, 0.1, 10.0),), PAIR, stream_capacity=0.3),
    ],
)
def test_what_has_no_model_here_is_left_to_other_solvers(link):
    solvers = [
        s
        for s in (mg1_sharing, interrupted_sharing, fb_srpt_sharing)
        if features(link) <= s.FEATURES
    ]
    assert not any(solver.accepts(link, 1.0) for solver in solvers)


def test_on_an_ample_link_a_percentile_is_that_of_the_size_at_the_peak_rate():
    link = one(size=STEPPED, peak_rate=0.01, percentile=0.9)
    measures = mg1_sharing.solve(link, 100.0, Effort())
    assert measures.services["web"].sojourn == pytest.approx(STEPPED.quantile(0.9) / 0.01)


def test_spells_without_a_variance_are_told_from_overload():
    link = one(Pareto(1.0, 1.5), percentile=0.9, at_size=5.0)
    measures = interrupted_sharing.solve(link, 1.0, Effort())
    assert measures.heavy_tail and "variance" in measures.problem
    assert measures.services["web"].sojourn < measures.services["web"].mean_sojourn == math.inf
    assert not interrupted_sharing.solve(link, 0.45, Effort()).heavy_tail


def test_sizing_returns_the_capacity_at_which_a_percentile_was_measured():
    link = one(Deterministic(0.5), percentile=0.99)
    delivered = interrupted_sharing.solve(link, 1.0, Effort()).services["web"].sojourn
    answer = least_capacity(one(Deterministic(0.5), percentile=0.99, max_sojourn=delivered))
    assert answer.capacity == pytest.approx(1.0, rel=1e-4)
