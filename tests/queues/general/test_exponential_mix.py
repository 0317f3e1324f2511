import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queues import Deterministic, Erlang, Exponential, Lognormal, Mixture
from queues.sharing.general.exponential_mix import exponential_mix


def test_a_mix_of_three_is_recovered():
    true = Mixture(((0.9, Exponential(0.2)), (0.09, Exponential(2.0)), (0.01, Exponential(30.0))))
    found = exponential_mix(true, 2.0, 3)
    assert [(p, law.mean) for p, law in found.branches] == [
        pytest.approx((p, law.mean)) for p, law in true.branches
    ]


@pytest.mark.parametrize("sizes", [Deterministic(3.0), Erlang(3.0, 2), Exponential(3.0)])
@pytest.mark.parametrize("count", [2, 3])
def test_sizes_that_vary_little_have_none(sizes, count):
    assert exponential_mix(sizes, 2.0, count) is None


@settings(max_examples=25, derandomize=True)
@given(st.floats(0.2, 50), st.floats(0.1, 100), st.sampled_from([2, 3]))
def test_a_mix_keeps_the_mean(cv, scale, count):
    found = exponential_mix(Lognormal(5.0, cv), scale, count)
    assert found is None or found.mean == pytest.approx(5.0, rel=1e-6)
