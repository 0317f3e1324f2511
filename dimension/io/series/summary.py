"""What one service's samples in one direction of a link come to: load, busy days and growth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np

from dimension.io.series.options import Options
from dimension.io.series.reading import chosen_days
from dimension.plan.period import period
from dimension.traffic import busy_hour as rules
from dimension.traffic.congestion import MOST_BLOCKING, offered
from dimension.traffic.measurements import Traffic
from dimension.traffic.samples import DAY, EPOCH, HOUR, Samples, TooFew, time_text
from dimension.traffic.variation import Outlook, outlook

DRIFTED = 0.05  # a load this far from that of the last weeks gets a note

_SHORT_WINDOW = 300
_PEAKY = 1.25  # and so do short peaks of this many times the hour's


@dataclass(frozen=True)
class Summary:
    """The `load` of some `traffic`, in the unit of its samples, and what the load rests on.

    `drift` is how far the last four weeks lie above it. `traffic` holds all the remarks.
    """

    traffic: Traffic
    load: float
    outlook: Outlook | None
    growth: float | None
    drift: float
    busy_hour: str
    days_used: str
    period: str


def summarise(traffic: Traffic, options: Options) -> Summary:
    """Raises TooFew if the samples give no load, and ValueError if they belie an option."""
    window, whole = options.window, traffic.samples
    if whole.step > window:
        cause = f"too far apart to show the busiest {time_text(window)}"
        raise ValueError(f"has samples every {time_text(whole.step)}, {cause}; drop --window")
    whole = whole.within(window)
    samples = chosen_days(whole, options)
    peaks = rules.daily_peaks(samples, window)
    every = chosen_days(whole, replace(options, last=None)) if options.last else samples
    growth, step = rules.yearly_growth(rules.daily_peaks(every, window) if options.last else peaks)
    usual = rules.usual_hour(samples, window)
    load = rules.load_by(options.rule, samples, usual, peaks)
    hourly = window == HOUR and options.rule != "p95" and not options.bursts
    remarks = list(_short_peaks(traffic, samples, peaks) if hourly else ())
    if circuits := traffic.circuits:
        if peaks.loads.max(initial=0) > circuits * 1.02:
            raise ValueError(f"carries more than {circuits} circuits can; correct --circuits")
        carried, recover = load, partial(offered, circuits)
        peaks = replace(peaks, loads=np.array(list(map(recover, peaks.loads.tolist()))))
        load = float(peaks.loads.mean()) if options.rule == "daily-peak" else recover(load)
        remarks += _recovered(circuits, carried, load)
    ahead = outlook(peaks)
    remarks += ahead.remarks if ahead else ()
    if ahead and ahead.high < load:
        remarks.append("the load is above the busy days to come, so its variation is 0")
    if step:
        remarks.append(f"{step}, which is not counted as growth")
    if growth is not None and np.ptp(every.clocks) < 363 * DAY:
        remarks.append("growth from under a year may be seasonal")
    drift = 0.0 if options.last else rules.drift(peaks)
    if abs(drift) >= DRIFTED:
        remarks.append(f"the last 4 weeks are {off(drift)} this load")
    first, last = (EPOCH + timedelta(seconds=int(samples.clocks[at])) for at in (0, -1))
    days = np.unique(samples.clocks // DAY).size
    return Summary(
        replace(traffic, samples=samples, remarks=(*traffic.remarks, *remarks)),
        load,
        ahead,
        growth,
        drift,
        f"{EPOCH + timedelta(seconds=usual.start):%H:%M}",
        f"{peaks.days.size if options.rule == 'daily-peak' else days} of {days}",
        period(first.date(), last.date()),
    )


def off(drift: float) -> str:
    """A drift in words."""
    return f"{abs(drift):.0%} {'above' if drift > 0 else 'below'}"


def _short_peaks(traffic: Traffic, samples: Samples, hourly: rules.DailyPeaks) -> Iterator[str]:
    """A remark if a day's busiest minutes stand above its hour by more than chance explains."""
    window = max(samples.step, _SHORT_WINDOW)
    # Between flows that were measured one by one, the short peaks are the plan's own queueing.
    if window > HOUR / 4 or (traffic.records and not traffic.records.of_calls):
        return
    try:
        short = rules.daily_peaks(samples.within(window), window)
    except TooFew:
        return
    _, here, there = np.intersect1d(short.days, hourly.days, return_indices=True)
    if not hourly.loads[there].any():
        return
    peak, hour = short.loads[here].mean(), hourly.loads[there].mean()
    variance = {"erlangs": hour, "arrivals": hour / window}.get(traffic.kind, 0.0)
    if peak > max(_PEAKY * hour, hour + 2.5 * math.sqrt(variance)):
        span = time_text(window)
        yield (
            f"a day's busiest {span} stand {peak / hour - 1:.0%} above its busiest hour; to size "
            f"for such short peaks, give --window {span.replace(' ', '')}"
        )


def _recovered(circuits: int, carried: float, load: float) -> Iterator[str]:
    if load < 1.005 * carried:
        return
    fill = f"calls fill {circuits} circuits"
    about = "at least" if load > 0.98 * carried / (1 - MOST_BLOCKING) else "about"
    yield (
        f"{fill}, so some were refused: the load is what was offered, {about} {load:.3g} Erl, "
        f"of which {carried:.3g} were carried"
    )
