from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queues.kernels import parts as compiled
from queues.loss.multirate import poisson_occupancy

#: Rates with a large common unit, with none, and with a narrow pair that needs a grid.
RATES = st.sampled_from([(1.0, 4.0), (0.0872, 4.5), (1.0, 2.0, 6.0), (0.64, 2**0.5, np.pi)])


@given(RATES, st.floats(-2, 3), st.floats(0.01, 10), st.floats(0.6, 2), st.integers(1, 64))
def test_the_loops_agree_with_numpy(rates, size, narrow, fill, cells):
    erlangs = [10**size * narrow] * (len(rates) - 1) + [10**size]
    capacity = rates[-1] + fill * np.dot(erlangs, rates)
    parts = poisson_occupancy(erlangs, rates, capacity)._parts
    last, kept = int(capacity / rates[-1]), 1 + len(parts.logs) // 3
    shares = [
        np.append(cumulative, below) / (cumulative[-1] + below or 1)
        for weigh in (compiled.weigh_periods, type(parts).weigh_periods)
        for cumulative, below in [weigh(parts, last - 2, last, kept)]
    ]
    assert shares[0] == pytest.approx(shares[1], rel=1e-10, abs=1e-30)
    if len(parts.logs) < 10_000:
        with patch("queues.loss.parts.convolve", np.convolve):  # an FFT loses the small weights
            expected = parts.in_cells(capacity, cells)
        found = compiled.in_cells(parts, capacity, cells)
        assert np.array(found) == pytest.approx(np.array(expected), rel=1e-9, abs=1e-30)


def test_they_decline_a_link_far_into_overload():
    parts = poisson_occupancy([1e4, 1e4], [1.0, 50.0], 100.0)._parts
    assert compiled.weigh_periods(parts, 0, 2, 1) is None
    assert compiled.in_cells(parts, 100.0, 8) is None
