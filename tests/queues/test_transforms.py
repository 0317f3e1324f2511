"""The fixed point of a busy period's equation."""

import numpy as np
import pytest
from pytest import approx

from queues.transforms import fixed_point


@pytest.mark.parametrize("load", [0.3, 0.999999])
def test_kendalls_equation_has_the_root_of_its_quadratic(load):
    s = np.array([1e-6, 0.5 + 3j])
    found = fixed_point(lambda h: load * (s + h) / (1 + s + h), 0 * s)
    assert found == approx((load - 1 - s + np.sqrt((1 + s - load) ** 2 + 4 * load * s)) / 2)


def test_an_iteration_that_does_not_settle_raises():
    with pytest.raises(ArithmeticError, match="did not converge"):
        fixed_point(lambda h: h + 1, np.ones(1, dtype=complex))


def test_a_root_at_zero_is_found_through_rounding():
    found = fixed_point(lambda h: h / 2 + np.where(h.real > 0, -1e-16, 1e-16), np.ones(1, complex))
    assert abs(found[0]) < 1e-14
