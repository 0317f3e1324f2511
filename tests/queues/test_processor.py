import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queues


@given(
    st.floats(0.05, 30),
    st.floats(0.5, 30),
    st.sampled_from([0.3, 1, 7, math.inf]),
    st.integers(1, 90),
)
def test_processor_sharing_is_the_birth_death_chain(load, capacity, peak, limit):
    n = np.arange(limit + 1)
    weights = np.append(1, np.cumprod(load / np.minimum(n[1:] * peak, capacity)))
    weights /= weights.sum()
    count = queues.processor_sharing(load / 2, 2, capacity, peak_rate=peak, max_flows=limit)
    assert count.distribution(limit) == pytest.approx(weights, abs=1e-12)
    assert count.blocking == pytest.approx(weights[-1], abs=1e-14)
    assert count.variance == pytest.approx(weights @ (n - weights @ n) ** 2)
    assert count.mean_sojourn == pytest.approx(weights @ n / (load / 2 * weights[:-1].sum()))


def test_processor_sharing_with_whole_servers_is_erlang_c():
    count = queues.processor_sharing(9990, 1, 10_000, peak_rate=1)
    assert count.mean_sojourn == pytest.approx(1 + queues.erlang_c(10_000, 9990) / 10)
    assert queues.processor_sharing(3, 1, 3).mean_sojourn == math.inf


def test_whole_floats_are_counts():
    count = queues.processor_sharing(1, 1, 1, max_flows=3.0)
    assert count.distribution(3.0) == pytest.approx([0.25] * 4)
    with pytest.raises(ValueError, match="max_flows must be a whole number"):
        queues.processor_sharing(1, 1, 1, max_flows=2.5)
