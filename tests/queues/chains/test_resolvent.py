import numpy as np
import pytest
from scipy import sparse

from queues.chains.resolvent import Arnoldi, Resolvent


def generator(states, far):
    rng = np.random.default_rng(0)
    rates = sum(np.diag(rng.random(states - abs(d)), d) for d in (-1, 1, far))
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("far", [2, 330], ids=["band", "sparse"])
@pytest.mark.parametrize("shift", [0.3, 0.3 + 2j])
def test_it_solves_from_either_side(far, shift):
    rates, right = generator(340, far), np.linspace(1, 2, 340) + 0 * shift
    solve = Resolvent(sparse.csr_array(rates)).factor(np.full(340, shift))
    matrix = shift * np.eye(340) - rates
    assert matrix @ solve(right) == pytest.approx(right)
    assert solve(right, row=True) @ matrix == pytest.approx(right)


def test_a_small_model_gives_the_transform():
    rates, left, right = generator(80, 2), np.full(80, 1 / 80), np.linspace(0, 1, 80) ** 2
    solve = Resolvent(sparse.csr_array(rates)).factor(np.ones(80))
    model = Arnoldi(solve, left, solve(right), left).projection(25)
    expected = left @ np.linalg.solve((1.5 + 1j) * np.eye(80) - rates, right)
    assert model.transform(np.array([0.5 + 1j])) == pytest.approx([expected])
