"""One elastic service in every kind of environment, against chains written out state by state."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dimension.link.model import Bursts, Calls, Flows, Interruptions, LinkModel, Subscribers
from dimension.solvers import accuracy
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.registry import solve
from dimension.solvers.sharing import interrupted_sharing, modulated_sharing
from queues import (
    Deterministic,
    Environment,
    Erlang,
    Exponential,
    Lognormal,
    ModulatedSharing,
    Pareto,
)

WEB = Flows("web", 1.5, Exponential(1.0), peak_rate=1.0)
VOICE = Calls("voice", 1.0, 0.5, 20.0)
BURSTS = Bursts(2.5, 0.2, 3.0)
FADES = Interruptions(Exponential(2.0), 10.0, 0.3)


def link(calls=(), breaks=None, most=None, **fields):
    pool = 1.0 if calls else None
    return LinkModel(calls, (replace(WEB, **fields),), "mixed", pool, most, interruptions=breaks)


def brute_force(model, capacity):
    """Blocking and mean sojourn time from the chain of (sources, others, calls, down, burst)."""
    (web,), breaks = model.flows, model.interruptions
    few, bursts = web.subscribers, web.bursts
    busy = few.activity(web.erlangs) if few else 0.0
    poisson = web.arrival_rate * (1 - few.share if few else 1)

    def attempts(state):
        factor = (bursts.factor if state[4] else bursts.lull_factor) if bursts else 1.0
        idle = few.count - state[0] if few else 0
        return factor * idle * busy / (1 - busy) * web.peak_rate, factor * poisson

    def moves(state):
        own, others, calls, down, burst = state
        left = (capacity - calls * VOICE.rate) * (breaks.kept if down else 1)
        each = min(web.peak_rate, left / max(own + others, 1))
        room = own + others < model.max_flows
        yield from ((axis, 1, rate * room) for axis, rate in enumerate(attempts(state)))
        yield from ((0, -1, own * each), (1, -1, others * each), (2, -1, calls / VOICE.holding))
        if model.calls and calls < 2:
            callers, rate = model.calls[0].subscribers, VOICE.erlangs / VOICE.holding
            if callers:
                rate *= (callers.count - calls) / (callers.count - VOICE.erlangs)
            yield 2, 1, rate
        if breaks:
            yield 3, 1 - 2 * down, 1 / (breaks.spell.mean if down else breaks.uptime)
        if bursts:
            yield 4, 1 - 2 * burst, 1 / (bursts.duration if burst else bursts.lull_duration)

    states, index, entries = [(0,) * 5], {(0,) * 5: 0}, []
    for here, state in enumerate(states):
        for axis, step, rate in moves(state):
            if rate > 0:
                there = (*state[:axis], state[axis] + step, *state[axis + 1 :])
                if there not in index:
                    index[there] = len(states)
                    states.append(there)
                entries += [(rate, index[there], here), (-rate, here, here)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    chances = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    counts = np.array([state[0] + state[1] for state in states])
    tried = chances * [sum(attempts(state)) for state in states]
    admitted = tried @ (counts < model.max_flows)
    return 1 - admitted / tried.sum(), chances @ counts / admitted


@pytest.mark.parametrize("subscribers", [None, Subscribers(9), Subscribers(3, 0.6)])
@pytest.mark.parametrize("bursts", [None, BURSTS])
@pytest.mark.parametrize("breaks", [None, FADES, replace(FADES, kept=0.0)])
@pytest.mark.parametrize("calls", [(), (VOICE,), (replace(VOICE, subscribers=Subscribers(3)),)])
def test_every_combination_is_its_full_chain(calls, breaks, bursts, subscribers):
    model = link(calls, breaks, 7, bursts=bursts, subscribers=subscribers)
    found = solve(model, 3.0)
    web = found.services["web"]
    assert found.method == "exact"
    assert (web.blocking, web.mean_sojourn) == pytest.approx(brute_force(model, 3.0), rel=1e-8)


@pytest.mark.parametrize("subscribers", [None, Subscribers(9), Subscribers(3, 0.6)])
@pytest.mark.parametrize("breaks", [None, FADES])
def test_no_limit_is_a_distant_limit(breaks, subscribers):
    free = link(breaks=breaks, bursts=breaks and BURSTS, subscribers=subscribers)
    expected = brute_force(replace(free, max_flows=250), 3.5)[1]
    assert solve(free, 3.5).services["web"].mean_sojourn == pytest.approx(expected, rel=1e-7)


def test_calls_in_bursts_are_their_full_chain_as_an_environment():
    bursts = Bursts(3.0, 0.2, 50.0)
    rising = np.kron(np.eye(3, k=1), np.diag([bursts.lull_factor, bursts.factor])) / VOICE.holding
    falling = np.kron(np.diag([1, 2], -1), np.eye(2)) / VOICE.holding
    switching = np.kron(np.eye(3), [[0, 1 / bursts.lull_duration], [1 / bursts.duration, 0]])
    states = Environment(rising + falling + switching, np.repeat([2.4, 1.9, 1.4], 2))
    found = solve(link((replace(VOICE, bursts=bursts),)), 2.4)
    expected = ModulatedSharing(1.5, 1.0, states, 1.0).solve().mean_sojourn
    assert (found.method, found.services["web"].sojourn) == ("exact", pytest.approx(expected))


def test_an_ample_link_needs_no_chain_and_is_what_the_chain_gives(monkeypatch):
    model = link((VOICE,), bursts=BURSTS, percentile=0.9)
    found = solve(model, 29.0)
    monkeypatch.setattr(modulated_sharing, "_is_ample", lambda *_: False)
    chain = solve(model, 29.0)
    assert "chain" in chain.model and "chain" not in found.model
    assert found.services["web"].sojourn == pytest.approx(chain.services["web"].sojourn)


def test_subscribers_on_a_constant_link_are_insensitive_to_sizes():
    model = link(subscribers=Subscribers(4, 0.5), size=Lognormal(1.0, 3.0), at_size=5.0)
    web = solve(model, 2.0).services["web"]
    expected = brute_force(replace(model, max_flows=150), 2.0)[1]
    assert (web.mean_sojourn, web.sojourn) == pytest.approx((expected, 5 * expected))


def test_subscribers_cannot_overload_a_link():
    web = solve(link(subscribers=Subscribers(10)), 1e-3).services["web"]
    assert web.mean_sojourn == pytest.approx(10 / 1e-3 - (1 - 0.15) / 0.15)


def reduced(monkeypatch, model, capacity):
    monkeypatch.setattr(modulated_sharing, "CHEAP_WORK", 0)
    found = solve(model, capacity)
    assert found.method == "approximate"
    return found.services["web"], solve(model, capacity, Effort(exact=True)).services["web"]


@pytest.mark.parametrize(
    "fields",
    [
        {"bursts": BURSTS},
        {"bursts": Bursts(5.0, 0.2, 0.5), "percentile": 0.95},
        {"breaks": FADES, "at_size": 3.0},
        {"breaks": FADES, "subscribers": Subscribers(900), "most": 600},
    ],
)
def test_coarse_levels_are_within_their_error(monkeypatch, fields):
    found, exact = reduced(monkeypatch, link(arrival_rate=300.0, **fields), 480.0)
    assert found.sojourn == pytest.approx(exact.sojourn, rel=found.sojourn_error)
    assert found.blocking == pytest.approx(exact.blocking, rel=found.blocking_error)
    assert found.error < 0.02
    monkeypatch.setattr(accuracy, "REDUCED_CHAIN_ERROR_FACTOR", 0.0)
    without = solve(link(arrival_rate=300.0, **fields), 480.0).services["web"]
    assert without.sojourn_error < abs(found.sojourn / exact.sojourn - 1)


def test_near_full_load_coarse_levels_keep_a_percentile(monkeypatch):
    model = link(arrival_rate=5.0, bursts=Bursts(5.0, 0.2, 2.0), percentile=0.95)
    found, exact = reduced(monkeypatch, model, 5.5)
    assert found.sojourn == pytest.approx(exact.sojourn, rel=min(found.sojourn_error, 0.03))


@pytest.mark.parametrize(
    ("constant", "fields"),
    [
        ("MIXED_POPULATION_ERROR_FACTOR", {"calls": (replace(VOICE, rate=1.0, holding=5.0),)}),
        ("MIXED_BURSTS_ERROR_FACTOR", {"bursts": BURSTS}),
        ("MIXED_OUTAGE_ERROR_FACTOR", {"breaks": replace(FADES, kept=0.0)}),
    ],
)
def test_a_mixed_population_counted_as_one_states_its_error(monkeypatch, constant, fields):
    model = link(subscribers=Subscribers(3, 0.6), **fields)
    found, exact = reduced(monkeypatch, model, 3.5)
    true = abs(found.sojourn / exact.sojourn - 1)
    assert true < found.error < max(5 * true, 1e-3)
    monkeypatch.setattr(accuracy, constant, 0.0)
    assert solve(model, 3.5).services["web"].error < true


@pytest.mark.parametrize(
    ("spell", "percentile"),
    [(Deterministic(3.0), None), (Erlang(3.0, 60), None), (Lognormal(3, 1), 0.99)],
)
def test_fitted_spells_are_labelled_and_within_their_error(spell, percentile):
    free = link(breaks=Interruptions(spell, 15.0), arrival_rate=0.4, percentile=percentile)
    expected = interrupted_sharing.solve(free, 1.0, Effort())
    found = modulated_sharing.solve(free, 1.0, Effort())
    assert (expected.method, found.method) == ("exact", "approximate")
    web = found.services["web"]
    assert web.sojourn == pytest.approx(expected.services["web"].sojourn, rel=web.error)
    assert web.error < 0.02
    with pytest.raises(NotExact, match="fitted"):
        modulated_sharing.solve(free, 1.0, Effort(exact=True))


def test_services_that_differ_only_in_load_fare_as_one():
    halves = tuple(replace(WEB, name=name, arrival_rate=0.75) for name in "ab")
    parts = solve(LinkModel(flows=halves, interruptions=FADES), 3.0).services
    assert parts["a"] == parts["b"] == solve(link(breaks=FADES), 3.0).services["web"]


@pytest.mark.parametrize("capacity", [1e-6, 1.5, 1.9, 1e9])
@pytest.mark.parametrize(
    "model",
    [
        link(bursts=Bursts(5.0, 0.2, 1e4), percentile=0.9),
        link((VOICE,), FADES, bursts=BURSTS, subscribers=Subscribers(2)),
        link((VOICE,), Interruptions(Deterministic(1.0), 30.0), 5),
        link(breaks=FADES, subscribers=Subscribers(1)),
        link(bursts=BURSTS, subscribers=Subscribers(50, 0.5)),
    ],
)
def test_any_capacity_gives_times_no_better_than_an_empty_link(model, capacity):
    web = solve(model, capacity).services["web"]
    assert web.mean_sojourn >= (1 - 1e-6) / min(1.0, capacity)
    assert web.sojourn > 0 and 0 <= web.blocking <= 1 and not math.isnan(web.error)


def test_the_error_of_a_fit_needs_its_constant(monkeypatch):
    free = link(breaks=Interruptions(Deterministic(3.0), 15.0), arrival_rate=0.4, percentile=0.9)
    expected = interrupted_sharing.solve(free, 1.0, Effort()).services["web"].sojourn
    found = modulated_sharing.solve(free, 1.0, Effort()).services["web"]
    monkeypatch.setattr(accuracy, "SPELL_FIT_ERROR_FACTOR", 0.0)
    without = modulated_sharing.solve(free, 1.0, Effort()).services["web"]
    assert without.error < abs(found.sojourn / expected - 1) < found.error


def test_the_error_of_a_fit_needs_its_floor(monkeypatch):
    """The true time is from the yardstick of benchmarks/calibration_environment.py."""
    breaks = Interruptions(Pareto(4.22, 3.5), 58.658, 0.25)
    model = link(breaks=breaks, most=14, arrival_rate=0.703)
    found = solve(model, 1.65995).services["web"]
    monkeypatch.setattr(accuracy, "SPELL_FIT_MIN_ERROR", 0.0)
    without = solve(model, 1.65995).services["web"]
    assert without.sojourn_error < abs(found.sojourn / 1.5810255 - 1) < found.sojourn_error
