"""Links that send in order of arrival, against the simulator and the priority solver."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from dimension.link.features import features
from dimension.link.model import Boost, Calls, Flows, LinkModel, Vacations
from dimension.search.capacity import least_capacity
from dimension.simulator import disagreements, simulate
from dimension.solvers.contract import Effort
from dimension.solvers.messages import priority, vacation_schedules
from queues import Deterministic, Erlang, Exponential, Hyperexponential, Lognormal, Pareto

DATA = Flows("data", 0.6, Lognormal(1.0, 1), percentile=0.95)
CONTROL = Flows("control", 0.4, Deterministic(0.3), peak_rate=1.5, at_size=0.5)
POLL = Deterministic(0.5)


def link(*flows, **fields):
    return LinkModel(flows=flows or (DATA, CONTROL), **{"discipline": "fifo"} | fields)


def solve(model, capacity=1.0):
    assert vacation_schedules.accepts(model, capacity)
    return vacation_schedules.solve(model, capacity, Effort())


LINKS = {
    "buffer": link(max_flows=4),
    "single": link(vacations=Vacations("single", POLL)),
    "gated": link(vacations=Vacations("gated", POLL), max_flows=9),
    "g-decrementing": link(vacations=Vacations("g-decrementing", POLL, 2)),
    "batch": link(vacations=Vacations("batch", POLL, 3), max_flows=8),
    "n-policy": link(vacations=Vacations("n-policy", None, 4)),
    "boost": link(boost=Boost(3.0, 4, 1)),
    "everything": link(
        vacations=Vacations("e-limited", Erlang(0.5, 3), 2), boost=Boost(2.0, 3, 2), max_flows=10
    ),
}


@pytest.mark.parametrize("name", LINKS)
def test_two_services_agree_with_the_simulator(name):
    run = simulate(LINKS[name], 1.1, precision=0.02, budget=0.4, seed=1)
    assert not disagreements(solve(LINKS[name], 1.1), run)


@pytest.mark.parametrize("vacations", [None, Vacations("exhaustive", Hyperexponential(0.5, 2))])
def test_plain_queues_agree_with_the_priority_solver(vacations):
    model = link(DATA, replace(CONTROL, percentile=0.99), vacations=vacations)
    theirs = priority.solve(model, 1.0, Effort()).services
    for name, ours in solve(model).services.items():
        assert ours.mean_sojourn == approx(theirs[name].mean_sojourn, rel=1e-9)
        assert ours.sojourn == approx(theirs[name].sojourn, rel=3e-6)


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("capacity", [1e-9, 1e9])
def test_absurd_capacities_give_sound_measures(name, capacity):
    for measures in solve(LINKS[name], capacity).services.values():
        assert 0 <= measures.blocking <= 1
        assert measures.sojourn > 0
        unbounded = capacity < 1 and LINKS[name].max_flows is None
        assert (measures.mean_sojourn == math.inf) == unbounded


def test_a_boost_cannot_pass_the_peak_rate():
    capped = replace(DATA, peak_rate=1.0)
    boosted, plain = solve(link(capped, boost=Boost(3.0, 2, 1))), solve(link(capped))
    assert boosted.services["data"].sojourn == approx(plain.services["data"].sojourn, rel=1e-6)
    assert 0 < boosted.boosted < 1
    assert plain.boosted is None


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (link(replace(DATA, size=Pareto(1.0, 1.5))), "size"),
        (link(DATA, vacations=Vacations("gated", Pareto(1.0, 1.5))), "vacation"),
    ],
)
def test_a_heavy_tail_is_told_apart_from_overload(model, cause):
    measures = solve(model)
    assert measures.heavy_tail
    assert cause in measures.problem
    assert measures.services["data"].sojourn < measures.services["data"].mean_sojourn == math.inf


def test_sizing_inverts_the_closed_form():
    flow = Flows("data", 0.6, Exponential(1.0), max_sojourn=1 / (2.0 - 0.6) + 0.25)
    answer = least_capacity(link(flow, vacations=Vacations("exhaustive", POLL)))
    assert (answer.capacity, answer.method) == (approx(2.0, rel=1e-4), "exact")


@pytest.mark.parametrize(
    ("vacations", "reason"),
    [
        (Vacations("exhaustive", Deterministic(30.0)), "the vacation"),
        (Vacations("e-limited", Deterministic(4.0), 2), "too few messages between vacations"),
    ],
)
def test_a_target_that_no_capacity_meets_says_why(vacations, reason):
    answer = least_capacity(link(replace(DATA, max_sojourn=10.0), vacations=vacations))
    assert answer.capacity is None
    assert reason in answer.problem


@pytest.mark.parametrize(
    "model",
    [
        link(discipline="ps"),
        link(DATA, replace(CONTROL, priority=2), discipline="priority"),
        link(replace(DATA, retransmit=0.1)),
        link(replace(DATA, deadline=POLL)),
        link(replace(DATA, reserve=0.1)),
        link(calls=(Calls("voice", 1.0, 0.1, 1.0),)),
        link(vacations=Vacations("gated", POLL), boost=Boost(2.0, 3, 2)),
        link(vacations=Vacations("decrementing", Pareto(0.5, 2.5))),
        link(vacations=Vacations("e-limited", POLL, 10**6)),
        link(replace(DATA, group=2), CONTROL, max_flows=5),
        link(replace(DATA, group=2), vacations=Vacations("gated", POLL)),
    ],
)
def test_what_is_not_modelled_is_not_accepted(model):
    assert not (
        features(model) <= vacation_schedules.FEATURES and vacation_schedules.accepts(model, 1.0)
    )


@pytest.mark.parametrize("solver", [vacation_schedules, priority])
def test_the_cause_of_an_infinite_mean_is_named(solver):
    slow = link(replace(DATA, percentile=None, peak_rate=0.5))
    assert "peak_rate" in solver.solve(slow, 100.0, Effort()).problem
    away = link(CONTROL, vacations=Vacations("exhaustive", Pareto(1.0, 1.5)))
    assert "vacation" in solver.solve(away, 100.0, Effort()).problem
