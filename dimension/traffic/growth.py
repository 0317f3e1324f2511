"""The growth, season and doubt of each measured link, as the fields of a plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dimension.link.outlook import ONE_IN_TEN
from dimension.notes import Note
from dimension.plan.future import Fitted, History, Month, Season
from dimension.plan.values import AHEAD
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.summary import LoadSummary, split_directions
from dimension.traffic.trend import YEAR_DAYS, Prior, Trend, fit_trends
from dimension.traffic.weekly_levels import WeeklyLevels, find_weekly_levels
from queues.arguments import Integers

#: What is assumed of bits, and of calls, which have long since stopped growing.
USUAL_GROWTH, CALL_GROWTH = 0.25, 0.0

_HIGH_FACTOR = 1.2  # by which one link in ten outgrows the prior in a year
_FASTEST = 1.0  # a faster growth does not last for years, so it is only the high end
_MOST_MONTHS = 60  # of history that are kept
_MOST_SHARE = 1000


@dataclass(frozen=True)
class MeasuredGrowth:
    """The fields of a link that its history gives, and the remarks on them."""

    fitted: Fitted
    season: Season | None
    as_of: Month
    load_level: float
    trend_level: float
    level_doubt: float
    wander: float
    load_history: History
    remarks: tuple[Note, ...]


class _Direction(NamedTuple):
    """The largest load in one direction of a link. `scale` takes it to the whole, in b/s."""

    main: LoadSummary
    scale: float
    weeks: WeeklyLevels


def choose_prior(growth: float | None, high: float | None, *, is_calls: bool = False) -> Prior:
    """The prior with the values that were given, and else the usual ones."""
    if growth is None:
        growth = min(CALL_GROWTH if is_calls else USUAL_GROWTH, math.inf if high is None else high)
    return Prior(growth, (1 + growth) * _HIGH_FACTOR - 1 if high is None else high)


def measure_growth(
    links: Mapping[str, Sequence[LoadSummary]],
    seasons: Mapping[str, Season | None],
    prior_growth: float | None = None,
    prior_growth_high: float | None = None,
) -> dict[str, MeasuredGrowth]:
    """The growth of each link that carried anything, given those `seasons` that are known.

    Links of bits inform each other, and so do links of calls.
    """
    directions = [
        direction
        for name, own in links.items()
        for _, members in split_directions(own)
        if (direction := _prepare_direction(members, seasons.get(name)))
    ]
    fits: dict[str, list[tuple[_Direction, Trend]]] = {}
    for is_calls in (False, True):
        alike = [each for each in directions if (each.main.kind != "rate") == is_calls]
        prior = choose_prior(prior_growth, prior_growth_high, is_calls=is_calls)
        for pair in zip(alike, fit_trends([each.weeks for each in alike], prior), strict=True):
            fits.setdefault(pair[0].main.link, []).append(pair)
    return {name: _join_directions(own, seasons.get(name)) for name, own in fits.items()}


def _prepare_direction(members: Sequence[LoadSummary], season: Season | None) -> _Direction | None:
    main = max(members, key=lambda each: each.bits)
    peaks = main.history
    if season:
        peaks = replace(peaks, loads=peaks.loads / np.take(season, _to_months(peaks.days) % 12))
    # Beside other services, or without its season, a load does not show when the port is full.
    is_whole = main.kind == "rate" and len(members) == 1 and not season
    weeks = find_weekly_levels(peaks, main.capacity if is_whole else None)
    if weeks is None or not (main.load and main.busy_days):
        return None
    return _Direction(main, sum(each.bits for each in members) / main.load, weeks)


def _join_directions(
    fits: Sequence[tuple[_Direction, Trend]], known: Season | None
) -> MeasuredGrowth:
    """A link's growth is that of the direction which will be the busier in a year."""
    ends = max(direction.weeks.last_day for direction, _ in fits)
    as_of = Month.read(np.datetime64(ends, "D").item() + AHEAD)
    middle = int(np.datetime64(as_of, "D").astype(int)) + 15

    def follow_trend(direction: _Direction, trend: Trend, years: float = 0.0) -> float:
        years += (middle - direction.weeks.last_day) / YEAR_DAYS
        factor = (known or trend.season or [1.0] * 12)[as_of.month - 1]
        return direction.scale * factor * math.exp(trend.level + trend.slope * years)

    def rise(deviation: float, mean: float = 0.0) -> float:
        share = math.expm1(min(mean + ONE_IN_TEN * deviation, math.log(_MOST_SHARE)))
        return max(round(share, 3), -0.999) + 0.0

    (main, scale, weeks), trend = max(fits, key=lambda fit: follow_trend(fit[0], fit[1], 1.0))
    load = max(each.scale * each.main.load for each, _ in fits)
    level = max(each.scale * each.main.busy_days.mean for each, _ in fits if each.main.busy_days)
    is_assumed = trend.prior_share > 0.5
    growth, high = min(rise(0.0, trend.slope), _FASTEST), rise(trend.growth_doubt, trend.slope)
    first, means = _average_months(main.history)
    is_alone = math.isclose(scale * main.load, main.bits)
    history = tuple(each and each * (1.0 if is_alone else scale) for each in means)
    season = Season(float(f"{factor:.3g}") for factor in trend.season)
    return MeasuredGrowth(
        fitted=Fitted("assumed" if is_assumed else "measured", growth, high),
        season=None if known else season or None,
        as_of=as_of,
        load_level=float(f"{level / load:.4g}"),
        trend_level=float(f"{max(follow_trend(*fit) for fit in fits) / load:.4g}"),
        level_doubt=rise(trend.level_doubt),
        wander=rise(trend.wander),
        load_history=History(first, history, main.kind if is_alone else "rate"),
        remarks=tuple(_list_remarks(weeks, trend, is_assumed)),
    )


def _list_remarks(weeks: WeeklyLevels, trend: Trend, is_assumed: bool) -> list[Note]:
    remarks = []
    if weeks.step:
        text = "{step}, which is not counted as growth"
        remarks.append(Note("step-not-growth", text, step=weeks.step))
    if weeks.full_weeks:
        text = "its peaks sat at a ceiling in {count} week{s}, which say nothing of its growth"
        s = "s" * (weeks.full_weeks > 1)
        remarks.append(Note("full-not-growth", text, count=weeks.full_weeks, s=s))
    if (growth := math.expm1(min(trend.slope, 20))) > _FASTEST:
        text = (
            "it has grown by {growth:,.0%} a year, which seldom lasts, so its growth is put at "
            "{most:.0%}; type your own if you know more"
        )
        remarks.append(Note("fast-growth", text, growth=growth, most=_FASTEST))
    if not is_assumed and trend.own_share < 0.25:
        remarks.append(Note("shared-growth", "its growth is mostly that of the other links"))
    elif not is_assumed and weeks.ages[-1] < 51:
        remarks.append(Note("seasonal-growth", "growth from under a year may be seasonal"))
    return remarks


def _to_months(days: Integers) -> Integers:
    """The month of each day, both counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _average_months(peaks: DailyPeaks) -> tuple[Month, list[float | None]]:
    """The first of the last months, and the mean daily peak of each."""
    months = _to_months(peaks.days)
    first = int(months[months > months[-1] - _MOST_MONTHS][0])
    places, loads = months[months >= first] - first, peaks.loads[months >= first]
    pairs = zip(np.bincount(places, loads).tolist(), np.bincount(places).tolist(), strict=True)
    means = [total / count if count else None for total, count in pairs]
    return Month(1970 + first // 12, first % 12 + 1), means
