"""One link under several loads, of which it must carry the worst.

In a network a link has a load case for each direction and failure. Any other link has one, and
everything here then comes down to a single call of `dimension.search`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dimension.link.answer import Answer
from dimension.link.model import LinkModel
from dimension.link.targets import targets
from dimension.search.assess import assess, judge
from dimension.search.capacity import least_capacity
from dimension.search.headroom import headroom

_TOLERANCE = 1e-4
#: More than the rounding by which a solver lets a call fit, so that a search moves on.
_ROUNDING = 1e-8
_MOST_DOUBLINGS = 64


@dataclass(frozen=True)
class Loading:
    """The intensity of each service on a link in one case, and where that case first arises.

    `hops` is, for each service, the length of the longest path that brings it.
    """

    intensities: Mapping[str, float]
    hops: Mapping[str, float] = field(default_factory=dict)
    direction: tuple[str, str] | None = None
    failure: str | None = None


class Worst(NamedTuple):
    """The answer for the case that decides, and the position of that case."""

    case: int
    answer: Answer


class LoadCases:
    """The search, the assessment and the headroom of a link, over all of its cases.

    Searches run on the *leading* cases: those that no other exceeds in every service. The rest are
    then confirmed, because with several rates more load does not always mean more blocking.
    """

    def __init__(self, links: Sequence[LinkModel], *, exact: bool = False) -> None:
        self.links = tuple(links)
        self.exact = exact
        self._answers: dict[tuple[int, float], Answer] = {}

    @property
    def load(self) -> float:
        """The offered bits a second of the heaviest case."""
        return max(link.load for link in self.links)

    def changed(self, change: Callable[[LinkModel], LinkModel]) -> "LoadCases":
        """The same cases, each put through `change`."""
        return LoadCases([change(link) for link in self.links], exact=self.exact)

    def scaled(self, factor: float) -> "LoadCases":
        """The same cases with every load multiplied by `factor`."""
        return self.changed(lambda link: link.scaled(factor))

    def least_capacity(self) -> Worst:
        """The least capacity at which every case meets its targets, and the case that sets it."""
        first = next((case for case in self._order if targets(self.links[case])), self._order[0])
        worst, step = self._search(first, 0.0), _ROUNDING
        while (capacity := worst.answer.capacity) is not None and worst.answer.meets_targets:
            missed = self._first_miss(capacity)
            if missed is not None:
                worst = self._search(missed, capacity * (1 + step))
                if worst.answer.capacity == capacity * (1 + step):
                    step *= 10  # a search and an assessment can differ within their errors
            elif self._streams and capacity == self._streams.answer.capacity:
                return self._search(self._streams.case, capacity)
            else:
                break
        return worst

    def meets_targets(self, capacity: float) -> bool:
        """Whether every case meets its targets at this capacity."""
        return self._first_miss(capacity) is None

    def leaders_meet_targets(self, capacity: float) -> bool:
        """A cheaper `meets_targets`, for a capacity that is only a comparison.

        It tries the leading cases alone where calls have a pool of their own, already confirmed in
        every case, and flows have no guarantee or limit.
        """
        pool = self._streams and self._streams.answer.capacity
        promised = any(flows.min_rate for link in self.links for flows in link.flows)
        if pool is None or capacity < pool or promised or self.links[0].max_flows:
            return self.meets_targets(capacity)
        return all(self._answer(case, capacity).meets_targets for case in self._leading)

    def answers(self, capacity: float) -> tuple[Answer, ...]:
        """Every case at this capacity."""
        return tuple(self._answer(case, capacity) for case in range(len(self.links)))

    def worst_case(self, capacity: float) -> int:
        """The case that is furthest past a target at this capacity, or nearest to one."""
        if len(self.links) == 1:
            return 0
        return max(self._order, key=lambda case: _badness(self._told(self._answer(case, capacity))))

    def first_to_miss(self, capacity: float, headroom: float | None) -> int:
        """The case that misses a target first as all loads grow, or is worst if one does now."""
        missed = None
        if len(self.links) > 1 and headroom is not None and 1 <= headroom < math.inf:
            missed = self.scaled(headroom * (1 + 10 * _TOLERANCE))._first_miss(capacity)
        return self.worst_case(capacity) if missed is None else missed

    def assess(self, capacity: float, case: int | None = None, *, errors: bool = True) -> Worst:
        """One case at this capacity; by default the worst."""
        case = self.worst_case(capacity) if case is None else case
        if errors:
            link = self.configured[case]
            self._answers[case, capacity] = assess(link, capacity, exact=self.exact)
        return Worst(case, self._told(self._answer(case, capacity)))

    def headroom(self, capacity: float) -> float | None:
        """The factor on all loads at which some case first misses a target."""
        factors = [headroom(self.links[case], capacity, exact=self.exact) for case in self._leading]
        factor = min((factor for factor in factors if factor is not None), default=None)
        if len(self.links) == 1 or factor is None:
            return factor

        def meets(case: int, factor: float) -> bool:
            return self.scaled(factor)._answer(case, capacity).meets_targets

        # A case that does not lead, or a stream capacity set by another case, may miss sooner.
        while 0 < factor < math.inf:
            below = factor * (1 - 2 * _TOLERANCE)
            missed = self.scaled(below)._first_miss(capacity)
            if missed is None:
                break
            factor = _edge(partial(meets, missed), 0.0, below)
        return factor

    @cached_property
    def configured(self) -> tuple[LinkModel, ...]:
        """The cases, with one stream capacity for all where each would default to its own."""
        if self._streams is None:
            return self.links
        shared = self._streams.answer.capacity
        return tuple(replace(link, stream_capacity=shared) for link in self.links)

    @cached_property
    def _streams(self) -> Worst | None:
        """The default stream capacity of several cases, where flows are to have the rest."""
        first = self.links[0]
        if (
            len(self.links) == 1
            or first.policy == "integrated"
            or first.stream_capacity is not None
            or not any(link.flows for link in self.links)
            or not any(calls.max_blocking for link in self.links for calls in link.calls)
        ):
            return None
        return self.changed(lambda link: LinkModel(calls=link.calls)).least_capacity()

    @cached_property
    def _leading(self) -> list[int]:
        """The cases that no other exceeds in every service, the heaviest first."""
        if len(self.links) == 1:
            return [0]
        offered = [{service.name: service.load for service in link.services} for link in self.links]
        names = sorted(set().union(*offered))
        loads = np.array([[case.get(name, 0.0) for name in names] for case in offered])
        leading: list[int] = []
        for case in np.argsort(-loads.sum(axis=1), kind="stable").tolist():
            if not (loads[leading] >= loads[case]).all(axis=1).any():
                leading.append(case)
        return leading

    @cached_property
    def _order(self) -> list[int]:
        """Every case, the likeliest to miss a target first."""
        return list(dict.fromkeys([*self._leading, *range(len(self.links))]))

    def _search(self, case: int, at_least: float) -> Worst:
        if at_least and not targets(self.links[case]):
            return self._keeping_up(case, at_least)
        answer = least_capacity(self.configured[case], exact=self.exact, at_least=at_least)
        if answer.capacity is not None:
            self._answers[case, answer.capacity] = answer
        return Worst(case, self._told(answer))

    def _told(self, answer: Answer) -> Answer:
        """The answer bound by its flows, where a default stream capacity fits and cannot bind."""
        pool, capacity = self._streams and self._streams.answer.capacity, answer.capacity
        if not (pool and capacity and pool < capacity and answer.measures):
            return answer
        flows = judge(replace(answer.link, calls=()), capacity, answer.measures)
        if flows.binding is None or flows.meets_targets != answer.meets_targets:
            return answer
        return replace(answer, binding=flows.binding, strain=flows.strain)

    def _keeping_up(self, case: int, too_little: float) -> Worst:
        """The least capacity for a case that has no target, and so must only not be overloaded."""

        def keeps_up(capacity: float) -> bool:
            return self._answer(case, capacity).meets_targets

        doubled = (too_little * 2**times for times in range(1, _MOST_DOUBLINGS))
        enough = next(filter(keeps_up, doubled), None)
        binding = self._answer(case, too_little).binding
        if enough is None:
            return self._search(case, 0.0)
        answer = self._answer(case, _edge(keeps_up, enough, too_little))
        return Worst(case, replace(answer, binding=binding, error=_TOLERANCE))

    def _first_miss(self, capacity: float) -> int | None:
        missed = (case for case in self._order if not self._answer(case, capacity).meets_targets)
        return next(missed, None)

    def _answer(self, case: int, capacity: float) -> Answer:
        if (case, capacity) not in self._answers:
            link = self.configured[case]
            self._answers[case, capacity] = assess(link, capacity, exact=self.exact, errors=False)
        return self._answers[case, capacity]


def _badness(answer: Answer) -> tuple[bool, float, float]:
    return not answer.meets_targets, round(answer.strain, 9), answer.link.load


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The value nearest `outside` for which the condition still holds, by bisection."""
    while abs(outside - inside) > _TOLERANCE * max(inside, _TOLERANCE):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
