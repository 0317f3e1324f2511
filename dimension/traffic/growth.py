"""The growth, season and doubt of each measured link, as the fields of a plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dimension.link.outlook import ONE_IN_TEN
from dimension.notes import Note
from dimension.plan.future import Fitted, History, Month, Season
from dimension.plan.values import AHEAD
from dimension.progress import track_stage
from dimension.traffic.busy_hour import DailyPeaks, to_months
from dimension.traffic.history import to_date, to_day
from dimension.traffic.summary import LoadSummary, split_directions
from dimension.traffic.trend import YEAR_DAYS, Prior, Trend, fit_trends
from dimension.traffic.variation import HALF_LIFE, RECENT_DAYS
from dimension.traffic.weekly_levels import WeeklyLevels, find_weekly_levels

#: What is assumed of bits, and of calls, which have long since stopped growing.
USUAL_GROWTH, CALL_GROWTH = 0.25, 0.0

_HIGH_FACTOR = 1.2  # by which one link in ten outgrows the prior in a year
_FASTEST = 1.0  # a faster growth does not last for years, so it is only the high end
_YEARS = 5  # over which one growth must hold both directions
_UNLIKE = 0.2  # a difference in their slopes that gets a remark
_LEAST_TURN = 0.02  # of a season, from one month to the next, that moves as_of
_MOST_MONTHS = 60  # of history that are kept
_MOST_SHARE = 1000


@dataclass(frozen=True)
class MeasuredGrowth:
    """The fields of a link that its history gives, and the remarks on them."""

    fitted: Fitted
    as_of: Month
    load_level: float
    trend_level: float
    level_doubt: float
    wander: float
    load_history: History
    remarks: tuple[Note, ...]

    @property
    def season(self) -> Season | None:
        """The season, if the history shows one."""
        return self.fitted.season


class _Direction(NamedTuple):
    """All the services in one direction of a link, added as bit rates.

    `load` is as written, `level` that of the weeks to come, and `main` the largest service.
    """

    main: LoadSummary
    load: float
    level: float
    history: DailyPeaks
    weeks: WeeklyLevels


def _choose_prior(growth: float | None, high: float | None, *, is_calls: bool = False) -> Prior:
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
    directions = []
    for name, own in track_stage("Finding weekly loads", links.items()):
        for _, members in split_directions(own):
            if direction := _prepare_direction(members, seasons.get(name)):
                directions.append(direction)
    fits: dict[str, list[tuple[_Direction, Trend]]] = {}
    for is_calls in (False, True):
        alike = [each for each in directions if (each.main.kind != "rate") == is_calls]
        prior = _choose_prior(prior_growth, prior_growth_high, is_calls=is_calls)
        for pair in zip(alike, fit_trends([each.weeks for each in alike], prior), strict=True):
            fits.setdefault(pair[0].main.link, []).append(pair)
    return {name: _join_directions(own, seasons.get(name)) for name, own in fits.items()}


def add_growth_remarks(
    found: Sequence[LoadSummary], growth: Mapping[str, MeasuredGrowth]
) -> list[LoadSummary]:
    """The summaries, each with the remarks on its link's growth after its own."""
    return [
        replace(each, remarks=(*each.remarks, *growth[each.link].remarks))
        if each.link in growth
        else each
        for each in found
    ]


def _prepare_direction(members: Sequence[LoadSummary], season: Season | None) -> _Direction | None:
    """None for a direction that carries nothing. Each service is held on where it has no days."""
    alive = [each for each in members if each.load and each.busy_days and not each.is_idle]
    if not alive:
        return None
    main = max(alive, key=lambda each: each.bits)
    days = main.history.days
    loads = (
        each.bits_per_unit * np.interp(days, each.history.days, each.history.loads)
        for each in alive
    )
    history = plain = DailyPeaks(days, np.sum(list(loads), axis=0))
    if season:
        plain = DailyPeaks(days, history.loads / np.take(season, to_months(days) % 12))
    # Without its season, a load does not show when the port is full.
    weeks = find_weekly_levels(plain, main.capacity if main.kind == "rate" and not season else None)
    level = sum(each.bits_per_unit * each.busy_days.mean for each in alive if each.busy_days)
    load = sum(each.bits for each in members)
    return _Direction(main, load, level, history, weeks) if weeks else None


