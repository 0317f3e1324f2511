"""The weights of calls' occupancies, as two independent parts: the widest calls, and the rest."""

import math
from collections.abc import Sequence

import numpy as np

from queues.arguments import Floats
from queues.integers import SLACK
from queues.long_run import compiled_as
from queues.loss.poisson import Atoms, convolve, normalise

#: The chance up to which a cell is left out.
NEGLIGIBLE = 1e-16


class Parts:
    """The atoms of the `wide` calls, of rate `period`, and of the rest, tilted by `slope`.

    The `values` and `logs` of the rest are in the order of their `offsets` within a period, and
    `distinct` holds the first atom of each offset. In period r an atom goes with the log weights of
    wide calls at `index + r` in `exactly` and `at_most`, whose ends stand for too few and too many.
    """

    def __init__(self, wide: Atoms, rest: Atoms, period: float, slope: float) -> None:
        self.wide, self.period, self.slope = wide, period, slope
        periods = np.floor(rest.values * (1 + SLACK) / period)
        offsets = np.maximum(rest.values - periods * period, 0.0)
        order = offsets.argsort()
        self.values, self.logs, self.offsets = rest.values[order], rest.logs[order], offsets[order]
        apart = self.offsets[1:] - self.offsets[:-1] > SLACK * rest.values.max()
        self.distinct = np.concatenate([[True], apart]).nonzero()[0]
        self.index = (1 - round(wide.values.item(0) / period) - periods[order]).astype(np.int64)
        self.exactly = np.concatenate([[-math.inf], wide.logs, [-math.inf]])
        self.at_most = np.logaddexp.accumulate(self.exactly)

    @compiled_as("parts:weigh_periods")
    def weigh_periods(self, first: int, last: int, kept: int, /) -> tuple[Floats, float]:
        """The running total of the weights in these periods, and the weight of all lower ones.

        Both have one unknown factor. Only `kept` atoms of the last period count.
        """
        rows = np.arange(first, last + 1)[:, None]
        logs = self.logs + self.exactly.take(self.index + rows, mode="clip")
        logs[-1, kept:] = -math.inf
        lower = self.logs + self.at_most.take(self.index + (first - 1), mode="clip")
        scale = max(logs.max(), lower.max(), -1e300)
        weights = np.exp(logs - scale)
        if len(self.distinct) < len(self.logs):
            weights = np.add.reduceat(weights, self.distinct, axis=1)
        cumulative = np.zeros(weights.size + 1)
        weights.cumsum(out=cumulative[1:])
        return cumulative, float(np.exp(lower - scale).sum())

    def blocking(self, rates: Sequence[float], capacity: float) -> list[float]:
        """The share of calls of each of these rates that a capacity refuses."""
        # Each atom of the rest is taken with as many wide calls as fit, and leaves some `free`.
        most = capacity * (1 + SLACK)
        row, remainder = divmod(most, self.period)
        behind = self.offsets > remainder
        index = self.index + int(row) - behind
        free = remainder - self.offsets + self.period * behind
        fullest = self.logs + self.exactly.take(index, mode="clip")
        every = self.logs + self.at_most.take(index, mode="clip")
        if (scale := every.max()) == -math.inf:
            return [1.0] * len(rates)
        weights, total = np.exp(fullest - scale), float(np.exp(every - scale).sum())
        refused = (float(weights.dot(free < rate)) if rate <= most else total for rate in rates)
        return [min(weight / total, 1.0) for weight in refused]

    @compiled_as("parts:in_cells")
    def in_cells(self, capacity: float, cells: int, /) -> tuple[Floats, Floats]:
        """The mean value and the chance of each cell under a capacity, at `cells` to a period."""
        width = self.period / cells
        # Cell j holds the occupancies in (capacity - (j + 1) width, capacity - j width].
        room = (capacity * (1 + SLACK) - self.wide.values[-1] - self.values) / width
        cell = np.floor(room)
        first = int(cell.min())
        rest = normalise(Atoms(cell * -width, self.logs), self.slope)
        index = cell.astype(np.int64) - first
        wide = np.zeros((len(self.wide.values) - 1) * cells + 1)
        wide[::cells] = normalise(self.wide, self.slope)[::-1]
        fitting = slice(max(-first, 0), None)
        mass, depth = (
            convolve(wide, np.asarray(np.bincount(index, part), float))[fitting]
            for part in (rest, rest * (room - cell))
        )
        weights = mass
        if self.slope:
            with np.errstate(divide="ignore"):
                tilted = Atoms(np.arange(len(mass), dtype=float) * width, np.log(mass))
            weights = normalise(tilted, self.slope)
        weights = weights / weights.sum()
        held = (weights > NEGLIGIBLE).nonzero()[0][::-1]
        below = held + max(first, 0) + np.minimum(depth[held] / mass[held], 1)
        values = capacity * (1 + SLACK) - width * below
        return np.minimum(np.maximum(values, 0), capacity), weights[held]
