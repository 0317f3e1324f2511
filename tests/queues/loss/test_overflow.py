"""Wilkinson's equivalent group, against whole trunk groups."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import queues


def test_fifty_erlangs_overflowing_45_trunks_need_25_circuits():
    erlangs, peakedness = queues.overflow_traffic(45, 50)
    assert queues.overflow_circuits(erlangs, peakedness, 0.01) == 25
    assert queues.erlang_b_circuits(erlangs, 0.01) == 16


@given(st.integers(1, 3000), st.floats(0.8, 3), st.integers(0, 200))
def test_overflow_is_blocked_as_one_larger_group_would_block_it(trunks, fill, circuits):
    load = trunks * fill
    expected = queues.erlang_b(trunks + circuits, load) / queues.erlang_b(trunks, load)
    found = queues.overflow_blocking(circuits, *queues.overflow_traffic(trunks, load))
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-200)


@given(st.floats(1e-3, 1e5), st.floats(1, 1000))
def test_the_equivalent_group_gives_the_traffic_back(erlangs, peakedness):
    found = queues.overflow_traffic(*queues.equivalent_group(erlangs, peakedness))
    assert found == pytest.approx((erlangs, peakedness), rel=1e-4)


def test_overflow_and_its_equivalent_group_take_arrays():
    erlangs, peakedness = queues.overflow_traffic([[45], [0]], [50, 60])
    assert (erlangs[0, 1], peakedness[0, 1]) == queues.overflow_traffic(45, 60)
    circuits, offered = queues.equivalent_group(erlangs, peakedness)
    assert circuits.ravel() == pytest.approx([45, 45, 0, 0], abs=1e-6)
    assert offered.ravel() == pytest.approx([50, 60, 50, 60])
