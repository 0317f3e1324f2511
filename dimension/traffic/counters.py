"""SNMP-style counters: telling them from rates, and the rates between their readings."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dimension.notes import Note
from dimension.plan.units import format_quantity
from dimension.traffic.samples import HOUR, Intervals, Timestamps, TooFewSamples, merge_times
from dimension.traffic.steps import snap_gaps
from queues.arguments import Floats

WRAP_32 = 2.0**32
NEXT_TO_IDLE = 1e5  # b/s, below which rounding may well be all of a load

_LONGEST_GAP = 1800  # seconds of missed polls over which the rate is still taken as even
_SLOWEST_POLL = 900  # seconds


def only_rises(values: Floats, named: bool = False) -> bool:
    """Whether values in order of time rise as a counter does, but for restarts.

    Less evidence will do where their title is that of a counter.
    """
    changes = np.diff(values)
    rises, falls = changes[changes > 0], int(np.count_nonzero(changes < 0))
    if named:
        return falls <= rises.size / 10
    is_slight = rises.size and rises.sum() < values[0] / 1000
    if not falls and (rises.size >= max(10, changes.size / 20) or is_slight):
        return True  # a standby port's, or one that was rounded
    if rises.size < max(10, changes.size / 5):
        return False
    # A ramp that starts again each day is a traffic profile.
    return falls <= rises.size / 100 or (falls <= rises.size / 10 and bool(np.ptp(rises) > 1e-6))


def stands_still(values: Floats) -> bool:
    """Whether values in order of time seldom change, and fall only as a counter's restart does."""
    changes = np.diff(values)
    falls = changes < 0
    is_restart = values[1:][falls] < values[:-1][falls] / 100
    return bool(
        np.count_nonzero(changes) <= changes.size / 2 and is_restart.all() and falls.sum() <= 3
    )


def wraps_at_32_bits(values: Floats) -> bool:
    """Whether values in order of time run round and round the range of 32 bits."""
    changes = np.diff(values)
    falls = -changes[changes < 0]
    if not falls.size or not WRAP_32 / 2 < values.max() < WRAP_32 or (values % 1).any():
        return False
    # Readings all over the range, or a steady climb between falls of most of it.
    spread = np.histogram(values, 4, (0, WRAP_32))[0].min() > values.size / 8
    scattered = spread and values.size >= 50 and np.median(falls) > WRAP_32 / 8
    return bool(scattered or (np.median(falls) > WRAP_32 / 2 and np.mean(changes > 0) > 0.6))


def recover_polls(
    times: Timestamps, readings: Floats, step: float
) -> tuple[Timestamps, Floats, float]:
    """A counter's times, readings and step at its polls, where it was queried at a finer step.

    A query gives the last poll again at each step. Polls keep their period and their phase, which
    are found from the steps in which the counter moves.
    """
    instants, width = times.instants, int(step)
    moved = np.flatnonzero(readings[1:] != readings[:-1]) + 1
    if not 12 <= moved.size < 0.97 * readings.size or width < 1 or (np.diff(instants) < 0).any():
        return times, readings, step
    gaps = np.diff(instants[moved])
    usual = gaps[np.abs(gaps - np.quantile(gaps, 0.5, method="lower")) <= width]
    if not 1.05 * width <= (mean := round(usual.mean())) <= _SLOWEST_POLL:
        return times, readings, step
    for period in sorted(range(max(mean - 5, width + 1), mean + 6), key=lambda p: abs(p - mean)):
        counts = np.bincount(instants[moved] % period, minlength=period)
        explained = np.convolve(np.tile(counts, 2), np.ones(width), "valid")[:period]
        # By chance, a share width / period of the moves would follow a poll within a step.
        if 1 - explained.max() / moved.size < 0.05 * (1 - width / period):
            polls = merge_times(instants - (instants - explained.argmax()) % period)
            rows = instants.searchsorted(polls)
            seen = instants[rows] - polls < width
            rows = rows[seen]
            return Timestamps(polls[seen], times.offsets[rows]), readings[rows], float(period)
    if usual.min() > width and usual.size > 0.9 * gaps.size:  # the phase changed on the way
        return times.at(moved), readings[moved], float(np.median(snap_gaps(usual)))
    return times, readings, step


