"""Bisection and exponential tilting."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from queues.roots import bisect, bisect_each, exponential_tilt

DECADES = st.floats(-9, 9).map(lambda power: 10.0**power)


def test_bisection_ends_on_the_side_where_the_condition_holds():
    assert bisect(lambda x: x <= 0.3, 0.0, 1.0) == 0.3
    assert 0.3 <= bisect(lambda x: x >= 0.3, 1.0, 0.0, tolerance=0.01) <= 0.31
    squares = np.array([2.0, 9.0])
    assert bisect_each(lambda x: x * x <= squares, np.zeros(2), squares) == approx(squares**0.5)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(DECADES, DECADES), min_size=1, max_size=5), DECADES)
def test_tilted_amounts_sum_to_the_total(pairs, total):
    amounts, rates = np.array(pairs).T
    tilts = exponential_tilt(amounts, rates, [total, 2 * total])
    assert np.exp(np.outer(tilts, rates)) @ amounts == approx([total, 2 * total], rel=1e-8)
