"""The checks on arguments."""

import math

import numpy as np
import pytest

from queues import arguments as check


@pytest.mark.parametrize(
    "call",
    [
        lambda x: check.require_positive(x=x),
        lambda x: check.require_nonnegative(x=x),
        lambda x: check.require_count(x=x),
        lambda x: check.require_fraction(x=x),
        lambda x: check.require_probability(x=x),
        lambda x: check.require_chances("x", x, 1 - x),
        lambda x: check.as_count("x", x),
        lambda x: check.as_index("x", x, 1),
        lambda x: check.as_floats("x", [0, x], 0, 1),
        lambda x: check.as_finite("x", [x], 0),
        lambda x: check.as_counts("x", [[x]]),
        lambda x: check.as_shaped("x", [x], (1,), 0),
        lambda x: check.as_square("x", [[x]], 0),
    ],
)
@pytest.mark.parametrize("value", [math.nan, math.inf, -2.0])
def test_each_check_refuses_nonsense_and_names_the_argument(call, value):
    with pytest.raises(ValueError, match=r"^x must"):
        call(value)


def test_whole_floats_are_counts():
    assert type(check.as_count("n", 3.0)) is int
    assert check.as_counts("n", [1.0, 2]).dtype == np.int64
    assert check.as_index("n", -1.0, 3) == 2
    with pytest.raises(ValueError, match="whole number"):
        check.as_counts("n", [1, 2.5])


def test_a_percentage_gets_a_hint():
    with pytest.raises(ValueError, match=r"for 95% give 0\.95"):
        check.require_fraction(fraction=95)


@pytest.mark.parametrize("block", [[[1, 2]], [1, 2], [[1, 2], [3]], [["a"]], np.zeros((0, 0))])
def test_misshapen_blocks_are_refused(block):
    with pytest.raises(ValueError, match=r"^block must"):
        check.as_square("block", block)
