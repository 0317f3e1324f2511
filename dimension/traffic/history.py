"""The daily peaks of a link that are kept from one export to the next, and the load they give."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from dimension.plan.units import Kind
from dimension.plan.values import format_period
from dimension.traffic.busy_hour import DailyPeaks
from dimension.traffic.measurements import TrafficKey
from dimension.traffic.samples import DAY, Samples
from dimension.traffic.summary import LoadSummary, judge_days
from queues.arguments import Floats

_EPOCH = date(1970, 1, 1)
_DIGITS = 6
_STRAY_SHARE = 0.25  # of a usual day's samples; an end day with fewer only spilt over midnight


@dataclass(frozen=True)
class DailyHistory(TrafficKey):
    """The busy hour of each measured day, with the `series` and the `port_speed` last seen."""

    kind: Kind
    peaks: DailyPeaks
    series: str
    port_speed: float | None

    @property
    def last_day(self) -> int:
        """The last of its days, counted from 1970."""
        return int(self.peaks.days[-1])

    def keep_from(self, day: int) -> "DailyHistory | None":
        """The same without the days before this one; None if no day is left."""
        kept = self.peaks.days >= day
        peaks = DailyPeaks(self.peaks.days[kept], self.peaks.loads[kept])
        return replace(self, peaks=peaks) if kept.any() else None


def to_date(day: int) -> date:
    """The date of a day that is counted from 1970."""
    return _EPOCH + timedelta(days=int(day))


def to_day(when: date) -> int:
    """The day of a date, counted from 1970."""
    return when.toordinal() - _EPOCH.toordinal()


def round_loads(loads: Floats) -> Floats:
    """Loads to the digits that are saved, so that a day is the same once it is read back.

    >>> round_loads(np.array([123456789.0, 0.0])).tolist()
    [123457000.0, 0.0]
    """
    units = 10.0 ** (np.floor(np.log10(np.where(loads > 0, loads, 1))) + 1 - _DIGITS)
    return np.asarray(np.round(loads / units) * units)


def take_history(summary: LoadSummary) -> DailyHistory | None:
    """The days of an export; None if it has no whole busy hour."""
    days, counts = summary.samples.count_by_day()
    strays = days[[0, -1]][counts[[0, -1]] < _STRAY_SHARE * np.median(counts)]
    if not (kept := ~np.isin(summary.history.days, strays)).any():
        return None
    peaks = DailyPeaks(summary.history.days[kept], round_loads(summary.history.loads[kept]))
    key = summary.link, summary.direction, summary.service
    return DailyHistory(*key, summary.kind, peaks, "; ".join(summary.series), summary.port_speed)


def join_histories(older: DailyHistory, newer: DailyHistory) -> DailyHistory:
    """The days of both. The newer counts, but on its end days, which may be parts, the higher."""
    old, new = older.peaks, newer.peaks
    days = np.union1d(old.days, new.days)
    loads, places = np.zeros(days.size), days.searchsorted(new.days)
    loads[days.searchsorted(old.days)] = old.loads
    loads[places[1:-1]] = 0.0
    loads[places] = np.maximum(loads[places], new.loads)
    speed = newer.port_speed or older.port_speed
    return replace(newer, peaks=DailyPeaks(days, loads), port_speed=speed)


def summarise_history(
    history: DailyHistory, export: LoadSummary | None, last: float, capacity: float | None
) -> LoadSummary:
    """The load of the `last` seconds, and the busy days that the whole history foretells.

    The summary of this month's `export`, if there is one, gives all that needs its samples.
    """
    peaks = history.peaks
    recent = peaks.days > history.last_day - round(last / DAY)
    days, load = peaks.days[recent], float(peaks.loads[recent].mean())
    if export and not export.rule.startswith("daily-peak"):
        load = export.load
    summary = LoadSummary(
        *(history.link, history.direction, history.service, history.kind),
        samples=Samples(DAY, peaks.days, peaks.days * DAY, peaks.loads),
        capacity=capacity,
        port_speed=history.port_speed,
        coverage=export.coverage if export else days.size / (np.ptp(days) + 1),
        records=export.records if export else None,
        remarks=export.remarks if export else (),
        load=load,
        history=peaks,
        peaks=peaks,
        bursts=export.bursts if export else None,
        rule=export.rule if export else "daily-peak",
        busy_hour=export.busy_hour if export else None,
        hours=export.hours if export else None,
        days_used=f"{days.size} of {peaks.days.size}",
        period=format_period(to_date(days[0]), to_date(days[-1])),
    )
    return judge_days(summary)
