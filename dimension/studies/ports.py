"""From a capacity to the ports that can be bought."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import Self

from dimension.plan.plan import Plan
from dimension.search.load_cases import LoadCases
from dimension.studies.outcomes import Purchase, RuleOfThumb

_ROUNDING = 1e-12
_MOST_TRIES = 32


@dataclass(frozen=True)
class PortRange:
    """The rates on sale, in rising order, and the share of a port that carries load."""

    rates: tuple[float, ...]
    usable: float

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """The ports of a plan."""
        return cls(tuple(sorted({float(rate) for rate in plan.ports})), float(plan.usable))

    def buy(self, cases: LoadCases, capacity: float | None) -> Purchase | None:
        """The smallest purchase that holds `capacity` and on which the targets are confirmed.

        A larger link can miss a target that a smaller one meets, so this moves up where it must.
        """
        if capacity is None:
            return None
        for rate, number in islice(self._holding(capacity), _MOST_TRIES):
            if cases.meets_targets(rate * number * self.usable):
                return Purchase(rate, number, meets_targets=True)
        return Purchase(*next(self._holding(capacity)), meets_targets=False)

    def rule_of_thumb(self, cases: LoadCases, utilisation: float) -> RuleOfThumb:
        """What filling the link to a fixed utilisation would buy."""
        capacity = cases.load / utilisation
        rate, number = next(self._holding(capacity))
        port = Purchase(rate, number, cases.leaders_meet_targets(rate * number * self.usable))
        return RuleOfThumb(capacity, not capacity or cases.leaders_meet_targets(capacity), port)

    def _holding(self, capacity: float) -> Iterator[tuple[float, int]]:
        """The rate and count of each purchase that holds the capacity, the smallest first."""
        needed = capacity / self.usable * (1 - _ROUNDING)
        yield from ((rate, 1) for rate in self.rates if rate >= needed)
        largest = self.rates[-1]
        yield from ((largest, number) for number in count(max(2, math.ceil(needed / largest))))