def counter_rates(
    times: Timestamps, readings: Floats, step: float, narrow: bool
) -> tuple[Intervals, list[Note]]:
    """The amount a second between readings in order, and remarks. A `narrow` counter has 32 bits.

    A restart leaves a gap, as does a missed poll of a narrow counter.
    """
    # A poll that fails is often stored as 0.
    kept = (readings > 0) | (np.maximum.accumulate(readings) == 0)
    # Polls may come faster than their stamps tell, as where a spreadsheet has dropped the seconds.
    kept[1:] &= (np.diff(times.instants) != 0) | (np.diff(readings) < 0)
    kept[kept] = ~_find_stale(readings[kept])
    times, readings = times.at(kept), readings[kept]
    if readings.size < 2:
        raise TooFewSamples("has a single reading of its counter")
    elapsed, amounts = np.diff(times.instants), np.diff(readings)
    fell = amounts < 0
    restarted = fell
    if narrow:
        amounts = amounts + WRAP_32 * fell
        around = sliding_window_view(np.pad(amounts, 3), 7)[:, [0, 1, 2, 4, 5, 6]]
        usual = np.sort(around, axis=1)[:, -2]
        restarted = fell & (amounts > 1.5 * usual) & (readings[1:] <= 1.5 * usual)
    # One reading that is too low looks like a restart, and then like a burst.
    recovered = np.pad(restarted[:-1] & (readings[2:] >= readings[:-2]), (1, 0))
    longest = 1.5 * step if narrow else max(1.5 * step, _LONGEST_GAP)
    good = ~restarted & ~recovered & (elapsed > 0) & (elapsed <= longest)
    spans = np.maximum(np.round(snap_gaps(elapsed) / step), 1) * step
    found = Intervals(
        times.at(np.flatnonzero(good)), spans[good], amounts[good] / elapsed[good], step
    )
    count = int(np.count_nonzero(restarted))
    text = "the counter restarts {count} time{s}, which leaves a gap"
    return found, [Note("counter-restarts", text, count=count, s="s" * (count > 1))] * bool(count)


def _find_stale(readings: Floats) -> np.typing.NDArray[np.bool_]:
    """The readings that a poller only repeated: a busy counter stands still, then catches up."""
    rises, stale = np.diff(readings), np.zeros(readings.size, bool)
    moves = np.flatnonzero(rises)
    if moves.size < 0.8 * rises.size:
        return stale
    for at in np.flatnonzero(np.diff(moves[:-1]) > 1):
        before, catch_up, after = moves[at : at + 3]
        if rises[catch_up] > 1.5 * min(rises[before], rises[after]) > 0:
            stale[before + 2 : catch_up + 1] = True
    return stale


def warn_of_rounding(times: Timestamps, bits: Floats) -> list[Note]:
    """The remark on a counter that moves only in steps too large to show an hour's load."""
    changes, elapsed = np.diff(bits), max(np.ptp(times.instants), 1)
    if not 0 < (rises := changes[changes > 0]).size < 0.75 * changes.size:
        return []
    steps, doubt = rises / rises.min(), rises.min() / HOUR
    if doubt < max(0.05 * rises.sum() / elapsed, NEXT_TO_IDLE) or np.ptp((steps + 0.5) % 1) > 1e-3:
        return []
    text = "its counter seems rounded, so a load may be {doubt} off; export its plain readings"
    return [Note("rounded-counter", text, doubt=format_quantity(float(doubt), "rate", 2))]


def warn_of_lost_wraps(most: float) -> Note:
    """The remark on a 32-bit counter that cannot show more than this bit rate."""
    text = (
        "above {most} its 32-bit counter wraps more than once in a step, which it may have done, "
        "so the load may be far too low; export ifHCInOctets and ifHCOutOctets"
    )
    return Note("lost-wraps", text, most=format_quantity(most, "rate", 3))
