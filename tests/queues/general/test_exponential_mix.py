import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queues import Deterministic, Empirical, Erlang, Exponential, Lognormal, Mixture
from queues.sharing.general.exponential_mix import closest_mix, two_exponentials


def test_a_mix_of_three_is_recovered():
    true = Mixture(((0.9, Exponential(0.2)), (0.095, Exponential(3.0)), (0.005, Exponential(60.0))))
    found, misfit = closest_mix(true)
    assert misfit < 1e-6
    assert [(p, law.mean) for p, law in found.branches] == [
        pytest.approx((p, law.mean), rel=1e-4) for p, law in true.branches
    ]


def test_a_table_over_many_decades_has_a_close_mix():
    table = Empirical((0.0, 1.0, 10.0, 300.0, 5000.0), (0.0, 0.6, 0.9, 0.98, 1.0))
    found, misfit = closest_mix(table)
    assert found.mean == pytest.approx(table.mean)
    assert misfit < 0.15


@pytest.mark.parametrize("sizes", [Deterministic(3.0), Erlang(3.0, 2), Exponential(3.0)])
def test_sizes_that_vary_little_have_no_mix(sizes):
    assert two_exponentials(sizes, 2.0) is None
    assert [law.mean for _, law in closest_mix(sizes)[0].branches] == [3.0]


@settings(max_examples=25, derandomize=True)
@given(st.floats(0.2, 50), st.floats(0.1, 100))
def test_two_exponentials_keep_the_mean(cv, scale):
    found = two_exponentials(Lognormal(5.0, cv), scale)
    assert found is None or found.mean == pytest.approx(5.0, rel=1e-6)
