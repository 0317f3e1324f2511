"""A link on the ports that it has: a port or a bundle, and perhaps another for the way back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dimension.link.answer import Answer
from dimension.link.bundle import Bundle
from dimension.link.days import Days
from dimension.link.measures import Measures
from dimension.search.load_cases import CEILING, LoadCases, Worst, badness
from dimension.studies.subjects import Side


class _Part(NamedTuple):
    """One working member of a side. `places` are its cases among those of the whole link."""

    places: tuple[int, ...]
    cases: LoadCases
    bundle: Bundle

    @property
    def capacity(self) -> float:
        return self.bundle.member_capacity


class Installed:
    """The verdict on a link's load cases, with its spare members down.

    Answers are those of one working member, which has an even part of the load.
    """

    def __init__(self, cases: LoadCases, sides: Sequence[Side]) -> None:
        self._cases = cases
        self._parts = [
            _Part(side.cases, cases.only(side.cases).member(side.bundle.working), side.bundle)
            for side in sides
            if side.cases
        ]
        self._can_go_dark = any(not part.bundle.working for part in self._parts)

    @classmethod
    def on(cls, cases: LoadCases, bundle: Bundle) -> "Installed":
        """The link with this port or bundle in both directions."""
        return cls(cases, [Side(tuple(range(len(cases.links))), bundle)])

    def meets_targets(self) -> bool:
        """Whether every case meets its targets."""
        parts = self._parts
        return not self._can_go_dark and all(p.cases.meets_targets(p.capacity) for p in parts)

    def missing(self) -> frozenset[int]:
        """The cases that miss a target."""
        return frozenset(p.places[at] for p in self._parts for at in p.cases.missing(p.capacity))

    def headroom(self) -> float | None:
        """The factor on all loads at which a target is first missed; None without targets."""
        factors = (part.cases.headroom(part.capacity) for part in self._parts)
        least = min((factor for factor in factors if factor is not None), default=None)
        return 0.0 if self._can_go_dark else least

    def limits(self) -> list[float]:
        """For each case, the factor on its design load up to which its services are served well."""
        found: dict[int, float] = {}
        for part in self._parts:
            found |= dict(zip(part.places, part.cases.limits(part.capacity), strict=True))
        return [0.0 if self._can_go_dark else found[case] for case in range(len(found))]

    def risk(self) -> float | None:
        """The share of days that miss a target; None if every day is the same."""
        days = self._cases.days
        if not any(each.vary for each in days):
            return None
        return max(map(Days.share_above, days, self.limits()))

    def answers(self) -> tuple[Answer, ...]:
        """Every case."""
        found: dict[int, Answer] = {}
        for part in self._parts:
            found |= dict(zip(part.places, part.cases.answers(part.capacity), strict=True))
        return tuple(found[case] for case in range(len(found)))

    def worst(self, *, errors: bool = True) -> Worst:
        """The case that is furthest past a target, or nearest to one."""
        return self.assess(self.worst_case(), errors=errors)

    def worst_case(self) -> int:
        """The position of that case."""
        part = self._parts[0]
        if len(self._parts) > 1:
            part = max(
                self._parts, key=lambda p: badness(p.cases.assess(p.capacity, errors=False).answer)
            )
        return part.places[part.cases.worst_case(part.capacity)]

    def first_to_miss(self) -> Worst:
        """The case that misses a target first as all loads grow, or is worst if one does now."""
        factors = [part.cases.headroom(part.capacity) for part in self._parts]
        factor, at = min(((f, at) for at, f in enumerate(factors) if f is not None), default=(0, 0))
        if factor < 1:
            return self.worst()
        part = self._parts[at]
        case, answer = self.assess(part.places[part.cases.first_to_miss(part.capacity, factor)])
        if factor < min(part.cases.limits(part.capacity)):
            answer = replace(answer, binding=CEILING)
        return Worst(case, answer)

    def assess(self, case: int, *, errors: bool = True) -> Worst:
        """One case."""
        part = self._part(case)
        answer = part.cases.assess(part.capacity, part.places.index(case), errors=errors).answer
        return Worst(case, self._with_spares(answer, part))

    def judged(self, case: int, measures: Measures) -> Answer:
        """One case, judged by these measures in place of the solver's."""
        part = self._part(case)
        answer = part.cases.judged(part.places.index(case), part.capacity, measures)
        return self._with_spares(answer, part)

    def _with_spares(self, answer: Answer, part: _Part) -> Answer:
        if self._can_go_dark:
            problem = (
                f"no port is left with {part.bundle.spares} down, as spare_members allows; "
                "write the capacity as a bundle, like '2x10 Gb/s', or lower spare_members"
            )
            answer = replace(answer, meets_targets=False, binding="spare_members", problem=problem)
        return answer

    def _part(self, case: int) -> _Part:
        return next(part for part in self._parts if case in part.places)
