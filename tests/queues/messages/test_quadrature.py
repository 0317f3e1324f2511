"""Quadrature rules for any distribution."""

import numpy as np
import pytest
from pytest import approx

from queues.messages.quadrature import quadrature
from tests.queues.messages.cases import LAWS


@pytest.mark.parametrize("law", LAWS)
def test_quadrature_agrees_with_the_law(law):
    points, weights = quadrature(law, np.geomspace(0.01, 1e4, 20))
    assert (weights.sum(), points @ weights) == approx((1, law.mean), rel=1e-9)