def _join_directions(
    fits: Sequence[tuple[_Direction, Trend]], known: Season | None
) -> MeasuredGrowth:
    """A link's growth leads from its busier direction today to the busier one in five years."""
    ends = max(direction.weeks.last_day for direction, _ in fits)
    as_of = _date_level(ends, known or max(fits, key=lambda fit: fit[0].load)[1].season)
    middle = to_day(as_of) + 15

    def follow_trend(fit: tuple[_Direction, Trend], years: float = 0.0) -> float:
        direction, trend = fit
        years += (middle - direction.weeks.last_day) / YEAR_DAYS
        factor = (known or trend.season or [1.0] * 12)[as_of.month - 1]
        return math.log(factor) + trend.level + trend.slope * years

    today, later = max(fits, key=follow_trend), max(fits, key=lambda fit: follow_trend(fit, _YEARS))
    slope = (follow_trend(later, _YEARS) - follow_trend(today)) / _YEARS
    (direction, trend), load = today, max(each.load for each, _ in fits)
    is_assumed = later[1].prior_share > 0.5
    growth, high = min(_to_share(slope), _FASTEST), _to_share(slope, later[1].growth_doubt)
    season = None if known else Season(float(f"{each:.3g}") for each in trend.season) or None
    remarks = list(_list_remarks(direction, later[1], slope, is_assumed))
    if abs(later[1].slope - trend.slope) > _UNLIKE:
        text = (
            "its smaller direction grows faster, by {faster:.0%} a year against {slower:.0%}, so "
            "its growth errs high for the next {years} years; {--apart:on} forecasts each by itself"
        )
        faster, slower = _to_share(later[1].slope), _to_share(trend.slope)
        remarks.append(Note("directions-cross", text, faster=faster, slower=slower, years=_YEARS))
    return MeasuredGrowth(
        fitted=Fitted("assumed" if is_assumed else "measured", growth, high, season),
        as_of=as_of,
        load_level=float(f"{max(each.level for each, _ in fits) / load:.4g}"),
        trend_level=float(f"{math.exp(follow_trend(today)) / load:.4g}"),
        level_doubt=_to_share(0.0, trend.level_doubt),
        wander=_to_share(0.0, trend.wander),
        load_history=_make_history(direction),
        remarks=tuple(remarks),
    )


def _date_level(last_day: int, season: Sequence[float]) -> Month:
    """The month for which the level of the last days holds: that of the weeks after them.

    Where the season then turns, it is the month whose factor those days had.
    """
    days = last_day - np.arange(RECENT_DAYS)
    candidates = (last_day + AHEAD.days, last_day, last_day - RECENT_DAYS // 2)
    logs = np.log(season or [1.0] * 12)
    had = np.average(logs[to_months(days) % 12], weights=0.5 ** ((last_day - days) / HALF_LIFE))
    gaps = np.abs(logs[to_months(np.array(candidates)) % 12] - had)
    best = candidates[int(np.argmax(gaps <= gaps.min() + _LEAST_TURN))]
    return Month.read(to_date(best))


def _to_share(mean: float, deviation: float = 0.0) -> float:
    """The rise that a normal logarithm passes one time in ten, as a plan can hold it."""
    share = math.expm1(min(mean + ONE_IN_TEN * deviation, math.log(_MOST_SHARE)))
    return max(round(share, 3), -0.999) + 0.0


def _list_remarks(
    direction: _Direction, trend: Trend, slope: float, is_assumed: bool
) -> Iterator[Note]:
    weeks = direction.weeks
    said = {getattr(each.values.get("step"), "day", None) for each in direction.main.remarks}
    if weeks.step and weeks.step.day not in said:
        yield Note("step-not-growth", "{step}, which is not counted as growth", step=weeks.step)
    if weeks.full_weeks:
        text = "its peaks sat at a ceiling in {count} week{s}, which say nothing of its growth"
        yield Note("full-not-growth", text, count=weeks.full_weeks, s="s" * (weeks.full_weeks > 1))
    if (growth := _to_share(slope)) > _FASTEST:
        text = (
            "it has grown by {growth:,.0%} a year, which seldom lasts, so its growth is put at "
            "{most:.0%}; type your own if you know more"
        )
        yield Note("fast-growth", text, growth=growth, most=_FASTEST)
    if not is_assumed and trend.own_share < 0.25:
        yield Note("shared-growth", "its growth is mostly that of the other links")
    elif not is_assumed and weeks.ages[-1] < 51:
        yield Note("seasonal-growth", "growth from under a year may be seasonal")


def _make_history(direction: _Direction) -> History:
    """The mean daily peak of each of the last months; for a lone service, in its own unit."""
    main, peaks = direction.main, direction.history
    unit, kind = (main.bits_per_unit, main.kind) if main.bits == direction.load else (1.0, "rate")
    months = to_months(peaks.days)
    first = int(months[months > months[-1] - _MOST_MONTHS][0])
    places, loads = months[months >= first] - first, peaks.loads[months >= first] / unit
    pairs = zip(np.bincount(places, loads).tolist(), np.bincount(places).tolist(), strict=True)
    means = tuple(total / count if count else None for total, count in pairs)
    return History(Month(1970 + first // 12, first % 12 + 1), means, kind)
