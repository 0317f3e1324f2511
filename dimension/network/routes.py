"""Sums along equal-cost paths, without listing the paths.

A *place* is a node together with a destination, numbered ``destination * nodes + node``. The hops
out of a place split its traffic evenly, and lead to places at a lower level, so one sweep over the
levels covers every path. Values have a row for each place or arc, and a column for each service.
"""

from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from queues.arguments import Floats

Indices: TypeAlias = NDArray[np.intp]


class Hops(NamedTuple):
    """Hop i takes `arc[i]` from place `start[i]`, as one of its `ways[i]`, to place `end[i]`.

    `level[i]` is the most hops from that start to its destination.
    """

    arc: Indices
    start: Indices
    end: Indices
    ways: Indices
    level: Indices


class Routes:
    """The shortest paths of a network in one state of repair."""

    def __init__(self, hops: Hops, place_count: int, arc_count: int) -> None:
        self._arc_count = arc_count
        order = np.argsort(hops.level, kind="stable")
        columns, ends = [column[order] for column in hops], np.bincount(hops.level).cumsum()
        self._levels = [Hops(*(c[first:last] for c in columns)) for first, last in pairwise(ends)]
        #: Whether a path leads on from each place.
        self.open = np.bincount(hops.start, minlength=place_count) > 0

    def carry(self, offered: Floats, blocking: Floats | None = None) -> Floats:
        """The load on each arc from what is `offered` at each place.

        With `blocking` by arc it is the reduced load: what no other arc of its path refuses.
        """
        loads = np.zeros((self._arc_count, offered.shape[1]))
        lost = np.zeros_like(offered) if blocking is None else self.lost(blocking)
        passing = np.ones_like(loads) if blocking is None else 1 - blocking
        arriving = offered.copy()
        for hops in reversed(self._levels):
            sent = arriving[hops.start] / hops.ways[:, None]
            np.add.at(loads, hops.arc, sent * (1 - lost[hops.end]))
            np.add.at(arriving, hops.end, sent * passing[hops.arc])
        return loads

    def lost(self, blocking: Floats) -> Floats:
        """The chance, from each place, that some arc on the way refuses."""
        lost = self._zeros_by_place(blocking)
        for hops in self._levels:
            here = blocking[hops.arc]
            np.add.at(lost, hops.start, (here + (1 - here) * lost[hops.end]) / hops.ways[:, None])
        return np.minimum(lost, 1.0)

    def mean_sum(self, values: Floats) -> Floats:
        """The sum of the arcs' values from each place, averaged over its traffic."""
        total = self._zeros_by_place(values)
        for hops in self._levels:
            np.add.at(total, hops.start, (values[hops.arc] + total[hops.end]) / hops.ways[:, None])
        return total

    def largest_sum(self, values: Floats) -> Floats:
        """The sum of the arcs' values from each place, on the path where it is largest."""
        total = self._zeros_by_place(values)
        for hops in self._levels:
            np.maximum.at(total, hops.start, values[hops.arc] + total[hops.end])
        return total

    def largest(self, values: Floats) -> Floats:
        """The largest value of any arc on the way from each place, and at least 0."""
        most = self._zeros_by_place(values)
        for hops in self._levels:
            np.maximum.at(most, hops.start, np.maximum(values[hops.arc], most[hops.end]))
        return most

    def largest_path(self, values: Floats, totals: Floats, place: int) -> list[int]:
        """The arcs of that path from one place. `totals` is the `largest_sum` of these values."""
        arcs = []
        for hops in reversed(self._levels):
            if len(leaving := np.flatnonzero(hops.start == place)):
                best = leaving[np.argmax(values[hops.arc[leaving]] + totals[hops.end[leaving]])]
                arcs.append(int(hops.arc[best]))
                place = hops.end[best]
        return arcs

    def _zeros_by_place(self, values: Floats) -> Floats:
        return np.zeros((len(self.open), values.shape[1]))
