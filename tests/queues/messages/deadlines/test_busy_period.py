"""Busy periods with deadlines, and the chance of overflow in one."""

import math

import numpy as np
import pytest
from pytest import approx

from queues import (
    DeadlineClass,
    Deterministic,
    Exponential,
    deadline_busy_period,
    overflow_probability,
)


@pytest.mark.parametrize("rule", ["wait", "truncate"])
@pytest.mark.parametrize("s", [1.0, 0.3 + 2j])
def test_the_busy_period_matches_theorem_3_1(rule, s):
    rate, speed = 1.5, 2.0
    roots = np.roots([1, rate + s - speed, -speed * s])
    past = speed / (speed + s) if rule == "wait" else 1
    ends = np.exp(roots) * (rate + s + roots - rate * past)
    starts = speed * np.expm1(roots - speed) / (roots - speed) + np.exp(roots - speed) * past
    expected = (ends[1] * starts[0] - ends[0] * starts[1]) / (ends[1] - ends[0])
    busy = deadline_busy_period(DeadlineClass(rate, Exponential(0.5), Deterministic(1.0), rule))
    assert busy.laplace(s) == approx(expected, rel=1e-8)


def test_model_threes_busy_period_matches_a_direct_simulation():
    random = np.random.default_rng(1)
    work = random.exponential(0.5, 400_000)
    work = work[work <= 1]
    active = np.arange(len(work))
    length = work.copy()
    while active.size:
        work = work - random.exponential(1 / 1.5, len(work))
        active, work = active[work > 0], work[work > 0]
        size = random.exponential(0.5, len(work))
        size *= work + size <= 1
        length[active] += size
        work += size
    busy = deadline_busy_period(DeadlineClass(1.5, Exponential(0.5), Deterministic(1.0), "sojourn"))
    assert busy.laplace(1.0).real == approx(np.exp(-length).mean(), rel=0.003)
    assert busy.mean == approx(length.mean(), rel=0.01)
    assert busy.second_moment == approx((length**2).mean(), rel=0.02)


def test_the_busy_period_matches_the_birth_death_recursions_of_section_4():
    first = second = transform = 0.0
    for n in range(80, 0, -1):
        down, above = 2 + (n - 1) * 0.5, first
        first = (1.5 * above + 1) / down
        second = (1.5 * second + 2 * 1.5 * first * above + 2 * first) / down
        transform = down / (1.5 + down + 0.7 - 1.5 * transform)
    busy = deadline_busy_period(DeadlineClass(1.5, Exponential(0.5), Exponential(2.0)))
    assert (busy.mean, busy.second_moment) == approx((first, second), rel=1e-8)
    assert busy.laplace(0.7) == approx(transform, rel=1e-8)


def test_the_busy_period_with_a_distant_deadline():
    light = deadline_busy_period(DeadlineClass(0.5, Exponential(1.0), Deterministic(5000.0)))
    assert (light.mean, light.second_moment) == approx((2, 16), rel=1e-8)
    heavy = deadline_busy_period(DeadlineClass(2.0, Exponential(1.0), Deterministic(5000.0)))
    assert heavy.mean == math.inf


def overflow_in_lemma_3_1(rate, speed, x):
    return rate * math.expm1((speed - rate) * x) / (speed * math.exp(speed - rate) - rate)


@pytest.mark.parametrize(("rate", "speed"), [(1.5, 2.0), (5.0, 2.0), (5.0, 25.0), (300.0, 20.0)])
@pytest.mark.parametrize("x", [0.01, 0.6, 1.0])
def test_the_chance_of_overflow_matches_lemma_3_1(rate, speed, x):
    found = overflow_probability(rate, Exponential(1 / speed), 1.0, x)
    assert found == approx(overflow_in_lemma_3_1(rate, speed, x), rel=1e-5)


def test_the_chance_of_overflow_for_fixed_sizes():
    def scale(x):  # Erlang's formula for the M/D/1 workload, up to a factor.
        return sum(
            (0.8 * (k - x)) ** k / math.factorial(k) * math.exp(0.8 * (x - k))
            for k in range(int(x) + 1)
        )

    assert overflow_probability(0.8, Deterministic(1.0), 3.5) == approx(1 - scale(2.5) / scale(3.5))
    assert overflow_probability(0.8, Deterministic(1.0), 3.5, workload=4.0) == approx(1)


@pytest.mark.parametrize("rule", ["wait", "truncate"])
@pytest.mark.parametrize("x", [0.6, 1.0, 2.5])
def test_the_busy_period_from_a_workload_matches_sections_3_2_and_3_3(rule, x):
    rate, speed, s, within = 1.5, 2.0, 0.7, min(x, 1.0)
    busy = deadline_busy_period(DeadlineClass(rate, Exponential(0.5), Deterministic(1.0), rule), x)

    def leaving(x):  # The chance of leaving (0, 1] upwards, and the mean time to leave it.
        chance = overflow_in_lemma_3_1(rate, speed, x)
        return chance, (speed * x - chance * (speed + 1)) / (speed - rate)

    overshoot = (rule == "wait") / speed
    from_top = (leaving(1)[1] + leaving(1)[0] * overshoot) / (1 - leaving(1)[0])
    mean = x - within + leaving(within)[1] + leaving(within)[0] * (overshoot + from_top)
    roots = np.roots([1, rate + s - speed, -speed * s])
    ends = np.exp(roots) * (rate + s + roots - rate / (1 + s * overshoot))
    weights = np.array([ends[1], -ends[0]]) / (ends[1] - ends[0])
    transform = weights @ np.exp(roots * within) * math.exp(-s * (x - within))
    assert (busy.mean, busy.laplace(s)) == approx((mean, transform), rel=1e-8)
    assert busy.second_moment == approx(2e6 * (1 - busy.laplace(1e-3j).real), rel=1e-5)


def test_busy_periods_from_each_workload_average_to_the_whole_under_model_three():
    messages = DeadlineClass(1.5, Exponential(0.5), Deterministic(1.0), "sojourn")
    points, weights = np.polynomial.legendre.leggauss(6)
    x = (points + 1) / 2
    each = [deadline_busy_period(messages, start) for start in x]
    found = (weights * np.exp(-2 * x) / -math.expm1(-2)) @ [(b.mean, b.second_moment) for b in each]
    whole = deadline_busy_period(messages)
    assert found == approx([whole.mean, whole.second_moment], rel=1e-6)
