import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queues.chains.modulating import ModulatingChain
from queues.chains.qbd import close_tail, stationary
from queues.kernels.levels import solve_below


def chain(rates):
    return ModulatingChain(rates, stationary(rates))


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 7), st.booleans())
def test_the_flow_into_each_state_is_the_flow_out_of_it(seed, phases, count, stiff):
    rng = np.random.default_rng(seed)
    rates = rng.random((phases, phases)) * (1 - np.eye(phases)) * (1e-12 if stiff else 1)
    up, down = 10 ** rng.uniform(-3, 3, (2, count, phases))
    levels = solve_below(chain(rates), up, down, None).levels
    up[-1] = down[0] = 0
    inflow = levels @ rates
    inflow[1:] += (levels * up)[:-1]
    inflow[:-1] += (levels * down)[1:]
    assert inflow == pytest.approx(levels * (rates.sum(axis=1) + up + down), rel=1e-12, abs=0)
    assert levels.sum() == pytest.approx(1, rel=1e-13)


def test_with_its_tail_a_queue_of_equal_phases_is_geometric():
    rates, up, down = np.array([[0, 1.0], [3, 0]]), np.full((4, 2), 9.0), np.full((4, 2), 10.0)
    tail = close_tail(np.diag(up[0]), rates, np.diag(down[0]))
    found = solve_below(chain(rates), up, down, tail)
    assert (found.mean, found.variance) == pytest.approx((9, 90), rel=1e-12)
    assert found.level(7) == pytest.approx(0.1 * 0.9**7 * np.array([0.75, 0.25]), rel=1e-12)


@pytest.mark.parametrize("down", [1e-9, 0.0])
def test_it_declines_where_the_first_level_is_next_to_never_seen(down):
    own = chain(np.array([[0, 1.0], [1, 0]]))
    assert solve_below(own, np.ones((50, 2)), np.full((50, 2), down), None) is None
