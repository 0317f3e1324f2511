"""The measured intervals in which a link would have missed a target.

A link's *limit* is the load at which its capacity first misses one. It is found once for each
direction, and every interval is compared with it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dimension.io.series import Samples, window_means
from dimension.link.bundle import Bundle
from dimension.link.model import LinkModel
from dimension.search.load_cases import LoadCases
from dimension.studies.installed import Installed
from dimension.studies.outcomes import Findings
from dimension.studies.replay import MeasuredDay, Misses, Replay, load_limit
from dimension.studies.subjects import Subject
from dimension.studies.survey import as_built

_HOUR, _DAY, _EPOCH = 3600, 86_400, date(1970, 1, 1)


class Direction(NamedTuple):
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


def find_limits(utilisation: float, cases: LoadCases, subject: Subject) -> Findings:
    """The link as built, with the limit of each direction there and under the rule of thumb.

    Its answer is for the direction that came nearest to its limit, or furthest past it.
    """
    findings, limits = as_built(cases, subject), []
    if (capacity := findings.answer.capacity) is None:
        return findings
    for case, link, measured, _ in subject.replayed:
        side = next((side for side in subject.sides if case in side.cases), None)
        bundle = side.bundle if side else Bundle(capacity)
        rule = Bundle((cases.only(side.cases) if side else cases).load / utilisation)
        own, by_rule = (load_limit(link, measured, b, exact=cases.exact) for b in (bundle, rule))
        limits.append((own, by_rule, rule.total))
    case = subject.replayed[_fullest([each[-1] for each in subject.replayed], limits)][0]
    if case != findings.case and subject.sides:
        findings = replace(findings, **Installed(cases, subject.sides).assess(case)._asdict())
    elif case != findings.case:
        findings = replace(findings, **cases.assess(capacity, case)._asdict())
    return replace(findings, limits=tuple(limits))


def _fullest(peaks: Sequence[float], limits: Sequence[tuple[float, ...]]) -> int:
    """The position of the peak that is highest against the first of its limits."""
    return max(range(len(peaks)), key=lambda at: peaks[at] / (limits[at][0] or math.ulp(0)))


def judged(findings: Findings, directions: Sequence[Direction]) -> Findings:
    """The findings, which have the limits, with the days and hours that passed them."""
    if not findings.limits:
        return findings
    pairs = list(zip(directions, findings.limits, strict=True))
    days = [day for each, (own, rule, _) in pairs for day in _days(each, own, rule)]
    worst = _fullest([each.peak for each in directions], findings.limits)
    limit, rule_limit, rule_capacity = findings.limits[worst]
    ours, rule = (_misses(directions, [each[part] for each in findings.limits]) for part in (0, 1))
    measured = len({day.on for day in days})
    way, peak = directions[worst].name, directions[worst].peak
    found = Replay(tuple(days), measured, way, limit, peak, ours, rule_capacity, rule_limit, rule)
    return replace(findings, replay=found)


def day_starts(samples: Samples) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The number of each sample's day, and the position of each day's first sample."""
    days = np.maximum.accumulate(samples.clocks // _DAY)
    return days, np.flatnonzero(np.diff(days, prepend=days[0] - 1))


def _days(direction: Direction, limit: float, rule_limit: float) -> Iterator[MeasuredDay]:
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


def _misses(directions: Sequence[Direction], limits: Sequence[float]) -> Misses:
    """What missed in either direction, counted once."""
    pairs = [(each.samples, limit) for each, limit in zip(directions, limits, strict=True)]
    intervals = reduce(np.union1d, (s.clocks[s.values > limit] for s, limit in pairs))
    hours = reduce(np.union1d, (s.clocks[window_means(s) > limit] for s, limit in pairs))
    days, busy_hours = (np.unique(clocks // _DAY).size for clocks in (intervals, hours))
    return Misses(days, busy_hours, intervals.size * pairs[0][0].step / _HOUR)
