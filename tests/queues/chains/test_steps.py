import numpy as np
import pytest

from queues.chains.steps import spacing, step_rates


def test_steps_keep_the_drift_and_the_variance():
    below, above = spacing(np.array([0.0, 1.0, 3.0, 7.0]))
    assert (below.tolist(), above.tolist()) == ([1, 1, 2, 4], [1, 2, 4, 4])
    drift, variance = np.array([1.0, -2.0, 0.5, 0.0]), np.full(4, 9.0)
    up, down = step_rates(drift, variance, below, above)
    assert up * above - down * below == pytest.approx(drift)
    assert up * above**2 + down * below**2 == pytest.approx(variance)
