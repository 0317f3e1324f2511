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


def test_engset_at_a_million_sources_is_close_to_erlang():
    assert queues.engset(120, 10**9, 1e-7) == pytest.approx(queues.erlang_b(120, 100), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "first", "others"),
    [
        (queues.erlang_b, [3.0, 8.0], [4.5]),
        (queues.erlang_c, [6, 8], [4.5]),
        (queues.erlang_b_circuits, [3.5, 80], [0.01]),
        (queues.erlang_b_load, [3, 8], [0.01]),
        (queues.engset, [3, 8], [12.0, 0.4]),
        (queues.overflow_blocking, [3, 8], [4.5, 2]),
        (queues.overflow_circuits, [3.5, 80], [2, 0.01]),
        (queues.bursty_blocking, [3, 8], [4.5, 2, 0.1, 1]),
        (queues.redial_blocking, [3, 8], [4.5, 0.5, 1]),
    ],
)
def test_formulas_take_arrays_and_whole_floats_and_refuse_nan(formula, first, others):
    table = formula(np.array(first)[:, None], np.full(3, others[0]), *others[1:])
    assert table.tolist() == [[formula(value, *others)] * 3 for value in first]
    assert formula(np.float32(first[0]), *others) == table[0, 0]
    for place in range(1 + len(others)):
        for bad in (math.nan, [math.nan]):
            arguments = [first[0], *others]
            arguments[place] = bad
            with pytest.raises(ValueError, match="nan"):
                formula(*arguments)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="circuits"):
        queues.erlang_b(2.5, 1)
    with pytest.raises(ValueError, match="blocking"):
        queues.erlang_b_circuits(1, 0)


def test_arrays_may_be_given_by_place_or_name_and_a_bad_one_is_named():
    table = queues.erlang_b([[1], [2]], erlangs=[1.0, 3.0])
    assert table.tolist() == [[queues.erlang_b(n, a) for a in (1.0, 3.0)] for n in (1, 2)]
    assert type(queues.erlang_b_circuits(np.int64(100), 0.01)) is int
    with pytest.raises(ValueError, match=r"^erlangs must be a number"):
        queues.erlang_b(2, [1.0, np.nan])
