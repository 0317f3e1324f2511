"""A link solved once at each capacity that a search tries, and its errors in terms of capacity."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.link.targets import Target, find_overloaded
from dimension.search.bounds import certain_load
from dimension.search.monotonicity import improves_steadily
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve

#: Relative changes of capacity to try. The first two span any error tolerated of an approximation.
_STEPS = (2e-3, -2e-3, 1e-2, -1e-2, 0.1, -0.1, 0.3, -0.3, 1)

#: The longest last step, in tolerances, that is taken on the slope alone where no measures are
#: wanted at its end. Should a pool grow within it, that is still about the model's own error.
MAX_LEAP = 10.0

#: One link's questions come together, so they share their solves.
_solve = lru_cache(maxsize=64)(solve)


@dataclass
class CachedSolver:
    """A link, the effort with which it is solved, and the measures found so far.

    If it is `rough`, so is the effort of the solves that give no errors.
    """

    link: LinkModel
    exact: bool = False
    level: int = 0
    rough: bool = False
    _solved: dict[float, Measures] = field(default_factory=dict, init=False)
    _with_errors: set[float] = field(default_factory=set, init=False)

    def measures(self, capacity: float, *, errors: bool = False) -> Measures:
        """The measures at this capacity."""
        if capacity not in (self._with_errors if errors else self._solved):
            effort = Effort(self.level, errors, self.exact, rough=self.rough and not errors)
            measures = _solve(self.link, capacity, effort)
            self._solved[capacity] = measures
            if errors or measures.method == "simulated":
                self._with_errors.add(capacity)
        return self._solved[capacity]

    def measures_nearby(self, capacity: float, shift: float) -> tuple[Measures, float]:
        """The measures at a capacity about `shift` away, relatively, and how far away it is.

        Where measures change smoothly, a capacity that is already solved saves a solve.
        """
        if improves_steadily(self.link):
            reach = 0.15 * (1 - certain_load(self.link) / capacity)
            for other in self._nearest(capacity):
                if shift / 30 <= (distance := abs(other / capacity - 1)) <= max(shift, reach):
                    return self._solved[other], distance
        return self.measures(capacity * (1 + shift)), shift

    def _nearest(self, capacity: float) -> list[float]:
        """The other capacities solved so far, the nearest first."""
        return sorted(self._solved, key=lambda other: abs(other - capacity))[1:]

    def steepness(self, capacity: float, limits: list[Target]) -> float | None:
        """How fast `excess` falls with the log of the margin, from the capacities solved so far."""
        floor = certain_load(self.link)
        apart = (c for c in self._nearest(capacity) if abs(c - capacity) > 1e-3 * (c - floor) > 0)
        if (other := next(apart, None)) is None or capacity <= floor:
            return None
        fall = excess(limits, self._solved[other]) - excess(limits, self.measures(capacity))
        found = fall / math.log((capacity - floor) / (other - floor))
        return found if 0.5 < found < 50 else None

    def finer(self) -> "CachedSolver":
        """The same link at the next level of detail."""
        return replace(self, level=self.level + 1, rough=False)

    def tolerated_error(self, measures: Measures | None = None) -> float:
        """The error in capacity above which a solver is asked for more detail, if it has any."""
        if measures and measures.method == "simulated":
            return 1e-2
        return 2.5e-4 if len(self.link.services) <= 2 else 2e-3

    def capacity_error(
        self, capacity: float, target: Target, *, if_small: bool = False, as_binding: bool = False
    ) -> float:
        """How far, relatively, the capacity must move to shift a measure by its own error.

        With `if_small`, no solves are spent on an error past what is tolerated: it is given as 1.
        A target that is clearly met has none, unless it is taken `as_binding`.
        """
        measures = self.measures(capacity, errors=True)
        error = math.log1p(min(target.error(measures), 1e3))
        ratio = target.ratio(measures)
        if not (error > 1e-9 and 0 < ratio < math.inf):
            return 0.0
        # A ratio that is further from its limit than its error does not set the capacity at all.
        if -math.log(ratio) > 3 * error and measures.method != "simulated" and not as_binding:
            return 0.0

        def shift(other: Measures) -> float:
            there = target.ratio(other)
            return abs(math.log(there / ratio)) if 0 < there < math.inf else math.inf

        if improves_steadily(self.link) and measures.method != "simulated" and error < 0.1:
            margin = max(1 - certain_load(self.link) / capacity, 1e-9)
            there, distance = self.measures_nearby(capacity, margin / 50)
            reach = distance * error / (shift(there) or 1e-300)
            if 0 < reach < margin / 10:  # near enough for the slope to hold
                return reach
        steps = _STEPS[:2] if if_small and measures.method != "simulated" else _STEPS
        for other in self._nearest(capacity) + [capacity * (1 + step) for step in steps]:
            if (moved := shift(self.measures(other))) >= error:
                return abs(other / capacity - 1) * (error / moved or 1.0)
        return 1.0


def excess(limits: Iterable[Target], measures: Measures, *, cautious: bool = False) -> float:
    """Above 0 if a target is missed or the link is overloaded, on a scale that suits a search.

    It is the log of the worst measure over its limit, both counted from the best possible.
    `cautious` first moves each simulated measure to the bad end of its confidence interval.
    """
    if find_overloaded(measures):
        return math.inf
    worst = -math.inf
    for target in limits:
        ratio = target.ratio(measures)
        if cautious and measures.method == "simulated" and ratio:
            ratio *= 1 + target.error(measures)
        if (used := margin_used(target, ratio)) > 0:
            value = math.log(used)
            worst = max(worst, min(value, 0.0) if ratio <= 1 else max(value, 1e-300))
    return worst


def margin_used(target: Target, ratio: float) -> float:
    """A ratio counted from the best possible: 0 on an empty link, and 1 at the limit."""
    best = target.best_ratio
    return (ratio - best) / (1 - best) if best < 1 else ratio
