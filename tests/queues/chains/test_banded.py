import numpy as np
import pytest

from queues.chains import banded
from queues.chains.qbd import stationary


def solve(moves):
    """`moves[i, w + d]` is the rate from state i to i + d."""
    width = moves.shape[1] // 2
    band = np.pad(-moves, [(0, 0), (width, 0)])
    band[:, 2 * width] = 0
    return banded.stationary_of_band(band, -band.sum(axis=1))


def test_it_is_the_dense_solution():
    moves = np.random.default_rng(0).random((9, 5))
    rates = np.zeros((9, 13))
    for state, row in enumerate(moves):
        rates[state, state : state + 5] = row
    moves[0, :2] = moves[1, 0] = moves[-1, 3:] = moves[-2, 4] = 0
    assert solve(moves) == pytest.approx(stationary(rates[:, 2:-2]))


def test_a_solve_that_does_not_settle_raises(monkeypatch):
    monkeypatch.setattr(banded, "inverse_iteration", lambda *_, **__: (np.ones(2), 1e-3))
    with pytest.raises(ArithmeticError, match="converge"):
        solve(np.array([[0, 0, 1.0], [1.0, 0, 0]]))
