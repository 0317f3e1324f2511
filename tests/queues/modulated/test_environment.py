import math

import numpy as np
import pytest

from queues import Environment, Erlang, Hyperexponential, Lognormal
from queues.chains.qbd import stationary


@pytest.mark.parametrize("spell", [Erlang(2.0, 3), Hyperexponential(2.0, 3.0)])
def test_a_product_keeps_its_factors_means_and_is_stationary(spell):
    fading = Environment.interruptions(spell, uptime=8.0, kept=0.5)
    both = (
        Environment([[0, 1], [3, 0]], [10, 6]).times(fading).times(Environment.bursts(4, 0.25, 2))
    )
    assert (both.mean_capacity, both.mean_arrivals) == pytest.approx((9 * 0.9, 1.0))
    assert both.probabilities == pytest.approx(stationary(both.rates))
    assert both.arrivals.min() == 0


def test_the_generator_given_is_left_as_it_was():
    generator = np.array([[-1.0, 1.0], [2.0, -2.0]])
    assert Environment(generator, [1, 2]).rates[0, 0] == 0 > generator[0, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Environment([[0, 1]], [1, 1]), "square"),
        (lambda: Environment([[0, 1], [1, 0]], [1]), "a row and a column"),
        (lambda: Environment([[0, math.nan], [1, 0]], [1, 1]), "not nan"),
        (lambda: Environment([[0, -1], [1, 0]], [1, 1]), "at least 0"),
        (lambda: Environment([[0]], [math.inf]), "finite"),
        (lambda: Environment([[0]], [1], np.array([0.5])), "sum to 1"),
        (lambda: Environment([[0]], [1], arrivals=[1, 1]), "shape"),
        (lambda: Environment([[0]], [1], arrivals=[0]), "above 0"),
        (lambda: Environment.bursts(3, 0.5, 1), "at most 1 / share"),
        (lambda: Environment.interruptions(Lognormal(1, 1), 1), "Erlang"),
        (lambda: Environment.interruptions(Erlang(1, 2), 1, kept=25), "give 0.25"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
