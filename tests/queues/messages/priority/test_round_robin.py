"""Service in quanta."""

import math

import pytest
from pytest import approx

from queues import (
    time_sliced_queue,
)


@pytest.mark.parametrize("quanta", [[0.2], [0.1, 0.5], [0.3, 0.6, 2.0]])
def test_no_time_slicing_changes_the_number_in_an_exponential_queue(quanta):
    queue = time_sliced_queue(0.4, 2.0, quanta)
    assert (queue.load, sum(queue.mean_present)) == approx((0.8, 4), rel=1e-9)
    assert queue.busy_period.laplace(0.3) == approx((1.2 - math.sqrt(1.44 - 0.8)) / 0.8)


def test_the_mean_over_all_jobs_is_that_of_the_plain_queue():
    queue = time_sliced_queue(0.5, 1.0, [0.1, 0.4])
    assert queue.overall_mean_sojourn == approx(2.0)
    assert queue.mean_sojourn(0) < 0.5 < 2.0 < queue.mean_sojourn(1.0)
