import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from queues.kernels.strip import least
from queues.loss.multirate import kaufman_roberts, poisson_occupancy


@given(
    st.lists(st.floats(0.01, 30), min_size=2, max_size=2),
    st.integers(2, 9),
    st.lists(st.floats(1e-4, 0.3), min_size=2, max_size=2),
    st.integers(-15, 5),
)
def test_it_finds_the_first_capacity_that_the_recursion_passes(erlangs, wide, limits, start):
    passes = (kaufman_roberts(erlangs, [1, wide], 700) <= limits).all(axis=1)
    low = max(int(passes.argmax()) + start, 0)
    high = low + 2 * wide
    strip = poisson_occupancy(erlangs, [1.0, wide], low + wide).strip(low, high)
    expected = next(iter(low + np.flatnonzero(passes[low:high])), None)
    assert least(strip, {1.0: limits[0], wide: limits[1]}, low, high) == expected
