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
def test_the_complement_keeps_its_precision_near_zero(law):
    s = np.array([0.3, 0.5 + 40j]) * 1e-22
    assert law.laplace_complement(s) / s == pytest.approx([law.mean] * 2, rel=1e-8)


@pytest.mark.parametrize("alpha", [1.1, 1.5, 2.0, 2.0001, 3.7, 19.9, 25.0])
@pytest.mark.parametrize("z", [1e-3 + 1e-3j, 2.99, 2.99j, 3.01j, 3.01, 30 + 1j, 1 + 400j])
def test_the_transform_of_a_pareto_against_a_turned_path(alpha, z):
    turn, law = abs(z) / z, queues.Pareto(alpha / (alpha - 1), alpha)

    def integrand(t):
        return np.exp(-z - abs(z) * t) * alpha * turn / (1 + turn * t) ** (alpha + 1)

    area = quad(integrand, 0, np.inf, epsabs=1e-13, epsrel=1e-12, complex_func=True)[0]
    assert law.laplace(z) == pytest.approx(area, abs=1e-12)


@pytest.mark.parametrize("alpha", [1.1, 1.5])
def test_the_residual_of_a_pareto_keeps_its_heavy_tail(alpha):
    law = queues.Pareto(2.0, alpha)
    lacking = -math.gamma(1 - alpha) * (1e-16 * law.least) ** (alpha - 1) * law.least / 2
    assert 1 - law.residual_laplace(1e-16) == pytest.approx(lacking, rel=1e-6)


def test_a_mixture_has_the_atoms_and_corners_of_its_parts():
    fixed = queues.Deterministic(1.0)
    law = queues.Mixture.of([(1, fixed), (2, LAWS[-1]), (1, fixed), (0, LAWS[0])])
    assert (law.corners.tolist(), law.largest) == ([0.5, 1, 6], 6)
    assert np.array(law.atoms) == pytest.approx(np.array([[0.5, 1], [0.05, 0.6]]))
    assert queues.Mixture.of([(1, fixed), (2, fixed)]) is fixed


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


@pytest.mark.parametrize(
    "law", [queues.Exponential(1.0), queues.Deterministic(1.0), queues.Empirical((1, 3), (0.5, 1))]
)
def test_quantiles_are_of_shares_and_nothing_takes_a_nan(law):
    with pytest.raises(ValueError, match=r"for 95% give 0\.95"):
        law.quantile(95)
    for method in (law.quantile, law.sf, law.cdf, law.laplace, law.scaled, law.moment):
        with pytest.raises(ValueError, match=r"nan|finite"):
            method(math.nan)
    assert law.quantile(1) == law.largest


def test_whole_floats_are_counts():
    assert repr(queues.Erlang(1.0, k=3.0)) == repr(queues.Erlang(1.0, k=3))
