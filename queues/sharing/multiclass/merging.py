"""Treat similar services as one, so that a chain needs few dimensions."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from queues.sharing.multiclass.model import Service, SharedLink

#: A mismatch of calls that costs less accuracy than another dimension would.
_SLIGHT = 0.004


def merged(link: SharedLink, members: Sequence[int]) -> Service:
    """One service with the members' load, the variance of their total rate and that of their work.

    Its weight gives the same work present at any level that holds them all below their peaks.
    """
    chosen = list(members)
    loads = link.loads[chosen]
    shares = loads / loads.sum() if loads.any() else np.full(len(chosen), 1 / len(chosen))
    size = float(shares @ link.sizes[chosen])
    return Service(
        arrival_rate=float(loads.sum()) / size,
        size=size,
        peak_rate=float(shares @ link.peaks[chosen]),
        min_rate=float(shares @ link.floors[chosen]),
        reserve=min(link.services[k].reserve for k in chosen),
        weight=size / float(shares @ (link.sizes / link.weights)[chosen]),
        stream=bool(link.streams[chosen[0]]),
    )


def mismatch(link: SharedLink, members: Sequence[int]) -> float:
    """How unlike the members are, weighted by their part in the link's load. 0 if merging is exact.

    Services differ in the level at which they are first slowed, in how quickly their counts
    move, and in their promises.
    """
    chosen = list(members)
    shares = link.loads[chosen] / link.loads.sum()
    peaks, weights = link.peaks[chosen], link.weights[chosen]
    promises = link.floors[chosen] / weights
    traits = np.array(
        [
            np.log(peaks / weights),
            0.5 * np.log(link.sizes[chosen] / weights),
            0.5 * np.log(weights),
            0.5 * np.log(promises + 0.02 * (promises.max() or 1.0)),
        ]
    )
    spread = (traits - (traits @ shares / shares.sum())[:, None]) ** 2
    return float(spread.sum(axis=0) @ (shares * np.sqrt(peaks / link.capacity)))


def grouped(link: SharedLink, most: int, *, calls_as_one: bool) -> list[list[int]]:
    """The services that are ever present, in at most `most` groups (Ward's method).

    Calls never share a group with flows, and come first. Services are also merged where that
    loses nothing, and calls where it loses little.
    """
    present = link.most > 0
    calls = np.flatnonzero(present & link.streams).tolist()
    groups = [calls] if calls and calls_as_one else [[k] for k in calls]
    groups += [[k] for k in np.flatnonzero(present & ~link.streams).tolist()]

    @cache
    def cost(*members: int) -> float:
        return mismatch(link, members)

    def rise(first: list[int], second: list[int]) -> float:
        free = _SLIGHT if link.streams[first[0]] else 1e-12
        return cost(*first, *second) - cost(*first) - cost(*second) - free

    while options := [
        (rise(first, second), first, second)
        for first, second in itertools.combinations(groups, 2)
        if link.streams[first[0]] == link.streams[second[0]]
    ]:
        least, first, second = min(options)
        if len(groups) <= most and least > 0:
            break
        groups = [group for group in groups if group not in (first, second)] + [first + second]
    return sorted(groups, key=lambda group: not link.streams[group[0]])
