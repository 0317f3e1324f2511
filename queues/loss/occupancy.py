"""The capacity that calls of several rates occupy, whether or not the rates share a unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.integers import SLACK
from queues.long_run import compiled_as
from queues.loss.parts import Parts
from queues.loss.poisson import Atoms, Population, rate_atoms, sum_atoms, tilt

_NO_CALLS = Atoms(np.zeros(1), np.zeros(1))


@dataclass(frozen=True)
class Strip:
    """The occupancies in a range, in order, with their weights and the weight of all lower ones.

    They come in rows of `columns`, each one `period` above the last.
    """

    values: Floats
    cumulative: Floats
    below: float
    spread: float
    period: float
    columns: int

    def _weight(self, capacities: Floats, slack: Floats) -> Floats:
        """The weight of this strip's occupancies that fit in each capacity."""
        if not self.spread:
            return self.cumulative[self.values.searchsorted(capacities + slack, "right")]
        starts = self.values - self.spread / 2
        cell = np.maximum(starts.searchsorted(capacities, "right") - 1, 0)
        part = np.clip((capacities - starts[cell]) / self.spread, 0, 1)
        return np.asarray(self.cumulative[cell] + part * np.diff(self.cumulative)[cell])

    def blocking(self, rates: Sequence[float], capacities: Floats) -> Floats:
        """The share of calls of each of these rates (rows) that each capacity refuses."""
        left = capacities - np.array([0.0, *rates])[:, None]
        slack = capacities * SLACK
        weights = self._weight(left, slack)
        full, total = np.maximum(weights[0] - weights[1:], 0.0), self.below + weights[0]
        possible = (left[1:] >= -slack) & (total > 0)
        return np.asarray(np.divide(full, total, out=np.ones(full.shape), where=possible))

    @compiled_as("strip:least")
    def least(self, limits: Mapping[float, float], low: float, high: float, /) -> float | None:
        """The least capacity from `low`, below `high`, at which each rate meets its limit.

        Blocking falls only where an occupancy gains room for a call, so just those are tried.
        """
        start, end = self.values.searchsorted([low, high * (1 - SLACK)])
        tried = self.values[start:end]
        if not self.spread and start >= self.columns and self.period in limits:
            # The occupancy one widest call lower is one row back, which rules most out at once.
            fits = self.cumulative[start + 1 : end + 1]
            full = fits - self.cumulative[start + 1 - self.columns : end + 1 - self.columns]
            tried = tried[full <= limits[self.period] * (1 + 1e-9) * (self.below + fits)]
        tried, most = np.concatenate([[low], tried]), np.array([*limits.values()])[:, None]
        for some in (tried[:8], tried[8:]):
            if len(passing := some[(self.blocking([*limits], some) <= most).all(axis=0)]):
                return float(passing[0])
        return None


class Occupancy:
    """The occupancy with no limit, for capacities close to `near`.

    Admitting whatever fits cuts this distribution off at the capacity and changes nothing else.
    It is held as two independent parts: the widest calls, counted exactly, and the sum of the
    rest. Once the rest are ordered by their remainder modulo the widest rate, the occupancies of
    each period of that rate come out in order, at a cost that no common unit enters. Two rates
    are therefore exact at any load; more are while the rest take at most `most` atoms.

    `rates` must be distinct and ascending, and each have `erlangs` or one of the `populations`.
    """

    def __init__(
        self,
        erlangs: Sequence[float],
        rates: Sequence[float],
        near: float,
        most: int,
        populations: Sequence[Population] = (),
    ) -> None:
        self.period = rates[-1]
        slope = tilt(erlangs, rates, near, populations)
        pairs = list(zip(erlangs, rates, strict=True))
        self._mean = sum(a * r for a, r in pairs)
        variance = sum(a * r * r * math.exp(slope * r) for a, r in pairs)
        for own in populations:
            self._mean += own.count * own.rate * own.busy(0)
            variance += own.count * own.rate**2 * own.busy(slope) * (1 - own.busy(slope))
        self._near, self._deviation = min(near, self._mean), math.sqrt(variance)
        *narrow, wide = (
            rate_atoms(r, a, [p for p in populations if p.rate == r], slope, 1.5 * self.period)
            for a, r in pairs
        )
        rest = sum_atoms(narrow, rates[:-1], slope, self.period, most) if narrow else _NO_CALLS
        self.spread = rest.spread
        self._parts = Parts(wide, rest, self.period, slope)

    def covers(self, capacity: float) -> bool:
        """Whether the values kept are the ones that matter at this capacity."""
        return abs(min(capacity, self._mean) - self._near) <= 1.5 * self._deviation

    def strip(self, low: float, high: float) -> Strip:
        """The occupancies that decide blocking at capacities from `low` up to, not at, `high`."""
        first = math.floor((low * (1 + SLACK) - self.spread) / self.period) - 1
        last = max(math.floor((high * (1 - SLACK) + self.spread) / self.period), first + 1)
        offsets, parts = self._parts.offsets, self._parts
        kept = offsets.searchsorted(high * (1 + SLACK) + self.spread - last * self.period)
        cumulative, below = parts.weigh_periods(first, last, max(int(kept), 1))
        if len(parts.distinct) < len(offsets):
            offsets = offsets[parts.distinct]
        values = (np.arange(first, last + 1.0)[:, None] * self.period + offsets).ravel()
        return Strip(values, cumulative, below, self.spread, self.period, len(offsets))

    def blocking(self, rates: Sequence[float], capacity: float) -> list[float]:
        """The share of calls of each of these rates that a capacity refuses."""
        if self.spread:
            strip = self.strip(capacity, capacity)
            return [float(share) for share in strip.blocking(rates, np.array([capacity]))[:, 0]]
        return self._parts.blocking(rates, capacity)

    def distribution(self, capacity: float) -> tuple[Floats, Floats]:
        """The values and probabilities under this capacity, in cells that keep the mean."""
        cells = min(64, math.ceil(16 * self.period / max(self._deviation, 1e-300)))
        return self._parts.in_cells(capacity, cells)
