"""The trend, wander and season of a link's weeks, by a Bayesian structural time series model.

The logarithm of a week's level is a trend, plus a random walk, plus swings that fade, plus a
season, plus noise. It is solved as a Gaussian process for a grid of the sizes of these parts, and
the answers are averaged by their probability. docs/models/forecast.md gives the reasons and the
backtest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from dimension.link.outlook import SWING_YEARS, to_deviation
from dimension.plan.fields import LINK_CORRELATION
from dimension.progress import track_stage
from dimension.traffic.busy_hour import to_months
from dimension.traffic.weekly_levels import MOST_WEEKS, WeeklyLevels
from queues.arguments import Floats

YEAR_DAYS = 365.25

_WEEK = 7 / YEAR_DAYS
_BEND_YEARS = 2  # growth itself drifts: in a year, by the wander over this
_SEASON_YEARS = 1 / 6  # weeks further apart in the year have little of their season in common
_SEASON_WEEKS, _SEASON_ODDS = 100, 0.9  # a season is given if seen twice, and so probable
#: Before they are measured: the least usual swings, wander in a year and season, and the deviation
#: of the logarithm of each size.
_USUAL_SWING, _USUAL_WANDER, _USUAL_SEASON, _SIZE_DOUBT = 0.02, 0.1, 0.05, 0.8

#: The grid has a row for each shape, which is the sizes of the random walk, the noise and the
#: season over that of the swings, and a column for each size of the swings.
_SHAPES = np.array(list(product((0.25, 0.7, 2, 6), (0.15, 0.4, 1, 3), (0, 1, 3, 10))))
_SWINGS = np.geomspace(0.002, 1.5, 20)
_WALKS, _NOISES, _SEASONS = _SHAPES.T[..., None] * _SWINGS
#: A few links are unlike the rest, such as new ones: for them the prior is several times as wide.
_WIDTHS, _WIDTH_SHARES = np.array([[1, 5], [0.97, 0.03]])[..., None, None]
_LENGTHS = (13, 60, 110, MOST_WEEKS)  # for which matrices are made


class Normal(NamedTuple):
    """What is known of a quantity."""

    mean: float
    variance: float


@dataclass(frozen=True)
class Prior:
    """The yearly growth of a link of which nothing is known, and that of one such link in ten."""

    growth: float
    growth_high: float

    @property
    def slope(self) -> Normal:
        """The same, as the yearly rise of a logarithm."""
        deviation = to_deviation(self.growth_high, self.growth)
        return Normal(math.log1p(self.growth), max(deviation**2, 1e-12))


@dataclass(frozen=True)
class Trend:
    """What a link's weeks say of its future, in logarithms and years from the end of its history.

    The trend starts at `level` and rises by `slope`. `season` has a factor for each month from
    January, or none. The doubts are deviations, as in `Outlook`. `own_share` is how far the slope
    rests on the link's own history, and `prior_share` on the prior; the rest is the other links'.
    """

    level: float
    slope: float
    season: tuple[float, ...]
    growth_doubt: float
    level_doubt: float
    wander: float
    own_share: float
    prior_share: float


def fit_trends(links: Sequence[WeeklyLevels], prior: Prior) -> list[Trend]:
    """The trend of each link of one network.

    Half of the prior's variance is of the growth that all links share, which the others can show.
    Their errors are partly the same, so no number of short histories makes it sure.
    """
    mean, variance = prior.slope
    fits = []
    for link in track_stage("Fitting growth", links):
        fits.append(_Fit(link))
    usual, slopes, variances = np.reshape([fit.find_slope(prior.slope) for fit in fits], (-1, 3)).T
    # What each link says of the shared growth: its likelihood, widened by its own departure.
    own = np.clip(1 - variances / variance, 1e-6, 1)
    weights, excesses = usual * own / (variance * (1 - own / 2)), (slopes - mean) / own

    def add_others(values: Floats) -> Floats:
        return np.asarray(values.sum() - values)

    others = np.maximum(add_others(weights), 1e-100)
    count = np.maximum(others**2 / np.maximum(add_others(weights**2), 1e-200), 1)
    precisions = others / (1 + LINK_CORRELATION * (count - 1))
    learnt = precisions / (precisions + 2 / variance)
    means = mean + learnt * add_others(weights * excesses) / others
    return [
        fit.find_trend(Normal(centre, variance * (1 - share / 2)), share)
        for fit, centre, share in zip(fits, means.tolist(), learnt.tolist(), strict=True)
    ]


class _Fit:
    """Generalised least squares of one link's weeks for each shape, with the slope left open.

    The level, each break and each missing week is a free term. Two series are fitted by these:
    time and the logarithms.
    """

    def __init__(self, link: WeeklyLevels) -> None:
        count = int(link.ages[-1]) + 1
        grid = _prepare_grid(next(length for length in _LENGTHS if length >= count))
        ages, logs = np.arange(count), np.zeros(count)
        logs[link.ages] = link.logs - link.logs[0]
        free = [ages >= age for age in (0, *link.breaks)]
        free += [ages == age for age in np.setdiff1d(ages, link.ages)]
        columns = np.column_stack([*free, -_WEEK * (ages + 0.5), logs])
        white = grid.whiten[:, :count, :count] @ columns
        terms, series = white[..., :-2], white[..., -2:]
        normal = terms.transpose(0, 2, 1) @ terms
        inverse = np.linalg.inv(normal)
        fitted = inverse @ (terms.transpose(0, 2, 1) @ series)
        left = series - terms @ fitted

        self._link, freedom = link, count - len(free)
        self._levels, self._level_variances = fitted[:, 0].T[..., None], inverse[:, 0, :1].copy()
        self._products = (left.transpose(0, 2, 1) @ left).transpose(1, 2, 0)[..., None]
        self._seasons = grid.seasons[..., :count] @ left
        determinants = 2 * grid.log_diagonals[:, :count].sum(axis=1) + np.linalg.slogdet(normal)[1]
        spreads = determinants[:, None] + 2 * freedom * np.log(_SWINGS)
        self._log_weights = _weigh_sizes(link.scatter) - spreads / 2

    def find_slope(self, prior: Normal) -> tuple[float, float, float]:
        """The chance that the link is a usual one, and its slope's mean and variance if it is."""
        weights, slopes, variances = (each[0] for each in self._weigh_grid(prior))
        share = max(float(weights.sum()), 1e-300)
        return share, _average(weights / share, slopes), _average(weights / share, variances)

    def find_trend(self, prior: Normal, learnt: float) -> Trend:
        """The trend under a prior, of which the share `learnt` came from other links."""
        link, (weights, slopes, variances) = self._link, self._weigh_grid(prior)
        odds = weights[:, _SEASONS > 0].sum()
        is_seasonal = link.ages[-1] >= _SEASON_WEEKS and odds > _SEASON_ODDS
        lever = -self._levels[0]
        levels = self._levels[1] + lever * slopes
        # A month lies off the trend by the swings, by its weeks' noise, and by a season not given.
        unknown = (self._level_variances + 1) * _SWINGS**2 + lever**2 * variances + _NOISES**2 / 4
        level = _mix(weights, levels, unknown + _SEASONS**2 * (not is_seasonal))
        # The drift of the growth to come is counted as it would be over two years.
        slope = _mix(weights, slopes, variances + _WALKS**2 * 2 / (3 * _BEND_YEARS**2))
        together = lever * variances + (levels - level.mean) * (slopes - slope.mean)
        weekly = weights.sum(axis=(0, 2)) @ self._seasons[..., 1]
        weekly -= (weights * slopes).sum(axis=(0, 2)) @ self._seasons[..., 0]
        own = 1 - _average(weights, variances / _WIDTHS**2) / prior.variance
        return Trend(
            level=max(level.mean + float(link.logs[0]), link.floor),
            slope=slope.mean,
            season=_average_months(weekly, link.last_day) if is_seasonal else (),
            growth_doubt=math.sqrt(slope.variance),
            level_doubt=math.sqrt(level.variance),
            wander=math.sqrt(max(_average(weights, _WALKS**2 + 2 * together), 0.0)),
            own_share=own,
            prior_share=(1 - own) * (1 - learnt),
        )

    def _weigh_grid(self, prior: Normal) -> tuple[Floats, Floats, Floats]:
        """For each width of the prior and point of the grid: its probability, and the slope's mean
        and variance there."""
        (times, both), (_, squares) = self._products / _SWINGS**2
        wide = prior.variance * _WIDTHS**2
        variances, pulls = 1 / (times + 1 / wide), both - prior.mean * times
        misfit = squares - prior.mean * (both + pulls) - pulls**2 * variances
        logs = self._log_weights + np.log(_WIDTH_SHARES) - (misfit - np.log(variances / wide)) / 2
        weights = np.exp(logs - logs.max())
        return weights / weights.sum(), prior.mean + pulls * variances, variances


