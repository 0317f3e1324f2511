"""Quadrature rules for any distribution."""

import numpy as np
import pytest
from pytest import approx

from queues import (
    Deterministic,
    Empirical,
    Erlang,
    Hyperexponential,
    Lognormal,
    Pareto,
)
from queues.messages.quadrature import quadrature

RULES = ("wait", "truncate", "sojourn")
LAWS = (
    Deterministic(1.0),
    Erlang(1.0, 3),
    Hyperexponential(1.0, 3),
    Lognormal(1.0, 2),
    Pareto(1.0, 1.5),
    Empirical((0.2, 0.2, 1.0, 3.0, 3.0), (0.0, 0.4, 0.7, 0.9, 1.0)),
)


@pytest.mark.parametrize("law", LAWS)
def test_quadrature_agrees_with_the_law(law):
    points, weights = quadrature(law, np.geomspace(0.01, 1e4, 20))
    assert (weights.sum(), points @ weights) == approx((1, law.mean), rel=1e-9)
