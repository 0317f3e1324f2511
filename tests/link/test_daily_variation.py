"""The factor of a day, against scipy's lognormal law."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dimension.link.daily_variation import DailyVariation, DayFactor, normal_score
from dimension.network.loads import LoadLayout


@given(st.floats(0.01, 3), st.floats(0.3, 1.0), st.floats(1e-4, 0.5), st.floats(0.2, 5))
def test_the_share_of_days_above_a_load_is_lognormal(variation, median, risk, factor):
    day = DayFactor.of(variation, median)
    law = stats.lognorm(day.deviation, scale=median)
    assert law.sf(1 + variation) == pytest.approx(0.05)
    layout = LoadLayout({"web": 8.0}, risk)
    design, days = layout.read_row(layout.make_row({"web": 2.0}, day))
    assert design["web"] == pytest.approx(2 * law.isf(risk))
    assert days.share_above(factor) == pytest.approx(law.sf(factor * law.isf(risk)), 1e-6, 1e-30)


@pytest.mark.parametrize("share", [0.4, 0.2, 0.02, 1e-3])
def test_unlike_demands_add_day_by_day(share):
    layout, factors = LoadLayout({"web": 1.0}, 0.05), [DayFactor.of(0.1, 1), DayFactor.of(1.5, 0.8)]
    design, days = layout.read_row(sum(layout.make_row({"web": 1.0}, factor) for factor in factors))
    assert design["web"] == pytest.approx(1.1 + 2.5)
    load = sum(factor.at(normal_score(share)) for factor in factors)
    assert days.share_above(load / design["web"]) == pytest.approx(share, rel=0.03)


def test_days_that_are_all_alike_all_miss_or_none_does():
    assert (DailyVariation().share_above(0.99), DailyVariation().share_above(1.0)) == (1, 0)
