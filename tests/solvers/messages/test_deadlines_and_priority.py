"""The solvers for deadlines, ranks and retransmission, against simulation and at the extremes."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from dimension.link.features import features
from dimension.link.model import Flows, LinkModel, Vacations
from dimension.simulator import disagreements, simulate
from dimension.solvers.contract import Effort
from dimension.solvers.messages import deadlines, priority
from queues import Deterministic, Empirical, Erlang, Exponential, Lognormal, Pareto

PACKETS = Empirical((0.1, 0.1, 1.0, 1.0, 2.5, 2.5), (0, 0.5, 0.5, 0.8, 0.8, 1))
URGENT = Flows("urgent", 0.5, Deterministic(0.4), percentile=0.95)
DATA = Flows("data", 0.3, Erlang(1.0, 2), priority=2, percentile=0.95)
LATE = Flows("late", 1.1, Lognormal(1.0, 1.0), deadline=Deterministic(4.0), percentile=0.5)
REPAIR = Flows("repair", 0.0, Deterministic(0.5), priority=0, retransmit=0.1, at_size=0.8)
MEAN_DATA = replace(DATA, percentile=None, retransmit=0.3, retransmit_as="repair", at_size=2.0)


def link(discipline, *flows, **fields):
    return LinkModel(flows=flows, discipline=discipline, **fields)


CASES = {
    "wait": (deadlines, link("fifo", replace(LATE, size=Pareto(1.0, 4.5)))),
    "truncate": (
        deadlines,
        link("fifo", replace(LATE, rejection="truncate", deadline=Erlang(4.0, 2))),
    ),
    "sojourn": (deadlines, link("fifo", replace(LATE, rejection="sojourn", at_size=1.5))),
    "mixed": (
        deadlines,
        link(
            "fifo",
            DATA,
            replace(LATE, size=PACKETS, deadline=Exponential(5.0), rejection="sojourn"),
        ),
    ),
    "bernoulli": (priority, link("fifo", replace(DATA, retransmit=0.4, at_size=2.0))),
    "priority": (
        priority,
        link("priority", replace(URGENT, retransmit=0.2), replace(DATA, retransmit=0.2)),
    ),
    "preemptive": (
        priority,
        link("preemptive", URGENT, replace(DATA, retransmit=0.2, peak_rate=0.9)),
    ),
    "repair": (priority, link("preemptive", replace(URGENT, percentile=None), MEAN_DATA, REPAIR)),
    "vacations": (
        priority,
        link("priority", URGENT, DATA, vacations=Vacations("exhaustive", Erlang(2.0, 2))),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_simulator_agrees(name):
    solver, model = CASES[name]
    assert solver.accepts(model, 1.0)
    measures = solver.solve(model, 1.0, Effort())
    run = simulate(model, 1.0, precision=0.01, budget=5.0, seed=1)
    assert not disagreements(measures, run)
    for service, found in measures.services.items():
        assert found.sojourn == approx(run.measures.services[service].sojourn, rel=0.04)
        assert found.error < 1e-4


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("capacity", [1e-9, 1e9])
def test_any_capacity_gives_measures(name, capacity):
    solver, model = CASES[name]
    for found in solver.solve(model, capacity, Effort(errors=False)).services.values():
        assert 0 <= found.blocking <= 1
        assert min(found.mean_sojourn, found.sojourn) > 0
        assert capacity < 1 or (found.blocking < 1e-6 and found.sojourn < 10)


def test_the_reported_error_covers_the_true_one():
    rows = range(1, 41)
    sizes = Empirical(tuple((row / 20) ** 3 for row in rows), tuple(row / 40 for row in rows))
    model = link("fifo", replace(LATE, size=sizes, rejection="sojourn"))
    rough, fine = (deadlines.solve(model, 1.0, Effort(level, errors=not level)) for level in (0, 2))
    found, better = rough.services["late"], fine.services["late"]
    assert 0 < abs(found.blocking / better.blocking - 1) <= found.blocking_error < 1e-3
    assert 0 < abs(found.sojourn / better.sojourn - 1) <= found.sojourn_error < 1e-3


def test_a_heavy_tail_is_told_from_overload():
    model = link("priority", URGENT, replace(DATA, size=Pareto(1.0, 1.5)))
    stable, overloaded = (priority.solve(model, capacity, Effort()) for capacity in (1.0, 0.4))
    assert stable.heavy_tail and "variance" in stable.problem
    assert stable.services["data"].sojourn < stable.services["data"].mean_sojourn == math.inf
    assert not overloaded.heavy_tail
    assert overloaded.services["urgent"].sojourn < overloaded.services["data"].sojourn == math.inf


def test_a_size_that_cannot_meet_its_deadline_is_explained():
    measures = deadlines.solve(
        link("fifo", replace(LATE, rejection="sojourn", at_size=5)), 1, Effort()
    )
    assert measures.services["late"].sojourn == math.inf
    assert "at_size" in measures.problem


@pytest.mark.parametrize(
    "model",
    [
        link("ps", DATA),
        link("fifo", DATA, max_flows=5),
        link("fifo", replace(DATA, reserve=0.1)),
        link("fifo", replace(LATE, retransmit=0.1)),
        link("priority", LATE, DATA),
        link("priority", replace(MEAN_DATA, percentile=0.9), REPAIR),
        link("priority", URGENT, DATA, vacations=Vacations("gated", Exponential(1.0))),
        link("preemptive", URGENT, DATA, vacations=Vacations("exhaustive", Exponential(1.0))),
    ],
)
def test_what_has_no_formula_is_left_to_others(model):
    for solver in (deadlines, priority):
        assert not (features(model) <= solver.FEATURES and solver.accepts(model, 1.0))
