import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queues


def recursion(circuits, erlangs):
    blocking = 1.0
    for n in range(1, circuits + 1):
        blocking = erlangs * blocking / (n + erlangs * blocking)
    return blocking


def enumerated(erlangs, rates, capacity):
    """Blocking from the product form, summed over every state."""
    total, full = 0.0, np.zeros(len(rates))
    for counts in itertools.product(*(range(int(capacity / rate) + 1) for rate in rates)):
        used = np.dot(counts, rates)
        if used <= capacity:
            weight = math.prod(
                a**n / math.factorial(n) for a, n in zip(erlangs, counts, strict=True)
            )
            total += weight
            full += weight * (used + np.array(rates) > capacity)
    return full / total


@given(st.integers(0, 5000), st.floats(1e-3, 1e5))
def test_erlang_b_is_the_recursion(circuits, erlangs):
    expected = recursion(circuits, erlangs)
    assert queues.erlang_b(circuits, erlangs) == pytest.approx(expected, rel=1e-9, abs=1e-290)


def test_erlang_b_at_a_million_erlangs():
    assert queues.erlang_b(10**6, 1e6) == pytest.approx(recursion(10**6, 1e6), rel=1e-9)


@given(st.floats(1e-3, 1e7), st.floats(1e-9, 0.9))
def test_erlang_b_inverses(erlangs, blocking):
    circuits = queues.erlang_b_circuits(erlangs, blocking)
    assert queues.erlang_b(circuits, erlangs) <= blocking < queues.erlang_b(circuits - 1, erlangs)
    most = queues.erlang_b_load(circuits, blocking)
    assert most >= erlangs * (1 - 1e-12)
    assert queues.erlang_b(circuits, most) == pytest.approx(blocking, rel=1e-8)


def test_erlang_c_is_the_direct_sum():
    waiting = 8**10 / math.factorial(10) / (1 - 0.8)
    total = waiting + sum(8**n / math.factorial(n) for n in range(10))
    assert queues.erlang_c(10, 8) == pytest.approx(waiting / total)
    assert queues.erlang_c(10, 11) == 1


@given(st.integers(0, 30), st.integers(1, 40), st.integers(1, 50))
def test_engset_is_the_binomial_ratio(circuits, sources, tenths):
    terms = [math.comb(sources - 1, n) * Fraction(tenths, 10) ** n for n in range(circuits + 1)]
    assert queues.engset(circuits, sources, tenths / 10) == pytest.approx(terms[-1] / sum(terms))


def test_kaufman_roberts_is_the_product_form_at_every_capacity():
    table = queues.kaufman_roberts([3.0, 1.5, 0.4], [2, 3, 7], 25)
    for capacity in range(26):
        assert table[capacity] == pytest.approx(enumerated([3.0, 1.5, 0.4], [2, 3, 7], capacity))


def test_kaufman_roberts_does_not_overflow():
    assert queues.kaufman_roberts([5000], [1], 5010)[-1, 0] == pytest.approx(recursion(5010, 5000))


services = st.lists(st.tuples(st.floats(0.01, 80), st.integers(1, 24)), min_size=1, max_size=4)


@given(services, st.floats(0.02, 1.6))
def test_real_rates_agree_with_kaufman_roberts(services, fill):
    erlangs, units = zip(*services, strict=True)
    capacity = int(fill * np.dot(erlangs, units))
    loss = queues.multirate_loss(erlangs, [0.0872 * u for u in units], 0.0872 * capacity)
    expected = queues.kaufman_roberts(erlangs, units, capacity)[-1]
    assert loss.spread == 0
    assert loss.blocking == pytest.approx(expected, rel=1e-7, abs=1e-11)


def test_rates_with_no_common_unit():
    erlangs, rates = [6.0, 2.0, 1.0], [1 / 3, math.sqrt(2), math.pi]
    expected = enumerated(erlangs, rates, 11.5)
    assert queues.multirate_loss(erlangs, rates, 11.5).blocking == pytest.approx(expected)


@given(services, st.lists(st.none() | st.floats(1e-5, 0.3), min_size=4, max_size=4))
def test_least_capacity_is_the_first_to_pass(services, limits):
    erlangs, units = zip(*services, strict=True)
    limits = [limits[0] or 0.01, *limits[1 : len(units)]]
    found = round(queues.multirate_capacity(erlangs, units, limits))
    passes = (queues.kaufman_roberts(erlangs, units, found) <= [b or 1 for b in limits]).all(axis=1)
    assert np.flatnonzero(passes).tolist() == [found]


def test_the_grid_is_close_to_the_exact_lattice():
    erlangs, units, limits = [3000, 400, 150, 60], [11, 187, 563, 1001], [0.01] * 4
    found = queues.multirate_capacity(erlangs, units, limits)
    loss = queues.multirate_loss(erlangs, units, found)
    table = queues.kaufman_roberts(erlangs, units, int(1.01 * found))
    assert loss.spread > 0
    assert abs(found - np.flatnonzero((table <= limits).all(axis=1))[0]) <= loss.spread
    assert loss.blocking == pytest.approx(table[int(found)], rel=2e-3)


def test_32_services_and_ten_million_erlangs_conserve_load():
    rates = 64e3 * 1.17 ** np.arange(32)
    erlangs = 1e7 / 1.3 ** np.arange(32)
    capacity = 0.98 * erlangs @ rates
    carried = erlangs * (1 - np.array(queues.multirate_loss(erlangs, rates, capacity).blocking))
    assert 0.999 * capacity < carried @ rates <= capacity


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="circuits"):
        queues.erlang_b(2.5, 1)
    with pytest.raises(ValueError, match="blocking"):
        queues.erlang_b_circuits(1, 0)
