import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, null_space

import queues
from queues.sharing.modulated.calls import occupancy
from queues.sharing.modulated.reduction import CallGroup, reduced_calls


def brute_force(rates):
    rates = rates - np.diag(np.diag(rates))
    vector = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return vector / vector.sum()


def joined(up, within, down):
    rates = block_diag(*within)
    edges = np.cumsum([0] + [len(block) for block in within])
    for n, (rise, fall) in enumerate(zip(up, down, strict=True)):
        here, above = slice(*edges[n : n + 2]), slice(*edges[n + 1 : n + 3])
        rates[here, above], rates[above, here] = rise, fall
    return rates


def calls(erlangs, circuits, holding):
    arrivals = np.diag(np.full(circuits, erlangs / holding), 1)
    return arrivals + np.diag(np.arange(1, circuits + 1) / holding, -1)


@given(st.lists(st.integers(1, 4), min_size=1, max_size=6), st.integers(0, 1000))
def test_finite_qbd_is_the_dense_chain(sizes, seed):
    rng = np.random.default_rng(seed)
    within = [rng.random((m, m)) for m in sizes]
    up = [rng.random(shape) for shape in pairwise(sizes)]
    down = [rng.random(block.shape[::-1]) for block in up]
    found = np.concatenate(queues.solve_qbd(up, within, down).levels)
    assert found == pytest.approx(brute_force(joined(up, within, down)))


def test_endless_tail_is_the_limit_of_long_chains():
    rng = np.random.default_rng(1)
    up, within, down = rng.random((3, 3)), rng.random((3, 3)), 1.6 * rng.random((3, 3))
    endless = queues.solve_qbd([2 * up], [within] * 2, [down], tail=(up, within, down))
    long = queues.solve_qbd([2 * up] + [up] * 399, [within] * 401, [down] * 400)
    assert (endless.mean, endless.variance) == pytest.approx((long.mean, long.variance))
    assert endless.level(7) == pytest.approx(long.level(7))
    with pytest.raises(ValueError, match="drifts upwards"):
        queues.solve_qbd([up], [within] * 2, [down], tail=(down, within, up))


def test_overload_gives_no_negative_probability():
    up, down = np.eye(3) * 1e3, np.diag([1e-3, 1, 2])
    solution = queues.solve_qbd([up] * 500, [calls(1, 2, 1e4)] * 501, [down] * 500)
    assert np.min(solution.levels) >= 0
    assert np.sum(solution.levels, axis=0) == pytest.approx([0.4, 0.4, 0.2], rel=1e-12)


@given(
    st.floats(0.05, 30),
    st.floats(0.5, 30),
    st.sampled_from([0.3, 1, 7, math.inf]),
    st.integers(1, 90),
)
def test_processor_sharing_is_the_birth_death_chain(load, capacity, peak, limit):
    n = np.arange(limit + 1)
    weights = np.append(1, np.cumprod(load / np.minimum(n[1:] * peak, capacity)))
    weights /= weights.sum()
    count = queues.processor_sharing(load / 2, 2, capacity, peak_rate=peak, max_flows=limit)
    assert count.distribution(limit) == pytest.approx(weights, abs=1e-12)
    assert count.blocking == pytest.approx(weights[-1], abs=1e-14)
    assert count.variance == pytest.approx(weights @ (n - weights @ n) ** 2)
    assert count.mean_sojourn == pytest.approx(weights @ n / (load / 2 * weights[:-1].sum()))


def test_processor_sharing_with_whole_servers_is_erlang_c():
    count = queues.processor_sharing(9990, 1, 10_000, peak_rate=1)
    assert count.mean_sojourn == pytest.approx(1 + queues.erlang_c(10_000, 9990) / 10)
    assert queues.processor_sharing(3, 1, 3).mean_sojourn == math.inf


def link(holding=10.0, arrival_rate=2.0, **fields):
    environment = queues.Environment(calls(2.5, 4, holding), 5.0 - np.arange(5))
    return queues.ModulatedSharing(arrival_rate, 1.0, environment, **fields)


@pytest.mark.parametrize("arrival_rate", [0.5, 2.5, 40])
def test_environment_is_the_dense_chain(arrival_rate):
    queue = link(arrival_rate=arrival_rate, peak_rate=0.7, max_flows=25)
    down = [np.diag(np.minimum(0.7 * n, queue.environment.capacities)) for n in range(1, 26)]
    rates = joined([np.eye(5) * arrival_rate] * 25, [queue.environment.rates] * 26, down)
    expected, n = brute_force(rates).reshape(26, 5).sum(axis=1), np.arange(26)
    count = queue.solve()
    assert count.distribution(25) == pytest.approx(expected, abs=1e-11)
    assert count.mean == pytest.approx(expected @ n)
    assert count.variance == pytest.approx(expected @ (n - count.mean) ** 2)


def test_no_limit_is_a_distant_limit():
    free, held = link(peak_rate=0.7).solve(), link(peak_rate=0.7, max_flows=3000).solve()
    assert (free.mean, free.variance) == pytest.approx((held.mean, held.variance))
    assert free.distribution(60) == pytest.approx(held.distribution(60))


@pytest.mark.parametrize("spell", [1e-6, 1, 1e6, 1e12])
def test_on_off_closed_form_at_any_pace(spell):
    """Equations (3.4) and (3.5) of the thesis, with the link on for three quarters of the time."""
    environment = queues.Environment([[0, 1 / spell], [1 / (3 * spell), 0]], [0, 1])
    expected = 0.6 / 0.15 * (1 + 0.25 * 0.6 * spell) + 0.25 * 0.6 * spell
    assert queues.ModulatedSharing(0.6, 1, environment).solve().mean == pytest.approx(expected)


@pytest.mark.parametrize("fields", [{}, {"peak_rate": 0.7}, {"max_flows": 6}])
def test_fast_and_slow_limits(fields):
    for holding, limit in ((1e-7, "fast_limit"), (1e8, "slow_limit")):
        queue = link(holding, 0.8, **fields)
        count, expected = queue.solve(), getattr(queue, limit)()
        assert (count.mean, count.variance) == pytest.approx(
            (expected.mean, expected.variance), rel=1e-5
        )
        assert count.distribution(6) == pytest.approx(expected.distribution(6), rel=1e-5)


@pytest.mark.parametrize("limit", [None, 2500])
def test_coarse_levels_converge(limit):
    environment = queues.Environment(calls(2.5, 4, 10.0), 1050 - 20.0 * np.arange(5))
    queue = queues.ModulatedSharing(1000, 1, environment, 1, limit)
    errors = [abs(queue.solve(r).mean / queue.solve().mean - 1) for r in (1, 4)]
    assert errors[1] < errors[0] / 2 < 2e-3


def test_reduction_keeps_moments_and_long_run_variance():
    def long_run_variance(rates, chances, values):
        generator = rates - np.diag(rates.sum(axis=1))
        centred = values - chances @ values
        return 2 * chances @ (centred * np.linalg.solve(chances - generator, centred))

    group = CallGroup((100.0,), (2.0,), (30.0,))
    chain = reduced_calls(*occupancy(group, 220), group).chain(6)
    full, values = calls(100, 110, 30), 2.0 * np.arange(111)
    chances = brute_force(full)
    for power in (1, 2, 5):
        assert chain.probabilities @ chain.occupancy**power == pytest.approx(
            chances @ values**power
        )
    reduced = long_run_variance(chain.leftover(220).rates, chain.probabilities, chain.occupancy)
    assert reduced == pytest.approx(long_run_variance(full, chances, values))
