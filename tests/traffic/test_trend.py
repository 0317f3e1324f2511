"""The model of a link's weeks, on invented links whose growth is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimension.link.outlook import ONE_IN_TEN, Outlook
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.trend import Prior, fit_trends
from dimension.traffic.weekly_levels import find_weekly_levels

PRIOR = Prior(0.25, 0.5)
NEW_YEAR = 19_358  # 2023-01-01
DAYS = np.arange(730)
YEARS = DAYS / 365.25


def invent(shape, seed=0, noise=0.06, ceiling=math.inf):
    """Daily peaks about this shape, with quiet weekends."""
    days = NEW_YEAR + np.arange(len(shape))
    loads = shape * np.where((days + 3) % 7 > 4, 0.7, 1)
    loads *= np.random.default_rng(seed).lognormal(0, noise, days.size)
    return DailyPeaks(days, np.minimum(loads, ceiling))


def fit(*links, prior=PRIOR, capacity=None):
    return fit_trends([find_weekly_levels(link, capacity) for link in links], prior)


def growth(link, **options):
    return math.expm1(fit(link, **options)[0].slope)


@pytest.mark.parametrize("rate", [-0.3, 0, 0.3, 0.9])
def test_two_steady_years_give_their_growth_and_level(rate):
    (trend,) = fit(invent((1 + rate) ** YEARS))
    assert math.expm1(trend.slope) == pytest.approx(rate, abs=0.04)
    assert math.exp(trend.level) == pytest.approx((1 + rate) ** 2 * (5 + 2 * 0.7) / 7, rel=0.03)
    assert trend.prior_share < 0.1 and not trend.season


@pytest.mark.parametrize("prior", [PRIOR, Prior(0, 0.1), Prior(0.4, 0.4)])
def test_four_weeks_give_little_more_than_the_prior(prior):
    (trend,) = fit(invent(np.ones(28)), prior=prior)
    assert math.expm1(trend.slope) == pytest.approx(prior.growth, abs=0.03)
    assert trend.prior_share > 0.9
    assert math.expm1(trend.slope + ONE_IN_TEN * trend.growth_doubt) > prior.growth_high


@pytest.mark.parametrize(
    "factors",
    [
        np.where(DAYS > 440, 2, 1),
        np.where(DAYS > 440, 1.3, 1),
        np.where(DAYS > 600, 0.5, 1),
        np.where(DAYS > 717, 1.5, 1),
        np.where((DAYS > 680) & (DAYS < 715), 0.01, 1),
        np.where((DAYS > 20) & (DAYS < 60), 0, 1),
        np.where(DAYS > 717, 0.6, 1),
        np.where((DAYS > 715) & (DAYS < 724), 4, 1),
        np.interp(DAYS, [640, 661], [1, 1.4]),
        np.interp(DAYS, [500, 514, 600, 660], [1, 1.4, 1.4, 1]),
    ],
    ids=[
        *("doubling", "small step", "halving", "late step", "late outage", "early outage"),
        *("holiday", "event", "lockdown", "lockdown that ends"),
    ],
)
def test_what_is_not_growth_does_not_become_it(factors):
    found = [growth(invent(1.2**YEARS * factors, seed)) for seed in range(3)]
    assert found == pytest.approx([0.2] * 3, abs=0.05)


@pytest.mark.parametrize(("factor", "lasts"), [(1.5, True), (0.6, False)])
def test_a_rise_in_the_last_fortnight_is_the_new_level_and_a_fall_is_not_yet(factor, lasts):
    plain, moved = (fit(invent(np.where(DAYS > 717, each, 1.0)))[0] for each in (1, factor))
    assert math.exp(moved.level - plain.level) == pytest.approx(factor**lasts, rel=0.06)


@pytest.mark.parametrize("capacity", [None, 1.45])
def test_a_full_port_does_not_hide_growth(capacity):
    link = invent(1.4**YEARS, ceiling=1.45)
    (trend,) = fit(link, capacity=capacity)
    assert math.expm1(trend.slope) == pytest.approx(0.4, abs=0.08)
    assert math.exp(trend.level) > 1.15 * link.loads[-28:].mean()


def test_the_upgrade_of_a_full_port_is_no_growth():
    links = (invent(1.4**YEARS, seed, ceiling=np.where(DAYS < 650, 1.3, 99)) for seed in range(4))
    assert list(map(growth, links)) == pytest.approx([0.4] * 4, abs=0.1)


def test_a_port_that_was_always_full_shows_no_growth_of_its_own():
    assert fit(invent(np.full(730, 2.0), ceiling=1), capacity=1)[0].prior_share > 0.9


def test_a_season_is_given_only_once_it_has_come_twice():
    days = np.arange(1096)
    months = (NEW_YEAR + days).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    season = np.array([1, 1, 1, 1, 1, 1, 0.6, 0.6, 1, 1, 1.3, 1])
    shape = 1.2 ** (days / 365.25) * season[months]
    (three,), (one,) = fit(invent(shape)), fit(invent(shape[:500]))
    assert np.divide(three.season, three.season[2]) == pytest.approx(season, abs=0.07)
    assert math.expm1(three.slope) == pytest.approx(0.2, abs=0.03)
    assert not one.season


def test_a_new_link_takes_the_growth_of_its_network_and_an_old_one_keeps_its_own():
    others = [invent(1.6**YEARS, seed) for seed in range(8)]
    new, old, *_ = fit(invent(np.ones(28)), invent(np.ones(730)), *others)
    assert 0.35 < math.expm1(new.slope) < 0.6 and new.own_share < 0.1
    assert math.expm1(old.slope) == pytest.approx(0, abs=0.03)


def test_many_short_histories_with_one_dip_do_not_make_it_a_trend():
    links = [invent(np.linspace(1, 0.9, 28), seed) for seed in range(200)]
    assert min(math.expm1(trend.slope) for trend in fit(*links)) > 0.1


@pytest.mark.parametrize("days", [91, 730])
def test_the_range_holds_about_four_times_in_five(days):
    """Against links that are simulated day by day, each with sizes of its own."""
    rng, inside = np.random.default_rng(3), []
    for seed in range(200):
        walk, swings, count = *rng.lognormal(np.log([0.1, 0.06]), 0.5), days + 380
        logs, swing = np.cumsum(rng.normal(0, walk / 365**0.5, count)), rng.normal(0, swings)
        logs += rng.normal(math.log(1.25), 0.14) * np.arange(count) / 365.25
        for day, shock in enumerate(rng.normal(0, swings * (2 / 56) ** 0.5, count)):
            swing += shock - swing / 56
            logs[day] += swing
        link = invent(np.exp(logs), seed)
        (trend,) = fit(DailyPeaks(link.days[:days], link.loads[:days]))
        doubts = {name: getattr(trend, name) for name in ("growth_doubt", "level_doubt", "wander")}
        error = math.log(link.loads[-28:].mean()) - trend.level - trend.slope
        inside.append(abs(error) < ONE_IN_TEN * Outlook(**doubts).doubt(np.array(12)))
    assert 0.72 < np.mean(inside) < 0.9


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.integers(0, 400), st.sampled_from([0, 1e-6, 1, 1, 1.1, 2, 1e6]), min_size=1),
    st.integers(1, 2),
)
def test_any_days_give_finite_values_that_do_not_depend_on_the_unit(loads, stride):
    days, values = np.transpose(sorted(loads.items()))
    links = [DailyPeaks(stride * days.astype(int), values * unit) for unit in (1, 1024)]
    if not values.any():
        assert find_weekly_levels(links[0]) is None
        return
    (one,), (other,) = map(fit, links)
    assert np.isfinite([one.level, one.slope, one.growth_doubt, one.level_doubt, one.wander]).all()
    assert (other.slope, other.level - math.log(1024)) == pytest.approx(
        (one.slope, one.level), abs=1e-5
    )