def _average(weights: Floats, values: Floats) -> float:
    return float((weights * values).sum())


def _mix(weights: Floats, means: Floats, variances: Floats) -> Normal:
    """The mean and the variance of a mixture."""
    mean = _average(weights, means)
    return Normal(mean, _average(weights, variances + (means - mean) ** 2))


def _weigh_sizes(scatter: float) -> Floats:
    """The logarithm of the prior of each point of the grid. Links that scatter more move more."""

    def weigh(sizes: Floats, usual: float) -> Floats:
        return np.asarray(-((np.log(np.maximum(sizes, 1e-9) / usual) / _SIZE_DOUBT) ** 2) / 2)

    return np.asarray(
        weigh(_SWINGS, math.hypot(_USUAL_SWING, scatter))
        + weigh(_WALKS, math.hypot(_USUAL_WANDER, scatter / 2))
        + weigh(_NOISES, scatter / math.sqrt(7))
        # A link is about as likely to have no season as to have one of any size.
        + np.where(_SEASONS > 0, weigh(_SEASONS, _USUAL_SEASON) - math.log(2), 0.0)
    )


class _Grid(NamedTuple):
    """The weeks' covariance under each shape, by its Cholesky factor.

    It has that factor's inverse, the logarithms of its diagonal, and the whitened covariances with
    the season in each of the last 52 weeks. Weeks run back from the last, so the leading part of
    each serves any shorter history.
    """

    whiten: Floats
    log_diagonals: Floats
    seasons: Floats


