"""The full chain against brute force, closed forms and the simulator."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dimension.link.model import Calls, Flows, LinkModel, Subscribers
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.registry import solve
from dimension.solvers.sharing import full_chain
from queues.chains import lattice
from queues.distributions import Exponential, Lognormal
from queues.loss.erlang import erlang_b
from queues.loss.multirate import multirate_loss
from queues.sharing.multiclass.discriminatory import discriminatory_sharing
from queues.sharing.multiclass.exact import exact_sharing
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.processor import processor_sharing


def flows(name, load, size, **fields):
    return Flows(name, load / size, Exponential(size), **fields)


def brute_force(link, capacity, most):
    """Blocking and mean times from a dense chain, written straight from the link's definition."""
    calls = len(link.calls)
    promises = [c.rate for c in link.calls] + [f.min_rate for f in link.flows]
    arrivals = [c.erlangs / c.holding for c in link.calls] + [f.arrival_rate for f in link.flows]

    def admitted(state, k):
        pool, sharers = capacity, range(len(state))
        if link.policy == "mixed":
            pool = link.stream_capacity if k < calls else capacity - link.stream_capacity
            sharers = [j for j in sharers if (j < calls) == (k < calls)]
        used = sum(state[j] * promises[j] for j in sharers)
        full = k >= calls and sum(state[calls:]) == link.max_flows
        return not full and used + promises[k] + link.services[k].reserve <= pool + 1e-9

    def departures(state):
        left, low, high = capacity - np.dot(state[:calls], promises[:calls]), 0.0, capacity * 10
        for _ in range(50):
            level = (low + high) / 2
            rates = [min(max(f.weight * level, f.min_rate), f.peak_rate) for f in link.flows]
            low, high = (level, high) if np.dot(state[calls:], rates) <= left else (low, level)
        endings = [1 / c.holding for c in link.calls]
        endings += [rate / f.size.mean for rate, f in zip(rates, link.flows, strict=True)]
        return np.multiply(state, endings)

    states = list(itertools.product(*(range(n + 1) for n in most)))
    rows = {state: row for row, state in enumerate(states)}
    moves = np.zeros((len(states), len(states)))
    for state, row in rows.items():
        for k, leaving in enumerate(departures(state)):
            for step, rate in ((1, arrivals[k] * admitted(state, k)), (-1, leaving)):
                if (other := (*state[:k], state[k] + step, *state[k + 1 :])) in rows:
                    moves[row, rows[other]] = rate
    balance = (moves - np.diag(moves.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(states))[0])
    accepted = chances @ [[admitted(state, k) for k in range(len(most))] for state in states]
    return 1 - accepted, chances @ states / (accepted * arrivals)


@pytest.mark.parametrize("policy", ["mixed", "integrated"])
def test_every_field_at_once_agrees_with_brute_force(policy):
    link = LinkModel(
        (Calls("voice", 1.5, 2.0, 30.0, reserve=1.0),),
        (
            flows("gold", 3.0, 4.0, peak_rate=6.0, min_rate=1.5, weight=3.0),
            flows("bronze", 2.5, 1.0, peak_rate=4.0, reserve=0.7),
        ),
        policy,
        stream_capacity=5.0 if policy == "mixed" else None,
        max_flows=7,
    )
    measures = solve(link, 10.0)
    blocking, times = brute_force(link, 10.0, (4, 6, 7))
    assert measures.method == "exact"
    assert [own.blocking for own in measures.services.values()] == pytest.approx(blocking, rel=1e-8)
    assert [measures.services[f.name].sojourn for f in link.flows] == pytest.approx(times[1:])


@given(
    st.lists(st.integers(0, 20), min_size=3, max_size=3),
    st.lists(st.floats(0.1, 10), min_size=3, max_size=3),
    st.floats(20, 400),
)
def test_the_level_fills_the_link_or_gives_everyone_their_peak(counts, weights, capacity):
    bounds = ((3.0, 1.0), (10.0, 0.0), (math.inf, 0.0))
    services = (Service(1, 1, *both, weight=w) for both, w in zip(bounds, weights, strict=True))
    link = SharedLink(capacity, tuple(services))
    total = link.rates(link.level(np.array([counts], dtype=float)))[0] @ counts
    assert total == pytest.approx(min(capacity, link.peaks @ counts))


@pytest.mark.parametrize("overload", [0.7, 1.0, 50.0, 1e6])
def test_flows_held_to_their_guarantee_are_calls(overload):
    services = Service.calls(30 * overload, 1, 1e4), Service(8 * overload, 4, 4, 4)
    found = exact_sharing(SharedLink(62, services))
    expected = multirate_loss([30 * overload, 8 * overload], [1, 4], 62).blocking
    assert found.blocking == pytest.approx(expected, rel=1e-6)


def test_the_last_circuit_fits_despite_rounding():
    found = exact_sharing(SharedLink(0.3, (Service.calls(2, 0.1, 1), Service(0.01, 1))))
    assert found.blocking[0] == pytest.approx(erlang_b(3, 2))


