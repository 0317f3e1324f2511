import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from queues.sharing.modulated.calls import occupancy
from queues.sharing.modulated.gauss import GaussRules
from queues.sharing.modulated.reduction import CallGroup, reduced_calls


def brute_force(rates):
    rates = rates - np.diag(np.diag(rates))
    vector = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return vector / vector.sum()


def calls(erlangs, circuits, holding):
    arrivals = np.diag(np.full(circuits, erlangs / holding), 1)
    return arrivals + np.diag(np.arange(1, circuits + 1) / holding, -1)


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


@given(st.floats(1e-3, 300), st.floats(1e-3, 30), st.floats(1.1, 60), st.integers(1, 32))
def test_gauss_rules_keep_the_moments_whatever_was_asked_before(narrow, wide, rate, count):
    values, weights = occupancy(CallGroup((narrow, wide), (1.0, rate), (1.0, 1.0)), 1e4)
    rules = GaussRules(values, weights)
    rules.rule(5)
    nodes, chances = rules.rule(count)
    assert values[0] - 1e-6 <= nodes[0] and (np.diff(nodes) > 0).all()
    for power in range(min(2 * count, 5)):
        assert chances @ nodes**power == pytest.approx(weights @ values**power, rel=1e-7)
