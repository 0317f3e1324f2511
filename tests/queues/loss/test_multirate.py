import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queues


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


def test_kaufman_roberts_is_the_product_form_at_every_capacity():
    table = queues.kaufman_roberts([3.0, 1.5, 0.4], [2, 3, 7], 25)
    for capacity in range(26):
        assert table[capacity] == pytest.approx(enumerated([3.0, 1.5, 0.4], [2, 3, 7], capacity))


def test_kaufman_roberts_does_not_overflow():
    assert queues.kaufman_roberts([5000], [1], 5010)[-1, 0] == pytest.approx(
        queues.erlang_b(5010, 5000)
    )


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
