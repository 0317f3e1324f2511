"""A link on its installed port or bundle, which may differ for the way back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.targets import targets
from dimension.plan.values import Channels
from dimension.search.cached_solver import margin_used
from dimension.search.load_cases import MAX_UTILISATION, LoadCases, WorstCase, severity


@dataclass(frozen=True)
class Bundle:
    """`count` ports of `rate` each, of which `spares` may be down. One port is a bundle too.

    Calls and flows are hashed over them at random, but calls hunt over the members of a trunk
    group, whose `rate` is `Channels`. `usable` is the share of a port's rate that carries load.
    """

    rate: float
    count: int = 1
    spares: int = 0
    usable: float = 1.0

    @property
    def total(self) -> float:
        """Bits a second of all the members, before `usable`."""
        return self.rate * self.count

    @property
    def working(self) -> int:
        """The members that must carry the load; 0 if all may be down."""
        return max(0, self.count - self.spares)

    @property
    def carrying(self) -> float:
        """The capacity that carries load, of all the working members."""
        return self.rate * self.usable * self.working

    @property
    def parts(self) -> int:
        """Into how many even parts the load is split, each with a capacity to itself."""
        return 1 if isinstance(self.rate, Channels) else max(1, self.working)

    @property
    def part_capacity(self) -> float:
        """The capacity that carries one of those parts: a member's, or a whole trunk group's."""
        return self.rate * self.usable * (max(1, self.working) // self.parts)

    def meets_targets(self, cases: LoadCases) -> bool:
        """Whether these cases meet their targets on it."""
        return cases.member(self.parts).meets_targets(self.part_capacity)


class Side(NamedTuple):
    """An installed port or bundle, and the positions of the load cases that it carries."""

    cases: tuple[int, ...]
    bundle: Bundle


class _Member(NamedTuple):
    """One working member of a side. `places` are the positions of its cases in the whole link."""

    places: tuple[int, ...]
    cases: LoadCases
    bundle: Bundle

    @property
    def capacity(self) -> float:
        return self.bundle.part_capacity


class Installed:
    """The verdict on a link's load cases, with its spare members down.

    Answers are those of one working member, which has an even part of the load; or of a whole
    trunk group.
    """

    def __init__(self, cases: LoadCases, sides: Sequence[Side]) -> None:
        self._cases = cases
        self._members = [
            _Member(side.cases, cases.only(side.cases).member(side.bundle.parts), side.bundle)
            for side in sides
            if side.cases
        ]
        self._has_no_port_left = any(not member.bundle.working for member in self._members)

    def meets_targets(self) -> bool:
        """Whether every case meets its targets."""
        members = self._members
        return not self._has_no_port_left and all(
            m.cases.meets_targets(m.capacity) for m in members
        )

    def excess(self, *, roughly: bool = False) -> float:
        """Above 0 if a target is missed: the log of how much of its margin the tightest uses.

        `roughly`, it is 0 where that target is met by less than the error.
        """
        meets, answer = self.meets_targets(), self.worst(errors=False).answer
        if roughly and meets and any(each.name == answer.binding for each in answer.too_close):
            return 0.0
        binding = (each for each in targets(answer.link) if each.name == answer.binding)
        used = max((margin_used(target, answer.ratio) for target in binding), default=0.0)
        if used > 0 and used != 1 and (used < 1) == meets:
            return math.log(used)
        return -math.inf if meets else math.inf

    def missing(self) -> frozenset[int]:
        """The cases that miss a target."""
        return frozenset(m.places[at] for m in self._members for at in m.cases.missing(m.capacity))

    def headroom(self) -> float | None:
        """The factor on all loads at which a target is first missed; None without targets."""
        factors = (member.cases.headroom(member.capacity) for member in self._members)
        least = min((factor for factor in factors if factor is not None), default=None)
        return 0.0 if self._has_no_port_left else least

    def limits(self) -> list[float]:
        """For each case, the factor on its design load up to which its services are served well."""
        found: dict[int, float] = {}
        for member in self._members:
            found |= dict(zip(member.places, member.cases.limits(member.capacity), strict=True))
        return [0.0 if self._has_no_port_left else found[case] for case in range(len(found))]

    def risk(self) -> float | None:
        """The share of days that miss a target; None if every day is the same."""
        if not any(each.vary for each in self._cases.days):
            return None
        if self._has_no_port_left:
            return 1.0
        return max((member.cases.risk(member.capacity) for member in self._members), default=0.0)

    def answers(self) -> tuple[Answer, ...]:
        """The answer for every case."""
        found: dict[int, Answer] = {}
        for member in self._members:
            found |= dict(zip(member.places, member.cases.answers(member.capacity), strict=True))
        return tuple(found[case] for case in range(len(found)))

    def worst(self, *, errors: bool = True) -> WorstCase:
        """The case that is furthest past a target, or nearest to one."""
        return self.assess(self.worst_case(), errors=errors)

    def worst_case(self) -> int:
        """The position of the case that `worst` gives."""
        member = self._members[0]
        if len(self._members) > 1:
            member = max(
                self._members,
                key=lambda m: severity(m.cases.assess(m.capacity, errors=False).answer),
            )
        return member.places[member.cases.worst_case(member.capacity)]

    def first_to_miss(self) -> WorstCase:
        """The case that misses a target first as all loads grow, or is worst if one does now."""
        factors = [member.cases.headroom(member.capacity) for member in self._members]
        factor, at = min(((f, at) for at, f in enumerate(factors) if f is not None), default=(0, 0))
        if factor < 1:
            return self.worst()
        member = self._members[at]
        case, answer = self.assess(
            member.places[member.cases.first_to_miss(member.capacity, factor)]
        )
        if factor < min(member.cases.limits(member.capacity)):
            answer = replace(answer, binding=MAX_UTILISATION)
        return WorstCase(case, answer)

    def assess(self, case: int, *, errors: bool = True) -> WorstCase:
        """The answer for one case."""
        member = self._member_of(case)
        answer = member.cases.assess(
            member.capacity, member.places.index(case), errors=errors
        ).answer
        return WorstCase(case, self._with_spares(answer, member))

    def judge_measures(self, case: int, measures: Measures) -> Answer:
        """One case, judge_measures by these measures in place of the solver's."""
        member = self._member_of(case)
        answer = member.cases.judge(member.places.index(case), member.capacity, measures)
        return self._with_spares(answer, member)

    def _with_spares(self, answer: Answer, member: _Member) -> Answer:
        """The answer, as a miss if the spares that may be down leave no port."""
        if self._has_no_port_left:
            example = "2xE1" if isinstance(member.bundle.rate, Channels) else "2x10 Gb/s"
            problem = (
                f"no port is left with {member.bundle.spares} down, as spare_members allows; "
                f"write the capacity as a bundle, like '{example}', or lower spare_members"
            )
            answer = replace(answer, meets_targets=False, binding="spare_members", problem=problem)
        return answer

    def _member_of(self, case: int) -> _Member:
        return next(member for member in self._members if case in member.places)
