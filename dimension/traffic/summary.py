"""The summary of one service's samples in one direction: load, busy days, history and bursts."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from dimension.notes import Note
from dimension.plan.fields import Stream
from dimension.plan.plan import catalogue
from dimension.plan.values import format_period
from dimension.traffic.bursts import BurstFit, measure_bursts
from dimension.traffic.busy_hour import (
    DailyPeaks,
    Rule,
    apply_rule,
    average_hours,
    daily_peaks,
    find_usual_hour,
)
from dimension.traffic.coarse import Rows, choose_rows
from dimension.traffic.coarse_history import extend_history
from dimension.traffic.congestion import describe_refusals, offered_erlangs
from dimension.traffic.measurements import Traffic
from dimension.traffic.samples import DAY, HOUR, Samples, TooFewSamples, align_samples, format_time
from dimension.traffic.variation import BusyDays, predict_busy_days
from queues.arguments import Floats

_NOTABLE_DRIFT = 0.05  # a load this far from that of the last weeks gets a remark
_LAST_WEEKS = 28 * DAY  # these give the load of coarse rows that span over twice as long
_IDLE = 0.02  # of the load of a link's busy days
_LEAP = 5  # times the load, less than bits differ from bytes
_SHORT_WINDOW = 300
_NOTABLE_PEAKS = 1.25  # and so do short peaks of this many times the hour's


@dataclass(frozen=True, kw_only=True)
class LoadSummary(Traffic):
    """Traffic with its `load`, in the unit of its samples, and what the load rests on.

    `history` has the busy hour of each day of the whole series, in the same unit, and as offered
    load where circuits are given. The `peaks` are those of them that foretell its `busy_days`.
    `drift` is how far the last four weeks lie above the load, unless it `is_idle` by then.
    `hours` has the mean load in each hour of the day, unless the samples are too coarse for that.
    With `shares`, the load is not that of its `service`, but is divided among those named.
    """

    load: float
    history: DailyPeaks
    peaks: DailyPeaks
    busy_days: BusyDays | None = None
    drift: float = 0.0
    is_idle: bool = False
    bursts: BurstFit | None
    rule: str
    busy_hour: str | None
    hours: Floats | None = None
    days_used: str
    period: str
    shares: tuple[tuple[str, float], ...] = ()

    @property
    def services(self) -> dict[str, float]:
        """The share of the load that each service has."""
        return dict(self.shares) or {self.service: 1.0}

    @property
    def bits_per_unit(self) -> float:
        """The bit rate of one unit of its load, by the built-in services."""
        service = catalogue().get(self.service, catalogue()["voice"])
        if self.kind == "rate":
            return 1.0
        if isinstance(service, Stream):
            return float(service.rate) * (
                float(service.holding) if self.kind == "arrivals" else 1.0
            )
        return float(service.size)

    @property
    def bits(self) -> float:
        """Its load as a bit rate."""
        return self.bits_per_unit * self.load


def summarise_traffic(
    traffic: Traffic,
    rule: Rule,
    window: float,
    last: float | None,
    days: Collection[int] | None,
    bursts: bool,
    peak_to_mean: float | None = None,
) -> LoadSummary:
    """Summarise the `last` seconds of some traffic on these `days` of the week.

    `peak_to_mean` is the busy hour over a day's highest coarse mean, where nothing finer shows it.
    The busy days are left for `judge_days`.
    Raises TooFewSamples if they give no load, and ValueError if they belie an argument.
    """
    remarks, is_coarse = list(traffic.remarks), traffic.samples.step > HOUR
    if is_coarse:
        _refuse_fine_options(traffic.samples.step, rule, window, bursts)
        basis, factor, remark = choose_rows(traffic.coarse, peak_to_mean)
        whole = replace(basis.to_samples(), values=basis.values * factor)
        remarks.append(remark)
        if not last and np.ptp(whole.clocks) > 2 * _LAST_WEEKS:
            last = _LAST_WEEKS
            text = "the load is that of the last 4 weeks; {--last} sets another period"
            remarks.append(Note("last-weeks", text))
    elif traffic.samples.step > window:
        text = "has samples every {step}, too far apart to show the busiest {span}; drop {--window}"
        step, span = format_time(traffic.samples.step), format_time(window)
        raise ValueError(Note("window-too-short", text, step=step, span=span))
    else:
        whole = traffic.samples.within(window)
        basis = Rows("means", whole.step, whole.clocks, whole.values)
    samples = whole.select_days(last, days)
    peaks, usual = daily_peaks(samples, window), find_usual_hour(samples, window)
    every = whole.select_days(None, days)
    history = daily_peaks(every, window) if every.values.size > samples.values.size else peaks
    load = apply_rule(rule, samples, usual, peaks)
    if traffic.coarse:
        busy_at = None if is_coarse else usual.start + window / 2
        history, how = extend_history(history, basis, traffic.coarse, busy_at, days, peak_to_mean)
        remarks += how
    if window == HOUR and rule != "p95" and not bursts:
        remarks += _find_short_peaks(traffic, samples, peaks)
    if circuits := traffic.circuits:
        if peaks.loads.max(initial=0) > circuits * 1.02:
            text = "carries more than {circuits} circuits can; correct {--circuits}"
            raise ValueError(Note("too-few-circuits", text, circuits=circuits))
        carried, recover = load, cache(partial(offered_erlangs, circuits))
        peaks, history = (
            replace(each, loads=np.array(list(map(recover, each.loads.tolist()))))
            for each in (peaks, history)
        )
        load = float(peaks.loads.mean()) if rule == "daily-peak" else recover(load)
        remarks += describe_refusals(circuits, carried, load)
    drift = 0.0 if last or _find_idle_day(history) else _measure_drift(peaks)
    if abs(drift) >= _NOTABLE_DRIFT:
        gap = f"{abs(drift):.0%} {'above' if drift > 0 else 'below'}"
        remarks.append(Note("recent-drift", "the last 4 weeks are {gap} this load", gap=gap))
    arrivals = samples
    if bursts and traffic.records:
        arrivals = align_samples(traffic.records.arrivals).select_days(last, days)
    dates = samples.count_by_day()[0].size
    return LoadSummary(
        **vars(replace(traffic, remarks=tuple(remarks))),
        load=load,
        history=history,
        peaks=peaks,
        drift=drift,
        bursts=measure_bursts(traffic, arrivals) if bursts else None,
        rule=rule + f", busiest {format_time(window)}" * (window != HOUR),
        busy_hour=None if is_coarse else "{:02}:{:02}".format(*divmod(int(usual.start) // 60, 60)),
        hours=None if is_coarse else average_hours(samples),
        days_used=f"{peaks.days.size if rule == 'daily-peak' else dates} of {dates}",
        period=format_period(*(samples.clocks[[0, -1]] // DAY).astype("datetime64[D]").tolist()),
    )


def judge_days(summary: LoadSummary) -> LoadSummary:
    """The summary with the busy days that its peaks foretell, and with remarks on its days."""
    load, peaks, history = summary.load, summary.peaks, summary.history
    busy_days = predict_busy_days(peaks)
    remarks = list(busy_days.remarks if busy_days else ())
    if busy_days and busy_days.high < load:
        text = "the load is above the busy days to come, so its variation is 0"
        remarks.append(Note("no-variation", text))
    if idle := _find_idle_day(history):
        text = "it has carried next to nothing since {day}, so its load may be gone"
        remarks.append(Note("idle", text, day=idle))
    remarks += () if idle else _find_leap(peaks)
    remarks[:0] = summary.remarks
    return replace(summary, busy_days=busy_days, is_idle=bool(idle), remarks=tuple(remarks))


def split_directions(own: Sequence[LoadSummary]) -> Iterator[tuple[str, list[LoadSummary]]]:
    """Each direction of a link, and its summaries. A one-way link has only "in".

    A service that has no direction, as calls have none, loads both of a two-way link.
    """
    for way in ("in", "out")[: 1 + any(each.direction for each in own)]:
        if members := [each for each in own if each.direction in (way, "")]:
            yield way, members


def _find_idle_day(peaks: DailyPeaks) -> str | None:
    """The day from which a link has had next to no traffic, if that is over three weeks ago."""
    if not peaks.loads.any():
        return None
    last = peaks.days[peaks.loads > _IDLE * np.quantile(peaks.loads[peaks.loads > 0], 0.9)][-1]
    return str(np.datetime64(int(last) + 1, "D")) if peaks.days[-1] - last > 21 else None


def _find_leap(peaks: DailyPeaks) -> Iterator[Note]:
    """A remark if all the days from one on lie many times above those before it, or below."""
    days, loads = peaks.days[peaks.loads > 0], peaks.loads[peaks.loads > 0]
    for values, way in ((loads, "higher"), (1 / loads, "lower")):
        leaps = np.minimum.accumulate(values[::-1])[::-1][1:] / np.maximum.accumulate(values)[:-1]
        # Two days at an end may be a weekend.
        if (inner := leaps[2:-2]).size and inner.max() > _LEAP:
            text = (
                "from {day} it is at least {factor:,.0f} times {way}, so the load mixes unlike "
                "days; if its unit changed, read the parts apart, or else give {--last}"
            )
            day = str(np.datetime64(int(days[inner.argmax() + 3]), "D"))
            yield Note("leap", text, day=day, factor=math.floor(inner.max()), way=way)


def _measure_drift(peaks: DailyPeaks) -> float:
    """How far the peaks of the last 4 weeks lie above those of all days, as a share of these."""
    if not peaks.loads.any():
        return 0.0
    return float(peaks.loads[peaks.days > peaks.days[-1] - 28].mean() / peaks.loads.mean() - 1)


def _refuse_fine_options(step: float, rule: Rule, window: float, bursts: bool) -> None:
    """Raise TooFewSamples if an argument asks for what rows of this many seconds cannot show."""
    needs = {"rule": rule != "daily-peak", "window": window != HOUR, "bursts": bursts}
    wants = {"rule": f"the rule {rule}", "window": f"the busiest {format_time(window)}"}
    for name in filter(needs.get, needs):
        cause = f"has samples every {format_time(step)}, too far apart for {wants.get(name, name)}"
        fix = Note("needs-fine-samples", "drop {--" + name + "}, or export finer samples")
        raise TooFewSamples(cause, fix)


def _find_short_peaks(traffic: Traffic, samples: Samples, hourly: DailyPeaks) -> Iterator[Note]:
    """A remark if a day's busiest minutes stand above its hour by more than chance explains."""
    window = max(samples.step, _SHORT_WINDOW)
    # Between flows that were measured one by one, the short peaks are the plan's own queueing.
    if window > HOUR / 4 or (traffic.records and traffic.kind == "rate"):
        return
    try:
        short = daily_peaks(samples.within(window), window)
    except TooFewSamples:
        return
    _, here, there = np.intersect1d(short.days, hourly.days, return_indices=True)
    if not hourly.loads[there].any():
        return
    peak, hour = short.loads[here].mean(), hourly.loads[there].mean()
    variance = {"erlangs": hour, "arrivals": hour / window}.get(traffic.kind, 0.0)
    if peak > max(_NOTABLE_PEAKS * hour, hour + 2.5 * math.sqrt(variance)):
        text = (
            "a day's busiest {span} stand {excess:.0%} above its busiest hour; to size for such "
            "short peaks, give {--window:{typed}}"
        )
        span, excess = format_time(window), peak / hour - 1
        yield Note("short-peaks", text, span=span, excess=excess, typed=span.replace(" ", ""))
