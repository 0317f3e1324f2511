"""A lognormal model of the busy hours after a series: the median day, and the day in twenty.

All the work is on the logarithms of the daily peaks. docs/models/busy-days.md gives the reasons.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import ndtri, stdtrit

from dimension.notes import Note
from dimension.plan.fields import DEFAULT_RISK
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.level_step import find_level_step
from queues.arguments import Floats, Integers

#: The variance of a wild link's move in level, over that of its days, at full autocorrelation.
#: `python benchmarks/busy_days.py --fit` derives it.
DRIFT = 8

RECENT_DAYS = 28  # these give the level
FEW_DAYS = 14  # with fewer, no weekday has been seen twice

_BLOCKS = 6  # stretches of RECENT_DAYS days that give the spread
HALF_LIFE = 7  # days, of a day's weight in the level
_USUAL_SPREAD, _SPREAD_DAYS = 0.12, 2  # a link's spread before it is measured, and its weight
_USUAL_CORRELATION, _CORRELATION_DAYS = 0.4, 10  # the same, from one day to the next
_USUAL_SLOPE = math.log(1.5) / 365  # a day; growth is seldom much above 50% a year
_LEAST_DRIFT = 0.02  # of the level of the steadiest link
_LEAST_SPREAD = 0.01
_WILD_SPREAD = 0.3  # more scatter than this is of single days, and moves the level no further
_OUTAGE = 0.02  # of the median day
_WORKING_WEEK = 5 / 7
_WEEKEND = 0b1100000  # as bits, from Monday up
_LONGEST_HOLIDAY = 21  # days


@dataclass(frozen=True)
class BusyDays:
    """The busy hour of the `median` day to come, of the `high` day, one in twenty, and the mean."""

    median: float
    high: float
    mean: float
    remarks: tuple[Note, ...] = ()


@dataclass(frozen=True)
class _Block:
    """The busy days among four weeks. `share` is theirs of all; `weekly` if it goes by weekday.

    `week` is the mean day of a usual week, over the mean busy day.
    """

    count: int
    share: float
    weekly: bool
    week: float
    level: float
    variance: float
    correlation: float
    freak: int | None


def predict_busy_days(peaks: DailyPeaks, drift: float = DRIFT) -> BusyDays | None:
    """What these daily peaks say of the four weeks after them; None if none has any traffic."""
    if not (peaks.loads > 0).any():
        return None
    working = peaks.loads > _OUTAGE * np.median(peaks.loads[peaks.loads > 0])
    days, logs = peaks.days[working], np.log(peaks.loads[working])
    remarks = []
    recent = days > days[-1] - 2 * RECENT_DAYS
    step = find_level_step(days[recent], logs[recent])
    if step and (step.jump > 0 or days[-1] - step.day >= _LONGEST_HOLIDAY):
        days, logs = days[days >= step.day], logs[days >= step.day]
        text = "{step}, so the variation is that of the days since"
        remarks.append(Note("level-step", text, step=step))

    ages = (days[-1] - days) // RECENT_DAYS
    stretches = (
        ages == age for age in range(_BLOCKS) if not age or (ages == age).sum() >= FEW_DAYS
    )
    blocks = [_fit_block(days[each], logs[each]) for each in stretches]
    latest, counts = blocks[0], [block.count for block in blocks]
    if days.size < FEW_DAYS:
        text = "the variation rests on only {count} day{s}, so it is wider, and unsure"
        remarks.append(Note("few-days", text, count=days.size, s="s" * (days.size > 1)))
    if latest.freak is not None:
        freak = np.datetime64(latest.freak, "D")
        remarks.append(Note("freak-day", "{day} is taken as a freak day", day=str(freak)))

    freedom = sum(counts) - len(counts)

    def shrink_towards(usual: float, weight: int, measured: float) -> float:
        return (weight * usual + freedom * measured) / (weight + freedom)

    variance = np.average([block.variance for block in blocks], weights=counts) + _LEAST_SPREAD**2
    variance = math.exp(
        shrink_towards(2 * math.log(_USUAL_SPREAD), _SPREAD_DAYS, math.log(variance))
    )
    correlation = float(np.average([block.correlation for block in blocks], weights=counts))
    correlation = max(shrink_towards(_USUAL_CORRELATION, _CORRELATION_DAYS, correlation), 0.0)
    # The level of a link that scatters little moves less still.
    move = drift * correlation * (min(variance, _WILD_SPREAD**2) / _WILD_SPREAD) ** 2
    spread = math.sqrt(variance * (1 + 1 / latest.count) + move + _LEAST_DRIFT**2)

    # Quiet days beyond a weekend's are holidays, which will not last, unless they come each week.
    busy, law = max(latest.share, _WORKING_WEEK), NormalDist(latest.level, spread)
    high = law.inv_cdf(1 - DEFAULT_RISK / (max(latest.share, 1 / 7) if latest.weekly else busy))
    median = high - (high - law.inv_cdf(1 - 0.5 / busy)) * _tail_stretch(freedom)
    mean = latest.week * math.exp(latest.level + variance / 2)
    return BusyDays(math.exp(median), math.exp(high), mean, tuple(remarks))


def _tail_stretch(freedom: int) -> float:
    """How much further below the high day a plan's median must lie, for a risk of 20% to hold.

    A spread from few days makes the law Student's, whose day in five lies nearer its median than
    that of the normal law which a plan assumes.
    """
    shares = [1 - 0.2, 1 - DEFAULT_RISK]
    student, normal = stdtrit(max(freedom, 2), shares), ndtri(shares)
    return float((1 - student[0] / student[1]) / (1 - normal[0] / normal[1]))


def _fit_block(days: Integers, logs: Floats) -> _Block:
    """The level, the scatter and the persistence of the busy days among these."""
    busy = _find_busy_days(days, logs)
    weekly = days.size >= FEW_DAYS and _share_no_weekday(days[busy], days[~busy])
    week = _measure_week(days, np.exp(logs), busy)
    share, days, logs = float(busy.mean()), days[busy], logs[busy]
    count, median, freak = logs.size, float(np.median(logs)), None
    if count == 1:
        return _Block(1, share, weekly, week, median, 0.0, 0.0, None)
    if count >= 5:
        others = np.sort(logs)[:-1]
        above = others[others >= median] - median
        limit = max(others[-1], median + 3 * math.hypot(_rms(above), 3 * _LEAST_SPREAD))
        if logs.max() > limit + math.log(1.5):
            freak, count = int(days[logs.argmax()]), count - 1
            days, logs = days[days != freak], logs[days != freak]
            median = float(np.median(logs))
        logs = np.minimum(logs, limit)
    # How far the low days fall says nothing of the high ones, so they are cut off.
    upper_spread = math.sqrt(2 * count / (count - 1)) * _rms(np.maximum(logs - median, 0))
    cut = np.maximum(logs, median - 2 * upper_spread)
    ages = days[-1] - days
    weights = 0.5 ** (ages / HALF_LIFE)
    level = median + float(np.average(cut, weights=weights) - cut.mean())
    # A rise is carried on to the middle of the next weeks, as far as it stands out of the scatter.
    times, variance = days - days.mean(), float(cut.var(ddof=1))
    slope = times @ cut / (times @ times + variance / _USUAL_SLOPE**2)
    level += max(float(slope), 0.0) * (RECENT_DAYS / 2 + float(np.average(ages, weights=weights)))
    ordered = np.sort(logs)
    ranks = (ordered.searchsorted(logs) + ordered.searchsorted(logs, "right") - count) / 2
    # Independent days have a sample autocorrelation of -1 / count on average.
    correlation = ranks[1:] @ ranks[:-1] / max(float(ranks @ ranks), 1) + 1 / count
    return _Block(count, share, weekly, week, level, variance, float(correlation), freak)


def _measure_week(days: Integers, loads: Floats, busy: np.typing.NDArray[np.bool_]) -> float:
    """The mean day over the mean busy one. Only weekdays that are never busy count as quiet."""
    is_quiet = ~np.isin(days % 7, days[busy] % 7)
    if not is_quiet.any():
        return 1.0
    return float(1 - is_quiet.mean() * (1 - loads[is_quiet].mean() / loads[busy].mean()))


def _find_busy_days(days: Integers, logs: Floats) -> np.typing.NDArray[np.bool_]:
    """Which days are above a clear gap, such as that between working days and weekends; or all.

    Any gap is clear that sets off a weekend or, in two weeks or more, whole weekdays.
    A group counts if it is most of the days or, in two weeks or more, if it is three days or two
    that lie apart. Its highest day is left out of its spread, as that may be a freak.
    """
    order = np.argsort(-logs)
    falling, ranked = logs[order], days[order]
    recurs = logs.size >= FEW_DAYS and abs(days[order[0]] - days[order[1]]) > 2
    fewest = 2 if recurs else 3 if logs.size >= FEW_DAYS else max(logs.size // 2 + 1, 3)
    gaps = falling[:-1] - falling[1:]
    # The weekdays above and below each gap, as bits, and the sums from which its spread follows.
    weekdays, heights = 1 << (ranked + 3) % 7, falling - falling[-1]
    above = np.bitwise_or.accumulate(weekdays).tolist()
    below = np.bitwise_or.accumulate(weekdays[::-1])[::-1].tolist()
    sums, squares = (np.cumsum([0.0, *heights**power]).tolist() for power in (1, 2))
    for count in (np.flatnonzero(gaps > 1.5 * _LEAST_SPREAD) + 1).tolist():
        if count < fewest:
            continue
        size = count - (first := int(count > 4))
        mean, square = ((each[count] - each[first]) / size for each in (sums, squares))
        spread = math.sqrt(square - mean**2 + (3 * _LEAST_SPREAD) ** 2 / size)
        apart = falling[count // 2] - falling[count] > 4 * spread * (1 + 2 / count)
        is_telling = logs.size >= FEW_DAYS or below[count] == _WEEKEND
        weekly = is_telling and not above[count - 1] & below[count]
        if (weekly and count > 2) or (apart and gaps[count - 1] > 1.5 * spread):
            return np.asarray(logs > falling[count])
    return np.ones(logs.size, dtype=bool)


def _share_no_weekday(some: Integers, others: Integers) -> bool:
    """Whether two groups of days have no weekday in common."""
    return set((some % 7).tolist()).isdisjoint((others % 7).tolist())


def _rms(values: Floats) -> float:
    return math.sqrt(values @ values / values.size)
