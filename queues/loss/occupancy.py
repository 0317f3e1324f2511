"""The capacity that calls of several rates occupy, whether or not the rates share a unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.integers import SLACK
from queues.loss.poisson import Atoms, Population, add, convolve, normalised, rate_atoms, tilt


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

    def least(self, limits: Mapping[float, float], low: float, high: float) -> float | None:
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
        self.slope = slope = tilt(erlangs, rates, near, populations)
        pairs = list(zip(erlangs, rates, strict=True))
        self._mean = sum(a * r for a, r in pairs)
        variance = sum(a * r * r * math.exp(slope * r) for a, r in pairs)
        for own in populations:
            self._mean += own.count * own.rate * own.busy(0)
            variance += own.count * own.rate**2 * own.busy(slope) * (1 - own.busy(slope))
        self._near, self._deviation = min(near, self._mean), math.sqrt(variance)
        *narrow, self._wide = (
            rate_atoms(r, a, [p for p in populations if p.rate == r], slope, 1.5 * self.period)
            for a, r in pairs
        )
        nothing = Atoms(np.zeros(1), np.zeros(1))
        rest = add(narrow, rates[:-1], self.slope, self.period, most) if narrow else nothing
        self.spread = rest.spread

        periods = np.floor(rest.values * (1 + SLACK) / self.period)
        offsets = np.maximum(rest.values - periods * self.period, 0.0)
        order = offsets.argsort()
        self._rest = Atoms(rest.values[order], rest.logs[order])
        self._offsets = offsets[order]
        apart = self._offsets[1:] - self._offsets[:-1] > SLACK * rest.values.max()
        self._distinct = np.concatenate([[True], apart]).nonzero()[0]
        # Index 0 of the padded tables is "too few wide calls", and the last is "too many".
        first = round(self._wide.values[0] / self.period)
        self._index = (1 - first - periods[order]).astype(np.int64)
        at_most = np.logaddexp.accumulate(self._wide.logs)
        self._exactly = np.concatenate([[-math.inf], self._wide.logs, [-math.inf]])
        self._at_most = np.concatenate([[-math.inf], at_most, at_most[-1:]])

    def covers(self, capacity: float) -> bool:
        """Whether the values kept are the ones that matter at this capacity."""
        return abs(min(capacity, self._mean) - self._near) <= 1.5 * self._deviation

    def strip(self, low: float, high: float) -> Strip:
        """The occupancies that decide blocking at capacities from `low` up to, not at, `high`."""
        first = math.floor((low * (1 + SLACK) - self.spread) / self.period) - 1
        last = max(math.floor((high * (1 - SLACK) + self.spread) / self.period), first + 1)
        rows = np.arange(first, last + 1)[:, None]
        logs = self._rest.logs + self._exactly.take(self._index + rows, mode="clip")
        beyond = self._offsets.searchsorted(high * (1 + SLACK) + self.spread - last * self.period)
        logs[-1, max(beyond, 1) :] = -math.inf
        lower = self._rest.logs + self._at_most.take(self._index + (first - 1), mode="clip")
        scale = max(logs.max(), lower.max(), -1e300)
        weights, offsets = np.exp(logs - scale), self._offsets
        if len(self._distinct) < len(offsets):
            weights = np.add.reduceat(weights, self._distinct, axis=1)
            offsets = offsets[self._distinct]
        cumulative = np.zeros(weights.size + 1)
        weights.cumsum(out=cumulative[1:])
        values, below = (rows * self.period + offsets).ravel(), float(np.exp(lower - scale).sum())
        return Strip(values, cumulative, below, self.spread, self.period, len(offsets))

    def blocking(self, rates: Sequence[float], capacity: float) -> list[float]:
        """The share of calls of each of these rates that a capacity refuses."""
        if self.spread:
            strip = self.strip(capacity, capacity)
            return [float(share) for share in strip.blocking(rates, np.array([capacity]))[:, 0]]
        # Each atom of the rest is taken with as many wide calls as fit, and leaves some `free`.
        most = capacity * (1 + SLACK)
        row, remainder = divmod(most, self.period)
        behind = self._offsets > remainder
        index = self._index + int(row) - behind
        free = remainder - self._offsets + self.period * behind
        fullest = self._rest.logs + self._exactly.take(index, mode="clip")
        every = self._rest.logs + self._at_most.take(index, mode="clip")
        if (scale := every.max()) == -math.inf:
            return [1.0] * len(rates)
        weights, total = np.exp(fullest - scale), float(np.exp(every - scale).sum())
        refused = (float(weights.dot(free < rate)) if rate <= most else total for rate in rates)
        return [min(weight / total, 1.0) for weight in refused]

    def distribution(self, capacity: float) -> tuple[Floats, Floats]:
        """The values and probabilities under this capacity, in cells that keep the mean."""
        cells = min(64, math.ceil(16 * self.period / max(self._deviation, 1e-300)))
        width = self.period / cells
        # Cell j holds the occupancies in (capacity - (j + 1) width, capacity - j width].
        room = (capacity * (1 + SLACK) - self._wide.values[-1] - self._rest.values) / width
        cell = np.floor(room)
        first = int(cell.min())
        rest = normalised(Atoms(cell * -width, self._rest.logs), self.slope)
        index = cell.astype(np.int64) - first
        wide = np.zeros((len(self._wide.values) - 1) * cells + 1)
        wide[::cells] = normalised(self._wide, self.slope)[::-1]
        fitting = slice(max(-first, 0), None)
        mass, depth = (
            convolve(wide, np.asarray(np.bincount(index, part), float))[fitting]
            for part in (rest, rest * (room - cell))
        )
        weights = mass
        if self.slope:
            with np.errstate(divide="ignore"):
                tilted = Atoms(np.arange(len(mass), dtype=float) * width, np.log(mass))
            weights = normalised(tilted, self.slope)
        weights = weights / weights.sum()
        held = (weights > 1e-16).nonzero()[0][::-1]
        below = held + max(first, 0) + np.minimum(depth[held] / mass[held], 1)
        values = capacity * (1 + SLACK) - width * below
        return np.minimum(np.maximum(values, 0), capacity), weights[held]
