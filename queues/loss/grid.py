"""A grid of occupancies, and the moves on it of calls whose rates need not be its steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from queues.arguments import Floats
from queues.chains.resolvent import Resolvent
from queues.integers import SLACK, common_unit, fitting

#: The most steps that the widest call spans where the grid is even, which bounds the band.
_MOST_STEPS = 24
#: Where rates differ, a step is at most this share of the distance to the limit of admission.
_GRADING = 0.25


@dataclass(frozen=True)
class Grid:
    """Rising occupancies. They are multiples of `unit`, as every rate is; or `unit` is 0."""

    values: Floats
    unit: float

    def admitted(self, most: float) -> Floats:
        """The share of each value's cell in which the occupancy is at most this."""
        if self.unit:
            most = (math.floor(most / self.unit + 1e-9) + 0.5) * self.unit
        middles = (self.values[1:] + self.values[:-1]) / 2
        edges = np.concatenate([2 * self.values[:1] - middles[0], middles])
        edges = np.append(edges, 2 * self.values[-1] - middles[-1])
        return np.asarray(np.clip((most - edges[:-1]) / np.diff(edges), 0.0, 1.0).round(9))


def graded_grid(
    rates: Sequence[float], limits: Sequence[float], low: float, high: float, points: int
) -> Grid:
    """About `points` occupancies from `low` to `high`, and more just around each of the limits."""
    narrowest, widest = min(rates), max(rates)
    fine = unit = common_unit(rates)
    if unit < min(narrowest, widest / _MOST_STEPS):
        fine, unit = narrowest / math.ceil(8 * narrowest / widest), 0.0
    top = fitting(high, unit) * unit if unit else high - fine / 2
    depth = max(min(math.ceil((top - low) / fine), fitting(top + top * SLACK, fine)), 1)
    coarse = max(1, round(max(depth / points, widest / fine / _MOST_STEPS)))
    # The grid stays even wherever a call is refused, if the band allows that.
    even = widest / fine if widest / fine <= _MOST_STEPS else 0.0
    grading = min(_GRADING / 3, 100 / points) if even else _GRADING
    marks = sorted({max((top - limit) / fine, 0.0) for limit in limits if limit <= high} or {-1e18})
    steps = [0]
    while steps[-1] < min(depth, marks[-1] + even + coarse / grading):
        distance = min(abs(steps[-1] - mark) for mark in marks) - even
        steps.append(steps[-1] + min(max(int(grading * distance), 1), coarse))
    below = np.append(steps[:-1], np.arange(steps[-1], depth + coarse, coarse))
    return Grid(np.maximum(top - fine * below[::-1], 0.0), unit)


class Walk:
    """Chains on [occupancy, phase], in which calls of these rates begin and end.

    A move that ends between two occupancies is split between them, which keeps its mean. The
    variance that this adds is taken off again, as far as it can be: by thinning the beginnings and
    the ends of a wide call alike, and then the moves to the next occupancies.
    """

    def __init__(self, values: Floats, rates: Floats, switching: Floats) -> None:
        count, phases = len(values), len(switching)
        ends = np.clip(values + np.concatenate([rates, -rates])[:, None], values[0], values[-1])
        lower = np.minimum(values.searchsorted(ends, "right") - 1, count - 2)
        gaps = np.diff(values)
        upper_share = ((ends - values[lower]) / gaps[lower]).round(9)
        self._added = (upper_share * (1 - upper_share) * gaps[lower] ** 2)[..., None]
        inside = np.split((ends > values[0]) & (ends < values[-1]), 2)
        wide = inside[0] & inside[1] & (rates[:, None] > np.append(gaps, gaps[-1]))
        self._wide, self._squares = wide[..., None], 2 * rates[:, None, None] ** 2
        self._shares = np.stack([1 - upper_share, upper_share])[..., None]
        steps = np.stack([lower, lower + 1]) - np.arange(count)
        self._rises, self._falls = (self._shares * (steps == step)[..., None] for step in (1, -1))
        self._above, self._below = np.append(gaps, 1.0)[:, None], np.append(1.0, gaps)[:, None]
        self._shares = self._shares * (abs(steps) > 1)[..., None]

        states = np.arange(count * phases).reshape(count, phases)
        self._far = np.flatnonzero(np.broadcast_to(self._shares, (*steps.shape, phases)))
        far_ends = (states + phases * steps[..., None]).ravel()[self._far]
        start, end = np.nonzero(switching)
        self._switching = np.tile(switching[start, end], count)
        starts = [self._far % states.size, states[:-1], states[1:], states[:, start], states]
        finishes = [far_ends, states[1:], states[:-1], states[:, end], states]
        self._starts, self._ends = (np.concatenate(each, axis=None) for each in (starts, finishes))
        self._shape = states.shape

    def chain(self, beginning: Floats, ending: Floats) -> tuple[Floats, Resolvent]:
        """The stationary weights and the resolvent, for rates [call, occupancy, phase]."""
        up, down = np.split(self._added, 2)
        added, each = up * beginning + down * ending, self._squares + up + down
        thinned = self._wide * np.minimum(added / each, np.minimum(beginning, ending) / 2)
        moves = np.concatenate([beginning - thinned, ending - thinned])
        rises, falls = ((shares * moves).sum(axis=(0, 1)) for shares in (self._rises, self._falls))
        spare = np.minimum(rises * self._above, falls * self._below) * (1 - 1e-6)
        spare = np.minimum(
            spare, (added - thinned * each).sum(axis=0) / (self._above + self._below)
        )
        rises, falls = rises - spare / self._above, falls - spare / self._below
        far = (self._shares * moves).ravel()[self._far]
        entries = np.concatenate([far, rises[:-1], falls[1:], self._switching], axis=None)
        size = math.prod(self._shape)
        leaving = np.bincount(self._starts[:-size], entries, size)
        moves = np.append(entries, -leaving)
        resolvent = Resolvent(sparse.csr_array((moves, (self._starts, self._ends)), (size, size)))
        return resolvent.stationary(1e-14, 30)[0].reshape(self._shape), resolvent
