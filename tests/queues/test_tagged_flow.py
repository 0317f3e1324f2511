import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, special, stats
from scipy.linalg import expm

from queues import (
    Deterministic,
    Environment,
    Erlang,
    Exponential,
    Hyperexponential,
    ModulatedSharing,
    TaggedFlow,
)


def random_flow(seed, states=30, stalled=0):
    """A ring with random chords, and rates spread over four decades."""
    rng = np.random.default_rng(seed)
    moves = (rng.random((states, states)) < 3 / states) + np.roll(np.eye(states), 1, axis=1)
    moves *= 10 ** rng.uniform(-2, 2, (states, 1)) * (1 - np.eye(states))
    rates = rng.uniform(0.2, 3, states) * (np.arange(states) >= stalled)
    generator = sparse.csr_array(moves - np.diag(moves.sum(axis=1)))
    return TaggedFlow(generator, rates, rng.dirichlet(np.ones(states)))


def on_and_off(stops, resumes):
    return TaggedFlow(sparse.csr_array([[-stops, stops], [resumes, -resumes]]), [1, 0], [1, 0])


@pytest.mark.parametrize("band", [64, 0], ids=["banded", "sparse"])
@pytest.mark.parametrize("size", [0.01, 1.0, 50.0])
def test_moments_at_a_size_match_the_matrix_exponential(band, size, monkeypatch):
    monkeypatch.setattr("queues.chains.resolvent._WIDEST_BAND", band)
    flow = random_flow(1, states := 30)
    drift, per_bit = flow.generator.toarray() / flow.rates[:, None], np.diag(1 / flow.rates)
    blocks = np.kron(np.eye(3), drift) + np.kron(np.eye(3, k=1), per_bit)
    _, mean, half_square = (flow.start @ expm(blocks * size)[:states]).reshape(3, -1).sum(axis=1)
    assert flow.mean_at_size(size).value == pytest.approx(mean, rel=1e-7)
    assert flow.variance_at_size(size).value == pytest.approx(2 * half_square - mean**2, rel=1e-6)


@given(st.integers(0, 10_000), st.sampled_from([0.05, 0.5, 0.95, 0.999]), st.floats(-2, 2))
def test_the_percentile_over_all_flows_is_an_absorption_time(seed, fraction, decades):
    flow, size = random_flow(seed, stalled=5), 10**decades
    found = flow.percentile(fraction, Exponential(size))
    staying = flow.generator.toarray() - np.diag(flow.rates / size)
    early, late = (
        (flow.start @ expm(staying * found.value * factor)).sum() for factor in (1 - 1e-6, 1 + 1e-6)
    )
    assert late < 1 - fraction < early


@pytest.mark.parametrize("sizes", [Erlang(6.0, 4), Hyperexponential(6.0, 3.0)])
def test_at_a_steady_rate_the_time_is_the_size_over_the_rate(sizes):
    flow = TaggedFlow(sparse.csr_array([[0.0]]), [2.0], [1.0])
    assert flow.mean(sizes) == pytest.approx(3.0)
    assert flow.percentile(0.99, sizes).value == pytest.approx(sizes.quantile(0.99) / 2, rel=1e-6)
    assert flow.percentile_at_size(0.999, 6.0).value == 3.0


@pytest.mark.parametrize(("stops", "resumes"), [(0.01, 1e-3), (0.5, 1.0), (1e4, 1e5)])
@pytest.mark.parametrize("fraction", [0.5, 0.995, 0.999])
def test_percentiles_at_a_size_match_a_poisson_sum_of_spells(stops, resumes, fraction):
    def miss(delay):
        spells = np.arange(1, 12_000)
        late = stats.poisson.pmf(spells, stops) @ special.gammaincc(spells, resumes * delay)
        return late - (1 - fraction)

    expected = 1 + (optimize.brentq(miss, 0, 1e5) if miss(0) > 0 else 0)
    found = on_and_off(stops, resumes).percentile_at_size(fraction, 1.0)
    assert found.value == pytest.approx(expected, rel=min(found.error, 1e-3) + 1e-12)


def test_a_flow_too_small_to_see_a_change_takes_a_whole_multiple_of_its_time_alone():
    flow = ModulatedSharing(0.8, 1.0, Environment([[0]], [1.0])).tagged()
    for fraction in (0.1, 0.6, 0.99):
        present = math.ceil(math.log(1 - fraction) / math.log(0.8))
        found = flow.percentile_at_size(fraction, 1e-5)
        assert found.value == pytest.approx(present * 1e-5, rel=1e-4)


def test_the_chance_of_the_top_rate_is_that_of_no_stop():
    assert on_and_off(0.3, 2.0).chance_of_top_rate(2.0) == pytest.approx(math.exp(-0.6))


@pytest.mark.parametrize("stalled", [0, 8])
def test_the_mean_leaves_along_its_tangent_and_joins_its_asymptote(stalled):
    flow = random_flow(2, stalled=stalled)
    tangent, asymptote = flow.tangent(), flow.asymptote()
    assert (tangent.intercept > 0) == (stalled > 0)
    small = 1e-6
    rise = flow.mean_at_size(2 * small).value - flow.mean_at_size(small).value
    assert rise / small == pytest.approx(tangent.slope, rel=0.01)
    assert flow.mean_at_size(small).value == pytest.approx(tangent(small), rel=1e-4)
    assert flow.mean_at_size(3e3).value == pytest.approx(asymptote(3e3), rel=1e-7)
    assert flow.approximate_mean_at_size(5.0) == min(tangent(5.0), asymptote(5.0))


@pytest.mark.parametrize(
    ("generator", "rates", "start", "named"),
    [
        ([[-1, 1], [1, -1]], [1], [1], "one row"),
        ([[-1, 1], [1, -1]], [0, 0], [1, 0], "rates"),
        ([[-1, 1], [1, -1]], [1, 2], [1, 1], "start"),
        ([[0, 1], [1, 0]], [1, 2], [1, 0], "sum to 0"),
    ],
)
def test_a_malformed_chain_is_refused(generator, rates, start, named):
    with pytest.raises(ValueError, match=named):
        TaggedFlow(sparse.csr_array(generator), rates, start)


def test_sizes_without_phases_are_not_taken_for_exponential():
    with pytest.raises(ValueError, match="sizes must be"):
        on_and_off(1.0, 1.0).percentile(0.9, Deterministic(1.0))


@pytest.mark.parametrize("fraction", [0.3, 0.9, 0.99])
def test_the_time_per_size_of_a_flow_that_is_stopped_now_and_then(fraction):
    on_and_off = sparse.csr_array([[-1.0, 1.0], [4.0, -4.0]])
    flow = TaggedFlow(on_and_off, np.array([10.0, 0.0]), np.array([1.0, 0.0]))
    found = flow.percentile_per_size(fraction, 20.0)
    # Let a second of stopping raise a level by 1, and a second of sending lower it by `slack`. The
    # flow is late if it ends above 0, and that level has an exponential tail.
    slack, ending = max(found.value * 10 - 1, 1e-12), 0.5
    decay = np.roots([slack, ending + 1 - 4 * slack, -4 * ending]).max()
    late = ending / (decay * (4 / (4 - decay) ** 2 - slack))
    assert 1 - late == pytest.approx(max(fraction, 1 / 3), abs=2e-3 * (1 - fraction))
