import math

import numpy as np
import pytest
from scipy import integrate, optimize

from queues import (
    Deterministic,
    Empirical,
    Environment,
    EqualSharing,
    Erlang,
    Exponential,
    ForegroundBackground,
    Hyperexponential,
    Lognormal,
    Mixture,
    ModulatedSharing,
    Pareto,
    ShortestRemaining,
    heavy_tail_sojourn,
)
from queues.sharing.general.peaks import near_peak_percentile, phased_flow
from queues.sharing.general.sizes import Cells, cell_edges
from queues.sharing.sojourn.phases import phase_type

STEPPED = Empirical((0.0, 1.0, 1.0, 3.0, 8.0, 8.0), (0.0, 0.3, 0.6, 0.8, 0.95, 1.0))
RANKED = [ForegroundBackground, ShortestRemaining]


@pytest.mark.parametrize("sizes", [Exponential(1.0), Hyperexponential(1.0, 2.0), Erlang(1.0, 3)])
def test_the_ps_transform_and_the_chain_of_phases_agree(sizes):
    flow = phased_flow(0.1, phase_type(sizes), 1.0, math.inf, most=9)
    queue = EqualSharing(0.1, sizes, 1.0)
    assert flow.mean(sizes) == pytest.approx(queue.mean().value)
    assert flow.variance_at_size(2.0).value == pytest.approx(queue.variance_at_size(2.0).value)
    found = queue.percentile(0.99)
    assert found.value == pytest.approx(flow.percentile(0.99, sizes).value, rel=found.error)
    expected = flow.percentile_at_size(0.9, 2.0)
    found = queue.percentile_at_size(0.9, 2.0)
    assert found.value == pytest.approx(expected.value, rel=expected.error)


def test_fb_with_exponential_sizes_has_the_mean_of_ps():
    assert ForegroundBackground(9.0, Exponential(2.0), 20.0).mean().value == pytest.approx(1.0)


def test_srpt_with_equal_sizes_is_first_come_first_served():
    def waited_at_most(t):  # Erlang's formula for M/D/1 at load 0.8
        terms = [(0.8 * (k - t), math.factorial(k), k) for k in range(int(t) + 1)]
        return 0.2 * sum(x**k / ways * math.exp(-x) for x, ways, k in terms)

    queue = ShortestRemaining(0.8, Deterministic(1.0), 1.0)
    assert queue.mean().value == pytest.approx(3.0)
    assert queue.variance_at_size(1.0).value == pytest.approx(4 + 0.8 / 0.6)
    wait = optimize.brentq(lambda t: waited_at_most(t) - 0.95, 0, 10)
    assert queue.percentile(0.95).value == pytest.approx(1 + wait, rel=1e-6)
    assert queue.percentile(0.19).value == 1.0


@pytest.mark.parametrize("discipline", RANKED)
def test_the_overall_mean_averages_the_means_at_each_size(discipline):
    queue = discipline(0.35, STEPPED, 1.0)

    def at(size):
        return queue.mean_at_size(size).value

    pieces = [(0, 1, 0.3), (1, 3, 0.1), (3, 8, 0.03)]
    spread = sum(
        density * integrate.fixed_quad(np.vectorize(at), start, end, n=10)[0]
        for start, end, density in pieces
    )
    assert queue.mean().value == pytest.approx(spread + 0.3 * at(1.0) + 0.05 * at(8.0), rel=1e-7)


@pytest.mark.parametrize("discipline", RANKED)
@pytest.mark.parametrize("size", [1.0, 2.0])
def test_the_transform_has_the_moments_of_the_closed_forms(discipline, size):
    queue, own = discipline(0.35, STEPPED, 1.0), Deterministic(size)
    edges, s = cell_edges(own, STEPPED, 0.5, 200), 1e-3j + 1e-12
    logs, _ = queue._delays(np.array([[s]]), edges, np.array([len(edges) - 1]), np.array([size]))
    assert size - logs[0, 0].imag / 1e-3 == pytest.approx(queue.mean_at_size(size).value, rel=1e-3)
    variance = queue.variance_at_size(size).value
    assert -2 * logs[0, 0].real / 1e-6 == pytest.approx(variance, rel=1e-3)


@pytest.mark.parametrize("discipline", RANKED)
def test_services_average_to_their_pool(discipline):
    services = [(0.3, Pareto(1.0, 1.2)), (0.05, Lognormal(8.0, 1.0))]
    queue = discipline(0.35, Mixture.of(services), 1.0)
    flows_present = sum(rate * queue.mean(sizes).value for rate, sizes in services)
    assert flows_present == pytest.approx(0.35 * queue.mean().value)


def test_an_atom_keeps_its_exact_size_in_any_unit():
    for unit in np.geomspace(1.1, 1e7, 12):
        sizes = STEPPED.scaled(unit)
        cells = Cells.of(sizes, cell_edges(sizes, sizes, 0.5, 48))
        heavy = (cells.widths == 0) & (cells.chances > 0.01)
        assert cells.centres[heavy].tolist() == sizes.atoms[0].tolist() == [unit, 8 * unit]


def test_under_overload_small_flows_still_finish():
    sizes = Mixture.of([(0.3, Deterministic(1.0)), (0.2, Deterministic(10.0))])
    fb, srpt = (discipline(0.5, sizes, 1.0) for discipline in RANKED)
    assert fb.mean_at_size(1.0).value == pytest.approx(2 + 0.5 / (2 * 0.25))
    # The last unit of a large flow is not preempted, and only 0.07 of them a second get that far.
    assert srpt.mean_at_size(1.0).value == pytest.approx(1 + 0.37 / (2 * 0.7))
    for queue in (fb, srpt):
        assert queue.mean().value == queue.percentile(0.7).value == math.inf
        half = queue.percentile(0.54)
        assert half.value == pytest.approx(queue.percentile_at_size(0.9, 1.0).value, rel=1e-3)


@pytest.mark.parametrize("discipline", [EqualSharing, *RANKED])
def test_far_percentiles_approach_the_heavy_tail_asymptote(discipline):
    sizes = Pareto(1.0, 1.8)
    asymptote = heavy_tail_sojourn(0.5, sizes, 1.0).quantile(0.9999)
    assert discipline(0.5, sizes, 1.0).percentile(0.9999).value == pytest.approx(asymptote, rel=0.1)


def test_the_asymptote_is_refused_where_it_does_not_hold():
    with pytest.raises(ValueError, match="Pareto"):
        heavy_tail_sojourn(0.5, Exponential(1.0), 1.0)
    with pytest.raises(ValueError, match="overloaded"):
        heavy_tail_sojourn(0.5, Pareto(1.0, 1.5), 1.0, availability=0.5)


@pytest.mark.parametrize("capacity", [12.0, 18.0, 25.0])
@pytest.mark.parametrize("fraction", [0.5, 0.999])
def test_the_bounds_near_the_peak_rate_hold_the_chain_s_percentile(capacity, fraction):
    link = ModulatedSharing(8.0, 1.0, Environment([[0]], [capacity]), peak_rate=1.0)
    exact = link.tagged().percentile(fraction, Exponential(1.0)).value
    bound = near_peak_percentile(fraction, Exponential(1.0), 1.0, link.solve().mean_sojourn)
    assert bound.value / (1 + bound.error) * (1 - 1e-7) <= exact <= bound.value * (1 + 1e-7)
    assert capacity < 25 or bound.error < 1e-4
