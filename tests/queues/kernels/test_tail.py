import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queues.chains.modulating import ModulatingChain
from queues.chains.qbd import close_tail, stationary
from queues.kernels.tail import birth_death_tail


def calls(phases, speed):
    """The calls in a group of circuits that is offered half as many erlangs."""
    rates = np.diag(np.full(phases - 1, phases / 2), 1) + np.diag(np.arange(1.0, phases), -1)
    return ModulatingChain(rates * speed, stationary(rates))


@given(st.integers(1, 24), st.floats(-3, 2), st.floats(0.05, 0.999), st.floats(0, 1), st.booleans())
def test_it_is_the_tail_that_iteration_finds(phases, speed, load, least, bursty):
    chain = calls(phases, 10**speed)
    down = np.linspace(1, least, phases)
    up = np.linspace(1, 3 if bursty else 1, phases)
    up *= load * (chain.probabilities @ down) / (chain.probabilities @ up)
    found = birth_death_tail(chain, up, down)
    expected = close_tail(np.diag(up), chain.rates, np.diag(down))
    seen = chain.probabilities
    assert seen @ found.moments == pytest.approx(seen @ expected.moments, rel=1e-8)
    assert seen @ found.ratio == pytest.approx(seen @ expected.ratio, rel=1e-8)
    assert seen @ found.returns == pytest.approx(seen @ expected.returns, rel=1e-8)


def test_one_phase_is_geometric():
    found = birth_death_tail(calls(1, 1.0), np.array([3.0]), np.array([4.0]))
    assert [*found.ratio[0], *found.moments[0]] == pytest.approx([0.75, 4, 12, 84], rel=1e-12)


def test_it_declines_what_it_cannot_solve():
    up, down, full = np.ones(3), np.array([9.0, 2, 0]), 1 - np.eye(3)
    assert birth_death_tail(calls(3, 1.0), up, down) is not None
    assert birth_death_tail(ModulatingChain(full, np.full(3, 1 / 3)), up, down) is None
    assert birth_death_tail(calls(3, 1.0), np.array([1.0, 0, 1]), down) is None  # a phase is silent
    assert birth_death_tail(calls(3, 1.0), 9 * up, down) is None  # overloaded
    assert birth_death_tail(calls(3, 1e-13), up, down) is None  # stiff
