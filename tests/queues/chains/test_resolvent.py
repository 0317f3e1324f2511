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


@pytest.mark.parametrize(("states", "reach"), [(400, 390), (15_000, 80)])
@pytest.mark.parametrize("shift", [0.5, 0.5 + 2j])
def test_a_chain_with_many_long_moves_is_solved_without_sparse_factors(
    states, reach, shift, monkeypatch
):
    monkeypatch.delattr(Resolvent, "_factor_sparse")
    random = np.random.default_rng(0)
    offsets = [way * step for way in (1, -1) for step in (1, 2, 7, 30, reach)]
    rates = [random.random(states - abs(offset)) for offset in offsets]
    moves = sparse.diags_array(rates, offsets=offsets)
    generator = sparse.csr_array(moves - sparse.diags_array(moves.sum(axis=1)))
    solve, right = Resolvent(generator).factor(np.full(states, shift)), random.random(states)
    column, row = solve(right), solve(right, row=True)
    assert shift * column - generator @ column == pytest.approx(right)
    assert shift * row - row @ generator == pytest.approx(right)
