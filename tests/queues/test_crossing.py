import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from queues.crossing import Range, Slope, crossing


@given(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3), st.sampled_from(["smooth", "jump", "wall"]))
def test_crossing_brackets_the_root(root, guess, shape):
    def excess(x):
        if shape == "jump":
            return 1.0 if x < root else -math.inf
        return math.inf if shape == "wall" and x < 0.99 * root else root / x - 1

    low, high = crossing(excess, Range(0, 1e-9, 1e9), guess, 1e-4)
    assert low < root <= high <= low * 1.0001


def test_crossing_at_the_ends():
    assert crossing(lambda x: 1.0, Range(0, 1, 100), 5, 1e-4) is None
    assert crossing(lambda x: -1.0, Range(0, 1, 100), 5, 1e-4) == (1, 1)


@given(st.floats(1e-3, 1e3), st.floats(0.3, 3), st.floats(0.3, 8), st.floats(0, 1e3))
def test_a_smooth_crossing_is_bracketed_without_trying_its_failing_end(margin, off, power, floor):
    def excess(x):
        return power * math.log(margin / (x - floor)) + 0.3 * (1 - (x - floor) / margin)

    guess, root = floor + off * margin, floor + margin
    low, high = crossing(excess, Range(floor, 0, 1e9), guess, 1e-7, slope=Slope(smooth=True))
    assert low < root * (1 + 1e-15) and root * (1 - 1e-15) <= high <= low * (1 + 1.001e-7)


@given(st.floats(0.3, 3), st.floats(0.5, 8), st.floats(0, 1e3))
def test_a_leap_brackets_the_root_in_no_more_tries(off, power, floor):
    def tries(leap):
        tried = []

        def excess(x):
            tried.append(x)
            return power * math.log(1 / (x - floor)) + 0.3 * (1 - (x - floor))

        slope = Slope(smooth=True, leap=leap)
        low, high = crossing(excess, Range(floor, 0, 1e9), floor + off, 1e-5, slope=slope)
        assert low < (floor + 1) * (1 + 1e-15) and (floor + 1) * (1 - 1e-15) <= high
        assert high <= low * (1 + 1.001e-5)
        return len(tried)

    assert tries(10) <= tries(0)


@pytest.mark.parametrize("guess", [4.999, 4.99999, 5.00001, 5.001])
def test_a_measured_slope_and_a_close_guess_need_one_try(guess):
    tried = []

    def excess(x):
        tried.append(x)
        return 2 * math.log(5 / x)

    slope = Slope(2.1, measured=True, smooth=True, leap=10)
    low, high = crossing(excess, Range(0, 0.1, 100), guess, 1e-4, slope=slope)
    assert low < 5 < high and len(tried) == 1


@pytest.mark.parametrize("leap", [0.0, 10.0])
def test_a_jump_is_found_although_the_function_was_taken_to_be_smooth(leap):
    def excess(x):
        return 0.25 * math.log(1.32 / x) - 0.4 * (x >= 1.273)

    slope = Slope(1.3, smooth=True, leap=leap)
    _, passing = crossing(excess, Range(0.12, 1.0, 1e6), 2.3, 2e-5, slope=slope)
    assert passing == pytest.approx(1.273, rel=1e-4)
