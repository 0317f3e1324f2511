"""Solvers and simulator held together, and the comparison that does it."""

import math
from dataclasses import replace
from importlib import import_module

import pytest

from dimension.link.features import features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.search.assess import full_measures
from dimension.search.cached_solver import CachedSolver
from dimension.simulator import disagreements, unconfirmed
from dimension.solvers import registry, simulation
from queues.distributions import Exponential, Pareto

CALLS = ["uneven_calls", "beside_uneven_calls"]
SHARING = ["calls", "sizes", "several", "interrupted", "ranked"]
TRAFFIC = ["bursty_flows", "few_users", "fading", "speed_tests"]
MESSAGES = ["vacations", "boost", "deadlines", "priority", "retransmission"]
MESSAGE_TRAFFIC = ["uneven_messages", "groups", "resent_at_once"]
FAMILIES = CALLS + SHARING + TRAFFIC + MESSAGES + MESSAGE_TRAFFIC
SEEDS = range(40)


class Unsolved(Exception):
    """Only the simulator can run the link, so there is nothing to compare it with."""


@pytest.mark.parametrize("family", FAMILIES)
def test_solvers_agree_with_the_simulator_on_random_links(
    family, random_link, run_for, monkeypatch
):
    def refuse(*_):
        raise Unsolved

    monkeypatch.setattr(simulation, "solve", refuse)
    compared = 0
    for seed in SEEDS:
        link = random_link(family, seed)
        try:
            computed = full_measures(CachedSolver(link, False), 10.0)
        except Unsolved:
            continue
        assert not disagreements(computed, run_for(link, 10.0, 500_000, seed)), link
        if (compared := compared + 1) == 5:
            break
    assert compared == 5


def test_every_feature_of_a_solver_is_held_against_the_simulator(random_link):
    drawn = set().union(*(features(random_link(f, seed)) for f in FAMILIES for seed in SEEDS))
    drawn |= {"flows.timed_sizes", "flows.bursts.of"}  # one solver sets these for another
    for name in registry.CALLS + registry.SHARING + registry.MESSAGES:
        assert not import_module(f"dimension.solvers.{name}").FEATURES - drawn, name


def computed(**fields):
    measures = ServiceMeasures(**{"mean_sojourn": 2.0, "sojourn": 2.0} | fields)
    return Measures({"web": measures}, "exact", "test")


@pytest.fixture(scope="module")
def run(run_for):
    return run_for(LinkModel(flows=(Flows("web", 0.5, Exponential(1.0)),), max_flows=60), 1.0, 2e6)


def test_a_wrong_time_is_named_once(run):
    assert disagreements(computed(), run) == ()
    for wrong in (1.9, 2.1, math.inf):
        found = disagreements(computed(mean_sojourn=wrong, sojourn=wrong), run)
        assert found == ("web.mean_sojourn",)


def test_a_computed_value_is_allowed_its_own_error(run):
    assert not disagreements(computed(mean_sojourn=2.1, sojourn=2.1, sojourn_error=0.05), run)


def test_no_stated_error_excuses_a_time_that_is_far_off(run):
    off = computed(mean_sojourn=2 * 245 / 336, sojourn=2 * 245 / 336, sojourn_error=0.5)
    assert disagreements(replace(off, capacity_error=0.03), run) == ("web.mean_sojourn",)


def test_an_error_of_the_link_as_a_whole_excuses_no_measure(run):
    off = replace(computed(mean_sojourn=2.1, sojourn=2.1), capacity_error=0.03)
    assert disagreements(off, run) == ("web.mean_sojourn",)


def test_unseen_refusals_contradict_only_a_blocking_that_would_have_shown(run):
    assert not disagreements(computed(blocking=1e-6), run)
    assert disagreements(computed(blocking=1e-3), run) == ("web.blocking",)


def test_a_finite_time_on_an_overloaded_link_is_contradicted(run_for):
    run = run_for(LinkModel(flows=(Flows("web", 1.1, Exponential(1.0)),)), 1.0, 20_000)
    assert disagreements(computed(), run) == ("web.mean_sojourn",)
    assert not disagreements(computed(mean_sojourn=math.inf, sojourn=math.inf), run)


def test_a_very_heavy_tail_does_not_contradict_the_true_mean(run_for):
    run = run_for(LinkModel(flows=(Flows("web", 0.5, Pareto(1.0, 1.05)),)), 1.0)
    assert run.measures.services["web"].mean_sojourn < 1
    assert not disagreements(computed(), run)
    assert unconfirmed(computed(), run) == ("web.mean_sojourn",)
