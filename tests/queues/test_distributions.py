import math

import numpy as np
import pytest
from scipy.integrate import quad

import queues

LAWS = [
    queues.Exponential(2.0),
    queues.Deterministic(2.0),
    queues.Erlang(2.0, 4),
    queues.Hyperexponential(2.0, 3.0),
    queues.Lognormal(2.0, 2.0),
    queues.Lognormal(2.0, 0.1),
    queues.Pareto(2.0, 1.5),
    queues.Pareto(2.0, 2.0),
    queues.Empirical((0.5, 1, 1, 6), (0.1, 0.4, 0.6, 1)),
]
KINKS = [0.5, 2 / 3, 1, 2, 6]


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("x", [0.3, 1.0, 3.5, 9.0])
def test_partial_moments_integrate_the_tail(law, order, x):
    inner = [k for k in KINKS if k < x]
    area = quad(lambda t: order * t ** (order - 1) * law.sf(t), 0, x, points=inner or None)[0]
    assert law.partial_moment(order, x) == pytest.approx(area - x**order * law.sf(x), abs=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("s", [0.5, 0.7 + 9j, 1 - 2j])
def test_transform_integrates_the_tail(law, s):
    def integrand(t):
        return np.exp(-s * t) * law.sf(t)

    area = quad(integrand, 0, 70, points=KINKS, limit=900, epsabs=1e-11, complex_func=True)[0]
    assert law.laplace(s) == pytest.approx(1 - s * area, abs=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_mean_scale_and_quantile(law):
    assert law.laplace(0) == pytest.approx(1, abs=1e-13)
    assert law.scaled(3).moment(1) == pytest.approx(3 * law.mean)
    x = law.quantile(0.9)
    assert law.cdf(x * (1 - 1e-9)) < 0.9 <= law.cdf(x) + 1e-12


def test_coefficient_of_variation_and_missing_moments():
    for law in (queues.Hyperexponential(1, 3), queues.Lognormal(1, 3)):
        assert law.moment(2) == pytest.approx(10)
    assert queues.Pareto(1, 1.5).moment(2) == queues.Pareto(1, 2).moment(2) == math.inf


def test_refusals():
    with pytest.raises(ValueError, match="no mean"):
        queues.Pareto(1, 1)
    with pytest.raises(ValueError, match="not decrease"):
        queues.Empirical((1, 2, 3), (0.5, 0.4, 1))
