import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queues
from queues.chains.qbd import close_tail, stationary
from tests.queues.dense_chains import brute_force, calls, joined


@given(st.lists(st.integers(1, 4), min_size=1, max_size=6), st.integers(0, 1000))
def test_finite_qbd_is_the_dense_chain(sizes, seed):
    rng = np.random.default_rng(seed)
    within = [rng.random((m, m)) for m in sizes]
    up = [rng.random(shape) for shape in pairwise(sizes)]
    down = [rng.random(block.shape[::-1]) for block in up]
    found = np.concatenate(queues.solve_qbd(up, within, down).levels)
    assert found == pytest.approx(brute_force(joined(up, within, down)))


def test_endless_tail_is_the_limit_of_long_chains():
    rng = np.random.default_rng(1)
    up, within, down = rng.random((3, 3)), rng.random((3, 3)), 1.6 * rng.random((3, 3))
    endless = queues.solve_qbd([2 * up], [within] * 2, [down], tail=(up, within, down))
    long = queues.solve_qbd([2 * up] + [up] * 399, [within] * 401, [down] * 400)
    assert (endless.mean, endless.variance) == pytest.approx((long.mean, long.variance))
    assert endless.level(7) == pytest.approx(long.level(7))
    with pytest.raises(ValueError, match="drifts upwards"):
        queues.solve_qbd([up], [within] * 2, [down], tail=(down, within, up))


def test_overload_gives_no_negative_probability():
    up, down = np.eye(3) * 1e3, np.diag([1e-3, 1, 2])
    solution = queues.solve_qbd([up] * 500, [calls(1, 2, 1e4)] * 501, [down] * 500)
    assert np.min(solution.levels) >= 0
    assert np.sum(solution.levels, axis=0) == pytest.approx([0.4, 0.4, 0.2], rel=1e-12)


ONE, TWO = np.ones((1, 1)), np.ones((2, 2))


@pytest.mark.parametrize(
    ("blocks", "tail", "message"),
    [
        (([ONE], [TWO, TWO], [TWO]), None, r"up\[0\] must have the shape \(2, 2\)"),
        (([np.ones((1, 2))], [ONE, TWO], [np.ones((1, 2))]), None, r"down\[0\] must have"),
        (([ONE], [ONE, np.ones((1, 2))], [ONE]), None, r"within\[1\] must be a square"),
        (([ONE], [ONE, ONE], []), None, "one up and one down block"),
        (([[[math.nan]]], [ONE, ONE], [ONE]), None, "not nan"),
        (([ONE], [ONE, ONE], [-ONE]), None, "at least 0"),
        (([[[1], [1, 2]]], [TWO, TWO], [TWO]), None, "rows of equal length"),
        (([ONE], [ONE, ONE], [ONE]), (TWO, TWO, 2 * TWO), "the tail's up must have"),
        (([ONE], [ONE, ONE], [ONE]), (ONE, ONE), "three blocks"),
    ],
)
def test_misshapen_blocks_are_refused(blocks, tail, message):
    with pytest.raises(ValueError, match=message):
        queues.solve_qbd(*blocks, tail=tail)


def test_a_level_is_a_whole_number():
    solution = queues.solve_qbd([ONE], [ONE, ONE], [2 * ONE], tail=(ONE, ONE, 2 * ONE))
    assert solution.level(3.0) == pytest.approx([1 / 16])
    with pytest.raises(ValueError, match="whole number"):
        solution.level(-1)


def test_a_tail_without_drift_raises():
    with pytest.raises(ArithmeticError, match="did not converge"):
        close_tail(ONE, 0 * ONE, ONE)


def test_reach_leaves_out_what_it_says():
    solution = queues.solve_qbd([9 * ONE], [ONE] * 2, [10 * ONE], tail=(9 * ONE, ONE, 10 * ONE))
    reach = solution.reach(np.arange(2.0), 1e-8)
    assert 1e-9 < 9 * 0.9**reach < 1e-7


def test_stationary_keeps_tiny_probabilities():
    assert stationary(np.array([[0, 1e-200], [1, 0]])) == pytest.approx([1, 1e-200], abs=0)
