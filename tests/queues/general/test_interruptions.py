import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from queues import (
    Deterministic,
    Environment,
    Erlang,
    Exponential,
    InterruptedSharing,
    Lognormal,
    ModulatedSharing,
    Pareto,
)
from queues.sharing.general.branching import Branching
from queues.sharing.sojourn.phases import fit_phases

LINK = InterruptedSharing(1.2, 50.0, 100.0, Erlang(4.0, 3), uptime=20.0)
CHAIN = ModulatedSharing(
    1.2, 50.0, Environment(np.roll(np.diag([1 / 20, 0.75, 0.75, 0.75]), 1, axis=1), [100, 0, 0, 0])
)


def test_the_flow_count_matches_the_chain():
    count, expected = LINK.solve(), CHAIN.solve()
    assert (count.mean, count.variance) == pytest.approx((expected.mean, expected.variance))
    assert count.distribution(60) == pytest.approx(expected.distribution(60), abs=1e-12)


@pytest.mark.parametrize("size", [1.0, 50.0, 2000.0])
def test_times_at_a_size_match_the_chain(size):
    flow = CHAIN.tagged()
    assert LINK.mean_at_size(size).value == pytest.approx(flow.mean_at_size(size).value, rel=1e-7)
    variance = flow.variance_at_size(size).value
    assert LINK.variance_at_size(size).value == pytest.approx(variance, rel=1e-7)
    expected = flow.percentile_at_size(0.95, size)
    found = LINK.percentile_at_size(0.95, size)
    assert found.value == pytest.approx(expected.value, rel=expected.error)


@pytest.mark.parametrize("fraction", [0.1, 0.9, 0.999])
def test_percentiles_over_all_flows_match_the_chain(fraction):
    expected = CHAIN.tagged().percentile(fraction, Exponential(50.0)).value
    assert LINK.percentile(fraction).value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("spell", [Deterministic(5.0), Pareto(5.0, 1.5)])
@pytest.mark.parametrize("s", [0.01 + 0.1j, 0.5 + 6j])
def test_the_straight_path_gives_what_the_differential_equations_do(spell, s):
    rate, stops, size = 0.7, 0.05, 3.0

    def slopes(_, g):  # (3.12) and (3.13)
        shared = -(s + rate + stops) + rate * g[1] + stops * spell.laplace(s + rate * (1 - g[1]))
        return [shared * g[0], (shared - 1) * g[1] + 1]

    g0, g1 = solve_ivp(slopes, (0, size), [1 + 0j, 1], "DOP853", rtol=1e-10, atol=1e-13).y[:, -1]
    before, up = spell.laplace(rate * (1 - g1)), 1 / (1 + stops * spell.mean)
    found = (1 - rate / up) / (1 - rate * g1 - stops * g1 * (1 - before) / (1 - g1))
    down = stops * (before - spell.laplace(s + rate * (1 - g1))) / s
    delay = Branching(rate, stops, spell).delay_at_size(size, np.array([s]))[0]
    assert delay * np.exp(-s * size) == pytest.approx(g0 * found * up * (1 + down), rel=1e-6)


def test_near_full_load_the_time_at_a_size_is_exponential():
    link = InterruptedSharing(0.8 * 0.9999, 1.0, 1.0, Deterministic(2.0), uptime=8.0)
    limit = link.heavy_traffic(3.0)
    assert link.mean_at_size(3.0).value == pytest.approx(limit.mean, rel=1e-3)
    assert link.percentile_at_size(0.9, 3.0).value == pytest.approx(limit.quantile(0.9), rel=1e-3)


def test_heavy_spells_make_means_infinite_but_not_percentiles():
    link = InterruptedSharing(0.3, 1.0, 1.0, Pareto(1.0, 1.5), uptime=10.0)
    assert link.solve().mean == link.solve().variance == link.mean_at_size(1.0).value == math.inf
    assert link.variance_at_size(1.0).value == math.inf
    assert -math.log(0.1) < link.percentile(0.9).value < 10
    with pytest.raises(ValueError, match="finite variance"):
        link.heavy_traffic(1.0)


def test_a_load_above_the_available_capacity_has_no_finite_time():
    link = InterruptedSharing(0.9, 1.0, 1.0, Exponential(1.0), uptime=4.0)
    times = [link.solve().mean_sojourn, link.mean_at_size(1.0).value, link.percentile(0.5).value]
    assert times == [math.inf] * 3


def test_fitted_phases_follow_a_lognormal():
    law, times = Lognormal(3.0, 1.5), np.geomspace(0.1, 100, 20)
    fit = fit_phases(law, 24)
    assert fit.occupation.sum() == pytest.approx(3.0)
    assert fit.second_moment == pytest.approx(law.moment(2), rel=1e-3)
    assert fit.sf(times) == pytest.approx(law.sf(times), abs=2e-3)
