import numpy as np
import pytest
from scipy.stats import poisson

from queues.chains import lattice
from queues.chains.lattice import Lattice


@pytest.mark.parametrize("direct_work", [0, 1e9])
def test_independent_counts_cut_off_at_a_total_keep_their_product_form(monkeypatch, direct_work):
    monkeypatch.setattr(lattice, "_DIRECT_WORK", direct_work)
    whole, loads = Lattice.whole((6, 9, 7)), np.array([1.0, 4.0, 2.0])
    part = Lattice(whole.shape, whole.points[whole.points.sum(axis=1) <= 9])
    generator = part.generator(loads + 0 * part.points, 1.0 * part.points)
    found, error = part.stationary(generator)
    expected = poisson.pmf(part.points, loads).prod(axis=1)
    assert found == pytest.approx(expected / expected.sum(), abs=1e-9)
    assert error < 1e-8
    assert part.find(np.array([[5, 8, 6], [0, 0, 7], [0, 0, 0]])).tolist() == [-1, -1, 0]
