"""What a link needs in many months, from few solves.

A month with no more load of any kind than another needs no more than that one does. Nothing is
assumed of the order in which months come, so a load may rise and fall.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dimension.search.load_cases import LoadCases, WorstCase
from dimension.studies.forecast.paths import MonthlyCases
from queues.arguments import Floats

_ROUNDING = 1 + 1e-12
_GUESSES = 3  # trials near a guess, before the months that are left are halved


class RisingFunction:
    """A function of a month's load cases that more load never lowers, and its known values.

    Unless it `is_monotone`, a value holds only for equal loads.
    """

    def __init__(self, solve: Callable[[MonthlyCases, int], float], *, is_monotone: bool) -> None:
        self._solve, self._is_monotone = solve, is_monotone
        self._known: list[tuple[Floats, float]] = []

    def list_values(self, months: MonthlyCases, bounds: Floats | None = None) -> list[float]:
        """Its value in each month. `bounds` has any least and most that are known, or NaN."""
        low, high = self._find_bounds(months, bounds)
        while (open_ := np.flatnonzero(low != high)).size:
            order = open_[months.design_loads[open_].argsort()]
            place = -1 if np.isnan(high[order[-1]]) else 0 if np.isnan(low[order[0]]) else None
            self._solve_month(months, order[order.size // 2 if place is None else place], low, high)
        return list(low.tolist())

    def find_first(self, months: MonthlyCases, guess: float, start: int = 0) -> int | None:
        """The first month from `start` in which it is 1, not 0. That is near a load of `guess`."""
        low, high = self._find_bounds(months)
        for trial in range(len(low) + 1):
            low[:start] = high[:start] = 0
            first = next(iter(np.flatnonzero(low == 1).tolist()), None)
            if not (open_ := np.flatnonzero(high[:first] != 0)).size:
                break
            loads = months.design_loads[open_]
            aim = guess if trial < _GUESSES else np.median(loads)
            month = open_[np.abs(loads - aim).argmin() if self._is_monotone else 0]
            self._solve_month(months, month, low, high)
        return first

    def _find_bounds(self, months: MonthlyCases, given: Floats | None = None) -> Floats:
        """The least and the most that each month's value can be; NaN where nothing says."""
        bounds = np.full((2, len(months.rows)), np.nan) if given is None else given
        for row, value in self._known:
            self._narrow(months, row, value, *bounds)
        return bounds

    def _solve_month(self, months: MonthlyCases, month: int, low: Floats, high: Floats) -> None:
        self._known.append((months.rows[month], self._solve(months, int(month))))
        self._narrow(months, *self._known[-1], low, high)

    def _narrow(
        self, months: MonthlyCases, row: Floats, value: float, low: Floats, high: Floats
    ) -> None:
        above, below = _covers(months.rows, row), _covers(row, months.rows)
        equal = above & below
        if self._is_monotone:
            open_ = low != high
            np.fmax(low, value, out=low, where=above & open_)
            np.fmin(high, value, out=high, where=below & open_)
        low[equal] = high[equal] = value


class LeastCapacities:
    """The least capacity of one link at many loads. Those between two others borrow their error."""

    def __init__(self) -> None:
        self._found: dict[LoadCases, WorstCase] = {}
        self._sized: list[tuple[Floats, LoadCases]] = []

    def find(
        self, months: MonthlyCases, month: int, is_close: Callable[[WorstCase], bool] | None = None
    ) -> WorstCase:
        """The need of one month. It is sized in full if a borrowed error `is_close` to deciding."""
        if (cases := months[month]) not in self._found:
            like = self.find_neighbours(months, month)
            need = cases.least_capacity(like=like)
            if like[1:] and need.answer.first_level_ample and is_close and is_close(need):
                need = cases.least_capacity(need.answer.capacity)
            self._found[cases] = need
            self._sized.append((months.rows[month], cases))
            self._sized.sort(key=lambda each: each[1].design_load)
        return self._found[cases]

    def list_capacities(self, months: MonthlyCases) -> tuple[float | None, ...]:
        """The capacity of every month; None where none will do."""
        for month in (months.design_loads.argmin(), months.design_loads.argmax()):
            self.find(months, int(month))
        return tuple(self.find(months, month).answer.capacity for month in range(len(months.rows)))

    def find_neighbours(self, months: MonthlyCases, month: int) -> Sequence[WorstCase]:
        """The needs of the nearest loads below and above a month's, or else of any like it."""
        if not self._sized:
            return []
        row, rows = months.rows[month], np.array([other for other, _ in self._sized])
        is_alike = ((rows > 0) == (row > 0)).all(axis=1)
        below = (is_alike & _covers(row, rows)).nonzero()[0][-1:].tolist()
        above = (is_alike & _covers(rows, row)).nonzero()[0][:1].tolist()
        places = below + above or is_alike.nonzero()[0][:1].tolist()
        return [self._found[self._sized[at][1]] for at in places]

    def find_nearest(self, capacity: float) -> WorstCase | None:
        """The need that is nearest to this capacity, if any is above 0."""
        needs = {need.answer.capacity: need for need in self._found.values()}
        known = [(abs(math.log(own / capacity)), own) for own in needs if own]
        return needs[min(known)[1]] if known else None

    def guess_load(self, capacity: float) -> float:
        """About the design load for which this is the least capacity."""
        pairs = [(need.answer.capacity, cases.design_load) for cases, need in self._found.items()]
        if not (known := sorted((have, load / have) for have, load in pairs if have)):
            return 0.0
        return capacity * float(np.interp(capacity, *np.transpose(known)))

    def bound_below(self, months: MonthlyCases) -> Floats:
        """What each month needs at least: half the load needs half the capacity or more."""
        least = np.zeros(len(months.rows))
        for row, cases in self._sized:
            if (capacity := self._found[cases].answer.capacity) and row.any():
                shares = (months.rows[:, row > 0] / row[row > 0]).min(axis=1)
                least = np.maximum(least, capacity * shares.clip(max=1))
        return least


def _covers(heavier: Floats, lighter: Floats) -> np.typing.NDArray[np.bool_]:
    return np.asarray((lighter <= heavier * _ROUNDING).all(axis=-1))