@cache
def _prepare_grid(weeks: int) -> _Grid:
    ages = _WEEK * (np.arange(weeks) + 0.5)
    near, far = np.minimum.outer(ages, ages), np.maximum.outer(ages, ages)
    walk = near + near**2 * (3 * far - near) / (6 * _BEND_YEARS**2)
    parts = np.stack([walk, np.eye(weeks), _correlate_seasons(far - near)])
    covariances = np.exp((near - far) / SWING_YEARS) + np.tensordot(_SHAPES**2, parts, 1)
    roots = np.linalg.cholesky(covariances)
    whiten, season = np.linalg.inv(roots), _SHAPES[:, 2, None, None] ** 2
    seasons = season * _correlate_seasons(np.subtract.outer((np.arange(52) + 0.5) / 52, ages))
    return _Grid(whiten, np.log(roots.diagonal(0, 1, 2)), seasons @ whiten.transpose(0, 2, 1))


def _correlate_seasons(lags: Floats) -> Floats:
    """The correlation of a season at these lags in years: it repeats, and its mean is 0."""
    half = 0.5 / _SEASON_YEARS
    mean = math.sinh(half) / half
    return np.asarray((np.cosh(half * (2 * (lags % 1) - 1)) - mean) / (math.cosh(half) - mean))


def _average_months(weekly: Floats, last_day: int) -> tuple[float, ...]:
    """Each month's factor, from the logarithms of the 52 weeks up to a day."""
    back = np.arange(364)
    months = to_months(last_day - back) % 12
    return tuple((np.bincount(months, np.exp(weekly[back // 7])) / np.bincount(months)).tolist())