def test_weights_agree_with_the_closed_form():
    arrivals, sizes, weights = [0.5, 0.035], [1.0, 10.0], [5.0, 1.0]
    services = (Service(a, s, weight=w) for a, s, w in zip(arrivals, sizes, weights, strict=True))
    found = exact_sharing(SharedLink(1, tuple(services)))
    expected = discriminatory_sharing(arrivals, sizes, weights, 1)
    error = np.abs(found.mean_sojourn / expected - 1).max()
    assert error <= max(3 * found.sojourn_error, 1e-10) < 1e-6


def test_iteration_agrees_with_the_product_form(monkeypatch):
    monkeypatch.setattr(lattice, "_DIRECT_WORK", 0)
    link = SharedLink(8, tuple(Service(1 / size, size, 2) for size in (1, 5, 40)))
    per_bit = processor_sharing(3, 1, 8, peak_rate=2).mean_sojourn
    assert exact_sharing(link).mean_sojourn == pytest.approx(per_bit * link.sizes, rel=1e-7)


def test_services_alike_but_for_size_need_no_exponential_sizes():
    def link(law):
        small = Flows("small", 3.0, law(1.0), peak_rate=4.0, min_rate=1.0, at_size=2.5)
        return LinkModel(flows=(small, Flows("big", 0.5, law(9.0), peak_rate=4.0, min_rate=1.0)))

    closed = solve(link(lambda mean: Lognormal(mean, 3.0)), 9.0)
    chain = exact_sharing(SharedLink(9, (Service(3, 1, 4, 1), Service(0.5, 9, 4, 1))))
    assert closed.method == "exact"
    assert closed.services["big"].blocking == pytest.approx(chain.blocking[1])
    assert closed.services["big"].sojourn == pytest.approx(chain.mean_sojourn[1])
    at_size = chain.tagged(0, 2.5).mean_at_size(2.5).value
    assert closed.services["small"].sojourn == pytest.approx(at_size, rel=1e-6)


def test_a_huge_heavy_flow_lets_the_others_pile_up_beyond_the_usual_cut_off():
    link = SharedLink(1, (Service(1e-9, 1, weight=30), Service(0.5, 1)))
    # Beside one permanent flow the others are stable, so in the long run it gets what they leave.
    assert exact_sharing(link).tagged(0, 1e6).asymptote().slope == pytest.approx(2, rel=1e-5)


def test_overload_starves_only_the_flows_without_a_guarantee():
    gold = flows("gold", 4.0, 2.0, peak_rate=5.0, min_rate=2.0, percentile=0.9)
    services = solve(LinkModel(flows=(gold, flows("bulk", 6.3, 1.0))), 10.0).services
    assert services["bulk"].mean_sojourn == math.inf
    assert services["gold"].blocking == pytest.approx(erlang_b(5, 2))
    assert services["gold"].sojourn == pytest.approx(math.log(10), rel=1e-6)


def test_a_link_that_refuses_enough_is_stable_above_its_capacity():
    link = SharedLink(10, (Service.calls(2, 4, 1), Service(3, 1)))
    assert link.loads.sum() > link.capacity > 3 + 8 * (1 - erlang_b(2, 2))
    assert exact_sharing(link).mean_sojourn[1] < math.inf


def test_a_guarantee_that_never_fits_is_explained():
    link = LinkModel(flows=(flows("gold", 1.0, 1.0, min_rate=20.0), flows("web", 5.0, 1.0)))
    measures = solve(link, 10.0)
    assert "every gold flow is refused" in measures.problem
    assert measures.services["web"].sojourn == pytest.approx(0.2)


def test_exactness_is_refused_with_the_number_of_states():
    tiers = tuple(flows(f"tier{peak}", 3e4, 8.0, peak_rate=peak) for peak in (1.0, 2.0, 5.0))
    link = LinkModel(flows=tiers)
    assert full_chain.has_exact_model(link) and not full_chain.accepts(link, 1e5)
    with pytest.raises(NotExact, match=r"about [\d,]{9,} states"):
        solve(link, 1e5, Effort(exact=True))


def test_subscribers_of_alike_services_have_the_product_form():
    few = Subscribers(6)
    web = Flows("web", 30 / 4, Exponential(4), 20, subscribers=few)
    bulk = Flows("bulk", 60 / 400, Exponential(400), 20, subscribers=few)
    found = full_chain.solve(LinkModel(flows=(web, bulk)), 70, Effort())
    # Each is active a quarter, or half, of the time; n flows together are slowed by 20 n / 70.
    weights = {
        (i, j): math.comb(6, i)
        / 3**i
        * math.comb(6, j)
        * math.prod(max(1, 20 * n / 70) for n in range(i + j + 1))
        for i in range(7)
        for j in range(7)
    }
    present = sum(i * weight for (i, _), weight in weights.items())
    started = sum((6 - i) * 5 / 3 * weight for (i, _), weight in weights.items())
    assert found.method == "exact"
    assert found.services["web"].mean_sojourn == pytest.approx(present / started, rel=1e-9)
