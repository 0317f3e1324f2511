"""Counters, which hold all the traffic since a device started, and the rates between readings."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dimension.traffic.samples import Intervals, Times, TooFew, usual_steps
from queues.arguments import Floats

WRAP = 2.0**32

_LONGEST_GAP = 1800  # seconds of missed polls over which the rate is still taken as even


def only_rises(values: Floats, named: bool = False) -> bool:
    """Whether values in order of time rise as a counter does, but for restarts.

    Less evidence will do where their title is that of a counter.
    """
    changes = np.diff(values)
    rises, falls = changes[changes > 0], int(np.count_nonzero(changes < 0))
    if named:
        return falls <= rises.size / 10
    if rises.size < max(10, changes.size / 5):
        return False
    # A ramp that starts again each day is a traffic profile.
    return falls <= rises.size / 100 or (falls <= rises.size / 10 and bool(np.ptp(rises) > 1e-6))


def wraps(values: Floats) -> bool:
    """Whether values in order of time run round and round the range of 32 bits."""
    changes = np.diff(values)
    falls = -changes[changes < 0]
    if not falls.size or not WRAP / 2 < values.max() < WRAP or (values % 1).any():
        return False
    # Readings all over the range, or a steady climb between falls of most of it.
    spread = np.histogram(values, 4, (0, WRAP))[0].min() > values.size / 8
    scattered = spread and values.size >= 50 and np.median(falls) > WRAP / 8
    return bool(scattered or (np.median(falls) > WRAP / 2 and np.mean(changes > 0) > 0.6))


def rates(times: Times, readings: Floats, step: float, narrow: bool) -> tuple[Intervals, list[str]]:
    """The amount a second between readings in order, and remarks. A `narrow` counter has 32 bits.

    A restart leaves a gap, as does a missed poll of a narrow counter.
    """
    # A poll that fails is often stored as 0.
    kept = (readings > 0) | (np.maximum.accumulate(readings) == 0)
    times, readings = times.at(kept), readings[kept]
    if readings.size < 2:
        raise TooFew("has a single reading of its counter")
    elapsed, amounts = np.diff(times.instants), np.diff(readings)
    fell = amounts < 0
    restarted = fell
    if narrow:
        amounts = amounts + WRAP * fell
        around = sliding_window_view(np.pad(amounts, 3), 7)[:, [0, 1, 2, 4, 5, 6]]
        usual = np.sort(around, axis=1)[:, -2]
        restarted = fell & (amounts > 1.5 * usual) & (readings[1:] <= 1.5 * usual)
    # One reading that is too low looks like a restart, and then like a burst.
    recovered = np.pad(restarted[:-1] & (readings[2:] >= readings[:-2]), (1, 0))
    longest = 1.5 * step if narrow else max(1.5 * step, _LONGEST_GAP)
    good = ~restarted & ~recovered & (elapsed > 0) & (elapsed <= longest)
    spans = np.maximum(np.round(usual_steps(elapsed) / step), 1) * step
    found = Intervals(
        times.at(np.flatnonzero(good)), spans[good], amounts[good] / elapsed[good], step
    )
    remarks = []
    if count := int(np.count_nonzero(restarted)):
        remarks.append(f"the counter restarts {count} time{'s' * (count > 1)}, which leaves a gap")
    return found, remarks
