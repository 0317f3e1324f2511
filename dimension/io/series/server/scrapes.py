"""Preparing a server's series to be read as polls: scrapes keep a pace and a phase of their own."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from dimension.io.series.channels import ChannelSet, Track
from dimension.io.series.server.queries import LOOKBACK
from dimension.traffic.samples import HOUR
from dimension.traffic.steps import find_steps
from queues.arguments import Floats


def drop_echoes(pairs: Floats, asked: range) -> Floats:
    """Times and values, less the repeats of a last scrape that the server gives before a gap."""
    times, values = pairs.T
    gaps = np.diff(times, prepend=-np.inf, append=asked[-1] + asked.step) > asked.step
    lasts = np.append(np.flatnonzero(gaps[1:]), times.size - 1)
    last = lasts[lasts.searchsorted(np.arange(times.size))]
    repeats = ~gaps[:-1] & (values == np.roll(values, 1)) & (values == values[last])
    kept: Floats = pairs[~(repeats & gaps[last + 1] & (times[last] - times < LOOKBACK))]
    return kept


def split_by_pace(source: ChannelSet, step: int) -> ChannelSet:
    """The channels, with the times of slower scrapes set apart as exports that follow.

    A counter is read at one step, so hourly history before live scrapes would else be a gap.
    """
    speeds = [each for each in source.channels if each.title.role == "speed"]
    parts = defaultdict(list)
    for channel in (each for each in source.channels if each.title.role != "speed"):
        for at, track in enumerate(_split_track(channel.read(), step)):
            parts[at].append(replace(channel, read=partial(replace, track)))
    first, *others = (replace(source, channels=[*each, *speeds]) for each in parts.values())
    return replace(first, following=others)


def _split_track(track: Track, step: int) -> Iterator[Track]:
    """The rows scraped at least once a step, those up to half-hourly, and the slower ones."""
    if np.unique(track.times.instants).size < 2:
        yield track
        return
    spans = find_steps(track.times.instants, None)[1]
    paces = np.digitize(spans, [1.25 * step, max(1.25 * step, HOUR / 2)], right=True)
    for pace in np.unique(paces):
        rows = paces == pace
        rows[1:] |= paces[:-1] == pace  # the reading that ends the last interval
        part = replace(track, times=track.times.at(rows), values=track.values[rows])
        yield part if pace else _fit_to_steps(part, step)


def _fit_to_steps(track: Track, step: int) -> Track:
    """The track moved as a whole to the nearest steps, which changes no rate.

    Where the time between scrapes does not divide the step, the rows come unevenly, and the track
    is told its step.
    """
    instants = track.times.instants
    shift = round(np.angle(np.exp(2j * np.pi * (instants % step) / step).sum()) / 2 / np.pi * step)
    is_uneven = np.count_nonzero(np.diff(instants) < 0.95 * step) > instants.size / 20
    spans = np.full(instants.size, float(step)) if is_uneven else None
    return replace(track, times=replace(track.times, instants=instants - shift), spans=spans)
