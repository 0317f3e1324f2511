"""Weekly levels of the daily peaks, with what must not become growth left out or marked.

Outages, holidays, events and the weeks of a full port are left out, and steps are found.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.congestion import FULL_SHARE
from dimension.traffic.level_step import LevelStep
from queues.arguments import Floats, Integers

MOST_WEEKS = 260  # older ones say little of today's growth

_OUTAGE = 1 / 3  # of the usual load of the weeks around
_SIDE = 3  # weeks on each side, that show what is usual; a shorter dip is not a step
_RAMP = 9  # weeks over which a slower change, such as the end of a lockdown, is looked for
_ODD, _STEP = 3, 5  # robust deviations
_LEAST_STEP = math.log(1.1)
_USUAL_SCATTER, _SCATTER_DAYS = 0.12, 2  # a link's scatter before it is measured, and its weight
_MEDIAN_TO_DEVIATION = 1.48  # of the size of a normal variable


@dataclass(frozen=True)
class WeeklyLevels:
    """The logarithm of the mean daily peak in some weeks, by their `ages`: 0 ends on `last_day`.

    `scatter` is the deviation of a day about its week, weekdays aside. Each of `breaks` is the age
    of the last week before a sudden change, of which `step` is the largest. `full_weeks` were held
    down by a full port; if the last was, the logarithm of the load is at least `floor`.
    """

    ages: Integers
    logs: Floats
    last_day: int
    scatter: float
    breaks: tuple[int, ...]
    step: LevelStep | None
    full_weeks: int
    floor: float


def find_weekly_levels(peaks: DailyPeaks, capacity: float | None = None) -> WeeklyLevels | None:
    """The levels of the last five years; None if no day has any traffic."""
    if not (peaks.loads > 0).any():
        return None
    last_day = int(peaks.days[peaks.loads > 0][-1])
    back = last_day - peaks.days
    kept = (peaks.loads > 0) & (back < 7 * MOST_WEEKS)
    table = np.full((int(back[kept][0]) // 7 + 1, 7), np.nan)
    table.flat[back[kept]] = np.log(peaks.loads[kept])
    ages = np.flatnonzero(np.isfinite(table).any(axis=1))
    table = table[ages]

    is_full = _find_full_weeks(table, capacity)
    floor = math.log(np.nanmean(np.exp(table[0]))) if is_full[0] else -math.inf
    # Where the port was nearly always full, its last weeks give a level and no growth.
    usable = ~is_full if (~is_full).sum() > _SIDE else np.arange(ages.size) <= _SIDE
    ages, table = ages[usable], table[usable]

    weekdays = _find_weekday_effects(table)
    table = np.where(_find_odd_days(table - weekdays), np.nan, table)
    counts = np.isfinite(table).sum(axis=1)
    usable = counts >= min(_SIDE, np.median(counts[counts > 0]))
    ages, table = ages[usable], table[usable]
    logs, scatter = _average_weeks(table, weekdays)

    changes = _find_changes(ages, logs, scatter, _SIDE)
    # A fall in the last weeks may be a holiday or a fault, so it does not count yet.
    first = max((at for at, change in changes.items() if change < 0 and at < _SIDE), default=0)
    changes = {at - first: change for at, change in changes.items() if at > first}
    ages, table, logs = ages[first:], table[first:], logs[first:]
    is_change = np.isin(np.arange(ages.size), list(changes))
    steady = logs - np.cumsum(np.diff(logs, prepend=0.0) * is_change)
    ramps = _find_changes(ages, steady, scatter, _RAMP) if ages.size > 4 * _RAMP else {}
    return WeeklyLevels(
        ages=ages,
        logs=logs,
        last_day=last_day,
        scatter=scatter,
        breaks=tuple(ages[sorted(changes | ramps)].tolist()),
        step=_date_step(changes, table - weekdays, last_day - 7 * ages),
        full_weeks=int(is_full.sum()),
        floor=floor,
    )


def _find_full_weeks(table: Floats, capacity: float | None) -> np.typing.NDArray[np.bool_]:
    """The weeks with three peaks at the capacity, or at a ceiling that holds for three weeks.

    At a ceiling the highest peaks lie far closer together than they do in the link's other weeks,
    and no earlier week was much higher.
    """
    highest = np.exp(-np.sort(-table, axis=1))
    first, third = highest[:, 0], np.nan_to_num(highest[:, 2])
    is_full = np.zeros(len(table), dtype=bool)
    if (third > 0).sum() > 2 * _SIDE:
        usual = np.quantile(1 - (third / first)[third > 0], 0.9)
        tops = sliding_window_view(first, _SIDE).max(axis=1)
        spreads = 1 - sliding_window_view(third, _SIDE).min(axis=1) / tops
        is_flat = spreads < min(usual / 8, 1 - FULL_SHARE) - 1e-6
        is_flat &= tops > 0.9 * np.maximum.accumulate(third[::-1])[::-1][: tops.size]
        is_full = np.convolve(is_flat, np.ones(_SIDE)) > 0
    if capacity and np.median(first[: _SIDE + 1]) < 1.1 * capacity:
        is_full |= third >= FULL_SHARE * capacity
    return is_full


def _find_weekday_effects(table: Floats) -> Floats:
    """The logarithm of each weekday's usual peak over that of the mean day; 0 from one week."""
    effects = _median((table - _median(table)[:, None]).T) * (len(table) > 1)
    return np.asarray(np.nan_to_num(effects - math.log(np.nanmean(np.exp(effects)))))


