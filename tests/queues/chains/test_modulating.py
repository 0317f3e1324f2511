import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queues.chains import modulating
from queues.chains.modulating import ModulatingChain
from queues.chains.qbd import close_tail, eliminate, stationary


def chain(rng, phases, speed, reversible):
    rates = rng.random((phases, phases))
    if reversible:
        rates = (rates + rates.T) / 10 ** rng.uniform(-3, 0, (phases, 1))
    rates *= speed * (1 - np.eye(phases))
    return ModulatingChain(rates, stationary(rates))


@given(st.integers(0, 999), st.integers(1, 7), st.floats(-10, 3), st.booleans(), st.booleans())
def test_it_is_the_subtraction_free_solution(seed, phases, speed, reversible, endless):
    rng = np.random.default_rng(seed)
    own = chain(rng, phases, 10**speed, reversible)
    up, down = rng.random((2, 6, phases)) + 0.01
    down[-1] *= rng.uniform(1.01, 3) * (own.probabilities @ up[-1]) / (own.probabilities @ down[-1])
    tail = close_tail(np.diag(up[-1]), own.rates, np.diag(down[-1])) if endless else None
    expected = eliminate(map(np.diag, up[:-1]), [own.rates] * 6, map(np.diag, down[1:]), tail)
    found = own.solve(up, down, endless=endless)
    assert (found.mean, found.variance) == pytest.approx(
        (expected.mean, expected.variance), rel=1e-5
    )
    assert found.level(9) == pytest.approx(expected.level(9), rel=1e-5)


def test_a_reversible_tail_needs_no_iteration(monkeypatch):
    own, up, down = chain(np.random.default_rng(0), 4, 0.01, True), np.ones(4), np.arange(4) * 9.0
    expected = close_tail(np.diag(up), own.rates, np.diag(down))
    monkeypatch.delattr(modulating, "close_tail")
    found = own.tail(up, down)
    assert found.ratio == pytest.approx(expected.ratio)
    assert found.moments == pytest.approx(expected.moments)
