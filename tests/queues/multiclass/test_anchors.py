"""The capacities at which a link is sampled, and the measures between them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queues.sharing.multiclass.sampled.anchors import Anchors, Interval
from queues.sharing.multiclass.sampled.estimates import Estimates


@given(st.floats(-8, 5), st.sampled_from([0.0, 100.0]), st.sampled_from([1, 3]))
def test_a_capacity_lies_between_two_close_anchors_above_the_floor(log, floor, density):
    capacity = floor + 100 * 10**log
    lower, higher, part = Anchors(floor, 100.0, 5.0, density).around(capacity)
    assert floor < lower <= capacity * (1 + 1e-8) and capacity <= higher * (1 + 1e-8)
    assert higher < 1.17 * lower and 0 <= part < 1


def interval(low, high, error=0.0):
    ends = (Estimates(np.array(values), np.full(2, error)) for values in (low, high))
    return Interval(1.0, 2.0, *ends, offsets=np.ones(2))


def test_the_excess_falls_exponentially():
    assert interval([5.0, 3.0], [2.0, 3.0]).at(0.5).values == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("limits", "error", "binding"),
    [
        ([3, 9], 0, [True, False]),
        ([6, 9], 0, [False, False]),
        ([6, 9], 0.6, [True, False]),
        ([3, 2], 0, [False, False]),
    ],
)
def test_a_limit_binds_if_it_is_crossed_here_and_no_other_is_missed(limits, error, binding):
    assert interval([5.0, 4.0], [2.0, 3.0], error).binding(np.array(limits)).tolist() == binding


def test_a_rough_estimate_may_bind_at_several_times_its_value():
    rough = interval([5.0, 400.0], [5.0, 400.0], error=5.0)
    assert rough.binding(np.array([30.0, 420.0])).tolist() == [True, False]
