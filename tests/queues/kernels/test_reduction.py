import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from queues.kernels import reduction as compiled
from queues.sharing.modulated import reduction
from queues.sharing.modulated.calls import occupancy
from queues.sharing.modulated.gauss import GaussRules

occupancies = st.builds(
    lambda narrow, wide, rate, fill: (
        *occupancy(
            reduction.CallGroup((narrow, wide), (1.0, rate), (1.0, 1.0)),
            rate + fill * (narrow + wide * rate),
        ),
        rate,
    ),
    st.floats(1e-3, 3000),
    st.floats(1e-3, 300),
    st.floats(1.1, 60),
    st.floats(0.5, 2),
)


def test_a_poisson_count_gives_the_recurrence_of_charlier_polynomials():
    values = np.arange(120.0)
    diagonal, beside = compiled.jacobi_matrix(GaussRules(values, poisson.pmf(values, 20)), 12)
    assert diagonal == pytest.approx(np.arange(12), abs=1e-10)
    assert beside == pytest.approx(np.sqrt(20 * np.arange(1, 13)), rel=1e-12)


def test_the_run_ends_where_the_distribution_has_no_more_room():
    rules = GaussRules(np.arange(6.0), np.array([0.5, 0, 0.25, 0, 0, 0.25]))
    assert len(compiled.jacobi_matrix(rules, 5)[0]) == 3


@given(occupancies, st.integers(1, 32))
def test_the_loops_agree_with_numpy(held, count):
    values, weights, rate = held
    rules, count = GaussRules(values, weights), min(count, len(values) - 1)
    found, expected = compiled.jacobi_matrix(rules, count), rules.jacobi_matrix(count)
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-8 * np.ptp(values))
    expected = reduction._surplus(values, weights)
    assert compiled.surplus(values, weights) == pytest.approx(expected, rel=1e-9, abs=0)
    terms = values, weights, np.array([1.0, rate]), np.array([0.3, 0.7])
    expected = reduction._carried_across(*terms)
    assert compiled.carried_across(*terms) == pytest.approx(expected, rel=1e-9, abs=0)
