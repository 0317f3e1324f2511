import math

import numpy as np
import pytest
from scipy import special

from queues.distributions import Empirical, Erlang, Hyperexponential, Lognormal, Pareto
from queues.inversion import invert, percentile

LAWS = [
    Erlang(1.0, 1),
    Erlang(3e-6, 400),
    Hyperexponential(2e4, 10.0),
    Lognormal(1.0, 3.0),
    Pareto(1.0, 1.2),
    Empirical((0.0, 1.0, 30.0), (0.0, 0.8, 1.0)),
]


@pytest.mark.parametrize(
    ("transform", "function"),
    [
        (lambda s: 1 / s**3, lambda t: t**2 / 2),
        (lambda s: 1 / (s**2 + 1), np.sin),
        (lambda s: np.exp(-np.sqrt(s)) / s, lambda t: special.erfc(0.5 / np.sqrt(t))),
    ],
)
def test_known_pairs_come_out_within_the_stated_error(transform, function):
    times = np.array([0.1, 1.0, 7.0, 60.0])
    values, errors = np.transpose([invert(transform, time) for time in times])
    assert (np.abs(values - function(times)) <= errors + 1e-9).all()
    assert values == pytest.approx(function(times), rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
@pytest.mark.parametrize("fraction", [0.05, 0.5, 0.95, 0.999])
@pytest.mark.parametrize("guess", [1e-4, 1.0, 1e4])
def test_percentiles_match_quantiles_from_any_first_guess(law, fraction, guess):
    found = percentile(law.laplace, fraction, guess * law.mean)
    assert found.value == pytest.approx(law.quantile(fraction), rel=found.error + 1e-6)
    assert found.error < 1e-3


def test_a_shift_and_an_atom_are_not_smeared():
    def transform(s):
        return 0.9 + 0.1 / (1 + s)

    at_zero = np.zeros(1), np.array([0.9])
    assert percentile(transform, 0.9, 1.0, shift=5.0, jumps=at_zero).value == 5.0
    assert percentile(transform, 0.5, 1.0, shift=5.0).value == 5.0
    found = percentile(transform, 0.901, 1.0, shift=5.0, jumps=at_zero)
    assert found.value == pytest.approx(5 - math.log(0.99), rel=1e-8)


def test_a_percentile_on_a_jump_reports_its_error():
    found = percentile(lambda s: np.exp(-s), 0.9, 1.0)
    assert 1e-5 < abs(found.value - 1) <= 2 * found.error < 0.01


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="fraction"):
        percentile(lambda s: 1 / (1 + s), 95, 1.0)
    with pytest.raises(ValueError, match="time"):
        invert(lambda s: 1 / s, 0.0)
