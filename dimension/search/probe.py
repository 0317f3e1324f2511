"""One link, solved at the capacities that a search asks for, each of them once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.link.targets import Target, overloaded
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve

_STEPS = (1e-3, -1e-3, 1e-2, -1e-2, 0.1, -0.1, 0.3, -0.3, 1)


@dataclass
class Probe:
    """A link and the effort with which it is solved."""

    link: LinkModel
    exact: bool = False
    level: int = 0
    _solved: dict[float, Measures] = field(default_factory=dict, init=False)
    _with_errors: set[float] = field(default_factory=set, init=False)

    def measures(self, capacity: float, *, errors: bool = False) -> Measures:
        """The measures at this capacity."""
        if capacity not in (self._with_errors if errors else self._solved):
            measures = solve(self.link, capacity, Effort(self.level, errors, self.exact))
            self._solved[capacity] = measures
            if errors or measures.method == "simulated":
                self._with_errors.add(capacity)
        return self._solved[capacity]

    def finer(self) -> "Probe":
        """The same link at the next level of detail."""
        return replace(self, level=self.level + 1)

    def tolerated(self, measures: Measures) -> float:
        """The error in capacity above which a solver is asked for more detail, if it has any."""
        if measures.method == "simulated":
            return 1e-2
        return 2.5e-4 if len(self.link.services) <= 2 else 2e-3

    def capacity_error(self, capacity: float, target: Target) -> float:
        """How far, relatively, the capacity must move to shift a measure by its own error."""
        measures = self.measures(capacity, errors=True)
        error = math.log1p(min(target.error(measures), 1e3))
        ratio = target.ratio(measures)
        if not (error > 1e-9 and 0 < ratio < math.inf):
            return 0.0
        # A ratio that is further from its limit than its error does not set the capacity at all.
        if ratio < 1 and -math.log(ratio) > 3 * error and measures.method != "simulated":
            return 0.0

        def shift(other: float) -> float:
            there = target.ratio(self.measures(other))
            return abs(math.log(there / ratio)) if 0 < there < math.inf else math.inf

        known = sorted(self._solved, key=lambda other: abs(other - capacity))[1:]
        further = [capacity * (1 + step) for step in _STEPS]
        for other in known + further:
            if (moved := shift(other)) >= error:
                return abs(other / capacity - 1) * (error / moved or 1.0)
        return 1.0


def excess(limits: Iterable[Target], measures: Measures, *, cautious: bool = False) -> float:
    """Above 0 if a target is missed or the link is overloaded, on a scale that suits a search.

    It is the log of the worst measure over its limit, both counted from the best possible.
    `cautious` first moves each simulated measure to the bad end of its confidence interval.
    """
    if overloaded(measures):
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