def _find_odd_days(table: Floats) -> np.typing.NDArray[np.bool_]:
    """Outages and events: the days that lie far from the weeks around them.

    High days that last to the end are none, as they may be the new level.
    """
    errors = table - _running_median(_median(table))[:, None]
    spread = _MEDIAN_TO_DEVIATION * float(np.median(np.abs(errors[np.isfinite(errors)])))
    limit = max(_STEP * spread, _LEAST_STEP)
    lasts = np.fmin.accumulate(errors.ravel()).reshape(table.shape) > errors / 2
    return np.asarray((errors < max(-limit, math.log(_OUTAGE))) | ((errors > limit) & ~lasts))


def _average_weeks(table: Floats, weekdays: Floats) -> tuple[Floats, float]:
    """The logarithm of each week's mean peak, and the scatter of days. Odd days are drawn in."""
    medians = _median(table - weekdays)[:, None]
    errors = table - weekdays - medians
    sizes = np.sort(np.abs(errors[np.isfinite(errors)]))
    sizes = sizes[len(table) + 6 * (len(table) > 1) :]  # the medians make about so many errors 0
    limit = _ODD * _MEDIAN_TO_DEVIATION * float(np.median(sizes)) if sizes.size else math.inf
    squares = float((np.minimum(sizes, limit) ** 2).sum()) + _SCATTER_DAYS * _USUAL_SCATTER**2
    scatter = math.sqrt(squares / (sizes.size + _SCATTER_DAYS))
    drawn = np.exp(errors.clip(-_ODD * scatter, _ODD * scatter) + weekdays)
    weights = np.where(np.isnan(errors), 0.0, np.exp(weekdays)).sum(axis=1)
    return medians[:, 0] + np.log(np.nansum(drawn, axis=1) / weights), scatter


def _find_changes(ages: Integers, logs: Floats, scatter: float, span: int) -> dict[int, float]:
    """The places where the level moves far within `span` weeks, and the rise over that span.

    A place is that of the week before a move, and a change may have several. One that comes again
    a year earlier or later is a season.
    """
    if logs.size < _SIDE:
        return {}

    def compare_sides(values: Floats) -> Floats:
        padded = np.pad(values, (span + _SIDE) // 2, constant_values=np.nan)
        medians = _median(sliding_window_view(padded, _SIDE))
        return (medians[:-span] - medians[span:])[1:-1]

    # Where weeks are missing, the two sides lie further apart.
    changes, gaps, spread = compare_sides(logs), compare_sides(-ages / span), scatter / 2
    if logs.size > 4 * span:
        changes = changes - _median((changes / gaps)[None]) * gaps
        spread = max(spread, _MEDIAN_TO_DEVIATION * float(_median(np.abs(changes)[None])[0]))
    limits = np.maximum(_STEP * spread * np.sqrt(gaps.clip(1)), _LEAST_STEP)
    moves, found = -np.diff(logs), {}
    for at in np.flatnonzero(np.abs(changes) > limits).tolist():
        a_year_off = np.abs(np.abs(ages[1:] - ages[at + 1]) - 52) < _SIDE
        is_seasonal = (changes[a_year_off] / changes[at] > 1 / 2).any()
        if (span > _SIDE or moves[at] / changes[at] > 1 / (2 * span)) and not is_seasonal:
            found[at + 1] = float(changes[at])
    return found


def _date_step(changes: dict[int, float], table: Floats, ends: Integers) -> LevelStep | None:
    """The largest of the changes, on the day that best divides the weeks around it."""
    if not changes:
        return None
    at = max(changes, key=lambda at: abs(changes[at]))
    near = slice(max(at - _SIDE, 0), at + _SIDE)
    is_known = np.isfinite(table[near])
    logs, days = table[near][is_known], (ends[near, None] - np.arange(7))[is_known]
    since = int(np.argmax(np.cumsum(logs - logs.mean())[:-1] * changes[at])) + 1
    return LevelStep(int(days[since - 1]), float(np.median(logs[:since]) - np.median(logs[since:])))


def _running_median(values: Floats) -> Floats:
    """The median of the weeks around each; at an end, of as many weeks from that end."""
    medians = _median(sliding_window_view(values, min(2 * _SIDE + 1, values.size)))
    return medians[np.clip(np.arange(values.size) - _SIDE, 0, medians.size - 1)]


def _median(table: Floats) -> Floats:
    """The median of the numbers in each row. It is NaN, with no warning, where there are none."""
    ordered, counts = np.sort(table, axis=1), np.isfinite(table).sum(axis=1)
    rows = np.arange(len(table))
    return np.asarray((ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2)
