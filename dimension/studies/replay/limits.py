"""A link's *limit*, and the measured days and hours in which its load passed that.

The limit is the load at which its capacity first misses a target. It is found once for each
direction, and every measured interval is compared with it.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.equipment.installed import Bundle
from dimension.link.model import LinkModel
from dimension.search.load_cases import LoadCases
from dimension.traffic import Samples, window_means
from dimension.traffic.samples import merge_times
from queues.roots import bisect

_TOLERANCE = 1e-4
_MOST_DOUBLINGS = 40

_HOUR, _DAY, _EPOCH = 3600, 86_400, date(1970, 1, 1)


class Limits(NamedTuple):
    """The limit of one direction on its `own` capacity, and on that of the `rule` of thumb."""

    own: float
    rule: float
    rule_capacity: float


def find_fullest(peaks: Sequence[float], limits: Sequence[Limits]) -> int:
    """The position of the peak that is highest against its own limit."""
    return max(range(len(peaks)), key=lambda at: peaks[at] / (limits[at].own or math.ulp(0)))


def find_limit(link: LinkModel, measured: Collection[str], bundle: Bundle, *, exact: bool) -> float:
    """The bits a second of the measured services at which a target is first missed.

    They keep their proportions, and the link's other loads stay as they are. Every member of the
    bundle carries load.
    """
    load = sum(service.load for service in link.services if service.name in measured)
    bundle = replace(bundle, spares=0)
    cases, capacity = LoadCases([link], exact=exact).member(bundle.parts), bundle.part_capacity
    if not capacity:
        return 0.0
    if all(service.name in measured for service in link.services):
        return load * cases.limits(capacity)[0]

    def meets(factor: float) -> bool:
        factors = dict.fromkeys(measured, factor)
        return cases.map_links(lambda link: link.with_factors(factors)).meets_targets(capacity)

    full = bundle.carrying / load
    fails = next((full * 2**k for k in range(_MOST_DOUBLINGS) if not meets(full * 2**k)), None)
    return math.inf if fails is None else load * bisect(meets, 0.0, fails, _TOLERANCE * full)


class MeasuredDirection(NamedTuple):
    """The bits a second that were measured one way, and the link that they are judged on.

    `measured` names the services whose load they are, and `case` is the nearest of the plan's.
    """

    name: str | None
    samples: Samples
    case: int
    link: LinkModel
    measured: frozenset[str]

    @property
    def peak(self) -> float:
        return float(self.samples.values.max())


@dataclass(frozen=True)
class MeasuredDay:
    """One day in one direction: its busiest interval, its busiest hour, and the hours that missed.

    `busy_hour` is None if no whole hour was measured.
    """

    on: date
    direction: str | None
    peak: float
    busy_hour: float | None
    limit: float
    hours_missed: float
    rule_hours_missed: float


@dataclass(frozen=True)
class Misses:
    """The days with any interval past the limit, those whose busiest hour was, and the time."""

    days: int
    busy_hours: int
    hours: float


@dataclass(frozen=True)
class Replay:
    """A link's measured days, at its own capacity and at the rule of thumb's.

    `limits` and `peak` are of the `direction` that came nearest to its limit, or furthest past it.
    """

    days: tuple[MeasuredDay, ...]
    days_measured: int
    direction: str | None
    limits: Limits
    peak: float
    misses: Misses
    rule_misses: Misses


def replay_days(directions: Sequence[MeasuredDirection], limits: Sequence[Limits]) -> Replay:
    """Hold the samples of each direction against its limits."""
    pairs = zip(directions, limits, strict=True)
    days = tuple(day for each, most in pairs for day in _list_days(each, most.own, most.rule))
    worst = find_fullest([each.peak for each in directions], limits)
    return Replay(
        days=days,
        days_measured=len({day.on for day in days}),
        direction=directions[worst].name,
        limits=limits[worst],
        peak=directions[worst].peak,
        misses=_count_misses(directions, [each.own for each in limits]),
        rule_misses=_count_misses(directions, [each.rule for each in limits]),
    )


def day_starts(samples: Samples) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The number of each sample's day, and the position of each day's first sample."""
    days = np.maximum.accumulate(samples.clocks // _DAY)
    return days, np.flatnonzero(np.diff(days, prepend=days[0] - 1))


def _list_days(
    direction: MeasuredDirection, limit: float, rule_limit: float
) -> Iterator[MeasuredDay]:
    samples = direction.samples
    days, starts = day_starts(samples)
    peaks, hours = (np.fmax.reduceat(v, starts) for v in (samples.values, window_means(samples)))
    missed = (
        np.add.reduceat(samples.values > most, starts, dtype=int) for most in (limit, rule_limit)
    )
    columns = (days[starts], peaks, hours, *(count * samples.step / _HOUR for count in missed))
    for day, peak, hour, ours, rule in zip(*(column.tolist() for column in columns), strict=True):
        on, busy_hour = _EPOCH + timedelta(days=day), None if math.isnan(hour) else hour
        yield MeasuredDay(on, direction.name, peak, busy_hour, limit, ours, rule)


def _count_misses(directions: Sequence[MeasuredDirection], limits: Sequence[float]) -> Misses:
    """What missed in either direction, counted once."""
    pairs = [(each.samples, limit) for each, limit in zip(directions, limits, strict=True)]
    intervals = reduce(merge_times, (s.clocks[s.values > limit] for s, limit in pairs))
    hours = reduce(merge_times, (s.clocks[window_means(s) > limit] for s, limit in pairs))
    days, busy_hours = (merge_times(clocks // _DAY).size for clocks in (intervals, hours))
    return Misses(days, busy_hours, intervals.size * pairs[0][0].step / _HOUR)
